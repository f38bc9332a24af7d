"""Requests at random times and places, with trip lengths in a range and of a given mean."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scenarios.demand.trips import Demand, Trip
from scenarios.errors import InputError
from scenarios.files.progress import counting
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap
from scenarios.settings.inputs import DemandSettings
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.units import CM_PER_KM, to_us

DistancesFrom = Callable[[int], NDArray[np.int32]]
"""Road distances from the start of an edge to the start of every usable edge."""

PAPER = DemandSettings()
SURVEY_ORIGINS = 400
SURVEY_BINS = 200
FEWEST_GOOD_ORIGINS = 0.05
ENOUGH_ORIGINS = 0.9
"""If fewer places than this have a destination in range, demand would crowd onto the map's rim."""


@dataclass(frozen=True)
class _Candidates:
    """A place on each kerb edge whose distance from one origin is in range."""

    edges: NDArray[np.intp]
    pos_cm: NDArray[np.int32]
    distance_cm: NDArray[np.int32]
    kerb_cm: NDArray[np.int32]


@dataclass(frozen=True)
class _Lengths:
    road_map: RoadMap
    distances_from: DistancesFrom
    min_cm: float
    max_cm: float

    def candidates(self, edge: int, pos_cm: int, share_along: float) -> _Candidates:
        edges = self.road_map.kerb_edges
        kerb_cm = self.road_map.length_cm[edges]
        to_pos_cm = (STOP_MARGIN_CM + (kerb_cm - 2 * STOP_MARGIN_CM) * share_along).astype(np.int32)
        distance_cm = self.distances_from(edge)[edges] - pos_cm + to_pos_cm
        fit = np.flatnonzero((distance_cm >= max(self.min_cm, 1)) & (distance_cm <= self.max_cm))
        return _Candidates(edges[fit], to_pos_cm[fit], distance_cm[fit], kerb_cm[fit])

    def survey(self) -> list[_Candidates]:
        """The same sample for every seed, so that all seeds draw from one distribution."""
        rng = array_stream(0, "survey")
        origins = self.road_map.random_places(SURVEY_ORIGINS, rng)
        found = [self.candidates(edge, pos_cm, rng.random()) for edge, pos_cm in origins]
        return [candidates for candidates in found if len(candidates.edges)]


def random_demand(settings: Settings, road_map: RoadMap, distances_from: DistancesFrom) -> Demand:
    """Draw places evenly along the kerbs, with destinations weighted by exp(-distance / scale)."""
    wanted = settings.demand
    if not wanted.count:
        return Demand([], 0)
    lengths = _Lengths(road_map, distances_from, wanted.min_km * CM_PER_KM, wanted.max_km * CM_PER_KM)
    survey = lengths.survey()
    has_paper_lengths = (wanted.min_km, wanted.mean_km) == (PAPER.min_km, PAPER.mean_km)
    mean_km, warnings, decay_per_cm = wanted.mean_km, [], 0.0
    if has_paper_lengths and _is_too_small(survey) and (shorter := _for_small_map(lengths)):
        lengths, survey, mean_km = shorter, shorter.survey(), None
        warnings.append(
            f"this map is too small for trips of {PAPER.mean_km:g} km on average, so random trips go to any "
            f"place at least {lengths.min_cm / CM_PER_KM:g} km away; "
            "to choose their lengths, set demand.min_km and demand.mean_km"
        )
    if len(survey) < FEWEST_GOOD_ORIGINS * SURVEY_ORIGINS:
        raise InputError(
            f"this map has hardly any trips of {wanted.min_km:g} to {wanted.max_km:g} km; "
            "lower demand.min_km or raise demand.max_km"
        )
    if mean_km is not None:
        fitted, plain_km = _fit_decay(survey, mean_km * CM_PER_KM)
        decay_per_cm = fitted or 0.0
        if fitted is None:
            warnings.append(
                f"demand.mean_km = {mean_km:g} cannot be met by trips of {wanted.min_km:g} to "
                f"{wanted.max_km:g} km on this map, so it is not applied: trips average {plain_km:.2f} km"
            )
    return Demand(_draw(settings, lengths, decay_per_cm), wanted.count, warnings=tuple(warnings))


def _is_too_small(survey: list[_Candidates]) -> bool:
    """Whether the paper's lengths would need most trips to cross the whole map."""
    if len(survey) < ENOUGH_ORIGINS * SURVEY_ORIGINS:
        return True
    plain_cm = np.mean([np.average(found.distance_cm, weights=found.kerb_cm) for found in survey])
    return bool(plain_cm < (PAPER.mean_km or 0) * CM_PER_KM)


def _for_small_map(lengths: _Lengths) -> _Lengths | None:
    """Trips from half the length of the map's median one, or None if the map is not what limits them."""
    everything = replace(lengths, min_cm=0, max_cm=np.inf).survey()
    median_cm = float(np.median([0.0, *(float(np.median(found.distance_cm)) for found in everything)]))
    min_cm = float(f"{median_cm / 2:.1g}")
    return replace(lengths, min_cm=min_cm) if min_cm < lengths.min_cm else None


def _draw(settings: Settings, lengths: _Lengths, decay_per_cm: float) -> list[Trip]:
    road_map, count = lengths.road_map, settings.demand.count
    rng = array_stream(settings.seed, "demand")
    # Whole milliseconds print short, and a run's requests.csv holds them exactly.
    times_us = np.sort(rng.integers(to_us(settings.duration_s) // 1000, size=count)) * 1000
    digits, names = len(str(count)), road_map.edge_ids
    trips: list[Trip] = []
    while len(trips) < count:
        origins = road_map.random_places(count - len(trips), rng)
        for edge, pos_cm in counting(origins, count - len(trips), "Drawing random trips"):
            found = lengths.candidates(edge, pos_cm, rng.random())
            if not len(found.edges):
                continue
            odds = np.cumsum(found.kerb_cm * _weights(found.distance_cm, decay_per_cm))
            pick = np.searchsorted(odds, rng.random() * odds[-1])
            name, time_us = f"r{len(trips) + 1:0{digits}}", int(times_us[len(trips)])
            destination = names[found.edges[pick]], int(found.pos_cm[pick])
            trips.append(Trip(name, time_us, names[edge], pos_cm, *destination))
    return trips


def _weights(distance_cm: NDArray[np.number], decay_per_cm: float) -> NDArray[np.float64]:
    exponent = -decay_per_cm * distance_cm.astype(np.float64)
    return np.asarray(np.exp(exponent - exponent.max()))


def _fit_decay(survey: list[_Candidates], mean_cm: float) -> tuple[float | None, float]:
    """The decay that gives this mean length, or None if none does; and the mean in km with no decay."""
    span = min(c.distance_cm.min() for c in survey), max(c.distance_cm.max() for c in survey) + 1
    bins = np.linspace(*span, SURVEY_BINS + 1)
    centres_cm = (bins[:-1] + bins[1:]) / 2
    kerb_cm = np.array([np.histogram(c.distance_cm, bins, weights=c.kerb_cm * 1.0)[0] for c in survey])

    def mean_with(decay_per_cm: float) -> float:
        odds = kerb_cm * _weights(centres_cm, decay_per_cm)
        return float(np.mean(odds @ centres_cm / odds.sum(axis=1)))

    plain_km = mean_with(0) / CM_PER_KM
    # Steeper decays than these would put nearly every trip at one end of the range.
    low, high = -20 / float(span[1] - span[0]), 100 / float(span[1] - span[0])
    if not mean_with(high) <= mean_cm <= mean_with(low):
        return None, plain_km
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if mean_with(middle) > mean_cm else (low, middle)
    return low, plain_km
