"""The market's section of the settings, which agents read too, and its check."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from scenarios.settings.market import MarketSettings

if TYPE_CHECKING:
    from scenarios.settings.run import Settings

SECTIONS = {"market": MarketSettings}


def without_effect(given: Mapping[str, Any], settings: "Settings") -> Iterator[str]:
    if not (market := settings.section(MarketSettings)).payment:
        for name in market.model_dump(exclude_defaults=True):
            yield f"market.{name} has no effect without market.payment"
