"""The checks that a run is held to. The summary, the status, JSON, JUnit and the report all show this one list.

To add a check, write a function that yields it, and name the function in `_CHECKS`. It is also tried on the present
triggers, so that a failure can say whether they fail as well.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy

from plcgen.station.model import Station
from plcgen.station.timeline import Clock
from plcgen.station.words import counted, figure, level, level_range, volume
from sim_harness.loop.baseline import baseline_name
from sim_harness.loop.outcome import Outcome, holds_band, tolerated
from sim_harness.loop.store import days, missed_targets, reserve_kept, tolerance
from sim_harness.loop.trace import Floats
from sim_harness.plants.scenario import duration
from sim_harness.words import DO_NOT_USE

_RULES_SHOWN = 5
_LONGER_EMPTY = 1.1, 0.25  # A share and hours: how much longer a tank may stand empty that the baseline empties too.
_FORECAST_ERROR = 0.1  # The reserve is of forecast demand, and is judged on the true one.


class Check(NamedTuple):
    name: str  # For programs: JSON and JUnit.
    label: str  # Of its row in the summary.
    detail: str  # What was found, whether or not it passed.
    problem: str | None = None  # Why it did not pass, and what to do, in whole sentences. None if it passed.
    tested: bool = True  # False if it could not be tried, or the run ended early for another cause.
    triggers_fail: bool = False

    @property
    def status(self) -> Literal["passed", "failed", "not tested"]:
        return "not tested" if not self.tested else "failed" if self.problem else "passed"


def passed(checks: Iterable[Check]) -> bool:
    return all(check.status == "passed" for check in checks)


def judge(station: Station, outcome: Outcome, baseline: Outcome | None = None) -> list[Check]:
    """`baseline` is the present triggers' outcome on the same scenario."""
    theirs = {check.name: check for check in judge(station, baseline)} if baseline else {}
    checks = []
    for check in (check for checker in _CHECKS for check in checker(station, outcome, baseline)):
        if check.problem is None:
            check = check._replace(tested=check.tested and outcome.seconds >= duration(station))
        elif (other := theirs.get(check.name)) and other.problem:
            also = f"The {baseline_name(station)} fail as well ({other.detail})."
            check = check._replace(problem=f"{check.problem} {also}", triggers_fail=True)
        checks.append(check)
    return checks


def _band(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for number, (zone, result) in enumerate(zip(station.zones, outcome.zones, strict=True)):
        band = level_range(station, zone.tank.min_level, zone.tank.max_level)
        detail = f"{level_range(station, result.min_level, result.max_level)}; the band of {band}"
        yield Check(
            f"band{_of(station, number)}",
            "Level",
            _named(station, number, detail + (" is held" if result.band_held else " is NOT held")),
            None if result.band_held else _band_problem(station, outcome, number),
        )


def _band_problem(station: Station, outcome: Outcome, number: int) -> str:
    tank, trace = station.zones[number].tank, outcome.trace
    lowest, highest = tolerated(tank)
    low = outcome.zones[number].min_level < lowest
    row = trace.levels[:, number].argmin() if low else trace.levels[:, number].argmax()
    if not lowest <= tank.initial_level <= highest:
        remedy = "It starts outside the band: change tank.initial_level."
    else:
        remedy = _too_low_remedy(station, outcome, number) if low else _too_high_remedy(station, number)
    side, when = "below" if low else "above", _when(station, trace.seconds[row])
    return f"The level{_of(station, number)} is {side} its band, furthest around {when}. {remedy}"


def _floating(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for zone, result in zip(station.zones, outcome.zones, strict=True):
        for floating, own in zip(zone.floating, result.floating, strict=True):
            tank, held = floating.tank, holds_band(floating, own)
            detail = f"{own.name}: {level_range(station, own.min_level, own.max_level)}; the band of "
            detail += f"{level_range(station, tank.min_level, tank.max_level)} is {'held' if held else 'NOT held'}"
            detail += ", up to its altitude valve" if held and own.max_level > tank.max_level else ""
            detail += f"; EMPTY for {own.empty_hours:.2f} h" if own.empty_hours else ""
            detail += f"; {figure(own.spilled_m3)} m3 SPILLED" if own.spilled_m3 else ""
            if own.empty_hours or own.min_level < tolerated(tank)[0]:
                problem = f"The tank {own.name} {'runs empty' if own.empty_hours else 'falls below its band'}. "
                problem += "See whether the pumps can fill it before another tank is full, and raise its min_level."
            else:
                problem = f"The tank {own.name} {'spills' if own.spilled_m3 else 'rises above its band'}. "
                problem += "See whether other water reaches it, or whether it has an altitude_valve."
            fine = held and not own.empty_hours and not own.spilled_m3
            yield Check(f"band of {own.name}", "Level", detail, None if fine else problem)


def longer_empty(hours: float, baseline_hours: float) -> bool:
    return hours > (baseline_hours and baseline_hours * _LONGER_EMPTY[0] + _LONGER_EMPTY[1])


def _other_tanks(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    """The station cannot answer for a tank that the baseline empties for as long."""
    if not outcome.network or not outcome.network.other_tanks:
        return
    before = (
        {tank.name: tank.empty_hours for tank in baseline.network.other_tanks} if baseline and baseline.network else {}
    )
    details, worse = [], []
    for tank in outcome.network.other_tanks:
        theirs = before.get(tank.name)
        if tank.empty_hours or theirs:
            against = "" if theirs is None else f", against {theirs:.2f} h"
            details.append(f"{tank.name} is empty for {tank.empty_hours:.2f} h{against}")
        if theirs is not None and longer_empty(tank.empty_hours, theirs):
            worse.append(tank.name)
    problem = (
        f"The network's tank {' and '.join(worse)} runs empty where the {baseline_name(station)} keep it supplied. "
        "Raise tank.min_level, or add it as a [[floating_tank]] if it stands on the same mains."
    )
    none_empty = f"no other tank runs empty ({len(outcome.network.other_tanks)} in the network)"
    yield Check("other tanks", "Supply", "\n".join(details) or none_empty, problem if worse else None)


def _pressure(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    network, limit = outcome.network, station.simulation.min_pressure
    if network is None or limit is None:
        return
    asked = f"simulation.min_pressure, {level(station, limit)}"
    if network.min_pressure is None:
        problem = (
            "The network has no junction with a demand, so no pressure was checked. Remove simulation.min_pressure."
        )
        yield Check("pressure", "Pressure", "no customers", problem, tested=False)
    elif not network.customers_below:
        yield Check("pressure", "Pressure", f"every customer keeps {level(station, limit)}")
    else:
        when = _when(station, outcome.trace.seconds[outcome.trace.pressure.argmin()])
        problem = (
            f"The pressure at node {network.min_pressure_node} falls to {level(station, network.min_pressure)} around "
            f"{when}, below {asked}. Raise tank.min_level, or leave out the states that draw it down."
        )
        detail = f"{counted(network.customers_below, 'customer')} BELOW {level(station, limit)}"
        yield Check("pressure", "Pressure", detail, problem)


def _too_low_remedy(station: Station, outcome: Outcome, number: int) -> str:
    if station.simulation.faults:
        return "Faults were injected: see whether the band leaves enough reserve for them."
    if outcome.trace.demand[:, number].max() > max(state.flow for state in station.zones[number].states):
        return "Demand at times exceeds what the pumps deliver: raise control.margin, or add pumping."
    return "Check the flows of the states table, the rationed hours and the power cap, or raise control.margin."


def _too_high_remedy(station: Station, number: int) -> str:
    tank = station.zones[number].tank
    if station.simulation.faults:
        return "Faults were injected: see whether the band leaves enough freeboard for them."
    if tolerated(tank)[1] >= tank.height:
        return "The band ends at the overflow: lower tank.max_level."
    return "See whether water arrives other than through the pumps."


def _supply(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    empty = [number for number, zone in enumerate(outcome.zones) if zone.empty_hours > 0]
    if not empty:
        yield Check("supply", "Supply", "never empty")
        return
    details = (_named(station, number, f"EMPTY for {outcome.zones[number].empty_hours:.2f} h") for number in empty)
    when = _onset(station, outcome, outcome.trace.empty_seconds[:, empty[0]])
    problem = f"{_tank(station, empty[0])} runs empty, first around {when}."
    yield Check("supply", "Supply", "; ".join(details), f"{problem} {_too_low_remedy(station, outcome, empty[0])}")


def _overflow(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    full = [number for number, zone in enumerate(outcome.zones) if zone.spilled_m3 > 0]
    if not full:
        yield Check("overflow", "Overflow", "no spill")
        return
    details = (
        _named(station, number, f"{volume(station, outcome.zones[number].spilled_m3)} SPILLED") for number in full
    )
    when = _onset(station, outcome, outcome.trace.spilled_m3[:, full[0]])
    problem = f"{_tank(station, full[0])} spills, first around {when}."
    yield Check("overflow", "Overflow", "; ".join(details), f"{problem} {_too_high_remedy(station, full[0])}")


def _targets(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for number, zone in enumerate(station.zones):
        if not zone.tank.targets:
            continue
        name, missed = f"targets{_of(station, number)}", missed_targets(station, outcome.trace, number)
        if not missed:
            yield Check(name, "Targets", _named(station, number, "all met"))
            continue
        worst = max(missed, key=lambda miss: miss.target - miss.level)
        detail = f"MISSED {counted(len(missed), 'time')}, by up to {level(station, worst.target - worst.level)}"
        problem = (
            f"{_tank(station, number)} misses its level target: {level(station, worst.level)} for "
            f"{level(station, worst.target)} at {_when(station, worst.second)}. "
        )
        if missed[-1].second == 0:
            problem += "It starts below the target: raise tank.initial_level."
        else:
            problem += "See whether the pumps can reach it in time, or lower it in tank.targets."
        yield Check(name, "Targets", _named(station, number, detail), problem)


def _daily_volume(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for number, zone in enumerate(station.zones):
        if zone.daily_volume is None:
            continue
        own, problem = days(station, outcome.trace, number), None
        most = max(own, key=lambda day: day.pumped_m3)
        detail = f"at most {volume(station, most.pumped_m3)} in a day, of {volume(station, zone.daily_volume)}"
        if over := sum(day.pumped_m3 > zone.daily_volume for day in own):
            detail += f"; OVER on {counted(over, 'day')}"
            problem = (
                f"The pumps{_of(station, number)} pass their daily volume, most on {_when(station, most.second)[:10]}. "
                "A low tank is always pumped: see whether station.daily_volume covers the demand."
            )
        yield Check(f"daily_volume{_of(station, number)}", "Licence", _named(station, number, detail), problem)


def _reserve(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for number, zone in enumerate(station.zones):
        if not zone.tank.reserve_hours:
            continue
        (share, second), problem = reserve_kept(station, outcome.trace, number), None
        detail = f"at least {min(share, 1):.0%} of the demand of the next {zone.tank.reserve_hours:g} h was in store"
        if share < 1 - _FORECAST_ERROR:
            detail += "; NOT kept"
            problem = (
                f"{_tank(station, number)} does not keep its reserve, least around {_when(station, second)}. "
                "See whether the band can hold tank.reserve_hours of demand, or raise control.margin."
            )
        yield Check(f"reserve_hours{_of(station, number)}", "Reserve", _named(station, number, detail), problem)


def _turnover(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    for number, zone in enumerate(station.zones):
        if (wanted := zone.tank.turnover_level) is None:
            continue
        whole, problem = [day for day in days(station, outcome.trace, number) if day.whole], None
        missed = [day for day in whole if day.min_level > wanted + tolerance(zone.tank)]
        detail = f"below {level(station, wanted)} on {len(whole) - len(missed)} of {counted(len(whole), 'whole day')}"
        if missed:
            problem = (
                f"{_tank(station, number)} stays above its turnover level, first on "
                f"{_when(station, missed[0].second)[:10]}. See whether a day's demand can draw it down so far, past "
                "any target or reserve, or raise tank.turnover_level."
            )
        yield Check(f"turnover{_of(station, number)}", "Turnover", _named(station, number, detail), problem)


def _protection(station: Station, outcome: Outcome, baseline: Outcome | None) -> Iterator[Check]:
    if not station.control.drives:
        return
    if not outcome.violation_count:
        yield Check("protection", "Protection", "no rule broken")
        return
    clock, first = Clock(station), outcome.violations[:_RULES_SHOWN]
    lines = [f"BROKEN {counted(outcome.violation_count, 'time')}"]
    lines += [f"{clock.moment(each.second):%Y-%m-%d %H:%M:%S} {each.rule}: {each.detail}" for each in first]
    yield Check("protection", "Protection", "\n".join(lines), f"A protection rule was broken. {DO_NOT_USE}")


_CHECKS: tuple[Callable[[Station, Outcome, Outcome | None], Iterator[Check]], ...] = (
    _band,
    _floating,
    _supply,
    _other_tanks,
    _pressure,
    _overflow,
    _targets,
    _daily_volume,
    _reserve,
    _turnover,
    _protection,
)


def _of(station: Station, number: int) -> str:
    return f" of {station.zones[number].name}" if len(station.zones) > 1 else ""


def _named(station: Station, number: int, text: str) -> str:
    return f"{station.zones[number].name}: {text}" if len(station.zones) > 1 else text


def _tank(station: Station, number: int) -> str:
    return f"The tank {station.zones[number].name}" if len(station.zones) > 1 else "The tank"


def _when(station: Station, second: float) -> str:
    return f"{Clock(station).moment(int(second)):%Y-%m-%d %H:%M}"


def _onset(station: Station, outcome: Outcome, total: Floats) -> str:
    """When a running total has first grown."""
    return _when(station, outcome.trace.seconds[numpy.argmax(total > 0)])
