"""The check of the fares' settings, whose section is in scenarios/settings/operations.py."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.settings.run import Settings


def without_effect(given: Mapping[str, Any], settings: "Settings") -> Iterator[str]:
    if settings.fares.sharing_discount and not settings.charges_fares:
        yield "fares.sharing_discount has no effect, as rides are free; set fares.base or fares.per_km"
