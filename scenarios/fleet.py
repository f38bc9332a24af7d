"""The taxis of a run: read from a file, or placed at random."""

import csv
from dataclasses import dataclass

from scenarios.maps.road_map import RoadMap
from scenarios.settings import Settings
from scenarios.streams import array_stream
from scenarios.units import to_cm


@dataclass(frozen=True, slots=True)
class TaxiSpec:
    """A taxi, and the place on a usable edge where it is parked at second 0."""

    id: str
    edge: str
    pos_cm: int
    seats: int


def load_fleet(settings: Settings, road_map: RoadMap) -> list[TaxiSpec]:
    if settings.fleet.file is None:
        return _random_fleet(settings, road_map)
    with settings.fleet.file.open(newline="") as file:
        return [
            TaxiSpec(
                row["id"],
                row["edge"],
                road_map.stopping_position(road_map.edge_index[row["edge"]], to_cm(float(row["pos"]))),
                int(row["seats"]),
            )
            for row in csv.DictReader(file)
        ]


def _random_fleet(settings: Settings, road_map: RoadMap) -> list[TaxiSpec]:
    """Taxi t7 starts at the same place in a fleet of any size."""
    places = road_map.random_places(settings.fleet.size, array_stream(settings.seed, "fleet"))
    return [
        TaxiSpec(f"t{number}", road_map.edge_ids[edge], pos_cm, settings.fleet.seats)
        for number, (edge, pos_cm) in enumerate(places, start=1)
    ]
