"""A policy is a choice of parts. The scenario's own settings go before the policy's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from agents.policy.plugins import Plugin, PluginLoader
from scenarios.errors import InputError
from scenarios.settings.dispatch import DispatchSettings
from scenarios.settings.keys import validate
from scenarios.settings.parts import is_plugin, label_of
from scenarios.settings.policies import FLEET_PARTS, POLICIES, StoredPolicy
from scenarios.settings.run import Settings

_WITHOUT_TRAFFIC = {"margin": 0.0, "margin_s": 0.0}
StandIns = Callable[[Mapping[str, Any]], dict[str, Any]]
"""For those of these parts that an architecture cannot run, what it runs in their place."""
TAXI_PARTS = ("bid_cost", "schedule", "idle")
"""These run in the taxis, and so in hosts. The others run in the cloud."""


@dataclass(frozen=True)
class Policy:
    """The parts of a run's policy. Each is a keyword, or the label of one of `plugins`."""

    sharing: bool
    idle: str
    reports: str
    is_exact: bool
    """Taxis take just as long as they plan to."""
    dispatch: DispatchSettings
    """With no part left open."""
    plugins: Mapping[str, Plugin]
    """By part."""
    as_named: StoredPolicy
    """Before the scenario's own parts, for the run to store."""

    @classmethod
    def of(
        cls, settings: Settings, loader: PluginLoader | None = None, stand_ins: StandIns = lambda parts: {}
    ) -> "Policy":
        """The named policy, less what the architecture cannot run, with the scenario's own parts on top."""
        loader = loader or PluginLoader()
        base = settings.policy
        own: dict[str, Any] = {}
        if is_plugin(base):
            base, own = _users_policy(loader.load(base))
        as_named = _as_named(str(base), settings, stand_ins)
        parts: dict[str, Any] = dict(as_named.parts)
        is_timed = settings.world == "graph" and settings.graph.is_timed
        is_exact = settings.world == "graph" and not (settings.graph.times and settings.graph.usual == "map")
        if is_exact:
            parts |= _WITHOUT_TRAFFIC
        if is_timed and parts["travel_times"] == "fixed":
            parts["travel_times"] = "map"
        fleet = settings.fleet
        given = {
            **settings.dispatch.model_dump(exclude_defaults=True),
            "idle": fleet.idle,
            "reports": fleet.reports,
        }
        parts |= own | {part: value for part, value in given.items() if value is not None}
        if parts.get("gossip"):
            if (own | given).get("shared_by") == "cloud":
                raise InputError("dispatch.gossip has the taxis share the news; leave dispatch.shared_by out")
            parts["shared_by"] = "taxis"
        _check(parts, stand_ins(parts), settings)
        if is_exact and parts["travel_times"] in ("map", "live"):
            parts["travel_times"] = "map" if is_timed else "fixed"  # There is nothing to learn.

        plugins = {part: loader.load(value) for part, value in parts.items() if is_plugin(value)}
        parts |= {part: plugin.label for part, plugin in plugins.items()}
        sharing, idle, reports = (parts.pop(part) for part in ("sharing", "idle", "reports"))
        is_exact &= parts["travel_times"] == ("map" if is_timed else "fixed") and not settings.graph.times
        dispatch = DispatchSettings().model_copy(update=parts)
        policy = cls(sharing, idle, reports, is_exact, dispatch, plugins, as_named)
        _check_hosts(policy, settings)
        return policy

    @property
    def is_gossiped(self) -> bool:
        """Whether it has parts that the taxis work out among themselves."""
        parts = self.dispatch
        return parts.shared_by == "taxis" and (self.idle == "rebalance" or parts.learns or parts.gossip)

    @property
    def taxi_plugins(self) -> dict[str, Plugin]:
        """Those that run in the taxis, by part."""
        return {part: plugin for part, plugin in self.plugins.items() if part in TAXI_PARTS}


def _as_named(name: str, settings: Settings, stand_ins: StandIns) -> StoredPolicy:
    """The built-in policy as this architecture runs it: as the scenario has stored it, or as it is today."""
    architecture = label_of(settings.architecture).rpartition(":")[2]
    parts = POLICIES.get(name, POLICIES["paper"])
    for stored in settings.stored_policies:
        if (stored.policy, stored.architecture) == (name, architecture):
            parts = POLICIES["paper"] | stored.parts
    return StoredPolicy(policy=name, architecture=architecture, parts=parts | stand_ins(parts))


def _users_policy(plugin: Plugin) -> tuple[str, dict[str, Any]]:
    """The base and the parts of a user's policy, which are the attributes of its class."""
    if not isinstance(plugin.function, type):
        raise InputError(
            f"the policy {plugin.label} should be a class whose attributes are its parts; "
            "for one function, set its part, such as dispatch.bid_cost"
        )
    parts = {name: getattr(plugin.function, name) for name in dir(plugin.function) if name[0] != "_"}
    base = parts.pop("base", "paper")
    if not isinstance(base, str) or base not in POLICIES:
        raise InputError(f"the policy {plugin.label} has base = {base!r}; use one of {', '.join(POLICIES)}")
    for name, value in parts.items():
        if name not in (*FLEET_PARTS, *DispatchSettings.model_fields):
            raise InputError(
                f"the policy {plugin.label} has '{name}', which is not base, idle, reports "
                "or a key of [dispatch]; mend its spelling, or begin it with _"
            )
        if callable(value) and plugin.source:
            parts[name] = f"{plugin.source}.{name}"
    try:
        checked = validate({_key(name): value for name, value in parts.items()})
    except InputError as error:
        raise InputError(f"the policy {plugin.label}: {error}") from None
    values = {**dict(checked.dispatch), "idle": checked.fleet.idle, "reports": checked.fleet.reports}
    return base, {name: values[name] for name in parts if values[name] is not None}


def needing_the_whole_fleet(parts: Mapping[str, Any]) -> list[str]:
    """Those of these parts that taxis cannot work out by gossip."""
    has_other_rebalancer = parts["idle"] == "rebalance" and parts["rebalancer"] != "coverage"
    return ["idle"] * has_other_rebalancer + ["travel_times"] * is_plugin(parts["travel_times"])


def _check(parts: Mapping[str, Any], stand_ins: Mapping[str, Any], settings: Settings) -> None:
    for part, instead in stand_ins.items():
        raise InputError(
            f"this {_key(part)} needs a cloud, and architecture = {settings.architecture} has none; "
            f"set it to {str(instead).lower()}"
        )
    for part in needing_the_whole_fleet(parts) if parts["shared_by"] == "taxis" else ():
        raise InputError(f"this {_key(part)} runs only in a cloud; set dispatch.shared_by=cloud")
    if is_plugin(parts["rebalancer"]) and parts["idle"] != "rebalance":
        raise InputError("dispatch.rebalancer moves only taxis that wait for it; set fleet.idle=rebalance")


def _check_hosts(policy: Policy, settings: Settings) -> None:
    for part, plugin in policy.taxi_plugins.items():
        if not plugin.source and (settings.fleet.hosts or settings.fleet.remote_hosts):
            raise InputError(
                f"{_key(part)} is the Python object {plugin.label}, which hosts cannot load; "
                "name it as file.py:name"
            )


def _key(part: str) -> str:
    return f"fleet.{part}" if part in FLEET_PARTS else f"dispatch.{part}"
