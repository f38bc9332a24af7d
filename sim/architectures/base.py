"""What every architecture has to say."""

import random
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from agents.passenger.app import App
from agents.policy.parts import Policy
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.directory import RADIO, LinkKind, Role
from broker.protocol.messages import Message
from cloud.agent import CloudAgent
from cloud.server import Server
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings

_WITHOUT_CLOUD = {
    "idle": "park",
    "travel_times": "map",
    "look_ahead": False,
    "shortlist": 0,
    "matcher": "sequential",
    "reauction": False,
}


class Architecture:
    """Every run has taxis and passengers. An architecture says who else exists, and how they all talk.

    Hosts read `taxi_protocol`, `kinds` and `tallies` from the class. The rest may depend on the run.
    """

    app: type[App]
    """Each passenger has one, which finds them a taxi."""
    taxi_protocol: ClassVar[type[TaxiProtocol] | None] = None
    """Each taxi has one. With none, a taxi only answers the standard messages."""
    kinds: ClassVar[Sequence[type[Message]]] = ()
    """Its own kinds of message."""
    servers: Mapping[str, type[Server]] = {}
    """By address, `cloud` or `cloud:NAME`. Everybody reaches them by the mobile network."""
    reports_to: Sequence[str] | None = None
    """The servers that taxis report their state to. None means all."""
    links: Mapping[tuple[Role, Role], LinkKind] = {}
    """Which devices may talk to each other, in both directions, and by which link."""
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
        needs_cloud = {
            "idle": parts["idle"] == "rebalance",
            "travel_times": parts["travel_times"] not in ("fixed", "map"),
            "look_ahead": parts["look_ahead"],
            "shortlist": parts["shortlist"],
            "matcher": parts["matcher"] != "sequential",
            "reauction": parts["reauction"],
        }
        # A taxi that parks out of radio range of a rider is never found.
        stand_ins = _WITHOUT_CLOUD | ({"idle": "roam"} if self.uses_radio else {})
        return {part: instead for part, instead in stand_ins.items() if needs_cloud[part]}

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        """Draw its own settings into one mix of the fault check, by dotted key."""

    @property
    def uses_radio(self) -> bool:
        return RADIO in self.links.values()
