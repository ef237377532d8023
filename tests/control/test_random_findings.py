"""Runs in which benchmarks/random_faults.py found the controller worse than plain triggers."""

import functools

import numpy
import pytest

from benchmarks.common import named_station
from benchmarks.random_faults import STATIONS, with_faults
from plcgen.station import load_station
from sim_harness.cosim.program import controller_program
from sim_harness.plants.scenario import Scenario
from sim_harness.verify.runs import run_plc
from tests.support import EXAMPLES
from tests.support.harness import faults

QUICK = {"village": ["control.scheduler=faa", "control.horizon_hours=24"], "two-tanks": ["control.horizon_hours=12"]}


def load(example, *overrides):
    return load_station(EXAMPLES / f"{example}.toml", [*QUICK[example], *overrides])


@functools.cache
def loaded(example):
    program = controller_program(load(example))
    return program, program.load("builtin")


def outcome(example, *rows):
    station = load(example, "simulation.days=1.25", "simulation.acknowledge=false", faults(*rows))
    return run_plc(Scenario(station), *loaded(example), "builtin").outcome


def test_the_plan_adds_nothing_to_a_pump_in_hand():
    trace = outcome("village", 'kind="selector-hand", pump="Old", start_hour=0, hours=30').trace
    assert not trace.commands[trace.levels[:, 0] > 1.8].any()


def test_suspect_pumps_still_run_for_a_tank_that_goes_on_falling():
    """The burst is about one pump's flow, so the level moves as if each pump delivered nothing."""
    trace = outcome(
        "village", 'kind="burst", start_hour=1, hours=29, size=60', 'kind="burst", start_hour=9, hours=21, size=50'
    ).trace
    assert trace.commands[(trace.levels[:, 0] < 1.2)].all() and trace.levels.min() < 1


def test_retries_leave_a_start_for_a_low_tank_under_a_cap_on_switches():
    found = outcome("two-tanks", 'kind="feedback-lost", zone="North", start_hour=13, hours=14')
    assert (found.empty_hours, found.violation_count) == (0, 0)


def test_a_tank_that_emptied_behind_a_frozen_reading_is_pumped_as_soon_as_that_thaws():
    frozen, burst = 'kind="level-frozen", start_hour=2, hours=9', 'kind="burst", start_hour=3, hours=16, size=150'
    trace = outcome("village", frozen, burst).trace
    thawed = (trace.seconds > 11.1 * 3600) & (trace.seconds < 19 * 3600)
    assert not trace.levels[thawed].any() and trace.commands[thawed].any(axis=1).all()


@pytest.mark.parametrize(
    ("seed", "kind", "most"),
    [
        (387, "level-tapping", 10),  # It begins to read high during a run.
        (319, "burst", 30),  # The forecast stays too low, and there is a plan every 10 minutes.
    ],
)
def test_a_fault_does_not_make_a_pump_short_cycle(seed, kind, most):
    station = with_faults(named_station(*STATIONS[seed % len(STATIONS)]), seed, 24)
    program = controller_program(station)
    with program.load("builtin") as plc:
        trace = run_plc(Scenario(station), program, plc, "builtin").outcome.trace
    assert [fault.kind for fault in station.simulation.faults] == [kind]
    assert 0 < (numpy.diff(trace.commands, axis=0) > 0).sum() <= most
