"""`init`, then a week unedited, on public networks. A plain EPANET loop replays each run, and the untouched file.

Run from the project's root: python -m benchmarks.networks [NETWORK ...] [--opened [CONTROL ...]] [--data FOLDER]
"""

import argparse
import statistics
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.common import data_file, parse_with_data
from benchmarks.support.replay import replay
from plcgen import init_station
from plcgen.epanet.model import Network
from plcgen.station import load_station
from plcgen.station.bundled import bundled_network
from sim_harness.cosim.program import controller_program
from sim_harness.loop.baseline import baseline_name
from sim_harness.plants.scenario import Scenario
from sim_harness.report.tables import table
from sim_harness.studies import tuned_triggers
from sim_harness.verify.runs import run_plc, with_baseline

WEEK = "simulation.days=7"
TANKS = {
    "Net1": [],
    "Net3": ["1"],
    "ky2": ["T-2"],
    "ky4": ["T-3"],
    "ky6": ["T-2"],
    "ky10": ["T-1", "T-4", "T-13"],
    "anytown_modified": [],
    "BWSN_Network_1": ["TANK-130", "TANK-131"],
    "ctown_map": ["T1", "T3", "T4", "T5", "T7"],
    "Florianopolis": ["48"],
    "MICROPOLIS_v1": [],
    "minitown_map": [],
    "Richmond_Pruned": [],
    "Richmond_Pruned_TriggerLevels": [],
    "Richmond_skeleton": ["A", "B", "C", "D", "F"],
    "van_zyl_lanl": ["t5", "t6"],
    "VanZyl": ["t5", "t6"],
}
# A file's money in that of the published cost, and that cost for a day.
PUBLISHED = {"VanZyl": (1, "325.14"), "Richmond_skeleton": (0.01, ""), "anytown_modified": (0.01, "3,575.54")}
OPENED = 0.02, 0.99  # Shares of the depth.
# Each is a scheduler, and then other keys of [control].
CONTROLS = {
    "VanZyl": ["setpoints", "setpoints setpoints.drain_below=0.4", "dp"],
    "Richmond_skeleton": ["dp"],
    "anytown_modified": ["dp", "dp slot_minutes=20 horizon_hours=24"],
}


def initialised(name, folder, trials=True):
    network = name if bundled_network(name) else data_file(f"networks/{name}.inp")
    return init_station(folder / f"{name}.toml", network, TANKS[name], force=True, trials=trials).path


def week(station):
    scenario, program = Scenario(station), controller_program(station)
    with program.load("builtin") as plc:
        return with_baseline(run_plc(scenario, program, plc, "builtin"), scenario)


def tuned_saving(run):
    """None on a flat price. In brackets if they empty a tank for longer than the generated code does."""
    scenario = Scenario(run.station)
    if (tuning := tuned_triggers.tune(run.station)) is None:
        return ""
    outcome = tuned_triggers.run_tuned(scenario, tuning).against(run.baseline)
    saving = f"{1 - outcome.corrected_cost / run.baseline.corrected_cost:z.1%}"
    return saving if outcome.band_held or not run.outcome.band_held else f"({saving})"


def empty_hours(outcome):
    return outcome.empty_hours + sum(tank.empty_hours for tank in outcome.network.other_tanks)


def unedited(name, folder):
    run = week(station := load_station(initialised(name, folder), [WEEK]))
    ours, theirs, control = run.outcome, run.baseline, station.control
    replayed, untouched = replay(station, ours.trace), replay(station)
    gain = untouched.corrected_cost - replayed.corrected_cost
    emptied = [tank for tank, hours in replayed.empty_hours.items() if hours and not untouched.empty_hours[tank]]
    return run.saving, [
        name,
        control.scheduler if control.mode == "optimised" else control.mode,
        baseline_name(station).split()[0].removesuffix("'s"),
        f"{run.saving:z.1%}",
        tuned_saving(run),
        f"{ours.starts_per_day:.1f} / {theirs.starts_per_day:.1f}",
        f"{empty_hours(ours):.1f} / {empty_hours(theirs):.1f}",
        f"{ours.min_pressure:.1f} / {theirs.min_pressure:.1f}",
        ", ".join(check.name for check in run.checks if check.problem) or "passed",
        f"{replayed.cost / ours.network.cost - 1:+z.2%}",
        f"{sum(replayed.empty_hours.values()):.1f}",
        f"{replayed.min_pressure:.1f}",
        f"{gain / untouched.station_cost:z.1%}" if untouched.station_cost else "never pumps",
        ", ".join(emptied) or "none",
    ]


def opening(station):
    """The overrides that give every tank nearly all of its depth, from the file's own initial level."""
    with closing(Network(station.simulation.network)) as network:
        for number, zone in enumerate(station.zones):
            floating = {f"floating_tank.{at}": each.network_tank for at, each in enumerate(zone.floating)}
            for key, name in {"tank": zone.network_tank, **floating}.items():
                tank = network.tanks[network.find_tank(name)]
                low, high = map(tank.level, OPENED)
                levels = {"min_level": low, "max_level": high, "initial_level": tank.initial_level}
                levels |= {"lowest_level": low, "highest_level": high} if key == "tank" else {}
                table_name = f"zone.{number}.{key}" if len(station.zones) > 1 else key
                yield from (f"{table_name}.{each}={at / station.units.m_per_length}" for each, at in levels.items())


def opened(name, folder, controls):
    path, (money, published) = initialised(name, folder, trials=False), PUBLISHED[name]
    overrides = [WEEK, *opening(load_station(path))]
    for control in controls or CONTROLS[name]:
        run = week(load_station(path, [*overrides, *(f"control.{key}" for key in f"scheduler={control}".split())]))
        verdict = ", ".join(check.name for check in run.checks if check.problem) or "passed"
        cost, starts = run.outcome.corrected_cost * money / 7, run.outcome.starts_per_day
        yield [name, control, f"{cost:,.2f}", published, f"{starts:.1f}", verdict]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=f"some of: {', '.join(TANKS)}")
    parser.add_argument("--opened", nargs="*", metavar="CONTROL", help="a day's cost with the bands opened")
    options = parse_with_data(parser)
    with tempfile.TemporaryDirectory() as folder:
        if options.opened is not None:
            heading = ["Network", "Control", "Cost a day", "Published", "Starts a day", "Verdict"]
            rows = [row for name in options.networks or PUBLISHED for row in opened(name, Path(folder), options.opened)]
            print(table(heading, rows))
            return
        savings, rows = [], []
        for name in options.networks or TANKS:
            saving, row = unedited(name, Path(folder))
            savings.append(saving)
            rows.append(row)
            print(" | ".join(row), flush=True)
    heading = ["Network", "Choice", "Baseline", "Saving", "Tuned triggers", "Starts a day", "Empty, h", "Pressure, m"]
    heading += ["Verdict", "Replay: cost", "empty", "pressure", "saving on the file", "tanks lost"]
    print("", table(heading, rows), f"Median saving: {statistics.median(savings):.1%}", sep="\n")


if __name__ == "__main__":
    main()
