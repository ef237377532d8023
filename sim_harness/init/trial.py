"""Tries a draft's choices for a week in its network, as generated code, and keeps the best."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import NamedTuple

from plcgen.errors import InputError
from plcgen.station.model import Station
from plcgen.station.words import level_range
from sim_harness.cosim.program import controller_program
from sim_harness.init.draft import Draft, ZoneDraft
from sim_harness.init.levels import opened
from sim_harness.loop.baseline import baseline_name
from sim_harness.loop.outcome import Outcome
from sim_harness.loop.step_size import LONGEST_STEP
from sim_harness.loop.verdict import judge, longer_empty, passed
from sim_harness.plants.scenario import Scenario
from sim_harness.studies.tuned_triggers import tune
from sim_harness.verify.runs import Progress, Run, run_plc, run_triggers

TRIAL_DAYS = 7.0
TRIAL_STEP = 4 * LONGEST_STEP  # EPANET takes most of a trial's time.
START_SHARE = 0.001  # Of the cost, for each start a day: near ties go to fewer starts.
MANY_STARTS = 12  # A day, for each pump. Beyond these, each start counts for more.
WORTH_TELLING = 0.005  # Of the cost.
PRICE_OF_A_BAND = 0.008  # Of the cost: what a choice may add if it holds a band that the baseline leaves.
# Water takes hours to pass between tanks. It passes most while the first stands at an end of its band.
AT_THE_ENDS = {"setpoints.fill_above": 0.95, "setpoints.drain_below": 0.05}


class Trial(NamedTuple):
    name: str
    draft: Draft
    run: Run

    @property
    def empties(self) -> bool:
        """Whether a tank runs empty, or spills, that the baseline keeps."""
        ours, theirs = self.run.outcome, self.run.baseline
        assert theirs is not None
        return any(map(longer_empty, _empty_hours(ours), _empty_hours(theirs))) or ours.spilled_m3 > theirs.spilled_m3

    @property
    def dearer(self) -> bool:
        run = self.run
        assert run.baseline is not None
        safer = run.passed and not passed(judge(run.station, run.baseline))
        return (run.saved or 0) < -(PRICE_OF_A_BAND if safer else WORTH_TELLING) * abs(run.baseline.corrected_bill)

    @property
    def worse(self) -> bool:
        """Than the baseline."""
        return self.run.cut_short or self.empties or self.dearer

    @property
    def rank(self) -> tuple[bool, bool, bool, int, float]:
        """Supply first, then to be no dearer than today, then the verdict, and then the cost."""
        outcome, pumps = self.run.outcome, sum(len(zone.pumps) for zone in self.draft.zones)
        wear = START_SHARE * outcome.starts_per_day * max(outcome.starts_per_day / (MANY_STARTS * pumps), 1)
        cost = outcome.corrected_cost + abs(outcome.corrected_cost) * wear
        failed = sum(check.status != "passed" for check in self.run.checks)
        return self.run.cut_short, self.empties, self.dearer, failed, cost


class Trials:
    def __init__(self, draft: Draft, station_of: Callable[[Draft], Station], progress: Progress | None) -> None:
        self._draft, self._station_of, self._progress = draft, station_of, progress
        self._baseline = run_triggers(self._scenario(draft), progress)
        self._tried: list[Trial] = []
        self._unfinished: dict[str, InputError] = {}
        self._tried += self._try(self._schedulers(_with_zones(draft, _raised)))
        if not self._tried:
            raise next(iter(self._unfinished.values()))
        if not self.best.run.passed or self.best.empties:
            self._tried += self._try(self._remedies(self.best))
        self._scheduled = best = self.best
        if best.worse or not best.run.passed or (best.run.saving or 0) < WORTH_TELLING:
            self._tried += self._try([("plain triggers", _with(draft, {"mode": "triggers"}))])

    @property
    def best(self) -> Trial:
        return min(self._tried, key=lambda trial: trial.rank)

    def better_left(self) -> Iterator[tuple[ZoneDraft, str]]:
        """The zones that the station had better leave to the network, each with the reason."""
        best = self.best
        for zone, met in zip(self._draft.zones, best.run.outcome.zones, strict=True):
            if met.empty_hours or any(tank.empty_hours for tank in met.floating):
                yield zone, "even under the best choice that was tried, the zone runs out of water"
            elif best.worse and all(trigger.assumption for trigger in zone.pumps.values()):
                yield zone, "those are no plain triggers, and no choice that was tried does as well"

    def chosen(self) -> Draft:
        """The draft with the best choice in it, and findings that say what was tried."""
        best = self.best
        draft = _with(self._draft, {"mode": "shadow"}) if best.worse else best.draft
        findings = [_told(best, self._tried), *self._wider_band(best)]
        findings += [f"The trial of {name} could not be finished. {error}" for name, error in self._unfinished.items()]
        return _telling(draft, *findings)

    def _schedulers(self, draft: Draft) -> Iterator[tuple[str, Draft]]:
        """Each of them is ahead on some network. Setpoints are tuned on a mass balance, which a network may belie."""
        yield "the default plan", draft
        yield "dp", _with(draft, {"scheduler": "dp"})
        if tuning := tune(self._scenario(draft).station, self._progress):  # None on a flat price.
            setpoints = _with(draft, {"scheduler": "setpoints"})
            yield "setpoints", setpoints
            yield "tuned setpoints", _with(setpoints, {f"setpoints.{key}": at for key, at in asdict(tuning).items()})
            if any(zone.floating for zone in draft.zones):
                yield "setpoints at the band's ends", _with(setpoints, AT_THE_ENDS)

    def _remedies(self, best: Trial) -> Iterator[tuple[str, Draft]]:
        yield "the default plan in the band's upper half", _with(replace(best.draft, control={}), {"margin": 0.5})
        if best.draft.zones != self._draft.zones:
            yield f"{best.name} under a lower top", replace(best.draft, zones=self._draft.zones)

    def _wider_band(self, best: Trial) -> Iterator[str]:
        draft = _with_zones(self._scheduled.draft, _opened)
        if best.run.saving is None:
            return
        if [zone.band for zone in draft.zones] == [zone.band for zone in best.draft.zones]:
            yield "The band cannot be opened further."
            return
        if (wider := next(self._try([("a wider band", draft)]), None)) is None:
            return
        station = wider.run.station
        bands = " and ".join(level_range(station, zone.tank.min_level, zone.tank.max_level) for zone in station.zones)
        if wider.empties:
            yield f"With the band opened to {bands}, a tank runs empty or spills."
        elif (wider.run.saving or 0) > (0 if best.worse else best.run.saving) + WORTH_TELLING:
            yield f"With the band opened to {bands}, the saving would be {wider.run.saving:.1%}, out of your reserve."
        else:
            yield f"Opening the band to {bands} would save no more."

    def _scenario(self, draft: Draft) -> Scenario:
        station = self._station_of(draft)
        return Scenario(replace(station, simulation=replace(station.simulation, days=TRIAL_DAYS)))

    def _try(self, choices: Iterable[tuple[str, Draft]]) -> Iterator[Trial]:
        """Without those that do not fit the scan budget, or under which EPANET cannot solve the network."""
        for name, draft in choices:
            try:
                yield self._run(name, draft)
            except InputError as error:
                self._unfinished[name] = error

    def _run(self, name: str, draft: Draft) -> Trial:
        scenario, progress = self._scenario(draft), self._progress
        program = controller_program(scenario.station)
        with program.load("builtin") as plc:
            labelled = progress and (lambda _, share: progress(f"Trying {name}", share))
            run = run_plc(scenario, program, plc, "builtin", progress=labelled, longest_step=TRIAL_STEP)
        return Trial(name, draft, replace(run, baseline=self._baseline))


def tried(
    survey: Callable[[Collection[str]], Draft], station_of: Callable[[Draft], Station], progress: Progress | None
) -> Draft:
    """`survey` drafts the station without some of its tanks.

    A network on which no trial can be finished still gets its file, with the controls of its baseline.
    """
    draft = survey(())
    try:
        trials = Trials(draft, station_of, progress)
        if 0 < len(left := list(trials.better_left())) < len(draft.zones):
            rest = survey([name for zone, _ in left for name in (zone.name, *(each.name for each in zone.floating))])
            draft = replace(rest, findings=(*(_left_out(*each) for each in left), *rest.findings))
            trials = Trials(draft, station_of, progress)
        return trials.chosen()
    except InputError as error:
        mode = "shadow" if draft.network_baseline else "triggers"
        finding = f'No trial of a week could be finished, so this file has control.mode = "{mode}". {error}'
        return _telling(_with(draft, {"mode": mode}), finding)


def _empty_hours(outcome: Outcome) -> list[float]:
    others = outcome.network.other_tanks if outcome.network else ()
    own = [tank.empty_hours for zone in outcome.zones for tank in zone.floating]
    return [*(zone.empty_hours for zone in outcome.zones), *own, *(tank.empty_hours for tank in others)]


def _with(draft: Draft, control: Mapping[str, str | float]) -> Draft:
    return replace(draft, control={**draft.control, **control})


def _telling(draft: Draft, *findings: str) -> Draft:
    return replace(draft, findings=(*draft.findings, *findings))


def _with_zones(draft: Draft, change: Callable[[ZoneDraft], ZoneDraft]) -> Draft:
    return replace(draft, zones=list(map(change, draft.zones)))


def _opened(zone: ZoneDraft) -> ZoneDraft:
    floating = [replace(each, band=opened(each.tank, each.band)) for each in zone.floating]
    return replace(zone, band=opened(zone.tank, zone.band), floating=floating)


def _raised(zone: ZoneDraft) -> ZoneDraft:
    """The first tank may have to stand high for the others to fill. That takes nothing from any reserve."""
    top = opened(zone.tank, zone.band).max_level
    if not zone.floating or top == zone.band.max_level:
        return zone
    reason = f"{zone.band.reason}, with its top raised so that the other tanks fill"
    return replace(zone, band=replace(zone.band, max_level=top, reason=reason))


def _left_out(zone: ZoneDraft, reason: str) -> str:
    pumps = ", ".join(f'"{name}"' for name in zone.pumps)
    return (
        f'The pumps of tank "{zone.name}" ({pumps}) are left to the network\'s own controls: {reason}. Add --no-trials '
        "to keep them in the file."
    )


def _told(best: Trial, tried: list[Trial]) -> str:
    def result(trial: Trial) -> str:
        saving, starts = trial.run.saving, trial.run.outcome.starts_per_day
        cost = "has nothing to save" if saving is None else f"saves {saving:z.1%}"
        fault = (
            " but empties or overfills a tank" if trial.empties else "" if trial.run.passed else " but fails a check"
        )
        return f"{trial.name} {cost} with {starts:.1f} starts a day{fault}"

    assert best.run.baseline is not None
    baseline, problems = baseline_name(best.run.station), [each.problem for each in best.run.checks if each.problem]
    choice = " ".join([f"This file has {best.name}.", *(f"It fails this check: {each}" for each in problems[:1])])
    if best.worse:
        choice = (
            f"None is both as safe and as cheap as the {baseline}, so this file is in shadow mode: the code only "
            "watches. Once you have entered your own tariff and band, remove control.mode and run `plcgen compare`."
        )
    against = f"the {baseline} ({best.run.baseline.starts_per_day:.1f} starts a day)"
    return f"In a week against {against}: {'; '.join(map(result, tried))}. {choice}"
