"""The values in one row of a demand or fleet file."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from scenarios.files.numbers import NumberStyle, is_blank
from scenarios.maps.road_map import RoadMap
from scenarios.units import CM_PER_M, to_cm

POSITION_SLACK_M = 1  # People round an edge's length.


class BadRowError(Exception):
    """`reason` is the same for every row with this fault, and `detail` says what this row holds."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason} ({detail})" if detail else reason)
        self.reason, self.detail = reason, detail


@dataclass(slots=True)
class Cells:
    texts: Mapping[str, str]
    style: NumberStyle

    def text(self, name: str) -> str:
        if not (text := self.texts.get(name)):
            raise BadRowError(f"missing {name}")
        return text

    def id(self) -> str:
        text = unicodedata.normalize("NFC", self.text("id"))
        if any(unicodedata.category(letter) == "Cc" for letter in text):
            raise BadRowError("bad id", f"{text!r} holds a control character")
        return text

    def has(self, name: str) -> bool:
        return not is_blank(self.texts.get(name, ""))

    def number(self, name: str, low: float, high: float) -> float:
        if not self.has(name):
            raise BadRowError(f"missing {name}")
        text = self.texts[name]
        value = self.style.read(text, below_1000=max(high, -low) < 1000)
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

    def place(self, road_map: RoadMap, edge_name: str, pos_name: str) -> tuple[str, int]:
        """An edge, and where a taxi stops on it: mid-edge if the row gives no position."""
        edge = self.text(edge_name)
        if edge not in road_map.edge_index:
            raise BadRowError(f"unknown {edge_name}", f"the map has no edge {edge!r}")
        index = road_map.edge_index[edge]
        length_cm = int(road_map.length_cm[index])
        length_m = length_cm / CM_PER_M
        try:
            pos_m = self.optional_number(pos_name, 0, length_m + POSITION_SLACK_M)
        except BadRowError as bad:
            detail = f"{self.texts[pos_name]!r} is no position on an edge of {length_m:g} m"
            raise BadRowError(bad.reason, detail) from None
        return edge, road_map.stopping_position(index, length_cm // 2 if pos_m is None else to_cm(pos_m))
