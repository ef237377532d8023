"""From a mismatch or a failed scan to the lines of ST and Python that an engineer should look at."""

import difflib
import itertools
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

from plcgen.transpile import Origin
from sim_harness.cosim.comparison import Mismatch
from sim_harness.cosim.program import Program
from sim_harness.cosim.reference import ReferenceFault
from sim_harness.cosim.st_text import code_lines, logic
from st_runtime import StFault

CHECK_FAILURES = (Mismatch, StFault, ReferenceFault)

_SHOWN = 8  # Lines in each list.
_START = re.compile(r'\s*(?:FUNCTION_BLOCK|FUNCTION|PROGRAM|CONFIGURATION)\s+"?(\w+)(?!.* WITH )')
_START_IN_XML = re.compile(
    r'\s*<(?:pou|AddOnInstructionDefinition|(?:ident)?Program|DUT|FBSource|DDTSource) .*?\b(?:DDT)?name\w*="(\w+)"',
    re.IGNORECASE,
)
_END = re.compile(r"\s*END_(?:FUNCTION_BLOCK|FUNCTION)\b")
_BLOCK_START = re.compile(r"\s*(?:FUNCTION_BLOCK|PROGRAM|FUNCTION)\s+(\w+)")
_ASSIGNMENT = re.compile(r"(?:for )?([\w.]+) ?(?:\[.*\])? ?:=")
_CALL = re.compile(r"(?!(?:if|elsif|while|case|and|or|xor|not|mod)\b)(\w+) ?\((?:$| ?\w+ ?:=)")
_ARGUMENT = re.compile(r"(\w+) ?:=")
_DECLARATION = re.compile(r"\s*(\w+)\s*:(?!=)\s*(\w+)")


@dataclass(frozen=True)
class Line:
    st: str | None  # "file:line"
    python: str | None
    text: str

    def __str__(self) -> str:
        return "  ".join(part for part in (self.st, self.python and f"({self.python})", self.text) if part)


@dataclass(frozen=True)
class Failure:
    kind: str  # "mismatch", "st-fault", "reference-fault", "invariant" or "nothing-compared".
    message: str
    scan: int
    time: datetime | None = None
    variable: str | None = None
    st_value: str | None = None
    reference_value: str | None = None
    lines: tuple[Line, ...] = ()  # That write the variable, or where the scan failed.
    edited: tuple[Line, ...] = ()  # Of the user's file, where its code is not the generated code.

    def fields(self) -> dict[str, Any]:
        return asdict(self) | {"time": self.time and self.time.isoformat()}

    def report(self) -> str:
        when = f", {self.time:%Y-%m-%d %H:%M:%S}" if self.time else ""
        text = [f"Scan {self.scan:,}{when}: {self.message}"]
        where = "It is written at:" if self.variable else "At:"
        for heading, lines in ((where, self.lines), ("The file differs from the generated code at:", self.edited)):
            text += [heading, *(f"  {line}" for line in lines[:_SHOWN])] if lines else []
            text += [f"  and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
        return "\n".join(text)


def diagnose(program: Program, error: Exception, scan: int, time: datetime | None = None) -> Failure:
    """Explain one of the CHECK_FAILURES."""
    listing = Listing(program)
    if isinstance(error, Mismatch):
        message = f"MISMATCH. {error}."
        if error.since < error.scan - 1:
            message += f" It was last compared, and equal, {error.scan - error.since:,} scans before."
        if error.others:
            deepest = sorted(error.others, key=lambda path: -path.count("."))
            more = f" and {len(deepest) - _SHOWN} more" if len(deepest) > _SHOWN else ""
            message += f"\nThese differ too: {', '.join(deepest[:_SHOWN])}{more}."
        if program.parts:
            lines = listing.assignments_from(program.origins_writing(error.path))
        else:
            lines = listing.writers(program.st_paths[error.path])
        return Failure(
            "mismatch", message, scan, time, error.variable, error.st, error.reference, lines, listing.edited
        )
    if isinstance(error, StFault):
        lines = (listing.line(error.line),) if error.line else ()
        return Failure("st-fault", f"the ST failed: {error.message}", scan, time, lines=lines, edited=listing.edited)
    lines = listing.from_python(*error.place) if isinstance(error, ReferenceFault) and error.place else ()
    return Failure("reference-fault", f"the Python reference failed: {error}", scan, time, lines=lines)


def _targets(code: list[str]) -> list[list[str]]:
    """What each line assigns. An argument of a call assigns an input of that instance."""
    found, instance = [], None
    for line in code:
        if instance is None and (call := _CALL.match(line)):
            instance = call[1]
        if instance:
            found.append([f"{instance}.{name}" for name in _ARGUMENT.findall(line)])
        else:
            found.append([assignment[1]] if (assignment := _ASSIGNMENT.match(line)) else [])
        if line.endswith(";"):
            instance = None
    return found


def _units(text: list[str]) -> Iterator[tuple[str, range]]:
    """Each routine with the comment above it. What comes before the first is a unit too, with no name."""
    start = _START_IN_XML if text[0].startswith("<?xml") else _START
    starts = [(number, found[1]) for number, line in enumerate(text) if (found := start.match(line))]
    firsts = [(_paragraph_start(text, number), name) for number, name in starts]
    if not firsts or firsts[0][0] > 0:
        firsts.insert(0, (0, ""))
    for (first, name), (after, _) in itertools.pairwise([*firsts, (len(text), "")]):
        yield name, range(first + 1, after + 1)


def _paragraph_start(text: list[str], number: int) -> int:
    if number and text[number - 1].rstrip().endswith("*)"):
        above = range(number - 1, -1, -1)
        return next((at + bool(_END.match(text[at])) for at in above if "(*" in text[at] or _END.match(text[at])), 0)
    return number


class Listing:
    """The ST that ran. Its lines are matched with the generated ones, whose Python lines are known."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._text = program.text.split("\n")
        self.code = code_lines(program.text)
        self._targets = _targets(self.code)
        self._origins = dict(program.generated.lines)
        self.units = list(_units(self._text))
        self.edited_numbers: list[int] = []
        self.edited: tuple[Line, ...] = ()
        if program.file is not None:
            self._align(code_lines(program.generated.text))

    def _align(self, generated: list[str]) -> None:
        known, self._origins, edited = self._origins, {}, []
        matcher = difflib.SequenceMatcher(None, generated, self.code)
        for change, first, last, own_first, own_last in matcher.get_opcodes():
            for theirs, ours in zip(range(first, last), range(own_first, own_last), strict=False):
                if theirs + 1 in known:
                    self._origins[ours + 1] = known[theirs + 1]
            changed = [number + 1 for number in range(own_first, own_last) if self.code[number]]
            if change != "equal" and (changed or any(generated[first:last])):
                edited += changed or [min(own_first + 1, len(self.code))]
        self.edited_numbers = edited
        self.edited = tuple(map(self.line, edited))

    @property
    def has_edited_logic(self) -> bool:
        """False if only comments, layout or letter case were changed."""
        return bool(self.edited) and logic(self.code) != logic(code_lines(self._program.generated.text))

    def line(self, number: int) -> Line:
        origin = self._origins.get(number)
        text = self._text[number - 1].strip() if number <= len(self._text) else ""
        return Line(self._program.place(number), str(origin) if origin else None, text[:120])

    def from_python(self, file: str, number: int) -> tuple[Line, ...]:
        name = PurePath(file).name
        same = (
            st for st, origin in self._origins.items() if (PurePath(origin.file).name, origin.line) == (name, number)
        )
        return tuple(map(self.line, same)) or (Line(None, f"{file}:{number}", ""),)

    def assignments_from(self, origins: set[Origin]) -> tuple[Line, ...]:
        """In place of `writers`, for a vendor's files, whose blocks cannot be told from their text."""
        numbers = (number for number, origin in self._origins.items() if origin in origins)
        return tuple(self.line(number) for number in sorted(numbers) if ":=" in self._text[number - 1])

    def writers(self, st_path: str) -> tuple[Line, ...]:
        """Assignments to a variable, in its own block and in each block around that."""
        blocks, parts = self._blocks(), st_path.split(".")
        numbers: list[int] = []
        block = self._program.generated.root.lower()
        while parts and block in blocks:
            numbers += self._assignments(re.escape(".".join(parts)), blocks[block])
            declarations = (_DECLARATION.match(self.code[number - 1]) for number in blocks[block])
            block = next((found[2] for found in declarations if found and found[1] == parts[0]), "")
            parts = parts[1:]
        if parts:  # It lies in a struct, which any block may hold as an in-out under another name.
            numbers += self._assignments(rf"[\w.]+\.{re.escape(parts[-1])}", range(1, len(self.code) + 1))
        return tuple(map(self.line, sorted(set(numbers))))

    def _blocks(self) -> dict[str, range]:
        """The line numbers of each block."""
        found = ((number, _BLOCK_START.match(line.upper())) for number, line in enumerate(self.code, start=1))
        starts = {start[1].lower(): number for number, start in found if start}
        ends = [*list(starts.values())[1:], len(self.code) + 1]
        return {name: range(start, end) for (name, start), end in zip(starts.items(), ends, strict=False)}

    def _assignments(self, target: str, numbers: range) -> list[int]:
        is_target = re.compile(target).fullmatch
        return [number for number in numbers if any(map(is_target, self._targets[number - 1]))]
