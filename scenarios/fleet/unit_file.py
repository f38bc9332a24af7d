"""Read the places of roadside units from a table."""

from pathlib import Path

from scenarios.cells import Stop, checked_id
from scenarios.errors import BadRowError
from scenarios.files.records import Column, RecordKind
from scenarios.fleet.places import PlacedRecords, place_columns
from scenarios.maps.road_map import RoadMap
from scenarios.settings.network import MOST_UNITS
from scenarios.settings.run import Settings

COLUMNS = {"id": Column("", "id unitid rsuid name"), **place_columns("unit rsu")}
UNITS = RecordKind("roadside.units", "units", MOST_UNITS, COLUMNS, "give a table of places", ["pos"])


def read_units(path: Path, settings: Settings, road_map: RoadMap) -> tuple[dict[str, Stop], list[str]]:
    """The places by id, and the warnings about the file."""
    placed, units = PlacedRecords(path, UNITS, lambda *_: iter(()), settings, road_map), dict[str, Stop]()
    stops = placed.sites()
    for row, (name, stop) in enumerate(zip(placed.records.ids("id"), stops, strict=True)):
        with placed.records.at_row(row):
            if (name := checked_id(name or str(row + 1))) in units:
                raise BadRowError("duplicate id", f"an earlier unit is {name!r} too")
        units[name] = stop
    return units, placed.findings({}).warnings
