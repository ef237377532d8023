"""A run that begins before the end of the code's seed."""

import pytest

from sim_harness.cosim.program import controller_program
from sim_harness.loop.controllers import PlcController
from sim_harness.plants.scenario import Scenario
from sim_harness.verify import runs
from tests.support.harness import STATION

# Demand rises on 8 January, and the recording ends two weeks later. The seed has a week of each; its mean is 15.
ROWS = [
    f"2024-01-{day:02} {hour:02}:00,{(4 if day < 8 else 14) + 12 * (hour >= 12)}"
    for day in range(1, 22)
    for hour in range(24)
]


@pytest.mark.parametrize(("days", "forecast"), [(14, 4), (21, 15)], ids=["the week before", "nothing but the mean"])
def test_the_forecast_does_not_know_the_days_of_the_run(small, monkeypatch, days, forecast):
    sets = "demand={file='data.csv'}", "simulation.start=", f"simulation.days={days}"
    station = small(*sets, text=STATION, data="\n".join(["time,flow (m3/h)", *ROWS]))
    monkeypatch.setattr(runs, "drive", lambda loop, *_: next(second for second in loop.steps() if second > 600))
    program = controller_program(station)
    with program.load("builtin") as plc:
        assert runs.run_plc(Scenario(station), program, plc, "builtin").failure is None
        assert PlcController(plc).output("forecast") == pytest.approx([forecast])
