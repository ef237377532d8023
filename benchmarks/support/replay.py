"""A plain EPANET loop that meters every pump, tank and customer. It shares no stepping or metering with the plant."""

from contextlib import closing
from ctypes import byref, c_double, c_long
from typing import NamedTuple

import numpy

from plcgen.epanet.codes import LinkValue, NodeKind, NodeValue, Option, Time
from plcgen.epanet.controls import interlocks, take_over
from plcgen.epanet.model import Network
from plcgen.station import timeline

STEP = 120
PRESSURE_EVERY = 900


class Replay(NamedTuple):
    cost: float  # Of all pumps.
    corrected_cost: float  # With stored water at what the pumps that ever stop paid for a m3 that entered the network.
    station_cost: float
    empty_hours: dict
    min_pressure: float


def replay(station, trace=None):
    """The pumps as the trace ran them or, without one, the untouched file. Both start at the file's time 0."""
    with closing(Network(station.simulation.network)) as network:
        end = round(station.simulation.days * 86400)
        network.set_time(Time.DURATION, end)
        network.call("setoption", Option.EXTRA_TRIALS, 10.0)
        switch = _switcher(network, station, trace) if trace else lambda now: end
        network.start_solver()
        return _run(network, station, end, switch)


def _switcher(network, station, trace):
    own = [pump for zone in station.zones for pump in zone.pumps]
    pumps = [network.find_pump(pump.name) for pump in own]
    locks = interlocks(network, pumps)
    take_over(network, [*pumps, *(lock.link for lock in locks)])
    for zone in station.zones:
        for name, tank in [(zone.network_tank, zone.tank), *((each.network_tank, each.tank) for each in zone.floating)]:
            network.set_level(network.find_tank(name), tank.initial_level)
    rows = numpy.flatnonzero(numpy.diff(trace.running, axis=0, prepend=-1).any(axis=1))
    changes = [(int(trace.seconds[row]), trace.running[row].tolist()) for row in reversed(rows)]

    def switch(now):
        """Gives the time of the next change."""
        while changes and changes[-1][0] <= now:
            speeds = dict(zip(pumps, changes.pop()[1], strict=True))
            for (pump, speed), about in zip(speeds.items(), own, strict=True):
                what = LinkValue.SETTING if speed else LinkValue.STATUS
                network.call("setlinkvalue", pump, what, speed * about.network_speed)
            for lock in locks:
                if command := lock.running if any(speeds[pump] for pump in lock.pumps) else lock.stopped:
                    network.call("setlinkvalue", lock.link, *command)
        return changes[-1][0] if changes else now + STEP

    return switch


def _run(network, station, end, switch):
    def heads(nodes):
        for node in nodes:
            network.library.EN_getnodevalue(network.handle, node, int(NodeValue.HEAD), byref(value))
            yield value.value

    junctions = {i: sum(network.base_demands(i)) for i, node in network.nodes.items() if node.kind is NodeKind.JUNCTION}
    customers = [node for node, base in junctions.items() if base > 0]
    sources = [node for node in network.nodes if node not in network.tanks and junctions.get(node, -1) < 0]
    elevations = numpy.array([network.number("getnodevalue", node, NodeValue.ELEVATION) for node in customers])
    own_prices = {pump: network.prices(pump) for pump in map(network.find_pump, station.simulation.own_tariff)}
    tariff, value, taken = timeline.true_price(station), c_double(), c_long()
    held = sum(tank.volume(network.level(node)) for node, tank in network.tanks.items())
    now, costs, supplied, least, empty = 0, 0.0, 0.0, numpy.inf, dict.fromkeys(network.tanks, 0.0)
    stops = numpy.zeros(len(network.pumps), bool)  # One that never does costs the same whatever is stored.
    while now < end:
        network.set_time(Time.HYDRAULIC_STEP, min(STEP - now % STEP, switch(now) - now))
        network.solve()
        if now % PRESSURE_EVERY < STEP or now % STEP:
            least = min(least, (numpy.fromiter(heads(customers), float) - elevations).min() * network.m_per_length)
        period = (now + network.time(Time.PATTERN_START)) // network.time(Time.PATTERN_STEP)
        prices = {pump: own[period % len(own)] for pump, own in own_prices.items()}
        price = float(tariff.at(now))
        powers = numpy.array([network.number("getlinkvalue", pump, LinkValue.POWER) for pump in network.pumps])
        rates, stops = powers * [prices.get(pump, price) for pump in network.pumps], stops | (powers <= 0)
        supply = -sum(map(network.inflow, sources))
        dry = [node for node, tank in network.tanks.items() if network.level(node) <= tank.floor + 2e-4]
        network.call("nextH", byref(taken))
        hours, now = taken.value / 3600, now + (taken.value or end)
        costs, supplied = costs + rates * hours, supplied + supply * hours
        empty |= {node: empty[node] + hours for node in dry}
    gained = sum(tank.volume(network.level(node)) for node, tank in network.tanks.items()) - held
    named = {network.nodes[node].name: hours for node, hours in empty.items()}
    own = {network.find_pump(pump.name) for zone in station.zones for pump in zone.pumps}
    cost, station_cost = float(costs.sum()), float(costs @ [pump in own for pump in network.pumps])
    worth = float(costs @ stops) / supplied if supplied else 0.0
    return Replay(cost, cost - worth * gained, station_cost, named, float(least))
