"""The demand history with which a PLC starts."""

import numpy as np

from plcgen.durations import WEEK_HOURS
from plcgen.recordings.series import Floats
from plcgen.station.history import weeks_before, with_holes_filled
from plcgen.station.model import Station


def seed_history(station: Station, zone_index: int) -> Floats:
    """Demand before the start, in m3/h: a row a week, newest first, by local hour from Monday 00:00."""
    demand, weeks = station.zones[zone_index].demand, station.control.history_weeks
    if demand is not None and demand.recorded is not None:
        end = int(station.simulation.seed_end.timestamp())
        return with_holes_filled(weeks_before(demand.recorded, station.timezone, end, weeks))
    if demand is not None:
        week = demand.week
    elif station.simulation.network is not None:
        from plcgen.epanet.sites import tank_demand  # Loads EPANET, so only on demand.

        week = tank_demand(station, zone_index)
    else:
        return np.full((weeks, WEEK_HOURS), np.nan)
    return np.tile(np.asarray(week, dtype=np.float64), (weeks, 1))
