"""`overlay`: no server. Taxis take turns to keep each zone's list, and each phone runs its own auction."""

import random
from typing import Any

import numpy as np

from agents.policy.operator import Rules
from broker.protocol.directory import MOBILE, PASSENGER, TAXI
from cloud.overlay.directory import KINDS, Office, Table, divide, first_table
from cloud.overlay.phone import OverlayApp
from cloud.overlay.taxi import OverlayTaxi
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.units import to_us
from sim.architectures.base import Architecture
from sim.view import View


class OverlayArchitecture(Architecture):
    app = OverlayApp
    taxi_protocol = OverlayTaxi
    kinds = KINDS
    links = {(PASSENGER, TAXI): MOBILE, (TAXI, TAXI): MOBILE}
    reports_to = (TAXI,)
    tallies = ("terms", "stand_ins")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.options = {"zones": settings.overlay.zones, "term_us": to_us(settings.overlay.term_s)}

    def show(self, view: View, road_map: RoadMap, rules: Rules) -> None:
        division, end = divide(road_map, rules), [(None, None)]
        terms = [["zone", "taxi", "from"]]
        for zone, stewards in enumerate(_stewards(view, first_table(rules)[: len(division.clouds)])):
            name, edges = f"zone {zone + 1}", np.flatnonzero(division.region_of_edge == zone)
            view.area(name, (road_map.edge_ids[edge] for edge in edges))
            for (from_us, office), (until_us, _) in zip(stewards, [*stewards[1:], *end], strict=True):
                view.badge(office.address, "steward", from_us, until_us, f"steward of {name}")
                terms.append([str(zone + 1), office.taxi, f"{from_us / to_us(1):,.1f} s"])
        view.table("Stewards", terms)

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        mix["overlay.zones"], mix["overlay.term_s"] = rng.choice([1, 2, 3, 8]), rng.choice([20, 100, 300])


def _stewards(view: View, first: Table) -> list[list[tuple[int, Office]]]:
    """For each zone, who took its office and when: a taxi does so by sending a table that names itself."""
    zones = [[(0, office)] for office in first]
    for row in view.rows("stewards"):
        for stewards, claim in zip(zones, row.fields()["table"], strict=True):
            if (office := Office(*claim)) > stewards[-1][1] and office.address == row.sender:
                stewards.append((row.sent_us, office))
    return zones
