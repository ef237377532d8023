"""Finds a station's tanks, pumps and demand nodes in its network, and says where the two disagree."""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from plcgen.durations import WEEK_HOURS
from plcgen.epanet.model import Network
from plcgen.epanet.run import Floating, Site
from plcgen.epanet.topology import Topology
from plcgen.epanet.triggers import Operation, TriggerRun, from_monday
from plcgen.errors import InputError
from plcgen.station.model import Station, Tank, Zone
from plcgen.station.shape import volume_on

LEVEL_TOLERANCE = 0.005  # m; station files round their levels.
VOLUME_TOLERANCE = 0.05


def open_network(station: Station) -> Network:
    if station.simulation.network is None:
        raise InputError(f"{station.path}: this needs an EPANET network. Name one in simulation.network.")
    return Network(station.simulation.network)


def locate(station: Station, network: Network) -> list[Site]:
    sites = []
    for zone in station.zones:
        try:
            sites.append(_site(station, zone, network))
        except InputError as error:
            raise InputError(f"{station.path}: {_prefix(station, zone)}{error}") from None
    for what, used in (
        ("tank", [network.nodes[tank].name for site in sites for tank in site.tanks]),
        ("demand node", [network.nodes[node].name for site in sites for node in site.demand_nodes]),
    ):
        if shared := [name for name, count in Counter(used).items() if count > 1]:
            raise InputError(f'{station.path}: the {what} "{shared[0]}" is named twice. Give it to one zone, once.')
    areas = Topology(network).service_areas([site.tanks for site in sites])
    for zone, site, area in zip(station.zones, sites, areas, strict=True):
        if site.demand_given and not site.demand_nodes and not area:
            raise InputError(
                f"{station.path}: {_prefix(station, zone)}the tank supplies no junction of {network.path.name} by "
                "gravity, so none can take [demand]. Name some in demand_nodes."
            )
    return sites


def own_tariff(station: Station, network: Network) -> list[int]:
    try:
        return [network.find_pump(name) for name in station.simulation.own_tariff]
    except InputError as error:
        raise InputError(f"{station.path}: simulation.own_tariff: {error}") from None


def disagreements(station: Station, network: Network, sites: list[Site]) -> list[str]:
    topology = Topology(network)
    found = []
    for zone, site in zip(station.zones, sites, strict=True):
        name = f'"{network.nodes[site.tank].name}" in {network.path.name}'
        notes = [
            note
            for key, tank, node in zip(_tank_keys(zone), zone.tanks, site.tanks, strict=True)
            for note in _tank_disagreements(station, key, tank, network, node)
        ]
        notes += [
            f'pump "{network.links[pump].name}" has no way to deliver to tank {name}.'
            for pump in site.pumps
            if site.tank not in topology.delivery(pump, network.pumps)
        ]
        found += [_prefix(station, zone) + note for note in notes]
    return found


def tank_demand(station: Station, zone_index: int) -> tuple[float, ...]:
    """What a zone's mass balance will see as demand: 168 hourly flows in m3/h, from Monday 00:00 local time.

    It is measured over the week from simulation.start, on the present triggers, and leaves out what other zones pump
    from its tanks. It is negative where something other than the zone's pumps fills them.
    """
    with closing(open_network(station)) as network:
        operations = tuple(
            _operation(zone, site) for zone, site in zip(station.zones, locate(station, network), strict=True)
        )
    start = station.simulation.seed_end.replace(tzinfo=None)
    return _measure(network.path, network.file.recoded, operations, start)[zone_index]


@lru_cache(maxsize=4)
def _measure(
    path: Path, _contents: bytes, operations: tuple[Operation, ...], start: datetime
) -> list[tuple[float, ...]]:
    """One run serves every zone. The file's contents are here to key the cache."""
    with closing(Network(path)) as network:
        run = TriggerRun(network, operations, start)
        return from_monday([run.pass_hour() for _ in range(WEEK_HOURS)], start)


def _operation(zone: Zone, site: Site) -> Operation:
    week = zone.demand.week if zone.demand else None  # For a recorded demand, the network's own stands in.
    triggers = tuple((pump.on_level, pump.off_level) for pump in zone.pumps)
    gains = tuple((state.pumps, state.flow) for state in zone.states if zone.floating and state.speed == 1)
    return Operation(replace(site, demand_given=week is not None), triggers, zone.source, week, gains)


def _site(station: Station, zone: Zone, network: Network) -> Site:
    tank = _tank(zone, network, "network_tank" if len(station.zones) > 1 else "simulation.tank")
    nodes = [tank, *(network.find_tank(each.network_tank) for each in zone.floating)]
    first, *others = (
        _initial_level(station, key, ours, network, node)
        for key, ours, node in zip(_tank_keys(zone), zone.tanks, nodes, strict=True)
    )
    return Site(
        tank=tank,
        pumps=tuple(network.find_pump(pump.name) for pump in zone.pumps),
        full_speeds=tuple(pump.network_speed for pump in zone.pumps),
        initial_level=first,
        floating=tuple(map(Floating, nodes[1:], others, (each.altitude_valve for each in zone.floating))),
        demand_nodes=tuple(network.find_junction(name) for name in zone.demand_nodes),
        demand_given=zone.demand is not None,
    )


def _tank_keys(zone: Zone) -> list[str]:
    return ["tank", *(f"floating_tank.{position}" for position in range(len(zone.floating)))]


def _initial_level(station: Station, key: str, ours: Tank, network: Network, node: int) -> float:
    shape, level = network.tanks[node], ours.initial_level
    if not shape.floor - LEVEL_TOLERANCE <= level <= shape.top + LEVEL_TOLERANCE:
        raise InputError(
            f'{key}.initial_level is {_length(station, level)}, but tank "{network.nodes[node].name}" in '
            f"{network.path.name} goes from {_length(station, shape.floor)} to {_length(station, shape.top)}. "
            "Give a level between those, and check units.length."
        )
    return min(max(level, shape.floor), shape.top)


def _tank(zone: Zone, network: Network, key: str) -> int:
    if zone.network_tank is not None:
        return network.find_tank(zone.network_tank)
    if len(network.tanks) != 1:
        names = ", ".join(network.nodes[tank].name for tank in network.tanks) or "none"
        raise InputError(f"say in {key} which tank of {network.path.name} is meant. It has: {names}.")
    return next(iter(network.tanks))


def _tank_disagreements(station: Station, key: str, ours: Tank, network: Network, node: int) -> list[str]:
    theirs, name = network.tanks[node], f'"{network.nodes[node].name}" in {network.path.name}'
    notes = []
    if abs(ours.height - theirs.top) > max(LEVEL_TOLERANCE, 0.01 * theirs.top):
        notes.append(
            f"{key}.height is {_length(station, ours.height)}, but tank {name} overflows at "
            f"{_length(station, theirs.top)}. The simulation uses the network's."
        )
    if ours.min_level < theirs.floor - LEVEL_TOLERANCE:
        notes.append(
            f"{key}.min_level is {_length(station, ours.min_level)}, but tank {name} is empty at "
            f"{_length(station, theirs.floor)}."
        )
    low, high = max(ours.min_level, theirs.floor), min(ours.max_level, theirs.top)
    stated, actual = (volume_on(curve, high) - volume_on(curve, low) for curve in (ours.curve, theirs.curve))
    if low < high and abs(stated - actual) > VOLUME_TOLERANCE * actual:
        notes.append(
            f"the band holds {stated:,.1f} m3 by the station file, but {actual:,.1f} m3 in tank {name}. "
            "The controller will misjudge demand: check the tank's size and units.length."
        )
    return notes


def _length(station: Station, metres: float) -> str:
    return f"{metres / station.units.m_per_length:.4g} {station.units.length}"


def _prefix(station: Station, zone: Zone) -> str:
    return f'zone "{zone.name}": ' if len(station.zones) > 1 else ""
