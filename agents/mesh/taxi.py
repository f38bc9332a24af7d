"""A taxi in the mesh: which of its parts hears what, and what it does by the clock."""

from heapq import nlargest
from operator import attrgetter

from agents.computing.recent import Recent
from agents.mesh.calls import Calls
from agents.mesh.congestion import MOST_RUMOURS_IN_A_CROWD
from agents.mesh.kinds import BestBids, Gossip, RelayedCall, RelayedDispatch, Tender
from agents.mesh.options import Options
from agents.mesh.relay import Relay
from agents.mesh.store_and_forward import StoreAndForward
from agents.mesh.trades import Trades
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages
from broker.protocol.messages import Message
from broker.protocol.values import NEARBY_TAXIS, passenger_address


class MeshTaxi(TaxiProtocol):
    """A taxi's protocol, which hands each message to the part that it concerns."""

    def on_start(self) -> None:
        terminal = self.terminal
        self._options = options = Options.under(self.rules)
        self._relay = Relay(terminal, self.rules, options, self._on_delivery)
        self._calls = Calls(self, self._relay, options, self._on_decline)
        self._trades = Trades(self, self._relay, options)
        self._carrying = StoreAndForward(self, options)
        self._handbacks: Recent[str, messages.Handback | None] = Recent(
            terminal, self.rules.rematch_interval_us
        )
        if options.trade_interval_us:
            terminal.every(options.trade_interval_us, self._trades.offer_bookings)
        terminal.every(options.gossip_interval_us, self._gossip)

    def on_message(self, sender: str, message: Message) -> None:
        if type(message) is RelayedCall:
            if not self._relay.is_repeat(message):
                self._calls.on_call(message)
                self._on_new_call(message)
        elif type(message) is Gossip:
            self._carrying.on_gossip(message.rumours)
        elif type(message) is Tender:
            self._carrying.on_served(message.request)
            self._trades.on_tender(sender, message)
        else:
            if type(message) is RelayedDispatch:
                self._carrying.on_served(message.request)
            self._relay.on_message(sender, message)

    def on_handback(self, handback: messages.Handback) -> None:
        self._handbacks.put(handback.request, handback)
        self._relay.send(handback, passenger_address(handback.request))

    def _on_delivery(self, sender: str, message: Message) -> None:
        match message:
            case BestBids():
                self._calls.on_bids(message)
            case messages.Dispatch():
                self._relay.send(self.commit(message), sender)
                self._drop_errand()
            case messages.Cancel():
                self.release(message.request, message.round, message.reason)
            case messages.Bid():
                self._trades.on_bid(message)
            case messages.Override():
                self._trades.on_override(message)
            case _:
                self.pass_on(sender, message)

    def _on_new_call(self, call: RelayedCall) -> None:
        if self._handbacks.get(call.request):
            self._handbacks.put(call.request, None)  # The phone knows that it has no taxi.
        if self._options.carry_us:
            self._carrying.on_call(call)

    def _on_decline(self, decline: messages.Decline) -> None:
        if not self.bookings and decline.reason != "too_far":
            self._carrying.cannot_help(decline.request)

    def _gossip(self) -> None:
        """Repeat its handbacks and rumours, for those who have come into range since it last spoke."""
        for handback in filter(None, self._handbacks.values()):
            self._relay.send(handback, passenger_address(handback.request))
        if self._carrying.has_news:
            if self._is_idle():
                self._carrying.choose_errand()
            if rumours := self._carrying.news():
                if self._calls.repeats.is_high:
                    rumours = tuple(nlargest(MOST_RUMOURS_IN_A_CROWD, rumours, attrgetter("heard_us")))
                self.terminal.send(Gossip(rumours), NEARBY_TAXIS)

    def _drop_errand(self) -> None:
        if self.bookings:
            self._carrying.errand = None

    def _is_idle(self) -> bool:
        return not self.bookings and self.state().in_service
