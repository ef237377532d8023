"""Drafts station files: a starter, or one measured from an EPANET network."""

import os
from collections.abc import Collection, Sequence
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from plcgen.epanet.model import Network
from plcgen.errors import InputError
from plcgen.files import write_file
from plcgen.station import Station, parse_station
from plcgen.station.bundled import bundled_network
from sim_harness.init.draft import Draft
from sim_harness.init.survey import Survey
from sim_harness.init.trial import tried
from sim_harness.init.writer import Writer
from sim_harness.verify.runs import Progress

__all__ = ["starter", "write_station"]


class Written(NamedTuple):
    station: Station
    findings: tuple[str, ...]  # What the user should hear.


def write_station(
    output: Path,
    network: Path | None,
    tanks: Sequence[str],
    force: bool,
    *,
    trials: bool,
    progress: Progress | None = None,
) -> Written:
    """Write a station file. With `trials`, a network's station gets the control that does best in it."""
    if tanks and network is None:
        raise InputError("--tank names a tank of a network. Add --from NETWORK.inp, or leave --tank out.")
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name the file to write, such as {output / 'station.toml'}.")
    if network is not None and output.exists() and network.exists() and output.samefile(network):
        raise InputError(f"{output} is the network itself. Give -o another name, such as station.toml.")
    if output.exists() and not force:
        raise InputError(f"{output} already exists. Choose another name, or add --force to replace it.")
    text, findings = (starter(), ()) if network is None else _from_network(network, tanks, output, trials, progress)
    station = parse_station(text, output)
    write_file(output, text)
    return Written(station, findings)


def starter() -> str:
    return files(__name__).joinpath("starter.toml").read_text(encoding="utf-8")


def _from_network(
    network_file: Path, tanks: Sequence[str], station_file: Path, trials: bool, progress: Progress | None
) -> tuple[str, tuple[str, ...]]:
    """The text of a station file for these tanks, to be saved as `station_file`, and the findings in it."""
    bundled = None if network_file.is_file() else bundled_network(str(network_file))
    reference = bundled.stem if bundled else _reference(network_file, station_file)
    with closing(Network(bundled or network_file)) as network:
        writer = Writer(network)

        def survey(left_out: Collection[str]) -> Draft:
            return Survey(network, [tank for tank in tanks if tank not in left_out]).draft()

        def station_of(draft: Draft) -> Station:
            return parse_station(writer.station(draft, network.path.resolve().as_posix()), station_file)

        draft = tried(survey, station_of, progress) if trials else survey(())
        return writer.station(draft, reference), draft.findings


def _reference(network_file: Path, station_file: Path) -> str:
    """Relative, so that the two can move together, unless they share no more than a root."""
    network, folder = network_file.resolve(), station_file.resolve().parent
    if network.parts[:2] != folder.parts[:2]:
        return network.as_posix()
    return Path(os.path.relpath(network, folder)).as_posix()
