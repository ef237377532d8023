"""Forecasting demand from the same hour of past weeks."""

from typing import Final

from plcgen.plc import BOOL, DINT, REAL, Block, Const, Input, Output

RECENT_WEIGHT: Final[REAL] = REAL(0.1)  # Of each hour, in the mean that stands in for missing history.


class Forecaster(Block):
    """One call forecasts one hour, or learns from one that has ended."""

    WEEKS: Const[DINT]  # Of history.
    KNOWS_HOLIDAYS: Const[BOOL]

    tank: Input[DINT]
    hour: Input[DINT]  # Hours since 1970-01-01.
    samples: Input[list[REAL]]  # This hour in past weeks, the latest first, m3/h. 0: no sample.
    typical: Input[REAL]  # The tank's demand by the station file, m3/h.
    learn: Input[BOOL]  # The hour has ended, and `actual` was measured.
    actual: Input[REAL]  # m3/h.

    flow: Output[REAL]  # The forecast, m3/h.
    error: Output[REAL | None]  # How far off it has lately been, m3/h.

    recent: list[REAL]  # Each tank's mean demand of late, m3/h. 0 before its first call.

    def __init__(self, *, weeks: int, tanks: int) -> None:
        self.WEEKS = weeks
        self.samples = [REAL(0)] * weeks
        self.recent = [REAL(0)] * tanks

    def _note_recent(self) -> None:
        self.recent[self.tank] += RECENT_WEIGHT * (self.actual - self.recent[self.tank])


class NaiveForecast(Forecaster):
    """The Naive Demand Forecast of Salomons and Housh (2020): the mean of the same hour in past weeks.

    An hour that has never been measured gets the mean demand of late.
    """

    error: Output[REAL | None] = None  # It does not measure that.

    def scan(self) -> None:
        if self.recent[self.tank] <= 0:
            self.recent[self.tank] = self.typical
        total = REAL(0)
        found = 0
        for week in range(self.WEEKS):
            if self.samples[week] > 0:
                total += self.samples[week]
                found += 1
        self.flow = total / REAL(found) if found > 0 else self.recent[self.tank]
        if self.learn:
            self._note_recent()
