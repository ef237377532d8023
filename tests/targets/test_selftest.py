"""The block that replays the reference's vectors."""

import math
import platform
import re
import struct
import sys
from pathlib import Path

import pytest

import st_runtime
from benchmarks.support.vendor_files import VENDORS, code_of, load_root, verdict
from plcgen.configure.controller import assemble_controller
from plcgen.errors import InputError
from plcgen.generate import generate_block
from plcgen.targets.selftest.stimuli import Morning
from plcgen.targets.selftest.vectors import TABLE_BYTES
from plcgen.user_code import run_source
from sim_harness.cosim.images import read
from tests.support import EXAMPLES
from tests.support.engines import engines
from tests.targets import stations
from tests.targets.helpers import backwash

MIXED = """
from enum import IntEnum
from plcgen.plc import *

class Gear(IntEnum):
    LOW = 0
    HIGH = 1

class Tally(Struct):
    count: DINT

class Mine(Block):
    gear: Input[Gear]
    mask: Input[WORD]
    small: Input[INT]
    values: Input[list[REAL]] = [REAL(1)] * 5
    shown: Output[Gear]
    echo: Output[WORD]
    halves: Output[list[REAL]] = [REAL(0)] * 5
    tally: InOut[Tally] = Tally()

    def scan(self):
        self.shown = self.gear
        self.echo = ~self.mask & 0xFFFF
        self.tally.count = self.small
        for i in range(5):
            self.halves[i] = self.values[i] * REAL(0.5)
"""


SMALL = ["control.scheduler=faa", "control.forecaster=ndf", "control.horizon_hours=6"]


def block(source):
    return run_source(source, "mine.py").Mine()


def village(target="iec"):
    return stations.generated(EXAMPLES / "village.toml", target, *SMALL, selftest=True)


@engines("matiec")
def test_a_station_passes_on_matiec_and_fails_once_altered(engine):
    generated = village()
    assert generated.vectors.table_bytes <= TABLE_BYTES
    with engine.load(generated.text, "FB_SelfTest") as plc:
        assert verdict(plc, generated.vectors.scans) == (1, 0, generated.vectors.steps, 0)
    altered, count = re.subn(r"(pump_starts\[pump\] := .*);", r"\1 * 2;", generated.text, count=1)
    with engine.load(altered, "FB_SelfTest") as plc:
        passed, failed, step, variable = verdict(plc, generated.vectors.scans)
        assert (count, passed, failed) == (1, 0, 1)
        assert 0 < step < generated.vectors.steps
        first, last = re.search(r"(\d+)\.\.(\d+)  pump_starts", generated.text).groups()
        assert int(first) <= variable <= int(last)
        assert read(plc, ["expected_whole", "found_whole"]) == {"expected_whole": 1, "found_whole": 2}


def test_the_morning_plans_pumps_and_raises_alarms():
    seen = {"status": set(), "alarms": set(), "level": set(), "plan_flow": set()}
    with st_runtime.load("builtin", village().text, "Main") as plc:
        step = plc.stepper([], [f"selftest.subject.{name}" for name in seen])
        for _ in range(village().vectors.scans + 2):
            image = step(b"")
            for name, part in zip(seen, (image[:4], image[4:8], image[8:12], image[12:]), strict=True):
                seen[name].add(part)
        assert read(plc, ["selftest.passed"]) == {"selftest.passed": True}
        assert plc.max_scan_operations <= village().needs.worst_scan
    assert all(len(values) >= 3 for values in seen.values())
    assert any(math.isnan(*struct.unpack("<f", each)) for each in seen["level"])


def test_openplc_shows_the_verdict_in_its_registers():
    generated = village("openplc")
    with st_runtime.load("builtin", generated.text, "Main") as plc:
        step = plc.stepper([], ["selftest_passed", "selftest_failed", "selftest_step"])
        images = [step(b"") for _ in range(generated.vectors.scans + 2)]
    assert struct.unpack("<3i", images[-1]) == (1, 0, generated.vectors.steps)
    assert struct.unpack("<3i", images[9])[:2] == (0, 0)


@engines("matiec")
@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="needs GCC's options for x86")
@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("-mfpmath=387", "extra_precision"),
        ("-O2 -mfma -ffp-contract=fast", "fused_multiply_add"),
        ("-O2 -ffinite-math-only", "nan_compares"),
    ],
)
def test_the_probes_name_a_compilers_arithmetic(engine, options, fault, tmp_path, monkeypatch):
    if "fma" in options and " fma " not in Path("/proc/cpuinfo").read_text():
        pytest.skip("this processor cannot fuse")
    compiler = tmp_path / "gcc"
    compiler.write_text(f'#!/bin/sh\nexec gcc "$@" {options}\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("PLCGEN_CC", str(compiler))
    with engine.load(generate_block(block(MIXED), selftest=True).text, "FB_SelfTest") as plc:
        assert verdict(plc, 0) == (0, 1, 0, 0)
        found = read(plc, ["extra_precision", "fused_multiply_add", "nan_compares"])
        assert [name for name, is_set in found.items() if is_set] == [fault]


@pytest.mark.parametrize("target", VENDORS)
def test_it_passes_in_each_dialect_and_finds_one_bit(target):
    generated = generate_block(block(MIXED), target, selftest=True)
    assert verdict(load_root(generated, "FB_SelfTest"), generated.vectors.scans)[:2] == (1, 0)
    files = {name: re.sub(r"(\* (REAL#)?)0\.5", r"\g<1>0.50000006", text) for name, text in code_of(generated).items()}
    assert verdict(load_root(generated, "FB_SelfTest", files=files), generated.vectors.scans) == (0, 1, 1, 4)
    assert "4..8  halves[0..4]" in generated.text


@pytest.mark.parametrize("target", ["iec", *VENDORS])
def test_it_passes_again_after_a_power_cut(target):
    source = MIXED.replace("InOut[Tally]", "Retained[Tally]").replace("count = self.small", "count += 1")
    generated = generate_block(
        block(source.replace("~self.mask & 0xFFFF", "1 if self.tally.count < 9 else 2")), target, selftest=True
    )
    plc = (
        load_root(generated, "FB_SelfTest")
        if generated.caller
        else st_runtime.load("builtin", generated.text, "FB_SelfTest")
    )
    verdict(plc, 300)
    plc.restart(keep_retained=True)
    assert verdict(plc, generated.vectors.scans)[:2] == (1, 0)


def test_it_is_not_passed_before_its_last_scan():
    generated = backwash("codesys", selftest=True)
    assert verdict(load_root(generated, "FB_SelfTest"), generated.vectors.scans - 2)[:2] == (0, 0)


@pytest.mark.parametrize("statement", ["self.n = self.n * 10 + 1", "self.x = self.x * REAL(1e5) + 1"])
def test_the_recording_ends_before_an_overflow(statement):
    source = f"{MIXED}    n: Output[DINT]\n    x: Output[REAL]\n    def scan(self): {statement}"
    generated = generate_block(block(source), selftest=True)
    assert 5 < generated.vectors.scans < 12
    assert verdict(st_runtime.load("builtin", generated.text, "FB_SelfTest"), generated.vectors.scans)[:2] == (1, 0)


def test_a_block_without_outputs_is_refused():
    source = "from plcgen.plc import *\nclass Mine(Block):\n    n: DINT\n    def scan(self): self.n = 1"
    with pytest.raises(InputError, match="it has no outputs"):
        generate_block(block(source), selftest=True)


def test_the_morning_reads_floating_tanks_too(small):
    station = small(*SMALL, 'floating_tank=[{name="U", area=30, height=4, min_level=1, max_level=3.5}]')
    controller = assemble_controller(station)
    next(iter(Morning(station, controller)))
    assert 1 < controller.floating_level[0] < 3.5
