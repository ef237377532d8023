"""Runs a network on plain level triggers, to learn what drains its tanks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from plcgen.durations import HOUR, WEEK_HOURS
from plcgen.epanet.clock import second_of_week
from plcgen.epanet.model import Network
from plcgen.epanet.run import NetworkRun, Site

SHORTEST_STEP = 30  # Seconds. Every step is a multiple of it.
LONGEST_STEP = 900
RESERVE = 0.05  # The share of its depth below which a tank is topped up, by as much again.


@dataclass(frozen=True)
class Operation:
    """How a site is run."""

    site: Site
    triggers: tuple[tuple[float, float], ...]  # For each pump, the levels at which it starts and stops.
    source: int | None = None  # The site whose tank the pumps draw from.
    hourly_demand: Sequence[float] | None = None  # From Monday 00:00, where the site's demand is given.
    # What each set of running pumps, by their positions, adds to tanks that float together. It replaces their flow.
    gains: tuple[tuple[tuple[int, ...], float], ...] = ()


class TriggerRun:
    """Tops up a tank that nearly runs dry, since an empty one would hide its demand."""

    def __init__(
        self, network: Network, operations: Sequence[Operation], start: datetime, *, pressures: bool = False
    ) -> None:
        start = start.replace(minute=0, second=0, microsecond=0, tzinfo=UTC)  # A typical week has no clock change.
        self.run = NetworkRun(network, [operation.site for operation in operations], start, pressures=pressures)
        self._hour = second_of_week(start) // HOUR  # Of the week.
        self._operations = operations
        self._tanks = [network.tanks[operation.site.tank] for operation in operations]
        self._speeds = [[0.0] * len(operation.triggers) for operation in operations]
        self._rates = [0.0] * len(operations)  # m/s that each level rose in the last step.
        self._gains = [dict(operation.gains) for operation in operations]

    @property
    def speeds(self) -> list[float]:
        return [speed for speeds in self._speeds for speed in speeds]

    def pass_hour(self) -> list[float]:
        """Run an hour, and give each tank's demand in it, without what the other sites pumped out."""
        run, operations = self.run, self._operations
        demands = [each.hourly_demand[self._hour] if each.hourly_demand else None for each in operations]
        used = [0.0] * len(operations)
        left = HOUR
        while left:
            # Demand changes on the hour and flow with a switch, and then the last rate says nothing.
            step = SHORTEST_STEP if self._switch() or left == HOUR else min(self._until_trigger(), left)
            left -= step
            levels, pumped = list(run.levels), list(run.pumped_m3)
            received = [self._received(zone) for zone in range(len(operations))]
            run.advance(step, self.speeds, demands, [1.0] * len(operations))
            for zone, operation in enumerate(operations):
                delivered = run.pumped_m3[zone] - pumped[zone]
                gain = self._gains[zone].get(tuple(pump for pump, speed in enumerate(self._speeds[zone]) if speed))
                used[zone] += (
                    (delivered if gain is None else gain * step / HOUR) - self._received(zone) + received[zone]
                )
                if operation.source is not None:
                    used[operation.source] -= delivered
                self._rates[zone] = (run.levels[zone] - levels[zone]) / step
        self._hour = (self._hour + 1) % WEEK_HOURS
        return used

    def _received(self, zone: int) -> float:
        """What the zone's tanks hold and have spilled, give or take a constant."""
        run = self.run
        floating = sum(tank.stored_m3 + tank.spilled_m3 for tank in run.floating[zone])
        return self._tanks[zone].volume(run.levels[zone]) + run.spilled_m3[zone] + floating

    def _switch(self) -> bool:
        before = self.speeds
        for zone, (operation, tank) in enumerate(zip(self._operations, self._tanks, strict=True)):
            level, reserve = self.run.levels[zone], RESERVE * (tank.top - tank.floor)
            nearly_dry = level < tank.floor + reserve
            for pump, (on_level, off_level) in enumerate(operation.triggers):
                if level <= on_level or nearly_dry:
                    self._speeds[zone][pump] = 1.0
                elif level >= min(off_level, tank.top - 1e-6):
                    self._speeds[zone][pump] = 0.0
            if nearly_dry:
                self.run.set_level(zone, tank.floor + 2 * reserve)
        return self.speeds != before

    def _until_trigger(self) -> int:
        soonest = float(LONGEST_STEP)
        for operation, tank, level, rate in zip(
            self._operations, self._tanks, self.run.levels, self._rates, strict=True
        ):
            marks = [tank.floor, *(mark for trigger in operation.triggers for mark in trigger)]
            soonest = min([soonest, *((mark - level) / rate for mark in marks if (mark - level) * rate > 0)])
        return max(int(soonest // SHORTEST_STEP), 1) * SHORTEST_STEP


def from_monday(hours: Sequence[Sequence[float]], start: datetime) -> list[tuple[float, ...]]:
    """Each tank's demand as 168 hourly flows from Monday 00:00, given what `pass_hour` gave for a week from `start`."""
    first = second_of_week(start) // HOUR
    return [_rounded(week) for week in zip(*hours[-first:], *hours[:-first], strict=True)]


def _rounded(week: Sequence[float]) -> tuple[float, ...]:
    """To four digits of the peak, so that the solver's last digits, which vary by platform, reach no PLC code."""
    exponent = int(f"{max(map(abs, week)):e}".partition("e")[2])
    return tuple(round(flow, min(3 - exponent, 6)) + 0.0 for flow in week)
