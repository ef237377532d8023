"""What every scheduler takes and gives."""

from typing import Final, NamedTuple

from plcgen.plc import BOOL, DINT, INT, REAL, WORD, Block, Const, Input, Output

INFINITY: Final[REAL] = REAL(1e30)  # Above any cost, flow or power.
TINY: Final[REAL] = REAL(1e-6)  # Keeps divisors above zero.


class Horizon(NamedTuple):
    """The size of a scheduling problem."""

    slots: int
    slot_minutes: int
    states: int  # Rows of the largest states table.


class Scheduler(Block):
    """Fill the inputs, call once with `start`, then call each scan until `done`."""

    STEPS: Const[DINT]  # Steps of work in one scan.
    SLOTS: Const[DINT]  # Slots in the horizon.
    SLOT_HOURS: Const[REAL]  # The length of a slot, h.

    start: Input[BOOL]  # Drop any plan in progress, and begin a new one.
    states: Input[DINT]  # Rows in use, sorted by group, then power. Row 0 is all-off.
    flow: Input[list[REAL]]  # Of each state, m3/h.
    power: Input[list[REAL]]  # Of each state, kW.
    group: Input[list[INT]]  # Of each state.
    pumps: Input[list[WORD]]  # Of each state, a flag a pump.
    running: Input[WORD]  # The pumps that run now.
    first_hours: Input[REAL]  # What is left of the first slot, h.
    least_run: Input[REAL]  # The shortest run worth a start, h.
    initial_volume: Input[REAL]  # In the tank now, m3.
    max_volume: Input[REAL]  # Never to be passed, m3.
    min_volume: Input[list[REAL]]  # The least at the end of each slot, m3.
    demand: Input[list[REAL]]  # Drawn in each slot, m3. Never negative.
    price: Input[list[REAL]]  # In each slot, per kWh.
    max_power: Input[list[REAL]]  # In each slot, kW. Negative where no pump may run.
    start_cost: Input[REAL | None] = None  # Money for each pump start.
    change_cost: Input[REAL | None] = None  # Money for each change of state.
    run_cost: Input[list[REAL] | None] = None  # Money for any pumping in each slot.
    switched: Input[list[WORD] | None] = None  # The pumps started or stopped in past slots, the latest first.
    ceiling: Input[list[REAL] | None] = None  # To end each slot at or below, where min_volume allows, m3.
    swing: Input[REAL | None] = None  # The share of the band that one cycle should use at a flat price.
    full_enough: Input[REAL | None] = None  # The share of the band above which a fuller tank is not worth its lift.

    done: Output[BOOL]  # The plan is complete.
    feasible: Output[BOOL]  # It meets every limit; otherwise it is a best effort.
    state: Output[list[INT]]  # Each slot's row of the states table.
    hours: Output[list[REAL]]  # How long that state runs in each slot, h.
    volume: Output[list[REAL]]  # At the end of each slot, m3.
    at_start: Output[list[BOOL] | None] = None  # The run begins with its slot. Otherwise it ends with it.
    rest_state: Output[list[INT] | None] = None  # What runs for the rest of such a slot.

    def __init__(self, horizon: Horizon, steps: int) -> None:
        slots, slot_minutes, states = horizon
        self.STEPS = steps
        self.SLOTS = slots
        self.SLOT_HOURS = REAL(slot_minutes / 60)
        self.flow = [REAL(0)] * states
        self.power = [REAL(0)] * states
        self.group = [0] * states
        self.pumps = [0] * states
        self.min_volume = [REAL(0)] * slots
        self.demand = [REAL(0)] * slots
        self.price = [REAL(0)] * slots
        self.max_power = [REAL(0)] * slots
        self.state = [0] * slots
        self.hours = [REAL(0)] * slots
        self.volume = [REAL(0)] * slots

    def _length(self, slot: DINT) -> REAL:
        return self.first_hours if slot == 0 else self.SLOT_HOURS
