"""Meeting points: how a bid picks among them, and what they make of a rider's limits."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from agents.planning.bids.bidding import BIDS
from agents.planning.bids.searches import Searchers, Searches
from agents.planning.search import STOP_RULE, Longs, Records
from agents.policy.operator import Rules
from agents.routing.timed_kernels import Floats
from broker.protocol.values import MeetingPoint, RideLimits, TripRequest, Walks
from scenarios.units import CM_PER_M

Meeting = tuple[int, int]
"""The index of a pickup among a rider's `walks`, and that of a drop-off."""


def met_at(rider: RideLimits, pickup: MeetingPoint, dropoff: MeetingPoint, there_us: int) -> RideLimits:
    """An ordinary rider, who is not there before they have walked, and must have time to walk home."""
    dropoff_by_us = max(rider.dropoff_by_us - dropoff.walk_us, 0)
    ends = {"origin": pickup.place, "destination": dropoff.place}
    return replace(rider, **ends, earliest_us=there_us, dropoff_by_us=dropoff_by_us, walks=None)


def as_bid_for(rider: RideLimits, meeting: Meeting | None, sets_off_us: int) -> RideLimits:
    if not rider.walks:
        return rider
    pickup, dropoff = rider.walks.points(meeting)
    return met_at(rider, pickup, dropoff, max(sets_off_us, rider.earliest_us) + pickup.walk_us)


def as_settled(rider: RideLimits, wish: TripRequest) -> RideLimits:
    """The limits with the meeting points that the passenger has accepted, if they have."""
    if rider.walks and wish.walks and wish.walks.there_us is not None:
        return met_at(rider, wish.walks.pickups[0], wish.walks.dropoffs[0], wish.walks.there_us)
    return rider


def settle(wish: TripRequest, pickup: MeetingPoint, dropoff: MeetingPoint, there_us: int) -> TripRequest:
    return replace(wish, walks=Walks((pickup,), (dropoff,), there_us))


def time_saved_us(rider: RideLimits) -> int:
    """What the cloud's filters, which go by the nearest pickup, allow for another being reached sooner."""
    return 2 * max(each.walk_us for each in rider.walks.pickups) if rider.walks else 0


class MeetingPointSearch:
    """Picks meeting points: each pickup with the nearest drop-off, then each drop-off with the best pickup.

    That is far fewer searches than all pairs, and misses only a pair of which neither end works alone.
    """

    def __init__(
        self, rider: RideLimits, now_us: int, rules: Rules, rules_of: Callable[[RideLimits], Records]
    ) -> None:
        assert rider.walks
        self._rules, sets_off_us = rules, now_us + rules.answer_us
        pickups, dropoffs = rider.walks.pickups, rider.walks.dropoffs
        self._counts = len(pickups), len(dropoffs)
        self._on, self._off = np.empty(len(pickups), STOP_RULE), np.empty(len(dropoffs), STOP_RULE)
        for number in range(max(self._counts)):
            on, off = min(number, len(pickups) - 1), min(number, len(dropoffs) - 1)
            self._on[on], self._off[off] = rules_of(as_bid_for(rider, (on, off), sets_off_us))
        self._on_us, self._off_us = (np.array([each.walk_us for each in end]) for end in (pickups, dropoffs))

    def best(
        self,
        search: Callable[..., Searches],
        taxis: Searchers,
        starts: Records,
        rules: Records,
        places: Longs,
    ) -> Searches:
        """Each taxi's search with its cheapest meeting. A second on foot adds a second to the cost."""
        each, best, work = (
            np.arange(len(taxis)),
            np.zeros((len(taxis), 2), np.int64),
            np.zeros(len(taxis), int),
        )
        nearest_cm = 0
        for end in (0, 1) if self._counts[1] > 1 else (0,):
            rows, meetings = each.repeat(count := self._counts[end]), self._tries(best, end)
            old, own_rules, own_places = starts["open_stops"][rows], rules[rows], places[rows]
            self._put_into(own_rules, own_places, old, meetings)
            found = search([taxis[row] for row in rows.tolist()], starts[rows], own_rules, own_places)
            costs, walk_costs = found.prices["cost"], self._walks_s(meetings) * self._rules.cost_per_s
            if self._rules.bid_cost == "detour":  # Which is blind to a shorter direct ride.
                direct_cm = found.legs[np.arange(len(rows)), -1, 0, old + 1, old + 2]
                nearest_cm = nearest_cm if end else direct_cm[0]
                walk_costs += (direct_cm - nearest_cm) / CM_PER_M
                costs = found.prices["detour_cm"] / CM_PER_M
            costs = costs + walk_costs + (0 if found.added_costs is None else found.added_costs)
            costs[found.outcomes["outcome"] != BIDS] = np.inf
            chosen = each * count + costs.reshape(-1, count).argmin(axis=1)
            best, work = meetings[chosen], work + found.outcomes["work"].reshape(-1, count).sum(axis=1)
        searches = found.only(chosen)
        searches.outcomes["work"], searches.meetings, searches.walk_costs = work, best, walk_costs[chosen]
        return searches

    def _put_into(self, rules: Records, places: Longs, open_stops: Longs, meetings: Longs) -> None:
        """Make the new ride of each row that of its meeting."""
        rows = np.arange(len(rules))
        for end, table in enumerate((self._on, self._off)):
            ride = table[meetings[:, end]]
            ride["pickup"] = (open_stops + 1) * end
            rules[rows, open_stops + end] = ride
            places[rows, open_stops + end + 1] = np.stack([ride["edge"], ride["pos_cm"]], axis=1)

    def _walks_s(self, meetings: Longs) -> Floats:
        return np.asarray((self._on_us[meetings[:, 0]] + self._off_us[meetings[:, 1]]) / 1e6)

    def _tries(self, best: Longs, end: int) -> Longs:
        """For each taxi in turn, its best meeting so far with each choice for this end."""
        meetings = np.repeat(best, self._counts[end], axis=0)
        meetings[:, end] = np.tile(np.arange(self._counts[end]), len(best))
        return meetings
