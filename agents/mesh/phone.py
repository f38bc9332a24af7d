"""The passenger's phone, which runs the auction and has the last word on who collects them."""

from collections.abc import Callable
from dataclasses import replace as replace_field
from typing import cast

from msgspec.structs import replace

from agents.auction.auction import Assigned, Auction, Unmatched
from agents.auction.setup import Setup
from agents.auction.states import Filtering
from agents.features.reauctions import Reauction
from agents.mesh.collecting import CollectingRelayed
from agents.mesh.congestion import Backoff
from agents.mesh.kinds import BestBids, Cargo, Crowded, Proposal
from agents.mesh.options import Options, next_multiple_us
from agents.mesh.relay import HopTimeouts, Relay
from agents.passenger.app import Passenger
from agents.passenger.phone import Phone
from agents.passenger.phone_app import PhoneApp
from broker.protocol import messages
from broker.protocol.messages import Message
from broker.protocol.values import id_at, taxi_address


class MeshPhone(Phone):
    """A phone that calls whoever hears it, and again every so often while no taxi is found."""

    def __init__(self, passenger: Passenger, setup: Setup, show: Callable[[messages.ToPassenger], None]):
        rules, terminal = setup.limits.rules, passenger.terminal
        self._options = options = Options.under(rules)
        over_relays = replace(rules, timeout_us=rules.timeout_us + options.answers_due_us(0))
        super().__init__(passenger, setup, show)
        self.limits = replace_field(setup.limits, rules=over_relays)
        self._relay = Relay(terminal, rules, options, self._on_delivery)
        self.timeouts = HopTimeouts(options.adapts)
        last_hop_us = (
            max(rules.bid_window_us, options.hop_timeout_us) if options.adapts else rules.bid_window_us
        )
        self._window_us = options.answers_due_us(1) + last_hop_us
        self._missed_rounds = self._last_missed = 0
        """How many rounds had closed before a bid of theirs came, and the last of them."""
        self._next_call = terminal.timer(self._call_again)
        self._proposal: Proposal | None = None
        self._backoff = Backoff(options.call_interval_us)
        self._crowded_round = self._quiet_until_us = 0
        self._owes_rematch = False

    def rematch(self, auction: Auction) -> None:
        """Begin a rematch, or put it off until the phone has backed off for long enough."""
        if self.terminal.now_us < self._quiet_until_us:
            self._owes_rematch = True
            auction.state.tell_passenger()
        else:
            auction.rematch()

    def on_message(self, sender: str, message: Message) -> None:
        if isinstance(message, Crowded):
            self._crowded_round = max(self._crowded_round, message.round)
        else:
            self._relay.on_message(sender, message)

    def reply(self, answer: messages.Accept | messages.Override) -> None:
        if isinstance(answer, messages.Override) and self.auction and (holder := self.auction.state.taxi):
            self._relay.send(answer, taxi_address(holder))
        super().on_message(self.terminal.address, answer)

    def hang_up(self, carrier: str | None = None) -> None:
        """End the auction. A last `cancel` goes to all in range, as nobody will be there to repeat it."""
        self._next_call.clear()
        self._relay.stop()
        super().hang_up(carrier)

    def _on_delivery(self, sender: str, message: Message) -> None:
        auction = self.auction
        if auction is None:
            return
        if isinstance(message, BestBids) and self._last_missed < message.round < auction.round:
            self._missed_rounds, self._last_missed = self._missed_rounds + 1, message.round
        elif isinstance(message, Proposal):
            self._on_proposal(auction, id_at(sender), message)
        else:
            auction.on_message(sender, message)

    # Calling.

    def solicit(self, filtering: Filtering) -> None:
        auction = filtering.auction
        filtering.note_broadcast(self.fleet_size, self._options.hops)
        if auction.holder and self._proposal:
            filtering.rank([replace(self._proposal.bid, round=auction.round)])
            return
        closes_us = self.terminal.now_us + self._window_us
        auction.enter(
            CollectingRelayed(filtering, self._relay, self.computer, closes_us, self._latest_us(closes_us))
        )

    def _latest_us(self, closes_us: int) -> int:
        """How long a round may wait for its first bid: until the phone would call again anyway."""
        if not self._options.adapts:
            return closes_us
        from_us = closes_us + self._missed_rounds * self._options.call_interval_us
        next_call_us = next_multiple_us(from_us, self._options.call_interval_us)
        return min(next_call_us, self.limits.rules.next_rematch_us(closes_us)) - 1

    def on_unmatched(self, auction: Auction) -> None:
        """Plan the next call, when other taxis may be in reach. It must not run into the next rematch."""
        now_us = self.terminal.now_us
        is_crowded = 0 < self._crowded_round == auction.round
        at_us = self._backoff.next_call_us(now_us, is_crowded)
        self._quiet_until_us, self._owes_rematch = at_us if is_crowded else 0, False
        before_us = min(
            self.limits.rules.next_rematch_us(now_us) - self._window_us, auction.rider.pickup_by_us
        )
        is_put_off = isinstance(auction.state, Unmatched) and auction.state.reason == "awaiting_match"
        if is_crowded or (at_us < before_us and not is_put_off):
            self._next_call.set(at_us)

    def _call_again(self) -> None:
        if self.auction and isinstance(self.auction.state, Unmatched):
            if self._owes_rematch:
                self.auction.rematch()
            elif self.terminal.now_us < self.auction.rider.pickup_by_us:
                self.auction.begin_round("again")

    def dispatch(self, taxi: str, dispatch: messages.Dispatch) -> None:
        self._relay.send(dispatch, taxi_address(taxi))

    def call_off(self, taxi: str, cancel: messages.Cancel) -> None:
        self._relay.send(cancel, taxi_address(taxi))

    def notify(self, taxi: str, message: Message) -> None:
        self._relay.send(cast(Cargo, message), taxi_address(taxi))

    # Consenting to a trade.

    def _on_proposal(self, auction: Auction, holder: str, proposal: Proposal) -> None:
        """Run a trade as a re-auction with one bid, so the holder is let go only once the other confirms."""
        standing, bid = proposal.standing, proposal.bid
        auction.on_booking(holder, standing.round, standing.pickup_us)
        state = auction.state
        if not isinstance(state, Assigned) or state.taxi != holder or state.challenge:
            return
        if bid.taxi in auction.overridden:
            self._relay.send(
                messages.Override(auction.request, auction.round, bid.taxi), taxi_address(holder)
            )
            return
        self._relay.extend(taxi_address(holder), taxi_address(bid.taxi))
        self._proposal = proposal
        Reauction(state, standing, max(auction.rider.pickup_by_us, bid.pickup_us)).open()


class MeshApp(PhoneApp):
    phone = MeshPhone
