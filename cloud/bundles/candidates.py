"""Which taxi is asked about which riders: the request-vehicle graph of Alonso-Mora et al. (2017)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from msgspec.structs import replace

from agents.auction.auction import Assigned, Auctioneer
from agents.auction.book import AuctionBook
from agents.auction.states import Matching
from agents.computing import steps
from agents.computing.computer import Computer
from agents.planning.planner import Planner
from agents.routing.roads import Roads
from broker.protocol.messages import BundleCall
from broker.protocol.values import RideLimits, TaxiState
from cloud.bundles.calls import OnBundles
from cloud.fleet.filters import FilterResult, Filters
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker
from cloud.open_requests import OpenRequests
from scenarios.settings.dispatch import DispatchSettings
from scenarios.units import to_us


class Cloud(Auctioneer, Protocol):
    """What this matcher uses of the cloud that runs it."""

    computer: Computer
    registry: FleetRegistry
    filters: Filters | FleetTracker
    requests: OpenRequests

    @property
    def planner(self) -> Planner: ...
    @property
    def roads(self) -> Roads: ...
    def filters_over(self, registry: FleetRegistry) -> Filters | FleetTracker: ...
    def gather_bundles(self, calls: Mapping[str, BundleCall], then: OnBundles) -> None: ...


class Movable(NamedTuple):
    """A booking that a batch may move, and how the taxis that might take it over were chosen."""

    assigned: Assigned
    choice: FilterResult


@dataclass
class Batch:
    """Who takes part in one choice among bundles."""

    fleet: int
    entrants: dict[str, Matching]
    movable: dict[str, Movable] = field(default_factory=dict)
    """Both by request."""
    calls: dict[str, BundleCall] = field(default_factory=dict)
    """By taxi."""
    work: int = 0


class Candidates:
    """A new rider goes to the taxis that bid, and to those that could serve if they gave somebody up."""

    def __init__(self, cloud: Cloud, parts: DispatchSettings) -> None:
        self._cloud, self._parts = cloud, parts
        self._unbooked = FleetRegistry(cloud.registry.taxis, cloud.limits.router)
        """The fleet as it would be with only the riders who are aboard."""
        self._unbooked_filters = cloud.filters_over(self._unbooked)
        self._next_look_us: dict[str, int] = {}
        self._batches = 0

    def batch_of(self, entrants: Sequence[Matching], with_moves: bool) -> Batch:
        batch = Batch(self._cloud.registry.count, {entrant.auction.request: entrant for entrant in entrants})
        bidders = {
            request: [bid.taxi for bid in each.open_bids()] for request, each in batch.entrants.items()
        }
        near = self._add_movable(batch, bidders) if with_moves else {}

        riders, held = defaultdict[str, list[RideLimits]](list), defaultdict[str, list[RideLimits]](list)
        own = defaultdict[str, list[str]](list)
        for request, (assigned, choice) in batch.movable.items():
            own[assigned.taxi].append(request)
            for taxi in self._called(assigned.auction, choice):
                held[taxi].append(assigned.auction.rider)
        for request, entrant in batch.entrants.items():
            for taxi in {*bidders[request], *(own.keys() & near.get(request, ()))}:
                riders[taxi].append(entrant.auction.rider)

        self._batches += 1
        bounds = self._parts.bundle_size, self._parts.bundle_searches
        # A taxi with one new rider and nothing else has said all in its bid.
        for taxi in sorted({*held, *own, *(taxi for taxi, new in riders.items() if len(new) > 1)}):
            asked = tuple(riders[taxi]), tuple(held[taxi]), tuple(own[taxi])
            batch.calls[taxi] = BundleCall(self._batches, *asked, *bounds)
        return batch

    def _add_movable(self, batch: Batch, bidders: dict[str, list[str]]) -> dict[str, list[str]]:
        """Add the bookings whose turn it is, and those that may stand in the way of a request with no bid.

        Returns, for each new rider, the nearest taxis that could serve if nobody else waited for them.
        """
        cloud, now_us = self._cloud, self._cloud.terminal.now_us
        batch.work += steps.finding_movable_riders(len(cloud.requests.auctions), self._take_in_reports())
        near = {
            request: self._called(each.auction, self._choose(self._unbooked_filters, each.auction, batch))
            for request, each in batch.entrants.items()
        }
        needed = {taxi for request, taxis in near.items() if not bidders[request] for taxi in taxis}
        looks_us = self._next_look_us = {
            r: at_us for r, at_us in self._next_look_us.items() if at_us > now_us
        }
        for request, auction in cloud.requests.auctions.items():
            state = auction.state
            if isinstance(state, Assigned) and not state.challenge:
                if request in looks_us and state.taxi not in needed:
                    continue
                looks_us[request] = now_us + to_us(self._parts.move_interval_s)
                if self._called(auction, choice := self._choose(cloud.filters, auction, batch)):
                    batch.movable[request] = Movable(state, choice)
        return near

    def _choose(self, filters: Filters | FleetTracker, auction: AuctionBook, batch: Batch) -> FilterResult:
        cloud, now_us, holder = self._cloud, self._cloud.terminal.now_us, auction.state.taxi
        latest_us = cloud.planner.latest_pickup_us(auction.call_for_bids(), now_us)
        left_out = cloud.registry.number_of(holder) if holder else -1
        choice = filters.choose(
            auction.rider, latest_us, left_out, self._parts.move_taxis, cloud.roads, now_us
        )
        batch.work += choice.work + choice.following + steps.ROUND // 2
        return choice

    def _called(self, auction: AuctionBook, choice: FilterResult) -> list[str]:
        taxis = map(self._unbooked.taxis.__getitem__, choice.called.tolist())
        return [taxi for taxi in taxis if taxi not in auction.overridden]

    def _take_in_reports(self) -> int:
        """Returns how many were new."""
        unbooked, states, count = self._unbooked, self._cloud.registry.states, 0
        for taxi, state, known, is_present in zip(
            unbooked.taxis, states, unbooked.states, unbooked.present.tolist(), strict=True
        ):
            if bool(state) != is_present:
                unbooked.add(taxi) if state else unbooked.drop(taxi)
            if state and (not known or known.sequence != state.sequence):
                unbooked.update(taxi, _with_only_those_aboard(state))
                count += 1
        return count


def _with_only_those_aboard(state: TaxiState) -> TaxiState:
    aboard = {each.rider.request: each for each in state.bookings if each.boarded_at_cm is not None}
    stops = tuple(stop for stop in state.stops if stop.request in aboard)
    return replace(state, bookings=tuple(aboard.values()), stops=stops)
