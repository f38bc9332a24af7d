"""One taxi's vehicle in SUMO.

It is a plain vehicle that is given its whole route and one parking stop of endless duration. The route
runs on past the stop, so the vehicle never arrives and SUMO never removes it.
"""

from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from msgspec.structs import replace

from broker.protocol.values import Place, Reading
from scenarios.maps.road_map import STOP_MARGIN_CM, RoadMap
from scenarios.units import CM_PER_M
from sim.worlds.sumo.course import Course, EdgeLookup
from sim.worlds.sumo.roadworks import Roadworks

VEHICLE_TYPE = "taxibid"
DECELERATION_MS2 = 4.5
BRAKING_MARGIN_CM = 20
PARKING = 1
ENDLESS_S = 1e9
STOP_EXTENT_M = 0.11  # SUMO's least is 0.1. The vehicle's front halts within it.
TAIL_EDGES = 2
TAIL_CM = 100 * CM_PER_M


@dataclass(frozen=True)
class SumoRoads:
    """What all the vehicles share."""

    vehicles: Any
    """SUMO's `vehicle` domain."""
    routes: Any
    refusals: tuple[type[Exception], ...]
    streets: EdgeLookup
    road_map: RoadMap
    works: Roadworks
    pace_us_per_cm: float


class SumoVehicle:
    """One taxi's vehicle in SUMO: its readings, its route and its next stop."""

    def __init__(self, road: SumoRoads, address: str, place: Place) -> None:
        self.address = address
        self.sumo_id = quote(address, safe=":")
        self.place = place
        """Where it stands, or was last seen."""
        self.standing = True
        self.on_road = False
        self.lifted = False
        self.goal: Place | None = None
        """The stop that it is driving to."""
        self.goal_is_set = False
        """False while the route has yet to pass the goal's edge for an earlier time."""
        self._road = road
        self._course = Course(road.streets, [place.edge])
        self._sumo_edges = self._course.edges
        """The course as SUMO knows it, in which a copy of an edge is that edge."""
        self._index = self._first_index = self._goal_index = 0
        """The vehicle's and the goal's index in the course, and the course's in SUMO's route."""
        self._start_index = 0
        self._odometer_cm = self._odometer_before_cm = 0
        self._lives = 0
        self._reading: Reading | None = None
        self._halted_at_m: float | None = None
        """SUMO's odometer at the last reading, if that found it waiting in traffic on its present course."""

    def enter(self) -> None:
        """Put it into SUMO, parked at its place: at the start, or after a teleport past its route's end."""
        road, course = self._road, Course(self._road.streets, [self.place.edge])
        place = self.place = course.place(*course.first_stopping_place(self.place.pos_cm))
        self._lives += 1
        self._odometer_before_cm = self._odometer_cm
        self._follow(Course(road.streets, [place.edge]))
        self._first_index = 0
        route = f"{self.sumo_id}#{self._lives}"
        road.routes.add(route, self._sumo_edges)
        lane = str(road.works.stop_lane(place.edge))
        road.vehicles.add(
            self.sumo_id, route, VEHICLE_TYPE, departLane=lane, departPos="stop", departSpeed="0"
        )
        road.works.admit(self.sumo_id, self._sumo_edges[0])
        road.vehicles.setStop(self.sumo_id, *self._stop_at(place))
        self.standing, self.on_road, self.lifted, self.goal, self._reading = True, False, False, None, None

    def on_stopped(self) -> bool:
        """Note that it has stopped. True if it has reached a goal, and not merely entered."""
        if not self.on_road:
            self._road.works.on_entered(self.sumo_id)
        goal, self.goal, self.goal_is_set = self.goal, None, False
        self.standing, self.on_road, self._reading = True, True, None
        if goal:
            self.place, self._index = goal, self._goal_index
            self._note_distance(self._road.vehicles.getDistance(self.sumo_id))
        return goal is not None

    def on_lifted(self) -> None:
        self.lifted, self.goal, self._reading = True, None, None

    def on_landed(self) -> None:
        self.lifted, self.goal, self._reading = False, None, None

    def sense(self, now_us: int) -> Reading:
        reading = self._reading
        if reading is None or reading.sensed_us != now_us:
            reading = self._reading = self._read(now_us, reading)
        return reading

    def course_for(self, route: tuple[str, ...]) -> Course:
        """The course from the edge that it is on, through the last reading's start, along `route`."""
        return Course(self._road.streets, [*self._course.edges[self._index : self._start_index], *route])

    def drive(self, course: Course, goal: Place) -> bool:
        """Give SUMO the route and the stop. False if SUMO refuses the stop, so that a new route is needed."""
        vehicles, sumo_id = self._road.vehicles, self.sumo_id
        if goal == self.goal and course.edges == self._course.edges[self._index : self._goal_index + 1]:
            return True
        if self.standing:
            vehicles.resume(sumo_id)
        else:
            self.drop_goal()
        self.standing, self.goal, self.goal_is_set, self._halted_at_m = False, goal, False, None
        self._set_route(course)
        return self.set_goal_when_due()

    @property
    def sumo_edge(self) -> str:
        """The edge that it stands or drives on. Inside a junction, that is none of the map's."""
        if self.standing or not (edge := self._road.vehicles.getRoadID(self.sumo_id)):
            return self._sumo_edges[self._index]
        return str(edge)

    def needs_another_way(self, now_us: int) -> bool:
        """Whether its next turn is closed, and it could take another. At the very barrier, it turns aside."""
        if self.goal is None:
            return False
        reading, closed = self.sense(now_us), self._road.works.closed_turns
        here, after = self._course.edges[self._index : self._index + 2]
        if reading.at.edge != here or self._index >= self._goal_index or (here, after) not in closed:
            return False
        if self._start_index == self._index:
            return True
        others = [edge for edge in self._road.streets.turns_cm[here] if (here, edge) not in closed]
        if reading.speed_cm_s or not others:
            return False
        self.drop_goal()
        self._set_route(Course(self._road.streets, [here, others[0]]))
        self._reading = None
        return True

    def drop_goal(self) -> None:
        if self._road.vehicles.getStops(self.sumo_id, 1):
            self._road.vehicles.replaceStop(self.sumo_id, 0, "")
        self.goal, self.goal_is_set = None, False

    def set_goal_when_due(self) -> bool:
        """Set the stop on the last pass of its edge, since SUMO would put it on a loop's first."""
        index = self._road.vehicles.getRouteIndex(self.sumo_id) - self._first_index
        edges = self._sumo_edges
        if self.goal is None or edges[self._goal_index] in edges[index : self._goal_index]:
            return True
        try:
            self._road.works.command(self.sumo_id, self._road.vehicles.setStop, *self._stop_at(self.goal))
        except self._road.refusals:
            self.goal, self._reading = None, None
            return False
        self.goal_is_set = True
        return True

    def _follow(self, course: Course) -> None:
        self._course, self._index = _with_tail(course), 0
        self._sumo_edges = self._road.road_map.in_file(course.edges)

    def _set_route(self, course: Course) -> None:
        self._goal_index = len(course.edges) - 1
        self._follow(course)
        self._road.works.command(self.sumo_id, self._road.vehicles.setRoute, self._sumo_edges)
        self._first_index = self._road.vehicles.getRouteIndex(self.sumo_id)

    def _stop_at(self, place: Place) -> tuple[object, ...]:
        """The stop at this place, as SUMO's `setStop` takes it."""
        road, end_m = self._road, place.pos_cm / CM_PER_M
        (edge,), lane = road.road_map.in_file([place.edge]), road.works.stop_lane(place.edge)
        return edge, end_m, lane, ENDLESS_S, PARKING, max(end_m - STOP_EXTENT_M, 0)

    def _note_distance(self, driven_m: float) -> None:
        odometer_cm = self._odometer_before_cm + round(driven_m * CM_PER_M)
        if odometer_cm > self._odometer_cm:
            self._odometer_cm = odometer_cm

    def _read(self, now_us: int, last: Reading | None) -> Reading:
        """Take a reading. Each question to SUMO costs as much as a message, so none is asked needlessly."""
        if self.standing or self.lifted:
            self._start_index, place = self._index, self.place
            return Reading(now_us, place, 0, self._odometer_cm, place, 0, now_us, self.standing)
        vehicles, sumo_id, course = self._road.vehicles, self.sumo_id, self._course
        driven_m = vehicles.getDistance(sumo_id)
        if last and driven_m == self._halted_at_m:
            return replace(last, sensed_us=now_us, start_us=now_us + last.start_us - last.sensed_us)
        speed_ms, at_index, in_junction_cm = 0.0, self._index, 0
        self._halted_at_m = None
        if edge := vehicles.getRoadID(sumo_id):  # With none, it still waits to pull out.
            speed_ms = vehicles.getSpeed(sumo_id)
            if not speed_ms:
                self._halted_at_m = driven_m
            self._note_distance(driven_m)
            at_index = self._index = vehicles.getRouteIndex(sumo_id) - self._first_index
            if edge == self._sumo_edges[at_index]:
                self.place = Place(
                    course.edges[at_index], round(vehicles.getLanePosition(sumo_id) * CM_PER_M)
                )
            else:
                at_index += 1
                self.place = Place(course.edges[at_index], 0)
                ahead_m = vehicles.getDrivingDistance(sumo_id, self._sumo_edges[at_index], 0)
                in_junction_cm = max(round(ahead_m * CM_PER_M), 0)
        # A second at this speed, since a command takes effect in the next step; then braking; and a margin.
        braking_cm = int(speed_ms * (1 + speed_ms / (2 * DECELERATION_MS2)) * CM_PER_M) + BRAKING_MARGIN_CM
        place, goal = self.place, self.goal
        index, pos_cm, start_in_cm = at_index, place.pos_cm + braking_cm, braking_cm
        if (
            in_junction_cm
            or not STOP_MARGIN_CM <= pos_cm <= course.lengths_cm[index] - STOP_MARGIN_CM
            or index >= self._goal_index
        ):
            at_cm = course.starts_cm[at_index] + place.pos_cm - in_junction_cm
            index, pos_cm = course.first_stopping_place(at_cm + max(braking_cm, in_junction_cm))
            if goal and (index, pos_cm) > (self._goal_index, goal.pos_cm):
                index, pos_cm = self._goal_index, goal.pos_cm
            start_in_cm = max(course.starts_cm[index] + pos_cm - at_cm, 0)
        self._start_index, start = index, Place(course.edges[index], pos_cm)
        speed_cm_s, start_us = (
            round(speed_ms * CM_PER_M),
            now_us + round(start_in_cm * self._road.pace_us_per_cm),
        )
        return Reading(now_us, place, speed_cm_s, self._odometer_cm, start, start_in_cm, start_us, False)


def _with_tail(course: Course) -> Course:
    last = len(course.edges) - 1
    while (
        len(course.edges) <= last + TAIL_EDGES or course.starts_cm[-1] - course.starts_cm[last + 1] < TAIL_CM
    ):
        course.extend()
    return course
