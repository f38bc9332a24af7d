"""Real runs in which each trip has a taxi to itself."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.demand.trips import Trip
from scenarios.errors import InputError
from scenarios.fleet.taxis import Fleet, TaxiSpec
from scenarios.settings.keys import flatten, validate
from scenarios.settings.run import Settings
from scenarios.settings.section import LONGEST_S
from scenarios.units import to_us
from sim.inputs import Inputs, edge_times_of, prepare
from sim.metrics.tables import requests_table
from sim.model import TaxiModel
from sim.results.metric import TableContext

# What bears on the time of a lone ride. All other settings go back to their defaults.
KEPT = (
    *("map", "world", "seed", "duration_s", "demand.", "csv.", "osm.", "traffic.", "graph.", "sumo."),
    *("fleet.dwell_s", "fleet.speed_factor", "fleet.planning_speed_kmh"),
)
ALONE = {"policy": "solo", "fleet.idle": "park", "fleet.report_interval_s": 300, "drain": True}
UNWANTED = {"trace.keep": "none", "sumo.outputs": False, "demand.scale": 1, "demand.sample": None}
NO_LIMITS: dict[str, Any] = {"wait_limit_s": None, "travel_limit_s": LONGEST_S, "max_detour": 100}


@dataclass(frozen=True)
class Rides:
    """The trips of a trial that were delivered, and each one's time and distance."""

    trips: list[Trip]
    ride_s: NDArray[np.float64]
    ridden_m: NDArray[np.float64]


def trial_settings(settings: Settings, changes: dict[str, float]) -> Settings:
    kept = {key: value for key, value in flatten(settings.model_dump()).items() if key.startswith(KEPT)}
    return validate(kept | ALONE | UNWANTED | changes)


def lone_rides(inputs: Inputs, changes: dict[str, float], trips: Sequence[Trip]) -> Rides:
    """A taxi waits at each trip's origin, and it is made at its own time, amid the scenario's traffic."""
    asked = [dataclasses.replace(trip, seats=1, **NO_LIMITS) for trip in trips]
    asked.sort(key=lambda trip: trip.time_us)
    taxis = [TaxiSpec(f"t{at}", trip.origin_edge, trip.origin_pos_cm, 1) for at, trip in enumerate(asked)]
    settings = trial_settings(inputs.scenario.settings, changes)
    # The trips have been read already.
    unasked = validate(flatten(settings.model_dump()) | {"demand.file": None, "demand.count": 0})
    trial = prepare(dataclasses.replace(inputs.scenario, settings=unasked))
    inputs = dataclasses.replace(
        trial,
        operators=[dataclasses.replace(trial.operators[0], fleet=taxis)],
        demand=dataclasses.replace(inputs.demand, trips=asked),
        loaded_fleet=Fleet(taxis),
        edge_times=edge_times_of(settings, inputs.road_map, inputs.demand),
    )
    with TaxiModel(inputs) as model:
        while model.running:
            model.play_second()
    context = TableContext(to_us(model.time_s), model.settings)
    rides = requests_table(model.ledger, context).query("status == 'delivered'")
    if rides.empty:
        raise InputError("no ride of the trial run ended; check the scenario with `taxibid run`")
    by_id = {trip.id: trip for trip in trips}
    ride_s = (rides["dropoff_s"] - rides["pickup_s"]).to_numpy()
    return Rides([by_id[request] for request in rides["request_id"]], ride_s, rides["ridden_m"].to_numpy())
