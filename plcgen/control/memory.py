"""All that must survive a power cut. All zeros is a valid first start."""

from enum import IntEnum
from typing import Final

from plcgen.control.clock import WEEK_HOURS
from plcgen.plc import BOOL, DINT, REAL, Struct

MEMORY_FORMAT: Final[DINT] = 1  # Of the retained data. Data of any other is dropped.
NO_READING: Final[REAL] = REAL(-1e9)  # As a last reading: there has never been one.
PAGE_HOURS: Final[DINT] = 6  # Of the retained tables, handed over at a time.
CHUNK_SIZE: Final[DINT] = 24  # Values of a table, handed over at a time.


class PumpMemory(Struct):
    """The pumps' counters."""

    uptime_s: DINT  # How long the controller has run; the time base of the stamps below.
    run_s: list[DINT]  # Of each pump.
    starts: list[DINT]  # Of each pump.
    is_on: list[BOOL]  # Each pump, so that a stop by a power cut is counted too.
    start_expires: list[DINT]  # For each pump a ring: when its latest starts leave their window.
    switch_expires: list[DINT] | None  # The same for starts and stops together.

    def __init__(self, *, pumps: int, max_starts: int, max_switches: int | None) -> None:
        self.run_s = [0] * pumps
        self.starts = [0] * pumps
        self.is_on = [False] * pumps
        self.start_expires = [0] * (pumps * max_starts)
        self.switch_expires = [0] * (pumps * (max_switches - 1)) if max_switches else None


class Total(Struct):
    """A sum that keeps its precision however large it grows."""

    whole: DINT
    fraction: REAL  # Between -1 and 1.


class Memory(Struct):
    """All that must survive a power cut. All zeros is a valid first start."""

    version: DINT  # Of this layout; 0 before the first scan.
    demand: list[REAL]  # m3/h by tank, hour of the week and age in weeks. 0: no sample.
    prices: list[REAL] | None  # Smoothed spot price per kWh by hour of the week. 0: no sample.
    has_tariff: BOOL  # SCADA has replaced the tariff.
    tariff: list[REAL]  # Its prices per kWh by hour of the week.
    min_level: list[REAL]  # Each tank's band from SCADA, m.
    max_level: list[REAL]  # 0: the band is as generated.
    last_level: list[REAL]  # For a restart without a level signal, m.
    last_reading: list[REAL]  # For a restart with a frozen one, m.
    last_day: DINT  # Since 1970-01-01, to time an outage. 0: no clock.
    last_second: DINT  # Since midnight.
    energy: Total  # kWh.
    cost: Total  # Money.
    pumps: PumpMemory

    def __init__(self, *, zones: int, weeks: int, spot_prices: bool, pumps: PumpMemory) -> None:
        self.demand = [REAL(0)] * (zones * WEEK_HOURS * weeks)
        self.prices = [REAL(0)] * WEEK_HOURS if spot_prices else None
        self.tariff = [REAL(0)] * WEEK_HOURS
        self.min_level = [REAL(0)] * zones
        self.max_level = [REAL(0)] * zones
        self.last_level = [REAL(0)] * zones
        self.last_reading = [REAL(0)] * zones
        self.energy = Total()
        self.cost = Total()
        self.pumps = pumps


class BandSeal(Struct):
    """A second copy of each band from SCADA, by which a damaged one is told."""

    min_level: list[REAL]  # m.
    max_level: list[REAL]  # m.
    sealed: list[BOOL]  # The copy has been made.

    def __init__(self, tanks: int) -> None:
        self.min_level = [REAL(0)] * tanks
        self.max_level = [REAL(0)] * tanks
        self.sealed = [False] * tanks


class Peaks(Struct):
    """For demand charges: this month's highest mean power in the periods of each."""

    month: DINT  # Its first day, since 1970-01-01.
    power: list[REAL]  # kW.

    def __init__(self, charges: int) -> None:
        self.power = [REAL(0)] * charges


class Today(Struct):
    """What each tank has done since midnight."""

    day: DINT  # Since 1970-01-01.
    pumped: list[REAL] | None  # m3.
    turned_over: list[BOOL] | None  # It has been below its turnover level.

    def __init__(self, tanks: int, *, licence: bool, turnover: bool) -> None:
        self.pumped = [REAL(0)] * tanks if licence else None
        self.turned_over = [False] * tanks if turnover else None


class Recall(Struct):
    """What the guard needs of the retained data when it starts."""

    version: DINT
    last_day: DINT
    last_second: DINT
    last_level: list[REAL]  # m.
    last_reading: list[REAL]  # m.

    def __init__(self, tanks: int) -> None:
        self.last_level = [REAL(0)] * tanks
        self.last_reading = [REAL(0)] * tanks


class Transfer(IntEnum):
    """What the advisor wants moved after this scan. Its tables are too large to be passed whole on every call."""

    NONE = 0
    READ = 1  # From the retained data to the page.
    WRITE = 2  # From the page to the retained data.
    FETCH = 3  # From SCADA's table to the chunk.
    SAVE = 4  # From the chunk to the retained tariff.
    SHOW = 5  # From the chunk to the plan that is shown.


class Page(Struct):
    """A few hours of each retained table, and where they lie in it."""

    transfer: Transfer
    demand_at: DINT
    demand: list[REAL]  # m3/h.
    tariff_at: DINT | None = None
    tariff: list[REAL] | None = None  # Per kWh.
    prices_at: DINT | None = None
    prices: list[REAL] | None = None  # Per kWh.
    day_before_at: DINT | None = None
    day_before: list[REAL] | None = None  # The prices at the same hours of the last day.

    def __init__(self, *, weeks: int, has_tariff: bool, spot_prices: bool) -> None:
        self.demand = [REAL(0)] * (PAGE_HOURS * weeks)
        if has_tariff:
            self.tariff_at, self.tariff = 0, [REAL(0)] * PAGE_HOURS
        if spot_prices:
            self.prices_at, self.prices = 0, [REAL(0)] * PAGE_HOURS
            self.day_before_at, self.day_before = 0, [REAL(0)] * PAGE_HOURS


class ScadaSettings(Struct):
    """What SCADA has set, as the retained data holds it."""

    has_tariff: BOOL
    min_level: list[REAL]  # Each tank's band, m;
    max_level: list[REAL]  # both 0 for none.

    def __init__(self, tanks: int) -> None:
        self.min_level = [REAL(0)] * tanks
        self.max_level = [REAL(0)] * tanks


class Chunk(Struct):
    """Some values on their way from SCADA's table, to the retained tariff, or to the plan that is shown."""

    first: DINT  # The place of the first value.
    values: list[REAL]

    def __init__(self) -> None:
        self.values = [REAL(0)] * CHUNK_SIZE
