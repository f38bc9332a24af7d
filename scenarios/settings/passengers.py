"""What passengers ask for, and how they behave."""

import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarios.settings.parts import Part, label_of, one_of
from scenarios.settings.section import InputFile, Seconds, Section, Share

Utility = Annotated[float, Field(ge=-1e6, le=1e6)]
SETTINGS_OF_CHOICE = {
    "accept": (),
    "random": ("override_rate",),
    "threshold": ("wait_threshold_s", "detour_threshold", "company_threshold", "fare_threshold"),
    "logit": (
        "logit_constant",
        "logit_wait_per_min",
        "logit_detour",
        "logit_company",
        "logit_fare",
        "logit_walk_per_km",
    ),
}


class ChoiceSettings(Section):
    choice: Annotated[Part, one_of(*SETTINGS_OF_CHOICE)] = "random"
    """How passengers answer offers: `accept`, `random`, `threshold`, `logit`, or a plug-in."""
    override_rate: Share = 0
    """With `random`, the chance of overriding each offer."""
    wait_threshold_s: Seconds | None = None
    """With `threshold`, override an offer of a longer wait than this."""
    detour_threshold: float | None = Field(default=None, ge=0, le=100)
    """With `threshold`, override an offer whose ride is more than this share longer than the direct route."""
    company_threshold: int | None = Field(default=None, ge=0)
    """With `threshold`, override an offer with more fellow riders than this."""
    fare_threshold: float | None = Field(default=None, ge=0, le=1e9)
    """With `threshold`, override an offer whose fare is more than this."""
    logit_constant: Utility = 3
    """With `logit`, the utility of a direct ride alone with no wait. That of overriding is 0."""
    logit_wait_per_min: Utility = -0.3
    """With `logit`, the utility of each minute of waiting."""
    logit_detour: Utility = -2
    """With `logit`, the utility of a detour as long as the direct route."""
    logit_company: Utility = -0.5
    """With `logit`, the utility of each fellow rider."""
    logit_fare: Utility = 0
    """With `logit`, the utility of each unit of the fare."""
    logit_walk_per_km: Utility = 0
    """With `logit`, the utility of each kilometre on foot, beyond that of the time which it takes."""

    @property
    def weighs_offers(self) -> bool:
        return self.choice not in ("accept", "random")

    def without_effect(self, prefix: str) -> Iterator[str]:
        changed = self.model_dump(exclude_defaults=True)
        for choice, names in SETTINGS_OF_CHOICE.items():
            for name in names:
                if name in changed and choice != self.choice:
                    yield (
                        f"{prefix}{name} has no effect with choice = {label_of(self.choice)}; "
                        f"set {prefix}choice={choice}"
                    )
        if self.choice == "threshold" and changed.keys().isdisjoint(SETTINGS_OF_CHOICE["threshold"]):
            yield f"choice = threshold with no threshold accepts every offer; set {prefix}wait_threshold_s"


class GroupSettings(ChoiceSettings):
    share: Share


class PassengerSettings(ChoiceSettings):
    groups: dict[str, GroupSettings] = Field(default_factory=dict)
    """Groups of passengers by name, each with a `share` and its own `choice` settings."""
    wait_limit_s: Seconds = 600
    """The longest that a taxi may plan to keep a rider waiting (Eq. 2)."""
    max_detour: float = Field(default=0.5, ge=0, le=100)
    """A ride may be this share longer than the direct route."""
    patience_s: Seconds | None = None
    """A passenger with no taxi this long after asking, or after the earliest pickup, gives up."""
    answer_s: Seconds = 0
    """How long a passenger takes to answer an offer."""
    cancel_rate: Share = 0
    """The share who cancel at a random time within their waiting limit, unless collected first."""
    walk_m: float = Field(default=0, ge=0, le=5000)
    """How far a rider will walk, at each end."""
    walk_speed_kmh: float = Field(default=4.8, ge=0.1, le=50)
    """How fast riders walk."""
    walk_choices: int = Field(default=5, ge=1, le=50)
    """How many meeting points a taxi may choose from, at each end."""
    stops: InputFile | None = None
    """A table of places, or SUMO's `busStop` elements. A rider within `walk_m` of one walks to it."""
    tied_share: Share = 0
    """With several operators, the share who ask only one. The others ask all, and take the best offer."""
    value_per_hour: float = Field(default=20, gt=0, le=1e9)
    """What a rider would pay to arrive an hour sooner, when offers or bids have a price."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := math.fsum(group.share for group in self.groups.values())) > 1 + 1e-9:
            raise ValueError(f"the shares of passengers.groups add up to {total:g}; lower them to 1 or less")
        return self

    @property
    def choices(self) -> dict[str, ChoiceSettings]:
        """By group, in the order of their names. The last has no name, and is everybody else."""
        return {**dict(sorted(self.groups.items())), "": self}
