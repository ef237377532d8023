"""An edited file's main program and I/O code, run beside the generated ones on the same random signals.

The block that they call is compared with its Python elsewhere. Here its body is replaced by one that notes its inputs
and gives random outputs, so that every pump is called and every alarm is raised within a few scans.
"""

import math
import re
import struct
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import st_runtime
from plcgen.targets.openplc.targets import with_clock_as_input
from sim_harness.check.edits import Edits
from sim_harness.check.values import real_word
from sim_harness.cosim.comparison import first_difference
from sim_harness.cosim.diagnosis import Failure
from sim_harness.cosim.program import Program
from sim_harness.cosim.reference import describe
from sim_harness.cosim.st_text import code_lines
from st_runtime import Coverage, EngineError, Plc, StFault, Variable

_SCANS = 3000
_SCANS_A_START = 600  # Enough for the retained data to be stored and restored.
_CALLS, _SEEN, _GIVEN = "plcgen_calls", "plcgen_seen_", "plcgen_given_"
_RANGES = {"INT": 2**15, "DINT": 2**31, "LINT": 2**31, "WORD": 2**16, "UINT": 2**16, "UDINT": 2**31, "DWORD": 2**31}
_UNSIGNED = ("WORD", "UINT", "UDINT", "DWORD")


class MainRun(NamedTuple):
    failure: Failure | None = None
    coverage: Coverage | None = None  # None if it could not run.
    notes: tuple[str, ...] = ()


def compare_main(program: Program, edits: Edits, seed: int = 0) -> MainRun:
    """A vendor's main program is what `verify` and `check` run in any case, so it needs none of this."""
    if not edits or program.generated.caller is not None:
        return MainRun()
    try:
        with _load(program, program.generated.text) as expected, _load(program, program.text) as found:
            instance = next(path for path in expected.variables if path.endswith(_CALLS)).removesuffix(_CALLS)
            if f"{instance}{_CALLS}" not in found.variables:
                return MainRun(notes=(f"The main program was not run, since it has no `{instance[:-1]}`.",))
            failure = _Pair(expected, found, instance, edits).run(Random(seed))
            return MainRun(failure, _outside(found.coverage, program.generated.root))
    except EngineError as error:
        return MainRun(notes=(f"The main program could not be run on the builtin engine: {error}",))


def _outside(coverage: Coverage | None, block: str) -> Coverage | None:
    if coverage is None:
        return None
    return Coverage(*(tuple(p for p in each if p.block != block) for each in (coverage.statements, coverage.branches)))


def _load(program: Program, text: str) -> Plc:
    """Every line keeps its number."""
    text = with_clock_as_input(text)
    lines, code = text.split("\n"), code_lines(text)
    first = next((at for at, line in enumerate(code) if line == f"function_block {program.generated.root.lower()}"), -1)
    if first < 0 or "end_function_block" not in code[first:]:
        raise EngineError(f"{program.generated.root} does not begin and end on lines of its own.")
    last = code.index("end_function_block", first)
    body = max(at for at in range(first, last) if at == first or code[at].endswith("end_var")) + 1
    lines[body : last + 1] = [*[""] * (last - body), " ".join([*_stand_in(program), "END_FUNCTION_BLOCK"])]
    text = re.sub(r"(?im)^ *END_PROGRAM\b", r"RETURN; \g<0>", "\n".join(lines))  # The engine refuses an empty body.
    return st_runtime.load("builtin", with_clock_as_input(text), "Main", coverage=True)


def _stand_in(program: Program) -> Iterator[str]:
    declarations, body = [f"{_CALLS} : DINT;"], [f"{_CALLS} := {_CALLS} + 1;"]
    st_paths = program.st_paths
    for path, port in describe(program.generated.reference).items():
        name = st_paths[path]
        if port.section in ("input", "output") and port.kind != "ENUM" and "." not in name:
            copy = (_SEEN if port.section == "input" else _GIVEN) + name
            declarations.append(f"{copy} : {f'ARRAY[0..{port.length - 1}] OF ' if port.length else ''}{port.kind};")
            target, source = (copy, name) if port.section == "input" else (name, copy)
            indexes = [f"[{at}]" for at in range(port.length)] if port.length else [""]
            body += [f"{target}{index} := {source}{index};" for index in indexes]
    yield from ("VAR", *declarations, "END_VAR", *body)


class _Pair:
    def __init__(self, expected: Plc, found: Plc, instance: str, edits: Edits) -> None:
        self._plcs, self._instance, self._edits = (expected, found), instance, edits
        theirs = found.variables
        common = [
            each
            for path, each in expected.variables.items()
            if path in theirs and (theirs[path].kind, theirs[path].length) == (each.kind, each.length)
        ]
        ports = {each.path.removeprefix(instance): each for each in common if each.path.startswith(instance)}
        inputs = [name.removeprefix(_SEEN) for name in ports if name.startswith(_SEEN)]
        given = [ports[name] for name in ports if name.startswith(_GIVEN) or name in inputs]
        outer = [each for each in common if each.address or "." not in each.path]
        self._stored = [each for each in outer if (each.address or "").startswith("%M")]
        self._often = [*given, *(each for each in outer if (each.address or "%I").startswith("%I"))]
        self._seldom = [*self._stored, *(each for each in common if each.retained)]
        # What the site's own signals set is not the generated program's to decide.
        wired = {instance + prefix + name for name in edits.wired.intersection(inputs) for prefix in ("", _SEEN)}
        watched = (each for each in common if each.path not in wired and (each.address or "." in each.path))
        self._watched = sorted(watched, key=lambda each: (not each.path.endswith(_CALLS), each.address is None))
        self._numbers = [float(text) for line in edits.listing.edited for text in re.findall(r"\d+\.?\d*", line.text)]

    def run(self, chance: Random) -> Failure | None:
        readers = [plc.reader([each.path for each in self._watched]) for plc in self._plcs]
        driven = [*self._often, *self._seldom]
        writers = {each: [plc.writer([each.path]) for plc in self._plcs] for each in driven}
        scan_expected, scan_found = (plc.stepper([], []) for plc in self._plcs)
        for scan in range(1, _SCANS + 1):
            if scan % _SCANS_A_START == 0:
                self._cut_power()
            for each in (*chance.choices(self._often, k=6), *chance.choices(driven, k=2)) if self._often else ():
                image = self._value(each, chance)
                for write in writers[each]:
                    write(image)
            try:
                scan_expected(b"")
            except StFault:  # No field gives such values.
                for plc in self._plcs:
                    plc.restart(keep_retained=False)
                continue
            try:
                scan_found(b"")
            except StFault as fault:
                lines = (self._edits.listing.line(fault.line),) if fault.line else ()
                message = f"the main program failed: {fault.message}"
                return Failure("st-fault", message, scan, lines=lines, edited=self._edits.listing.edited)
            if difference := first_difference(self._watched, *(read() for read in readers)):
                return self._failure(scan, *difference)
        return None

    def _cut_power(self) -> None:
        """OpenPLC keeps its memory registers."""
        stored = [each.path for each in self._stored]
        for plc in self._plcs:
            image = plc.reader(stored)()
            plc.restart(keep_retained=True)
            plc.writer(stored)(image)

    def _value(self, variable: Variable, chance: Random) -> bytes:
        words = [self._word(variable, chance) for _ in range(variable.length or 1)]
        return struct.pack(f"<{len(words)}{'q' if variable.kind == 'LINT' else 'i'}", *words)

    def _word(self, variable: Variable, chance: Random) -> int:
        """Small, of any size, or next to a number in the edited lines."""
        if variable.kind not in (*_RANGES, "REAL"):
            return chance.randrange(len(variable.values) or 2)
        beyond = _RANGES.get(variable.kind, 1000)
        near = chance.choice(self._numbers or [0]) + chance.choice((-1, 0, 1))
        number = chance.choice((chance.uniform(0, 6), chance.uniform(0, beyond), beyond ** chance.random(), near))
        if variable.kind == "REAL":
            return real_word(number)
        return max(math.floor(min(number, beyond - 1)), 0 if variable.kind in _UNSIGNED else -1)

    def _failure(self, scan: int, variable: Variable, index: str, expected: str, found: str) -> Failure:
        name = variable.path.replace(_SEEN, "") + index
        place = f" at {variable.address}" if variable.address else ""
        message = f"MISMATCH. {name}{place} is {found} in this file, and {expected} in the generated main program."
        if variable.path.endswith(_CALLS):
            name = self._instance[:-1]
            message = f"MISMATCH. The main program does not call `{name}` once in every scan."
        return Failure("mismatch", message, scan, None, name, found, expected, edited=self._edits.listing.edited)
