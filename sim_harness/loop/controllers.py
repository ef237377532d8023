"""What the loop drives: a generated controller on any engine, or a policy in plain Python."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, NamedTuple

from plcgen.control.signals import STATUS_TRIGGERS
from plcgen.station.model import Station
from sim_harness.cosim.comparison import ComparedPlc
from sim_harness.cosim.images import Layout
from sim_harness.plants import Plant
from st_runtime.interface import Plc

_EVERY_SCAN = ("elapsed_ms", "clock_day", "clock_second", "level", "metered_flow")
_DECIDED = ("pump_command", "pump_speed", "status", "alarms", "station_alarms", "feed_answered", "busy")
_REMEMBERED_DECISIONS = 4096
_FAR = 0.04  # Of the band: ten idle steps at the least.
_STRIDES_WHEN_FAR = 5
_BRIM = 0.001  # m. By rounding, a network's full tank may read just below a stop level at its overflow.


class Decision(NamedTuple):
    """The outputs that the loop acts on."""

    speeds: tuple[float, ...]  # Of each pump; 0 unless it is commanded to run.
    status: tuple[int, ...]
    alarms: tuple[int, ...]
    station_alarms: int = 0
    feed_answered: int = 0
    busy: bool = False
    strides: int = 1  # How many idle steps may be taken as one, because the decision cannot change in them.


class Controller(ABC):
    """Only `scan` is needed. Names of inputs and outputs are those of `ControllerPorts`."""

    @abstractmethod
    def scan(self, elapsed_ms: int, day: int, second: int, levels: Sequence[float], flows: Sequence[float]) -> Decision:
        """Run one scan. The loop is fastest if an unchanged decision is the same object."""

    def set_input(self, name: str, value: Any) -> None:  # noqa: B027
        """Change one of the inputs that seldom change. It keeps the value, also through a restart."""

    def output(self, name: str) -> Any:
        """Any output after the last scan, or None if this controller has no such thing."""
        return None

    def restart(self) -> None:  # noqa: B027
        """Come back from a power cut, with retained data only."""

    def flip_retained_bit(self, chance: Random) -> None:  # noqa: B027
        """Damage the retained data."""

    def checkpoint(self) -> None:  # noqa: B027
        """Called at the end of each slot and of the run."""


class PlcController(Controller):
    """A block with the controller's ports, on an engine, in Python, or on both at once."""

    def __init__(self, plc: Plc) -> None:
        self.plc = plc
        self._pack = Layout.of(plc, _EVERY_SCAN).format.pack
        self._outputs = [name for name in _DECIDED if name in plc.variables]  # Half a controller lacks some.
        self._step = plc.stepper(_EVERY_SCAN, self._outputs)
        self._decided = Layout.of(plc, self._outputs)
        self._decisions: dict[bytes, Decision] = {}
        self._inputs: dict[str, bytes] = {}
        self._writers: dict[str, tuple[Layout, Callable[[bytes], None]]] = {}
        self._readers: dict[str, tuple[Layout, Callable[[], bytes]]] = {}

    def scan(self, elapsed_ms: int, day: int, second: int, levels: Sequence[float], flows: Sequence[float]) -> Decision:
        image = self._step(self._pack(elapsed_ms, day, second, *levels, *flows))
        return self._decisions.get(image) or self._decode(image)

    def _decode(self, image: bytes) -> Decision:
        if len(self._decisions) >= _REMEMBERED_DECISIONS:
            self._decisions.clear()
        outputs = dict(zip(self._outputs, self._decided.unpack(image), strict=True))
        commands, speeds, status, alarms, station_alarms, answered, busy = map(outputs.get, _DECIDED)
        speeds = tuple(speed if command else 0.0 for command, speed in zip(commands or (), speeds or (), strict=True))
        self._decisions[image] = Decision(
            speeds, status or (), alarms or (), station_alarms or 0, answered or 0, bool(busy)
        )
        return self._decisions[image]

    def set_input(self, name: str, value: Any) -> None:
        if name not in self.plc.variables:
            return
        if name not in self._writers:
            self._writers[name] = Layout.of(self.plc, [name]), self.plc.writer([name])
        layout, write = self._writers[name]
        image = layout.pack([value])
        if image != self._inputs.get(name):
            self._inputs[name] = image
            write(image)

    def output(self, name: str) -> Any:
        if name not in self.plc.variables:
            return None
        if name not in self._readers:
            self._readers[name] = Layout.of(self.plc, [name]), self.plc.reader([name])
        layout, read = self._readers[name]
        return layout.unpack(read())[0]

    def restart(self) -> None:
        self.plc.restart(keep_retained=True)
        for name, image in self._inputs.items():
            self._writers[name][1](image)

    def flip_retained_bit(self, chance: Random) -> None:
        numbers = [path for path, each in self.plc.variables.items() if each.retained and each.kind in ("REAL", "DINT")]
        if numbers:
            path = chance.choice(sorted(numbers))
            image = bytearray(self.plc.reader([path])())
            image[chance.randrange(len(image))] ^= 1 << chance.randrange(8)
            self.plc.writer([path])(bytes(image))

    def checkpoint(self) -> None:
        if isinstance(self.plc, ComparedPlc):
            self.plc.compare_state()


class Triggers(Controller):
    """The station as it runs today: each pump starts at its `on_level` and stops at its `off_level`.

    They have the floats and the dry-run input that the station has, and they trust the level whatever it reads.
    """

    def __init__(self, station: Station) -> None:
        short = _BRIM if station.simulation.network else 0.0
        self._pumps = [
            (number, pump.on_level, off_level, _FAR * (zone.tank.max_level - zone.tank.min_level))
            for number, zone in enumerate(station.zones)
            for pump in zone.pumps
            for off_level in [min(pump.off_level, zone.tank.height - short)]
        ]
        every = [pump for zone in station.zones for pump in zone.pumps]
        self._standby = [at for at, pump in enumerate(every) if pump.standby]
        self._silent = [False] * len(every)  # Called, and not seen to run.
        zones = len(station.zones)
        self._decision = Decision((0.0,) * len(self._pumps), (STATUS_TRIGGERS,) * zones, (0,) * zones)
        has_floats = any((zone.sensors.high_float, zone.sensors.low_float) != (None, None) for zone in station.zones)
        self._most_strides = 1 if has_floats else _STRIDES_WHEN_FAR  # A reading does not tell how near a float is.
        self._contacts = {name: [False] * zones for name in ("low_float", "high_float", "dry_run")}
        self._forced: dict[int, float] = {}  # The level that a zone's contacts stand for.

    def set_input(self, name: str, value: Any) -> None:
        if name == "pump_running":
            self._silent = [speed > 0 and not seen for speed, seen in zip(self._decision.speeds, value, strict=True)]
        elif name in self._contacts:
            self._contacts[name] = list(value)
            zones = enumerate(zip(*self._contacts.values(), strict=True))
            self._forced = {
                at: math.inf if high or dry else -math.inf for at, (low, high, dry) in zones if low or high or dry
            }

    def restart(self) -> None:
        self.resume((0.0,) * len(self._pumps))

    def move(self, pump: int, on_level: float, off_level: float) -> None:
        zone, _, _, far = self._pumps[pump]
        self._pumps[pump] = zone, on_level, off_level, far

    def resume(self, speeds: Sequence[float]) -> None:
        """Go on from pumps that run at these speeds."""
        self._decision = self._decision._replace(speeds=tuple(float(speed > 0) for speed in speeds))

    def scan(self, elapsed_ms: int, day: int, second: int, levels: Sequence[float], flows: Sequence[float]) -> Decision:
        speeds, strides = self._decision.speeds, self._most_strides
        if self._forced:
            levels = [self._forced.get(zone, level) for zone, level in enumerate(levels)]
        for pump, (zone, on_level, off_level, far) in enumerate(self._pumps):
            to_go = off_level - levels[zone] if speeds[pump] else levels[zone] - on_level
            if to_go < far:
                strides = 1
            if to_go <= 0 and pump not in self._standby:
                speeds = (*speeds[:pump], 1.0 - speeds[pump], *speeds[pump + 1 :])
        for pump in self._standby:
            if self._stands_in(pump, speeds) != bool(speeds[pump]):
                speeds = (*speeds[:pump], 1.0 - speeds[pump], *speeds[pump + 1 :])
        if speeds is not self._decision.speeds or strides != self._decision.strides:
            self._decision = self._decision._replace(speeds=speeds, strides=strides)
        return self._decision

    def _stands_in(self, standby: int, speeds: Sequence[float]) -> bool:
        """For a duty pump that is called and does not answer, if no earlier standby does."""
        own = [pump for pump, (zone, *_) in enumerate(self._pumps) if zone == self._pumps[standby][0]]
        missing = sum(speeds[pump] > 0 and self._silent[pump] for pump in own if pump not in self._standby)
        return missing > sum(pump < standby for pump in own if pump in self._standby)


class OwnControls(Controller):
    """Commands nothing: it tells the loop what a network's own controls have made the pumps do."""

    def __init__(self, station: Station, plant: Plant) -> None:
        self._running, zones = plant.running, len(station.zones)
        self._decision = Decision((), (STATUS_TRIGGERS,) * zones, (0,) * zones, strides=_STRIDES_WHEN_FAR)

    def scan(self, elapsed_ms: int, day: int, second: int, levels: Sequence[float], flows: Sequence[float]) -> Decision:
        if (speeds := tuple(map(float, self._running))) != self._decision.speeds:
            self._decision = self._decision._replace(speeds=speeds)
        return self._decision
