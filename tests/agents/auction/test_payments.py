"""Real auctions and batches, given bids by hand. Money is in whole units here, and a second is worth 0.01."""

from itertools import product
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from agents.auction.auction import Auction
from agents.auction.states import Matching
from agents.features.market.payments import Paying
from agents.policy.operator import Market, Rules
from broker.protocol.messages import Accept, Bid, Offer, Override
from broker.protocol.values import Place, RideLimits
from cloud.features.market import MarketBatches
from scenarios.settings.run import Settings

RESERVE, HERE, RULES = 20, Place("e", 0), Rules.of(Settings())
SEEDED = settings(max_examples=150, derandomize=True, deadline=None)


def paid(asks, in_batch, rule="second_price", overridden=()):
    """From {(request, taxi): (price, riders' time)} to {taxi: (request, payment)}."""
    rules = replace(RULES, market=Market(rule, 0.01, 0.42, RESERVE, 0, False))
    limits = SimpleNamespace(rules=rules, router=SimpleNamespace(distance_cm=lambda *_: 0))
    told, dispatched, auctions = [], {}, {}
    auctioneer = SimpleNamespace(
        terminal=SimpleNamespace(now_us=0, record=lambda _: None, timer=lambda _: TIMER),
        limits=limits,
        timeouts=SimpleNamespace(wait_us=max, last_wait_us=max),
        tell=told.append,
        dispatch=lambda taxi, each: dispatched.update({taxi: (each.request, each.terms.payment)}),
        solicit=lambda _: None,
        on_unmatched=lambda _: None,
    )
    for request in sorted({request for request, _ in asks}):
        rider = RideLimits(request, HERE, HERE, 1, 0, 0, 0)
        auctions[request] = auction = Auction(auctioneer, rider, None, 0, [Paying()])
        auction.begin_round("request", in_batch)
        auction.state.rank(
            Bid(request, 1, taxi, 0, 0, 0, 0, (), 100 * (price + time), ask=(price, 0))
            for (asked_for, taxi), (price, time) in asks.items()
            if asked_for == request
        )
    if entrants := [each.state for each in auctions.values() if isinstance(each.state, Matching)]:
        MarketBatches(batches := SimpleNamespace(), rule == "second_price")
        for bid in batches.choose(entrants, [bid for each in entrants for bid in each.open_bids()])[1]:
            auctions[bid.request].state.award(bid)
    for offer in (each for each in told if isinstance(each, Offer)):
        answer = Override if offer.taxi in overridden else Accept
        auctions[offer.request].on_message("passenger", answer(offer.request, 1, offer.taxi))
    return dispatched


TIMER = Mock()


def markets(requests):
    cells = st.sampled_from([*product(requests, "abcd")])
    return st.dictionaries(cells, st.tuples(st.integers(-2, 24), st.integers(0, 12)), min_size=1)


def gains_by_lying(truth, lies, in_batch, rule):
    def profit(asks):
        request, payment = paid(asks, in_batch, rule).get("a", (None, 0))
        return payment - truth[request, "a"][0] if request else 0

    own = [cell for cell in truth if cell[1] == "a"]
    assert profit(truth) >= 0
    return profit(
        truth | {cell: (lie, truth[cell][1]) for cell, lie in zip(own, lies, strict=False)}
    ) - profit(truth)


LIES = st.lists(st.integers(-20, 120).map(lambda quarters: quarters / 4), min_size=3, max_size=3)


@SEEDED
@given(markets("x"), LIES)
def test_no_other_price_earns_more_in_one_auction(truth, lies):
    assert gains_by_lying(truth, lies, False, "second_price") < 1e-3


@SEEDED
@given(markets("xyz"), LIES)
@example({("x", "a"): (1, 9), ("y", "a"): (5, 0)}, [1, 30, 0])  # It alone bids for both, and can steer.
def test_no_other_prices_earn_more_in_one_batch(truth, lies):
    assert gains_by_lying(truth, lies, True, "second_price") < 1e-3


@pytest.mark.parametrize("in_batch", [False, True])
def test_under_first_price_a_lie_pays(in_batch):
    assert gains_by_lying({("x", "a"): (3, 1), ("x", "b"): (6, 2)}, [6], in_batch, "first_price") == 3


@SEEDED
@given(markets("xyz"))
def test_a_batch_pays_what_brute_force_says(asks):
    requests = sorted({request for request, _ in asks})
    unserved = {r: RESERVE + min(time for (s, _), (_, time) in asks.items() if s == r) for r in requests}

    def total(taxis):
        pairs = zip(requests, taxis, strict=True)
        return sum(sum(asks.get((r, taxi), [1e9])) if taxi else unserved[r] for r, taxi in pairs)

    def least(fleet):
        choices = product([None, *fleet], repeat=len(requests))
        return min(total(each) for each in choices if all(each.count(taxi) < 2 for taxi in fleet))

    outcome = paid(asks, in_batch=True)
    taxi_of = {request: taxi for taxi, (request, _) in outcome.items()}
    assert total([*map(taxi_of.get, requests)]) == least("abcd")
    for taxi, (request, payment) in outcome.items():
        clarke = least("abcd".replace(taxi, "")) - least("abcd")
        assert payment == pytest.approx(asks[request, taxi][0] + clarke, abs=1e-3) and payment <= RESERVE


@pytest.mark.parametrize("in_batch", [False, True])
def test_the_reserve_and_an_override_by_hand(in_batch):
    asks = {("x", "a"): (1, 2), ("x", "b"): (3, 3), ("x", "c"): (2, 8)}
    assert paid(asks, in_batch) == {"a": ("x", 4)}
    assert paid(asks, in_batch, overridden="a") == {"b": ("x", 7)}
    assert paid({("x", "a"): (1, 7)}, in_batch) == {"a": ("x", RESERVE)}
    assert paid({("x", "a"): (RESERVE, 7)}, in_batch) == {"a": ("x", RESERVE)}
    assert paid({("x", "a"): (RESERVE + 0.01, 7)}, in_batch) == {}
