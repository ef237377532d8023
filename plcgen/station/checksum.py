"""A checksum of what a station puts into the PLC, whatever the file's spelling.

A setting at its default, or not in use, adds nothing. So a key that a later version brings leaves the checksum of
every station without it as it was.
"""

import zlib
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np

from plcgen.recordings.limits import MAX_DATA_BYTES
from plcgen.recordings.series import Series
from plcgen.station.history import weeks_before
from plcgen.station.keys import declaration
from plcgen.station.model import Station


def checksum(station: Station) -> str:
    control = station.control
    in_use = station if control.quiet_cost else replace(station, control=replace(control, quiet_hours=()))
    text = _spelled(in_use, station) + _network_seed(station)
    weights = _content(control.model) if control.scheduler == "learned" else b""
    return f"{zlib.crc32(text.encode(errors='replace') + weights):08x}"


def _network_seed(station: Station) -> str:
    """A tank with no demand of its own is seeded with a week of the network's."""
    places = [(zone.network_tank, zone.demand_nodes) for zone in station.zones if zone.demand is None]
    if station.simulation.network is None or not places:
        return ""
    return f"{places} {station.simulation.seed_end} {zlib.crc32(_content(station.simulation.network))}"


def _content(path: Path | None) -> bytes:
    """Without its white space. Before `train` has run, the weights are not there."""
    if path is None or not path.is_file():
        return b""
    with path.open("rb") as stream:
        return b"".join(stream.read(MAX_DATA_BYTES).split())


def _spelled(value: object, station: Station) -> str:
    if isinstance(value, Series):  # Only the weeks before the start seed the PLC.
        start = int(station.simulation.seed_end.timestamp())
        seed = weeks_before(value, station.timezone, start, station.control.history_weeks)
        return str(zlib.crc32(np.where(np.isnan(seed), -np.inf, seed).astype("<f4").tobytes()))
    if is_dataclass(value):
        held = [(each, getattr(value, each.name)) for each in fields(value) if each.compare and each.name != "checksum"]
        spelled = [
            (each.name, _spelled(part, station))
            for each, part in held
            if getattr(declaration(each), "in_plc", True) and part not in (None, (), each.default)
        ]
        return ",".join(f"{name}=({text})" for name, text in sorted(spelled) if text)
    if isinstance(value, tuple | frozenset):
        items = value if isinstance(value, tuple) else sorted(value)
        return ",".join(f"({_spelled(item, station)})" for item in items)
    return f"{value:.9g}" if isinstance(value, float) else repr(str(value))
