"""The closed loop: a controller and a plant, taking turns."""

import random
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from plcgen.durations import DAY
from sim_harness.loop.controllers import Controller, Decision
from sim_harness.loop.instruments import Instruments
from sim_harness.loop.monitor import Monitor
from sim_harness.loop.scada_tables import Feed, Mailbox
from sim_harness.loop.starters import Starters
from sim_harness.loop.step_size import LONGEST_STEP, StepSize
from sim_harness.loop.trace import Recorder, Trace
from sim_harness.plants import Plant
from sim_harness.plants.scenario import Interval, Scenario


class Loop:
    """Iterate over `steps()` to run it. The attributes tell how far it has come, also after an error.

    Without `monitored`, the protection rules are not watched.
    """

    def __init__(
        self,
        scenario: Scenario,
        plant: Plant,
        controller: Controller,
        *,
        feeds: Sequence[Feed] = (),
        monitored: bool = True,
        longest_step: int = LONGEST_STEP,
    ) -> None:
        self.station = station = scenario.station
        self.plant = plant
        plant.solution_seconds = longest_step
        self.controller = controller
        self.scans = 0
        self.second = 0
        self.energy_kwh = 0.0
        self._instruments = Instruments(station, plant)
        self.monitor = Monitor(station, plant.levels, self._instruments) if monitored else None
        self._starters = Starters(station)
        self._intervals = list(scenario.intervals)
        self._mailbox = Mailbox(controller, feeds, len(station.zones))
        self._recorder = Recorder(station, plant, controller)
        self._strides = StepSize(station, longest_step)
        zones, pumps = len(station.zones), len(self._starters.running)
        self._dark = self._decision = Decision((0.0,) * pumps, (0,) * zones, (0,) * zones)
        self._interval = self._intervals[0]
        self._idle_seconds = 1
        self._elapsed_ms = station.control.scan_ms
        self._shown = self._starters.selectors, self._starters.dry_run
        self._inputs_changed = True  # Whatever the next scan decides, it is to be looked at.
        self._settling = False  # A command has changed since the last idle step.
        self._feedback_due = False  # A commanded pump does not run, and has not been given up.

    def steps(self) -> Generator[int, None, None]:
        """Run to the end, yielding the seconds since the start after each step of the plant."""
        for interval in self._intervals:
            self._enter(interval)
            yield from self._run(interval)
        self.controller.checkpoint()
        if self.monitor:
            self.monitor.observe(self.second * 1000, self._interval, self._decision)

    def follow(self, scenario: Scenario) -> None:
        """Have the next `steps` go on from the present second in this scenario. Close the last one first."""
        ahead = [interval for interval in scenario.intervals if interval.end > self.second]
        late = [max(self.second - interval.start, 0) for interval in ahead]
        self._intervals = [
            each._replace(start=each.start + by, local=each.local + by) for each, by in zip(ahead, late, strict=True)
        ]

    def trace(self) -> Trace:
        """All that has happened so far."""
        self._recorder.row(self.second, self._interval, self._decision, self._starters.running)
        return self._recorder.trace()

    def _enter(self, interval: Interval) -> None:
        before, self._interval = self._interval, interval
        self.plant.price = interval.price
        if interval.slot != before.slot:
            self.controller.checkpoint()
        if interval.powered and not before.powered:
            self.controller.restart()
            self._elapsed_ms = self.station.control.scan_ms
        if (damage := before.has("memory-damaged")) and damage not in interval.faults:
            self.controller.flip_retained_bit(random.Random(f"{self.station.simulation.seed} {interval.start}"))
        if interval.acknowledge != before.acknowledge:
            self.controller.set_input("acknowledge", interval.acknowledge)
        if (
            interval.faults != before.faults
            or interval.supplied != before.supplied
            or (interval.faults and interval is before)
        ):
            self._drive(self._decision.speeds)
        self._instruments.enter(interval)
        self._mailbox.enter(interval)
        self._inputs_changed = True

    def _run(self, interval: Interval) -> Iterator[int]:
        """The hot path. All that is not needed on every scan is in `_act`."""
        scan, counted, starters = self._scanner(interval), int(interval.powered), self._starters
        advance, instruments, scan_ms = self.plant.advance, self._instruments, self.station.control.scan_ms
        levels, flows, offset = instruments.levels, instruments.flows, instruments.clock_offset
        needs_refresh, demands, factors = instruments.needs_refresh, list(interval.demands), list(interval.factors)
        second, end, elapsed_ms = interval.start, interval.end, self._elapsed_ms
        floating = any(self.plant.floating)
        seconds = 1  # Of the last step. The instruments are read again only when the plant has moved.
        fraction_ms, stride, energy_kwh, last = 0, 0, 0.0, None
        try:
            while second < end:
                if needs_refresh and seconds and instruments.refresh():
                    self._floats_changed()
                    last = None
                if floating:
                    self.controller.set_input("floating_level", instruments.floating_levels())
                self.scans += counted
                day, second_of_day = divmod(offset + second, DAY)
                decision = scan(elapsed_ms, day, second_of_day, levels, flows)
                if decision is not last:
                    stride, steady = self._act(decision, second, fraction_ms)
                    last = decision if steady else None
                if stride:
                    seconds = stride if second + stride <= end else end - second
                    elapsed_ms, fraction_ms = seconds * 1000 - fraction_ms, 0
                else:
                    elapsed_ms = min(scan_ms, (end - second) * 1000 - fraction_ms)
                    seconds, fraction_ms = divmod(fraction_ms + elapsed_ms, 1000)
                    if not seconds:
                        continue
                energy_kwh += advance(seconds, starters.delivering, demands, factors)
                second += seconds
                yield second
        finally:
            self.second, self._elapsed_ms = second, elapsed_ms
            self.energy_kwh += energy_kwh

    def _scanner(self, interval: Interval) -> Callable[..., Decision]:
        """The controller's scan, behind the faults of the PLC's own power, timer and clock."""
        scan = self.controller.scan
        if not interval.powered:
            return lambda *inputs: self._dark
        timed, dated = not interval.has("timer-lost"), not interval.has("clock-unset")
        if timed and dated:
            return scan

        def faulty(elapsed_ms: int, day: int, second: int, *readings: Any) -> Decision:
            return scan(elapsed_ms * timed, day * dated, second * dated, *readings)

        return faulty

    def _floats_changed(self) -> None:
        self.controller.set_input("high_float", self._instruments.high_floats)
        self.controller.set_input("low_float", self._instruments.low_floats)
        self._inputs_changed = True

    def _act(self, decision: Decision, second: int, fraction_ms: int) -> tuple[int, bool]:
        """Carry out a decision.

        Returns the seconds of the next step, 0 for one scan's time, and whether that holds while the decision does.
        """
        before, self._decision = self._decision, decision
        commanded = decision.speeds != before.speeds
        if commanded:
            self._drive(decision.speeds)
            self._settling = True
        if commanded or self._inputs_changed:
            self._idle_seconds = self._strides.seconds(self._starters.running, self._interval)
            if self.monitor:
                self.monitor.observe(second * 1000 + fraction_ms, self._interval, decision)
        if commanded or self._inputs_changed or decision.status != before.status:
            self._recorder.row(second, self._interval, decision, self._starters.running)
        self._recorder.alarms(second, decision)
        self._inputs_changed = False
        if self._mailbox.waiting(decision.feed_answered):
            return 0, False
        if decision.busy:
            return 0, True
        protection = self.station.protection
        if self._settling:
            self._settling = False
            return min(self._idle_seconds, max(1, protection.stagger_seconds)), False
        if self._feedback_due:
            return min(self._idle_seconds, protection.feedback_seconds), True
        return self._idle_seconds * decision.strides, True

    def _drive(self, speeds: tuple[float, ...]) -> None:
        """Pass commands to the pumps, and what they report to the next scan."""
        starters = self._starters
        starters.drive(speeds, self._interval)
        if (starters.selectors, starters.dry_run) != self._shown:
            self._shown = starters.selectors, starters.dry_run
            self.controller.set_input("pump_mode", starters.selectors)
            self.controller.set_input("dry_run", starters.dry_run)
        if self.station.protection.feedback_seconds:
            self.controller.set_input("pump_running", starters.feedback)
            self._feedback_due = any(speed and not seen for speed, seen in zip(speeds, starters.feedback, strict=True))
