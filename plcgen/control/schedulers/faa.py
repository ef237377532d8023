"""The Flow Allocation Algorithm. table2.py is its specification, and L1 to L27 are the lines of that table."""

from plcgen.control.schedulers.allocation import Allocate, Allocation
from plcgen.control.schedulers.scheduler import INFINITY, Horizon
from plcgen.plc import BOOL, DINT, INT, REAL, Block, Input, Output


class StepBounds(Block):
    """What the rows of the states table from each one on can do at best. Call it for each row, the last first."""

    row: Input[DINT]
    is_last: Input[BOOL]
    flow: Input[REAL]  # Of that row, m3/h.
    power: Input[REAL]  # kW.
    group: Input[DINT]

    next_group: Output[list[INT]]  # For each row, the first row of a higher group.
    least_flow: Output[list[REAL]]  # From each row on, m3/h.
    least_power: Output[list[REAL]]  # From each row on, kW.
    most_power: Output[list[REAL]]  # From each row on, kW.
    least_gain: Output[REAL]  # No step up adds less, m3/h.

    group_above: DINT
    least_higher: REAL  # The least flow in any higher group, m3/h.

    def __init__(self, states: int) -> None:
        self.next_group = [0] * states
        self.least_flow = [REAL(0)] * states
        self.least_power = [REAL(0)] * states
        self.most_power = [REAL(0)] * states

    def scan(self) -> None:
        row = self.row
        self.next_group[row] = row + 1
        self.least_flow[row] = self.flow
        self.least_power[row] = self.power
        self.most_power[row] = self.power
        if self.is_last:
            self.least_gain = INFINITY
            self.least_higher = INFINITY
        else:
            if self.group_above > self.group:
                self.least_higher = self.least_flow[row + 1]
            else:
                self.next_group[row] = self.next_group[row + 1]
            self.least_flow[row] = min(self.flow, self.least_flow[row + 1])
            self.least_power[row] = min(self.power, self.least_power[row + 1])
            self.most_power[row] = max(self.power, self.most_power[row + 1])
            self.least_gain = min(self.least_gain, self.least_higher - self.flow)
        self.group_above = self.group


class FlowAllocation(Allocation):
    """The Flow Allocation Algorithm of Salomons and Housh (2020). L1 to L27 are the lines of their Table 2.

    It starts with all pumps off, and mends the first low volume with the cheapest step up the states table at or
    before it, until none is left. Wherever their Table 2 ends, this gives its schedule: it only skips steps that
    provably cannot win. Elsewhere it runs a pump for part of a slot, or else does its best and says so.
    """

    bounds: StepBounds | None  # Short cuts, of which a table with one step has no need.

    def __init__(self, horizon: Horizon, steps: int) -> None:
        super().__init__(horizon, steps)
        self.PREPARES = horizon.states > 2
        self.bounds = StepBounds(horizon.states) if self.PREPARES else None

    def _begin_preparing(self) -> None:
        self.cursor = self.states

    def _prepare(self) -> None:
        if self.bounds is None:
            return
        self.cursor -= 1
        self.bounds.row = self.cursor
        self.bounds.is_last = self.cursor == self.states - 1
        self.bounds.flow = self.flow[self.cursor]
        self.bounds.power = self.power[self.cursor]
        self.bounds.group = self.group[self.cursor]
        self.bounds.scan()
        if self.cursor == 0:
            self.phase = Allocate.CHECK

    def _search(self) -> None:
        """L8-L10: look at one step up to a higher group, going back through the slots so that the latest wins a tie."""
        slot = self.cursor
        present = self.state[slot]
        if self.bounds is None:
            self.peak = max(self.peak, self.volume[slot])
            self.cursor = slot - 1
            if self.peak + self.flow[1] * self.SLOT_HOURS > self.max_volume:
                self.cursor = -1  # Water added here or earlier would overfill the tank.
            elif not self.topped_up[slot] and present + 1 < self.states and slot <= self.violation:
                self._try(slot, present, 1)
            return

        row = self.candidate
        if row == 0:
            row = self.bounds.next_group[present]
            self.peak = max(self.peak, self.volume[slot])
        self.candidate = 0
        self.cursor = slot - 1
        if self.peak + self.bounds.least_gain * self.SLOT_HOURS > self.max_volume:
            self.cursor = -1  # Water added here or earlier would overfill the tank.
        elif row < self.states and slot <= self.violation and not self.topped_up[slot]:
            best_power = self.bounds.least_power[row] if self.price[slot] >= 0 else self.bounds.most_power[row]
            if (best_power - self.power[present]) * self.price[slot] < self.best_cost:
                self._try(slot, present, row)

    def _try(self, slot: DINT, present: DINT, row: DINT) -> None:
        """L11-L16: in each slot, the first step that is cheaper and fits is the one that counts."""
        length = self.hours[slot]
        cost = (self.power[row] - self.power[present]) * self.price[slot]
        fits = self.peak + (self.flow[row] - self.flow[present]) * length <= self.max_volume
        if fits and cost < self.best_cost and self.power[row] <= self.max_power[slot]:
            self.best_cost = cost
            self.best_slot = slot
            self.best_row = row
        elif self.bounds is not None:
            if self.peak + (self.bounds.least_flow[row] - self.flow[present]) * length <= self.max_volume:
                self.cursor = slot
                self.candidate = row + 1
