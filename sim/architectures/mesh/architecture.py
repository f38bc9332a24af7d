"""Who exists under `mesh`, and who may talk to whom."""

from collections.abc import Mapping
from typing import Any

import msgspec

from sim.architectures import PASSENGER, RADIO, TAXI, Architecture, Policy
from sim.architectures.mesh.kinds import KINDS
from sim.architectures.mesh.options import Options
from sim.architectures.mesh.phone import MeshApp
from sim.architectures.mesh.taxi import MeshTaxi


class MeshArchitecture(Architecture):
    app = MeshApp
    taxi_protocol = MeshTaxi
    kinds = KINDS
    links = {(PASSENGER, TAXI): RADIO, (TAXI, TAXI): RADIO}
    sends_beacons = False

    def stand_ins(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Taxis spread out by themselves, but any other rebalancer needs the whole fleet."""
        stand_ins = super().stand_ins(parts)
        if parts["rebalancer"] == "coverage":
            stand_ins.pop("idle", None)
        return stand_ins

    def follow(self, policy: Policy) -> None:
        self.options = msgspec.structs.asdict(Options.of(self.settings, policy))
