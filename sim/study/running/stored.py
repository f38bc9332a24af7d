"""Opening the studies that earlier releases stored, whose defaults were not today's."""

from collections.abc import Iterator
from typing import Any

from scenarios.stored import FIRST_DEFAULTS

_CHARGED_STEPS = 6
OLD_DEFAULTS = {
    "drain": False,
    "demand.spread": False,
    "graph.speeds": "planning",
    "fleet.snap_m": 100,
    "compute.message_steps": _CHARGED_STEPS,
}
"""Those that have changed. A default that changes is added here, or stored runs lose their keys."""
_UNCHARGED = {"compute.message_steps": None}
"""A default that is no longer allowed."""
_ALWAYS_TRADING = {"mesh.trades": True}
"""A default that is now left to the policy."""

Causes = dict[str, Any]


def stored_forms(causes: Causes, defaults: Causes) -> Iterator[tuple[Causes, Causes]]:
    """The settings under which a run may be stored, each with the defaults that its key leaves out.

    Today's form is the first. Keys go by the old defaults, so that equal settings keep their key.
    """
    defaults = defaults | OLD_DEFAULTS | _UNCHARGED
    yield causes, defaults
    if causes["mesh.trades"] is None:
        causes, defaults = causes | _ALWAYS_TRADING, defaults | _ALWAYS_TRADING
        yield causes, defaults
    if causes["compute.message_steps"] == _CHARGED_STEPS:
        yield (causes := causes | _UNCHARGED), defaults
    then_fixed = {key: old for key, old in FIRST_DEFAULTS.items() if causes[key] is None}
    yield causes | then_fixed, defaults | FIRST_DEFAULTS
