"""An audit as text and as JSON."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from plcgen.durations import DAY
from plcgen.station.model import Station
from plcgen.station.state_flows import Estimate
from plcgen.station.words import counted, figure, level, level_range, money
from sim_harness.audit import Audit
from sim_harness.audit.account import Account
from sim_harness.audit.switching import Rule
from sim_harness.report.tables import table

_SPREAD = 2  # Standard deviations in an uncertainty: about 19 times in 20, the truth lies within it.
_DRAWDOWN = 0.005  # The least share of the bill that is worth a sentence.


class Cells(NamedTuple):
    head: list[str]
    rows: list[list[str]]


def audit_fields(audit: Audit) -> dict[str, Any]:
    simulation = audit.run.station.simulation
    return {
        "name": audit.station.name,
        "passed": audit.passed,
        "states": list(_states(audit)),
        "pumps": list(_pumps(audit)),
        "mean_demand": sum(found.mean_demand for found in audit.zones),
        "zones": [{"name": found.zone.name, "mean_demand": found.mean_demand} for found in audit.zones],
        "start": simulation.start.isoformat(),
        "days": simulation.days,
        "currency": audit.station.tariff.currency,
        **{name: _account(getattr(audit, name)) for name in ("site", "triggers", "controller")},
        "expected_saving": audit.expected_saving,
        "saving_made": audit.saving_made,
        "replay_passed": audit.run.passed,
        "recordings": [series.describe() for series in audit.station.recordings],
        "notes": [*audit.limits, *replay_notes(audit)],
    }


def _states(audit: Audit) -> Iterator[dict[str, Any]]:
    for found in audit.zones:
        for duty in found.duties:
            yield {
                "zone": found.zone.name,
                "pumps": [found.zone.pumps[pump].name for pump in duty.pumps],
                "hours": duty.hours,
                "flow": duty.flow and duty.flow.value,
                "flow_uncertainty": duty.flow and _SPREAD * duty.flow.error,
                "power": duty.power and duty.power.value,
                "power_uncertainty": duty.power and _SPREAD * duty.power.error,
                "listed_flow": duty.listed_flow,
                "listed_power": duty.listed_power,
            }


def _pumps(audit: Audit) -> Iterator[dict[str, Any]]:
    for found in audit.zones:
        for pump, each in zip(found.zone.pumps, found.switching, strict=True):
            yield {
                "zone": found.zone.name,
                "name": pump.name,
                "on_level": each.starts.level,
                "off_level": each.stops.level,
                "on_times": _times(each.starts),
                "off_times": _times(each.stops),
                "starts": each.starts.count,
                "stage": each.stage,
            }


def _account(account: Account) -> dict[str, Any]:
    figures = {name: getattr(account, name) for name in ("energy_kwh", "peak_kw", "bill", "corrected_bill", "starts")}
    lowest, highest = zip(*account.levels, strict=True)
    return figures | {"min_levels": lowest, "max_levels": highest}


def _times(rule: Rule) -> list[str]:
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in rule.minutes]


def state_cells(audit: Audit) -> Cells:
    units, has_power = audit.station.units, any(found.log.power for found in audit.zones)
    head = ["Pumps", "Hours", f"Flow, {units.flow}", "In the file", *(["Power, kW", "In the file"] * has_power)]
    rows = []
    for found in audit.zones:
        for duty in found.duties:
            if duty.hours or len(found.duties) < 8 or len(duty.pumps) == 1:
                flows = _measured(duty.flow, units.m3h_per_flow), figure(duty.listed_flow / units.m3h_per_flow)
                powers = [_measured(duty.power, 1), figure(duty.listed_power)] * has_power
                rows.append([found.name(duty), figure(duty.hours), *flows, *powers])
    return Cells(head, rows)


def _measured(estimate: Estimate | None, unit: float) -> str:
    if estimate is None:
        return "unknown"
    return f"{figure(estimate.value / unit)} +/- {figure(float(f'{_SPREAD * estimate.error / unit:.2g}'))}"


def pump_cells(audit: Audit) -> Cells:
    rows = [
        [
            f"{pump.name}, as no. {each.stage} to run" if each.stage else pump.name,
            *(_rule(audit.station, rule) for rule in (each.starts, each.stops)),
        ]
        for found in audit.zones
        for pump, each in zip(found.zone.pumps, found.switching, strict=True)
    ]
    return Cells(["Pump", "Starts", "Stops"], rows)


def _rule(station: Station, rule: Rule) -> str:
    parts = [f"{rule.at_level} at {level(station, rule.level)}"] if rule.level is not None else []
    parts += [f"{rule.on_time} by the clock at {' '.join(_times(rule))}"] if rule.minutes else []
    if others := rule.count - rule.at_level - rule.on_time:
        parts.append(f"{others} by no fixed rule")
    return ", ".join(parts) or "none"


def bill_cells(audit: Audit) -> Cells:
    station, accounts = audit.station, (audit.site, audit.triggers, audit.controller)
    rows = [
        ["Bill", *(money(station, each.bill) for each in accounts)],
        ["Corrected for stored water", *(money(station, each.corrected_bill) for each in accounts)],
        ["Energy, kWh", *(figure(each.energy_kwh) for each in accounts)],
        ["Peak, kW", *(figure(each.peak_kw) for each in accounts)],
        ["Starts", *(str(each.starts) for each in accounts)],
    ]
    for number, zone in enumerate(station.zones):
        label = f"Level, {zone.name}" if len(station.zones) > 1 else "Level"
        rows.append([label, *(level_range(station, *each.levels[number]) for each in accounts)])
    return Cells(["", "The site, as logged", "Triggers, replayed", "plcgen, replayed"], rows)


def period_text(audit: Audit) -> str:
    simulation = audit.run.station.simulation
    return f"{counted(simulation.days, 'day')} from {simulation.start:%Y-%m-%d %H:%M}"


def demand_text(audit: Audit) -> str:
    units, several = audit.station.units, len(audit.zones) > 1
    means = [
        f"{figure(found.mean_demand / units.m3h_per_flow)} {units.flow}{f' from {found.zone.name}' * several}"
        for found in audit.zones
    ]
    return f"The mean demand was {', and '.join(means)}."


def conclusions(audit: Audit) -> list[str]:
    """The saving to expect and the saving made. Which one matters depends on what drove the pumps."""
    if audit.run.failure:
        return [f"The replay failed, so there is no saving to give. {audit.run.failure.report()}"]
    station, site = audit.station, audit.site.corrected_bill
    expected = _difference(station, site - audit.controller.corrected_bill, audit.expected_saving)
    made = _difference(station, audit.triggers.corrected_bill - site, audit.saving_made)
    lines = [
        f"Saving to expect: plcgen would have paid {expected} than the site did.",
        f"Saving made: the site paid {made} than its triggers would have.",
    ]
    if all(found.is_on_triggers for found in audit.zones):
        return [lines[0], f"As a check: the site ran on its triggers, and paid {made} than their replay."]
    if (audit.saving_made or 0) > max(0, audit.expected_saving or 0):
        return [lines[1], f"As a check: plcgen's replay of these days paid {expected} than the site did."]
    return lines


def _difference(station: Station, saved: float, share: float | None) -> str:
    percent = "" if share is None else f" ({abs(share):.1%})"
    return f"{money(station, abs(saved))}{percent} {'less' if saved >= 0 else 'more'}"


def replay_notes(audit: Audit) -> Iterator[str]:
    run = audit.run
    for check in run.checks:
        if check.problem and not run.failure:
            yield f"WARNING: the replay under plcgen does not pass, so do not rely on its saving. {check.problem}"
    if (share := run.drawdown_saving or 0) >= _DRAWDOWN:
        yield f"Of the saving, {100 * share:.1f} points come from drawing the tank lower than the triggers do."
    if run.station.simulation.start.timestamp() < audit.zones[0].log.levels.times[0] + DAY:
        yield "In the replay, plcgen began with no history of the demand, and knew nothing of it in advance."
    yield from run.notes


def audit_summary(audit: Audit) -> str:
    return "\n".join([
        f"{audit.station.name}: audit of the site's log",
        *(f"Read: {series.describe()}" for series in audit.station.recordings),
        *("", table(*state_cells(audit)), "", table(*pump_cells(audit)), "", demand_text(audit), ""),
        "What the log cannot tell:",
        *(f"  {line}" for line in audit.limits),
        *("", f"{period_text(audit)}, with the corrected flows:", "", table(*bill_cells(audit)), ""),
        *(f"Note: {line}" for line in replay_notes(audit)),
        *conclusions(audit),
    ])  # fmt: skip
