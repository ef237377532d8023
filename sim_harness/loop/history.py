"""A run may begin far from the recorded weeks that seed the code, even before them. It gets a history of its own."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from plcgen.configure.seed import seed_history
from plcgen.control.advisor.history import EPSILON
from plcgen.durations import WEEK_HOURS
from plcgen.recordings.series import Floats
from plcgen.station.model import Station
from plcgen.station.timeline import seed_prices
from sim_harness.cosim.images import Layout
from st_runtime import Plc


def give_history(plc: Plc, station: Station) -> None:
    """Put the weeks before the start into the retained data, which overrules the seed. The code stays the same."""
    simulation = station.simulation
    if not station.recordings or timedelta(0) <= simulation.start - simulation.seed_end <= timedelta(weeks=1):
        return
    earlier = replace(station, simulation=simulation.moved_to(simulation.start))
    zones = [_demand(station, earlier, zone) for zone in range(len(station.zones))]
    prices = np.nan_to_num(seed_prices(earlier), nan=station.tariff.price)
    stored = {"retained.demand": np.concatenate(zones), "retained.prices": np.where(prices == 0, EPSILON, prices)}
    for path in stored.keys() & plc.variables.keys():
        plc.writer([path])(Layout.of(plc, [path]).pack([stored[path].tolist()]))


def _demand(station: Station, earlier: Station, zone: int) -> Floats:
    """By hour, then week; 0 is no sample. Where nothing was recorded before the start, the mean demand stands in."""
    if station.zones[zone].demand is None:  # The network's own, which repeats.
        return np.zeros(station.control.history_weeks * WEEK_HOURS)
    weeks, seed = seed_history(earlier, zone), seed_history(station, zone)
    if not np.isnan(seed).all():
        weeks[0] = np.nan_to_num(weeks[0], nan=float(np.nanmean(seed)))
    return np.nan_to_num(np.maximum(weeks, float(EPSILON))).T.ravel()
