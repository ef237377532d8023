"""A run may begin before the recorded weeks that seed the code. Its forecast must not know those days."""

from dataclasses import replace

import numpy as np

from plcgen.configure.seed import seed_history
from plcgen.control.advisor.history import EPSILON
from plcgen.recordings.series import Floats
from plcgen.station.model import Station
from plcgen.station.timeline import seed_prices
from sim_harness.cosim.images import Layout
from st_runtime import Plc


def hide_the_future(plc: Plc, station: Station) -> None:
    """Put the weeks before the start into the retained history, which overrules the seed. The code stays the same."""
    simulation = station.simulation
    if simulation.start >= simulation.seed_end:
        return
    earlier = replace(station, simulation=simulation.moved_to(simulation.start))
    zones = [_demand(seed_history(earlier, zone), seed_history(station, zone)) for zone in range(len(station.zones))]
    prices = np.nan_to_num(seed_prices(earlier), nan=station.tariff.price)
    stored = {"retained.demand": np.concatenate(zones), "retained.prices": np.where(prices == 0, EPSILON, prices)}
    for path in stored.keys() & plc.variables.keys():
        plc.writer([path])(Layout.of(plc, [path]).pack([stored[path].tolist()]))


def _demand(weeks: Floats, seed: Floats) -> Floats:
    """By hour, then week; 0 is no sample. Where nothing was recorded before the start, the mean demand stands in."""
    if np.isnan(seed).all():
        return np.zeros(seed.size)
    weeks = np.vstack((np.nan_to_num(weeks[0], nan=float(np.nanmean(seed))), weeks[1:]))
    return np.nan_to_num(np.maximum(weeks, float(EPSILON))).T.ravel()
