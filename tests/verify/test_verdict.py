"""PASSED means fit to install: supply, spills, targets and the saving are judged, beside the triggers."""

import json
from dataclasses import replace

import lxml.etree
import lxml.html
import pytest

import plcgen as api
from plcgen.api.results import RunResult
from plcgen.errors import InputError
from sim_harness.cosim.program import controller_program
from sim_harness.loop.verdict import judge
from sim_harness.plants.scenario import Scenario
from sim_harness.report.summary import summary
from sim_harness.verify import acceptance, runs
from tests.support import EXAMPLES
from tests.support.harness import STATION, Script, faults, plcgen, run, station

QUICK = {"control.scheduler": "marginal", "control.horizon_hours": 24, "simulation.days": 3}
A, BOTH = (1, 0), (1, 1)


def failed(speeds, *overrides, hours=6):
    tested = station(*overrides, hours=hours)
    checks = judge(tested, run(tested, Script(speeds), monitored=False), runs.run_triggers(Scenario(tested)))
    return {check.name: check for check in checks if check.problem}


def test_an_empty_tank_fails_everywhere_though_the_band_is_held(tmp_path):
    sets = [word for each in ("tank.min_level=0", "demand.mean=170", "simulation.days=1") for word in ("--set", each)]
    result = plcgen("simulate", EXAMPLES / "village.toml", *sets, "--json", "--junit", tmp_path / "j.xml")
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["band_held"], fields["passed"]) == (1, True, False)
    assert [(each["name"], each["triggers_fail"]) for each in fields["checks"] if each["problem"]] == [("supply", True)]
    junit = lxml.etree.parse(tmp_path / "j.xml")
    assert junit.xpath("//testcase[failure]/@name") == ["supply"]
    assert "FAILED: the tank runs empty" in junit.findtext(".//system-out")
    assert "The present triggers fail as well (EMPTY for" in junit.findtext(".//failure")


@pytest.fixture
def simulate(tmp_path):
    """The command's result on the small station, which a test may change."""

    def command(*sets, hours, options=()):
        (tmp_path / "s.toml").write_text(STATION, encoding="utf-8")
        words = [word for each in (f"simulation.days={hours / 24}", *sets) for word in ("--set", each)]
        return plcgen("simulate", tmp_path / "s.toml", *words, *options)

    return command


def test_a_spill_fails_the_command_and_its_page_and_the_fault_spills_the_triggers_too(simulate, tmp_path):
    blind = faults('kind="level-lost", start_hour=0, hours=4'), "protection.on_level_loss=run"
    full = "tank.max_level=5", "tank.initial_level=4.5"
    result = simulate(*blind, *full, hours=4, options=["--json", "--report", tmp_path / "r.html"])
    fields = json.loads(result.stdout)
    assert fields["spilled_m3"] > 0 and fields["band_held"]
    assert (result.exit_code, fields["passed"]) == (1, False)
    assert [(each["name"], each["triggers_fail"]) for each in fields["checks"] if each["problem"]] == [
        ("overflow", True)
    ]
    assert "FAILED The tank spills" in lxml.html.parse(tmp_path / "r.html").find("body").text_content()


def test_a_missed_target_fails_the_command_and_is_an_alarm(simulate):
    result = simulate('tank.targets=[{at="01:00", level=3.9}]', hours=1.5)
    assert result.exit_code == 1 and "target-missed" in result.stdout
    assert result.stdout.splitlines()[-1].startswith("FAILED")


def test_the_command_ends_a_dearer_run_by_saying_so(simulate):
    early = 'tank.targets=[{at="06:00", level=3.9}]', 'tariff.period=[{hours="06:00-24:00", price=0.1}]'
    result = simulate(*early, hours=8)
    assert result.exit_code == 0 and result.stdout.splitlines()[-1].startswith("PASSED, but it costs ")


def test_a_spill_fails_a_band_that_ends_at_the_rim():
    checks = failed({0: BOTH}, "tank.max_level=5", "station.pumps.0.off_level=4", "station.pumps.1.off_level=4")
    assert list(checks) == ["overflow"] and not checks["overflow"].triggers_fail
    assert checks["overflow"].detail == "180 m3 SPILLED" and "lower tank.max_level" in checks["overflow"].problem


@pytest.mark.parametrize(
    ("target", "missed"),
    [
        ('at="04:00", level=3.2', None),
        ('at="04:00", level=3.3', "3.20 m for 3.30 m at 2024-01-08 04:00"),
        ('at="03:30", level=3.1', "3.05 m for 3.10 m at 2024-01-08 03:30"),
        ('hours="04:00-06:00", level=3', "2.80 m for 3.00 m at 2024-01-08 06:00"),
        ('at="07:00", level=3.9', None),
    ],
)
def test_a_missed_target_fails(target, missed):
    checks = failed({0: A, 4 * 3600: (0, 0)}, f"tank.targets=[{{{target}}}]")
    assert list(checks) == (["targets"] if missed else [])
    assert not missed or missed in checks["targets"].problem


def test_hours_in_store_meet_the_demand_that_follows():
    steady = run(station(hours=4), Script())  # From 200 m3 to 120, at 20 m3/h.
    assert (steady.least_hours_in_store, steady.mean_hours_in_store) == pytest.approx((6, 8))
    surge = run(station(faults('kind="demand-surge", start_hour=4, hours=8, size=1.5'), hours=12), Script({0: A}))
    assert surge.least_hours_in_store == pytest.approx(320 / 50)


@pytest.fixture(scope="module")
def village():
    return runs.simulate(api.load(EXAMPLES / "village.toml", QUICK))


def test_the_saving_is_shown_with_its_price(village):
    fields = RunResult(village).fields
    assert fields["baseline_least_hours_in_store"] == pytest.approx(11.2, abs=0.4)
    assert fields["least_hours_in_store"] < fields["mean_hours_in_store"] < fields["baseline_mean_hours_in_store"]
    assert fields["starts_per_day"] == fields["starts"] / 3
    assert village.kept_up.zones[0].min_level > village.baseline.zones[0].min_level - 0.05
    assert fields["drawdown_saving"] == pytest.approx(0.13, abs=0.06)
    assert "points come only from drawing the tank lower" in summary(village)


def test_a_dearer_run_says_so_last_and_fails_only_if_asked(village):
    dearer = replace(village, outcome=village.baseline, baseline=village.outcome, kept_up=None)
    assert dearer.passed and summary(dearer).splitlines()[-1].startswith("PASSED, but it costs ")
    strict = replace(dearer, min_saving=0.0)
    assert not strict.passed and summary(strict).endswith("more than the present triggers.")
    assert "FAILED: the saving is -" in summary(strict)


@pytest.mark.parametrize(("text", "share"), [("10%", 0.1), ("0.1", 0.1), ("10", 0.1), ("0,5%", 0.005), ("-2%", -0.02)])
def test_min_saving_is_a_share_however_it_is_written(village, monkeypatch, text, share):
    asked = []
    monkeypatch.setattr(runs, "simulate", lambda *arguments: asked.append(arguments[-1]) or village)
    assert plcgen("simulate", EXAMPLES / "village.toml", f"--min-saving={text}").exit_code == 0
    assert asked == pytest.approx([share])


@pytest.mark.parametrize("text", ["nan", "lots", "150%"])
def test_min_saving_refuses_what_is_no_share(text):
    result = plcgen("simulate", EXAMPLES / "village.toml", "--min-saving", text)
    assert result.exit_code == 2 and "Write it like 10% or 0.1" in result.stderr


def test_a_fault_that_empties_the_tank_fails_its_trial_unless_that_is_its_aim():
    tested = station("tank.initial_level=1.1", "tank.min_level=0.1", "demand.mean=60")
    cut = station(faults('kind="power-cut", start_hour=0.1, hours=3')).simulation.faults[0]
    program = controller_program(tested)
    with program.load("builtin") as plc:
        plain, meant = (
            acceptance._trial(tested, acceptance.Case("cut", "", cut, empties=aim), program, plc, "builtin")
            for aim in (False, True)
        )
    assert plain.problems == meant.remarks and meant.passed
    assert [problem.split()[1] for problem in plain.problems] == ["EMPTY"]
    assert plain.problems[0].endswith("triggers fail as well")


def test_a_wet_well_is_told_that_it_is_not_supported():
    with pytest.raises(InputError, match="Pumps that empty a tank are not supported") as caught:
        station("station.pumps.0.on_level=3.5", "station.pumps.0.off_level=1.5")
    assert "Put on_level below" not in str(caught.value)


def test_the_drawdown_is_the_same_where_scada_cannot_write_the_band(village):
    alone = runs.simulate(api.load(EXAMPLES / "village.toml", QUICK | {"control.scada_tables": False}))
    assert alone.drawdown_saving == pytest.approx(village.drawdown_saving, abs=0.02)
