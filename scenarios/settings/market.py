"""Taxis that differ, and the market in which they ask prices. docs/how-to/market.md explains both."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from scenarios.settings.operations import Money
from scenarios.settings.parts import label_of, one_of
from scenarios.settings.section import Seconds, Section, Share

STRATEGIES = ("truthful", "adaptive")
MOST_FACTOR = 1000


def _factor_or_name(strategy: Any) -> object:
    try:
        factor = float(strategy)
    except (TypeError, ValueError):
        try:
            return one_of(*STRATEGIES).func(strategy)  # type: ignore[call-arg]
        except ValueError as error:
            raise ValueError(str(error).replace("should be", "should be a factor,")) from None
    if not 0 <= factor <= MOST_FACTOR:
        raise ValueError(f"should be a factor from 0 to {MOST_FACTOR:,}")
    return factor


Strategy = Annotated[
    float | str | Callable[..., Any] | None,
    BeforeValidator(_factor_or_name),
    PlainSerializer(lambda each: label_of(each) if callable(each) else each, when_used="json"),
]


class MarketSettings(Section):
    payment: Literal["first_price", "second_price"] | None = None
    """With `first_price` or `second_price`, taxis ask a price for each ride, and the winner is paid."""
    strategy: Strategy = 1
    """What a taxi asks: a factor on its true cost, `truthful`, `adaptive`, or a plug-in."""
    reserve: Money = 5
    """The most that is paid for a ride, before its distance."""
    reserve_per_km: Money = 1
    """What each kilometre of the direct route adds to that."""


class TaxiGroupSettings(Section):
    share: Share
    from_s: Seconds | None = None
    until_s: Seconds | None = None
    cost_per_km: Money | None = None
    strategy: Strategy = None
    battery_kwh: Annotated[float, Field(ge=0.01, le=10_000)] | None = None
    steps_per_s: Annotated[float, Field(ge=0.001, le=1e15)] | None = None

    @model_validator(mode="after")
    def _hours_are_in_order(self) -> Self:
        if (self.from_s or 0) >= (math.inf if self.until_s is None else self.until_s):
            raise ValueError("should have an until_s that is later than its from_s")
        return self
