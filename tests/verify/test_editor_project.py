"""`--st` on the openplc4 target, whose code also stands in the Editor's project."""

import re

import pytest

from sim_harness.check.edits import Edits
from sim_harness.cosim import program as programs
from tests.support.harness import plcgen
from tests.verify.test_edits import STATION, station
from tests.verify.test_edits import generated as generated_for

MAIN, TIMER, SINGLE = "pous/programs/main.st", "pous/function-blocks/FB_Timer.st", "station.st"
INVERTED = "t0_p1_run := ", "t0_p1_run := NOT "


@pytest.fixture(scope="module")
def generated():
    return generated_for("openplc4")


@pytest.fixture
def folder(generated, tmp_path, monkeypatch):
    """Writes the project, with a replacement in each file named. None deletes it."""
    monkeypatch.setattr(programs, "generate_station", lambda *_: generated)

    def write(edits):
        for name, text in {**generated.files, **dict.fromkeys(edits.keys() - generated.files.keys(), "")}.items():
            if (edit := edits.get(name, ("", ""))) is not None:
                assert edit[0] in text
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(text.replace(*edit, 1), encoding="utf-8")
        (tmp_path / "station.toml").write_text(STATION, encoding="utf-8")
        return tmp_path

    return write


def verify(path, *options):
    return plcgen("verify", path / "station.toml", "--st", path, "--set", "simulation.days=0.001", *options)


def test_an_inverted_output_in_the_project_fails_at_its_own_line(generated, folder):
    result = verify(folder({MAIN: INVERTED}), "--target", "openplc4")
    line = generated.files[MAIN].partition(INVERTED[0])[0].count("\n") + 1
    assert result.exit_code == 1 and re.search(
        rf"differs from the generated code at:\n.*main\.st:{line} ", result.stdout
    )
    assert result.stdout.splitlines()[-1].startswith("FAILED")


def test_a_pou_of_the_users_is_no_pass(folder):
    result = verify(folder({"pous/programs/dosing.ld": ("", "PROGRAM dosing")}), "--target", "openplc4")
    assert result.exit_code == 1 and re.search(r"NOT TESTED: .*dosing\.ld", result.stdout)


def test_the_header_names_the_target_if_the_command_does_not(folder, monkeypatch):
    written = folder({})
    monkeypatch.setattr(programs, "generate_station", lambda _, target: generated_for(target))
    program = programs.controller_program(station(), written / SINGLE)
    assert program.target == "openplc4" and not Edits(program) and not program.not_run


@pytest.mark.parametrize(
    ("edits", "runs", "left"),
    [
        ({MAIN: ("END_VAR", "end_var (* Reviewed. *)"), "project.json": ('"meta"', '"id": 1, "meta"')}, [], []),
        ({TIMER: ("END_IF;", "END_IF; ;")}, ["FB_Timer.st"], []),
        ({TIMER: (": DINT;", ": DINT := 5;")}, ["FB_Timer.st"], []),
        ({MAIN: INVERTED, SINGLE: INVERTED}, [SINGLE], []),
        ({MAIN: INVERTED, SINGLE: ("END_IF;", "END_IF; ;")}, [SINGLE], ["main.st"]),
        ({TIMER: None}, [], ["FB_Timer.st"]),
        ({TIMER: ("FB_Timer", "FB_Other")}, [], ["FB_Timer.st"]),
        ({"project.json": ("T#10ms", "T#5s")}, [], ["project.json"]),
        ({"project.json": ("{", "[")}, [], ["project.json"] * 2),
    ],
)
def test_each_edit_runs_or_is_listed(folder, edits, runs, left):
    program = programs.controller_program(station(), folder(edits) / SINGLE, "openplc4")

    def files(places):
        return [re.search(r"([\w.]+)(:\d+)?$", place)[1] for place in places]

    assert files(line.st for line in Edits(program).listing.edited) == runs
    assert files(place for place, _ in program.not_run) == left
