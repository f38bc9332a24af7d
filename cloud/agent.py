"""The cloud: keeps the reports, filters, and runs an auction for each request."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeVar

import mesa

from agents.auction.auction import Auction
from agents.auction.setup import Setup
from agents.auction.states import Collecting, Filtering
from agents.computing import steps
from agents.computing.computer import Work, nothing
from agents.computing.timeouts import Timeouts
from agents.planning.bids.meeting import time_saved_us
from broker.node import EarlyHearer, Node
from broker.protocol import port
from broker.protocol.messages import (
    Bid,
    BundleBids,
    BundleCall,
    Cancel,
    Decline,
    Dispatch,
    Message,
    Pickup,
    Poll,
    Rejected,
    Request,
    Review,
    Status,
    ToPassenger,
)
from broker.protocol.values import id_at, passenger_address, taxi_address
from cloud.batches import Batches
from cloud.bundles.calls import BundleCalls, OnBundles
from cloud.bundles.matcher import Bundles
from cloud.fleet.candidates import CandidateList, CandidateQuery, find_candidates
from cloud.fleet.filters import Filters
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker
from cloud.open_requests import OpenRequests
from cloud.server import Server
from cloud.service import CloudService
from cloud.unmatched import OneAtATime, UnmatchedPassengerQueue
from cloud.warm_up import warm_up
from scenarios.features import fitted

S = TypeVar("S", bound=CloudService)


class CloudAgent(Server, ABC):
    """The cloud of the paper. Messages and timers wake it, and an architecture says how it gets its bids."""

    taxis_bid: ClassVar[bool] = True
    """False if it works out their bids itself, so that they need not be told what bears on them."""
    others: Sequence[str] = ()
    """The other clouds that share the city with it."""

    def __init__(self, model: mesa.Model, node: Node, setup: Setup, address: str) -> None:
        super().__init__(model, node, setup, address)
        if type(self).on_message is CloudAgent.on_message:
            cost = self.computer.message_steps, self.computer.time_us(self.computer.message_steps)
            node.early_hearers[address] = EarlyHearer(self._is_silent_on, self.on_message, *cost)
            node.hear_early(Status, Bid, Decline)
        warm_up(setup)

    # What an architecture overrides.

    @abstractmethod
    def gather_bids(self, filtering: Filtering, taxis: list[str]) -> Work:
        """Steps 3 to 5 for the taxis that passed the filters."""

    def review(self, taxi: str, review: Review) -> None:
        """Find out how a booking stands. The answer comes as a message from the taxi."""
        self.terminal.send(review, taxi_address(taxi))

    def gather_bundles(self, calls: Mapping[str, BundleCall], then: OnBundles) -> None:
        """Have each of these taxis' bundles priced. Unless an architecture does it, the taxis do."""
        self._bundle_calls.send(calls, then)

    def open_requests(self) -> OpenRequests:
        """An empty book of requests, as at the start and after a crash."""
        return OpenRequests(self, self.registry)

    @property
    def is_leader(self) -> bool:
        """Whether it is the one among the clouds that works out what holds for the whole city."""
        return True

    def stamp(self, issued_us: int) -> int:
        """The time by which something that it issues is known. No two clouds give the same."""
        return issued_us

    # Starting, and hearing.

    def _forget_everything(self) -> None:
        super()._forget_everything()
        self.registry = FleetRegistry(self.setup.taxis, self.limits.router)
        self.filters = self.filters_over(self.registry)
        self.timeouts = Timeouts(self.rules.adaptive_timeouts)
        self._bundle_calls = BundleCalls(self.terminal, self.rules, self.timeouts)
        self.requests = self.open_requests()
        self.unmatched = UnmatchedPassengerQueue()

    def on_start(self) -> None:
        terminal, policy = self.terminal, self.setup.policy
        self.matcher: OneAtATime | Batches = OneAtATime(terminal)
        if policy.dispatch.matcher == "bundles":
            self.matcher = Bundles(self, policy.dispatch)
        elif self.rules.in_batches:
            self.matcher = Batches(terminal, self.computer, policy.dispatch, policy.plugins.get("matcher"))
        terminal.every(self.rules.rematch_interval_us, lambda: self.matcher.rematch(self.unmatched))
        self.services: list[CloudService] = fitted("cloud", "service", self)
        self._hearers = {kind: service for service in self.services for kind in service.hears}

    def service(self, kind: type[S]) -> S | None:
        return next((each for each in self.services if isinstance(each, kind)), None)

    def on_signal(self, signal: port.Signal) -> None:
        """Start, or forget all in a crash. Reports then bring back the rides, and passengers ask again."""
        if isinstance(signal, port.Crash):
            self.terminal.clear_timers()
            self._forget_everything()
        if isinstance(signal, port.Start | port.Crash):
            self.on_start()
        else:
            self.on_restart()

    def on_restart(self) -> None:
        self.terminal.send(Poll(), *map(taxi_address, self.setup.taxis))

    def on_message(self, sender: str, message: Message) -> None:
        requests = self.requests
        if type(message) is Status:
            requests.on_state(id_at(sender), message.state)
        elif type(message) is Bid or type(message) is Decline:
            if auction := requests.auctions.get(message.request):
                auction.state.on_message(sender, message)
        elif type(message) is Request:
            requests.on_request(message)
        elif type(message) is Cancel:
            requests.close(message.request)
            self.tell(Rejected(message.request, "cancelled"))
        elif type(message) is BundleBids:
            self._bundle_calls.on_answer(id_at(sender), message)
        elif service := self._hearers.get(type(message)):
            service.on_message(sender, message)
        else:
            # The state goes first: a refusal's next round must plan from it.
            if state := getattr(message, "state", None):
                requests.on_state(id_at(sender), state)
            if auction := requests.auctions.get(getattr(message, "request", "")):
                if type(message) is Pickup and not message.found and auction.state.taxi == id_at(sender):
                    requests.drop(auction, carrier=id_at(sender))
                else:
                    auction.on_message(sender, message)

    def _is_silent_on(self, sender: str, message: Status | Bid | Decline) -> bool:
        """Whether it sets nothing off: a report of the same bookings, or any answer but a call's last."""
        if not self.computer.idle_cores:
            return False
        if isinstance(message, Status):
            return self.requests.is_mere_sighting(id_at(sender), message.state)
        auction = self.requests.auctions.get(message.request)
        return not auction or (type(auction.state) is Collecting and auction.state.awaits_several)

    # As the auctioneer of each request.

    def admit(self, auction: Auction) -> None:
        for service in self.services:
            service.on_admitted(auction)
        self.matcher.admit(auction)

    def solicit(self, filtering: Filtering) -> None:
        self.filter_and_gather(filtering)

    def filter_and_gather(self, filtering: Filtering, elsewhere: Sequence[CandidateList] = ()) -> None:
        """Run steps 1 to 5 as one job. `elsewhere` is what other clouds have found among their taxis."""

        def job() -> Work:
            if not filtering.is_current:
                return 0, nothing
            filter_work, taxis = self._preprocess(filtering, elsewhere)
            work, finish = self.gather_bids(filtering, taxis)
            return steps.ROUND + filter_work + work, lambda: filtering.is_current and finish()

        self.computer.submit(job)

    def _preprocess(self, filtering: Filtering, elsewhere: Sequence[CandidateList]) -> tuple[int, list[str]]:
        """Steps 1 and 2: the work done, and T_C."""
        fleet = self.registry.taxis
        if self.setup.settings.cloud.audience == "all":
            others = [taxi for taxi in fleet if taxi != filtering.auction.holder]
            filtering.note(len(fleet), len(others), len(others))
            return 0, others
        work, found = self.find(search := self.search_for(filtering))
        if elsewhere:
            work += steps.merging(sum(len(each.taxis) for each in elsewhere))
            found = CandidateList.merged([found, *elsewhere], search)
        return work, found.to_call(filtering, self.setup)

    def search_for(self, filtering: Filtering) -> CandidateQuery:
        auction, is_widened = filtering.auction, filtering.round.cause == "widened"
        latest_us = self.planner.latest_pickup_us(auction.call_for_bids(), self.terminal.now_us)
        latest_us += time_saved_us(auction.rider)
        count = 0 if is_widened else self.setup.policy.dispatch.shortlist or 0
        return CandidateQuery(auction.rider, latest_us, count, auction.holder)

    def find(self, search: CandidateQuery) -> tuple[int, CandidateList]:
        """The filters' work, and which of this cloud's taxis pass them."""
        return find_candidates(
            search, self.registry, self.filters, self.roads, self.rules, self.terminal.now_us
        )

    def filters_over(self, registry: FleetRegistry) -> Filters | FleetTracker:
        """Steps 1 and 2, on this picture of the fleet."""
        if self.rules.reports_on_change:
            return FleetTracker(registry, self.limits.router, self.rules)
        return Filters(registry, self.limits.router, self.rules, self.setup.top_speed_cm_s)

    def tell(self, message: ToPassenger) -> None:
        self.terminal.send(message, passenger_address(message.request))

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self.terminal.send(dispatch, taxi_address(taxi))

    def call_off(self, taxi: str, cancel: Cancel) -> None:
        self.requests.recheck(taxi)
        self.terminal.send(cancel, taxi_address(taxi))

    def notify(self, taxi: str, message: Message) -> None:
        self.terminal.send(message, taxi_address(taxi))

    def on_unmatched(self, auction: Auction) -> None:
        self.unmatched.add(auction)
        for service in self.services:
            service.on_unmatched(auction)
        if not auction.wish:
            # The ride was adopted from a taxi. A rematch can start its limits anew only from the wish.
            self.terminal.send(Poll(), passenger_address(auction.request))

    def on_passenger_silent(self, auction: Auction) -> None:
        """Drop the request. If the passenger is still there, they will ask again."""
        self.requests.drop(auction)
