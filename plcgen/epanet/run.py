"""Steps a network with some of its pumps under command, and meters those pumps and their tanks."""

from collections.abc import Collection, Sequence
from ctypes import byref, c_double, c_long
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from plcgen.durations import HOUR
from plcgen.epanet.account import AT_LIMIT, HEAD, Account, spill
from plcgen.epanet.clock import Clock
from plcgen.epanet.codes import FIRST_ERROR, WARNINGS, Count, LinkValue, NodeValue, Option, Time
from plcgen.epanet.controls import interlocks, take_over
from plcgen.epanet.demands import ZoneDemand
from plcgen.epanet.meters import Meters
from plcgen.epanet.model import Network
from plcgen.epanet.topology import Topology
from plcgen.errors import InputError

EMPTY_STEP = 60  # Seconds. EPANET keeps an empty tank's outlet shut for a whole step, however fast it refills.
EXTRA_TRIALS = 10.0
FLOW, HYDRAULIC_STEP = int(LinkValue.FLOW), int(Time.HYDRAULIC_STEP)  # ctypes takes plain integers faster.


class Floating(NamedTuple):
    tank: int
    initial_level: float
    altitude_valve: bool


@dataclass(frozen=True)
class Site:
    """Where a zone is in the network."""

    tank: int
    pumps: tuple[int, ...]
    full_speeds: tuple[float, ...]  # Each pump's setting at a speed of 1.
    initial_level: float
    floating: tuple[Floating, ...] = ()
    demand_nodes: tuple[int, ...] = ()  # Empty: the junctions that the tanks supply.
    demand_given: bool = False  # Whether `advance` is given a flow in place of those junctions' own demands.

    @property
    def tanks(self) -> list[int]:
        return [self.tank, *(each.tank for each in self.floating)]


class NetworkRun(Meters):
    """Takes charge of the network, which cannot be run again. With `own_controls` it commands nothing."""

    def __init__(
        self,
        network: Network,
        sites: Sequence[Site],
        start: datetime,
        *,
        own_controls: bool = False,
        own_tariff: Collection[int] = (),
        pressures: bool = False,
    ) -> None:
        self._pumps = [pump for site in sites for pump in site.pumps]
        self._full_speeds = [speed for site in sites for speed in site.full_speeds]
        super().__init__([site.initial_level for site in sites], len(self._pumps))
        self.network = network
        self._sites = sites
        self._own_controls = own_controls
        self._interlocks = [] if own_controls else interlocks(network, self._pumps)
        self._open_account(own_tariff, pressures)
        self._lay_out(Topology(network))
        self._prepare_network()
        self._clock = Clock(network, start)
        self._elapsed = 0
        self._next_tick = 0
        self._step = 0  # The hydraulic step last written.
        self._any_empty = False
        self._steady_until = 0  # The second up to which the last solution holds.
        self._warning = 0  # Its code.
        # Only a solution shows that a rule or a timed control has acted at the very end of a step.
        self._ever_steady = not (network.indices(Count.RULES) or self._clock.has_timers)
        self._speeds = [0.0] * len(self._pumps)
        self._asked: tuple[list[float | None], list[float]] = ([], [])
        self._warned: dict[int, tuple[int, int]] = {}  # For each code: first at which second, and for how many.
        self._value, self._seconds = c_double(), c_long()
        self._value_ref, self._seconds_ref = byref(self._value), byref(self._seconds)
        self._group_running()
        self._tick()

    def _open_account(self, own_tariff: Collection[int], pressures: bool) -> None:
        network, sites = self.network, self._sites
        in_zones = {tank for site in sites for tank in site.tanks}
        others = {node: tank.initial_level for node, tank in network.tanks.items() if node not in in_zones}
        floating = {each.tank: each.initial_level for site in sites for each in site.floating}
        self.account = account = Account(network, floating | others, own_tariff, pressures)
        self._pump_meters = [account.pumps[pump] for pump in self._pumps]
        self.floating = [[account.tanks[each.tank] for each in site.floating] for site in sites]
        self.floors = [network.tanks[site.tank].floor for site in sites]
        self.around = account.meters
        self.around.pumps = [meter for pump, meter in account.pumps.items() if pump not in self._pumps]
        self.around.tanks = [account.tanks[node] for node in others]

    def _lay_out(self, topology: Topology) -> None:
        network, sites = self.network, self._sites
        self._stages = [topology.stages(site.pumps) for site in sites]
        self._tanks = [
            (zone, site.tank, shape.elevation, shape.floor + AT_LIMIT, shape.top - AT_LIMIT)
            for zone, site in enumerate(sites)
            for shape in [network.tanks[site.tank]]
        ]
        self._may_spill = [  # Each zone's tanks that have no valve to shut, with whether the file lets them overflow.
            {tank: network.number("getnodevalue", tank, NodeValue.CAN_OVERFLOW) for tank in tanks}
            for site in sites
            for tanks in [[site.tank, *(each.tank for each in site.floating if not each.altitude_valve)]]
        ]
        named = {node for site in sites for node in site.demand_nodes}
        self._demands = [
            ZoneDemand(network, site.demand_nodes or [node for node in area if node not in named], site.demand_given)
            for site, area in zip(sites, topology.service_areas([site.tanks for site in sites]), strict=True)
        ]

    def _prepare_network(self) -> None:
        network = self.network
        if not self._own_controls:
            take_over(network, {*self._pumps, *(lock.link for lock in self._interlocks)})
        for site in self._sites:
            network.set_level(site.tank, site.initial_level)
            for each in site.floating:
                network.set_level(each.tank, each.initial_level)
        if network.number("getoption", Option.EXTRA_TRIALS) < 0:
            network.call("setoption", Option.EXTRA_TRIALS, EXTRA_TRIALS)
        network.start_solver()
        if not self._own_controls:
            for position in range(len(self._pumps)):
                self._write_speed(position, 0.0)

    @property
    def warnings(self) -> list[str]:
        return [
            f"EPANET: {WARNINGS.get(code, f'warning {code}')} for {seconds / HOUR:.3g} h in all, "
            f"first at {self._clock.local_time(first):%Y-%m-%d %H:%M}."
            for code, (first, seconds) in self._warned.items()
        ]

    def close(self) -> None:
        self.network.close()

    def advance(
        self, seconds: int, speeds: Sequence[float], demands: Sequence[float | None], demand_factors: Sequence[float]
    ) -> float:
        """Run for that long, and give the kWh that the pumps took. This is the hot loop of every simulation."""
        epanet, handle = self.network.library, self.network.handle
        if not handle:
            raise ValueError("The network is closed.")
        if speeds != self._speeds:
            self._command(speeds)
        if (demands, demand_factors) != self._asked:
            self._set_demands(demands, demand_factors)
        energy = 0.0
        end = self._elapsed + seconds
        while self._elapsed < end:
            if self._elapsed >= self._next_tick:
                self._tick()
            step = (end if end < self._next_tick else self._next_tick) - self._elapsed
            if self._any_empty and step > EMPTY_STEP:
                step = EMPTY_STEP
            if step != self._step:
                self._step = step
                epanet.EN_settimeparam(handle, HYDRAULIC_STEP, c_long(step))
            if self._elapsed + step > self._steady_until:
                self._solve()
            epanet.EN_nextH(handle, self._seconds_ref)
            taken = self._seconds.value  # Less than the step if a control acts or a tank fills.
            if self._warning or not taken:
                self._note_trouble(self._warning, taken)
            self._read_tanks(taken)
            if self.account.pass_time(taken, self.price) or taken < step:
                self._steady_until = 0
            energy += self.power * taken
            self._elapsed += taken
        self.energy_kwh += energy / HOUR
        self.cost = sum([meter.cost for meter in self._pump_meters])
        return energy / HOUR

    def probe(self, speeds: Sequence[float]) -> list[tuple[float, float]]:
        """Update `flows` for these speeds with next to no time passing, and give each pump's flow and power."""
        network = self.network
        self._command(speeds)
        if network.indices(Count.RULES):  # One may open a valve for the pump, but only as time passes.
            self.advance(1, speeds, *self._asked)
        network.solve()
        self._steady_until = 0
        self.account.read_solution()
        self._read_pumps()
        flows = (network.number("getlinkvalue", pump, FLOW) * network.m3h_per_flow for pump in self._pumps)
        return [(flow, meter.power) for flow, meter in zip(flows, self._pump_meters, strict=True)]

    def set_level(self, zone: int, level: float) -> None:
        self.network.set_level(self._sites[zone].tank, level)
        self.levels[zone] = level
        self._steady_until = 0

    def _solve(self) -> None:
        """Solving takes most of a run's time, so the short steps that a controller asks for share a solution."""
        self._warning = self.network.library.EN_runH(self.network.handle, self._seconds_ref)
        self.account.read_solution()
        self._read_pumps()
        if self._ever_steady:
            self._steady_until = self._elapsed + self.solution_seconds

    def _tick(self) -> None:
        self._next_tick = self._clock.synchronise(self._elapsed)
        self._step = self._steady_until = 0
        self.account.enter_period(self._clock.period)

    def _command(self, speeds: Sequence[float]) -> None:
        changed = [pump for pump, (new, old) in enumerate(zip(speeds, self._speeds, strict=True)) if new != old]
        self._speeds = list(speeds)
        if changed and not self._own_controls:
            self._steady_until = 0
            for position in changed:
                self._note_running(position, speeds[position] > 0)
            for position in changed:
                self._write_speed(position, float(speeds[position]))
            self._group_running()

    def _write_speed(self, position: int, speed: float) -> None:
        # Opening a pump would reset its speed, and a speed of 0 does not close one that EPANET has shut for now.
        what, value = (LinkValue.SETTING, speed * self._full_speeds[position]) if speed > 0 else (LinkValue.STATUS, 0.0)
        self.network.call("setlinkvalue", self._pumps[position], what, value)
        running = {pump for pump, on in zip(self._pumps, self.running, strict=True) if on}
        for lock in self._interlocks:
            if command := lock.running if running & set(lock.pumps) else lock.stopped:
                self.network.call("setlinkvalue", lock.link, *command)

    def _set_demands(self, demands: Sequence[float | None], factors: Sequence[float]) -> None:
        self._asked, self._steady_until = (list(demands), list(factors)), 0
        for zone, flow, factor in zip(self._demands, demands, factors, strict=True):
            zone.set(flow, factor)

    def _group_running(self) -> None:
        """List the running pumps by zone and stage, so that no step asks about a stopped one."""
        running = iter(self.running)
        self._running_stages: list[tuple[int, list[list[int]]]] = []
        for zone, site in enumerate(self._sites):
            stages: dict[int, list[int]] = {}
            for pump, stage in zip(site.pumps, self._stages[zone], strict=True):
                if next(running):
                    stages.setdefault(stage, []).append(pump)
            self.flows[zone] = 0.0
            if stages:
                self._running_stages.append((zone, list(stages.values())))
            if not self._own_controls:
                # A full tank that shut its inlet would hide an overfill. With its pumps off, it does as the file says.
                for tank, by_file in self._may_spill[zone].items():
                    self.network.call("setnodevalue", tank, NodeValue.CAN_OVERFLOW, 1.0 if stages else by_file)

    def _read_pumps(self) -> None:
        read, handle = self.network.library.EN_getlinkvalue, self.network.handle
        value, value_ref = self._value, self._value_ref
        if self._own_controls:
            self._follow_own_controls()
        for zone, stages in self._running_stages:
            delivered = 0.0
            for pumps in stages:  # The same water passes each stage, so the largest counts, not their sum.
                flow = 0.0
                for pump in pumps:
                    read(handle, pump, FLOW, value_ref)
                    flow += value.value
                if flow > delivered:
                    delivered = flow
            self.flows[zone] = delivered * self.network.m3h_per_flow
        self.power = sum([meter.power for meter in self._pump_meters])

    def _follow_own_controls(self) -> None:
        number = self.network.number
        running = [
            number("getlinkvalue", pump, LinkValue.STATUS) > 0 and number("getlinkvalue", pump, LinkValue.SETTING) > 0
            for pump in self._pumps
        ]
        if running != self.running:
            for position, on in enumerate(running):
                self._note_running(position, on)
            self._group_running()

    def _read_tanks(self, seconds: int) -> None:
        network, levels = self.network, self.levels
        self._any_empty = False
        for zone, node, elevation, empty, full in self._tanks:
            network.library.EN_getnodevalue(network.handle, node, HEAD, self._value_ref)
            before = levels[zone]
            levels[zone] = level = self._value.value * network.m_per_length - elevation
            self.pumped_m3[zone] += self.flows[zone] * seconds / HOUR
            if level < self.min_levels[zone]:
                self.min_levels[zone] = level
            elif level > self.max_levels[zone]:
                self.max_levels[zone] = level
            if level <= empty:
                self._any_empty = True
            elif level >= full:
                self.spilled_m3[zone] += spill(network, node, before, seconds)
            if before <= empty:  # By the level, because EPANET may let an empty tank go on supplying without a word.
                self.empty_seconds[zone] += seconds
            if level != before and (min(before, level) <= empty or level >= full):
                self._steady_until = 0

    def _note_trouble(self, code: int, seconds: int) -> None:
        if code >= FIRST_ERROR or not seconds:
            raise InputError(
                f"{self.network.path}: EPANET stopped at {self._clock.local_time(self._elapsed):%Y-%m-%d %H:%M}. "
                f"{self.network.explain(code)}. Check in EPANET that the network runs with the station's pumps off."
            )
        first, total = self._warned.get(code, (self._elapsed, 0))
        self._warned[code] = (first, total + seconds)
