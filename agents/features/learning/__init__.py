"""Taxis that act on a learnt policy. docs/how-to/learning.md is the contract."""

from agents.features.gossip.exchange import Gossip
from agents.features.learning.actions import MarkingUp
from agents.features.learning.news import Whereabouts
from agents.features.learning.pilot import Pilot, TradingPilot
from agents.policy.operator import Rules
from agents.routing.router import Router
from agents.taxi.agent import TaxiAgent


def taxi_part(taxi: TaxiAgent) -> Pilot | None:
    if taxi.taxi_id not in taxi.rules.features.get("learning", {}).get("taxis", ()):
        return None
    return (TradingPilot if (market := taxi.rules.market) and not market.declares else Pilot)(taxi)


def bid_term(router: Router, rules: Rules) -> MarkingUp | None:
    return MarkingUp(rules) if rules.features.get("learning", {}).get("taxis") else None


def learner(gossip: Gossip) -> Whereabouts | None:
    is_wanted = gossip.rules.features.get("learning", {}).get("tells_whereabouts")
    return Whereabouts(gossip, gossip.taxi) if is_wanted and gossip.taxi else None
