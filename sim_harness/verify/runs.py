"""`verify` and `simulate`: a station's generated code in closed loop, beside its present triggers."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from plcgen.durations import DAY, HOUR
from plcgen.station.freeboard import freeboard_warnings
from plcgen.station.model import Fault, Station
from plcgen.station.words import counted
from sim_harness.cosim.comparison import ComparedPlc
from sim_harness.cosim.diagnosis import CHECK_FAILURES, Failure, Line, diagnose
from sim_harness.cosim.program import Program, controller_program
from sim_harness.loop import verdict
from sim_harness.loop.baseline import baseline_name, on_own_controls
from sim_harness.loop.closed_loop import Loop
from sim_harness.loop.controllers import OwnControls, Triggers
from sim_harness.loop.history import give_history
from sim_harness.loop.outcome import Outcome, outcome_of
from sim_harness.loop.retrofit import controller_on, retrofit_notes, watches_network
from sim_harness.loop.scada_tables import Feed, PriceFeed
from sim_harness.loop.step_size import LONGEST_STEP
from sim_harness.loop.store import tolerance
from sim_harness.loop.verdict import Check
from sim_harness.plants import open_plant
from sim_harness.plants.scenario import Scenario, duration, span
from sim_harness.verify.edits import search_edits
from sim_harness.words import UNTESTED
from st_runtime import ENGINES, Plc

if TYPE_CHECKING:
    from sim_harness.prove.result import Proof

Progress = Callable[[str, float], None]  # Takes a label and the share done.
_LINES_SHOWN = 20
_NARROWEST = 0.15  # Of its band: the least that a tank is left to work in.


@dataclass(frozen=True)
class Run:
    station: Station
    engine: str
    outcome: Outcome  # Up to the failure, if there is one.
    baseline: Outcome | None  # The present triggers, over the same time.
    equivalent: bool | None  # None where the reference did not run.
    state_comparisons: int
    failure: Failure | None
    max_scan_operations: int | None
    notes: tuple[str, ...]
    program: Program | None = field(default=None, repr=False, compare=False)  # What ran.
    untested: tuple[Line, ...] = ()  # Edited lines that no run vouches for.
    kept_up: Outcome | None = None  # The same code, on a band that ends where the triggers' level was lowest.
    proof: "Proof | None" = None
    min_saving: float | None = None  # The least share that passes.

    def __post_init__(self) -> None:
        if self.baseline is not None:
            object.__setattr__(self, "outcome", self.outcome.against(self.baseline))

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The verdict."""
        return (
            _code_check(self),
            *_edits_check(self),
            *_proof_check(self),
            *verdict.judge(self.station, self.outcome, self.baseline),
            *_saving_check(self),
        )

    @property
    def passed(self) -> bool:
        return verdict.passed(self.checks)

    @property
    def cut_short(self) -> bool:
        """A failure may also be found after a whole run, by the search of an edited file."""
        return self.outcome.seconds < duration(self.station)

    @property
    def saved(self) -> float | None:
        """In money."""
        return None if self.baseline is None else self.baseline.corrected_bill - self.outcome.corrected_bill

    @property
    def saving(self) -> float | None:
        """As a share of the triggers' bill, both corrected for stored water. None unless that bill is above zero."""
        if self.baseline is None or self.baseline.corrected_bill <= 1e-9:
            return None
        return 1 - self.outcome.corrected_bill / self.baseline.corrected_bill

    @property
    def drawdown_saving(self) -> float | None:
        """The part of `saving` that comes only from drawing the tanks lower than the triggers do."""
        if self.saving is None or self.kept_up is None:
            return None
        return min(max(self.saving - (replace(self, outcome=self.kept_up).saving or 0.0), 0.0), self.saving)


def _code_check(run: Run) -> Check:
    scans, problem = counted(run.outcome.scans, "scan"), run.failure.report() if run.failure else None
    if run.equivalent is None:
        return Check("code", "Code", f"ran {scans}, not compared with the reference", problem)
    states = counted(run.state_comparisons, "time")
    equal = f"equals the reference bit for bit: outputs on {scans}, the whole state {states}"
    return Check("equivalence", "Code", f"failed after {scans}" if problem else equal, problem)


def _edits_check(run: Run) -> Iterator[Check]:
    if run.untested:
        lines = [f"NOT TESTED: {line}" for line in run.untested[:_LINES_SHOWN]]
        lines += [f"and {len(run.untested) - _LINES_SHOWN:,} more"] if len(run.untested) > _LINES_SHOWN else []
        yield Check("edits", "Edits", "\n".join(lines), UNTESTED, tested=False)


def _proof_check(run: Run) -> Iterator[Check]:
    if run.proof is None:
        return
    claims, open_claims = run.proof.claims, [claim for claim in run.proof.claims if not claim.passed]
    lines = [f"{len(claims) - len(open_claims)} of {counted(len(claims), 'claim')} proved"]
    lines += [f"{claim.status.upper()}: {claim.name}" for claim in open_claims]
    problem = None if run.proof.passed else "Not every claim is proved. `plcgen prove` says why."
    yield Check("proofs", "Proofs", "\n".join(lines), problem)


def _saving_check(run: Run) -> Iterator[Check]:
    if run.min_saving is None or run.saved is None:
        return
    asked, problem = f"{100 * run.min_saving:g}%", None
    if run.saving is None and (run.min_saving > 0 or run.saved < 0):
        problem = f"The {baseline_name(run.station)} cost nothing, so {asked} of that cannot be saved."
    elif run.saving is not None and round(run.saving, 3) < run.min_saving:  # As it is printed.
        problem = f"The saving is {run.saving:.1%}, and at least {asked} is asked for. `plcgen compare` shows others."
    detail = f"a saving of at least {asked} is {'NOT ' if problem else ''}made"
    yield Check("saving", "Required", detail, None if run.cut_short else problem, tested=not run.cut_short)


def verify(
    station: Station,
    engine: str = "builtin",
    st_file: Path | None = None,
    progress: Progress | None = None,
    target: str = "iec",
    forecaster: str | None = None,
    min_saving: float | None = None,
) -> Run:
    """Run the generated ST, or `st_file`, and compare it with the reference on every scan."""
    scenario, program = Scenario(station), controller_program(station, st_file, target)
    run = _with_triggers(scenario, program, program.load_compared, engine, progress, forecaster)
    return with_edits_searched(replace(run, min_saving=min_saving), progress)


def with_proofs(run: Run, progress: Progress | None = None) -> Run:
    """Of the file that ran if it is plain ST, and otherwise of the plain ST of the same station."""
    from sim_harness.prove.proving import prove_station  # Z3 is slow to import.

    if run.failure or run.program is None:
        return run
    st_file = run.program.file if run.program.target == "iec" else None
    return replace(run, proof=prove_station(run.station, st_file, progress=progress))


def with_edits_searched(run: Run, progress: Progress | None = None) -> Run:
    """The run, failed if the edits in its file matter on other inputs, and with those that cannot be tried."""
    found = search_edits(run.station, run.program, run.engine, progress) if run.equivalent and run.program else None
    if found is None:
        return run
    notes = (*run.notes, *found.notes)
    return replace(run, equivalent=found.equivalent, failure=found.failure, untested=found.untested, notes=notes)


def simulate(
    station: Station,
    engine: str = "builtin",
    progress: Progress | None = None,
    target: str = "iec",
    forecaster: str | None = None,
    min_saving: float | None = None,
) -> Run:
    """Run the generated ST without the reference."""
    scenario, program = Scenario(station), controller_program(station, target=target)
    return replace(_with_triggers(scenario, program, program.load, engine, progress, forecaster), min_saving=min_saving)


def _with_triggers(
    scenario: Scenario,
    program: Program,
    load: Callable[[str], Plc],
    engine: str,
    progress: Progress | None,
    forecaster: str | None,
) -> Run:
    """`forecaster` names a model off the PLC, which sends its forecasts through the mailbox."""
    feeds, notes = scada_feeds, []
    if forecaster is not None:
        from sim_harness.forecasters import outside

        feeds = outside.load(forecaster, scenario.station).feeds
        notes = [f"Forecasts came from {forecaster}, off the PLC."]
    with load(engine) as plc:
        run = run_plc(scenario, program, plc, engine, feeds=feeds(scenario), progress=progress)
        run = with_baseline(replace(run, notes=(*run.notes, *notes)), scenario, progress)
        if (narrowed := _on_triggers_levels(run)) is None:
            return run
        if not scenario.station.control.scada_tables:
            program = controller_program(narrowed.station)
        reusable = engine in ENGINES and program is run.program
        alone = plc.engine if isinstance(plc, ComparedPlc) else plc
        with contextlib.nullcontext(alone) if reusable else program.load("builtin") as quick:
            again = run_plc(narrowed, program, quick, engine, feeds=feeds(narrowed), progress=progress)
        return replace(run, kept_up=None if again.failure else again.outcome)


def _on_triggers_levels(run: Run) -> Scenario | None:
    """The scenario again, with each band raised to the triggers' lowest level. None if that tells nothing.

    Where it can, SCADA writes the band, which spares compiling the code again.
    """
    station, simulation = run.station, run.station.simulation
    if run.failure or run.baseline is None or (run.saving or 0) <= 0 or simulation.faults:
        return None
    zones, bands, lower = list(station.zones), [], False
    for number, zone in enumerate(station.zones):
        tank = zone.tank
        lowest = min(
            run.baseline.zones[number].min_level, tank.max_level - _NARROWEST * (tank.max_level - tank.min_level)
        )
        if lowest > tank.min_level + tolerance(tank):
            lower = lower or run.outcome.zones[number].min_level < lowest
            zones[number] = replace(zone, tank=replace(tank, min_level=lowest))
            bands.append(
                Fault("scada-band", 0, 24 * simulation.days, number, None, None, band=(lowest, tank.max_level))
            )
    if not lower:
        return None
    if station.control.scada_tables:
        return Scenario(replace(station, simulation=replace(simulation, faults=tuple(bands))))
    return Scenario(replace(station, zones=tuple(zones)))


def scada_feeds(scenario: Scenario) -> list[Feed]:
    """What SCADA sends unless told otherwise."""
    return [PriceFeed(scenario)] if scenario.station.tariff.spot and scenario.station.control.scada_tables else []


def run_plc(
    scenario: Scenario,
    program: Program,
    plc: Plc,
    engine: str,
    *,
    feeds: Sequence[Feed] | None = None,
    progress: Progress | None = None,
    longest_step: int = LONGEST_STEP,
) -> Run:
    """Run a loaded program from its initial values, with no baseline. `plc` may be used again afterwards."""
    station, failure = scenario.station, None
    plc.restart(keep_retained=False)
    give_history(plc, station)
    with open_plant(station, watches_network(station)) as plant:
        loop = Loop(
            scenario,
            plant,
            controller_on(plc, station, plant),
            monitored=station.control.drives,
            feeds=scada_feeds(scenario) if feeds is None else feeds,
            longest_step=longest_step,
        )
        try:
            drive(loop, station.name, progress)
        except CHECK_FAILURES as error:
            failure = diagnose(program, error, loop.scans, scenario.clock.moment(loop.second))
        outcome, remarks = outcome_of(loop), () if failure else retrofit_notes(station, loop.controller)
    pair = plc if isinstance(plc, ComparedPlc) else None
    if pair and not pair.compared and failure is None:
        failure = Failure("nothing-compared", "Nothing was compared, so nothing is shown.", loop.scans)
    return Run(
        station=station,
        engine=engine,
        outcome=outcome,
        baseline=None,
        equivalent=failure is None if pair else None,
        state_comparisons=pair.state_comparisons if pair else 0,
        failure=failure,
        max_scan_operations=plc.max_scan_operations,
        notes=(*freeboard_warnings(scenario.station), *program.notes, *scenario.notes, *outcome.warnings, *remarks),
        program=program,
    )


def run_triggers(scenario: Scenario, progress: Progress | None = None) -> Outcome:
    """The baseline: the pumps' triggers or a network's own controls, with the same demand, prices and faults."""
    station, own_controls = scenario.station, on_own_controls(scenario.station)
    with open_plant(station, own_controls) as plant:
        loop = Loop(
            scenario, plant, OwnControls(station, plant) if own_controls else Triggers(station), monitored=False
        )
        drive(loop, baseline_name(station).capitalize(), progress)
        return outcome_of(loop)


def with_baseline(run: Run, scenario: Scenario, progress: Progress | None = None) -> Run:
    """Add the baseline, cut short where the run was."""
    if run.cut_short:
        met = tuple(fault for fault in run.station.simulation.faults if span(fault)[0] < run.outcome.seconds)
        simulation = replace(run.station.simulation, days=run.outcome.seconds / DAY, faults=met)
        scenario = Scenario(replace(run.station, simulation=simulation))
    return replace(run, baseline=run_triggers(scenario, progress))


def drive(loop: Loop, label: str, progress: Progress | None = None) -> None:
    """Run a loop to its end."""
    end, due = duration(loop.station), 0
    for second in loop.steps():
        if second >= due and progress:
            progress(label, second / end)
            due = second + HOUR
