"""The controller's history and forecaster with a memory of their own, so that a backtest runs the real ST."""

from dataclasses import replace

from plcgen.configure.controller import assemble_controller
from plcgen.control.advisor.advisor import Advisor
from plcgen.control.advisor.history import History, Task
from plcgen.control.memory import PAGE_HOURS, Page, Transfer
from plcgen.control.schedulers.scheduler import INFINITY
from plcgen.plc import BOOL, DINT, REAL, Block, Const, Input, Output, copy_into
from plcgen.station.model import Station


class Hindcast(Block):
    """One call learns from one hour, or forecasts from that hour on."""

    TYPICAL: Const[list[REAL]]  # Each tank's demand, m3/h.
    MOST_DEMAND: Const[list[REAL]]

    learn: Input[BOOL]
    tank: Input[DINT]  # -1 for spot prices.
    now: Input[DINT]  # Hours since 1970-01-01.
    actual: Input[REAL]

    expected: Output[list[REAL]]

    history: History
    page: Page
    demand: list[REAL]
    prices: list[REAL] | None
    most_price: REAL
    holidays: list[DINT] | None
    holiday_counts_as: DINT

    def __init__(self, station: Station, hours: int) -> None:
        control = replace(station.control, scheduler="faa", scada_tables=False)  # Any that plans has the same history.
        simulation = station.simulation.moved_to(station.simulation.start)
        controller = assemble_controller(replace(station, control=control, simulation=simulation))
        assert isinstance(controller.advisor, Advisor) and controller.page is not None
        settings = controller.settings
        settings.scan()
        self.TYPICAL = [tank.typical_demand for tank in settings.site.tanks]
        self.MOST_DEMAND = [10 * tank.most_flow for tank in settings.site.tanks]
        self.history, self.page = controller.advisor.jobs.history, controller.page
        self.demand, self.prices = controller.retained.demand, controller.retained.prices
        self.most_price = settings.planning.most_price
        holidays = settings.site.holidays
        self.holidays, self.holiday_counts_as = (holidays.dates, holidays.counts_as) if holidays else (None, 0)
        self.expected = [REAL(0)] * hours

    def scan(self) -> None:
        self.history.task = Task.LEARN if self.learn else Task.FORECAST
        self.history.tank = max(self.tank, 0)
        self.history.typical = self.TYPICAL[self.history.tank]
        self.history.most_demand = self.MOST_DEMAND[self.history.tank]
        self.history.demand = self.actual if self.tank >= 0 else REAL(-1)
        if self.history.spot is not None:
            self.history.spot = self.actual if self.tank < 0 else INFINITY
            self.history.present_hour = self.now
            self.history.most_price = self.most_price
        if self.history.holidays is not None and self.holidays is not None:
            copy_into(self.history.holidays.dates, self.holidays)
            self.history.holidays.counts_as = self.holiday_counts_as

        self.page.demand_at = -1
        for ahead in range(len(self.expected)):
            self.history.hour = self.now + ahead
            for _ in range(2):
                self.history.scan()
                self._transfer()
                if self.history.done:
                    break
            if self.learn:
                break
            self.expected[ahead] = self.history.flow
            if self.history.spot_price is not None and self.tank < 0:
                self.expected[ahead] = self.history.spot_price

    def _transfer(self) -> None:
        if self.page.transfer != Transfer.NONE:
            for i in range(len(self.page.demand)):
                if self.page.transfer == Transfer.WRITE:
                    self.demand[self.page.demand_at + i] = self.page.demand[i]
                self.page.demand[i] = self.demand[self.page.demand_at + i]
            if self.prices is not None and self.page.prices is not None and self.page.day_before is not None:
                if self.page.prices_at is not None and self.page.day_before_at is not None:
                    for i in range(PAGE_HOURS):
                        if self.page.transfer == Transfer.WRITE:
                            self.prices[self.page.prices_at + i] = self.page.prices[i]
                        self.page.prices[i] = self.prices[self.page.prices_at + i]
                        self.page.day_before[i] = self.prices[self.page.day_before_at + i]
            self.page.transfer = Transfer.NONE
