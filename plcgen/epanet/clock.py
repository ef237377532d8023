"""Keeps a network's time in step with the station's local time.

The file's first day is a Monday. Controls that count hours from the start of a run begin again after the file's
duration, from the links' initial status, so that a long run is operated like the period that the file describes.
"""

from ctypes import byref, c_long
from datetime import UTC, datetime, timedelta

from plcgen.durations import DAY, HOUR, WEEK
from plcgen.epanet.codes import ControlKind, RuleObject, RuleVariable, Time
from plcgen.epanet.controls import Rule, initial_command, read_controls, read_rules
from plcgen.epanet.model import Network

FOR_EVER = 2**30  # Seconds; a C long has 32 bits on Windows.


def second_of_week(moment: datetime) -> int:
    return moment.weekday() * DAY + moment.hour * HOUR + moment.minute * 60 + moment.second


class Clock:
    def __init__(self, network: Network, start: datetime) -> None:
        self._network = network
        self._start = start
        self._clock_start = network.time(Time.CLOCK_START)
        self._pattern_start = network.time(Time.PATTERN_START)
        self._pattern_step = network.time(Time.PATTERN_STEP)
        self._offset = (second_of_week(start) - self._clock_start) % WEEK
        self._read_schedule()
        self._lead = 0  # The network's time less the seconds elapsed.
        self.period = 0  # Of the patterns.
        network.set_time(Time.DURATION, FOR_EVER)
        network.set_time(Time.REPORT_STEP, FOR_EVER)  # EPANET would cut a step short at each report.

    @property
    def has_timers(self) -> bool:
        return bool(self._control_times)

    def local_time(self, elapsed: int) -> datetime:
        return (self._start.astimezone(UTC) + timedelta(seconds=elapsed)).astimezone(self._start.tzinfo)

    def synchronise(self, elapsed: int) -> int:
        """Set the network's time, and give the elapsed seconds at which to call again. It may change the step."""
        wall_time = self.local_time(elapsed).replace(tzinfo=None) - self._start.replace(tzinfo=None)
        now = self._offset + round(wall_time.total_seconds())
        reached = elapsed + self._lead
        if now != reached or now % self._cycle == 0:
            self._catch_up(reached, now)
        self._lead = now - elapsed
        # EPANET itself overruns the end of a pattern's period whenever the patterns do not start at 0.
        self.period, into_period = divmod(now + self._pattern_start, self._pattern_step)
        to_next_hour = HOUR - (now + self._clock_start) % HOUR
        return elapsed + min(self._pattern_step - into_period, to_next_hour, self._cycle - now % self._cycle)

    def _catch_up(self, reached: int, now: int) -> None:
        """Fire the timed controls and rules that a jump passes over."""
        for cycle_start in range(max(reached - 1, 0) // self._cycle * self._cycle, now + 1, self._cycle):
            if cycle_start >= max(reached, 1):
                for link, command in self._timed_links.items():
                    self._network.call("setlinkvalue", link, *command)
            for timer in sorted(self._control_times | self._rule_times):
                if timer in self._rule_times and reached < cycle_start + timer <= now:
                    self._fire_rules(cycle_start, timer)
                if timer in self._control_times and reached <= cycle_start + timer <= now:
                    self._set(cycle_start, timer)
                    self._network.solve()
        self._set(now - now % self._cycle, now % self._cycle)

    def _fire_rules(self, cycle_start: int, timer: int) -> None:
        """EPANET looks at rules only while time passes, so let a moment pass, and put the water back."""
        network = self._network
        levels = {tank: network.level(tank) for tank in network.tanks}
        self._set(cycle_start, timer - 1)
        network.set_time(Time.HYDRAULIC_STEP, 2)
        network.solve()
        network.call("nextH", byref(c_long()))
        for tank, level in levels.items():
            network.set_level(tank, level)

    def _set(self, cycle_start: int, seconds: int) -> None:
        self._network.set_time(Time.PATTERN_START, self._pattern_start + cycle_start)
        self._network.set_time(Time.NOW, seconds)

    def _read_schedule(self) -> None:
        """When controls and rules act by time, the whole days after which they repeat, and the links to reset then."""
        network = self._network
        controls, rules = read_controls(network), read_rules(network)
        self._control_times = {int(each.threshold) for each in controls if each.kind is ControlKind.AT_TIME}
        self._rule_times = {time for rule in rules for time in _times(rule, RuleVariable.TIME)} - {0}
        longest = max(DAY, network.time(Time.DURATION), *self._control_times, *self._rule_times)
        self._cycle = -(-longest // DAY) * DAY
        for control in controls:
            if control.kind is ControlKind.AT_CLOCK_TIME:
                self._control_times.update(range((int(control.threshold) - self._clock_start) % DAY, self._cycle, DAY))
        for time in (time for rule in rules for time in _times(rule, RuleVariable.CLOCK_TIME)):
            self._rule_times.update(range((time - self._clock_start) % DAY or DAY, self._cycle + 1, DAY))
        switched = [(control.link, control.kind is ControlKind.AT_TIME) for control in controls]
        switched += [(action.link, bool(_times(rule, RuleVariable.TIME))) for rule in rules for action in rule.actions]
        timed = {link for link, _ in switched} - {link for link, by_time in switched if not by_time}
        self._timed_links = {link: initial_command(network, link) for link in sorted(timed)}


def _times(rule: Rule, variable: RuleVariable) -> list[int]:
    return [int(each.value) for each in rule.premises if (each.subject, each.variable) == (RuleObject.SYSTEM, variable)]
