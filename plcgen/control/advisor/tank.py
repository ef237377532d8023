"""The advisor's part for one tank, on every scan."""

import copy
from typing import Final

from plcgen.control import signals
from plcgen.control.advisor.response import LevelResponse
from plcgen.control.advisor.trigger import FailSafeTrigger, Orders
from plcgen.control.clock import HOUR_S, LocalTime
from plcgen.control.exchange import Report, Request, flag_if
from plcgen.control.guard.level_control import INSET, REOPEN, TOLERANCE
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Input, Output, Struct, copy_into

MOST_OF_AN_HOUR_S: Final[DINT] = 3000
EARLY_M: Final[REAL] = REAL(0.01)  # Planned pumping is brought forward this close to the low limit, m.
METER_SETTLE_S: Final[DINT] = 60  # After a change of pumps.
METER_LEARN_S: Final[DINT] = 1800  # The time constant of a state's corrected flow.
TRIAL: Final[REAL] = REAL(0.08)  # Of the band: pumps are judged on this much delivery.
AVOID_S: Final[DINT] = 86_400  # Pumps that delivered nothing are avoided for this long.
BURST_FLOW: Final[REAL] = REAL(0.8)  # Of the pumps' most flow: a burst draws more than this,
BURST_SURPRISE: Final[REAL] = REAL(0.25)  # and this much more than the forecast.
BURST_LOSS: Final[REAL] = REAL(0.03)  # Of the band: it is believed once it has cost this much more level.
LIFT: Final[REAL] = REAL(0.3)  # Of the band: how far pumps run on after short cycles at its bottom.


class Survey(Struct):
    """What the long work needs to know of one tank."""

    level: REAL  # m.
    min_level: REAL  # m.
    top: REAL  # m.
    usable: WORD  # The pumps to plan with.
    running: WORD  # Those that are commanded or in hand.
    measured: BOOL  # The last hour was sound.
    hours: REAL  # Its length.
    inflow: REAL  # Its mean, less what other tanks drew, m3/h.
    first_level: REAL  # At its start, m.
    last_level: REAL  # At its end, m.
    correction: list[REAL] | None  # To add to each state's flow, m3/h.
    flow_factor: REAL | None = REAL(1)  # To multiply them by, as the level has shown.
    switched: list[WORD] | None  # The pumps started or stopped in past slots, the latest first.

    def __init__(self, *, metered_states: int, switch_window: int, learns_flows: bool) -> None:
        self.correction = [REAL(0)] * metered_states or None
        self.flow_factor = REAL(1) if learns_flows else None
        self.switched = [0] * switch_window or None


class TankAdvisor(Block):
    """Measures one tank's demand, watches what its pumps deliver, and turns its plan into a request."""

    most_flow: Input[REAL]  # Of any state, m3/h.
    report: Input[Report]
    now: Input[LocalTime]
    tick_s: Input[DINT]
    acknowledged: Input[BOOL]
    awaiting_plan: Input[BOOL]  # The first is on its way.
    target: Input[REAL | None]  # A level that is due in this scan, m.
    new_plan: Input[BOOL]  # The orders arrived in this scan.
    orders: Input[Orders]
    overdue: Input[BOOL]  # Older ones do not hold.
    expected: Input[REAL]  # Demand now by its own history, m3/h; negative if unknown.
    spent: Input[BOOL | None]  # The day's volume has been pumped.
    min_level: Input[REAL | None]  # The band from SCADA, m.
    max_level: Input[REAL | None]  # m.
    band_outside: Input[BOOL | None]  # It passes the station's own, where no limit was set.

    request: Output[Request]
    changed: Output[BOOL]  # The guard has yet to act on that.
    feasible: Output[BOOL]  # The last plan met every limit.
    next_start_s: Output[DINT]  # -1 for none.
    predicted_level: Output[REAL]  # The lowest within a day, m.
    must_plan: Output[BOOL]  # For one scan.
    alarms: Output[WORD]  # Latched ALARM flags.
    survey: Output[Survey]

    trigger: FailSafeTrigger
    response: LevelResponse | None

    has_plan: BOOL
    supply_short: BOOL  # Even the best plan leaves the band.
    switching: WORD | None  # The pumps started or stopped in this slot.
    had_level: BOOL
    band_ends: REAL  # A sum of them, to see the band move.
    sound: BOOL  # This hour, so far.
    counted_s: DINT
    flow_seconds: REAL  # The sum of flow times seconds, m3/h x s.
    pumped_seconds: REAL | None  # The same before what other tanks drew.
    forecast: REAL | None  # For the hour that is being measured, m3/h.
    was_running: WORD
    steady_s: DINT  # Since that changed.
    trial_level: REAL  # When the present trial of those pumps began, m.
    trial_rise: REAL  # What they should have added since, m.
    trial_fall: REAL  # What demand should have taken, m.
    suspect_s: DINT  # Left of the time for which pumps are avoided.
    loss: REAL  # Of level, beyond what any demand short of a burst would take, m.
    was_low: BOOL
    lows_s: DINT  # An hour for each time that the tank got low, less the time since.
    lifting: BOOL  # The pumps run on, whatever the plan.

    def __init__(
        self,
        report: Report,
        survey: Survey,
        *,
        has_targets: bool,
        has_scada: bool,
        has_licence: bool,
        learns_flows: bool,
    ) -> None:
        self.spent = False if has_licence else None
        self.report, self.now, self.orders, self.request = copy.deepcopy(report), LocalTime(), Orders(), Request()
        self.expected = REAL(-1)
        self.trigger = FailSafeTrigger()
        self.response = LevelResponse() if learns_flows else None
        self.pumped_seconds = self.forecast = REAL(0) if learns_flows else None
        self.survey = copy.deepcopy(survey)
        self.switching = 0 if survey.switched else None
        if not has_targets:
            self.target = None
        if not has_scada:
            self.min_level = self.max_level = self.band_outside = None

    def scan(self) -> None:
        band = self.report.max_level - self._bottom()
        self.alarms = flag_if(not self.acknowledged, self.alarms)
        if self.new_plan:
            copy_into(self.trigger.orders, self.orders)
            self.has_plan = self.orders.valid
            self.feasible = self.orders.feasible
            self.supply_short = self.orders.short
            self.next_start_s = self.orders.next_start_s
            lowest = self._bottom() + self.orders.lowest * (self.report.top - self._bottom())
            self.predicted_level = max(min(lowest, self._level()), REAL(0))
        elif self.overdue or not self.has_plan:
            self.has_plan = False
            self.next_start_s = -1
            self.predicted_level = self._level()
        elif self.next_start_s > 0:
            self.next_start_s = max(self.next_start_s - self.tick_s, 0)
        self.alarms |= flag_if(self.supply_short, signals.ALARM_SUPPLY_SHORT)
        if self.target is not None:
            missed = self.target > 0 and self.report.usable and self._level() < self.target - TOLERANCE * band
            self.alarms |= flag_if(missed, signals.ALARM_TARGET_MISSED)
        self.steady_s = min(self.steady_s + self.tick_s, HOUR_S) if self.report.running == self.was_running else 0
        self.was_running = self.report.running
        inflow = self._corrected_inflow()
        self._watch_for_burst(inflow, band)
        self._measure_demand(inflow)
        if self.response is not None:
            self._learn_flows()
        self._watch_delivery(band)
        self._stop_short_cycles(band)
        self._make_request(band)
        self._survey()

    def _level(self) -> REAL:
        """Tanks that float together are advised as one."""
        return self.report.level if self.report.pooled_level is None else self.report.pooled_level

    def _bottom(self) -> REAL:
        """A quarter of the band is always left to plan in."""
        return (
            self.report.min_level
            if self.report.pooled_bottom is None
            else min(self.report.pooled_bottom, 0.25 * self.report.min_level + 0.75 * self.report.max_level)
        )

    def _survey(self) -> None:
        """Plan again when pumps come or go, the band moves, or the level comes back."""
        running = self.report.command | (self.report.running & self.report.available)
        if self.survey.switched is not None and self.switching is not None:
            if self.now.new_slot:
                for later in range(len(self.survey.switched) - 1, 0, -1):
                    self.survey.switched[later] = self.survey.switched[later - 1]
                self.survey.switched[0] = self.switching
                self.switching = 0
            self.switching |= running ^ self.survey.running
        self.survey.running = running
        self.survey.level = self._level()
        self.survey.min_level = self._bottom()
        self.survey.top = self.report.top
        usable = self.report.available
        if usable & ~self.request.avoid != 0:
            usable &= ~self.request.avoid
        self.must_plan = usable != self.survey.usable or (self.report.usable and not self.had_level)
        ends = self.report.min_level + 2 * self.report.max_level
        self.must_plan = self.must_plan or abs(ends - self.band_ends) > 0
        self.band_ends = ends
        self.survey.usable = usable
        self.had_level = self.report.usable

    def _corrected_inflow(self) -> REAL:
        inflow = self.report.inflow
        if self.survey.correction is not None and self.report.metered is not None and self.report.running_state > 0:
            if not self.report.metered:
                inflow += self.survey.correction[self.report.running_state]
            elif self.steady_s >= METER_SETTLE_S and self.report.sound and self.report.listed_flow is not None:
                error = inflow - self.report.listed_flow - self.survey.correction[self.report.running_state]
                self.survey.correction[self.report.running_state] += error * self.tick_s / (self.tick_s + METER_LEARN_S)
        if self.response is not None:
            inflow *= self.response.factor
        return inflow

    def _watch_for_burst(self, inflow: REAL, band: REAL) -> None:
        """The pumps can hardly make up for a burst or a fire, so any time that they stand is lost for good."""
        burst = max(BURST_FLOW * self.most_flow, self.report.outflow + BURST_SURPRISE * self.most_flow)
        if self.report.full or not self.has_plan:
            self.loss = REAL(0)
        elif self.report.sound:
            metres = REAL(self.tick_s) / HOUR_S / self.report.area  # For each m3/h.
            lost = self.survey.level + (inflow - burst) * metres - self._level()
            if lost < TOLERANCE * band + 3 * self.most_flow * metres:  # More is a step in the reading.
                self.loss = min(max(self.loss + lost, REAL(0)), 2 * BURST_LOSS * band)
        self.request.burst = self.loss > BURST_LOSS * band or (self.request.burst and self.loss > 0)

    def _measure_demand(self, inflow: REAL) -> None:
        """What was pumped in each hour, and what the tank gained. An hour with any doubt is skipped."""
        if self.pumped_seconds is not None:
            self.pumped_seconds += inflow * REAL(self.tick_s)
        kept = inflow if self.report.drawn is None else inflow - self.report.drawn

        trusted = self.report.sound and self.now.trusted and self.report.running & self.request.avoid == 0
        self.sound = self.sound and trusted and self.counted_s < 2 * HOUR_S
        if self.sound:
            self.counted_s += self.tick_s
            self.flow_seconds += kept * REAL(self.tick_s)
        if self.now.new_hour:
            is_whole = self.counted_s >= MOST_OF_AN_HOUR_S and not self.now.jumped
            self.survey.measured = self.sound and self.report.exact and is_whole
            self.survey.hours = REAL(max(self.counted_s, 1)) / HOUR_S
            self.survey.inflow = self.flow_seconds / REAL(max(self.counted_s, 1))
            self.survey.first_level = self.survey.last_level
            self.survey.last_level = self._level()
            self.sound = trusted and self.report.exact
            self.counted_s = 0
            self.flow_seconds = REAL(0)

    def _learn_flows(self) -> None:
        """A forecast of nothing may stand for water that comes in by other ways, so that hour tells nothing."""
        if self.response is None or self.pumped_seconds is None or self.forecast is None:
            return
        if self.now.new_hour:
            stored = (self.survey.last_level - self.survey.first_level) * self.report.area
            self.response.pumped = self.pumped_seconds / HOUR_S / self.survey.hours if self.survey.measured else REAL(0)
            self.response.sound = self.survey.measured and self.forecast > 0.02 * self.response.pumped
            self.response.surprise = self.survey.inflow - stored / self.survey.hours - self.forecast
            self.response.scan()
            self.survey.flow_factor = self.response.factor
            self.pumped_seconds = REAL(0)
        self.forecast = self.expected

    def _watch_delivery(self, band: REAL) -> None:
        """Pumps deliver nothing if the level moves as it would without them. They are only avoided, never barred."""
        self.suspect_s = max(self.suspect_s - self.tick_s, 0)
        self.request.avoid = flag_if(self.suspect_s > 0 and not self.acknowledged, self.request.avoid)
        nothing: BOOL = self.report.no_flow is not None and self.report.no_flow and self.steady_s >= METER_SETTLE_S
        judged: BOOL = self.steady_s >= METER_SETTLE_S and self.report.sound and self.report.inflow > 0
        if self.report.metered is not None:
            judged = judged and not self.report.metered
        if judged and self.trial_rise < TRIAL * band:
            self.trial_rise += self.report.inflow * self.tick_s / HOUR_S / self.report.area
            self.trial_fall += self.report.outflow * self.tick_s / HOUR_S / self.report.area
        else:
            if judged and self.report.exact:
                gained = self._level() - self.trial_level
                nothing = nothing or (gained <= 0 and abs(gained + self.trial_fall) < 0.3 * self.trial_rise)
                if gained + self.trial_fall > 0.7 * self.trial_rise:
                    self.request.avoid &= ~self.report.running
            self.trial_level = self._level()
            self.trial_rise = REAL(0)
            self.trial_fall = REAL(0)
        if nothing:
            self.request.avoid |= self.report.running
            self.suspect_s = AVOID_S
            self.alarms |= signals.ALARM_NO_DELIVERY

    def _stop_short_cycles(self, band: REAL) -> None:
        """Under a forecast that is too low, each plan would stop the pumps that the low-level override has started."""
        self.lows_s = max(self.lows_s - self.tick_s, 0)
        if self.report.low and not self.was_low and self.report.usable:
            self.lows_s = min(self.lows_s, 2 * HOUR_S) + HOUR_S
            self.lifting = self.lows_s > 2 * HOUR_S
        self.was_low = self.report.low
        self.lifting = self.lifting and not self.report.full and self._level() < self._bottom() + LIFT * band

    def _make_request(self, band: REAL) -> None:
        """While the first plan is being made, level control starts no pump."""
        self.trigger.tick_s = self.tick_s
        self.trigger.slot_left_s = self.now.slot_left_s
        self.trigger.new_slot = self.now.new_slot
        self.trigger.new_plan = self.new_plan and self.has_plan
        self.trigger.low = self._level() <= self._bottom() + INSET * band + min(EARLY_M, REOPEN * band)
        self.trigger.full = self.report.full or self.report.status == signals.STATUS_HIGH_FLOAT
        self.trigger.pumping = self.report.state > 0 or self.report.running != 0
        self.trigger.scan()

        valid = self.has_plan or (self.awaiting_plan and self.report.command == 0)
        state = self.trigger.state if self.has_plan else 0
        if self.lifting and state == 0:
            state = self.report.state
        if self.spent is not None and self.spent:
            valid = True
            state = 0
            self.request.burst = False
        self.changed = valid != self.request.valid or state != self.request.state or self.new_plan
        self.request.valid = valid
        self.request.state = state
        self.request.early = self.trigger.early
        self.request.new_plan = self.new_plan and self.has_plan
        self.request.demand = self.expected if self.now.trusted else REAL(-1)
        if self.min_level is not None and self.max_level is not None and self.band_outside is not None:
            moved = abs(self.min_level - self.request.min_level) + abs(self.max_level - self.request.max_level)
            self.changed = self.changed or moved > 0
            self.request.min_level = self.min_level
            self.request.max_level = self.max_level
            self.alarms |= flag_if(self.band_outside, signals.ALARM_BAND_OUTSIDE)
