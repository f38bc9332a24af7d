"""`taxibid run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sim.cli.options import (
    DemandOption,
    JsonOption,
    MapOption,
    ScenarioArgument,
    SetOption,
    overrides_from,
    warn,
)


def command(
    scenario: ScenarioArgument = "paper",
    map_file: MapOption = None,
    demand: DemandOption = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed every random choice with N.")] = None,
    assignments: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: a new one under runs/.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run that DIR holds.")] = False,
    gui: Annotated[bool, typer.Option("--gui", help="Watch the run in sumo-gui.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario, print its results, and keep them in a folder."""
    from scenarios.loading import load_scenario

    overrides = overrides_from(map_file, demand, assignments) | ({} if seed is None else {"seed": seed})
    loaded = load_scenario(scenario, overrides)

    from sim.cli.printing import print_summary
    from sim.metrics.showing import cut_off_note
    from sim.results.folder import RunFolder, summary_json
    from sim.runner import run_scenario

    folder = RunFolder(out, overwrite) if out else RunFolder.new_under(Path("runs"), loaded.name)
    result = run_scenario(loaded, folder, gui=gui, progress=True, warn=warn)
    if as_json:
        print(summary_json(result.summary), end="")
        if note := cut_off_note(result.summary):
            warn(note)
    else:
        print_summary(result.summary)
    print(f"The run is in {folder.path}", file=sys.stderr)
