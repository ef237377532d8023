import codecs
import contextlib
import re
import subprocess
import sys
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.common import STATIONS, data_overrides
from plcgen.errors import InputError
from plcgen.station import load_station, parse_station
from plcgen.station.load import KEYS
from plcgen.station.model import Fault
from tests.support import ROOT

TWO_ZONES = """
[[zone]]
name = "Low"
tank = { area = 100, height = 5, min_level = 1, max_level = 4 }
station.pumps = [{ name = "A", flow = 50, power = 5 }]

[[zone]]
name = "High"
source = "Low"
demand.mean = 7
station.pumps = [{ name = "B", flow = 20, power = 4 }]
[zone.tank]
diameter = 4
height = 3
min_level = 1
max_level = 2
"""


def test_defaults(small):
    station = small()
    (zone,) = station.zones
    assert (station.control.slots, station.control.slot_minutes, station.control.history_weeks) == (48, 60, 4)
    assert (station.tariff.price, station.simulation.days, zone.demand) == (1, 7, None)
    assert (zone.tank.curve, zone.tank.initial_level) == (((0, 0), (5, 500)), 2.5)
    assert (zone.pumps[0].on_level, zone.pumps[0].off_level, zone.sensors.level_range) == (1, 4, (0, 5))
    assert [(p.start_minute, p.end_minute) for p in station.control.quiet_hours] == [(1380, 1440), (0, 360)]


def test_us_units_become_metric(small):
    zone = small("units.flow=GPM", "units.length=ft", "demand.mean=10", "tank.end_level=2").zones[0]
    assert zone.tank.curve[1] == pytest.approx((1.524, 14.158423))
    assert (zone.pumps[0].flow, zone.demand.week[5], zone.tank.end_level) == pytest.approx((9.084988, 2.271247, 0.6096))


def test_a_curve_runs_from_the_floor_to_the_height(small):
    tank = small("tank.area=", "tank.curve=[[2, 100], [6, 500]]").zones[0].tank
    assert tank.curve == ((0, 0), (2, 100), (5, 400))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_notepad_encodings(tmp_path, small, small_text, encoding):
    path = tmp_path / "château d'eau.toml"
    path.write_bytes(('name = "Süd €"\n' + small_text).replace("\n", "\r\n").encode(encoding))
    assert load_station(path).checksum == small("name=Süd €").checksum


def test_other_code_pages_are_refused_and_stray_bytes_are_not(tmp_path, small_text):
    path = tmp_path / "station.toml"
    path.write_bytes(('name = "Насосная"\n' + small_text).encode("cp1251"))
    with pytest.raises(InputError, match=r"line 1: .* Save the file as UTF-8"):
        load_station(path)
    path.write_bytes(b"# 5\xb0C\n" + ('name =\u00a0"Süd"\n' + small_text).encode())
    assert load_station(path).name == "Süd"


def test_checksum_follows_meaning_and_not_spelling(small, small_text):
    respelled = "# A comment\n" + small_text.replace("area = 100", "area = 1e2") + "[control]\nslot_minutes = 60"
    assert parse_station(respelled).checksum == small().checksum
    changes = ["tank.min_level=1.01", "station.pumps.1.power=9.1", "timezone=UTC", "protection.max_starts=7"]
    assert len({small().checksum, *(small(change).checksum for change in changes)}) == 5


def test_overrides_reach_lists_and_take_plain_text(small):
    station = small("station.pumps.0.flow=45", "station.pumps[1].name=Big one", "simulation.start=2024-03-04 07:00")
    assert [(pump.name, pump.flow) for pump in station.zones[0].pumps] == [("P1", 45), ("Big one", 60)]
    assert station.simulation.start == datetime(2024, 3, 4, 7, tzinfo=station.timezone)


def test_periods_wrap_into_the_next_day(small):
    row = '{days = "Fri-Sun", months = "dec-jan", hours = "22:30-6:00", price = -0.1}'
    late, early = small("tariff.price=1", f"tariff.period=[{row}]").tariff.periods
    assert (late.days, late.months, late.start_minute, late.end_minute) == ({4, 5, 6}, {12, 1}, 1350, 1440)
    assert (early.days, early.start_minute, early.end_minute, early.value) == ({5, 6, 0}, 0, 360, -0.1)


def test_a_target_is_the_minute_that_ends_at_its_time(small):
    rows = '[{at = "07:00", level = 3}, {at = "00:00", days = "mon", level = 2}]'
    morning, midnight = small(f"tank.targets={rows}").zones[0].tank.targets
    assert (morning.start_minute, morning.end_minute) == (419, 420)
    assert (midnight.days, midnight.start_minute, midnight.end_minute) == ({6}, 1439, 1440)


def test_holidays(small):
    holidays = small('holidays=[2024-04-01, "12-25"]', "holidays_as=Saturday").holidays
    assert (holidays.dates, holidays.yearly, holidays.weekday) == ((date(2024, 4, 1),), ((12, 25),), 5)


def test_zones_and_faults(small):
    faults = '[{kind = "pump-fails", pump = "B", start_hour = 2, hours = 3}, {kind = "clock-jump", start_hour = 1}]'
    station = small("zone.1.tank.min_level=0.5", f"simulation.faults={faults}", text=TWO_ZONES)
    assert [(zone.name, zone.source, zone.tank.min_level) for zone in station.zones] == [
        ("Low", None, 1),
        ("High", 0, 0.5),
    ]
    assert station.simulation.faults == (
        Fault("pump-fails", 2, 3, 1, 0, None),
        Fault("clock-jump", 1, 1, None, None, 1),
    )


def test_a_network_of_wntr_by_name(small):
    assert small("simulation.network=Net1").simulation.network.read_text().startswith("[TITLE]")


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("tank.min_levl=1", "tank.min_levl (from --set): unknown key. Did you mean `min_level`?"),
        ("tank.start_cost=1", "It belongs in [control]"),
        ("format=2 | future=1", "Install a newer plcgen"),
        ("tank.height=nan", "Give a finite number"),
        ("tank.height=-inf", "Give a finite number"),
        ("tank.height=true", "must be a number, not true"),
        ("tank.area=1e39", "REAL"),
        ("station.pumps.0.flow=1e-50", "REAL"),
        ("tank.min_level=3.9999999", "too close to max_level"),
        ("tank.min_level=4", "not below max_level"),
        ("tank.max_level=6", "above the tank's height"),
        ("tank.end_level=4.5", "above max_level"),
        ("tank.diameter=3", "contradicts `diameter`"),
        ("tank.area= | tank.curve=[[0, 0], [3, 9], [5, 8]]", "Make both level and volume rise"),
        ("tank.area= | tank.curve=[[0, 0], [3, 9]]", "Add a point at the height"),
        ("station.pumps.1.name=P1", "another pump is called"),
        ("station.pumps.0.on_level=4", "Put on_level below off_level"),
        ("station.pumps.2.flow=1", "is a list of 2"),
        ("station.pumps.0.flow=", "station.pumps.0.flow (from --set): missing"),
        ('station.states=[{pumps = ["p1"]}]', "Did you mean `P1`?"),
        ('station.states=[{pumps = ["P1"]}, {pumps = ["P1"]}]', "the same pumps"),
        ('station.states=[{pumps = ["P1"], group = 1}, {pumps = ["P2"]}]', "every state a group"),
        ("timezone=Rome", "Did you mean `Europe/Rome`?"),
        ("units.flow=buckets", "not a unit of flow"),
        ("demand.pattern=[1, 2] | demand.mean=1", "Give 24 for a day"),
        ("demand.mean=1 | demand.column=x", "applies only to a recording"),
        ("demand.file=absent.csv", "there is no file"),
        ('tariff.period=[{hours = "07:00-09:00", price = 1}]', "tariff.price (from --set): missing"),
        ("station.rationed=25:00-26:00", "not a span of hours"),
        ("station.rationed=07:00-07:00", "starts where it ends"),
        ('station.rationed=[{days = "mo-fr"}]', "not understood"),
        ('holidays=["25-12"]', "not a date"),
        ("control.slot_minutes=7", "does not fit hours and days"),
        ("control.slot_minutes=1", "2880 slots, and the limit is 2016"),
        ("control.horizon_hours=169", "at most 168"),
        ("control.horizon_hours=1.5", "not a whole number of slots"),
        ("control.history_weeks=9", "from 1 to 8"),
        ("control.scheduler=faa | control.start_cost=1", "cannot honour"),
        ("control.scheduler=marginal | control.volume_steps=32", "cannot honour"),
        ("control.scheduler=faa | protection.max_switches=5", "cannot honour"),
        ("control.scheduler=learned", "plcgen train"),
        ("sensors.high_float=3", "inside the band"),
        ("sensors.level_range=[0, 3]", "does not cover"),
        ("analog.raw_low=60000", "not below raw_high"),
        ("simulation.start=2024-03-31T02:30:00", "skip 02:30"),
        ('simulation.faults=[{kind = "power-cut", start_hour = 1, size = 2}]', "does not apply"),
        ("nonsense", "write key=value"),
    ],
)
def test_refusals(refusal, overrides, expected):
    assert expected in refusal(*overrides.split(" | "))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("zone.0.source=High", "drawing from itself"),
        ("zone.1.source=Lower", "Did you mean `Low`?"),
        ("zone.1.station.pumps.0.name=A", "another pump"),
        ("zone.1.name=Low", "another zone"),
        ("tank.area=1", "beside [[zone]]"),
        ("control.scheduler=learned | control.model=m.json", "one tank only"),
    ],
)
def test_refusals_of_zones(refusal, overrides, expected):
    assert expected in refusal(*overrides.split(" | "), text=TWO_ZONES)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("flow = 60", 'flow = "60"', "station.toml, line 12: station.pumps.1.flow: must be a number"),
        ("height = 5", "hieght = 5", "line 5: tank.hieght: unknown key"),
        ("height = 5", "", "line 3: tank.height: missing"),
        ("height = 5", "height = 5,5", "Write decimals with a point"),
        ('"Europe/Rome"', "Europe/Rome", "line 1: not valid TOML"),
        ('"Europe/Rome"', r'"C:\Users"', "forward slashes"),
    ],
)
def test_errors_give_the_line(refusal, small_text, old, new, expected):
    assert expected in refusal(text=small_text.replace(old, new))


def test_files_that_are_no_station(tmp_path):
    for name, data in {"empty": codecs.BOM_UTF8, "binary": bytes(range(256)), "large": b"#" * 1_000_001}.items():
        (tmp_path / name).write_bytes(data)
    for name in ("empty", "binary", "large", "absent", "."):
        with pytest.raises(InputError, match=re.escape(str(tmp_path / name))):
            load_station(tmp_path / name)


def test_no_value_of_any_key_crashes(small):
    values = [
        "-1",
        "0",
        "1e30",
        "9" * 400,
        "x",
        "true",
        "[]",
        "[[]]",
        "[{}]",
        "{}",
        "07:00:00",
        "9999-12-31",
        '"\\u0000"',
    ]
    lists = {"station.pumps": [], "zone": [], "station.states": ['station.states=[{pumps = ["P1"]}]']}
    lists["simulation.faults"] = ['simulation.faults=[{kind = "level-noise", start_hour = 1}]']
    for table in ("tank.targets", "station.rationed", "tariff.period", "control.quiet_hours", "control.power_cap"):
        lists[table] = [f"{table}=[{{}}]", *(f"{table}.0.{key}=1" for key in KEYS[table][-1:] if key != "hours")]
    refused = 0
    for table, keys in KEYS.items():
        prefix = f"{table}.0." if table in lists else f"{table}." * bool(table)
        for override in (f"{prefix}{key}={value}" for key in keys for value in values):
            try:
                small(*lists.get(table, []), override, **({"text": TWO_ZONES} if table == "zone" else {}))
            except InputError:
                refused += 1
    assert refused > 1000


@settings(max_examples=150)
@given(st.integers(0, len(TWO_ZONES)), st.integers(0, 9), st.text('[]{}"=.,\n 019azé-', max_size=4))
def test_a_slip_of_the_keyboard_never_crashes(at, cut, typed):
    with contextlib.suppress(InputError):
        assert parse_station(TWO_ZONES[:at] + typed + TWO_ZONES[at + cut :]).zones


def test_reading_a_recording_imports_no_heavy_library():
    code = "import sys; from plcgen.station import *; load_station(sys.argv[1], sys.argv[2:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, STATIONS / "richmond-recorded.toml", *data_overrides("richmond-recorded")]
    modules = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "numpy" in modules
    assert not modules & {"pandas", "openpyxl", "wntr", "scipy"}


def test_the_docs_list_exactly_the_keys():
    page = (ROOT / "docs" / "station-file.md").read_text(encoding="utf-8")
    documented = set()
    for heading, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", page, re.M):
        keys = {key for cell in re.findall(r"^\| (`.*?) \|", body, re.M) for key in re.findall(r"`(\w+)`", cell)}
        tables = re.findall(r"`\[*([\w.]+)\]*`", heading) or ([""] if heading == "The top of the file" else [])
        documented |= {(table, key) for table in tables for key in keys}
        for table in filter(None, tables):  # A heading documents the keys that lead to it.
            *_, parent, key = "", *table.split(".")
            documented |= {(parent, key), ("", parent or key)}
            for key, row in re.findall(r"^\| `(\w+)` (.*)", body, re.M):  # A list of periods has its keys in its row.
                inner = KEYS.get(f"{table}.{key}", ())
                own = set(inner) - {"days", "months", "hours"} if "months" in inner else ()
                documented |= {(f"{table}.{key}", each) for each in own if f"`{each}`" in row}
    listed = {(table, key) for table, keys in KEYS.items() for key in keys}
    shared_keys = set(re.findall(r"^\| `(\w+)`", page[page.index("## Periods") :].split("\n## ")[0], re.M))
    assert shared_keys == {"days", "months", "hours"}
    assert documented == {(table, key) for table, key in listed if not ("months" in KEYS[table] and key in shared_keys)}


def test_the_example_in_the_docs_loads():
    page = (ROOT / "docs" / "station-file.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", page, re.S)
    assert [len(parse_station(example).zones) for example in examples] == [1]
