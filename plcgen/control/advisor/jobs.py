"""The advisor's long work: checking, learning, taking tables from SCADA and planning."""

import copy
from collections.abc import Sequence

from plcgen.control import signals
from plcgen.control.advisor.agenda import Agenda, Job
from plcgen.control.advisor.history import History, Task
from plcgen.control.advisor.planner import Planner
from plcgen.control.advisor.scada import Header, ScadaTables
from plcgen.control.advisor.tank import Survey
from plcgen.control.advisor.trigger import Orders
from plcgen.control.clock import DAY_S, WEEK_HOURS, LocalTime
from plcgen.control.exchange import flag_if
from plcgen.control.memory import MEMORY_FORMAT, Chunk, Page, Peaks, ScadaSettings, Today, Transfer
from plcgen.control.schedulers.scheduler import INFINITY
from plcgen.control.settings import Planning, Site
from plcgen.control.shape import TankShape
from plcgen.control.signals import FEED_SIZE, PLAN_HOURS
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, InOut, Input, Output, copy_into, rem


def place_of(wanted: DINT, first: DINT, count: DINT) -> DINT:
    """Where in a table from SCADA an hour or a quarter is, or -1."""
    return wanted - first if first <= wanted and wanted - count < first else -1


class Jobs(Block):
    """One job at a time, a bounded share each scan. Control and protection never wait for it."""

    TANKS: Const[DINT]
    SEVERAL_TANKS: Const[BOOL]
    PLAN_ORDER: Const[list[DINT]]  # Tanks that draw on another come before it.
    FORECAST_STEPS: Const[DINT]  # Hours dealt with in one scan.
    SLOT_HOURS: Const[DINT]  # Rounded up.
    HAS_QUARTERS: Const[BOOL]  # SCADA may send prices by the quarter-hour.
    HAS_LONG_SLOTS: Const[BOOL]  # Of more than an hour.

    site: Input[Site]
    planning: Input[Planning]
    version: Input[DINT]  # Of the retained data.
    now: Input[LocalTime]
    solve: Input[BOOL]  # The mode wants a plan, and not only the price.
    must_plan: Input[BOOL]  # For one scan.
    surveys: Input[tuple[Survey, ...]]
    tick_s: Input[DINT | None]
    header: Input[Header | None]
    peaks: Input[Peaks | None]
    today: Input[Today | None]
    page: InOut[Page]
    chunk: InOut[Chunk]
    scada: InOut[ScadaSettings | None]

    busy: Output[BOOL]
    plan_pending: Output[BOOL]  # Some tank awaits a plan.
    checked: Output[BOOL]  # The retained tables have been gone through.
    alarms: Output[WORD]  # STATION flags, in this scan.
    arrived: Output[DINT]  # The tank whose plan was finished in this scan, or -1.
    orders: Output[Orders]  # Of that plan.
    priced: Output[BOOL]  # The price is known.
    price: Output[REAL]  # Per kWh, now.
    demand: Output[list[REAL]]  # Each tank's in the last measured hour, m3/h.
    expected: Output[list[REAL]]  # Now, m3/h; negative if unknown.
    forecast: Output[list[REAL]]  # The same, or what SCADA has sent in its place.
    answered: Output[DINT | None]  # The last sequence number dealt with.
    result: Output[DINT | None]  # A FEED code.

    agenda: Agenda
    history: History
    tables: ScadaTables | None
    shape: TankShape | None
    planner: Planner

    job: Job
    turn: DINT  # In PLAN_ORDER.
    cursor: DINT
    again: BOOL  # The last job calls for a new plan.
    survey: Survey  # Of the tank whose turn it is.
    area: REAL | None  # Likewise, where all tanks have upright walls, m2.

    def __init__(
        self,
        site: Site,
        survey: Survey,
        plan_order: Sequence[int],
        history: History,
        tables: ScadaTables | None,
        planner: Planner,
    ) -> None:
        self.TANKS = tanks = len(plan_order)
        self.SEVERAL_TANKS = tanks > 1
        self.PLAN_ORDER = list(plan_order)
        self.FORECAST_STEPS = 1
        self.SLOT_HOURS = (planner.SLOT_MINUTES + 59) // 60
        self.HAS_QUARTERS = planner.PRICES_AN_HOUR > 1
        self.peaks, self.today = copy.deepcopy((planner.peaks, planner.today))
        self.HAS_LONG_SLOTS = self.SLOT_HOURS > 1
        self.site, self.planning, self.survey = copy.deepcopy((site, planner.planning, survey))
        self.agenda = Agenda(has_tables=bool(tables))
        self.now, self.orders = LocalTime(), Orders()
        shape = site.tanks[0].shape
        self.shape, self.area = (TankShape(copy.deepcopy(shape)), None) if shape.base_level else (None, REAL(0))
        self.surveys = tuple(copy.deepcopy(survey) for _ in plan_order)
        self.history, self.tables, self.planner, self.page = history, tables, planner, history.page
        planner.error = history.error
        if tables:
            self.header, self.chunk, self.scada = Header(), tables.chunk, tables.scada
        else:
            self.chunk = Chunk()
            self.header = self.scada = self.tick_s = self.answered = self.result = None
        self.demand = [REAL(0)] * tanks
        self.expected = [REAL(-1)] * tanks
        self.forecast = [REAL(0)] * tanks

    def scan(self) -> None:
        self.arrived = -1
        self.alarms = 0
        self._consult_agenda()
        if self.tables is not None and self.tick_s is not None:
            self.tables.tick_s = min(self.tables.tick_s + self.tick_s, DAY_S)

        tank = self.PLAN_ORDER[self.turn]
        if self.agenda.begins or self.job == Job.INTAKE:
            self._tend_tables()
        elif self.job == Job.PLAN:
            self._plan(tank)
        elif self.job == Job.SET_UP:
            self._set_up(tank)
        else:
            self._go_through_hours(tank)

    def _consult_agenda(self) -> None:
        self.checked = self.checked or self.version == 0
        self.agenda.doing = self.job
        copy_into(self.agenda.now, self.now)
        self.agenda.checked = self.checked
        self.agenda.must_plan = self.must_plan or self.again
        if self.header is not None:
            self.agenda.table_waits = self.header.sequence != self.answered and self.header.sequence != 0
        self.agenda.scan()
        self.job = self.agenda.job
        self.again = False
        self.busy = self.job != Job.IDLE
        self.plan_pending = self.agenda.plan_pending
        if self.agenda.begins:
            self.cursor = 0
            self.turn = 0
            self.page.demand_at = -1

    def _tend_tables(self) -> None:
        """Between jobs, drop SCADA's stale tables. Then take its new one, if that is the job."""
        if self.tables is not None and self.header is not None and self.planning.scada is not None:
            self.tables.start = self.cursor == 1
            copy_into(self.tables.offered, self.header)
            copy_into(self.tables.limits, self.planning.scada)
            self.tables.most_price = self.planning.most_price
            self.tables.scan()
            self.tables.tick_s = 0
            self.page.transfer = self.tables.transfer
            self.alarms |= self.tables.alarms
            self.cursor += int(self.job == Job.INTAKE)
            if self.cursor > 1 and self.tables.result != 0:
                self.answered = self.tables.header.sequence
                self.result = self.tables.result
                self.again = self.result == signals.FEED_TAKEN
                self.job = Job.IDLE

    def _sent_price(self, hour: DINT, otherwise: REAL) -> REAL:
        if self.tables is None:
            return otherwise
        place = place_of(hour, self.tables.first_hour[0], self.tables.hours[0])
        return self.tables.tables[place] if place >= 0 else otherwise

    def _sent_quarter(self, hour: DINT, quarter: DINT, otherwise: REAL) -> REAL:
        if self.tables is None:
            return otherwise
        table = self.TANKS + 1
        place = place_of(4 * hour + quarter, 4 * self.tables.first_hour[table], self.tables.hours[table])
        return self.tables.tables[table * FEED_SIZE + place] if place >= 0 else otherwise

    def _go_through_hours(self, tank: DINT) -> None:
        """Checking, learning and forecasting each call the history for one hour after another."""
        for number, settings in enumerate(self.site.tanks):
            if not self.SEVERAL_TANKS or number == tank:
                copy_into(self.survey, self.surveys[number])
                if self.shape is not None:
                    copy_into(self.shape.shape, settings.shape)
                else:
                    self.area = settings.shape.area[0]
                self.history.typical = settings.typical_demand
                self.history.most_demand = 10 * settings.most_flow
        if self.history.holidays is not None and self.site.holidays is not None:
            copy_into(self.history.holidays, self.site.holidays)
        self.history.tank = tank
        if self.history.present_hour is not None:
            self.history.present_hour = self.now.hour
            self.history.most_price = self.planning.most_price

        first = 96  # A Monday.
        hours = WEEK_HOURS
        if self.job == Job.FORECAST:
            self.history.task = Task.FORECAST
            first = self.now.hour - rem(rem(self.now.hour, 24), self.SLOT_HOURS)
            hours = len(self.planner.hour_demand)
        elif self.job == Job.CHECK:
            self.history.task = Task.CHECK if self.version == MEMORY_FORMAT else Task.DISCARD
        else:
            first = self.agenda.ended_hour
            hours = 1 + int(self.HAS_LONG_SLOTS)
            self._measure_hour(tank)

        for _ in range(self.FORECAST_STEPS):
            self.history.hour = first + self.cursor
            self.history.scan()
            if self.history.done:
                self._take_hour(tank)
                self.cursor += 1
            if self.cursor >= hours or self.page.transfer != Transfer.NONE or self.job == Job.LEARN:
                break
        if self.cursor >= hours:
            self.cursor = 0
            if self.job == Job.FORECAST:
                self.job = Job.SET_UP
            else:
                self.turn = rem(self.turn + 1, self.TANKS)
                if self.turn == 0:
                    self.checked = True
                    self.job = Job.IDLE

    def _measure_hour(self, tank: DINT) -> None:
        """Demand is what was pumped in, less what the tank gained. In a long slot the next hour is forecast too."""
        self.history.task = Task.FORECAST if self.HAS_LONG_SLOTS and self.cursor > 0 else Task.LEARN
        self.history.demand = REAL(-1)
        if self.survey.measured:
            before = self._volume(self.survey.first_level)
            after = self._volume(self.survey.last_level)
            self.demand[tank] = max(self.survey.inflow - (after - before) / self.survey.hours, REAL(0))
            self.history.demand = self.demand[tank]
        if self.history.spot is not None:
            self.history.spot = self._sent_price(self.agenda.ended_hour, INFINITY) if self.turn == 0 else INFINITY
            if self.HAS_QUARTERS and self.turn == 0:
                total = REAL(0)
                for quarter in range(4):
                    total += self._sent_quarter(self.agenda.ended_hour, quarter, self.history.spot)
                self.history.spot = total / 4 if total < INFINITY else INFINITY

    def _take_hour(self, tank: DINT) -> None:
        """Tables from SCADA come before the PLC's own forecasts."""
        price = INFINITY
        self.alarms |= flag_if(self.history.damaged, signals.STATION_MEMORY_DROPPED)
        if self.scada is not None and self.history.tariff_price is not None and self.scada.has_tariff:
            if abs(self.history.tariff_price) <= self.planning.most_price and self.history.task != Task.DISCARD:
                price = self.history.tariff_price
            else:
                self.scada.has_tariff = False
                self.alarms |= signals.STATION_MEMORY_DROPPED
        if self.history.task == Task.FORECAST:
            if self.history.spot_price is not None and abs(self.history.spot_price) > 0:
                price = self.history.spot_price
            price = self._sent_price(self.history.hour, price)
            if self.HAS_QUARTERS:
                for quarter in range(4):
                    sent = self._sent_quarter(self.history.hour, quarter, price)
                    self.planner.hour_price[4 * self.cursor + quarter] = sent
            else:
                self.planner.hour_price[self.cursor] = price
            self.planner.hour_demand[self.cursor] = self.history.flow
            if self.tables is not None:
                place = place_of(self.history.hour, self.tables.first_hour[tank + 1], self.tables.hours[tank + 1])
                if place >= 0:
                    self.planner.hour_demand[self.cursor] = self.tables.tables[(tank + 1) * FEED_SIZE + place]
            if self.history.hour == self.now.hour:
                self.expected[tank] = self.history.flow
                self.forecast[tank] = self.planner.hour_demand[self.cursor]

    def _volume(self, level: REAL) -> REAL:
        if self.shape is None:
            assert self.area is not None
            return self.area * level
        self.shape.level = level
        self.shape.scan()
        return self.shape.volume

    def _set_up(self, tank: DINT) -> None:
        """The one place where a plan's levels become volumes."""
        for number, states in enumerate(self.site.states):
            if not self.SEVERAL_TANKS or number == tank:
                copy_into(self.planner.states, states)
        if self.survey.correction is not None:
            for state in range(len(self.survey.correction)):
                self.planner.states.flow[state] += self.survey.correction[state]
        if self.survey.flow_factor is not None:
            for state in range(len(self.planner.states.flow)):
                self.planner.states.flow[state] *= self.survey.flow_factor
        if self.survey.switched is not None and self.planner.switched is not None:
            copy_into(self.planner.switched, self.survey.switched)
        if self.planner.peaks is not None and self.peaks is not None:
            copy_into(self.planner.peaks, self.peaks)
        if self.planner.today is not None and self.today is not None:
            copy_into(self.planner.today, self.today)
        copy_into(self.planner.planning, self.planning)
        if self.planner.supply is not None and self.site.supply is not None:
            copy_into(self.planner.supply, self.site.supply)
        if self.planner.holidays is not None and self.site.holidays is not None:
            copy_into(self.planner.holidays, self.site.holidays)

        self.planner.volume = self._volume(self.survey.level)
        self.planner.bottom_volume = self._volume(self.survey.min_level)
        self.planner.top_volume = self._volume(self.survey.top)
        self.planner.start = True
        self.planner.solve = self.solve
        self.planner.first_tank = self.turn == 0
        self.planner.tank = tank
        self.planner.slot_number = self.now.slot
        self.planner.slot_left_s = self.now.slot_left_s
        if self.history.error is not None:
            self.planner.error = self.history.error
        self.planner.usable = self.survey.usable
        self.planner.running = self.survey.running
        self.job = Job.PLAN

    def _plan(self, tank: DINT) -> None:
        if (
            self.planner.withdrawn is not None
            and self.planner.withdrawn
            and self.planner.done
            and not self.planner.start
        ):
            self.turn = 0
            self.job = Job.FORECAST
        elif self.planner.done and not self.planner.start:
            # Hand the plan to its tank, show it, and go on to the next.
            self.arrived = tank
            copy_into(self.orders, self.planner.orders)
            self.price = self.planner.price
            self.priced = True
            self.again = self.planner.again
            copy_into(self.chunk.values, self.planner.hour_flow)
            self.chunk.first = tank * PLAN_HOURS
            self.page.transfer = Transfer.SHOW
            self.turn = rem(self.turn + 1, self.TANKS)
            self.job = Job.FORECAST if self.turn > 0 else Job.IDLE
        else:
            self.planner.scan()
            self.planner.start = False
