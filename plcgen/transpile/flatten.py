"""From a draft body, which has Python's meaning, to statements that every PLC runs alike.

Guards that protect something become nested IFs, conditional expressions become statements, and each loop gets its form
and its bound.
"""

from collections.abc import Mapping
from dataclasses import replace

from plcgen.transpile import ir, operators, walk
from plcgen.transpile.branches import branch, can_exit
from plcgen.transpile.diagnostics import Code, Diagnostic
from plcgen.transpile.facts import ANY, Facts, Interval
from plcgen.transpile.ir import Body, Expression, Operation

MAX_PASSES = 1_000_000


def flatten(draft: Body, diagnostics: list[Diagnostic], constants: Mapping[str, int] | None = None) -> Body:
    return _Flattener(Facts(constants), diagnostics).body(draft)


class _Flattener:
    """Writes one body, and keeps the facts that hold at its end so far."""

    def __init__(self, facts: Facts, diagnostics: list[Diagnostic]) -> None:
        self.facts = facts
        self._diagnostics = diagnostics
        self._output: list[ir.Statement] = []

    def body(self, draft: Body) -> Body:
        for statement in draft:
            self._statement(statement)
        return tuple(self._output)

    def _fork(self) -> "_Flattener":
        return _Flattener(self.facts.copy(), self._diagnostics)

    def _statement(self, statement: ir.Statement) -> None:
        match statement:
            case ir.Assign():
                self._assign(statement)
            case ir.If():
                self._if(statement)
            case ir.Case():
                self._case(statement)
            case ir.Range():
                self._range(statement)
            case ir.While():
                self._while(statement)
            case _:
                self._output.append(statement)
                self.facts.forget(walk.writes(statement))
                self.facts.reachable &= not isinstance(statement, ir.Exit)

    def _value(self, node: Expression, origin: ir.Origin) -> Expression:
        """The expression, after writing the statements that it needs first."""
        match node:
            case ir.Literal() | ir.Reference():
                return node
            case ir.Element():
                return self._place(node, origin)
            case ir.Inlined():
                self.body(node.body)
                return self._value(node.result, origin)
            case Operation("CHOOSE" | "TRUNC" as symbol):
                return self._temporary("choice" if symbol == "CHOOSE" else "whole", node, origin)
            case Operation("AND" | "OR" as symbol, _, ir.BOOL) if self._split(node, symbol):
                return self._temporary("holds", node, origin)
        operands = tuple(self._value(operand, origin) for operand in node.operands)
        if isinstance(node, Operation):
            return Operation(node.operator, operands, node.type)
        if node.function.stands_for in ("//", "%") and min(self.facts.bounds(each)[0] for each in operands) >= 0:
            return Operation("/" if node.function.stands_for == "//" else "MOD", operands, ir.DINT)
        return ir.Invocation(node.function, operands)

    def _place(self, place: ir.Place, origin: ir.Origin) -> ir.Place:
        if isinstance(place, ir.Element):
            place = ir.Element(place.array, self._value(place.index, origin))
            self.facts.observe(place)
        return place

    def _temporary(self, name: str, value: Expression, origin: ir.Origin) -> ir.Reference:
        temporary = ir.Reference((ir.Variable(name, value.type, ir.Section.TEMPORARY, origin),))
        self._assign(ir.Assign(temporary, value, origin))
        return temporary

    def _split(self, condition: Expression, symbol: str) -> tuple[Expression, Expression] | None:
        """An AND or OR as a guard and the rest, if some of it must not be evaluated unless the guard allows."""
        terms = operators.terms(condition, symbol)
        self.facts.observe(terms[0])
        for position, term in enumerate(terms[1:], start=1):
            if not self.facts.is_safe(term):
                return operators.logical(symbol, *terms[:position]), operators.logical(symbol, *terms[position:])
        return None

    def _assign(self, statement: ir.Assign) -> None:
        value, origin = statement.value, statement.origin
        target = self._place(statement.target, origin)
        match value:
            case Operation("AND", _, ir.BOOL) if parts := self._split(value, "AND"):
                value = operators.choose(parts[0], parts[1], operators.FALSE)
            case Operation("OR", _, ir.BOOL) if parts := self._split(value, "OR"):
                value = operators.choose(parts[0], operators.TRUE, parts[1])
        match value:
            case Operation("CHOOSE", (condition, first, second)):
                taken = (ir.Assign(target, first, origin),)
                other = () if second == target else (ir.Assign(target, second, origin),)
                self._if(ir.If(condition, taken, other, origin, statement.note))
                return
            case Operation("TRUNC", (operand,)):
                value = Operation("TRUNC", (self._value(operand, origin),), ir.DINT)
            case _:
                value = self._value(value, origin)
        self._output.append(ir.Assign(target, value, origin, statement.note))
        interval = self.facts.bounds(value) if value.type is ir.DINT else ANY
        self.facts.forget(walk.writes(statement))
        if isinstance(target, ir.Reference) and interval != ANY:
            self.facts.narrow(target, interval)

    def _if(self, statement: ir.If) -> None:
        body, otherwise, origin = statement.body, statement.otherwise, statement.origin
        if not otherwise and (parts := self._split(statement.condition, "AND")):
            return self._if(replace(statement, condition=parts[0], body=(ir.If(parts[1], body, (), origin),)))
        if _is_one_line(body) and (parts := self._split(statement.condition, "OR")):
            second = ir.If(parts[1], body, otherwise, origin)
            return self._if(replace(statement, condition=parts[0], otherwise=(second,)))
        condition = self._value(statement.condition, origin)
        taken, other = self._fork(), self._fork()
        taken.facts.assume(statement.condition, True)
        other.facts.assume(statement.condition, False)
        flat = ir.If(condition, taken.body(body), other.body(otherwise), origin, statement.note)
        if self._output and (joined := _joined(self._output[-1], flat)):
            self._output[-1] = joined
        else:
            self._output += branch(flat)
        self.facts = taken.facts.join(other.facts)
        return None

    def _case(self, statement: ir.Case) -> None:
        subject = self._value(statement.subject, statement.origin)
        other = self._fork()
        otherwise, facts, arms = other.body(statement.otherwise), other.facts, []
        for arm in statement.arms:
            taken = self._fork()
            arms.append(replace(arm, body=taken.body(arm.body)))
            facts = facts.join(taken.facts)
        self._output.append(ir.Case(subject, tuple(arms), otherwise, statement.origin, statement.note))
        self.facts = facts

    def _range(self, loop: ir.Range) -> None:
        counter, step, origin = loop.counter, loop.step, loop.origin
        changed = walk.all_writes((loop,))
        start, stop = self._value(loop.start, origin), self._value(loop.stop, origin)
        fewest, most = self._pass_counts(start, stop, step)
        is_plain = isinstance(stop, ir.Reference) or self.facts.value(stop) is not None
        if not is_plain or not walk.mentions(stop).isdisjoint(changed):  # Python reads it once, ST on every pass.
            stop = self._temporary(f"{counter.path[0].python_name}_stop", stop, origin)
        (first, last), (low, high) = self.facts.bounds(start), self.facts.bounds(stop)
        self.facts.forget(changed)
        inside = self._fork()
        inside.facts.narrow(counter, (first, high - 1) if step > 0 else (low + 1, last))
        body = inside.body(loop.body)
        passes = self._checked(min(most, inside._passes(counter, step, body)), origin)
        if fewest == most == 1 and not can_exit(body):
            self._output += [ir.Assign(counter, start, origin, loop.note), *body]
        elif fewest >= 2:  # Beremiz's matiec skips a FOR of exactly one pass.
            end = operators.offset(stop, -1 if step > 0 else 1)
            self._output.append(ir.For(counter, start, end, step, body, passes, origin, loop.note))
        else:
            condition = Operation("<" if step > 0 else ">", (counter, stop), ir.BOOL)
            advance = ir.Assign(counter, operators.offset(counter, step), origin)
            self._output.append(ir.Assign(counter, start, origin))
            self._output.append(ir.While(condition, (*body, advance), passes, origin, loop.note))

    def _pass_counts(self, start: Expression, stop: Expression, step: int) -> Interval:
        (a, b), (c, d) = self.facts.bounds(start), self.facts.bounds(stop)
        spans = c - b, d - a
        match stop:
            case Operation("+" | "-" as symbol, (base, added)) if base == start:
                low, high = self.facts.bounds(added)
                spans = (low, high) if symbol == "+" else (-high, -low)
        counts = [max(0, -(-span // step)) for span in spans]
        return min(counts), max(counts)

    def _while(self, loop: ir.While) -> None:
        condition, draft = loop.condition, loop.body
        counters = [(counter, step, self.facts.bounds(counter)) for counter, step in self._counters(draft)]
        self.facts.forget(walk.all_writes(draft))
        for counter, step, (low, high) in counters:
            self.facts.narrow(counter, (low, ANY[1]) if step > 0 else (ANY[0], high))
        inside = self._fork()
        condition, rest = inside._split(condition, "AND") or (condition, operators.TRUE)
        tested = inside._value(condition, loop.origin)
        if inside._output:  # The test needs statements, which can only go inside the loop.
            inside, tested, condition, rest = self._fork(), operators.TRUE, operators.TRUE, loop.condition
        if rest != operators.TRUE:
            draft = (ir.If(operators.negate(rest), (ir.Exit(loop.origin),), (), loop.origin), *draft)
        inside.facts.assume(condition, True)
        body = inside.body(draft)
        passes = min((inside._passes(counter, step, body) for counter, step, _ in counters), default=MAX_PASSES + 1)
        self._output.append(ir.While(tested, body, self._checked(passes, loop.origin), loop.origin, loop.note))

    def _counters(self, body: Body) -> list[tuple[ir.Reference, int]]:
        """The variables that every full pass moves by the same step."""
        changed = walk.all_writes(body)
        found = []
        for statement in body:
            match statement:
                case ir.Assign(ir.Reference() as counter, Operation("+" | "-" as symbol, (base, size), ir.DINT)):
                    step = self.facts.value(size) if walk.mentions(size).isdisjoint(changed) else None
                    if step and base == counter and sum(map(changed.count, counter.path)) == 1:
                        found.append((counter, step if symbol == "+" else -step))
        return found

    def _passes(self, counter: ir.Reference, step: int, body: Body) -> int:
        """Each pass that reaches the end of the body does so with another value of the counter."""
        low, high = self.facts.bounds(counter)
        full = (high - low) // abs(step) + 1 if self.facts.reachable else 0
        return full + can_exit(body)

    def _checked(self, passes: int, origin: ir.Origin) -> int:
        if passes > MAX_PASSES:
            problem = f"No bound of {MAX_PASSES:,} passes or fewer can be worked out for this loop."
            fix = "Write `for i in range(min(count, LIMIT))`, or loop over a constant range and `break` when done."
            self._diagnostics.append(Diagnostic(origin, Code.UNBOUNDED, problem, fix))
        return passes


def _joined(first: ir.Statement, second: ir.If) -> ir.If | None:
    """One IF for two that follow each other with the same test, as conditional expressions often do."""
    if not isinstance(first, ir.If) or first.condition != second.condition or second.note:
        return None
    if not walk.mentions(first.condition).isdisjoint(walk.all_writes((first,))):
        return None
    return replace(first, body=first.body + second.body, otherwise=first.otherwise + second.otherwise)


def _is_one_line(body: Body) -> bool:
    match body:
        case (ir.Exit() | ir.Assign(ir.Reference(), ir.Literal() | ir.Reference()),):
            return True
    return False
