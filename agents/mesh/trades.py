"""Taxis in range of each other pass a booking to whichever serves it at less cost.

As in the consensus-based bundle algorithm of Choi, Brunet and How (2009), a task's score is what it adds to a
plan, neighbours tell each other their scores, and the one who is outbid lets go. Here the passenger's phone
settles who holds the booking, because it alone can give consent, and it is on one side of any split.
"""

from functools import partial

from msgspec.structs import replace

from agents.auction.taxi_queue import price
from agents.computing import steps
from agents.mesh.kinds import Proposal, Tender
from agents.mesh.options import Options
from agents.mesh.relay import Relay
from agents.taxi.protocol import TaxiProtocol
from broker.protocol import messages
from broker.protocol.values import NEARBY_TAXIS, passenger_address


class Trades:
    """A taxi's tenders of its own bookings, and its bids for its neighbours'."""

    def __init__(self, taxi: TaxiProtocol, relay: Relay, options: Options) -> None:
        self._taxi, self._terminal, self._relay, self._options = taxi, taxi.terminal, relay, options
        self._least_gain = options.trade_gain_us / 1e6 * taxi.rules.cost_per_s
        self._open: dict[str, tuple[messages.BookingEta, list[messages.Bid]]] = {}
        """By request, its own tenders and their bids so far."""
        self._overridden: dict[str, tuple[str, ...]] = {}

    # As the holder.

    def offer_bookings(self) -> None:
        waiting = [name for name, booking in self._taxi.bookings.items() if booking.boarded_at_cm is None]
        self._overridden = {name: self._overridden.get(name, ()) for name in waiting}
        for request in waiting:
            self._taxi.standing(request, self._tender)

    def _tender(self, standing: messages.BookingEta | None) -> None:
        booking = standing and self._taxi.bookings.get(standing.request)
        if not (standing and booking):
            return
        request, rider, now_us = standing.request, booking.rider, self._terminal.now_us
        sooner_us = standing.pickup_us - self._options.trade_gain_us
        if sooner_us <= now_us:
            return  # It is all but there.
        standing = replace(standing, cost=standing.cost - self._detour_m(without=request))
        beat_us = sooner_us if standing.pickup_us > rider.pickup_by_us else None
        if beat_us or standing.cost >= self._least_gain:
            self._open[request] = standing, []
            overridden = self._overridden.get(request, ())
            self._terminal.send(
                Tender(request, standing.round, rider, standing.cost, beat_us, overridden), NEARBY_TAXIS
            )

    def on_bid(self, bid: messages.Bid) -> None:
        if opened := self._open.get(bid.request):
            if not opened[1]:
                closes_us = self._terminal.now_us + self._options.hop_timeout_us
                self._terminal.timer(partial(self._propose, bid.request)).set(closes_us)
            opened[1].append(bid)

    def _propose(self, request: str) -> None:
        standing, bids = self._open.pop(request, (None, []))
        booking = self._taxi.bookings.get(request)
        if standing and bids and booking and booking.boarded_at_cm is None:
            best = min(bids, key=lambda bid: (bid.cost, bid.taxi))
            self._relay.send(Proposal(request, standing, best), passenger_address(request))

    def on_override(self, override: messages.Override) -> None:
        if override.taxi not in (overridden := self._overridden.get(override.request, ())):
            self._overridden[override.request] = *overridden, override.taxi

    # As a neighbour.

    def on_tender(self, holder: str, tender: Tender) -> None:
        booking = self._taxi.bookings.get(tender.request)
        if booking and booking.boarded_at_cm is None and booking.rider.leg == tender.rider.leg:
            # Both took the booking while they could not hear of each other. The phone will call one off.
            confirm = messages.Confirm(tender.request, booking.round, booking.promised_pickup_us)
            self._relay.send(confirm, passenger_address(tender.request))
        elif self._taxi.id not in tender.overridden:
            call = messages.Call(tender.request, tender.round, tender.rider, tender.beat_us)
            self._taxi.bid(call, partial(self._outbid, holder, tender))

    def _outbid(self, holder: str, tender: Tender, answer: messages.Bid | messages.Decline) -> None:
        if isinstance(answer, messages.Bid):
            cost = price(answer) - self._detour_m()
            if tender.beat_us or cost + self._least_gain <= tender.saving:
                self._relay.learn((self._terminal.address, holder))
                self._relay.send(replace(answer, cost=float(cost)), holder)

    def _detour_m(self, without: str = "") -> int:
        """The detour of the present plan. The paper's bid, less this, is what one rider adds."""
        taxi = self._taxi
        if taxi.rules.bid_cost != "detour":
            return 0
        state = taxi.state()
        stops = tuple([stop for stop in state.stops if stop.request != without])
        taxi.computer.charge(steps.reviewing(len(stops)))
        return taxi.planner.detour_m(state, stops, taxi.roads, self._terminal.now_us)
