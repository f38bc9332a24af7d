"""A taxi's part in a call for bids: it repeats the call, bids, and passes the best bids back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.computing import steps
from agents.computing.recent import Recent
from agents.mesh.congestion import CallRate
from agents.mesh.kinds import BestBids, Crowded, Path, RelayedCall, RoutedBid
from agents.mesh.options import Options
from agents.mesh.relay import Relay
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages, records
from broker.protocol.values import RideLimits
from scenarios.units import to_us

FARTHEST_RELAY_US = to_us(120)
"""A taxi that would itself be this late at the pickup leads to none that could be in time."""


@dataclass(slots=True)
class _Branch:
    """One round, at this taxi and beyond it."""

    call: RelayedCall
    path: Path
    due_us: int
    best: list[RoutedBid] = field(default_factory=list)
    passed_back: set[str] = field(default_factory=set)
    is_pending: bool = False
    """The taxi is yet to answer, and will then pass back what it has."""


class Calls:
    """The calls that a taxi has heard. The farthest taxis answer first, so a relay answers for all beyond."""

    def __init__(
        self,
        taxi: TaxiProtocol,
        relay: Relay,
        options: Options,
        on_decline: Callable[[messages.Decline], None],
    ) -> None:
        self._on_decline = on_decline
        self.repeats = CallRate(taxi.terminal, options)
        self._taxi, self._terminal, self._relay, self._options = taxi, taxi.terminal, relay, options
        window_us = options.answers_due_us(0) + taxi.rules.bid_window_us + options.lateness_us
        self._branches: Recent[str, _Branch] = Recent(taxi.terminal, window_us)
        self._declined: Recent[str, tuple[RideLimits, object, messages.Decline]] = Recent(
            taxi.terminal, taxi.rules.rematch_interval_us
        )

    def on_call(self, call: RelayedCall) -> None:
        """Relay a call that is new to this taxi, and prepare the answer."""
        is_one_too_many = call.round > 1 and self.repeats.is_high and bool(self._taxi.bookings)
        path = self._relay.on_call(call, lambda: not is_one_too_many and self._is_near(call.rider))
        if call.round > 1:
            self.repeats.count()
        if is_one_too_many and len(call.path) == 1:
            self._terminal.send(Crowded(call.request, call.round), path[0])
        due_us = self._terminal.now_us + self._options.answers_due_us(len(call.path))
        self._branches.put(call.request, branch := _Branch(call, path, due_us))
        booking = self._taxi.bookings.get(call.request)
        if booking and booking.rider.leg == call.rider.leg:
            # A dispatch of a rider whom it has changes no plan. The taxi confirms it, in this round.
            again = messages.Dispatch(call.request, call.round, call.rider, (), booking.promised_pickup_us)
            self._relay.send(self._taxi.commit(again), path[0])
            self._note(branch, messages.Decline(call.request, call.round, self._taxi.id, "has_booking"))
        elif self._taxi.id in call.overridden:
            self._note(branch, messages.Decline(call.request, call.round, self._taxi.id, "overridden"))
        elif decline := self._standing_decline(call):
            self._note(branch, decline)
        else:
            # It bids as late as it can, so that its bid is fresh when the dispatch comes.
            self._when_due(branch, partial(self._bid, branch))

    def on_bids(self, bids: BestBids) -> None:
        branch = self._branches.get(bids.request)
        if branch and branch.call.round == bids.round:
            branch.best = best_of([*branch.best, *bids.bids], self._options.bids)
            if not branch.is_pending:
                self._when_due(branch, partial(self._pass_back, branch))

    def _is_near(self, rider: RideLimits) -> bool:
        drive_us = self._taxi.roads.least_us(self._terminal.reading.start, rider.origin)
        self._taxi.computer.charge(steps.DECLINE)
        return self._terminal.now_us + drive_us <= rider.pickup_by_us + FARTHEST_RELAY_US

    def _standing_decline(self, call: RelayedCall) -> messages.Decline | None:
        """Its earlier decline, if the plan is unchanged: driving on makes no ride fit that did not before."""
        rider, stops, decline = self._declined.get(call.request) or (None, None, None)
        return decline if rider == call.rider and stops == self._taxi.state().stops else None

    def _when_due(self, branch: _Branch, action: Callable[[], None]) -> None:
        branch.is_pending = True
        self._terminal.timer(action).set(branch.due_us)

    def _bid(self, branch: _Branch) -> None:
        call = branch.call
        self._taxi.bid(
            messages.Call(call.request, call.round, call.rider, None, call.worth_s),
            partial(self._on_answer, branch),
        )

    def _on_answer(self, branch: _Branch, answer: messages.Bid | messages.Decline) -> None:
        self._note(branch, answer)
        if isinstance(answer, messages.Bid):
            branch.best = best_of([*branch.best, RoutedBid(answer, branch.path)], self._options.bids)
        elif (state := self._taxi.state()).stops and state.in_service:
            self._declined.put(answer.request, (branch.call.rider, state.stops, answer))
        self._pass_back(branch)

    def _pass_back(self, branch: _Branch) -> None:
        """Send the best bids toward the phone. One that comes late follows alone, if it is among the best."""
        branch.is_pending = False
        if fresh := tuple([each for each in branch.best if each.bid.taxi not in branch.passed_back]):
            branch.passed_back.update([each.bid.taxi for each in fresh])
            self._relay.hand_over(BestBids(branch.call.request, branch.call.round, fresh), branch.path[-2])

    def _note(self, branch: _Branch, answer: messages.Bid | messages.Decline) -> None:
        self._terminal.record(records.Heard(answer.request, branch.call.round, branch.path, answer))
        if isinstance(answer, messages.Decline):
            self._on_decline(answer)


def best_of(bids: Iterable[RoutedBid], most: int) -> list[RoutedBid]:
    by_taxi = {each.bid.taxi: each for each in bids}
    ranking = RecommendedTaxiQueue([each.bid for each in by_taxi.values()]).ranking
    return [by_taxi[bid.taxi] for bid in ranking[:most]]
