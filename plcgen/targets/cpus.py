"""Some common CPUs, for a rough idea of whether a program fits. None of the figures was measured here."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from plcgen.targets.passes.needs import Needs

MOST_LOAD = 0.85  # Of the task's interval. An M241 halts above it, and any CPU needs time for its other work.


class Area(NamedTuple):
    """Of work memory."""

    holds: str  # "code", "data" or "code and data".
    least_kb: int  # In the family's smallest CPU.
    most_kb: int | None = None  # In its largest, where that too is small.

    def used_kb(self, needs: Needs) -> int:
        return math.ceil((needs.code_bytes * ("code" in self.holds) + needs.data_bytes * ("data" in self.holds)) / 1000)


class Cpu(NamedTuple):
    name: str
    target: str
    operation_us: float | None  # The vendor's time for one REAL operation, where one is published.
    watchdog_ms: int  # As delivered.
    retained_bytes: int | None
    areas: tuple[Area, ...]

    def scan_ms(self, operations: int) -> float | None:
        """An estimate, which takes every operation to be as slow as one on REALs."""
        return None if self.operation_us is None else round(operations * self.operation_us / 1000, 2)

    def load(self, needs: Needs) -> float | None:
        """The share of the task's interval that the worst scan takes."""
        time = self.scan_ms(needs.worst_scan)
        return None if time is None else round(time / needs.task_ms, 3)

    def allowed_us(self, needs: Needs) -> float:
        """The longest that one operation may take."""
        return 1000 * min(MOST_LOAD * needs.task_ms, self.watchdog_ms) / needs.worst_scan

    def memory_share(self, needs: Needs) -> float:
        """Of the fullest area of the smallest CPU."""
        return round(max(area.used_kb(needs) / area.least_kb for area in self.areas), 3)

    def warnings(self, needs: Needs) -> Iterator[str]:
        for area in self.areas:
            if (used := area.used_kb(needs)) > area.least_kb:
                fits_none = area.most_kb is not None and used > area.most_kb
                room = f"largest has {area.most_kb:,}" if fits_none else f"smallest has {area.least_kb:,}"
                yield (
                    f"about {used:,} kB of {area.holds} may not fit the work memory, of which the {room} kB. "
                    "Choose a CPU with more. The program is smaller with a shorter control.horizon_hours, with "
                    "control.shadow_estimate = false, and without a self-test."
                )
        if self.retained_bytes is not None and needs.retained_bytes > self.retained_bytes:
            yield (
                f"{needs.retained_bytes:,} bytes must be retained, and it retains {self.retained_bytes:,}. "
                "Lower control.history_weeks."
            )
        if (time := self.scan_ms(needs.worst_scan)) is None:
            return
        worst = f"the worst scan, about {time:g} ms,"
        if time > self.watchdog_ms:
            yield f"{worst} would trip the {self.watchdog_ms} ms watchdog. Lower control.scan_budget."
        elif time > MOST_LOAD * needs.task_ms:
            yield (
                f"{worst} is a load of {time / needs.task_ms:.0%} on a task of {needs.task_ms} ms. "
                f"Set control.scan_ms to {math.ceil(time / MOST_LOAD)} or more, or lower control.scan_budget."
            )


CPUS = (
    Cpu("Siemens S7-1200", "siemens", 2.3, 150, 10_000, (Area("code and data", 50, 150),)),
    Cpu("Siemens S7-1500, smallest", "siemens", 0.4, 150, 88_000, (Area("code", 150), Area("data", 1000))),
    Cpu("Rockwell CompactLogix", "rockwell", None, 500, None, (Area("code and data", 384),)),
    Cpu("Modicon M241", "codesys", None, 100, None, (Area("code and data", 8000),)),
    Cpu("Modicon M340", "schneider", None, 250, None, (Area("code", 1792, 3584), Area("data", 128, 256))),
    Cpu("Modicon M580", "schneider", None, 250, None, (Area("code", 4096), Area("data", 384))),
)
