"""What can be found wrong with a user's architecture before it runs."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from itertools import chain, product
from typing import Any, get_args

import msgspec

from agents.passenger.app import App
from agents.policy.plugins import Plugin
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.directory import MOBILE, RADIO, SERVER, TAXI, Role
from broker.protocol.messages import MESSAGE_KINDS, Message, kind_of
from broker.protocol.records import RECORD_KINDS
from broker.protocol.values import Place, is_cloud
from cloud.server import Server
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from sim.architectures.base import Architecture


def own_architecture(plugin: Plugin, settings: Settings) -> Architecture:
    if not _is_a(plugin.function, Architecture):
        raise InputError(
            f"the architecture {plugin.label} should be a subclass of sim.architectures.Architecture"
        )
    architecture: Architecture = plugin(settings)
    require_sound(architecture, plugin)
    return architecture


def require_sound(architecture: Architecture, plugin: Plugin, road_map: RoadMap | None = None) -> None:
    for fault in chain(
        _agent_faults(architecture), _kind_faults(architecture), _link_faults(architecture, road_map)
    ):
        raise InputError(f"the architecture {plugin.label} {fault}")


def _is_a(kind: Any, base: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, base)


def _agent_faults(architecture: Architecture) -> Iterator[str]:
    servers = architecture.servers
    if not isinstance(servers, Mapping) or not all(
        isinstance(each, str) and is_cloud(each) for each in servers
    ):
        yield "should have `servers` as a dict from the addresses `cloud` or `cloud:NAME` to classes"
        return
    parts: dict[str, tuple[Any, type]] = {"app": (getattr(architecture, "app", None), App)}
    parts |= {f"servers[{address!r}]": (server, Server) for address, server in servers.items()}
    if architecture.taxi_protocol is not None:
        parts["taxi_protocol"] = architecture.taxi_protocol, TaxiProtocol
    for name, (kind, base) in parts.items():
        if not _is_a(kind, base):
            yield f"needs `{name}` to be a subclass of {base.__name__}"
        elif inspect.isabstract(kind):
            yield f"has {kind.__name__}, which needs the method {min(kind.__abstractmethods__)}"
    if unknown := set(architecture.reports_to or ()) - {*servers, TAXI}:
        yield f"has taxis report to {min(unknown)}; add it to `servers`"
    for name in {"taxi_protocol", "kinds", "tallies"} & vars(architecture).keys():
        yield f"sets `{name}` on its instance, where hosts cannot see it; set it in the class"


def _kind_faults(architecture: Architecture) -> Iterator[str]:
    kinds, taken = architecture.kinds, {*MESSAGE_KINDS, *RECORD_KINDS}
    if not isinstance(kinds, list | tuple) or not all(_is_a(kind, Message) for kind in kinds):
        yield "should have `kinds` as a list of subclasses of Message"
        return
    for kind in kinds:
        if kind_of(kind) in taken:
            yield f"has the kind {kind.__name__}, whose name is taken by another `{kind_of(kind)}`; rename it"
        if kind.tells_trip and "request" not in kind.__struct_fields__:
            yield (
                f"has the kind {kind.__name__}, which tells a trip but has no field `request`, so the trips "
                "that it tells would go uncounted; add that field, and send one message for each ride"
            )
        taken.add(kind_of(kind))
        try:
            msgspec.msgpack.Decoder(kind)
        except (TypeError, NameError) as error:
            yield f"has the kind {kind.__name__}, which cannot be sent: {error}"


def _link_faults(architecture: Architecture, road_map: RoadMap | None) -> Iterator[str]:
    """Only once it has been laid out on the map are its servers known."""
    links, places, wires = architecture.links, architecture.places, architecture.wires
    pairs, kinds = [*product(get_args(Role), repeat=2)], (MOBILE, RADIO, (MOBILE, RADIO), (RADIO, MOBILE))
    if not isinstance(links, Mapping) or not all(r in pairs and k in kinds for r, k in links.items()):
        yield "should have `links` like {(PASSENGER, TAXI): MOBILE, (TAXI, TAXI): (MOBILE, RADIO)}"
    if not road_map:
        return
    if not isinstance(places, Mapping) or not all(
        server in architecture.servers and isinstance(at, Place) for server, at in places.items()
    ):
        yield "should have `places` as a dict from addresses in `servers` to a Place(edge, pos_cm)"
    for server, at in places.items():
        edge = road_map.edge_index.get(at.edge)
        if edge is None or not 0 <= at.pos_cm <= road_map.length_cm[edge]:
            yield f"puts {server} at {at}, which is not on the map"
    if not places and any(SERVER in pair for pair in links):
        yield "has a link to SERVER, which holds only for servers in the street; give them `places`"
    if not all(isinstance(each, Collection) and {*each} <= architecture.servers.keys() for each in wires):
        yield "should have `wires` as a list of pairs, or larger groups, of addresses in `servers`"
