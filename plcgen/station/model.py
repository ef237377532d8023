"""A checked station file, and the one declaration of each of its keys.

Every quantity is in m, m3, m3/h, kW and money per kWh.
"""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from plcgen.durations import DAY, DAY_MINUTES, HOUR
from plcgen.recordings.limits import LARGEST_NUMBER
from plcgen.recordings.log import Log
from plcgen.recordings.series import Series
from plcgen.station.document import Document
from plcgen.station.keys import (
    WHEN,
    choice,
    derived,
    flag,
    keys,
    level,
    number,
    optional,
    setting,
    table,
    whole,
    worked_out,
)
from plcgen.station.limits import MAX_DAYS, MAX_HISTORY_WEEKS
from plcgen.station.section import Section
from plcgen.station.wires import Wire, read_wires

_PLANNED = ("targets", "end_level", "reserve_hours", "daily_volume")
# Each scheduler, with those keys that it honours and some other does not. configure.schedulers makes them.
SCHEDULERS: dict[str, tuple[str, ...]] = {
    "gentle": (*_PLANNED, "turnover_level"),
    "setpoints": ("max_switches",),
    "faa": _PLANNED,
    "marginal": _PLANNED,
    "dp": (
        *_PLANNED,
        "turnover_level",
        "max_switches",
        "start_cost",
        "change_cost",
        "quiet_cost",
        "part_slots",
        "volume_steps",
    ),
    "learned": (*_PLANNED, "max_switches"),
}
FORECASTERS = ("ndf", "adaptive")
MODES = ("off", "triggers", "optimised", "advisory", "shadow")
PARTS = ("whole", "advisor", "guard")

# The keys that go with a `file`, and those that make it a site's log.
READING = ("column", "where", "day_first", "year_first", "stamps", "timezone", "decimal", "sheet", "on_change")
LOGGING = ("level_column", "level_unit", "run_columns", "flow_column", "power_column")


@dataclass(frozen=True)
class Period:
    """A value that holds in some local hours. Where periods overlap, the later one in the list wins.

    A period that wraps midnight in the file is split in two here, the second part on the following days.
    """

    days: frozenset[int]  # Monday is 0.
    months: frozenset[int]  # January is 1.
    start_minute: int
    end_minute: int  # Excluded; above the start, and at most 1440.
    value: float


@dataclass(frozen=True)
class Holidays:
    """Days that count as another weekday, in every period and in the adaptive forecast."""

    dates: tuple[date, ...]
    yearly: tuple[tuple[int, int], ...]  # Month and day.
    weekday: int


@dataclass(frozen=True)
class Tank:
    # Level and volume, both rising, from level 0 to the height.
    curve: tuple[tuple[float, float], ...] = keys("diameter", "area", "curve")
    height: float = keys()
    min_level: float = keys()
    max_level: float = keys()
    lowest_level: float | None = level()  # No band from SCADA may reach lower,
    highest_level: float | None = level()  # or higher.
    initial_level: float = keys(in_plc=False)
    end_level: float | None = keys()  # To reach by the end of each plan.
    # Levels to be at or above. A target `at` a time lasts that one minute.
    targets: tuple[Period, ...] = table(("at", *WHEN, "level"))
    reserve_hours: float = number(0.0, 0, 48)  # Of forecast demand, always in store above level 0.
    turnover_level: float | None = level()  # To go below once in each day.


@dataclass(frozen=True)
class FloatingTank:
    """A further tank on a zone's mains, with its own transmitter and band."""

    name: str = keys()
    tank: Tank = keys("diameter", "area", "curve", "height", "min_level", "max_level", "initial_level")
    level_range: tuple[float, float] = keys()
    network_tank: str = keys(in_plc=False)
    altitude_valve: bool = flag(False)  # It shuts its own inlet when full, so its top stops no pump.


@dataclass(frozen=True)
class Pump:
    name: str = keys()
    flow: float = keys()  # Alone; where the file does not say, its share of the states that it is part of.
    power: float = keys()
    on_level: float = keys()
    off_level: float = keys()
    standby: bool = flag(False)  # It runs only in place of a duty pump that cannot.
    assumed: bool = flag(False, in_plc=False)  # The two levels are a guess, not the site's.
    network_speed: float = setting(lambda row, key: row.positive(key, high=10), 1.0, in_plc=False)  # At full speed.


@dataclass(frozen=True)
class State:
    """A row of the sorted states table."""

    pumps: tuple[int, ...] = keys()  # Positions in the zone's pumps.
    flow: float = keys()
    power: float = keys()
    group: int = keys()
    speed: float = keys()  # Of its pumps; 1 is full speed.


@dataclass(frozen=True)
class Demand:
    """A typical week, or a recording."""

    week: tuple[float, ...] | None = keys("mean", "pattern", "scale")  # 168 hourly flows from Monday 00:00.
    recorded: Series | None = keys("file", *READING, "unit", "counter")
    log: Log | None = optional(*LOGGING, in_plc=False)  # That `recorded` was worked out from.
    pumped: Series | None = optional("flow_column", in_plc=False)  # By this zone's pumps, in that log.


@dataclass(frozen=True)
class Sensors:
    flow_meter: bool = flag(False)
    high_float: float | None = level()  # The level of the switch.
    low_float: float | None = level()
    level_range: tuple[float, float] = keys()  # What the transmitter reads at 4 and at 20 mA.
    flow_range: tuple[float, float] = keys()


@dataclass(frozen=True)
class Zone:
    """A tank, the pumps that fill it and the demand that drains it."""

    name: str = keys()
    tank: Tank = table(Tank)
    pumps: tuple[Pump, ...] = table(Pump, "station.pumps")
    # Sorted by group, then power. Row 0 is all-off, alone in group 0.
    states: tuple[State, ...] = table(State, "station.states")
    demand: Demand | None = table(Demand)  # None: the network's own demands.
    sensors: Sensors = table(Sensors)
    rationed: tuple[Period, ...] = table(WHEN, "station.rationed")  # When there is no supply; the value is 1.
    daily_volume: float | None = keys("station.daily_volume")  # The most to pump in a local day.
    source: int | None = keys()  # The zone whose tank these pumps draw from.
    network_tank: str | None = keys(in_plc=False)
    demand_nodes: tuple[str, ...] = keys(in_plc=False)
    floating: tuple[FloatingTank, ...] = table(FloatingTank, "floating_tank")

    @property
    def tanks(self) -> tuple[Tank, ...]:
        """The tank that the pumps' triggers watch, then those that float with it."""
        return (self.tank, *(each.tank for each in self.floating))

    @property
    def duty_states(self) -> tuple[State, ...]:
        """Those that need no standby pump."""
        return tuple(state for state in self.states if not any(self.pumps[pump].standby for pump in state.pumps))


@dataclass(frozen=True)
class DemandCharge:
    """Money for each kW of a month's highest mean power within some periods."""

    price: float = keys()
    periods: tuple[Period, ...] = keys(*WHEN)  # The value is 1.


@dataclass(frozen=True)
class Tariff:
    currency: str = keys()
    price: float = keys()
    periods: tuple[Period, ...] = table((*WHEN, "price"), "period")
    spot: Series | None = keys("file", *READING, "per", "scale")
    # When the next day's spot prices become known, in local minutes of the day.
    published_minute: int = keys("published_at", in_plc=False)
    demand_charges: tuple[DemandCharge, ...] = table(DemandCharge, "demand_charge")  # They add up.
    demand_minutes: int = whole(15, 1, 60)  # Over which the meter takes each mean. It divides an hour.
    price_minutes: int | None = whole(None, 15, 60)  # Of the finest prices that SCADA sends. None: as the file's.


@dataclass(frozen=True)
class Setpoints:
    """Before the price rises the triggers are pressed into the top of the band, and before it falls into the bottom."""

    dear_above: float | None = number(None, -LARGEST_NUMBER)  # The price that parts cheap hours from dear ones.
    fill_hours: float = number(48.0, 0, 48)
    fill_above: float = number(0.85, 0, 0.95)  # A share of the band.
    drain_hours: float = number(48.0, 0, 48)
    drain_below: float = number(0.25, 0.05, 1)


@dataclass(frozen=True)
class Control:
    scheduler: str = keys()  # One of SCHEDULERS. The default depends on the other settings.
    forecaster: str = choice(FORECASTERS, "adaptive")
    mode: str = choice(MODES, "optimised")
    slot_minutes: int = keys()  # Divides an hour, or is a whole number of hours that divides a day.
    slots: int = keys("horizon_hours")  # In the horizon.
    history_weeks: int = whole(4, 1, MAX_HISTORY_WEEKS)
    scan_budget: int = whole(5000, 1)
    budget_is_set: bool = derived()  # Otherwise it grows for a station that needs more.
    scan_ms: int = whole(10, 1, 10_000)  # The task's interval.
    margin: float = number(0.01, 0, 0.5)  # The least share of the band that a plan keeps clear of its lower end.
    start_cost: float = number(0.0, 0)  # Money for each pump start.
    change_cost: float = number(0.0, 0)  # Money for each change of state.
    quiet_cost: float = number(0.0, 0)  # Money for each slot with pumping in quiet hours.
    quiet_hours: tuple[Period, ...] = table(WHEN)  # The value is 1.
    # Whether `dp` may run a pump for part of a slot. None: where whole ones are too coarse.
    part_slots: bool | None = flag(None)
    volume_steps: int | None = whole(None, 8, 128)  # Into how many parts `dp` divides the band.
    power_cap: tuple[Period, ...] = table((*WHEN, "power"))  # For all zones together.
    setpoints: Setpoints = table(Setpoints)
    scada_tables: bool = flag(True)  # Whether SCADA can send a band, a tariff, prices and demand.
    learn_flows: bool = flag(True)  # Correct the states table from the level's response, where there is no meter.
    shadow_estimate: bool = flag(True)  # Whether shadow mode works out what it would do and save.
    part: str = choice(PARTS, "whole")  # Of the controller.
    feed_stale_hours: int = whole(30, 1, 168)
    model: Path | None = setting(Section.path, None, in_plc=False)  # The weights of the learned scheduler.

    def budget_for(self, worst_scan: int) -> int:
        """The budget that code with this worst scan was fitted to."""
        return self.scan_budget if self.budget_is_set else max(self.scan_budget, -(-worst_scan // 500) * 500)

    @property
    def drives(self) -> bool:
        """Whether the code, as generated, commands the pumps."""
        return self.part != "advisor" and self.mode != "shadow"

    @property
    def plans(self) -> bool:
        """Whether the advisor forecasts and plans."""
        return self.scheduler != "setpoints"


@dataclass(frozen=True)
class Protection:
    min_run_seconds: int = whole(120, 0, DAY)
    min_rest_seconds: int = whole(120, 0, DAY)
    stagger_seconds: int = whole(10, 0, 3600)
    feedback_seconds: int = whole(15, 0, 3600)  # 0: the pumps have no run feedback.
    max_starts: int = whole(8, 1, 30)  # For each pump, in any window.
    start_window_minutes: int = whole(60, 1, DAY_MINUTES)
    max_switches: int | None = whole(None, 2, 10)  # Starts and stops of each pump, in any window.
    switch_window_slots: int = whole(10, 2, 24)
    on_level_loss: str = choice(("estimate", "run", "stop"), "estimate")


@dataclass(frozen=True)
class Analog:
    """The counts of an analog input at 4 and at 20 mA. The defaults are for 0-24 mA in 16 bits."""

    raw_low: int = whole(10_923, 0, 65_535)
    raw_high: int = whole(54_613, 0, 65_535)


@dataclass(frozen=True)
class IoLink:
    """How the program sees that a remote I/O module answers."""

    input: str = keys()  # A location that keeps changing while it does.
    output: str | None = keys()  # One that the program keeps changing, to be led back to the input.
    zone: int | None = keys()  # The tank whose level comes through it. None: every tank.


@dataclass(frozen=True)
class OpenPlc:
    """Where the field I/O begins on OpenPLC. The limits leave room for eight tanks in its 1,024 bytes and words."""

    first_byte: int = whole(0, 0, 960)  # Of %IX and %QX.
    first_word: int = whole(0, 0, 896)  # Of %IW and %QW.
    tank_bytes: int = whole(8, 1, 8)  # From one tank's %IX to the next one's.
    link_seconds: int = whole(10, 2, 600)
    links: tuple[IoLink, ...] = table(IoLink)


@dataclass(frozen=True)
class Fault:
    kind: str = keys()
    start_hour: float = keys()
    hours: float = keys()
    zone: int | None = keys()  # None: every zone.
    pump: int | None = keys()  # A position in that zone's pumps.
    size: float | None = keys()  # Its meaning is in FAULT_KINDS.
    reading: float | None = worked_out(None)  # At which a transmitter sticks. None: where it was.
    band: tuple[float, float] | None = worked_out(None)  # That SCADA writes.


@dataclass(frozen=True)
class Simulation:
    start: datetime = keys()  # With the station's time zone.
    days: float = setting(lambda section, key: section.positive(key, high=MAX_DAYS), 7.0)
    network: Path | None = keys("network", "tank", "demand_nodes")  # The last two tie a lone tank to the network.
    faults: tuple[Fault, ...] = table(Fault)
    demand_noise: float = number(0.0, 0, 1)  # Each slot's demand is off by up to this share, at random.
    level_noise: float = worked_out(0.0)  # Each reading is off by up to this, at random.
    acknowledge: bool = flag(True)  # Whether an operator does so after each fault.
    seed: int = whole(0, 0)
    baseline: str = choice(("triggers", "network"), "triggers")  # What the saving is measured against.
    min_pressure: float | None = keys()  # The head that every customer of the network must keep.
    own_tariff: tuple[str, ...] = keys()  # The network's pumps that pay its prices for them, not the station's.
    seeded_until: datetime | None = field(default=None, kw_only=True)  # None: until `start`.

    @property
    def seed_end(self) -> datetime:
        """What is recorded before this goes into the code. The length of a run must not move it."""
        return self.seeded_until or self.start

    def moved_to(self, start: datetime) -> "Simulation":
        """As if the file gave this start, so that the seed ends there."""
        return replace(self, start=start, seeded_until=None)


@dataclass(frozen=True)
class Units:
    """The file's own units, for showing figures to a person."""

    flow: str = keys()
    length: str = keys()
    m3h_per_flow: float = derived()
    m_per_length: float = derived()


@dataclass(frozen=True)
class Station:
    path: Path = keys("format", in_plc=False)
    name: str = keys()
    checksum: str = derived()  # Eight hex digits over what reaches the PLC, whatever the file's spelling or folder.
    timezone: ZoneInfo = keys()
    units: Units = table(Units, in_plc=False)
    holidays: Holidays = keys("holidays", "holidays_as")
    zones: tuple[Zone, ...] = table(Zone, "zone")
    tariff: Tariff = table(Tariff)
    control: Control = table(Control)
    protection: Protection = table(Protection)
    analog: Analog = table(Analog)
    openplc: OpenPlc = table(OpenPlc)
    simulation: Simulation = table(Simulation, in_plc=False)
    io: tuple[Wire, ...] = setting(read_wires, ())
    document: Document | None = field(default=None, kw_only=True, compare=False, repr=False)  # What it was read from.

    @property
    def floating(self) -> tuple[FloatingTank, ...]:
        """Of all zones, in the order of the controller's input."""
        return tuple(each for zone in self.zones for each in zone.floating)

    @property
    def recordings(self) -> tuple[Series, ...]:
        """Every demand and price file that was read."""
        named = [*(zone.demand.recorded for zone in self.zones if zone.demand), self.tariff.spot]
        return tuple(series for series in named if series is not None)

    @property
    def quarter_prices(self) -> bool:
        """Whether the PLC takes prices by the quarter-hour from SCADA."""
        spot, minutes = self.tariff.spot, self.tariff.price_minutes
        by_default = spot is not None and spot.step < HOUR and self.control.slot_minutes < 60
        return self.control.scada_tables and (by_default if minutes is None else minutes < 60)

    @property
    def files(self) -> dict[Path, str]:
        """Every file that the station is made from, with its kind."""
        named = [(self.path, "Station file"), (self.simulation.network, "Network"), (self.control.model, "Model")]
        named += [(series.path, "Data file") for series in self.recordings]
        return {path: kind for path, kind in named if path is not None}
