"""Whether each example and each of the papers' stations passes `verify` and `check` on every engine and target.

Run from the project's root: python -m benchmarks.everywhere [STATION...] [--on ENGINE_OR_TARGET] [--whole]
Engines run the iec target, and the other targets run on the builtin engine.
"""

import argparse

import plcgen
from benchmarks.common import EXAMPLES, PAPER_STATIONS, Absent, named_station, parse_with_data
from benchmarks.support.engines import ALL, Engine
from plcgen.targets import TARGETS

PLACES = (*ALL, *(name for name in TARGETS if name != "iec"))
SHORT_DAYS, FEW_EXAMPLES = 1, 3


def results(name, place, whole):
    station = named_station(name, *([] if whole else [f"simulation.days={SHORT_DAYS}"]))
    engine, target = (Engine(place), "iec") if place in ALL else (Engine("builtin"), place)
    size = {} if whole else {"examples": FEW_EXAMPLES}
    with engine.selected():
        yield "verify", plcgen.verify(station, engine=engine.name, target=target)
        yield "check", plcgen.check(station, engine=engine.name, target=target, **size)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    shipped = [*sorted(path.stem for path in EXAMPLES.glob("*.toml")), *PAPER_STATIONS]
    parser.add_argument("stations", nargs="*", default=shipped)
    parser.add_argument("--on", action="append", choices=PLACES, help="by default, all")
    parser.add_argument("--whole", action="store_true", help="each station's own days, and check at its default size")
    options = parse_with_data(parser)
    passed = total = 0
    for name in options.stations:
        for place in options.on or PLACES:
            total += 1
            try:
                failed = [
                    f"{job}:\n{result}" for job, result in results(name, place, options.whole) if not result.passed
                ]
            except (Absent, plcgen.InputError) as reason:
                failed = [f"not run: {reason}"]
            passed += not failed
            print(f"{name:20} {place:15}", *failed or ["passed"], flush=True)
    print(f"{passed} of {total} passed both.")
    raise SystemExit(passed < total)


if __name__ == "__main__":
    main()
