"""An architecture with no cloud: each request's token visits every taxi in turn, and gathers the best bids.

    taxibid run tiny --set architecture=examples/token_ring.py:TokenRing

docs/how-to/your-protocol.md builds it step by step.
"""

from collections.abc import Callable
from functools import partial

from sim import architectures as kit
from sim.architectures import messages


class Token(kit.Message, frozen=True):
    request: str
    call: messages.Call
    bids: tuple[messages.Bid, ...] = ()


class GotIt(kit.Message, frozen=True):
    request: str


class Ring:
    """Hands a token to the next taxi, and to the one after if that stays silent."""

    def __init__(self, terminal: kit.Terminal, rules: kit.Rules, at_end: Callable[[Token], None]) -> None:
        self.terminal, self.rules, self.at_end = terminal, rules, at_end
        self.waiting: dict[str, kit.Timer] = {}

    def hand_on(self, token: Token, position: int) -> None:
        self.stop_waiting(token.request)
        if position == len(self.rules.directory.taxis):
            self.at_end(token)
            return
        self.terminal.send(token, kit.taxi_address(self.rules.directory.taxis[position]))
        timer = self.waiting[token.request] = self.terminal.timer(partial(self.hand_on, token, position + 1))
        timer.set(self.terminal.now_us + self.rules.timeout_us)

    def stop_waiting(self, request: str) -> None:
        if timer := self.waiting.pop(request, None):
            timer.clear()


class RingTaxi(kit.TaxiProtocol):
    def on_start(self) -> None:
        self.ring = Ring(self.terminal, self.rules, self.send_home)
        self.seen: dict[str, messages.Call] = {}

    def on_message(self, sender: str, message: kit.Message) -> None:
        if isinstance(message, GotIt):
            self.ring.stop_waiting(message.request)
        elif isinstance(message, Token):
            self.terminal.send(GotIt(message.request), sender)
            if self.seen.get(message.request) != message.call:  # A lost GotIt makes a second token.
                self.seen[message.request] = message.call
                self.bid(message.call, partial(self.add_bid, message))

    def add_bid(self, token: Token, answer: messages.Bid | messages.Decline) -> None:
        bids = [*token.bids, answer] if isinstance(answer, messages.Bid) else token.bids
        best = kit.RecommendedTaxiQueue(bids).ranking[: self.rules.options["bids"]]
        self.ring.hand_on(Token(token.request, token.call, best), self.number + 1)

    def send_home(self, token: Token) -> None:
        self.terminal.send(token, kit.passenger_address(token.request))


class RingPhone(kit.Phone):
    """It runs the usual auction, from the ranking on. Only the way in which it gets its bids is new."""

    def solicit(self, filtering: kit.Filtering) -> None:
        rules, fleet, call = self.limits.rules, self.fleet_size, filtering.auction.call_for_bids()
        filtering.note(fleet, neighbours=fleet, called=fleet)
        self.ring = Ring(self.terminal, rules, self.rank)
        self.ring.hand_on(Token(call.request, call), 0)
        give_up = self.terminal.timer(partial(self.rank, Token(call.request, call)))
        give_up.set(self.terminal.now_us + (fleet + 1) * rules.timeout_us)

    def on_message(self, sender: str, message: kit.Message) -> None:
        if isinstance(message, GotIt):
            self.ring.stop_waiting(message.request)
        elif isinstance(message, Token):
            self.rank(message)
        else:
            super().on_message(sender, message)

    def rank(self, token: Token) -> None:
        """A token may come late, or twice."""
        auction = self.auction
        if auction and isinstance(auction.state, kit.Filtering) and auction.call_for_bids() == token.call:
            auction.state.rank(token.bids)


class RingApp(kit.PhoneApp):
    phone = RingPhone


class TokenRing(kit.Architecture):
    app = RingApp
    taxi_protocol = RingTaxi
    kinds = Token, GotIt
    links = {(kit.PASSENGER, kit.TAXI): kit.MOBILE, (kit.TAXI, kit.TAXI): kit.MOBILE}
    options = {"bids": 3}
