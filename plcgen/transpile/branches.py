"""Building IF and CASE without empty branches, and bodies without jumps. Not every compiler takes either."""

from collections.abc import Sequence
from dataclasses import replace

from plcgen.transpile import ir, operators, walk


def branch(statement: ir.If) -> ir.Body:
    """The IF, turned round or left out where a branch is empty."""
    if walk.has_code(statement.body):
        return (statement if walk.has_code(statement.otherwise) else replace(statement, otherwise=()),)
    if not walk.has_code(statement.otherwise):
        return ()
    remarks = [statement.note, *(each.text for each in statement.body if isinstance(each, ir.Comment))]
    said = " ".join(filter(None, remarks))
    note = f"Otherwise: {said}" if said else ""
    return (ir.If(operators.negate(statement.condition), statement.otherwise, (), statement.origin, note),)


def select(statement: ir.Case) -> ir.Body:
    """The CASE without its empty arms, whose values must still not reach the ELSE."""
    arms = tuple(arm for arm in statement.arms if walk.has_code(arm.body))
    idle = [label for arm in statement.arms if not walk.has_code(arm.body) for label in arm.labels]
    otherwise = statement.otherwise if walk.has_code(statement.otherwise) else ()
    if idle:
        others = operators.logical("AND", *(operators.compare("<>", statement.subject, label) for label in idle))
        otherwise = branch(ir.If(others, otherwise, (), statement.origin))
    return (replace(statement, arms=arms, otherwise=otherwise),) if arms else otherwise


def with_branches(statement: ir.If | ir.Case, bodies: Sequence[ir.Body]) -> ir.Body:
    if isinstance(statement, ir.If):
        return branch(replace(statement, body=bodies[0], otherwise=bodies[1]))
    arms = tuple(replace(arm, body=body) for arm, body in zip(statement.arms, bodies, strict=False))
    return select(replace(statement, arms=arms, otherwise=bodies[-1]))


def single_exit(body: ir.Body, label: object, flag: ir.Reference | None = None) -> ir.Body:
    """The body without its jumps to `label`: what follows a jump moves into the branch that does not take it.

    Where several branches carry on, a flag is set in place of the jump, as the rest would have to be repeated.
    """
    for position, statement in enumerate(body):
        if not _jumps(statement, label):
            continue
        before, rest = body[:position], body[position + 1 :]
        if isinstance(statement, ir.If | ir.Case):
            return (*before, *_fork(statement, rest, label, flag))
        assert isinstance(statement, ir.Leave)
        if flag:
            return (*before, ir.Assign(flag, operators.TRUE, statement.origin, statement.note))
        return (*before, ir.Comment(statement.note, statement.origin))
    return body


def _fork(statement: ir.If | ir.Case, rest: ir.Body, label: object, flag: ir.Reference | None) -> ir.Body:
    bodies = walk.bodies(statement)
    if not walk.has_code(rest) or sum(map(_carries_on, bodies)) <= 1:
        rest = rest if walk.has_code(rest) else ()
        extended = [(*body, *rest) if _carries_on(body) else body for body in bodies]
        return with_branches(statement, [single_exit(body, label, flag) for body in extended])
    start: ir.Body = ()
    shared = flag or ir.Reference((ir.Variable("finished", ir.BOOL, ir.Section.TEMPORARY, statement.origin),))
    if flag is None:
        start = (ir.Assign(shared, operators.FALSE, statement.origin),)
    fork = with_branches(statement, [single_exit(body, label, shared) for body in bodies])
    remainder = ir.If(operators.negate(shared), single_exit(rest, label, flag), (), statement.origin)
    return (*start, *fork, *branch(remainder))


def _jumps(statement: ir.Statement, label: object) -> bool:
    return any(isinstance(each, ir.Leave) and each.label is label for each in walk.statements((statement,)))


def _carries_on(body: ir.Body) -> bool:
    return not any(
        isinstance(statement, ir.Leave | ir.Exit)
        or (isinstance(statement, ir.If | ir.Case) and not any(map(_carries_on, walk.bodies(statement))))
        for statement in body
    )


def can_exit(body: ir.Body) -> bool:
    return any(
        isinstance(each, ir.Exit) or (isinstance(each, ir.If | ir.Case) and any(map(can_exit, walk.bodies(each))))
        for each in body
    )
