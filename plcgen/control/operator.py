"""What an operator does to the advisor's request on its way to the guard."""

import copy

from plcgen.control.exchange import Request
from plcgen.control.guard.level_control import is_allowed_band
from plcgen.control.settings import TankSettings
from plcgen.plc import BOOL, DINT, REAL, Block, Input, Output, copy_into


class Operator(Block):
    """Gives a request the operator's band, and keeps the pumps as they are after shadow mode. It serves every tank."""

    tank: Input[TankSettings]
    advised: Input[Request]
    low: Input[REAL]  # The setpoints, m. 0: as generated.
    high: Input[REAL]
    hand_over: Input[BOOL]
    running_state: Input[DINT]

    request: Output[Request]
    refused: Output[BOOL]  # The setpoints are outside their limits, or too close.

    def __init__(self, tank: TankSettings, request: Request) -> None:
        self.tank, self.advised, self.request = copy.deepcopy(tank), copy.deepcopy(request), copy.deepcopy(request)

    def scan(self) -> None:
        copy_into(self.request, self.advised)
        if self.hand_over:
            self.request.valid = True
            self.request.state = self.running_state

        # Setpoints come before a band from the mailbox. A NaN is refused too.
        bottom = self.tank.min_level if abs(self.low) <= 0 else self.low
        top = self.tank.max_level if abs(self.high) <= 0 else self.high
        are_set = not (abs(self.low) + abs(self.high) <= 0)
        allowed = is_allowed_band(bottom, top, self.tank.lowest_setpoint, self.tank.highest_setpoint, self.tank.height)
        self.refused = are_set and not allowed
        if are_set and allowed:
            self.request.min_level = bottom
            self.request.max_level = top
