"""`deploy`: put a station's field build on OpenPLC, and check that it runs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from plcgen.errors import InputError
from plcgen.generate import generate_station
from plcgen.station.model import Station
from plcgen.targets.openplc.migration import migrate
from plcgen.targets.openplc.registers import is_past_remote_io, registers
from plcgen.targets.openplc.targets import TARGET_OF
from plcgen.targets.openplc.wiring import shape_of
from sim_harness.cosim.st_text import read_st
from sim_harness.field.replacement import Replacement
from sim_harness.field.scada import Scada
from st_runtime import EngineError

_CLOCK_SLACK = timedelta(minutes=2)
_SERVERS = {"start_snap7": "S7 (port 102)", "start_enip": "EtherNet/IP", "start_dnp3": "DNP3"}


@dataclass(frozen=True)
class Deployment:
    address: str
    runtime: str  # Its version.
    checksum: str  # As read back.
    history_file: Path | None  # Where the PLC's history was saved before the upload.
    history_restored: bool
    history_stored: bool  # The PLC has it where a stop leaves it.
    measured_hours: int
    notes: tuple[str, ...]


def read_program(station: Station, st_file: Path) -> str:
    """The user's own copy of the generated file."""
    text = read_st(st_file)
    if f"16#{station.checksum}" not in text.lower():
        raise InputError(
            f"{st_file}: is not the OpenPLC program of this station, whose checksum is {station.checksum}. "
            "Give the .st file that `plcgen generate --target openplc4` or `openplc` wrote for the same settings."
        )
    return text


def field_source(station: Station, generation: int, own: str | None) -> str:
    target = TARGET_OF[generation]
    if own is None:
        return generate_station(station, target).text
    if ("%ML1024" in own.upper()) != (generation == 3):
        raise InputError(f"--st: the runtime is OpenPLC v{generation}. Give a file from `generate --target {target}`.")
    return own


def deploy(replacement: Replacement, source: str) -> Deployment:
    station, shape = replacement.station, shape_of(replacement.station)
    with replacement.explaining(), Scada(replacement.install(source, is_station=True)) as plc:
        plc.wait(lambda: plc.is_field_build, 400, "show a station's registers")
        checksum = f"{plc.read('checksum'):08x}"
        if checksum != station.checksum:
            raise EngineError(f"{plc.link.address} shows the checksum {checksum}, and {station.checksum} was uploaded.")
        image, notes = migrate(replacement.carried, shape) if replacement.carried else (None, [])
        plc.restore(image)
        if not (is_safe := replacement.secure(plc, checksum)):
            notes.append(f"{_unstored(replacement)} The next `deploy` can use {replacement.archive.pending_file}.")
        replacement.replaced = False
        notes += filter(None, [shape.note, *_warnings(replacement, plc)])
    return Deployment(
        address=str(replacement.runtime.address),
        runtime=replacement.version.text,
        checksum=checksum,
        history_file=replacement.saved_file,
        history_restored=bool(image),
        history_stored=is_safe,
        measured_hours=image.measured_hours if image else 0,
        notes=tuple(notes),
    )


def _unstored(replacement: Replacement) -> str:
    loss = "a stop or a power cut loses the history and all that SCADA has set"
    if seconds := replacement.storing_s:
        return f"OpenPLC stores only every {seconds} s, and until then {loss}. Set its polling rate to 10."
    if replacement.version.generation == 3:
        return f"OpenPLC's persistent storage is off, so {loss}. Enable it under Settings on its web page."
    return (
        f"The runtime retains nothing, so {loss}. Retaining needs OpenPLC 4.2 or later, and a STruC++ of the same "
        "age, installed with npm."
    )


def _warnings(replacement: Replacement, plc: Scada) -> Iterator[str]:
    station, is_v3 = replacement.station, replacement.version.generation == 3
    if servers := [name for call, name in _SERVERS.items() if f"Issued {call}()" in replacement.start_log]:
        yield (
            f"OpenPLC also serves {' and '.join(servers)}, where anybody can switch its outputs. "
            "Disable that under Settings on its web page."
        )
    if dead := replacement.uploads.dead_plugins(replacement.start_log):
        yield f"OpenPLC could not start {', '.join(sorted(dead))}, so that I/O DOES NOT WORK. Its log says why."
    if is_v3 and (beyond := [each.location for each in registers(station) if is_past_remote_io(each)]):
        yield f"{beyond[0]} is past the end of OpenPLC's remote I/O, so only a hardware layer can serve it."
    if re.search("MB device|modbus_master started", replacement.start_log) and not station.openplc.links:
        yield "OpenPLC polls remote I/O, and a lost link would raise no alarm. Set openplc.links."
    if plc.read("link_alarms"):
        yield "A link to remote I/O does not answer: see the register link_alarms."
    zone, (day, second) = station.timezone, plc.clock()
    theirs, ours = datetime(1970, 1, 1) + timedelta(day, second), datetime.now(zone).replace(tzinfo=None)
    if abs(theirs - ours) > _CLOCK_SLACK:
        yield (
            f"The PLC's clock shows {theirs:%Y-%m-%d %H:%M}, and in {zone} it is {ours:%Y-%m-%d %H:%M}. The tariff "
            f"follows the PLC's clock: set its computer's time{' and time zone' * is_v3}, then restart the PLC."
        )
