"""The vehicle port of the graph world. Taxis move at the pace of each street, and only events take work."""

import heapq
import time
from collections.abc import Sequence
from itertools import filterfalse, repeat, starmap

import numpy as np

from broker.alarms import NEVER
from broker.protocol.port import Arrived, Departed, Drive
from broker.protocol.values import Place, Reading, taxi_address
from scenarios.fleet.taxis import TaxiSpec
from scenarios.maps.edge_times import Timetable, paces_and_turns
from scenarios.maps.road_map import RoadMap
from scenarios.units import US_PER_MS, US_PER_S
from sim.worlds.graph import motion
from sim.worlds.graph.motion import NO_ROOM, NO_ROUTE, STRETCH, VEHICLE, Streets
from sim.worlds.world import SendSignal


class GraphWorld:
    """A world with no traffic, in which each taxi drives its route at the streets' given pace."""

    def __init__(
        self, road_map: RoadMap, fleet: Sequence[TaxiSpec], pace: float | Timetable, signal: SendSignal
    ) -> None:
        """`pace` is the microseconds per centimetre of every street, or each edge's times."""
        self.step_s = 0.0
        self.top_speed_cm_s = _top_speed_cm_s(road_map, pace)
        self._road_map, self._pace, self._signal = road_map, pace, signal
        self._steady = 0.0 if isinstance(pace, Timetable) else float(pace)
        self._numbers = {taxi_address(taxi.id): number for number, taxi in enumerate(fleet)}
        self._vehicles, self._courses = np.zeros(len(fleet), VEHICLE), np.zeros((len(fleet), 16), STRETCH)
        self._vehicles["edge"] = [road_map.edge_index[taxi.edge] for taxi in fleet]
        self._vehicles["pos_cm"] = [taxi.pos_cm for taxi in fleet]
        self._readings: dict[str, Reading] = {}
        """Those of this second that have been asked for."""
        self._arrival_us: dict[str, int] = {}
        self._arrivals: list[tuple[int, str]] = []
        """A heap, in which those of routes since given up stay."""
        self._now_us = self._second_us = 0
        self._take_times()

    def next_event_us(self) -> int:
        arrivals, change_us = self._arrivals, self._next_change_us
        return arrivals[0][0] if arrivals and arrivals[0][0] < change_us else change_us

    def advance(self, now_us: int) -> None:
        self._now_us = now_us
        if now_us >= self._second_us + US_PER_S:
            self._second_us, self._readings = now_us - now_us % US_PER_S, {}
        if now_us < self.next_event_us():
            return
        began_s = time.perf_counter()
        while self._arrivals and self._arrivals[0][0] <= now_us:
            arrival_us, taxi = heapq.heappop(self._arrivals)
            if self._arrival_us.get(taxi) == arrival_us:
                del self._arrival_us[taxi]
                motion.pull_over(self._vehicles, self._numbers[taxi], now_us)
                self._readings.pop(taxi, None)
                self._signal(taxi, Arrived())
        if now_us >= self._next_change_us:
            self._take_times()
            for taxi in self._arrival_us:
                whose = self._vehicles, self._courses, self._numbers[taxi]
                self._expect(taxi, motion.change_pace(*whose, self._streets, now_us))
        self.step_s += time.perf_counter() - began_s

    def sense(self, taxi: str) -> Reading:
        if (reading := self._readings.get(taxi)) is None:
            number = self._numbers[taxi]
            sensed = motion.sense(self._vehicles, self._courses, self._steady, number, self._second_us)
            reading = self._readings[taxi] = self._reading(*sensed)
        return reading

    def sense_all(self, taxis: Sequence[str]) -> list[Reading]:
        readings = self._readings
        if unread := [*filterfalse(readings.__contains__, taxis)]:
            numbers = np.fromiter(map(self._numbers.__getitem__, unread), np.int64, len(unread))
            sensed = np.empty((len(unread), 10), np.int64)
            motion.sense_each(self._vehicles, self._courses, self._steady, numbers, self._second_us, sensed)
            readings.update(zip(unread, starmap(self._reading, sensed.tolist()), strict=True))
        return [*map(readings.__getitem__, taxis)]

    def odometer_cm(self, taxi: str) -> int:
        return motion.odometer_cm(
            self._vehicles, self._courses, self._steady, self._numbers[taxi], self._now_us
        )

    def meter(self, emission_class: str, getter: str) -> None:
        """Give None, as this world has no model of a motor."""

    def drive(self, taxi: str, drive: Drive) -> bool:
        reading, names = self.sense(taxi), drive.route
        if reading.standing and len(names) == 1 and drive.stop_cm == reading.at.pos_cm:
            self._signal(taxi, Arrived())
            return True
        route = np.fromiter(map(self._road_map.edge_index.get, names, repeat(-1)), np.int64, len(names))
        start_us = self._now_us if reading.standing else reading.start_us
        start = reading.start.pos_cm, start_us, reading.odometer_cm + reading.start_in_cm
        order = self._steady, self._numbers[taxi], self._streets, route, drive.stop_cm, start
        while (arrival_us := motion.set_off(self._vehicles, self._courses, *order)) == NO_ROOM:
            self._courses = np.concatenate([self._courses, np.zeros_like(self._courses)], axis=1)
        if arrival_us == NO_ROUTE:
            return False
        self._expect(taxi, arrival_us)
        if reading.standing:
            del self._readings[taxi]
            self._signal(taxi, Departed())
        return True

    def taxis_present(self) -> list[str]:
        return list(self._numbers)

    def close(self) -> None:
        """Do nothing, as this world holds no resources."""

    def _expect(self, taxi: str, arrival_us: int) -> None:
        self._arrival_us[taxi] = arrival_us
        heapq.heappush(self._arrivals, (arrival_us, taxi))

    def _take_times(self) -> None:
        """Take the edge times of the period that begins now, at a whole second."""
        road_map, pace = self._road_map, self._pace
        if isinstance(pace, Timetable):
            paces, turn_ms = paces_and_turns(road_map, pace.edge_ms[pace.period_at(self._now_us)])
            self._next_change_us = pace.next_change_us(self._now_us) or NEVER
        else:
            paces, turn_ms = np.full(road_map.usable_edges, float(pace)), np.zeros_like(road_map.turn_cm)
            self._next_change_us = NEVER
        turns = road_map.first_turn, road_map.turn_target, road_map.turn_cm, turn_ms
        self._streets = Streets(*turns, road_map.length_cm, paces)

    def _reading(
        self,
        sensed_us: int,
        edge: int,
        pos_cm: int,
        speed_cm_s: int,
        odometer_cm: int,
        start_edge: int,
        start_cm: int,
        start_in_cm: int,
        start_us: int,
        standing: int,
    ) -> Reading:
        names = self._road_map.edge_ids
        at, start = Place(names[edge], pos_cm), Place(names[start_edge], start_cm)
        return Reading(sensed_us, at, speed_cm_s, odometer_cm, start, start_in_cm, start_us, standing == 1)


def _top_speed_cm_s(road_map: RoadMap, pace: float | Timetable) -> float:
    if not isinstance(pace, Timetable):
        return US_PER_S / pace
    least_ms = pace.edge_ms.min(axis=0)
    streets = least_ms > 0
    cm_per_ms = road_map.length_cm[: road_map.usable_edges][streets] / least_ms[streets]
    return float(cm_per_ms.max()) * US_PER_S / US_PER_MS
