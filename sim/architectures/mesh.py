"""`mesh`: no cloud. Taxis relay the phones' calls by radio, and cooperate with their neighbours."""

from collections.abc import Mapping
from typing import Any

import msgspec

from agents.mesh.kinds import KINDS
from agents.mesh.options import Options
from agents.mesh.phone import MeshApp
from agents.mesh.taxi import MeshTaxi
from agents.policy.parts import Policy
from broker.protocol.directory import PASSENGER, RADIO, TAXI
from sim.architectures.base import Architecture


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
