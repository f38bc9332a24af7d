"""Looking ahead: a bid also counts what its plan costs the taxi in riders to come."""

import numpy as np

from agents.features.look_ahead.prices import LookAheadTerm, PriceTables, Prospects
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from agents.taxi.shared_parts import SharedParts
from broker.protocol.messages import LookAheadPrices


class LookingAhead(TaxiPart):
    """The taxi bids by the newest prices that it has heard."""

    hears = (LookAheadPrices,)

    def __init__(self, taxi: TaxiAgent) -> None:
        self._beliefs, self._tables, self._issued_us = taxi.beliefs, taxi.shared.one(PriceTables), -1
        taxi.beliefs.take_term(self._tables.unheard)

    def on_message(self, sender: str, prices: LookAheadPrices) -> None:
        if prices.issued_us > self._issued_us:
            self._issued_us = prices.issued_us
            self._beliefs.take_term(self._tables.term_of(prices))


def taxi_part(taxi: TaxiAgent) -> LookingAhead | None:
    return LookingAhead(taxi) if taxi.rules.look_ahead else None


def warm_up(parts: SharedParts) -> None:
    if parts.rules.look_ahead:
        nowhere = Prospects(np.zeros(parts.atlas.router.road_map.usable_edges, np.int32), np.zeros(1))
        parts.rehearse([LookAheadTerm(parts.one(PriceTables), nowhere, 1, 0, 1)])
