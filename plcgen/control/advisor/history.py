"""The retained history, and the forecasts that are made from it."""

import copy
from collections.abc import Sequence
from enum import IntEnum
from typing import Final

from plcgen.control.advisor.forecast import Forecaster
from plcgen.control.clock import WEEK_HOURS
from plcgen.control.memory import PAGE_HOURS, Page, Transfer
from plcgen.control.schedulers.scheduler import INFINITY
from plcgen.control.settings import Holidays
from plcgen.control.timetable import Calendar
from plcgen.plc import BOOL, DINT, REAL, Block, Const, InOut, Input, Output, copy_into, div, rem

EPSILON: Final[REAL] = REAL(1e-6)  # Stored in place of 0, which means that there is no sample.


class Task(IntEnum):
    FORECAST = 0
    LEARN = 1  # The hour has ended.
    CHECK = 2  # Only check the hour's retained values.
    DISCARD = 3  # Clear them.


class Seeds:
    """What stands in for an hour until it is first measured, with a pattern that repeats written once."""

    def __init__(self, demand: Sequence[Sequence[Sequence[float]]], prices: Sequence[float]) -> None:
        """`demand` runs by tank, then hour of the week, then week."""
        self.prices = list(prices) if any(prices) else None
        self.weeks = len(demand[0][0]) if any(len(set(hour)) > 1 for tank in demand for hour in tank) else 1
        self.hours = next(
            hours for hours in (1, 24, WEEK_HOURS) if all(list(tank[hours:]) == list(tank[:-hours]) for tank in demand)
        )
        self.demand = [flow for tank in demand for hour in tank[: self.hours] for flow in hour[: self.weeks]]


class History(Block):
    """One call forecasts one hour's demand and price, or learns from an hour that has ended.

    Each hour of the week keeps its latest sound samples, so a gap costs nothing but age. No retained value is used
    before it has been checked.
    """

    WEEKS: Const[DINT]  # Of history.
    SEED_IS_FLAT: Const[BOOL]  # The typical demand stands in for an hour until it is first measured.
    SEED: Const[list[REAL] | None]  # Otherwise this does, m3/h; by tank, then hour, then week.
    SEED_HOURS: Const[DINT]
    SEED_WEEKS: Const[DINT]
    PRICE_SEED: Const[list[REAL] | None]  # The same for spot prices.

    holidays: Input[Holidays | None]
    task: Input[Task]
    tank: Input[DINT]
    hour: Input[DINT]  # Hours since 1970-01-01.
    present_hour: Input[DINT | None]
    typical: Input[REAL]  # The tank's demand by the station file, m3/h.
    most_demand: Input[REAL]  # More cannot be true, m3/h.
    most_price: Input[REAL | None]  # Nor can a price beyond this.
    demand: Input[REAL]  # To learn, m3/h; negative if it was not measured.
    spot: Input[REAL | None]  # The price to learn; INFINITY for none.
    page: InOut[Page]

    done: Output[BOOL]  # Otherwise call again once the page has been read.
    flow: Output[REAL]  # The forecast, m3/h.
    error: Output[REAL | None]  # How far off it has lately been, m3/h.
    spot_price: Output[REAL | None]  # The forecast; 0 if there is none.
    tariff_price: Output[REAL | None]  # By the tariff from SCADA.
    damaged: Output[BOOL]  # A value of the hour could not be true, and was dropped.

    calendar: Calendar | None
    forecaster: Forecaster

    def __init__(self, page: Page, forecaster: Forecaster, seeds: Seeds, holidays: Holidays | None) -> None:
        self.WEEKS = forecaster.WEEKS
        self.SEED_IS_FLAT = seeds.hours == seeds.weeks == 1 and all(seeds.demand)
        self.SEED = [REAL(flow) for flow in seeds.demand] if any(seeds.demand) and not self.SEED_IS_FLAT else None
        self.SEED_HOURS, self.SEED_WEEKS = seeds.hours, seeds.weeks
        self.PRICE_SEED = [REAL(price) for price in seeds.prices] if seeds.prices and page.prices else None
        self.page, self.forecaster, self.holidays = page, forecaster, copy.deepcopy(holidays)
        self.error = forecaster.error
        self.calendar = Calendar(copy.deepcopy(holidays), seasonal=False) if holidays else None
        if not page.prices:
            self.present_hour = self.spot = self.spot_price = self.most_price = None
        if not page.tariff:
            self.tariff_price = None

    def scan(self) -> None:
        week_hour = rem(self.hour + 72, WEEK_HOURS)  # From Monday 00:00.
        tariff_hour = week_hour
        demand_hour = week_hour
        if self.calendar is not None and self.calendar.holidays is not None and self.holidays is not None:
            if self.task == Task.FORECAST or self.task == Task.LEARN:
                copy_into(self.calendar.holidays, self.holidays)
                self.calendar.day = div(self.hour, 24)
                self.calendar.scan()
                tariff_hour = self.calendar.kind.counts_as * 24 + rem(self.hour, 24)
                if self.forecaster.KNOWS_HOLIDAYS:
                    demand_hour = tariff_hour

        place = rem(self.hour, PAGE_HOURS)
        self._turn_page(demand_hour - place, tariff_hour - place, week_hour - place)
        self.damaged = False
        if self.done:
            self._check(place)
            if self.task == Task.FORECAST or self.task == Task.LEARN:
                self._consult_forecaster(place, demand_hour, demand_hour == week_hour)
                if self.page.prices is not None:
                    self._forecast_price(place)
            if self.page.tariff is not None:
                self.tariff_price = self.page.tariff[place]

    def _turn_page(self, demand_hour: DINT, tariff_hour: DINT, week_hour: DINT) -> None:
        """Ask for the page that holds this hour, unless it is there."""
        demand_at = (self.tank * WEEK_HOURS + demand_hour) * self.WEEKS
        self.done = self.page.demand_at == demand_at
        self.page.demand_at = demand_at
        if self.page.tariff_at is not None:
            self.done = self.done and self.page.tariff_at == tariff_hour
            self.page.tariff_at = tariff_hour
        if self.present_hour is not None and self.page.prices_at is not None:
            day_before = rem(week_hour + 144 - 24 * rem(div(max(self.hour - self.present_hour, 0), 24), 7) + 168, 168)
            self.done = self.done and self.page.prices_at == week_hour and self.page.day_before_at == day_before
            self.page.prices_at = week_hour
            self.page.day_before_at = day_before
        if not self.done:
            self.page.transfer = Transfer.READ

    def _check(self, place: DINT) -> None:
        """A NaN fails too."""
        for week in range(self.WEEKS):
            sample = self.page.demand[place * self.WEEKS + week]
            self.damaged = self.damaged or not (0 <= sample <= self.most_demand)
        if self.page.prices is not None and self.most_price is not None:
            self.damaged = not (abs(self.page.prices[place]) <= self.most_price) or self.damaged
        if self.damaged or self.task == Task.DISCARD:
            for week in range(self.WEEKS):
                self.page.demand[place * self.WEEKS + week] = REAL(0)
            if self.page.prices is not None:
                self.page.prices[place] = REAL(0)
            self.page.transfer = Transfer.WRITE

    def _consult_forecaster(self, place: DINT, week_hour: DINT, is_usual_day: BOOL) -> None:
        """A holiday is no sample of the weekday that it counts as."""
        latest = place * self.WEEKS
        for week in range(self.WEEKS):
            self.forecaster.samples[week] = self.page.demand[latest + week]
            if self.SEED_IS_FLAT and self.page.demand[latest] <= 0:
                self.forecaster.samples[week] = self.typical
            if self.SEED is not None and self.page.demand[latest] <= 0:
                seed_hour = self.tank * self.SEED_HOURS + rem(week_hour, self.SEED_HOURS)
                self.forecaster.samples[week] = self.SEED[seed_hour * self.SEED_WEEKS + rem(week, self.SEED_WEEKS)]
        self.forecaster.tank = self.tank
        self.forecaster.hour = self.hour
        self.forecaster.typical = self.typical
        self.forecaster.learn = self.task == Task.LEARN and self.demand >= 0
        self.forecaster.actual = self.demand
        self.forecaster.scan()
        self.flow = self.forecaster.flow
        if self.forecaster.error is not None:
            self.error = self.forecaster.error
        if self.forecaster.learn and is_usual_day:
            self.page.demand[latest] = min(max(self.demand, EPSILON), self.most_demand)
            for week in range(1, self.WEEKS):
                self.page.demand[latest + week] = min(self.forecaster.samples[week - 1], self.most_demand)
            self.page.transfer = Transfer.WRITE

    def _forecast_price(self, place: DINT) -> None:
        """Halfway between the smoothed prices at the same hour of the week and of the last day."""
        if self.page.prices is None or self.page.day_before is None or self.spot is None or self.most_price is None:
            return
        weekly = self.page.prices[place]
        daily = self.page.day_before[place] if abs(self.page.day_before[place]) <= self.most_price else REAL(0)
        if self.PRICE_SEED is not None and self.page.prices_at is not None and self.page.day_before_at is not None:
            if abs(weekly) <= 0:
                weekly = self.PRICE_SEED[self.page.prices_at + place]
            if abs(daily) <= 0:
                daily = self.PRICE_SEED[self.page.day_before_at + place]
        self.spot_price = 0.5 * (weekly + daily) if abs(weekly) > 0 and abs(daily) > 0 else weekly + daily
        if self.task == Task.LEARN and self.spot < INFINITY:
            smoothed = self.spot if abs(weekly) <= 0 else 0.5 * (weekly + self.spot)
            self.page.prices[place] = smoothed if abs(smoothed) > EPSILON else EPSILON
            self.page.transfer = Transfer.WRITE
