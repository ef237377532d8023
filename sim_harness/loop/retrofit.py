"""Generated code beside pump logic that stays: in shadow mode, or as the advisor alone."""

from collections.abc import Sequence
from random import Random
from typing import Any

from plcgen.control import signals
from plcgen.station.model import Station
from plcgen.station.words import money
from sim_harness.loop.baseline import baseline_name, on_own_controls
from sim_harness.loop.controllers import Controller, Decision, OwnControls, PlcController, Triggers
from sim_harness.plants import Plant
from st_runtime.interface import Plc

ADVICE = ("levels_valid", "start_level", "stop_level")


def watches_network(station: Station) -> bool:
    """Whether the network's own controls are the logic that stays."""
    return station.control.part != "advisor" and not station.control.drives and on_own_controls(station)


def controller_on(plc: Plc, station: Station, plant: Plant) -> Controller:
    """What drives the plant when this station's code runs on the PLC."""
    if station.control.part == "advisor":
        return Follower(plc, station)
    if station.control.drives:
        return PlcController(plc)
    return Shadowed(plc, OwnControls(station, plant) if watches_network(station) else Triggers(station))


def retrofit_notes(station: Station, controller: Controller) -> tuple[str, ...]:
    """After a run: who drove the pumps, if not the code."""
    if station.control.drives:
        return ()
    untested = "Pump protection is then the site's own, and is not checked."
    if station.control.part == "advisor":
        return (f"Plain triggers drove the pumps, on the advisor's start and stop levels. {untested}",)
    saving = controller.output("shadow_saving")
    estimate = "" if saving is None else f" The PLC estimates that it would have saved {money(station, saving)}."
    return (f"The mode is shadow, so the {baseline_name(station)} drove the pumps. {untested}{estimate}",)


class Shadowed(Controller):
    """The present logic drives the pumps, and the PLC sees the same inputs. Whatever it commands runs too."""

    def __init__(self, plc: Plc, present: Controller) -> None:
        self.code, self.present = PlcController(plc), present
        self._decision = Decision((), (), ())

    def scan(self, elapsed_ms: int, day: int, second: int, levels: Sequence[float], flows: Sequence[float]) -> Decision:
        ours = self._scan_code(elapsed_ms, day, second, levels, flows)
        theirs = self.present.scan(elapsed_ms, day, second, levels, flows).speeds
        speeds = tuple(map(max, ours.speeds, theirs)) if ours.speeds else theirs
        # The PLC sees a change of pumps in its next scan, as it would in the field.
        decision = ours._replace(speeds=speeds, busy=ours.busy or speeds != self._decision.speeds)
        if decision != self._decision:
            self._decision = decision
        return self._decision

    def _scan_code(self, *inputs: Any) -> Decision:
        return self.code.scan(*inputs)

    def set_input(self, name: str, value: Any) -> None:
        self.code.set_input(name, value)
        self.present.set_input(name, value)

    def output(self, name: str) -> Any:
        return self.code.output(name)

    def restart(self) -> None:
        self.code.restart()
        self.present.restart()

    def flip_retained_bit(self, chance: Random) -> None:
        self.code.flip_retained_bit(chance)

    def checkpoint(self) -> None:
        self.code.checkpoint()


class Follower(Shadowed):
    """The same triggers, on the advisor's start and stop levels while those are valid."""

    def __init__(self, plc: Plc, station: Station) -> None:
        self.triggers = Triggers(station)
        super().__init__(plc, self.triggers)
        self._pumps = [(number, pump) for number, zone in enumerate(station.zones) for pump in zone.pumps]
        self._advice: tuple[Any, ...] = ()

    def _scan_code(self, *inputs: Any) -> Decision:
        decision = self.code.scan(*inputs)
        valid, starts, stops = advice = tuple(map(self.code.output, ADVICE))
        if advice != self._advice:
            self._advice = advice
            for at, (tank, pump) in enumerate(self._pumps):
                self.triggers.move(at, *((starts[at], stops[at]) if valid[tank] else (pump.on_level, pump.off_level)))
        return decision._replace(
            status=tuple(signals.STATUS_PLANNED if each else signals.STATUS_FALLBACK for each in valid)
        )
