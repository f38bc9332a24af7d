"""Opening the scenarios that earlier releases stored with their runs, so that each keeps its policy."""

import re
from typing import Any

from scenarios.settings.dispatch import SUMO_PREFIX
from scenarios.settings.parts import is_plugin
from scenarios.settings.policies import POLICIES

FORMAT_VERSION = 2
FIRST_DEFAULTS = {
    "dispatch.weight_wait": 1,
    "dispatch.batch_window_s": 10,
    "dispatch.rebalance_memory_s": 1800,
    "mesh.trades": True,
}
"""What the first release stored with every run, for settings that are now left to the policy."""
_STORED_BY_EVERY_RUN = (
    "dispatch.weight_detour",
    "dispatch.rebalance_memory_s",
    "fleet.listen",
    "link.queue_s",
)

_FIRST_BEST = {
    **{"idle": "rebalance", "bid_cost": "mix", "travel_times": "live", "margin": 0.15, "margin_s": 30.0},
    **{"late_taxis_bid": True, "shortlist": 16, "matcher": "batch", "reauction": True, "rebalance_cost": 0.0},
}
_SECOND_BEST = _FIRST_BEST | {
    **{"reports": "on_change", "weight_wait": 3.0, "full_taxis_bid": True, "look_ahead": True},
    **{"batch_window_s": 2.0, "reauction": False, "rebalance_memory_s": 14_400.0, "rebalance_cost": 0.5},
}
_UNDER_MESH = {"travel_times": "map", "look_ahead": False, "shortlist": 0, "matcher": "sequential"}
_WITHOUT_CLOUD = {"mesh": _UNDER_MESH, "peer": _UNDER_MESH | {"idle": "park", "reauction": False}}


def from_version_1(flat: dict[str, Any]) -> dict[str, Any]:
    """Version 1 stored only the name of a policy. Its parts are those of the release that wrote the file."""
    flat = {key: value for key, value in flat.items() if (key, value) != ("compute.message_steps", "none")}
    if "stored_policies" in flat or not all(key in flat for key in _STORED_BY_EVERY_RUN):
        return flat
    is_sumos = str(flat.get("policy")).startswith(SUMO_PREFIX)
    # Defaults of then that had no effect in this run would now be taken for mistakes.
    idle: list[tuple[str, Any]] = [*FIRST_DEFAULTS.items()] if is_sumos else []
    idle += [("fleet.listen", "tcp://127.0.0.1:*")] * (not flat.get("fleet.remote_hosts"))
    idle += [("graph.speeds", "planning")] * (flat.get("world") == "sumo")
    idle += [("demand.spread", False)] * (flat.get("demand.file", "none") == "none")
    flat = {key: value for key, value in flat.items() if (key, value) not in idle}
    if is_sumos:
        return flat
    stored, operators = [], re.findall(r"^(operators\..+\.)share$", "\n".join(flat), re.MULTILINE)
    for operator in operators or [""]:
        policy, architecture = (_of(flat, operator, key) for key in ("policy", "architecture"))
        # A user's policy builds on one of the others, and only its file says which.
        for name in POLICIES if is_plugin(policy) else POLICIES.keys() & {policy}:
            parts = _parts_then(flat, name, architecture)
            stored.append({"policy": name, "architecture": architecture.rpartition(":")[2], "parts": parts})
    return flat | {"stored_policies": stored}


def _of(flat: dict[str, Any], operator: str, key: str) -> str:
    own = flat.get(operator + key, "none")
    return str(flat.get(key) if own == "none" else own)


def _parts_then(flat: dict[str, Any], policy: str, architecture: str) -> dict[str, Any]:
    parts: dict[str, Any] = POLICIES[policy] | {"rebalance_cost": 0.0}
    if policy == "best":
        parts = (_SECOND_BEST if "fleet.reports" in flat else _FIRST_BEST) | _WITHOUT_CLOUD.get(
            architecture, {}
        )
    elif policy == "insertion" and architecture in _WITHOUT_CLOUD:
        parts["idle"] = "park"
    # A changed interval then meant periodic reports.
    return parts | ({"reports": "periodic"} if flat.get("fleet.report_interval_s", 10) != 10 else {})
