"""The manual's commands run as they stand, page by page in an empty folder, on hours in place of weeks."""

import os
import re
import shlex

import pytest

from tests.docs.pages import FENCED, PAGES, SHORTER, text_of
from tests.support import ROOT
from tests.support.harness import plcgen

# Other tests cover these at less cost, so they run only where PLCGEN_REQUIRE names `manual`.
SLOW = ("audit", "check", "compare", "faults", "learned", "prove", "report", "targets", "verify")
# These need a PLC or a file of the reader's. tests/field and tests/prove run their like.
NOT_HERE = re.compile(r"--engine openplc|^plcgen (deploy|feed|serve) |edited\.st")
OWN_OPTIONS = {
    "audit": ["--days", 2],
    "backtest": ["--set", "simulation.days=2"],
    "check": ["--examples", 2],
    "doctor": [],
    "init": ["--no-trials"],
    "train": ["--problems", 20],
}


def listed(page):
    lines = re.findall(r"^ *(plcgen [a-z]+(?: [-\w/.]*[-/.].*)?)$", text_of(page), re.M)
    return [shlex.split(line, comments=True)[1:] for line in lines if not NOT_HERE.search(line)]


def options(command, arguments):
    if command in OWN_OPTIONS:
        return OWN_OPTIONS[command]
    return SHORTER[:2] if "examples/learned.toml" in arguments else SHORTER  # Its weights fix the horizon.


@pytest.mark.parametrize(
    "page", [page for page in PAGES if listed(page) and page.stem != "tutorial"], ids=lambda page: page.name
)
def test_the_commands_of_a_page_pass(page, tmp_path, monkeypatch):
    if page.stem in SLOW and "manual" not in os.environ.get("PLCGEN_REQUIRE", ""):
        pytest.skip("manual: slow, so it runs only where PLCGEN_REQUIRE names it")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PLCGEN_OPENPLC", raising=False)
    plcgen("examples", "-o", "examples")
    (tmp_path / "tank.py").write_text(FENCED.search(text_of(ROOT / "docs/python-subset.md"))[2], encoding="utf-8")
    for command, *arguments in listed(page):
        extra = [] if (command, *arguments[:1]) == ("generate", "tank.py") else options(command, arguments)
        result = plcgen(command, *arguments, *extra)
        assert result.exit_code == 0, f"{command} {arguments}\n{result.output}"
