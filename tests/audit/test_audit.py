import json
import math
import tomllib
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

import plcgen as api
from benchmarks.hillside import TRUE
from benchmarks.support.site_logs import START, Logging, Site, errors, random_site, write_site
from plcgen.errors import InputError
from plcgen.station import load_station, parse_station
from sim_harness.audit.correction import corrected_file
from sim_harness.audit.findings import findings, limits
from tests.support import EXAMPLES
from tests.support.harness import plcgen

LOGGED = Path(__file__).parent / "logged.toml"
SITE = Site(150, (60, 63, 110), (24, 25, 47), ((3.2, 4.6), (2.9, 4.2)), demand=50, days=10)


def test_the_logged_site(tmp_path):
    written, page = tmp_path / "new" / "true.toml", tmp_path / "audit.html"
    result = plcgen("audit", LOGGED, "--json", "--days", 2, "--write", written, "--report", page)
    assert result.exit_code == 0
    found = json.loads(result.stdout)
    flows = {"+".join(state["pumps"]): state["flow"] for state in found["states"]}
    assert flows == {"P1": pytest.approx(61, rel=0.05), "P2": None, "P1+P2": pytest.approx(116, rel=0.05)}
    levels = [pump[key] for pump in found["pumps"] for key in ("on_level", "off_level")]
    assert levels == pytest.approx([3.6, 4.7, 3.45, 4.3], abs=0.05)
    assert found["mean_demand"] == pytest.approx(52, rel=0.03)
    assert "P2's own flow is unknown: it never ran alone." in found["notes"]
    # The site ran on its triggers, so their replay must cost what the log does.
    assert abs(found["saving_made"]) < 0.03 and 0.05 < found["expected_saving"] < 0.4
    zone = load_station(written).zones[0]
    assert sorted(state.flow for state in zone.states) == pytest.approx([0, 61, 61, 116], rel=0.05)
    assert (zone.pumps[1].on_level, zone.pumps[1].off_level) == pytest.approx((3.45, 4.3), abs=0.05)
    assert written.read_text(encoding="utf-8").startswith("# A made-up site")
    assert "Saving to expect" in page.read_text(encoding="utf-8")


def test_the_log_is_demand_by_the_true_flows():
    demand = load_station(LOGGED).recordings[0]
    assert demand.means([demand.first, demand.last])[0] == pytest.approx(52, rel=0.03)
    assert "`plcgen audit --write` corrects the station file" in demand.describe()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (["run_columns=", "flow_column=Site/P1/Running"], "is a run bit and no flow"),
        (["run_columns=", "level_column=", "column=Site/P1/Running"], "is a run bit and no flow"),
        (["run_columns.P2="], "has no run bit for P2"),
        (["run_columns.P3=x"], "there is no pump 'P3'"),
        (["run_columns.P2=Site/P1/Running"], "both mean 'Site/P1/Running'"),
        (["run_columns.P2=Site/Tank/Level"], "so it is no run bit"),
        (["run_columns.P2=Running"], "several tags match"),
        (["run_columns.P2=Pump 2"], "Or name a tag: 'Site/P1/Running'"),
        (["level_column="], "only with the tank's level"),
    ],
)
def test_a_log_that_cannot_be_used(keys, expected):
    with pytest.raises(InputError, match=expected):
        load_station(LOGGED, [f"demand.{key}" for key in keys])


def test_what_an_audit_refuses():
    assert "an audit needs the site's log" in plcgen("audit", EXAMPLES / "village.toml").stderr
    assert "is an input of this run" in plcgen("audit", LOGGED, "--write", LOGGED).stderr
    assert "Remove this key" in plcgen("audit", LOGGED, "--set", "demand.scale=2").stderr


@pytest.mark.parametrize("seed", range(3))
def test_random_logs(tmp_path, seed):
    site, how = random_site(seed)
    path, truth = write_site(tmp_path, site, how, seed)
    found = errors(site, truth, findings(load_station(path), 0))
    assert found.flows and found.levels and not found.missed
    assert max(map(abs, found.flows)) < 0.05 and max(map(abs, found.levels)) < 0.05 and abs(found.demand) < 0.03


def test_meters_and_a_timer(tmp_path):
    site = replace(SITE, timer=23 * 60, demand=35)
    result = api.audit(write_site(tmp_path, site, Logging(meters=True, gaps=1))[0], days=2)
    assert result.states.loc[0, ["flow", "power"]].tolist() == pytest.approx([60, 24], rel=0.01)
    assert result.pumps.loc["P1", "on_times"] == ["23:00"]
    assert "by the clock at 23:00" in str(result)
    # A timer is no trigger, so the baseline stays as the file has it.
    assert result.corrected.zones[0].pumps[0].on_level == 1.5
    result.write_station(tmp_path / "true.toml")
    assert load_station(tmp_path / "true.toml").checksum == result.corrected.checksum


def test_a_meter_that_the_level_contradicts(tmp_path):
    station = load_station(write_site(tmp_path, SITE, Logging(meters=True))[0], ["tank.area=180"])
    assert any("Check it and the tank's size" in line for line in limits(station, findings(station, 0)))


def test_a_pump_that_never_stops_shows_no_flow(tmp_path):
    site = replace(SITE, area=3000, triggers=((1, 4.9), (0.1, 0.2)), timer=0, demand=63, days=4)
    station = load_station(write_site(tmp_path, site, Logging(period=300, deadband=0.001))[0])
    assert "WARNING: the log does not show the pumps' flows" in station.recordings[0].describe()
    assert [duty.flow for duty in findings(station, 0).duties] == [None] * 3


@pytest.fixture(scope="module")
def wide_log(tmp_path_factory):
    """The same log with a column for each tag, filled only on change, in words and per cent."""
    folder = tmp_path_factory.mktemp("wide")
    write_site(folder, SITE, Logging())
    rows = {}
    for line in (folder / "log.csv").read_text().splitlines()[1:]:
        tag, time, value, _ = line.split(",")
        cell = f"{float(value) * 20:.2f}".replace(".", ",") if tag == "Level" else ("Stopped", "Running")[int(value)]
        rows.setdefault(time, dict.fromkeys(("Level", "P1 run", "P2 run"), ""))[tag] = cell
    lines = [";".join([time, *cells.values()]) for time, cells in rows.items()]
    (folder / "wide.csv").write_text("\n".join(["Time;Level (%);P1;P2", *lines]))
    return folder


DEMAND = 'demand = { file = "wide.csv", level_column = "Level", run_columns = { P1 = "P1", P2 = 4 } }\n'
TANK = "tank = { area = 150, height = 5, min_level = 1.5, max_level = 4.8 }\n"
PUMPS = '[{ name = "P1", flow = 70, power = 24, assumed = true }, { name = "P2", flow = 70, power = 25 }]'
STATES = '[{ pumps = "P1" }, { pumps = ["P2", "P1"], flow = 125, power = 47 }]'
SPELLINGS = {
    "dotted": f"{TANK}{DEMAND}station.pumps = {PUMPS}\n",
    "inline": f"{TANK}{DEMAND}station = {{ pumps = {PUMPS} }}\n",
    "states": f"{TANK}{DEMAND}[station]\npumps = {PUMPS}\nstates = {STATES}  # As tested.\n",
    "tables": TANK + DEMAND + "".join(f'[[station.pumps]]\nname = "P{n}"\nflow = 70\npower = 24\n' for n in (1, 2)),
    "zone": f'[[zone]]\nname = "A"\n{TANK}{DEMAND}[zone.station]\npumps = {PUMPS}\n',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_corrected_file_of_any_spelling(wide_log, tmp_path, spelling):
    station = parse_station(SPELLINGS[spelling], wide_log / "site.toml", ["control.margin=0.05"])
    text = corrected_file(station, [findings(station, 0)]).text(tmp_path)
    true = parse_station(text, tmp_path / "true.toml")
    flows = {state.pumps: state.flow for state in true.zones[0].states}
    assert (flows[0,], flows[0, 1]) == pytest.approx((60, 110), rel=0.05)
    assert true.zones[0].pumps[0].on_level == pytest.approx(3.2, abs=0.02) and not true.zones[0].pumps[0].assumed
    assert tomllib.loads(text)["control"] == {"margin": 0.05}
    assert ("# As tested." in text) == (spelling == "states")


def test_the_tutorial_site_before_and_after(tmp_path):
    before = api.audit(EXAMPLES / "hillside.toml", days=4)
    assert before.states["flow"].tolist() == pytest.approx([TRUE.flows[0], math.nan, TRUE.flows[2]], 0.05, nan_ok=True)
    assert "As a check: the site ran on its triggers" in str(before)
    before.write_station(tmp_path / "true.toml")
    after = api.audit(api.load(tmp_path / "true.toml", {"demand.file": EXAMPLES / "hillside-log-after.csv"}), days=4)
    assert after.saving_made == pytest.approx(before.expected_saving, abs=0.1) and after.saving_made > 0.1
    assert [pump.on_level for pump in after.corrected.zones[0].pumps] == [3.6, 3.45]


def test_a_tank_that_feeds_another(tmp_path):
    """The upper zone's pumps are no part of the lower one's demand, in the log or in the replay."""
    low, high, on, lines = 4.0, 4.0, [0, 0], ["Time,Low,High,A,B"]
    for minute in range(5 * 1440):
        on = [int(level <= 3.5 or (ran and level < 4.5)) for level, ran in zip((low, high), on, strict=True)]
        if minute % 2 == 0:
            lines.append(f"{START + timedelta(minutes=minute):%F %T},{low:.3f},{high:.3f},{on[0]},{on[1]}")
        low, high = low + (90 * on[0] - 30 - 35 * on[1]) / 6000, high + (35 * on[1] - 15) / 3000
    (tmp_path / "log.csv").write_text("\n".join(lines))
    text = "".join(
        f'[[zone]]\nname = "{name}"\n{source}\ntank = {{ area = {area}, height = 5, min_level = 2, max_level = 4.8 }}\n'
        f'station.pumps = [{{ name = "{pump}", flow = {flow}, power = 9 }}]\n'
        f'demand = {{ file = "log.csv", level_column = "{name}", run_columns = {{ {pump} = "{pump}" }} }}\n'
        for name, source, area, pump, flow in (("Low", "", 100, "A", 100), ("High", 'source = "Low"', 50, "B", 40))
    )
    found = api.audit(parse_station(text, tmp_path / "site.toml"), days=2).fields
    assert [state["flow"] for state in found["states"]] == pytest.approx([90, 35], rel=0.02)
    assert [zone["mean_demand"] for zone in found["zones"]] == pytest.approx([30, 15], rel=0.02)
    assert found["site"]["corrected_bill"] == pytest.approx(found["triggers"]["corrected_bill"], rel=0.03)
