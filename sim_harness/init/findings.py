"""What `init` tells the user of its baseline, and of pumps that leave nothing to schedule."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from sim_harness.init.draft import ZoneDraft
from sim_harness.init.week import Week

ALWAYS = 0.98  # Of the time, or of the largest flow.


def baseline_finding(triggers: Week, file: Week, switched: bool, network_baseline: bool) -> str:
    ours, theirs = (f"{week.energy_kwh[-1]:,.0f} kWh" for week in (triggers, file))
    if not switched and not network_baseline:
        return (
            f"The network has no controls for these pumps, so savings are measured against ASSUMED triggers. "
            f"These take {ours} in a week, and the untouched file {theirs}. Put in your own on_level and off_level."
        )
    if not switched:
        return (
            f"The network has no controls for these pumps. Savings are measured against the untouched file, which "
            f"takes {theirs} in a week, since assumed triggers ({ours}) would save little or let a tank run empty."
        )
    if network_baseline:
        return (
            f"Savings are measured against the network's own controls, which take {theirs} in a week. The nearest "
            f"plain triggers ({ours}) do not run the pumps quite as those do."
        )
    return f"Savings are measured against the triggers, which take {ours} in a week. The untouched file takes {theirs}."


def lead_finding(chosen: str, emptied: str) -> str:
    return (
        f'Triggers on tank "{chosen}" would let tank "{emptied}" run empty, which the untouched file does not. So '
        f'"{emptied}" works the pumps here, and "{chosen}" floats with it.'
    )


def duty_findings(zone: ZoneDraft, pumps: Sequence[int], week: Week, *, by_need: bool) -> Iterator[str]:
    """`week` is of the baseline. Without `by_need`, that runs its pumps only because nothing stops them."""
    shares = {name: week.running_share(pump) for name, pump in zip(zone.pumps, pumps, strict=True)}
    if fmean(zone.demand) >= ALWAYS * max(state.flow for state in zone.states):
        yield (
            f'Tank "{zone.name}" loses as much as its pumps can deliver, or more. They must always run, so there is '
            "nothing to schedule."
        )
    elif not any(shares.values()):
        yield (
            f'The pumps of tank "{zone.name}" never run in a week of the baseline, so there is nothing to schedule or '
            "to save."
        )
    else:
        always = ", ".join(f'"{name}"' for name, share in shares.items() if share >= ALWAYS)
        never = ", ".join(f'"{name}"' for name, share in shares.items() if not share)
        if always and by_need:
            yield f"The baseline must always run {always}, which leaves little to schedule."
        if never:
            yield f"The baseline never runs {never} in a week."
