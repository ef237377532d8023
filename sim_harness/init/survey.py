"""Runs a network to find out what a station file must say about some of its tanks."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from plcgen.epanet.codes import NodeValue, Time
from plcgen.epanet.controls import CLOSE, interlocks, running_speeds
from plcgen.epanet.model import Network
from plcgen.epanet.run import Floating, Site
from plcgen.epanet.triggers import Operation, TriggerRun
from plcgen.station.limits import MAX_FLOATING_TANKS, MAX_PUMPS
from sim_harness.init import levels
from sim_harness.init.draft import Draft, Duty, FloatingDraft, Trigger, ZoneDraft
from sim_harness.init.feeders import Feeders
from sim_harness.init.findings import baseline_finding, duty_findings, lead_finding
from sim_harness.init.selection import choose_tanks, floating_with, link_names, refusal
from sim_harness.init.states import measure_states, worthwhile
from sim_harness.init.tariff import read_tariff
from sim_harness.init.week import Week, shares_after_hours, trigger_week, untouched_week

MONDAY = datetime(2024, 1, 8, tzinfo=UTC)
NEGLIGIBLE = 0.01  # Of a tank's demand.
WORSE_HOURS = 0.2  # What energy may cost more once triggers have moved it to other pumps, as a share.
SAME_PRESSURE = 0.3  # m.
AT_RIM = 0.01  # m.
SETTLED = 0.05  # Of a tank's depth: what its level may rise after the pumps stop.


class Survey:
    def __init__(self, network: Network, tank_names: Sequence[str]) -> None:
        self._network = network
        self._start = MONDAY + timedelta(seconds=network.time(Time.CLOCK_START))  # Where the file's own run begins.
        self._feeders = Feeders(network)
        self._speeds = running_speeds(network)
        self._named = choose_tanks(network, self._feeders, tank_names)
        self._tanks = list(self._named)
        self._floating: list[list[int]] = [[] for _ in self._tanks]
        self._pumps = self._feeders.share_out(self._tanks)
        self._notes: list[list[str]] = [[] for _ in self._tanks]
        for tank, pumps in zip(self._tanks, self._pumps, strict=True):
            if len(pumps) > MAX_PUMPS:
                raise refusal(network, tank, f"is filled by {len(pumps)} pumps, and the limit is {MAX_PUMPS}")
        self._duties = self._measure()
        if self._drop_idle_pumps():
            self._duties = self._measure()

    def draft(self) -> Draft:
        network, start = self._network, self._start
        file = untouched_week(network.path, [each.site for each in self._operations()], start)
        triggers = trigger_week(network.path, self._operations(), start)
        switched = [any(map(self._feeders.is_switched, pumps)) for pumps in self._pumps]
        usual = [file if by_file else triggers for by_file in switched]
        if self._pool(usual):
            triggers = trigger_week(network.path, self._operations(), start)
        findings = []
        for at, by_file in enumerate(switched):
            if not by_file and (emptied := self._emptied(self._floating[at], triggers, file)):
                findings.append(self._let_lead(at, emptied[0]))
                usual[at], triggers = file, trigger_week(network.path, self._operations(), start)
        local = self._supply_only_junctions(triggers)
        zones = [self._zone(zone, usual[zone], triggers.demands[zone], local[zone]) for zone in range(len(usual))]
        exact = not any(each.assumption and not each.standby for zone in zones for each in zone.pumps.values())
        # EPANET stops a pump at the very rim without a spill, which no scanned trigger can.
        at_rim = any(each.off_level > zone.tank.top - AT_RIM for zone in zones for each in zone.pumps.values())
        if any(switched):
            network_baseline = at_rim or not (exact and triggers.pumps_like(file))
        else:
            network_baseline = bool(findings) or self._beats_triggers(file, triggers)
        baseline = file if network_baseline else triggers
        findings.append(baseline_finding(triggers, file, any(switched), network_baseline))
        for zone, pumps in zip(zones, self._pumps, strict=True):
            findings += duty_findings(zone, pumps, baseline, by_need=any(switched) or not network_baseline)
        energies = {pump: baseline.pumps[pump].energy_kwh for pumps in self._pumps for pump in pumps}
        return Draft(zones, read_tariff(network, energies), start, network_baseline, tuple(findings))

    def _beats_triggers(self, file: Week, triggers: Week) -> bool:
        """A saving against assumed triggers means nothing where the file is safer, or about as cheap, without any."""
        shapes = self._network.tanks
        kept = all(file.reaches[tank].settled_low > shapes[tank].level(levels.LEAST_LOW) for tank in self._tanks)
        moved = triggers.network_kwh - triggers.energy_kwh[-1] - file.network_kwh + file.energy_kwh[-1]
        frugal = file.network_kwh < triggers.network_kwh + WORSE_HOURS * max(moved, 0)
        return kept and (frugal or bool(self._emptied(shapes, triggers, file)))

    def _emptied(self, tanks: Iterable[int], triggers: Week, file: Week) -> list[int]:
        return [tank for tank in tanks if triggers.empties(tank, self._network.tanks[tank].floor, kept_in=file)]

    def _let_lead(self, zone: int, tank: int) -> str:
        """Such a tank may fill only once the first is full and has shut its inlet. Gives the finding."""
        first, self._tanks[zone] = self._tanks[zone], tank
        self._floating[zone] = [first, *(other for other in self._floating[zone] if other != tank)]
        return lead_finding(self._network.nodes[first].name, self._network.nodes[tank].name)

    def _zone(self, zone: int, usual: Week, demand: tuple[float, ...], demand_is_local: bool) -> ZoneDraft:
        network, tank, pumps = self._network, self._tanks[zone], self._pumps[zone]
        shape, triggers, source = network.tanks[tank], self._triggers(zone), self._operations()[zone].source
        notes = [*self._notes[zone], *self._interlock_notes(pumps)]
        highest_stop = max(shape.initial_level, *(trigger.off_level for trigger in triggers))
        if usual.reaches[tank].high > highest_stop + SETTLED * (shape.top - shape.floor):
            notes.append("The level goes on rising after these pumps stop, so other water reaches this tank.")
        return ZoneDraft(
            name=network.nodes[tank].name,
            source=None if source is None else network.nodes[self._tanks[source]].name,
            tank=shape,
            band=levels.pumped_band(shape, triggers, usual.reaches[tank]),
            floating=[self._floating_tank(other, usual) for other in self._floating[zone]],
            pumps={network.links[pump].name: trigger for pump, trigger in zip(pumps, triggers, strict=True)},
            speeds=tuple(self._speeds[pump] for pump in pumps),
            states=worthwhile(self._duties[zone]),
            demand=demand,
            demand_is_local=demand_is_local,
            notes=notes,
        )

    def _floating_tank(self, tank: int, usual: Week) -> FloatingDraft:
        network, shape, reach = self._network, self._network.tanks[tank], usual.reaches[tank]
        shuts = not network.number("getnodevalue", tank, NodeValue.CAN_OVERFLOW)
        valve = shuts and reach.high > shape.level(levels.FILLS)
        return FloatingDraft(network.nodes[tank].name, shape, levels.floating_band(shape, reach), valve)

    def _pool(self, usual: Sequence[Week]) -> bool:
        """Find the tanks that float with each zone's first. A state's flow is then what it adds to them all."""
        operations = self._operations()
        taken = {*self._tanks, *(tank for named in self._named.values() for tank in named)}
        for zone, (first, pumps, duties) in enumerate(zip(self._tanks, self._pumps, self._duties, strict=True)):
            largest = max(duties, key=lambda duty: duty.flow)
            later = shares_after_hours(self._network.path, operations, zone, self._start)
            shares = {tank: max(share, largest.gains[tank] / largest.flow) for tank, share in later.items()}
            found = floating_with(self._network, self._feeders, first, pumps, shares, usual[zone])
            floating = [*self._named[first], *(tank for tank in found if tank not in taken)][:MAX_FLOATING_TANKS]
            pooled = [replace(duty, flow=sum(duty.gains[tank] for tank in (first, *floating))) for duty in duties]
            taken.update(floating)
            self._floating[zone] = floating
            if floating and min(duty.flow for duty in pooled) > NEGLIGIBLE * largest.flow:
                self._duties[zone] = pooled
        return any(self._floating)

    def _triggers(self, zone: int) -> list[Trigger]:
        tank = self._tanks[zone]
        return levels.read_triggers(self._feeders, self._pumps[zone], tank, self._network.tanks[tank])

    def _operations(self) -> list[Operation]:
        operations: list[Operation] = []
        shapes = self._network.tanks
        for zone, (tank, pumps) in enumerate(zip(self._tanks, self._pumps, strict=True)):
            floating = tuple(Floating(other, shapes[other].initial_level, True) for other in self._floating[zone])
            site = Site(
                tank, tuple(pumps), tuple(map(self._speeds.__getitem__, pumps)), shapes[tank].initial_level, floating
            )
            triggers = tuple((each.on_level, each.off_level) for each in self._triggers(zone))
            gains = tuple((duty.pumps, duty.flow) for duty in self._duties[zone]) if floating else ()
            operations.append(Operation(site, triggers, gains=gains))
        for zone, (tank, pumps) in enumerate(zip(self._tanks, self._pumps, strict=True)):
            source = self._feeders.source(pumps, tank)
            for giver, operation in enumerate(operations):
                if source in operation.site.tanks and not _draws_from(operations, giver, zone):
                    operations[zone] = replace(operations[zone], source=giver)
        return operations

    def _measure(self) -> list[list[Duty]]:
        with closing(Network(self._network.path)) as copy:
            return measure_states(TriggerRun(copy, self._operations(), self._start), list(map(len, self._pumps)))

    def _supply_only_junctions(self, measured: Week) -> list[bool]:
        """For each tank, whether its measured demand can be given to its junctions with no change to the plant.

        It cannot where the tank trades water with other tanks or sources, where demand falls with pressure, or where
        the pumps or the least pressure feel which junction draws it.
        """
        operations = self._operations()
        areas = self._feeders.topology.service_areas([each.site.tanks for each in operations])
        local = [
            bool(area) and min(week) >= 0 and any(week) and not floating
            for week, area, floating in zip(measured.demands, areas, self._floating, strict=True)
        ]
        while any(local):
            given = [
                replace(each, site=replace(each.site, demand_given=True), hourly_demand=week) if is_local else each
                for each, week, is_local in zip(operations, measured.demands, local, strict=True)
            ]
            again = trigger_week(self._network.path, given, self._start)
            still = [
                is_local
                and sum(abs(one - other) for one, other in zip(week, met, strict=True)) <= NEGLIGIBLE * sum(week)
                for is_local, week, met in zip(local, measured.demands, again.demands, strict=True)
            ]
            if still == local:
                same_pressure = abs(again.least_pressure - measured.least_pressure) <= SAME_PRESSURE
                return local if same_pressure and again.pumps_like(measured) else [False] * len(local)
            local = still
        return local

    def _drop_idle_pumps(self) -> bool:
        network, dropped = self._network, False
        for zone, pumps in enumerate(self._pumps):
            working = {position for duty in self._duties[zone] for position in duty.pumps}
            if not working:
                fault = f"gets no water from {link_names(network, pumps)} in any combination"
                raise refusal(network, self._tanks[zone], fault)
            if idle := [pump for position, pump in enumerate(pumps) if position not in working]:
                names = link_names(network, idle)
                self._notes[zone].append(f"Left out, for delivering nothing in any combination: {names}.")
                self._pumps[zone] = [pump for pump in pumps if pump not in idle]
                dropped = True
        return dropped

    def _interlock_notes(self, pumps: Sequence[int]) -> Iterator[str]:
        network = self._network
        for lock in interlocks(network, pumps):
            shut = lock.running == CLOSE or (lock.running is None and lock.stopped != CLOSE)
            yield (
                f"ASSUMED: {link_names(network, [lock.link])} is interlocked to be {'shut' if shut else 'open'} while "
                f"{link_names(network, lock.pumps)} runs, since the network switches them together. The PLC has no "
                "output for it."
            )


def _draws_from(operations: Sequence[Operation], zone: int | None, source: int) -> bool:
    while zone is not None and zone != source:
        zone = operations[zone].source
    return zone == source
