"""The page of one run of `verify` or `simulate`."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

import numpy

from plcgen.durations import DAY, HOUR
from plcgen.station.model import Station
from plcgen.station.timeline import Clock
from plcgen.station.words import counted, figure, level_range, money, volume
from sim_harness.cosim.diagnosis import Failure
from sim_harness.loop.baseline import baseline_name
from sim_harness.loop.outcome import Outcome
from sim_harness.loop.trace import Trace
from sim_harness.report.charts import Panel, Timeline
from sim_harness.report.decision import decision_parts
from sim_harness.report.events import events_section
from sim_harness.report.listing import Sources, listing_section
from sim_harness.report.network import network_table
from sim_harness.report.page import Cell, Figure, Page, Part, Points, Section, Table, Text, judged
from sim_harness.report.plc import budget_section, ports_section
from sim_harness.report.provenance import provenance_section
from sim_harness.report.settings import settings_section
from sim_harness.report.summary import dearer_text, figure_rows, setup, shared_out_text
from sim_harness.verify.runs import Run
from sim_harness.verify.year import Year
from sim_harness.words import DO_NOT_USE

_KEPT = "The supply was kept up within every limit"
_CLOSE_UP = 7 * DAY
_LINES_SHOWN = 20
_MONTHLY_FROM = 45 * DAY


def run_page(run: Run, year: Year | None = None) -> str:
    """The decision first, and then the evidence for a reviewer."""
    *record, listing = code_sections(run)
    sections = [
        Section("Checks", [_checks(run), *notes(run)]),
        _proof_section(run),
        *([_saving_section(run)] if run.baseline and not run.failure else []),
        *([chart_section(run), events_section(run)] if run.outcome.seconds else []),
        *record,
        sign_off_section(run),
        listing,
    ]
    problems = [Text(check.problem, "problem") for check in run.checks[1:] if check.problem]
    summary = [*failure_parts(run.failure), *problems, *decision_parts(run, year)]
    command = "Simulation" if run.equivalent is None else "Verification"
    word = "FAILED" if any(check.status == "failed" for check in run.checks) else "NOT TESTED"
    subtitle = f"{command}: {setup(run)}"
    return Page(run.station.name, subtitle, run.passed, _verdict(run), summary, sections, word).html()


def _proof_section(run: Run) -> Section:
    if (proof := run.proof) is None:
        missing = "No proofs were run for this page. To add them, verify again with --prove."
        return Section("Proofs", [Text(missing, "warn")])
    rows = [
        (
            Cell(claim.name, "name"),
            judged(claim.passed, "proved", claim.status.upper()),
            "\n".join(filter(None, (claim.text, *(f"Assumed: {each}" for each in claim.assumptions), claim.detail))),
        )
        for claim in proof.claims
    ]
    about = f"{proof.solver} checked each claim on {PurePath(proof.file).name}, for any input and any plan."
    if run.program and run.program.target != "iec":
        about += f" That is this station's plain ST, and not the files for {run.program.target}."
    parts: list[Part] = [Text(about), Table(("Claim", "Result", "What it says"), rows)]
    parts += [Points("Every claim assumes", proof.assumptions), *(Text(note, "note") for note in proof.notes)]
    return Section("Proofs", parts)


def sign_off_section(run: Run) -> Section:
    about = (
        f"This is for {run.station.name} with the settings of checksum {run.station.checksum}, and for the code whose "
        "checksum stands above. Any change to either needs a new report. All evidence here is from simulation: the "
        "wiring, the vendor's compiler and the PLC itself are for the site test."
    )
    roles = ("Settings checked against the site", "Code and evidence reviewed", "Approved for installation")
    blank = Cell("", "blank")
    rows = [(role, blank, blank, blank) for role in roles]
    return Section("Sign-off", [Text(about), Table(("", "Name", "Signature", "Date"), rows)])


def code_sections(run: Run, largest_scan: int | None = None) -> list[Section]:
    """All that is about the station and its program rather than the run."""
    station, program = run.station, run.program
    record = [settings_section(station), provenance_section(station, run.engine, program)]
    if program is None:
        return record
    budget = budget_section(station, program, largest_scan or run.max_scan_operations)
    return [budget, ports_section(station, program), *record, listing_section(program, run.failure)]


def notes(run: Run) -> list[Text]:
    read = [f"Read: {series.describe()}" for series in run.station.recordings]
    return [Text(line, "note") for line in (*read, *(f"Note: {note}" for note in run.notes))]


def _verdict(run: Run) -> str:
    if run.failure:
        found = f"The run stopped at scan {run.failure.scan:,}." if run.cut_short else "The code failed a check."
        return f"{found} {DO_NOT_USE}"
    if not run.passed:
        return " ".join(check.problem.partition(". ")[0].rstrip(".") + "." for check in run.checks if check.problem)
    dearer = f" But in this run it {text}" if (text := dearer_text(run)) else ""
    if run.equivalent:
        return f"{_KEPT}, and the PLC code did exactly what its design does.{dearer}"
    return f"{_KEPT}. The PLC code was not compared with its design in this run.{dearer}"


def _checks(run: Run) -> Table:
    rows: list[Sequence[str | Cell]] = [
        (check.label, judged(not check.problem) if check.tested else Cell("NOT TESTED", "warn"), check.detail)
        for check in run.checks
    ]
    if run.equivalent is None and not run.failure:
        rows[0] = ("Code", Cell("not compared", "warn"), run.checks[0].detail)
    for label, same in itertools.groupby(() if run.failure else figure_rows(run), lambda row: row[0]):
        rows.append((label, "", "\n".join(text for _, text in same)))
    return Table((), [*rows, ("Settings", "", f"{run.station.path.name}, checksum {run.station.checksum}")])


def failure_parts(failure: Failure | None) -> Iterator[Part]:
    if failure is None:
        return
    when = f", {failure.time:%Y-%m-%d %H:%M:%S}" if failure.time else ""
    yield Text(f"Scan {failure.scan:,}{when}: {failure.message}", "problem")
    sources = Sources()
    where = "Where it is written" if failure.variable else "Where it failed"
    for caption, lines in ((where, failure.lines), ("Where the file differs from the generated code", failure.edited)):
        rows = [
            [
                _place(line.st),
                Cell(line.text, "code"),
                _place(line.python),
                Cell(sources.statement(line.python), "code"),
            ]
            for line in lines[:_LINES_SHOWN]
        ]
        if rows:
            first = f": the first {len(rows)} of {len(lines)} lines" if len(lines) > len(rows) else ""
            yield Table(("Line", "ST", "From", "Python"), rows, caption + first)


def _place(place: str | None) -> Cell:
    return Cell(PurePath(place or "").name, "name")


def _saving_section(run: Run) -> Section:
    station, ours, theirs = run.station, run.outcome, run.baseline
    assert theirs is not None
    name = baseline_name(station)
    amounts: list[tuple[str, Callable[[Outcome], float], Callable[[float], str]]] = [
        ("Cost of energy", lambda each: each.cost, lambda amount: money(station, amount)),
        (
            "The same, corrected for stored water",
            lambda each: each.corrected_cost,
            lambda amount: money(station, amount),
        ),
        ("Energy", lambda each: each.energy_kwh, lambda amount: f"{figure(amount)} kWh"),
        ("Water pumped", lambda each: each.pumped_m3, lambda amount: volume(station, amount)),
        ("Pump starts", lambda each: each.starts, "{:,.0f}".format),
    ]
    if math.isfinite(ours.least_hours_in_store):
        amounts.append(("Water in store, least", lambda each: each.least_hours_in_store, "{:,.1f} h".format))
        amounts.append(("Water in store, mean", lambda each: each.mean_hours_in_store, "{:,.1f} h".format))
    if station.control.quiet_cost:
        amounts.append(("Pumping in quiet hours", lambda each: each.quiet_minutes / 60, "{:,.1f} h".format))
    if station.tariff.demand_charges:
        amounts[2:2] = [
            ("Highest power", lambda each: each.peak_kw, "{:,.1f} kW".format),
            ("Demand charges", lambda each: each.demand_cost, lambda amount: money(station, amount)),
            ("Bill", lambda each: each.bill, lambda amount: money(station, amount)),
        ]
    rows = [(label, show(of(ours)), show(of(theirs)), _change(of(ours), of(theirs))) for label, of, show in amounts]
    for pair in zip(ours.zones, theirs.zones, strict=True):
        label = f"Level of {pair[0].name}" if len(station.zones) > 1 else "Level"
        first, second = (level_range(station, zone.min_level, zone.max_level) for zone in pair)
        rows.append((label, first, second, ""))
    about = (
        f"The {name} ran on the same plant, with the same demand and prices. Two runs seldom end at the same "
        "level, so each cost is corrected to tanks that end as they began, at what that run paid for a m3."
    )
    if station.simulation.faults:
        about += " The triggers met the same faults."
    if shared := shared_out_text(ours):
        about += f" The {shared}."
    parts: list[Part] = [Table(("", "plcgen", name.capitalize(), "Change"), rows, figures=range(1, 4))]
    if not (ours.band_held and theirs.band_held):
        who = (
            "The triggers do not hold"
            if ours.band_held
            else "plcgen does not hold"
            if theirs.band_held
            else "Neither holds"
        )
        parts.append(Text(f"{who} the band, so the costs are not like for like.", "warn"))
    parts.append(Text(about, "note"))
    if ours.seconds >= _MONTHLY_FROM:
        parts.append(_by_month(station, ours.trace, theirs.trace))
    heading, others = network_table(station, ours, theirs)
    if others:
        caption = "The other pumps and tanks. The corrected cost includes any change in them"
        parts.append(Table(heading, others, caption, range(1, 3)))
    return Section(f"Saving against the {name}", parts)


def _change(ours: float, theirs: float) -> str:
    return f"{ours / theirs - 1:+.1%}" if theirs > 1e-9 else ""


def _by_month(station: Station, ours: Trace, theirs: Trace) -> Table:
    clock, end, rows = Clock(station), int(ours.seconds[-1]), []
    quarters = range(0, end, HOUR // 4)
    for month, group in itertools.groupby(quarters, lambda second: clock.moment(second).timetuple()[:2]):
        seconds = list(group)
        edges = [seconds[0], seconds[-1] + quarters.step]
        costs = [float(numpy.diff(numpy.interp(edges, each.seconds, each.cost))[0]) for each in (ours, theirs)]
        rows.append((f"{month[0]}-{month[1]:02}", *(money(station, cost) for cost in costs), _change(*costs)))
    heading = "Month", "plcgen", baseline_name(station).capitalize(), "Change"
    return Table(heading, rows, "Cost by month, uncorrected", range(1, 4))


def tank_panels(timeline: Timeline, zone: int, baseline: Outcome | None) -> list[Panel]:
    return [
        timeline.level(zone, baseline.trace if baseline else None),
        *timeline.floating(zone, baseline.trace if baseline else None),
        timeline.pumps(zone),
        timeline.price(),
        timeline.demand(zone),
        *timeline.pressure(baseline.trace if baseline else None),
    ]


def chart_section(run: Run) -> Section:
    return Section("Levels, pumps, price and demand", list(_charts(run)))


def _charts(run: Run) -> Iterator[Part]:
    station, trace = run.station, run.outcome.trace
    whole = Timeline(station, trace)
    for number, zone in enumerate(station.zones):
        name = f"{zone.name}, " if len(station.zones) > 1 else ""
        extent = f"{name}up to the failure." if run.cut_short else f"{name}the whole run."
        yield Figure(whole.picture(tank_panels(whole, number, run.baseline)), _caption(extent, whole, bool(name)))
        if not whole.detailed and trace.seconds[-1] > _CLOSE_UP:
            first, reason = _telling_week(run, number)
            week = Timeline(station, trace, first, min(first + _CLOSE_UP, trace.seconds[-1]))
            yield Figure(
                week.picture(tank_panels(week, number, run.baseline)), _caption(name + reason, week, bool(name))
            )


def _telling_week(run: Run, zone: int) -> tuple[float, str]:
    trace, tank = run.outcome.trace, run.station.zones[zone].tank
    levels, end = trace.levels[:, zone], float(trace.seconds[-1])
    if run.cut_short:
        return end - _CLOSE_UP, "the week before the failure."
    too_high = not run.outcome.zones[zone].band_held and levels.max() - tank.max_level > tank.min_level - levels.min()
    second = trace.seconds[levels.argmax() if too_high else levels.argmin()]
    first = max(0.0, min(second // DAY * DAY - 3 * DAY, (end - _CLOSE_UP) // HOUR * HOUR))
    return first, f"the week of the {'highest' if too_high else 'lowest'} level."


def _caption(subject: str, timeline: Timeline, named: bool) -> str:
    subject = subject if named else subject.capitalize()
    if timeline.detailed:
        commanded = (timeline.trace.commands > 0) & (timeline.trace.running == 0)
        red = " Red is a command that the pump did not follow." if commanded.any() else ""
        return f"{subject} A bar shows that a pump runs, and its height the speed.{red} Demand is in hourly means."
    step = (
        counted(timeline.bin_seconds / DAY, "day")
        if timeline.bin_seconds >= DAY
        else counted(timeline.bin_seconds / HOUR, "hour")
    )
    return (
        f"{subject} In steps of {step}: the range of level and price, the share of the time that each pump runs, "
        "and the mean demand."
    )
