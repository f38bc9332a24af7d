"""Look through the files of background traffic before SUMO does, which reads them only as the run goes."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import filterfalse
from pathlib import Path
from xml.etree import ElementTree

from scenarios.errors import InputError
from scenarios.files.sumo_time import sumo_seconds
from scenarios.files.xml import Element, root_tag
from scenarios.maps.road_map import RoadMap
from scenarios.sumo.includes import WRAPPERS, SumoXml
from scenarios.traffic.closures import CLOSINGS, Closure, closures_of

SINGLE = ("vehicle", "trip", "person", "container")
FLOWS = ("flow", "personFlow", "containerFlow")
TYPES = ("vType", "vTypeDistribution")
READ_FROM_ROUTE_FILES = (*SINGLE, *FLOWS, *TYPES, "route", "routeDistribution", "interval", "param")
STEER_VEHICLES = ("rerouter", "calibrator", "vaporizer")
TAXI_DEVICE = "has.taxi.device"
CAR_TYPE = "taxibid:background"  # Of the cars of `traffic.level`.


def hails_a_taxi(stage: ElementTree.Element) -> bool:
    """Whether this is a stage of a plan that SUMO would give to a taxi."""
    ways = stage.get("lines" if stage.tag in ("ride", "transport") else "modes", "").split()
    return any(way.partition(":")[0] == "taxi" for way in ways)


@dataclass
class RouteSurvey:
    """What the route and additional files hold."""

    departures_s: list[tuple[float, float]] = field(default_factory=list)
    """The first and last departure of each vehicle or flow, in the order of the files."""
    is_sorted: bool = True
    types: list[str] = field(default_factory=list)
    closures: list[Closure] = field(default_factory=list)
    steering: set[str] = field(default_factory=set)
    """The kinds of rerouting that give a vehicle a new route or destination."""
    steering_files: set[Path] = field(default_factory=set)
    """Those with something that reroutes or removes the vehicles that pass."""
    taxi_rides: Counter[Path] = field(default_factory=Counter)
    files_with_taxis: set[Path] = field(default_factory=set)
    ignored: list[str] = field(default_factory=list)
    """What SUMO passes over without a word."""

    def add(self, path: Path, is_additional: bool) -> None:
        first_of_file, misplaced = len(self.departures_s), dict[str, None]()
        for element in (xml := SumoXml(path)):
            if is_additional and element.tag in STEER_VEHICLES:
                self._note_steering(path, element, xml.current)
            elif not is_additional and element.tag not in READ_FROM_ROUTE_FILES:
                misplaced[element.tag] = None
            for each in element.iter() if element.tag != "calibrator" else ():
                self._note_traffic(path, each)
        firsts_s = [first_s for first_s, _ in self.departures_s[first_of_file:]]
        self.is_sorted &= firsts_s == sorted(firsts_s)
        if misplaced:
            self.ignored.append(
                f"{path.name} is a route file, so SUMO ignores its <{'>, <'.join(misplaced)}>; put them in "
                "an additional file of a .sumocfg"
            )

    def _note_traffic(self, path: Path, element: ElementTree.Element) -> None:
        if (tag := element.tag) in TYPES and "id" in element.attrib:
            self.types.append(element.attrib["id"])
        elif tag == "param" and element.get("key") == TAXI_DEVICE:
            self.files_with_taxis.add(path)
        elif tag in SINGLE + FLOWS:
            first_s = sumo_seconds(element.get("depart" if tag in SINGLE else "begin", "0"))
            last_s = first_s if tag in SINGLE else sumo_seconds(element.get("end", "1e12"))
            if not math.isnan(first_s + last_s):
                self.departures_s.append((first_s, last_s))
        elif hails_a_taxi(element):
            self.taxi_rides[path] += 1

    def _note_steering(self, path: Path, element: Element, written_in: Path) -> None:
        self.steering_files.add(path)
        if element.tag == "rerouter":
            self.closures += closures_of(element, written_in)
            self.steering |= {each.tag for each in element.iter() if each.tag.endswith("Reroute")} - {
                *CLOSINGS
            }
            if "file" in element.attrib:
                self.ignored.append(
                    f"{written_in}, line {element.line}: SUMO no longer reads a rerouter's file; use "
                    "<include href=...>"
                )


def require_routes_on_map(path: Path | None, road_map: RoadMap) -> None:
    """Refuse an unknown edge in `traffic.file`, which SUMO would find only when it came to it."""
    for element in (xml := SumoXml(path)) if path else ():
        routes = (each for each in element.iter() if each.tag in ("route", "trip", "flow"))
        edges = " ".join(each.get(key, "") for each in routes for key in ("edges", "from", "via", "to"))
        for edge in filterfalse(road_map.edge_index.__contains__, edges.split()):
            raise InputError(
                f"traffic.file: {xml.current}, line {element.line}: the map has no edge {edge!r}; "
                "give routes that were made for this map"
            )


def require_route_file(path: Path) -> None:
    if root_tag(path) not in WRAPPERS:
        raise InputError(f"traffic.file: {path} is not a SUMO route file; give a .rou.xml with <routes>")
