"""Finding a taxi for one request. The cloud and a passenger's phone both run this.

Between rounds an auction is in one of the states at the end of this file. states.py has those of a round.
"""

from collections.abc import Sequence
from typing import Protocol

from agents.auction.book import ROUNDS_AFTER_REFUSALS, AuctionBook, AuctionPart, Round, State
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.computing.timeouts import Timeouts
from agents.planning.bids.meeting import as_settled
from agents.planning.limits import Limits
from broker.node import Terminal
from broker.protocol import messages, records
from broker.protocol.messages import Cancel, Confirm, Dispatch, Handback, Message, Request, ToPassenger
from broker.protocol.values import RideLimits, TripRequest, id_at

SAME_CALL = ("outbid", "widened")
"""These rounds follow another at once, and under the same limits."""


class Auctioneer(Protocol):
    """Whoever runs auctions."""

    terminal: Terminal
    limits: Limits
    timeouts: Timeouts
    setup: Setup

    def admit(self, auction: "Auction") -> None:
        """Begin a new request's first round, or `hold` it for a batch."""

    def solicit(self, filtering: Filtering) -> None:
        """Choose the taxis, `note` them, and then `call` them or `rank` answers worked out for them."""

    def tell(self, message: ToPassenger) -> None: ...
    def dispatch(self, taxi: str, dispatch: Dispatch) -> None: ...
    def call_off(self, taxi: str, cancel: Cancel) -> None: ...
    def notify(self, taxi: str, message: Message) -> None: ...
    def on_unmatched(self, auction: "Auction") -> None: ...
    def on_passenger_silent(self, auction: "Auction") -> None: ...


class Auction(AuctionBook):
    """One request, from its arrival to its pickup."""

    def __init__(
        self,
        auctioneer: Auctioneer,
        rider: RideLimits,
        wish: TripRequest | None,
        round_: int,
        parts: Sequence[AuctionPart] = (),
    ) -> None:
        self.auctioneer, self.terminal = auctioneer, auctioneer.terminal
        self.limits, self.timeouts = auctioneer.limits, auctioneer.timeouts
        super().__init__(rider, wish, round_, parts or [make() for make in auctioneer.setup.auction_parts])
        self._replaced: set[str] = set()
        """The taxis from which the rider was reassigned."""

    @classmethod
    def of(cls, auctioneer: Auctioneer, request: Request) -> "Auction":
        rider = request.rider or auctioneer.limits.rider(request.request, request.wish, request.wish.asked_us)
        return cls(auctioneer, as_settled(rider, request.wish), request.wish, request.round)

    def open(self) -> None:
        rules = self.auctioneer.limits.rules
        self.worth_s = 0 if rules.gossip and not self.rider.leg else None
        opens_us = self.rider.earliest_us - rules.booking_lead_us
        if opens_us > self.auctioneer.terminal.now_us:
            self.hold("booked_ahead", opens_us)
            self.timer.set(opens_us)
        elif rules.match_at_once:
            self.auctioneer.admit(self)
        else:
            self.give_up("awaiting_match")

    def hold(self, reason: str, until_us: int) -> None:
        self.enter(Held(self, reason, until_us))

    def begin_round(self, cause: str, in_batch: bool = False) -> None:
        self.round += 1
        self.enter(filtering := Filtering(self, Round(cause, in_batch, self._earlier_round(cause))))
        self.auctioneer.solicit(filtering)

    def rematch(self, in_batch: bool = False) -> None:
        """Begin a round for an unmatched request. Only this starts the limits anew."""
        auctioneer, state = self.auctioneer, self.state
        if self.wish and isinstance(state, Unmatched) and state.reason != "awaiting_match":
            self.rider = auctioneer.limits.rider(self.request, self.wish, auctioneer.terminal.now_us)
        self.overridden.clear()
        self.worth_s = None
        self.refusal_rounds_left = ROUNDS_AFTER_REFUSALS
        self.begin_round("rematch", in_batch)

    def give_up(self, reason: str) -> None:
        """No taxi is left to offer."""
        self.enter(Unmatched(self, reason))

    def close(self, carrier: str | None = None) -> None:
        """End the auction, as the passenger has gone, in the taxi `carrier` or on foot."""
        if (taxi := self.state.taxi) and taxi != carrier:
            self.call_off(taxi, self.round)
        self.enter(Closed(self))

    def on_message(self, sender: str, message: Message) -> None:
        if type(message) is Confirm:
            if (sent_us := self.unconfirmed_us.pop((id_at(sender), message.round), None)) is not None:
                self.timeouts.on_late_answer(self.terminal.now_us - sent_us)
            self.on_booking(id_at(sender), message.round, message.pickup_us)
        else:
            self.state.on_message(sender, message)

    def on_booking(self, taxi: str, round_: int, pickup_us: int) -> None:
        """A taxi says that it holds this booking. Keep the first such taxi, and call any other off."""
        state, holder = self.state, self.state.taxi
        if isinstance(state, Assigned):
            if taxi == holder:
                return
            if not state.yields_to(taxi, round_):
                self.call_off(taxi, round_)
                return
            self._replaced.add(state.taxi)
        elif round_ <= self.called_off.get(taxi, -1):
            self.call_off(taxi, round_)
            return
        if holder and holder != taxi:
            self.call_off(holder, self.round)
        self.round = max(self.round, round_)
        self._replaced.discard(taxi)
        self.worth_s = None
        self.enter(Assigned(self, taxi, pickup_us))
        for part in self.parts:
            part.on_assigned(taxi, self)

    def call_off(self, taxi: str, round_: int) -> None:
        self.called_off[taxi] = max(round_, self.called_off.get(taxi, 0))
        reason = "reassigned" if taxi in self._replaced else "cancelled"
        self.auctioneer.call_off(taxi, Cancel(self.request, round_, reason))

    def tell(self, message: ToPassenger) -> None:
        self.auctioneer.tell(message)

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self.auctioneer.dispatch(taxi, dispatch)

    def notify(self, taxi: str, message: Message) -> None:
        self.auctioneer.notify(taxi, message)

    def on_passenger_silent(self) -> None:
        self.auctioneer.on_passenger_silent(self)

    def _earlier_round(self, cause: str) -> Round | None:
        """One whose answers still stand for each taxi whose plan has not changed."""
        return self.state.round if cause in SAME_CALL else None


class Held(State):
    """The state before step 1, of a ride that is booked ahead or waits for a batch."""

    auction: Auction

    def __init__(self, auction: Auction, reason: str, until_us: int) -> None:
        super().__init__(auction)
        self._reason, self._until_us = reason, until_us

    def begin(self) -> None:
        self._terminal.record(records.Held(self.auction.request, self._reason, self._until_us))
        if self._until_us > self._terminal.now_us:
            self.tell_passenger()

    def on_timeout(self) -> None:
        self.auction.open()

    def news(self) -> ToPassenger:
        return messages.Pending(self.auction.request, self._until_us)


class Assigned(State):
    """A taxi holds the booking, until the pickup."""

    auction: Auction
    taxi: str

    def __init__(self, auction: Auction, taxi: str, pickup_us: int) -> None:
        super().__init__(auction)
        self.taxi, self._pickup_us = taxi, pickup_us
        self.challenge: Auction | None = None
        """A round that may reassign the rider, and runs meanwhile."""
        self.last_challenge: tuple[int, Round] | None = None
        """The pickup that the last one had to beat, and its round."""
        # A challenge raises the round, and the holder does not hear of it.
        self._booked_in_round = auction.round

    def begin(self) -> None:
        self.tell_passenger()

    def leave(self) -> None:
        if challenge := self.challenge:
            challenge.close()

    def on_message(self, sender: str, message: Message) -> None:
        if type(message) is Handback:
            if id_at(sender) == self.taxi and message.round >= self._booked_in_round:
                self.auction.on_handback(self.taxi, message.round)
        elif self.challenge:
            self.challenge.on_message(sender, message)

    @property
    def is_at_rest(self) -> bool:
        return self.challenge is None

    def yields_to(self, taxi: str, round_: int) -> bool:
        """Whether this taxi's booking wins the challenge, which then ends."""
        challenge = self.challenge
        if not challenge or taxi != challenge.state.taxi or round_ < challenge.round:
            return False
        self.challenge = None
        challenge.close(carrier=taxi)
        return True

    def news(self) -> ToPassenger:
        auction = self.auction
        return messages.Assigned(auction.request, auction.round, self.taxi, self._pickup_us, auction.rider)


class Unmatched(State):
    """Step 8: in the Unmatched Passenger Queue, until the next rematch."""

    auction: Auction

    def __init__(self, auction: Auction, reason: str) -> None:
        super().__init__(auction)
        self.reason = reason

    def begin(self) -> None:
        self._terminal.record(records.Queued(self.auction.request, self.reason))
        self.auction.auctioneer.on_unmatched(self.auction)
        self.tell_passenger()

    def news(self) -> ToPassenger:
        return messages.Unmatched(self.auction.request, self.auction.round, self.reason)


class Closed(State):
    """The last state, once the passenger has been collected or has left."""
