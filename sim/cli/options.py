"""The options that several commands share, and their way to warn."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name (see `taxibid list`) or a TOML file.")
]
MapOption = Annotated[str | None, typer.Option("--map", metavar="FILE", help="Use this map.")]
DemandOption = Annotated[
    Path | None, typer.Option("--demand", metavar="FILE", help="Take the requests from this file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in --set fleet.size=100. Repeatable."
    ),
]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def overrides_from(
    map_file: str | None, demand: Path | None, assignments: list[str] | None
) -> dict[str, Any]:
    """The settings that `--map`, `--demand` and `--set` give, by dotted key."""
    from scenarios.loading import parse_assignments

    files = {"map": map_file, "demand.file": demand}
    return parse_assignments(assignments or []) | {
        key: file for key, file in files.items() if file is not None
    }


def warn(text: str) -> None:
    """Print a warning on standard error, so that the output can be piped."""
    print("warning:", text, file=sys.stderr)
