"""The one list of optional features. docs/development.md says how to add one."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

FEATURES = (
    "gossip",
    "road_estimates",
    "reauctions",
    "look_ahead",
    "rebalancing",
    "fares",
    "accounts",
    "learning",
    "batteries",
    "market",
    "shifts",
)
"""Each has a module or a folder of its name in `features/` of every package that it needs."""


@cache
def provided(package: str, name: str, module: str = "") -> tuple[Any, ...]:
    """What bears this name in each feature's part of this package, or in that module of the part's folder."""
    found = filter(find_spec, (f"{package}.features.{each}" for each in FEATURES))
    modules = map(import_module, filter(find_spec, (f"{each}.{module}".rstrip(".") for each in found)))
    return tuple(getattr(each, name) for each in modules if hasattr(each, name))


def fitted(package: str, name: str, *arguments: object) -> list[Any]:
    """What each of those makes of these arguments. A feature that is off gives None, and is left out."""
    return [part for make in provided(package, name) if (part := make(*arguments)) is not None]
