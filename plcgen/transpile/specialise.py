"""Leaving out what one program does not use, though the Python has it for others.

A variable that only ever has one value is replaced by that value, and one that nothing reads is dropped. Neither
touches the outermost block's ports or retained data, or a number in a struct, which may be a setting.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from plcgen.transpile import ir, walk
from plcgen.transpile.folding import Folder
from plcgen.transpile.ir import Section

_PRIVATE = (Section.STATE, Section.TEMPORARY)


def specialise(
    routines: Sequence[ir.Routine], structs: Sequence[ir.StructType], watched: Collection[ir.Variable]
) -> None:
    """Change the drafts and declarations in place. The outermost block is last, and `watched` variables stay."""
    root = routines[-1]
    kept = {*watched, *_with_members(each for each in root.variables if each.section not in _PRIVATE)}
    for routine in routines:
        if isinstance(routine, ir.Function):
            kept |= {*routine.variables, routine.result}
        kept |= {each for each in routine.variables if each.section in (Section.IN_OUT, Section.CONSTANT)}
    numbers = {each for struct in structs for each in struct.variables if each.type is not ir.BOOL}

    uses = {routine: _Uses(routine.draft) for routine in routines}
    records: list[ir.Routine | ir.StructType] = [*routines, *structs]
    fields = {each for record in records for each in record.variables}
    while True:
        read = set().union(*(each.read for each in uses.values()))
        values: dict[ir.Variable, list[ir.Expression | None]] = defaultdict(list)
        for each in uses.values():
            for variable, assigned in each.values.items():
                values[variable] += assigned
        unread = {*fields, *values} - read - kept
        known = {each: value for each in read - kept - numbers if (value := _only_value(each, values))}
        known = {each: value for each, value in known.items() if walk.mentions(value).isdisjoint(known)}
        for struct in structs:
            if all(each in unread or each in known for each in struct.variables):  # ST has no empty struct.
                unread.discard(struct.variables[0])
                known.pop(struct.variables[0], None)

        changed = False
        for routine, used in uses.items():
            if used.is_new or not (unread.isdisjoint(used.mentioned) and used.mentioned.isdisjoint(known)):
                draft = Folder(known, unread).body(routine.draft)
                routine.draft, uses[routine], changed = draft, _Uses(draft, is_new=False), True
        for record in records:
            record.variables = [each for each in record.variables if each not in unread and each not in known]
        fields -= unread | known.keys()
        if not changed:
            return


class _Uses:
    """What one draft does with variables. Of a chain, the last is assigned and all are read."""

    def __init__(self, draft: ir.Body, *, is_new: bool = True) -> None:
        self.is_new = is_new
        self.read: set[ir.Variable] = set()
        self.values: dict[ir.Variable, list[ir.Expression | None]] = defaultdict(list)  # None for any value.
        self.mentioned: set[ir.Variable] = set()
        self._body(draft)
        self.mentioned |= self.read

    def _body(self, draft: ir.Body) -> None:
        for statement in walk.statements(draft):
            if isinstance(statement, ir.Assign):
                path = walk.reference(statement.target).path
                was_read = path[-1] in self.read
                self._read(*walk.operands(statement.target)[1:], statement.value)
                if not was_read:
                    self.read.discard(path[-1])  # To feed only itself is no use.
                self.values[path[-1]].append(statement.value)
                self.mentioned.update(path)
            else:
                self._read(*walk.expressions(statement))
                for variable in walk.writes(statement):
                    self.values[variable].append(None)

    def _read(self, *nodes: ir.Expression) -> None:
        for node in nodes:
            if isinstance(node, ir.Reference):
                self.read.update(node.path)
            elif isinstance(node, ir.Inlined):
                self._body(node.body)
                self._read(node.result)
            else:
                self._read(*walk.operands(node))


def _only_value(variable: ir.Variable, values: dict[ir.Variable, list[ir.Expression | None]]) -> ir.Expression | None:
    """A number, or for a local that only copies something which does not change meanwhile, that."""
    if variable.section is Section.CONSTANT or variable.type not in (ir.BOOL, ir.DINT, ir.WORD, ir.REAL):
        return None
    assigned = values.get(variable, [])
    match assigned:
        case [ir.Reference((source,)) as copied] if variable.section is Section.TEMPORARY:
            is_set_once = source.section is Section.TEMPORARY and len(values[source]) == 1
            return copied if is_set_once or source.section is Section.INPUT else None
    numbers = {each if isinstance(each, ir.Literal) else None for each in assigned}
    if variable.section is not Section.TEMPORARY:
        numbers.add(ir.Literal(variable.type, variable.initial) if isinstance(variable.initial, int) else None)
    return numbers.pop() if len(numbers) == 1 and variable.type is not ir.REAL else None


def _with_members(variables: Iterable[ir.Variable]) -> Iterator[ir.Variable]:
    for each in variables:
        yield each
        if isinstance(each.type, ir.StructType):
            yield from _with_members(each.type.variables)
