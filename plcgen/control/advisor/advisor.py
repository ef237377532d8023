"""The advisor: the papers' methods, and all else that may be wrong without stopping the water."""

import copy
from collections.abc import Sequence
from typing import Final

from plcgen.control import signals
from plcgen.control.advisor.bands import BandCheck
from plcgen.control.advisor.base import AdvisorBase
from plcgen.control.advisor.daily import DayMeter
from plcgen.control.advisor.jobs import Jobs
from plcgen.control.advisor.peaks import PeakMeter
from plcgen.control.advisor.tank import TankAdvisor
from plcgen.control.advisor.targets import DueTargets
from plcgen.control.clock import DAY_S, Clock
from plcgen.control.exchange import flag_if
from plcgen.control.memory import MEMORY_FORMAT, BandSeal, Memory
from plcgen.plc import BOOL, DINT, REAL, Const, copy_into

FIRST_PLAN_S: Final[DINT] = 60  # Level control waits this long for a plan.


class Advisor(AdvisorBase):
    """Measures demand, forecasts it and plans the pumping at the least cost. It commands nothing.

    A call either looks at the clock and the tanks, or does a share of the long work.
    """

    LATE_S: Const[DINT]  # A plan that takes longer is not waited for.

    jobs: Jobs
    bands: BandCheck | None
    targets: DueTargets | None
    tanks: tuple[TankAdvisor, ...]
    peak_meter: PeakMeter | None
    day_meter: DayMeter | None

    checksum: DINT  # Of the settings that the inner blocks hold.
    last_mode: DINT
    work_due: BOOL
    worked: BOOL  # In the last call.
    unplanned_s: DINT  # Since a plan became due.

    def __init__(
        self,
        jobs: Jobs,
        tanks: Sequence[TankAdvisor],
        targets: DueTargets | None,
        memory: Memory,
        seal: BandSeal | None,
        peak_meter: PeakMeter | None,
        day_meter: DayMeter | None,
    ) -> None:
        self.LATE_S = jobs.planner.SLOT_MINUTES * 30
        super().__init__(jobs.site, jobs.planning, tanks[0].report, memory, Clock(jobs.planner.SLOT_MINUTES))
        self.header, self.answered, self.result = copy.deepcopy(jobs.header), jobs.answered, jobs.result
        self.page, self.chunk, self.scada, self.seal = jobs.page, jobs.chunk, jobs.scada, seal
        self.jobs, self.targets, self.tanks = jobs, targets, tuple(tanks)
        self.next_start_s, self.predicted_level = [-1] * len(tanks), [REAL(0)] * len(tanks)
        self.peak_meter, self.peaks = peak_meter, peak_meter.peaks if peak_meter else None
        self.day_meter, self.today = day_meter, day_meter.today if day_meter else None
        limits = self.planning.scada
        self.bands = BandCheck(limits, jobs.scada, seal) if limits and jobs.scada and seal else None

    def scan(self) -> None:
        self.unseen_s = min(self.unseen_s + self.tick_s, DAY_S)
        has_news = self.unseen_s > 0 or self.jobs.arrived >= 0
        if self.checksum != self.site.checksum:
            self._hand_on_settings()
        elif self.work_due and not self.acknowledged and not (has_news and self.worked):
            self._work()
        else:
            self._keep_time()
            self._watch_scada()
            self._meter_peaks()
            self._meter_day()
            self._advise_tanks()

    def _hand_on_settings(self) -> None:
        """The first scan after a download."""
        self.checksum = self.site.checksum
        self.jobs.must_plan = True
        self.busy = True
        copy_into(self.jobs.site, self.site)
        copy_into(self.jobs.planning, self.planning)
        for number, tank in enumerate(self.tanks):
            tank.most_flow = self.site.tanks[number].most_flow
        if self.peak_meter is not None and self.planning.charges is not None:
            copy_into(self.peak_meter.charges, self.planning.charges)
            if self.peak_meter.holidays is not None and self.site.holidays is not None:
                copy_into(self.peak_meter.holidays, self.site.holidays)
        if self.bands is not None and self.planning.scada is not None:
            copy_into(self.bands.limits, self.planning.scada)
        if self.targets is not None and self.planning.target_levels is not None:
            copy_into(self.targets.periods, self.planning.target_levels)
            if self.targets.holidays is not None and self.site.holidays is not None:
                copy_into(self.targets.holidays, self.site.holidays)

    def _keep_time(self) -> None:
        """Without a clock, or when a plan is overdue, level control takes over."""
        self._read_clock()
        self.jobs.must_plan = self.jobs.must_plan or self.mode != self.last_mode or self.clock.now.new_slot
        self.last_mode = self.mode
        self.work_due = self.work_due or self.clock.now.new_hour or not self.jobs.checked
        copy_into(self.jobs.now, self.clock.now)
        self.checked = self.jobs.checked
        self.price = self.jobs.price if self.jobs.priced else self.planning.price
        self.busy = False
        if not (self.clock.now.valid and self.jobs.plan_pending):
            self.unplanned_s = 0
        elif not self.clock.now.new_slot:
            self.unplanned_s = min(self.unplanned_s + self.unseen_s, 2 * self.LATE_S)
        self.station_alarms |= flag_if(self.unplanned_s > self.LATE_S, signals.STATION_PLAN_LATE)

    def _work(self) -> None:
        """A share of the long work."""
        self.jobs.version = self.version
        self.jobs.solve = self.mode >= signals.MODE_OPTIMISED
        if self.jobs.header is not None and self.header is not None:
            copy_into(self.jobs.header, self.header)
        self.jobs.scan()
        self.jobs.must_plan = False
        if self.jobs.tick_s is not None:
            self.jobs.tick_s = 0
        self.station_alarms |= self.jobs.alarms
        self.worked = True
        self.work_due = self.jobs.busy
        self.busy = True

    def _watch_scada(self) -> None:
        if self.bands is not None and self.header is not None and self.jobs.answered is not None:
            self.bands.taken = self.jobs.answered != self.answered
            self.bands.discard = not (0 <= self.version <= MEMORY_FORMAT)
            self.bands.scan()
            self.station_alarms |= flag_if(self.bands.damaged, signals.STATION_MEMORY_DROPPED)
            self.answered = self.jobs.answered
            self.result = self.jobs.result
            self.work_due = self.work_due or (self.header.sequence != self.answered and self.header.sequence != 0)
            if self.jobs.tick_s is not None:
                self.jobs.tick_s = min(self.jobs.tick_s + self.unseen_s, DAY_S)

    def _meter_peaks(self) -> None:
        if self.peak_meter is not None and self.peaks is not None and self.jobs.peaks is not None:
            copy_into(self.peak_meter.now, self.clock.now)
            self.peak_meter.tick_s = self.unseen_s
            self.peak_meter.power = REAL(0)
            for report in self.reports:
                self.peak_meter.power += report.power
            self.peak_meter.scan()
            copy_into(self.jobs.peaks, self.peaks)
            self.station_alarms |= flag_if(self.peak_meter.damaged, signals.STATION_MEMORY_DROPPED)

    def _meter_day(self) -> None:
        if self.day_meter is not None and self.today is not None and self.jobs.today is not None:
            self.day_meter.day = self.clock.now.day if self.clock.now.valid else 0
            for number, report in enumerate(self.reports):
                if self.day_meter.inflow is not None:
                    self.day_meter.tick_s = self.unseen_s
                    self.day_meter.inflow[number] = report.inflow
                if self.day_meter.is_low is not None and self.planning.turnover_level is not None:
                    below = report.level < self.planning.turnover_level[number]
                    self.day_meter.is_low[number] = report.usable and below
            self.day_meter.scan()
            copy_into(self.jobs.today, self.today)
            self.station_alarms |= flag_if(self.day_meter.damaged, signals.STATION_MEMORY_DROPPED)

    def _advise_tanks(self) -> None:
        if self.targets is not None:
            copy_into(self.targets.now, self.clock.now)
            self.targets.scan()
        overdue = self.unplanned_s > self.LATE_S or not self.clock.now.valid
        awaiting = (self.jobs.plan_pending or self.jobs.must_plan) and self.unplanned_s < FIRST_PLAN_S and not overdue
        for number, tank in enumerate(self.tanks):
            copy_into(tank.report, self.reports[number])
            copy_into(tank.now, self.clock.now)
            tank.tick_s = self.unseen_s
            tank.acknowledged = self.acknowledged
            tank.awaiting_plan = awaiting
            if tank.target is not None and self.targets is not None:
                tank.target = self.targets.level[number]
            tank.new_plan = self.jobs.arrived == number and self.worked
            copy_into(tank.orders, self.jobs.orders)
            tank.overdue = overdue
            tank.expected = self.jobs.expected[number]
            if self.scada is not None and self.bands is not None:
                tank.min_level = self.scada.min_level[number]
                tank.max_level = self.scada.max_level[number]
                tank.band_outside = self.bands.outside[number]
            if self.today is not None and self.today.pumped is not None and self.planning.daily_volume is not None:
                tank.spent = self.today.pumped[number] >= self.planning.daily_volume[number] and self.clock.now.valid
            tank.scan()
            copy_into(self.requests[number], tank.request)
            copy_into(self.jobs.surveys[number], tank.survey)
            self.alarms[number] = tank.alarms
            self.feasible[number] = tank.feasible
            if self.next_start_s is not None and self.predicted_level is not None:
                self.next_start_s[number] = tank.next_start_s
                self.predicted_level[number] = tank.predicted_level
            self.jobs.must_plan = self.jobs.must_plan or tank.must_plan
            self.busy = self.busy or tank.changed
        for number in range(len(self.demand)):
            self.demand[number] = self.jobs.demand[number]
            self.forecast[number] = self.jobs.forecast[number]
        self._count_energy()
        self.unseen_s = 0
        self.worked = False
        self.work_due = self.work_due or self.jobs.must_plan
        self.busy = self.busy or self.work_due
