"""A specialised program leaves out what it does not use, and still equals its Python."""

import pytest

from benchmarks.support.parity import Tally, accepted_program, assert_same
from plcgen import plc
from plcgen.generate import generate_block
from tests.support.engines import Engine
from tests.transpile.snippets import module

SOURCE = """
class Limits(Struct):
    high: REAL
    unused: REAL
    count: DINT

class Inner(Block):
    _watched = ("peak",)
    limits: Input[Limits]
    x: Input[REAL]
    tank: Input[DINT]
    doubled: Input[BOOL]
    over: Output[BOOL]
    peak: Output[REAL]
    calls: Output[DINT]
    seen: list[DINT] = [0]

    def __init__(self):
        self.limits = Limits()

    def scan(self) -> None:
        # Counting.
        self.calls = rem(self.calls + 1, 1000)

        self.peak = max(self.peak, self.x)
        self.seen[self.tank] = self.limits.count
        self.over = self.x > self.limits.high or (self.doubled and self.seen[self.tank] > 0)

class Example(Block):
    _is_specialised = True
    TANKS: Const[DINT] = 1
    x: Input[REAL]
    spare: Input[REAL]
    over: Output[BOOL]
    inner: Inner
    turn: DINT

    def __init__(self, tanks):
        self.TANKS, self.inner = tanks, Inner()
        self.inner.seen = [0] * tanks

    def scan(self) -> None:
        self.turn = rem(self.turn + 1, self.TANKS)
        self.inner.tank = self.turn
        self.inner.doubled = self.turn > 0
        self.inner.limits.high = REAL(2)
        self.inner.limits.unused = self.x
        self.inner.limits.count = 1
        for tank in range(self.TANKS):
            self.inner.x = self.x * REAL(tank + 1)
            self.inner.scan()
        self.over = self.inner.over
"""


def paths(tanks):
    block = module(SOURCE).Example(tanks)
    generated = generate_block(block)
    assert list(generated.paths) == [path for path, _, _ in plc.variables(block)]
    return set(generated.paths), generated.text


def test_ports_and_watched_fields_stay_and_the_constant_or_unread_go():
    found, text = paths(1)
    assert found == {"x", "spare", "over", "inner.limits.high", "inner.x", "inner.over", "inner.peak"}
    assert "FOR " not in text and "Counting" not in text and "over := x > limits.high;" in text


def test_the_same_python_keeps_more_where_it_is_used():
    assert paths(2)[0] - paths(1)[0] == {"turn", "inner.tank", "inner.doubled", "inner.seen", "inner.limits.count"}


@pytest.mark.parametrize("tanks", [1, 2])
def test_it_equals_the_python(tanks):
    most, bound = assert_same(module(SOURCE).Example(tanks), Engine("builtin"))
    assert 0 < most <= bound


def test_random_programs_equal_the_python_when_specialised():
    dropped = 0
    for seed in range(8):
        block = accepted_program(seed, Tally())
        whole = len(list(plc.variables(block)))
        block._is_specialised = True
        assert_same(block, Engine("builtin"), scans=40)
        dropped += whole - len(list(plc.variables(block)))
    assert dropped
