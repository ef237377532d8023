"""Python loops to draft IR. Loops over inner blocks are unrolled, as ST has no arrays of blocks."""

import ast
from collections.abc import Callable

from plcgen.transpile import expressions, ir, lookup, operators, statements, walk
from plcgen.transpile.branches import single_exit
from plcgen.transpile.diagnostics import AlreadyReported, Code, Diagnostic, Refusal
from plcgen.transpile.facts import Facts
from plcgen.transpile.ir import Body
from plcgen.transpile.scope import Loop, Meaning, Row, Scope, Static, stored_names

_FEW_STATEMENTS = 3  # A pass of an unrolled loop with more than this is a paragraph.


def loop(scope: Scope, node: ast.For | ast.While) -> Body:
    try:
        if node.orelse:
            raise Refusal(Code.LOOP, "An ST loop has no `else`.", "Set a BOOL before the `break`, and test it after.")
        return _while(scope, node) if isinstance(node, ast.While) else _for(scope, node)
    except (Refusal, AlreadyReported):
        if isinstance(node, ast.For):
            scope.give_up_on(node.target)
        _passes(scope, node)  # For the faults inside.
        raise


def jump(scope: Scope, node: ast.Break | ast.Continue) -> Body:
    inner, origin, note = scope.loops[-1], scope.file.origin(node), scope.file.note(node)
    (inner.at_break if isinstance(node, ast.Break) else inner.at_continue).extend(scope.ends())
    scope.reachable = False
    if isinstance(node, ast.Continue):
        return (ir.Leave(inner.end_of_pass, origin, note),)
    return (ir.Leave(inner, origin, note) if inner.unrolled else ir.Exit(origin, note),)


def _passes(scope: Scope, node: ast.For | ast.While) -> Body:
    """The body of a loop that may not run at all, and so leaves nothing assigned."""
    scope.loops.append(Loop(unrolled=False, assigned_before=frozenset(scope.assigned)))
    translated = statements.alternative(scope, node.body, [])
    return single_exit(translated, scope.loops.pop().end_of_pass)


def _while(scope: Scope, node: ast.While) -> Body:
    condition = statements.checked_condition(scope, node.test)
    if condition == operators.FALSE:
        return ()
    return (ir.While(condition, _passes(scope, node), 0, scope.file.origin(node), scope.file.note(node, node.test)),)


def _for(scope: Scope, node: ast.For) -> Body:
    call = node.iter if isinstance(node.iter, ast.Call) and not node.iter.keywords else None
    function = expressions.meaning(scope, call.func) if call else None
    match node.target:
        case ast.Name(name) if call and function == Static(range) and 1 <= len(call.args) <= 3:
            ends = [operators.expect(expressions.value(scope, argument), ir.DINT) for argument in call.args]
            return _range(scope, node, name, ends)
        case ast.Tuple([ast.Name(number), ast.Name(name)]) if call and function == Static(enumerate):
            if len(call.args) == 1 and (blocks := _row(scope, call.args[0])) is not None:
                passes = [{number: operators.number(index), name: block} for index, block in enumerate(blocks)]
                return _unroll(scope, node, passes)
            if len(call.args) == 1 and (array := _array(scope, call.args[0])):
                return _elements(scope, node, array, number, name)
        case ast.Name(name) if not isinstance(node.iter, ast.Call) and (array := _array(scope, node.iter)):
            return _elements(scope, node, array, "_", name)
        case ast.Name(name) if not isinstance(node.iter, ast.Call) and (blocks := _row(scope, node.iter)) is not None:
            return _unroll(scope, node, [{name: block} for block in blocks])
    problem = "A `for` runs over `range(...)`, an array, a tuple of blocks or structs, or `enumerate` of one."
    fix = "Write `for i in range(len(self.values)):`, and to count down, `range(n - 1, -1, -1)`."
    raise Refusal(Code.LOOP, problem, fix)


def _row(scope: Scope, node: ast.expr) -> tuple[Meaning, ...] | None:
    found = expressions.meaning(scope, node)
    lookup.check_present(found)
    return found.members if isinstance(found, Row) else None


def _array(scope: Scope, node: ast.expr) -> ir.Reference | None:
    found = expressions.meaning(scope, node)
    return found if isinstance(found, ir.Reference) and isinstance(found.type, ir.ArrayType) else None


def _elements(scope: Scope, node: ast.For, array: ir.Reference, index: str, name: str) -> Body:
    assert isinstance(array.type, ir.ArrayType)
    _check_free(scope, {name})
    origin = scope.file.origin(node)

    def read(counter: ir.Reference) -> Body:
        value = expressions.as_value(ir.Element(array, counter), node.iter)
        local = scope.local(name, value.type, origin)
        scope.assigned.add(name)
        return (ir.Assign(local, operators.expect(value, local.type), origin),)

    translated = _range(scope, node, index, [operators.number(array.type.size)], read)
    scope.assigned.discard(name)
    return translated


def _range(
    scope: Scope,
    node: ast.For,
    name: str,
    ends: list[ir.Expression],
    opening: Callable[[ir.Reference], Body] = lambda counter: (),
) -> Body:
    """`opening` gives the statements with which each pass starts."""
    start, stop, step = (*([operators.number(0)] if len(ends) == 1 else []), *ends, operators.number(1))[:3]
    if not isinstance(step, ir.Literal) or step.value == 0:
        fix = "Write the step as a number, or count passes and work the index out inside."
        raise Refusal(Code.LOOP, "The step of a `range` must be a number other than 0.", fix)
    origin = scope.file.origin(node)
    _check_free(scope, {name})
    if name == "_":  # Each such loop has its own counter, so that they may be nested.
        counter = ir.Reference((ir.Variable("i", ir.DINT, ir.Section.TEMPORARY, origin),))
    else:
        counter = scope.local(name, ir.DINT, origin)
    if counter.type is not ir.DINT:
        raise Refusal(Code.TYPE, f"`{name}` already has another type.", "Use a counter of another name.")
    first, last = Facts().value(start), Facts().value(stop)
    if first is not None and last is not None and not range(first, last, int(step.value)):
        return ()
    scope.assigned.add(name)
    scope.counters.add(name)
    translated = (*opening(counter), *_passes(scope, node))
    scope.counters.discard(name)
    scope.assigned.discard(name)
    if first is not None:
        _check_indexes(scope, translated, counter, first)
    if first is not None and last is not None and not _can_stop(translated):
        _check_indexes(scope, translated, counter, range(first, last, int(step.value))[-1])
    note = scope.file.note(node, node.iter)
    return (
        (ir.Range(counter, start, stop, int(step.value), translated, origin, note),)
        if walk.has_code(translated)
        else ()
    )


def _check_indexes(scope: Scope, body: Body, counter: ir.Reference, count: int) -> None:
    """Refuse an index that is certain to be negative in this pass. Python would hide it, by counting from the end."""
    facts = Facts()
    facts.narrow(counter, (count, count))
    for statement in body:
        for element in (each for part in walk.expressions(statement) for each in walk.certain_elements(part)):
            if (index := facts.value(element.index) or 0) < 0:
                name = counter.path[0].python_name
                problem = f"The index is {index} when `{name}` is {count}, and a PLC does not count from the end."
                fix = "Change the range, or wrap the index round, as in `(i - 1) % len(self.values)`."
                scope.context.diagnostics.append(Diagnostic(statement.origin, Code.RANGE, problem, fix))
        if _can_stop((statement,)):
            return


def _can_stop(body: Body) -> bool:
    return any(isinstance(each, ir.Exit | ir.Leave) for each in walk.statements(body))


def _check_free(scope: Scope, names: set[str]) -> None:
    """A later pass of an outer loop could read what this loop leaves in its variables, on which compilers differ."""
    in_use = scope.counters.union(scope.bound, *(outer.assigned_before for outer in scope.loops))
    if taken := sorted(names & in_use - {"_"}):
        raise Refusal(Code.LOOP, f"`{taken[0]}` is in use already.", "Give this loop a variable of its own.")


def _is_own_line(statement: ir.Statement) -> bool:
    """An inner block's input goes into its call."""
    return not (
        isinstance(statement, ir.Assign) and isinstance(walk.reference(statement.target).path[0].type, ir.BlockType)
    )


def _unroll(scope: Scope, node: ast.For, passes: list[dict[str, Meaning]]) -> Body:
    names = stored_names(node.target)
    _check_free(scope, names)
    origin, unrolled = scope.file.origin(node), Loop(unrolled=True)
    translated: list[ir.Statement] = [ir.Comment(scope.file.note(node, node.iter), origin)]
    outer = scope.bound
    scope.loops.append(unrolled)
    for bound in passes:
        scope.bound = outer | bound
        one_pass = single_exit(statements.body(scope, node.body), unrolled.end_of_pass)
        scope.merge(scope.ends() + unrolled.at_continue)
        unrolled.at_continue.clear()
        if bound is not passes[0] and sum(map(_is_own_line, one_pass)) > _FEW_STATEMENTS:
            translated.append(ir.Comment("", origin))
        translated += one_pass
    scope.loops.pop()
    scope.bound = outer
    scope.merge(scope.ends() + unrolled.at_break)
    scope.assigned -= names
    whole = single_exit(tuple(translated[translated[0] == ir.Comment("", origin) :]), unrolled)
    return whole if walk.has_code(whole) else ()
