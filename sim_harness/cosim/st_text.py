"""Reading a user's Structured Text, and telling its logic from its comments and layout."""

import re
from pathlib import Path

from plcgen.errors import InputError
from plcgen.recordings.text import decode

_MOST_BYTES = 16_000_000
_COMMENT = re.compile(r"\(\*.*?\*\)|//[^\n]*", re.DOTALL)


def read_st(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give --st what `plcgen generate` wrote, and its --target.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path}: is larger than {_MOST_BYTES // 1_000_000} MB, the limit for Structured Text.")
    return plain(decode(path.read_bytes()))


def plain(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def code_lines(text: str) -> list[str]:
    """Each line in lower case, without comments and with single spaces."""
    bare = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    return [" ".join(line.lower().split()) for line in bare.split("\n")]


def logic(code: list[str]) -> list[str]:
    """The words and signs of such lines."""
    return re.findall(r"\w+|\S", "\n".join(code))
