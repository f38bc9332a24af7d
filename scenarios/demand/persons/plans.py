"""The taxi rides in a SUMO person's plan. The defaults for positions are SUMO's own."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

from scenarios.cells import Stop
from scenarios.errors import BadRowError
from scenarios.files.sumo_time import sumo_seconds
from scenarios.files.xml import Element
from scenarios.maps.road_map import RoadMap
from scenarios.traffic.route_files import hails_a_taxi
from scenarios.units import CM_PER_M, to_cm

STOPPING_PLACES = ("busStop", "trainStop", "parkingArea", "chargingStation", "containerStop")
Attributes = dict[str, str]


@dataclass(frozen=True)
class Ride:
    """One taxi ride of one person."""

    ready_s: float
    origin: Stop
    destination: Stop
    group: str
    follows_travel: bool
    """An earlier leg takes time that only a simulation could tell, and `ready_s` leaves that out."""
    asked_s: float
    """Before `ready_s` if the ride is booked ahead."""
    operator: str


def seconds(attributes: Attributes, name: str, default: float | None = None) -> float:
    if name not in attributes and default is not None:
        return default
    if math.isnan(value := sumo_seconds(attributes.get(name, ""))):
        raise BadRowError("bad time", f"{name}={attributes.get(name, '')!r}")
    return value


@dataclass(frozen=True)
class PlanReader:
    """Follows a plan from stage to stage, to find where and when each ride begins."""

    road_map: RoadMap
    stopping_places: dict[str, Attributes]
    rng: random.Random

    def taxi_rides(self, person: Element, depart_s: float) -> Iterator[Ride | BadRowError]:
        ready_s, travelled, rode = depart_s, False, False
        here: tuple[str, str] | None = None
        for element in person.children("ride", "personTrip", "walk", "stop"):
            tag, stage = element.tag, element.parameters() | element.attrib
            start = stage.get("from") or stage.get("edges", "").partition(" ")[0]
            if start and (here is None or here[0] != start):
                here = start, person.get("departPos", "0")
            here = self._at_junction(stage.get("fromJunction")) or here
            there = self._end_of(tag, stage)
            if tag == "stop":
                ready_s = max(ready_s + seconds(stage, "duration", 0), seconds(stage, "until", 0))
                travelled &= "until" not in stage
            elif hails_a_taxi(element):
                try:
                    if rode and travelled:
                        raise BadRowError("later ride of one person", "its time depends on the first ride")
                    ends = self._stop(here, "origin"), self._stop(there, "destination")
                    pickup_s = max(ready_s, seconds(stage, "earliestPickupTime", 0))
                    asked_s = min(seconds(stage, "reservationTime", ready_s), pickup_s)
                    line = next((each for each in stage.get("lines", "").split() if "taxi:" in each), "")
                    yield Ride(pickup_s, *ends, stage.get("group", ""), travelled, asked_s, line)
                except BadRowError as bad:
                    yield bad
                rode = True
            ready_s += seconds(stage, "duration", 0) if tag == "walk" else 0
            travelled |= tag != "stop" and not (tag == "walk" and "duration" in stage)
            if not (tag == "stop" and here and there and here[0] == there[0]):
                here = there

    def _end_of(self, tag: str, stage: Attributes) -> tuple[str, str] | None:
        """The edge, and the position as written."""
        for kind in STOPPING_PLACES:
            if place := self.stopping_places.get(stage.get(kind, "")):
                return place.get("lane", "").rpartition("_")[0], place.get("endPos", "max")
        if junction := self._at_junction(stage.get("toJunction")):
            return junction
        if tag == "stop":
            edge = stage.get("edge") or stage.get("lane", "").rpartition("_")[0]
            return (edge, stage.get("endPos", "max")) if edge else None
        edge = stage.get("to") or stage.get("edges", "").rpartition(" ")[2]
        return (edge, stage.get("arrivalPos", "max" if tag == "ride" else "center")) if edge else None

    def _at_junction(self, junction: str | None) -> tuple[str, str] | None:
        stop = self.road_map.node_stops.get(junction) if junction else None
        return (stop[0], str(stop[1] / CM_PER_M)) if stop else None

    def _stop(self, place: tuple[str, str] | None, end: str) -> Stop:
        if place is None:
            raise BadRowError(
                f"{end} is not an edge",
                "give from and to, or define the stop in this file or in a .sumocfg's files",
            )
        edge, written = place
        if edge not in self.road_map.edge_index:
            raise BadRowError(f"unknown {end}_edge", f"the map has no edge {edge!r}")
        index = self.road_map.edge_index[edge]
        length_cm = int(self.road_map.length_cm[index])
        share = self.rng.random() if written == "random" else {"max": 1, "center": 0.5}.get(written)
        try:
            pos_cm = to_cm(float(written)) if share is None else round(share * length_cm)
        except (ValueError, OverflowError):
            raise BadRowError(f"bad {end}_pos", f"{written!r} is not a position") from None
        return edge, self.road_map.stopping_position(index, pos_cm + length_cm * (pos_cm < 0))
