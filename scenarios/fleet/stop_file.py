"""Read stops from a table, such as GTFS's stops.txt, or from SUMO's or MATSim's own."""

from collections.abc import Iterator
from pathlib import Path

from scenarios.cells import Stop
from scenarios.files.records import Column, RecordKind
from scenarios.files.unused import Findings
from scenarios.files.xml import Element
from scenarios.fleet.places import PlacedRecords, lane_place, link_place, place_columns
from scenarios.limits import MOST_SITES
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings

COLUMNS = {
    "id": Column("", "id stopid stationid name stopname stationname"),
    **place_columns("stop station"),
    "location_type": Column("locationtype"),
}
ADVICE = "give a table, SUMO's busStop elements, or MATSim's stopFacility elements"
STOPS = RecordKind("passengers.stops", "stops", MOST_SITES, COLUMNS, ADVICE, ["pos", "location_type"])
NOT_BOARDED_AT = {"1", "2", "3", "4"}
"""GTFS's types for a whole station, and for the entrances and passages in it."""


def read_stops(path: Path, settings: Settings, road_map: RoadMap) -> tuple[list[Stop], Findings]:
    placed = PlacedRecords(path, STOPS, _stop_rows, settings, road_map)
    placed.records.texts("id")  # Stops need none, but theirs are no news.
    kinds = placed.records.ids("location_type")
    stops = placed.sites(
        {row: "not for boarding" for row, kind in enumerate(kinds) if kind in NOT_BOARDED_AT}
    )
    return list(dict.fromkeys(stops)), placed.findings({})


def _stop_rows(elements: Iterator[Element], road_map: RoadMap) -> Iterator[tuple[int, dict[str, str]]]:
    for element in elements:
        if element.tag in ("busStop", "trainStop"):
            yield element.line, lane_place(element, road_map)
        for stop in element.children("stopFacility"):
            yield stop.line, stop.without("linkRefId") | link_place(stop.get("linkRefId", ""), road_map)
