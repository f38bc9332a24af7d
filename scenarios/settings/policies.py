"""The built-in policies, and the form in which a stored scenario keeps the one that its run had."""

from typing import Any

from pydantic import field_validator

from scenarios.settings.dispatch import DispatchSettings
from scenarios.settings.section import Section

_PAPER: dict[str, Any] = {
    "sharing": True,
    "idle": "roam",
    "reports": "periodic",
    "bid_cost": "detour",
    "weight_wait": 1.0,
    "schedule": "search",
    "travel_times": "fixed",
    "margin": 0.0,
    "margin_s": 0.0,
    "late_taxis_bid": False,
    "full_taxis_bid": False,
    "look_ahead": False,
    "shared_by": "cloud",
    "shortlist": 0,
    "matcher": "sequential",
    "batch_window_s": 10.0,
    "reauction": False,
    "rebalancer": "coverage",
    "rebalance_memory_s": 1800.0,
    "rebalance_cost": 0.5,
}
_BEST = _PAPER | {
    "idle": "rebalance",
    "reports": "on_change",
    "bid_cost": "mix",
    "weight_wait": 3.0,
    "travel_times": "live",
    "margin": 0.15,
    "margin_s": 30.0,
    "late_taxis_bid": True,
    "full_taxis_bid": True,
    "look_ahead": True,
    "shortlist": 16,
    "matcher": "batch",
    "batch_window_s": 2.0,
    "rebalance_memory_s": 14_400.0,
}
_INSERTION = _PAPER | {
    "idle": "rebalance",
    "reports": "on_change",
    "bid_cost": "taxi_time",
    "schedule": "insert",
    "full_taxis_bid": True,
    "rebalancer": "unmet",
}
POLICIES = {"paper": _PAPER, "solo": _PAPER | {"sharing": False}, "best": _BEST, "insertion": _INSERTION}

FLEET_PARTS = ("idle", "reports")
"""These are set in `[fleet]`, and the others in `[dispatch]`."""


class StoredPolicy(Section):
    """A built-in policy as one architecture ran it. A part that it does not name is that of `paper`."""

    policy: str
    architecture: str
    """Of a user's, only the class's name, which stays when its file moves."""
    parts: dict[str, bool | int | float | str]

    @field_validator("parts")
    @classmethod
    def _parts_are_valid(cls, parts: dict[str, Any]) -> dict[str, Any]:
        DispatchSettings.model_validate(
            {k: v for k, v in parts.items() if k not in ("sharing", *FLEET_PARTS)}
        )
        return parts
