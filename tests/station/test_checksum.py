"""The checksum changes when the generated code does, and only then."""

from dataclasses import dataclass, replace

import pytest

from plcgen.generate import generate_station
from plcgen.station import load_station
from plcgen.station.checksum import checksum
from plcgen.station.keys import whole
from plcgen.station.model import Protection
from tests.support import ROOT

STATION = ROOT / "tests" / "golden" / "one-pump.toml"

ONLY_SIMULATED = [
    *("simulation.days=30", "simulation.seed=4", "simulation.demand_noise=0.2", "simulation.start=2031-05-05"),
    *('simulation.faults=[{kind = "power-cut", start_hour = 2}]', "tank.initial_level=2.2"),
    *('tariff.published_at="15:00"', 'control.quiet_hours="01:00-02:00"', "protection.min_run_seconds=120"),
]
IN_THE_PLC = [
    *("tank.min_level=1.25", "tariff.price=0.77", "station.pumps.0.flow=77", "demand.mean=21"),
    *("protection.min_run_seconds=121", "protection.feedback_seconds=0", "control.margin=0", "sensors.low_float=0"),
]


def code(station):
    return generate_station(station).text.replace(station.checksum, "")


@pytest.fixture(scope="module")
def plain():
    station = load_station(STATION)
    return station.checksum, code(station)


def test_what_is_only_simulated_changes_neither_the_checksum_nor_the_code(plain):
    station = load_station(STATION, ONLY_SIMULATED)
    assert (station.checksum, code(station)) == plain


@pytest.mark.parametrize("override", IN_THE_PLC)
def test_a_setting_of_the_plc_changes_both(plain, override):
    station = load_station(STATION, [override])
    assert station.checksum != plain[0] and code(station) != plain[1]


def test_a_key_of_a_later_version_counts_only_once_it_is_set():
    @dataclass(frozen=True)
    class Later(Protection):
        soak_seconds: int = whole(30, 0)

    station = load_station(STATION)
    sums = [checksum(replace(station, protection=Later(**vars(station.protection), soak_seconds=n))) for n in (30, 31)]
    assert sums[0] == station.checksum != sums[1]


def test_of_a_recording_only_the_seed_counts(tmp_path):
    def recorded(changed_day, *overrides):
        rows = [
            f"2024-01-{day:02} {hour:02}:00,{9 + (day == changed_day)}" for day in range(1, 29) for hour in range(24)
        ]
        (tmp_path / "flow.csv").write_text("\n".join(["time,flow (m3/h)", *rows]))
        demand = f"demand={{file = '{(tmp_path / 'flow.csv').as_posix()}'}}"
        return load_station(STATION, [demand, "simulation.start=2024-01-15", *overrides]).checksum

    assert recorded(0) == recorded(20) == recorded(0, "simulation.days=2") != recorded(10)


def test_the_length_of_a_run_on_recordings_changes_neither(small):
    rows = (
        f"2024-01-{day:02} {hour:02}:00,{day + hour},{day * hour / 999}" for day in range(1, 29) for hour in range(24)
    )
    files = "demand.file=data.csv", "demand.column=flow", "tariff.file=data.csv", "tariff.column=price"
    data = "\n".join(["time,flow (m3/h),price (EUR/kWh)", *rows])
    short, long = (small(*files, "control.scheduler=faa", f"simulation.days={days}", data=data) for days in (2, 20))
    assert short.simulation.start != long.simulation.start
    assert short.checksum == long.checksum == small(*files, "control.scheduler=faa").checksum
    assert code(short) == code(long)
