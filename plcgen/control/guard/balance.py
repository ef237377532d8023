"""The flows into and out of one tank."""

import copy
from typing import Final

from plcgen.control.clock import HOUR_S
from plcgen.control.exchange import Report, flag_if
from plcgen.control.guard.states import Features, StatesReader
from plcgen.control.settings import States, TankSettings
from plcgen.control.shape import TankShape
from plcgen.control.signals import ALARM_FLOW_METER
from plcgen.plc import BOOL, DINT, REAL, WORD, Const, InOut, Input, copy_into

USUAL_S: Final[REAL] = REAL(172_800)  # The usual demand is the mean inflow of about this long.
TRICKLE: Final[REAL] = REAL(1e-6)  # The least flow in that mean, m3/h: some CPUs flush tiny numbers to zero.
LULL_HOURS: Final[REAL] = REAL(6)  # Of the usual demand: the largest lull.
MOST_HOURS: Final[REAL] = REAL(9999)  # In store.
METER_FAULT_S: Final[DINT] = 60  # A longer disagreement with the states table is a fault.


class WaterBalance(StatesReader):
    """What the pumps deliver, what is expected to leave the tank, and so how the level should move."""

    PUMP_FLAG: Const[list[WORD]]
    HAS_METER: Const[BOOL]

    tank: Input[TankSettings]
    tick_s: Input[DINT]
    dry_run: Input[BOOL]
    metered_flow: Input[REAL | None]  # m3/h.
    forecast: Input[REAL]  # Of the demand now, m3/h; negative for none.
    report: InOut[Report]

    shape: TankShape | None
    usual: REAL  # The demand of late, m3/h.
    lull: REAL  # How far the forecasts have fallen short of that without a level, m3.
    disagreed_s: DINT | None  # For how long the meter has not matched the table.

    def __init__(self, tank: TankSettings, states: States, report: Report, features: Features) -> None:
        self.PUMP_FLAG = [1 << bit for bit in range(features.pumps)]
        self.HAS_METER = features.flow_meter
        self.tank, self.states, self.report = copy.deepcopy(tank), copy.deepcopy(states), report
        self.shape = TankShape(copy.deepcopy(tank.shape)) if tank.shape.base_level else None
        if not features.flow_meter:
            self.metered_flow = self.disagreed_s = None

    def scan(self) -> None:
        self._look_up_inflow()
        # A pump that is commanded and gives no feedback may still run.
        self.report.sound = self.report.command & ~self.report.running == 0
        if self.dry_run:
            self.report.inflow = REAL(0)
            self.report.sound = self.report.running == 0
        if self.HAS_METER:
            self._read_meter()

        if self.shape is not None:
            copy_into(self.shape.shape, self.tank.shape)
            self.shape.level = self.report.level
            self.shape.scan()
            self.report.area = self.shape.area
            volume = self.shape.volume
        else:
            self.report.area = self.tank.shape.area[0]
            volume = self.report.area * self.report.level
        self._expect_outflow()
        self.report.hours_in_store = min(max(volume / self.usual, REAL(0)), MOST_HOURS)

    def _look_up_inflow(self) -> None:
        """Pumps in hand run at full speed."""
        state = self._state_of(self.report.running)
        if self.states.speed is not None and self.report.running == self.report.command:
            if self.report.running == self.states.pumps[self.report.state]:
                state = self.report.state
        self.report.running_state = state
        self.report.inflow = self.states.flow[state]
        self.report.power = self.states.power[state]
        if self.tank.pump_flow is not None and self.tank.pump_power is not None and state == 0:
            for pump in range(len(self.PUMP_FLAG)):
                if self.report.running & self.PUMP_FLAG[pump] != 0:
                    self.report.inflow += self.tank.pump_flow[pump]
                    self.report.power += self.tank.pump_power[pump]

    def _read_meter(self) -> None:
        """The meter is used while it roughly agrees with the table. A NaN does not."""
        if self.metered_flow is None or self.disagreed_s is None or self.tank.least_flow is None:
            return
        idle = 0.1 * self.tank.least_flow
        self.report.listed_flow = self.report.inflow
        self.report.no_flow = self.report.inflow > 0 and abs(self.metered_flow) <= idle
        self.report.metered = 0.4 * self.report.inflow - idle <= self.metered_flow <= 1.6 * self.report.inflow + idle
        if self.report.metered:
            self.report.inflow = max(self.metered_flow, REAL(0))
            self.disagreed_s = 0
        else:
            self.disagreed_s = min(self.disagreed_s + self.tick_s, HOUR_S)
        faulty = self.disagreed_s > METER_FAULT_S
        self.report.alarms |= flag_if(faulty, ALARM_FLOW_METER)
        # The meter may be the one that is right.
        self.report.sound = self.report.sound and not (faulty and -idle <= self.metered_flow <= 2 * self.tank.most_flow)

    def _expect_outflow(self) -> None:
        """The forecast, if it could be true. While only the estimate calls pumps, it may not starve the tank."""
        hours = REAL(self.tick_s) / HOUR_S
        if self.usual <= 0:
            self.usual = self.tank.typical_demand
        self.report.outflow = self.forecast if 0 <= self.forecast <= 10 * self.tank.most_flow else self.usual
        if self.report.usable:
            stays = self.report.inflow
            if self.report.drawn is not None:
                stays -= self.report.drawn
            self.usual = max(self.usual + (stays - self.usual) * REAL(self.tick_s) / USUAL_S, TRICKLE)
            self.lull = REAL(0)
        elif self.lull < LULL_HOURS * self.usual or self.report.outflow > self.usual:
            self.lull = max(self.lull + (0.8 * self.usual - self.report.outflow) * hours, REAL(0))
        else:
            self.report.outflow = self.usual
        if self.report.drawn is not None:
            self.report.outflow += self.report.drawn
        self.report.rise = (self.report.inflow - self.report.outflow) * hours / self.report.area
