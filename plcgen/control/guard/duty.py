"""From what is wanted to pump commands."""

import copy

from plcgen.control import signals
from plcgen.control.exchange import Report
from plcgen.control.guard.level_control import Call
from plcgen.control.guard.search import DutySearch, Question, is_permitted
from plcgen.control.guard.states import Features, StatesReader
from plcgen.control.settings import States, TankSettings
from plcgen.plc import BOOL, DINT, REAL, WORD, Const, InOut, Input, Output


class DutySelector(StatesReader):
    """Keeps one tank's pumps in an allowed state, and moves them on one start at a time. A stop acts at once."""

    STATES: Const[DINT]
    STEPS_TO_OFF: Const[DINT]  # From any state, through those below it.
    PUMP_FLAG: Const[list[WORD]]
    PATIENCE: Const[DINT]  # The scans that a search may take while the tank is low and nothing runs.

    tank: Input[TankSettings | None]
    call: Input[Call]
    permissive: Input[WORD]  # Pumps in auto that run, or are free to start.
    min_run: Input[WORD]  # Pumps within their minimum run.
    by_hand: Input[WORD]  # Pumps that run in hand.
    failed: Input[WORD | None]  # Pumps that gave no run feedback.
    may_start: Input[BOOL]  # The station's last start was long enough ago.
    max_power: Input[REAL | None]  # More is shed at once, kW.
    fair_power: Input[REAL | None]  # More is shed as the minimum run allows, kW.
    searching: Input[BOOL | None]  # The last question is not answered yet.
    selected: Input[DINT | None]  # The answer: the state to go to next.
    report: InOut[Report]

    question: Output[Question | None]
    starting: Output[BOOL]  # A pump starts in this scan.
    speed: Output[REAL | None]  # As a share of full speed.
    taken_power: Output[REAL | None]  # By the pumps that are commanded or in hand, kW.
    claimed_power: Output[REAL | None]  # The same, or roughly what a low level asks for if that is more, kW.

    wanted_flow: REAL  # m3/h.
    wanted_power: REAL | None  # kW. 0 asks for the cheapest state with at least that flow.
    permitted: WORD
    must_run: WORD
    filling: BOOL | None  # The pumps have run ever since the tank was low.
    waited: DINT | None  # Scans for which a low tank could have had a pump, and has none.

    def __init__(
        self, tank: TankSettings, states: States, report: Report, features: Features, search: DutySearch | None
    ) -> None:
        self.STATES = len(states.pumps)
        self.STEPS_TO_OFF = features.steps_to_off
        self.PUMP_FLAG = [1 << bit for bit in range(features.pumps)]
        self.states, self.report, self.call = copy.deepcopy(states), report, Call()
        self.tank = copy.deepcopy(tank) if search and tank.pump_flow else None
        if search:
            self.PATIENCE = 2 * -(-self.STATES // search.STATES_A_SCAN) + 2
            self.question = copy.deepcopy(search.question)
        else:
            self.question = self.searching = self.selected = self.wanted_power = self.waited = None
        if not features.run_feedback:
            self.failed = self.filling = None
        if not features.power_cap:
            self.max_power = None
        if not (features.power_cap and (search or features.shares_power)):
            self.fair_power = None
        if not features.shares_power:
            self.taken_power = self.claimed_power = None
        if not states.speed:
            self.speed = None

    def scan(self) -> None:
        self.permitted = self.permissive | self.by_hand
        self.must_run = self.min_run
        if self.failed is not None:
            self._bar_failed_pumps()
        self._work_out_flow()

        state = self.report.state
        kept = (self.report.command & self.permitted) | self.by_hand
        if self.call.stop or (self.must_run == 0 and self.wanted_flow <= 0 and not self.report.low):
            self.report.state = 0
        elif (self.states.pumps[state] != kept or self._over_cap(state)) and state > 0:
            if self.states.below is not None:
                self._retreat(kept)
            else:
                self.report.state = 0
        else:
            self._move_on()

        command = self.states.pumps[self.report.state] & ~self.by_hand
        self.starting = command & ~self.report.command != 0
        self.report.command = command
        if self.states.speed is not None:
            self.speed = self.states.speed[self.report.state]
        if self.question is not None:
            self._ask()
        if self.taken_power is not None:
            self._claim_power()

    def _over_cap(self, state: DINT) -> BOOL:
        return self.max_power is not None and self.states.power[state] > self.max_power

    def _may_run(self, state: DINT) -> BOOL:
        return is_permitted(
            self.states.pumps[state], self.permitted, self.must_run, self.by_hand
        ) and not self._over_cap(state)

    def _bar_failed_pumps(self) -> None:
        """Only its feedback may have failed. So a low tank calls a failed pump if no other is left, or is enough."""
        if self.failed is None or self.filling is None:
            return
        if self.states.smallest is not None:
            others_left: BOOL = False
            for i in range(len(self.states.smallest)):
                pumps = self.states.pumps[self.states.smallest[i]]
                others_left = others_left or (pumps != 0 and pumps & ~self.report.available == 0)
        else:
            others_left = self.states.pumps[1] & ~self.report.available == 0
        self.filling = self.report.low or self.call.everything or (self.filling and self.report.command != 0)
        if self.states.smallest is not None and self.call.everything and self.report.command & ~self.failed != 0:
            if self.failed != 0:
                self.must_run |= self.report.command & ~self.failed & self.permissive
        elif others_left or not self.filling:
            self.permitted &= ~self.failed
            self.must_run &= ~self.failed

    def _work_out_flow(self) -> None:
        """The plan's state or the triggers' pumps, unless the level needs more."""
        if self.wanted_power is None:
            self.wanted_flow = self.states.flow[1] if self.call.state == 1 or self.call.pumps != 0 else REAL(0)
        else:
            # A pump in hand does not stop at the top of the band, so the plan adds nothing to it.
            planned = 0 < self.call.state < self.STATES and self.by_hand == 0
            state = self.call.state if planned else self._state_of(self.call.pumps)
            self.wanted_flow = self.states.flow[state]
            self.wanted_power = self.states.power[state]
            if self.tank is not None and self.tank.pump_flow is not None and self.tank.pump_power is not None:
                for pump in range(len(self.PUMP_FLAG)):
                    if state == 0 and self.call.pumps & self.PUMP_FLAG[pump] != 0:
                        self.wanted_flow += self.tank.pump_flow[pump]
                        self.wanted_power += self.tank.pump_power[pump]
        if self.call.least_flow > self.wanted_flow or self.call.everything:
            self.wanted_flow = self.call.least_flow
            if self.wanted_power is not None:
                self.wanted_power = REAL(0)
            if signals.STATUS_OFF < self.report.status < signals.STATUS_LOW_LEVEL:
                self.report.status = signals.STATUS_LOW_LEVEL

    def _retreat(self, kept: WORD) -> None:
        """A pump was lost or taken in hand, or the power cap fell: keep as much as is still allowed."""
        if self.states.below is None:
            return
        state = self.report.state
        if kept != self.states.pumps[state]:
            remaining = self._state_of(kept)
            if remaining > 0:
                state = remaining
        for _ in range(self.STEPS_TO_OFF):
            if self._over_cap(state) or self.states.pumps[state] & ~kept != 0:
                state = self.states.below[state]
        self.report.state = state if self.by_hand & ~self.states.pumps[state] == 0 else 0

    def _move_on(self) -> None:
        """Every start passes this one check."""
        if self.selected is not None and self.searching is not None:
            goal = self.report.state
            if not self.searching and not self._question_changed():
                goal = min(max(self.selected, 0), self.STATES - 1)
            goal = self._first_pump_if_late(goal)
        else:
            goal = 0 if self.fair_power is not None and self.states.power[1] > self.fair_power else 1
        starts = self.states.pumps[goal] & ~(self.report.command | self.by_hand) != 0
        if self._may_run(goal) and (self.may_start or not starts) and (goal > 0 or not self.report.low):
            self.report.state = goal
        surplus = self.states.flow[self.report.state] - self.wanted_flow
        if self.wanted_power is None:
            held: BOOL = self.report.state == 0 or self.wanted_flow <= 0
        else:
            # A quarter off counts as held. More flow than the least that was asked for does not.
            will_do = self.wanted_flow > 0 and self.wanted_power <= 0 and surplus > 0
            held = abs(surplus) > 0.25 * self.wanted_flow and not will_do and not self.searching
        if held:
            self.report.status = signals.STATUS_HELD

    def _first_pump_if_late(self, goal: DINT) -> DINT:
        """A request that keeps changing could keep the search from ending. A low tank does not wait for it."""
        chosen = goal
        if self.states.smallest is not None and self.waited is not None:
            first: DINT = 0
            if self.report.low and self.report.state == 0 and self.may_start:
                for i in range(len(self.states.smallest)):
                    if first == 0 and self._may_run(self.states.smallest[i]):
                        first = self.states.smallest[i]
            self.waited = min(self.waited + 1, self.PATIENCE) if first > 0 else 0
            if self.waited >= self.PATIENCE:
                chosen = first
        return chosen

    def _question_changed(self) -> BOOL:
        return (
            self.question is not None
            and self.wanted_power is not None
            and (
                self.question.state != self.report.state
                or self.question.permitted != self.permitted
                or self.question.must_run != self.must_run
                or self.question.by_hand != self.by_hand
                or abs(self.question.flow - self.wanted_flow) + abs(self.question.power - self.wanted_power) > 0
                or (
                    self.fair_power is not None
                    and self.question.max_power is not None
                    and abs(self.question.max_power - self.fair_power) > 0
                )
            )
        )

    def _ask(self) -> None:
        """Put the question to the search."""
        if self.question is not None and self.wanted_power is not None:
            self.question.is_new = self._question_changed()
            self.question.state = self.report.state
            self.question.flow = self.wanted_flow
            self.question.power = self.wanted_power
            self.question.permitted = self.permitted
            self.question.must_run = self.must_run
            self.question.by_hand = self.by_hand
            if self.fair_power is not None:
                self.question.max_power = self.fair_power

    def _claim_power(self) -> None:
        """What the other tanks must leave for this one."""
        self.taken_power = self.states.power[self.report.state]
        if self.by_hand != 0:
            self.taken_power = max(self.taken_power, self.report.power)
        self.claimed_power = self.taken_power
        if self.report.low and not self.call.stop and self.permitted != 0:
            self.claimed_power = max(self.taken_power, self.states.power[1])
            if self.states.kw_per_flow is not None:
                self.claimed_power = max(self.claimed_power, self.call.least_flow * self.states.kw_per_flow)
