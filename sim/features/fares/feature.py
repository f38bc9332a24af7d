"""Fares in the results: their columns, figures and line in `explain`."""

import math
from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

from broker.protocol.records import Quoted
from scenarios.settings.features import FeatureSettings
from scenarios.settings.run import Settings
from sim.features.feature import Feature
from sim.results.ledger import Ride
from sim.results.metric import NUMBER, Column, Metric, Scope, ratio


def least_quoted(ride: Ride, shared: bool = False) -> float | None:
    """The lowest fare accepted from the rider's operator. So it never rises, whichever taxi comes."""
    quotes = [quote for _, quote in ride.recorded(Quoted) if quote.operator == ride.operator]
    return min((quote.shared_fare if shared else quote.fare for quote in quotes), default=None)


def paid(ride: Ride) -> float | None:
    """The fare in the end. Only a delivered rider pays."""
    return least_quoted(ride, ride.shared) if ride.status == "delivered" else None


def _fares(run: Scope) -> list[float]:
    return [fare for fare in map(paid, run.delivered) if fare is not None]


class Fares(Feature):
    """Each offer quotes a fare, which the rider pays on delivery."""

    heading = "Accounts"
    metrics = (
        Metric("revenue", "revenue", NUMBER, lambda run: round(math.fsum(_fares(run)), 2), headline=True),
        Metric(
            "mean_fare",
            "mean fare",
            NUMBER,
            lambda run: ratio(math.fsum(_fares(run)), len(_fares(run))),
            leaves_out="not_delivered",
            shown="never",
        ),
    )
    request_columns = (
        Column("quoted_fare", lambda ride, _: least_quoted(ride), after="shared_m"),
        Column("fare", lambda ride, _: paid(ride), after="quoted_fare"),
    )
    phrases = {"fare_too_high": "the fare was over their threshold"}
    story_remarks = {"offer": lambda f: f", fare {f['fares'][0]:,.2f}" if "fares" in f else ""}

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return settings.charges_fares

    @staticmethod
    def describe_ride(ride: Ride, settings: FeatureSettings) -> Iterator[str]:
        if (fare := paid(ride)) is not None:
            yield f"Paid {fare:,.2f}, and was quoted {least_quoted(ride):,.2f}."

    @staticmethod
    def drawn_settings(rng: Random, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"fares.base": 2, "fares.per_km": 1, "fares.sharing_discount": 0.25}


FEATURE = Fares
