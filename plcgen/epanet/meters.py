"""What a simulated station shows of itself, and of the network around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from plcgen.station.shape import Points, volume_on


@dataclass(slots=True)
class TankMeter:
    """A tank other than a zone's first."""

    name: str
    curve: Points
    initial_level: float
    floor: float = 0.0  # The level at which it is empty.
    level: float = field(init=False)
    min_level: float = field(init=False)
    max_level: float = field(init=False)
    empty_seconds: float = 0.0
    spilled_m3: float = 0.0

    def __post_init__(self) -> None:
        self.level = self.min_level = self.max_level = self.initial_level

    def read(self, level: float) -> None:
        self.level = level
        if level < self.min_level:
            self.min_level = level
        elif level > self.max_level:
            self.max_level = level

    @property
    def stored_m3(self) -> float:
        """Since the start."""
        return volume_on(self.curve, self.level) - volume_on(self.curve, self.initial_level)


@dataclass(slots=True)
class PumpMeter:
    name: str
    power: float = 0.0  # kW, as last solved.
    own_price: float | None = None  # At present. None: it pays the station's.
    energy_kwh: float = 0.0
    cost: float = 0.0
    seconds: int = 0  # Of running.
    starts: int = 0


@dataclass
class NetworkMeters:
    """The network around the station. A customer is a junction with a demand, and its pressure is a head in m."""

    pumps: list[PumpMeter]  # Those that the station does not command.
    tanks: list[TankMeter]  # Those in no zone.
    supplied_m3: float = 0.0  # By reservoirs and wells.
    least_pressures: dict[str, float] = field(default_factory=dict)  # Of each customer.
    recent_pressure: float = math.inf  # The least of any customer since a reader last set this to infinity.


class Meters:
    """Each list has a value for each zone, or for each pump, and is updated in place."""

    def __init__(self, levels: Sequence[float], pump_count: int) -> None:
        self.levels = list(levels)  # m
        self.min_levels = list(levels)
        self.max_levels = list(levels)
        self.floors = [0.0] * len(levels)  # The levels at which the tanks are empty.
        self.floating: list[list[TankMeter]] = [[] for _ in levels]
        self.flows = [0.0] * len(levels)  # m3/h from the zone's pumps, at the end of the last step.
        self.pumped_m3 = [0.0] * len(levels)
        self.spilled_m3 = [0.0] * len(levels)
        self.empty_seconds = [0.0] * len(levels)
        self.power = 0.0  # kW of all the pumps, at the end of the last step.
        self.energy_kwh = 0.0
        self.price = 0.0  # Of a kWh. Whoever runs the plant keeps it up to date.
        self.solution_seconds = 0  # For how long a network's flows may be taken as steady. Likewise set from outside.
        self.cost = 0.0
        self.running = [False] * pump_count
        self.starts = [0] * pump_count
        self.around: NetworkMeters | None = None

    def _note_running(self, pump: int, running: bool) -> None:
        self.starts[pump] += running and not self.running[pump]
        self.running[pump] = running
