"""Read a fleet from a table, or from MATSim's or SUMO's vehicles. A taxi is moved, but never left out."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.cells import checked_id
from scenarios.errors import BadRowError
from scenarios.files.names import joined, misspelt, plain_name
from scenarios.files.records import SECONDS, Column, RecordKind, Records
from scenarios.files.table import is_blank
from scenarios.files.timestamps import S_PER_DAY, Floats
from scenarios.files.unused import listed
from scenarios.files.xml import root_tag
from scenarios.fleet.places import PlacedRecords, place_columns
from scenarios.fleet.taxis import Fleet, TaxiSpec
from scenarios.fleet.vehicle_xml import vehicle_rows
from scenarios.maps.road_map import RoadMap
from scenarios.settings.market import STRATEGIES
from scenarios.settings.network import COMPUTERS
from scenarios.settings.parts import is_plugin, plugin_files, with_plugin_files
from scenarios.settings.run import MOST_SEATS, MOST_TAXIS, Settings

SEAT_NAMES = [
    *joined("_ max num n numberof", "seats passengers pax riders persons occupancy capacity"),
    *joined("seat seating passenger pax person vehicle", "capacity count seats"),
]
FIRST = "initial start first _"
TIME_LIMITS = (0, 1e9)
COLUMNS = {
    "id": Column("", "id taxi taxiid vehicleid vehid vid vehicle carid cabid name"),
    **place_columns("start initial init home depot origin"),
    "seats": Column("seats capacity", " ".join(SEAT_NAMES), limits=(1, MOST_SEATS)),
    "count": Column(
        "", "count quantity vehicles taxis numvehicles numtaxis nvehicles", limits=(0, MOST_TAXIS)
    ),
    "operator": Column("", "operator operatorid operatorname fleetid fleet company"),
    "from_s": Column(
        "t0", "servicebegintime", SECONDS, "from shiftstart shiftbegin starttime availablefrom", TIME_LIMITS
    ),
    "until_s": Column("t1", "serviceendtime", SECONDS, "until shiftend endtime availableuntil", TIME_LIMITS),
    "cost_per_km": Column("", units={"km": 1, "mile mi": 1 / 1.609344}, vague="costper", limits=(0, 1e9)),
    "strategy": Column("strategy", limits=(0.001, 1000)),
    "battery_kwh": Column(
        "batterycapacity batterysize", "", {"kwh": 1, "wh": 0.001}, "battery capacity", (0.01, 1e4)
    ),
    "start_charge": Column(
        " ".join(joined(FIRST, "soc charge stateofcharge")), units={"pct percent %": 0.01}, limits=(0, 100)
    ),
    "start_kwh": Column(
        " ".join(joined(FIRST, "kwh energykwh energyinkwh chargekwh sockwh")[:-5]), limits=(0, 1e4)
    ),
    "steps_per_s": Column("stepspers stepspersecond", "computer", limits=(0.001, math.inf)),
}
TAXIS = RecordKind(
    "fleet.file",
    "taxis",
    MOST_TAXIS,
    COLUMNS,
    "give a table, MATSim's vehicles with a link to start on, or SUMO's with a taxi device",
    optional=COLUMNS.keys() - {"id", "edge", "lon", "lat", "x", "y", "point", "node"},
)
SEAT_WORDS = "seat* capacit* cap passenger* pax rider* person* occup* size sitz* plätze places plazas"
CONCERNS = {
    "battery* charge* soc kwh range mechatronics": "give a taxi's own as battery_kwh and start_charge",
    "number qty n probability share": "each row is one taxi, unless a column is named count",
    "shift* schedule* time t from until available active status": "give a taxi's hours as from_s and until_s",
    "operator* company": "operators get their taxis by operators.NAME.share",
    "standing*": "only seats are counted",
    "speed* velocity": "all taxis drive at one speed; see fleet.speed_factor",
    "wheelchair* accessib*": "any taxi takes any rider",
}


def read_fleet(path: Path, settings: Settings, road_map: RoadMap, start_s: float) -> Fleet:
    placed = PlacedRecords(path, TAXIS, vehicle_rows, settings, road_map)
    records, taxis = placed.records, dict[str, TaxiSpec]()
    names, stops, own = records.texts("id"), placed.stops(math.inf), _own_values(records, settings, start_s)
    has_ids = "id" in records
    counts = np.nan_to_num(records.numbers("count", whole=True), nan=1).astype(int).tolist()
    if not 0 < sum(counts) <= MOST_TAXIS:
        raise records.error(f"counts {sum(counts):,} taxis; give from 1 to the limit of {MOST_TAXIS:,}")
    for row, (name, stop, count) in enumerate(zip(names, stops, counts, strict=True)):
        with records.at_row(row):
            if isinstance(stop, BadRowError):
                raise stop
            given: dict[str, Any] = {"seats": settings.fleet.seats}
            given |= {key: values[row] for key, values in own.items() if values[row] is not None}
            for number in range(count):
                own_id = checked_id(name) + f".{number}" * (count > 1) if has_ids else ""
                taxi = TaxiSpec(own_id or f"t{len(taxis) + 1}", *stop, **given)
                if taxis.setdefault(taxi.id, taxi) is not taxi:
                    raise BadRowError("duplicate id", f"an earlier taxi is {taxi.id!r} too")
    absent = [
        role for role in ("pos", "seats") if role not in records and (role == "seats" or "edge" in records)
    ]
    for column, role in misspelt(records.unused if records.is_table else (), absent):
        raise records.error(f"has the unknown column '{column}'; did you mean '{role}'?")
    seats = f"the {settings.fleet.seats} seats of fleet.seats"
    about_seats = (
        {}
        if "seats" in records.used
        else {SEAT_WORDS: f"each taxi has {seats}, unless a column is named seats"}
    )
    fleet = Fleet(list(taxis.values()), placed.findings(about_seats | CONCERNS))
    if not records.is_table and (unseated := own["seats"].count(None)):
        fleet.findings.warnings.append(
            f"{path.name}: {unseated:,} vehicles have no capacity, and get {seats}"
        )
    return fleet


def strategy_files(path: Path, settings: Settings) -> list[Path]:
    """The plug-ins' files that a fleet's table names."""
    if root_tag(path):
        return []
    texts = Records.of_table(path, TAXIS, settings.csv.encoding, settings.csv.decimal).texts("strategy")
    return sorted({(path.parent / file).resolve() for file in plugin_files(texts)})


def _own_values(records: Records, settings: Settings, start_s: float) -> dict[str, list[Any]]:
    """For each field of `TaxiSpec`, each row's value or None."""
    is_size = plain_name(records.name_of("seats")) in ("seats", "capacity") or records.holds_numbers("seats")
    battery_kwh = records.numbers("battery_kwh") if records.unit_of("battery_kwh") > 0 else records.blanks
    from_s, until_s = _hours_s(records, start_s)
    numbers = {
        "seats": records.numbers("seats", whole=True) if is_size else records.blanks,
        "from_s": from_s,
        "until_s": until_s,
        "cost_per_km": records.numbers("cost_per_km"),
        "battery_kwh": battery_kwh,
        "start_charge": _start_charges(records, battery_kwh, settings.battery.capacity_kwh or math.nan),
        "steps_per_s": records.numbers("steps_per_s", words=COMPUTERS),
    }
    own: dict[str, list[Any]] = {
        key: [
            None if math.isnan(value) else int(value) if key == "seats" else value
            for value in values.tolist()
        ]
        for key, values in numbers.items()
    }
    if settings.operators:
        own["operator"] = records.each(records.texts("operator"), lambda text: _operator(text, settings))
    return own | {"strategy": records.each(records.texts("strategy"), lambda text: _strategy(text, records))}


def _hours_s(records: Records, start_s: float) -> tuple[Floats, Floats]:
    """In seconds of the run. Only `from_s` and `until_s` count those; all else is on the clock of the day."""
    (from_s, is_clock), (until_s, _) = records.times_s("from_s"), records.times_s("until_s", like="from_s")
    until_s[is_clock & (until_s <= from_s)] += S_PER_DAY  # A night shift.
    for row in np.flatnonzero(until_s < from_s):
        raise records.refusal(records.lines[row], "the taxi's hours end before they begin")
    began_yesterday = is_clock & (until_s - S_PER_DAY > start_s)

    def in_run_s(role: str, times_s: Floats) -> Floats:
        is_of_day = (plain_name(records.name_of(role)) != plain_name(role)) | records.times_s(role, "from_s")[
            1
        ]
        return np.asarray(np.maximum(times_s - start_s * is_of_day - S_PER_DAY * began_yesterday, 0))

    return in_run_s("from_s", from_s), in_run_s("until_s", until_s)


def _start_charges(records: Records, battery_kwh: Floats, usual_kwh: float) -> Floats:
    """As shares. A column with a value over 1 is in per cent, unless it could as well be in kWh."""
    shares, capacity_kwh = records.numbers("start_charge"), np.nan_to_num(battery_kwh, nan=usual_kwh)
    if np.any(shares > 1):
        if not np.any(shares > capacity_kwh) and np.isfinite(capacity_kwh).any():
            name = records.name_of("start_charge")
            raise records.error(f"has '{name}' in per cent or in kWh; name it start_charge_pct or start_kwh")
        shares /= 100
    if np.isfinite(capacity_kwh).any():
        shares = np.where(np.isnan(shares), records.numbers("start_kwh") / capacity_kwh, shares)
    for row in np.flatnonzero(shares > 1):
        raise records.refusal(records.lines[row], "the taxi starts with more energy than its battery holds")
    return shares


def _operator(text: str, settings: Settings) -> str | None:
    if not (is_blank(text) or settings.operator_named(text)):
        raise BadRowError("unknown operator", f"{text[:40]!r} is none of {listed(settings.operators)}")
    return settings.operator_named(text) or None


def _strategy(text: str, records: Records) -> float | str | None:
    if text.lower() in STRATEGIES:
        return text.lower()
    if is_plugin(text):
        return str(with_plugin_files(text, lambda file: (records.path.parent / file).resolve()))
    if not (is_blank(text) or 0 < records.style.read(text, below_1000=True) <= 1000):
        raise BadRowError(
            "bad strategy", f"{text[:40]!r} is no factor above 0, {', '.join(STRATEGIES)} or file.py:name"
        )
    return None if is_blank(text) else records.style.read(text, below_1000=True)
