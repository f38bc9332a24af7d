"""Eq. 2 to 5 on real places, at 10 m/s with 10 s at each stop."""

import pytest
from msgspec.structs import replace

from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.planning.limits import Limits
from agents.planning.planner import Objection, Planner
from agents.policy.operator import Rules
from agents.routing.forecast import moved_on
from agents.routing.roads import SteadyRoads
from agents.routing.router import Router
from broker.protocol.messages import Bid, Call
from broker.protocol.values import Booking, Place, Reading, RideLimits, Stop, TaxiState, TripRequest
from scenarios.loading import load_scenario
from scenarios.maps.net_reader import read_net
from tests.support.town import BY_HAND, town_map

S = 1_000_000
NO_LIMIT = 10**12


def rules(**settings):
    return Rules.of(load_scenario("paper", BY_HAND | settings).settings)


@pytest.fixture(scope="module")
def router():
    return Router(read_net(town_map()))


def mid(edge):
    return Place(edge, 5000)


def rider(request, origin, destination, **limits):
    return replace(
        RideLimits(request, mid(origin), mid(destination), 1, NO_LIMIT, NO_LIMIT, NO_LIMIT), **limits
    )


def stops(text):
    return tuple(Stop(word[1:], word[0] == "+") for word in text.split())


def taxi(edge, bookings=(), order="", odometer_cm=0, standing=True):
    reading = Reading(0, mid(edge), 0, odometer_cm, mid(edge), 0, 0, standing)
    return TaxiState(1, 4, True, reading, 0, tuple(bookings), stops(order))


def aboard(someone, at_cm=0):
    return Booking(someone, 1, 0, at_cm)


def waiting(someone):
    return Booking(someone, 1, 0)


def answer(router, state, newcomer, **settings):
    call = Call(newcomer.request, 1, newcomer)
    return Planner(router, rules(**settings)).answers([("t", state)], call, SteadyRoads(router, 1000), 0)[0]


def check(router, state, newcomer, order):
    return Planner(router, rules()).check(state, newcomer, stops(order), SteadyRoads(router, 1000), 0)


def test_eq_2_and_3(router):
    wish = TripRequest(mid("a0b0"), mid("i0j0"), 1, 100 * S, 600 * S, None, 0.5)
    limits = Limits(router, rules(), 4).rider("r", wish, 100 * S)
    # d = 800 m: t_w = 100 + 600, and t_d = t_w + 1.5 × 800 / 10.
    assert (limits.pickup_by_us, limits.dropoff_by_us, limits.max_ride_cm) == (700 * S, 820 * S, 120_000)


def test_an_own_travel_limit_replaces_eq_3(router):
    wish = TripRequest(mid("a0b0"), mid("b0c0"), 1, 100 * S, 60 * S, 200 * S, 0.15)
    limits = Limits(router, rules(), 4).rider("r", wish, 240 * S)
    assert (limits.pickup_by_us, limits.dropoff_by_us, limits.max_ride_cm) == (300 * S, 440 * S, 11_500)


def test_an_empty_taxi_bids_no_detour(router):
    bid = answer(router, taxi("a0b0"), rider("n", "c0d0", "h0i0")).message
    assert bid == Bid("n", 1, "t", 0, 200, 20 * S, 80 * S, stops("+n -n"))


def test_eq_4_sums_the_detours_of_all_riders(router):
    # a is aboard, 700 m from home. Fetching n from the next street takes 300 m; a's home is then 600 m on.
    # D_a = 900 - 700. n alone would arrive after 300 + 700 m, and does so after 900 + 100 m: D_n = 0.
    state = taxi("a0b0", [aboard(rider("a", "a0b0", "h0i0"))], "-a")
    bid = answer(router, state, rider("n", "c1d1", "i0j0")).message
    assert (bid.order, bid.detour_m, bid.approach_m) == (stops("+n -a -n"), 200, 300)
    # Were n bound for i1j1, 600 m from c1d1, n would arrive after 900 + 200 m, not 900: D_n = 200.
    assert answer(router, state, rider("n", "c1d1", "i1j1")).message.detour_m == 400


def test_distance_already_ridden_counts_toward_the_limit(router):
    def bid_after(ridden_m):
        passenger = aboard(rider("a", "a0b0", "h0i0", max_ride_cm=100_000), at_cm=7000)
        state = taxi("a0b0", [passenger], "-a", odometer_cm=7000 + 100 * ridden_m)
        return answer(router, state, rider("n", "c1d1", "i0j0", pickup_by_us=60 * S)).message

    assert bid_after(100).order == stops("+n -a -n")
    assert (bid_after(101).reason, bid_after(101).rider) == ("ride_distance", "a")


def test_old_stops_are_reordered_up_to_the_limit_and_kept_in_order_beyond_it(router):
    state = taxi(
        "a0b0", [aboard(rider("far", "a0b0", "h0i0")), aboard(rider("near", "a0b0", "d0e0"))], "-far -near"
    )
    newcomer = rider("n", "b0c0", "c0d0")
    exact, inserted = (answer(router, state, newcomer, **{"fleet.exact_stops": most}) for most in (4, 3))
    assert (exact.message.order, exact.inserted) == (stops("+n -n -near -far"), False)
    assert (inserted.message.order, inserted.inserted) == (stops("+n -n -far -near"), True)


@pytest.mark.parametrize(
    ("newcomer", "settings", "reason"),
    [
        (rider("n", "c0d0", "h0i0", pickup_by_us=20 * S - 1), {}, "too_far"),
        (rider("n", "c0d0", "h0i0", seats=4), {}, "no_seats"),
        (rider("n", "c0d0", "h0i0"), {"policy": "solo"}, "busy"),
    ],
)
def test_the_taxi_filters_itself_exactly(router, newcomer, settings, reason):
    state = taxi("a0b0", [aboard(rider("a", "a0b0", "b0c0"))], "-a")
    assert answer(router, state, newcomer, **settings).message.reason == reason


def test_a_stop_within_braking_distance_stays_first(router):
    state = taxi("b0c0", [waiting(rider("w", "b0c0", "i0j0"))], "+w -w", standing=False)
    hurried = rider("n", "c0d0", "d0e0", pickup_by_us=15 * S)
    assert answer(router, state, hurried).message.reason == "pickup_time"
    assert check(router, state, hurried, "+n -n +w -w") == Objection("already_stopping", "w")


@pytest.mark.parametrize(
    ("order", "verdict"),
    [
        ("+n -a -n", 30 * S),
        ("-a +n -n", Objection("pickup_time", "n")),
        ("+n -n", Objection("plan_changed")),
        ("+n +n -n", Objection("plan_changed")),
        ("-n +n -a", Objection("dropoff_before_pickup")),
    ],
)
def test_a_dispatched_order_is_checked_as_it_stands(router, order, verdict):
    state = taxi("a0b0", [aboard(rider("a", "a0b0", "h0i0"))], "-a")
    newcomer = rider("n", "c1d1", "i0j0", pickup_by_us=60 * S)
    assert check(router, state, newcomer, order) == verdict


@pytest.mark.parametrize(
    ("now_s", "place", "odometer_m"),
    [(0, ("a0b0", 50), 0), (12, ("b0c0", 70), 120), (25, ("d0e0", 0), 250), (500, ("e0f0", 50), 400)],
)
def test_an_old_report_is_moved_along_its_plan_as_far_as_the_next_stop(router, now_s, place, odometer_m):
    state = taxi("a0b0", [waiting(rider("w", "e0f0", "i0j0"))], "+w -w", standing=False)
    roads = SteadyRoads(router, 1000)
    reading = moved_on(state, Planner(router, rules()).likely_route(state, roads), roads, now_s * S).reading
    assert (reading.start, reading.odometer_cm) == (Place(place[0], place[1] * 100), odometer_m * 100)
    assert reading.start_us == odometer_m * S // 10


def test_the_queue_ranks_by_detour_then_distance_then_id():
    offers = [("a", 1, 5), ("d", 0, 900), ("c", 0, 900), ("e", 0, 100)]
    queue = RecommendedTaxiQueue(
        [Bid("r", 1, name, detour, approach, 0, 0, ()) for name, detour, approach in offers]
    )
    assert [bid.taxi for bid in iter(queue.pop, None)] == ["e", "c", "d", "a"]


@pytest.mark.parametrize("may_bid", [False, True])
def test_a_late_taxi_may_bid_only_for_riders_who_make_nobody_later(router, may_bid):
    late = taxi("a0b0", [aboard(rider("a", "a0b0", "e0f0", dropoff_by_us=30 * S))], "-a")
    on_the_way = rider("n", "c0d0", "h0i0", pickup_by_us=60 * S)
    settings = {"dispatch.late_taxis_bid": may_bid}
    assert not isinstance(answer(router, late, on_the_way, **settings).message, Bid)
    beyond = answer(router, late, rider("n", "f0g0", "h0i0"), **settings).message
    assert getattr(beyond, "order", None) == (stops("-a +n -n") if may_bid else None)
