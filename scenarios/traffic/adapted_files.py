"""Copies of a user's SUMO files, changed so that what is meant for their traffic leaves the fleet alone."""

import os
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from scenarios.files.sumo_time import sumo_seconds
from scenarios.sumo.includes import SumoXml
from scenarios.sumo.paths import SumoPaths
from scenarios.traffic.route_files import CAR_TYPE, FLOWS, SINGLE, TAXI_DEVICE, hails_a_taxi

DEFAULT_TYPES = [f"DEFAULT_{kind}TYPE" for kind in ("VEH", "PED", "BIKE", "TAXI", "RAIL", "CONTAINER")]
PATH_ATTRIBUTES = ("file", "output", "dest", "imgFile", "edgesFile", "osgFile")
NOT_FILES = ("", "-", "nul", "stdout", "stderr", os.devnull)


@dataclass(frozen=True)
class FileAdapter:
    """The changes that one run needs."""

    paths: SumoPaths
    types: Sequence[str]
    """The vehicle types that the user's files define."""
    sumo_dispatches: bool = False
    """Its dispatcher would take the traffic's taxis and riders too, and fails at a closed lane."""
    depart_offset_s: float = 0
    """A `random-depart-offset` to apply here, where SUMO would apply it to the fleet's riders too."""
    rng: random.Random = field(default_factory=random.Random)

    def copy_of(self, path: Path) -> Path:
        """One file with all that it includes, written an element at a time."""
        xml, copy = SumoXml(path), self.paths.folder / f"{len(list(self.paths.folder.iterdir()))}-copy.xml"
        with copy.open("w", encoding="utf-8") as file:
            file.write("<additional>\n")
            for element in xml:
                for each in element.iter():
                    self._make_paths_whole(each.attrib, xml.current.parent)
                file.writelines(tostring(each, "unicode") + "\n" for each in self._adapted(element))
            file.write("</additional>\n")
        return copy

    def _make_paths_whole(self, attributes: dict[str, str], folder: Path) -> None:
        """SUMO counts a path from the file that names it. One with a colon it reads as it is."""
        for key in ["value"] if attributes.get("key") == "file" else PATH_ATTRIBUTES:
            if (name := attributes.get(key, "")).lower() not in NOT_FILES and ":" not in name:
                attributes[key] = str(Path(self.paths.plain(folder / "file")).parent / name)

    def _adapted(self, element: Element) -> list[Element]:
        """What takes its place."""
        if element.tag == "vaporizer":
            element = _as_rerouter(element)
        if element.tag in ("rerouter", "calibrator") and not element.get("vTypes"):
            cars = [CAR_TYPE] * (element.tag == "calibrator")  # A rerouter would end their round trips.
            element.set("vTypes", " ".join([*DEFAULT_TYPES, *self.types, *cars]))
        if self.sumo_dispatches:
            if any(map(hails_a_taxi, element)):
                return []
            for param in element.iterfind(f".//param[@key='{TAXI_DEVICE}']"):
                param.set("value", "false")
            for closing in element.iterfind("interval/*"):
                _leave_open_to_taxis(closing)
        if self.depart_offset_s and element.tag in SINGLE + FLOWS:
            self._delay(element)
        return [element]

    def _delay(self, element: Element) -> None:
        delay_s = round(self.rng.uniform(0, self.depart_offset_s))
        for key in ("depart", "begin", "end"):
            if (at_s := sumo_seconds(element.get(key, ""))) >= 0:
                element.set(key, str(at_s + delay_s))


def _leave_open_to_taxis(closing: Element) -> None:
    """They are then kept out by `sim.baselines.detours`."""
    allowed, barred = (closing.attrib.pop(key, "").split() for key in ("allow", "disallow"))
    if allowed or "all" in barred or (closing.tag == "closingLaneReroute" and not barred):
        closing.set("allow", " ".join([*(allowed or ["authority"] * (not barred)), "taxi"]))
    elif barred:
        # With no class left to bar it would be a plain closure, which turns everybody away.
        closing.set("disallow", " ".join(name for name in barred if name != "taxi") or "ship")


def _as_rerouter(vaporizer: Element) -> Element:
    """A vaporizer cannot be limited to some types, and a rerouter that ends each route can."""
    edge, times = vaporizer.get("id", ""), {key: vaporizer.get(key, "") for key in ("begin", "end")}
    rerouter = Element("rerouter", id=f"vaporizer:{edge}:{times['begin']}", edges=edge)
    SubElement(SubElement(rerouter, "interval", times), "destProbReroute", id="terminateRoute")
    return rerouter
