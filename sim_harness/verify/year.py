"""A year's saving: from a run of a year, or from one week in each season, since one week does not speak for another."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple

from plcgen.durations import DAY, WEEK
from plcgen.errors import InputError
from plcgen.recordings.series import Series
from plcgen.station.history import known_mean, weeks_before, with_holes_filled
from plcgen.station.model import Demand, Station, Zone
from plcgen.station.words import month_names
from sim_harness.cosim.program import Program, controller_program
from sim_harness.plants.scenario import Scenario
from sim_harness.verify.runs import Progress, Run, run_plc, with_baseline
from st_runtime import Plc

YEAR_DAYS = 365
_MONTH_DAYS = dict(enumerate((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), start=1))
_WHOLE_YEAR = 350 * DAY


class Season(NamedTuple):
    months: tuple[int, ...]  # January is 1.
    run: Run  # That stands for them.
    borrowed: bool = False  # The recorded demand does not reach these months, and its mean week stood in.

    @property
    def days(self) -> int:
        return sum(_MONTH_DAYS[month] for month in self.months)

    @property
    def scale(self) -> float:
        """From the run to the season."""
        return self.days * DAY / self.run.outcome.seconds

    @property
    def saved(self) -> float:
        return (self.run.saved or 0.0) * self.scale

    @property
    def baseline_bill(self) -> float:
        return self.run.baseline.corrected_bill * self.scale if self.run.baseline else 0.0


class Year(NamedTuple):
    seasons: tuple[Season, ...]  # None at all if there is no figure.
    obstacle: str = ""  # Why not.

    @property
    def saved(self) -> float:
        return sum(season.saved for season in self.seasons)

    @property
    def baseline_bill(self) -> float:
        return sum(season.baseline_bill for season in self.seasons)


def year_of(run: Run, progress: Progress | None = None) -> Year:
    """The run stands for its own season if it can. Other weeks run the same code on builtin, without faults."""
    if run.failure or run.baseline is None:
        return Year((), "The code failed its check.")
    if run.outcome.seconds >= _WHOLE_YEAR:
        return Year((Season(tuple(_MONTH_DAYS), run),))
    program = run.program if run.program and run.program.file is None else controller_program(run.station)
    try:
        with ExitStack() as stack:
            load = cache(lambda: stack.enter_context(program.load("builtin")))
            return Year(tuple(_season(run, months, program, load, progress) for months in seasons_of(run.station)))
    except InputError as error:
        return Year((), str(error))


def seasons_of(station: Station) -> list[tuple[int, ...]]:
    """Months that have the same tariff and limits. Where recordings follow the year, each quarter stands apart."""
    periods = [*station.tariff.periods, *station.control.power_cap]
    periods += [period for charge in station.tariff.demand_charges for period in charge.periods]
    periods += [period for zone in station.zones for period in (*zone.rationed, *zone.tank.targets)]
    by_quarter = station.tariff.spot or any(each.last - each.first >= _WHOLE_YEAR for each in station.recordings)
    seasons = defaultdict(list)
    for month in _MONTH_DAYS:
        quarter = month % 12 // 3 if by_quarter else 0  # From December, as the weather goes.
        seasons[quarter, *(month in period.months for period in periods)].append(month)
    return [tuple(months) for months in seasons.values()]


def _season(
    run: Run, months: tuple[int, ...], program: Program, load: Callable[[], Plc], progress: Progress | None
) -> Season:
    station, simulation = run.station, run.station.simulation
    whole_weeks = run.outcome.seconds % WEEK == 0 and not simulation.faults
    if whole_weeks and _lies_in(simulation.start.date(), run.outcome.seconds // DAY, months):
        return Season(months, run)
    spot = [station.tariff.spot] if station.tariff.spot else []
    start = _middle_week(station, months, station.recordings)
    borrowed = start is None
    if (start := start or _middle_week(station, months, spot)) is None:
        raise InputError(
            f"{spot[0].path.name} has no whole week of prices in {month_names(months)}. Give it a year of prices."
        )
    zones = tuple(_on_mean_week(station, zone) for zone in station.zones) if borrowed else station.zones
    week = replace(simulation, start=start, seeded_until=simulation.seed_end, days=7, faults=())
    scenario = Scenario(replace(station, zones=zones, simulation=week))
    other = with_baseline(run_plc(scenario, program, load(), "builtin", progress=progress), scenario, progress)
    if other.failure:
        raise InputError(f"The week from {start:%Y-%m-%d} failed: {other.failure.message}")
    return Season(months, other, borrowed)


def _lies_in(first: date, days: int, months: tuple[int, ...]) -> bool:
    return all((first + timedelta(day)).month in months for day in range(days))


def _middle_week(station: Station, months: tuple[int, ...], recordings: Sequence[Series]) -> datetime | None:
    """The start of the middle one of the season's weeks, in the last year that the recordings cover."""
    zone, start, year = station.timezone, int(station.simulation.start.timestamp()), YEAR_DAYS * DAY + WEEK
    last = min((each.last for each in recordings), default=start + year)
    first = max([last - year, *(each.first for each in recordings)])
    days = (datetime.fromtimestamp(second, zone).date() for second in range(first, last, DAY))
    midnights = (datetime.combine(day, time(), zone) for day in days if _lies_in(day, 7, months))
    opens = next((month for month in months if (month - 2) % 12 + 1 not in months), 1)
    covered = (each for each in midnights if first <= each.timestamp() <= last - WEEK)
    starts = sorted(covered, key=lambda each: ((each.month - opens) % 12, each.day))
    return starts[len(starts) // 2] if starts else None


def _on_mean_week(station: Station, zone: Zone) -> Zone:
    if zone.demand is None or (series := zone.demand.recorded) is None:
        return zone
    week = known_mean(with_holes_filled(weeks_before(series, station.timezone, series.last, 52)))
    return replace(zone, demand=Demand(week=tuple(week.tolist()), recorded=None))
