"""Shadow mode, the operator's ports, and each half of the controller alone."""

import math

import pytest

import plcgen
from plcgen.control import signals
from plcgen.control.controller import HOLD_S
from plcgen.plc import REAL
from plcgen.station import load_station
from sim_harness.verify import runs
from tests.control.rig import CASCADE, OPTIMISED, Rig
from tests.support import EXAMPLES, ROOT

ONE_PUMP = ROOT / "tests" / "golden" / "one-pump.toml"
SHADOW = "control.mode=shadow"


def beside_triggers(rig, hours):
    """Other logic runs pump A from 2.0 to 3.5 m."""
    for _ in range(round(hours * 60)):
        rig.forced = {"A"} if rig.level < (3.5 if rig.forced else 2.0) else set()
        rig.scan()
        rig.run(60, 60)
    return rig


def test_in_shadow_it_commands_nothing_raises_nothing_and_learns():
    rig = Rig(SHADOW)
    rig.demands = [26.0]
    beside_triggers(rig, 14)
    assert (rig.switches, rig.alarms, rig.status) == ([], set(), "shadow")
    assert len(rig.history) >= 12 and all(flow == pytest.approx(26, rel=0.03) for flow in rig.history.values())


def test_in_shadow_it_shows_what_it_would_do_and_save():
    rig = Rig(SHADOW)
    assert True in [any(beside_triggers(rig, 0.5).plc.would_run) for _ in range(12)]
    assert rig.plc.shadow_level[0] > rig.level + 0.1
    beside_triggers(rig, 6)
    assert not any(rig.plc.would_run) and rig.plc.shadow_saving > 0


@pytest.mark.parametrize("mode", [signals.MODE_OPTIMISED, signals.MODE_TRIGGERS])
@pytest.mark.parametrize(("hour", "running"), [(5, set()), (9, {"A"}), (9, {"A", "B"})])
def test_leaving_shadow_moves_no_pump(mode, hour, running):
    """At 05:00 the plan wants a pump, and at 09:00 none."""
    rig = Rig(SHADOW, level=2.5)
    rig.now = rig.now.replace(hour=hour)
    rig.forced = running
    rig.run(600)
    rig.plc.mode = mode
    rig.scan_once()
    assert rig.called == running
    rig.forced, switches = set(), len(rig.switches)
    rig.run(HOLD_S - 20)
    assert len(rig.switches) == switches and rig.plc.pump_starts == [int(name in running) for name in "AB"]
    if mode == signals.MODE_OPTIMISED:
        assert rig.run(1200).called != running


def test_a_cascade_in_shadow_measures_each_tanks_demand():
    rig = Rig(SHADOW, text=CASCADE, level=(3.0, 2.0))
    rig.forced = {"Well", "Booster"}
    rig.hours(2.1)
    assert list(rig.plc.demand) == pytest.approx([10, 10], rel=0.03) and not rig.switches


def test_the_shadows_estimate_is_near_what_the_controller_saves():
    def run(*overrides):
        return runs.simulate(load_station(EXAMPLES / "village.toml", ["simulation.days=4", *overrides]))

    shadow, saved = run(SHADOW), run().saved
    assert shadow.passed and not shadow.outcome.alarms and "protection" not in [each.name for each in shadow.checks]
    estimate = float(shadow.notes[-1].split("would have saved ")[1].split()[0])
    assert estimate == pytest.approx(saved, rel=0.15)


@pytest.mark.parametrize(
    ("low", "high", "band", "alarms"),
    [
        (1.5, 3.0, (1.5, 3.0), set()),
        (0.6, 0, (0.6, 4.0), set()),
        (0.4, 3.0, (1.0, 4.0), {"setpoint-refused"}),
        (0, 4.1, (1.0, 4.0), {"setpoint-refused"}),
        (2.5, 2.55, (1.0, 4.0), {"setpoint-refused"}),
        (math.nan, 3.0, (1.0, 4.0), {"setpoint-refused"}),
    ],
)
def test_setpoints_move_the_band_within_its_limits(low, high, band, alarms):
    rig = Rig("tank.lowest_level=0.5")
    rig.plc.min_level_setpoint[0], rig.plc.max_level_setpoint[0] = REAL(low), REAL(high)
    rig.run(20)
    assert ((rig.plc.min_level[0], rig.plc.max_level[0]), rig.alarms) == (pytest.approx(band), alarms)


def test_the_operator_sees_the_next_start_the_lowest_level_and_the_store():
    rig = Rig(OPTIMISED, level=2.0)
    rig.now = rig.now.replace(hour=8)
    rig.run(600)
    promised, lowest = rig.seconds + rig.plc.next_start_s[0], rig.plc.predicted_level[0]
    assert rig.plc.hours_in_store[0] == pytest.approx(100 * rig.level / 20, rel=0.02)
    rig.hours(8, until=lambda: rig.called)
    assert rig.starts()[0] == pytest.approx(promised, abs=900)
    assert rig.hours(12).lowest[0] == pytest.approx(lowest, abs=0.1)
    rig.plc.mode = signals.MODE_TRIGGERS
    assert rig.run(30).plc.next_start_s == [-1]


@pytest.mark.parametrize(
    ("part", "has", "lacks"),
    [("advisor", "start_level", ("FB_Guard", "pump_command")), ("guard", "pump_command", ("FB_Advisor", "plan_flow"))],
)
def test_each_half_is_generated_verified_and_checked_alone(part, has, lacks):
    station = plcgen.load(ONE_PUMP, {"control.part": part, "simulation.days": 1})
    text = plcgen.generate_code(station)["one-pump.st"]
    assert has in text and not [word for word in lacks if word in text]
    for result in (plcgen.verify(station), plcgen.check(station, examples=3)):
        assert result.passed, str(result)


def test_triggers_on_the_advisors_levels_keep_most_of_the_saving():
    whole, alone = (
        runs.simulate(load_station(EXAMPLES / "village.toml", ["simulation.days=4", f"control.part={part}"]))
        for part in ("whole", "advisor")
    )
    assert alone.passed and alone.saving >= 0.85 * whole.saving > 0


@pytest.mark.parametrize("override", [SHADOW, "control.part=advisor"])
def test_without_run_feedback_there_is_nothing_to_learn_from(override):
    with pytest.raises(plcgen.InputError, match="Wire the feedback"):
        load_station(ONE_PUMP, [override, "protection.feedback_seconds=0"])
