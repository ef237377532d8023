"""The inputs of a self-test: a morning at a station, or seeded random values for any other block."""

import enum
import math
import random
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from plcgen.control import signals
from plcgen.plc import REAL, Block
from plcgen.station.shape import band_share, level_after, level_in_band
from plcgen.targets.selftest.vectors import Port, ports

if TYPE_CHECKING:
    from plcgen.control.ports import ControllerPorts
    from plcgen.station.model import Station

_RANDOM_SCANS = 2000
_DAY = 19_730  # Monday 2024-01-08.
_FIRST_SECOND = 5 * 3600 + 50 * 60
_STEP_S = 300
_PATIENCE = 6000  # Scans. After them, the script waits for no plan but the first.
_MOST_SCANS = 100_000
_MOST_MOVE = 0.05  # Of the band, in one step.


def random_inputs(block: Block) -> Iterator[None]:
    """Change a few inputs, hold them for a few scans, and so on."""
    chance = random.Random(1)
    inputs = [port for port in ports(block) if port.is_input]
    for scan in range(_RANDOM_SCANS):
        for port in inputs:
            if scan == 0 or chance.random() < 0.3 / len(inputs):
                if port.field.container:
                    values = getattr(port.owner, port.field.name)
                    values[int(chance.random() * len(values))] = _random_value(port, chance)
                else:
                    setattr(port.owner, port.field.name, _random_value(port, chance))
        yield


def _random_value(port: Port, chance: random.Random) -> Any:
    """Only `random()` is promised to give the same numbers in every version of Python."""
    kind, share, size = port.field.kind, chance.random(), chance.random()
    if isinstance(kind, enum.EnumType):
        members: list[Any] = list(kind)
        return members[int(share * len(members))]
    if kind == "BOOL":
        return share < 0.5
    if kind == "REAL":
        return REAL(share * 10 ** int(size * 3))
    return int(share * (4, 100, 30_000)[int(size * 3)])


class Morning:
    """A cold start, an hour of learning and planning, a low tank, and then one failure after another."""

    def __init__(self, station: "Station", controller: "ControllerPorts") -> None:
        self._zones = station.zones
        self._ports = controller
        self._scans = 0
        self._levels = [0.7 * zone.tank.min_level + 0.3 * zone.tank.max_level for zone in station.zones]
        controller.clock_day = _DAY
        controller.clock_second = _FIRST_SECOND - _STEP_S

    def __iter__(self) -> Iterator[None]:
        ports = self._ports
        yield from self._steps(15)
        yield from self._steps(9, drift=-_MOST_MOVE)
        yield from self._steps(4)
        yield from self._steps(1, reading=math.nan)
        yield from self._steps(2, reading=-1)
        yield from self._steps(2)
        yield from self._steps(2, has_feedback=False)
        ports.acknowledge = True
        ports.mode = signals.MODE_TRIGGERS
        yield from self._steps(3)
        ports.pump_mode[0] = signals.PUMP_UNAVAILABLE
        yield from self._steps(2)
        ports.pump_mode[0] = signals.PUMP_AUTO
        ports.mode = signals.MODE_OPTIMISED
        yield from self._steps(24, drift=_MOST_MOVE)

    def _steps(
        self, count: int, *, drift: float | None = None, reading: float | None = None, has_feedback: bool = True
    ) -> Iterator[None]:
        """Each is one long scan, and then scans that take no time for as long as the controller is busy."""
        ports = self._ports
        for _ in range(count):
            self._move_levels(drift)
            ports.level[:] = [REAL(level if reading is None else reading) for level in self._levels]
            if ports.floating_level is not None:
                ports.floating_level[:] = [
                    REAL(level_in_band(each.tank, 0.9 * band_share(zone.tank, level)))
                    for zone, level in zip(self._zones, self._levels, strict=True)
                    for each in zone.floating
                ]
            ports.clock_second += _STEP_S
            ports.elapsed_ms = _STEP_S * 1000
            patience = _MOST_SCANS if self._scans == 0 else _PATIENCE
            while True:
                yield
                self._scans += 1
                running = [bool(command) and has_feedback for command in ports.pump_command]
                if running == ports.pump_running and (not ports.busy or self._scans > patience):
                    break
                ports.pump_running[:] = running
                ports.elapsed_ms = 0

    def _move_levels(self, drift: float | None) -> None:
        running = iter(self._ports.pump_running)
        for number, zone in enumerate(self._zones):
            tank, band = zone.tank, zone.tank.max_level - zone.tank.min_level
            inflow = sum(pump.flow * bool(next(running)) for pump in zone.pumps)
            gain = (inflow - float(self._ports.forecast[number])) * _STEP_S / 3600
            before = self._levels[number]
            share = (level_after(tank, before, gain) - before) / band if drift is None else drift
            level = before + band * min(max(share, -_MOST_MOVE), _MOST_MOVE)
            self._levels[number] = min(max(level, 0.0), tank.height)
            self._ports.metered_flow[number] = REAL(inflow if zone.sensors.flow_meter else 0)
