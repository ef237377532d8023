"""The openplc4 target writes its code twice: as one file, and as a project for the Editor. Either may be edited."""

import difflib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from plcgen.generate import Generated
from sim_harness.cosim.st_text import code_lines, logic, plain, read_st

_POUS, _PROJECT = "pous", "project.json"
_OPENS = re.compile(r"(?:function_block|function|program) (\w+)(?!.* with )")
_CLOSES = re.compile(r"end_(?:function_block|function|program)\b")

_Placed = tuple[str, str]  # A line's place, and its text.


class Merged(NamedTuple):
    text: str
    places: tuple[str, ...]
    not_run: tuple[_Placed, ...]


def with_editor_project(generated: Generated, file: Path, text: str) -> Merged | None:
    """`text`, of the single `file`, with the edits of the project beside it. None if there is no such project.

    If the file has edits of its own, the two are different programs. It then runs as it is.
    """
    folder = file.parent
    if _PROJECT not in generated.files or not (folder / _POUS).is_dir():
        return None
    lines = _placed(file, text)
    not_run = list(_project_changes(folder / _PROJECT, generated.files[_PROJECT]))
    runs_project = logic(code_lines(text)) == logic(code_lines(generated.text))
    ours = {folder / name: plain(each) for name, each in generated.files.items() if name.startswith(f"{_POUS}/")}
    for path, original in ours.items():
        if not path.is_file():
            not_run.append((str(path), "The file is missing."))
            continue
        pou = read_st(path)
        if logic(code := code_lines(pou)) == logic(before := code_lines(original)):
            continue
        unit, own = _unit(_code(lines), path.stem), _unit(code, path.stem)
        if unit and own and runs_project:
            lines[unit.start : unit.stop] = _edited(lines[unit.start : unit.stop], _placed(path, pou), before, own)
        elif not unit or logic(_code(lines)[unit.start : unit.stop]) != logic(code):
            not_run += _changes(before, _placed(path, pou))
    for path in sorted(each for each in (folder / _POUS).rglob("*") if each.is_file() and each not in ours):
        if path.suffix.lower() in (".st", ".il", ".ld", ".fbd", ".sfc", ".py", ".cpp", ".json"):
            not_run.append((str(path), "This POU is not plcgen's."))
    return Merged("\n".join(line for _, line in lines), tuple(place for place, _ in lines), tuple(not_run))


def _placed(path: Path, text: str) -> list[_Placed]:
    return [(f"{path}:{number}", line) for number, line in enumerate(text.split("\n"), start=1)]


def _code(lines: list[_Placed]) -> list[str]:
    return code_lines("\n".join(line for _, line in lines))


def _unit(code: list[str], name: str) -> range | None:
    """The lines of the POU with this name."""
    first = next((at for at, line in enumerate(code) if (m := _OPENS.match(line)) and m[1] == name.lower()), len(code))
    last = next((at for at in range(first, len(code)) if _CLOSES.match(code[at])), None)
    return None if last is None else range(first, last + 1)


def _body(code: list[str]) -> int:
    """Where the declarations end."""
    return max((at + 1 for at, line in enumerate(code) if line == "end_var"), default=0)


def _edited(unit: list[_Placed], pou: list[_Placed], before: list[str], own: range) -> list[_Placed]:
    """The two lay out their declarations differently, so the file's stay unless they were edited."""
    code = _code(pou)
    if _body(code) and logic(code[: _body(code)]) == logic(before[: _body(before)]):
        return unit[: _body(_code(unit))] + pou[_body(code) :]
    return pou[own.start :]


def _changes(before: list[str], pou: list[_Placed]) -> Iterator[_Placed]:
    code = _code(pou)
    for change, first, last, own_first, own_last in difflib.SequenceMatcher(None, before, code).get_opcodes():
        if change != "equal" and logic(before[first:last]) != logic(code[own_first:own_last]):
            changed = [at for at in range(own_first, own_last) if code[at]] or [min(own_first, len(pou) - 1)]
            yield from ((pou[at][0], pou[at][1].strip()[:120]) for at in changed)


def _project_changes(path: Path, original: str) -> Iterator[_Placed]:
    try:
        found = json.loads(read_st(path))["data"] if path.is_file() else {}
    except (ValueError, KeyError, TypeError, RecursionError):
        found = {}
    expected = json.loads(original)["data"]
    for key, what in (("dataTypes", "data types"), ("configuration", "task, instance or global variables")):
        if not _holds(found, {key: expected[key]}):
            yield str(path), f"Its {what} are not the generated ones."


def _holds(found: object, expected: object) -> bool:
    """The Editor adds keys of its own when it saves."""
    if isinstance(expected, dict):
        return isinstance(found, dict) and all(_holds(found.get(key), each) for key, each in expected.items())
    if isinstance(expected, list):
        return isinstance(found, list) and len(found) == len(expected) and all(map(_holds, found, expected))
    return str(found).lower() == str(expected).lower()
