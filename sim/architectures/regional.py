"""`regional`: each region has a cloud of its own, and neighbours stand in for one that is down."""

import random
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.policy.operator import Rules
from agents.regional import RegionalApp, RegionalTaxi
from broker.protocol.values import id_at
from cloud.division import Division
from cloud.regional.cloud import RegionalCloud
from cloud.regional.kinds import KINDS
from scenarios.maps.road_map import RoadMap
from scenarios.regions import load_regions
from sim.architectures.base import Architecture
from sim.view import View


class RegionalArchitecture(Architecture):
    app = RegionalApp
    taxi_protocol = RegionalTaxi
    kinds = KINDS
    tallies = ("handovers", "stand_ins")

    def lay_out(self, road_map: RoadMap) -> None:
        regions = load_regions(self.settings.cloud, road_map)
        self.layout, self.warnings = Division(regions, road_map), regions.notes
        self.servers = dict.fromkeys(self.layout.clouds, RegionalCloud)
        self.wires = [self.layout.clouds]

    def stand_ins(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """None, as its clouds run every part. They are not in `servers` until the map is known."""
        return {}

    def show(self, view: View, road_map: RoadMap, rules: Rules) -> None:
        for region, cloud in enumerate(self.layout.clouds):
            edges = np.flatnonzero(self.layout.region_of_edge == region)
            view.area(f"region {id_at(cloud)}", (road_map.edge_ids[edge] for edge in edges), cloud)

    def vary(self, mix: dict[str, Any], rng: random.Random) -> None:
        """Draw regions and more outages. Most hit one region, for long enough that others stand in."""
        wanted = self.settings.cloud
        count = wanted.regions if "regions" in wanted.model_fields_set else rng.choice([1, 2, 3, 4, 4, 6])
        mix["cloud.regions"], mix["cloud.pulse_s"] = count, rng.choice([2, 5, 5, 20])
        for from_s in [rng.uniform(0, 400) for _ in range(rng.randint(0, 3))]:
            outage = {
                "from_s": from_s,
                "until_s": from_s + rng.uniform(20, 200),
                "restart": rng.random() < 0.6,
            }
            mix["faults.cloud_outages"].append(outage)
        for outage in mix["faults.cloud_outages"]:
            if isinstance(count, int) and rng.random() < 0.85:
                outage["region"] = str(rng.randint(1, count))
