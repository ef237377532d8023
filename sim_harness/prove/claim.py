"""What a claim is: conditions on each scan of the controller, which may count time of their own."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from plcgen.control.guard.timer import LONGEST_SCAN_MS
from plcgen.control.signals import MODE_DEFAULT, MODE_SHADOW
from plcgen.station.model import Station
from sim_harness.plants.pumps import pump_names, pump_ranges
from sim_harness.prove.operators import Datum, pieces, single
from sim_harness.prove.terms import Value, all_of, choose, equal, least, most, negated

Counts = Mapping[str, Value]


class View:
    """The controller's variables at one moment, by their Python paths: formulas in a proof, and numbers in a run."""

    def __init__(self, read: Callable[[str, int | None], Datum]) -> None:
        self._read = read

    def __call__(self, path: str, index: int | None = None) -> Value:
        return single(self._read(path, index))

    @property
    def is_active(self) -> Value:
        """The start-up is over."""
        return negated(equal(self("active_mode"), MODE_DEFAULT))

    @property
    def is_shadow(self) -> Value:
        return equal(self("active_mode"), MODE_SHADOW)

    def flags(self, path: str, index: int | None = None) -> tuple[Value, ...]:
        """The bits of a WORD, the lowest first."""
        return pieces(self._read(path, index))


class Moment(NamedTuple):
    """One scan."""

    before: View  # With the scan's inputs.
    after: View

    @property
    def ms(self) -> Value:
        """The time that it counts for."""
        elapsed = least(most(self.before("elapsed_ms"), 0), LONGEST_SCAN_MS)
        by_clock = least(most(self.after("guard.time_base.scan_ms"), 0), LONGEST_SCAN_MS)
        return choose(self.after("guard.time_base.stalled"), by_clock, elapsed)

    def starts(self, pump: int) -> Value:
        """To take over a running pump at the end of shadow mode is no start."""
        is_taken_over = all_of(self.before.is_shadow, self.before("pump_running", pump))
        return all_of(
            self.after("pump_command", pump), negated(self.before("pump_command", pump)), negated(is_taken_over)
        )

    def is_in(self, pump: int, mode: int) -> Value:
        return equal(self.before("pump_mode", pump), mode)


class Demand(NamedTuple):
    """In a scan in which `given` holds, so must `holds`."""

    situation: str  # Each must be able to arise, or the claim would say nothing of it.
    given: Value
    holds: Value
    failure: str


class Claim(ABC):
    name: str
    text: str
    assumptions: tuple[str, ...] = ()

    def __init__(self, station: Station) -> None:
        self.station = station
        self.names = pump_names(station)
        self.tanks = list(enumerate(zip(station.zones, pump_ranges(station), strict=True)))
        self.counters: dict[str, int | None] = {}  # The most that each can hold, or None for a flag. All start at zero.

    @abstractmethod
    def judge(self, scan: Moment, counts: dict[str, Value]) -> Iterator[Demand]:
        """What this scan must do. It brings `counts` up to date as it goes."""

    def lemmas(self, state: View, counts: Counts) -> Iterator[Value]:
        """How the guard's variables follow the counts between scans. Each is used only once it has been proved."""
        return iter(())

    def zeros(self) -> dict[str, Value]:
        return {name: False if most_held is None else 0 for name, most_held in self.counters.items()}
