"""The base class of every architecture."""

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

from agents.passenger.app import App
from agents.policy.operator import Rules
from agents.policy.parts import Policy, needing_the_whole_fleet
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.directory import RADIO, Directory, LinkKind, Role
from broker.protocol.messages import Message
from broker.protocol.values import Place
from cloud.agent import CloudAgent
from cloud.server import Server
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from sim.view import View


class Architecture:
    """Says which agents a run has besides taxis and passengers, and how they all talk.

    Hosts read `taxi_protocol`, `kinds` and `tallies` from the class. The rest may depend on the run.
    """

    app: type[App]
    """Each passenger has one, which finds them a taxi."""
    taxi_protocol: ClassVar[type[TaxiProtocol] | None] = None
    """Each taxi has one. With none, a taxi only answers the standard messages."""
    kinds: ClassVar[Sequence[type[Message]]] = ()
    """Its own kinds of message."""
    servers: Mapping[str, type[Server]] = {}
    """By address, `cloud` or `cloud:NAME`. Unless `links` says otherwise, they are on the mobile network."""
    places: Mapping[str, Place] = {}
    """Where servers stand in the street. Only these can have a radio."""
    wires: Sequence[Collection[str]] = ()
    """Each is two or more servers that a wire joins."""
    reports_to: Sequence[str] | None = None
    """The servers that taxis report their state to. None means all, and `(TAXI,)` the fleet's first taxi."""
    links: Mapping[tuple[Role, Role], LinkKind | tuple[LinkKind, ...]] = {}
    """Who may talk to whom, in both directions, and by which links. `SERVER` means those with a place."""
    sends_beacons: bool | None = None
    """Whether taxis with a radio announce themselves. With None, they do if any agent of the run scans."""
    options: Mapping[str, Any] = {}
    """Plain values, which every agent finds in `rules.options`. `protocol.options` changes them."""
    tallies: ClassVar[Sequence[str]] = ()
    """What its agents count with `terminal.tally`. Each becomes a figure of the summary."""
    layout: Any = None
    """What `lay_out` has worked out for the servers and apps, who find it in `setup.layout`."""
    warnings: Sequence[str] = ()
    """What `lay_out` had to assume or leave out. They are shown before the run."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def follow(self, policy: Policy) -> None:
        """Set what depends on the policy's parts, before any agent exists."""

    def lay_out(self, road_map: RoadMap) -> None:
        """Set what depends on the map, before any agent exists."""

    def stand_ins(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """For those of a policy's parts that it cannot run, what it runs in their place."""
        if any(issubclass(server, CloudAgent) for server in self.servers.values()):
            return {}
        # A taxi that parks out of radio range of a rider is never found.
        instead = {"idle": "roam" if self.uses_radio else "park", "travel_times": "map"}
        wanted = {"shared_by": "taxis", "matcher": "sequential", "reauction": False}
        wanted |= {part: instead[part] for part in needing_the_whole_fleet(parts)}
        return {part: value for part, value in wanted.items() if parts[part] != value}

    def show(self, view: View, road_map: RoadMap, rules: Rules) -> None:
        """Add to the report's map, panels and overview. It is called before the run, and anew after it."""
        for address, place in self.places.items():
            view.site(address, place, "server")

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        """Draw its own settings into one mix of the fault check, by dotted key."""

    @property
    def uses_radio(self) -> bool:
        return any(kind == RADIO for _, _, kind in self.directory().links)

    def directory(self, taxis: Sequence[str] = (), checked: bool = False) -> Directory:
        """What its agents are told in advance of who exists, and of the links between them."""
        kinds = {pair: (kind,) if isinstance(kind, str) else kind for pair, kind in self.links.items()}
        links = tuple((*pair, kind) for pair in kinds for kind in kinds[pair])
        return Directory(tuple(taxis), tuple(self.servers), links, checked, tuple(self.places))
