"""Chooses a tank's band, and its pumps' triggers where the network gives none."""

from collections.abc import Sequence
from dataclasses import replace

from plcgen.epanet.model import Tank
from sim_harness.init.draft import Band, Trigger
from sim_harness.init.feeders import Feeders, Switching
from sim_harness.init.week import Reach

# Shares of the tank's depth.
USUAL_BAND = (0.3, 0.95)
WIDEST_LOW = 0.1  # Where a band starts that is opened, or whose tank the network empties.
LEAST_LOW = 0.05
HYSTERESIS = 0.1
OVERSHOOT = 0.02  # What a level may pass a trigger by in a step.
CLEARANCE = 0.05  # Between the levels seen and a limit that had to move.
FILLS = 0.9  # A tank that gets this full may well fill up.
FREEBOARD = 0.25  # m, or a tenth of a shallower tank. It allows for a transmitter that reads low.


def read_triggers(feeders: Feeders, pumps: Sequence[int], node: int, tank: Tank) -> list[Trigger]:
    found = [_trigger(feeders.switching(pump, node), tank) for pump in pumps]
    known = [trigger for trigger in found if trigger]
    low = min((trigger.on_level for trigger in known), default=tank.level(USUAL_BAND[0]))
    offs = [trigger.off_level for trigger in known] or [min(tank.level(USUAL_BAND[1]), highest_top(tank))]
    # Well below the others, or the baseline would run it with them, and cost more than the network does.
    reason = "the network never runs it, so it starts only well below the others, and stops first"
    standby = Trigger((tank.floor + low) / 2, min(offs), reason, standby=True)
    unswitched = Trigger(low, max(offs), "the network does not switch it by this tank's level")
    return [
        trigger or (standby if known and feeders.is_standby(pump) else unswitched)
        for pump, trigger in zip(pumps, found, strict=True)
    ]


def _trigger(switching: Switching, tank: Tank) -> Trigger | None:
    starts, stops = switching.starts_below, switching.stops_above
    if not starts and not stops:
        return None
    gap = HYSTERESIS * (tank.top - tank.floor)
    on = max(starts) if starts else min(stops) - gap
    off = min((level for level in stops if level > on), default=max(stops) if stops else on + gap)
    off = min(max(off, tank.floor + gap), tank.top)
    on = max(on if on < off else off - gap, tank.floor)
    if (starts, stops) == ([on], [off]):
        return Trigger(on, off)
    return Trigger(on, off, f"the nearest to the network's {'rules' if switching.by_rules else 'controls'}")


def highest_top(tank: Tank) -> float:
    return tank.top - min(FREEBOARD, 0.1 * (tank.top - tank.floor))


def pumped_band(tank: Tank, triggers: Sequence[Trigger], reach: Reach) -> Band:
    """From the lowest start to the highest stop, and wider where a week goes beyond them."""
    low = min(trigger.on_level for trigger in triggers if not trigger.standby)
    high = max(trigger.off_level for trigger in triggers)
    return _held(tank, low, high, reach, "from the lowest start to the highest stop of the pumps")


def floating_band(tank: Tank, reach: Reach) -> Band:
    low, high = map(tank.level, USUAL_BAND)
    return _held(tank, low, high, reach, f"from {USUAL_BAND[0]:.0%} to {USUAL_BAND[1]:.0%} of the depth")


def opened(tank: Tank, band: Band) -> Band:
    return replace(band, min_level=min(band.min_level, tank.level(WIDEST_LOW)), max_level=highest_top(tank))


def _held(tank: Tank, low: float, high: float, reach: Reach, reason: str) -> Band:
    """A band that the present operation leaves may be beyond the pumps. None touches the floor or the rim."""
    depth, start, given = tank.top - tank.floor, tank.initial_level, (low, high)
    # A low start that the first day makes good says nothing of the reserve that the site keeps.
    starts_far_below = start < min(low, reach.settled_low) - HYSTERESIS * depth
    lowest = reach.settled_low if starts_far_below else reach.low
    if lowest < low - OVERSHOOT * depth:
        emptied = lowest <= tank.level(LEAST_LOW)
        least = min(low, tank.level(WIDEST_LOW), max(start, lowest)) if emptied else tank.floor
        low = max(lowest - CLEARANCE * depth, least)
    if reach.high > high + OVERSHOOT * depth:
        high = reach.high + CLEARANCE * depth
    if low < given[0] or high > given[1]:
        reason = "wide enough for the levels that the network reaches in a week"
    safe = max(low, tank.level(LEAST_LOW)), min(high, highest_top(tank))
    if safe != (low, high):
        reason += ", but clear of the floor and the overflow"
    low, high = safe
    if high - low < LEAST_LOW * depth:  # Both triggers are at the floor or at the rim.
        low, high = (low, low + LEAST_LOW * depth) if low < tank.level(0.5) else (high - LEAST_LOW * depth, high)
    return Band(low, high, min(max(start, low + CLEARANCE * (high - low) * (start < low)), high), reason)
