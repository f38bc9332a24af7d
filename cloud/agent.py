"""The cloud: keeps the reports, filters, and runs an auction for each request."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import mesa
from msgspec.structs import replace

from agents.auction.auction import Auction
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.computer import Outcome, nothing
from agents.computing.timeouts import Timeouts
from agents.planning.bids.look_ahead import ValueTable
from agents.planning.bids.meeting import time_saved_us
from agents.routing.roads import Roads
from broker.node import Node
from broker.protocol import port
from broker.protocol.messages import (
    Bid,
    BundleBids,
    BundleCall,
    Cancel,
    Decline,
    Dispatch,
    Estimates,
    Message,
    Pickup,
    Poll,
    Rejected,
    Request,
    Review,
    Standing,
    Status,
    Timings,
    ToPassenger,
    Values,
)
from broker.protocol.values import Place, id_at, passenger_address, taxi_address
from cloud.batches import Batches
from cloud.bundles.calls import BundleCalls, OnBundles
from cloud.bundles.matcher import Bundles
from cloud.demand.chasing import Chasing
from cloud.demand.look_ahead import LookAhead
from cloud.demand.rebalancing import Rebalancing
from cloud.fleet.candidates import Found, Search, merged
from cloud.fleet.filters import Filters
from cloud.fleet.registry import FleetRegistry
from cloud.fleet.tracker import FleetTracker
from cloud.open_requests import OpenRequests
from cloud.reauction import Reauctions
from cloud.road_estimates import RoadEstimates
from cloud.server import Server
from cloud.unmatched import UnmatchedPassengerQueue
from cloud.warm_up import warm_up


class CloudAgent(Server, ABC):
    """Woken by messages, timers and signals, not by `step`. An architecture says how it gets its bids."""

    def __init__(self, model: mesa.Model, node: Node, setup: Setup, address: str) -> None:
        super().__init__(model, node, setup, address)
        self._next_rematch = self.terminal.timer(self._rematch_next)
        self._forget_everything()
        warm_up(setup)

    @abstractmethod
    def gather_bids(self, filtering: Filtering, taxis: list[str]) -> Outcome:
        """Steps 3 to 5 for the taxis that passed the filters."""

    @abstractmethod
    def review(self, taxi: str, review: Review) -> None:
        """Find out how a booking stands, and pass that to `on_standing`."""

    def gather_bundles(self, calls: Mapping[str, BundleCall], then: OnBundles) -> None:
        """Have each of these taxis' bundles priced. Unless an architecture does it, the taxis do."""
        self._bundle_calls.send(calls, then)

    def filters_over(self, registry: FleetRegistry) -> Filters | FleetTracker:
        """Steps 1 and 2, on this picture of the fleet."""
        router, rules = self.limits.router, self.limits.rules
        if rules.reports_on_change:
            return FleetTracker(registry, router, rules)
        return Filters(registry, router, rules, self.setup.top_speed_cm_s)

    def origins_to_cover(self, idle: int, recent: list[Place]) -> list[Place]:
        """Those among which `coverage` spreads so many idle taxis, the newest last."""
        return recent

    def open_requests(self) -> OpenRequests:
        """An empty book of requests, as at the start and after a crash."""
        return OpenRequests(self, self.registry)

    def _forget_everything(self) -> None:
        setup = self.setup
        self.registry = FleetRegistry(setup.taxis, self.limits.router)
        self.filters = self.filters_over(self.registry)
        self.timeouts = Timeouts(self.rules.adaptive_timeouts)
        self._bundle_calls = BundleCalls(self.terminal, self.limits.rules, self.timeouts)
        self.requests = self.open_requests()
        self.unmatched = UnmatchedPassengerQueue()
        self.computer = self._new_computer()
        self._roads = setup.atlas.lasting

    @property
    def roads(self) -> Roads:
        """As this cloud believes them to be."""
        return self._roads or self.setup.atlas.expected(self.terminal.now_us)

    @property
    def values(self) -> ValueTable | None:
        """What bids now look ahead by."""
        return self.look_ahead.table(self.terminal.now_us) if self.look_ahead else None

    def on_start(self) -> None:
        """Each optional part is there only if the policy has it."""
        setup, terminal, computer, rules = self.setup, self.terminal, self.computer, self.limits.rules
        parts, plugins = setup.policy.dispatch, setup.policy.plugins
        self._batches: Batches | None = None
        self._rebalancing: Rebalancing | Chasing | None = None
        self.estimates = self._reauctions = self.look_ahead = None
        terminal.every(rules.rematch_interval_us, self._rematch)
        if parts.matcher == "bundles":
            self._batches = Bundles(self, parts)
        elif parts.matcher != "sequential":
            self._batches = Batches(terminal, computer, parts, plugins.get("matcher"))
        if rules.times_turns and setup.taxis:
            self.estimates = RoadEstimates(setup.atlas, parts, plugins.get("travel_times"))
            self.estimates.issue_regularly(terminal, computer, self.on_estimates_made, lambda: self.is_leader)
        if parts.reauction:
            self._reauctions = Reauctions(terminal, self.requests.auctions, parts, self.review)
        if parts.look_ahead and setup.taxis:
            self.look_ahead = LookAhead(setup, self.planner.value_tables, terminal.now_us)
            self.look_ahead.issue_regularly(terminal, computer, self.on_values_made, lambda: self.is_leader)
        if setup.policy.idle == "rebalance" and parts.rebalancer == "unmet":
            self._rebalancing = Chasing(terminal, computer, self.registry, lambda: self.roads)
        elif setup.policy.idle == "rebalance":
            plugin = plugins.get("rebalancer")
            self._rebalancing = Rebalancing(
                terminal, computer, self.registry, self.limits, parts, plugin, self.origins_to_cover
            )

    def on_signal(self, signal: port.Signal) -> None:
        """After a crash the taxis' reports bring back the rides, and the passengers ask again."""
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
        elif type(message) is Standing:
            self.on_standing(id_at(sender), message)
        elif type(message) is BundleBids:
            self._bundle_calls.on_answer(id_at(sender), message)
        elif type(message) is Timings:
            if self.estimates:
                self.estimates.take(sender, message)
        else:
            # The state goes first: a refusal's next round must plan from it.
            if state := getattr(message, "state", None):
                requests.on_state(id_at(sender), state)
            if auction := requests.auctions.get(getattr(message, "request", "")):
                if type(message) is Pickup and not message.found and auction.state.taxi == id_at(sender):
                    requests.drop(auction, carrier=id_at(sender))
                else:
                    auction.on_message(sender, message)

    def on_standing(self, taxi: str, standing: Standing) -> None:
        if self._reauctions:
            self._reauctions.on_standing(taxi, standing)

    # As the auctioneer of each request.

    def admit(self, auction: Auction) -> None:
        if self._rebalancing:
            self._rebalancing.note_demand(auction.rider.origin)
        if self.look_ahead and not auction.rider.leg:
            auction.worth_s = self.look_ahead.appraise(auction.rider, self.terminal.now_us)
        if self._batches:
            self._batches.hold(auction)
        else:
            auction.begin_round("request")

    def solicit(self, filtering: Filtering) -> None:
        self.filter_and_gather(filtering)

    def filter_and_gather(self, filtering: Filtering, elsewhere: Sequence[Found] = ()) -> None:
        """`elsewhere` is what other clouds have found among their taxis."""

        def job() -> Outcome:
            if not filtering.is_current:
                return 0, nothing
            filter_work, taxis = self._preprocess(filtering, elsewhere)
            work, finish = self.gather_bids(filtering, taxis)
            return steps.ROUND + filter_work + work, lambda: filtering.is_current and finish()

        self.computer.submit(job)

    def _preprocess(self, filtering: Filtering, elsewhere: Sequence[Found]) -> tuple[int, list[str]]:
        """Steps 1 and 2: the work done, and T_C."""
        fleet = self.registry.taxis
        if self.setup.settings.cloud.audience == "all":
            others = [taxi for taxi in fleet if taxi != filtering.auction.holder]
            filtering.note(len(fleet), len(others), len(others))
            return 0, others
        work, found = self.find(search := self.search_for(filtering))
        if elsewhere:
            work += steps.merging(sum(len(each.taxis) for each in elsewhere))
            found = merged([found, *elsewhere], search)
        taxis = [*map(fleet.__getitem__, found.taxis)]
        # Periodic reports may hide a change of plan, so then everyone is asked again.
        if self.limits.rules.reports_on_change:
            taxis = filtering.round.to_ask_again(dict(zip(taxis, found.versions, strict=True)))
        left_out = found.passed_over, found.ruled_out, len(found.taxis) - len(taxis)
        filtering.note(len(fleet), found.neighbours, len(taxis), *left_out)
        return work, taxis

    def search_for(self, filtering: Filtering) -> Search:
        auction, is_widened = filtering.auction, filtering.round.cause == "widened"
        latest_us = self.planner.latest_pickup_us(auction.call_for_bids(), self.terminal.now_us)
        latest_us += time_saved_us(auction.rider)
        count = 0 if is_widened else self.setup.policy.dispatch.shortlist or 0
        return Search(auction.rider, latest_us, count, auction.holder)

    def find(self, search: Search) -> tuple[int, Found]:
        """The filters' work, and which of this cloud's taxis pass them."""
        registry, now_us = self.registry, self.terminal.now_us
        holder = registry.number_of(search.holder) if search.holder else -1
        choice = self.filters.choose(
            search.rider, search.latest_us, holder, search.shortlist, self.roads, now_us
        )
        called = choice.called.tolist()
        versions = [*map(registry.versions.__getitem__, called)] if self.rules.reports_on_change else ()
        found = Found(called, choice.neighbours, choice.passed_over, choice.ruled_out, versions)
        if search.shortlist and choice.nearness is not None:
            open_stops = registry.open_stops[choice.called].tolist()
            found = replace(found, nearness=choice.nearness.tolist(), open_stops=open_stops)
        searching = steps.routing(self.limits.router.road_map.usable_edges) if self.rules.times_turns else 0
        return choice.work + choice.following + searching, found

    def tell(self, message: ToPassenger) -> None:
        self.terminal.send(message, passenger_address(message.request))

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self.terminal.send(dispatch, taxi_address(taxi))

    def call_off(self, taxi: str, cancel: Cancel) -> None:
        self.requests.recheck(taxi)
        self.terminal.send(cancel, taxi_address(taxi))

    def on_unmatched(self, auction: Auction) -> None:
        self.unmatched.add(auction)
        if self._rebalancing:
            self._rebalancing.note_demand(auction.rider.origin, unmet=True)
        if not auction.wish:
            # The ride was adopted from a taxi. A rematch can start its limits anew only from the wish.
            self.terminal.send(Poll(), passenger_address(auction.request))

    def on_passenger_silent(self, auction: Auction) -> None:
        """If they are still there, they will ask again."""
        self.requests.drop(auction)

    # By the clock.

    def _rematch(self) -> None:
        self.unmatched.begin_match()
        if self._batches:
            self._batches.rematch(list(iter(self.unmatched.pop, None)))
        else:
            self._rematch_next()

    def _rematch_next(self) -> None:
        # A timer rings only when no message is due, so without delay each request settles before the next.
        if auction := self.unmatched.pop():
            self._next_rematch.set(self.terminal.now_us)
            auction.rematch()

    @property
    def is_leader(self) -> bool:
        """Where there are several clouds, one makes the road estimates and the values for all."""
        return True

    def on_values_made(self, values: Values) -> None:
        self.share_values(values)

    def share_values(self, values: Values) -> None:
        if self.look_ahead and self.look_ahead.adopt(values):
            self.send_values(values)

    def send_values(self, values: Values) -> None:
        self.terminal.send(values, *map(taxi_address, self.registry.present_taxis()))

    def on_estimates_made(self, estimates: Estimates) -> None:
        self.share_estimates(estimates)

    def share_estimates(self, estimates: Estimates, is_anothers: bool = False) -> Estimates:
        """As changes to the taxis that are known to have the last edition, and whole to the others.

        Returns the edition, which leaves out small changes unless it is one that another cloud has made.
        """
        others = dict.fromkeys(self.registry.present_taxis())
        if self.estimates and self.limits.rules.reports_on_change:
            estimates, changes = self.estimates.as_changes(estimates, keeps_all=is_anothers)
            up_to_date = self.registry.with_estimates_of(changes.base_us)
            self.terminal.send(changes, *map(taxi_address, up_to_date))
            for taxi in up_to_date:
                del others[taxi]
        self._roads = self.setup.atlas.edition(estimates)
        self.terminal.send(estimates, *map(taxi_address, others))
        return estimates
