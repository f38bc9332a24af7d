"""What a ride costs its rider. docs/how-to/operations.md is the contract for a tariff of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from agents.auction.book import AuctionBook, AuctionPart
from agents.policy.offers import company_in
from agents.policy.plugins import Plugin, PluginLoader
from broker.protocol.messages import Bid, Offer
from scenarios.settings.operations import FareSettings
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_M, US_PER_S


@dataclass(frozen=True, slots=True)
class Journey:
    """What a tariff plug-in is given."""

    request: str
    now_s: float
    direct_m: float
    seats: int
    shared: bool


@dataclass(frozen=True)
class Tariff:
    settings: FareSettings
    plugin: Plugin | None

    def fare(self, journey: Journey) -> float:
        """The fare of the whole party, to the hundredth."""
        if self.plugin:
            if (fare := self.plugin.number(journey)) < 0:
                raise self.plugin.fault(f"returned {fare:g}, and should return a fare of 0 or more")
        else:
            fares = self.settings
            fare = (fares.base + fares.per_km * journey.direct_m / 1000) * (
                1 - fares.sharing_discount * journey.shared
            )
        return round(fare, 2)


class Quoting(AuctionPart):
    """Puts the fare, and the fare in company, into each offer. They never rise once accepted."""

    def __init__(self, tariff: Tariff) -> None:
        self._tariff = tariff
        self._accepted: tuple[float, float] | None = None

    def amend(self, offer: Offer, bid: Bid, auction: AuctionBook) -> Offer:
        if not (wish := auction.wish) or wish.leg:
            return offer  # A later leg is paid for by the first.
        now_s, direct_m = auction.terminal.now_us / US_PER_S, auction.limits.direct_cm(wish) / CM_PER_M
        journey = partial(Journey, auction.request, now_s, direct_m, wish.seats)
        shared = self._tariff.fare(journey(True))
        fare = shared if company_in(bid) else self._tariff.fare(journey(False))
        fares = fare, min(fare, shared)
        return replace(offer, fares=min(fares, self._accepted or fares))

    def on_accepted(self, offer: Offer) -> None:
        self._accepted = offer.fares


def auction_part(settings: Settings, loader: PluginLoader) -> Callable[[], Quoting] | None:
    fares = settings.fares
    plugin = loader.load(fares.tariff) if fares.tariff else None
    return partial(Quoting, Tariff(fares, plugin)) if fares.are_charged else None
