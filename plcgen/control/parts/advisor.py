"""The advisor alone."""

from collections.abc import Sequence

from plcgen.control import signals
from plcgen.control.advisor.base import AdvisorBase
from plcgen.control.clock import DAY_S
from plcgen.control.controller import SETTINGS_SCANS, Controller
from plcgen.control.exchange import flag_if
from plcgen.control.guard.guard import Guard
from plcgen.control.guard.timer import Timer
from plcgen.control.memory import Memory
from plcgen.control.parts.observer import Observer
from plcgen.control.settings import Settings
from plcgen.plc import BOOL, DINT, REAL, WORD, Const, Output, copy_into, rem

_OF_THE_GUARD = (
    *("mode", "high_float", "low_float", "dry_run", "pump_command", "pump_speed", "pump_failed", "pump_hours"),
    *("pump_starts", "status", "guard", "hand_over_s"),
)


class PumpAdvice(Controller):
    """Advice for pump logic that stays as it is. Call it on every scan. It commands nothing.

    While `levels_valid` is TRUE, start each pump at or below its `start_level`, and stop it at or above its
    `stop_level`. Arrays have one element a tank, or one a pump, in the order of the station file.
    """

    SOURCE: Const[list[DINT]]  # The tank that each draws from, or -1.

    levels_valid: Output[list[BOOL]]  # For each tank: there is a plan. Otherwise use the pumps' own levels.
    start_level: Output[list[REAL]]  # Of each pump, m.
    stop_level: Output[list[REAL]]  # Of each pump, m.
    pump_request: Output[list[BOOL]]  # The plan wants this pump now.
    request_state: Output[list[DINT]]  # For each tank, those pumps as a row of its states table.

    time_base: Timer
    observers: tuple[Observer, ...]

    acknowledged: BOOL  # For one scan.
    was_acknowledging: BOOL

    def __init__(
        self, settings: Settings, like: Guard, observers: Sequence[Observer], advisor: AdvisorBase, memory: Memory
    ) -> None:
        """It has no guard, and takes only its sizes from `like`."""
        super().__init__(settings, like, advisor, memory)
        self.SOURCE = like.SOURCE
        self.time_base, self.observers, self.active_mode = Timer(), tuple(observers), signals.MODE_OPTIMISED
        self.levels_valid, self.request_state = [False] * self.TANKS, [0] * self.TANKS
        self.start_level, self.stop_level = [REAL(0)] * self.PUMPS, [REAL(0)] * self.PUMPS
        self.pump_request = [False] * self.PUMPS
        vars(self).update(dict.fromkeys(_OF_THE_GUARD))

    def scan(self) -> None:
        self.busy = True
        self.scans = rem(self.scans + 1, SETTINGS_SCANS)
        if self.advisor.site.checksum != self.settings.site.checksum:
            self._hand_on_settings()
        elif self.settings.site.checksum == 0:
            self.settings.scan()
        else:
            self._keep_time()
            self._observe()
            if self.scans == 0:
                self.settings.scan()
            elif self._transfer_due():
                self._transfer()
            else:
                self._call_advisor()
            self.station_alarms = self.advisor.station_alarms | self.reported

    def _hand_on_settings(self) -> None:
        copy_into(self.advisor.site, self.settings.site)
        copy_into(self.advisor.planning, self.settings.planning)
        for number, observer in enumerate(self.observers):
            observer.new_settings = True
            copy_into(observer.tank, self.settings.site.tanks[number])
            copy_into(observer.states, self.settings.site.states[number])
            observer.scan()

    def _keep_time(self) -> None:
        self.time_base.elapsed_ms = self.elapsed_ms
        self.time_base.day = self.clock_day
        self.time_base.second = self.clock_second
        self.time_base.scan()
        self.acknowledged = self.acknowledge and not self.was_acknowledging
        self.was_acknowledging = self.acknowledge
        self.reported = flag_if(not self.acknowledged, self.reported) | self._reported_inputs()
        self.reported |= flag_if(self.time_base.stalled, signals.STATION_SCAN_TIME)
        self.advisor.tick_s = min(self.advisor.tick_s + self.time_base.tick_s, DAY_S)
        self.advisor.acknowledged = self.advisor.acknowledged or self.acknowledged

    def _observe(self) -> None:
        """The field to the advisor, and its last requests to the outputs."""
        self.busy = self.scans == 0
        for number, observer in enumerate(self.observers):
            running: WORD = 0
            in_auto: WORD = 0
            for pump in range(len(observer.PUMP_FLAG)):
                running |= flag_if(self.pump_running[self.FIRST_PUMP[number] + pump], observer.PUMP_FLAG[pump])
                is_auto = self.pump_mode[self.FIRST_PUMP[number] + pump] == signals.PUMP_AUTO
                in_auto |= flag_if(is_auto, observer.PUMP_FLAG[pump])
            if observer.drawn is not None:
                observer.drawn = self._drawn_from(number)
            if observer.metered_flow is not None:
                observer.metered_flow = self.metered_flow[number]
            self._request(number)
            self._ask_operator(number, self.settings.site.tanks[number])
            observer.new_settings = False
            observer.tick_s = self.time_base.tick_s
            observer.acknowledged = self.acknowledged
            copy_into(observer.request, self.operator.request)
            observer.reading = self.level[number]
            observer.running = running
            observer.in_auto = in_auto
            observer.scan()

            if self.time_base.tick_s > 0 or self.advisor.tick_s == 0:
                copy_into(self.advisor.reports[number], observer.report)
            self._show_tank(number, observer.report)
            self.alarms[number] = observer.report.alarms | self.advisor.alarms[number]
            self.levels_valid[number] = observer.valid
            self.request_state[number] = observer.state
            for pump in range(len(observer.PUMP_FLAG)):
                self.start_level[self.FIRST_PUMP[number] + pump] = observer.start_level[pump]
                self.stop_level[self.FIRST_PUMP[number] + pump] = observer.stop_level[pump]
                self.pump_request[self.FIRST_PUMP[number] + pump] = observer.wanted & observer.PUMP_FLAG[pump] != 0

    def _drawn_from(self, tank: DINT) -> REAL:
        drawn = REAL(0)
        for other, observer in enumerate(self.observers):
            if self.SOURCE[other] == tank:
                drawn += observer.report.inflow
        return drawn
