"""A host: a small Mesa model of a group of taxis, in its own process. All it knows comes from the run."""

import json
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import mesa
import msgspec
import numpy as np

from agents.routing.router import Router
from agents.rules import Rules
from agents.taxi import TaxiAgent
from agents.warm_up import warm_up
from broker.frames import PROTOCOL_VERSION, Hello, StreetMap, Welcome
from broker.gateway import HostError
from broker.keys import Keys
from broker.node import Node
from broker.uplink import Uplink
from scenarios.maps.road_map import RoadMap

STARTED_HOST_WAIT_S = 5


class HostModel(mesa.Model):
    def __init__(self, welcome: Welcome) -> None:
        rules = msgspec.convert(welcome.rules, Rules)
        super().__init__(rng=rules.seed)
        router = Router(road_map_from(welcome.map))
        warm_up(router)
        self.node = Node()
        for licence in welcome.taxis:
            TaxiAgent(self, self.node, licence, router, rules)


def serve(
    address: str,
    hello: Hello,
    keys: Keys | None,
    wait_s: float,
    say: Callable[[str], None] = lambda text: None,
) -> None:
    """Take turns until the run ends."""
    with closing(Uplink(address, keys, wait_s)) as uplink:
        welcome = uplink.join(hello)
        say(f"Joined the run at {address} with {len(welcome.taxis)} taxis")
        model = HostModel(welcome)
        for turn in uplink.turns():
            uplink.send(model.node.handle(turn))
    say("The run has ended")


def street_map_of(road_map: RoadMap) -> StreetMap:
    usable = road_map.usable_edges
    per_edge = (array[:usable].tolist() for array in (road_map.length_cm, road_map.has_kerb))
    turns = (array.tolist() for array in (road_map.first_turn, road_map.turn_target, road_map.turn_cm))
    return StreetMap(list(road_map.edge_ids[:usable]), *per_edge, *turns)


def road_map_from(streets: StreetMap) -> RoadMap:
    """Enough to route on. Lanes and shapes are the world's business."""
    return RoadMap(
        net_file=Path(),
        edge_ids=tuple(streets.edge_ids),
        usable_edges=len(streets.edge_ids),
        length_cm=np.array(streets.length_cm, np.int32),
        has_kerb=np.array(streets.has_kerb, np.bool_),
        first_turn=np.array(streets.first_turn, np.int32),
        turn_target=np.array(streets.turn_target, np.int32),
        turn_cm=np.array(streets.turn_cm, np.int32),
        is_named_tunnel=np.empty(0, np.bool_),
        speed_limit_ms=np.empty(0),
        stop_lane=np.empty(0, np.int32),
        first_point=np.empty(0, np.int32),
        points_m=np.empty((0, 2)),
        projection="",
        offset_m=(0, 0),
    )


def _serve_the_run_that_started_us() -> None:
    """The orders come on standard input, where other users cannot read the secrets among them."""
    orders = json.load(sys.stdin)
    keys = orders["secret"] and Keys(orders["secret"], (orders["run_key"],))
    try:
        serve(
            orders["address"],
            Hello(PROTOCOL_VERSION, orders["name"], token=orders["token"]),
            keys,
            STARTED_HOST_WAIT_S,
        )
    except HostError:
        sys.exit(1)  # The run has gone, and says why itself if it can.


if __name__ == "__main__":
    _serve_the_run_that_started_us()
