"""How a fleet is run: batteries, fares and operators. docs/how-to/operations.md gives the sources."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from scenarios.settings.dispatch import PolicyName
from scenarios.settings.parts import Part, one_of
from scenarios.settings.section import InputFile, Section, Share, count_or_file

MOST_STATIONS = 10_000
Money = Annotated[float, Field(ge=0, le=1e9)]
ArchitectureName = Annotated[
    Part, one_of("central", "auction", "regional", "peer", "mesh", "overlay", "roadside")
]


class BatterySettings(Section):
    capacity_kwh: Annotated[float, Field(ge=0.01, le=10_000)] | None = None
    """The size of each battery. Setting it makes the taxis electric."""
    kwh_per_km: float = Field(default=0.15, ge=0.001, le=100)
    """The consumption that plans assume, and the true one in the graph world."""
    reserve: Share = 0.1
    """The share of the battery that must be left on reaching a station after any plan."""
    charge_below: Share = 0.3
    """An idle taxi goes to charge once it has less than this share."""
    charge_to: Share = 0.8
    """A taxi stops charging at this share."""
    start: Share = 1
    """The share that taxis have at second 0."""
    start_least: Share | None = None
    """With this, each taxi starts with a random share between it and `battery.start`."""

    @model_validator(mode="after")
    def _shares_are_in_order(self) -> Self:
        if self.reserve >= self.charge_to or self.charge_below >= self.charge_to:
            raise ValueError("battery.charge_to must be more than battery.reserve and battery.charge_below")
        if (self.start_least or 0) > self.start:
            raise ValueError("battery.start_least must be at most battery.start")
        return self


class ChargingSettings(Section):
    stations: int | InputFile = 0
    """How many stations are spread over the map; or a table of them, or SUMO's `chargingStation` elements."""
    plugs: int = Field(default=2, ge=1, le=10_000)
    """The plugs at each station, unless its file says otherwise."""
    power_kw: float = Field(default=50, ge=0.01, le=10_000)
    """The power of each plug, unless the file says otherwise."""

    @field_validator("stations", mode="before")
    @classmethod
    def _count_or_file(cls, stations: object) -> object:
        return count_or_file(stations, 0, MOST_STATIONS, "stations")


class FareSettings(Section):
    base: Money = 0
    """What every ride costs, in a currency of your choice."""
    per_km: Money = 0
    """What each kilometre of the direct route adds."""
    sharing_discount: Share = 0
    """The share taken off for a ride that has company, or was offered with it."""
    tariff: Annotated[Part | None, one_of()] = None
    """A plug-in that works out the fare in place of these three."""

    @property
    def are_charged(self) -> bool:
        return bool(self.base or self.per_km or self.tariff)


class OperatorSettings(Section):
    share: Annotated[float, Field(gt=0, le=1)]
    policy: PolicyName | None = None
    architecture: ArchitectureName | None = None
    fares: dict[str, object] = Field(default_factory=dict)
    """Those of the scenario's fares that this operator changes."""

    @field_validator("fares")
    @classmethod
    def _fares_are_valid(cls, fares: dict[str, object]) -> dict[str, object]:
        checked = FareSettings.model_validate(fares)
        return {name: getattr(checked, name) for name in fares}
