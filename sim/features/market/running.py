"""The market in a run: what the agents are told, the taxis' strategies, and the audit of the payments."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import mesa
from msgspec.structs import replace

from agents.features.market.trading import Trading
from agents.policy.operator import Market, Rules
from agents.policy.plugins import Plugin, PluginLoader
from agents.routing.router import Router
from agents.taxi.agent import TaxiAgent
from broker.protocol.values import TaxiProfile
from scenarios.errors import InputError
from scenarios.fleet.taxis import TaxiSpec
from scenarios.settings.market import MarketSettings
from scenarios.settings.parts import is_plugin
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_KM, US_PER_S
from sim.features.accounts.feature import Accounts
from sim.features.accounts.settings import CostSettings
from sim.features.market.feature import MATCHERS, income, payment
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator
from sim.results.ledger import Ledger


class RunningMarket(RunningFeature):
    """The market of one run. Each operator's taxis bid among themselves."""

    def __init__(self, settings: Settings, operators: Sequence[Operator]) -> None:
        super().__init__()
        self._settings, self._wanted = settings, settings.section(MarketSettings)
        self._parts: dict[Any, str] = {}
        """The name under which the taxis find each plug-in."""
        loader = PluginLoader()
        for operator in operators:
            self._check(operator)
            for strategy in filter(is_plugin, dict.fromkeys(map(self._strategy_of, operator.fleet))):
                part = self._parts.setdefault(strategy, f"strategy {len(self._parts) + 1}")
                self.taxi_plugins[part] = loader.load(strategy)
                self._check_strategy(self.taxi_plugins[part], operator)

    def amend(self, rules: Rules, operator: Operator) -> Rules:
        """The search is to find the order of stops with the least score at the usual rate."""
        wanted, per_km = self._wanted, self._settings.section(CostSettings).per_km
        value_per_s = self._settings.passengers.value_per_hour / 3600
        reserve = wanted.reserve, wanted.reserve_per_km
        market = Market(str(wanted.payment), value_per_s, per_km, *reserve, operator.system.plans_for_taxis)
        distance_weight = per_km / value_per_s / (CM_PER_KM * rules.pace_us_per_cm / US_PER_S)
        return replace(
            rules, market=market, bid_cost="mix", cost_weights=(0.0, distance_weight, 0.0, 1.0, 0.0)
        )

    def amend_profile(self, profile: TaxiProfile, taxi: TaxiSpec) -> TaxiProfile:
        strategy = self._strategy_of(taxi)
        return replace(profile, cost_per_km=taxi.cost_per_km, strategy=self._parts.get(strategy, strategy))

    def audit(self, ledger: Ledger, agents: Iterable[mesa.Agent]) -> Iterator[str]:
        """The tables go by the auctioneers' awards. Each taxi has counted its income from its dispatches."""
        for ride in ledger.rides.values():
            if ride.status == "delivered" and payment(ride) is None:
                yield f"{ride.request} was delivered, and nobody was paid"
        for taxi in (agent for agent in agents if isinstance(agent, TaxiAgent)):
            counted = next(part.income for part in taxi.parts if isinstance(part, Trading))
            if not math.isclose(counted, paid := income(ledger.shifts[taxi.taxi_id]), abs_tol=1e-6):
                yield f"{taxi.taxi_id} was paid {paid:.4f}, and has counted an income of {counted:.4f}"

    def _strategy_of(self, taxi: TaxiSpec) -> Any:
        own = (taxi.strategy, self._wanted.strategy, 1.0)
        return next(each for each in own if each is not None)

    def _check(self, operator: Operator) -> None:
        policy = operator.system.policy
        if self._settings.dispatch.bid_cost or "bid_cost" in policy.plugins:
            raise InputError(
                "a market ranks bids by their price and the riders' time; leave dispatch.bid_cost out"
            )
        if policy.dispatch.matcher not in MATCHERS:
            raise InputError(
                "a market sets one price for each ride; set dispatch.matcher to sequential or batch"
            )
        if operator.system.is_users and self._wanted.payment == "second_price":
            self.warnings.append(
                "where your protocol awards a ride with Dispatch.of, it pays the first price"
            )

    def _check_strategy(self, plugin: Plugin, operator: Operator) -> None:
        fleet = self._settings.fleet
        if not (isinstance(plugin.function, type) and hasattr(plugin.function, "ask")):
            raise InputError(f"the strategy {plugin.label} should be a class with a method ask(self, job)")
        if not plugin.source and (fleet.hosts or fleet.remote_hosts):
            raise InputError(f"hosts cannot load the strategy {plugin.label}; name it as file.py:name")
        if operator.system.plans_for_taxis and not hasattr(plugin.function, "declare"):
            raise InputError(
                f"a cloud that works out the bids itself never asks the strategy {plugin.label} for a price; "
                "give it a method declare(self, cost_per_km), or choose another architecture"
            )


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningFeature | None:
    if settings.section(MarketSettings).payment:
        return RunningMarket(settings, operators)
    taxis, unused = [taxi for each in operators for taxi in each.fleet], []
    if any(taxi.strategy is not None for taxi in taxis):
        unused.append("the taxis' strategies have no effect without market.payment")
    if any(taxi.cost_per_km is not None for taxi in taxis) and not Accounts.is_on(settings):
        unused.append("the taxis' cost_per_km has no effect without market.payment, fares or [costs]")
    return RunningFeature(unused) if unused else None
