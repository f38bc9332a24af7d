"""`taxibid calibrate`."""

import dataclasses
import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.errors import InputError
from sim.cli.options import DemandOption, JsonOption, MapOption, ScenarioArgument, SetOption, overrides_from

if TYPE_CHECKING:
    from sim.calibration.fit import Calibration


def command(
    scenario: ScenarioArgument = "paper",
    map_file: MapOption = None,
    demand: DemandOption = None,
    assignments: SetOption = None,
    mean_speed_kmh: Annotated[
        float | None,
        typer.Option(metavar="KMH", help="Fit to this mean speed, not to the trips' own times."),
    ] = None,
    dropoff_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The trip file's column of drop-off times.")
    ] = None,
    duration_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its column of ride times, in seconds.")
    ] = None,
    trips: Annotated[
        int,
        typer.Option(metavar="N", min=2, max=10_000, help="Simulate at most this many trips in each trial."),
    ] = 300,
    as_json: JsonOption = False,
) -> None:
    """Fit the speeds to a trip file's own ride times, and print the settings. Changes no file."""
    from scenarios.loading import load_scenario

    aims = mean_speed_kmh, duration_column, dropoff_column
    if sum(aim is not None for aim in aims) > 1:
        raise InputError("give only one of --mean-speed-kmh, --dropoff-column and --duration-column")
    if mean_speed_kmh is not None and not 0.1 <= mean_speed_kmh <= 500:
        raise InputError(f"--mean-speed-kmh {mean_speed_kmh:g}: it should be between 0.1 and 500")
    loaded = load_scenario(scenario, overrides_from(map_file, demand, assignments))

    from sim.calibration.fit import TargetSpeed, calibrate

    found = calibrate(loaded, TargetSpeed(*aims), trips, lambda line: print(line, file=sys.stderr))
    if as_json:
        print(json.dumps(dataclasses.asdict(found), indent=2))
    else:
        print(_describe(found, loaded.settings.world, is_stated=mean_speed_kmh is not None))


def _describe(found: "Calibration", world: str, is_stated: bool) -> str:
    """The fit as lines of TOML, which can be pasted into a scenario."""
    source = "as stated" if is_stated else f"that of {found.fitted_trips:,} trips in the file"
    truth = "at that speed" if is_stated else "real"
    remarks = [
        f"Fitted in the {world} world to a mean speed of {found.mean_speed_kmh:g} km/h, {source}.",
        *(f"Not used: {count:,} trips {reason}." for reason, count in found.unusable.items()),
        f"{found.left_out_trips:,} trips were left out of the fit, and {found.tested_trips:,} of them were "
        "driven without sharing:",
        f"  mean ride {found.simulated_mean_ride_s:.0f} s simulated, {found.real_mean_ride_s:.0f} s {truth}: "
        f"an error of {found.mean_error:+.1%}",
        f"  median error of a single trip {found.median_trip_error:.0%}",
    ]
    settings = [f"{key} = {value:g}" for key, value in found.settings.items()]
    return "\n".join([*(f"# {remark}" for remark in remarks), *settings])
