"""The controller: the one block that an engineer calls."""

import copy
from collections.abc import Sequence
from typing import Final

from plcgen.control import signals
from plcgen.control.advisor.base import AdvisorBase
from plcgen.control.clock import DAY_S, HOUR_S, WEEK_HOURS
from plcgen.control.exchange import Report, flag_if
from plcgen.control.guard.guard import Guard
from plcgen.control.memory import (
    CHUNK_SIZE,
    MEMORY_FORMAT,
    PAGE_HOURS,
    BandSeal,
    Chunk,
    Memory,
    Page,
    Peaks,
    ScadaSettings,
    Today,
    Transfer,
)
from plcgen.control.operator import Operator
from plcgen.control.ports import ControllerPorts
from plcgen.control.settings import Settings, TankSettings
from plcgen.control.shadow import Shadow
from plcgen.plc import BOOL, DINT, REAL, WORD, Const, Retained, copy_into, div, rem

SETTINGS_SCANS: Final[DINT] = 50  # New settings are looked for once in so many scans.
HOLD_S: Final[DINT] = 600  # After shadow mode, the pumps stay as they are for this long.


def place_in_week(place: DINT, hours: DINT) -> DINT:
    """A place from which so many hours lie within a table of one week."""
    return min(max(place, 0), WEEK_HOURS - hours)


class Controller(ControllerPorts):
    """Pump scheduling for a station. Call it on every scan.

    It only wires the settings, the guard, the advisor and the retained data together. The guard drives the pumps.
    Arrays have one element a tank, or one a pump, in the order of the station file.
    """

    _is_specialised = True

    TANKS: Const[DINT]
    PUMPS: Const[DINT]
    FIRST_PUMP: Const[list[DINT]]  # Of each tank.

    retained: Retained[Memory]
    seal: Retained[BandSeal | None]
    peaks: Retained[Peaks | None]
    today: Retained[Today | None]

    settings: Settings
    operator: Operator
    guard: Guard
    advisor: AdvisorBase
    shadows: tuple[Shadow, ...]

    page: Page | None
    chunk: Chunk | None
    scada: ScadaSettings | None
    scans: DINT
    hand_over_s: DINT  # Left of the hand-over from shadow mode.
    imagining: BOOL | None  # The advisor is told of the imagined tanks.
    shadow_s: DINT | None  # Since those were last moved on.
    shadow_last: BOOL | None  # They have been since the advisor was called.
    reported: WORD  # Latched STATION flags for what the inputs report.

    def __init__(
        self, settings: Settings, guard: Guard, advisor: AdvisorBase, memory: Memory, shadows: Sequence[Shadow] = ()
    ) -> None:
        self.TANKS, self.PUMPS = len(guard.tanks), guard.PUMPS
        self.FIRST_PUMP = guard.FIRST_PUMP
        super().__init__(self.TANKS, self.PUMPS)
        self.floating_level = copy.copy(guard.field.floating_level)
        self.settings, self.guard, self.advisor, self.retained = settings, guard, advisor, memory
        self.seal, self.page, self.chunk, self.scada = advisor.seal, advisor.page, advisor.chunk, advisor.scada
        self.peaks, self.today = advisor.peaks, advisor.today
        self.next_start_s, self.predicted_level = copy.deepcopy((advisor.next_start_s, advisor.predicted_level))
        self.operator, self.shadows = Operator(guard.site.tanks[0], guard.requests[0]), tuple(shadows)
        self.shadow_s = self.imagining = self.shadow_last = None
        if shadows:
            self.shadow_s, self.imagining, self.shadow_last = 0, False, False
            self.would_run, self.shadow_level = [False] * self.PUMPS, [REAL(0)] * self.TANKS
            self.shadow_saving = REAL(0)

    def scan(self) -> None:
        if self.guard.site.checksum != self.settings.site.checksum:
            copy_into(self.guard.site, self.settings.site)
            copy_into(self.advisor.site, self.settings.site)
            copy_into(self.advisor.planning, self.settings.planning)
        else:
            self._call_guard()
            self._report_to_advisor()
            # Then one of these, so that their costs do not add up in the worst scan.
            self.scans = rem(self.scans + 1, SETTINGS_SCANS)
            if self.scans == 0 or not self.guard.started:
                self.settings.scan()
                self.busy = True
            elif self._is_shadows_turn():
                self._call_shadow()
            elif self._transfer_due():
                self._transfer()
            else:
                self._call_advisor()
            if self.guard.started:
                self._show_and_retain()

    def _call_guard(self) -> None:
        """The field to the guard, and the guard to the pumps."""
        for tank in range(self.TANKS):
            self.guard.field.level[tank] = self.level[tank]
            if self.guard.field.metered_flow is not None:
                self.guard.field.metered_flow[tank] = self.metered_flow[tank]
            if self.guard.field.high_float is not None:
                self.guard.field.high_float[tank] = self.high_float[tank]
            if self.guard.field.low_float is not None:
                self.guard.field.low_float[tank] = self.low_float[tank]
            self.guard.field.dry_run[tank] = self.dry_run[tank]
            self.guard.recall.last_level[tank] = self.retained.last_level[tank]
            self.guard.recall.last_reading[tank] = self.retained.last_reading[tank]
        if self.guard.field.floating_level is not None and self.floating_level is not None:
            copy_into(self.guard.field.floating_level, self.floating_level)
        for pump in range(self.PUMPS):
            self.guard.field.pump_mode[pump] = self.pump_mode[pump]
            if self.guard.field.pump_running is not None:
                self.guard.field.pump_running[pump] = self.pump_running[pump]
        self.guard.recall.version = self.retained.version
        self.guard.recall.last_day = self.retained.last_day
        self.guard.recall.last_second = self.retained.last_second
        for number, request in enumerate(self.guard.requests):
            self._request(number)
            self.operator.hand_over = self.hand_over_s > 0
            self.operator.running_state = self.guard.reports[number].running_state
            self._ask_operator(number, self.guard.site.tanks[number])
            copy_into(request, self.operator.request)
        self.guard.elapsed_ms = self.elapsed_ms
        self.guard.clock_day = self.clock_day
        self.guard.clock_second = self.clock_second
        self.guard.mode = self.mode
        self.guard.acknowledge = self.acknowledge
        self.guard.scan()
        self.busy = self.guard.busy
        self.active_mode = self.guard.active_mode
        for pump in range(self.PUMPS):
            self.pump_command[pump] = self.guard.pump_command[pump]
            self.pump_speed[pump] = self.guard.pump_speed[pump]
            if self.guard.pump_failed is not None:
                self.pump_failed[pump] = self.guard.pump_failed[pump]
            self.pump_hours[pump] = div(self.retained.pumps.run_s[pump], HOUR_S)
            self.pump_starts[pump] = self.retained.pumps.starts[pump]
        self.reported = flag_if(not self.guard.acknowledged, self.reported) | self._reported_inputs()
        is_shadow = self.active_mode == signals.MODE_SHADOW
        self.hand_over_s = HOLD_S if is_shadow else max(self.hand_over_s - self.guard.tick_s, 0)

    def _ask_operator(self, number: DINT, tank: TankSettings) -> None:
        copy_into(self.operator.tank, tank)
        self.operator.low = self.min_level_setpoint[number]
        self.operator.high = self.max_level_setpoint[number]
        self.operator.scan()
        self.reported |= flag_if(self.operator.refused, signals.STATION_SETPOINT_REFUSED)

    def _request(self, number: DINT) -> None:
        copy_into(self.operator.advised, self.advisor.requests[number])

    def _reported_inputs(self) -> WORD:
        return flag_if(self.memory_dropped, signals.STATION_MEMORY_DROPPED) | flag_if(
            self.update_incomplete, signals.STATION_UPDATE_INCOMPLETE
        )

    def _report_to_advisor(self) -> None:
        """The guard to the advisor, which is not called on every scan. In shadow mode it sees imagined tanks."""
        is_due: BOOL = self.guard.tick_s > 0 or self.advisor.tick_s == 0
        if self.shadow_s is not None and self.imagining is not None:
            if self.active_mode == signals.MODE_SHADOW:
                self.shadow_s = min(self.shadow_s + self.guard.tick_s, HOUR_S)
                is_due = is_due and not self.imagining
            else:
                # The advisor's alarms were of the imagined tanks.
                self.advisor.acknowledged = self.advisor.acknowledged or self.imagining
                self.imagining = False
                self.shadow_s = 0
        if is_due:
            for number, report in enumerate(self.advisor.reports):
                copy_into(report, self.guard.reports[number])
                report.sound = report.sound and self.hand_over_s == 0
        if self.guard.started:
            self.advisor.tick_s = min(self.advisor.tick_s + self.guard.tick_s, DAY_S)
        self.advisor.acknowledged = self.advisor.acknowledged or self.guard.acknowledged

    def _is_shadows_turn(self) -> BOOL:
        return self.shadow_s is not None and self.shadow_s > 0 and not self.shadow_last

    def _call_shadow(self) -> None:
        """The real tanks to the imagined ones, and those to the advisor and the outputs."""
        if self.shadow_s is None or self.shadow_saving is None or self.would_run is None or self.shadow_level is None:
            return
        self.shadow_saving = REAL(0)
        for number, shadow in enumerate(self.shadows):
            copy_into(shadow.tank, self.guard.site.tanks[number])
            copy_into(shadow.states, self.guard.site.states[number])
            copy_into(shadow.actual, self.guard.reports[number])
            copy_into(shadow.request, self.advisor.requests[number])
            shadow.restart = not self.imagining
            shadow.tick_s = self.shadow_s
            shadow.price = self.price
            shadow.scan()
            copy_into(self.advisor.reports[number], shadow.report)
            self.shadow_level[number] = shadow.report.level
            self.shadow_saving += shadow.saving
            for pump in range(len(shadow.would_run)):
                self.would_run[self.FIRST_PUMP[number] + pump] = shadow.would_run[pump]
        self.imagining = True
        self.shadow_last = True
        self.shadow_s = 0
        self.busy = True

    def _call_advisor(self) -> None:
        """SCADA and the retained data to the advisor, and back. Its requests reach the guard in the next scan."""
        if self.scada is not None and self.advisor.header is not None:
            self.scada.has_tariff = self.retained.has_tariff
            for tank in range(self.TANKS):
                self.scada.min_level[tank] = self.retained.min_level[tank]
                self.scada.max_level[tank] = self.retained.max_level[tank]
            self.advisor.header.sequence = self.feed_sequence
            self.advisor.header.kind = self.feed_kind
            self.advisor.header.tank = self.feed_zone
            self.advisor.header.day = self.feed_day
            self.advisor.header.hour = self.feed_hour
            self.advisor.header.count = self.feed_count
            self.advisor.header.check = self.feed_check
        self.advisor.version = self.retained.version
        self.advisor.clock_day = self.clock_day
        self.advisor.clock_second = self.clock_second
        self.advisor.mode = self.active_mode
        self.advisor.scan()
        if self.shadow_last is not None:
            self.shadow_last = False
        self.advisor.tick_s = 0
        self.advisor.acknowledged = False
        for tank in range(self.TANKS):
            self.demand[tank] = self.advisor.demand[tank]
            self.forecast[tank] = self.advisor.forecast[tank]
            self.plan_feasible[tank] = self.advisor.feasible[tank]
            if self.next_start_s is not None and self.advisor.next_start_s is not None:
                self.next_start_s[tank] = self.advisor.next_start_s[tank]
            if self.predicted_level is not None and self.advisor.predicted_level is not None:
                self.predicted_level[tank] = self.advisor.predicted_level[tank]
            if self.scada is not None:
                self.retained.min_level[tank] = self.scada.min_level[tank]
                self.retained.max_level[tank] = self.scada.max_level[tank]
        if self.scada is not None and self.advisor.answered is not None and self.advisor.result is not None:
            self.retained.has_tariff = self.scada.has_tariff
            self.feed_answered = self.advisor.answered
            self.feed_result = self.advisor.result
        self.price = self.advisor.price
        self.energy_kwh = self.retained.energy.whole
        self.cost = self.retained.cost.whole
        self.busy = self.busy or self.advisor.busy or self._transfer_due()
        if self.advisor.checked:
            self.retained.version = MEMORY_FORMAT

    def _transfer_due(self) -> BOOL:
        return self.page is not None and self.page.transfer != Transfer.NONE

    def _transfer(self) -> None:
        """The part of a large table that the advisor asks for."""
        if self.page is None or self.chunk is None:
            return
        place = min(max(self.page.demand_at, 0), len(self.retained.demand) - len(self.page.demand))
        if self.page.transfer == Transfer.READ:
            for i in range(len(self.page.demand)):
                self.page.demand[i] = self.retained.demand[place + i]
            if self.page.tariff is not None and self.page.tariff_at is not None:
                place = place_in_week(self.page.tariff_at, PAGE_HOURS)
                for i in range(PAGE_HOURS):
                    self.page.tariff[i] = self.retained.tariff[place + i]
            self._read_prices()
        elif self.page.transfer == Transfer.WRITE:
            for i in range(len(self.page.demand)):
                self.retained.demand[place + i] = self.page.demand[i]
            if self.retained.prices is not None and self.page.prices is not None and self.page.prices_at is not None:
                place = place_in_week(self.page.prices_at, PAGE_HOURS)
                for i in range(PAGE_HOURS):
                    self.retained.prices[place + i] = self.page.prices[i]
        elif self.page.transfer == Transfer.SHOW:
            place = min(max(self.chunk.first, 0), len(self.plan_flow) - CHUNK_SIZE)
            for i in range(CHUNK_SIZE):
                self.plan_flow[place + i] = self.chunk.values[i]
        elif self.scada is not None:
            place = place_in_week(self.chunk.first, CHUNK_SIZE)
            for i in range(CHUNK_SIZE):
                if self.page.transfer == Transfer.FETCH:
                    self.chunk.values[i] = self.feed_values[place + i]
                else:
                    self.retained.tariff[place + i] = self.chunk.values[i]
        self.page.transfer = Transfer.NONE
        self.busy = True

    def _read_prices(self) -> None:
        if self.page is None:
            return
        if self.retained.prices is not None and self.page.prices is not None and self.page.day_before is not None:
            if self.page.prices_at is not None and self.page.day_before_at is not None:
                place = place_in_week(self.page.prices_at, PAGE_HOURS)
                day_before_at = place_in_week(self.page.day_before_at, PAGE_HOURS)
                for i in range(PAGE_HOURS):
                    self.page.prices[i] = self.retained.prices[place + i]
                    self.page.day_before[i] = self.retained.prices[day_before_at + i]

    def _show_tank(self, number: DINT, report: Report) -> None:
        self.level_used[number] = report.level
        self.min_level[number] = report.min_level
        self.max_level[number] = report.max_level
        self.hours_in_store[number] = report.hours_in_store

    def _show_and_retain(self) -> None:
        """The other outputs, and the rest of what must survive a power cut."""
        is_real = self.active_mode != signals.MODE_SHADOW
        for number, report in enumerate(self.guard.reports):
            self.status[number] = report.status
            self._show_tank(number, report)
            if self.advisor is None:
                self.alarms[number] = report.alarms
            else:
                self.alarms[number] = report.alarms | flag_if(is_real, self.advisor.alarms[number])
            self.retained.last_level[number] = report.level
            self.retained.last_reading[number] = report.moved_at
        if self.advisor is None:
            self.station_alarms = self.guard.alarms | self.reported
        else:
            self.station_alarms = self.guard.alarms | self.reported | self.advisor.station_alarms
        self.retained.last_day = self.guard.last_day
        self.retained.last_second = self.guard.last_second
