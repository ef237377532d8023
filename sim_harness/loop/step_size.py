"""How long the plant may run between two scans of an idle controller."""

import itertools

from plcgen.durations import HOUR
from plcgen.epanet import tank_demand
from plcgen.station.model import Station, Tank
from sim_harness.plants.pumps import flow_of, pump_ranges
from sim_harness.plants.scenario import Interval

LONGEST_STEP = 60
_SHARE_OF_BAND = 0.004  # The most that a level moves in one step.


def _least_area(tank: Tank) -> float:
    """Within the band; this is where the level moves fastest."""
    return min(
        (upper_volume - lower_volume) / (upper - lower)
        for (lower, lower_volume), (upper, upper_volume) in itertools.pairwise(tank.curve)
        if upper > tank.min_level and lower < tank.max_level
    )


class StepSize:
    def __init__(self, station: Station, longest: int = LONGEST_STEP) -> None:
        self._zones = station.zones
        self._ranges = pump_ranges(station)
        self._longest = longest
        tanks = [zone.tank for zone in station.zones]
        share = _SHARE_OF_BAND * (2 if longest > LONGEST_STEP else 1)
        self._volumes = [share * (tank.max_level - tank.min_level) * _least_area(tank) for tank in tanks]
        self._peaks = [0.0 if zone.demand else max(tank_demand(station, z)) for z, zone in enumerate(station.zones)]
        self._flows: dict[tuple[float, ...], list[tuple[float, float]]] = {}

    def seconds(self, speeds: tuple[float, ...], interval: Interval) -> int:
        """The step for these speeds and this interval's demand."""
        if speeds not in self._flows:
            self._flows[speeds] = self._in_and_out(speeds)
        longest = self._longest
        for zone, (inflow, drawn) in enumerate(self._flows[speeds]):
            demand = interval.demands[zone]
            least = drawn + (demand or 0.0) * interval.factors[zone]
            rate = max(inflow - least, least + self._peaks[zone] * interval.factors[zone])  # Filling, or pumps failing.
            if rate * longest > self._volumes[zone] * HOUR:
                longest = int(self._volumes[zone] * HOUR / rate)
        return max(1, longest)

    def _in_and_out(self, speeds: tuple[float, ...]) -> list[tuple[float, float]]:
        """What each zone's pumps bring, and what other zones' pumps draw from its tank."""
        pairs = zip(self._zones, self._ranges, strict=True)
        flows = [flow_of(zone, speeds[pumps.start : pumps.stop]) for zone, pumps in pairs]
        return [
            (inflow, sum(flow for flow, zone in zip(flows, self._zones, strict=True) if zone.source == number))
            for number, inflow in enumerate(flows)
        ]
