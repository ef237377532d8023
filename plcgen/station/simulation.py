"""Reads [simulation]."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

from plcgen.durations import DAY
from plcgen.recordings.series import Series
from plcgen.station.bundled import bundled_network
from plcgen.station.faults import read_fault
from plcgen.station.keys import filled
from plcgen.station.limits import MAX_FAULTS, MAX_NETWORK_NAMES
from plcgen.station.model import Simulation, Units, Zone
from plcgen.station.section import Section, is_file, shown

_DEFAULT_START = datetime(2024, 1, 8)  # A Monday, far from any clock change.


def read_simulation(section: Section, timezone: ZoneInfo, zones: Sequence[Zone], units: Units) -> Simulation:
    if "network" not in section:  # `baseline` and `own_tariff` may stay, so that a network can be set aside.
        section.refuse(["min_pressure"], "needs a network to give pressures. Set simulation.network, or remove it.")
    return filled(
        Simulation,
        section,
        start=_start(section, timezone),
        network=_network(section) if "network" in section else None,
        level_noise=section.number("level_noise", 0, 0) * units.m_per_length,
        faults=tuple(read_fault(row, zones, units) for row in section.tables("faults", MAX_FAULTS)),
        min_pressure=section.number("min_pressure") * units.m_per_length if "min_pressure" in section else None,
        own_tariff=tuple(dict.fromkeys(section.texts("own_tariff", MAX_NETWORK_NAMES))),
    )


def on_last_recorded_days(
    simulation: Simulation, section: Section, timezone: ZoneInfo, recordings: Sequence[Series]
) -> Simulation:
    """For a file with no start: as late as the recordings allow, to leave the most history."""
    first, last = max(series.first for series in recordings), min(series.last for series in recordings)

    def start_of(days: float) -> datetime:
        latest = datetime.fromtimestamp(max(first, last - round(days * DAY)), timezone)
        midnight = datetime.combine(latest.date(), time(), timezone)
        return datetime.fromtimestamp(max(first, midnight.timestamp()), timezone)

    days = simulation.days
    if "days" not in section and first < last:
        days = min(days, (last - first) / DAY)
    return replace(simulation, start=start_of(days), days=days, seeded_until=start_of(Simulation.days))


def _start(section: Section, timezone: ZoneInfo) -> datetime:
    value = section.raw("start", _DEFAULT_START)
    try:
        start = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        raise section.error("start", f"{shown(value)} is not a date. Write it like 2024-01-08T07:00:00.") from None
    if not 2000 <= start.year < 2100:
        raise section.error("start", f"is in {start.year}. Give a date from 2000 to 2099.")
    start = start.replace(microsecond=0)
    if start.tzinfo:
        return start.astimezone(timezone)
    real = start.replace(tzinfo=timezone).astimezone(UTC).astimezone(timezone)
    if real.replace(tzinfo=None) != start and start.time() != time():  # Where midnight is skipped, the day starts at 1.
        raise section.error("start", f"the clocks of {timezone.key} skip {start:%H:%M} that day. Start an hour later.")
    return real


def _network(section: Section) -> Path:
    bundled = None if is_file(section.path("network")) else bundled_network(section.text("network"))
    return bundled or section.file("network")
