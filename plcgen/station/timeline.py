"""A station in time: its clock, the history before the start, and the true demand and price after it."""

import functools
import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import TypeVar

import numpy as np

from plcgen.durations import DAY, HOUR, WEEK_HOURS
from plcgen.errors import InputError
from plcgen.recordings.offsets import Offsets
from plcgen.recordings.series import Floats, Series, duration, stamp
from plcgen.station.history import known_mean, local_hours, weeks_before, with_holes_filled, without_gaps
from plcgen.station.model import Holidays, Period, Station
from plcgen.station.shape import level_at, volume_at
from plcgen.station.steps import Steps

__all__ = [
    "Clock",
    "Steps",
    "level_at",
    "period_steps",
    "period_value",
    "seed_prices",
    "true_demand",
    "true_price",
    "volume_at",
    "weekday",
]

_EPOCH = date(1970, 1, 1)
_Default = TypeVar("_Default")
_offsets = functools.lru_cache(maxsize=32)(Offsets)  # A run and its results ask for the clock again and again.


class Clock:
    """The station's wall clock, by seconds since the start of the simulation."""

    def __init__(self, station: Station) -> None:
        self._timezone = station.timezone
        self._start, end = span(station)
        offsets = _offsets(station.timezone, self._start - 366 * DAY, end + 366 * DAY)
        self._changes, self._offsets = offsets.changes, offsets.offsets

    def local(self, second: float) -> tuple[int, int]:
        """Days since 1970-01-01, and the second of that day."""
        utc = self._start + math.floor(second)
        return divmod(utc + self._offsets[bisect_right(self._changes, utc)], DAY)

    def moment(self, second: float) -> datetime:
        return datetime.fromtimestamp(self._start + second, self._timezone)

    def second_of(self, day: int, second_of_day: int) -> int:
        """When the clock first shows this time."""
        wall = datetime.combine(_EPOCH, time(), self._timezone) + timedelta(day, second_of_day)
        return int(wall.timestamp()) - self._start


def weekday(holidays: Holidays, day: int) -> int:
    """The weekday that a day since 1970-01-01 counts as. Monday is 0."""
    when = _EPOCH + timedelta(day)
    return holidays.weekday if when in holidays.dates or (when.month, when.day) in holidays.yearly else when.weekday()


def period_value(
    periods: Sequence[Period], holidays: Holidays, day: int, second_of_day: int, default: _Default | None = None
) -> float | _Default | None:
    """The value of the last period that holds at a local time."""
    for period in reversed(_periods_on(periods, holidays, day)):
        if period.start_minute * 60 <= second_of_day < period.end_minute * 60:
            return period.value
    return default


def _periods_on(periods: Sequence[Period], holidays: Holidays, day: int) -> list[Period]:
    counts_as, month = weekday(holidays, day), (_EPOCH + timedelta(day)).month
    return [period for period in periods if counts_as in period.days and month in period.months]


def period_steps(station: Station, periods: Sequence[Period], default: float, extra_hours: float = 0) -> Steps:
    """A list of periods over the simulation."""
    first, last = span(station, extra_hours)
    offsets = Offsets(station.timezone, first, last)
    minutes = np.unique([0, *(minute for period in periods for minute in (period.start_minute, period.end_minute))])
    days = np.arange(first // DAY - 1, last // DAY + 2)
    walls = (days[:, None] * DAY + minutes * 60).ravel()
    times = np.unique(np.clip(np.concatenate((*offsets.to_utc(walls), [first, *offsets.changes])), first, last))
    values = np.full(len(times), default, dtype=np.float64)
    local = offsets.to_local(times)
    on_day, minute = local // DAY - days[0], local % DAY // 60
    weekdays = np.array([weekday(station.holidays, day) for day in days.tolist()])[on_day]
    months = (days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1)[on_day]
    for period in periods:
        today = np.isin(weekdays, list(period.days)) & np.isin(months, list(period.months))
        values[today & (period.start_minute <= minute) & (minute < period.end_minute)] = period.value
    return Steps(times - first, values)


def seed_prices(station: Station) -> Floats:
    """The mean spot price before the start, by local hour from Monday 00:00."""
    if (spot := station.tariff.spot) is None:
        return np.full(WEEK_HOURS, np.nan)
    end = int(station.simulation.seed_end.timestamp())
    history = weeks_before(spot, station.timezone, end, station.control.history_weeks)
    return known_mean(with_holes_filled(history))


def true_demand(station: Station, zone_index: int, extra_hours: float = 0) -> Steps:
    """What is drawn from a zone's tank, in m3/h, before any noise or fault."""
    demand = station.zones[zone_index].demand
    if demand is None:
        key = "demand" if len(station.zones) == 1 else f"zone.{zone_index}.demand"
        fix = "Give it a `mean` or a `file`, or name a `simulation.network`."
        raise InputError(f"{station.path}: {key}: missing, and a simulation needs it. {fix}")
    if demand.recorded is not None:
        return _recorded(station, demand.recorded, extra_hours)
    first, last = span(station, extra_hours)
    edges, hours = local_hours(station.timezone, first, last)
    skipped = np.searchsorted(edges, first, side="right") - 1
    return Steps(np.maximum(edges[skipped:-1] - first, 0), np.asarray(demand.week)[hours[skipped:]])


def true_price(station: Station, extra_hours: float = 0) -> Steps:
    """What a kWh costs."""
    tariff = station.tariff
    if tariff.spot is not None:
        return _recorded(station, tariff.spot, extra_hours)
    return period_steps(station, tariff.periods, tariff.price, extra_hours)


def _recorded(station: Station, series: Series, extra_hours: float) -> Steps:
    first, last = span(station)
    times, values, made_up = without_gaps(series, station.timezone, first, span(station, extra_hours)[1])
    missing = int(np.clip(last - times, 0, made_up).sum())
    # A few missing values at either end of a file are a gap like any other.
    slack = min(DAY, (last - first) // 20)
    if first < series.first - slack or last > series.last + slack or 2 * missing > last - first:
        spans = [" to ".join(stamp(at, station.timezone) for at in span) for span in ((first, last), _ends(series))]
        raise InputError(
            f"{station.path}: the simulation runs from {spans[0]}, but {series.path.name} has no {series.column!r} for "
            f"{duration(missing)} of that. It runs from {spans[1]}. Change simulation.start or simulation.days."
        )
    note = f"{series.path.name}: {duration(missing)} of the simulated period is missing, and was filled in."
    return Steps(times - first, values, (note,) if missing else ())


def _ends(series: Series) -> tuple[int, int]:
    return series.first, series.last


def span(station: Station, extra_hours: float = 0) -> tuple[int, int]:
    first = int(station.simulation.start.timestamp())
    return first, first + max(1, round(station.simulation.days * DAY + extra_hours * HOUR))
