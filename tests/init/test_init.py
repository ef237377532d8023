import re
import tomllib
from dataclasses import replace

import pytest
from click.testing import CliRunner

from plcgen.cli import main
from plcgen.generate import generate_station
from plcgen.station import load_station, timeline
from sim_harness.init import trial
from sim_harness.loop.baseline import baseline_name
from sim_harness.plants import open_plant
from sim_harness.plants.scenario import Scenario
from sim_harness.verify.runs import run_triggers, simulate
from tests.epanet.samples import CASCADE, SMALL, TRIGGERS, TWIN, case, drafted, saved
from tests.support import EXAMPLES, data_file, paper_station


def invoke(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


def flows(zone):
    return {frozenset(zone.pumps[pump].name for pump in state.pumps): state.flow for state in zone.states}


def triggers(zone):
    return {pump.name: (pump.on_level, pump.off_level) for pump in zone.pumps}


def test_richmond_gives_the_published_states(tmp_path):
    station = drafted(tmp_path, data_file("networks/Richmond_Pruned_TriggerLevels.inp"))
    published = paper_station("richmond")
    assert flows(station.zones[0]) == pytest.approx(flows(published.zones[0]), rel=0.02)
    assert triggers(station.zones[0])["3A"] == pytest.approx((1.9, 3.1126), abs=0.001)
    assert station.zones[0].demand.week == pytest.approx(
        [flow / 5 for flow in published.zones[0].demand.week], rel=0.01
    )
    price = timeline.true_price(station)
    assert [price.at(hour * 3600) for hour in (0, 16, 17, 23)] == [6.7945, 6.7945, 2.40925, 2.40925]  # From 07:00.


def test_net1_keeps_its_units_and_goes_by_name(tmp_path):
    station, example = drafted(tmp_path, "Net1"), load_station(EXAMPLES / "net1.toml")
    assert station.units == example.units
    assert station.zones[0].tank.curve == example.zones[0].tank.curve
    assert triggers(station.zones[0]) == triggers(example.zones[0])
    assert flows(station.zones[0]) == pytest.approx(flows(example.zones[0]), rel=0.005)
    text = (tmp_path / "station.toml").read_text(encoding="utf-8")
    assert 'network = "Net1"' in text
    assert "ASSUMED: the network has no prices" in text


def test_several_tanks_become_zones_with_their_source(tmp_path):
    station, example = drafted(tmp_path, CASCADE, "Upper", "Lower"), load_station(EXAMPLES / "cascade.toml")
    assert [(zone.network_tank, zone.source) for zone in station.zones] == [("Upper", 1), ("Lower", None)]
    for zone, expected in zip(station.zones, reversed(example.zones), strict=True):
        assert flows(zone) == pytest.approx(flows(expected), rel=0.005)
        assert triggers(zone) == triggers(expected)
    assert sum(station.zones[1].demand.week) / 168 == pytest.approx(30 * 3.6, rel=0.002)


def test_demand_is_left_to_the_network_where_other_pumps_draw_on_the_tank(tmp_path):
    (zone,) = drafted(tmp_path, CASCADE, "Lower").zones
    assert (zone.demand, list(triggers(zone))) == (None, ["Works1", "Works2"])


def test_a_booster_in_series_is_found_and_neither_pump_runs_alone(tmp_path):
    series = SMALL.replace("P1 In Out HEAD C", "P1 In Mid HEAD C\nP2 Mid Out HEAD C").replace("C 100 30", "C 100 15")
    (zone,) = drafted(tmp_path, series.replace("Out 0 0", "Out 0 0\nMid 0 0")).zones
    assert flows(zone) == pytest.approx({frozenset(): 0, frozenset({"P1", "P2"}): 101}, rel=0.03)


def test_a_pump_that_cannot_lift_is_left_out(tmp_path):
    station = drafted(tmp_path, SMALL + "[PUMPS]\nWeak In Out HEAD W\n[CURVES]\nW 100 10\n")
    assert list(triggers(station.zones[0])) == ["P1"]
    assert 'delivering nothing in any combination: "Weak"' in station.path.read_text(encoding="utf-8")


def test_nine_pumps_fit_the_table(tmp_path):
    pumps = "".join(f"P{number} In Out HEAD C\n" for number in range(2, 10))
    (zone,) = drafted(tmp_path, SMALL.replace("C 100 30", "C 10 30") + "[PUMPS]\n" + pumps).zones
    assert {len(state.pumps) for state in zone.states} == set(range(10))


def test_triggers_come_from_rules_too(tmp_path):
    rules = (
        "[RULES]\nRULE 1\nIF TANK T LEVEL < 1.5\nTHEN PUMP P1 STATUS IS OPEN\n"
        "RULE 2\nIF TANK T HEAD >= 33\nTHEN PUMP P1 STATUS IS CLOSED\n"
    )
    (zone,) = drafted(tmp_path, SMALL + rules).zones
    assert triggers(zone) == {"P1": (1.5, 3)}
    assert (zone.tank.min_level, zone.tank.max_level) == (1.5, 3)


def test_the_band_is_widened_where_the_pumps_fall_behind(tmp_path):
    peak = "[DEMANDS]\nTown 20 Peak\n[PATTERNS]\nPeak 1 1 1 1 1 1 1 1 1 1 1 11\n"
    controls = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 3\nLINK P1 CLOSED IF NODE T ABOVE 3.2\n"
    (zone,) = drafted(tmp_path, SMALL + peak + controls).zones
    assert 1.5 < zone.tank.min_level < 2


def test_a_volume_curve_is_kept(tmp_path):
    shaped = SMALL.replace("2 0 4 11.283792 0", "2 0.5 4 1 0 V") + "[CURVES]\nV 0.5 10\nV 2 100\nV 6 900\n"
    station = drafted(tmp_path, shaped)
    assert station.zones[0].tank.curve == ((0, 0), (0.5, 10), (2, 100), (4, 500))
    with open_plant(station) as plant:
        assert plant.warnings == []


def test_a_weekly_tariff_becomes_periods(tmp_path):
    prices = "[TIMES]\nPattern Timestep 12:00\n[ENERGY]\nGlobal Price 0.1\nGlobal Pattern E\n[PATTERNS]\nE "
    station = drafted(tmp_path, SMALL + prices + "1 3 " * 5 + "1 1 1 1\n")
    price = timeline.true_price(station, extra_hours=168)
    assert [price.at(half * 43200) for half in range(14)] == pytest.approx([0.1, 0.3] * 5 + [0.1] * 4)


@pytest.mark.parametrize("unit", ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD"])
def test_every_flow_unit_gives_a_station_that_fits(tmp_path, unit):
    per_m3h = {"CFS": 0.00981, "GPM": 4.403, "MGD": 0.00634, "IMGD": 0.005279, "AFD": 0.019457}
    per_m3h |= {"LPS": 1 / 3.6, "LPM": 1 / 0.06, "MLD": 0.024, "CMH": 1, "CMD": 24}
    text = SMALL.replace("CMH", unit).replace("C 100", f"C {100 * per_m3h[unit]}").replace("11.283792", "40")
    (zone,) = drafted(tmp_path, text.replace("Town 0 36", f"Town 0 {36 * per_m3h[unit]}")).zones
    assert zone.demand.week[0] == pytest.approx(36, rel=0.002)


def test_names_stay_text(tmp_path):
    pump, tank = "*)<script>=cmd()\\'#]", "Château\\n"
    network = saved(tmp_path, SMALL.replace("P1", pump).replace(" T ", f" {tank} ").replace("\nT ", f"\n{tank} "))
    station = drafted(tmp_path, network.rename(tmp_path / "mon réseau #1.inp"))
    assert (station.zones[0].pumps[0].name, station.zones[0].network_tank) == (pump, tank)
    assert tomllib.loads(station.path.read_text(encoding="utf-8"))["simulation"]["network"] == "mon réseau #1.inp"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--from", "Net3"], "has 3 tanks. Choose with --tank ID, once for each that the PLC is to control:\n  1: fi"),
        (["--from", "Net3", "--tank", "11"], 'no tank "11". Did you mean "1"?'),
        (["--from", "Net2"], "has no pumps of its own"),
        (["--from", "Net2"], "None delivers to it"),
        (["--from", "absent.inp"], "no such file"),
        (["--from", "flat.inp"], "has no tank"),
        (["--tank", "1"], "Add --from"),
    ],
)
def test_refusals_say_why_and_write_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, SMALL.replace("[TANKS]\nT 30 2 0 4 11.283792 0", "T 30"), "flat.inp")
    result = invoke("init", *arguments, "-o", "station.toml")
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "station.toml").exists()


def test_it_overwrites_only_when_told_to_and_never_the_network(tmp_path):
    mine = saved(tmp_path, SMALL)
    assert "--force" in invoke("init", "-o", mine).output
    assert "the network itself" in invoke("init", "--from", mine, "-o", mine, "--force").output
    assert mine.read_text(encoding="utf-8") == SMALL
    assert invoke("init", "-o", mine, "--force").exit_code == 0
    assert load_station(mine).name == "My station"


def test_five_tanks_get_their_own_pumps_and_generate(tmp_path):
    station = drafted(tmp_path, data_file("networks/ctown_map.inp"), "T1", "T3", "T4", "T5", "T7")
    assert [len(zone.pumps) for zone in station.zones] == [3, 2, 2, 2, 2]
    assert generate_station(station).needs.worst_scan > 5000


def test_a_standby_stays_out_of_the_baseline_and_of_the_band(tmp_path):
    controls = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2\nLINK P1 CLOSED IF NODE T ABOVE 3\n"
    (zone,) = drafted(tmp_path, SMALL + controls + "[PUMPS]\nP2 In Out HEAD C\n[STATUS]\nP2 Closed\n").zones
    assert (triggers(zone), zone.tank.min_level) == ({"P1": (2, 3), "P2": (1, 3)}, 2)


def test_a_tank_that_rises_with_its_pumps_off_gets_room_and_a_warning(tmp_path):
    station = drafted(tmp_path, "Net3", "1")
    assert station.zones[0].tank.max_level > 22.5 * 0.3048  # Its pump stops at 19.1 ft, and it rises to 22.2.
    assert "other water reaches this tank" in station.path.read_text(encoding="utf-8")


def text_of(station):
    return " ".join(station.path.read_text(encoding="utf-8").replace("\n#", "").split())


def test_a_band_keeps_clear_of_the_floor_and_the_rim(tmp_path):
    controls = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 0.01\nLINK P1 CLOSED IF NODE T ABOVE 3.99\n"
    (zone,) = drafted(tmp_path, SMALL + controls).zones
    assert (zone.tank.min_level, zone.tank.max_level, triggers(zone)) == (0.2, 3.75, {"P1": (0.01, 3.99)})
    assert (zone.tank.lowest_level, zone.tank.highest_level) == (0.2, 3.75)


def test_a_low_start_does_not_open_the_reserve(tmp_path):
    controls = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 3\nLINK P1 CLOSED IF NODE T ABOVE 3.5\n"
    (zone,) = drafted(tmp_path, SMALL + controls).zones
    assert zone.tank.min_level == 3 <= zone.tank.initial_level


def test_tanks_that_float_together_become_one_zone(tmp_path):
    for named in [(), ("T",), ("U",), ("T", "U")]:
        (zone,) = drafted(tmp_path, SMALL + TWIN + TRIGGERS, *named).zones
        assert (zone.network_tank, [each.name for each in zone.floating]) == ("T", ["U"])
    assert zone.states[1].flow == pytest.approx(101, rel=0.02)


@pytest.mark.parametrize(
    "apart",
    [
        "[CONTROLS]\nLINK Far OPEN IF NODE U BELOW 1.6\nLINK Far CLOSED IF NODE U ABOVE 2.5\n",
        "[STATUS]\nFar Closed\n",
    ],
)
def test_a_tank_that_is_shut_off_or_looks_after_itself_is_left_out(tmp_path, apart):
    assert drafted(tmp_path, SMALL + TWIN + TRIGGERS + apart, "T").zones[0].floating == ()


def test_a_timetable_is_the_baseline_and_no_controls_are_assumed_triggers(tmp_path):
    timed = "[CONTROLS]\nLINK P1 CLOSED AT TIME 2\nLINK P1 OPEN AT TIME 6\n"
    timed += "".join(
        f"LINK P1 {state} AT TIME {hour}\n" for state, hour in [("CLOSED", 9), ("OPEN", 14), ("CLOSED", 18)]
    )
    station = drafted(tmp_path, SMALL + timed)
    assert baseline_name(station) == "network's own controls"
    assert run_triggers(Scenario(station)).trace.running[:, 0].any()
    station = drafted(tmp_path, SMALL)
    assert baseline_name(station) == "assumed triggers"
    assert "no controls for these pumps" in text_of(station)
    assert (
        baseline_name(drafted(tmp_path, SMALL + TRIGGERS + "[TIMES]\nHydraulic Timestep 0:05\n")) != "assumed triggers"
    )


def test_it_says_when_a_pump_never_runs(tmp_path):
    spring = "[RESERVOIRS]\nSpring 32.5\n[PIPES]\nFeed Spring Town 10 300 130\n"
    assert "never run in a week" in text_of(drafted(tmp_path, SMALL + TRIGGERS + spring))


def test_a_demand_that_would_change_the_plant_is_left_to_the_network(tmp_path):
    station = drafted(tmp_path, data_file("networks/BWSN_Network_1.inp"), "TANK-131")
    assert station.zones[0].demand is None
    assert run_triggers(Scenario(station)).energy_kwh == pytest.approx(1067, rel=0.02)  # By EPANET alone.


def test_each_pump_pays_its_own_tariff(tmp_path):
    prices = "[ENERGY]\nPump Works1 Price 0.1\nPump Works2 Price 0.1\nPump Hill1 Price 0.5\nPump Hill2 Price 0.5\n"
    network = re.sub(r"\[ENERGY\][^\[]*", "", CASCADE).replace("[END]", "") + prices
    station = drafted(tmp_path, network, "Lower", overrides=["simulation.days=1", "tariff.price=0.2"])
    outcome = run_triggers(Scenario(station))
    assert station.simulation.own_tariff == ("Hill1", "Hill2")
    assert outcome.cost == pytest.approx(0.2 * outcome.energy_kwh)
    assert outcome.network.cost - outcome.cost == pytest.approx(0.5 * (outcome.network.energy_kwh - outcome.energy_kwh))


def test_trials_choose_the_control_and_tell_what_a_wider_band_would_save(tmp_path):
    station = drafted(tmp_path, case(1), trials=True)
    assert station.control.mode == "optimised"
    chosen = max(map(float, re.findall(r"saves (\d+\.\d)%", text_of(station))))
    wider = re.search(r"band opened to 1.05 to 5.75 m, the saving would be (\d+\.\d)%", text_of(station))
    assert 10 < chosen < float(wider[1]) - 5


# The pump's main is long, and a higher tank hangs on it. That one fills only once the first has shut its inlet.
HILL = "[JUNCTIONS]\nHill 0 6\n[TANKS]\nU 36 2 0 4 6 0\n[PIPES]\nUp Out U 300 150 130\nDown U Hill 50 150 130\n"


def test_without_controls_the_tank_that_would_run_empty_works_the_pumps(tmp_path):
    station = drafted(tmp_path, SMALL.replace("T 30 2 0 4", "T 30 3.5 0 4") + HILL, "T")
    (zone,) = station.zones
    assert (zone.network_tank, [(each.name, each.altitude_valve) for each in zone.floating]) == ("U", [("T", True)])
    assert baseline_name(station) == "network's own controls"
    assert 'would let tank "U" run empty' in text_of(station)


@pytest.fixture
def one_trial(monkeypatch):
    """A day of the scheduler that is quickest to generate."""
    setpoints = {"scheduler": "setpoints"}
    monkeypatch.setattr(trial, "TRIAL_DAYS", 1)
    monkeypatch.setattr(
        trial.Trials, "_schedulers", lambda _, draft: [("setpoints", replace(draft, control=setpoints))]
    )
    for name in ("_remedies", "_wider_band"):
        monkeypatch.setattr(trial.Trials, name, lambda *_: [])


def test_a_timetable_that_no_choice_beats_is_only_watched(tmp_path, one_trial):
    # The file slows its pump down, which the station's one speed cannot.
    slow = "[CONTROLS]\nLINK P1 1.2 AT CLOCKTIME 0:00\nLINK P1 1.2 AT CLOCKTIME 0:05\nLINK P1 0.845 AT CLOCKTIME 0:10\n"
    station = drafted(tmp_path, SMALL + slow + "[ENERGY]\nGlobal Price 1\n", trials=True)
    assert station.control.mode == "shadow"
    assert "None is both as safe and as cheap as the network's own controls" in text_of(station)
    watching = load_station(station.path, ["simulation.days=1", "control.scheduler=setpoints"])
    assert simulate(watching).saving == pytest.approx(0, abs=1e-3)


def test_a_zone_that_its_pumps_cannot_supply_is_left_to_the_network(tmp_path, one_trial):
    short = (
        "[JUNCTIONS]\nCity 0 200\n[TANKS]\nV 30 2 0 4 10 0\n[PIPES]\nX V City 9 300 130\n[PUMPS]\nP2 Well V HEAD C\n"
    )
    station = drafted(tmp_path, SMALL + TRIGGERS + short, "T", "V", trials=True)
    assert [zone.network_tank for zone in station.zones] == ["T"]
    assert 'tank "V" ("P2") are left to the network\'s own controls' in text_of(station)


def test_a_file_that_does_about_as_well_without_controls_is_the_baseline(tmp_path):
    """Assumed triggers would leave all the work to the big pump, for a little less energy."""
    helped = SMALL.replace("C 100 30", "C 15 30").replace("[PIPES]", "V 30 2 0 4 11 0\n[PIPES]")
    helped += "[PUMPS]\nBig Well T HEAD B\n[CURVES]\nB 100 30\n[PIPES]\nLink T V 500 150 130\n"
    helped += TRIGGERS.replace("P1", "Big").replace(
        "[STATUS]", "[ENERGY]\nPump Big Effic E\n[CURVES]\nE 100 80\n[STATUS]"
    )
    station = drafted(tmp_path, helped.replace("Main Out T", "Main Out V"), "V")
    assert list(triggers(station.zones[0])) == ["P1"]
    assert baseline_name(station) == "network's own controls"


def test_a_band_takes_in_a_low_level_that_the_network_recovers_from(tmp_path):
    peak = "[DEMANDS]\nTown 20 Peak\n[PATTERNS]\nPeak 1 1 1 1 1 1 1 1 1 1 1 11\n"
    controls = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 1.45\nLINK P1 CLOSED IF NODE T ABOVE 1.55\n"
    station = drafted(tmp_path, SMALL + peak + controls)
    assert station.zones[0].tank.min_level < run_triggers(Scenario(station)).zones[0].min_level < 0.4


def test_a_trial_that_cannot_be_finished_costs_only_its_own_choice(tmp_path, one_trial, monkeypatch):
    choices = {"a wrong one": {"slot_length": 7}, "setpoints": {"scheduler": "setpoints"}}
    monkeypatch.setattr(
        trial.Trials,
        "_schedulers",
        lambda _, draft: [(name, replace(draft, control=choices[name])) for name in choices],
    )
    station = drafted(tmp_path, SMALL + TRIGGERS, trials=True)
    assert station.control.scheduler == "setpoints"
    assert "The trial of a wrong one could not be finished" in text_of(station)


def test_triggers_at_the_rim_make_no_baseline_that_spills(tmp_path):
    network = SMALL.replace("T 30 2 0 4", "T 30 2 0 3.9999996") + TRIGGERS.replace("ABOVE 3", "ABOVE 3.9999996")
    station = drafted(tmp_path, network + "[TIMES]\nHydraulic Timestep 0:05\n")
    assert run_triggers(Scenario(station)).spilled_m3 == 0
    on_triggers = run_triggers(Scenario(load_station(station.path, ["simulation.baseline=triggers"])))
    assert on_triggers.spilled_m3 < 0.01 * on_triggers.pumped_m3


def test_a_demand_that_would_hide_a_low_pressure_is_left_to_the_network(tmp_path):
    mill = "[JUNCTIONS]\nMill 0 2 Shift\n[PIPES]\nThin Town Mill 100 40 130\n[PATTERNS]\nShift 0 0 0 4\n"
    assert drafted(tmp_path, SMALL + TRIGGERS + mill).zones[0].demand is None
    assert drafted(tmp_path, SMALL + TRIGGERS + mill.replace("100 40", "100 400")).zones[0].demand is not None
