"""The time base of every timer."""

from typing import Final

from plcgen.control.clock import is_set
from plcgen.plc import BOOL, DINT, Block, Input, Output, div, rem

LONGEST_SCAN_MS: Final[DINT] = 3_600_000  # A longer gap between scans counts as this.


class Timer(Block):
    """Timers run on the elapsed time, so that a wrong clock cannot harm a pump. The clock stands in if that fails."""

    elapsed_ms: Input[DINT]  # Since the last scan.
    day: Input[DINT]  # Days since 1970-01-01.
    second: Input[DINT]  # Since midnight.
    level_moved: Input[BOOL]  # In the last scan, though that counted no time.

    scan_ms: Output[DINT]  # The time to count in this scan.
    tick_s: Output[DINT]  # Whole seconds completed in it. Sums over these keep their precision.
    stalled: Output[BOOL]  # The elapsed time has missed three steps of the clock, or one of the level.
    last_day: Output[DINT]  # 0 while the clock is not set.
    last_second: Output[DINT]

    counted_ms: DINT  # Since the clock's last step.
    missed: DINT
    spare_ms: DINT  # Not yet in tick_s.

    def scan(self) -> None:
        self.scan_ms = min(max(self.elapsed_ms, 0), LONGEST_SCAN_MS)
        self.counted_ms = min(self.counted_ms + self.scan_ms, LONGEST_SCAN_MS)
        if not is_set(self.day, self.second):
            self.last_day = 0
            self.stalled = self.level_moved and self.scan_ms == 0
            if self.stalled:
                self.scan_ms = 1000  # With neither, only the water shows that time passes.
        elif self.second != self.last_second or self.day != self.last_day:
            step_s = self.second - self.last_second
            if 10 * self.counted_ms < 1000 * step_s and step_s <= 600:
                self.missed = min(self.missed + 1, 3)
            elif self.day == self.last_day:
                self.missed = 0
            self.stalled = self.missed == 3
            if self.stalled:
                self.scan_ms = 1000 * min(max(step_s, 1), 600)
            self.counted_ms = 0
            self.last_day = self.day
            self.last_second = self.second
        self.tick_s = div(self.spare_ms + self.scan_ms, 1000)
        self.spare_ms = rem(self.spare_ms + self.scan_ms, 1000)
