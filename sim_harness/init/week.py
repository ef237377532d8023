"""What a week in EPANET shows: under the untouched file's own controls, or on plain triggers."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from plcgen.durations import HOUR, WEEK, WEEK_HOURS
from plcgen.epanet.account import AT_LIMIT
from plcgen.epanet.meters import PumpMeter
from plcgen.epanet.model import Network
from plcgen.epanet.run import NetworkRun, Site
from plcgen.epanet.triggers import Operation, TriggerRun, from_monday

STEP = 300  # Seconds. EPANET cuts it short where a control acts.
SETTLING_HOURS = 24
RESPONSE_HOURS = 6
ALIKE = 0.005  # Of a week's energy.


class Reach(NamedTuple):
    """The levels of one tank."""

    low: float
    settled_low: float  # After the first day.
    high: float


@dataclass(frozen=True)
class Week:
    reaches: dict[int, Reach]  # Of every tank.
    pumps: dict[int, PumpMeter]
    energy_kwh: list[float]  # Of the sites' pumps so far, at the end of each hour.
    demands: list[tuple[float, ...]]  # Of each site from Monday 00:00, if it ran on triggers.
    least_pressure: float  # Likewise, of any customer, m.

    @property
    def network_kwh(self) -> float:
        return sum(pump.energy_kwh for pump in self.pumps.values())

    def running_share(self, pump: int) -> float:
        return self.pumps[pump].seconds / WEEK

    def empties(self, tank: int, floor: float, kept_in: "Week") -> bool:
        """Whether the tank runs empty only in this week. One that starts empty has a day to fill."""
        ours, theirs = self.reaches[tank], kept_in.reaches[tank]
        return any(one <= floor + AT_LIMIT < other for one, other in zip(ours[:2], theirs[:2], strict=True))

    def pumps_like(self, other: "Week") -> bool:
        """Whether both have taken the same energy at every hour, so that they cost the same on any tariff."""
        pairs = zip(self.energy_kwh, other.energy_kwh, strict=True)
        return all(abs(ours - theirs) <= ALIKE * other.energy_kwh[-1] for ours, theirs in pairs)


def untouched_week(path: Path, sites: Sequence[Site], start: datetime) -> Week:
    with closing(Network(path)) as network:
        run = NetworkRun(network, sites, start, own_controls=True)
        speeds, demands, factors = [0.0] * len(run.running), [None] * len(sites), [1.0] * len(sites)

        def pass_hour() -> list[float]:
            for _ in range(HOUR // STEP):
                run.advance(STEP, speeds, demands, factors)
            return []

        return _watched(run, sites, pass_hour, start)


def trigger_week(path: Path, operations: Sequence[Operation], start: datetime) -> Week:
    with closing(Network(path)) as network:
        triggers = TriggerRun(network, operations, start, pressures=True)
        return _watched(triggers.run, [each.site for each in operations], triggers.pass_hour, start)


def _watched(run: NetworkRun, sites: Sequence[Site], pass_hour: Callable[[], list[float]], start: datetime) -> Week:
    def lows_since_last_asked() -> dict[int, float]:
        lows = {node: tank.min_level for node, tank in run.account.tanks.items()}
        lows |= {site.tank: low for site, low in zip(sites, run.min_levels, strict=True)}
        run.min_levels[:] = run.levels
        for tank in run.account.tanks.values():
            tank.min_level = tank.level
        return lows

    demands, energy, early = [], [], {}
    for hour in range(WEEK_HOURS):
        if hour == SETTLING_HOURS:
            early = lows_since_last_asked()
        demands.append(pass_hour())
        energy.append(run.energy_kwh)
    highs = {node: tank.max_level for node, tank in run.account.tanks.items()}
    highs |= {site.tank: high for site, high in zip(sites, run.max_levels, strict=True)}
    reaches = {node: Reach(min(early[node], low), low, highs[node]) for node, low in lows_since_last_asked().items()}
    pressure = min(run.account.meters.least_pressures.values(), default=0.0)
    return Week(reaches, run.account.pumps, energy, from_monday(demands, start), pressure)


def shares_after_hours(path: Path, operations: Sequence[Operation], zone: int, start: datetime) -> dict[int, float]:
    """The share of a zone's pumped water that each tank ends up with, also one that gets it through the first."""
    stored, pumped = [], []
    for level in (-math.inf, math.inf):  # Never on, and always on.
        forced = replace(operations[zone], triggers=((level, level),) * len(operations[zone].triggers))
        with closing(Network(path)) as network:
            triggers = TriggerRun(network, [*operations[:zone], forced, *operations[zone + 1 :]], start)
            for _ in range(RESPONSE_HOURS):
                triggers.pass_hour()
            stored.append({node: tank.volume(network.level(node)) for node, tank in network.tanks.items()})
            pumped.append(triggers.run.pumped_m3[zone])
    return {tank: (stored[1][tank] - stored[0][tank]) / max(pumped[1] - pumped[0], 1e-6) for tank in stored[0]}
