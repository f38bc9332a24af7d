"""What a ride costs its rider. docs/how-to/operations.md is the contract for a tariff of the user's own."""

from dataclasses import dataclass

from agents.policy.plugins import Plugin
from scenarios.settings.operations import FareSettings


@dataclass(frozen=True, slots=True)
class Journey:
    """What a tariff plug-in is given."""

    request: str
    now_s: float
    direct_m: float
    seats: int
    shared: bool


@dataclass(frozen=True)
class Tariff:
    settings: FareSettings
    plugin: Plugin | None

    def fare(self, journey: Journey) -> float:
        """For the whole party, to the hundredth."""
        if self.plugin:
            if (fare := self.plugin.number(journey)) < 0:
                raise self.plugin.fault(f"returned {fare:g}, and should return a fare of 0 or more")
        else:
            fares = self.settings
            fare = (fares.base + fares.per_km * journey.direct_m / 1000) * (
                1 - fares.sharing_discount * journey.shared
            )
        return round(fare, 2)
