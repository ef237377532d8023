"""What can happen at a station, and what its guard does about it.

A row with a `trial` is also a step of the acceptance sheet. The test suite carries those steps out on the controller.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from plcgen.control import signals
from plcgen.control.advisor.tank import BURST_FLOW
from plcgen.control.guard.level_control import DRY_RUN_HOLD_S, FLOAT_HOLD_S, INSET, RECOVERY, REOPEN, TOLERANCE
from plcgen.control.guard.level_monitor import FROZEN_AT, JUMP, RIDE_THROUGH_MS
from plcgen.control.guard.pumps import FIRST_RETRY_S
from plcgen.station import words
from plcgen.station.model import Station, Zone

AT_ONCE_S = 2
_BROKEN_LOOP = -0.25  # Of the span: what 0 mA reads.
_WITHOUT_LEVEL = {
    "estimate": "The pumps go on by a water balance, which keeps the estimated level near the middle of the band.",
    "run": "A pump runs until the signal is back, or a high float stops it.",
    "stop": "The pumps stop until the signal is back, or a low float starts them.",
}


@dataclass(frozen=True)
class Trial:
    """It begins in triggers mode, with every pump in auto and no alarm."""

    tank: int
    pumping: bool  # Whether it begins with a pump running.
    within_s: int
    pumps: bool | None  # Whether some pump of the tank is then commanded. None: either.
    level: float | None = None  # To move the reading to, in small steps.
    force: tuple[str, int | None, float] | None = None  # An input, its element and the value.
    only_pump: int | None = None  # The one that `pumps` speaks of, counted over the station.


@dataclass(frozen=True)
class Cause:
    of: str  # The tank or pump; empty for the whole station.
    cause: str
    effect: str
    clears: str
    alarm: int = 0  # A flag of the tank's alarms, or of the station's if `of` is empty.
    status: int | None = None
    trial: Trial | None = None


def start_levels(zone: Zone) -> list[float]:
    """Where each pump starts under level control, which keeps its triggers inside the band."""
    tank = zone.tank
    band = tank.max_level - tank.min_level
    highest = tank.max_level - float(INSET + RECOVERY) * band
    return [max(min(pump.on_level, highest), tank.min_level + float(INSET) * band) for pump in zone.pumps]


def pumping_level(zone: Zone) -> float:
    """A level at which level control runs a pump, with no alarm."""
    duty = [level for level, pump in zip(start_levels(zone), zone.pumps, strict=True) if not pump.standby]
    return max(duty) - float(INSET) * (zone.tank.max_level - zone.tank.min_level)


def resting_level(zone: Zone) -> float:
    """One at which, coming from the top, it runs none."""
    return zone.tank.max_level - float(INSET + 1.5 * REOPEN) * (zone.tank.max_level - zone.tank.min_level)


def start_wait_s(station: Station) -> int:
    return station.protection.min_rest_seconds + station.protection.stagger_seconds + AT_ONCE_S


def causes(station: Station) -> list[Cause]:
    rows: list[Cause] = []
    first_pump = 0
    for number, zone in enumerate(station.zones):
        rows += [*_of_level(station, number), *_of_instruments(station, number), *_of_supply(station, zone)]
        rows += _of_pumps(station, number, first_pump)
        first_pump += len(zone.pumps)
    return [*rows, *_of_station(station)]


def _of_level(station: Station, number: int) -> Iterator[Cause]:
    zone = station.zones[number]
    tank, (range_low, range_high) = zone.tank, zone.sensors.level_range
    band, wait_s = tank.max_level - tank.min_level, start_wait_s(station)
    slack = float(TOLERANCE) * band

    def at(level: float) -> str:
        return words.level(station, level)

    yield Cause(
        zone.name,
        "In triggers mode, or with no plan, the level falls to a pump's start level.",
        "That pump starts, once it has rested.",
        "It stops at its stop level.",
        trial=Trial(number, False, wait_s, True, level=pumping_level(zone)),
    )
    yield Cause(
        zone.name,
        f"The level rises to {at(tank.max_level - float(INSET) * band)}.",
        "All its pumps stop at once, whatever the plan or the minimum run.",
        f"When the level has fallen by {at(float(REOPEN) * band)}.",
        status=signals.STATUS_HIGH_LEVEL,
        trial=Trial(number, True, AT_ONCE_S, False, level=tank.max_level),
    )
    too_high, too_low = tank.max_level + 2 * slack, tank.min_level - 2 * slack
    yield Cause(
        zone.name,
        f"The level rises above {at(tank.max_level + slack)}.",
        "Its pumps stay stopped.",
        "When the level is back in the band.",
        signals.ALARM_HIGH_LEVEL,
        trial=Trial(number, False, AT_ONCE_S, False, level=too_high) if too_high < range_high else None,
    )
    yield Cause(
        zone.name,
        f"The level falls to {at(tank.min_level + float(INSET) * band)}.",
        "Enough pumps start to outrun the demand, whatever the plan or the price. More start if it goes on falling.",
        f"When the level has risen by {at(float(RECOVERY) * band)}, or a new plan takes over.",
        status=signals.STATUS_LOW_LEVEL,
    )
    yield Cause(
        zone.name,
        f"The level falls below {at(tank.min_level - slack)}.",
        "The pumps give all that they may, also when the tank is empty.",
        "When the level is back in the band.",
        signals.ALARM_LOW_LEVEL,
        trial=Trial(number, False, wait_s, True, level=too_low) if too_low > range_low else None,
    )
    if station.control.plans and station.control.part == "whole":
        draw = words.flow(station, float(BURST_FLOW) * max(state.flow for state in zone.states))
        yield Cause(
            zone.name,
            f"The level shows a draw of more than {draw}, and far more than was forecast: a burst or a fire.",
            "In the optimised mode the pumps give all that they may, whatever the plan or the price.",
            "When the draw has fallen, or the tank is full.",
            status=signals.STATUS_LOW_LEVEL,
        )
    for each in zone.floating:
        top = "" if each.altitude_valve else f" At {at(each.tank.max_level)} they stop."
        yield Cause(
            zone.name,
            f"{each.name}, on the same mains, falls to {at(each.tank.min_level)}.",
            f"The pumps start, unless a tank is full.{top}",
            "When it is back in its band.",
        )
    if tank.targets:
        yield Cause(zone.name, "A level target is missed.", "None.", "At once.", signals.ALARM_TARGET_MISSED)


def _of_instruments(station: Station, number: int) -> Iterator[Cause]:
    zone = station.zones[number]
    sensors, band = zone.sensors, zone.tank.max_level - zone.tank.min_level
    low, high = sensors.level_range
    blind = _WITHOUT_LEVEL[station.protection.on_level_loss]
    pumps = {"run": True, "stop": False}.get(station.protection.on_level_loss)
    wait_s = RIDE_THROUGH_MS // 1000 + start_wait_s(station) + station.protection.min_run_seconds
    yield Cause(
        zone.name,
        f"The level signal is below 3.6 mA or above 21 mA for {RIDE_THROUGH_MS // 1000} s.",
        blind,
        "When the signal is back and steady.",
        signals.ALARM_LEVEL_LOST,
        trial=Trial(number, False, wait_s, pumps, force=("level", number, low + _BROKEN_LOOP * (high - low))),
    )
    yield Cause(
        zone.name,
        "The reading stands still while the level should have moved by "
        f"{words.level(station, float(FROZEN_AT) * band)}.",
        blind,
        "When the reading moves again.",
        signals.ALARM_LEVEL_FROZEN,
    )
    yield Cause(
        zone.name,
        f"The reading jumps by more than {words.level(station, float(JUMP) * band)}.",
        "It is not believed, and the water balance leads.",
        "When it has settled, and moves as water does.",
        signals.ALARM_LEVEL_JUMP,
    )
    held = f"{words.duration(FLOAT_HOLD_S)} after the float has cleared."
    if sensors.high_float is not None:
        yield Cause(
            zone.name,
            f"The high float, at {words.level(station, sensors.high_float)}, is under water.",
            "All its pumps stop at once, whatever the transmitter reads.",
            held,
            signals.ALARM_HIGH_FLOAT,
            signals.STATUS_HIGH_FLOAT,
            Trial(number, True, AT_ONCE_S, False, force=("high_float", number, True)),
        )
    if sensors.low_float is not None:
        yield Cause(
            zone.name,
            f"The low float, at {words.level(station, sensors.low_float)}, is out of the water.",
            "The pumps give all that they may, whatever the transmitter reads.",
            held,
            signals.ALARM_LOW_FLOAT,
            signals.STATUS_LOW_FLOAT,
            Trial(number, False, start_wait_s(station), True, force=("low_float", number, True)),
        )
    if sensors.flow_meter:
        cause, effect = "The flow meter disagrees with the states table.", "The table's flow is used."
        yield Cause(zone.name, cause, effect, "When they agree again.", signals.ALARM_FLOW_METER)
    yield Cause(
        zone.name,
        "The dry-run input is on.",
        "All its pumps stop at once, however low the tank is.",
        f"{words.duration(DRY_RUN_HOLD_S)} after the input has cleared.",
        signals.ALARM_DRY_RUN,
        signals.STATUS_NO_SUPPLY,
        Trial(number, True, AT_ONCE_S, False, force=("dry_run", number, True)),
    )


def _of_supply(station: Station, zone: Zone) -> Iterator[Cause]:
    stop, status = "All its pumps stop, however low the tank is.", signals.STATUS_NO_SUPPLY
    if zone.rationed:
        yield Cause(zone.name, f"There is no supply: {words.periods(zone.rationed)}.", stop, "Afterwards.", 0, status)
    if zone.source is not None:
        cause = f"{station.zones[zone.source].name}, from which its pumps draw, is at the bottom of its band."
        yield Cause(zone.name, cause, stop, "When that level has risen.", 0, status)
    if zone.daily_volume is not None:
        cause = f"The day's licence of {words.volume(station, zone.daily_volume)} is used up."
        yield Cause(zone.name, cause, "The plan asks for no more pumping.", "At midnight.")
    yield Cause(
        zone.name,
        "Pumps run, and no water arrives.",
        "Another pump is preferred, if there is one.",
        "When the level rises under them, or on an acknowledgement.",
        signals.ALARM_NO_DELIVERY,
    )


def _of_pumps(station: Station, number: int, first: int) -> Iterator[Cause]:
    zone, feedback_s = station.zones[number], station.protection.feedback_seconds
    for at, pump in enumerate(zone.pumps, first):
        yield Cause(
            pump.name,
            "Its selector is not in auto.",
            "Its command drops at once. Another pump takes over, if there is one.",
            "When it is back in auto, and has rested.",
            trial=Trial(
                number, True, AT_ONCE_S, False, force=("pump_mode", at, signals.PUMP_UNAVAILABLE), only_pump=at
            ),
        )
        if feedback_s:
            yield Cause(
                pump.name,
                f"It is commanded, and gives no run feedback for {words.duration(feedback_s)}.",
                "Another pump takes over. With none left and a low tank, its command stays on.",
                f"It is tried again after {words.duration(FIRST_RETRY_S)} or more, or on an acknowledgement.",
                signals.ALARM_PUMP_FAILED,
                trial=Trial(
                    number, True, feedback_s + AT_ONCE_S, None, force=("pump_running", at, False), only_pump=at
                ),
            )


def _of_station(station: Station) -> Iterator[Cause]:
    yield Cause(
        "",
        "The mode is set to off (1).",
        "All pumps stop at once.",
        "In another mode.",
        status=signals.STATUS_OFF,
        trial=Trial(0, True, AT_ONCE_S, False, force=("mode", None, signals.MODE_OFF)),
    )
    yield Cause(
        "",
        "The mode is set to shadow (5).",
        "No pump is commanded. Other logic must drive them.",
        "In another mode, which takes over the pumps as they are.",
        trial=Trial(0, True, AT_ONCE_S, False, force=("mode", None, signals.MODE_SHADOW)),
    )
    yield Cause(
        "",
        "The mode is no known number.",
        "The level triggers drive the pumps.",
        "In a known mode.",
        signals.STATION_BAD_MODE,
        trial=Trial(0, True, AT_ONCE_S, True, force=("mode", None, 99)),
    )
    yield Cause(
        "",
        "The PLC's clock is not set.",
        "The level triggers drive the pumps.",
        "When it is set.",
        signals.STATION_CLOCK_UNSET,
        trial=Trial(0, True, AT_ONCE_S, True, force=("clock_day", None, 0)),
    )
    rest = words.duration(station.protection.min_rest_seconds)
    yield Cause(
        "",
        "The PLC's power comes back.",
        f"Every pump rests for {rest}, and control resumes with its history and counters.",
        "At once.",
        signals.STATION_RESTARTED,
    )
    yield Cause(
        "",
        "The retained data is damaged.",
        "What cannot be true is dropped, and the settings in the code take its place.",
        "At once.",
        signals.STATION_MEMORY_DROPPED,
    )
    if station.control.power_cap:
        cap = words.periods(station.control.power_cap, lambda power: f"{power:g} kW")
        effect = "They are not run, however low a tank is."
        yield Cause("", f"The pumps that are wanted would pass the power cap: {cap}.", effect, "When they fit.")
    if station.tariff.demand_charges:
        cause = "The pumps that are wanted would set a new monthly peak of power."
        yield Cause("", cause, "They run only if the tank needs them.", "Outside the charged hours.")
    cause, effect = "The band's setpoints are outside the station's limits.", "They are ignored."
    trial = Trial(
        0, True, AT_ONCE_S, True, force=("max_level_setpoint", 0, math.ceil(2 * station.zones[0].tank.height))
    )
    yield Cause("", cause, effect, "When they are within them, or 0.", signals.STATION_SETPOINT_REFUSED, trial=trial)
    if station.control.scada_tables:
        cause = "SCADA sends a table that is incomplete, or a band outside the station's limits."
        yield Cause("", cause, "It is refused, and nothing changes.", "At once.", signals.STATION_FEED_REJECTED)
