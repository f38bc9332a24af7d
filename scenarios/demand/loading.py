"""The demand that a run's settings ask for."""

import csv

from scenarios.demand.random_trips import DistancesFrom, random_demand
from scenarios.demand.trips import Demand, Trip
from scenarios.maps.road_map import RoadMap
from scenarios.settings import Settings
from scenarios.units import to_cm, to_us


def load_demand(settings: Settings, road_map: RoadMap, distances_from: DistancesFrom) -> Demand:
    if settings.demand.file is None:
        return random_demand(settings, road_map, distances_from)

    def place(row: dict[str, str], end: str) -> tuple[str, int]:
        edge, pos = road_map.edge_index[row[f"{end}_edge"]], row.get(f"{end}_pos")
        pos_cm = to_cm(float(pos)) if pos else int(road_map.length_cm[edge]) // 2
        return row[f"{end}_edge"], road_map.stopping_position(edge, pos_cm)

    with settings.demand.file.open(newline="") as file:
        trips = [
            Trip(
                row["id"],
                to_us(float(row["time_s"])),
                *place(row, "origin"),
                *place(row, "destination"),
                int(row.get("seats") or 1),
                *(
                    float(row[k]) if row.get(k) else None
                    for k in ("wait_limit_s", "travel_limit_s", "max_detour")
                ),
            )
            for row in csv.DictReader(file)
        ]
    return Demand(sorted(trips, key=lambda trip: trip.time_us), len(trips))
