"""The edits in a file given to `--st`: where they lie, and which of them no run can vouch for."""

import bisect
import re
from collections.abc import Iterable

from sim_harness.cosim.diagnosis import Line, Listing
from sim_harness.cosim.program import Program
from sim_harness.cosim.st_text import code_lines
from st_runtime import Coverage

_NAME = re.compile(r"(?<![\w%])(?<!\w#)[a-z_]\w*(?![\w#])")  # Not an address, and no part of a typed literal.
_MARKUP = re.compile(r"<!\[cdata\[|\]\]>|</?[a-z][\w:]*(?: [\w:]+=\"[^\"]*\")* ?/?>")
_KEYWORDS = frozenset(
    "and or xor not mod true false if then elsif else end_if case of end_case for to by do end_for while end_while "
    "repeat until end_repeat exit return min max abs limit sel sqrt trunc".split()
)
_PLACEMENT = re.compile(r"\bat ?%|\b(?:task|interval|priority|period|rate|watchdog)\b[^;]*(?:=|:=)")


class Edits:
    def __init__(self, program: Program) -> None:
        self.listing = listing = Listing(program)
        self._numbers = listing.edited_numbers if listing.has_edited_logic else []
        self._own = program.generated.program
        self._not_run = tuple(Line(place, None, text) for place, text in program.not_run)
        self._known = set(_NAME.findall("\n".join(code_lines(program.generated.text)))) | _KEYWORDS

    def __bool__(self) -> bool:
        """False if only comments, layout or letter case were changed."""
        return bool(self._numbers)

    @property
    def in_the_block(self) -> bool:
        """Whether any lies in code that has a Python reference, or in the types before it."""
        return any(map(self._has_reference, self._numbers))

    @property
    def outside_the_block(self) -> tuple[Line, ...]:
        """Those in the main program, the I/O code and the configuration."""
        return tuple(self.listing.line(number) for number in self._numbers if not self._has_reference(number))

    @property
    def wired(self) -> set[str]:
        """Every name on the lines of the main program that use the site's own signals."""
        lines = (self.listing.code[number - 1] for number in self._numbers if self._is_wiring(number))
        return {name for line in lines for name in _NAME.findall(line)}

    def untested(self, coverages: Iterable[Coverage | None]) -> tuple[Line, ...]:
        """The edited lines that did not run, and those whose effect lies outside any simulation."""
        reached: dict[int, bool] = {}
        for coverage in filter(None, coverages):
            whole: dict[int, bool] = {}
            for point in (*coverage.statements, *coverage.branches):
                whole[point.line] = whole.get(point.line, True) and point.reached
            reached |= {line: ran or reached.get(line, False) for line, ran in whole.items()}
        lines = sorted(reached)

        def ran(number: int) -> bool:
            name, unit = self._unit(number)
            own = lines[bisect.bisect_left(lines, unit.start) : bisect.bisect_left(lines, unit.stop)]
            if before := [line for line in own if line <= number]:
                return reached[before[-1]]  # A statement may go on for several lines.
            return any(reached[line] for line in own) if name else bool(lines)  # A declaration.

        return self._not_run + tuple(
            self.listing.line(number)
            for number in self._numbers
            if self._is_wiring(number) or self._is_placement(number) or not ran(number)
        )

    def _unit(self, number: int) -> tuple[str, range]:
        return next((unit for unit in self.listing.units if number in unit[1]), self.listing.units[-1])

    def _has_reference(self, number: int) -> bool:
        names = {"", *(each.name.lower() for each in (*self._own.blocks, *self._own.functions))}
        return self._unit(number)[0].lower() in names

    def _is_placement(self, number: int) -> bool:
        """An address or a task, which only the PLC itself gives a meaning."""
        return bool(_PLACEMENT.search(self.listing.code[number - 1])) and not self._has_reference(number)

    def _is_wiring(self, number: int) -> bool:
        line = _MARKUP.sub("", self.listing.code[number - 1]).strip()
        if self._has_reference(number) or re.match(r"\w+ ?:(?!=)|var\b|end_var\b", line):
            return False
        return any(name not in self._known and "_to_" not in name for name in _NAME.findall(line))
