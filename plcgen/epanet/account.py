"""Meters a whole network while it runs: every pump's energy and cost, the tanks, the supply and the pressures."""

import heapq
import math
from collections.abc import Collection, Mapping
from ctypes import byref, c_double

from plcgen.durations import HOUR
from plcgen.epanet.codes import LinkValue, NodeKind, NodeValue
from plcgen.epanet.meters import NetworkMeters, PumpMeter, TankMeter
from plcgen.epanet.model import Network

AT_LIMIT = 2e-4  # m; just over the tolerance within which EPANET takes a tank for empty or full.
WATCHED = 4  # Customers whose pressure is read in every step. All are read when a pump switches or demand changes.
# Plain integers, which ctypes takes faster than members of an enum.
POWER, HEAD, DEMAND = map(int, (LinkValue.POWER, NodeValue.HEAD, NodeValue.DEMAND))


def spill(network: Network, tank: int, level_before: float, seconds: int) -> float:
    """The m3 that a tank has spilled in the step that left it full."""
    shape, inflow = network.tanks[tank], network.inflow(tank) / HOUR
    room = shape.volume(shape.top) - shape.volume(level_before)
    # EPANET rounds the filling to a second, and may shut an inlet one step late.
    spills = inflow * (seconds - 1) > room and network.number("getnodevalue", tank, NodeValue.CAN_OVERFLOW)
    return inflow * seconds - room if spills else 0.0


class Account:
    """`levels` has the tanks to meter, with their initial levels. Build it before any demand is replaced."""

    def __init__(
        self, network: Network, levels: Mapping[int, float], own_tariff: Collection[int], pressures: bool
    ) -> None:
        self._network = network
        self.pumps = {pump: PumpMeter(network.links[pump].name) for pump in network.pumps}
        self.tanks = {
            tank: TankMeter(network.nodes[tank].name, network.tanks[tank].curve, level, network.tanks[tank].floor)
            for tank, level in levels.items()
        }
        self.meters = NetworkMeters([], [])
        self._prices = {pump: network.prices(pump) for pump in own_tariff}
        kinds = {index: node.kind for index, node in network.nodes.items()}
        demands = {node: network.base_demands(node) for node, kind in kinds.items() if kind is NodeKind.JUNCTION}
        self._sources = [node for node, kind in kinds.items() if kind is NodeKind.RESERVOIR]
        self._sources += [node for node, bases in demands.items() if sum(bases) < 0]
        self._customers = [
            (node, network.number("getnodevalue", node, NodeValue.ELEVATION), network.nodes[node].name)
            for node, bases in demands.items()
            if pressures and sum(bases) > 0
        ]
        self._watched = self._customers
        self._supply = 0.0
        self._value = c_double()
        self._value_ref = byref(self._value)

    def enter_period(self, period: int) -> None:
        for pump, prices in self._prices.items():
            self.pumps[pump].own_price = prices[period % len(prices)]
        self._watched = self._customers

    def read_solution(self) -> None:
        library, handle, value, value_ref = self._network.library, self._network.handle, self._value, self._value_ref
        for pump, meter in self.pumps.items():
            library.EN_getlinkvalue(handle, pump, POWER, value_ref)
            if (value.value > 0) != (meter.power > 0):
                meter.starts += value.value > 0
                self._watched = self._customers
            meter.power = value.value
        self._supply = 0.0
        for source in self._sources:
            library.EN_getnodevalue(handle, source, DEMAND, value_ref)
            self._supply -= value.value
        if self._customers:
            self._read_pressures()

    def _read_pressures(self) -> None:
        network, value, meters = self._network, self._value, self.meters
        read, least, pressures = network.library.EN_getnodevalue, meters.least_pressures, []
        for node, elevation, name in self._watched:
            read(network.handle, node, HEAD, self._value_ref)
            pressures.append(pressure := (value.value - elevation) * network.m_per_length)
            if pressure < least.get(name, math.inf):
                least[name] = pressure
        meters.recent_pressure = min(meters.recent_pressure, min(pressures))
        if len(pressures) > WATCHED:
            lowest = heapq.nsmallest(WATCHED, zip(pressures, self._watched, strict=True))
            self._watched = [customer for _, customer in lowest]

    def pass_time(self, seconds: int, price: float) -> bool:
        """After a step on the last solution. Tells whether a tank has reached its top, or moved at its floor."""
        network, hours, at_limit = self._network, seconds / HOUR, False
        for pump in self.pumps.values():
            if pump.power:
                pump.seconds += seconds
                pump.energy_kwh += pump.power * hours
                pump.cost += pump.power * hours * (price if pump.own_price is None else pump.own_price)
        self.meters.supplied_m3 += self._supply * network.m3h_per_flow * hours
        for node, tank in self.tanks.items():
            shape, before = network.tanks[node], tank.level
            network.library.EN_getnodevalue(network.handle, node, HEAD, self._value_ref)
            tank.read(self._value.value * network.m_per_length - shape.elevation)
            empty, full = shape.floor + AT_LIMIT, shape.top - AT_LIMIT
            if before <= empty:
                tank.empty_seconds += seconds
            if tank.level >= full:
                tank.spilled_m3 += spill(network, node, before, seconds)
            if tank.level != before and (min(before, tank.level) <= empty or tank.level >= full):
                at_limit = True
        return at_limit
