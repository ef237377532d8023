"""Tables from SCADA."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.clock import LAST_DAY
from plcgen.control.exchange import flag_if
from plcgen.control.memory import CHUNK_SIZE, Chunk, ScadaSettings, Transfer
from plcgen.control.settings import ScadaLimits
from plcgen.control.signals import FEED_SIZE
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, InOut, Input, Output, Struct, copy_into, rem

CHECK_SLACK: Final[REAL] = REAL(2e-5)  # Of the check sum: a sender may add with 64 bits.


class Header(Struct):
    """What SCADA says of its table, as on the controller's inputs."""

    sequence: DINT
    kind: DINT
    tank: DINT
    day: DINT
    hour: DINT
    count: DINT
    check: REAL


class ScadaTables(Block):
    """Takes a table only when it is complete and every value is in range.

    It keeps the forecasts: table 0 holds prices, and the tables after it each tank's demand. A last one may hold
    prices by the quarter-hour.
    """

    TANKS: Const[DINT]
    HAS_QUARTERS: Const[BOOL]
    INTAKE_STEPS: Const[DINT]  # Values dealt with in one scan.

    start: Input[BOOL]  # Take the table that is offered.
    tick_s: Input[DINT]  # Since the last call.
    offered: Input[Header]
    limits: Input[ScadaLimits]
    most_price: Input[REAL]  # Either side of zero.
    chunk: InOut[Chunk]
    scada: InOut[ScadaSettings]

    transfer: Output[Transfer]
    result: Output[DINT] = signals.FEED_TAKEN  # A FEED code; 0 until it is known.
    header: Output[Header]  # Of the table being taken.
    alarms: Output[WORD]  # STATION flags, in this call.
    first_hour: Output[list[DINT]]  # Of each table, in hours since 1970-01-01.
    hours: Output[list[DINT]]  # In each table; or quarters.
    tables: Output[list[REAL]]  # 168 values each.

    age_s: list[DINT]  # Of each table.
    table: DINT  # That the header is for; -1 for a band or a tariff.
    staged: list[REAL]  # The new values, so that SCADA cannot change them under the checks.
    storing: BOOL  # They are sound, and are being copied into place.
    cursor: DINT
    lowest: REAL
    highest: REAL
    total: REAL
    magnitude: REAL

    def __init__(self, limits: ScadaLimits, *, has_quarters: bool) -> None:
        self.TANKS = tanks = len(limits.lowest)
        self.HAS_QUARTERS = has_quarters
        self.INTAKE_STEPS = 1
        count = tanks + 1 + has_quarters
        self.header, self.limits, self.chunk, self.scada = (
            Header(),
            copy.deepcopy(limits),
            Chunk(),
            ScadaSettings(tanks),
        )
        self.offered = Header()
        self.first_hour = [0] * count
        self.hours = [0] * count
        self.age_s = [0] * count
        self.staged = [REAL(0)] * FEED_SIZE
        self.tables = [REAL(0)] * (count * FEED_SIZE)

    def scan(self) -> None:
        self.transfer = Transfer.NONE
        self.alarms = 0
        was_open = self.start or self.result == 0
        if self.start:
            copy_into(self.header, self.offered)
            self._check_header()
        elif self.result != 0:
            self._age_tables()
        elif self.cursor >= self.header.count:
            self._end_phase()
        else:
            self.chunk.first = self.cursor - rem(self.cursor, CHUNK_SIZE)
            for _ in range(self.INTAKE_STEPS):
                self._take_value(self.cursor - self.chunk.first)
                self.cursor += 1
                if self.cursor >= min(self.header.count, self.chunk.first + CHUNK_SIZE):
                    break
            if self.storing and self.table < 0 and rem(self.cursor, CHUNK_SIZE) == 0:
                self.transfer = Transfer.SAVE
        if (
            self.result == 0
            and not self.storing
            and self.cursor < self.header.count
            and rem(self.cursor, CHUNK_SIZE) == 0
        ):
            self.chunk.first = self.cursor
            self.transfer = Transfer.FETCH
        self.alarms |= flag_if(was_open and self.result > signals.FEED_TAKEN, signals.STATION_FEED_REJECTED)

    def _age_tables(self) -> None:
        """Between tables. The PLC's own forecast takes over from a stale one."""
        for each in range(len(self.hours)):
            self.age_s[each] = min(self.age_s[each] + self.tick_s, self.limits.stale_s + 1)
            if self.hours[each] > 0 and self.age_s[each] > self.limits.stale_s:
                self.hours[each] = 0
                self.alarms = signals.STATION_FEED_STALE

    def _check_header(self) -> None:
        """Each kind has its own size and range."""
        count = self.header.count
        for_a_tank = 0 <= self.header.tank < self.TANKS
        dated = count == 0 or (
            0 < count <= FEED_SIZE and 0 <= self.header.day <= LAST_DAY and 0 <= self.header.hour < 24
        )
        self.lowest = -self.most_price
        self.highest = self.most_price
        self.table = -1
        self.result = 0
        if self.header.kind == signals.FEED_BAND and for_a_tank and (count == 0 or count == 2):
            self.lowest = self.limits.lowest[self.header.tank]
            self.highest = self.limits.highest[self.header.tank]
        elif self.header.kind == signals.FEED_PRICES and dated:
            self.table = 0
        elif self.HAS_QUARTERS and self.header.kind == signals.FEED_QUARTER_PRICES and dated:
            self.table = self.TANKS + 1
        elif self.header.kind == signals.FEED_DEMAND and for_a_tank and dated:
            self.lowest = REAL(0)
            self.highest = self.limits.most_demand[self.header.tank]
            self.table = self.header.tank + 1
        elif self.header.kind != signals.FEED_TARIFF or (count != 0 and count != FEED_SIZE):
            self.result = signals.FEED_BAD_HEADER
        self.storing = False
        self.cursor = 0
        self.total = REAL(0)
        self.magnitude = REAL(0)

    def _take_value(self, place: DINT) -> None:
        if not self.storing:
            entry = self.chunk.values[place]
            self.staged[self.cursor] = entry
            if self.lowest <= entry <= self.highest:  # A NaN fails too.
                self.total += entry * REAL(self.cursor + 1)
                self.magnitude += abs(entry) * REAL(self.cursor + 1)
            else:
                self.result = signals.FEED_BAD_VALUE
        elif self.table >= 0:
            self.tables[self.table * FEED_SIZE + self.cursor] = self.staged[self.cursor]
        else:
            self.chunk.values[place] = self.staged[self.cursor]

    def _end_phase(self) -> None:
        """A table counts once its last value is in place, so a power cut cannot leave half of a tariff."""
        slack = CHECK_SLACK * self.magnitude
        sent = self.header.count > 0
        if sent and not (self.total - slack <= self.header.check <= self.total + slack):
            self.result = signals.FEED_INCOMPLETE
        elif self.header.kind != signals.FEED_BAND:
            if self.table < 0:
                self.scada.has_tariff = self.storing
            elif self.storing or not sent:
                self.age_s[self.table] = 0
                self.first_hour[self.table] = self.header.day * 24 + self.header.hour if sent else 0
                self.hours[self.table] = self.header.count
            self.result = signals.FEED_TAKEN if self.storing or not sent else 0
            self.storing = True
            self.cursor = 0
        elif self.staged[1] - self.staged[0] < self.limits.narrowest[self.header.tank] and sent:
            self.result = signals.FEED_BAD_VALUE
        else:
            self.scada.min_level[self.header.tank] = self.staged[0] if sent else REAL(0)
            self.scada.max_level[self.header.tank] = self.staged[1] if sent else REAL(0)
            self.result = signals.FEED_TAKEN
