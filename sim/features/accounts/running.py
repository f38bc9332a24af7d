"""The meter of each taxi's CO2, in a world that has a model of it."""

from collections.abc import Iterator, Sequence

from agents.routing.router import Router
from broker.protocol.records import Metered
from scenarios.settings.run import Settings
from sim.features.accounts.exhaust import usual_g_per_km
from sim.features.accounts.feature import Accounts, burns_fuel
from sim.features.accounts.settings import CostSettings
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator
from sim.worlds.device import Device, Vehicles


class ExhaustMeter(Device):
    """Records each vehicle's CO2 at the run's end."""

    def __init__(self, emission_class: str, vehicles: Vehicles) -> None:
        self._record = vehicles.record
        self._emitted_mg = vehicles.world.meter(emission_class, "getCO2Emission")

    def finish(self, taxi: str) -> None:
        if self._emitted_mg is not None:
            self._record(taxi, Metered(None, False, self._emitted_mg[taxi] / 1000))


class Emissions(RunningFeature):
    """Fits the exhaust meter, for a class that SUMO knows."""

    def __init__(self, emission_class: str) -> None:
        super().__init__()
        usual_g_per_km(emission_class)  # It refuses a class that SUMO does not know.
        self._emission_class = emission_class

    def devices(self, vehicles: Vehicles) -> Iterator[Device]:
        yield ExhaustMeter(self._emission_class, vehicles)


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> Emissions | None:
    is_metered = Accounts.is_on(settings) and burns_fuel(settings)
    return Emissions(settings.section(CostSettings).emission_class) if is_metered else None
