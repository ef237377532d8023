"""`plcgen prove`: each of a station's claims is proved, refuted by an example that runs, or left open."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

import z3

from plcgen.control.controller import Controller
from plcgen.errors import InputError
from plcgen.station.model import Station
from sim_harness.check.edits import Edits
from sim_harness.check.saved import case_lines
from sim_harness.check.subjects import subjects_of
from sim_harness.cosim.diagnosis import Listing
from sim_harness.cosim.program import Program, controller_program
from sim_harness.prove import protection, supply
from sim_harness.prove.claim import Claim
from sim_harness.prove.examples import Example
from sim_harness.prove.induction import FIRST_SCANS, Induction, Step
from sim_harness.prove.machine import Machine
from sim_harness.prove.result import Finding, Proof, Status
from sim_harness.prove.runs import Breach, Runs
from sim_harness.prove.solver import Solver, Undecided
from sim_harness.prove.terms import Value, all_of, any_of, negated
from st_runtime import StFault
from st_runtime.builtin.engine import checked
from st_runtime.layout import REAL, Array

SECONDS = 900.0  # The default limit.

_ASSUMPTIONS = (
    "The inputs, the advisor's outputs and the retained data at a restart may be anything. The code of the advisor and "
    "of the shadow estimate is not examined: it only has to return.",
    "The controller is called once a scan, and nothing else writes to its variables. No earlier scan has faulted.",
    "Time is the sum of elapsed_ms, or what the guard counts in its place once that has stalled.",
)
_NO_FAULT = (
    "No integer overflows, no index is out of range and nothing is divided by zero, in the guard, the settings or the "
    "controller's wiring."
)
_CALLER = "The code that calls the controller and wires its I/O is the generated code."
_SET_STATE = "The example starts from values that the proof could not rule out, and not from a cold start."
_LONGEST_FOLLOWED = 23  # Of the REAL arrays that are not the guard's.


def claims_of(station: Station, controller: Controller) -> list[Claim]:
    kinds = (protection.Stops, protection.HighLevel, protection.AutoOnly, protection.AllowedStates)
    timers = (protection.MinimumRest, protection.Stagger)
    return [
        supply.LowTank(station, controller),
        supply.StartUp(station),
        *(kind(station) for kind in (*kinds, *timers)),
    ]


def prove_station(
    station: Station,
    st_file: Path | None = None,
    seconds: float = SECONDS,
    progress: Callable[[str, float], None] | None = None,
) -> Proof:
    """A claim that is still open after `seconds` of processor time is not proved."""
    if not seconds > 0:
        raise InputError(f"The time limit is {seconds:g} s. Give a number of seconds above 0.")
    if station.control.part == "advisor":
        raise InputError(f"{station.path}: the advisor alone has no guard to prove. Use the part `whole` or `guard`.")
    program = controller_program(station, st_file, follow_header=False)
    prover = Prover(station, program, seconds)
    findings = []
    for number, claim in enumerate([*prover.claims, None]):
        if progress:
            progress("Proving", number / (len(prover.claims) + 1))
        findings.append(prover.finding(claim))
    if program.file:
        findings.append(_caller(program))
    solver = f"Z3 {z3.get_version_string()}"
    return Proof(station.name, station.checksum, program.name, solver, _ASSUMPTIONS, tuple(findings), program.notes)


def _caller(program: Program) -> Finding:
    """The other claims end at the controller's outputs, so they say nothing of an edit beyond them."""
    edited = Edits(program).outside_the_block
    if not edited:
        return Finding("wiring", _CALLER, (), "proved")
    detail = "The other claims end at the controller's outputs. Review these edits, and test them on the PLC:"
    return Finding("wiring", _CALLER, (), "unproved", detail, lines=tuple(map(str, edited)))


def _is_followed(path: str, array: Array) -> bool:
    """Histories and price tables are long, and nothing should rest on what they hold."""
    return (
        array.element is not REAL or array.length <= _LONGEST_FOLLOWED or path.startswith("guard.") or "site." in path
    )


class Prover:
    """In place of a claim, None stands for the one that no scan faults."""

    def __init__(self, station: Station, program: Program, seconds: float) -> None:
        controller = program.generated.reference
        assert isinstance(controller, Controller)
        self.claims = claims_of(station, controller)
        self._program, self._deadline = program, time.process_time() + seconds
        self._unexamined = ["advisor", *(f"shadows_{number + 1}" for number in range(len(controller.shadows or ())))]
        self._runs = Runs(station, subjects_of(program.generated)[-1], program.load("builtin"), self.claims)
        self._runs.explore()

    @cached_property
    def _attempt(self) -> Induction | Undecided:
        root = self._program.generated.root
        machine = Machine(checked(self._program.text, root), root, self._deadline, self._unexamined, _is_followed)
        try:
            return Induction(machine, self._program.st_paths, self.claims)
        except Undecided as error:
            return error

    @property
    def _induction(self) -> Induction:
        if isinstance(self._attempt, Undecided):
            raise self._attempt
        return self._attempt

    @cached_property
    def _solvers(self) -> tuple[Solver, Solver, Solver]:
        """For the first scans, for a later one, and for a quick try at that."""
        invariant = self._induction.invariant
        return Solver(self._deadline), Solver(self._deadline, invariant), Solver(self._deadline, invariant, coarse=True)

    def finding(self, claim: Claim | None) -> Finding:
        name, text, assumptions = (claim.name, claim.text, claim.assumptions) if claim else ("no-fault", _NO_FAULT, ())

        def found(status: Status, detail: str = "", breach: Breach | None = None, lines: Sequence[str] = ()) -> Finding:
            return Finding(name, text, assumptions, status, detail, breach and breach.case, tuple(lines))

        try:
            if breach := self._from_runs(claim):
                breach = self._runs.shortened(breach, claim)
                return found("refuted", self._failure(breach), breach, list(case_lines(breach.case)))
            if solved := self._from_solver(claim):
                return found("refuted", *solved)
            if claim and (never := next(self._impossible(claim), None)):
                return found("unproved", f"It would hold only because this can never happen: {never}.")
        except Undecided as error:
            return found("unproved", f"There is no proof, because {error}.")
        return found("proved")

    def _from_runs(self, claim: Claim | None) -> Breach | None:
        if claim:
            return self._runs.breaches.get(claim)
        steps = (*self._induction.first, self._induction.later)
        examined = {fault.line for step in steps for fault in step.faults}
        return next((each for each in self._runs.faults if getattr(each.failure, "line", None) in examined), None)

    def _failure(self, breach: Breach) -> str:
        if isinstance(breach.failure, StFault):
            return (
                f"The scan fails: {breach.failure.message}, at {Listing(self._program).line(breach.failure.line or 1)}"
            )
        return breach.failure

    def _from_solver(self, claim: Claim | None) -> tuple[str, Breach, list[str]] | None:
        induction, subject = self._induction, self._runs.subject
        for count in range(1, FIRST_SCANS + 1):
            steps = induction.first[:count]
            goal = all_of(*(step.is_sound for step in steps[:-1]), _broken(steps[-1], claim))
            if values := self._solvers[0].example(goal):
                example = Example(induction, subject, subject.initial, [step.before for step in steps])
                breach = self._confirmed(self._runs.replay(example.case(example.simplest(values, goal)), claim))
                return self._failure(breach), breach, list(case_lines(breach.case))
        step, goal = induction.later, _broken(induction.later, claim)
        doubtful = (each for each in _breaches(step, claim) if self._solvers[2].guess(each))
        examples = (self._solvers[1].example(each, step.is_sound if claim else True) for each in doubtful)
        if not (values := next(filter(None, examples), None)):
            return None
        ordinary = self._runs.settled(FIRST_SCANS)
        example = Example(induction, subject, ordinary, [step.before])
        values = example.simplest(values, all_of(goal, induction.invariant, step.is_sound if claim else True))
        counts = {name: values(count) for name, count in step.counts_before[claim].items()} if claim else {}
        breach = self._confirmed(self._runs.replay(example.case(values), claim, dict(counts)))
        lines = list(case_lines(breach.case, ordinary))
        if history := ", ".join(f"{name} = {count}" for name, count in counts.items() if count):
            lines.append(f"By then the claim has counted: {history}")
        return f"{self._failure(breach)} {_SET_STATE}", breach, lines

    def _confirmed(self, breach: Breach | None) -> Breach:
        if breach is None:
            raise Undecided("it fails for some output of the advisor or some table, though not with this advisor's")
        return breach

    def _impossible(self, claim: Claim) -> Iterator[str]:
        """The situations that no run met, and that the solver cannot bring about either."""
        step = self._induction.later
        for situation in dict.fromkeys(each.situation for each in step.demands[claim]):
            given = any_of(*(each.given for each in step.demands[claim] if each.situation == situation))
            if (claim, situation) not in self._runs.arisen and not self._solvers[1].example(step.is_sound, given):
                yield situation


def _broken(step: Step, claim: Claim | None) -> Value:
    return any_of(*_breaches(step, claim))


def _breaches(step: Step, claim: Claim | None) -> list[Value]:
    """The solver is quicker with one demand, or the faults of one line, at a time."""
    if claim:
        return [all_of(each.given, negated(each.holds)) for each in step.demands[claim]]
    lines = dict.fromkeys(fault.line for fault in step.faults)
    return [any_of(*(fault.condition for fault in step.faults if fault.line == line)) for line in lines]
