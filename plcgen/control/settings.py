"""A station's numbers. They are written by one block, and every other block is handed them as structs."""

from collections.abc import Sequence

from plcgen.plc import BOOL, DINT, INT, REAL, WORD, Block, Const, Output, Sheet, Struct


class Shape(Struct):
    """A tank as a stack of prisms."""

    area: list[REAL]  # Of each prism, m2.
    base_level: list[REAL] | None = None  # m.
    base_volume: list[REAL] | None = None  # Below each prism, m3.

    def __init__(self, prisms: int) -> None:
        self.area = [REAL(0)] * prisms
        if prisms > 1:
            self.base_level = [REAL(0)] * prisms
            self.base_volume = [REAL(0)] * prisms


class TankSettings(Struct):
    """One tank, its instruments and its pumps' level triggers."""

    shape: Shape
    height: REAL  # Of the overflow, m.
    min_level: REAL  # The band, m.
    max_level: REAL  # m.
    lowest_level: REAL  # No other band may reach lower, m,
    highest_level: REAL  # or higher, m.
    lowest_setpoint: REAL  # The same for setpoints; the band, if no limit is set, m.
    highest_setpoint: REAL  # m.
    on_level: list[REAL]  # Of each pump, m.
    off_level: list[REAL]  # m.
    pump_flow: list[REAL] | None = None  # Of each pump alone, m3/h.
    pump_power: list[REAL] | None = None  # kW.
    duty: WORD | None  # A flag a pump.
    standby: WORD | None  # The pumps that run only in place of another.
    most_flow: REAL  # Of any state, m3/h.
    typical_demand: REAL  # m3/h.
    range_low: REAL  # The transmitter's reading at 4 mA, m,
    range_high: REAL  # and at 20 mA, m.
    fastest: REAL  # The level cannot move faster, m/h.
    high_float: REAL | None  # m.
    low_float: REAL | None  # m.
    least_flow: REAL | None  # Of any state, m3/h.

    def __init__(self, *, prisms: int, pumps: int, has_unlisted: bool, absent: Sequence[str]) -> None:
        self.shape = Shape(prisms)
        self.on_level = [REAL(0)] * pumps
        self.off_level = [REAL(0)] * pumps
        if has_unlisted:
            self.pump_flow = [REAL(0)] * pumps
            self.pump_power = [REAL(0)] * pumps
        vars(self).update(dict.fromkeys(absent))


class Floating(Struct):
    """The tanks that float with a zone's first, in the order of the station file."""

    min_level: list[REAL]  # m.
    band: list[REAL]  # From there to its top, m.
    range_low: list[REAL]  # The transmitter's reading at 4 mA, m,
    range_high: list[REAL]  # and at 20 mA, m.
    share: list[REAL]  # Of what all the bands of its zone hold.
    altitude_valve: list[BOOL]  # It shuts its own inlet when full.

    def __init__(self, count: int) -> None:
        for name in ("min_level", "band", "range_low", "range_high", "share"):
            setattr(self, name, [REAL(0)] * count)
        self.altitude_valve = [False] * count


class States(Struct):
    """The combinations of one tank's pumps that may run, sorted by group, then power. State 0 is all-off."""

    pumps: list[WORD]  # A flag a pump.
    flow: list[REAL]  # m3/h.
    power: list[REAL]  # kW.
    group: list[INT]
    speed: list[REAL] | None = None  # As a share of full speed.
    below: list[INT] | None = None  # The state with the most flow that takes less power and no other pump.
    smallest: list[INT] | None = None  # The states that have none below them but all-off.
    by_pumps: list[INT] | None = None  # For each set of pumps, the state in which it runs fastest, or 0.
    kw_per_flow: REAL | None  # Of the least efficient state, kW per m3/h.

    def __init__(self, *, states: int, smallest: int, pumps: int, has_speeds: bool) -> None:
        self.pumps = [0] * states
        self.flow = [REAL(0)] * states
        self.power = [REAL(0)] * states
        self.group = [0] * states
        if has_speeds:
            self.speed = [REAL(0)] * states
        if states > 2:
            self.below = [0] * states
            self.smallest = [0] * smallest
            self.by_pumps = [0] * 2**pumps if pumps < 8 else None
        else:
            self.kw_per_flow = None


class Protection(Struct):
    """The pumps' timers."""

    min_run_s: DINT
    min_rest_s: DINT
    stagger_s: DINT  # Between any two starts.
    feedback_s: DINT | None  # A pump's run feedback may differ from its command for this long.
    start_window_s: DINT  # Of the cap on starts.
    switch_window_s: DINT | None  # Of the cap on switches.

    def __init__(self, *, absent: Sequence[str]) -> None:
        vars(self).update(dict.fromkeys(absent))


class Periods(Struct):
    """Hours of the week, each with an amount."""

    days: list[WORD]  # A flag a weekday, Monday the lowest.
    months: list[WORD] | None  # A flag a month, January the lowest.
    begins: list[DINT]  # Minutes since midnight.
    ends: list[DINT]  # Minutes since midnight, excluded.
    amount: list[REAL]
    tank: list[DINT] | None  # To which each applies.

    def __init__(self, count: int, *, seasonal: bool, by_tank: bool) -> None:
        self.days = [0] * count
        self.months = [0] * count if seasonal else None
        self.begins = [0] * count
        self.ends = [0] * count
        self.amount = [REAL(0)] * count
        self.tank = [0] * count if by_tank else None


class Holidays(Struct):
    """Dates that count as another day of the week."""

    dates: list[DINT]  # As YYYYMMDD, or as MMDD for every year.
    counts_as: DINT  # Monday is 0.

    def __init__(self, count: int) -> None:
        self.dates = [0] * count


class Charges(Struct):
    """Demand charges."""

    price: list[REAL]  # Of each, per kW of the month's peak.
    periods: Periods  # The amount is the charge's number.
    most: REAL  # That all pumps can take, kW.

    def __init__(self, count: int, periods: Periods) -> None:
        self.price, self.periods = [REAL(0)] * count, periods


class Setpoints(Struct):
    """Level triggers that follow the tariff."""

    hours: Periods  # The amount is 1 for filling, and -1 for draining.
    fill_above: REAL  # A share of the band.
    drain_below: REAL

    def __init__(self, hours: Periods) -> None:
        self.hours = hours


class Supply(Struct):
    """Limits by the hour that hold whatever the plan says."""

    power_cap: Periods | None = None  # kW.
    cap_without_clock: REAL | None = None  # The week's highest, kW.
    rationed: Periods | None = None


class Site(Struct):
    """What the guard is told of the station."""

    checksum: DINT  # Of all settings.
    mode: DINT  # While the input `mode` is 0.
    holidays: Holidays | None = None
    tanks: tuple[TankSettings, ...]
    floating: Floating | None = None
    states: tuple[States, ...]
    protection: Protection
    supply: Supply | None = None


class ScadaLimits(Struct):
    """What is taken from SCADA. The arrays have one element a tank."""

    stale_s: DINT  # A forecast is dropped at this age.
    lowest: list[REAL]  # No band may reach lower, m,
    highest: list[REAL]  # or higher, m,
    narrowest: list[REAL]  # or be narrower, m.
    alarm_below: list[REAL]  # One that reaches lower is an alarm, m,
    alarm_above: list[REAL]  # as is one that reaches higher, m.
    most_demand: list[REAL]  # m3/h.

    def __init__(self, tanks: int) -> None:
        self.lowest, self.highest, self.narrowest = ([REAL(0)] * tanks for _ in range(3))
        self.alarm_below, self.alarm_above, self.most_demand = ([REAL(0)] * tanks for _ in range(3))


class Planning(Struct):
    """What only the advisor is told."""

    price: REAL  # Per kWh, outside the tariff's periods.
    tariff: Periods | None = None  # Per kWh.
    charges: Charges | None = None
    setpoints: Setpoints | None = None
    most_price: REAL  # Either side of zero, a price beyond this cannot be true.
    margin: REAL  # The share of the band that a plan keeps clear of its lower end.
    least_run: REAL  # The shortest run worth a start, h.
    swing: list[REAL] | None = None  # For each tank: the share of its band that one cycle uses at a flat price.
    full_enough: list[REAL] | None = None  # The share above which a fuller tank is not worth its lift.
    start_cost: REAL | None = None  # Money for each pump start.
    change_cost: REAL | None = None  # Money for each change of state.
    quiet_hours: Periods | None = None  # Money for each slot with pumping.
    target_levels: Periods | None = None  # m.
    target_volumes: Periods | None = None  # The same at the ends of slots, m3.
    daily_volume: list[REAL] | None = None  # For each tank: the pumps stop when they have given this in a day, m3.
    reserve_hours: list[REAL] | None = None  # Of forecast demand, to keep in each tank.
    turnover_level: list[REAL] | None = None  # For each tank to go below in each day, m.
    turnover_volume: list[REAL] | None = None  # The same, m3.
    end_volume: list[REAL] | None = None  # For each tank to reach at the horizon, m3.
    scada: ScadaLimits | None = None


class Settings(Block):
    """All of this station's numbers, in m, m3/h, kW and money per kWh.

    They are set by code, because a download may keep the old values of variables. The checksum tells when to do so.
    """

    NUMBERS: Const[Sheet]

    site: Output[Site]
    planning: Output[Planning]

    def __init__(self, numbers: Sheet, site: Site, planning: Planning) -> None:
        self.NUMBERS = numbers
        self.site = site
        self.planning = planning

    def scan(self) -> None:
        if self.site.checksum != self.NUMBERS.checksum:
            self.site.checksum = self.NUMBERS.checksum
            self.NUMBERS.write(self)
