"""What the two flow allocation schedulers share: all but the choice of the next step."""

from enum import IntEnum
from typing import Final

from plcgen.control.schedulers.part_run import WORTH_A_RUN, Part, PartRun
from plcgen.control.schedulers.scheduler import INFINITY, Horizon, Scheduler
from plcgen.plc import BOOL, DINT, REAL, Const

SLOTS_A_STEP: Final[DINT] = 5  # Volumes updated in one step of work.


class Allocate(IntEnum):
    IDLE = 0
    PREPARE = 1  # Working out short cuts from the states table.
    CHECK = 2  # L3-L6, L25: going forward to the first slot that ends too low.
    SEARCH = 3  # L7-L22: going back from there for the cheapest step up that fits.
    SEARCH_PART = 4  # None fits: going back again for room for part of a slot.
    SIZE_PART = 5  # Going forward to see how much is needed before a cheaper slot comes.
    APPLY = 6  # L24: adding the step's water to the volumes after it.


class Allocation(Scheduler):
    """Starts with all pumps off, and mends the first low volume until none is left."""

    TAKES_PAYMENT: Const[BOOL]  # Pump at a negative price even when nothing is too low.
    PREPARES: Const[BOOL] = True

    part: PartRun

    phase: Allocate
    cursor: DINT  # The slot being looked at.
    candidate: DINT  # The row being looked at; 0 before the first.
    reach: DINT  # Volumes are kept up to here; later ones only fall.
    violation: DINT  # The slot being mended.
    first_open: DINT  # Earlier slots can take no more.
    peak: REAL  # The highest volume from the cursor on, m3.
    best_cost: REAL
    best_slot: DINT
    best_row: DINT
    added: REAL  # By the chosen step, m3.
    topped_up: list[BOOL]  # It has had a part of a step, and takes no whole one.

    def __init__(self, horizon: Horizon, steps: int) -> None:
        super().__init__(horizon, steps)
        self.part = PartRun()
        self.topped_up = [False] * horizon.slots

    def scan(self) -> None:
        if self.start:
            self._begin()
        for _ in range(self.STEPS):
            match self.phase:
                case Allocate.SEARCH:
                    if self.cursor >= self.first_open:
                        self._search()
                    else:
                        self._end_search()
                case Allocate.APPLY:
                    self._apply()
                case Allocate.CHECK:
                    self._check()
                case Allocate.SEARCH_PART:
                    self._search_part()
                case Allocate.SIZE_PART:
                    self._size_part()
                case Allocate.PREPARE:
                    self._prepare()
                case _:
                    break

    def _begin(self) -> None:
        self.done = False
        self.feasible = True
        self.reach = -1
        self.first_open = 0
        if self.PREPARES:
            self.phase = Allocate.PREPARE
            self._begin_preparing()
        else:
            self.phase = Allocate.CHECK
            self.cursor = 0

    def _begin_preparing(self) -> None:
        raise NotImplementedError

    def _prepare(self) -> None:
        raise NotImplementedError

    def _search(self) -> None:
        raise NotImplementedError

    def _check(self) -> None:
        """L3-L6: work out the next slot's volume if it has none yet, and test it."""
        slot = self.cursor
        if slot >= self.SLOTS:
            self.done = True
            self.phase = Allocate.IDLE
            return

        if slot > self.reach:
            self.reach = slot
            self.state[slot] = 0
            self.topped_up[slot] = False
            self.hours[slot] = self._length(slot)
            before = self.initial_volume if slot == 0 else self.volume[slot - 1]
            self.volume[slot] = before - self.demand[slot]
            self.feasible = self.volume[slot] <= self.max_volume and self.feasible

        self.violation = slot
        self.cursor += 1
        is_low = self.volume[slot] < self.min_volume[slot]
        if is_low or (self.TAKES_PAYMENT and self._ends_negative_prices(slot)):
            self.best_cost = REAL(0) if self.TAKES_PAYMENT and not is_low else INFINITY  # L7
            self.best_slot = -1
            self.cursor = self.reach
            self.candidate = 0
            self.peak = -INFINITY
            self.phase = Allocate.SEARCH

    def _ends_negative_prices(self, slot: DINT) -> bool:
        return bool(self.price[slot] < 0 and (slot == self.SLOTS - 1 or self.price[min(slot + 1, self.SLOTS - 1)] >= 0))

    def _end_search(self) -> None:
        if self.best_slot >= 0:
            self._take_best()
        elif self.TAKES_PAYMENT and self.best_cost < INFINITY:
            self.cursor = self.violation + 1
            self.phase = Allocate.CHECK
        else:
            self.part.task = Part.BEGIN
            self.part.max_volume = self.max_volume
            self.part.least_run = self.least_run
            self.part.volume = self.volume[self.violation]
            self.part.min_volume = self.min_volume[self.violation]
            self.part.scan()
            self.cursor = self.reach
            self.peak = -INFINITY
            self.phase = Allocate.SEARCH_PART

    def _take_best(self) -> None:
        """L23. A slot that takes a whole step has had no part of one, so its hours are its length."""
        slot = self.best_slot
        self.added = (self.flow[self.best_row] - self.flow[self.state[slot]]) * self.hours[slot]
        self.state[slot] = self.best_row
        self.cursor = slot
        self.phase = Allocate.APPLY

    def _apply(self) -> None:
        for _ in range(SLOTS_A_STEP):
            self.volume[self.cursor] += self.added
            self.cursor += 1
            if self.cursor > self.reach:
                # A higher group may have less flow, and then an earlier slot can be too low again.
                self.cursor = self.violation if self.added >= 0 else self.best_slot
                self.phase = Allocate.CHECK
                break

    def _search_part(self) -> None:
        """Find the cheapest slot that has room for a part of a step, the latest first."""
        slot = max(self.cursor, 0)
        self.peak = max(self.peak, self.volume[slot])
        row = self.candidate
        self.candidate += 1
        if self.cursor < self.first_open or self.max_volume - self.peak <= WORTH_A_RUN * self.max_volume:
            self._end_part_search()
        elif self.price[slot] >= self.part.best_price or slot > self.violation or row >= self.states:
            self.cursor -= 1
            self.candidate = 0
        elif self.power[row] <= self.max_power[slot] and self.flow[row] > 0:
            self.part.length = self._length(slot)
            self.part.task = Part.TRY
            self.part.slot = slot
            self.part.price = self.price[slot]
            self.part.pumped = self.flow[self.state[slot]] * self.hours[slot]
            self.part.room = self.max_volume - self.peak
            self.part.row = row
            self.part.flow = self.flow[row]
            self.part.scan()

    def _end_part_search(self) -> None:
        self.cursor = self.violation + 1
        self.phase = Allocate.SIZE_PART
        if self.part.best_slot < 0:
            # Nothing can mend this slot: leave it low, and do the best for those after it.
            self.feasible = False
            self.first_open = self.cursor
            self.phase = Allocate.CHECK

    def _size_part(self) -> None:
        slot = min(self.cursor, self.SLOTS - 1)
        self.part.price = self.price[slot] if self.cursor < self.SLOTS else -INFINITY
        self.part.task = Part.SIZE
        self.part.demand = self.demand[slot]
        self.part.min_volume = self.min_volume[slot]
        self.part.scan()
        self.cursor += 1
        if self.part.sized:
            self.cursor = self.part.best_slot
            self.topped_up[self.cursor] = True
            self.state[self.cursor] = self.part.best_row
            self.hours[self.cursor] = self.part.hours
            self.added = self.part.added
            self.phase = Allocate.APPLY
