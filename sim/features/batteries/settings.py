"""The check of the batteries' settings, whose sections are in scenarios/settings/operations.py."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.settings.run import Settings


def without_effect(given: Mapping[str, Any], settings: "Settings") -> Iterator[str]:
    fleet = settings.fleet
    may_have_own = fleet.file or any(group.battery_kwh for group in fleet.groups.values())
    for key, value in () if may_have_own else given.items():
        if value and key.startswith(("battery.", "charging.")) and not settings.battery.capacity_kwh:
            yield f"{key} has no effect without battery.capacity_kwh"
