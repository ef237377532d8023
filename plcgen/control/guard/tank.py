"""The guard's part for one tank."""

import copy

from plcgen.control.exchange import Report, Request, flag_if
from plcgen.control.guard.balance import WaterBalance
from plcgen.control.guard.duty import DutySelector
from plcgen.control.guard.floating import FloatingTanks
from plcgen.control.guard.level_control import LevelControl
from plcgen.control.guard.level_monitor import LevelMonitor
from plcgen.control.guard.search import DutySearch
from plcgen.control.guard.states import Features
from plcgen.control.memory import NO_READING
from plcgen.control.settings import Floating, States, TankSettings
from plcgen.control.signals import ALARM_LOW_FLOAT
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, InOut, Input, Output, copy_into


class TankGuard(Block):
    """One tank: its flows, then its level, then what that calls for, then its pumps."""

    new_settings: Input[BOOL]  # This call only hands on the settings.
    tank: Input[TankSettings]
    states: Input[States]
    floating_tanks: Input[Floating | None] = None
    last_level: Input[REAL]  # Before the restart, m.
    last_reading: Input[REAL]  # m.
    off_hours: Input[REAL]  # Since then; negative if nothing is retained.
    scan_ms: Input[DINT]
    tick_s: Input[DINT]
    mode: Input[DINT]  # A MODE code.
    taking_over: Input[BOOL | None]  # Shadow mode has ended in this scan.
    acknowledged: Input[BOOL]
    request: Input[Request]
    reading: Input[REAL]  # m.
    floating_readings: Input[list[REAL] | None] = None  # m.
    metered_flow: Input[REAL | None]  # m3/h.
    high_float: Input[BOOL | None]
    low_float: Input[BOOL | None]
    dry_run: Input[BOOL]
    no_supply: Input[BOOL | None]  # Rationed hours, or a low source tank.
    drawn: Input[REAL | None]  # Pumped out into other tanks, m3/h.
    max_power: Input[REAL | None]  # What other tanks leave of the cap, kW.
    fair_power: Input[REAL | None]  # The same, less what low ones still need, kW.
    running: Input[WORD]  # These and the rest are as the pumps' block gives them.
    by_hand: Input[WORD]
    in_auto: Input[WORD]
    permissive: Input[WORD]
    min_run: Input[WORD]
    failed: Input[WORD | None]
    pump_alarms: Input[WORD | None]
    lockout_s: Input[DINT]
    may_start: Input[BOOL]
    run_s: Input[list[DINT] | None] = None
    report: InOut[Report]

    starting: Output[BOOL]  # A pump starts in this scan.
    searching: Output[BOOL | None]  # For the next state.
    speed: Output[REAL | None]  # As a share of full speed.
    depleted: Output[BOOL | None]  # No other tank may draw on this one.
    taken_power: Output[REAL | None]  # kW.
    claimed_power: Output[REAL | None]  # The same, or what a low level needs if that is more, kW.

    balance: WaterBalance
    monitor: LevelMonitor
    floating: FloatingTanks | None = None
    control: LevelControl
    selector: DutySelector
    search: DutySearch | None

    started: BOOL
    held_back: WORD | None  # Standby pumps that are not needed.
    float_stuck: BOOL | None  # The low float has been on ever since the pumps reached the high one.

    def __init__(
        self, tank: TankSettings, states: States, floating: Floating | None, report: Report, features: Features
    ) -> None:
        self.tank, self.states = copy.deepcopy(tank), copy.deepcopy(states)
        self.request, self.report = Request(setpoints=features.setpoints), report
        self.balance = WaterBalance(tank, states, report, features)
        self.monitor = LevelMonitor(tank, report, features)
        if floating and features.floating:
            self.floating = FloatingTanks(floating, features.floating, report)
            self.floating_tanks, self.floating_readings = copy.deepcopy((floating, self.floating.readings))
        self.control = LevelControl(tank, report, features)
        self.search = DutySearch(states, features) if states.below else None
        self.selector = DutySelector(tank, states, report, features, self.search)
        # What the inner blocks leave out, this one does too.
        self.metered_flow, self.drawn = self.balance.metered_flow, REAL(0) if features.is_source else None
        for name in ("high_float", "low_float", "no_supply", "depleted"):
            setattr(self, name, getattr(self.control, name))
        for name in ("max_power", "failed", "searching", "speed", "taken_power", "claimed_power"):
            setattr(self, name, getattr(self.selector, name))
        self.fair_power = self.selector.fair_power if features.shares_power else None
        self.pump_alarms = self.failed
        self.float_stuck = False if features.low_float and features.high_float else None
        self.taking_over = False if features.run_feedback else None
        self.held_back = None if tank.standby is None else 0
        self.run_s = copy.copy(self.search.run_s) if self.search else None

    def scan(self) -> None:
        if self.new_settings:
            self._hand_on_settings()
        else:
            if not self.started:
                self._assume_level()
            self._measure()
            self._control_level()
            self._select_pumps()

    def _hand_on_settings(self) -> None:
        copy_into(self.balance.tank, self.tank)
        copy_into(self.balance.states, self.states)
        copy_into(self.monitor.tank, self.tank)
        if self.floating is not None and self.floating_tanks is not None:
            copy_into(self.floating.tanks, self.floating_tanks)
            self.floating.bottom = self.tank.min_level
            self.floating.top = self.tank.max_level
        copy_into(self.control.tank, self.tank)
        copy_into(self.selector.states, self.states)
        if self.selector.tank is not None:
            copy_into(self.selector.tank, self.tank)
        if self.search is not None:
            copy_into(self.search.states, self.states)

    def _assume_level(self) -> None:
        """Should there be no level signal: the last level less the outage's demand, or else half full."""
        self.started = True
        self.report.min_level = self.tank.min_level
        if self.floating is not None:
            self.report.max_level = self.tank.max_level
        self.report.level = 0.5 * (self.tank.min_level + self.tank.max_level)
        self.report.moved_at = NO_READING
        if self.off_hours >= 0:
            fall = self.tank.typical_demand * self.off_hours / self.tank.shape.area[0]
            self.report.level = min(max(self.last_level - fall, REAL(0)), self.tank.height)
            self.report.moved_at = self.last_reading

    def _measure(self) -> None:
        self.report.alarms = flag_if(not self.acknowledged, self.report.alarms)
        self.report.running = self.running
        if self.failed is not None and self.pump_alarms is not None:
            self.report.available = (self.in_auto | self.by_hand) & ~self.failed
            self.report.alarms |= self.pump_alarms
        else:
            self.report.available = self.in_auto | self.by_hand
        self._hold_back_standby()
        if self.drawn is not None:
            self.report.drawn = self.drawn

        self.balance.tick_s = self.tick_s
        self.balance.dry_run = self.dry_run
        if self.metered_flow is not None:
            self.balance.metered_flow = self.metered_flow
        self.balance.forecast = self.request.demand
        self.balance.scan()
        if self.taking_over is not None and self.taking_over:
            # The pumps that run are commanded from now on, so that the change of mode moves none.
            self.report.state = self.report.running_state
            self.report.command = self.states.pumps[self.report.state] & self.running & self.in_auto

        self.monitor.scan_ms = self.scan_ms
        self.monitor.reading = self.reading
        if self.high_float is not None:
            self.monitor.high_float = self.high_float
        if self.low_float is not None:
            self._judge_low_float()
            self.monitor.low_float = self._is_below_float()
        self.monitor.scan()

        if self.floating is not None and self.floating_readings is not None:
            copy_into(self.floating.readings, self.floating_readings)
            self.floating.scan()
            if self.control.lowest is not None and self.control.highest is not None:
                self.control.lowest = self.floating.lowest
                self.control.highest = self.floating.highest
        elif self.report.pooled_level is not None and self.report.pooled_bottom is not None:
            self.report.pooled_level = self.report.level
            self.report.pooled_bottom = self.report.min_level

    def _judge_low_float(self) -> None:
        """One that stays on would start every pump each time that the high float clears."""
        if self.low_float is not None:
            self.report.alarms |= flag_if(self.low_float, ALARM_LOW_FLOAT)
            if self.float_stuck is not None and self.high_float is not None:
                self.float_stuck = self.low_float and (
                    self.float_stuck or (self.high_float and self.report.command != 0)
                )

    def _is_below_float(self) -> BOOL:
        return self.low_float is not None and self.low_float and (self.float_stuck is None or not self.float_stuck)

    def _hold_back_standby(self) -> None:
        """A standby pump may start while a duty pump is out, or none can start for a low tank. It then runs on."""
        if self.tank.standby is not None and self.tank.duty is not None:
            out = self.tank.duty & ~(self.report.available & ~self.request.avoid) != 0
            stranded = self.tank.duty & self.permissive == 0 and self.report.low
            self.held_back = flag_if(not (out or stranded), self.tank.standby & ~(self.report.command | self.by_hand))
            self.report.available &= ~self.held_back

    def _control_level(self) -> None:
        copy_into(self.control.request, self.request)
        self.control.mode = self.mode
        self.control.tick_s = self.tick_s
        self.control.reading = self.reading
        self.control.live = self.monitor.live
        self.control.empty = self.monitor.empty
        self.control.noise = self.monitor.noise
        self.control.head = self.monitor.head
        if self.high_float is not None:
            self.control.high_float = self.high_float
        if self.low_float is not None:
            self.control.low_float = self._is_below_float()
        self.control.dry_run = self.dry_run
        if self.no_supply is not None:
            self.control.no_supply = self.no_supply
        self.control.lockout_s = self.lockout_s
        self.control.scan()
        if self.depleted is not None:
            self.depleted = self.control.depleted

    def _select_pumps(self) -> None:
        copy_into(self.selector.call, self.control.call)
        self.selector.permissive = self.permissive if self.held_back is None else self.permissive & ~self.held_back
        self.selector.min_run = self.min_run
        self.selector.by_hand = self.by_hand
        if self.failed is not None:
            self.selector.failed = self.failed
        self.selector.may_start = self.may_start
        if self.max_power is not None:
            self.selector.max_power = self.max_power
            if self.fair_power is not None:
                self.selector.fair_power = self.max_power if self.report.low else self.fair_power
            elif self.selector.fair_power is not None:
                self.selector.fair_power = self.max_power
        if self.search is not None:
            self.selector.searching = self.search.searching
            self.selector.selected = self.search.selected
        self.selector.scan()
        self.starting = self.selector.starting
        if self.speed is not None:
            self.speed = self.selector.speed
        if self.taken_power is not None:
            self.taken_power = self.selector.taken_power
            self.claimed_power = self.selector.claimed_power

        if self.search is not None and self.selector.question is not None:
            self.searching = self.search.searching or self.selector.question.is_new
            if self.search.run_s is not None and self.run_s is not None:
                copy_into(self.search.run_s, self.run_s)
            copy_into(self.search.question, self.selector.question)
            self.search.avoid = self.request.avoid
            self.search.scan()
