"""How much ST an engineer has to read for the smallest station, and how little of it a change touches."""

import re
from pathlib import Path
from typing import NamedTuple

from plcgen.generate import generate_station
from plcgen.station import parse_station

ONE_PUMP = (Path(__file__).parents[1] / "tests" / "golden" / "one-pump.toml").read_text(encoding="utf-8")
CHANGES = {
    "the band": "tank.min_level=1.2",
    "a price": "tariff.price=0.31",
    "a flow": "station.pumps.0.flow=90",
    "a timer": "protection.min_run_seconds=300",
}
LEAN = "control.scada_tables=false", "control.shadow_estimate=false"
_UNIT = re.compile(r"^(FUNCTION_BLOCK|FUNCTION|PROGRAM) (\w+).*?^END_\1$", re.MULTILINE | re.DOTALL)


class Unit(NamedTuple):
    text: str

    @property
    def lines(self) -> int:
        return self.text.count("\n") + 1

    @property
    def body(self) -> int:
        """Lines of code, without declarations, comments and blank lines."""
        code = re.sub(r"\(\*.*?\*\)", "", self.text, flags=re.DOTALL).rpartition("END_VAR")[2]
        return sum(bool(line.strip()) for line in code.splitlines()) - 1


def text_of(*overrides: str, station: str = ONE_PUMP) -> str:
    return generate_station(parse_station(station, overrides=overrides)).text


def units(text: str) -> dict[str, Unit]:
    return {match[2]: Unit(match[0]) for match in _UNIT.finditer(text)}


def used_by(name: str, found: dict[str, Unit]) -> set[str]:
    """The unit, and every block and function under it."""
    inner = set(re.findall(r"\bFB?_\w+", found[name].text)) - {name}
    return {name}.union(*(used_by(each, found) for each in inner if each in found))


def with_tanks(count: int) -> str:
    """The same station, with its tank, pump and demand repeated."""
    head, _, rest = ONE_PUMP.partition("[tank]")
    zone, _, tail = f"[tank]{rest}".partition("[tariff]")
    zone = re.sub(r"^\[", "[zone.", zone, flags=re.MULTILINE)
    zones = (f'[[zone]]\nname = "T{n}"\n' + zone.replace("P1", f"P{n}") for n in range(1, count + 1))
    return f"{head}{''.join(zones)}[tariff]{tail}"


def changed_units(before: str, after: str) -> list[str]:
    old, new = units(before), units(after)
    return sorted(name for name in old.keys() | new.keys() if old.get(name) != new.get(name))


def longest_bodies(text: str) -> str:
    found = units(text)
    return ", ".join(f"{name} {found[name].body}" for name in sorted(found, key=lambda name: -found[name].body)[:4])


def main() -> None:
    text = text_of()
    found, lines = units(text), text.count("\n")
    guard = used_by("FB_Guard", found)
    print(f"Lines in all: {lines}")
    print(f"The guard, with its blocks and functions: {sum(found[name].lines for name in guard)} lines,", end=" ")
    print(f"of which {sum(found[name].body for name in guard)} are code in bodies")
    print(f"Longest bodies: {longest_bodies(text)}")
    lean = text_of(*LEAN)
    print(f"Without SCADA's tables and the shadow estimate: {lean.count(chr(10))} lines; {longest_bodies(lean)}")
    for what, override in CHANGES.items():
        print(f"Changing {what} changes: {', '.join(changed_units(text, text_of(override)))}")
    two, three = (text_of(station=with_tanks(count)).count("\n") for count in (2, 3))
    print(f"A second tank adds {two - lines} lines, and a third {three - two}")


if __name__ == "__main__":
    main()
