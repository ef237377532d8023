"""The whole flow: a station or a block, to the IR, to a target's files."""

import re
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from plcgen.plc import Block, fields
from plcgen.targets import Project, Target, find_target
from plcgen.targets.cpus import CPUS
from plcgen.targets.main_program import Caller, caller, write_main
from plcgen.targets.passes.assembly import Assembly
from plcgen.targets.passes.needs import Needs, needs_of
from plcgen.targets.passes.selftest import add_selftest
from plcgen.targets.render import Rendered, render
from plcgen.targets.selftest.stimuli import Morning, random_inputs
from plcgen.targets.selftest.vectors import Stimuli, Vectors, record
from plcgen.targets.wiring.connections import Connection, connect, ports_of, unwired
from plcgen.transpile import Origin, Program, transpile, worst_scan

if TYPE_CHECKING:
    from plcgen.station.model import Station


@dataclass(frozen=True)
class Generated:
    reference: Block  # The instance that was transpiled, which has not been scanned.
    program: Program
    files: Mapping[str, str]  # By name; the main file first, and the line map last.
    root: str  # The ST name of the block.
    text: str  # Of the files of `code`, one after another, with plain line ends.
    lines: Mapping[int, Origin]  # From its lines, counted from 1, to the Python behind them.
    paths: Mapping[str, str]  # From each path of `plcgen.plc.variables` to its ST path inside the root.
    needs: Needs
    main: Caller
    target: str = "iec"
    code: tuple[str, ...] = ()  # The files that hold code.
    caller: Caller | None = None  # The same, in a vendor's files, where its paths replace `paths`.
    vectors: Vectors | None = None  # Of the self-test.
    connections: tuple[Connection, ...] = ()  # The `[io]` table.
    warnings: tuple[str, ...] = ()
    documents: Mapping[str, str] = field(default_factory=dict)  # The papers for a station's site test.

    @property
    def written(self) -> dict[str, str]:
        """All that goes into the user's folder, in the order of `files`."""
        *code, line_map = self.files.items()
        return dict([*code, *self.documents.items(), line_map])


def generate_station(station: "Station", target: str = "iec", *, selftest: bool = False) -> Generated:
    """The controller of a station."""
    from plcgen.commissioning import site_documents
    from plcgen.configure import build_program  # Not needed for users' own blocks.
    from plcgen.station.freeboard import freeboard_warnings

    zones = station.zones
    pumps = [f"{pump.name} ({zone.name})" if len(zones) > 1 else pump.name for zone in zones for pump in zone.pumps]
    methods = f"{station.control.scheduler} scheduler, {station.control.forecaster} forecaster"
    part = station.control.part
    project = Project(
        stem=_stem(station.path.stem),
        title=f"Pump {'advice' if part == 'advisor' else 'control'} for {station.name}",
        facts=(("Station checksum", station.checksum), ("Methods", "level control" if part == "guard" else methods)),
        indexes=(("tank", tuple(zone.name for zone in zones)), ("pump", tuple(pumps))),
        scan_ms=station.control.scan_ms,
        station=station,
    )
    chosen = find_target(target)  # Refuse a wrong name before the work.
    stimuli: Stimuli = (lambda ports: iter(Morning(station, ports))) if part == "whole" else random_inputs
    generated = _generate(*build_program(station), chosen, project, stimuli if selftest else None)
    documents = site_documents(station, project.stem, generated.program.root, generated.connections)
    return replace(generated, documents=documents, warnings=(*freeboard_warnings(station), *generated.warnings))


def generate_block(block: Block, target: str = "iec", *, selftest: bool = False) -> Generated:
    """Any block instance, as its `__init__` left it."""
    name = type(block).__name__
    project = Project(stem=_stem(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()), title=name)
    return _generate(block, transpile(block), find_target(target), project, random_inputs if selftest else None)


def _generate(block: Block, program: Program, target: Target, project: Project, stimuli: Stimuli | None) -> Generated:
    warnings: list[str] = []
    if (station := project.station) and station.io:
        project = replace(
            project,
            connections=connect(_of_its_part(station, program), ports_of(program.root), target.tags, target.name),
        )
        warnings += _wiring_warnings(station, program, target, project)
    assembly = Assembly(program)
    if vectors := record(block, stimuli) if stimuli else None:
        add_selftest(assembly, vectors)
    write_main(target, assembly, project)
    for step in target.passes:
        step(assembly)

    needs = needs_of(assembly, project.scan_ms, copies_in_outs=target.copies_in_outs)
    if target.is_plain and not (assembly.tags or vectors):  # The budget is the block's, without the call of it.
        needs = needs._replace(worst_scan=worst_scan(program))
    warnings += [f"{cpu.name}: {each}" for cpu in CPUS if cpu.target == target.name for each in cpu.warnings(needs)]
    facts = (
        ("Data", f"{needs.data_bytes} bytes, of which {needs.retained_bytes} are retained"),
        ("Worst scan", f"at most {needs.worst_scan} operations"),
    )
    rendered = render(
        target, assembly, replace(project, facts=project.facts + facts), vectors=vectors, warnings=warnings
    )
    first, *others = rendered
    code = (first, *(name for name in others if rendered[name].lines and not target.is_plain))
    rows = (f"{name}:{line}\t{origin}\n" for name, each in rendered.items() for line, origin in each.lines.items())
    files = {name: each.text for name, each in rendered.items()} | {f"{project.stem}.map": "".join(rows)}
    text, lines = _joined([rendered[name] for name in code])
    main = caller(target, assembly)
    return Generated(
        block,
        program,
        files,
        program.root.name,
        text,
        lines,
        program.paths,
        needs,
        main,
        target.name,
        code,
        None if target.is_plain else main,
        vectors,
        project.connections,
        tuple(warnings),
    )


def _wiring_warnings(station: "Station", program: Program, target: Target, project: Project) -> Iterator[str]:
    if target.left_unwired:
        if left := target.left_unwired(project):
            yield f"[io]: {', '.join(each.tag for each in left)} have no terminal on {target.name}. Use the registers."
    elif missing := unwired(station, ports_of(program.root), project.connections, has_clock=target.clock is not None):
        yield f"[io] has no tag for {', '.join(missing)}. Add them, or wire them in the main program."
    for each in project.connections:
        if each.port == "pump_command" and each.invert:
            yield f"{each.tag} is inverted, so {each.owner} will run whenever the PLC stops and its outputs drop."


def _of_its_part(station: "Station", program: Program) -> "Station":
    """One `[io]` table serves the whole controller and its halves, each of which leaves out the others' ports."""
    from plcgen.control.parts.advisor import PumpAdvice
    from plcgen.control.parts.guard import PumpControl

    own, elsewhere = ports_of(program.root), {each.name for part in (PumpAdvice, PumpControl) for each in fields(part)}
    return replace(station, io=tuple(wire for wire in station.io if wire.port in own or wire.port not in elsewhere))


def _joined(files: list[Rendered]) -> Rendered:
    text = ""
    lines: dict[int, Origin] = {}
    for each in files:
        before = text.count("\n")
        lines |= {before + number: origin for number, origin in each.lines.items()}
        text += each.text.removeprefix("\ufeff").replace("\r\n", "\n")
    return Rendered(text, lines)


def _stem(name: str) -> str:
    """A file name that every tool chain can open. A name in another script is told apart by its checksum."""
    letters = unicodedata.normalize("NFKD", name)
    words = re.findall(r"[A-Za-z0-9][A-Za-z0-9_-]*", letters.encode("ascii", "ignore").decode()) or ["program"]
    lost = (each for each in letters if not each.isascii() and unicodedata.category(each)[0] in "LNS")
    if not all(unicodedata.name(each, "").startswith("LATIN") for each in lost):
        words.append(f"{zlib.crc32(letters.encode(errors='surrogatepass')):08x}")
    stem = "_".join(words)
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem, re.IGNORECASE)  # On Windows.
    return f"{stem}_program" if is_device else stem
