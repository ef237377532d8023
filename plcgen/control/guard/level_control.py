"""What one tank's level calls for."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.clock import HOUR_S
from plcgen.control.exchange import Report, Request, flag_if
from plcgen.control.guard.floating import LAG
from plcgen.control.guard.states import Features
from plcgen.control.memory import NO_READING
from plcgen.control.settings import TankSettings
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, InOut, Input, Output, Struct

NARROWEST_BAND: Final[REAL] = REAL(0.05)  # Of the tank's height.
INSET: Final[REAL] = REAL(0.005)  # Of the band: pumps stop and start this far inside it.
TOLERANCE: Final[REAL] = REAL(0.01)  # Of the band: further outside it is an alarm.
REOPEN: Final[REAL] = REAL(0.02)  # Of the band: how far a full tank falls before pumps may run again.
RECOVERY: Final[REAL] = REAL(0.05)  # Of the band: how far the low-level override lifts the level.
POOLED_SWING: Final[REAL] = REAL(0.12)  # In place of both for tanks that float together, whose levels even out.
DEADBAND: Final[REAL] = REAL(0.003)  # Of the band: a further fall by this much calls for more flow.
BLIND_GAP: Final[REAL] = REAL(0.35)  # Of the band: without a level, the estimate stays this far inside it,
UNSEEN_GAP: Final[REAL] = REAL(0.46)  # and this far if there has never been one.
FLOAT_HOLD_S: Final[DINT] = 300  # A float acts for this long after it has cleared.
DRY_RUN_HOLD_S: Final[DINT] = 60  # The dry-run input acts for this long after it has cleared.


def is_allowed_band(low: REAL, high: REAL, lowest: REAL, highest: REAL, height: REAL) -> BOOL:
    """Whether a band lies within the station's limits, and is wide enough. One with a NaN does not."""
    return lowest <= low and high <= highest and high - low >= NARROWEST_BAND * height


def pressed(level: REAL, low: REAL, high: REAL, raised: REAL, lowered: REAL) -> REAL:
    """A trigger's level, moved into a part of the band. One below the band stays, as do all if a share is wild."""
    if level >= low and raised >= 0 and lowered >= 0 and raised + lowered < 1:
        return low + raised * (high - low) + (min(level, high) - low) * (1 - raised - lowered)
    return level


class Call(Struct):
    """What is wanted of one tank's pumps."""

    stop: BOOL  # At once, whatever the minimum run.
    state: DINT  # The plan's, not yet checked.
    pumps: WORD  # Those of the level triggers.
    least_flow: REAL  # Whatever those two say, m3/h.
    everything: BOOL  # The level is still falling below the band, or there is a burst.


class LevelControl(Block):
    """Holds one tank in its band. It needs no plan and no clock, and lets a plan choose only within the band."""

    PUMP_FLAG: Const[list[WORD]]
    ALL_PUMPS: Const[WORD]
    EXPECTS_PLAN: Const[BOOL]
    REOPENS_AT: Const[REAL]  # Of the band, below its top.
    RECOVERS_AT: Const[REAL]  # Of the band, above its bottom.
    RUNS_BLIND: Const[BOOL]  # What happens without a usable level, if the estimate is not followed.
    STOPS_BLIND: Const[BOOL]

    tank: Input[TankSettings]
    request: Input[Request]
    mode: Input[DINT]  # A MODE code.
    tick_s: Input[DINT]
    reading: Input[REAL]  # Of the transmitter, m.
    lowest: Input[REAL | None]  # Of the tanks that float together, on this one's scale, m.
    highest: Input[REAL | None]  # m.
    live: Input[BOOL]  # It is neither lost nor frozen.
    empty: Input[BOOL]  # It is believed, and below the band.
    noise: Input[REAL]  # m.
    head: Input[REAL]  # How much too high it reads while pumps run, m.
    high_float: Input[BOOL | None]  # The water is above it.
    low_float: Input[BOOL | None]  # The water is below it.
    dry_run: Input[BOOL]
    no_supply: Input[BOOL | None]  # Rationed hours, or a low source tank.
    lockout_s: Input[DINT]  # If all pumps stopped now, how long until one could start.
    report: InOut[Report]

    call: Output[Call]
    depleted: Output[BOOL | None]  # No other tank may draw on this one.

    on_triggers: BOOL  # The level triggers were in charge in the last scan.
    override_flow: REAL  # m3/h.
    raised_at: REAL  # The level when that was last raised, m.
    deep: BOOL  # It has gone on falling.
    high_float_s: DINT | None  # Left of its hold.
    low_float_s: DINT | None  # Left of its hold.
    dry_run_s: DINT  # Left of its hold.

    def __init__(self, tank: TankSettings, report: Report, features: Features) -> None:
        self.PUMP_FLAG = [1 << bit for bit in range(features.pumps)]
        self.ALL_PUMPS = sum(self.PUMP_FLAG)
        self.EXPECTS_PLAN = features.plans
        swings = features.floating and features.plans  # Level triggers have a deadband of their own.
        self.REOPENS_AT, self.RECOVERS_AT = (POOLED_SWING, POOLED_SWING) if swings else (REOPEN, RECOVERY)
        self.lowest = self.highest = REAL(0) if features.floating else None
        self.RUNS_BLIND = features.on_level_loss == "run"
        self.STOPS_BLIND = features.on_level_loss == "stop"
        self.tank, self.report, self.call = copy.deepcopy(tank), report, Call()
        self.request = Request(setpoints=features.setpoints)
        if not features.high_float:
            self.high_float = self.high_float_s = None
        if not features.low_float:
            self.low_float = self.low_float_s = None
        if not features.rationed and features.source is None:
            self.no_supply = None
        if not features.is_source:
            self.depleted = None

    def scan(self) -> None:
        self._take_band()
        band = self.report.max_level - self.report.min_level
        margin = self.noise + self.noise
        bottom = self.report.min_level + INSET * band + margin
        self._watch_top(band, margin)
        self._follow_plan_or_triggers(band, bottom)
        self._override(band, margin, bottom)
        self._interlock()
        if self.depleted is not None:
            self._watch_source(band, margin, bottom)
        self.report.alarms |= flag_if(self.dry_run, signals.ALARM_DRY_RUN)
        if self.mode != signals.MODE_SHADOW:
            self._watch_band(band)

    def _watch_band(self, band: REAL) -> None:
        if self.lowest is not None and self.highest is not None:
            outside = (LAG + TOLERANCE) * band
            self.report.alarms |= flag_if(self.lowest < self.report.min_level - outside, signals.ALARM_LOW_LEVEL)
            self.report.alarms |= flag_if(self.highest > self.report.max_level + outside, signals.ALARM_HIGH_LEVEL)
        slack = TOLERANCE * band
        self.report.alarms |= flag_if(self.report.level < self.report.min_level - slack, signals.ALARM_LOW_LEVEL)
        self.report.alarms |= flag_if(self.report.level > self.report.max_level + slack, signals.ALARM_HIGH_LEVEL)

    def _take_band(self) -> None:
        """Another band is taken only within the station's limits."""
        if is_allowed_band(
            self.request.min_level,
            self.request.max_level,
            self.tank.lowest_level,
            self.tank.highest_level,
            self.tank.height,
        ):
            self.report.min_level = self.request.min_level
            self.report.max_level = self.request.max_level
        else:
            self.report.min_level = self.tank.min_level
            self.report.max_level = self.tank.max_level

    def _watch_top(self, band: REAL, margin: REAL) -> None:
        """Noise narrows the band. The raw reading counts too, so that neither filter nor doubt delays a stop."""
        self.report.top = self.report.max_level - INSET * band - self.head
        highest = self.report.level + margin
        if self.highest is not None and self.lowest is not None:
            if not self.report.low and self.lowest > self.report.min_level + INSET * band + margin:
                # Supply comes first: another tank's top stops the pumps only while none is low.
                highest = self.highest + margin
        at_top: BOOL = highest >= self.report.top or (
            self.report.full and highest + margin >= self.report.top - self.REOPENS_AT * band
        )
        reads_full = self.live and self.reading >= self.report.max_level
        if self.RUNS_BLIND:
            at_top = at_top and self.report.usable
        self.report.full = not self.empty and ((at_top and self.report.level > self.report.min_level) or reads_full)

    def _follow_plan_or_triggers(self, band: REAL, bottom: REAL) -> None:
        """The level triggers take over the pumps that run, so that a change of mode is bumpless."""
        planned = self.mode == signals.MODE_OPTIMISED and self.request.valid and self.report.available != 0
        if not self.on_triggers:
            self.call.pumps = self.report.command
        self.on_triggers = self.report.usable and not planned
        self.call.state = 0
        if self.on_triggers:
            self._follow_triggers(band, bottom)
        elif self.report.usable:
            self.call.pumps = 0
            self.call.state = self.request.state
            if self.request.state <= 0:
                self.report.status = signals.STATUS_WAITING
            else:
                self.report.status = signals.STATUS_EARLY if self.request.early else signals.STATUS_PLANNED
        else:
            self.call.pumps = 0
            self.report.status = signals.STATUS_NO_LEVEL

    def _follow_triggers(self, band: REAL, bottom: REAL) -> None:
        # Each pump's own on and off levels, kept inside the band.
        for pump in range(len(self.PUMP_FLAG)):
            off_level = self.tank.off_level[pump]
            on_level = self.tank.on_level[pump]
            if self.request.raised is not None and self.request.lowered is not None:
                if self.mode == signals.MODE_OPTIMISED and self.request.raised + self.request.lowered > 0:
                    low = self.report.min_level
                    high = self.report.max_level
                    off_level = pressed(off_level, low, high, self.request.raised, self.request.lowered)
                    on_level = pressed(on_level, low, high, self.request.raised, self.request.lowered)
            off_level = max(off_level, bottom + RECOVERY * band)
            on_level = max(min(on_level, self.report.top - RECOVERY * band), bottom)
            if self.report.level >= off_level or self.report.full:
                self.call.pumps &= ~self.PUMP_FLAG[pump]
            elif self.report.level <= on_level:
                self.call.pumps |= self.PUMP_FLAG[pump]
        if self.high_float is not None:
            self.call.pumps = flag_if(not self.high_float, self.call.pumps)
        self.report.status = signals.STATUS_TRIGGERS
        if self.EXPECTS_PLAN and self.mode == signals.MODE_OPTIMISED:
            self.report.status = signals.STATUS_FALLBACK

    def _override(self, band: REAL, margin: REAL, bottom: REAL) -> None:
        """The low-level override asks for a tenth more than the demand, and for more at each further fall."""
        level = self.report.level
        if self.lowest is not None:
            level = min(level, self.lowest)
        on_level = bottom
        off_level = bottom + margin + self.RECOVERS_AT * band
        if not self.report.usable:
            gap = BLIND_GAP if self.report.moved_at > NO_READING else UNSEEN_GAP
            on_level = self.report.min_level + gap * band
            off_level = self.report.max_level - gap * band
        fall = DEADBAND * band + 0.25 * margin
        if self.empty or not (level > on_level):
            self.deep = self.deep or level < on_level - 3 * fall
            if not self.report.low or level < self.raised_at - fall:
                enough = 1.1 * max(self.report.outflow, self.report.inflow)
                self.override_flow = max(enough, max(self.override_flow, 0.01 * self.tank.most_flow))
                self.raised_at = level
            self.report.low = True
        else:
            # A new plan knows of the level, and takes over.
            self.deep = False
            if level >= off_level or (self.request.new_plan and self.report.usable):
                self.report.low = False
        if self.RUNS_BLIND and not self.report.usable:
            self.report.low = True
            self.override_flow = max(self.override_flow, 2 * self.tank.typical_demand)
        if self.STOPS_BLIND and not self.report.usable:
            self.report.low = False
            self.deep = False
        bursting = self.request.burst and self.report.usable and self.mode == signals.MODE_OPTIMISED
        self.call.everything = self.deep or bursting
        if self.low_float is not None and self.low_float_s is not None:
            self.low_float_s = FLOAT_HOLD_S if self.low_float else max(self.low_float_s - self.tick_s, 0)
            self.call.everything = self.call.everything or self.low_float_s > 0
            self.report.low = self.report.low or self.low_float_s > 0

        self.call.least_flow = REAL(0)
        if self.call.everything:
            self.call.least_flow = self.tank.most_flow
        elif self.report.low:
            self.call.least_flow = min(self.override_flow, self.tank.most_flow)
        else:
            self.override_flow = REAL(0)
            if self.report.command != 0 and self.call.state <= 0 and self.call.pumps == 0:
                self._keep_last_start()

    def _keep_last_start(self) -> None:
        # Do not stop if the water would not last until a pump may start again.
        needed = 1.5 * max(self.report.outflow, self.tank.typical_demand) * REAL(self.lockout_s) / HOUR_S
        if (self.report.level - self.report.min_level) * self.report.area < needed:
            self.call.least_flow = self.report.inflow

    def _interlock(self) -> None:
        """The floats outrank the transmitter, and a stop outranks a start."""
        if self.high_float is not None and self.high_float_s is not None:
            self.high_float_s = FLOAT_HOLD_S if self.high_float else max(self.high_float_s - self.tick_s, 0)
            self.report.alarms |= flag_if(self.high_float, signals.ALARM_HIGH_FLOAT)
        self.dry_run_s = DRY_RUN_HOLD_S if self.dry_run else max(self.dry_run_s - self.tick_s, 0)

        self.call.stop = True
        if self.mode == signals.MODE_OFF or self.mode == signals.MODE_SHADOW:
            self.on_triggers = False
            self.report.status = signals.STATUS_OFF if self.mode == signals.MODE_OFF else signals.STATUS_SHADOW
        elif self.high_float_s is not None and self.high_float_s > 0:
            self.report.status = signals.STATUS_HIGH_FLOAT
        elif self.dry_run_s > 0 or (self.no_supply is not None and self.no_supply):
            self.report.status = signals.STATUS_NO_SUPPLY
        elif self._low_float_rules():
            self.report.status = signals.STATUS_LOW_FLOAT
            self.call.stop = False
        elif self.report.full:
            self.report.status = signals.STATUS_HIGH_LEVEL
        else:
            self.call.stop = False

    def _low_float_rules(self) -> BOOL:
        return (
            self.low_float is not None
            and self.low_float_s is not None
            and (self.low_float or (self.low_float_s > 0 and not self.report.full))
        )

    def _watch_source(self, band: REAL, margin: REAL, bottom: REAL) -> None:
        """Other tanks may not draw this one below its band."""
        if self.report.level <= bottom or (self.low_float is not None and self.low_float):
            self.depleted = True
        elif self.report.level - margin > bottom + REOPEN * band:
            self.depleted = False
