"""A request belongs to the cloud of its origin, while its taxi may report to any other."""

from typing import NamedTuple

from agents.auction.auction import Auction
from broker.protocol import messages, records
from broker.protocol.values import Booking, TaxiState, id_at, taxi_address
from cloud.agent import CloudAgent
from cloud.open_requests import OpenRequests
from cloud.regional.kinds import Dropped, Holding
from cloud.regional.territory import Territories
from scenarios.units import to_us

REPEAT_HOLDING_US = to_us(60)


class _Told(NamedTuple):
    booking: Booking
    cloud: str
    at_us: int


class RegionalRequests(OpenRequests):
    """One region's open requests. What it hears of another's rides it passes on, while the rider waits."""

    def __init__(self, cloud: CloudAgent, territories: Territories) -> None:
        super().__init__(cloud, cloud.registry)
        self._terminal, self._territories = cloud.terminal, territories
        self._told: dict[str, dict[str, _Told]] = {}
        """By this cloud's taxi, and by another cloud's request."""
        self._word_us: dict[tuple[str, str], int] = {}
        """By request and taxi: when this cloud last heard that another's taxi holds the booking."""
        self._referred: dict[str, tuple[messages.Request, str]] = {}
        """Those passed on to a cloud that has not been heard from since."""
        self._overheard: set[str] = set()

    # From passengers.

    def on_request(self, request: messages.Request) -> None:
        """Take a request, or refer it to its origin's cloud. Each step leads nearer, so none loops."""
        wish, auction = request.wish, self.auctions.get(request.request)
        home = self._territories.cloud_of(wish.origin)
        if home == self._terminal.address or (auction and auction.rider.leg >= wish.leg):
            super().on_request(request)
        else:
            self.close(request.request, wish.leg - 1)
            self._refer(request, home)

    def _refer(self, request: messages.Request, home: str) -> None:
        self._referred[request.request] = request, home
        self._terminal.send(request, home)

    def on_sign_of_life(self, cloud: str) -> None:
        if self._referred:
            self._referred = {request: each for request, each in self._referred.items() if each[1] != cloud}

    # From this cloud's own taxis.

    def reconcile(self, taxi: str, booking: Booking) -> None:
        rider = booking.rider
        is_known = rider.request in self.auctions or self.is_over(rider.request, rider.leg)
        if is_known or booking.boarded_at_cm is not None or self._home_of(booking) == self._terminal.address:
            super().reconcile(taxi, booking)
        elif rider.request not in self._overheard:
            self._overheard.add(rider.request)
            self._terminal.record(records.Adopted(rider.request, taxi))

    def pass_on(self, taxi: str, state: TaxiState, pickup: messages.Pickup | None = None) -> None:
        """Tell other clouds what this state says of their riders, if it is news or is due again."""
        terminal, before = self._terminal, self._told.pop(taxi, {})
        for booking in state.bookings:
            request, is_waiting = booking.rider.request, booking.boarded_at_cm is None
            told = before.pop(request, None)
            if not (is_waiting or told or (pickup and pickup.request == request)):
                continue
            if (home := self._home_of(booking)) == terminal.address:
                continue
            if not told or told[:2] != (booking, home) or terminal.now_us >= told.at_us + REPEAT_HOLDING_US:
                told = _Told(booking, home, terminal.now_us)
                terminal.send(Holding(request, taxi, booking), home)
            if is_waiting:
                self._told.setdefault(taxi, {})[request] = told
        for request, (booking, _, _) in before.items():
            nobody_there = bool(pickup and pickup.request == request)
            dropped = Dropped(request, booking.round, taxi, nobody_there)
            if (home := self._home_of(booking)) != terminal.address:
                terminal.send(dropped, home)

    def on_taxi_gone(self, taxi: str) -> None:
        """Stop speaking for a taxi that now reports to another cloud."""
        self._told.pop(taxi, None)
        if state := self._registry.state_of(taxi):
            for booking in state.bookings:
                self.note_word(booking.rider.request, taxi)

    # Of other clouds' taxis.

    def note_word(self, request: str, taxi: str) -> None:
        self._word_us[request, taxi] = self._terminal.now_us

    def on_holding(self, holding: Holding) -> None:
        home = self._home_of(holding.booking)
        if home == self._terminal.address or holding.request in self.auctions:
            self.note_word(holding.request, holding.taxi)
            super().reconcile(holding.taxi, holding.booking)
        else:
            self._terminal.send(holding, home)

    def on_dropped(self, dropped: Dropped) -> None:
        self._word_us.pop((dropped.request, dropped.taxi), None)
        auction = self.auctions.get(dropped.request)
        if auction and auction.state.taxi == dropped.taxi:
            if dropped.nobody_there:
                self.drop(auction, carrier=dropped.taxi)
            else:
                auction.on_message(
                    taxi_address(dropped.taxi), messages.Handback(auction.request, dropped.round)
                )

    def is_still_coming(self, taxi: str, auction: Auction) -> bool:
        if self._registry.has(taxi):
            return super().is_still_coming(taxi, auction)
        return (auction.request, taxi) in self._word_us

    def forget_silent(self, since_us: int) -> None:
        """Drop the rides that have long been silent. A passenger who is still there will ask again."""
        since_us -= REPEAT_HOLDING_US
        self._word_us = {ride: at_us for ride, at_us in self._word_us.items() if at_us >= since_us}
        for auction in list(self.auctions.values()):
            taxi = auction.state.taxi
            is_anothers = taxi and auction.state.is_at_rest and not self._registry.has(taxi)
            if is_anothers and (auction.request, taxi) not in self._word_us:
                self.drop(auction, carrier=taxi)

    # When a cloud goes down, or comes back.

    def tell_again(self, cloud: str) -> None:
        """Have the next `pass_on` repeat all that was told to a cloud that has restarted."""
        for told in self._told.values():
            told |= {
                r: each._replace(at_us=-REPEAT_HOLDING_US) for r, each in told.items() if each.cloud == cloud
            }

    def take_back_referrals(self, down: frozenset[str]) -> None:
        for request, cloud in list(self._referred.values()):
            if cloud in down:
                del self._referred[request.request]
                self.on_request(request)

    def hand_back(self) -> bool:
        """Let go of the requests that are now another's. False if some are in a round, and must wait.

        The other learns of those with a taxi from `pass_on`.
        """
        is_done = True
        for auction in list(self.auctions.values()):
            home, taxi = self._territories.cloud_of(auction.rider.origin), auction.state.taxi
            if home == self._terminal.address:
                continue
            if not auction.state.is_at_rest:
                is_done = False
                continue
            self._terminal.record(
                records.Noted(auction.request, f"handed the request back to cloud {id_at(home)}")
            )
            self.drop(auction, carrier=taxi)
            if auction.wish and not taxi:
                self._refer(
                    messages.Request(auction.request, auction.wish, auction.rider, auction.round), home
                )
        return is_done

    def _home_of(self, booking: Booking) -> str:
        return self._territories.cloud_of(booking.rider.origin)
