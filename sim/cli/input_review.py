"""What `taxibid check` reports about a run's inputs."""

from collections import Counter
from typing import Any

from scenarios.demand.trips import Trip
from scenarios.fleet.taxis import TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.traffic.background_cars import car_count
from scenarios.traffic.options import background_files
from scenarios.units import to_us
from sim.inputs import Inputs

LINES_SHOWN = 5
LABEL_WIDTH = 10


def review(inputs: Inputs) -> dict[str, Any]:
    settings, road_map, demand = inputs.scenario.settings, inputs.road_map, inputs.demand
    most_seats = max((taxi.seats for taxi in inputs.fleet), default=0)
    hopeless = Counter(filter(None, (_obstacle(trip, road_map, most_seats) for trip in demand.trips)))
    return {
        "map": settings.map,
        "edges": road_map.streets,
        "usable_edges": road_map.usable_streets,
        "street_km": round(road_map.street_km, 1),
        "map_notes": list(road_map.notes),
        "demand": str(settings.demand.file or "random"),
        "read_as": demand.facts,
        "rows_read": demand.rows_read,
        "requests": len(demand.trips),
        "booked_ahead": sum(trip.is_booked for trip in demand.trips),
        "due_after_end": sum(trip.earliest_us > to_us(settings.duration_s) for trip in demand.trips),
        "copies": demand.copies,
        "skipped": demand.skipped,
        "skipped_lines": demand.skipped_lines,
        "unservable": dict(hopeless.most_common()),
        "fleet_read_as": inputs.loaded_fleet.findings.facts,
        "taxis": len(inputs.fleet),
        "seats": sum(taxi.seats for taxi in inputs.fleet),
        "fleet_hours": _hours(inputs.fleet),
        "stops": None if inputs.stops is None else len(inputs.stops),
        "stops_read_as": inputs.stop_findings.facts,
        "edge_times_read_as": inputs.edge_times.findings.facts if inputs.edge_times else {},
        **{key: value for feature in inputs.features for key, value in feature.review()[0].items()},
        "background_cars": car_count(settings, road_map),
        "background_files": [str(path) for path in background_files(settings)],
        "warnings": list(inputs.warnings),
    }


def describe(inputs: Inputs) -> str:
    found = review(inputs)
    usable, edges = found["usable_edges"], found["edges"]
    sections = {
        "Map": [
            found["map"],
            f"{edges:,} edges: {usable:,} usable ({found['street_km']:,} km), {edges - usable:,} set aside "
            "as a taxi cannot both reach and leave them",
        ],
        **({"Times": _fact_lines(found["edge_times_read_as"])} if found["edge_times_read_as"] else {}),
        "Demand": [found["demand"], *_fact_lines(found["read_as"])],
        "Requests": _request_lines(found),
        "Fleet": [
            f"{found['taxis']:,} taxis with {found['seats']:,} seats",
            *_hour_lines(found["fleet_hours"]),
            *_fact_lines(found["fleet_read_as"]),
        ],
        **{label: lines for feature in inputs.features for label, lines in feature.review()[1].items()},
        **(
            {"Stops": [f"{found['stops']:,}", *_fact_lines(found["stops_read_as"])]} if found["stops"] else {}
        ),
        "Traffic": [f"{found['background_cars']:,} background cars"] * bool(found["background_cars"])
        + found["background_files"],
    }
    return "\n".join(
        f"{'' if number else label:{LABEL_WIDTH}}{line}"
        for label, lines in sections.items()
        for number, line in enumerate(lines or ["none"])
    )


def _hours(fleet: list[TaxiSpec]) -> list[dict[str, float | None]]:
    """How many taxis have each span of hours on duty, the commonest first."""
    spans = Counter((taxi.from_s, taxi.until_s) for taxi in fleet).most_common()
    return [{"from_s": from_s, "until_s": until_s, "taxis": count} for (from_s, until_s), count in spans]


def _hour_lines(hours: list[dict[str, Any]]) -> list[str]:
    lines = []
    for each in hours[:LINES_SHOWN]:
        until = "the end" if each["until_s"] is None else f"second {each['until_s']:g}"
        lines.append(f"hours: {each['taxis']:,} on duty from second {each['from_s']:g} to {until}")
    others = sum(each["taxis"] for each in hours[LINES_SHOWN:])
    return lines + [f"hours: {others:,} at other times, which --json lists"] * bool(others)


def _fact_lines(facts: dict[str, str]) -> list[str]:
    return [f"{name}: {fact}" for name, fact in facts.items()]


def _request_lines(found: dict[str, Any]) -> list[str]:
    lines = [f"{found['requests']:,}"]
    if found["demand"] != "random":
        copies = f" + {found['copies']:,} copies" if found["copies"] else ""
        lines[0] += (
            f" = {found['rows_read']:,} rows read - {sum(found['skipped'].values()):,} skipped{copies}"
        )
    for reason, count in found["skipped"].items():
        shown = ", ".join(map(str, found["skipped_lines"][reason][:LINES_SHOWN]))
        lines.append(f"{count:>10,} skipped, {reason}: line {shown}{', ...' * (count > LINES_SHOWN)}")
    if found["booked_ahead"]:
        late = f", {found['due_after_end']:,} of them for after duration_s" * bool(found["due_after_end"])
        lines.append(f"{found['booked_ahead']:>10,} booked ahead{late}")
    return lines + [f"{count:>10,} will be rejected: {why}" for why, count in found["unservable"].items()]


def _obstacle(trip: Trip, road_map: RoadMap, most_seats: int) -> str | None:
    """The reasons for a rejection that show without planning a ride, named as in requests.csv."""
    obstacles = {
        "unreachable_origin": not road_map.is_usable(trip.origin_edge),
        "unreachable_destination": not road_map.is_usable(trip.destination_edge),
        "same_place": (trip.origin_edge, trip.origin_pos_cm)
        == (trip.destination_edge, trip.destination_pos_cm),
        "no_taxis": not most_seats,
        "too_many_seats": trip.seats > most_seats,
    }
    return next((reason for reason, applies in obstacles.items() if applies), None)
