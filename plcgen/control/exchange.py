"""What passes between the field, the guard and the advisor on every scan."""

from plcgen.plc import BOOL, DINT, REAL, WORD, Struct


class Field(Struct):
    """The station's instruments and switches, as on the controller's inputs."""

    level: list[REAL]  # Of each tank, m.
    floating_level: list[REAL] | None = None  # m.
    metered_flow: list[REAL] | None  # m3/h.
    high_float: list[BOOL] | None
    low_float: list[BOOL] | None
    dry_run: list[BOOL]
    pump_mode: list[DINT]  # Of each pump.
    pump_running: list[BOOL] | None

    def __init__(
        self, tanks: int, pumps: int, *, meters: bool, high_floats: bool, low_floats: bool, feedback: bool
    ) -> None:
        self.level = [REAL(0)] * tanks
        self.metered_flow = [REAL(0)] * tanks if meters else None
        self.high_float = [False] * tanks if high_floats else None
        self.low_float = [False] * tanks if low_floats else None
        self.dry_run = [False] * tanks
        self.pump_mode = [0] * pumps
        self.pump_running = [False] * pumps if feedback else None


class Request(Struct):
    """What the advisor asks for one tank. The guard checks all of it."""

    valid: BOOL  # Follow `state`. Otherwise level control rules.
    state: DINT  # To run now.
    early: BOOL  # That run was brought forward.
    new_plan: BOOL  # For one scan.
    burst: BOOL  # Far more leaves the tank than was forecast, so run everything.
    demand: REAL  # Expected now, m3/h; negative if there is no forecast.
    avoid: WORD  # Pumps that seem to deliver nothing.
    min_level: REAL  # A band to hold in place of the station's own, m;
    max_level: REAL  # both 0 for none.
    raised: REAL | None  # The level triggers keep out of this share of the band at its bottom,
    lowered: REAL | None  # and of this share at its top.

    def __init__(self, *, setpoints: bool = False) -> None:
        if not setpoints:
            self.raised = self.lowered = None


class Report(Struct):
    """One tank as the guard finds it. A WORD of pumps has a flag a pump."""

    running: WORD  # For whatever reason.
    available: WORD  # In auto and not failed, or running in hand.
    inflow: REAL  # m3/h.
    power: REAL  # kW.
    running_state: DINT  # 0 if those pumps are in no listed state.
    metered: BOOL | None  # The inflow is the meter's.
    listed_flow: REAL | None  # By the states table, m3/h.
    no_flow: BOOL | None  # Pumps run, and the meter shows none.
    drawn: REAL | None  # Pumped out into other tanks, m3/h.
    outflow: REAL  # Expected now, m3/h.
    rise: REAL  # Of the level in this scan, by those flows, m.
    hours_in_store: REAL  # At the demand of late.
    area: REAL  # Of the water's surface, m2.
    level: REAL  # The best estimate, m.
    pooled_level: REAL | None  # What the first tank would read if all of the zone's stood alike in their bands, m.
    pooled_bottom: REAL | None  # The pooled level at which one of them is low, m.
    moved_at: REAL  # The reading when it last moved, m.
    untimed: BOOL  # It moved in this scan, which counted no time.
    usable: BOOL  # The level rests on the transmitter.
    sound: BOOL  # Level and flows will do for a mass balance,
    exact: BOOL  # and this very level for one end of it.
    min_level: REAL  # The band in force, m.
    max_level: REAL  # m.
    top: REAL  # Pumps stop here, m.
    low: BOOL  # The low-level override is acting.
    full: BOOL  # The top was reached, and the level has not fallen back.
    state: DINT  # In force, pumps in hand included.
    command: WORD
    status: DINT  # A STATUS code.
    alarms: WORD  # Latched ALARM flags.

    def __init__(self, *, meters: bool, sources: bool, floating: bool) -> None:
        if not meters:
            self.metered = self.listed_flow = self.no_flow = None
        self.drawn = REAL(0) if sources else None
        self.pooled_level = self.pooled_bottom = REAL(0) if floating else None


def flag_if(condition: BOOL, flag: WORD) -> WORD:
    """The flag while the condition holds."""
    return flag if condition else 0
