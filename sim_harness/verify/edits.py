"""`verify --st` on a file that was edited. One run reaches too few paths to vouch for that."""

from collections.abc import Callable
from typing import NamedTuple

from plcgen.station.model import Station
from sim_harness.cosim.diagnosis import Failure, Line, Listing
from sim_harness.cosim.program import Program
from st_runtime import ENGINES

_EXAMPLES = 100


class Searched(NamedTuple):
    failure: Failure | None
    equivalent: bool
    untested: tuple[Line, ...]
    notes: tuple[str, ...]


def search_edits(
    station: Station, program: Program, engine: str, progress: Callable[[str, float], None] | None = None
) -> Searched | None:
    """Look for inputs on which the edits matter, as `check` does. None if the logic is the generated one."""
    if program.file is None or not ((listing := Listing(program)).has_edited_logic or program.not_run):
        return None
    from sim_harness.check.run import station_checker  # Hypothesis is slow to import.

    engine = engine if engine in ENGINES else "builtin"  # A running PLC is too slow to load again and again.
    result = station_checker(station, program, engine, 0, progress).run(_EXAMPLES, only_edits=True)
    notes = [note for note in result.notes if note not in program.notes]
    if result.failure:
        block = f" of {result.case.subject.name}" if result.case else " of the main program"
        notes.append(
            "The run showed no difference, but the file's code was edited, so other inputs were tried. The scan below "
            f"is from a test{block}; `plcgen check` with the same --st repeats it."
        )
    elif ran := [line for line in listing.edited if line not in result.untested]:
        where = f"{ran[0].st} and {len(ran) - 1} more lines differ" if len(ran) > 1 else f"{ran[0].st} differs"
        notes.append(f"{where} from the generated code. The edits ran, and no example showed an effect.")
    return Searched(result.failure, result.equivalent, result.untested, tuple(notes))
