"""Fastest routes by each edge's own time, against NetworkX."""

import random

import networkx as nx
import pytest

from agents.planning.planner import Planner
from agents.policy.operator import Rules
from agents.routing.usual import UsualRoads
from broker.protocol.messages import Review
from broker.protocol.values import Booking, Place, Reading, RideLimits, Stop, TaxiState
from scenarios.loading import load_scenario
from sim.inputs import prepare
from tests.support.graphs import street_graph, write_tables

S = 1_000_000


def roads_of(graph, folder):
    given = {"map": write_tables(graph, folder), "world": "graph", "graph.speeds": "map", "demand.count": 0}
    inputs = prepare(load_scenario("tiny", given))
    return inputs, UsualRoads(inputs.router, inputs.edge_times.usual).now(0)


def test_legs_between_places_along_edges_take_the_least_time(tmp_path):
    graph, rng = street_graph(), random.Random(3)
    inputs, roads = roads_of(graph, tmp_path)
    seconds = dict(nx.all_pairs_dijkstra_path_length(graph, weight="travel_time"))
    spots = [(edge, rng.randrange(10_000)) for edge in rng.sample(sorted(graph.edges), 6) * 2]
    places = [Place("-".join(edge), pos_cm) for edge, pos_cm in spots]
    legs = roads.legs(inputs.router.numbered(*places)[None])[0, 0]

    def into_s(edge, pos_cm):
        return graph.edges[edge]["travel_time"] * pos_cm / 100 / graph.edges[edge]["length"]

    for i, (first, from_cm) in enumerate(spots):
        for j, (last, to_cm) in list(enumerate(spots))[1:]:
            between_s = graph.edges[first]["travel_time"] + seconds[first[1]][last[0]]
            is_ahead = first == last and to_cm >= from_cm
            expected_s = into_s(last, to_cm) - into_s(first, from_cm) + (0 if is_ahead else between_s)
            assert legs[1, i, j] / S == pytest.approx(expected_s, abs=2e-6)
            assert tuple(legs[:, i, j]) == roads.leg(places[i], places[j])


@pytest.mark.parametrize(("max_ride_m", "can_move"), [(999, False), (1000, True)])
def test_a_booking_stays_if_the_faster_way_without_it_is_too_long_for_another(tmp_path, max_ride_m, can_move):
    """From s to d it is 200 m by way of the pickup at p, or 1,000 m by the motorway."""
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"x": 100 * x, "y": 0}) for x, node in enumerate("spd"))
    graph.add_edges_from(["sp", "pd", "ds"], length=100, travel_time=50)
    graph.add_edge("s", "d", length=1000, travel_time=40)
    inputs, roads = roads_of(graph, tmp_path)
    s, p, d = (Place(f"node:{node}", 0) for node in "spd")
    aboard = Booking(RideLimits("a", s, d, 1, 10**12, 10**12, 100 * max_ride_m), 1, 0, 0)
    waiting = Booking(RideLimits("b", p, d, 1, 10**12, 10**12, 10**12), 1, 0)
    stops = Stop("b", True), Stop("b", False), Stop("a", False)
    state = TaxiState(1, 4, True, Reading(0, s, 0, 0, s, 0, 0, True), 0, (aboard, waiting), stops)
    planner = Planner(inputs.router, Rules.of(inputs.scenario.settings))
    assert (planner.standing(state, Review("b", 1), roads, 0) is not None) == can_move
