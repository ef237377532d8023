"""The pages of the manual, and the commands in them."""

import re
import shlex

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.S | re.M)
# The same commands on hours in place of weeks, with a short plan.
SHORTER = ["--set", "simulation.days=0.1", "--set", "control.horizon_hours=12"]


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return FENCED.sub("", text_of(page))


def commands(page, start):
    """Every command that begins so, in a shell block, an indented block or the running text, as its words."""
    blocks = [body for language, body in FENCED.findall(text_of(page)) if language in ("", "sh", "console")]
    lines = "\n".join(blocks).replace("\\\n", " ").splitlines()
    lines += re.findall(r"^    (\S.*)", prose(page), re.M)
    lines += [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
    parts = (part.strip().removeprefix("$ ").removeprefix(".venv/bin/") for line in lines for part in line.split("&&"))
    return [shlex.split(part.replace("\\|", "|"), comments=True) for part in parts if part.startswith(start)]
