"""Cars that keep a map at one level of traffic for a whole run.

Each drives a round trip between two random places, again and again. So their number is constant, and the
streets are full from the first minute, with no warm-up.
"""

import dataclasses
import math
from collections.abc import Iterator, Set
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from scenarios.errors import InputError
from scenarios.limits import MOST_BACKGROUND_CARS
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.streams import array_stream
from scenarios.traffic.route_files import CAR_TYPE
from scenarios.units import CM_PER_M

MOST_DESTINATIONS = 500  # Each costs two searches of the map, so cars share them.
ENTRY_S = 60
TOP_SPEED_FACTOR = 1.2
# Their routes come from the taxis' graph, so they need a taxi's right of way on every lane.
TYPE_ELEMENT = (
    f'<vType id="{CAR_TYPE}" vClass="taxi" guiShape="passenger" color="white" '
    f'speedFactor="normc(1,0.1,0.7,{TOP_SPEED_FACTOR})"/>'
)


def car_count(settings: Settings, road_map: RoadMap) -> int:
    count = math.ceil(settings.traffic.cars_per_km * road_map.street_km)
    if count > MOST_BACKGROUND_CARS:
        raise InputError(
            f"traffic.level asks for {count:,} cars on this map, over the limit of {MOST_BACKGROUND_CARS:,}; "
            "lower it"
        )
    return count


def write_cars(path: Path, settings: Settings, road_map: RoadMap, begin_s: int, closed: Set[str]) -> None:
    """Write the cars' routes. Those are fixed, so keep off the edges that are ever `closed`."""
    count, rng = car_count(settings, road_map), array_stream(settings.seed, "traffic")
    usable = road_map.usable_edges
    speed_cm_s = np.maximum(road_map.speed_limit_ms[:usable], 0.1) * CM_PER_M
    edge_s = road_map.length_cm[:usable] / speed_cm_s
    turn_s = road_map.turn_cm / np.repeat(speed_cm_s, np.diff(road_map.first_turn))
    graph = csr_array((turn_s, road_map.turn_target, road_map.first_turn), shape=(usable, usable))
    if closed:
        graph, road_map = _without(closed, graph, road_map)
    run_s = settings.duration_s + settings.drain * settings.drain_limit_s
    with path.open("w", encoding="utf-8") as file:
        file.write(f"<routes>\n{TYPE_ELEMENT}\n")
        for number, tour in enumerate(_round_trips(graph, road_map, count, rng)):
            laps = math.ceil(run_s * TOP_SPEED_FACTOR / edge_s[tour].sum())
            edges = quoteattr(" ".join(road_map.in_file(road_map.edge_ids[edge] for edge in tour)))
            file.write(
                f'<vehicle id="background:{number}" type="{CAR_TYPE}" '
                f'depart="{begin_s + 1 + number * ENTRY_S // count}" departPos="random_free" '
                f'departLane="best"><route edges={edges} repeat="{laps}"/></vehicle>\n'
            )
        file.write("</routes>\n")


def _without(
    closed: Set[str], graph: "csr_array[np.float64]", road_map: RoadMap
) -> "tuple[csr_array[np.float64], RoadMap]":
    """The largest part of the map that hangs together without these edges, with only its kerbs."""
    is_open = np.array(
        [edge not in closed for edge in road_map.in_file(road_map.edge_ids[: road_map.usable_edges])]
    )
    _, parts = connected_components(graph * is_open > 0, connection="strong")
    is_kept = parts == np.bincount(parts).argmax()
    has_kerb = road_map.has_kerb[: road_map.usable_edges] & is_kept
    if is_kept.sum() < 2 or not has_kerb.any():
        raise InputError("the closures leave no round trip for the cars of traffic.level; set it to off")
    graph = csr_array(graph * is_kept)
    graph.eliminate_zeros()
    graph.sort_indices()
    return graph, dataclasses.replace(road_map, has_kerb=has_kerb)


def _round_trips(
    graph: "csr_array[np.float64]", road_map: RoadMap, count: int, rng: np.random.Generator
) -> Iterator[list[int]]:
    """Fastest routes there and back. The last edge of each leads into its first."""
    homes = [edge for edge, _ in road_map.random_places(count, rng)]
    destinations = [edge for edge, _ in road_map.random_places(min(count, MOST_DESTINATIONS), rng)]
    backwards = graph.T.tocsr()
    for turn, destination in enumerate(destinations):
        towards, away = (_search(either, destination) for either in (backwards, graph))
        for home in homes[turn :: len(destinations)]:
            if home == destination:
                home = int(graph.indices[graph.indptr[home + 1] - 1])
            there, back = _follow(towards, home, destination), _follow(away, home, destination)
            yield [*there, destination, *back[:0:-1]]


def _search(graph: "csr_array[np.float64]", root: int) -> list[int]:
    """For each edge, its neighbour on the fastest route between it and the root."""
    _, neighbours = dijkstra(graph, True, [root], True)
    return list(neighbours[0].tolist())


def _follow(next_edge: list[int], edge: int, goal: int) -> list[int]:
    """The edges from this one up to, and without, the goal."""
    edges = []
    while edge != goal:
        edges.append(edge)
        edge = next_edge[edge]
    return edges
