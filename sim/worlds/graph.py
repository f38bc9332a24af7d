"""A world with no traffic: taxis move along the map at the planning speed, by events."""

import heapq
import time
from collections.abc import Sequence
from dataclasses import dataclass

from broker.alarms import NEVER
from broker.port import Arrived, Departed, Drive
from broker.values import Place, Reading, taxi_address
from scenarios.fleet import TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.units import US_PER_S
from sim.worlds.course import Course, Streets
from sim.worlds.world import SendSignal


@dataclass(slots=True)
class _Leg:
    """The vehicle passes `base_cm` on its course at `base_us`. Plans start there, so they come true."""

    course: Course
    base_cm: int
    base_us: int
    stop_cm: int
    arrival_us: int
    odometer_at_zero_cm: int


@dataclass(slots=True)
class _Vehicle:
    place: Place
    odometer_cm: int = 0
    """Both as of its last stop."""
    leg: _Leg | None = None
    changed_us: int = 0
    reading: Reading | None = None
    read_indexes: tuple[int, int] = (0, 0)
    """Where the reading's `at` and `start` lie on the course."""


class GraphWorld:
    def __init__(
        self, road_map: RoadMap, fleet: Sequence[TaxiSpec], pace_us_per_cm: float, signal: SendSignal
    ):
        self.top_speed_cm_s = US_PER_S / pace_us_per_cm
        self.step_s = 0.0
        self.streets = Streets(road_map)
        self._pace = pace_us_per_cm
        self._signal = signal
        self._vehicles = {taxi_address(taxi.id): _Vehicle(Place(taxi.edge, taxi.pos_cm)) for taxi in fleet}
        self._arrivals: list[tuple[int, str]] = []
        self._now_us = self._second_us = 0

    def next_event_us(self) -> int:
        return self._arrivals[0][0] if self._arrivals else NEVER

    def advance(self, now_us: int) -> None:
        began_s = time.perf_counter()
        self._now_us, self._second_us = now_us, now_us - now_us % US_PER_S
        while self._arrivals and self._arrivals[0][0] <= now_us:
            arrival_us, taxi = heapq.heappop(self._arrivals)
            vehicle = self._vehicles[taxi]
            if (leg := vehicle.leg) and leg.arrival_us == arrival_us:
                vehicle.odometer_cm = leg.odometer_at_zero_cm + leg.stop_cm
                vehicle.leg, vehicle.reading, vehicle.changed_us = None, None, now_us
                self._signal(taxi, Arrived())
        self.step_s += time.perf_counter() - began_s

    def sense(self, taxi: str) -> Reading:
        vehicle = self._vehicles[taxi]
        if vehicle.reading is None or vehicle.reading.sensed_us < self._second_us:
            vehicle.reading = self._read(vehicle, max(self._second_us, vehicle.changed_us))
        return vehicle.reading

    def odometer_cm(self, taxi: str) -> int:
        vehicle = self._vehicles[taxi]
        leg = vehicle.leg
        return leg.odometer_at_zero_cm + self._offset_cm(leg, self._now_us) if leg else vehicle.odometer_cm

    def drive(self, taxi: str, drive: Drive) -> None:
        vehicle, reading = self._vehicles[taxi], self.sense(taxi)
        goal = Place(drive.route[-1], drive.stop_cm)
        if old := vehicle.leg:
            at, start = vehicle.read_indexes
            course = Course(self.streets, [*old.course.edges[at:start], *drive.route])
            vehicle.read_indexes = 0, start - at
            base_cm, base_us = course.starts_cm[start - at] + reading.start.pos_cm, reading.start_us
        elif goal == vehicle.place and len(drive.route) == 1:
            self._signal(taxi, Arrived())
            return
        else:
            course = Course(self.streets, drive.route)
            base_cm, base_us = reading.start.pos_cm, self._now_us
            vehicle.reading, vehicle.changed_us = None, self._now_us
            self._signal(taxi, Departed())
        stop_cm = course.starts_cm[-1] + drive.stop_cm
        arrival_us = base_us + round((stop_cm - base_cm) * self._pace)
        odometer_at_zero_cm = reading.odometer_cm + reading.start_in_cm - base_cm
        vehicle.place = goal
        vehicle.leg = _Leg(course, base_cm, base_us, stop_cm, arrival_us, odometer_at_zero_cm)
        heapq.heappush(self._arrivals, (arrival_us, taxi))

    def taxis_present(self) -> list[str]:
        return list(self._vehicles)

    def close(self) -> None:
        """It holds nothing."""

    def _offset_cm(self, leg: _Leg, at_us: int) -> int:
        return min(leg.base_cm + int((at_us - leg.base_us) // self._pace), leg.stop_cm)

    def _read(self, vehicle: _Vehicle, sensed_us: int) -> Reading:
        leg = vehicle.leg
        if leg is None:
            return Reading(
                sensed_us, vehicle.place, 0, vehicle.odometer_cm, vehicle.place, 0, sensed_us, True
            )
        course, offset_cm = leg.course, self._offset_cm(leg, sensed_us)
        at = course.locate(max(offset_cm, 0))
        # The reading must hold until the next sample, so plans start beyond where the vehicle is by then.
        ahead_cm = self._offset_cm(leg, self._second_us + US_PER_S) + 1
        start = course.first_stopping_place(ahead_cm) if ahead_cm < leg.stop_cm else None
        if start is None or course.starts_cm[start[0]] + start[1] >= leg.stop_cm:
            start = course.locate(leg.stop_cm)
        start_cm = course.starts_cm[start[0]] + start[1]
        vehicle.read_indexes = at[0], start[0]
        return Reading(
            sensed_us,
            course.place(*at),
            round(self.top_speed_cm_s),
            leg.odometer_at_zero_cm + offset_cm,
            course.place(*start),
            start_cm - offset_cm,
            leg.base_us + round((start_cm - leg.base_cm) * self._pace),
            False,
        )
