"""A copy of the ST that records the two sides of each comparison. It guides the search, and is never judged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from plcgen.targets import Project
from plcgen.targets.iec import IEC
from plcgen.targets.main_program import write_main
from plcgen.targets.passes.assembly import Assembly
from plcgen.targets.render import render
from plcgen.transpile import ir, walk

DEPTH, VISITS, INTEGERS, REALS, SEEN = (f"plcgen_{name}" for name in ("depth", "visits", "integers", "reals", "seen"))
_ORDERINGS = ("=", "<>", "<", "<=", ">", ">=")
_LOGIC = ("AND", "OR", "NOT", "XOR", "=", "<>")
_MOST_ELEMENTS = 16_384  # Of one block's constant tables, whose reading is recorded.
_MOST_NODES = 80  # Of an expression that takes the place of a variable.

Known = dict[ir.Variable, ir.Expression]


class Condition(NamedTuple):
    """A comparison of two numbers, or any other BOOL, which is taken as `value > 0`."""

    decision: int
    operator: str
    kind: ir.Type  # REAL, DINT or BOOL.
    slot: int  # Of its left side in REALS or INTEGERS. The right side follows.
    operands: tuple[ir.Expression, ...]


class Logic(NamedTuple):
    operator: str
    parts: tuple["Logic | int", ...]  # An integer is a condition.


@dataclass
class Probes:
    """Of one block. Each decision is recorded in as many of its first passes as DEPTH says; the last one stays."""

    conditions: list[Condition] = field(default_factory=list)
    decisions: list[Logic | int] = field(default_factory=list)
    lookups: dict[int, range] = field(default_factory=dict)  # Conditions on an index, and their table's part of SEEN.
    sizes: dict[str, int] = field(default_factory=lambda: dict.fromkeys((VISITS, INTEGERS, REALS, SEEN), 1))

    def claim(self, array: str, count: int) -> int:
        self.sizes[array] += count
        return self.sizes[array] - count


def probed(program: ir.Program) -> tuple[str, dict[str, Probes]]:
    """The ST, and the probes of each block by its name."""
    probes: dict[str, Probes] = {}

    def add_probes(routine: ir.BlockType) -> ir.BlockType:
        writer = _Writer(routine.origin)
        body = writer.body(routine.body, {})
        probes[routine.name] = writer.probes
        return replace(routine, body=body, variables=[*routine.variables, *writer.declarations()])

    assembly, project = Assembly(program), Project("probed", "Probed")
    write_main(IEC, assembly, project)
    assembly.blocks = [add_probes(block) for block in program.blocks]
    return next(iter(render(IEC, assembly, project).values())).text, probes


def _integer(value: int) -> ir.Literal:
    return ir.Literal(ir.DINT, value)


def _is_logic(node: ir.Expression) -> bool:
    return isinstance(node, ir.Operation) and node.operator in _LOGIC and node.operands[0].type is ir.BOOL


def _is_choice(node: ir.Expression) -> bool:
    """MIN or MAX, which hides a comparison."""
    if isinstance(node, ir.Invocation):
        return node.function.stands_for in ("min", "max")
    return isinstance(node, ir.Operation) and node.operator in ("MIN", "MAX")


def _is_fixed(node: ir.Expression) -> bool:
    return all(variable.section is ir.Section.CONSTANT for variable in walk.mentions(node))


def _expanded(node: ir.Expression, known: Known) -> ir.Expression:
    """With some variables replaced by what they hold."""
    if isinstance(node, ir.Operation | ir.Invocation):
        return replace(node, operands=tuple(_expanded(each, known) for each in node.operands))
    return known.get(node.path[0], node) if isinstance(node, ir.Reference) else node


def _still_known(known: Known, statement: ir.Statement) -> Known:
    written = set(walk.all_writes((statement,)))
    return {name: value for name, value in known.items() if written.isdisjoint({name, *walk.mentions(value)})}


def _within(call: ir.Invocation) -> Iterator[ir.Expression]:
    """A function has no memory for probes, so its caller records the conditions that it can work out itself."""
    own = call.function.variables
    known = dict(zip((each for each in own if each.section is ir.Section.INPUT), call.operands, strict=True))
    for each in own:
        if each.section is ir.Section.CONSTANT and isinstance(each.initial, int | float):
            known[each] = ir.Literal(each.type, each.initial)
    for argument in call.operands:
        if argument.type in (ir.REAL, ir.DINT) and not _is_fixed(argument):
            yield ir.Operation(">", (argument, ir.Literal(argument.type, 0)), ir.BOOL)
    for statement in call.function.body:
        values = [_expanded(each, known) for each in walk.expressions(statement)[isinstance(statement, ir.Assign) :]]
        plain = [each for each in values if walk.mentions(each).isdisjoint(own) and _is_plain(each)]
        yield from (decision for each in plain for decision in _decisions_in(each))
        known = _still_known(known, statement)
        if plain and isinstance(statement, ir.Assign) and isinstance(statement.target, ir.Reference):
            known[statement.target.path[0]] = plain[0]


def _is_plain(node: ir.Expression) -> bool:
    """Whether it may stand inside another expression, and is small enough to."""
    return len(walk.nodes(node)) <= _MOST_NODES and not (isinstance(node, ir.Operation) and node.operator == "TRUNC")


def _decisions_in(node: ir.Expression, *, inside: bool = False) -> Iterator[ir.Expression]:
    """The largest BOOL expressions, and the comparisons hidden in MIN, MAX, functions, divisions and masks."""
    if node.type is ir.BOOL and not inside and not isinstance(node, ir.Literal):
        yield node
    if _is_choice(node):
        yield ir.Operation(">", walk.operands(node), ir.BOOL)
    elif isinstance(node, ir.Invocation):
        yield from _within(node)
    elif isinstance(node, ir.Operation) and node.operator in ("/", "MOD") and not _is_fixed(node.operands[1]):
        yield ir.Operation(">", (node.operands[1], ir.Literal(node.type, 0)), ir.BOOL)
    elif isinstance(node, ir.Operation) and node.operator == "AND" and node.type is ir.WORD:
        yield ir.Operation("<>", (node, ir.Literal(ir.WORD, 0)), ir.BOOL)  # A mask shows nothing while no flag passes.
    for operand in walk.operands(node):
        yield from _decisions_in(operand, inside=_is_logic(node))


def _decisions(statement: ir.Statement) -> list[ir.Expression]:
    if isinstance(statement, ir.Case):
        labels = (label for arm in statement.arms for label in arm.labels)
        return [ir.Operation("=", (statement.subject, label), ir.BOOL) for label in labels]
    values = walk.expressions(statement)[isinstance(statement, ir.Assign) :]
    return [decision for value in values for decision in _decisions_in(value)]


class _Writer:
    def __init__(self, origin: ir.Origin) -> None:
        self.probes = Probes()
        self._origin = origin
        kinds = {VISITS: ir.DINT, INTEGERS: ir.DINT, REALS: ir.REAL, SEEN: ir.BOOL}
        self._arrays = {name: self._variable(name, ir.ArrayType(kind, 1)) for name, kind in kinds.items()}
        self._depth = self._variable(DEPTH, ir.DINT)
        self._tables: dict[ir.Reference, int] = {}

    def _variable(self, name: str, kind: ir.Type) -> ir.Variable:
        return ir.Variable(name, kind, ir.Section.STATE, self._origin)

    def declarations(self) -> list[ir.Variable]:
        for name, array in self._arrays.items():
            assert isinstance(array.type, ir.ArrayType)
            array.type = ir.ArrayType(array.type.element, self.probes.sizes[name])
        return [self._depth, *self._arrays.values()]

    def _element(self, array: str, index: ir.Expression) -> ir.Element:
        return ir.Element(ir.Reference((self._arrays[array],)), index)

    def body(self, body: ir.Body, known: Known) -> ir.Body:
        """Expressions have no side effects, and any part of one may be evaluated, so a probe can go before it.

        A local BOOL leaves no trace in the state, so its conditions are recorded again wherever it is used.
        """
        output: list[ir.Statement] = []
        for statement in body:
            decisions = [_expanded(each, known) for each in _decisions(statement)]
            after = _still_known(known, statement)
            inside = after if isinstance(statement, ir.For | ir.While) else known
            output += [*map(self._record, decisions), *self._marks(walk.expressions(statement))]
            output.append(walk.map_bodies(statement, partial(self.body, known=inside)))
            match statement:
                case ir.Assign(ir.Reference((local,))) if (
                    local.type is ir.BOOL and local.section is ir.Section.TEMPORARY
                ):
                    if decisions and local not in walk.mentions(decisions[0]) and _is_plain(decisions[0]):
                        after[local] = decisions[0]
            known = after
        return tuple(output)

    def _record(self, decision: ir.Expression) -> ir.Statement:
        first = len(self.probes.conditions)
        self.probes.decisions.append(self._logic(decision))
        visits = self._element(VISITS, _integer(self.probes.claim(VISITS, 1)))
        body = [ir.Assign(visits, ir.Operation("+", (visits, _integer(1)), ir.DINT), self._origin)]
        for _, _, kind, slot, operands in self.probes.conditions[first:]:
            sides = (ir.Operation("CONVERT", operands, ir.DINT),) if kind is ir.BOOL else operands
            for place, side in enumerate(sides, start=slot):
                target = self._element(REALS if kind is ir.REAL else INTEGERS, _integer(place))
                body.append(ir.Assign(target, side, self._origin))
        return ir.If(ir.Operation("<", (visits, ir.Reference((self._depth,))), ir.BOOL), tuple(body), (), self._origin)

    def _logic(self, node: ir.Expression) -> Logic | int:
        kind: ir.Type = ir.BOOL
        operands: tuple[ir.Expression, ...] = (node,)
        operator = ">"
        if isinstance(node, ir.Operation):
            if _is_logic(node):
                return Logic(node.operator, tuple(map(self._logic, node.operands)))
            if node.operator in _ORDERINGS and node.operands[0].type in (ir.REAL, ir.DINT):
                operator, kind, operands = node.operator, node.operands[0].type, node.operands
        slot = self.probes.claim(REALS if kind is ir.REAL else INTEGERS, 2)
        self.probes.conditions.append(Condition(len(self.probes.decisions), operator, kind, slot, operands))
        return len(self.probes.conditions) - 1

    def _marks(self, expressions: Sequence[ir.Expression]) -> Iterator[ir.Statement]:
        """Note which elements of constant tables are read."""
        for node in dict.fromkeys(walk.nodes(*expressions)):
            if not isinstance(node, ir.Element) or node.array.path[-1].section is not ir.Section.CONSTANT:
                continue
            if node.array not in self._tables and self.probes.sizes[SEEN] + node.array_type.size <= _MOST_ELEMENTS:
                self._tables[node.array] = self.probes.claim(SEEN, node.array_type.size)
            if node.array in self._tables:
                first = self._tables[node.array]
                if not _is_fixed(node.index):
                    self.probes.lookups[len(self.probes.conditions)] = range(first, first + node.array_type.size)
                    yield self._record(ir.Operation(">", (node.index, _integer(0)), ir.BOOL))
                place = ir.Operation("+", (node.index, _integer(first)), ir.DINT)
                yield ir.Assign(self._element(SEEN, place), ir.Literal(ir.BOOL, True), self._origin)
