"""Finding the examples. It takes only the generated ST and the seed, so every engine and file gets the same ones."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy

from plcgen.control.controller import Controller
from plcgen.station.model import Station
from sim_harness.check.bench import Bench, Loaded, View
from sim_harness.check.blocks import draw_cases
from sim_harness.check.cases import Case, Player
from sim_harness.check.invariants import Broken, StationRules, Watch
from sim_harness.check.probes import Probes, probed
from sim_harness.check.scenarios import draw_scenarios
from sim_harness.check.search import Search
from sim_harness.check.subjects import Subject, subjects_of
from sim_harness.cosim.comparison import ComparedPlc
from sim_harness.cosim.program import Program
from st_runtime import StCompileError, StFault

_OPENING = 120  # Scans of each scenario that are compared from its start,
_EXCERPTS = 6  # then so many stretches of it,
_EXCERPT = 25  # each of this length.
_SAMPLES = 30  # States taken from each scenario, for the blocks to start from.
_PROVOCATIONS = 5  # Moments at which the inputs of each scan from the search are tried.
_SAMPLED_BYTES = 100_000_000


class Moment(NamedTuple):
    """A state that inputs alone have led to."""

    image: bytes
    scenario: Case
    scans: int


@dataclass
class Examples:
    scenarios: list[Case] = field(default_factory=list)  # Whole, and watched on every scan.
    broken: Case | None = None  # A scenario that broke a rule.
    excerpts: list[Case] = field(default_factory=list)  # The parts of them to compare.
    drawn: list[Case] = field(default_factory=list)
    searched: list[Case] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)  # Of the scenarios, for blocks to start from.

    @property
    def to_compare(self) -> list[Case]:
        """Inner blocks first, so that a mismatch is found in the block that causes it."""
        return [*self.searched, *self.drawn, *self.excerpts]


class Scout:
    """The generated ST on the builtin engine, which is a hundred times faster than the reference."""

    def __init__(self, program: Program, station: Station | None) -> None:
        self.program = program
        self.station = station
        self.subjects = subjects_of(program.generated)
        self.bench = Bench(program.text, self.subjects, "builtin")
        self.players = {subject: Player(subject, view) for subject, view in self.bench.views.items()}
        controllers = [each for each in self.subjects if station and isinstance(each.block, Controller)]
        self.top = (controllers or self.subjects)[-1]  # What the scenarios drive.
        self.watch = self.watching(program, self.bench)
        self.notes: list[str] = []

    def watching(self, program: Program, loaded: Loaded) -> Watch:
        """Any other ST also has its outputs compared with the scout's."""
        plc = loaded.views[self.top]
        overhead = plc.overhead if isinstance(plc, View) else 0
        if loaded is not self.bench:
            plc = ComparedPlc(self.bench.views[self.top], plc)
        if self.station is None:
            # A block has no budget, but the bound that `generate` states must hold for the code that it wrote.
            is_generated = program.text == program.generated.text
            return Watch(
                self.top, plc, program.generated.needs.worst_scan if is_generated else math.inf, overhead, None
            )
        budget = self.station.control.budget_for(program.generated.needs.worst_scan)
        return Watch(self.top, plc, budget, overhead, StationRules(self.station))

    @cached_property
    def _probed(self) -> tuple[Bench, dict[str, Probes]] | None:
        text, probes = probed(self.program.generated.program)
        try:
            return Bench(text, self.subjects, "builtin"), probes
        except StCompileError as error:
            self.notes.append(f"There was no search for edges, as the code is too large with probes: {error.message}.")
            return None

    def scenarios(self, count: int, seed: int) -> Examples:
        """Only those of the whole controller."""
        scenarios, broken = draw_scenarios(self.watch, self.station, count, seed)
        download = Moment(self.top.initial, Case(self.top, None, ()), 0)
        examples, chance = Examples(scenarios, broken, moments=[download]), Random(seed)
        samples = min(_SAMPLES, _SAMPLED_BYTES // max(len(self.top.initial) * count, 1)) // 2 + 1
        for scenario in scenarios:
            self._revisit(scenario, examples, samples, chance)
        return examples

    def examples(self, count: int, seed: int, progress: Callable[[float], None]) -> Examples:
        examples = self.scenarios(count, seed)
        found: dict[Subject, list[Case]] = {}
        for number, subject in enumerate(self.subjects, start=1):
            progress(number / len(self.subjects))
            images = self.images_of(subject, examples.moments)
            own_seed = seed * len(self.subjects) + number
            examples.drawn += draw_cases(subject, self.players[subject], images, count, own_seed)
            if self._probed:
                bench, probes = self._probed
                search = Search(subject, bench.views[subject], probes[subject.name], images, own_seed, count)
                for inner, cases in found.items():
                    search.learn_from(inner, cases)
                found[subject] = search.run()
                examples.searched += found[subject]
                if subject is self.top and examples.broken is None:
                    suspects = [Case.of_image(subject, image) for each in search.faulting.values() for image in each]
                    examples.broken = self._provoke(suspects + found[subject], examples.moments, Random(own_seed))
        return examples

    def _provoke(self, cases: Sequence[Case], moments: Sequence[Moment], chance: Random) -> Case | None:
        """The states of these cases may be out of reach, but their inputs can come at any moment of a scenario."""
        for step in dict.fromkeys(case.steps[0] for case in cases):
            for image, scenario, scans in (moments[0], *chance.choices(moments, k=_PROVOCATIONS)):
                self.watch.begin()
                self.players[self.top].begin(Case.of_image(self.top, image))
                try:
                    self.watch.take(step)
                except (Broken, StFault):
                    return Case(self.top, None, (*scenario.first(scans).steps, step))
        return None

    def _revisit(self, scenario: Case, examples: Examples, samples: int, chance: Random) -> None:
        """Play it again for its excerpts, which begin just before the inputs change, and for samples of its states.

        Half of the samples are taken at such changes. Half are taken anywhere, which is mostly in long work.
        """
        changes = list(itertools.accumulate((step.scans for step in scenario.steps[:-1]), initial=0))
        is_short = scenario.scans <= _OPENING + _EXCERPTS * _EXCERPT
        examples.excerpts.append(scenario if is_short else scenario.first(_OPENING))
        later = [] if is_short else [scan - 5 for scan in (*changes, scenario.scans) if scan > _OPENING]
        starts = set(chance.sample(later, min(_EXCERPTS, len(later))))
        scans = sorted(
            {*starts, *chance.choices(changes, k=samples), *chance.choices(range(scenario.scans), k=samples)}
        )
        for scan, (state, steps) in zip(scans, self.players[self.top].states_before(scenario, scans), strict=True):
            examples.moments.append(Moment(steps[0].inputs + state, scenario, scan))
            if scan in starts:
                examples.excerpts.append(Case(self.top, state, tuple(steps[:_EXCERPT])).first(_EXCERPT))

    def images_of(self, subject: Subject, moments: Sequence[Moment]) -> list[bytes]:
        """An inner block keeps the inputs of its last call, so its part of a state is a whole image."""
        whole = numpy.frombuffer(b"".join(moment.image for moment in moments), "<i4").reshape(len(moments), -1)
        spans = {root: self.top.spans[own] for own, root in self.top.homes[0].items()}
        images = [subject.initial]
        for home in subject.homes:
            if all(root in spans for root in home.values()):
                words = [word for path in subject.variables for word in spans[home[path]]]
                images += [row.tobytes() for row in whole[:, words]]
        return list(dict.fromkeys(images))
