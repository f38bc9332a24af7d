"""Seeded mixes of everything that can go wrong, for a small fleet on the map `tiny`."""

import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from agents.policy.plugins import PluginLoader
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from sim.architectures.catalogue import ARCHITECTURES, OperatorSystem
from sim.features.catalogue import FEATURE_TYPES
from sim.preparation.operators import operators_of, whole_network

MAP = "builtin:tiny"
WIDTH_M, HEIGHT_M = 1000, 750
TAXIS, RIDERS = 5, 14
ASKING_S = 400
"""Requests come, and timed faults begin, within this long."""
LONGEST_FAULT_S = 200
DURATION_S = 12_000
"""Loss, dead zones and random breakdowns never end, so serving everyone may take many rematches."""
SPEED_KMH, WAIT_LIMIT_S = 20, 300
TRIPS_FILE = "trips.csv"


class Trip(NamedTuple):
    id: str
    time_s: float
    origin_edge: str
    destination_edge: str


@dataclass(frozen=True)
class Mix:
    """One run of the check."""

    settings: dict[str, Any]
    """By dotted key."""
    trips: tuple[Trip, ...]

    def write_trips(self, folder: Path) -> Path:
        rows = (",".join(map(str, row)) + "\n" for row in (Trip._fields, *self.trips))
        (folder / TRIPS_FILE).write_text("".join(rows))
        return folder / TRIPS_FILE


def fault_mix(seed: int, given: Mapping[str, Any]) -> Mix:
    """The mix of this seed. `given` names the architecture, and any setting that is not to vary."""
    rng = random.Random(seed)
    settings, trips = _first_draws(rng, seed)
    wants_reauction = rng.random() < 0.4
    system = OperatorSystem.of(load_scenario("paper", {"map": MAP, **given}).settings)
    settings["dispatch.reauction"] = wants_reauction and system.can_run(reauction=True)
    settings["peer.range_m"] = rng.choice([500, 2000])
    # A stream of their own keeps the seeds that once found a fault as they were, with more on top.
    settings |= _link_draws(random.Random(f"links {seed}"))
    if settings["peer.radio"] != "disc":
        del settings["peer.range_m"]
        settings["duration_s"] = (
            4 * DURATION_S
        )  # Far from the taxis' ways, a whole round seldom gets through.
    system.architecture.vary(settings, rng)
    settings |= _operation_draws(random.Random(f"operations {seed}"), settings, given)
    if "operators.blue.share" in settings:
        settings |= _rival_architecture(random.Random(f"rival {seed}"), settings, given)
    return Mix(settings | dict(given), trips)


def _sometimes(rng: random.Random, value: float) -> float:
    return value if rng.random() < 0.6 else 0


def _period(rng: random.Random, from_s: float) -> dict[str, Any]:
    return {"from_s": from_s, "until_s": from_s + rng.uniform(1, rng.choice([20, LONGEST_FAULT_S]))}


def _circle(rng: random.Random, *radii_m: int) -> dict[str, Any]:
    return {"x": rng.uniform(0, WIDTH_M), "y": rng.uniform(0, HEIGHT_M), "radius_m": rng.choice(radii_m)}


def _first_draws(rng: random.Random, seed: int) -> tuple[dict[str, Any], tuple[Trip, ...]]:
    # Half of all faults begin within a minute of one moment, so that they overlap or follow each other.
    storm_s = rng.uniform(0, ASKING_S - 60)

    def start_s() -> float:
        return rng.choice([0, 120, rng.uniform(0, ASKING_S), *[storm_s + rng.uniform(0, 60)] * 3])

    def periods(most: int, **more: Callable[[], object]) -> list[dict[str, Any]]:
        starts_s = [start_s() for _ in range(rng.randint(0, most))]
        return [_period(rng, from_s) | {key: draw() for key, draw in more.items()} for from_s in starts_s]

    def any_taxi() -> str:
        return f"t{rng.randint(1, TAXIS)}"

    delay_ms, latency_share = _sometimes(rng, rng.uniform(0, 5000)), rng.random()
    policy, trips = rng.choice(["paper", "best", "best", "solo"]), _trips(rng)
    settings = {
        "map": MAP,
        "seed": seed,
        "world": "sumo" if seed % 12 == 5 else "graph",
        "duration_s": DURATION_S,
        "drain": False,
        "policy": policy,
        "demand.booked_share": _sometimes(rng, 0.25),
        "demand.booked_ahead_s": rng.choice([60, 300]),
        "dispatch.booking_lead_s": rng.choice([100, 600]),
        "fleet.speed_factor": 1.0,
        "fleet.size": TAXIS,
        "fleet.seats": rng.choice([1, 2, 4]),
        "fleet.idle": rng.choice(["roam", "park", None]),
        "fleet.dwell_s": rng.choice([0, 10, 10]),
        "fleet.planning_speed_kmh": SPEED_KMH,
        "link.loss": _sometimes(rng, rng.uniform(0, 0.3)),
        "link.latency_ms": delay_ms * latency_share,
        "link.jitter_ms": delay_ms * (1 - latency_share),
        "link.duplicate": _sometimes(rng, rng.uniform(0, 0.3)),
        "link.bandwidth_kbps": rng.choice([None, None, 20]),
        "link.cloud_bandwidth_kbps": rng.choice([None, None, 60]),
        "link.dead_zones": [_circle(rng, 100, 200) for _ in range(rng.choice([0, 0, 1, 2]))],
        "protocol.timeout_s": rng.choice([None, None, None, 0.5]),
        "protocol.retries": rng.choice([0, 3, 3]),
        "protocol.call_retries": rng.choice([0, 1, 1, 3]),
        "faults.cloud_outages": periods(3, restart=lambda: rng.random() < 0.7),
        "faults.taxi_outages": periods(3, taxi=any_taxi),
        "faults.breakdowns": periods(4, taxi=any_taxi),
        "faults.breakdowns_per_taxi_hour": rng.choice([0, 0, 6]),
        "faults.repair_s": 60,
        "compute.cloud_steps_per_s": rng.choice([None, None, 400]),
        "compute.taxi_steps_per_s": rng.choice([None, None, 800]),
        "passengers.wait_limit_s": WAIT_LIMIT_S,
        "passengers.override_rate": _sometimes(rng, 0.2),
        "passengers.answer_s": _sometimes(rng, rng.uniform(0, 20)),
        "passengers.cancel_rate": _sometimes(rng, 0.2),
        "passengers.patience_s": rng.choice([None, None, 600]),
        "fleet.reports": rng.choice(["periodic", "on_change"]),
        "fleet.report_interval_s": rng.choice([10, 30, 60]),
    }
    return settings, trips


def _link_draws(rng: random.Random) -> dict[str, Any]:
    splits = [_circle(rng, 200, 400) | _period(rng, rng.uniform(0, ASKING_S)) for _ in range(2)]
    return {
        "link.burst_s": rng.choice([None, None, 2, 20]),
        "faults.splits": splits[: rng.choice([0, 0, 1, 2])],
        "peer.radio": rng.choice(["disc", "disc", "disc", "802.11p"]),
    }


def _operation_draws(
    rng: random.Random, drawn: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The settings of features, each of which is in a quarter of the mixes."""
    by_name = sorted(FEATURE_TYPES, key=lambda feature: feature.__name__)
    features = [*filter(None, (feature.drawn_settings(rng, given) for feature in by_name))]
    walks = {"passengers.walk_m": rng.choice([60, 150])}
    operators = {
        "operators.red.share": 0.6,
        "operators.blue.share": 0.4,
        "operators.blue.policy": rng.choice(["paper", "best"]),
        "passengers.tied_share": rng.choice([0, 0.3]),
    }
    chosen = [each for each in (*features, walks, operators) if rng.random() < 0.25]
    if operators in chosen:
        outages = drawn["faults.cloud_outages"]
        operators["faults.cloud_outages"] = [
            each | ({"region": f"red.{each['region']}"} if "region" in each else {}) for each in outages
        ]
    return {key: value for each in chosen for key, value in each.items()}


def _rival_architecture(
    rng: random.Random, drawn: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """A built-in architecture for the second operator, unless it cannot run beside the one under test."""
    rival: dict[str, Any] = {"operators.blue.architecture": rng.choice(sorted(ARCHITECTURES))}
    for change in (rival, rival | {"dispatch.reauction": False, "peer.fallback": False}):
        with suppress(InputError):
            settings = load_scenario("paper", {**drawn, **change, **given}).settings
            whole_network(operators_of(settings, PluginLoader()), settings)
            return change
    return {}


def _trips(rng: random.Random) -> tuple[Trip, ...]:
    times_s = sorted(rng.uniform(0, ASKING_S) for _ in range(RIDERS))
    ends = [rng.sample(_edges(), 2) for _ in times_s]
    return tuple(Trip(f"r{n}", round(time_s, 3), *ends[n]) for n, time_s in enumerate(times_s))


@cache
def _edges() -> tuple[str, ...]:
    road_map = load_map(load_scenario("paper", {"map": MAP}).settings)
    return road_map.edge_ids[: road_map.usable_edges]
