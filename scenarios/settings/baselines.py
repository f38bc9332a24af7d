"""Which policies are SUMO's, and which settings mean anything to them."""

from scenarios.errors import InputError
from scenarios.settings.dispatch import SUMO_PREFIX
from scenarios.settings.keys import flatten
from scenarios.settings.run import Settings

_SECTIONS_THAT_APPLY = {"demand", "csv", "osm", "traffic", "sumo", "trace"}
_KEYS_THAT_APPLY = {
    *("map", "seed", "duration_s", "drain", "drain_limit_s", "policy", "periods", "stored_policies"),
    *("fleet.size", "fleet.seats", "fleet.dwell_s", "fleet.file", "fleet.speed_factor"),
    *("fleet.snap_m", "fleet.crs"),
    *("fleet.planning_speed_kmh", "fleet.report_interval_s"),
    *("passengers.wait_limit_s", "passengers.max_detour", "passengers.patience_s"),
}
_HARMLESS = (("fleet.idle", "park"),)
# By key, or else by section.
_WHY_NOT = {
    "world": "runs only in SUMO",
    "fleet.idle": "parks its idle taxis",
    "fleet": "has no taxi agents",
    "dispatch": "is not made of these parts",
    "passengers.cancel_rate": "is run without cancellations",
    "passengers": "makes no offers",
    **dict.fromkeys(("battery", "charging"), "does not know when to charge"),
    **dict.fromkeys(("fares", "costs", "market"), "makes no offers, and keeps no accounts"),
    "operators": "dispatches one fleet",
    "faults": "is run without faults",
}


def dispatcher_of(settings: Settings) -> str | None:
    """SUMO's name for the policy, if it is one of SUMO's."""
    policy = settings.policy
    is_sumos = isinstance(policy, str) and policy.startswith(SUMO_PREFIX)
    return str(policy).removeprefix(SUMO_PREFIX) if is_sumos else None


def check_baseline(settings: Settings) -> None:
    """Refuse a setting that SUMO's dispatchers would ignore, as it would seem to have no effect."""
    if not dispatcher_of(settings):
        return
    defaults = flatten(Settings().model_dump())
    for key, value in flatten(settings.model_dump()).items():
        section = key.partition(".")[0]
        applies = key in _KEYS_THAT_APPLY or section in _SECTIONS_THAT_APPLY
        if not (applies or value == defaults.get(key) or (key, value) in _HARMLESS):
            why = _WHY_NOT.get(key) or _WHY_NOT.get(section, "has no agents and sends no messages")
            raise InputError(
                f"{key} does not apply to policy = {settings.policy}, which {why}; "
                "leave it at its default, or choose another policy"
            )
