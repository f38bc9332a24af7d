"""The columns of requests.csv and taxis.csv, and those two files."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.units import CM_PER_KM, CM_PER_M, US_PER_S
from sim import spreadsheet
from sim.features.catalogue import FEATURE_TYPES
from sim.results.files import REQUESTS_FILE, TAXIS_FILE
from sim.results.ledger import Ledger, Ride, Shift
from sim.results.metric import Column, Source, TableContext, ratio
from sim.results.verdict import original_limits, was_kept


def _attribute(name: str, dtype: str, path: str = "") -> Column[Any]:
    read = attrgetter(path or name)
    return Column(name, lambda row, _: read(row), dtype)


def _seconds(name: str, time_us: Callable[[Ride], int | None]) -> Column[Ride]:
    return Column(name, lambda ride, _: ratio(time_us(ride), US_PER_S))


def _metres(name: str, distance_cm: Callable[[Ride], int | None]) -> Column[Ride]:
    return Column(name, lambda ride, _: ratio(distance_cm(ride), CM_PER_M))


def _joined(columns: list[Column[Source]], added: Iterable[Sequence[Column[Source]]]) -> list[Column[Source]]:
    for column in (each for some in added for each in some):
        names = [each.name for each in columns]
        columns.insert(names.index(column.after) + 1 if column.after else len(names), column)
    return columns


_OF_A_RIDE: list[Column[Ride]] = [
    _attribute("request_id", "str", "request"),
    _attribute("status", "str"),
    _attribute("reason", "str"),
    _attribute("seats", "int64", "wish.seats"),
    _attribute("origin_edge", "str", "wish.origin.edge"),
    _attribute("destination_edge", "str", "wish.destination.edge"),
    _seconds("request_s", lambda ride: ride.wish.asked_us),
    _seconds("promised_pickup_s", lambda ride: ride.promised_pickup_us),
    _seconds("pickup_deadline_s", lambda ride: ride.limits.pickup_by_us if ride.limits else None),
    _seconds("dropoff_deadline_s", lambda ride: ride.limits.dropoff_by_us if ride.limits else None),
    _seconds("pickup_s", lambda ride: ride.pickup_us),
    _seconds("dropoff_s", lambda ride: ride.dropoff_us),
    Column("taxi_id", lambda ride, _: ride.taxi or "", "str"),
    _metres("direct_m", lambda ride: ride.direct_cm),
    _metres("ridden_m", lambda ride: None if ride.pickup_us is None else ride.ridden_cm),
    _attribute("shared", "bool"),
    _attribute("overrides", "int64"),
    _attribute("transfers", "int64"),
    _seconds("assigned_s", lambda ride: ride.assigned_us),
    _metres("max_ride_m", lambda ride: ride.limits.max_ride_cm if ride.limits else None),
    _attribute("joined", "bool"),
    _metres("origin_pos", lambda ride: ride.wish.origin.pos_cm),
    _metres("destination_pos", lambda ride: ride.wish.destination.pos_cm),
    _seconds("earliest_pickup_s", lambda ride: ride.wish.earliest_us if ride.wish.is_booked else None),
    _seconds("wait_s", lambda ride: None if ride.pickup_us is None else ride.pickup_us - ride.wish.ready_us),
    _attribute("group", "str"),
    _seconds("original_pickup_deadline_s", lambda ride: original_limits(ride).pickup_by_us),
    _seconds("original_dropoff_deadline_s", lambda ride: original_limits(ride).dropoff_by_us),
    _metres("original_max_ride_m", lambda ride: original_limits(ride).max_ride_cm),
    _seconds("left_s", lambda ride: ride.left_us),
    Column("kept", lambda ride, run: was_kept(ride, run.end_us), "boolean"),
    _metres("shared_m", lambda ride: None if ride.pickup_us is None else ride.shared_cm),
    _metres("walked_m", lambda ride: ride.walked_cm),
    _seconds("walk_home_s", lambda ride: ride.walk_home_us),
    _attribute("operator", "str"),
]
_OF_A_SHIFT: list[Column[Shift]] = [
    _attribute("taxi_id", "str", "taxi"),
    Column("total_km", lambda shift, _: shift.odometer_cm / CM_PER_KM),
    Column("serving_km", lambda shift, _: shift.serving_cm / CM_PER_KM),
    Column("carrying_km", lambda shift, _: shift.carrying_cm / CM_PER_KM),
    _attribute("riders", "int64"),
    _attribute("operator", "str"),
    _attribute("group", "str", "enrolled.group"),
    Column("on_duty_s", lambda shift, run: shift.on_duty_us(run.end_us) / US_PER_S),
]
REQUEST_COLUMNS = _joined(_OF_A_RIDE, (feature.request_columns for feature in FEATURE_TYPES))
TAXI_COLUMNS = _joined(_OF_A_SHIFT, (feature.taxi_columns for feature in FEATURE_TYPES))


def requests_table(ledger: Ledger, run: TableContext) -> pd.DataFrame:
    """One row for each request, as it stood at the run's end."""
    return _table(REQUEST_COLUMNS, ledger.rides.values(), run)


def taxis_table(ledger: Ledger, run: TableContext) -> pd.DataFrame:
    """One row for each taxi."""
    return _table(TAXI_COLUMNS, ledger.shifts.values(), run)


def write_tables(folder: Path, requests: pd.DataFrame, taxis: pd.DataFrame) -> None:
    spreadsheet.write_csv(requests, folder / REQUESTS_FILE, _texts(REQUEST_COLUMNS))
    spreadsheet.write_csv(taxis, folder / TAXIS_FILE, _texts(TAXI_COLUMNS))


def read_tables(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The requests and the taxis, with the columns that they were stored with."""
    return _read(folder / REQUESTS_FILE, REQUEST_COLUMNS), _read(folder / TAXIS_FILE, TAXI_COLUMNS)


def _table(columns: list[Column[Source]], rows: Iterable[Source], run: TableContext) -> pd.DataFrame:
    dtypes = {column.name: column.dtype for column in columns}
    cells = [[column.formula(row, run) for column in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(dtypes)).astype(dtypes)


def _texts(columns: list[Column[Any]]) -> list[str]:
    return [column.name for column in columns if column.dtype == "str"]


def _read(path: Path, columns: list[Column[Any]]) -> pd.DataFrame:
    texts = _texts(columns)
    try:
        table = spreadsheet.read_csv(path, texts).fillna(dict.fromkeys(texts, ""))
        return table.astype({column.name: column.dtype for column in columns if column.name in table})
    except (OSError, ValueError):
        raise InputError(f"{path} is missing or damaged; copy it again, or repeat the run") from None
