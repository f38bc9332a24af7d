"""Where the taxis, stations or stops of a file are: on an edge, at a point or at a node."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np

from scenarios.cells import FARTHEST_M, Cells, Stop
from scenarios.errors import BadRowError
from scenarios.files.names import PLACE_PARTS, PLACE_WORDS, PlaceKind, joined
from scenarios.files.records import TRUE, Column, RecordKind, Records
from scenarios.files.skips import Skips
from scenarios.files.table import is_blank
from scenarios.files.unused import Concerns, Findings, doubts
from scenarios.files.xml import MATSIM_CRS, Element, root_tag
from scenarios.limits import MOST_FLEET_XML_BYTES
from scenarios.maps.projection import LON_LAT
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.snapping import Snapping
from scenarios.sumo.includes import SumoXml
from scenarios.units import CM_PER_M

KINDS: tuple[PlaceKind, ...] = ("edge", "lon_lat", "point", "x_y", "node")
MORE_WORDS = {"lon": "längengrad", "lat": "breitengrad", "x": "xcoord posx", "y": "ycoord posy"}
REFERRED_TO = ("attributes", "vehicleType", "vType", "vTypeDistribution", "route", "parkingArea")
FromXml = Callable[[Iterator[Element], RoadMap], Iterator[tuple[int, Mapping[str, str]]]]
"""Turns the elements of a file into rows, each with its line and with the names that a table would have."""


def place_columns(prefixes: str) -> dict[str, Column]:
    """The columns of a place, whose names may begin with one of these words."""
    return {
        part: Column(
            "",
            " ".join(joined(f"_ {prefixes}", f"{words} {MORE_WORDS.get(part, '')}")),
            limits=(-FARTHEST_M, FARTHEST_M) if part in ("pos", "lon", "lat", "x", "y") else None,
        )
        for part, words in PLACE_WORDS.items()
        if part != "zone"
    }


def lane_place(element: Element, road_map: RoadMap) -> dict[str, str]:
    """The attributes of a SUMO stopping place, with the `edge` and `pos` of its end."""
    edge, pos = element.get("lane", "").rpartition("_")[0], element.get("endPos", "")
    length_m = road_map.length_cm.item(road_map.edge_index.get(edge, 0)) / CM_PER_M
    with suppress(ValueError):  # The reader of the row says what is wrong.
        pos_m = float(pos or length_m)
        pos_m += length_m * (pos_m < 0)
        pos = str(min(max(pos_m, 0), length_m) if element.get("friendlyPos", "").lower() in TRUE else pos_m)
    return element.without("lane", "startPos", "endPos", "friendlyPos") | {"edge": edge, "pos": pos}


def link_place(link: str, road_map: RoadMap) -> dict[str, str]:
    """The `edge` and `pos` that MATSim means by a link: its far end."""
    index = road_map.edge_index.get(link)
    return {"edge": link, "pos": "" if index is None else str(road_map.length_cm.item(index) / CM_PER_M)}


class PlacedRecords:
    """The records of a table, or of a SUMO or MATSim file, and the stop of each."""

    def __init__(
        self, path: Path, kind: RecordKind, from_xml: FromXml, settings: Settings, road_map: RoadMap
    ) -> None:
        self._road_map, self._settings, self._crs = road_map, settings, settings.fleet.crs
        self.warnings: list[str] = []
        if (root := root_tag(path)) is None:
            self.records = Records.of_table(path, kind, settings.csv.encoding, settings.csv.decimal)
            return
        self.records, self._crs = Records(path, kind), self._crs or road_map.file_crs
        for line, texts in from_xml(self._elements(path), road_map):
            self.records.add(line, texts)
        if not self.records.lines:
            raise self.records.error(f"holds <{root}> with no {kind.things}; {kind.advice}")

    def stops(self, snap_m: float) -> list[Stop | BadRowError]:
        """Each row's stop, by the first kind of place that it has. With no limit, all are made usable."""
        records = self.records
        kinds = [kind for kind in KINDS if all(part in records for part in PLACE_PARTS[kind])]
        if not kinds:
            raise records.error(
                f"has no column 'edge', nor 'node', nor 'lon' and 'lat'; {records.its_columns}"
            )
        stops: list[Stop | BadRowError] = [BadRowError(f"missing {PLACE_PARTS[kinds[0]][0]}")] * len(
            records.lines
        )
        left = list(range(len(stops)))
        for kind in kinds:
            if not left:
                break
            texts = {part: records.texts(part) for part in (*PLACE_PARTS[kind], *["pos"] * (kind == "edge"))}
            rows = [row for row in left if not is_blank(texts[PLACE_PARTS[kind][0]][row])]
            left = sorted(set(left).difference(rows))
            cells = (Cells({part: texts[part][row] for part in texts}, records.style) for row in rows)
            for row, stop in zip(rows, self._stops_of(kind, cells, snap_m), strict=True):
                stops[row] = stop
        return stops

    def sites(self, unfit: Mapping[int, str] = {}) -> list[Stop]:
        """Keep the rows that are on the usable map, but for those that are `unfit`. The rest are counted."""
        records, aside, kept = self.records, Skips(self.records.row_word), {}
        for row, stop in enumerate(self.stops(self._settings.fleet.snap_m)):
            if row in unfit:
                aside.add(unfit[row], [records.lines[row]])
            elif isinstance(stop, BadRowError):
                aside.add(stop.reason, [records.lines[row]], stop.detail)
            elif not self._road_map.is_usable(stop[0]):
                aside.add("on an edge that a taxi cannot both reach and leave", [records.lines[row]], stop[0])
            else:
                kept[row] = stop
        if not kept:
            raise records.error(
                f"has no usable {records.kind.things}: {aside.summary()}. Check that it is for this map"
            )
        if aside.counts:
            counted = f"{aside.counts.total():,} of {len(records.lines):,} {records.kind.things}"
            self.warnings.append(f"{records.path.name}: {counted} are set aside: {aside.summary()}")
        records.keep(list(kept))
        return list(kept.values())

    def findings(self, concerns: Concerns) -> Findings:
        """Once all has been read that is of use."""
        records, path = self.records, self.records.path
        warnings = [*records.warnings, *self.warnings, *doubts(path, records.unused, concerns)]
        return Findings(records.facts, warnings)

    def _elements(self, path: Path) -> Iterator[Element]:
        """Notes the file's coordinate system on the way, and the elements that gave no row."""
        for element in SumoXml(path, MOST_FLEET_XML_BYTES):
            rows = len(self.records.lines)
            yield element
            if element.tag == "attributes" and self._road_map.projection and not self._settings.fleet.crs:
                self._crs = element.named_values("attribute").get(MATSIM_CRS, self._crs)
            if rows == len(self.records.lines) and element.tag not in REFERRED_TO:
                self.records.passed_over[f"other <{element.tag}>"] = None

    def _stops_of(self, kind: PlaceKind, rows: Iterable[Cells], snap_m: float) -> list[Stop | BadRowError]:
        road_map, path, places = self._road_map, self.records.path, list[object]()
        for cells in rows:
            try:
                places.append(cells.place(kind, "", road_map))
            except BadRowError as bad:
                places.append(bad)
        crs = self._crs if kind == "x_y" else LON_LAT
        snapping = Snapping(path, road_map, crs, "fleet.crs", "swap the two columns' names")
        found = cast("list[Stop | str]", [place for place in places if not isinstance(place, BadRowError)])
        if found and kind not in ("edge", "node"):
            found = snapping.stops(np.array(found, float), snap_m)
        elif math.isinf(snap_m):
            found = snapping.on_usable_streets(found)
        self.warnings += snapping.far_moves(self.records.kind.things)
        stops = (BadRowError(each, "see fleet.snap_m") if isinstance(each, str) else each for each in found)
        return [place if isinstance(place, BadRowError) else next(stops) for place in places]
