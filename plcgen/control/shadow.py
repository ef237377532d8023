"""What the controller would do, while other logic drives the pumps."""

import copy

from plcgen.control.advisor.totals import Totaliser
from plcgen.control.clock import HOUR_S
from plcgen.control.exchange import Report, Request
from plcgen.control.guard.level_control import LevelControl
from plcgen.control.guard.states import Features, StatesReader
from plcgen.control.memory import Total
from plcgen.control.settings import States, TankSettings
from plcgen.control.shape import TankShape
from plcgen.control.signals import MODE_OPTIMISED
from plcgen.plc import BOOL, DINT, REAL, WORD, Const, Input, Output, copy_into


class Shadow(StatesReader):
    """An imagined tank, which meets the real demand with the pumps that the plan and level control would run.

    Its level is the real one, plus all that those pumps would have added beyond the real ones. It drives nothing.
    """

    LAST_STATE: Const[DINT]
    PUMP_FLAG: Const[list[WORD]]

    tank: Input[TankSettings]
    restart: Input[BOOL] = True  # The imagined tank is as the real one again.
    actual: Input[Report]  # Of the real tank.
    request: Input[Request]
    tick_s: Input[DINT]  # Whole seconds completed since the last call.
    price: Input[REAL]  # Per kWh.

    report: Output[Report]  # Of the imagined tank, but with the real power.
    would_run: Output[list[BOOL]]  # Each of its pumps.
    saving: Output[REAL]  # Money, with water gained or lost valued at its cost.

    control: LevelControl
    shape: TankShape | None
    meter: Totaliser

    saved: Total  # Money, before that allowance.
    spent: REAL  # By the imagined pumps, money.
    pumped: REAL  # By them, m3.
    gained: REAL  # Over the real tank, m3.
    rise: REAL  # The same, m.
    last_level: REAL | None  # Of the real tank, m.

    def __init__(self, tank: TankSettings, states: States, report: Report, features: Features) -> None:
        self.LAST_STATE = len(states.pumps) - 1
        self.PUMP_FLAG, self.would_run = [1 << bit for bit in range(features.pumps)], [False] * features.pumps
        self.tank, self.states, self.actual = copy.deepcopy((tank, states, report))
        self.report, self.request, self.saved = copy.deepcopy(report), Request(setpoints=features.setpoints), Total()
        self.control, self.meter = LevelControl(tank, self.report, features), Totaliser(self.saved)
        self.shape = TankShape(copy.deepcopy(tank.shape)) if tank.shape.base_level else None
        self.last_level = REAL(0) if self.shape else None

    def scan(self) -> None:
        self.report.running_state = self.report.state
        self.report.running = self.report.command
        self.report.inflow = self.states.flow[self.report.state]
        self._keep_account()
        self._imagine_level()
        self._control_level()

    def _keep_account(self) -> None:
        hours = REAL(self.tick_s) / HOUR_S
        power = self.states.power[self.report.state]
        self.meter.discard = self.restart
        self.meter.amount = REAL(0)
        if self.restart:
            copy_into(self.report, self.actual)
            self.gained = REAL(0)
            self.rise = REAL(0)
        elif self.actual.sound:
            more = (self.report.inflow - self.actual.inflow) * hours
            self.gained += more
            if self.last_level is not None:
                more += (self.actual.level - self.last_level) * (self.actual.area - self.report.area)
            self.rise += more / self.report.area
            self.meter.amount = (self.actual.power - power) * hours * self.price
            self.spent += power * hours * self.price
            self.pumped += self.report.inflow * hours
        self.meter.scan()
        self.saving = REAL(self.saved.whole) + self.saved.fraction
        if self.pumped > 0:
            self.saving += self.gained * self.spent / max(self.pumped, abs(self.gained))

    def _imagine_level(self) -> None:
        """Tanks that float together rise alike."""
        self.report.level = self.actual.level + self.rise
        if self.actual.pooled_level is not None:
            self.report.pooled_level = self.actual.pooled_level + self.rise
            self.report.pooled_bottom = self.actual.pooled_bottom
        if self.shape is not None:
            self.last_level = self.actual.level
            copy_into(self.shape.shape, self.tank.shape)
            self.shape.level = self.report.level
            self.shape.scan()
            self.report.area = self.shape.area
        if self.actual.drawn is not None:
            self.report.drawn = self.actual.drawn
        if self.actual.metered is not None:
            self.report.metered = False
            self.report.no_flow = False
        self.report.available = self.actual.available
        self.report.usable = self.actual.usable
        self.report.sound = self.actual.sound
        self.report.exact = self.actual.exact
        self.report.outflow = self.actual.outflow
        self.report.power = self.actual.power

    def _control_level(self) -> None:
        """The imagined pumps have no timers, and a low level steps through the table until it has enough."""
        copy_into(self.control.tank, self.tank)
        copy_into(self.control.request, self.request)
        self.control.request.min_level = self.actual.min_level
        self.control.request.max_level = self.actual.max_level
        if self.control.lowest is not None:
            self.control.lowest = self.report.level
            self.control.highest = self.report.level
        self.control.mode = MODE_OPTIMISED
        self.control.tick_s = self.tick_s
        self.control.scan()

        state = self.control.call.state if self.control.call.state > 0 else self._state_of(self.control.call.pumps)
        state = min(state, self.LAST_STATE)
        if self.control.call.stop:
            state = 0
        elif self.states.flow[state] < self.control.call.least_flow:
            short = self.states.flow[self.report.state] < self.control.call.least_flow
            state = min(self.report.state + int(short), self.LAST_STATE)
        self.report.state = state
        self.report.command = self.states.pumps[state]
        for pump in range(len(self.PUMP_FLAG)):
            self.would_run[pump] = self.report.command & self.PUMP_FLAG[pump] != 0
