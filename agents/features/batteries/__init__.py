"""Electric taxis: they bid only within their range, and go to stations to charge."""

from agents.features.batteries.charging import Charging
from agents.features.batteries.range_check import RangeCheck
from agents.policy.operator import Rules
from agents.routing.router import Router
from agents.taxi.agent import TaxiAgent


def taxi_part(taxi: TaxiAgent) -> Charging | None:
    return Charging(taxi, taxi.rules.battery.of_size(taxi.profile.battery_wh)) if taxi.rules.battery else None


def bid_term(router: Router, rules: Rules) -> RangeCheck | None:
    return RangeCheck(router, rules.battery) if rules.battery else None
