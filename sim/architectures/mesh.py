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
        """As without a cloud, but for the rebalancer `coverage`, which taxis can run by themselves."""
        stand_ins = super().stand_ins(parts)
        if parts["rebalancer"] == "coverage":
            stand_ins.pop("idle", None)
        return stand_ins

    def follow(self, policy: Policy) -> None:
        self.options = msgspec.structs.asdict(Options.of(self.settings, policy))
