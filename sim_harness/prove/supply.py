"""The claims that the water keeps flowing."""

from collections.abc import Iterator

from plcgen.control import signals
from plcgen.control.controller import Controller
from plcgen.control.guard.guard import CLOCK_WAIT_MS
from plcgen.control.guard.level_control import DRY_RUN_HOLD_S, FLOAT_HOLD_S
from plcgen.station.model import State, Station, Zone
from plcgen.station.words import counted
from sim_harness.prove import reals
from sim_harness.prove.claim import Claim, Counts, Demand, Moment, View
from sim_harness.prove.protection import above_empty, is_in_hand, is_off
from sim_harness.prove.terms import (
    Value,
    all_of,
    any_of,
    at_most,
    below,
    choose,
    equal,
    implies,
    least,
    minus,
    negated,
    plus,
    times,
    within,
)

_SHORTEST_WAIT_MS = 10  # That a scan counts for while the guard waits for the clock.
_LOADING_SCANS = 3


class StartUp(Claim):
    name = "start-up"
    _SCANS = CLOCK_WAIT_MS // _SHORTEST_WAIT_MS + _LOADING_SCANS + 2
    text = f"After a restart the guard is in control within {_SCANS} scans, with or without a clock, and it stays so."

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self.counters = {"scans": self._SCANS}

    def judge(self, scan: Moment, counts: dict[str, Value]) -> Iterator[Demand]:
        counts["scans"] = choose(scan.after.is_active, self._SCANS, least(plus(counts["scans"], 1), self._SCANS))
        is_due = equal(counts["scans"], self._SCANS)
        yield Demand("the start-up is over", is_due, scan.after.is_active, "The guard shows no active mode.")

    def lemmas(self, state: View, counts: Counts) -> Iterator[Value]:
        scans, started, recalled = counts["scans"], state("guard.started"), state("guard.recalled")
        waited = times(_SHORTEST_WAIT_MS, minus(scans, _LOADING_SCANS))
        yield any_of(recalled, all_of(at_most(waited, state("guard.waited_ms")), below(scans, self._SCANS - 1)))
        yield any_of(started, below(scans, self._SCANS))
        yield all_of(equal(state.is_active, started), implies(started, recalled))
        yield equal(state("active_mode"), state("guard.active_mode"))
        # From then on, every block holds the same commands.
        for tank, (_, pumps) in self.tanks:
            for own, pump in enumerate(pumps):
                yield equal(state("pump_command", pump), state("guard.pump_command", pump))
                yield equal(state("pump_command", pump), state.flags("guard.pumps.command", tank)[own])
                yield equal(state("pump_command", pump), state.flags(f"guard.reports_{tank + 1}.command")[own])


class LowTank(Claim):
    """For each tank it counts how long its pumps have been left alone, and then the scans without a command."""

    name = "low-tank"

    def __init__(self, station: Station, controller: Controller) -> None:
        super().__init__(station)
        timers, guard = station.protection, controller.guard
        has_float = any(zone.sensors.high_float is not None for zone in station.zones)
        self._calm_ms = 1000 * max(timers.stagger_seconds, timers.feedback_seconds)
        self._idle_ms = 1000 * max(
            timers.min_rest_seconds, timers.stagger_seconds, DRY_RUN_HOLD_S, FLOAT_HOLD_S * has_float
        )
        self._scans = [2 if each.selector.waited is None else each.selector.PATIENCE + 1 for each in guard.tanks]
        self._has_cap = [each.max_power is not None for each in guard.tanks]
        self._lacks_supply = [each.no_supply is not None for each in guard.tanks]
        self._several = len(station.zones) > 1
        for tank, _ in self.tanks:
            self.counters |= {f"idle_ms[{tank}]": self._idle_ms, f"unserved[{tank}]": self._scans[tank]}
            self.counters[f"at_floor[{tank}]"] = None
            if _has_both_floats(station.zones[tank]):
                self.counters[f"float_stuck[{tank}]"] = None
        if self._several:
            self.counters["calm_ms"] = self._calm_ms
            self.counters |= {f"{flag}[{pump}]": None for flag in ("on", "silent") for pump in range(len(self.names))}
        self.text, self.assumptions = self._wording(has_float), tuple(self._assumed())

    def _wording(self, has_high_float: bool) -> str:
        stops = "shadow mode, dry run or high float" if has_high_float else "shadow mode or dry run"
        floats = "its low float is on, " * any(zone.sensors.low_float is not None for zone in self.station.zones)
        return (
            f"A tank that reads low gets a pump within {counted(max(self._scans), 'scan')}, at the latest once it has "
            f"been {counted(self._idle_ms / 1000, 'second')} without a pump, in auto or in hand, and without {stops}. "
            f"A pump whose run feedback has failed will do. A tank reads low if {floats}the level used is at or under "
            "the band's bottom and the reading is not above its top, or the reading has stood at the bottom of the "
            "transmitter's range ever since it was believed there."
        )

    def _assumed(self) -> Iterator[str]:
        yield "The mode is neither off nor shadow. All pumps of some row of the states table are in auto."
        yield "None of the tank's pumps has used up its starts."
        if self.station.protection.on_level_loss == "stop":
            yield "The level is usable or the low float is on, since on_level_loss is stop."
        if any(map(_has_both_floats, self.station.zones)):
            yield "A low float that was on together with the high float does not count until it has cleared."
        if any(self._lacks_supply):
            yield "The hour is not rationed, and a tank that the pumps draw from is not low itself."
        if any(self._has_cap):
            yield "The power cap, less what other tanks take, leaves room for each of the tank's smallest states."
        if self._several:
            yield f"No other pump has started or lost its run feedback for {counted(self._calm_ms / 1000, 'second')}."

    def judge(self, scan: Moment, counts: dict[str, Value]) -> Iterator[Demand]:
        is_calm = self._count_calm(scan, counts) if self._several else True
        for tank, (zone, pumps) in self.tanks:
            is_rested = self._count_idle(scan, counts, tank)
            reads_low = self._reads_low(scan, counts, tank)
            others_start = any_of(*(scan.starts(pump) for pump in range(len(self.names)) if pump not in pumps))
            may_run = all_of(is_rested, is_calm, negated(others_start), self._may_run(scan, tank))
            is_served = any_of(*(scan.after("pump_command", pump) for pump in pumps))
            name = f"unserved[{tank}]"
            is_unserved = all_of(any_of(*reads_low.values()), may_run, negated(is_served))
            counts[name] = choose(is_unserved, least(plus(counts[name], 1), self._scans[tank]), 0)
            for cause, is_low in reads_low.items():
                failure = f"{zone.name} {cause}, a pump may run, and none is commanded."
                in_time = below(counts[name], self._scans[tank])
                yield Demand(f"{zone.name} {cause} while a pump may run", all_of(is_low, may_run), in_time, failure)

    def _reads_low(self, scan: Moment, counts: dict[str, Value], tank: int) -> dict[str, Value]:
        zone = self.station.zones[tank]
        reading, used = scan.before("level", tank), scan.after("level_used", tank)
        bottom = reals.rank(zone.sensors.level_range[0])
        floor = above_empty(zone, 0.009)
        is_usable = scan.after(f"guard.reports_{tank + 1}.usable")
        is_believed = all_of(scan.after.is_active, is_usable, reals.compare("<=", used, floor))
        at_floor = all_of(
            at_most(bottom, reading), at_most(reading, floor), any_of(counts[f"at_floor[{tank}]"], is_believed)
        )
        counts[f"at_floor[{tank}]"] = at_floor
        is_under = all_of(
            negated(reals.compare(">", used, scan.after("min_level", tank))),
            negated(reals.compare(">=", reading, scan.after("max_level", tank))),
            any_of(is_usable, self.station.protection.on_level_loss != "stop"),
        )
        causes = {"is at the bottom of its band": is_under, "reads empty": at_floor}
        if zone.sensors.low_float is not None:
            is_on = scan.before("low_float", tank)
            is_stuck: Value = False
            if _has_both_floats(zone):
                name = f"float_stuck[{tank}]"
                is_stuck = counts[name] = all_of(is_on, any_of(counts[name], scan.before("high_float", tank)))
            causes["is below its low float"] = all_of(is_on, negated(is_stuck))
        return causes

    def _count_idle(self, scan: Moment, counts: dict[str, Value], tank: int) -> Value:
        _, (zone, pumps) = self.tanks[tank]
        events = [
            negated(scan.after.is_active),
            self._is_driven(scan),
            scan.before("dry_run", tank),
            *(self._is_on(scan, pump) for pump in pumps),
        ]
        events += [scan.before("high_float", tank)] if zone.sensors.high_float is not None else []
        name = f"idle_ms[{tank}]"
        counts[name] = choose(any_of(*events), 0, least(plus(counts[name], scan.ms), self._idle_ms))
        return equal(counts[name], self._idle_ms)

    def _count_calm(self, scan: Moment, counts: dict[str, Value]) -> Value:
        events = [negated(scan.after.is_active)]
        for pump in range(len(self.names)):
            is_on = all_of(scan.after.is_active, self._is_on(scan, pump))
            is_silent = all_of(
                is_on, bool(self.station.protection.feedback_seconds), negated(scan.before("pump_running", pump))
            )
            for name, now in ((f"on[{pump}]", is_on), (f"silent[{pump}]", is_silent)):
                events.append(all_of(now, negated(counts[name])))
                counts[name] = now
        counts["calm_ms"] = choose(any_of(*events), 0, least(plus(counts["calm_ms"], scan.ms), self._calm_ms))
        return equal(counts["calm_ms"], self._calm_ms)

    def _is_on(self, scan: Moment, pump: int) -> Value:
        has_feedback, is_driven = self.station.protection.feedback_seconds > 0, self._is_driven(scan)
        by_others = all_of(has_feedback, is_driven, scan.before("pump_running", pump))
        return any_of(scan.before("pump_command", pump), is_in_hand(self.station, scan, pump), by_others)

    def _is_driven(self, scan: Moment) -> Value:
        return any_of(scan.before.is_shadow, scan.after.is_shadow)

    def _may_run(self, scan: Moment, tank: int) -> Value:
        _, (zone, pumps) = self.tanks[tank]
        rows = (all_of(*(scan.is_in(pumps[own], signals.PUMP_AUTO) for own in each.pumps)) for each in zone.states[1:])
        bars = [is_off(self.station, scan), *scan.after.flags("guard.pumps.capped", tank)]
        if self._lacks_supply[tank]:
            bars.append(scan.after(f"guard.tanks_{tank + 1}.no_supply"))
        if self._has_cap[tank]:
            needed = reals.rank(max(each.power for each in _smallest(zone)))
            bars.append(reals.compare("<", scan.after(f"guard.tanks_{tank + 1}.max_power"), needed))
        return all_of(any_of(*rows), negated(any_of(*bars)))

    def lemmas(self, state: View, counts: Counts) -> Iterator[Value]:
        for tank, (zone, pumps) in self.tanks:
            idle, number = counts[f"idle_ms[{tank}]"], tank + 1
            is_idle = below(0, idle)
            yield implies(is_idle, state.is_active)
            for pump in pumps:
                is_timed = at_most(idle, state("guard.pumps.steady_ms", pump))
                yield implies(is_idle, all_of(negated(state("retained.pumps.is_on", pump)), is_timed))
            holds = {"dry_run_s": DRY_RUN_HOLD_S} | (
                {} if zone.sensors.high_float is None else {"high_float_s": FLOAT_HOLD_S}
            )
            for name, seconds in holds.items():
                left = state(f"guard.tanks_{number}.control.{name}")
                left_ms = minus(times(1000, left), state("guard.time_base.spare_ms"))
                yield implies(below(0, left), at_most(plus(left_ms, idle), 1000 * seconds))
            yield implies(
                counts[f"at_floor[{tank}]"], all_of(state.is_active, state(f"guard.tanks_{number}.monitor.empty"))
            )
            yield implies(counts[f"at_floor[{tank}]"], state(f"guard.tanks_{number}.monitor.started"))
            yield at_most(0, state(f"guard.tanks_{number}.monitor.noise"))
            yield within(state(f"guard.tanks_{number}.monitor.offset"), 0, reals.INFINITY - 1)
            yield negated(reals.is_nan(state(f"guard.reports_{number}.min_level")))
            if _has_both_floats(zone):
                is_stuck = state(f"guard.tanks_{number}.float_stuck")
                yield implies(is_stuck, all_of(state.is_active, counts[f"float_stuck[{tank}]"]))
            unserved = counts[f"unserved[{tank}]"]
            if self._scans[tank] > 2:
                yield at_most(unserved, plus(state(f"guard.tanks_{number}.selector.waited"), 1))
            yield implies(below(0, unserved), equal(state(f"guard.reports_{number}.state"), 0))
        yield from self._calm_lemmas(state, counts)

    def _calm_lemmas(self, state: View, counts: Counts) -> Iterator[Value]:
        calm = counts["calm_ms" if self._several else "idle_ms[0]"]
        yield at_most(calm, state("guard.pumps.since_start_ms"))
        for pump in range(len(self.names)) if self._several else ():
            is_on = counts[f"on[{pump}]"]
            yield equal(is_on, all_of(state.is_active, state("retained.pumps.is_on", pump)))
            yield implies(is_on, at_most(calm, state("guard.pumps.steady_ms", pump)))
            yield implies(counts[f"silent[{pump}]"], is_on)
            if self.station.protection.feedback_seconds:
                yield implies(counts[f"silent[{pump}]"], at_most(calm, state("guard.pumps.discrepancy_ms", pump)))


def _has_both_floats(zone: Zone) -> bool:
    return zone.sensors.low_float is not None and zone.sensors.high_float is not None


def _smallest(zone: Zone) -> Iterator[State]:
    """The states that no other undercuts with the same pumps or fewer."""
    for state in zone.states[1:]:
        if not any({*other.pumps} <= {*state.pumps} and other.power < state.power for other in zone.states[1:]):
            yield state
