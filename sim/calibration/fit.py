"""Find the settings at which lone rides have the wanted mean speed, and test them on other trips."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from broker.protocol.values import Place
from scenarios.demand.tables.ride_times import read_ride_times
from scenarios.demand.trips import Trip
from scenarios.errors import InputError
from scenarios.loading import Scenario
from scenarios.settings.keys import flatten
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.units import CM_PER_M
from sim.calibration.trials import lone_rides, trial_settings
from sim.inputs import Inputs, prepare

KMH_PER_MS = 3.6
LEFT_OUT_SHARE = 1 / 3
FEWEST_TRIPS = 6
SLOWEST_KMH, FASTEST_KMH = 1, 150
"""Outside these, a meter was left running or a place was recorded wrongly."""
CLOSE_ENOUGH, TOO_FAR = 0.01, 0.05
MOST_TRIALS = 5
PLANNING_SPEED, SPEED_FACTOR, TIME_FACTOR = (
    "fleet.planning_speed_kmh",
    "fleet.speed_factor",
    "graph.time_factor",
)
RANGES = {PLANNING_SPEED: (0.1, 500), SPEED_FACTOR: (0.01, 2), TIME_FACTOR: (0.01, 100)}


@dataclass(frozen=True)
class TargetSpeed:
    """The speed to fit to: a stated one, or that of the trip file's times, in these or the usual columns."""

    mean_speed_kmh: float | None = None
    duration_column: str | None = None
    dropoff_column: str | None = None


@dataclass(frozen=True)
class Calibration:
    """The fitted settings, and how they did on trips that the fit never saw."""

    settings: dict[str, float]
    mean_speed_kmh: float
    """That was aimed at."""
    fitted_trips: int
    left_out_trips: int
    unusable: dict[str, int]
    """Trips that are in neither group, by reason."""
    tested_trips: int
    """Of those left out, the ones that were simulated to their end. The figures below are theirs."""
    real_mean_ride_s: float
    simulated_mean_ride_s: float
    mean_error: float
    median_trip_error: float


def calibrate(
    scenario: Scenario, aim: TargetSpeed, most_trips: int, say: Callable[[str], None]
) -> Calibration:
    """A file's mean speed is its trips' shortest distances on this map, over their recorded times."""
    settings, stated_kmh = trial_settings(scenario.settings, {}), aim.mean_speed_kmh
    if stated_kmh is None and not settings.demand.file:
        raise InputError(
            "there is nothing to fit to; give trips with --demand FILE, or give --mean-speed-kmh"
        )
    inputs = prepare(dataclasses.replace(scenario, settings=settings))
    for warning in inputs.warnings:
        say(f"warning: {warning}")
    direct_m, real_s, unusable = _measured(inputs, aim, say)
    trips = [trip for trip in inputs.demand.trips if trip.id in direct_m]
    trips = [trips[at] for at in array_stream(settings.seed, "calibration").permutation(len(trips))]
    cut = round(len(trips) * LEFT_OUT_SHARE)
    left_out, fitted = trips[:cut], trips[cut:]
    aim_kmh = stated_kmh or KMH_PER_MS * _total(direct_m, fitted) / _total(real_s, fitted)
    key, found = _deciding_setting(settings), {PLANNING_SPEED: _rounded(PLANNING_SPEED, aim_kmh)}

    def sample(group: list[Trip]) -> list[Trip]:
        """Short trips are slower than long ones, so it has the group's mix of them."""
        by_distance, count = sorted(group, key=lambda trip: direct_m[trip.id]), min(most_trips, len(group))
        return [by_distance[int((number + 0.5) * len(group) / count)] for number in range(count)]

    def speed_kmh(value: float) -> float:
        rides = lone_rides(inputs, found | {key: value}, sample(fitted))
        metres = rides.ridden_m.sum() if stated_kmh else _total(direct_m, rides.trips)
        reached_kmh = float(KMH_PER_MS * metres / rides.ride_s.sum())
        say(f"With {key} = {value:g}, rides average {reached_kmh:.2f} km/h; the aim is {aim_kmh:.2f}")
        return reached_kmh

    found[key], reached_kmh = _solve(key, (flatten(settings.model_dump()) | found)[key], aim_kmh, speed_kmh)
    if abs(reached_kmh / aim_kmh - 1) > TOO_FAR:
        say(
            f"warning: no value of {key} gave {aim_kmh:.1f} km/h, and the nearest gave {reached_kmh:.1f}; "
            "check the map's speeds and signals, and the traffic"
        )
    rides = lone_rides(inputs, found, sample(left_out))
    if lost := len(sample(left_out)) - len(rides.trips):
        say(f"warning: {lost:,} of the rides that were left out did not end, and are not in the error")
    true_s = (
        rides.ridden_m * KMH_PER_MS / aim_kmh if stated_kmh else np.array([real_s[t.id] for t in rides.trips])
    )
    return Calibration(
        settings=found,
        mean_speed_kmh=round(aim_kmh, 2),
        fitted_trips=len(fitted),
        left_out_trips=len(left_out),
        unusable=unusable,
        tested_trips=len(rides.trips),
        real_mean_ride_s=float(true_s.mean()),
        simulated_mean_ride_s=float(rides.ride_s.mean()),
        mean_error=float(rides.ride_s.mean() / true_s.mean() - 1),
        median_trip_error=float(np.median(np.abs(rides.ride_s / true_s - 1))),
    )


def _measured(
    inputs: Inputs, aim: TargetSpeed, say: Callable[[str], None]
) -> tuple[dict[str, float], dict[str, float], dict[str, int]]:
    """The distance and the real time of each usable trip, by id; and a count of the rest, by reason."""
    settings, trips, by_line = inputs.scenario.settings, inputs.demand.trips, None
    if aim.mean_speed_kmh is None and settings.demand.file:
        lines, columns = {trip.line for trip in trips}, (aim.duration_column, aim.dropoff_column)
        by_line, source = read_ride_times(settings.demand.file, settings, inputs.road_map, lines, *columns)
        say(f"Ride times are read from {source}")
    direct_m, real_s, unusable = {}, {}, Counter[str]()
    odd = f"under {SLOWEST_KMH} or over {FASTEST_KMH} km/h"
    for trip in trips:
        ends = (
            Place(trip.origin_edge, trip.origin_pos_cm),
            Place(trip.destination_edge, trip.destination_pos_cm),
        )
        ride_s = by_line.get(trip.line, 0) if by_line else 0
        if not all(inputs.road_map.is_usable(end.edge) for end in ends):
            unusable["out of a taxi's reach"] += 1
        elif not (metres := inputs.router.distance_cm(*ends) / CM_PER_M):
            unusable["of no length"] += 1
        elif by_line is not None and not ride_s > 0:
            unusable["with no ride time"] += 1
        elif ride_s and not SLOWEST_KMH <= KMH_PER_MS * metres / ride_s <= FASTEST_KMH:
            unusable[odd] += 1
        else:
            direct_m[trip.id], real_s[trip.id] = metres, ride_s
    if unusable[odd] > len(direct_m):
        raise InputError(
            f"most trips would have been driven at {odd}, with ride times from {source}; name the right "
            "column with --dropoff-column or --duration-column. One of minutes needs a name like duration_min"
        )
    if len(direct_m) < FEWEST_TRIPS:
        why = "".join(f", and {count:,} {reason}" for reason, count in unusable.items())
        raise InputError(
            f"a fit needs {FEWEST_TRIPS} trips, and there are {len(direct_m)} usable ones{why}; "
            "take more with duration_s and demand.start"
        )
    return direct_m, real_s, dict(unusable)


def _total(values: Mapping[str, float], trips: Iterable[Trip]) -> float:
    return sum(values[trip.id] for trip in trips)


def _deciding_setting(settings: Settings) -> str:
    if settings.world == "sumo":
        return SPEED_FACTOR
    return TIME_FACTOR if settings.graph.is_timed else PLANNING_SPEED


def _solve(
    key: str, value: float, aim_kmh: float, speed_kmh: Callable[[float], float]
) -> tuple[float, float]:
    """The best value tried, and its speed. The secant method on logarithms, where it is nearly a line."""
    tried: dict[float, float] = {}
    direction = -1 if key == TIME_FACTOR else 1
    while value not in tried and len(tried) < MOST_TRIALS:
        tried[value] = speed_kmh(value)
        if abs(tried[value] / aim_kmh - 1) < CLOSE_ENOUGH:
            break
        slope = 0.6 if key == SPEED_FACTOR else 1  # Signals take their time at any speed.
        if len(tried) > 1:  # Traffic is noisy, so two near trials may show any slope.
            run, rise = np.diff(np.log(list(tried.items())[-2:]), axis=0)[0]
            slope = float(np.clip(direction * rise / run, 0.3, 1))
        value = _rounded(key, value * (aim_kmh / tried[value]) ** (direction / slope))
    return min(tried.items(), key=lambda pair: abs(pair[1] - aim_kmh))


def _rounded(key: str, value: float) -> float:
    return float(f"{np.clip(value, *RANGES[key]):.3g}")
