"""The edges and lanes that a configuration's rerouters close to taxis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scenarios.errors import InputError
from scenarios.files.sumo_time import sumo_seconds
from scenarios.files.xml import Element
from scenarios.maps.lanes import allows_taxis
from scenarios.maps.sumo_config import TRUE

CLOSINGS = ("closingReroute", "closingLaneReroute")


@dataclass
class Closure:
    """One interval of one rerouter. Times are SUMO's."""

    begin_s: float
    end_s: float
    signs: list[str]
    """The rerouter's edges, on which a driver is told."""
    edges: list[str]
    lanes: list[str]

    @property
    def touched_edges(self) -> set[str]:
        return {*self.edges, *(lane.rpartition("_")[0] for lane in self.lanes)}


def closures_of(rerouter: Element, path: Path) -> Iterator[Closure]:
    for interval in rerouter.children("interval"):
        begin_s, end_s = sumo_seconds(interval.get("begin", "0")), sumo_seconds(interval.get("end", "1e9"))
        if math.isnan(begin_s + end_s):
            raise InputError(
                f"{path}, line {interval.line}: the interval's begin or end is not a time; give seconds "
                "or H:M:S"
            )
        edges, lanes = (
            [each.get("id", "") for each in interval.children(tag) if _binds_taxis(each, rerouter)]
            for tag in CLOSINGS
        )
        if edges or lanes:
            yield Closure(begin_s, end_s, rerouter.get("edges", "").replace(";", " ").split(), edges, lanes)


def _binds_taxis(closing: Element, rerouter: Element) -> bool:
    """Permissions bind whoever comes. Without any, a closure is a sign for those whom it addresses."""
    if closing.get("allow") or closing.get("disallow"):
        return not allows_taxis(closing.attrib)
    is_off = rerouter.get("off", "").lower() in TRUE or not rerouter.get("probability", "1").strip("0.")
    return closing.tag == "closingLaneReroute" or not (is_off or rerouter.get("vTypes"))
