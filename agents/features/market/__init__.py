"""A market: taxis ask prices, and the winner is paid on delivery. docs/how-to/market.md is the contract."""

from agents.features.market.payments import Paying
from agents.features.market.scores import Scoring
from agents.features.market.trading import Trading
from agents.policy.operator import Rules
from agents.policy.plugins import PluginLoader
from agents.routing.router import Router
from agents.taxi.agent import TaxiAgent
from scenarios.settings.market import MarketSettings
from scenarios.settings.run import Settings


def taxi_part(taxi: TaxiAgent) -> Trading | None:
    return Trading(taxi, taxi.rules.market) if taxi.rules.market else None


def bid_term(router: Router, rules: Rules) -> Scoring | None:
    return Scoring(rules.market) if rules.market else None


def auction_part(settings: Settings, loader: PluginLoader) -> type[Paying] | None:
    return Paying if settings.section(MarketSettings).payment else None
