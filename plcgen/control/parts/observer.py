"""The advisor's link to pump logic that is not ours."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.exchange import Report, Request, flag_if
from plcgen.control.guard.balance import WaterBalance
from plcgen.control.guard.level_control import INSET, RECOVERY, REOPEN, is_allowed_band
from plcgen.control.guard.level_monitor import JUMP, RIDE_THROUGH_MS, is_signal
from plcgen.control.guard.states import Features
from plcgen.control.settings import States, TankSettings
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, Input, Output, copy_into

LOST_S: Final[DINT] = RIDE_THROUGH_MS // 1000


class Observer(Block):
    """Reports one tank to the advisor, and turns its request into a start and a stop level for each pump.

    A pump that is wanted gets levels at the top of the band. The others get levels at its bottom, one under another.
    """

    PUMP_FLAG: Const[list[WORD]]
    RANK: Const[list[REAL]]  # How far down the order of starting each pump is, from 0 to 1.

    new_settings: Input[BOOL]  # This call only hands on the two below.
    tank: Input[TankSettings]
    states: Input[States]
    tick_s: Input[DINT]
    acknowledged: Input[BOOL]
    request: Input[Request]
    reading: Input[REAL]  # m.
    metered_flow: Input[REAL | None]  # m3/h.
    drawn: Input[REAL | None]  # Pumped out into other tanks, m3/h.
    running: Input[WORD]
    in_auto: Input[WORD]

    report: Output[Report]
    valid: Output[BOOL]  # There is a plan and a level, and no burst.
    state: Output[DINT]  # That is wanted.
    wanted: Output[WORD]  # Its pumps.
    start_level: Output[list[REAL]]  # Of each pump, m.
    stop_level: Output[list[REAL]]  # m.

    balance: WaterBalance

    lost_s: DINT = LOST_S

    def __init__(
        self, tank: TankSettings, states: States, report: Report, features: Features, order: list[int]
    ) -> None:
        """`order` lists the pumps as they start in a falling tank."""
        self.PUMP_FLAG = [1 << bit for bit in range(features.pumps)]
        self.RANK = [REAL(order.index(pump) / len(order)) for pump in range(len(order))]
        self.tank, self.states, self.report = copy.deepcopy((tank, states, report))
        self.request, self.balance = Request(), WaterBalance(tank, states, self.report, features)
        self.metered_flow, self.drawn = self.balance.metered_flow, REAL(0) if features.is_source else None
        self.start_level, self.stop_level = [REAL(0)] * features.pumps, [REAL(0)] * features.pumps

    def scan(self) -> None:
        if self.new_settings:
            copy_into(self.balance.tank, self.tank)
            copy_into(self.balance.states, self.states)
        else:
            self._measure()
            self._watch_level()
            self._set_levels()

    def _measure(self) -> None:
        self.report.alarms = flag_if(not self.acknowledged, self.report.alarms)
        self.report.running = self.running
        self.report.available = self.in_auto | self.running
        if self.drawn is not None:
            self.report.drawn = self.drawn
        if self.metered_flow is not None:
            self.balance.metered_flow = self.metered_flow
        self.balance.tick_s = self.tick_s
        self.balance.forecast = self.request.demand
        self.balance.scan()
        self.report.state = self.report.running_state

    def _watch_level(self) -> None:
        """An hour in which the reading was lost, leapt or stood at an end of the tank is not learned from."""
        self.report.min_level = self.tank.min_level
        self.report.max_level = self.tank.max_level
        low = self.request.min_level
        high = self.request.max_level
        if is_allowed_band(low, high, self.tank.lowest_level, self.tank.highest_level, self.tank.height):
            self.report.min_level = low
            self.report.max_level = high
        band = self.report.max_level - self.report.min_level
        self.report.top = self.report.max_level - INSET * band

        self.report.exact = False
        self.lost_s = min(self.lost_s + self.tick_s, LOST_S)
        if is_signal(self.reading, self.tank.range_low, self.tank.range_high):
            self.report.exact = abs(self.reading - self.report.level) < JUMP * band
            self.report.level = self.reading
            self.lost_s = 0
        else:
            self.report.alarms |= signals.ALARM_LEVEL_LOST
        self.report.usable = self.lost_s < LOST_S
        self.report.sound = self.report.sound and self.report.exact and 0 < self.report.level < self.tank.height
        self.report.full = self.report.level >= self.report.top

    def _set_levels(self) -> None:
        band = self.report.max_level - self.report.min_level
        self.valid = self.request.valid and self.report.usable and not self.request.burst
        self.state = self.request.state if self.valid else 0
        self.wanted = self.states.pumps[self.state]
        for pump in range(len(self.PUMP_FLAG)):
            if not self.valid:
                self.start_level[pump] = self.tank.on_level[pump]
                self.stop_level[pump] = self.tank.off_level[pump]
            elif self.wanted & self.PUMP_FLAG[pump] != 0:
                self.start_level[pump] = self.report.top - REOPEN * band
                self.stop_level[pump] = self.report.top
            else:
                self.start_level[pump] = self.report.min_level + (INSET - 2 * INSET * self.RANK[pump]) * band
                self.stop_level[pump] = self.start_level[pump] + RECOVERY * band
