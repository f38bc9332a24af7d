"""A passenger's phone running its own auction among the taxis in radio range."""

from collections.abc import Callable, Sequence

from agents.auction.auction import Assigned, Auction, Unmatched
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.computing import steps
from agents.computing.timeouts import Timeouts
from agents.passenger.app import Passenger
from agents.planning.bids.meeting import as_settled
from broker.protocol.messages import (
    Accept,
    Cancel,
    Dispatch,
    Message,
    Override,
    Rejected,
    Request,
    ToPassenger,
)
from broker.protocol.port import InRange, Scan, Signal
from broker.protocol.values import taxi_address


class Phone:
    """The auctioneer of one passenger's request. Nothing that passes between the two is traffic."""

    def __init__(self, passenger: Passenger, setup: Setup, show: Callable[[ToPassenger], None]) -> None:
        self.terminal, self.computer = passenger.terminal, passenger.computer
        self.setup, self.limits, self.fleet_size = setup, setup.limits, len(setup.taxis)
        self.timeouts = Timeouts(setup.limits.rules.adaptive_timeouts)
        self._show = show
        self.auction: Auction | None = None

    def ask(self, request: Request) -> None:
        """Start a round: the first, a rematch, or one for a taxi that is overdue."""
        auction = self.auction
        if auction is None:
            if reason := self.limits.rejection(request.wish):
                self.tell(Rejected(request.request, reason))
            else:
                self.auction = Auction.of(self, request)
                self.auction.open()
            return
        # The passenger may have set off for a meeting point that another auctioneer offered.
        auction.wish, auction.rider = request.wish, as_settled(auction.rider, request.wish)
        if isinstance(auction.state, Unmatched):
            self.rematch(auction)
        elif isinstance(auction.state, Assigned):
            auction.begin_round("overdue")

    def rematch(self, auction: Auction) -> None:
        auction.rematch()

    def reply(self, answer: Accept | Override) -> None:
        """Give the auction the passenger's answer to an offer."""
        self.on_message(self.terminal.address, answer)

    def hang_up(self, carrier: str | None = None) -> None:
        """End the auction, and call off any taxi but `carrier`, which the passenger has boarded."""
        if self.auction:
            self.auction.close(carrier)
            self.auction = None

    def on_message(self, sender: str, message: Message) -> None:
        if self.auction:
            self.auction.on_message(sender, message)

    def on_signal(self, signal: Signal) -> None:
        if (
            isinstance(signal, InRange)
            and self.auction
            and isinstance(state := self.auction.state, Filtering)
        ):
            taxis = signal.taxis if state.round.cause == "widened" else self._shortlist(signal, state)
            state.note(self.fleet_size, len(signal.taxis), len(taxis), len(signal.taxis) - len(taxis))
            state.call(taxis)
            self.computer.charge(steps.ROUND + steps.ranking(len(signal.taxis)))

    def _shortlist(self, heard: InRange, filtering: Filtering) -> Sequence[str]:
        count, router = self.setup.policy.dispatch.shortlist, self.limits.router
        if not count or len(heard.taxis) <= count:
            return heard.taxis
        apart_cm = router.distances_to_cm(router.numbered(*heard.places), filtering.auction.rider.origin)
        return [heard.taxis[number] for number in sorted(apart_cm.argsort(kind="stable")[:count])]

    # As the auctioneer of its passenger's request.

    def admit(self, auction: Auction) -> None:
        auction.begin_round("request")

    def solicit(self, filtering: Filtering) -> None:
        self.terminal.command(Scan())

    def tell(self, message: ToPassenger) -> None:
        self._show(message)

    def dispatch(self, taxi: str, dispatch: Dispatch) -> None:
        self.terminal.send(dispatch, taxi_address(taxi))

    def call_off(self, taxi: str, cancel: Cancel) -> None:
        self.terminal.send(cancel, taxi_address(taxi))

    def notify(self, taxi: str, message: Message) -> None:
        self.terminal.send(message, taxi_address(taxi))

    def on_unmatched(self, auction: Auction) -> None:
        """Do nothing: the app asks again at the next rematch."""

    def on_passenger_silent(self, auction: Auction) -> None:
        """End the round, as the passenger is waiting to hear from another operator."""
        auction.give_up("not_answered")
