"""Making a level to control on out of a transmitter that can fail."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.exchange import Report, flag_if
from plcgen.control.guard.states import Features
from plcgen.control.settings import TankSettings
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, InOut, Input, Output

RIDE_THROUGH_MS: Final[DINT] = 10_000  # A shorter loss of the signal is bridged by the mass balance.
SETTLE_MS: Final[DINT] = 30_000  # For a reading to settle after a loss, a jump or a switch.
DOUBT_MS: Final[DINT] = 300_000  # A reading that is not believed for this long is as good as lost.
RARE_MS: Final[DINT] = 60_000  # A reading that stays the same counts as a new one this often.
JUMP: Final[REAL] = REAL(0.1)  # Of the band: a larger surprise is not believed at once.
STUCK: Final[REAL] = REAL(0.01)  # Of the band: a reading that misses this much travel is in doubt,
FROZEN_AT: Final[REAL] = REAL(0.1)  # and after this much it is frozen.
NOISY: Final[REAL] = REAL(0.006)  # Of the band: more noise than this is an alarm.


def is_signal(reading: REAL, at_4_ma: REAL, at_20_ma: REAL) -> BOOL:
    """NAMUR NE43: 3.6 mA and 21 mA are failures, and lie 2.5% below and 6.25% above the span. A NaN fails too."""
    span = at_20_ma - at_4_ma
    return at_4_ma - 0.024 * span <= reading <= at_20_ma + 0.062 * span


class LevelMonitor(Block):
    """Follows the transmitter while it is plausible, and the mass balance while it is not."""

    tank: Input[TankSettings]
    scan_ms: Input[DINT]
    reading: Input[REAL]  # m.
    high_float: Input[BOOL | None]  # The water is above it.
    low_float: Input[BOOL | None]  # The water is below it.
    report: InOut[Report]

    noise: Output[REAL]  # The mean swing back and forth from one reading to the next, m.
    head: Output[REAL]  # How much too high it reads while pumps run, m.
    empty: Output[BOOL]  # It fell below the band as water would, and is still there.
    live: Output[BOOL]  # It is neither lost nor frozen.

    started: BOOL
    jumping: BOOL  # It has leapt, and is not believed yet.
    frozen: BOOL
    overflowing: BOOL  # It rose to the overflow with no pump known to run, and is still there.
    absent: BOOL  # It was lost for so long that the estimate is no judge of it.
    last_reading: REAL  # m.
    last_change: REAL  # m.
    smoothed: REAL  # The mean of its last ten or so values while there is noise, m.
    expected: REAL  # The level by the flows since the reading last moved, m.
    unseen: REAL  # How far that has travelled, m.
    offset: REAL  # Taken off the reading for the pumps that run, m.
    before: REAL  # What it would read, had the pumps not changed, m.
    was_running: WORD
    switched_ms: DINT = SETTLE_MS  # Since they changed.
    unchanged_ms: DINT  # Since the reading was last another number.
    steady_ms: DINT  # Since it was last lost, or jumped.
    doubted_ms: DINT  # For how long it has not been believed.
    noisy_ms: DINT  # For how long it has swung widely.

    def __init__(self, tank: TankSettings, report: Report, features: Features) -> None:
        self.tank, self.report = copy.deepcopy(tank), report
        self.high_float = False if features.high_float else None
        self.low_float = False if features.low_float else None

    def scan(self) -> None:
        band = self.tank.max_level - self.tank.min_level
        bottom = min(self.report.min_level, self.tank.min_level)
        floor = max(bottom - 0.02 * band, self.tank.range_low + 0.01 * band)
        lost = not is_signal(self.reading, self.tank.range_low, self.tank.range_high)
        if not self.started:
            self._resume(lost, band, floor)
        if abs(self.report.rise) > 0 and not self.empty:
            travel = min(max(self.report.level + self.report.rise, REAL(0)), self.tank.height) - self.report.level
            self.report.level += travel
            self.expected += travel
            self.unseen += abs(travel)

        if lost:
            # A tank may also drain out of the transmitter's range.
            self.empty = self.empty and self.reading < self.tank.range_low and self.last_reading < self.tank.range_low
            self.doubted_ms = min(self.doubted_ms + self.scan_ms + 1, DOUBT_MS)
            self.report.usable = self.report.usable and (self.empty or self.doubted_ms < RIDE_THROUGH_MS)
            self.report.exact = False
            self.report.untimed = False
            self.absent = self.doubted_ms >= DOUBT_MS and not (self.frozen or self.jumping)
            self.steady_ms = 0
        else:
            self._allow_for_pumps(band)
            self._judge_reading(self.reading - self.offset, band, floor)
        if self.low_float is not None or self.high_float is not None:
            self._follow_floats()
        self.live = not (lost or self.frozen)
        self.report.sound = self.report.sound and self.report.usable and self.doubted_ms == 0 and self.noisy_ms == 0
        # Water that spills, or that an empty tank cannot give, would falsify a mass balance.
        self.report.sound = (
            self.report.sound and max(self.tank.range_low, REAL(0)) < self.report.level < self.tank.height
        )
        self.report.alarms |= (
            flag_if(lost, signals.ALARM_LEVEL_LOST)
            | flag_if(self.frozen, signals.ALARM_LEVEL_FROZEN)
            | flag_if(self.jumping, signals.ALARM_LEVEL_JUMP)
            | flag_if(self.noisy_ms >= SETTLE_MS, signals.ALARM_LEVEL_NOISY)
        )

    def _resume(self, lost: BOOL, band: REAL, floor: REAL) -> None:
        """After a restart, the first reading is believed unless it has not moved since before."""
        self.started = True
        self.empty = self.report.level <= floor and 0 <= self.report.moved_at + band and self.report.moved_at <= floor
        self.report.usable = self.empty or not lost
        self.expected = self.report.level
        self.unseen = abs(self.report.level - self.report.moved_at)
        self.last_reading = self.report.moved_at if lost else self.reading
        if abs(self.last_reading - self.report.moved_at) > 0.005 * band:
            self.report.level = self.reading
            self.report.moved_at = self.reading
            self.unseen = REAL(0)

    def _allow_for_pumps(self, band: REAL) -> None:
        """A tapping on the rising main reads high while pumps run. The step at each change of pumps shows how high."""
        if self.report.running != self.was_running and self.report.exact:
            self.before = self.last_reading
            self.switched_ms = 0
        self.was_running = self.report.running
        if self.switched_ms < SETTLE_MS:
            self.switched_ms = SETTLE_MS if self.report.untimed else self.switched_ms + self.scan_ms
            self.before += self.report.rise
            leap = self.reading - self.before
            least = STUCK * band + 8 * self.noise + self.tank.fastest * REAL(self.switched_ms) / 3_600_000
            self.offset = leap if least < leap < 0.3 * band else REAL(0)
            if self.report.running == 0 and least < -leap < 0.3 * band:
                self.report.level = self.reading  # It had begun to read high while they ran.
        elif self.report.running == 0:
            self.offset = REAL(0)
        if self.report.running != 0:
            self.head = self.offset

    def _judge_reading(self, level: REAL, band: REAL, floor: REAL) -> None:
        """The reading is in range."""
        plausible = JUMP * band + self.tank.fastest * REAL(self.scan_ms) / 3_600_000 + 6 * self.noise
        change = level - self.last_reading
        self.steady_ms = 0 if abs(change) > plausible else min(self.steady_ms + self.scan_ms, SETTLE_MS)
        self.unchanged_ms = min(self.unchanged_ms + self.scan_ms, RARE_MS)
        interval_ms = REAL(self.unchanged_ms + 1)
        if abs(change) > 0 or self.unchanged_ms >= RARE_MS:
            self._measure_noise(change, band)
            self.last_reading = level
            self.smoothed += 0.1 * (level - self.smoothed)
        if self.noise <= 0 or self.steady_ms == 0:
            self.smoothed = level

        # An empty tank stands still whatever is pumped, which is no fault of the transmitter.
        miss = abs(level - self.report.level)
        believed = self.report.usable and self.doubted_ms == 0
        drained = believed and miss <= plausible and self.unseen <= STUCK * band
        thawed = self.frozen and self.report.moved_at - level > JUMP * band  # It may have hidden an empty tank.
        self.empty = level <= floor and (self.empty or drained or thawed)
        rim = max(self.tank.height - STUCK * band, self.tank.max_level)  # So does one that overflows.
        rose_unaided = drained and self.report.moved_at <= rim and self.report.inflow <= 0
        self.overflowing = level > rim and (self.overflowing or rose_unaided)

        # Only travel beyond the noise is movement, and it takes more of it to end a doubt.
        dither = 0.0005 * band + 5 * self.noise
        least = dither if believed else dither + 0.003 * band
        moved = abs(self.smoothed - self.report.moved_at) > least
        self.report.untimed = moved and self.scan_ms == 0
        if moved or self.empty or self.overflowing:
            self.report.moved_at = self.smoothed
            self.expected = level
            self.unseen = REAL(0)
        self.frozen = self.unseen > FROZEN_AT * band + 4 * dither
        standing = self.unseen > STUCK * band + 2 * dither
        settled = self.steady_ms >= SETTLE_MS and (self.absent or (not standing and (moved or miss <= plausible)))
        self.report.exact = self.report.usable and miss <= 2 * STUCK * band and not standing

        if self.empty or self.overflowing or (settled and not believed):
            self.report.level = level
            self.report.usable = True
            self.unseen = REAL(0)
            self.doubted_ms = 0
            self.absent = False
            self.jumping = False
        elif standing:
            # The mass balance leads.
            if believed:
                self.report.level = min(max(self.expected, REAL(0)), self.tank.height)
            self.report.usable = self.report.usable and not self.frozen
        elif self.report.usable and miss <= plausible:
            if abs(change) > 0:
                # The noisier it is, the longer the filter, but for no longer than half the time to cross the band.
                roughness = self.noise / (NOISY * band)
                lag_ms = min(120_000 * roughness * min(roughness, REAL(1)), REAL(900_000))
                lag_ms = min(lag_ms, 1_800_000 * band / self.tank.fastest)
                self.report.level = level - (level - self.report.level) * lag_ms / (interval_ms + lag_ms)
            self.doubted_ms = 0
            self.jumping = False
        else:
            self.jumping = self.jumping or self.report.usable
            self.doubted_ms = min(self.doubted_ms + self.scan_ms + 1, DOUBT_MS)
            self.report.usable = self.report.usable and self.doubted_ms < DOUBT_MS
        self.empty = self.empty or (self.report.usable and level <= floor and self.report.level <= floor)

    def _measure_noise(self, change: REAL, band: REAL) -> None:
        """Noise is a reading that turns back on itself. Water that flows faster than expected does not."""
        swing = REAL(0)
        if change * self.last_change < 0:
            swing = min(min(abs(change), abs(self.last_change)), JUMP * band)
        self.noise += (0.05 + 0.15 * REAL(self.unchanged_ms) / RARE_MS) * (swing - self.noise)
        if self.noise <= NOISY * band:
            self.noisy_ms = 0
            if self.noise < 1e-6 * band:
                self.noise = REAL(0)
        elif swing > NOISY * band:
            self.noisy_ms = min(self.noisy_ms + self.unchanged_ms + 1, SETTLE_MS)
        self.last_change = change
        self.unchanged_ms = 0

    def _follow_floats(self) -> None:
        """Without a transmitter, a float still tells on which side of it the water is."""
        if self.low_float is not None:
            self.report.sound = self.report.sound and not self.low_float
        if self.high_float is not None:
            self.report.sound = self.report.sound and not self.high_float
        if not self.report.usable:
            if self.low_float is not None and self.tank.low_float is not None:
                if self.low_float:
                    self.report.level = min(self.report.level, self.tank.low_float)
                else:
                    self.report.level = max(self.report.level, self.tank.low_float)
            if self.high_float is not None and self.tank.high_float is not None:
                if self.high_float:
                    self.report.level = max(self.report.level, self.tank.high_float)
                else:
                    self.report.level = min(self.report.level, self.tank.high_float)
