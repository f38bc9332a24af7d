"""Gossip: taxis learn from each other what a cloud would tell them."""

from agents.features.gossip.counts import Layout
from agents.features.gossip.exchange import Gossip
from agents.taxi.agent import TaxiAgent


def taxi_part(taxi: TaxiAgent) -> Gossip | None:
    if not taxi.rules.gossip:
        return None
    gossip = Gossip(taxi.computer, taxi.beliefs, taxi.shared.one(Layout), taxi)
    taxi.fit(*gossip.learners)
    return gossip
