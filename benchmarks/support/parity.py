"""Runs blocks in CPython and their ST on engines, and compares every variable after every scan."""

import contextlib
import copy
import enum
import math
import random
import struct
from dataclasses import dataclass, field, replace

import numpy

from benchmarks.common import Absent
from benchmarks.support.random_expressions import LIMIT
from benchmarks.support.random_programs import CARELESS, random_program
from plcgen import plc
from plcgen.generate import generate_block
from plcgen.transpile import TranspileError, transpile, worst_scan
from plcgen.transpile.diagnostics import Code
from plcgen.user_code import run_source

REALS = [0.0, -0.0, 1.0, -1.0, 0.1, 0.5, 2.5, -7.5, 1e-40, 3e38, -3e38, 16777216.0, math.inf, -math.inf, math.nan]
REDRAW = 10**9
DISPATCH_OPERATIONS = 2  # The CASE and the call with which a batch reaches one of its programs.


def word(value, kind):
    """The 32 bits of a Python value, which must have its field's exact type. All NaNs count as one."""
    expected = {"REAL": (numpy.float32,), "BOOL": (bool, numpy.bool)}.get(
        kind, (int,) if isinstance(kind, str) else (kind,)
    )
    assert type(value) in expected, f"a {kind} holds the {type(value).__name__} {value!r}"
    if kind == "REAL":
        return struct.pack("<f", math.nan if math.isnan(value) else value)
    return struct.pack("<i", list(kind).index(value) if isinstance(kind, enum.EnumType) else int(value))


def elements(variables):
    """Each scalar and array element, as (label, value, kind)."""
    for path, owner, each in variables:
        value = getattr(owner, each.name)
        if each.container:
            yield from ((f"{path}[{index}]", element, each.kind) for index, element in enumerate(value))
        else:
            yield path, value, each.kind


def image(variables):
    return b"".join(word(value, kind) for _, value, kind in elements(variables))


def first_difference(variables, found):
    for number, (label, value, kind) in enumerate(elements(variables)):
        bits = found[4 * number : 4 * number + 4]
        (theirs,) = struct.unpack("<f" if kind == "REAL" else "<i", bits)
        if bits != word(value, kind) and not (kind == "REAL" and math.isnan(value) and math.isnan(theirs)):
            return f"{label} is {value!r} in Python and {theirs!r} in ST"
    return None


def random_value(rng, each):
    if isinstance(each.kind, enum.EnumType):
        return rng.choice(list(each.kind))
    if each.kind == "REAL":
        return plc.REAL(rng.choice([rng.choice(REALS), rng.uniform(-9, 9), rng.uniform(-2e3, 2e3)]))
    if each.name == "wide":
        return rng.choice([-(2**31), 2**31 - 1, 16777217, rng.randint(-(2**31), 2**31 - 1), rng.randint(-9, 9)])
    integer = rng.choice([rng.randint(-3, 5), rng.randint(-3, 5), rng.randint(-LIMIT, LIMIT)])
    return {"BOOL": rng.random() < 0.5, "WORD": rng.choice([0, 65535, rng.randrange(65536)])}.get(each.kind, integer)


def drive(block, prefix, generated, running, *, scans, seed, select=()):
    """Give a block random inputs, and return the most operations of a scan. `select` is (ST path, integer) or empty."""
    rng = random.Random(seed)
    variables = list(plc.variables(block, prefix))
    inputs = [row for row in variables if row[1] is block and row[2].role is plc.Role.INPUT]
    written, read = ([generated.paths[path] for path, _, _ in rows] for rows in (inputs, variables))
    step = running.stepper([*select[:1], *written], read)
    difference, most = first_difference(variables, running.reader(read)()), 0
    assert difference is None, f"before the first scan, {difference}"
    for scan in range(scans):
        for _, _, each in inputs:
            size = len(getattr(block, each.name)) if each.container else None
            values = [random_value(rng, each) for _ in range(size or 1)]
            setattr(block, each.name, values if size else values[0])
        before = running.operations or 0
        found = step(b"".join(word(number, "DINT") for number in select[1:]) + image(inputs))
        most = max(most, (running.operations or 0) - before)
        with numpy.errstate(all="ignore"):
            block.scan()
        difference = first_difference(variables, found)
        assert difference is None, f"after scan {scan + 1}, {difference}"
    return most


def assert_same(block, engine, scans=200):
    """Check one block on one engine, and return the most operations of a scan and the bound on them."""
    generated = generate_block(block)
    with engine.load(generated.text, generated.root) as running:
        most = drive(block, "", generated, running, scans=scans, seed=0)
    bound = worst_scan(generated.program)
    assert most <= bound
    return most, bound


@dataclass
class Tally:
    programs: int = 0
    lines: int = 0
    redrawn: int = 0
    careless_kept: int = 0
    careless_refused: int = 0
    tightness: list = field(default_factory=list)  # Of each program: its dearest scan as a share of its bound.
    failures: list = field(default_factory=list)


def accepted_program(seed, tally):
    """The block for a seed, without the careless lines that the transpiler refuses."""
    text, filename = random_program(seed), f"random_{seed}.py"
    lines = text.split("\n")
    try:
        transpile(run_source(text, filename).Program())
    except TranspileError as error:
        others = {each.code for each in error.diagnostics if not lines[each.origin.line - 1].endswith(CARELESS)}
        if others == {Code.RANGE} and seed < REDRAW:  # Constants that happen to overflow, or to miss an array.
            tally.redrawn += 1
            return accepted_program(seed + REDRAW, tally)
        assert not others, f"seed {seed} is in the subset, but: {error}"
        for number in {each.origin.line - 1 for each in error.diagnostics}:
            lines[number] = lines[number][: -len(lines[number].lstrip())] + "pass"
            tally.careless_refused += 1
    tally.lines += sum(bool(line.strip()) for line in lines)
    tally.careless_kept += sum(line.endswith(CARELESS) for line in lines)
    return run_source("\n".join(lines), filename).Program()


def bound_of(inner, program):
    """The bound on the scan of one of a batch's programs."""
    kind = next(each.type for each in program.root.variables if each.python_name == inner)
    return worst_scan(replace(program, blocks=program.blocks[: program.blocks.index(kind) + 1]))


def batch_of(blocks):
    """One block that holds them all and calls one a scan, so that one compilation serves many programs."""
    lines = ["from plcgen.plc import *", "class Batch(Block):", "    which: Input[DINT]"]
    lines += [f"    seed_{seed}: Block" for seed in blocks] + ["    def scan(self):", "        match self.which:"]
    lines += [f"            case {seed}: self.seed_{seed}.scan()" for seed in blocks]
    batch = run_source("\n".join(lines), "batch.py").Batch()
    for seed, block in blocks.items():
        setattr(batch, f"seed_{seed}", block)
    return batch


def check_seeds(seeds, engines, tally, scans=40):
    blocks = {seed: accepted_program(seed, tally) for seed in seeds}
    generated = generate_block(batch_of(blocks))
    for engine in engines:
        with (
            _recording(tally, f"seeds {seeds} on {engine.label}"),
            engine.load(generated.text, generated.root) as running,
        ):
            for seed, block in blocks.items():
                running.restart(keep_retained=False)
                with _recording(tally, f"seed {seed} on {engine.label}"):
                    options = {"scans": scans, "seed": seed, "select": ("which", seed)}
                    most = drive(copy.deepcopy(block), f"seed_{seed}.", generated, running, **options)
                    if most:
                        most, bound = most - DISPATCH_OPERATIONS, bound_of(f"seed_{seed}", generated.program)
                        assert most <= bound, f"{most} operations pass the bound of {bound}"
                        tally.tightness.append(most / bound)
    tally.programs += len(blocks)


@contextlib.contextmanager
def _recording(tally, label):
    try:
        yield
    except Absent:
        raise
    except Exception as error:
        tally.failures.append(f"{label}: {type(error).__name__}: {error}")
