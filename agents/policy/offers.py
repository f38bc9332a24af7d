"""Offers and passengers as a choice model sees them. docs/how-to/passengers.md is the contract."""

from dataclasses import dataclass
from random import Random
from typing import Any

from broker.protocol.messages import Bid, Offer
from broker.protocol.values import MeetingPoint
from scenarios.units import CM_PER_M, US_PER_S


@dataclass(frozen=True, slots=True)
class Quote:
    """An offer, in seconds and metres."""

    taxi: str
    wait_s: float
    """From now, or from the earliest pickup if that is later."""
    ride_s: float
    detour_m: float
    detour: float
    """How much longer this passenger's own ride is than the direct route: in metres, and as a share."""
    company: int
    """The other riders who would be aboard at some time during the ride."""
    fare: float = 0
    walk_m: float = 0
    """At both ends. The walk to the taxi is part of `wait_s`, and the walk home of `ride_s`."""


@dataclass(frozen=True, slots=True)
class Chooser:
    """The passenger who is choosing, at the moment of one offer."""

    request: str
    group: str
    seats: int
    direct_m: float
    now_s: float
    waited_s: float
    overrides: int
    held: Quote | None
    """In a re-auction, the taxi that they have, and keep by overriding."""
    random: Random
    notes: dict[str, Any]
    """These two are the passenger's own, and last from one offer to the next."""


def company_in(bid: Bid) -> int:
    """The other riders who neither get off before this one's pickup nor get on after the drop-off."""
    company = {stop.request for stop in bid.order} - {bid.request}
    own_stops_made = 0
    for stop in bid.order:
        if stop.request == bid.request:
            own_stops_made += 1
        elif own_stops_made == (2 if stop.is_pickup else 0):
            company.discard(stop.request)
    return len(company)


def quote_of(offer: Offer, now_us: int, direct_cm: int) -> Quote:
    """An offer as a passenger weighs it. `direct_cm` is the shortest distance of their trip."""
    # A taxi of another make may name only D_T, of which this rider's detour is a part.
    detour_m = max(offer.detour_m if offer.own_detour_m is None else offer.own_detour_m, 0)
    return Quote(
        offer.taxi,
        wait_s=wait_s(offer, offer.pickup_us, now_us),
        ride_s=(arrival_us(offer) - offer.pickup_us) / US_PER_S,
        detour_m=detour_m,
        detour=detour_m * CM_PER_M / max(direct_cm, 1),
        company=offer.other_riders if offer.company is None else offer.company,
        fare=offer.fare or 0,
        walk_m=sum(point.walk_cm for point in meeting_points(offer) or ()) / CM_PER_M,
    )


def meeting_points(offer: Offer) -> tuple[MeetingPoint, MeetingPoint] | None:
    """The two places that an offer picks, or None if they are settled already."""
    return offer.rider.walks.points(offer.meeting) if offer.rider.walks else None


def arrival_us(offer: Offer) -> int:
    """When the passenger would reach their door."""
    return offer.dropoff_us + (points[1].walk_us if (points := meeting_points(offer)) else 0)


def total_cost_us(offer: Offer, value_per_hour: float) -> float:
    """What a passenger compares operators by: when they would arrive, with the fare counted as time."""
    return arrival_us(offer) + (offer.fare or 0) * (3600 * US_PER_S / value_per_hour)


def wait_s(offer: Offer, pickup_us: int, now_us: int) -> float:
    """The wait until this pickup, from now or from the earliest pickup if that is later."""
    return max(pickup_us - max(now_us, offer.rider.earliest_us), 0) / US_PER_S
