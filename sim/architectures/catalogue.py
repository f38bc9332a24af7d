"""From the setting `architecture` to the architecture itself, and to what it gives the agents of a run."""

import inspect
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from agents.policy.operator import Rules
from agents.policy.parts import Policy
from agents.policy.plugins import ARCHITECTURE, Plugin, PluginLoader, digest_of
from broker.protocol.directory import MOBILE, RADIO, TAXI
from broker.protocol.values import taxi_address
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.parts import label_of
from scenarios.settings.policies import POLICIES
from scenarios.settings.run import Settings
from sim.architectures.auction import AuctionArchitecture
from sim.architectures.base import Architecture
from sim.architectures.central import CentralArchitecture
from sim.architectures.mesh import MeshArchitecture
from sim.architectures.overlay import OverlayArchitecture
from sim.architectures.peer import PeerArchitecture
from sim.architectures.regional import RegionalArchitecture
from sim.architectures.review import own_architecture, require_sound
from sim.architectures.roadside import RoadsideArchitecture

ARCHITECTURES: dict[str, type[Architecture]] = {
    "auction": AuctionArchitecture,
    "central": CentralArchitecture,
    "regional": RegionalArchitecture,
    "peer": PeerArchitecture,
    "mesh": MeshArchitecture,
    "overlay": OverlayArchitecture,
    "roadside": RoadsideArchitecture,
}


@dataclass(frozen=True)
class OperatorSystem:
    """The architecture and the policy that an operator runs, loaded and checked."""

    architecture: Architecture
    plugin: Plugin
    """Its class, as hosts know it."""
    policy: Policy
    is_users: bool

    @classmethod
    def of(cls, settings: Settings, loader: PluginLoader | None = None) -> "OperatorSystem":
        loader, name = loader or PluginLoader(), settings.architecture
        is_users = not (isinstance(name, str) and name in ARCHITECTURES)
        plugin = loader.load(name) if is_users else _as_plugin(ARCHITECTURES[str(name)])
        architecture = own_architecture(plugin, settings) if is_users else plugin.function(settings)
        with plugin.taking_the_blame() if is_users else nullcontext():
            architecture.follow(policy := Policy.of(settings, loader, architecture.stand_ins))
        if policy.is_gossiped and (TAXI, TAXI) not in architecture.links:
            is_off_grid = (
                architecture.uses_radio and architecture.servers.keys() <= architecture.places.keys()
            )
            architecture.links = {**architecture.links, (TAXI, TAXI): RADIO if is_off_grid else MOBILE}
        for option in settings.protocol.options.keys() - architecture.options.keys():
            has = (
                f"it has {', '.join(architecture.options)}"
                if is_users and architecture.options
                else "leave it out"
            )
            raise InputError(f"architecture = {label_of(name)} has no protocol.options.{option}; {has}")
        return cls(architecture, plugin, policy, is_users)

    def running_its_code(self) -> AbstractContextManager[None]:
        """A context in which whatever goes wrong is an error that names the user's file."""
        return self.plugin.taking_the_blame() if self.is_users else nullcontext()

    def lay_out(self, road_map: RoadMap) -> None:
        with self.running_its_code():
            self.architecture.lay_out(road_map)
        if self.is_users:
            require_sound(self.architecture, self.plugin, road_map)

    @property
    def taxi_plugins(self) -> dict[str, Plugin]:
        """The plug-ins that run in the taxis, by part."""
        own = {ARCHITECTURE: self.plugin} if self.architecture.taxi_protocol else {}
        return self.policy.taxi_plugins | own

    @property
    def plans_for_taxis(self) -> bool:
        """Whether a server works out the taxis' bids from their reports."""
        return not all(getattr(server, "taxis_bid", True) for server in self.architecture.servers.values())

    def can_run(self, **parts: object) -> bool:
        """Whether the architecture has these parts of a policy."""
        return parts.keys().isdisjoint(self.architecture.stand_ins(POLICIES["paper"] | parts))

    def rules(self, taxis: Sequence[str]) -> Rules:
        architecture = self.architecture
        servers = tuple(architecture.servers)
        reports_to = servers if architecture.reports_to is None else tuple(architecture.reports_to)
        if reports_to == (TAXI,):
            reports_to = tuple(map(taxi_address, taxis[:1]))
        options: dict[str, Any] = {**architecture.options, **architecture.settings.protocol.options}
        return replace(
            Rules.of(architecture.settings, self.policy, reports_to),
            directory=architecture.directory(taxis, self.is_users),
            options=options,
        )


def built_in_plugins() -> list[Plugin]:
    """The built-in architectures, which every host has."""
    return [_as_plugin(each) for each in ARCHITECTURES.values()]


def _as_plugin(architecture: type[Architecture]) -> Plugin:
    file, name = Path(inspect.getfile(architecture)), architecture.__name__
    return Plugin(f"{file.name}:{name}", architecture, f"{file}:{name}", digest_of(file.read_bytes()))
