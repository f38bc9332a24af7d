"""`roadside`: fixed units, with a radio and a wire, run the auctions. Nobody uses the mobile network."""

import random
from collections.abc import Mapping
from typing import Any

from agents.policy.operator import Rules
from broker.protocol.directory import PASSENGER, RADIO, SERVER, TAXI
from cloud.placing import place_units
from cloud.roadside.devices import RoadsideApp, RoadsideTaxi
from cloud.roadside.unit import KINDS, RoadsideUnit
from scenarios.maps.road_map import RoadMap
from sim.architectures.base import Architecture
from sim.view import View


class RoadsideArchitecture(Architecture):
    app = RoadsideApp
    taxi_protocol = RoadsideTaxi
    kinds = KINDS
    links = {(SERVER, TAXI): RADIO, (SERVER, PASSENGER): RADIO, (TAXI, TAXI): RADIO}
    reports_to = ()
    sends_beacons = False

    def lay_out(self, road_map: RoadMap) -> None:
        self.layout = units = place_units(self.settings, road_map)
        self.servers, self.warnings = dict.fromkeys(units.places, RoadsideUnit), units.warnings
        self.places, self.wires = units.places, [[*units.places]]

    def stand_ins(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """As without a cloud, since no unit knows the fleet. A call goes to all in range."""
        return Architecture(self.settings).stand_ins(parts) | ({"shortlist": 0} if parts["shortlist"] else {})

    def show(self, view: View, road_map: RoadMap, rules: Rules) -> None:
        view.sum_up("transmit", "overheard")
        for address, place in self.places.items():
            view.site(address, place, "roadside unit")

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        """Most outages hit one unit."""
        given = self.settings.roadside.units
        mix["roadside.units"], mix["link.wire_ms"] = given or rng.choice([None, 6]), rng.choice([0, 5, 200])
        for outage in mix["faults.cloud_outages"]:
            if isinstance(count := mix["roadside.units"] or 1, int) and rng.random() < 0.85:
                outage["region"] = str(rng.randint(1, count))
