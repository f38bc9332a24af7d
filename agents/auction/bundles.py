"""Pricing the groups of riders that a taxi could serve together, after Alonso-Mora et al. (2017).

A bundle is priced as a chain of the planner's ordinary bids. The taxi imagines that it has given some riders
up, bids for one more, imagines that it has won, and bids for the next. So every cost, limit and plug-in
holds for a bundle just as it does for a bid.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from agents.auction.taxi_queue import price
from agents.computing import steps
from agents.planning.bids.bidder import Answer
from agents.planning.bids.meeting import as_bid_for
from agents.planning.bids.terms import BidTerm
from agents.planning.costs import whole_metres
from agents.planning.planner import Planner
from agents.planning.tables import stops_of
from agents.routing.roads import Roads
from broker.protocol.messages import Bid, Bundle, BundleBids, BundleCall, BundleRide, Call, Review
from broker.protocol.values import Booking, RideLimits, TaxiState


class Priced(NamedTuple):
    """One taxi's bundles, the steps that they took, and how many searches could not try every order."""

    message: BundleBids
    work: int
    inserted: int


def price_bundles(
    planner: Planner,
    asked: Sequence[tuple[str, TaxiState, BundleCall]],
    roads: Roads,
    now_us: int,
    learnt: Sequence[BidTerm] = (),
) -> dict[str, Priced]:
    """Each taxi's bundles, from its own state and call. The searches for one rider run together."""
    growing = taxis = [_Pricing(planner, (roads, now_us, learnt), *each) for each in asked]
    while growing := [taxi for taxi in growing if taxi.begin_next_size()]:
        tries: defaultdict[RideLimits, dict[str, tuple[_Pricing, _Group, int]]] = defaultdict(dict)
        for taxi in growing:
            for slot, (group, number) in enumerate(taxi.tries()):
                # Answers come in any order, so each imagined state goes by a name of its own.
                tries[taxi.riders[number]][f"{slot} {taxi.taxi}"] = taxi, group, number
        for rider, by_name in tries.items():
            states = [(name, group.state) for name, (_, group, _) in by_name.items()]
            for answer in planner.answers(states, Call(rider.request, 0, rider), roads, now_us, learnt):
                taxi, group, number = by_name[answer.message.taxi]
                taxi.take(group, number, answer)
    return {taxi.taxi: taxi.answer() for taxi in taxis}


@dataclass(frozen=True, slots=True)
class _Group:
    """A legal change to a plan. Riders are numbered as in `_Pricing`, and listed in that order."""

    gives_up: tuple[int, ...]
    takes: tuple[int, ...]
    bids: tuple[Bid, ...]
    state: TaxiState
    cost: float


class _Pricing:
    """One taxi's groups, grown by one rider at a time until the call's size or searches are used up."""

    def __init__(
        self,
        planner: Planner,
        outlook: tuple[Roads, int, Sequence[BidTerm]],
        taxi: str,
        state: TaxiState,
        call: BundleCall,
    ) -> None:
        self.taxi, self._call = taxi, call
        self._planner, (self._roads, self._now_us, self._learnt) = planner, outlook
        booked = {booking.rider.request: booking.rider for booking in state.bookings}
        self.riders = [rider for rider in (*call.riders, *call.held) if rider.request not in booked]
        self._own = [booked[request] for request in call.movable if request in booked]
        self._groups: dict[tuple[tuple[int, ...], tuple[int, ...]], _Group] = {}
        if state.in_service:
            self._add(_Group((), (), (), state, 0.0))
        self._smaller: list[_Group] = []
        self._pickups_us: dict[str, int] = {}
        self._size = self._inserted = 0
        self._searches_left, self._work = call.searches, steps.DECLINE

    def begin_next_size(self) -> bool:
        """Go on to groups of one rider more, the cheapest first. False if none is left to try."""
        last = (group for group in self._groups.values() if len(group.gives_up + group.takes) == self._size)
        self._smaller = sorted(last, key=attrgetter("cost", "gives_up", "takes"))
        self._size += 1
        return bool(self._smaller and self._searches_left) and self._size <= self._call.size

    def tries(self) -> list[tuple[_Group, int]]:
        """Prices the groups of this size that only give up. Returns those that are to take a rider more."""
        for group in self._smaller:
            if not group.takes:
                for number in range(max(group.gives_up, default=-1) + 1, len(self._own)):
                    self._give_up(group, number)
        tries = list(islice(self._worth_trying(), self._searches_left))
        self._searches_left -= len(tries)
        return tries

    def take(self, group: _Group, number: int, answer: Answer) -> None:
        self._work += answer.work
        self._inserted += answer.inserted
        if type(bid := answer.message) is Bid:
            rider = as_bid_for(self.riders[number], bid.meeting, self._now_us + self._planner.answer_us)
            bookings = (*group.state.bookings, Booking(rider, 0, bid.pickup_us))
            state = replace(group.state, bookings=bookings, stops=bid.order)
            takes, bids = (*group.takes, number), (*group.bids, bid)
            self._add(_Group(group.gives_up, takes, bids, state, group.cost + price(bid)))

    def answer(self) -> Priced:
        bundles = tuple(self._bundle(self._groups[key]) for key in sorted(self._groups)[1:])
        return Priced(BundleBids(self._call.batch, bundles, self._pickups_us), self._work, self._inserted)

    def _add(self, group: _Group) -> None:
        self._groups[group.gives_up, group.takes] = group

    def _give_up(self, group: _Group, number: int) -> None:
        if not self._searches_left:
            return
        state, request = group.state, self._own[number].request
        self._searches_left -= 1
        self._work += steps.reviewing(len(state.stops))
        if standing := self._planner.standing(
            state, Review(request, 0), self._roads, self._now_us, self._learnt
        ):
            self._pickups_us.setdefault(request, standing.pickup_us)
            bookings = tuple(each for each in state.bookings if each.rider.request != request)
            stops = tuple(stop for stop in state.stops if stop.request != request)
            state = replace(state, bookings=bookings, stops=stops)
            self._add(_Group((*group.gives_up, number), (), (), state, group.cost - standing.cost))

    def _worth_trying(self) -> Iterator[tuple[_Group, int]]:
        """The larger groups that may be legal, as they are so with any one new rider left out."""
        for group in self._smaller:
            for number in range(max(group.takes, default=-1) + 1, len(self.riders)):
                fewer = combinations((*group.takes, number), len(group.takes))
                if all((group.gives_up, takes) in self._groups for takes in fewer) and all(
                    self._can_wait_for(self.riders[number], self._own[own]) for own in group.gives_up
                ):
                    yield group, number

    def _can_wait_for(self, taken: RideLimits, given_up: RideLimits) -> bool:
        """Whether this swap is allowed. A taxi gives up before it takes, so swaps must form no circle."""
        is_due_later = (taken.pickup_by_us, taken.request) > (given_up.pickup_by_us, given_up.request)
        return is_due_later or taken in self._call.riders

    def _bundle(self, group: _Group) -> Bundle:
        gives_up = tuple(self._own[number].request for number in group.gives_up)
        if not group.bids:
            return Bundle((), gives_up, group.cost, 0, ())
        last = group.bids[-1]
        ride = BundleRide(
            last.request, last.approach_m, last.pickup_us, last.dropoff_us, last.own_detour_m, last.meeting
        )
        return Bundle((*self._earlier_rides(group), ride), gives_up, group.cost, last.detour_m, last.order)

    def _earlier_rides(self, group: _Group) -> Iterator[BundleRide]:
        """The rides of those who joined the group before its last rider, timed by the final plan."""
        if len(group.bids) == 1:
            return
        stops, times = group.state.stops, self._planner.timetable(group.state, self._roads, self._now_us)
        self._work += steps.timing(len(stops))
        for number, bid in zip(group.takes, group.bids[:-1], strict=False):
            rider, own_detour_m = self.riders[number], None
            on, off = map(stops.index, stops_of(rider))
            if bid.own_detour_m is not None:
                direct_cm = self._roads.distance_cm(rider.origin, rider.destination)
                own_detour_m = whole_metres(times.reached_cm[off] - times.reached_cm[on] - direct_cm)
            yield BundleRide(
                rider.request,
                bid.approach_m,
                times.arrival_us[on],
                times.arrival_us[off],
                own_detour_m,
                bid.meeting,
            )
