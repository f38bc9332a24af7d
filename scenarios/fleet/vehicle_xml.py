"""MATSim's and SUMO's vehicles, as the rows that a fleet's table would have."""

from collections.abc import Iterator

from scenarios.files.records import TRUE
from scenarios.files.sumo_time import matsim_seconds, sumo_seconds
from scenarios.files.xml import Element
from scenarios.fleet.places import link_place
from scenarios.maps.road_map import RoadMap
from scenarios.traffic.route_files import TAXI_DEVICE

MATSIM_NAMES = {
    "startLink": "start_link",
    "initial_soc": "initial_energy_kwh",  # Unlike the newer initialSoc, which is a share.
    "energyCapacityInKWhOrLiters": "battery_kwh",
}
MATSIM_TIMES = ("t_0", "t_1", "serviceBeginTime", "serviceEndTime")
SUMO_SEATS = "4"


def vehicle_rows(elements: Iterator[Element], road_map: RoadMap) -> Iterator[tuple[int, dict[str, str]]]:
    """The taxis among the vehicles. Both tools also list a town's private cars."""
    types: dict[str | None, Element] = {}
    routes: dict[str | None, Element] = {}
    for element in elements:
        if element.tag in ("vehicleType", "vType", "vTypeDistribution"):
            types |= {each.get("id"): each for each in element.children("vType") or [element]}
        elif element.tag == "route":
            routes[element.get("id")] = element
        elif element.tag in ("vehicle", "trip", "flow"):
            kind = types.get(element.get("type"), Element("none"))
            if (kind.parameters() | element.parameters()).get(TAXI_DEVICE, "").lower() in TRUE:
                route = next(iter(element.children("route")), routes.get(element.get("route"), element))
                yield element.line, _sumo_taxi(element, kind, route.get("edges", ""))
            elif texts := _matsim_taxi(element, kind, road_map):
                yield element.line, texts


def _matsim_taxi(vehicle: Element, kind: Element, road_map: RoadMap) -> dict[str, str]:
    """From a DVRP fleet, or from `<vehicleDefinitions>`. It is empty if it has no link to start on."""
    values = kind.named_values(".//attribute") | vehicle.named_values() | vehicle.without("type")
    if values.pop("HbefaTechnology", "electricity") != "electricity":
        values.pop("energyCapacityInKWhOrLiters", None)
    texts = {MATSIM_NAMES.get(name, name): text for name, text in values.items()}
    for name in texts.keys() & MATSIM_TIMES:
        texts[name] = (
            "" if texts[name] == "Infinity" else _as_seconds(texts[name], matsim_seconds(texts[name]))
        )
    for capacity in kind.children("capacity"):
        older = {each.tag: each.get("persons", "") for each in capacity.children("seats", "standingRoom")}
        given = {name: text for name, text in (capacity.attrib | older).items() if text != "0"}
        texts = {"capacity": given.pop("seats", "")} | given | texts
    return link_place(link, road_map) | texts if (link := texts.pop("start_link", "")) else {}


def _sumo_taxi(vehicle: Element, kind: Element, edges: str) -> dict[str, str]:
    values = kind.attrib | kind.parameters() | vehicle.attrib | vehicle.parameters()
    texts = vehicle.without("type", "route", "from", "depart", "begin", "number", "departPos")
    times = {"t_0": values.get("depart", values.get("begin", "")), "t_1": values.get("device.taxi.end", "")}
    pos = values.get("departPos", "base")
    own = {
        "edge": vehicle.get("from") or edges.partition(" ")[0],
        "pos": "0" if pos == "base" else "" if pos[:1].isalpha() or pos[:1] == "-" else pos,
        "operator": line if (line := texts.pop("line", "")).startswith("taxi:") else "",
        "seats": values.get("personCapacity", SUMO_SEATS),
        "count": vehicle.get("number", "a number") if vehicle.tag == "flow" else "1",
        **{name: _as_seconds(text, sumo_seconds(text)) for name, text in times.items() if text.strip("0.")},
    }
    return texts | {name: text for name, text in own.items() if text or name == "edge"}


def _as_seconds(text: str, seconds: float) -> str:
    """A text that is no time is left for the reader of the row to refuse."""
    return str(seconds) if seconds >= 0 else text
