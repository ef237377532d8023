"""The tutorial's commands work in their order, and the README's code is the product's."""

import shlex

import pytest

from tests.docs.pages import FENCED, SHORTER, text_of
from tests.support import ROOT
from tests.support.harness import plcgen


def blocks(page, language):
    return [body for kind, body in FENCED.findall(text_of(ROOT / page)) if kind == language]


def test_the_tutorial_runs_from_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = {}
    for _, command, *arguments in (
        shlex.split(line) for body in blocks("docs/tutorial.md", "sh") for line in body.splitlines()
    ):
        result = plcgen(command, *arguments, *{"examples": [], "audit": ["--days", 2]}.get(command, SHORTER))
        assert result.exit_code == 0, result.output
        printed[command] = printed.get(command, "") + result.stdout
    assert set(blocks("docs/tutorial.md", "text")[0].splitlines()) <= set(printed["audit"].splitlines())
    assert "Saving made" in printed["audit"] and "would have saved" in printed["simulate"]
    assert "Saving a year" in (tmp_path / "site.html").read_text(encoding="utf-8")
    assert all(
        (tmp_path / name).is_file() for name in ("site.html", "plc/site-import.md", "plc/site-acceptance-sheet.md")
    )


@pytest.mark.parametrize(
    ("language", "source"),
    [("python", "plcgen/control/guard/level_control.py"), ("pascal", "tests/golden/one-pump.st")],
)
def test_the_readmes_code_is_quoted_truly(language, source):
    lines = iter(line.strip() for line in text_of(ROOT / source).splitlines())
    quoted = [line.strip() for line in blocks("README.md", language)[0].splitlines()]
    assert [line for line in quoted if line != "..." and line not in lines] == []
