"""The taxis and stops of a run: read from files, or placed at random."""

from scenarios.files.unused import Findings
from scenarios.fleet.taxis import Fleet, TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.streams import array_stream


def load_fleet(settings: Settings, road_map: RoadMap, start_s: float = 0) -> Fleet:
    """The taxis. `start_s` is the time of day at second 0, for hours that are given by the clock."""
    if settings.fleet.file is None:
        return Fleet(_random_taxis(settings, road_map))
    from scenarios.fleet.fleet_file import read_fleet  # Its libraries take a while to import.

    return read_fleet(settings.fleet.file, settings, road_map, start_s)


def load_stops(settings: Settings, road_map: RoadMap) -> tuple[list[tuple[str, int]] | None, Findings]:
    """The edges and positions at which riders meet their taxis. None means that any kerb will do."""
    if not (settings.passengers.stops and settings.passengers.walk_m):
        return None, Findings()
    from scenarios.fleet.stop_file import read_stops

    return read_stops(settings.passengers.stops, settings, road_map)


def _random_taxis(settings: Settings, road_map: RoadMap) -> list[TaxiSpec]:
    """Taxi t7 starts at the same place in a fleet of any size."""
    places = road_map.random_places(settings.fleet.size, array_stream(settings.seed, "fleet"))
    return [
        TaxiSpec(f"t{number}", road_map.edge_ids[edge], pos_cm, settings.fleet.seats)
        for number, (edge, pos_cm) in enumerate(places, start=1)
    ]
