"""A main program that `[io]` has wired, run on random signals at the site's tags."""

import contextlib
import math
from dataclasses import replace
from random import Random

from plcgen.targets.wiring.connections import Connection
from sim_harness.check.main_program import MainRun
from sim_harness.cosim import images
from sim_harness.cosim.diagnosis import CHECK_FAILURES, diagnose
from sim_harness.cosim.program import Program
from sim_harness.cosim.st_text import code_lines
from sim_harness.cosim.wired import port_of
from st_runtime import Coverage

_SCANS = 400
_SCANS_A_START = 100


def compare_wiring(program: Program, seed: int = 0) -> MainRun:
    chance = Random(seed)
    inputs = [each for each in program.connections if each.is_input]
    seen: dict[Connection, set[float]] = {each: set() for each in program.connections if not each.is_input}
    with contextlib.closing(program.load_compared("builtin", coverage=True)) as plc:
        ports = sorted({*map(port_of, inputs), "elapsed_ms"} & plc.variables.keys())
        layout, outputs = images.Layout.of(plc, ports), sorted({each.port for each in seen})
        values = {port: list(images.Layout.of(plc, [port]).format.unpack(plc.reader([port])())) for port in ports}
        step, unpack = plc.stepper(ports, outputs), images.Layout.of(plc, outputs).unpack
        try:
            for scan in range(1, _SCANS + 1):
                for each in (each for each in inputs if chance.random() < 0.1):
                    values[port_of(each)][each.index or 0] = _value(each, chance)
                values["elapsed_ms"] = [chance.choice((10, 1000, 60_000))]
                found = dict(
                    zip(outputs, unpack(step(layout.format.pack(*(v for p in ports for v in values[p])))), strict=True)
                )
                for each, tags in seen.items():
                    tags.add(each.to_tag(found[each.port] if each.index is None else found[each.port][each.index]))
                plc.compare_state()
                if scan % _SCANS_A_START == 0:
                    plc.restart(keep_retained=True)
        except CHECK_FAILURES as error:
            return MainRun(diagnose(program, error, plc.scans))
        still = [each.variable.lower() for each, tags in seen.items() if len(tags) < 2]
        return MainRun(coverage=plc.coverage and _without(plc.coverage, program, still))


def _value(connection: Connection, chance: Random) -> float:
    """Mostly one that the signal can have."""
    if port_of(connection) != connection.port or connection.port_type not in ("BOOL", "REAL"):
        return chance.randrange(5)
    if connection.port_type == "BOOL":
        return chance.random() < 0.3
    low, high = connection.range or (0, 6)
    return math.nan if chance.random() < 0.05 else low + (high - low) * chance.uniform(-0.1, 1.1)


def _without(coverage: Coverage, program: Program, tags: list[str]) -> Coverage:
    """A line that writes a tag has shown nothing if that tag never changed."""
    code = code_lines(program.text)
    statements = (
        replace(each, reached=each.reached and not any(f"{tag} :=" in code[each.line - 1] for tag in tags))
        for each in coverage.statements
    )
    return Coverage(tuple(statements), coverage.branches)
