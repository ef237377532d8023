"""Fitting the long work into the scan budget."""

import copy
import math
from collections.abc import Mapping

from plcgen.configure.schedulers import kind_of
from plcgen.control.advisor.advisor import Advisor
from plcgen.control.controller import Controller
from plcgen.control.memory import CHUNK_SIZE, PAGE_HOURS
from plcgen.control.schedulers.scheduler import Scheduler
from plcgen.errors import InputError
from plcgen.plc import Block
from plcgen.station.model import Station
from plcgen.transpile import Program, transpile, worst_scan

_SHARE_OF_A_SLOT = 0.25  # That planning may take.
_MOST_STEPS = 100_000
_ROOM_FOR_WORK = 2000  # Operations, where the default budget is too small.
_PROBE = 1000  # So many steps that their branch is the longest.


def fit_scheduler(scheduler: Scheduler, station: Station) -> None:
    _fit(scheduler, {"STEPS": (scheduler, _MOST_STEPS)}, station)


def fit_controller(controller: Controller, station: Station) -> Program:
    if not isinstance(controller.advisor, Advisor):
        return _fit(controller, {}, station)
    jobs = controller.advisor.jobs
    shares: dict[str, tuple[Block, int]] = {
        "STEPS": (jobs.planner.scheduler, _MOST_STEPS),
        "PLANNER_STEPS": (jobs.planner, _MOST_STEPS),
        "FORECAST_STEPS": (jobs, PAGE_HOURS + 1),
    }
    if jobs.tables:
        shares["INTAKE_STEPS"] = (jobs.tables, CHUNK_SIZE)
    program = _fit(controller, shares, station)
    _refuse_slow_plans(controller, station)
    return program


def _fit(root: Block, shares: Mapping[str, tuple[Block, int]], station: Station) -> Program:
    def tune(program: Program) -> dict[str, int]:
        steps = _steps(program, {name: most for name, (_, most) in shares.items()}, station)
        for name, (block, _) in shares.items():
            setattr(block, name, steps[name])
        return steps

    return transpile(root, tune)


def _steps(program: Program, most_steps: Mapping[str, int], station: Station) -> dict[str, int]:
    """No scan does two kinds of long work, so each kind may have all that the fixed work leaves."""
    least, budget, found = worst_scan(program), station.control.scan_budget, {}
    if least > budget and not station.control.budget_is_set:
        budget = _round_up(least + _ROOM_FOR_WORK)
    if least > budget:
        raise InputError(
            f"{station.path}: control.scan_budget: {budget} operations are too few; one scan of this station can take "
            f"{least}. Set it to {_round_up(least * 1.5)} or so."
        )
    for name, most in most_steps.items():
        many = worst_scan(program, constants={name: _PROBE})
        each = worst_scan(program, constants={name: _PROBE + 1}) - many
        steps = _PROBE + (budget - many) // each if each else most
        found[name] = max(min(steps, most), 1)
    return found


def _round_up(operations: float) -> int:
    return math.ceil(operations / 500) * 500


def _typical_demands(controller: Controller) -> list[float]:
    settings = copy.deepcopy(controller.settings)
    settings.scan()
    return [float(tank.typical_demand) for tank in settings.site.tanks]


def plan_seconds(controller: Controller, station: Station) -> float:
    """Roughly how long one round of planning takes, for all tanks."""
    if not isinstance(controller.advisor, Advisor):
        return 0
    jobs, control = controller.advisor.jobs, station.control
    planner, steps = jobs.planner, kind_of(station).steps
    scans = sum(
        steps(planner.scheduler, zone, demand) / planner.scheduler.STEPS
        + 2 * control.slots * planner.PIECES / planner.PLANNER_STEPS
        + len(planner.hour_demand) / min(jobs.FORECAST_STEPS, PAGE_HOURS)
        for zone, demand in zip(station.zones, _typical_demands(controller), strict=True)
    )
    return scans * control.scan_ms / 1000


def _refuse_slow_plans(controller: Controller, station: Station) -> None:
    seconds, allowed = plan_seconds(controller, station), _SHARE_OF_A_SLOT * station.control.slot_minutes * 60
    if seconds > allowed:
        enough = _round_up(station.control.scan_budget * seconds / allowed)
        raise InputError(
            f"{station.path}: control: a plan would take about {seconds:.0f} s, and may take a quarter of a slot "
            f"({allowed:.0f} s). Raise control.scan_budget to {enough} or so, lengthen control.slot_minutes, or "
            "shorten control.horizon_hours or control.scan_ms."
        )
