"""`mesh`: no cloud. Taxis relay the phones' calls by radio, and cooperate with their neighbours."""

from collections.abc import Mapping
from typing import Any

import msgspec

from agents.mesh.kinds import KINDS
from agents.mesh.options import Options
from agents.mesh.phone import MeshApp
from agents.mesh.taxi import MeshTaxi
from agents.policy.operator import Rules
from agents.policy.parts import Policy
from broker.protocol.directory import PASSENGER, RADIO, TAXI
from scenarios.maps.road_map import RoadMap
from sim.architectures.base import Architecture
from sim.view import View


class MeshArchitecture(Architecture):
    app = MeshApp
    taxi_protocol = MeshTaxi
    kinds = KINDS
    links = {(PASSENGER, TAXI): RADIO, (TAXI, TAXI): RADIO}
    sends_beacons = False

    def stand_ins(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """A call goes to all in range, so there is no shortlist."""
        return super().stand_ins(parts) | ({"shortlist": 0} if parts["shortlist"] else {})

    def follow(self, policy: Policy) -> None:
        self.options = msgspec.structs.asdict(Options.of(self.settings, policy))

    def show(self, view: View, road_map: RoadMap, rules: Rules) -> None:
        view.sum_up("relayed_call", "best_bids", "receipt", "flooded", "tender", "crowded")
