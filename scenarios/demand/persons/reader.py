"""Read the taxi rides of a SUMO person file. A row is one ride, or one group's shared ride."""

import math
import random
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.demand.persons.plans import STOPPING_PLACES, Attributes, PlanReader, Ride, seconds
from scenarios.demand.rows import DemandReading, Row, require_rides_within_limit
from scenarios.demand.window import take_window, undated_start_us
from scenarios.errors import BadRowError, InputError
from scenarios.files.opening import head_text
from scenarios.files.skips import NO_TAXI_RIDE, Skips
from scenarios.files.unused import UnusedXml, doubts
from scenarios.files.xml import Element, root_tag
from scenarios.limits import MOST_REQUESTS
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.sumo.includes import WRAPPERS, SumoXml
from scenarios.traffic.options import BackgroundTraffic
from scenarios.units import US_PER_S, to_us

PLACES = {"from", "to", "fromJunction", "toJunction", "edges", "arrivalPos", "group", *STOPPING_PLACES}
RATES = {"period", "probability", "perHour", "personsPerHour"}
USED = {
    "param": {"reservationTime", "earliestPickupTime"},
    "person": {"id", "depart", "departPos"},
    "personFlow": {"id", "departPos", "begin", "end", "number", *RATES},
    "ride": {"lines", *PLACES},
    "personTrip": {"modes", *PLACES},
    "walk": {"duration", *PLACES},
    "stop": {"edge", "lane", "endPos", "duration", "until", *STOPPING_PLACES},
}
CONCERNS = {
    "<vehicle> <trip> <flow>": "to run a file's vehicles as background traffic, set traffic.file",
    "container*": "taxis carry only persons",
    "taz xy lon via": "places are edges, junctions or stops",
    "latest* wait*": "every rider has the limits under `passengers`",
}
DEFAULT_FLOW_S = 86_400
GROUP_GATHERS_US = 300 * US_PER_S


def read_persons(path: Path, settings: Settings, road_map: RoadMap) -> DemandReading:
    background, reading = BackgroundTraffic(settings), DemandReading(path, "edge", Skips())
    beside = background.config.additional_files + background.route_files
    file = _PersonFile(background.begin_s, is_traffic_too=any(map(path.samefile, beside)))
    if (root := root_tag(path)) not in WRAPPERS:
        raise InputError(
            f"the demand {path} holds <{root}>, not SUMO persons or MATSim plans; give those, or a table "
            "of trips"
        )
    for element in SumoXml(path):
        file.add(element, {})
    persons, stopping_places = file.persons, file.stopping_places
    named = {stage.get(kind) for person in persons for stage in person for kind in STOPPING_PLACES}
    if named - {None, *stopping_places}:
        others = (each for other in beside for each in SumoXml(other) if each.tag in STOPPING_PLACES)
        stopping_places = {each.get("id", ""): each.attrib for each in others} | stopping_places
    reading.unused += file.unused.names
    reading.warnings += doubts(path, file.unused.names, CONCERNS)
    if re.search(r"<!ENTITY[^>]*\s(SYSTEM|PUBLIC)\s", head_text(path)):
        reading.warnings.append(f"{path.name}: files that its entities name are not read; use <include href>")
    plans = PlanReader(road_map, stopping_places, stream(settings.seed, "persons"))
    rides: list[tuple[Row, Ride]] = []
    for person in persons:
        for found in _rides_of(person, plans):
            if isinstance(found, BadRowError):
                reading.skips.add(found.reason, [person.line], found.detail)
            else:
                rides.append(found)
        require_rides_within_limit(path, len(rides))
    if not rides and set(reading.skips.counts) <= {NO_TAXI_RIDE}:
        raise InputError(
            f'{path} has no person with a taxi ride; each needs <ride from=".." to=".." lines="taxi"/>. '
            "To run its vehicles as background traffic, set traffic.file"
        )
    if early := sum(ride.follows_travel for _, ride in rides):
        reading.warnings.append(
            f"{path.name}: {early:,} taxi rides follow a walk or another ride; they are requested as if "
            "that took no time"
        )
    reading.rows = _parties(rides)
    take_window(reading, _start_us(reading, settings, to_us(background.begin_s)), to_us(settings.duration_s))
    return reading


def _start_us(reading: DemandReading, settings: Settings, begin_us: int) -> int:
    """Persons are on the clock of SUMO's traffic, unless they have all left before it begins."""
    if settings.demand.start is not None:
        return int(undated_start_us(settings.demand.start))
    if begin_us and all(party.earliest_us < begin_us for party in reading.rows):
        reading.warnings.append(
            f"{reading.path.name}: every person leaves before SUMO's begin of {begin_us / US_PER_S:g} s, so "
            "their times are counted from the start of the run; to change that, set demand.start"
        )
        return 0
    return begin_us


@dataclass
class _PersonFile:
    """Gathers a file's persons and stops."""

    begin_s: float
    is_traffic_too: bool
    """Then SUMO uses whatever is not a person."""
    persons: list[Element] = field(default_factory=list)
    stopping_places: dict[str, Attributes] = field(default_factory=dict)
    unused: UnusedXml = field(default_factory=lambda: UnusedXml(USED))

    def add(self, element: Element, interval: Attributes) -> None:
        if element.tag == "interval":
            for child in element.children():
                self.add(child, {name: text for name, text in element.items() if name in ("begin", "end")})
        elif element.tag in STOPPING_PLACES:
            self.stopping_places[element.get("id", "")] = element.attrib
        elif element.tag in ("person", "personFlow"):
            self.unused.see(element)
            defaults = {"begin": str(self.begin_s)} | interval
            if "number" in element.attrib and not RATES.isdisjoint(element.attrib):
                defaults.pop("end", None)  # These two say when the flow ends.
            element.attrib = defaults | element.attrib
            self.persons.append(element)
        elif not self.is_traffic_too:
            self.unused.add(f"<{element.tag}>")


def _rides_of(person: Element, plans: PlanReader) -> Iterator[tuple[Row, Ride] | BadRowError]:
    try:
        if not (name := person.attrib.get("id")):
            raise BadRowError("missing id")
        departures = (
            [(name, seconds(person.attrib, "depart"))]
            if person.tag == "person"
            else [(f"{name}.{n}", at_s) for n, at_s in enumerate(_flow_times_s(person.attrib, plans.rng))]
        )
        for name, depart_s in departures:
            rides = list(plans.taxi_rides(person, depart_s)) or [BadRowError(NO_TAXI_RIDE)]
            for number, ride in enumerate(rides, start=1):
                if isinstance(ride, BadRowError):
                    yield ride
                else:
                    ride_id = name if number == 1 else f"{name}#{number}"
                    row = Row(person.line, ride_id, to_us(ride.asked_s), ride.origin, ride.destination)
                    yield row._replace(earliest_us=to_us(ride.ready_s), operator=ride.operator), ride
    except BadRowError as bad:
        yield bad


def _flow_times_s(flow: Attributes, rng: random.Random) -> list[float]:
    begin_s, most = seconds(flow, "begin", 0), seconds(flow, "number", math.inf)
    per_hour = flow.get("personsPerHour") or flow.get("perHour")
    spaced = per_hour or "period" in flow or "probability" in flow
    end_s = seconds(flow, "end", math.inf if spaced and "number" in flow else begin_s + DEFAULT_FLOW_S)
    poisson = flow.get("period", "").startswith("exp(")
    try:
        if poisson or "probability" in flow:
            gap_s = 1 / float(flow["period"][4:-1] if poisson else flow["probability"])
        elif per_hour:
            gap_s = 3600 / float(per_hour)
        else:
            gap_s = seconds(flow, "period") if spaced else (end_s - begin_s) / max(most, 1)
    except (ValueError, ZeroDivisionError):
        gap_s = math.nan
    if not (0 < gap_s < math.inf or (gap_s == 0 and not spaced)):
        raise BadRowError("bad personFlow", "it needs a positive number, period, perHour or probability")
    if min(most, (end_s - begin_s) / gap_s if gap_s else most) > MOST_REQUESTS:
        raise BadRowError("bad personFlow", f"it has more persons than the limit of {MOST_REQUESTS:,}")
    times_s: list[float] = []
    while len(times_s) < most:
        if poisson:
            at_s = (times_s[-1] if times_s else begin_s) + rng.expovariate(1 / gap_s)
        elif "probability" in flow:  # One chance in each second.
            misses = math.log(1 - rng.random()) // math.log1p(-1 / gap_s) if gap_s > 1 else 0
            at_s = (times_s[-1] + 1 if times_s else begin_s) + misses
        else:
            at_s = begin_s + len(times_s) * gap_s
        if spaced and at_s >= end_s:
            break
        times_s.append(at_s)
    return times_s


def _parties(rides: list[tuple[Row, Ride]]) -> list[Row]:
    """A group that shares its edges is one request, under its first member's id, made when all are there."""
    parties: list[Row] = []
    gathering: dict[tuple[str, str, str], tuple[int, int]] = {}
    for row, ride in sorted(rides, key=lambda found: (found[0].earliest_us, found[0].order())):
        key = ride.group, ride.origin[0], ride.destination[0]
        if ride.group and key in gathering and row.earliest_us - gathering[key][1] <= GROUP_GATHERS_US:
            at = gathering[key][0]
            asked_us, seats = max(row.time_us, parties[at].time_us), parties[at].seats + 1
            parties[at] = parties[at]._replace(time_us=asked_us, earliest_us=row.earliest_us, seats=seats)
        else:
            gathering[key] = len(parties), row.earliest_us
            parties.append(row)
    return parties
