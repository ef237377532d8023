"""From a block instance to declarations: types, sizes, constants and initial values."""

import enum
import inspect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, TypeAlias

import numpy

from plcgen import plc
from plcgen.transpile import advice, ir
from plcgen.transpile.diagnostics import Code, Diagnostic, Refusal
from plcgen.transpile.source import Sources

MAX_ELEMENTS = 1_000_000
_HOOKS = ("__getattribute__", "__setattr__")


class Gap(enum.Enum):
    """A field that has no variable."""

    NONE = enum.auto()
    REFUSED = enum.auto()


Entry: TypeAlias = ir.Variable | tuple[ir.Variable | None, ...] | Gap | plc.Sheet


@dataclass
class Layout:
    """What the front end knows of a block or struct type."""

    owner: type[plc.Block | plc.Struct]
    entries: dict[str, Entry] = field(default_factory=dict)  # By Python field.
    in_outs: dict[ir.Variable, list[tuple[ir.Variable, ir.Reference]]] = field(default_factory=dict)  # By inner block.

    def variables(self) -> list[ir.Variable]:
        rows = (entry if isinstance(entry, tuple) else (entry,) for entry in self.entries.values())
        return [variable for row in rows for variable in row if isinstance(variable, ir.Variable)]

    def held(self, record: object) -> Iterator[tuple[ir.Variable, Any]]:
        """Each variable, with its value in an instance."""
        for name, entry in self.entries.items():
            if isinstance(entry, tuple):
                yield from ((each, value) for each, value in zip(entry, getattr(record, name), strict=True) if each)
            elif isinstance(entry, ir.Variable):
                yield entry, getattr(record, name)

    def key(self) -> tuple[object, ...]:
        """Equal for instances that can share a type. `repr` tells -0.0 from 0.0."""
        variables = [(each.python_name, each.type, repr(each.initial)) for each in self.variables()]
        gaps = [(name, entry) for name, entry in self.entries.items() if isinstance(entry, Gap)]
        rows = [len(entry) for entry in self.entries.values() if isinstance(entry, tuple)]
        bound = [tuple(each.python_name for each in to.path) for pairs in self.in_outs.values() for _, to in pairs]
        sheets = [repr(entry.entries) for entry in self.entries.values() if isinstance(entry, plc.Sheet)]
        return (self.owner, *variables, *gaps, *rows, *bound, *sheets)


class Layouts:
    """Gives each instance its type, which it shares with all that are like it."""

    def __init__(self, sources: Sources, diagnostics: list[Diagnostic]) -> None:
        self.of: dict[ir.Type, Layout] = {}  # Inner types come first.
        self.enums: dict[type, ir.EnumType] = {}
        self.rounding: set[ir.Variable] = set()  # The fields that make a REAL of any number that is stored.
        self._sources = sources
        self._diagnostics = diagnostics
        self._types: dict[object, ir.BlockType | ir.StructType] = {}
        self._holders: dict[int, tuple[str, bool]] = {}  # Of each list and record: its path, and whether constant.
        self._open: list[int] = []

    def record(self, record: plc.Block | plc.Struct, path: tuple[str, ...] = ()) -> ir.BlockType | ir.StructType:
        owner = type(record)
        origin, comment = self._sources.describe_class(owner)
        declarations = self._sources.declarations(owner)
        layout = Layout(owner)
        self._open.append(id(record))
        for each in plc.fields(owner):
            blank = ir.Variable(each.name, ir.BOOL, ir.Section[each.role.name], origin)
            if each.name in declarations:
                file, node = declarations[each.name]
                blank.origin, blank.comment = file.origin(node), file.describe(node)
                blank.starts_paragraph = any(not line.text for line in file.above(node.lineno))
            try:
                layout.entries[each.name] = self._entry(record, each, blank, path)
            except Refusal as refusal:
                self._diagnostics.append(refusal.at(blank.origin))
                layout.entries[each.name] = Gap.REFUSED
        self._open.pop()
        self._diagnostics += _hidden_code(record, origin)
        self._bind_in_outs(record, layout)
        key = layout.key()
        if key not in self._types:
            kind = ir.BlockType if isinstance(record, plc.Block) else ir.StructType
            variables = [variable for variable in layout.variables() if not is_empty(variable.type)]
            self._types[key] = kind(name=owner.__name__, comment=comment, origin=origin, path=path, variables=variables)
            self.of[self._types[key]] = layout
        return self._types[key]

    def scalar(self, kind: Any) -> ir.Scalar | ir.EnumType | None:
        """The type for a kind of `plc.Field`, if that is a scalar."""
        if isinstance(kind, type) and issubclass(kind, enum.Enum):
            return self.enum(kind)
        return ir.Scalar(kind) if kind in ("BOOL", "INT", "DINT", "WORD", "REAL") else None

    def enum(self, owner: type[enum.Enum]) -> ir.EnumType:
        if owner not in self.enums:
            origin, comment = self._sources.describe_class(owner)
            values = [member.value for member in owner]
            if issubclass(owner, enum.Flag) or not values:
                problem = f"`{owner.__name__}` is a set of flags or has no members, and ST has only plain enumerations."
                fix = "Make it an Enum with members. Keep flags in a WORD, with a `Final[WORD]` constant for each."
                raise Refusal(Code.ENUM, problem, fix, origin)
            declared = self._sources.declarations(owner)
            names = [member.name for member in owner]
            comments = [declared[name][0].describe(declared[name][1]) if name in declared else "" for name in names]
            path = (owner.__module__.rpartition(".")[2],)
            self.enums[owner] = ir.EnumType(
                name=owner.__name__, comment=comment, origin=origin, path=path, values=names, comments=comments
            )
            if all(type(each) is int for each in values):
                self.enums[owner].numbers, self.enums[owner].is_integer = tuple(values), issubclass(owner, int)
        return self.enums[owner]

    def note_left_out(self, record: plc.Block | plc.Struct, kind: ir.BlockType | ir.StructType) -> None:
        """Tell the instance and all that it holds which of their variables are no longer declared."""
        declared, held = set(kind.variables), list(self.of[kind].held(record))
        plc.leave_out(record, (each.python_name for each, _ in held if each not in declared))
        for each, value in held:
            if isinstance(each.type, ir.BlockType | ir.StructType):
                self.note_left_out(value, each.type)

    def changeable_holder(self, value: object) -> str | None:
        """The path of the field that holds this very list, unless that field is constant."""
        path, constant = self._holders.get(id(value), (None, True))
        return None if constant else path

    def _entry(self, record: object, each: plc.Field, variable: ir.Variable, path: tuple[str, ...]) -> Entry:
        scalar = self.scalar(each.kind)
        _check_annotation(record, each, scalar)
        if not hasattr(record, each.name):
            raise Refusal(Code.FIELD_VALUE, f"`{each.name}` has no value.", f"Set `self.{each.name}` in `__init__`.")
        value = getattr(record, each.name)
        if value is None:
            return Gap.NONE
        if each.container and type(value) not in (each.container, each.container is list and plc.Reals):
            problem = f"`{each.name}` is declared as a {each.container.__name__}, but holds a {type(value).__name__}."
            raise Refusal(Code.FIELD_VALUE, problem, f"Wrap the value in `{each.container.__name__}(...)`.")
        if each.container is tuple:
            return tuple(self._row(record, each, variable, path))
        if each.kind is plc.Sheet and isinstance(value, plc.Sheet):
            return value
        if scalar is None:
            variable.type = self._inner(value, each, (*path, each.name))
        elif isinstance(scalar, ir.EnumType):
            if not isinstance(value, each.kind):
                problem = f"`{each.name}` holds {value!r}, which is no member of {each.kind.__name__}."
                raise Refusal(Code.FIELD_VALUE, problem, f"Give it one, such as `{scalar.name}.{scalar.values[0]}`.")
            variable.type, variable.initial = scalar, list(each.kind).index(value)
        else:
            if each.container:
                self._hold(value, (*path, each.name), constant=each.role is plc.Role.CONSTANT)
            variable.type, variable.initial = typed_value(each.name, value, scalar)
        if plc.rounds(record, each):
            self.rounding.add(variable)
        _check_zero(record, variable)
        return variable

    def _row(
        self, record: object, each: plc.Field, blank: ir.Variable, path: tuple[str, ...]
    ) -> Iterator[ir.Variable | None]:
        for number, value in enumerate(getattr(record, each.name), start=1):
            name, member = f"{each.name}_{number}", None
            if value is not None:
                kind = self._inner(value, each, (*path, name))
                member = ir.Variable(name, kind, blank.section, blank.origin, comment=blank.comment)
                _check_zero(record, member)
            yield member

    def _inner(self, value: Any, each: plc.Field, path: tuple[str, ...]) -> ir.Type:
        if not isinstance(value, each.kind):
            problem = f"`{each.name}` is declared as {each.kind.__name__}, but holds a {type(value).__name__}."
            raise Refusal(Code.FIELD_VALUE, problem, "Give it an instance of that class, or of a subclass.")
        if id(value) in self._open:
            raise Refusal(Code.ALIAS, f"`{each.name}` holds an object that it is part of.", "Give it its own object.")
        if each.role is not plc.Role.IN_OUT or len(path) == 1:
            self._hold(value, path, constant=False)
            return self.record(value, path)
        holders, self._holders = self._holders, {}  # An in-out is meant to be held elsewhere too.
        try:
            return self.record(value, path)
        finally:
            self._holders = holders

    def _hold(self, value: object, path: tuple[str, ...], *, constant: bool) -> None:
        name = ".".join(path)
        other, other_constant = self._holders.setdefault(id(value), (name, constant))
        if other != name and not (constant and other_constant) and value != []:
            problem = f"`{name}` and `{other}` are one object in Python, but would be two in the PLC."
            raise Refusal(Code.ALIAS, problem, "Give each its own copy, or share a Struct through InOut[...].")

    def _bind_in_outs(self, record: object, layout: Layout) -> None:
        structs = self._structs(record, layout, ())
        for inner, block in layout.held(record):
            if isinstance(inner.type, ir.BlockType):
                layout.in_outs[inner] = self._bind(inner, inner.type, block, structs)

    def _bind(
        self, inner: ir.Variable, kind: ir.BlockType, block: object, structs: dict[int, ir.Reference]
    ) -> list[tuple[ir.Variable, ir.Reference]]:
        bound: list[tuple[ir.Variable, ir.Reference]] = []
        for in_out, value in self.of[kind].held(block):
            if in_out.section is not ir.Section.IN_OUT or is_empty(in_out.type):
                continue
            struct = structs.get(id(value))
            name = f"`{inner.python_name}.{in_out.python_name}`"
            if struct is None or struct.path[0].section is ir.Section.INPUT:
                problem = f"The in-out {name} is not a struct that its parent holds and may change."
                fix = "Keep the struct in a field of the parent, and hand that very object to the inner block."
            elif any(all(a is b for a, b in zip(struct.path, other.path, strict=False)) for _, other in bound):
                problem = f"The in-out {name} overlaps another in-out of the same block."
                fix = "Pass the struct once: a PLC may copy each in-out in and back."
            else:
                bound.append((in_out, struct))
                continue
            self._diagnostics.append(Diagnostic(inner.origin, Code.IN_OUT, problem, fix))
        return bound

    def _structs(self, record: object, layout: Layout, path: tuple[ir.Variable, ...]) -> dict[int, ir.Reference]:
        found = {}
        for variable, struct in layout.held(record):
            if isinstance(variable.type, ir.StructType):
                found[id(struct)] = ir.Reference((*path, variable))
                found |= self._structs(struct, self.of[variable.type], (*path, variable))
        return found


def _hidden_code(record: object, origin: ir.Origin) -> Iterator[Diagnostic]:
    """Code that Python would run, but that the class's plain methods do not show."""
    owner = type(record)
    for name in vars(record):
        if isinstance(getattr(owner, name, None), FunctionType):
            problem = f"`{name}` is both a method of {owner.__name__} and set on the instance."
            yield Diagnostic(origin, Code.NO_SOURCE, problem, "Override it in a subclass.")
    for name in _HOOKS:
        if getattr(owner, name) not in (getattr(object, name), plc.store_rounded):
            problem = f"{owner.__name__} has a `{name}`, which would run in Python and not in the PLC."
            yield Diagnostic(origin, Code.NO_SOURCE, problem, "Remove it. A dataclass may not be frozen.")


def is_empty(kind: ir.Type) -> bool:
    """True for an array or struct with nothing in it, which ST cannot declare."""
    return (isinstance(kind, ir.ArrayType) and not kind.size) or (
        isinstance(kind, ir.StructType) and not kind.variables
    )


def is_zero(variable: ir.Variable) -> bool:
    if isinstance(variable.type, ir.StructType):
        return all(map(is_zero, variable.type.variables))
    values = variable.initial if isinstance(variable.initial, tuple) else (variable.initial,)
    return all(value is None or (value == 0 and math.copysign(1, value) > 0) for value in values)


def typed_value(name: str, value: Any, kind: ir.Scalar) -> tuple[ir.Type, ir.Number | tuple[ir.Number, ...]]:
    """The type and the checked value of a scalar, or of a sequence of scalars."""
    if not isinstance(value, list | tuple):
        return kind, _number(name, value, kind)
    if len(value) > MAX_ELEMENTS:
        raise Refusal(Code.FIELD_VALUE, f"`{name}` has {len(value):,} elements.", f"Keep to {MAX_ELEMENTS:,}.")
    numbers = tuple(_number(name, element, kind) for element in value)
    if kind is ir.DINT and ir.LIMITS[kind][0] in numbers:
        problem = f"`{name}` holds {ir.LIMITS[kind][0]}, which STruC++ cannot take among an array's initial values."
        raise Refusal(Code.FIELD_VALUE, problem, f"Use {ir.LIMITS[kind][0] + 1}.")
    return ir.ArrayType(kind, len(numbers)), numbers


def _number(name: str, value: Any, kind: ir.Scalar) -> ir.Number:
    if kind is ir.REAL and type(value) is numpy.float32:
        if math.isfinite(value):
            return float(value)
        raise Refusal(Code.FIELD_VALUE, f"`{name}` holds {value}, which ST cannot write.", "Use a finite number.")
    if kind is ir.BOOL and isinstance(value, bool | numpy.bool):
        return bool(value)
    if kind in ir.LIMITS and type(value) is int:
        low, high = ir.LIMITS[kind]
        if low <= value <= high:
            return value
        problem = f"`{name}` holds a number that does not fit {kind.value}."
        raise Refusal(Code.FIELD_VALUE, problem, f"Keep it from {low} to {high}.")
    convert = {ir.REAL: "REAL", ir.BOOL: "bool"}.get(kind, "int")
    source = "NumPy" if isinstance(value, numpy.generic) else "Python"
    problem = f"`{name}` holds a {source} {type(value).__name__}, where {kind.value} is needed."
    raise Refusal(Code.FIELD_VALUE, problem, f"Write `{convert}(...)` around the value, or around each of a list's.")


def _check_annotation(record: object, each: plc.Field, scalar: ir.Type | None) -> None:
    is_block = isinstance(each.kind, type) and issubclass(each.kind, plc.Block)
    is_struct = isinstance(each.kind, type) and issubclass(each.kind, plc.Struct)
    fits_container = isinstance(scalar, ir.Scalar) if each.container is list else is_block or is_struct
    if each.kind is plc.Sheet and not each.container and isinstance(record, plc.Block):
        if each.role is plc.Role.CONSTANT:
            return
        problem, fix = "is a Sheet, which is no variable", "Declare it as `Const[Sheet]`."
    elif not (fits_container if each.container else scalar or is_block or is_struct):
        problem, fix = "has a type that cannot be translated", advice.for_annotation(each)
    elif inspect.isdatadescriptor(getattr(type(record), each.name, None)):
        problem, fix = "is both a field and a property", "Keep the field, and move the property's code to a method."
    elif isinstance(record, plc.Struct) and (is_block or each.role is not plc.Role.STATE):
        problem, fix = "cannot be part of a Struct", "A Struct holds plain data. Move this field to the block."
    elif is_block and each.role is not plc.Role.STATE:
        problem, fix = "is a block, which takes no role", "Declare it by its class alone."
    elif each.role in (plc.Role.RETAINED, plc.Role.IN_OUT) and not is_struct:
        problem, fix = "is Retained or InOut, but not a Struct", "Put the data in a Struct, and declare that instead."
    elif each.role is plc.Role.CONSTANT and is_struct:
        problem, fix = "is a constant Struct", "Declare each value as a Const of its own."
    else:
        return
    raise Refusal(Code.ANNOTATION, f"`{each.name}` {problem}.", fix)


def _check_zero(record: object, variable: ir.Variable) -> None:
    if variable.section is ir.Section.RETAINED and not is_zero(variable):
        problem = f"`{variable.python_name}` is retained, but does not start all zero."
        raise Refusal(Code.NOT_ZERO, problem, "Leave it at zero, and fill it in the first scan.")
    if isinstance(record, plc.Struct) and isinstance(variable.type, ir.ArrayType) and not is_zero(variable):
        problem = f"`{variable.python_name}` is an array in a Struct, whose initial values some compilers drop."
        raise Refusal(Code.NOT_ZERO, problem, "Leave it at zero, or move it from the Struct to the block.")
