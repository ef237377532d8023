"""The guard: all that stands between the field and the pumps."""

import copy
from collections.abc import Sequence
from typing import Final

from plcgen.control import signals
from plcgen.control.clock import DAY_S, HOUR_S, LAST_DAY
from plcgen.control.exchange import Field, Report, Request, flag_if
from plcgen.control.guard.pumps import WRAP_S, Pumps
from plcgen.control.guard.states import Features
from plcgen.control.guard.supply import SupplyLimits
from plcgen.control.guard.tank import TankGuard
from plcgen.control.guard.timer import Timer
from plcgen.control.memory import MEMORY_FORMAT, NO_READING, PumpMemory, Recall
from plcgen.control.settings import Site
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, InOut, Input, Output, copy_into, rem

CLOCK_WAIT_MS: Final[DINT] = 3000  # Some PLCs have no valid clock in their first scans.


class Guard(Block):
    """Drives the pumps from the field inputs and the station's settings. It is a whole pump controller by itself.

    A request only chooses what runs while the level is within the band and no interlock or timer forbids it.
    """

    PUMPS: Const[DINT]
    TANK_OF: Const[list[DINT]]  # Of each pump.
    FLAG_OF: Const[list[WORD]]  # Of each pump, in its tank's WORD.
    FIRST_PUMP: Const[list[DINT]]  # Of each tank.
    SOURCE: Const[list[DINT]]  # The tank that each draws from, or -1.
    SEVERAL_TANKS: Const[BOOL]

    site: Input[Site]
    recall: Input[Recall]  # Read until it has started.
    field: Input[Field]
    requests: Input[tuple[Request, ...]]
    elapsed_ms: Input[DINT]  # Since the last scan.
    clock_day: Input[DINT]  # Days since 1970-01-01.
    clock_second: Input[DINT]  # Since midnight.
    mode: Input[DINT]  # A MODE code.
    acknowledge: Input[BOOL]
    memory: InOut[PumpMemory]

    started: Output[BOOL]  # The tanks are under control, and the reports hold.
    pump_command: Output[list[BOOL]]
    pump_speed: Output[list[REAL]]  # As a share of full speed.
    pump_failed: Output[list[BOOL] | None]  # Latched.
    reports: Output[tuple[Report, ...]]
    active_mode: Output[DINT]
    alarms: Output[WORD]  # Latched STATION flags.
    acknowledged: Output[BOOL]  # For one scan.
    tick_s: Output[DINT]  # Whole seconds completed in this scan.
    last_day: Output[DINT]  # To be retained; 0 without a clock.
    last_second: Output[DINT]
    busy: Output[BOOL]  # A change of pumps takes further scans.

    time_base: Timer
    limits: SupplyLimits | None
    pumps: Pumps
    tanks: tuple[TankGuard, ...]

    checksum: DINT  # Of the settings that the inner blocks hold.
    recalled: BOOL  # The retained data has been checked.
    waited_ms: DINT  # For the clock.
    off_hours: REAL  # Before the restart; negative if nothing is retained.
    was_acknowledging: BOOL
    was_shadow: BOOL | None  # The last scan's mode.
    speeds: list[REAL] | None  # Of each tank's pumps.
    inflows: list[REAL] | None  # Of each tank, m3/h.
    depleted: list[BOOL] | None  # No other tank may draw on it.
    taken_power: list[REAL] | None  # By each tank, kW.
    claimed_power: list[REAL] | None  # The same, or what a low tank needs if that is more, kW.

    def __init__(
        self, site: Site, field: Field, features: Sequence[Features], memory: PumpMemory, limits: SupplyLimits | None
    ) -> None:
        tanks, counts = len(features), [each.pumps for each in features]
        cascade = any(each.is_source for each in features)
        self.site, self.field, self.memory, self.limits = copy.deepcopy(site), field, memory, limits
        self.recall = Recall(tanks)
        self.requests = tuple(Request(setpoints=each.setpoints) for each in features)
        self.reports = tuple(
            Report(meters=bool(field.metered_flow), sources=cascade, floating=bool(site.floating)) for _ in features
        )
        self.time_base = Timer()
        self.pumps = Pumps(counts, site.protection, field, memory)
        self.PUMPS, self.TANK_OF, self.FLAG_OF = sum(counts), list(self.pumps.TANK_OF), list(self.pumps.FLAG_OF)
        self.FIRST_PUMP = [self.TANK_OF.index(tank) for tank in range(tanks)]
        self.SOURCE = [-1 if each.source is None else each.source for each in features]
        self.SEVERAL_TANKS = tanks > 1

        states = site.states[0]
        self.tanks = tuple(
            TankGuard(site.tanks[0], states, site.floating, *each) for each in zip(self.reports, features, strict=True)
        )

        self.pump_command = [False] * self.PUMPS
        self.pump_speed = [REAL(0)] * self.PUMPS
        self.pump_failed = [False] * self.PUMPS if field.pump_running else None
        self.was_shadow = self.pumps.driven
        self.speeds = [REAL(0)] * tanks if states.speed else None
        self.inflows = [REAL(0)] * tanks if cascade else None
        self.depleted = [False] * tanks if cascade else None
        self.taken_power = [REAL(0)] * tanks if features[0].shares_power else None
        self.claimed_power = [REAL(0)] * tanks if features[0].shares_power else None

    def scan(self) -> None:
        for number, report in enumerate(self.reports):
            self.time_base.level_moved = report.untimed or (number > 0 and self.time_base.level_moved)
        self.time_base.elapsed_ms = self.elapsed_ms
        self.time_base.day = self.clock_day
        self.time_base.second = self.clock_second
        self.time_base.scan()
        self.tick_s = self.time_base.tick_s
        self.last_day = self.time_base.last_day
        self.last_second = self.time_base.last_second
        self.acknowledged = self.started and self.acknowledge and not self.was_acknowledging
        self.was_acknowledging = self.acknowledge
        self.busy = self.checksum != self.site.checksum or not self.started
        if self.checksum != self.site.checksum or self.checksum == 0:
            self._hand_on_settings()
        elif self.recalled:
            self.started = True
            self._read_operator()
            self._protect_pumps()
            self._control_tanks()
            self._drive_pumps()
        elif self.last_day == 0 and self.waited_ms < CLOCK_WAIT_MS:
            self.waited_ms += min(max(self.time_base.scan_ms, 10), 1000)
        else:
            self._start_up()

    def _hand_on_settings(self) -> None:
        """The first scan after a download."""
        self.checksum = self.site.checksum
        copy_into(self.pumps.settings, self.site.protection)
        if self.limits is not None:
            if self.limits.supply is not None and self.site.supply is not None:
                copy_into(self.limits.supply, self.site.supply)
            if self.limits.holidays is not None and self.site.holidays is not None:
                copy_into(self.limits.holidays, self.site.holidays)
        for number, tank in enumerate(self.tanks):
            tank.new_settings = True
            copy_into(tank.tank, self.site.tanks[number])
            copy_into(tank.states, self.site.states[number])
            if tank.floating_tanks is not None and self.site.floating is not None:
                copy_into(tank.floating_tanks, self.site.floating)
            tank.scan()

    def _start_up(self) -> None:
        """Check all retained data that makes an index, a time or a level. A NaN fails too."""
        self.recalled = True
        sound: BOOL = (
            0 <= self.recall.version <= MEMORY_FORMAT
            and 0 <= self.memory.uptime_s <= WRAP_S
            and 0 <= self.recall.last_day <= LAST_DAY
            and 0 <= self.recall.last_second < DAY_S
        )
        for pump in range(self.PUMPS):
            sound = 0 <= self.memory.starts[pump] <= WRAP_S and 0 <= self.memory.run_s[pump] <= WRAP_S and sound
            level = self.recall.last_level[self.TANK_OF[pump]]
            sound = abs(level) + abs(self.recall.last_reading[self.TANK_OF[pump]]) < -4 * NO_READING and sound

        self.off_hours = REAL(-1)
        if not sound:
            self.alarms |= signals.STATION_MEMORY_DROPPED
            self.memory.uptime_s = 0
            for stamp in range(len(self.memory.start_expires)):
                self.memory.start_expires[stamp] = 0
            for pump in range(self.PUMPS):
                self.memory.starts[pump] = 0
                self.memory.run_s[pump] = 0
        elif self.recall.version > 0:
            self.alarms |= signals.STATION_RESTARTED
            self.off_hours = REAL(0)
            days = self.last_day - self.recall.last_day
            if self.recall.last_day > 0 and 0 <= days <= 1:
                off_s = max(days * DAY_S + self.last_second - self.recall.last_second, 0)
                self.off_hours = REAL(off_s) / HOUR_S
                self._allow_for_outage(off_s)

    def _allow_for_outage(self, off_s: DINT) -> None:
        # While the power was off, the caps' windows moved on.
        self.memory.uptime_s = rem(self.memory.uptime_s + off_s, WRAP_S)
        if self.pumps.into_slot_s is not None and self.limits is not None:
            # The pumps stopped in the slot in which the power went.
            self.pumps.into_slot_s = off_s + rem(self.recall.last_second, self.limits.SLOT_S)

    def _read_operator(self) -> None:
        """An alarm stays until it is acknowledged and its cause has gone. An unknown mode means level triggers."""
        self.alarms = flag_if(not self.acknowledged, self.alarms) | flag_if(
            self.time_base.stalled, signals.STATION_SCAN_TIME
        )
        if self.was_shadow is not None:
            self.was_shadow = self.active_mode == signals.MODE_SHADOW
        self.active_mode = self.mode
        if self.mode == signals.MODE_DEFAULT:
            self.active_mode = self.site.mode
        elif not (signals.MODE_OFF <= self.mode <= signals.MODE_SHADOW):
            self.active_mode = signals.MODE_TRIGGERS
            self.alarms |= signals.STATION_BAD_MODE

    def _protect_pumps(self) -> None:
        """Which pumps may run, and which must."""
        copy_into(self.pumps.field, self.field)
        self.pumps.scan_ms = self.time_base.scan_ms
        self.pumps.tick_s = self.tick_s
        self.pumps.acknowledged = self.acknowledged
        if self.was_shadow is not None:
            self.pumps.driven = self.was_shadow or self.active_mode == signals.MODE_SHADOW
        self.pumps.scan()
        if self.limits is not None:
            self.limits.tick_s = self.tick_s
            self.limits.day = self.clock_day
            self.limits.second = self.clock_second
            self.limits.acknowledged = self.acknowledged
            self.limits.scan()
            if self.pumps.into_slot_s is not None:
                self.pumps.into_slot_s = self.limits.into_slot_s

    def _control_tanks(self) -> None:
        may_start = self.pumps.may_start
        for number, tank in enumerate(self.tanks):
            if tank.run_s is not None:
                for pump in range(len(tank.run_s)):
                    tank.run_s[pump] = self.memory.run_s[self.FIRST_PUMP[number] + pump]
            if tank.drawn is not None:
                tank.drawn = self._drawn_from(number)
            if tank.no_supply is not None:
                tank.no_supply = self._lacks_supply(number)
            if tank.max_power is not None:
                tank.max_power = self._spare_power(number, True)
            if tank.fair_power is not None:
                tank.fair_power = self._spare_power(number, False)
            tank.new_settings = False
            tank.last_level = self.recall.last_level[number]
            tank.last_reading = self.recall.last_reading[number]
            tank.off_hours = self.off_hours
            tank.scan_ms = self.time_base.scan_ms
            tank.tick_s = self.tick_s
            tank.mode = self.active_mode
            if self.was_shadow is not None:
                tank.taking_over = self.was_shadow and self.active_mode != signals.MODE_SHADOW
            tank.acknowledged = self.acknowledged
            copy_into(tank.request, self.requests[number])
            tank.reading = self.field.level[number]
            if tank.floating_readings is not None and self.field.floating_level is not None:
                copy_into(tank.floating_readings, self.field.floating_level)
            if tank.metered_flow is not None and self.field.metered_flow is not None:
                tank.metered_flow = self.field.metered_flow[number]
            if tank.high_float is not None and self.field.high_float is not None:
                tank.high_float = self.field.high_float[number]
            if tank.low_float is not None and self.field.low_float is not None:
                tank.low_float = self.field.low_float[number]
            tank.dry_run = self.field.dry_run[number]
            tank.running = self.pumps.running[number]
            tank.by_hand = self.pumps.by_hand[number]
            tank.in_auto = self.pumps.in_auto[number]
            tank.permissive = self.pumps.permissive[number]
            tank.min_run = self.pumps.min_run[number]
            if self.pumps.failed is not None and self.pumps.alarms is not None:
                tank.failed = self.pumps.failed[number]
                tank.pump_alarms = self.pumps.alarms[number]
            tank.lockout_s = self.pumps.lockout_s[number]
            tank.may_start = may_start if self.SEVERAL_TANKS else self.pumps.may_start
            tank.scan()

            if self.SEVERAL_TANKS:
                may_start = may_start and not tank.starting
            if tank.searching is not None:
                self.busy = self.busy or tank.searching
            self.pumps.command[number] = self.reports[number].command
            if self.pumps.low is not None:
                self.pumps.low[number] = self.reports[number].low
            if self.speeds is not None and tank.speed is not None:
                self.speeds[number] = tank.speed
            if self.inflows is not None:
                self.inflows[number] = self.reports[number].inflow
            if self.depleted is not None and tank.depleted is not None:
                self.busy = self.busy or tank.depleted != self.depleted[number]
                self.depleted[number] = tank.depleted
            if self.taken_power is not None and tank.taken_power is not None:
                self.taken_power[number] = tank.taken_power
            if self.claimed_power is not None and tank.claimed_power is not None:
                self.claimed_power[number] = tank.claimed_power

    def _drawn_from(self, tank: DINT) -> REAL:
        drawn = REAL(0)
        if self.inflows is not None:
            for other in range(len(self.SOURCE)):
                if self.SOURCE[other] == tank:
                    drawn += self.inflows[other]
        return drawn

    def _lacks_supply(self, tank: DINT) -> BOOL:
        lacking: BOOL = False
        if self.limits is not None and self.limits.rationed is not None:
            lacking = self.limits.rationed[tank]
        if self.depleted is not None and self.SOURCE[tank] >= 0:
            lacking = self.depleted[self.SOURCE[tank]] or lacking
        return lacking

    def _spare_power(self, tank: DINT, comes_first: BOOL) -> REAL:
        spare = REAL(0)
        if self.limits is not None and self.limits.cap is not None:
            spare = self.limits.cap
        if self.taken_power is not None and self.claimed_power is not None:
            # A tank that is not low makes way for those that are.
            for other in range(len(self.taken_power)):
                if other != tank:
                    theirs = self.taken_power[other] if comes_first else self.claimed_power[other]
                    spare -= theirs
        return spare

    def _drive_pumps(self) -> None:
        """The outputs."""
        for pump in range(self.PUMPS):
            tank = self.TANK_OF[pump]
            is_called = self.pumps.command[tank] & self.FLAG_OF[pump] != 0
            self.busy = self.busy or is_called != self.pump_command[pump]
            self.pump_command[pump] = is_called
            self.pump_speed[pump] = REAL(int(is_called))
            if self.speeds is not None:
                self.pump_speed[pump] *= self.speeds[tank]
            if self.pump_failed is not None and self.pumps.latched is not None:
                self.pump_failed[pump] = self.pumps.latched[tank] & self.FLAG_OF[pump] != 0
