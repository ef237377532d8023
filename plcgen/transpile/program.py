"""The pipeline: declarations from the instance, drafts from the source, then flat bodies and ST names."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from plcgen import plc
from plcgen.errors import InputError
from plcgen.transpile import calls, ir, naming, operators, walk
from plcgen.transpile.analysis import set_constants
from plcgen.transpile.diagnostics import Diagnostic, TranspileError
from plcgen.transpile.flatten import flatten
from plcgen.transpile.scope import Context, Unit
from plcgen.transpile.specialise import specialise
from plcgen.transpile.temporaries import merge_locals

Tuning = Callable[[ir.Program], Mapping[str, int]]


def transpile(block: plc.Block, tune: Tuning | None = None) -> ir.Program:
    """The program for a block instance, as `__init__` left it. Raises TranspileError for Python outside the subset.

    `tune` is shown a program that is only fit for `worst_scan`, and answers with the constants to use, as for that.
    """
    if not isinstance(block, plc.Block):
        raise InputError(f"{block!r} is not an instance of plcgen.plc.Block. Pass `MyBlock()`, not the class.")
    try:
        return _transpile(block, tune)
    except RecursionError:
        problem = f"{type(block).__name__} is nested too deeply. Split its longest expression or `elif` chain."
        raise InputError(problem) from None


def _transpile(block: plc.Block, tune: Tuning | None) -> ir.Program:
    context = Context()
    context.layouts.record(block)
    units = [_draft(context, kind) for kind in context.layouts.of if isinstance(kind, ir.BlockType)]
    methods = [[each.routine for each in unit.shared.values() if each] for unit in units]
    own = [each for unit, shared in zip(units, methods, strict=True) for each in (*shared, unit.block)]
    functions = [each for each in (*context.functions.values(), *own) if isinstance(each, ir.Function)]
    blocks = [each for each in own if isinstance(each, ir.BlockType)]
    routines: list[ir.Routine] = [*functions, *blocks]
    structs = [kind for kind in context.layouts.of if isinstance(kind, ir.StructType) and kind.variables]
    if block._is_specialised and not context.diagnostics:
        layouts = context.layouts.of.values()
        watched = [each for own in layouts for each in own.variables() if each.python_name in own.owner._watched]
        specialise(routines, structs, watched)
        context.layouts.note_left_out(block, blocks[-1])
    for routine in routines:
        routine.body = flatten(routine.draft, context.diagnostics)
    if tune and not context.diagnostics:
        constants = tune(ir.Program((), (), tuple(functions), tuple(blocks), {}))
        for routine in routines:
            set_constants(routine, constants)
    if context.diagnostics:
        raise TranspileError(context.diagnostics)
    used = _finish(routines)
    functions, blocks = [each for each in functions if each in used], [each for each in blocks if each in used]
    structs = [each for each in structs if each in used]
    enums = list(context.layouts.enums.values())
    naming.assign_names(enums, structs, functions, blocks)
    paths = dict(naming.paths(blocks[-1].variables))
    pasted = (method.__qualname__ for unit in units for method, count in unit.pasted.items() if count > 1)
    return ir.Program(tuple(enums), tuple(structs), tuple(functions), tuple(blocks), paths, tuple(pasted))


def _draft(context: Context, block: ir.BlockType) -> Unit:
    """Translate a block, and again with each method shared that was pasted twice."""
    owner, unit = context.layouts.of[block].owner, Unit(context, block)
    with context.reporting(block.origin):
        block.draft = calls.scan_body(unit, owner)
    repeated = [method for method, count in unit.pasted.items() if count > 1]
    while repeated and not context.diagnostics:
        again, unbounded = Unit(context, block, repeated=repeated), list[Diagnostic]()
        draft = calls.scan_body(again, owner)
        flatten(draft, unbounded)  # The bound of a loop may rest on what a pasted method assigned.
        if unbounded:
            break
        # A method that was pasted twice only as part of a shared one needs no unit of its own.
        if once := _called_once(draft, again):
            repeated = [method for method in repeated if method not in once]
            continue
        block.draft = draft
        return again
    return unit


def _called_once(draft: ir.Body, unit: Unit) -> set[object]:
    methods = {shared.routine: key[0] for key, shared in unit.shared.items() if shared}
    nodes = [node for body in (draft, *(each.draft for each in methods)) for node in walk.all_nodes(body)]
    callees = Counter(node.function if isinstance(node, ir.Invocation) else node.type for node in nodes)
    return {method for routine, method in methods.items() if callees[routine] == 1}


def _finish(routines: list[ir.Routine]) -> set[object]:
    """Declare the locals and constants that each routine uses, and return the routines and types that are in use."""
    called: set[object] = {routines[-1]}
    for routine in reversed(routines):
        if routine not in called:
            continue
        routine.body = merge_locals(routine.body if walk.has_code(routine.body) else _idle(routine.origin))
        nodes = walk.all_nodes(routine.body)
        called |= {node.function for node in nodes if isinstance(node, ir.Invocation)}
        used = dict.fromkeys(node.path[0] for node in nodes if isinstance(node, ir.Reference))
        own = [each for each in routine.variables if each.section is not ir.Section.CONSTANT or each in used]
        borrowed = [each for each in used if each.section is ir.Section.CONSTANT and each not in own]
        borrowed.sort(key=lambda each: (Path(each.origin.file).name, each.origin.line))
        for each in borrowed[:1]:
            each.starts_paragraph = True
        working = (each for each in used if each.section is ir.Section.TEMPORARY or each.is_method)
        routine.variables = [*own, *borrowed, *working]
        called |= set(_types(routine.variables))
    return called


def _types(variables: Iterable[ir.Variable]) -> Iterator[ir.Type]:
    for each in variables:
        yield each.type
        if isinstance(each.type, ir.StructType):
            yield from _types(each.type.variables)


def _idle(origin: ir.Origin) -> ir.Body:
    idle = ir.Reference((ir.Variable("idle", ir.BOOL, ir.Section.TEMPORARY, origin),))
    return (ir.Assign(idle, operators.TRUE, origin, "There is nothing to do, but a block needs a statement."),)
