"""Learning the pumps' flows without a meter."""

from typing import Final

from plcgen.plc import BOOL, REAL, Block, Input, Output

RATE: Final[REAL] = REAL(0.2)  # The share of a clear miss that is learned at once.
LEAST_ERROR: Final[REAL] = REAL(0.06)  # Of the listed flows. Errors of the forecast could make up a smaller one.
MOST_ERROR: Final[REAL] = REAL(0.5)


class LevelResponse(Block):
    """Finds the factor by which the states table is out. Call it once an hour.

    Demand does not follow the pumps. If it seems to rise and fall with them, they deliver less than is believed.
    """

    sound: Input[BOOL]  # The hour was measured, and had a forecast.
    pumped: Input[REAL]  # Its mean flow, with the factor, m3/h.
    surprise: Input[REAL]  # Its demand by mass balance, less the forecast, m3/h.

    factor: Output[REAL] = REAL(1)

    error: REAL  # The best estimate of the factor, less 1.
    usual: REAL  # The largest listed flow of late, m3/h.
    was_sound: BOOL
    last_listed: REAL  # The hour before, by the table alone, m3/h.
    last_surprise: REAL  # m3/h.

    def scan(self) -> None:
        listed = self.pumped / self.factor
        excess = self.surprise - self.pumped + listed
        self.usual = max(listed, 0.99 * self.usual + 1e-6)
        if self.sound and self.was_sound:
            # From one hour to the next, so that a demand that stays above its forecast counts for nothing.
            change = (listed - self.last_listed) / self.usual
            miss = (self.last_surprise - excess) / self.usual - self.error * change
            self.error += RATE * min(max(miss, -MOST_ERROR), MOST_ERROR) * change / (0.25 + change * change)
            self.error = min(max(self.error, -MOST_ERROR), MOST_ERROR)
            self.factor = 1 + self.error if abs(self.error) > LEAST_ERROR else REAL(1)
        self.was_sound = self.sound
        self.last_listed = listed
        self.last_surprise = excess
