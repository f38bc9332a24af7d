"""How long the rides in a trip table really took. Only calibration reads this."""

from collections.abc import Collection, Iterable
from pathlib import Path

import numpy as np

from scenarios.demand.tables.clock import Clock
from scenarios.demand.tables.later_times import LaterTimes
from scenarios.demand.tables.layout import find_layout, position_of
from scenarios.demand.window import Window
from scenarios.errors import InputError
from scenarios.files.names import joined, plain_name
from scenarios.files.numbers import NumberStyle
from scenarios.files.table import Batch, as_text
from scenarios.files.tables import open_table
from scenarios.files.unused import listed
from scenarios.files.xml import root_tag
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.settings.trip_columns import header_score
from scenarios.units import US_PER_S

CLOCK_WORDS = "times datetime timestamp time at ts timeutc timelocal"
PICKUPS = joined("_ tpep lpep trip", "pickup pu start started", CLOCK_WORDS)
DROPOFFS = joined("_ tpep lpep trip", "dropoff do end ended arrival stop", CLOCK_WORDS)
DURATIONS = "tripduration rideduration duration triptime ridetime traveltime"
IN_MINUTES = joined(f"{DURATIONS} trip ride", "min minutes")
IN_SECONDS = joined(DURATIONS, "s sec seconds insecs _") + joined("trip ride", "seconds s")
ELSE = "give --mean-speed-kmh"


def read_ride_times(
    path: Path,
    settings: Settings,
    road_map: RoadMap,
    lines: Collection[int],
    duration: str | None,
    dropoff: str | None,
) -> tuple[dict[int, float], str]:
    """The seconds of the rides on these lines, NaN if unreadable; and the columns that they came from.

    `duration` and `dropoff` are the columns that the user named. Of the usual names a duration goes first,
    as some cities round their times.
    """
    if root_tag(path):
        raise InputError(f"{path} holds no ride times; give a table of trips that does, or {ELSE}")
    wanted = settings.demand
    table = open_table(
        path, lambda row: header_score(row, wanted.columns), settings.csv.encoding, wanted.sheet
    )
    plain, roles = [plain_name(name) for name in table.header], find_layout(table, wanted, road_map).columns

    def first(names: list[str]) -> int | None:
        return next((plain.index(name) for name in names if name in plain), None)

    if duration or dropoff:
        ride = position_of(
            table, "--duration-column" if duration else "--dropoff-column", duration or str(dropoff)
        )
    elif (usual := first(IN_SECONDS + IN_MINUTES + DROPOFFS)) is not None:
        ride, duration = usual, None if plain[usual] in DROPOFFS else plain[usual]
    else:
        raise InputError(
            f"{path} has no drop-off times or durations among {listed(table.header)}; name the column with "
            f"--dropoff-column or --duration-column, or {ELSE}"
        )
    columns = {"ride": ride}
    if not duration:
        columns |= {role: roles[role] for role in ("time", "date") if role in roles}
        # A request's time may be well before the pickup.
        if (pickup := first(PICKUPS)) is not None:
            columns["time"] = pickup
        elif "time" not in columns:
            raise InputError(f"{path} has no pickup times; name a column with --duration-column, or {ELSE}")
    chosen = np.fromiter(lines, np.int64)
    batches = [
        batch.filter(np.isin(batch.lines, chosen)) for batch in table.batches(columns, ["ride"], "Reading")
    ]
    batches = [batch for batch in batches if len(batch.lines)]
    style = NumberStyle.of(path, {"": as_text(batches[0].columns["ride"]).to_pylist()}, settings.csv.decimal)
    if duration:
        unit_s = 60 if plain[ride] in IN_MINUTES else 1
        source = f"'{table.header[ride]}', in {'seconds' if unit_s == 1 else 'minutes'}"
        rides = (row for batch in batches for row in batch.rows())
        return {line: unit_s * style.read(texts["ride"]) for line, texts in rides}, source

    clock, window = Clock.of(table, columns, batches[0], style, wanted), Window(0, 0, 0)
    dropoffs = LaterTimes(clock, window, "ride", ride)

    def seconds(batch: Batch) -> Iterable[tuple[int, float]]:
        pickup_us = window.since_start_us(clock.read(batch))
        ride_s = (dropoffs.read(batch, pickup_us) - pickup_us) / US_PER_S
        return zip(batch.lines.tolist(), ride_s.tolist(), strict=True)

    source = f"'{table.header[columns['time']]}' to '{table.header[ride]}'"
    return {line: ride_s for batch in batches for line, ride_s in seconds(batch)}, source
