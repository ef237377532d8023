"""What every advisor has: its ports, the clock's alarms, and the totals of energy and cost."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.advisor.scada import Header
from plcgen.control.advisor.totals import Totaliser
from plcgen.control.clock import HOUR_S, Clock
from plcgen.control.exchange import Report, Request, flag_if
from plcgen.control.memory import MEMORY_FORMAT, BandSeal, Chunk, Memory, Page, Peaks, ScadaSettings, Today, Total
from plcgen.control.settings import Planning, Site
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, InOut, Input, Output

BOOK_S: Final[DINT] = 60  # The totals are brought up to date this often.


class AdvisorBase(Block):
    site: Input[Site]
    planning: Input[Planning]
    version: Input[DINT]  # Of the retained data.
    reports: Input[tuple[Report, ...]]
    tick_s: Input[DINT]  # Whole seconds completed since the last call.
    clock_day: Input[DINT]  # Days since 1970-01-01.
    clock_second: Input[DINT]  # Since midnight.
    mode: Input[DINT]  # The MODE code in force.
    acknowledged: Input[BOOL]  # For one scan.
    header: Input[Header | None] = None
    page: InOut[Page | None] = None
    chunk: InOut[Chunk | None] = None
    scada: InOut[ScadaSettings | None] = None
    seal: InOut[BandSeal | None] = None
    peaks: InOut[Peaks | None] = None
    today: InOut[Today | None] = None
    energy: InOut[Total]  # kWh.
    cost: InOut[Total]  # Money.

    requests: Output[tuple[Request, ...]]
    checked: Output[BOOL]  # It has gone through its retained data.
    alarms: Output[list[WORD]]  # Each tank's latched ALARM flags.
    station_alarms: Output[WORD]  # Latched STATION flags.
    demand: Output[list[REAL]]  # Of each tank in the last measured hour, m3/h.
    forecast: Output[list[REAL]]  # For this hour, m3/h.
    feasible: Output[list[BOOL]]  # Its last plan met every limit.
    next_start_s: Output[list[DINT] | None] = None  # -1 for none.
    predicted_level: Output[list[REAL] | None] = None  # The lowest within a day, m.
    price: Output[REAL]  # Per kWh, now.
    answered: Output[DINT | None] = None  # The last sequence number from SCADA that was dealt with.
    result: Output[DINT | None] = None  # A FEED code.
    busy: Output[BOOL]  # Work is being spread over scans.

    clock: Clock
    energy_meter: Totaliser
    cost_meter: Totaliser

    unseen_s: DINT  # Since it last looked at the tanks.
    pending_kwh: REAL  # Not yet in the retained total.
    pending_cost: REAL  # Likewise, money.
    pending_s: DINT = BOOK_S

    def __init__(self, site: Site, planning: Planning, report: Report, memory: Memory, clock: Clock) -> None:
        tanks = len(site.tanks)
        self.site, self.planning, self.clock = copy.deepcopy(site), copy.deepcopy(planning), clock
        self.reports = tuple(copy.deepcopy(report) for _ in site.tanks)
        self.requests = tuple(Request(setpoints=planning.setpoints is not None) for _ in site.tanks)
        self.energy, self.cost = memory.energy, memory.cost
        self.alarms, self.feasible = [0] * tanks, [False] * tanks
        self.demand, self.forecast = [REAL(0)] * tanks, [REAL(0)] * tanks
        self.energy_meter, self.cost_meter = Totaliser(memory.energy), Totaliser(memory.cost)

    def _read_clock(self) -> None:
        self.clock.tick_s = self.unseen_s
        self.clock.day = self.clock_day
        self.clock.second = self.clock_second
        self.clock.acknowledged = self.acknowledged
        self.clock.scan()
        self.station_alarms = (
            flag_if(not self.acknowledged, self.station_alarms)
            | flag_if(not self.clock.now.valid, signals.STATION_CLOCK_UNSET)
            | flag_if(self.clock.unexplained, signals.STATION_CLOCK_JUMP)
        )

    def _count_energy(self) -> None:
        power = REAL(0)
        for report in self.reports:
            power += report.power
        kwh = power * self.unseen_s / HOUR_S
        self.pending_kwh += kwh
        self.pending_cost += kwh * self.price
        self.pending_s += self.unseen_s
        if self.pending_s >= BOOK_S:
            self._book_totals()

    def _book_totals(self) -> None:
        """Energy and cost."""
        self.energy_meter.amount = self.pending_kwh
        self.energy_meter.discard = not (0 <= self.version <= MEMORY_FORMAT)
        self.energy_meter.scan()
        self.cost_meter.amount = self.pending_cost
        self.cost_meter.discard = self.energy_meter.discard
        self.cost_meter.scan()
        self.station_alarms |= flag_if(
            self.energy_meter.damaged or self.cost_meter.damaged, signals.STATION_MEMORY_DROPPED
        )
        self.pending_kwh = REAL(0)
        self.pending_cost = REAL(0)
        self.pending_s = 0
