"""A draft without what is known of it: variables that have one value, and variables that nothing reads."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from plcgen.transpile import ir, operators, walk
from plcgen.transpile.branches import can_exit, with_branches
from plcgen.transpile.facts import Facts
from plcgen.transpile.ir import BOOL, DINT, Body, Expression, Literal, Operation

_ZERO = Literal(DINT, 0)


class Folder:
    def __init__(self, known: Mapping[ir.Variable, Expression], unread: Collection[ir.Variable]) -> None:
        self._known, self._unread = known, unread

    def body(self, draft: Body) -> Body:
        """A paragraph that loses all of its code loses its comments too."""
        folded: list[ir.Statement] = []
        start, has_lost = 0, False
        for statement in (*draft, None):
            if statement is None or (isinstance(statement, ir.Comment) and not statement.text):
                if has_lost and not walk.has_code(tuple(folded[start:])):
                    del folded[start:]
                start, has_lost = len(folded), False
            kept = self._statement(statement) if statement else ()
            has_lost |= not kept and statement is not None
            folded += kept
        return tuple(folded)

    def _statement(self, node: ir.Statement) -> Body:
        match node:
            case ir.Assign():
                path = walk.reference(node.target).path
                if path[-1] in self._known or any(each in self._unread for each in path):
                    return ()
                target, value = self._place(node.target), self._value(node.value)
                return () if target == value else (ir.Assign(target, value, node.origin, node.note),)
            case ir.If():
                condition = self._value(node.condition)
                if isinstance(condition, Literal):
                    return self.body(node.body if condition.value else node.otherwise)
                return self._branches(replace(node, condition=condition))
            case ir.Case():
                subject = self._value(node.subject)
                if isinstance(subject, Literal):
                    return self.body(next((arm.body for arm in node.arms if subject in arm.labels), node.otherwise))
                return self._branches(replace(node, subject=subject))
            case ir.Range():
                return self._range(replace(node, start=self._value(node.start), stop=self._value(node.stop)))
            case ir.While():
                return (replace(node, condition=self._value(node.condition), body=self.body(node.body)),)
        return (node,)

    def _branches(self, node: ir.If | ir.Case) -> Body:
        return with_branches(node, [self.body(each) for each in walk.bodies(node)])

    def _range(self, loop: ir.Range) -> Body:
        """A loop of one pass over an index becomes its body. One that only counts steps keeps its constant."""
        first, stop, counter = Facts().value(loop.start), Facts().value(loop.stop), loop.counter.path[0]
        is_once = first is not None and stop is not None and len(range(first, stop, loop.step)) == 1
        if first is not None and is_once and not can_exit(loop.body) and loop.counter in walk.all_nodes(loop.body):
            return Folder({**self._known, counter: Literal(DINT, first)}, self._unread).body(loop.body)
        body = self.body(loop.body)
        return (replace(loop, body=body),) if walk.has_code(body) else ()

    def _place(self, place: ir.Place) -> ir.Place:
        return ir.Element(place.array, self._value(place.index)) if isinstance(place, ir.Element) else place

    def _value(self, node: Expression) -> Expression:
        match node:
            case ir.Reference():
                return self._known.get(node.path[-1], node)
            case ir.Element(ir.Reference((ir.Variable(section=ir.Section.CONSTANT, initial=(int(only),)),)), index):
                if self._value(index) == _ZERO:
                    return Literal(node.type, only)
                return self._place(node)
            case ir.Element():
                return self._place(node)
            case ir.Inlined():
                body, result = self.body(node.body), self._value(node.result)
                return ir.Inlined(body, result) if walk.has_code(body) else result
            case ir.Invocation():
                return ir.Invocation(node.function, tuple(map(self._value, node.operands)))
            case Operation():
                return _simplest(Operation(node.operator, tuple(map(self._value, node.operands)), node.type))
        return node


def _simplest(node: Operation) -> Expression:
    match node:
        case Operation("AND" | "OR" as symbol, sides, ir.BOOL) if any(isinstance(each, Literal) for each in sides):
            return operators.logical(symbol, *sides)
        case Operation("NOT", (Literal() as operand,), ir.BOOL):
            return operators.negate(operand)
        case Operation("CHOOSE", (Literal(value=holds), first, second)):
            return first if holds else second
        case Operation("CONVERT", (Literal() as operand,)):
            return operators.to_real(operand) if node.type is ir.REAL else operators.convert(operand, node.type)
        case Operation("=" | "<>" as symbol, (left, right)) if left == right and left.type is DINT:
            return Literal(BOOL, symbol == "=")
        case Operation(symbol, (Literal() as left, Literal() as right)) if symbol in operators.OPPOSITES:
            return operators.compare(symbol, left, right)
        case Operation("*" | "/", (left, right)) if _is_one(right):
            return left
        case Operation("MOD", (_, right)) if _is_one(right):
            return _ZERO
        case Operation("/" | "MOD", (left, _)) if left == _ZERO:
            return _ZERO
        case Operation("+" | "-" | "*" as symbol, (left, right), ir.DINT):
            return operators.arithmetic(symbol, left, right)
    return node


def _is_one(node: Expression) -> bool:
    match node:
        case Operation("CONVERT", (whole,), ir.REAL):
            return _is_one(whole)
    return node.type is DINT and Facts().value(node) == 1
