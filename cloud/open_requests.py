"""The passengers who are still to be collected, kept in line with what they and the taxis say."""

from agents.auction.auction import Assigned, Auction, Auctioneer
from agents.planning.bids.meeting import as_settled
from broker.protocol.messages import Cancel, Rejected, Request
from broker.protocol.records import Adopted
from broker.protocol.values import Booking, TaxiState
from cloud.fleet.registry import OTHER_BOOKINGS, SAME_BOOKINGS, FleetRegistry
from scenarios.units import to_us

_ALL_LEGS = 2**62
SILENT_AFTER_REPORTS = 3
SILENT_AFTER_US = to_us(60)


class OpenRequests:
    """A request has one leg, and one more each time that its rider is set down on the way."""

    def __init__(self, auctioneer: Auctioneer, registry: FleetRegistry) -> None:
        self.auctions: dict[str, Auction] = {}
        self._auctioneer, self._registry = auctioneer, registry
        self._closed_legs: dict[str, int] = {}
        self._to_recheck: set[str] = set()

    def on_request(self, request: Request) -> None:
        wish, auction = request.wish, self.auctions.get(request.request)
        if self.is_over(request.request, wish.leg) or (auction and wish.leg < auction.rider.leg):
            return  # A copy that was overtaken by the pickup or the cancellation.
        if auction and auction.rider.leg == wish.leg:
            auction.wish, auction.round = wish, max(auction.round, request.round)
            auction.rider = as_settled(auction.rider, wish)
            if self._has_lost_its_taxi(auction):
                auction.begin_round("overdue")
            else:
                auction.state.tell_passenger()
        elif reason := self._auctioneer.limits.rejection(wish):
            self._auctioneer.tell(Rejected(request.request, reason))
        else:
            self.close(request.request, wish.leg - 1)
            self.auctions[request.request] = auction = Auction.of(self._auctioneer, request)
            auction.open()

    def on_state(self, taxi: str, state: TaxiState) -> None:
        news = self._registry.update(taxi, state)
        if news is OTHER_BOOKINGS or (taxi in self._to_recheck and news is SAME_BOOKINGS):
            self._to_recheck.discard(taxi)
            for booking in state.bookings:
                self.reconcile(taxi, booking)

    def is_mere_sighting(self, taxi: str, state: TaxiState) -> bool:
        """Whether this state leaves nothing to reconcile."""
        known = self._registry.state_of(taxi)
        return not state.bookings or (
            taxi not in self._to_recheck and bool(known and known.bookings == state.bookings)
        )

    def recheck(self, taxi: str) -> None:
        """Look at this taxi's next report, which shows whether it heard that it must drop a booking."""
        self._to_recheck.add(taxi)

    def close(self, request: str, leg: int = _ALL_LEGS, carrier: str | None = None) -> None:
        """Close this leg of a request, and the earlier ones."""
        self._closed_legs[request] = max(leg, self._closed_legs.get(request, -1))
        if auction := self.auctions.get(request):
            self.drop(auction, carrier)

    def drop(self, auction: Auction, carrier: str | None = None) -> None:
        """Unlike `close`, this lets the passenger ask again."""
        auction.close(carrier)
        del self.auctions[auction.request]

    def is_over(self, request: str, leg: int) -> bool:
        return leg <= self._closed_legs.get(request, -1)

    def reconcile(self, taxi: str, booking: Booking) -> None:
        """Bring the cloud's view of a ride into line with a taxi's, whichever messages were lost."""
        rider = booking.rider
        auction, is_over = self.auctions.get(rider.request), self.is_over(rider.request, rider.leg)
        if not auction and not is_over:
            self._auctioneer.terminal.record(Adopted(rider.request, taxi))
        if booking.boarded_at_cm is not None:
            if not is_over:
                self.close(rider.request, rider.leg, carrier=taxi)
        elif is_over:
            self._auctioneer.call_off(taxi, Cancel(rider.request, booking.round))
        else:
            if not auction or auction.rider.leg < rider.leg:
                self.close(rider.request, rider.leg - 1)
                self.auctions[rider.request] = auction = Auction(self._auctioneer, rider, None, booking.round)
            elif (
                self._has_lost_its_taxi(auction)
                and auction.state.taxi != taxi
                and not _is_challenged(auction)
            ):
                auction.begin_round("overdue")  # Their phone has found another, and could not say so.
            if auction.rider.walks:  # Their phone has settled the places with a taxi.
                auction.rider, auction.wish = rider, None
            auction.on_booking(taxi, booking.round, booking.promised_pickup_us)

    def _has_lost_its_taxi(self, auction: Auction) -> bool:
        return isinstance(auction.state, Assigned) and not self.is_still_coming(auction.state.taxi, auction)

    def is_still_coming(self, taxi: str, auction: Auction) -> bool:
        """Not if it reports no such booking, or is overdue and has long been silent."""
        now_us = self._auctioneer.terminal.now_us
        is_on_time = now_us <= auction.rider.pickup_by_us
        if not self._auctioneer.limits.rules.reports_to:
            return is_on_time  # There are no reports to go by.
        state = self._registry.state_of(taxi)
        if not state or all(booking.rider.request != auction.request for booking in state.bookings):
            return False
        return is_on_time or now_us - state.reading.sensed_us <= self.silent_after_us

    @property
    def silent_after_us(self) -> int:
        rules = self._auctioneer.limits.rules
        interval_us = rules.heartbeat_us if rules.reports_on_change else rules.report_interval_us
        return max(SILENT_AFTER_US, SILENT_AFTER_REPORTS * interval_us)


def _is_challenged(auction: Auction) -> bool:
    return isinstance(auction.state, Assigned) and auction.state.challenge is not None
