"""The figures of operating cost and CO2."""

import math

from broker.protocol.records import Metered
from scenarios.settings.market import MarketSettings
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_KM, US_PER_S
from sim.features.accounts.exhaust import usual_g_per_km
from sim.features.accounts.settings import CostSettings
from sim.features.feature import Feature
from sim.results.ledger import Shift
from sim.results.metric import NUMBER, Metric, Scope, Unit

US_PER_HOUR = 3600 * US_PER_S


def cost_of(shift: Shift, end_us: int, costs: CostSettings) -> float:
    """All that one taxi drove, at its own rate, and its hours on duty."""
    per_km = costs.per_km if shift.enrolled.cost_per_km is None else shift.enrolled.cost_per_km
    return (
        per_km * shift.odometer_cm / CM_PER_KM + costs.per_taxi_hour * shift.on_duty_us(end_us) / US_PER_HOUR
    )


def operating_cost(run: Scope) -> float:
    return math.fsum(cost_of(shift, run.end_us, run.settings.section(CostSettings)) for shift in run.shifts)


def burns_fuel(settings: Settings) -> bool:
    """Whether the CO2 follows from the emission class."""
    return settings.section(CostSettings).co2_g_per_km is None and not settings.battery.capacity_kwh


def _g_per_km(settings: Settings) -> float:
    costs = settings.section(CostSettings)
    return usual_g_per_km(costs.emission_class) if burns_fuel(settings) else costs.co2_g_per_km or 0


def _co2_kg(run: Scope) -> float:
    meters = (meter for shift in run.shifts for _, meter in shift.recorded(Metered))
    if measured_g := [meter.co2_g for meter in meters if meter.co2_g is not None]:
        return math.fsum(measured_g) / 1000
    return _g_per_km(run.settings) * (run.total_cm / CM_PER_KM) / 1000


class Accounts(Feature):
    """The run reports what the fleet costs and emits."""

    heading = "Accounts"
    metrics = (
        Metric("operating_cost", "operating cost", NUMBER, operating_cost, headline=True),
        Metric("co2_kg", "CO2", Unit("kg", 1), _co2_kg, headline=True),
    )

    @staticmethod
    def is_on(settings: Settings) -> bool:
        has_own_costs = settings.section(CostSettings) != CostSettings()
        has_money = settings.charges_fares or settings.section(MarketSettings).payment
        return bool(has_own_costs or has_money or settings.battery.capacity_kwh)


FEATURE = Accounts
