"""From a plan to the state that is wanted now."""

from typing import Final

from plcgen.plc import BOOL, DINT, REAL, Block, Input, Output, Struct

WHOLE_SLOT_S: Final[DINT] = 1_000_000  # As a run's length: until further notice.
LAST_START_S: Final[DINT] = 300  # A run that waits for room is dropped this near the end.


class Orders(Struct):
    """What a plan says of the present slot."""

    valid: BOOL  # The mode asked for a plan.
    feasible: BOOL  # It meets every limit.
    short: BOOL  # Even so it leaves the band.
    state: DINT
    run_s: DINT  # For how long it is to run.
    at_once: BOOL  # The run begins now, and not so as to end with the slot.
    then_state: DINT  # What follows it for the rest of the slot.
    interim_state: DINT  # What a run carries on with in the next slot, until that has its own plan.
    next_start_s: DINT  # Until it next starts pumping; -1 for never.
    lowest: REAL  # Its least volume within a day, as a share of the band.


class FailSafeTrigger(Block):
    """Runs the slot's planned minutes at its end, earlier on a low level, and not past a high one.

    After Cheh et al. (2024), section 5.2. Pumping late leaves room for demand that turns out lower than forecast.
    """

    tick_s: Input[DINT]  # Whole seconds completed in this scan.
    slot_left_s: Input[DINT]
    new_slot: Input[BOOL]  # For one scan.
    new_plan: Input[BOOL]  # For one scan.
    orders: Input[Orders]
    low: Input[BOOL]  # The level is close to the bottom of the band.
    full: Input[BOOL]  # The level is at the top of the band.
    pumping: Input[BOOL]  # Some pump is called or in hand.

    state: Output[DINT]  # That is wanted now.
    early: Output[BOOL]  # The run was brought forward.

    owed_state: DINT  # The state of this slot's run.
    owed_s: DINT  # Of this slot's run.
    begun: BOOL

    def __init__(self) -> None:
        self.orders = Orders()

    def scan(self) -> None:
        if self.begun and self.pumping and self.owed_s < WHOLE_SLOT_S:
            self.owed_s = max(self.owed_s - self.tick_s, 0)

        if self.new_slot:
            self.owed_state = self.orders.interim_state
            self.owed_s = WHOLE_SLOT_S if self.begun and self.pumping else 0
        elif self.new_plan:
            self.owed_state = self.orders.state
            self.owed_s = self.orders.run_s
            self.begun = False
        elif self.begun and self.owed_s == 0:
            self.owed_state = self.orders.then_state
            self.owed_s = WHOLE_SLOT_S

        # Dropping the rest of the run keeps a pump from cycling at the top of the band. One yet to begin may wait.
        if self.owed_state == 0 or (self.full and (self.begun or self.slot_left_s < LAST_START_S)):
            self.owed_s = 0

        # By the next scan it would be late.
        due = self.owed_s + self.tick_s >= self.slot_left_s or self.orders.at_once
        self.early = not due and (self.early or self.state == 0)
        self.begun = self.owed_s > 0 and not self.full and (self.begun or due or self.low)
        self.state = self.owed_state if self.begun else 0
