"""Choosing the pumps for a wanted flow."""

import copy
from typing import Final

from plcgen.control.guard.states import Features
from plcgen.control.schedulers.scheduler import INFINITY
from plcgen.control.settings import States
from plcgen.plc import BOOL, DINT, REAL, WORD, Block, Const, Input, Output, Struct, div, rem

EQUAL: Final[REAL] = REAL(0.005)  # Of the wanted flow: states that miss it alike are equals, and rotate.
SWAP: Final[REAL] = REAL(0.1)  # Of the wanted flow: what stopping one pump for another must gain.
SUSPECT: Final[REAL] = REAL(3)  # Of the wanted flow: what counts against a pump that seems to deliver nothing.
SHORT_OF_PLAN: Final[REAL] = REAL(3)  # How much worse too little flow is than too much,
SHORT_OF_LEAST: Final[REAL] = REAL(1000)  # and where the flow asked for is the least that will do.


def is_permitted(pumps: WORD, permitted: WORD, must_run: WORD, by_hand: WORD) -> BOOL:
    """Whether these pumps may be a tank's state. Any but all-off must include the pumps in hand."""
    return must_run & ~pumps == 0 and (pumps == 0 or (pumps & ~permitted == 0 and by_hand & ~pumps == 0))


class Question(Struct):
    """What the duty selector wants a state for."""

    is_new: BOOL  # In this scan.
    state: DINT  # In force.
    flow: REAL  # Wanted, m3/h.
    power: REAL  # Wanted, kW. 0 asks for the cheapest state with at least that flow.
    max_power: REAL | None  # kW.
    permitted: WORD  # Pumps that may be part of the state.
    must_run: WORD
    by_hand: WORD


class DutySearch(Block):
    """Finds the permitted state that best meets a question, and then the first step on the way there.

    It looks at a few states each scan. It only proposes: the duty selector checks its answer.
    """

    STATES: Const[DINT]
    STATES_A_SCAN: Const[DINT]
    PUMP_FLAG: Const[list[WORD]]
    HAS_STEPS: Const[BOOL]  # Some state has several pumps.

    states: Input[States]
    question: Input[Question]
    avoid: Input[WORD]  # Pumps that seem to deliver nothing.
    run_s: Input[list[DINT] | None]  # Of each pump.

    searching: Output[BOOL]
    selected: Output[DINT]  # The state to go to next.

    avoided: WORD
    approaching: BOOL  # The goal is known.
    cursor: DINT
    goal: WORD  # Its pumps.
    best_miss: REAL  # m3/h.
    wear: list[DINT] | None  # Of each state: the run time of its pumps, minutes.
    wear_cursor: DINT | None

    def __init__(self, states: States, features: Features) -> None:
        self.STATES = len(states.pumps)
        self.STATES_A_SCAN = min(self.STATES, 2 if self.STATES <= 8 else 4 + self.STATES // 32)
        self.PUMP_FLAG = [1 << bit for bit in range(features.pumps)]
        self.HAS_STEPS = features.has_steps
        self.states, self.question = copy.deepcopy(states), Question()
        self.run_s, self.wear = [0] * features.pumps, [0] * self.STATES
        if features.pumps == 1:
            self.run_s = self.wear = self.wear_cursor = None
        if not features.power_cap:
            self.question.max_power = None

    def scan(self) -> None:
        if self.question.is_new or self.avoid != self.avoided:
            # If nothing is permitted, nothing changes.
            self.avoided = self.avoid
            self.searching = True
            self.approaching = False
            self.cursor = 0
            self.selected = self.question.state
            self.best_miss = INFINITY
        if self.searching:
            self._look_further()
        elif self.wear is not None:
            self._add_up_wear()

    def _look_further(self) -> None:
        running = self.states.pumps[self.question.state] | self.question.by_hand
        for ahead in range(self.STATES_A_SCAN):
            state = min(self.cursor + ahead, self.STATES - 1)
            pumps = self.states.pumps[state]
            allowed = is_permitted(pumps, self.question.permitted, self.question.must_run, self.question.by_hand)
            if self.question.max_power is not None:
                allowed = (self.states.power[state] <= self.question.max_power or pumps == 0) and allowed
            if allowed:
                if self.HAS_STEPS and self.approaching:
                    self._rate_step(state, pumps, running)
                else:
                    self._rate_goal(state, pumps, running)
        self.cursor = min(self.cursor + self.STATES_A_SCAN, self.STATES)
        self.searching = self.cursor < self.STATES
        if self.HAS_STEPS and not (self.searching or self.approaching):
            # If pumps have to start, perhaps not all at once.
            self.goal = self.states.pumps[self.selected]
            self.approaching = True
            self.searching = self.goal & ~running != 0
            self.cursor = 0

    def _rate_goal(self, state: DINT, pumps: WORD, running: WORD) -> None:
        """Too little flow is worse than too much. Among equals, take the pumps that have run least."""
        miss = self.states.flow[state] - self.question.flow
        if miss < 0:
            weight = SHORT_OF_PLAN if self.question.power > 0 else SHORT_OF_LEAST
            miss *= -weight
        if self.states.kw_per_flow is not None:
            miss += abs(self.states.power[state] - self.question.power) / self.states.kw_per_flow
        if self.wear is not None:
            if pumps & self.avoid != 0:
                miss += SUSPECT * self.question.flow
            if running & ~pumps != 0 and pumps & ~running != 0:
                miss += SWAP * self.question.flow
            if self.wear[state] < self.wear[self.selected]:
                bar = self.best_miss + EQUAL * self.question.flow
            else:
                bar = self.best_miss - EQUAL * self.question.flow
        else:
            bar = self.best_miss
        if miss < bar:
            self.selected = state
            self.best_miss = miss

    def _rate_step(self, state: DINT, pumps: WORD, running: WORD) -> None:
        """On the way lie states within the goal that keep its running pumps and start another. Take the smallest."""
        within = self.states.pumps[self.selected]
        if pumps & ~within == 0 and pumps != within and running & self.goal & ~pumps == 0 and pumps & ~running != 0:
            self.selected = state

    def _add_up_wear(self) -> None:
        """One state a scan."""
        if self.wear is not None and self.wear_cursor is not None and self.run_s is not None:
            self.wear_cursor = rem(self.wear_cursor + 1, self.STATES)
            minutes = 0
            for pump in range(len(self.PUMP_FLAG)):
                if self.states.pumps[self.wear_cursor] & self.PUMP_FLAG[pump] != 0:
                    minutes += div(self.run_s[pump], 60)
            self.wear[self.wear_cursor] = minutes
