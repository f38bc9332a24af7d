"""What another taxi must offer to take a booking over, in re-auctions that are worked out by hand.

At the re-auction of 30 s, `holder` has ann aboard and is 510 m from bob. It will collect him at 81 s, set him
down at 97 s, and ann at 115 s. Without him she would arrive at 95 s.
"""

import numpy as np
import pytest

from agents.features.look_ahead.prices import LookAheadTerm, PriceTables, Prospects
from cloud.agent import CloudAgent
from tests.support.town import bodies, ride, run_town

ANN, BOB = ride("ann", 1, "b0c0", "i0j0@90"), ride("bob", 25, "h0i0", "i0j0@10")
OUT_AT_FIRST = {"taxi": "rival", "from_s": 0.5, "until_s": 28}


def contest(folder, cost, more, rival="g0h0", bob=BOB):
    settings = {"duration_s": 31, "faults.breakdowns": [OUT_AT_FIRST]}
    settings |= {"dispatch.reauction": True, "dispatch.bid_cost": cost}
    return run_town(folder, {"holder": "a0b0", "rival": rival}, [ANN, bob], settings | more)


@pytest.fixture(params=["auction", "central"])
def reauction(request, tmp_path):
    def run(cost, rival="g0h0", bob=BOB, more=None):
        """The terms of the re-auction, and who has bob after it."""
        result = contest(tmp_path, cost, {"architecture": request.param} | (more or {}), rival, bob)
        (terms,) = bodies(result.records, "challenged", "bob")
        return terms, result.requests.set_index("request_id").taxi_id["bob"]

    return run


@pytest.mark.parametrize(
    ("cost", "price", "winner"),
    [
        # The taxi's plan grows by 20 s, the rides by 67 + 20 s, and the waits by 51 s. The rival asks 62.
        ("mix", 20 + 67 + 20 + 51, "rival"),
        ("rider_time", 67 + 20, "rival"),
        # bob is on the holder's way, and the rival would drive 160 m for him.
        ("taxi_distance", 0, "holder"),
        # Neither makes a detour, and the same price will do.
        ("detour", 0, "rival"),
    ],
)
def test_the_price_to_beat_is_what_the_rider_adds_to_the_holders_cost(reauction, cost, price, winner):
    terms, taxi = reauction(cost)
    assert (terms["taxi"], terms["pickup_us"], terms["beat_us"]) == ("holder", 81_000_000, 51_000_000)
    assert (terms["cost"], taxi) == (price, winner)


def test_under_the_papers_cost_it_is_the_detour_of_the_whole_plan(reauction):
    """bob goes up a side street, which takes ann 200 m out of her way."""
    terms, taxi = reauction("detour", bob=ride("bob", 25, "h0h1", "h1i1"))
    assert (terms["cost"], taxi) == (200, "rival")


@pytest.mark.parametrize(("rival", "winner"), [("f0g0@40", "rival"), ("f0g0@39", "holder")])
def test_the_rival_must_come_30_s_sooner(reauction, rival, winner):
    assert reauction("mix", rival)[1] == winner


def test_a_holder_that_will_be_late_is_beaten_at_any_price(reauction):
    """In SUMO the taxis drive at under half the planning speed, so the pickup slips after the promise."""
    hopeful = {"world": "sumo", "fleet.planning_speed_kmh": 72, "dispatch.reauction_gain_s": 10}
    hopeful |= {"dispatch.reauction_interval_s": 45, "duration_s": 46}
    wait_s = reauction("taxi_distance", more=hopeful)[0]["pickup_us"] / 1e6 - BOB["time_s"]
    for limit_s, price, winner in ((wait_s, 0, "holder"), (wait_s - 0.001, None, "rival")):
        bob = BOB | {"wait_limit_s": limit_s, "travel_limit_s": 500}
        terms, taxi = reauction("taxi_distance", bob=bob, more=hopeful)
        assert (terms["cost"], taxi) == (price, winner)


def test_a_rider_who_was_offered_nothing_hears_nothing(tmp_path):
    result = contest(tmp_path, "taxi_distance", {})
    assert [told["sent_s"] for told in bodies(result.messages, "assigned", "bob")] == [25]


def test_a_rival_that_was_turned_down_is_not_offered_again(tmp_path):
    loyal = {"passengers.choice": lambda offer, passenger: not passenger.held}
    result = contest(tmp_path, "mix", loyal | {"dispatch.reauction_interval_s": 2, "duration_s": 35})
    assert len(bodies(result.records, "challenged", "bob")) > 2
    assert [offer["taxi"] for offer in bodies(result.messages, "offer", "bob")] == ["holder", "rival"]


def test_a_rival_that_refuses_brings_no_further_round(tmp_path):
    """It breaks down again while bob thinks about its offer."""
    breakdowns = [OUT_AT_FIRST, {"taxi": "rival", "from_s": 30.2}]
    result = contest(tmp_path, "mix", {"passengers.answer_s": 0.5, "faults.breakdowns": breakdowns})
    assert result.summary["refused_dispatches"] == 1
    assert [each["cause"] for each in bodies(result.records, "filtered", "bob")] == ["request", "reauction"]


def test_a_rider_who_has_just_boarded_has_no_price(tmp_path):
    """With half a second for each message, ann is collected at 14 s, before the cloud can know."""
    late = {"link.latency_ms": 500, "dispatch.reauction_interval_s": 14, "duration_s": 26}
    result = contest(tmp_path, "mix", late)
    assert (result.summary["messages_review"], result.summary["messages_standing"]) == (1, 0)


def test_a_plug_in_prices_the_plan_with_the_rider_against_the_plan_without(reauction):
    def cost(before, after):
        return after.end_s - before.end_s + sum(1000 for each in after.rides if each.is_new)

    assert reauction(cost)[0]["cost"] == 115 - 95 + 1000


def test_a_price_has_three_decimals_as_bids_do(reauction):
    assert reauction("mix", more={"dispatch.weight_wait": 0.1234})[0]["cost"] == 113.293  # 107 + 51 × 0.1234


def test_looking_ahead_adds_what_the_rider_costs_in_riders_to_come(tmp_path, monkeypatch):
    """Where nobody asks, all of the 20 s that bob adds to the plan are lost."""
    nowhere = Prospects(np.zeros(200, np.int32), np.zeros(256))

    def learn(cloud):
        term = LookAheadTerm(PriceTables(cloud.setup.atlas, cloud.rules), nowhere, 0.12346, 10**9)
        cloud.beliefs.take_term(term)
        start(cloud)

    start = CloudAgent.on_start
    monkeypatch.setattr(CloudAgent, "on_start", learn)
    result = contest(tmp_path, "rider_time", {"architecture": "central"})
    assert bodies(result.records, "challenged", "bob")[0]["cost"] == pytest.approx(87 + 2.469, abs=1e-9)
