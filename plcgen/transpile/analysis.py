"""What a program needs: a bound on the operations of one scan, and memory."""

import math
import weakref
from collections.abc import Mapping
from typing import NamedTuple

from plcgen.transpile import ir, walk
from plcgen.transpile.diagnostics import Diagnostic, TranspileError
from plcgen.transpile.flatten import flatten

_BYTES = {ir.BOOL: 1, ir.INT: 2, ir.WORD: 2, ir.DINT: 4, ir.REAL: 4}
_ENUM_BYTES = 4
_REFERENCE_BYTES = 8
_NEVER = -math.inf
_known_costs: weakref.WeakKeyDictionary[ir.Routine, int] = weakref.WeakKeyDictionary()


class Memory(NamedTuple):
    data_bytes: int  # Everything declared in the block and its inner blocks: retained data, constants and locals too.
    retained_bytes: int


def worst_scan(program: ir.Program, constants: Mapping[str, int] | None = None) -> int:
    """No scan takes more operations than this, as the builtin engine counts them.

    `constants` gives other values to the integer constants of those Python names, in every block. The result is then
    that of a program transpiled with them, provided that they size no array and were not 0.
    """
    constants = constants or {}
    routines = (*program.functions, *program.blocks)
    names = {routine: {each.python_name for each in routine.variables if _is_count(each)} for routine in routines}
    if unknown := constants.keys() - set().union(*names.values()):
        raise ValueError(f"The program uses no integer constant named {', '.join(sorted(unknown))}.")
    meter = _Meter()
    diagnostics: list[Diagnostic] = []
    changed: set[object] = set()
    for routine in routines:
        is_overridden = not names[routine].isdisjoint(constants)
        callees = [*program.functions, *(each.type for each in routine.variables)]
        if is_overridden or not changed.isdisjoint(callees):
            changed.add(routine)
            body = flatten(routine.draft, diagnostics, constants) if is_overridden else routine.body
            meter.costs[routine] = int(meter.body(body)[0])
        else:
            if routine not in _known_costs:
                _known_costs[routine] = int(meter.body(routine.body)[0])
            meter.costs[routine] = _known_costs[routine]
    if diagnostics:
        raise TranspileError(diagnostics)
    return meter.costs[program.root]


def set_constants(routine: ir.Routine, constants: Mapping[str, int]) -> None:
    """Give a routine these constants for good, as `worst_scan` does for a moment."""
    _known_costs.pop(routine, None)
    counts = [each for each in routine.variables if _is_count(each) and each.python_name in constants]
    for each in counts:
        each.initial = constants[each.python_name]
    if counts:
        routine.body = flatten(routine.draft, [])


def _is_count(variable: ir.Variable) -> bool:
    return variable.section is ir.Section.CONSTANT and variable.type in (ir.INT, ir.DINT)


class _Meter:
    def __init__(self) -> None:
        self.costs: dict[object, int] = {}  # Of each function and block.

    def body(self, body: ir.Body) -> tuple[float, float]:
        """The dearest way to the end of a body, and the dearest way to an EXIT."""
        to_end, to_exit = 0.0, _NEVER
        for statement in body:
            through, out = self._statement(statement)
            to_end, to_exit = to_end + through, max(to_exit, to_end + out)
        return to_end, to_exit

    def _statement(self, statement: ir.Statement) -> tuple[float, float]:
        own = sum(map(self._expression, walk.expressions(statement)))
        match statement:
            case ir.Assign():
                is_whole = isinstance(statement.target.type, ir.StructType)
                return own + 1 + (elements(statement.target.type) if is_whole else 0), _NEVER
            case ir.Call():
                copies = sum(1 + 2 * elements(argument.value.type) for argument in statement.arguments)
                return 1 + copies + self.costs[statement.instance.type], _NEVER
            case ir.If() | ir.Case():
                own += isinstance(statement, ir.Case)
                ends, exits = zip(*map(self.body, walk.bodies(statement)), strict=True)
                return own + max(ends), own + max(exits)
            case ir.For():
                return own + self._loop(statement, each_pass=2, last_test=0), _NEVER
            case ir.While():
                return self._loop(statement, each_pass=own, last_test=own), _NEVER
            case ir.Exit():
                return _NEVER, 0
        return 0, _NEVER

    def _expression(self, node: ir.Expression) -> int:
        if type(node) in walk.LEAVES:
            return 0
        inside = self.costs[node.function] if isinstance(node, ir.Invocation) else 0
        return 1 + inside + sum(map(self._expression, walk.operands(node)))

    def _loop(self, loop: ir.For | ir.While, each_pass: int, last_test: int) -> float:
        """Only the last pass can end in an EXIT."""
        to_end, to_exit = self.body(loop.body)
        if loop.passes == 0:
            return last_test
        earlier = (loop.passes - 1) * (each_pass + to_end) if to_end != _NEVER else 0
        return earlier + each_pass + max(to_end + last_test, to_exit)


def elements(kind: ir.Type) -> int:
    if isinstance(kind, ir.StructType):
        return sum(elements(each.type) for each in kind.variables)
    return kind.size if isinstance(kind, ir.ArrayType) else 1


def memory(program: ir.Program) -> Memory:
    """The bytes of one instance of the root block, with each value aligned to its own size."""
    return Memory(_size(program.root), _retained(program.root))


def _size(kind: ir.Type) -> int:
    if isinstance(kind, ir.ArrayType):
        return kind.size * _BYTES[kind.element]
    if isinstance(kind, ir.Scalar | ir.EnumType):
        return _BYTES[kind] if isinstance(kind, ir.Scalar) else _ENUM_BYTES
    end = 0
    for each in sorted(kind.variables, key=lambda each: each.section.value):
        size = _REFERENCE_BYTES if each.section is ir.Section.IN_OUT else _size(each.type)
        end = _aligned(end, each.type) + size
    return _aligned(end, kind)


def _aligned(offset: int, kind: ir.Type) -> int:
    kind = kind.element if isinstance(kind, ir.ArrayType) else kind
    unit = _BYTES[kind] if isinstance(kind, ir.Scalar) else 4
    return -(-offset // unit) * unit


def _retained(block: ir.BlockType) -> int:
    own = sum(_size(each.type) for each in block.variables if each.section is ir.Section.RETAINED)
    return own + sum(_retained(each.type) for each in block.variables if isinstance(each.type, ir.BlockType))
