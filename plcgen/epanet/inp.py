"""An EPANET input file as text: recoding it for the toolkit, and quoting its faults."""

import codecs
import re
from pathlib import Path

from plcgen.epanet.version import in_effect, newer_features, statements
from plcgen.errors import InputError
from plcgen.recordings.text import read_bytes

MAX_BYTES = 100_000_000
MOST_FAULTS_SHOWN = 5
SAVED = ("USE", "SAVE")  # Saved hydraulics would name a file outside the scratch folder.
TIMED = ("TIME", "CONT", "RULE")
FOUR_PART_TIME = re.compile(r'[":]*(?:[-+.\dE]+:+){3}[-+.\d]')  # It crashes EPANET's reader, and Python with it.


class InputFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = re.split(r"\r\n|\r|\n", _read_text(path).rstrip("\x1a"))
        read = statements(self.lines)
        if not any(each.begins(("[JUNC", "[RESE", "[TANK")) for each in read):
            raise InputError(
                f"{path} is not an EPANET input file: it has no [JUNCTIONS], [RESERVOIRS] or [TANKS]. "
                "In EPANET, save one with File > Export > Network."
            )
        kept = [each for each in in_effect(read) if each.section != "OPTI" or not each.begins("HYDR", SAVED)]
        for each in kept:
            if each.section in TIMED and any(map(FOUR_PART_TIME.match, each.words)):
                raise InputError(
                    f"{path}, line {each.line}: {_visible(each.text)}\n"
                    "A time has at most three parts. Write it as hours:minutes:seconds."
                )
        self.newer_features = list(newer_features(kept))
        statuses = {each.text.split()[0]: each.words[-1] for each in kept if each.section == "STAT"}
        # The toolkit does not tell a valve that is held open from one that is set to 0.
        self.held_open = {name for name, status in statuses.items() if status.startswith("OPEN")}
        self.encoding, self.recoded = _encode("".join(f"{each.text}\n" for each in kept))

    def needs_newer_epanet(self) -> InputError:
        features = "".join(f"\n  line {line}: {feature}" for feature, line in self.newer_features)
        return InputError(
            f"{self.path} uses features of EPANET 2.3, and WNTR brings only 2.2:{features}\n"
            "Install 2.3 with: pip install owa-epanet. Or take them out of the file."
        )

    def refusal(self, report: bytes, summary: str) -> InputError:
        """EPANET's return code says only that there were errors. Its report has each one, followed by its line."""
        faults = []
        for block in re.split(r"^\s*(?=(?:Input )?Error \d+)", report.decode(self.encoding, "replace"), flags=re.M)[1:]:
            message, *quoted = (line.strip() for line in block.strip().splitlines())
            if not message.startswith("Error 200"):
                faults.append(" ".join(message.split()).rstrip(":") + (self._quote(quoted[0]) if quoted else ""))
        shown = faults[:MOST_FAULTS_SHOWN] or [summary]
        if len(faults) > len(shown):
            shown.append(f"and {len(faults) - len(shown)} more")
        return InputError(f"{self.path}: EPANET cannot run this network. Correct it there:\n  " + "\n  ".join(shown))

    def _quote(self, statement: str) -> str:
        words = statement.split()
        for number, line in enumerate(self.lines, start=1):
            if words and line.partition(";")[0].split() == words:
                return f"\n    line {number}: {_visible(line.partition(';')[0])}"
        return ""


def _visible(line: str) -> str:
    """With characters spelt out that look like nothing, such as a no-break space pasted from a document."""
    line = re.sub(r"[ \t]+", " ", line).strip(" ")
    return "".join(letter if letter.isprintable() else f"<U+{ord(letter):04X}>" for letter in line)


def _read_text(path: Path) -> str:
    """Unlike other readers this one may lose no byte of an unknown code page, or two names could become one."""
    data = read_bytes(path, MAX_BYTES)
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding).lstrip("\ufeff")
        except UnicodeDecodeError:
            continue
    return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def _likely_encodings(data: bytes) -> list[str]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8"] if data.startswith(codecs.BOM_UTF8) else ["utf-8", "cp1252"]


def _encode(text: str) -> tuple[str, bytes]:
    """One byte a character where possible, since EPANET limits a name to 31 bytes."""
    for encoding in ("cp1252", "latin-1"):
        try:
            return encoding, text.encode(encoding)
        except UnicodeEncodeError:
            continue
    return "utf-8", text.encode("utf-8")
