"""What must hold after every scan, judged from the inputs and outputs alone."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from plcgen.control import signals
from plcgen.control.guard.level_control import TOLERANCE
from plcgen.plc import REAL
from plcgen.station.model import Station, Zone
from sim_harness.check.cases import Case, Step
from sim_harness.check.subjects import Subject
from sim_harness.plants.pumps import pump_ranges
from st_runtime import Plc, StFault

Values = Mapping[str, Any]

_LEVEL_FAULTS = signals.ALARM_LEVEL_LOST | signals.ALARM_LEVEL_FROZEN | signals.ALARM_LEVEL_JUMP


class Broken(Exception):
    """A rule does not hold."""

    def __init__(self, rule: str, detail: str, variable: str | None = None) -> None:
        super().__init__(detail)
        self.rule = rule
        self.variable = variable  # The output at fault.


class StationRules:
    """Pumps that run by hand are beyond the controller's power, so these judge its commands."""

    def __init__(self, station: Station) -> None:
        self._zones = list(zip(station.zones, pump_ranges(station), strict=True))
        self._has_feedback = station.protection.feedback_seconds > 0
        self._runs_blind = station.protection.on_level_loss == "run"
        self._rows = [{(frozenset(s.pumps), float(REAL(s.speed))) for s in zone.states} for zone in station.zones]

    def __call__(self, inputs: Values, outputs: Values) -> None:
        for name, value in outputs.items():
            values = value if isinstance(value, tuple) else (value,)
            if isinstance(values[0], float) and not all(map(math.isfinite, values)):
                raise Broken("finite-outputs", f"{name} holds a NaN or an infinity", name)
        for number, (zone, pumps) in enumerate(self._zones):
            if "pump_command" not in outputs:
                _check_advice(number, zone, pumps, outputs)
                continue
            commanded = frozenset(pump - pumps.start for pump in pumps if outputs["pump_command"][pump])
            if commanded:
                self._check_state(number, commanded, inputs, outputs)
                _check_stops(number, zone, inputs, outputs, self._runs_blind)

    def _check_state(self, number: int, commanded: frozenset[int], inputs: Values, outputs: Values) -> None:
        zone, pumps = self._zones[number]
        modes, running = (inputs[name][pumps.start : pumps.stop] for name in ("pump_mode", "pump_running"))
        for pump in sorted(commanded):
            if modes[pump] != signals.PUMP_AUTO:
                raise Broken("auto-only", f"{zone.pumps[pump].name} is commanded, and is not in auto", "pump_command")
        in_hand = (pump for pump, mode in enumerate(modes) if mode == signals.PUMP_HAND)
        by_hand = {pump for pump in in_hand if running[pump] or not self._has_feedback}
        speeds = {outputs["pump_speed"][pumps[pump]] for pump in commanded}
        speed = max(speeds)
        if len(speeds) > 1 or not {(commanded, speed), (commanded | by_hand, speed)} & self._rows[number]:
            names = " + ".join(zone.pumps[pump].name for pump in sorted(commanded))
            raise Broken("allowed-states", f"{names} at speed {speed:g} is not in the states table", "pump_command")


def _check_advice(number: int, zone: Zone, pumps: range, outputs: Values) -> None:
    """Triggers that follow valid levels hold the band, to within its tolerance."""
    low, high = outputs["min_level"][number], outputs["max_level"][number]
    for pump in pumps if outputs["levels_valid"][number] else ():
        start, stop = outputs["start_level"][pump], outputs["stop_level"][pump]
        if not low - TOLERANCE * (high - low) <= start < stop <= high:
            name = zone.pumps[pump - pumps.start].name
            raise Broken("advised-levels", f"{name} is to run from {start:.9g} to {stop:.9g} m", "start_level")


def _check_stops(number: int, zone: Zone, inputs: Values, outputs: Values, runs_blind: bool) -> None:
    """The zone has pumps commanded."""

    def refuse(rule: str, circumstance: str) -> Broken:
        return Broken(rule, f"pumps of {zone.name} are commanded {circumstance}", "pump_command")

    if inputs["dry_run"][number]:
        raise refuse("stop-inputs", "against the dry-run input")
    if inputs["mode"] in (signals.MODE_OFF, signals.MODE_SHADOW):
        raise refuse("stop-inputs", f"in mode {'off' if inputs['mode'] == signals.MODE_OFF else 'shadow'}")
    if zone.sensors.high_float is not None and inputs["high_float"][number]:
        raise refuse("high-level", "above the high float")
    if zone.sensors.low_float is not None and inputs["low_float"][number]:
        return  # A float outranks the transmitter.
    top, reading, used = outputs["max_level"][number], inputs["level"][number], outputs["level_used"][number]
    frozen = outputs["alarms"][number] & signals.ALARM_LEVEL_FROZEN
    at_4_ma, at_20_ma = zone.sensors.level_range
    floor = at_4_ma + TOLERANCE * (zone.tank.max_level - zone.tank.min_level)
    if top <= floor:
        return  # The transmitter cannot tell a tank that is full by this band from an empty one, which is pumped.
    estimate_counts = not (runs_blind and outputs["alarms"][number] & _LEVEL_FAULTS)
    is_low = used <= max(zone.tank.min_level, floor)  # A tapping on the main can read above a narrow band even so.
    if (used >= top and estimate_counts) or (top <= reading <= at_20_ma and not (frozen or is_low)):
        raise refuse("high-level", f"at {max(used, reading):.9g} m, and the band ends at {top:.9g} m")


class Watch:
    """Runs a block from its download on, and raises Broken or StFault in the scan that breaks a rule."""

    def __init__(
        self, subject: Subject, plc: Plc, budget: float, overhead: int, rules: Callable[[Values, Values], None] | None
    ) -> None:
        """`overhead` is what the PLC counts in each scan beside the block's own operations."""
        self.subject = subject
        self.plc = plc
        self.most_operations = 0
        self._budget = budget
        self._rules = rules
        self._output_paths = [path for path, each in subject.variables.items() if each.section == "output"]
        self._input_layout, self._output_layout = subject.layout(subject.inputs), subject.layout(self._output_paths)
        self._scan = plc.stepper(subject.inputs, self._output_paths)
        self._overhead = overhead
        self.begin()

    def begin(self) -> None:
        self.plc.restart(keep_retained=False)
        self.steps: list[Step] = []
        self.scans = 0
        self.failed = False
        self.outputs: Values = {}

    @property
    def case(self) -> Case:
        """All that has been run, with a scan that failed."""
        return Case(self.subject, None, tuple(self.steps))

    def play(self, case: Case) -> None:
        self.begin()
        for step in case.steps:
            self.take(step)

    def take(self, step: Step, *, only_while: str | None = None) -> None:
        """The step ends early once the output `only_while` is FALSE."""
        plc, scan, inputs = self.plc, self._scan, step.inputs
        if step.power_cut:
            plc.restart(keep_retained=True)
        taken, judged, spent = 0, None, plc.operations or 0
        try:
            while taken < step.scans:
                taken += 1
                outputs = scan(inputs)
                before, spent = spent, plc.operations or 0
                if spent - before - self._overhead > self.most_operations:
                    self._check_budget(spent - before - self._overhead)
                if outputs != judged:
                    judged = outputs
                    self._judge(inputs, outputs)
                    if only_while and not self.outputs[only_while]:
                        break
        except (Broken, StFault):
            self.failed = True
            raise
        finally:
            self.scans += taken
            self.steps.append(step._replace(scans=taken))

    def _check_budget(self, operations: int) -> None:
        if operations > self._budget:
            raise Broken("scan-budget", f"the scan took {operations:,} operations, and may take {self._budget:,}")
        self.most_operations = operations

    def _judge(self, inputs: bytes, outputs: bytes) -> None:
        if self._rules:
            self.outputs = dict(zip(self._output_paths, self._output_layout.unpack(outputs), strict=True))
            self._rules(dict(zip(self.subject.inputs, self._input_layout.unpack(inputs), strict=True)), self.outputs)
