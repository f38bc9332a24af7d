"""Read the taxi legs of a MATSim population. A row is one such leg, or a person who has none."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from scenarios.cells import Cells, Place
from scenarios.demand.rows import DemandReading, Row
from scenarios.demand.window import take_window, undated_start_us
from scenarios.errors import BadRowError, InputError
from scenarios.files.numbers import NumberStyle
from scenarios.files.skips import NO_TAXI_RIDE, Skips
from scenarios.files.sumo_time import matsim_seconds
from scenarios.files.unused import UnusedXml, doubts, listed
from scenarios.files.xml import MATSIM_CRS, Element, read_elements
from scenarios.limits import MOST_XML_BYTES
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.units import US_PER_S, to_us

ROOTS = ("population", "plans")
TAXI_MODE = re.compile(r"(?i)(?!.*(walk|fallback|teleport))(.*(drt|taxi|amod).*|s?av)")
LOAD, BOOKED_AT = "dvrp:load", "prebooking:submissionTime"
ACTIVITY = {"type", "link", "x", "y", "start_time", "end_time", "max_dur", "dur"}
USED = {
    **dict.fromkeys([*ROOTS, "attributes"], ()),
    "attribute": {MATSIM_CRS, LOAD, BOOKED_AT},
    "person": {"id"},
    "plan": {"selected"},
    "activity": ACTIVITY,
    "act": ACTIVITY,
    "leg": {"mode", "dep_time", "trav_time"},
    "route": {"start_link", "end_link", "trav_time"},
}
CONCERNS = {
    "prebook*": "each ride is for the time at which its leg begins",
    "passengers companion* group* party*": f"each person asks alone, for one seat or their {LOAD}",
    "wait* latest*": "every rider has the limits under `passengers`",
}
HOUR_US = 3600 * US_PER_S


def read_population(path: Path, settings: Settings, road_map: RoadMap) -> DemandReading:
    """Read the taxi legs. Nothing else of a large population is kept in memory."""
    reading, unused = (
        DemandReading(path, "x_y", Skips(), crs=road_map.file_crs, is_matsim=True),
        UnusedXml(USED),
    )
    legs = _TaxiLegs(reading, settings, road_map)
    for element in read_elements(path, most_bytes=MOST_XML_BYTES):
        unused.see(element)
        if element.tag == "attributes":
            reading.crs = element.named_values("attribute").get(MATSIM_CRS, reading.crs)
        elif element.tag == "person":
            legs.add(element)
            if len(element.children("plan")) > 1:
                unused.add("plans that are not selected")
    others = [mode for mode, _ in legs.modes.most_common() if not legs.is_by_taxi(mode)]
    if len(others) == len(legs.modes):
        fix = "each person needs a plan with a <leg>"
        if others:
            fix = f"its legs are by {listed(others)}. Name those to serve: --set demand.modes={others[0]}"
        raise InputError(f"{path} has no leg by taxi; {fix}")
    reading.facts["legs"] = listed(
        [f"{n:,} by {mode}" for mode, n in legs.modes.items() if mode not in others]
    )
    reading.warnings += doubts(path, unused.names, CONCERNS)
    reading.unused += [*(f"legs by {mode}" for mode in others), *unused.names]
    take_window(reading, _start_us(reading, settings), to_us(settings.duration_s))
    return reading


class _TaxiLegs:
    """Turns each person's selected plan into the rows of a reading."""

    def __init__(self, reading: DemandReading, settings: Settings, road_map: RoadMap) -> None:
        self._reading, self._settings, self._road_map = reading, settings, road_map
        self.modes: Counter[str] = Counter()

    def is_by_taxi(self, mode: str) -> bool:
        if wanted := self._settings.demand.modes:
            return mode in wanted
        return bool(TAXI_MODE.fullmatch(mode)) or mode.lower() in self._settings.operators

    def add(self, person: Element) -> None:
        plan = max(person.children("plan"), key=lambda each: each.get("selected") == "yes", default=person)
        stages, skips, number = plan.children("activity", "act", "leg"), self._reading.skips, 0
        for at, begins_s in _leg_beginnings_s(stages):
            self.modes[mode := stages[at].get("mode", "")] += 1
            if self.is_by_taxi(mode):
                number += 1
                try:
                    self._reading.add_ride(self._row(person, number, stages, at, begins_s))
                except BadRowError as bad:
                    skips.add(bad.reason, [stages[at].line], bad.detail)
        if not number:
            skips.add(NO_TAXI_RIDE, [person.line])

    def _row(
        self, person: Element, number: int, stages: list[Element], at: int, begins_s: float | BadRowError
    ) -> Row:
        if isinstance(begins_s, BadRowError):
            raise begins_s
        leg, mode, route = stages[at], stages[at].get("mode", ""), _with_route(stages[at])
        before, after = (stages[n].attrib if 0 <= n < len(stages) else {} for n in (at - 1, at + 1))
        # A trip's own values are on the last real activity, before any walk to the taxi.
        real = [
            each for each in stages[:at] if not (each.tag == "leg" or "interaction" in each.get("type", ""))
        ]
        values = person.named_values() | (real[-1].named_values() if real else {})
        booked_s = _seconds(values, f"{BOOKED_AT}:{mode}", BOOKED_AT)
        cells = self._cells(values | {"id": person.get("id", "")})
        return Row(
            leg.line,
            cells.id() + f"#{number}" * (number > 1),
            to_us(begins_s if booked_s is None else min(booked_s, begins_s)),
            self._place("origin_", route.get("start_link"), before),
            self._place("destination_", route.get("end_link"), after),
            cells.whole_number(LOAD, 1, 1_000_000) if cells.has(LOAD) else 1,
            earliest_us=to_us(begins_s),
            operator=mode,
        )

    def _place(self, end: str, route_link: str | None, activity: Mapping[str, str]) -> Place:
        """Its link, unless only its coordinates lead to a street that a taxi can use."""
        link = route_link or activity.get("link", "")
        cells = self._cells({f"{end}edge": link} | {end + axis: activity.get(axis, "") for axis in "xy"})
        if "x" in activity and not self._road_map.is_usable(link):
            return cells.place("x_y", end, self._road_map)
        if not link:
            raise BadRowError(f"missing {end[:-1]}", "its activity needs a link, or x and y")
        return self._road_map.link_stop(cells.edge(self._road_map, f"{end}edge"))

    def _cells(self, texts: Mapping[str, str]) -> Cells:
        return Cells(texts, NumberStyle(self._reading.path, "."))


def _leg_beginnings_s(stages: list[Element]) -> Iterator[tuple[int, float | BadRowError]]:
    """Each leg's place in the plan, and when it begins or why that cannot be known.

    MATSim sets off when the activity ends, or at once if the person arrives later than that. A leg's
    `dep_time` and an activity's `start_time` are only its record of a run.
    """
    now_s, is_exact, fault = 0.0, True, None
    for at, stage in enumerate(stages):
        try:
            if stage.tag == "leg":
                if not is_exact and (recorded_s := _seconds(stage.attrib, "dep_time")) is not None:
                    now_s, is_exact = recorded_s, True
                takes_s = _seconds(_with_route(stage), "trav_time")
                missing = BadRowError("missing time", "give the activity before the leg an end_time")
                yield at, fault or (now_s if is_exact else missing)
                now_s, is_exact, fault = now_s + (takes_s or 0), is_exact and takes_s is not None, None
                continue
            if not is_exact and (recorded_s := _seconds(stage.attrib, "start_time")) is not None:
                now_s, is_exact = recorded_s, True
            if (end_s := _seconds(stage.attrib, "end_time")) is not None:
                now_s, is_exact = max(now_s, end_s), True
            else:
                lasts_s = _seconds(stage.attrib, "max_dur", "dur")
                now_s, is_exact = now_s + (lasts_s or 0), is_exact and lasts_s is not None
        except BadRowError as bad:
            is_exact, fault = False, None if stage.tag == "leg" else bad
            if stage.tag == "leg":
                yield at, bad


def _with_route(leg: Element) -> dict[str, str]:
    return {name: value for each in (*leg.children("route"), leg) for name, value in each.items()}


def _seconds(values: Mapping[str, str], *names: str) -> float | None:
    for name in names:
        if (text := values.get(name, "undefined")) != "undefined":
            if math.isnan(value := matsim_seconds(text)):
                raise BadRowError("bad time", f"{name}={text!r}")
            return value
    return None


def _start_us(reading: DemandReading, settings: Settings) -> int:
    """MATSim's own midnight if the run then holds every leg, else the hour in which they begin."""
    if settings.demand.start is not None or not reading.rows:
        return int(undated_start_us(settings.demand.start))
    times_us, duration_us = [row.earliest_us for row in reading.rows], to_us(settings.duration_s)
    start_us = 0 if max(times_us) < duration_us else min(times_us) // HOUR_US * HOUR_US
    if start_us:
        reading.warnings.append(
            f"{reading.path.name}: second 0 is {start_us // HOUR_US:02}:00, the hour in which its trips "
            "begin; to change that, set demand.start"
        )
    if max(times_us) >= start_us + duration_us:
        needed_s = ((max(times_us) - start_us) // HOUR_US + 1) * 3600
        reading.warnings.append(f"{reading.path.name}: to take all its trips, set duration_s={needed_s}")
    return start_us
