"""Offering a rider who is not yet collected another taxi than the one that they have."""

from msgspec.structs import replace

from agents.auction.auction import Assigned, Auction, Closed
from broker.protocol.messages import Offer, ToPassenger


class Reassignment(Auction):
    """One round against the holder of a booking, who keeps it until another taxi has confirmed."""

    holder: str

    def __init__(self, assigned: Assigned, holder_pickup_us: int) -> None:
        held = assigned.auction
        super().__init__(held.auctioneer, held.rider, held.wish, held.round, held.parts)
        self.holder = assigned.taxi
        self.overridden, self.called_off, self.refusal_rounds_left = held.overridden, held.called_off, 0
        self._assigned, self._holder_pickup_us = assigned, holder_pickup_us
        self._has_offered = False

    def tell(self, message: ToPassenger) -> None:
        if isinstance(message, Offer):
            self._has_offered = True
            message = replace(message, holder=self.holder, holder_pickup_us=self._holder_pickup_us)
        super().tell(message)

    def give_up(self, reason: str) -> None:
        self._assigned.challenge = None
        self.enter(Closed(self))
        if self._has_offered:
            self._assigned.tell_passenger()

    def on_passenger_silent(self) -> None:
        self.give_up("")
