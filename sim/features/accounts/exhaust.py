"""The CO2 of a taxi that has no battery."""

from broker.protocol.records import Metered
from sim.features.accounts.settings import CostSettings
from sim.worlds.device import Device, Vehicles

PETROL_CLASS, PETROL_G_PER_KM = CostSettings().emission_class, 251
TOWN_SPEED_MS = 8


class ExhaustMeter(Device):
    """Records the CO2 of each vehicle, in a world that has a model of it."""

    def __init__(self, emission_class: str, vehicles: Vehicles) -> None:
        self._record = vehicles.record
        self._emitted_mg = vehicles.world.meter(emission_class, "getCO2Emission")

    def finish(self, taxi: str) -> None:
        if self._emitted_mg is not None:
            self._record(taxi, Metered(None, False, self._emitted_mg[taxi] / 1000))


def usual_g_per_km(emission_class: str) -> float:
    return PETROL_G_PER_KM
