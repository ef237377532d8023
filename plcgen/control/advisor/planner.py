"""From forecasts to a plan for one tank."""

import copy
from collections.abc import Sequence
from enum import IntEnum
from typing import Final, NamedTuple

from plcgen.control.advisor.daily import Licence, Turnover
from plcgen.control.advisor.limits import SlotLimits
from plcgen.control.advisor.peaks import PeakLimits, PeakTask
from plcgen.control.advisor.trigger import WHOLE_SLOT_S, Orders
from plcgen.control.clock import DAY_MINUTES, HOUR_S
from plcgen.control.memory import Peaks, Today
from plcgen.control.schedulers.scheduler import INFINITY, TINY, Scheduler
from plcgen.control.settings import Holidays, Planning, States, Supply
from plcgen.control.signals import PLAN_HOURS
from plcgen.plc import BOOL, DINT, INT, REAL, WORD, Block, Const, Input, Output, copy_into, div, rem, trunc

ERROR_HOURS: Final[REAL] = REAL(3)  # The margin grows to this many hours of forecast error,
WIDEST_MARGIN: Final[REAL] = REAL(0.2)  # but to no more than this share of the band.
QUIET_MARGIN: Final[REAL] = REAL(0.015)  # Of the band, for each hour ahead, so that a quiet night stays quiet;
QUIET_REACH: Final[REAL] = REAL(8)  # but for no more hours than these.
FRUGAL_ROOM: Final[REAL] = REAL(0.35)  # Of the band: how far a tank is filled while its source is short.
FRUGAL_MINUTES: Final[DINT] = 360  # For how long a source counts as short after a plan said so.
SHORT_BY: Final[REAL] = REAL(0.05)  # Of the band: a plan that sinks further below it is an alarm.
WORTH_A_PEAK: Final[REAL] = REAL(0.1)  # Of the band: a plan that sinks further below it may set a new peak.
WARY_LEVEL: Final[REAL] = REAL(0.75)  # Of the band: how high the tank is kept after a surprise has set one.
TURNOVER_MARGIN: Final[REAL] = REAL(0.02)  # Of the band: how far a plan goes below the turnover level.


class Extras(NamedTuple):
    """What only some stations plan for."""

    peaks: Peaks | None = None
    today: Today | None = None
    reserve_hours: int = 0  # The most of any tank, rounded up.
    prices_an_hour: int = 1


class Plan(IntEnum):
    IDLE = 0
    STATES = 1  # Giving the scheduler the states whose pumps are there.
    SLOTS = 2  # Giving it each slot's demand, price and limits.
    SOLVE = 3
    PUBLISH = 4  # Reading the plan back.


class Planner(Block):
    """Sets the scheduler's problem for one tank, runs it, and reads the result.

    Tanks are planned one after the other. Each leaves behind the power that it takes, and the water that it draws
    from another tank, so those that draw come first.
    """

    PLANNER_STEPS: Const[DINT]  # Slots dealt with in one scan.
    SLOT_MINUTES: Const[DINT]
    PIECES: Const[DINT]  # A slot is cut into these, so that demand and price are constant in each.
    PIECE_MINUTES: Const[DINT]
    PRICES_AN_HOUR: Const[DINT]
    RESERVE_HOURS: Const[DINT]  # The most of any tank, rounded up.
    SOURCE: Const[list[DINT]]  # The tank that each draws from, or -1.

    holidays: Input[Holidays | None]
    supply: Input[Supply | None]
    planning: Input[Planning]
    states: Input[States]  # The tank's, with the flows that it has shown.
    start: Input[BOOL]
    solve: Input[BOOL]  # FALSE: only the price is wanted.
    first_tank: Input[BOOL]  # No other has been planned in this round.
    tank: Input[DINT]
    slot_number: Input[DINT]  # The present slot, counted from 1970-01-01.
    slot_left_s: Input[DINT]
    volume: Input[REAL]  # m3.
    bottom_volume: Input[REAL]  # m3.
    top_volume: Input[REAL]  # m3.
    error: Input[REAL | None]  # Of the demand forecast, m3/h.
    usable: Input[WORD]  # The pumps to plan with.
    running: Input[WORD]
    hour_demand: Input[list[REAL]]  # From the hour in which the present slot began, m3/h.
    hour_price: Input[list[REAL]]  # Likewise, per kWh. INFINITY: the station's tariff.
    switched: Input[list[WORD] | None]  # The pumps started or stopped in past slots.
    peaks: Input[Peaks | None]
    today: Input[Today | None]

    done: Output[BOOL]
    price: Output[REAL]  # In the present slot, per kWh.
    again: Output[BOOL]  # All tanks should be planned once more.
    withdrawn: Output[BOOL | None]  # At once, with more power, so this plan is not to be followed.
    orders: Output[Orders]
    hour_flow: Output[list[REAL]]  # The plan from the present hour on, m3/h.

    limits: SlotLimits
    scheduler: Scheduler
    peak_limits: PeakLimits | None
    licence: Licence | None
    turnover: Turnover | None

    phase: Plan
    cursor: DINT
    piece: DINT
    first_minute: DINT  # Of the present slot, since midnight.
    first_day: DINT
    offered: list[INT]  # The row of the tank's table behind each of the scheduler's.
    reserve: REAL | None  # To be in store at this slot's end, m3.
    runs_on: BOOL  # The plan pumps at the end of the slot before the cursor.
    frugal: BOOL  # This tank's source is short, so it takes little more than it needs.
    short_until: list[DINT] | None  # For each tank, the slot up to which it counts as short.
    power_taken: list[REAL] | None  # In each slot, by the tanks planned so far, kW.
    water_drawn: list[REAL] | None  # From each tank in each slot, m3.

    def __init__(
        self,
        states: States,
        sources: Sequence[int],
        scheduler: Scheduler,
        limits: SlotLimits,
        piece_minutes: int,
        extras: Extras,
    ) -> None:
        slot_minutes, tanks, cascade = limits.SLOT_MINUTES, len(sources), max(sources) >= 0
        hours = (scheduler.SLOTS * slot_minutes + 59) // 60 + (slot_minutes < 60)
        self.PLANNER_STEPS = 1
        self.SLOT_MINUTES = slot_minutes
        self.PIECES = slot_minutes // piece_minutes
        self.PIECE_MINUTES = piece_minutes
        self.SOURCE = list(sources)
        self.holidays, self.supply, self.planning = copy.deepcopy((limits.holidays, limits.supply, limits.planning))
        self.states, self.orders = copy.deepcopy(states), Orders()
        self.PRICES_AN_HOUR, self.RESERVE_HOURS = extras.prices_an_hour, extras.reserve_hours
        self.hour_demand = [REAL(0)] * (hours + extras.reserve_hours)
        self.hour_price = [REAL(0)] * (len(self.hour_demand) * extras.prices_an_hour)
        self.peaks, self.today = copy.deepcopy((extras.peaks, extras.today))
        self.reserve = REAL(0) if extras.reserve_hours else None
        self.peak_limits = self.withdrawn = None
        if extras.peaks:
            sizes = {"slots": scheduler.SLOTS, "slot_minutes": slot_minutes, "states": len(scheduler.flow)}
            self.peak_limits, self.withdrawn = PeakLimits(extras.peaks, **sizes), False
        self.licence = Licence(slot_minutes) if extras.today and extras.today.pumped else None
        self.turnover = Turnover(slot_minutes) if extras.today and extras.today.turned_over else None
        self.switched = copy.copy(scheduler.switched)
        self.hour_flow = [REAL(0)] * PLAN_HOURS
        self.limits, self.scheduler = limits, scheduler
        self.offered = [0] * len(scheduler.flow)
        self.power_taken = [REAL(0)] * scheduler.SLOTS if (limits.caps or extras.peaks) and tanks > 1 else None
        self.short_until = [0] * tanks if cascade else None
        self.water_drawn = [REAL(0)] * (tanks * scheduler.SLOTS) if cascade else None

    def scan(self) -> None:
        if self.start:
            self._begin()
        elif self.phase == Plan.SOLVE:
            self._run_scheduler()
        else:
            for _ in range(self.PLANNER_STEPS):
                match self.phase:
                    case Plan.STATES:
                        self._offer_state()
                    case Plan.SLOTS:
                        self._set_piece()
                    case Plan.PUBLISH:
                        self._publish_piece()
                    case _:
                        break
        self.done = self.phase == Plan.IDLE

    def _begin(self) -> None:
        """Set what holds for the whole horizon."""
        slots_a_day = div(DAY_MINUTES, self.SLOT_MINUTES)
        self.first_day = div(self.slot_number, slots_a_day)
        self.first_minute = rem(self.slot_number, slots_a_day) * self.SLOT_MINUTES
        copy_into(self.limits.planning, self.planning)
        if self.limits.supply is not None and self.supply is not None:
            copy_into(self.limits.supply, self.supply)
        if self.limits.holidays is not None and self.holidays is not None:
            copy_into(self.limits.holidays, self.holidays)
        self.scheduler.least_run = self.planning.least_run
        if self.scheduler.start_cost is not None and self.planning.start_cost is not None:
            self.scheduler.start_cost = self.planning.start_cost
        if self.scheduler.change_cost is not None and self.planning.change_cost is not None:
            self.scheduler.change_cost = self.planning.change_cost
        if self.scheduler.swing is not None and self.planning.swing is not None:
            self.scheduler.swing = self.planning.swing[self.tank]
        if self.scheduler.full_enough is not None and self.planning.full_enough is not None:
            self.scheduler.full_enough = self.planning.full_enough[self.tank]
        self.scheduler.states = 0
        self.scheduler.running = self.running
        self.scheduler.first_hours = REAL(self.slot_left_s) / HOUR_S
        self.scheduler.initial_volume = self.volume
        self.scheduler.max_volume = self.top_volume
        if self.short_until is not None:
            source = self.SOURCE[self.tank]
            self.frugal = source >= 0 and self.short_until[source] > self.slot_number
            if self.frugal:
                self.scheduler.max_volume = min(self.volume, self.top_volume)
        if self.switched is not None and self.scheduler.switched is not None:
            copy_into(self.scheduler.switched, self.switched)
        for hour in range(PLAN_HOURS):
            self.hour_flow[hour] = REAL(0)
        self.orders.short = False
        self.orders.next_start_s = -1
        self.orders.lowest = REAL(1)
        self.runs_on = self.running != 0
        self.orders.valid = self.solve
        self.orders.feasible = False
        self.again = False
        self.cursor = 0
        self.phase = Plan.STATES

    def _offer_state(self) -> None:
        """Offer the next state, if all of its pumps can be used."""
        pumps = self.states.pumps[self.cursor]
        if pumps & ~self.usable == 0 and (pumps != 0 or self.cursor == 0):
            offer = self.scheduler.states
            self.scheduler.states = offer + 1
            self.offered[offer] = self.cursor
            self.scheduler.flow[offer] = self.states.flow[self.cursor]
            self.scheduler.power[offer] = self.states.power[self.cursor]
            self.scheduler.group[offer] = self.states.group[self.cursor]
            self.scheduler.pumps[offer] = pumps
        self.cursor += 1
        if self.cursor >= len(self.offered):
            self.cursor = 0
            self.piece = 0
            self.phase = Plan.SLOTS
            self._begin_peaks()

    def _begin_peaks(self) -> None:
        if self.peak_limits is not None and self.peaks is not None and self.planning.charges is not None:
            copy_into(self.peak_limits.price, self.planning.charges.price)
            copy_into(self.peak_limits.peaks, self.peaks)
            copy_into(self.peak_limits.flow, self.scheduler.flow)
            copy_into(self.peak_limits.power, self.scheduler.power)
            self.peak_limits.task = PeakTask.BEGIN
            self.peak_limits.day = self.first_day
            self.peak_limits.present_slot = self.slot_number
            self.peak_limits.bottom = self.bottom_volume
            self.peak_limits.top = self.top_volume
            self.peak_limits.states = self.scheduler.states
            self.peak_limits.volume = self.volume
            self.peak_limits.scan()
            self.withdrawn = False

    def _length(self, slot: DINT) -> REAL:
        return self.scheduler.first_hours if slot == 0 else self.scheduler.SLOT_HOURS

    def _minutes_in(self) -> DINT:
        return self.cursor * self.SLOT_MINUTES + self.piece * self.PIECE_MINUTES

    def _next_piece(self) -> None:
        self.piece = rem(self.piece + 1, self.PIECES)
        self.cursor += int(self.piece == 0)

    def _set_piece(self) -> None:
        """Set one slot, or one piece of it."""
        slot = self.cursor
        minutes = rem(self.first_minute, 60) + self._minutes_in()  # From the last whole hour.
        minute = self.first_minute + self._minutes_in()
        self.limits.tank = self.tank
        self.limits.day = self.first_day + div(minute, DAY_MINUTES)
        self.limits.minute = rem(minute, DAY_MINUTES)
        self.limits.begins_slot = self.piece == 0
        self.limits.scan()
        if self.piece == 0:
            self._open_slot(slot)

        sent = self.hour_price[div(minutes * self.PRICES_AN_HOUR, 60)]
        piece_price = sent if sent < INFINITY else self.limits.price
        self.scheduler.price[slot] += piece_price / self.PIECES
        length = self._length(slot)
        self.scheduler.demand[slot] += self.hour_demand[div(minutes, 60)] * length / self.PIECES
        self._cap_power(slot)
        if self.peak_limits is not None or self.today is not None:
            if self.piece == self.PIECES - 1:
                self._keep_to_peaks(slot)
                self._keep_to_days(slot, rem(self.first_minute + slot * self.SLOT_MINUTES, DAY_MINUTES))

        self._next_piece()
        if self.cursor >= self.scheduler.SLOTS or (self.cursor > 0 and not self.solve):
            self.price = self.scheduler.price[0]
            self.scheduler.start = True
            self.phase = Plan.SOLVE if self.solve else Plan.IDLE

    def _open_slot(self, slot: DINT) -> None:
        """Keep a margin above the band's lower end."""
        band = self.top_volume - self.bottom_volume
        margin = self.planning.margin * band
        if self.error is not None:
            # It grows with distance, and melts away as the slot comes near.
            uncertainty = self.error * min(REAL(slot + 1) * self.scheduler.SLOT_HOURS, ERROR_HOURS)
            margin += min(uncertainty, WIDEST_MARGIN * band)
        least = self.bottom_volume + margin
        if self.planning.end_volume is not None and slot == self.scheduler.SLOTS - 1:
            least = max(least, self.planning.end_volume[self.tank])
        if self.limits.target is not None:
            least = max(least, self.limits.target + self.planning.margin * band)
        if self.planning.reserve_hours is not None:
            self.reserve = self._demand_after(slot, self.planning.reserve_hours[self.tank])
            least = max(least, self.reserve + margin)

        self.scheduler.price[slot] = REAL(0)
        self.scheduler.demand[slot] = REAL(0)
        if self.water_drawn is not None:
            if self.first_tank:
                for other in range(len(self.SOURCE)):
                    self.water_drawn[other * self.scheduler.SLOTS + slot] = REAL(0)
            self.scheduler.demand[slot] = self.water_drawn[self.tank * self.scheduler.SLOTS + slot]
        if self.power_taken is not None and self.first_tank:
            self.power_taken[slot] = REAL(0)

        self.scheduler.max_power[slot] = INFINITY
        if self.limits.rationed is not None and self.limits.rationed:
            self.scheduler.max_power[slot] = REAL(-1)
        if self.limits.quiet_cost is not None and self.scheduler.run_cost is not None:
            self.scheduler.run_cost[slot] = self.limits.quiet_cost
            if self.limits.quiet_cost > 0:
                least += min(REAL(slot) * self.scheduler.SLOT_HOURS, QUIET_REACH) * QUIET_MARGIN * band
        self.scheduler.min_volume[slot] = min(least, self.top_volume - self.planning.margin * band)
        if self.short_until is not None and self.frugal:
            self.scheduler.max_volume = min(max(self.scheduler.max_volume, least + FRUGAL_ROOM * band), self.top_volume)

    def _demand_after(self, slot: DINT, hours: REAL) -> REAL:
        """The demand of so many hours from the slot's end."""
        minute = rem(self.first_minute, 60) + (slot + 1) * self.SLOT_MINUTES
        total = REAL(0)
        left = hours
        share = REAL(60 - rem(minute, 60)) / 60
        for ahead in range(self.RESERVE_HOURS + 1):
            hour = min(div(minute, 60) + ahead, len(self.hour_demand) - 1)
            total += self.hour_demand[hour] * min(share, left)
            left = max(left - share, REAL(0))
            share = REAL(1)
        return total

    def _keep_to_peaks(self, slot: DINT) -> None:
        """The low-level override holds the band's bottom, but no target or reserve."""
        if self.peak_limits is not None and self.limits.charges is not None:
            needed = self.bottom_volume - WORTH_A_PEAK * (self.top_volume - self.bottom_volume)
            if self.limits.target is not None and self.limits.target > 0:
                needed = max(needed, min(self.limits.target, self.scheduler.min_volume[slot]))
            if self.reserve is not None and self.reserve > self.bottom_volume:
                needed = max(needed, min(self.reserve, self.scheduler.min_volume[slot]))
            self.peak_limits.task = PeakTask.LIMIT
            self.peak_limits.slot = slot
            self.peak_limits.posed.charges = self.limits.charges
            self.peak_limits.posed.price = self.limits.price
            self.peak_limits.posed.most_power = self.scheduler.max_power[slot]
            self.peak_limits.posed.needed = needed
            if self.power_taken is not None:
                self.peak_limits.posed.taken = self.power_taken[slot]
            self.peak_limits.scan()
            self.scheduler.max_power[slot] = self.peak_limits.max_power
            if self.peak_limits.wary:
                high = self.bottom_volume + WARY_LEVEL * (self.top_volume - self.bottom_volume)
                self.scheduler.min_volume[slot] = max(self.scheduler.min_volume[slot], high)

    def _keep_to_days(self, slot: DINT, minute: DINT) -> None:
        band = self.top_volume - self.bottom_volume
        if self.scheduler.ceiling is not None:
            self.scheduler.ceiling[slot] = INFINITY
        if self.licence is not None and self.planning.daily_volume is not None:
            if self.today is not None and self.today.pumped is not None:
                self.licence.pumped = self.today.pumped[self.tank]
            self.licence.slot = slot
            self.licence.minute = minute
            self.licence.daily_volume = self.planning.daily_volume[self.tank]
            self.licence.volume = self.volume
            self.licence.top = self.top_volume
            self.licence.demand = self.scheduler.demand[slot]
            self.licence.least = self.scheduler.min_volume[slot]
            self.licence.scan()
            if self.scheduler.ceiling is not None:
                self.scheduler.ceiling[slot] = self.licence.ceiling
            if self.licence.eve >= 0:
                least = min(self.licence.eve_least, self.top_volume - SHORT_BY * band)
                self.scheduler.min_volume[self.licence.eve] = max(self.scheduler.min_volume[self.licence.eve], least)
        if self.turnover is not None and self.planning.turnover_volume is not None:
            if self.today is not None and self.today.turned_over is not None:
                self.turnover.done_today = self.today.turned_over[self.tank]
            self.turnover.slot = slot
            self.turnover.minute = minute
            self.turnover.price = self.scheduler.price[slot]
            self.turnover.scan()
            if self.scheduler.ceiling is not None and self.turnover.due >= 0:
                most = self.planning.turnover_volume[self.tank] - TURNOVER_MARGIN * band
                if self.error is not None:
                    most -= ERROR_HOURS * self.error
                self.scheduler.ceiling[self.turnover.due] = min(self.scheduler.ceiling[self.turnover.due], most)

    def _cap_power(self, slot: DINT) -> None:
        if self.limits.cap is not None:
            spare = self.limits.cap
            if self.power_taken is not None:
                spare -= self.power_taken[slot]
            self.scheduler.max_power[slot] = min(self.scheduler.max_power[slot], spare)

    def _run_scheduler(self) -> None:
        """One scan's share of the search."""
        self.scheduler.scan()
        self.scheduler.start = False
        if self.scheduler.done:
            self._publish_orders()
            self.cursor = 0
            self.phase = Plan.PUBLISH

    def _publish_orders(self) -> None:
        """A new plan takes some seconds. Pumps run on meanwhile, unless this one stops them for a dearer slot."""
        now = self.scheduler.state[0]
        self.orders.feasible = self.scheduler.feasible
        self.orders.state = self.offered[now]
        runs_through = self.scheduler.hours[0] >= self.scheduler.first_hours
        self.orders.run_s = WHOLE_SLOT_S if runs_through else trunc(self.scheduler.hours[0] * HOUR_S)

        later = min(1, self.scheduler.SLOTS - 1)
        goes_on: BOOL = self.scheduler.hours[later] >= self.scheduler.SLOT_HOURS
        if self.scheduler.at_start is not None:
            goes_on = self.scheduler.at_start[later]
            self.orders.at_once = self.scheduler.at_start[0]
        following: DINT = self.scheduler.state[later] if goes_on else 0
        self.orders.then_state = self.orders.state if following > 0 and not self.orders.at_once else 0
        if self.scheduler.rest_state is not None and self.scheduler.rest_state[0] > 0:
            now = self.scheduler.rest_state[0]
            self.orders.then_state = self.offered[now]
        dearer = self.scheduler.price[later] > self.scheduler.price[0] or not runs_through
        dearer = dearer or self.scheduler.power[now] > self.scheduler.max_power[later]
        if self.scheduler.run_cost is not None:
            dearer = dearer or self.scheduler.run_cost[later] > self.scheduler.run_cost[0]
        less = self.scheduler.flow[following] < self.scheduler.flow[now]
        self.orders.interim_state = self.offered[following] if dearer and less else self.offered[now]

    def _review_peaks(self, slot: DINT, pumped: REAL) -> None:
        """Late in a slot there is no time to plan again, and a raised limit waits for the next."""
        if self.peak_limits is not None:
            chosen = self.scheduler.state[slot]
            self.peak_limits.task = PeakTask.REVIEW
            self.peak_limits.slot = slot
            self.peak_limits.hours = self._length(slot)
            self.peak_limits.pumped = pumped
            self.peak_limits.kwh = pumped * self.scheduler.power[chosen] / max(self.scheduler.flow[chosen], TINY)
            self.peak_limits.volume = self.scheduler.volume[slot]
            self.peak_limits.scan()
            self.withdrawn = self.peak_limits.raised and self.slot_left_s > 45 * self.SLOT_MINUTES

    def _look_ahead(self, slot: DINT, length: REAL, pumped: REAL, is_near: BOOL) -> None:
        """For the operator: the next start, and the lowest level."""
        idle_hours = length - self.scheduler.hours[slot]
        if self.scheduler.rest_state is not None and self.scheduler.rest_state[slot] > 0:
            idle_hours = REAL(0)
        wait_hours = idle_hours
        if self.scheduler.at_start is not None and self.scheduler.at_start[slot]:
            wait_hours = REAL(0)
        if pumped > 0 and self.orders.next_start_s < 0 and (wait_hours > 0 or not self.runs_on):
            begins_s = 0 if slot == 0 else self.slot_left_s + (slot - 1) * self.SLOT_MINUTES * 60
            wait_s = trunc(wait_hours * HOUR_S)
            self.orders.next_start_s = begins_s + wait_s
        self.runs_on = pumped > 0 and (self.scheduler.at_start is None or wait_hours >= idle_hours)
        if is_near:
            share = (self.scheduler.volume[slot] - self.bottom_volume) / (self.top_volume - self.bottom_volume)
            self.orders.lowest = min(self.orders.lowest, share)

    def _publish_piece(self) -> None:
        """Read one slot of the plan, or one piece of it."""
        slot = self.cursor
        chosen = self.scheduler.state[slot]
        length = self._length(slot)
        pumped = self.scheduler.flow[chosen] * self.scheduler.hours[slot]
        if self.scheduler.rest_state is not None:
            rest = self.scheduler.rest_state[slot]
            pumped += self.scheduler.flow[rest] * (length - self.scheduler.hours[slot])
        past_minutes = self.SLOT_MINUTES - div(self.slot_left_s + 59, 60)
        hour = div(rem(self.first_minute, 60) + self._minutes_in(), 60) - div(past_minutes, 60)
        if 0 <= hour < PLAN_HOURS:
            self.hour_flow[hour] += pumped / length * self.PIECE_MINUTES / 60

        if self.piece == 0:
            lowest = self.bottom_volume - SHORT_BY * (self.top_volume - self.bottom_volume)
            is_near = hour < PLAN_HOURS
            self.orders.short = (
                self.scheduler.volume[slot] < min(lowest, self.volume) and is_near
            ) or self.orders.short
            self._look_ahead(slot, length, pumped, is_near)
            self._review_peaks(slot, pumped)
            if self.power_taken is not None:
                self.power_taken[slot] += self.scheduler.power[chosen]
            if self.water_drawn is not None and self.SOURCE[self.tank] >= 0:
                self.water_drawn[self.SOURCE[self.tank] * self.scheduler.SLOTS + slot] += pumped

        self._next_piece()
        if self.cursor >= self.scheduler.SLOTS:
            self.phase = Plan.IDLE
            if self.peak_limits is not None:
                # The pumps could do more, and will if the tank gets low.
                self.orders.short = self.orders.short and self.peak_limits.best_cost >= INFINITY
            if self.short_until is not None and self.orders.short:
                # Those that draw on this tank hold back, and only if that does not help is it an alarm.
                self.again = self.short_until[self.tank] <= self.slot_number
                self.orders.short = not self.again
                self.short_until[self.tank] = self.slot_number + div(FRUGAL_MINUTES, self.SLOT_MINUTES) + 1
