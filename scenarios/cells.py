"""The values in one row of a demand or fleet file."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from scenarios.errors import BadRowError
from scenarios.files.names import PlaceKind
from scenarios.files.numbers import GROUPED, NumberStyle
from scenarios.files.table import is_blank
from scenarios.maps.road_map import RoadMap
from scenarios.units import CM_PER_M, to_cm

POSITION_SLACK_M = 1  # People round an edge's length.
FARTHEST_M = 1e9
WKT_POINT = re.compile(r"POINT\s*\(\s*(\S+)\s+(\S+)\s*\)", re.IGNORECASE)
WHOLE_NUMBER = re.compile(r"0*([0-9]+)([.,]0*)?")
EXPONENT = re.compile(r"([0-9])[.,]([0-9]+)[eE]\+?([0-9]{1,2})")

Stop = tuple[str, int]
"""An edge, and a position on it in cm."""
Place = Stop | tuple[float, float] | str
"""A stop, a pair of coordinates, or a zone's id."""


def id_key(written: object) -> str:
    """One spelling for an id that tables and shapes write as 7, 7.0 or 007."""
    text = str(written).strip()
    return found[1] if (found := WHOLE_NUMBER.fullmatch(text)) else text.casefold()


def checked_id(text: str) -> str:
    if not text:
        raise BadRowError("missing id")
    if any(unicodedata.category(letter) == "Cc" for letter in text):
        raise BadRowError("bad id", f"{text!r} holds a control character")
    return unicodedata.normalize("NFC", text)


def node_stop(road_map: RoadMap, node: str) -> Stop | None:
    """The stop of a node, whose id a spreadsheet may have written as 1200.0, 1,200 or 1.200E+03."""
    if stop := road_map.node_stops.get(node):
        return stop
    node = unicodedata.normalize("NFKC", node)
    meanings = {id_key(node)} if WHOLE_NUMBER.fullmatch(node) else set()
    if (grouped := GROUPED.fullmatch(node)) and not grouped[3]:
        meanings.add(grouped[1].replace(grouped[2], ""))
    if (found := EXPONENT.fullmatch(node)) and len(found[2]) == int(found[3]):  # No digit was rounded away.
        meanings.add(found[1] + found[2])
    stops = [road_map.node_stops[meaning] for meaning in meanings if meaning in road_map.node_stops]
    return stops[0] if len(stops) == 1 else None


@dataclass(slots=True)
class Cells:
    """The texts of one row, by role."""

    texts: Mapping[str, str]
    style: NumberStyle

    def text(self, name: str) -> str:
        if not (text := self.texts.get(name)):
            raise BadRowError(f"missing {name}")
        return text

    def id(self) -> str:
        return checked_id(self.texts.get("id", ""))

    def has(self, name: str) -> bool:
        return not is_blank(self.texts.get(name, ""))

    def number(self, name: str, low: float, high: float) -> float:
        if not self.has(name):
            raise BadRowError(f"missing {name}")
        text = self.texts[name]
        value = self.style.read(text, name, below_1000=max(high, -low) < 1000)
        if math.isnan(value):
            raise BadRowError(f"bad {name}", f"{text!r} is not a number")
        if not low <= value <= high:
            raise BadRowError(f"bad {name}", f"{text} is not between {low:,.10g} and {high:,.10g}")
        return value

    def optional_number(self, name: str, low: float, high: float) -> float | None:
        return self.number(name, low, high) if self.has(name) else None

    def whole_number(self, name: str, low: int, high: int) -> int:
        value = self.number(name, low, high)
        if not value.is_integer():
            raise BadRowError(f"bad {name}", f"{self.texts[name]} is not a whole number")
        return int(value)

    def place(self, kind: PlaceKind, prefix: str, road_map: RoadMap) -> Place:
        """From the cells whose names begin with `prefix`, such as `origin_`."""
        match kind:
            case "edge":
                return self._on_edge(road_map, f"{prefix}edge", f"{prefix}pos")
            case "node":
                if stop := node_stop(road_map, node := self.text(f"{prefix}node")):
                    return stop
                raise BadRowError(f"unknown {prefix}node", f"the map has no node {node!r} on a street")
            case "zone":
                if not self.has(f"{prefix}zone"):
                    raise BadRowError(f"missing {prefix}zone")
                return id_key(self.text(f"{prefix}zone"))
            case "x_y":
                x, y = (self.number(f"{prefix}{axis}", -FARTHEST_M, FARTHEST_M) for axis in "xy")
                return x, y
            case "point":
                if not (found := WKT_POINT.fullmatch(text := self.text(f"{prefix}point"))):
                    raise BadRowError(f"bad {prefix}point", f"{text!r} is not POINT (lon lat)")
                degrees = Cells({f"{prefix}lon": found[1], f"{prefix}lat": found[2]}, self.style)
                return degrees.place("lon_lat", prefix, road_map)
        # Latitude gets longitude's range here, so that swapped columns can still be recognised.
        lon, lat = (self.number(f"{prefix}{axis}", -180, 180) for axis in ("lon", "lat"))
        if lon == lat == 0:
            missing = f"missing {prefix.replace('_', ' ')}coordinates"
            raise BadRowError(missing, "0, 0 is what a meter with no GPS fix records")
        return lon, lat

    def edge(self, road_map: RoadMap, name: str) -> str:
        if (edge := self.text(name)) not in road_map.edge_index:
            raise BadRowError(f"unknown {name}", f"the map has no edge {edge!r}")
        return edge

    def _on_edge(self, road_map: RoadMap, edge_name: str, pos_name: str) -> Stop:
        """Mid-edge if the row gives no position."""
        edge = self.edge(road_map, edge_name)
        index = road_map.edge_index[edge]
        length_cm = int(road_map.length_cm[index])
        length_m = length_cm / CM_PER_M
        try:
            pos_m = self.optional_number(pos_name, 0, length_m + POSITION_SLACK_M)
        except BadRowError as bad:
            detail = f"{self.texts[pos_name]!r} is no position on an edge of {length_m:g} m"
            raise BadRowError(bad.reason, detail) from None
        return edge, road_map.stopping_position(index, length_cm // 2 if pos_m is None else to_cm(pos_m))
