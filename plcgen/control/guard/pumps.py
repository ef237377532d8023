"""Pump protection."""

import copy
from collections.abc import Sequence
from typing import Final

from plcgen.control.exchange import Field, flag_if
from plcgen.control.memory import PumpMemory
from plcgen.control.settings import Protection
from plcgen.control.signals import ALARM_PUMP_FAILED, ALARM_PUMP_UNCALLED, PUMP_AUTO, PUMP_HAND
from plcgen.plc import BOOL, DINT, WORD, Block, Const, InOut, Input, Output, div, rem

LONG_AGO_MS: Final[DINT] = 1_000_000_000  # Timers stop here.
WRAP_S: Final[DINT] = 2_000_000_000  # Counters end or start again here, after 63 years.
FIRST_RETRY_S: Final[DINT] = 900  # Until a failed pump is tried again. The wait doubles,
LONGEST_RETRY_S: Final[DINT] = 14_400  # up to this, unless its tank is low.


def seconds_to_wait(expires: DINT, now: DINT, window_s: DINT) -> DINT:
    """Until a stamp has passed. One that lies further ahead than its window is damaged, or from before a wrap."""
    wait_s = max(expires, 0) - now
    return wait_s + 1 if expires > 0 and 0 <= wait_s <= window_s else 0


class Pumps(Block):
    """Each pump's run permissive and minimum run, from its selector, run feedback, timers and counts.

    A WORD holds one tank's pumps, a flag a pump. After a restart every pump rests first.
    """

    _watched = ("capped",)  # By the proof.

    PUMPS: Const[DINT]
    TANKS: Const[DINT]
    TANK_OF: Const[list[DINT]]  # Of each pump.
    FLAG_OF: Const[list[WORD]]  # Of each pump.
    MAX_STARTS: Const[DINT]  # Of each pump, in any window.
    SWITCH_RING: Const[DINT]  # One less than the cap on switches: a start must leave room for its stop.

    settings: Input[Protection]
    field: Input[Field]
    scan_ms: Input[DINT]
    tick_s: Input[DINT]
    acknowledged: Input[BOOL]  # Frees failed pumps.
    driven: Input[BOOL | None]  # By other logic: a pump that runs is on, whatever its command.
    into_slot_s: Input[DINT | None]  # At the last scan. The cap on switches counts whole slots.
    command: Input[list[WORD]]  # Of the last scan.
    low: Input[list[BOOL] | None]  # Of each tank.
    memory: InOut[PumpMemory]

    running: Output[list[WORD]]  # For whatever reason.
    by_hand: Output[list[WORD]]  # Running in hand.
    in_auto: Output[list[WORD]]
    permissive: Output[list[WORD]]  # In auto, and running or free to start.
    capped: Output[list[WORD]]  # In auto, with no start left under the caps.
    min_run: Output[list[WORD]]  # In auto, and within their minimum run.
    failed: Output[list[WORD] | None] = None  # Gave no run feedback, and await their next try.
    latched: Output[list[WORD] | None] = None  # Have failed since the last acknowledgement.
    alarms: Output[list[WORD] | None] = None  # ALARM flags.
    lockout_s: Output[list[DINT]]  # If all stopped now, how long until a pump could start.
    may_start: Output[BOOL]  # The last start has been answered, and was long enough ago.

    steady_ms: list[DINT]  # Since each pump last started or stopped.
    since_start_ms: DINT  # Of any pump.
    discrepancy_ms: list[DINT] | None = None  # For how long its run feedback has differed from its command.
    retry_s: list[DINT] | None = None  # Until its next try.
    last_retry_s: list[DINT] | None = None  # The whole of that wait.
    unanswered: list[BOOL] | None = None  # Only failed pumps are called, and all waits stand still.

    def __init__(self, pumps_by_tank: Sequence[int], settings: Protection, field: Field, memory: PumpMemory) -> None:
        tanks, pumps = len(pumps_by_tank), sum(pumps_by_tank)
        self.PUMPS = pumps
        self.TANKS = tanks
        self.TANK_OF = [tank for tank, count in enumerate(pumps_by_tank) for _ in range(count)]
        self.FLAG_OF = [1 << bit for count in pumps_by_tank for bit in range(count)]
        self.MAX_STARTS = len(memory.start_expires) // pumps
        self.SWITCH_RING = len(memory.switch_expires or ()) // pumps
        self.settings, self.field, self.memory = copy.deepcopy(settings), copy.deepcopy(field), memory
        self.into_slot_s = 0 if memory.switch_expires else None
        self.driven = False if field.pump_running else None
        self.low = [False] * tanks if field.pump_running else None
        self.command, self.running, self.by_hand, self.in_auto = ([0] * tanks for _ in range(4))
        self.permissive, self.capped, self.min_run, self.lockout_s = ([0] * tanks for _ in range(4))
        self.steady_ms = [0] * pumps
        if field.pump_running:
            self.failed, self.latched, self.alarms = ([0] * tanks for _ in range(3))
            self.unanswered = [False] * tanks
            self.discrepancy_ms, self.retry_s, self.last_retry_s = ([0] * pumps for _ in range(3))

    def scan(self) -> None:
        self.may_start = True
        for tank in range(self.TANKS):
            if self.failed is not None and self.unanswered is not None:
                self.unanswered[tank] = self.command[tank] & self.failed[tank] != 0 and self.running[tank] == 0
            self.running[tank] = 0
            self.by_hand[tank] = 0
            self.in_auto[tank] = 0
            self.permissive[tank] = 0
            self.capped[tank] = 0
            self.min_run[tank] = 0
            self.lockout_s[tank] = WRAP_S
            if self.failed is not None and self.alarms is not None and self.latched is not None:
                self.failed[tank] = 0
                self.alarms[tank] = 0
                self.latched[tank] = flag_if(not self.acknowledged, self.latched[tank])

        uptime_s = rem(self.memory.uptime_s + self.tick_s, WRAP_S)
        for pump in range(self.PUMPS):
            tank = self.TANK_OF[pump]
            flag = self.FLAG_OF[pump]
            is_auto = self.field.pump_mode[pump] == PUMP_AUTO
            commanded = self.command[tank] & flag != 0
            if self.field.pump_running is not None:
                runs: BOOL = self.field.pump_running[pump]
            else:
                runs = (commanded and is_auto) or self.field.pump_mode[pump] == PUMP_HAND
            in_hand = self.field.pump_mode[pump] == PUMP_HAND and runs
            if runs:
                self.running[tank] |= flag
                self.by_hand[tank] |= flag_if(in_hand, flag)
                self.memory.run_s[pump] = min(self.memory.run_s[pump] + self.tick_s, WRAP_S)

            is_on = commanded or in_hand or (self.driven is not None and self.driven and runs)
            if is_on != self.memory.is_on[pump]:
                self._record_switch(pump, is_on)
            self.steady_ms[pump] = min(self.steady_ms[pump] + self.scan_ms, LONG_AGO_MS)
            if self.field.pump_running is not None:
                self._watch_feedback(pump, tank, flag, is_on, runs)
            if is_auto:
                self._permit(pump, tank, flag, is_on, uptime_s)

        self.memory.uptime_s = uptime_s
        self.since_start_ms = min(self.since_start_ms + self.scan_ms, LONG_AGO_MS)
        self.may_start = self.since_start_ms >= 1000 * self.settings.stagger_s and self.may_start

    def _record_switch(self, pump: DINT, is_on: BOOL) -> None:
        """It started or stopped in the last scan. A start's stamp replaces the oldest in the ring."""
        self.memory.is_on[pump] = is_on
        self.steady_ms[pump] = 0
        if is_on:
            self.since_start_ms = 0
            self.memory.start_expires[self._oldest_start(pump)] = self.memory.uptime_s + self.settings.start_window_s
            self.memory.starts[pump] = rem(self.memory.starts[pump] + 1, WRAP_S)
        if self.memory.switch_expires is not None and self.settings.switch_window_s is not None:
            if self.into_slot_s is not None:
                expires = self.memory.uptime_s + self.settings.switch_window_s - self.into_slot_s
                self.memory.switch_expires[self._switch_place(pump, int(not is_on))] = expires

    def _oldest_start(self, pump: DINT) -> DINT:
        return pump * self.MAX_STARTS + rem(self.memory.starts[pump], self.MAX_STARTS)

    def _switch_place(self, pump: DINT, after_start: DINT) -> DINT:
        switches = 2 * rem(self.memory.starts[pump], self.SWITCH_RING) + after_start
        return pump * self.SWITCH_RING + rem(switches, self.SWITCH_RING)

    def _watch_feedback(self, pump: DINT, tank: DINT, flag: WORD, is_on: BOOL, runs: BOOL) -> None:
        """A pump that does not answer its command has failed. Until it answers or fails, no other starts."""
        if self.discrepancy_ms is None or self.retry_s is None or self.last_retry_s is None or self.low is None:
            return
        if self.failed is None or self.latched is None or self.alarms is None or self.settings.feedback_s is None:
            return
        if self.unanswered is not None and not self.unanswered[tank]:
            self.retry_s[pump] = max(self.retry_s[pump] - self.tick_s, 0)
        if self.acknowledged or runs:
            self.retry_s[pump] = 0
            self.last_retry_s[pump] = 0
        elif self.low[tank]:
            self.retry_s[pump] = min(self.retry_s[pump], FIRST_RETRY_S)

        if is_on == runs:
            self.discrepancy_ms[pump] = 0
        else:
            self.discrepancy_ms[pump] = min(self.discrepancy_ms[pump] + self.scan_ms, self.steady_ms[pump])
            if self.discrepancy_ms[pump] < 1000 * self.settings.feedback_s:
                self.may_start = self.may_start and runs
            elif runs:
                self.alarms[tank] |= ALARM_PUMP_UNCALLED
            elif self.retry_s[pump] == 0:
                self.last_retry_s[pump] = min(max(2 * self.last_retry_s[pump], FIRST_RETRY_S), LONGEST_RETRY_S)
                if self.memory.switch_expires is not None:
                    self.last_retry_s[pump] = LONGEST_RETRY_S  # Its few starts are kept for a low tank.
                self.retry_s[pump] = self.last_retry_s[pump]
                self.latched[tank] |= flag
                self.alarms[tank] |= ALARM_PUMP_FAILED
        if self.retry_s[pump] > 0:
            self.failed[tank] |= flag

    def _permit(self, pump: DINT, tank: DINT, flag: WORD, is_on: BOOL, uptime_s: DINT) -> None:
        """Apply the caps, then the minimum run and rest."""
        expires = self.memory.start_expires[self._oldest_start(pump)]
        wait_s = seconds_to_wait(expires, uptime_s, self.settings.start_window_s)
        if self.memory.switch_expires is not None and self.settings.switch_window_s is not None:
            expires = self.memory.switch_expires[self._switch_place(pump, 2)]
            wait_s = max(wait_s, seconds_to_wait(expires, uptime_s, self.settings.switch_window_s))

        rested_ms = self.steady_ms[pump]
        if is_on:
            rested_ms = 0
            self.min_run[tank] |= flag_if(self.steady_ms[pump] < 1000 * self.settings.min_run_s, flag)
        wait_ms = max(1000 * wait_s, 1000 * self.settings.min_rest_s - rested_ms)
        self.in_auto[tank] |= flag
        self.capped[tank] |= flag_if(wait_s > 0, flag)
        self.permissive[tank] |= flag_if(is_on or wait_ms <= 0, flag)
        self.lockout_s[tank] = min(self.lockout_s[tank], div(wait_ms, 1000))
