"""Demand from a site's log: what was pumped, less what the tank gained."""

from collections.abc import Sequence

import numpy as np

from plcgen.durations import HOUR
from plcgen.recordings.intervals import Samples
from plcgen.recordings.log import Log
from plcgen.recordings.series import Floats, Series
from plcgen.recordings.source import Source
from plcgen.station.model import Units, Zone
from plcgen.station.state_flows import SHORTEST, fit_flows, gained, listed, while_running

_NOISE = 0.02  # The share of the tank's volume that a reading may be off by.
_NEAR = 0.05  # The share by which a state's flow may differ from the station file's without a note.


def pumped_flow(zone: Zone, log: Log, passed_on: Sequence[Series], units: Units) -> tuple[Series, list[str]]:
    """The meter's flow or else, by the run bits, the flows that the level shows. With what to tell the user."""
    if log.flow:
        return log.flow, []
    assert log.running
    flows, notes = fit_flows(zone, log, passed_on), []
    for pumps, flow in flows.items():
        name, stated = " + ".join(zone.pumps[pump].name for pump in pumps), listed(zone, pumps)[0]
        found, given = (f"{value / units.m3h_per_flow:.3g}" for value in (flow.value, stated))
        if flow.is_known and abs(flow.value - stated) > max(_NEAR * stated, 2 * flow.error):
            notes.append(f"the level shows {found} {units.flow} from {name}, not {given}")
    if notes:
        notes.append("`plcgen audit --write` corrects the station file")
    if flows and not any(flow.is_known for flow in flows.values()):
        notes.append("WARNING: the log does not show the pumps' flows, so the demand rests on the station file's")
    return while_running(log.running, {pumps: flow.value for pumps, flow in flows.items()}), notes


def drawn(
    source: Source, zone: Zone, log: Log, pumped: Series, passed_on: Sequence[Series], notes: list[str]
) -> Series:
    levels = log.levels.thinned(SHORTEST)
    hours = np.diff(levels.times) / HOUR
    volumes = (pumped.means(levels.times, recorded_share=0.99) - gained(zone, levels, passed_on)) * hours
    demand = _never_negative(volumes, _NOISE * zone.tank.curve[-1][1]) / hours
    told = (*log.notes, "demand by mass balance", *notes)
    step = max(SHORTEST, log.step)
    samples = Samples(levels.times[:-1], levels.times[:-1], levels.times[1:], demand, step, log.timezone, told)
    return samples.series(source, log.name, pumped.unit or "m3/h")


def _never_negative(drawn: Floats, noise: float) -> Floats:
    """Noise that makes one interval negative is taken from the next ones, so no water is invented. More is a gap."""
    result, owed = np.full(len(drawn), np.nan), 0.0
    for index, volume in enumerate(drawn.tolist()):
        if volume + owed >= -noise:
            result[index], owed = max(volume + owed, 0.0), min(volume + owed, 0.0)
        else:
            owed = 0.0
    return result
