"""Looking ahead: a bid also counts what its plan costs the taxi in riders to come."""

import math
from dataclasses import replace

import numpy as np

from agents.computing import steps
from agents.computing.computer import Work
from agents.features.gossip.counts import PLACES_FADE_S, Layout
from agents.features.gossip.exchange import Gossip, Learner
from agents.features.look_ahead.demand import PriceModel, Supply
from agents.features.look_ahead.prices import OwnTerms, PriceTables
from agents.planning.bids.terms import BidTerm
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from agents.taxi.shared_parts import SharedParts
from broker.protocol import port
from broker.protocol.messages import LookAheadPrices
from scenarios.units import US_PER_S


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


class OwnPrices(Learner):
    """The agent works its prices out itself, from the counts that gossip has given it."""

    is_for_bids = True

    def __init__(self, gossip: Gossip) -> None:
        self._gossip, self._due_us = gossip, 0
        self._model, pool = gossip.layout.one(_shared)
        self._pool = pool if gossip.taxi else None
        gossip.beliefs.take_term(self._model.tables.unheard)

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start) and self._gossip.layout.gossip_rules.history:
            self._gossip.computer.submit(self._learn)

    def after_round(self) -> Work | None:
        if (now_us := self._gossip.terminal.now_us) < self._due_us:
            return None
        self._due_us = now_us + self._gossip.layout.gossip_rules.prices_interval_us - US_PER_S
        return self._learn()

    def _learn(self) -> Work:
        counts, now_us, tables = self._gossip.counts, self._gossip.terminal.now_us, self._model.tables
        load, sample = counts.load(now_us), counts.sample()
        requests = (
            load.requests
            / (load.over_s or 1)
            * PLACES_FADE_S
            * -math.expm1(-now_us / US_PER_S / PLACES_FADE_S)
        )
        places = np.bincount(sample, minlength=len(tables.zones.centres)) * requests / (len(sample) or 1)
        work, prices = self._model.prices(places, load, now_us)
        return work + steps.in_bulk(len(sample)), lambda: self._take(prices)

    def _take(self, prices: LookAheadPrices) -> None:
        """They never lapse, as no message is needed to replace them."""
        tables = self._model.tables
        term = tables.new_term(prices, BidTerm.until_us, self._pool) if prices.price else tables.unheard
        self._gossip.beliefs.take_term(term)
        if self._pool and self._gossip.taxi:
            self._pool.by_taxi[self._gossip.taxi.taxi_id] = term


def _shared(layout: Layout) -> tuple[PriceModel, OwnTerms]:
    known, tables = layout.gossip_rules, PriceTables(layout.atlas, layout.rules)
    supply = Supply(len(layout.rules.directory.taxis), known.seats, known.fleet_share, known.tied_share)
    return PriceModel(tables, supply, known.history), OwnTerms()


def learner(gossip: Gossip) -> OwnPrices | None:
    return OwnPrices(gossip) if gossip.rules.look_ahead else None


def taxi_part(taxi: TaxiAgent) -> LookingAhead | None:
    return LookingAhead(taxi) if taxi.rules.look_ahead and not taxi.rules.gossip else None


def warm_up(parts: SharedParts) -> None:
    if parts.rules.look_ahead:
        parts.rehearse([replace(parts.one(PriceTables).unheard, price=1.0, until_us=1)])
