"""The audit from end to end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy

from plcgen.durations import DAY, HOUR
from plcgen.errors import InputError
from plcgen.station import parse_station
from plcgen.station.limits import MAX_DAYS
from plcgen.station.model import Station
from plcgen.station.rewrite import Rewrite
from sim_harness.audit.account import Account, logged, replayed
from sim_harness.audit.correction import corrected_file
from sim_harness.audit.findings import Findings, findings, limits
from sim_harness.verify.runs import Progress, Run, simulate


@dataclass(frozen=True)
class Audit:
    station: Station  # As its file has it.
    zones: tuple[Findings, ...]
    file: Rewrite
    corrected: Station  # As that file has it.
    run: Run  # The corrected station over the log's last days.
    site: Account
    controller: Account
    triggers: Account
    limits: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.run.failure is None

    @property
    def expected_saving(self) -> float | None:
        """Of the controller against what the site did."""
        return _saving(self.controller, self.site) if self.passed else None

    @property
    def saving_made(self) -> float | None:
        """Of what the site did against the triggers."""
        return _saving(self.site, self.triggers) if self.passed else None

    def text(self, path: Path) -> str:
        """The corrected station file, to be saved at that path."""
        return self.file.text(path.absolute().parent)


def _saving(new: Account, old: Account) -> float | None:
    return 1 - new.corrected_bill / old.corrected_bill if old.corrected_bill > 1e-9 else None


def audit(station: Station, days: int, engine: str = "builtin", progress: Progress | None = None) -> Audit:
    """The findings are from the whole log, and the replay is of its last `days`."""
    _check(station, days)
    zones = tuple(findings(station, number) for number in range(len(station.zones)))
    file = corrected_file(station, zones)
    corrected = parse_station(file.text(station.path.absolute().parent), station.path)
    true = _over_the_log(corrected, zones, days)
    run = simulate(true, engine, progress)
    assert run.baseline
    told = dict.fromkeys(line for found in zones for line in limits(station, found))
    accounts = logged(true, zones), replayed(run.outcome), replayed(run.baseline)
    return Audit(station, zones, file, corrected, run, *accounts, tuple(told))


def _check(station: Station, days: int) -> None:
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"The days to replay are {days}. Give from 1 to {MAX_DAYS}.")
    document = station.document
    assert document
    for number, zone in enumerate(station.zones):
        place = ("zone", number, "demand") if "zone" in document.data else ("demand",)
        if not (zone.demand and zone.demand.log and zone.demand.log.running):
            fix = "Give `file`, `level_column`, and each pump's run bit in `run_columns`."
            raise document.error(place, f"an audit needs the site's log. {fix}")
        if document.get((*place, "scale")) not in (None, 1):
            raise document.error((*place, "scale"), "an audit replays the demand that was logged. Remove this key.")


def _over_the_log(station: Station, zones: Sequence[Findings], most_days: int) -> Station:
    """From the logged levels, on the logged demand, with nothing else added."""
    first = math.ceil(max(series.first for series in station.recordings) / HOUR - 0.25) * HOUR
    last = min(series.last for series in station.recordings)
    days = (last - first) / DAY
    if days < 0.98:
        shared = "the log and the prices share" if station.tariff.spot else "the log holds"
        raise InputError(f"{station.path}: {shared} less than a day. Export a week or more, of the same days.")
    whole = math.floor(days + 0.02)
    first += max(0, whole - most_days) * DAY
    started = []
    for zone, found in zip(station.zones, zones, strict=True):
        level = numpy.interp(first, found.log.levels.times, found.log.levels.values).clip(0, zone.tank.height)
        started.append(replace(zone, tank=replace(zone.tank, initial_level=float(level))))
    start, length = datetime.fromtimestamp(first, station.timezone), float(min(whole, most_days))
    simulation = replace(station.simulation.moved_to(start), days=length, network=None, faults=(), demand_noise=0.0)
    return replace(
        station, zones=tuple(started), simulation=simulation, control=replace(station.control, mode="optimised")
    )
