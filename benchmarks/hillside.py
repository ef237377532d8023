"""Makes the data files of examples/hillside.toml. Every number in them is made up here.

They are a year of the supplier's prices, the historian's log of three weeks on level triggers, and its log of two
weeks under plcgen. The second log is of a simulation of the true station.
"""

import tempfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import plcgen
from benchmarks.common import EXAMPLES
from benchmarks.support.site_logs import STEP, Logging, Site, Truth, demands, rows, run

TRUE = Site(
    area=np.pi * 8**2,
    flows=(81, 81, 150),  # Both nameplates say 95 m3/h.
    powers=(30, 30, 60),
    triggers=((3.6, 4.6), (3.45, 4.2)),
    demand=56,
    days=21,
)
BEFORE, AFTER, DAYS_AFTER = datetime(2025, 5, 5), datetime(2025, 5, 26), 14
FIRST_PRICES, SKIPPED = datetime(2024, 6, 1), (datetime(2025, 3, 30), 1)  # The hour that the clocks skip.
WINTER = {10: 0.3, 11: 0.7, 12: 1, 1: 1, 2: 1, 3: 0.5, 4: 0.2}  # How much of one each month is.
LOGGING = Logging(deadband=0.05, noise=0.002)
TAGS = {"Level": "Hillside/LT1/Level", "P1 run": "Hillside/P1/Running", "P2 run": "Hillside/P2/Running"}


def write_prices(rng):
    """A row a day, in pence: cheap at night, and dear from four to seven on weekdays, most of all in winter."""
    hours = np.arange(48) / 2
    lines = ["Half-hourly unit rates (p/kWh) - made-up example data", ""]
    lines.append(",".join(["Date", *(f"{int(hour):02}:{int(hour % 1 * 60):02}" for hour in hours)]))
    earlier = np.random.default_rng(8)
    for day in (FIRST_PRICES + timedelta(n) for n in range((AFTER - FIRST_PRICES).days + DAYS_AFTER + 2)):
        chance, winter = earlier if day < BEFORE else rng, WINTER.get(day.month, 0)
        peak = (14 + 12 * winter) * (day.weekday() < 5) * ((hours >= 16) & (hours < 19))
        rates = np.where(hours < 7, 15.0 + 2 * winter, 24.0 + 4 * winter) + peak
        rates = rates * chance.normal(1, 0.05) + np.repeat(chance.normal(0, 0.4, 12), 4)
        cells = ["" if (day, int(hour)) == SKIPPED else f"{rate:.1f}" for hour, rate in zip(hours, rates, strict=True)]
        lines.append(",".join([f"{day:%d/%m/%Y}", *cells]))
    _write("hillside-prices.csv", lines)


def write_log(name, start, truth, how, rng):
    lines = ["# Historian export, values on change - made-up example data", "Timestamp,Tag,Value,Quality"]
    for second, tag, value in sorted(rows(TRUE, truth, how, rng), key=lambda row: row[0]):
        reading = "0,Bad" if value is None else f"{value:g},Good"
        lines.append(f"{start + timedelta(seconds=second):%d/%m/%Y %H:%M:%S},{TAGS[tag]},{reading}")
    _write(name, lines)


def under_plcgen(before, rng):
    drawn = np.append(before.demands, demands(replace(TRUE, days=DAYS_AFTER), rng))
    quarters = drawn.reshape(-1, 900 // STEP).mean(axis=1)
    sets = (["P1"], ["P2"], ["P1", "P2"])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "demand.csv"
        lines = [f"{BEFORE + timedelta(minutes=15 * n)},{flow:.2f}" for n, flow in enumerate(quarters)]
        file.write_text("\n".join(["time,flow (m3/h)", *lines]), encoding="utf-8")
        states = zip(sets, TRUE.flows, TRUE.powers, strict=True)
        changes = {
            "demand": {"file": file},
            "station.states": [{"pumps": pumps, "flow": flow, "power": power} for pumps, flow, power in states],
            "tank.initial_level": round(before.levels[-1], 2),
            "simulation": {"start": AFTER, "days": DAYS_AFTER},
        }
        trace = plcgen.simulate(plcgen.load(EXAMPLES / "hillside.toml", changes)).trace
    seconds = (trace.index - trace.index[0]).total_seconds().to_numpy()
    steps = np.arange(len(drawn) - len(before.demands)) * STEP
    masks = ((trace["running[P1]"] > 0) + 2 * (trace["running[P2]"] > 0)).to_numpy()
    held = np.searchsorted(seconds, steps, side="right") - 1
    return Truth(np.interp(steps, seconds, trace["level_m"]), masks[held], drawn[len(before.demands) :])


def _write(name, lines):
    (EXAMPLES / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    random = np.random.default_rng(7)
    write_prices(random)
    on_triggers = run(TRUE, random)
    write_log("hillside-log.csv", BEFORE, on_triggers, replace(LOGGING, gaps=1), random)
    write_log("hillside-log-after.csv", AFTER, under_plcgen(on_triggers, random), LOGGING, random)
