"""From a station file to a checked Station."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from plcgen.errors import InputError
from plcgen.recordings.text import decode, foreign_line, read_bytes
from plcgen.recordings.units import FLOW_UNITS, LENGTH_UNITS
from plcgen.station.checksum import checksum
from plcgen.station.demand import with_demands
from plcgen.station.document import Document
from plcgen.station.keys import paths
from plcgen.station.limits import MAX_STATION_BYTES
from plcgen.station.model import Station, Units
from plcgen.station.openplc import read_openplc
from plcgen.station.periods import read_holidays
from plcgen.station.section import Section
from plcgen.station.settings import fitted_to_part, read_analog, read_control, read_protection, refuse_site_limits
from plcgen.station.simulation import on_last_recorded_days, read_simulation
from plcgen.station.sources import read_flow_unit, read_tariff, usual_price
from plcgen.station.wires import read_wires
from plcgen.station.zones import read_zones, zone_tables

FORMAT = 1


def _keys_by_table() -> dict[str, tuple[str, ...]]:
    """Every key, by the kind of table that holds it. The top of the file is "", and may hold a zone's tables."""
    declared = list(paths(Station))
    of_zone = [path.removeprefix("zone.") for path in declared if path.startswith("zone.") and path.count(".") > 1]
    tables: dict[str, dict[str, None]] = {}
    for path in [*declared, *of_zone]:
        steps = path.split(".")
        for depth in range(2 if steps[0] == "zone" else len(steps))[: len(steps)]:
            tables.setdefault(".".join(steps[:depth]), {})[steps[depth]] = None
    return {table: tuple(keys) for table, keys in tables.items()}


KEYS = _keys_by_table()


def load_station(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Station:
    """Read and check a station file. Each override is `key=value`, as after `--set`."""
    data = read_bytes(Path(path), MAX_STATION_BYTES)
    if line := foreign_line(data):
        raise InputError(f"{path}, line {line}: the text is neither Unicode nor Windows-1252. Save the file as UTF-8.")
    return parse_station(decode(data), path, overrides)


def parse_station(text: str, path: str | os.PathLike[str] = "station.toml", overrides: Sequence[str] = ()) -> Station:
    """The same for TOML text. `path` names it in errors, and relative paths start from its folder."""
    document = Document(text.removeprefix("\ufeff"), Path(path), overrides, KEYS)
    top = Section(document, (), document.data)
    if (version := top.whole("format", FORMAT, low=1)) > FORMAT:
        raise top.error("format", f"this plcgen reads format {FORMAT}, not {version}. Install a newer plcgen.")
    station = _with_recorded_defaults(top, fitted_to_part(top, _read(top.checked())))
    return replace(station, checksum=checksum(station), document=document)


def _read(top: Section) -> Station:
    name = top.label("name", "Station")
    timezone = top.timezone("timezone", "UTC")
    units = _units(top.table("units"))
    holidays = read_holidays(top)
    zones = read_zones(top, units)
    control = read_control(top.table("control"), len(zones), caps_switches="max_switches" in top.table("protection"))
    protection = read_protection(top.table("protection"), control.scheduler)
    refuse_site_limits(zone_tables(top), zones, control.scheduler)
    analog = read_analog(top.table("analog"))
    openplc = read_openplc(top.table("openplc"), zones)
    simulation = read_simulation(top.table("simulation"), timezone, zones, units)
    # Data files come last, so that a slip elsewhere is reported at once.
    demands = [table.table("demand") for table in zone_tables(top)]
    tariff = read_tariff(top.table("tariff"), timezone)
    supplied = with_demands(zones, demands, units, timezone)
    return Station(
        top.document.path,
        name,
        "",
        timezone,
        units,
        holidays,
        supplied,
        tariff,
        control,
        protection,
        analog,
        openplc,
        simulation,
        io=read_wires(top),
    )


def _units(section: Section) -> Units:
    flow, length = read_flow_unit(section, "flow", "m3/h"), section.choice("length", list(LENGTH_UNITS), "m")
    return Units(flow, length, FLOW_UNITS[flow], LENGTH_UNITS[length])


def _with_recorded_defaults(top: Section, station: Station) -> Station:
    """Fill in the defaults that depend on what the data files hold."""
    simulation, tariff = station.simulation, station.tariff
    if station.recordings and "start" not in (section := top.table("simulation")):
        simulation = on_last_recorded_days(simulation, section, station.timezone, station.recordings)
    if tariff.spot is not None and "price" not in top.table("tariff"):
        tariff = replace(tariff, price=usual_price(tariff.spot, simulation.seed_end))
    return replace(station, simulation=simulation, tariff=tariff)
