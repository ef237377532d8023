"""Where benchmarks find the examples, the papers' stations and the public data."""

import os
import tomllib
from pathlib import Path

from plcgen.station import load_station

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
STATIONS = ROOT / "benchmarks" / "stations"
PAPER_STATIONS = tuple(sorted(path.stem for path in STATIONS.glob("*.toml")))

_DATA = "../data/"  # How the papers' stations name the default folder.


class Absent(SystemExit, Exception):
    """A tool or a file of public data is not here. It ends a benchmark, and skips a test.

    pytest remembers only an Exception as the outcome of a fixture that several tests share.
    """

    def __init__(self, what, reason):
        super().__init__(f"{what}: {reason}")
        self.what, self.reason = what, reason


def parse_with_data(parser):
    """The command line, with `--data` added to it and put in force."""
    parser.add_argument(
        "--data", type=Path, help="the folder of public data; by default PLCGEN_DATA or benchmarks/data"
    )
    options = parser.parse_args()
    if options.data:
        os.environ["PLCGEN_DATA"] = str(options.data.resolve())
    return options


def data_file(relative):
    path = Path(os.environ.get("PLCGEN_DATA") or STATIONS / _DATA).resolve() / relative
    if not path.exists():
        raise Absent("data", f"{relative} is absent. docs/benchmarks.md says where it comes from.")
    return path


def data_overrides(name):
    """What points one of the papers' stations at the folder of public data."""
    tables = tomllib.loads((STATIONS / f"{name}.toml").read_text(encoding="utf-8"))
    named = {
        f"{table}.{key}": tables.get(table, {}).get(key)
        for table, key in (("demand", "file"), ("simulation", "network"))
    }
    return [f"{key}='{data_file(path.removeprefix(_DATA)).as_posix()}'" for key, path in named.items() if path]


def paper_station(name, *overrides):
    return load_station(STATIONS / f"{name}.toml", [*data_overrides(name), *overrides])


def named_station(name, *overrides):
    """One of the papers' stations or of the examples by its name, or any station by its path."""
    if str(name) in PAPER_STATIONS:
        return paper_station(name, *overrides)
    example = EXAMPLES / f"{name}.toml"
    return load_station(example if example.is_file() else name, overrides)
