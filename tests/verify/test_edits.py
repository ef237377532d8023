"""`verify --st` on a file that was edited in a way that the run cannot see."""

import functools
import re

import pytest

from plcgen.generate import generate_station
from plcgen.station import parse_station
from sim_harness.check.edits import Edits
from sim_harness.cosim.diagnosis import Listing
from sim_harness.cosim.program import Program
from sim_harness.plants.scenario import Scenario
from sim_harness.verify import edits, runs
from tests.support import harness
from tests.support.harness import plcgen, plcgen_json

HOURS = 1.5
STATION = harness.STATION.replace("[control]", "[control]\nscada_tables = false\nshadow_estimate = false")


def station(hours=24):
    return parse_station(STATION, overrides=[f"simulation.days={hours / 24}"])


@functools.cache
def generated(target):
    return generate_station(station(), target)


@pytest.fixture(autouse=True)
def generated_once(monkeypatch):
    """Every test here has the same station, but for the length of its run."""
    monkeypatch.setattr("sim_harness.cosim.program.generate_station", lambda _, target: generated(target))


@pytest.fixture(scope="module")
def program():
    return Program.of(generated("iec"))


@pytest.fixture
def verify(tmp_path):
    def run(text, status):
        (tmp_path / "s.toml").write_text(STATION, encoding="utf-8")
        (tmp_path / "s.st").write_text(text, encoding="utf-8")
        options = ["--st", tmp_path / "s.st", "--set", f"simulation.days={HOURS / 24}"]
        return plcgen_json("verify", tmp_path / "s.toml", *options, status=status)

    return run


def unreached_sum(program):
    """The number of a line of the scheduler that adds two values, and that the run never comes to."""
    with program.load("builtin", coverage=True) as plc:
        runs.run_plc(Scenario(station(hours=HOURS)), program, plc, "builtin")
        points = [point for point in plc.coverage.statements if point.block == "FB_FlowAllocation"]
    lines = program.text.split("\n")
    return next(point.line for point in points if not point.reached and re.search(r":= .* \+ ", lines[point.line - 1]))


def test_an_operator_that_the_run_never_reaches_still_fails(program, verify, monkeypatch):
    monkeypatch.setattr(edits, "_EXAMPLES", 5)
    lines, number = program.text.split("\n"), unreached_sum(program)
    lines[number - 1] = lines[number - 1].replace(" + ", " - ", 1)
    run = verify("\n".join(lines), status=1)
    assert (run["passed"], run["equivalent"]) == (False, False)
    assert [line["text"] for line in run["failure"]["edited"]] == [lines[number - 1].strip()]
    assert "FB_FlowAllocation" in run["notes"][-1]


def test_an_edit_without_effect_passes_with_a_note(program, verify, monkeypatch):
    monkeypatch.setattr(edits, "_EXAMPLES", 1)
    run = verify(re.sub(r"(?m)^( +\w+) := FALSE;", r"\1 := NOT TRUE;", program.text, count=1), status=0)
    assert run["equivalent"]
    assert re.search(r"s\.st:\d+ differs from the generated code", run["notes"][-1])


@pytest.mark.parametrize(
    ("old", "new", "is_logic"),
    [
        ("END_IF;", "end_if; (* Reviewed. *)", False),
        (" := ", ":=\n\t", False),
        ("instance();", "instance(mode := 3);", True),
        ("T#10ms", "T#20ms", True),
        (" <= ", " < ", True),
        ("END_IF;", "END_IF; busy := busy;", True),
    ],
)
def test_only_edited_logic_calls_for_the_search(program, tmp_path, old, new, is_logic):
    assert old in program.text
    (tmp_path / "s.st").write_text(program.text.replace(old, new, 3), encoding="utf-8")
    assert Listing(Program.of(program.generated, tmp_path / "s.st")).has_edited_logic == is_logic


@pytest.fixture
def edited(tmp_path):
    """Runs a command on the generated file with some replacements."""

    def run(target, *pairs, command="verify"):
        text = generated(target).text
        for old, new in pairs:
            assert re.search(old, text)
            text = re.sub(old, new, text, count=1)
        (tmp_path / "s.toml").write_text(STATION, encoding="utf-8")
        (tmp_path / "s.st").write_text(text, encoding="utf-8")
        size = (
            ["--set", "simulation.days=0.001"]
            if command == "verify"
            else ["--examples", 1, "--save", tmp_path / "f.json"]
        )
        return plcgen(command, tmp_path / "s.toml", "--target", target, "--st", tmp_path / "s.st", *size)

    return run


INVERTED = r"t0_p1_run := ", "t0_p1_run := NOT "
HARMLESS = r"t0_p1_run := ", "t0_p1_run := FALSE OR "
NO_CALL = r"instance\(\);", ""
WIRED = (
    (r"instance : FB_Controller;", r"\g<0> lt101 : REAL;"),
    (r"instance\(\);", "instance.level[0] := lt101;\n\\g<0>"),
)


@pytest.mark.parametrize(
    ("target", "pairs", "command", "message"),
    [
        ("openplc", [INVERTED], "check", r"t0_p1_run at %QX\S+ is (TRUE|FALSE) in this file"),
        (
            "openplc",
            [(r"(?s)(FB_AnalogInputs_Levels\n.*?)\b5\.0", r"\g<1>2.5")],
            "verify",
            r"level\w*\S* .*in this file",
        ),
        ("iec", [NO_CALL], "verify", "does not call `instance` once in every scan"),
        ("iec", [*WIRED, NO_CALL], "check", "does not call `instance` once in every scan"),
        ("iec", [(r"instance\(\);", "instance(mode := 1);")], "check", "instance.mode is 1 in this file"),
    ],
)
def test_the_main_program_and_the_io_code_are_run(edited, target, pairs, command, message):
    result = edited(target, *pairs, command=command)
    assert result.exit_code == 1 and re.search(message, result.stdout), result.output
    assert result.stdout.splitlines()[-1].startswith("FAILED")


@pytest.mark.parametrize(
    ("target", "pairs", "line"),
    [
        ("iec", WIRED, "instance.level[0] := lt101;"),
        ("openplc4", [(r"(t0_p1_run +AT) %QX[\d.]+", r"\1 %QX9.7"), HARMLESS], "AT %QX9.7"),
    ],
)
def test_an_edit_that_cannot_be_run_is_no_pass(edited, target, pairs, line):
    result = edited(target, *pairs)
    assert result.exit_code == 1 and result.stdout.splitlines()[-1].startswith("NOT TESTED"), result.output
    assert [line in each for each in result.stdout.splitlines() if "s.st:" in each and "NOT TESTED" in each] == [True]


def test_a_task_is_never_vouched_for(program, tmp_path):
    (tmp_path / "s.st").write_text(program.text.replace("T#10ms", "T#5s"), encoding="utf-8")
    (line,) = Edits(Program.of(program.generated, tmp_path / "s.st")).untested([])
    assert "INTERVAL := T#5s" in line.text


def test_a_vendors_clock_and_wiring_are_not_vouched_for(tmp_path):
    text = (
        generated("siemens")
        .text.replace("RD_LOC_T(", "RD_SYS_T(")
        .replace("(* Copy the outputs to the site's tags. *)", "#lamp := TRUE;")
    )
    at = text.rindex("END_VAR", 0, text.index("#plc_clock();"))
    (tmp_path / "s.scl").write_text(f"{text[:at]}lamp : Bool;\n{text[at:]}", encoding="utf-8")
    program = Program.of(generated("siemens"), tmp_path / "s.scl")
    with program.load("builtin", coverage=True) as plc:
        runs.run_plc(Scenario(station(hours=0.1)), program, plc, "builtin")
        clock, lamp = Edits(program).untested([plc.coverage])
    assert "RD_SYS_T" in clock.text and lamp.text == "#lamp := TRUE;"
