"""`taxibid check`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from sim.cli.options import DemandOption, JsonOption, MapOption, ScenarioArgument, SetOption, overrides_from


def command(
    scenario: ScenarioArgument = "paper",
    map_file: MapOption = None,
    demand: DemandOption = None,
    assignments: SetOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the map and the demand (.png, .svg or .pdf).")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Read a scenario's map, demand, fleet and other files, and say what was found. Runs nothing."""
    from scenarios.loading import load_scenario

    loaded = load_scenario(scenario, overrides_from(map_file, demand, assignments))
    if plot:
        from sim.cli.demand_picture import require_picture_path

        require_picture_path(plot)

    from sim.cli.input_review import describe, review
    from sim.inputs import prepare

    inputs = prepare(loaded)
    for warning in inputs.warnings:
        print("warning:", warning, file=sys.stderr)
    print(json.dumps(review(inputs), indent=2) if as_json else describe(inputs))
    if plot:
        from sim.cli.demand_picture import draw

        draw(inputs, plot)
        print(f"The picture is in {plot}", file=sys.stderr)
