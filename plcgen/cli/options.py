"""Arguments, options and output that the commands share."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from plcgen.outputs import plain
from st_runtime import ENGINES

station_argument = click.argument("station_file", metavar="STATION", type=click.Path(path_type=Path))
part_option = click.option(
    "--part",
    type=click.Choice(("whole", "advisor", "guard"), case_sensitive=False),
    is_eager=True,
    expose_value=False,
    callback=lambda context, _, part: context.meta.update(part=(f"control.part={part}",) if part else ()),
    help="Only the advisor, for a PLC that keeps its own pump logic, or only the guard.",
)
set_option = click.option(
    "--set",
    "overrides",
    callback=lambda context, _, overrides: (*overrides, *context.meta.get("part", ())),
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a key of the station file, as in --set demand.mean=35. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, in m, m3, m3/h and kWh.")
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES, case_sensitive=False),
    default="builtin",
    show_default=True,
    help="What runs the Structured Text.",
)
st_option = click.option(
    "--st",
    "st_file",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="Run this file, or the folder that `generate` wrote, instead of generating the code.",
)
report_option = click.option(
    "--report",
    "report_file",
    type=click.Path(path_type=Path),
    metavar="FILE.html",
    help="Also write the result as one self-contained page.",
)


def print_json(fields: Mapping[str, Any]) -> None:
    """Print one object in ASCII. JSON has no NaN or infinity, so those become null."""
    click.echo(json.dumps(plain(fields), indent=2, allow_nan=False))
