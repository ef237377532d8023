"""Writes what a survey found as a commented station file, in the network's own units."""

import json
import re
import textwrap
from collections.abc import Mapping
from math import floor, log10
from statistics import fmean

import numpy as np

from plcgen.epanet.model import Network, Tank
from plcgen.recordings.units import FLOW_UNITS, LENGTH_UNITS, flow_unit
from plcgen.station.limits import MAX_CURVE_POINTS, MAX_NAME_LENGTH
from sim_harness.init.draft import Band, Draft, FloatingDraft, Rate, TariffDraft, ZoneDraft
from sim_harness.init.levels import opened

WIDTH = 116
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
SIMULATED_DAYS = 3
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Writer:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._flow_unit = flow_unit(network.flow_unit) or "MGD"  # The nearest to acre-feet and imperial gallons.
        self._length_unit = "m" if network.m_per_length == 1 else "ft"

    def station(self, draft: Draft, reference: str) -> str:
        """`reference` is how the station file names the network."""
        prefix = "zone." if len(draft.zones) > 1 else ""
        blocks = [
            self._heading(draft),
            self._units(),
            *(table for zone in draft.zones for table in self._zone(zone, prefix, draft.network_baseline)),
            _tariff(draft.tariff),
            _control(draft.control),
            self._simulation(draft, reference),
        ]
        return "\n\n".join("\n".join(block) for block in blocks) + "\n"

    def _simulation(self, draft: Draft, reference: str) -> list[str]:
        lines = [
            "[simulation]",
            f"start = {draft.start:%Y-%m-%dT%H:%M:%S}  # ASSUMED. The network's first day is taken for a Monday.",
            f"days = {SIMULATED_DAYS}",
            f"network = {quoted(reference)}",
        ]
        if len(draft.zones) == 1:
            lines.append(f"tank = {quoted(draft.zones[0].name)}")
        if draft.network_baseline:
            lines.append(
                'baseline = "network"  # Its own controls. Remove this to measure against on_level and off_level.'
            )
        if draft.tariff.own_tariff:
            lines.append(f"own_tariff = [{', '.join(map(quoted, draft.tariff.own_tariff))}]")
        return [
            *lines,
            f"# min_pressure = {round(14 / LENGTH_UNITS[self._length_unit])}  # The least head for any customer.",
        ]

    def _heading(self, draft: Draft) -> list[str]:
        path = self._network.path
        return [
            *comment(f'Made by `plcgen init` from "{path.name}". Check each line marked ASSUMED against your station.'),
            *(line for finding in draft.findings for line in ("#", *comment(finding))),
            "format = 1",
            f"name = {quoted(UNPRINTABLE.sub(' ', path.stem).strip()[:MAX_NAME_LENGTH] or 'Station')}",
            'timezone = "UTC"  # ASSUMED. Give yours, such as "Europe/London": the tariff\'s hours are local.',
        ]

    def _units(self) -> list[str]:
        return ["[units]", f'flow = "{self._flow_unit}"', f'length = "{self._length_unit}"  # Power is always in kW.']

    def _zone(self, zone: ZoneDraft, prefix: str, network_baseline: bool) -> list[list[str]]:
        tables = [
            [f"[{prefix}tank]", *self._tank(zone.tank, zone.band), *self._limits(zone)],
            *(self._floating(each, prefix) for each in zone.floating),
            self._pumps(zone, prefix, network_baseline),
            self._demand(zone, prefix),
        ]
        if not prefix:
            return tables
        heading = ["[[zone]]", f"name = {quoted(zone.name)}", f"network_tank = {quoted(zone.name)}"]
        if zone.source is not None:
            heading.append(f"source = {quoted(zone.source)}  # The zone whose tank these pumps draw from.")
        return [heading, *tables]

    def _limits(self, zone: ZoneDraft) -> list[str]:
        widest = opened(zone.tank, zone.band)
        return [
            "# ASSUMED: SCADA may move the band between these. Raise the first to the top of your reserve.",
            f"lowest_level = {self._level(widest.min_level, zone.tank)}",
            f"highest_level = {self._level(widest.max_level, zone.tank)}",
        ]

    def _floating(self, floating: FloatingDraft, prefix: str) -> list[str]:
        valve = "altitude_valve = true  # ASSUMED: it gets full in the network, which then shuts its inlet."
        return [
            f"[[{prefix}floating_tank]]  # On the same mains. ASSUMED: its level reaches the PLC.",
            f"name = {quoted(floating.name)}",
            *self._tank(floating.tank, floating.band),
            *([valve] if floating.altitude_valve else []),
        ]

    def _tank(self, tank: Tank, band: Band) -> list[str]:
        moved = self._level(band.initial_level, tank) != self._level(tank.initial_level, tank)
        return [
            *self._shape(tank),
            f"height = {self._length(tank.top)}  # Where it overflows.",
            *comment(f"ASSUMED: the band to hold is {band.reason}. Keep your fire and emergency reserve below it."),
            f"min_level = {self._level(band.min_level, tank)}",
            f"max_level = {self._level(band.max_level, tank)}",
            f"initial_level = {self._level(band.initial_level, tank)}  # Where a simulation starts."
            + (f" ASSUMED: the network's {self._length(tank.initial_level)} is outside the band." if moved else ""),
        ]

    def _shape(self, tank: Tank) -> list[str]:
        if tank.diameter is not None:
            return [f"diameter = {self._length(tank.diameter)}"]
        unit = LENGTH_UNITS[self._length_unit]
        rows = [f"  [{self._length(level)}, {number(volume / unit**3, 7)}]," for level, volume in _usable_curve(tank)]
        return ["curve = [  # Level and volume.", *rows, "]"]

    def _pumps(self, zone: ZoneDraft, prefix: str, network_baseline: bool) -> list[str]:
        names = [quoted(name) for name in zone.pumps]
        lines = [f"[{prefix}station]", *(line for note in zone.notes for line in comment(note))]
        measured = "" if network_baseline else ", against which the saving is measured"
        lines += [f"# The levels are the present triggers{measured}.", "pumps = ["]
        for name, trigger, speed in zip(names, zone.pumps.values(), zone.speeds, strict=True):
            on_level, off_level = (self._level(level, zone.tank) for level in (trigger.on_level, trigger.off_level))
            levels = f"on_level = {on_level}, off_level = {off_level}"
            levels += ", assumed = true" if trigger.assumption and not trigger.standby else ""
            levels += ", standby = true" if trigger.standby else ""
            levels += "" if speed == 1 else f", network_speed = {number(speed, 6)}"
            remark = f"  # ASSUMED: {trigger.assumption}." if trigger.assumption else ""
            lines.append(f"  {{ name = {name}, {levels} }},{remark}")
        lines += [
            "]",
            "# The combinations that may run, measured in EPANET as the mean of a week on the triggers.",
            "# Left out are those with an idle pump, and those that another clearly beats.",
            *(["# A flow is what the pumps add to all the tanks together."] if zone.floating else []),
            "states = [",
        ]
        for state in zone.states:
            pumps = ", ".join(names[pump] for pump in state.pumps)
            lines.append(f"  {{ pumps = [{pumps}], flow = {self._flow(state.flow)}, power = {number(state.power)} }},")
        return [*lines, "]"]

    def _demand(self, zone: ZoneDraft, prefix: str) -> list[str]:
        flows = [max(flow, 0.0) for flow in zone.demand]
        mean = fmean(flows)
        factors = [flow / mean if mean else 1.0 for flow in flows]
        if max(abs(factor - factors[hour % 24]) for hour, factor in enumerate(factors)) < 0.01:
            factors = factors[:24]
        rows = (", ".join(f"{factor:.3f}" for factor in factors[at : at + 12]) for at in range(0, len(factors), 12))
        table = [
            f"[{prefix}demand]",
            f"mean = {self._flow(mean)}",
            f"pattern = [  # Hourly factors from {'midnight' if len(factors) == 24 else 'Monday 00:00'}.",
            *(f"  {row}," for row in rows),
            "]",
        ]
        if zone.demand_is_local:
            about = "As measured in EPANET. It seeds the forecast, and in a simulation the tank's junctions share it."
            return [*comment(about), *table]
        about = (
            "The tank trades water with other tanks or sources, or one pattern would change flows or pressures. "
            "So the network's own demands are simulated, and seed the forecast. This is what it met in a week:"
        )
        return [*comment(about), *(f"# {line}" for line in table)]

    def _flow(self, m3h: float) -> str:
        return number(m3h / FLOW_UNITS[self._flow_unit])

    def _level(self, metres: float, tank: Tank) -> str:
        """Rounded to a thousandth of the tank's depth or finer, but never out of the tank."""
        unit = LENGTH_UNITS[self._length_unit]
        rounded = round(metres / unit, 3 - floor(log10((tank.top - tank.floor) / unit))) * unit
        return self._length(min(max(rounded, tank.floor), tank.top))

    def _length(self, metres: float) -> str:
        return number(metres / LENGTH_UNITS[self._length_unit], 6)


def _usable_curve(tank: Tank) -> list[tuple[float, float]]:
    """From level 0 to the top, rising in both level and volume, and within the limit on points."""
    levels = [level for level, _ in tank.curve if 0 < level < tank.top * (1 - 1e-5)]
    if len(levels) > MAX_CURVE_POINTS - 2:
        levels = [levels[round(at)] for at in np.linspace(0, len(levels) - 1, MAX_CURVE_POINTS - 2)]
    least_rise = 1e-5 * tank.volume(tank.top)
    points = [(0.0, tank.volume(0) if tank.curve[0][0] <= 0 else 0.0)]
    for level in [*levels, tank.top]:
        points.append((level, max(tank.volume(level), points[-1][1] + least_rise)))
    return points


def _tariff(tariff: TariffDraft) -> list[str]:
    lines = [
        "[tariff]",
        *comment(tariff.note),
        '# currency = "EUR"',
        f"price = {number(tariff.price, 6)}  # For a kWh, outside the periods.",
    ]
    if not tariff.rates:
        return [*lines, f'# period = [{{ hours = "23:00-07:00", price = {number(tariff.price / 2, 6)} }}]']
    return [*lines, "period = [", *(f"  {_period(rate)}," for rate in tariff.rates), "]"]


def _period(rate: Rate) -> str:
    days = "" if len(rate.days) == len(DAYS) else f'days = "{",".join(DAYS[day] for day in rate.days)}", '
    start, end = (f"{minute // 60:02}:{minute % 60:02}" for minute in (rate.start_minute, rate.end_minute))
    return f'{{ {days}hours = "{start}-{end}", price = {number(rate.price, 6)} }}'


def _control(settings: Mapping[str, str | int | float]) -> list[str]:
    return [
        "[control]",
        "slot_minutes = 60  # The plan's time step.",
        "horizon_hours = 48  # How far ahead it looks.",
        *(f"{key} = {json.dumps(value)}  # Chosen by trial." for key, value in settings.items()),
    ]


def number(value: float, digits: int = 4) -> str:
    return np.format_float_positional(value, precision=digits, fractional=False, trim="0")


def quoted(text: str) -> str:
    """As a TOML string, whose escapes are JSON's."""
    return UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(text, ensure_ascii=False))


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(UNPRINTABLE.sub(" ", text), WIDTH, break_on_hyphens=False)]
