"""From a demand file to requests: read, drop repeats, place on the map, then sample or scale."""

from pathlib import Path
from typing import cast

from scenarios.cells import Stop
from scenarios.demand import scaling
from scenarios.demand.persons import matsim
from scenarios.demand.persons.reader import read_persons
from scenarios.demand.placing import place_rows
from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.spreading import spread_over_periods
from scenarios.demand.tables.trip_table import read_trip_table
from scenarios.demand.trips import Demand, Trip
from scenarios.errors import InputError
from scenarios.files.skips import NOT_SAMPLED, OUTSIDE_WINDOW
from scenarios.files.unused import listed
from scenarios.files.xml import root_tag
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.snapping import OUTSIDE

DUPLICATE_ID = "duplicate id"
TABLE_SETTINGS = {"columns", "sheet", "zones", "date_order", "time_unit", "time_zone", "period_s"}
# What to try when this is the commonest reason in a file with no usable row.
ADVICE = {
    "_edge": "Check that the file was made for this map",
    "_node": "Check that the file was made for this map",
    "zone mostly": "Use a larger map, or lower demand.zone_cover",
    OUTSIDE: "Use a map that holds both ends of the trips",
    "from a street": "Use a map that covers these places, or raise demand.snap_m",
    "bad time": "Write times as plain seconds or like 2013-03-01 08:00:00, or set demand.columns.time",
    "": "Mend those rows",
}


def file_demand(path: Path, settings: Settings, road_map: RoadMap) -> Demand:
    root = root_tag(path)
    read = matsim.read_population if root in matsim.ROOTS else read_persons if root else read_trip_table
    reading = read(path, settings, road_map)
    idle = TABLE_SETTINGS if root else {"modes"}
    for name in sorted(idle.intersection(settings.demand.model_dump(exclude_defaults=True))):
        reading.warnings.append(f"demand.{name} has no effect on a file of the kind of {path.name}")
    reading.rows = _without_repeated_ids(reading)
    reading.rows.sort(key=Row.order)
    spread_over_periods(reading, settings)
    rows = place_rows(reading, settings, road_map)
    if not rows:
        raise _nothing_usable(reading)
    digits = len(str(len(rows)))
    operators = _operators(reading, settings)
    trips = [
        _trip(row, row.id or f"r{n:0{digits}}", operators[row.operator]) for n, row in enumerate(rows, 1)
    ]
    count, skips = scaling.wanted_count(len(rows), settings), reading.skips
    if count < len(rows):
        kept = scaling.sampled(len(rows), count, settings.seed)
        skips.add(NOT_SAMPLED, [row.line for at, row in enumerate(rows) if at not in kept])
        trips = [trips[at] for at in sorted(kept)]
    elif count > len(rows):
        trips = sorted(trips + scaling.copies(trips, count - len(rows), settings), key=lambda t: t.time_us)
    if skips.counts:
        total = f"{reading.rows_read + reading.copies:,} {'rows and trips' if reading.copies else 'rows'}"
        reading.warnings.append(
            f"{path.name}: skipped {skips.counts.total():,} of {total}: {skips.summary()}"
        )
    if reading.unused:
        reading.facts["unused"] = listed(reading.unused)
    return Demand(
        trips,
        reading.rows_read,
        dict(skips.counts.most_common()),
        tuple(reading.warnings),
        {reason: skips.first_lines(reason) for reason, _ in skips.counts.most_common()},
        reading.copies + max(count - len(rows), 0),
        reading.facts,
        reading.start_s,
        reading.start_s if reading.local_start_s is None else reading.local_start_s,
    )


def _without_repeated_ids(reading: DemandReading) -> list[Row]:
    first_line: dict[str, int] = {}
    rows = []
    for row in reading.rows:
        if row.id in first_line:
            where = f"{reading.skips.row_word} {first_line[row.id]}"
            detail = f"{row.id!r} is on {where} too; demand.columns.id=none numbers the trips afresh"
            reading.skips.add(DUPLICATE_ID, [row.line], detail)
            continue
        if row.id:
            first_line[row.id] = row.line
        rows.append(row)
    return rows


def _operators(reading: DemandReading, settings: Settings) -> dict[str, str]:
    """The operator that each of the file's names stands for, or none."""
    operators = {
        name: settings.operator_named(name) for name in sorted({row.operator for row in reading.rows})
    }
    unknown = [name for name, operator in operators.items() if name and not operator]
    if unknown and (len(operators) > 1 or (settings.operators and not reading.is_matsim)):
        reading.warnings.append(
            f"{reading.path.name}: no operator has the name of {listed(unknown)}, so any taxi may serve "
            f"those riders; to keep a service apart, set operators.NAME.share"
        )
    return operators


def _trip(row: Row, name: str, operator: str) -> Trip:
    origin, destination = cast(Stop, row.origin), cast(Stop, row.destination)
    limits = row.wait_limit_s, row.travel_limit_s, row.max_detour
    return Trip(
        name, row.time_us, *origin, *destination, row.seats, *limits, row.earliest_us, operator, row.line
    )


def _nothing_usable(reading: DemandReading) -> InputError:
    counts = reading.skips.counts.copy()
    outside = counts.pop(OUTSIDE_WINDOW, 0)
    unreadable = sum(count for reason, count in counts.items() if "time" in reason or "fields" in reason)
    if outside and unreadable == counts.total() < outside:
        return InputError(
            f"{reading.path}: no trips in this window ({reading.facts['window']}); the file covers "
            f"{reading.facts['covers']}. Set demand.start and duration_s to suit"
        )
    commonest = counts.most_common(1)[0][0]
    advice = next(advice for cause, advice in ADVICE.items() if cause in commonest)
    window = f" in the window {reading.facts['window']}" if outside else ""
    return InputError(f"{reading.path} has no usable row{window}: {reading.skips.summary()}. {advice}")
