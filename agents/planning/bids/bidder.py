"""From taxis' states and a call to their answers: steps 1 to 5, for any number of taxis in one pass."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import repeat

import numpy as np

from agents.computing import steps
from agents.planning.bids import bidding
from agents.planning.bids.bidding import BIDS, REASONS, RULED_OUT, SEARCHED, CallTerms
from agents.planning.bids.meeting import MeetingPointSearch
from agents.planning.bids.searches import Searchers, Searches
from agents.planning.bids.terms import BidTerm
from agents.planning.costs import weights_of, whole_metres
from agents.planning.margins import Margins, deadline_in_hand
from agents.planning.plugin_steps import PluginSteps
from agents.planning.problem import Problem
from agents.planning.search import ORDER, UNLIMITED, Longs, Records
from agents.planning.tables import Tables, stops_of
from agents.policy.operator import Rules
from agents.routing.roads import Roads
from broker.protocol.messages import Bid, Call, Decline
from broker.protocol.values import Booking, RideLimits, TaxiState, Value


class Answer(Value, frozen=True):
    """One taxi's answer to a call, and the steps that it took."""

    message: Bid | Decline
    work: int
    inserted: bool = False
    """There were too many stops to try every order."""


class Bidder:
    """Runs the compiled steps of bidding.py in turn, and puts what they find into messages."""

    def __init__(self, rules: Rules, tables: Tables, plugins: PluginSteps) -> None:
        self._rules, self._tables, self._plugins = rules, tables, plugins
        self._weights, self._margins = weights_of(rules), Margins.of(rules)
        self._exact_stops = UNLIMITED if plugins.schedule else rules.exact_stops

    def latest_pickup_us(self, call: Call, now_us: int) -> int:
        """That a bid may name."""
        if call.beat_us is not None:
            return call.beat_us
        rider, (share, least_us, _, _) = call.rider, self._margins
        return deadline_in_hand(share, least_us, rider.pickup_by_us, now_us, rider.earliest_us)

    def answers(
        self,
        states: Sequence[tuple[str, TaxiState]],
        call: Call,
        roads: Roads,
        now_us: int,
        terms: Sequence[BidTerm],
        later_us: Mapping[str, int],
    ) -> list[Answer]:
        """Each taxi applies the two filters to itself, and then bids its cheapest legal schedule."""
        rider, sharing, seats = call.rider, self._rules.sharing, self._rules.seats_needed_now(call.rider)
        (starts, open_rules), ride = self._tables.of(states, now_us, later_us), self._ride_rules(rider)
        places = bidding.places_of(starts)
        approach_cm, approach_us = roads.approaches(places, rider.origin)
        for other in rider.walks.pickups[1:] if rider.walks else ():
            approach_us = np.minimum(approach_us, roads.approaches(places, other.place)[1])
        verdicts = bidding.filter_each(
            starts, approach_us, ride, _beat_us(call), self._margins, seats, sharing
        )

        answers, taxis, request, round_ = [], [], call.request, call.round
        for (taxi, state), verdict, to_rider_cm in zip(
            states, verdicts.tolist(), approach_cm.tolist(), strict=True
        ):
            if verdict == BIDS:
                taxis.append((taxi, state, to_rider_cm))
            else:
                answers.append(Answer(Decline(request, round_, taxi, REASONS[verdict]), steps.DECLINE))
        if not taxis:
            return answers

        starts, rules, places = bidding.add_ride(starts, open_rules, ride, verdicts)
        search = partial(self._search_and_price, call, roads, now_us, terms)
        if rider.walks:
            searches = MeetingPointSearch(rider, now_us, self._rules, self._ride_rules).best(
                search, taxis, starts, rules, places
            )
        else:
            searches = search(taxis, starts, rules, places)
        answers += self._messages(searches, call, roads.distance_cm(rider.origin, rider.destination), terms)
        return answers

    def _ride_rules(self, rider: RideLimits) -> Records:
        return self._tables.stop_rules([Booking(rider, 0, 0)], stops_of(rider))

    def _search_and_price(
        self,
        call: Call,
        roads: Roads,
        now_us: int,
        terms: Sequence[BidTerm],
        taxis: Searchers,
        starts: Records,
        rules: Records,
        places: Longs,
    ) -> Searches:
        schedules = np.zeros((len(taxis), 3, rules.shape[1]), np.int64)
        searches = Searches(
            taxis, starts, rules, roads.legs(places), np.zeros(len(taxis), SEARCHED), schedules
        )
        searches.prices = self._search(searches, call)
        for term in terms:
            term.apply(searches, call, now_us)
        return searches

    def _search(self, searches: Searches, call: Call) -> Records:
        """Steps 3 to 5: fills in the outcomes and the schedules, and returns their prices."""
        starts, rules, legs, weights = searches.starts, searches.rules, searches.legs, self._weights
        terms = CallTerms(self._rules.dwell_us, _beat_us(call), self._exact_stops)
        as_booked = rules.copy() if self._plugins.have_a_say else None
        held_costs = bidding.set_limits(starts, rules, legs, terms, self._margins, weights)
        if as_booked is None:
            bidding.search_each(starts, rules, legs, terms, weights, searches.outcomes, searches.schedules)
        else:
            own_costs = self._search_with_plugins(searches, as_booked, call)
        prices = bidding.price_each(starts, rules, legs, weights, searches.outcomes, searches.schedules)
        prices["cost"] = own_costs if self._plugins.price else prices["cost"] - held_costs
        return prices

    def _search_with_plugins(self, searches: Searches, as_booked: Records, call: Call) -> list[float]:
        """What `search_each` does, one taxi at a time. Returns the plug-in's price of each schedule."""
        costs = []
        for row, (_, state, _) in enumerate(searches.taxis):
            stops, bookings = state.stops + stops_of(call.rider), (*state.bookings, Booking(call.rider, 0, 0))
            start = searches.starts[row]
            departure, now_us = bidding.departure_of(start, self._rules.dwell_us), int(start["now_us"])
            booked, bid = (
                Problem(bookings, stops, rules[row, : len(stops)], searches.legs[row], departure, now_us)
                for rules in (as_booked, searches.rules)
            )
            searches.outcomes[row], cost = self._plugins.search(booked, bid, searches.schedules[row])
            costs.append(cost or 0.0)
        return costs

    def _messages(
        self, searches: Searches, call: Call, direct_cm: int, terms: Sequence[BidTerm]
    ) -> Iterator[Answer]:
        request, round_, new_stops = call.request, call.round, stops_of(call.rider)
        is_detour, is_detailed = self._rules.bid_cost == "detour", self._rules.detailed_offers
        names_cost = self._rules.walking or not is_detour or any(term.adds_cost for term in terms)
        amending = [term for term in terms if type(term).amend is not BidTerm.amend]
        found = searches.outcomes.tolist(), searches.prices.tolist(), searches.schedules[:, ORDER].tolist()
        extras = (
            repeat(None) if each is None else each.tolist()
            for each in (searches.added_costs, searches.meetings, searches.walk_costs)
        )
        rows = enumerate(zip(searches.taxis, *found, *extras, strict=False))
        for row, ((taxi, state, approach_cm), outcome, price, order, added, meeting, walk_cost) in rows:
            (verdict, work, culprit, _), stops = outcome, state.stops + new_stops
            if verdict == BIDS:
                detour_cm, pickup_us, dropoff_us, ride_cm, cost = price
                cost = (whole_metres(detour_cm) if is_detour else cost) + (added or 0.0) + (walk_cost or 0.0)
                bid = Bid(
                    request,
                    round_,
                    taxi,
                    whole_metres(detour_cm),
                    whole_metres(state.reading.start_in_cm + approach_cm),
                    pickup_us,
                    dropoff_us,
                    tuple([stops[number - 1] for number in order if number]),
                    (cost if self._plugins.price else round(cost, 3)) if names_cost else None,
                    whole_metres(ride_cm - direct_cm) if is_detailed else None,
                    added and round(added, 3),
                    meeting and tuple(meeting),
                )
                for term in amending:
                    bid = term.amend(bid, searches, row)
                message: Bid | Decline = bid
            elif verdict == RULED_OUT:
                message = Decline(request, round_, taxi, searches.reasons[row])
            else:
                message = Decline(request, round_, taxi, REASONS[verdict], stops[culprit - 1].request)
            yield Answer(message, steps.SEARCH + work, len(stops) > self._exact_stops)


def _beat_us(call: Call) -> int:
    return -1 if call.beat_us is None else call.beat_us
