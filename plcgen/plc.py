"""The types in which a block is written. docs/python-subset.md explains their use."""

import copy
import enum
import functools
import types
import typing
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy

from plcgen.sheet import Sheet

__all__ = [
    "BOOL",
    "DINT",
    "INT",
    "REAL",
    "WORD",
    "Block",
    "Const",
    "InOut",
    "Input",
    "Output",
    "Retained",
    "Sheet",
    "Struct",
    "copy_into",
    "div",
    "is_nan",
    "rem",
    "trunc",
]


class Role(enum.Enum):
    """Which VAR section a field belongs in."""

    INPUT = "input"
    OUTPUT = "output"
    IN_OUT = "in_out"
    STATE = "state"
    RETAINED = "retained"
    CONSTANT = "constant"


T = TypeVar("T")

if typing.TYPE_CHECKING:
    BOOL: TypeAlias = bool | numpy.bool  # The second is what a comparison of REALs gives.
else:
    BOOL = bool
DINT: TypeAlias = int
REAL: TypeAlias = numpy.float32
INT: TypeAlias = Annotated[int, "INT"]  # Stored in 16 bits, computed as a DINT.
WORD: TypeAlias = Annotated[int, "WORD"]  # Sixteen flags, for & | ^ and ~.

Input: TypeAlias = Annotated[T, Role.INPUT]
Output: TypeAlias = Annotated[T, Role.OUTPUT]
InOut: TypeAlias = Annotated[T, Role.IN_OUT]
Retained: TypeAlias = Annotated[T, Role.RETAINED]
Const: TypeAlias = Annotated[T, Role.CONSTANT]


@dataclass(frozen=True)
class Field:
    """One annotated field of a block or struct."""

    name: str
    role: Role
    kind: Any  # "BOOL", "INT", "DINT", "WORD" or "REAL"; otherwise the annotated class.
    container: type | None  # list for an array, tuple for a row of blocks or structs.


_KINDS: dict[Any, str] = {bool: "BOOL", int: "DINT", numpy.float32: "REAL"}
_ZEROS: dict[Any, Any] = {"BOOL": False, "INT": 0, "DINT": 0, "WORD": 0, "REAL": REAL(0)}
_FIELDS: dict[type, tuple[Field, ...]] = {}


def describe(name: str, hint: Any) -> Field:
    """What an annotation says."""
    marks: list[Any] = []
    container = None
    while (origin := typing.get_origin(hint)) is not None:
        arguments = typing.get_args(hint)
        if origin is Annotated:
            marks += arguments[1:]
        elif origin in (list, tuple) and container is None:
            container = origin
        elif origin not in (typing.Union, types.UnionType) or arguments[1:] != (types.NoneType,):
            break
        hint = arguments[0]
    if not isinstance(hint, Hashable):  # As in `values: [REAL]`, which the transpiler refuses with its line.
        hint = type(hint)
    role = next((mark for mark in marks if isinstance(mark, Role)), Role.STATE)
    kind = next((mark for mark in marks if mark in ("INT", "WORD")), _KINDS.get(hint, hint))
    return Field(name, role, kind, container)


def fields(owner: type) -> tuple[Field, ...]:
    """The fields of a block or struct class, those of its base classes first."""
    if owner not in _FIELDS:
        hints = typing.get_type_hints(owner, include_extras=True)
        _FIELDS[owner] = tuple(describe(name, hint) for name, hint in hints.items())
    return _FIELDS[owner]


def _rounded(value: Any) -> Any:
    return REAL(value) if isinstance(value, float) or type(value) is int else value


class Reals(list[REAL]):
    """An array of REALs, which rounds a Python number that is stored in it."""

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, map(_rounded, value) if isinstance(index, slice) else _rounded(value))


@functools.cache
def _real_fields(owner: type) -> dict[str, Field]:
    return {field.name: field for field in fields(owner) if field.kind == "REAL"}


def store_rounded(record: object, name: str, value: Any) -> None:
    """Set a field. One of type REAL rounds a Python number to 32 bits, as the PLC's variable does."""
    field = _real_fields(type(record)).get(name)  # type: ignore[arg-type]
    if field and field.container is None:
        value = _rounded(value)
    elif field and type(value) is list and (_is_own(field) or any(each is not _rounded(each) for each in value)):
        value = Reals(map(_rounded, value))
    object.__setattr__(record, name, value)


def _is_own(field: Field) -> bool:
    """A caller may go on filling the list that it gave as an input, so that one is not replaced."""
    return field.role not in (Role.INPUT, Role.CONSTANT)


def rounds(record: object, field: Field) -> bool:
    """Whether this field, or each of its elements, makes a REAL of a Python number."""
    has_hook = type(record).__setattr__ is store_rounded
    return has_hook and field.kind == "REAL" and (field.container is None or _is_own(field))


class _Record:
    _watched = tuple[str, ...]()  # The fields that stay in a specialised program though its code does not read them.
    _left_out = frozenset[str]()  # Those that did not.

    def __init_subclass__(cls) -> None:
        # plcgen's own blocks write REAL(...) themselves, as the hook would halve the speed of the reference.
        if not cls.__module__.startswith("plcgen.") and cls.__setattr__ is object.__setattr__:
            cls.__setattr__ = store_rounded  # type: ignore[method-assign]

    def __new__(cls, *args: Any, **kwargs: Any) -> typing.Self:
        self = super().__new__(cls)
        for field in fields(cls):
            if hasattr(getattr(cls, field.name, None), "__set__"):
                continue  # A property, which the transpiler refuses with its line.
            if hasattr(cls, field.name):
                setattr(self, field.name, copy.deepcopy(getattr(cls, field.name)))
            elif field.container is None and field.kind in _ZEROS:
                setattr(self, field.name, _ZEROS[field.kind])
            elif field.container is None and isinstance(field.kind, enum.EnumType):
                setattr(self, field.name, next(iter(field.kind), None))
        return self


class Struct(_Record):
    """Annotated fields that become a STRUCT."""


class Block(_Record):
    """Annotated fields and a `scan` method that become a FUNCTION_BLOCK.

    `__init__` is ordinary Python, run at generation: it sizes the arrays, sets the constants and chooses the inner
    blocks. A scalar that is given no value starts at zero.
    """

    _is_specialised = False  # As the outermost block, it leaves out each inner variable that is constant or unread.

    def scan(self) -> None:
        """Run once a PLC scan."""
        raise NotImplementedError


def variables(record: Block | Struct, prefix: str = "") -> Iterator[tuple[str, Block | Struct, Field]]:
    """Every scalar and array that can change, as (dotted path, its owner, its field), inner blocks included.

    The members of a row `zones` are `zones_1`, `zones_2` and so on. An in-out is listed where it is stored, which
    for the outermost block is under its own name.
    """
    for field in fields(type(record)):
        value = getattr(record, field.name, None)
        if value is None or field.role is Role.CONSTANT or (field.role is Role.IN_OUT and prefix):
            continue
        if field.container is tuple:
            for number, block in enumerate(value, start=1):
                if block is not None and f"{field.name}_{number}" not in record._left_out:
                    yield from variables(block, f"{prefix}{field.name}_{number}.")
        elif field.name in record._left_out:
            continue
        elif isinstance(value, Block | Struct):
            yield from variables(value, f"{prefix}{field.name}.")
        elif field.container is None or len(value):
            yield prefix + field.name, record, field


def leave_out(record: Block | Struct, names: Iterable[str]) -> None:
    """Note that the ST has no variable for these fields, or members of a row."""
    record._left_out = frozenset(names)


def roles(block: Block) -> dict[str, Role]:
    """The role of each name that starts a path of `variables`."""
    found: dict[str, Role] = {}
    for field in fields(type(block)):
        row = (getattr(block, field.name, None) or ()) if field.container is tuple else ()
        found |= dict.fromkeys([field.name, *(f"{field.name}_{n + 1}" for n in range(len(row)))], field.role)
    return found


def copy_into(target: T, source: T) -> None:
    """Give a struct or an array the values of another that is like it. The two stay separate objects."""
    if isinstance(target, list):
        target[:] = typing.cast(list[Any], source)
    elif isinstance(target, tuple):
        for member, other in zip(target, typing.cast(tuple[Any, ...], source), strict=True):
            copy_into(member, other)
    elif target is not None:
        own, theirs = vars(target), vars(source)
        inner = [(name, own[name]) for name in _inner_fields(typing.cast(type, type(target)))]
        own.update(theirs)  # Several times faster than field by field, and blocks do this on every scan.
        for name, held in inner:
            own[name] = held
            copy_into(held, theirs[name])


@functools.cache
def _inner_fields(owner: type) -> tuple[str, ...]:
    """Those that hold an array, a row or a struct."""
    return tuple(
        field.name
        for field in fields(owner)
        if field.container or (isinstance(field.kind, type) and issubclass(field.kind, Struct))
    )


def div(dividend: int, divisor: int) -> int:
    """ST's integer `/`, which rounds toward zero."""
    quotient = dividend // divisor
    return quotient + 1 if quotient < 0 and quotient * divisor != dividend else quotient


def rem(dividend: int, divisor: int) -> int:
    """ST's MOD, which has the dividend's sign."""
    remainder = dividend % divisor
    return remainder - divisor if remainder and (dividend < 0) != (divisor < 0) else remainder


def trunc(value: REAL) -> int:
    """ST's TRUNC. Clamp first: a NaN, or a value that no DINT holds, is an error."""
    return int(value)


def is_nan(value: REAL) -> bool:
    """True if the value is not a number."""
    return bool(value != value)
