"""Read charging stations from a table, such as HIVE's or FleetPy's, or from SUMO's or MATSim's own."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scenarios.cells import checked_id
from scenarios.errors import BadRowError
from scenarios.files.names import joined, plain_name
from scenarios.files.records import Column, RecordKind, Records
from scenarios.files.table import is_blank
from scenarios.files.timestamps import Floats
from scenarios.files.unused import Findings
from scenarios.files.xml import Element
from scenarios.fleet.places import PlacedRecords, lane_place, link_place, place_columns
from scenarios.limits import MOST_SITES
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings

MOST_PLUGS = MOST_KW = 10_000
FEWEST_WATTS = 2000
"""No plug gives 2,000 kW, or under 2 kW. So such a power with no unit is in watts."""
KILOWATTS = {"kw": 1, "w watts": 0.001}
PLUG_NAMES = joined(
    "_ num n numberof noof total", "plugs ports connectors chargers chargepoints chargingpoints stalls"
)
PLUG_NAMES += joined("plug port connector charger chargepoint stall", "count")
POWER_NAMES = joined("_ max rated plug charger charging charge", "power")
PLUGS, POWER = (0, MOST_PLUGS), (0, MOST_KW * 1000)
COLUMNS = {
    "id": Column("", "id stationid chargingstationid stopid chargerid name stationname stopname chargername"),
    **place_columns("stop station charger"),
    "plugs": Column(" ".join(PLUG_NAMES), "capacity numberofpoints anzahlladepunkte nbrepdc", limits=PLUGS),
    "power_kw": Column(
        " ".join(POWER_NAMES), "kw maxkw rate chargerate puissancenominale", KILOWATTS, limits=POWER
    ),
    "total_kw": Column("totalpower stationpower nennleistungladeeinrichtung", units=KILOWATTS, limits=POWER),
    "efficiency": Column("efficiency", units={"pct percent %": 0.01}, limits=(0, 1)),
    "kind": Column("", "chargetype chargertype fueltypecode fueltype energytype level chargerid type"),
    "units": Column("chargingunits"),
    "level_1": Column("evlevel1evsenum", limits=PLUGS),
    "level_2": Column("evlevel2evsenum", limits=PLUGS),
    "dc_fast": Column("evdcfastcount", limits=PLUGS),
}
ADVICE = "give a table, SUMO's chargingStation elements, or MATSim's chargers"
OPTIONAL = COLUMNS.keys() - {"id", "edge", "lon", "lat", "x", "y", "point", "node"}
STATIONS = RecordKind("charging.stations", "stations", MOST_SITES, COLUMNS, ADVICE, OPTIONAL)
KW_OF_KIND = {"level1": 3.3, "level2": 7.2, "dcfc": 50, "dcfast": 50}
"""By plain name. These are the powers of HIVE's default chargers."""
NOT_ELECTRIC = {
    "fuel",
    "batteryexchange",
    "gaspump",
    "gasoline",
    "diesel",
    "e85",
    "cng",
    "lng",
    "lpg",
    "bd",
    "rd",
    "hy",
}
CONCERNS = {
    "plug* port* connector* chargers count num* socket* stall* evse* points": "a count is read from `plugs`",
    "power* kw watt* leistung* voltage* output": "a plug's power is read from `power_kw`",
    "access* private public* util* allowed* status open*": "every station is always open to every taxi",
    "delay": "a taxi charges from the moment that it has a plug",
}
SUMO_NAMES = {"power": "power_w", "totalPower": "total_power_w"}
Station = tuple[str, str, int, int, float]


def read_stations(path: Path, settings: Settings, road_map: RoadMap) -> tuple[list[Station], Findings]:
    """A site that has plugs of several powers is a station for each."""
    placed = PlacedRecords(path, STATIONS, _station_rows, settings, road_map)
    records, usual = placed.records, settings.charging
    kinds = enumerate(map(plain_name, records.texts("kind")))
    stops = placed.sites({row: "not for charging" for row, kind in kinds if kind in NOT_ELECTRIC})
    shares = np.nan_to_num(records.numbers("efficiency"), nan=1)
    totals_kw = _kilowatts(records, "total_kw")
    totals_kw[totals_kw == 0] = math.nan  # To SUMO, that is no limit.
    rows = zip(records.texts("id"), stops, _plug_groups(records), totals_kw, shares, strict=True)
    stations, uses, assumed = list[Station](), Counter[str](), Counter[str]()
    for row, (name, stop, groups, total_kw, share) in enumerate(rows):
        for plugs, power_kw in groups:
            if math.isnan(power_kw) and math.isnan(total_kw):
                assumed[f"no power, and get the {usual.power_kw:g} kW of charging.power_kw"] += 1
                power_kw = usual.power_kw
            if math.isnan(plugs):
                assumed[f"no number of plugs, and get the {usual.plugs} of charging.plugs"] += 1
                plugs = usual.plugs
            if plugs and (power_kw := float(np.fmin(power_kw, total_kw / plugs) * share)):
                with records.at_row(row):
                    name = checked_id(name or f"s{row + 1}")
                while uses[own_name := name + f"#{uses[name] + 1}" * bool(uses[name])]:
                    uses[name] += 1
                uses[own_name] += 1
                stations.append((own_name, *stop, int(plugs), power_kw))
            else:
                assumed["no plug that gives power, and are set aside"] += 1
    if not stations:
        raise records.error("has no station with a plug that gives power; add one")
    if repeats := sum(uses[name] - 1 for name in uses):
        assumed["the id of an earlier one, and are stations of their own"] = repeats
    findings = placed.findings(CONCERNS)
    findings.warnings += [f"{path.name}: {count:,} stations have {what}" for what, count in assumed.items()]
    return stations, findings


def _plug_groups(records: Records) -> list[list[tuple[float, float]]]:
    """For each row, how many plugs it has of which power. Either is NaN if the file does not say."""
    if "units" in records:
        return records.each(records.texts("units"), _charging_units)
    levels = {
        role: KW_OF_KIND[plain_name(role)] for role in ("level_1", "level_2", "dc_fast") if role in records
    }
    if levels:  # As the US Alternative Fuels Data Center lists them.
        counts = zip(*(records.numbers(role, whole=True) for role in levels), strict=True)
        return [
            [(n, kw) for n, kw in zip(row, levels.values(), strict=True) if n > 0] or [(0, 0)]
            for row in counts
        ]
    by_kind = [KW_OF_KIND.get(plain_name(kind), math.nan) for kind in records.texts("kind")]
    power_kw = _kilowatts(records, "power_kw")
    power_kw = np.where(np.isnan(power_kw), by_kind, power_kw)
    return [[group] for group in zip(records.numbers("plugs", whole=True), power_kw, strict=True)]


def _kilowatts(records: Records, role: str) -> Floats:
    power = records.numbers(role)
    if not plain_name(records.name_of(role)).endswith(("w", "watts")) and np.any(power >= FEWEST_WATTS):
        if np.any((power > 0) & (power < FEWEST_WATTS / 2)):
            raise records.error(f"has '{records.name_of(role)}' in watts or in kW; add _w or _kw to its name")
        return power / 1000
    for row in np.flatnonzero(power > MOST_KW):
        raise records.refusal(records.lines[row], f"its power is over {MOST_KW:,} kW")
    return power


def _charging_units(text: str) -> list[tuple[float, float]]:
    """FleetPy's `50:2;11:4` is two plugs of 50 kW and four of 11."""
    pairs = [
        re.fullmatch(r"\s*(\d{1,4}(?:\.\d*)?):(\d{1,4})\s*", part)
        for part in text.split(";")
        if not is_blank(part)
    ]
    if not all(pairs):
        raise BadRowError("bad charging_units", f"{text[:40]!r} is not like 50:2;11:4")
    return [(float(pair[2]), float(pair[1])) for pair in pairs if pair] or [(0, 0)]


def _station_rows(elements: Iterator[Element], road_map: RoadMap) -> Iterator[tuple[int, dict[str, str]]]:
    spaces: dict[str | None, str] = {}
    for element in elements:
        if element.tag == "parkingArea":
            roadside, others = element.get("roadsideCapacity", "0"), len(element.children("space"))
            spaces[element.get("id")] = str(int(roadside) + others or 1) if roadside.isdecimal() else roadside
        elif element.tag == "chargingStation":
            texts = {SUMO_NAMES.get(name, name): text for name, text in lane_place(element, road_map).items()}
            if element.get("parkingArea") in spaces:
                texts["plugs"] = spaces[texts.pop("parkingArea")]
            yield element.line, texts
        elif element.tag == "charger":  # In older files, `capacity` is the number of plugs.
            plugs = {} if "capacity" in element.attrib else {"plug_count": "1"}
            yield (
                element.line,
                plugs | element.without("link") | link_place(element.get("link", ""), road_map),
            )
