"""From a signal's program, and from taxis' readings, to the times that plans use."""

import numpy as np
import pytest

from agents.features.road_estimates.estimator import Estimator
from agents.features.road_estimates.turn_timer import TurnTimer
from agents.routing.atlas import Atlas
from agents.routing.router import Router
from broker.protocol.frames import MapTimes
from broker.protocol.messages import Estimates, Timings
from broker.protocol.values import Place, Reading
from scenarios.maps.net_reader import read_net
from scenarios.maps.signals import Phase, mean_wait_s
from tests.support.town import town_map

S = 1_000_000


@pytest.fixture(scope="module")
def router():
    return Router(read_net(town_map()))


@pytest.mark.parametrize(("link", "wait_s"), [("0", 50 / 90 * 27), ("1", 40 / 90 * 22), ("2", 0), ("", 0)])
def test_the_mean_wait_at_a_signal(link, wait_s):
    """Link 0's red runs across the end of the cycle. Stopping and starting cost 2 s."""
    program = [Phase(20, "rGG"), Phase(40, "Grg"), Phase(5, "yGG"), Phase(25, "rGG")]
    assert mean_wait_s(program, link) == pytest.approx(wait_s)


def reading(time_s, edge, pos_m, standing=False):
    here = Place(edge, pos_m * 100)
    return Reading(time_s * S, here, 0, 0, here, 0, time_s * S, standing)


def timings_of(router, *readings):
    start, turn_timer = Place("a0b0", 5000), TurnTimer(router.road_map)
    turns = router.turns(start, Place("f0g0", 5000), router.lengths, router.shortest)
    turn_timer.follow(reading(0, "a0b0", 50, standing=True), router.edges_of(start, turns), turns)
    for each in readings:
        turn_timer.note(each)
    return {router.edges_of(start, turns)[turns.index(turn)]: time_ds for turn, time_ds in turn_timer.take()}


def test_a_taxi_times_whole_edges_between_its_readings(router):
    # It enters b0c0 at 5, c0d0 at 20, d0e0 at 40 and e0f0 at 60.
    readings = (
        reading(1, "a0b0", 60),
        reading(10, "b0c0", 50),
        reading(50, "d0e0", 50),
        reading(70, "e0f0", 50),
    )
    assert timings_of(router, *readings) == {"b0c0": 150, "c0d0": 200, "d0e0": 200}


def test_an_edge_with_a_stop_on_it_is_not_timed(router):
    readings = [reading(1, "a0b0", 60), reading(10, "b0c0", 50, standing=True), reading(31, "b0c0", 60)]
    assert timings_of(router, *readings, reading(50, "d0e0", 50)) == {"c0d0": 100}


def test_estimates_follow_the_timings_count_a_copy_once_and_fade(router):
    road_map = router.road_map
    times = MapTimes([1000] * road_map.usable_edges, [100] * len(road_map.turn_cm))
    conditions = Estimator(Atlas(router, 1000, times), half_life_s=600)
    assert set(conditions.estimates(0).turn_ds) == {100}

    for _ in range(2):
        conditions.take("taxi:t", Timings(S, ((7, 500),) * 3))
    # The city took 150 s where the map said 30, so with 600 s of each it is 750 / 630 times as slow.
    turn_ds, elsewhere = np.array(conditions.estimates(S).turn_ds), 100 * 750 / 630
    assert (turn_ds[7], set(np.delete(turn_ds, 7))) == (round((500 + elsewhere) / 2), {round(elsewhere)})
    assert conditions.estimates(601 * S).turn_ds[7] == round((1.5 * 500 + 3 * 100 * 675 / 615) / 4.5)


def test_a_taxi_that_misses_a_broadcast_still_plans_on_the_estimates_that_it_has(router):
    turns, edges = len(router.road_map.turn_cm), router.road_map.usable_edges
    atlas = Atlas(router, 1000, MapTimes([1000] * edges, [100] * turns))
    old, trip = (
        atlas.edition(Estimates(1, (200,) * turns)),
        (router.numbered(Place("a0b0", 0)), Place("f0g0", 0), np.array([50_000])),
    )
    assert old.drive_us(*trip) == 100 * S
    assert atlas.edition(Estimates(2, (300,) * turns)).drive_us(*trip) == 150 * S
    assert (old.drive_us(*trip), atlas.first.drive_us(*trip)) == (100 * S, 50 * S)
