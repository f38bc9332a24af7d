"""The steps that each piece of work is charged, in runs worked out by hand."""

import math

import pytest

import sim
from agents.computing import steps
from tests.support.town import ride, run_town

# Two stops: setting up, a matrix of 2 × 3 distances, and each stop is tried once.
EMPTY_SEARCH = 15 + 6 + 2
# A round's books; and the winner's check of two stops, with a route of one turn.
ROUND, SETTING_OFF = 100, 254 + 10 + 1
FREE_MESSAGES = {"compute.message_steps": 0, "trace.keep": "none"}
# The party needs two seats, within 40 s: `small` is near but lacks the seats, and the last two are too far.
FLEET = {"t1": "a0b0", "t2": "a1b1", "small": ("b0a0", 1), "far1": "h2i2", "far2": "i2j2"}
PARTY = [ride("ann", 1, "b0c0", "d0e0", seats=2, wait_limit_s=40)]
# ann is aboard from 11 s on. bob asks at 25 s, and is collected at 81 s on her way.
ON_THE_WAY = [ride("ann", 1, "b0c0", "i0j0@90"), ride("bob", 25, "h0i0", "i0j0@10")]


@pytest.fixture
def work(tmp_path):
    def of(taxis, rides, settings):
        """With messages free, so that the rest is easy to count."""
        summary = run_town(tmp_path, taxis, rides, FREE_MESSAGES | {"duration_s": 40} | settings).summary
        return summary["cloud_work"], summary["taxi_work"]

    return of


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        # The filters look at 5 taxis and 3 neighbours, in 3 steps, and 2 answers are ranked.
        ({"architecture": "auction"}, (ROUND + 3 + 2, 2 * EMPTY_SEARCH)),
        ({"architecture": "central"}, (ROUND + 3 + 2 + 2 * EMPTY_SEARCH, 0)),
        # With no filters, all 5 answer, and 3 of them decline without a search.
        ({"architecture": "auction", "cloud.audience": "all"}, (ROUND + 5, 2 * EMPTY_SEARCH + 3)),
        ({"architecture": "central", "cloud.audience": "all"}, (ROUND + 5 + 2 * EMPTY_SEARCH + 3, 0)),
        ({"architecture": "peer"}, (0, 2 * EMPTY_SEARCH + 3)),
    ],
    ids=str,
)
def test_filtering_searching_and_ranking(work, settings, expected):
    cloud, taxis = work(FLEET, PARTY, settings | {"duration_s": 5})
    assert (cloud, taxis - SETTING_OFF) == expected


def test_a_search_with_a_rider_aboard(work):
    """Three stops make 3 × 4 distances, and 7 are tried.

    They are ann's drop-off, and after it bob's two stops; bob's pickup; after that ann's drop-off, which
    makes his ride too long; and after it his drop-off and hers.
    """
    searches, rounds = EMPTY_SEARCH + 15 + 12 + 7, 2 * (ROUND + 1 + 1)
    cloud, taxi = work({"t1": "a0b0"}, ON_THE_WAY, {"architecture": "central"})
    assert cloud == rounds + searches
    assert work({"t1": "a0b0"}, ON_THE_WAY, {}) == (rounds, taxi + searches)


@pytest.mark.parametrize(("architecture", "review"), [("auction", (0, 3 * 3)), ("central", (3 * 3, 0))])
def test_a_review_costs_the_square_of_the_stops(work, architecture, review):
    """Only bob waits at 30 s, and no taxi could come 100 s sooner, so no re-auction follows."""
    settings = {"architecture": architecture, "dispatch.reauction_gain_s": 100}
    without, reviewed = (
        work({"t1": "a0b0"}, ON_THE_WAY, settings | {"dispatch.reauction": on}) for on in (False, True)
    )
    assert (reviewed[0] - without[0], reviewed[1] - without[1]) == review


def test_a_batch_costs_a_step_for_each_bid_and_for_eight_cells_of_its_matrix(work):
    taxis = {"t1": "a0b0", "t2": "a1b1", "t3": "a2b2"}
    rides = [ride("ann", 1, "b0c0", "d0e0"), ride("bob", 2, "b1c1", "d1e1")]
    assert work(taxis, rides, {"dispatch.matcher": "batch"})[0] == 2 * (ROUND + 2 + 3) + 6 + 1


def test_rebalancing_costs_the_fleet_and_the_matrix_of_its_shares(work):
    """At 30 s two of three taxis are idle. Each gets a share of 3 of the 7 requests, so 6 are dealt out."""
    taxis = {"bus": ("a0b0", 14), "t2": ("a1b1", 1), "t3": ("a2b2", 1)}
    rides = [ride(f"r{number}", 1 + number, "d0e0", "i0j0", seats=2) for number in range(7)]
    parked, rebalanced = (
        work(taxis, rides, {"fleet.idle": idle, "fleet.exact_stops": 2}) for idle in ("park", "rebalance")
    )
    assert rebalanced[0] - parked[0] == 3 + 2 * 6 + math.ceil(6 * (2 * 3) / 8)


def test_an_estimate_costs_a_step_for_each_turn(work):
    """d streets that meet make d² turns. The town has 4 corners, 18 junctions of three and 8 of four."""
    settings = {"world": "sumo", "dispatch.travel_times": "live", "dispatch.estimate_interval_s": 15}
    one_round = ROUND + 1 + 1 + steps.routing(94)
    assert work({"t1": "a0b0"}, PARTY, settings)[0] == one_round + 2 * (4 * 4 + 18 * 9 + 8 * 16)


@pytest.mark.parametrize(
    ("architecture", "seconds"), [("auction", 105 / 200 + 23 / 4), ("central", 151 / 200)]
)
def test_steps_take_time_and_count_the_same(tmp_path, architecture, seconds):
    speeds = {"compute": {"cloud_steps_per_s": 200, "taxi_steps_per_s": 4}, "protocol.bid_window_s": 10}
    summary = run_town(
        tmp_path, FLEET, PARTY, FREE_MESSAGES | speeds | {"architecture": architecture, "duration_s": 80}
    ).summary
    assert summary["mean_decision_s"] == pytest.approx(seconds)
    assert summary["cloud_work"] + summary["taxi_work"] == 151 + SETTING_OFF + (10 + 2)  # And the ride.


ONE_RIDE = [ride("ann", 1, "b0c0", "d0e0")]
CHARGING_ALL = {"compute.message_steps": 1000, "fleet.report_interval_s": 500, "duration_s": 100}


def test_every_message_and_chore_is_charged(tmp_path):
    run = run_town(tmp_path, {"t1": "a0b0"}, ONE_RIDE, CHARGING_ALL)
    heard = run.messages.receiver.value_counts()
    # A round's books, its filters and its ranking.
    assert run.summary["cloud_work"] == 1000 * heard["cloud"] + ROUND + 1 + 1
    # A search, the check of two stops, and two routes of one turn and of two.
    assert run.summary["taxi_work"] == 1000 * heard["taxi:t1"] + EMPTY_SEARCH + 254 + (10 + 1) + (10 + 2)
    assert (heard["taxi:t1"], run.summary["phone_work"]) == (2, 1000 * heard["passenger:ann"])


def test_a_phone_is_charged_for_its_auction(tmp_path):
    run = run_town(tmp_path, {"t1": "a0b0", "t2": "a1b1"}, ONE_RIDE, CHARGING_ALL | {"architecture": "peer"})
    assert run.summary["phone_work"] == 1000 * (2 + 1) + ROUND + 2


def test_handling_a_message_takes_its_time(tmp_path):
    """The first report, the request, the round, the bid, the acceptance: one after another."""
    settings = CHARGING_ALL | {"compute.cloud_steps_per_s": 10_000}
    run = run_town(tmp_path, {"t1": "a0b0"}, ONE_RIDE, settings)
    assert run.requests.assigned_s[0] == pytest.approx(1 + 0.1 + 0.0102 + 0.1 + 0.1)


def test_the_cloud_pays_to_follow_routes(work):
    """It sorts three taxis into zones, and lays out the route of each."""
    taxis, settings = {f"t{n}": "a0b0" for n in range(3)}, {"duration_s": 2}
    periodic, on_change = (
        work(taxis, ONE_RIDE, settings | {"fleet.reports": kind})[0] for kind in ("periodic", "on_change")
    )
    zones = math.ceil(4 * math.sqrt(3)) + 1
    assert on_change - periodic == 3 + math.ceil((zones + 6) / 3) - 2 + 3 * 10


def test_by_default_a_cloud_pays_for_its_messages_and_its_books():
    """Searches are a small part of its work. Regions keep as many books, and talk to each other too."""
    work = {
        name: sim.run("tiny", overrides={"world": "graph", "architecture": name}).summary["cloud_work"]
        for name in ("central", "auction", "regional")
    }
    assert 0.7 < work["auction"] / work["central"] < 0.9
    assert work["regional"] > 2 * work["central"]


@pytest.mark.parametrize(
    ("charge", "sizes", "expected"),
    [
        (steps.screening, (5,), 15),
        (steps.checking, (5,), 275),
        (steps.multiplying, (256**2,), 115),
        (steps.routing, (43,), 10),
        (steps.tidying, (10, 3), 13),
        (steps.finding_movable_riders, (10, 3), 13),
        (steps.choosing_bundles, (11, 5, 3), 26),
    ],
)
def test_the_other_charges_are_as_the_manual_gives_them(charge, sizes, expected):
    assert charge(*sizes) == expected


def test_the_clouds_figures_are_given_for_each_region(tmp_path):
    """Each cloud runs one round, and looks at its one taxi. Then the east runs another."""
    rides = [*ONE_RIDE, ride("bob", 30, "h0i0", "i0j0"), ride("cy", 90, "i0j0", "j0j1")]
    two = {"architecture": "regional", "cloud.regions": 2, "cloud.border_m": 0, "duration_s": 200}
    summary = run_town(tmp_path, {"west": "a0b0", "east": "g0h0"}, rides, two).summary
    assert [summary[f"trips_seen_in_{region}"] for region in "12"] == [1, 2]
    assert (summary["trips_seen_by_cloud"], summary["most_trips_seen_by_cloud"]) == (3, 2)
    assert summary["busiest_cloud_work"] == summary["cloud_work_in_2"] > summary["cloud_work_in_1"]


def test_with_no_cloud_they_are_0(tmp_path):
    summary = run_town(tmp_path, {"t1": "a0b0"}, ONE_RIDE, {"architecture": "peer"}).summary
    assert (summary["busiest_cloud_work"], summary["most_trips_seen_by_cloud"]) == (0, 0)
