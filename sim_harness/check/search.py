"""A search for scans on the edge of each comparison, where a slip in the ST would show. It runs native code only."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from random import Random
from typing import NamedTuple

import numpy

from plcgen.transpile import ir
from sim_harness.check.cases import Case
from sim_harness.check.goals import RECORD, SIDES, UNREACHED, Goals
from sim_harness.check.influence import Influence
from sim_harness.check.probes import DEPTH, SEEN, VISITS, Probes
from sim_harness.check.subjects import Subject
from sim_harness.check.values import Dictionary, limits, next_real, real_of, real_word, words_of
from st_runtime import Plc, StFault

_KEPT = 4  # Scans for each goal: one alone may not carry a difference through to a variable.
_EXAMPLES_A_SCAN = 25  # One more is kept for so many examples.
_EFFORT = 6  # Trials for each condition and example.
_AIMLESS = 10  # Scans for each example.
_PARENTS = 4  # Near misses for each goal.
_BATCH = 200  # Scans that are scored together.
_DEPTHS = (1, 1, 1, 2, 3, 1000)
_SECANT_STEPS = 6
_USUAL_WORDS = 8000  # A block with more gets fewer trials, as each takes longer.


class Trial(NamedTuple):
    image: bytes
    depth: int
    record: bytes


class Search:
    def __init__(
        self, subject: Subject, plc: Plc, probes: Probes, images: Sequence[bytes], number: int, examples: int
    ) -> None:
        """`plc` runs the probed ST, and `images` are states that the block has been in."""
        self._subject = subject
        self._conditions = probes.conditions
        self._lookups = probes.lookups
        self._images = images
        self._random = Random(number)
        self._goals = Goals(probes)
        self._dictionary = Dictionary(subject)
        self._paths = list(subject.variables)
        self._scan = plc.stepper([DEPTH, VISITS, SEEN, *self._paths], RECORD)
        self._read = plc.reader(self._paths)
        self._blank = bytes(4 * (probes.sizes[VISITS] + probes.sizes[SEEN]))
        influence = Influence(subject)
        weights = (influence.weights(each.operands) for each in probes.conditions)
        self._levers = [(list(each), list(itertools.accumulate(each.values()))) for each in weights]
        decisions = itertools.groupby(range(len(self._conditions)), lambda each: self._conditions[each].decision)
        self._beside = {decision: list(group) for decision, group in decisions}

        self._grafts: dict[str, tuple[numpy.typing.NDArray[numpy.intp], list[bytes]]] = {}  # By each path within.
        self._trials = 0
        self._batch: list[Trial] = []
        self._kept: list[bytes] = []
        self._examples, self._each = examples, _KEPT + examples // _EXAMPLES_A_SCAN
        self._wanted = numpy.where(self._goals.possible, self._each, 0)
        self._wanted_reads = numpy.full(probes.sizes[SEEN], _KEPT)
        self._nearest = numpy.full(len(self._wanted), UNREACHED - 1)
        self._parents: list[list[Trial]] = [[] for _ in self._wanted]
        self._readers: dict[int, deque[Trial]] = {condition: deque(maxlen=20) for condition in probes.lookups}
        self.faulting: dict[int | None, deque[bytes]] = defaultdict(partial(deque, maxlen=20))  # Images, by ST line.

    def learn_from(self, inner: Subject, cases: Sequence[Case]) -> None:
        """What was found for another block can be put in place of each instance of it that this one holds."""
        images = [case.steps[0].inputs + (case.state or b"") for case in cases]
        own = {root: path for path, root in self._subject.homes[0].items()}
        for home in inner.homes:
            if images and all(root in own for root in home.values()):
                paths = [own[home[path]] for path in inner.variables]
                words = numpy.array([word for path in paths for word in self._subject.spans[path]])
                self._grafts = dict.fromkeys(paths, (words, images)) | self._grafts

    def run(self) -> list[Case]:
        """The scans that met goals, and some without an aim: arithmetic has edges that no comparison shows."""
        if not self._paths:
            return []
        for image in self._images:
            self._try(image, self._random.choice(_DEPTHS))
        self._score()
        examples, share = self._examples, min(4 * _USUAL_WORDS / len(self._subject.initial), 1)
        last = (
            self._trials
            + _EFFORT
            * examples
            * (len(self._conditions) - len(self._lookups) + len(self._wanted_reads) / 40 + 2)
            * share
        )
        for task in self._agenda():
            if self._trials >= last:
                break
            self._trials += 1
            task()
        aimless = [trial.image for _ in range(round(_AIMLESS * examples * share)) if (trial := self._wander())]
        self._score()
        return [Case.of_image(self._subject, image) for image in dict.fromkeys([*self._kept, *aimless])]

    def _agenda(self) -> Iterator[Callable[[], object]]:
        """The open goals in turn, those never met more often, with unread elements and trials without an aim."""
        while self._wanted.any() or self._wanted_reads[1:].any():
            turns = numpy.where(self._wanted == self._each, 3, self._wanted > 0)
            goals = numpy.arange(len(turns)).repeat(turns).tolist()
            tasks: list[Callable[[], object]] = [partial(self._attempt, goal) for goal in goals if self._parents[goal]]
            for condition, table in self._lookups.items():
                unread = numpy.flatnonzero(self._wanted_reads[table.start : table.stop]).tolist()
                chosen = self._random.sample(unread, min(len(unread), 30)) if self._readers[condition] else []
                tasks += [partial(self._look_up, condition, index) for index in chosen]
            tasks += [self._wander] * (len(tasks) // 5 + 20)
            self._random.shuffle(tasks)
            yield from tasks
            self._score()

    def _try(self, image: bytes, depth: int) -> Trial | None:
        """None if the scan faults, which by itself shows nothing: the block may never be in such a state."""
        self._trials += 1
        try:
            trial = Trial(image, depth, self._scan(depth.to_bytes(4, "little") + self._blank + image))
        except StFault as fault:
            self.faulting[fault.line].append(image)
            return None
        self._batch.append(trial)
        if len(self._batch) >= _BATCH:
            self._score()
        return trial

    def _score(self) -> None:
        batch, self._batch = self._batch, []
        if not batch:
            return
        self._random.shuffle(batch)
        distances, reads = self._goals.score([trial.record for trial in batch])
        for wanted, met in ((self._wanted, distances == 0), (self._wanted_reads, reads)):
            hit = numpy.flatnonzero(met.any(axis=0) & (wanted > 0))
            wanted[hit] -= 1
            self._kept += [batch[row].image for row in numpy.unique(met[:, hit].argmax(axis=0)).tolist()]

        for condition, readers in self._readers.items():
            readers.extend(
                batch[row] for row in numpy.flatnonzero(distances[:, condition * len(SIDES)] < UNREACHED)[:2]
            )

        misses = numpy.where(distances == 0, UNREACHED, distances)
        rows, least = misses.argmin(axis=0).tolist(), misses.min(axis=0)
        for goal in numpy.flatnonzero((least <= self._nearest) & (self._wanted > 0)).tolist():
            parents = self._parents[goal]
            if len(parents) >= _PARENTS:
                del parents[self._random.randrange(1, _PARENTS)]  # The first is the least changed, and stays.
            parents.append(batch[rows[goal]])
        self._nearest = numpy.minimum(self._nearest, least)

    def _attempt(self, goal: int) -> None:
        chance = self._random
        if not self._wanted[goal]:
            return
        parent, condition = chance.choice(self._parents[goal]), goal // len(SIDES)
        if chance.random() < 0.5:
            condition = chance.choice(self._beside[self._conditions[condition].decision])
        path = self._lever(condition)
        if self._is_number(path) and self._conditions[condition].kind is not ir.BOOL and chance.random() < 0.5:
            self._solve(parent, condition, path)
            return
        image = words_of(parent.image)
        self._change(image, path)
        while chance.random() < 0.4:
            self._change(image, self._lever(condition) if chance.random() < 0.6 else chance.choice(self._paths))
        self._try(image.tobytes(), parent.depth if chance.random() < 0.9 else chance.choice(_DEPTHS))

    def _look_up(self, condition: int, index: int) -> None:
        if self._is_number(path := self._lever(condition)):
            self._solve(self._random.choice(self._readers[condition]), condition, path, index)

    def _lever(self, condition: int) -> str:
        """A variable that may move the condition."""
        paths, weights = self._levers[condition]
        return self._random.choices(paths, cum_weights=weights)[0] if paths else self._random.choice(self._paths)

    def _is_number(self, path: str) -> bool:
        return self._subject.variables[path].kind in ("REAL", "DINT", "INT")

    def _wander(self) -> Trial | None:
        """Change a known state at random, and follow it for a few scans."""
        chance = self._random
        image = words_of(chance.choice(self._kept if self._kept and chance.random() < 0.5 else self._images))
        for _ in range(chance.randint(1, 4)):
            self._change(image, chance.choice(self._paths))
        first = trial = self._try(image.tobytes(), chance.choice(_DEPTHS))
        while trial and chance.random() < 0.5:
            trial = self._try(self._read(), trial.depth)
        return first

    def _place(self, path: str) -> slice:
        span = self._subject.spans[path]
        if len(span) == 1 or self._random.random() < 0.5:
            return slice(span.start, span.stop)
        word = self._random.choice(span)
        return slice(word, word + 1)

    def _change(self, image: numpy.typing.NDArray[numpy.int32], path: str) -> None:
        chance, variable, place = self._random, self._subject.variables[path], self._place(path)
        luck, word = chance.random(), int(image[place.start])
        if path in self._grafts and chance.random() < 0.3:
            words, images = self._grafts[path]
            image[words] = numpy.frombuffer(chance.choice(images), "<i4")
        elif luck < 0.2 and variable.kind != "BOOL":
            image[place] = numpy.frombuffer(chance.choice(self._images), "<i4")[place]
        elif luck < 0.5 and variable.kind == "REAL":
            factor = chance.choice((-1, 0.5, 2, 0.1, 10, chance.uniform(0.5, 1.5)))
            scaled = real_word((real_of(word) or 1) * factor)
            image[place.start : place.stop : chance.choice((1, 1, 2, 3))] = scaled
        elif luck < 0.6 and variable.kind != "REAL":
            low, high = limits(variable)
            flipped = word ^ (1 << chance.randrange(chance.choice((3, 16)) if variable.kind == "WORD" else 1))
            moved = word + chance.choice((-1, 1, chance.randint(-100, 100), chance.randint(-10_000, 10_000)))
            image[place] = min(max(moved if variable.kind in ("DINT", "INT") else flipped, low), high)
        else:
            image[place] = chance.choice(self._dictionary.words(variable))

    @numpy.errstate(all="ignore")
    def _solve(self, parent: Trial, condition: int, path: str, aim: int = 0) -> None:
        """Move one variable by the secant method until the two sides differ by `aim`, then try just beside that."""
        variable, place, image = self._subject.variables[path], self._place(path), words_of(parent.image)
        is_real = variable.kind == "REAL"
        numbers = image.view("<f4") if is_real else image
        start = numbers[place].astype(float)
        low, high = (-3e38, 3e38) if is_real else limits(variable)

        def gap_at(shift: float) -> float | None:
            numbers[place] = numpy.minimum(numpy.maximum(start + shift, low), high)
            trial = self._try(image.tobytes(), parent.depth)
            return trial and self._goals.gap(trial.record, condition, aim)

        last_shift, last_gap = 0.0, self._goals.gap(parent.record, condition, aim)
        if last_gap is None or not math.isfinite(last_gap):
            return
        shift = self._random.choice((-1, 1)) * self._random.choice((last_gap, last_gap, 0.01 * start[0] or 1))
        for _ in range(_SECANT_STEPS if last_gap else 0):
            shift = shift if is_real else round(shift) or 1
            gap = gap_at(shift)
            if gap is None or not math.isfinite(gap) or (gap == last_gap and not last_shift):
                return
            if gap == 0 or gap == last_gap:
                break
            last_shift, last_gap, shift = shift, gap, shift - gap * (shift - last_shift) / (gap - last_gap)
            if not math.isfinite(shift):
                return
        self._try_beside(image, place, parent.depth, path)

    def _try_beside(self, image: numpy.typing.NDArray[numpy.int32], place: slice, depth: int, path: str) -> None:
        variable, word = self._subject.variables[path], int(image[place.start])
        for direction in (-1, 1):
            if variable.kind != "REAL":
                low, high = limits(variable)
                image[place] = min(max(word + direction, low), high)
            elif word & 0x7FFFFFFF:
                image[place] = next_real(word, direction * self._random.choice((1, 1, 2, 30)))
            else:
                image[place] = real_word(direction * 1e-8)
            self._try(image.tobytes(), depth)
