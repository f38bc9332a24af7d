"""The world as SUMO simulates it, in steps of one second.

Second t of a run is the state after SUMO's step t, so its times are those of SUMO's own outputs.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from broker.protocol.port import Arrived, Diverted, Drive, Lifted, RoadClosed
from broker.protocol.values import Place, Reading, taxi_address
from scenarios.errors import RunError
from scenarios.fleet.taxis import TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_M, US_PER_S, pace_us_per_cm
from sim.worlds.sumo.course import Course, EdgeLookup
from sim.worlds.sumo.launch import Launch, taxi_attributes, top_speed_ms
from sim.worlds.sumo.roadworks import Roadworks
from sim.worlds.sumo.stuck import StuckWatch
from sim.worlds.sumo.vehicle import VEHICLE_TYPE, SumoRoads, SumoVehicle
from sim.worlds.world import SendSignal

ONCOMING_M = 60


class SumoWorld:
    """The taxis' vehicles in SUMO, among its other traffic."""

    def __init__(
        self,
        settings: Settings,
        road_map: RoadMap,
        fleet: Sequence[TaxiSpec],
        signal: SendSignal,
        on_stuck: Callable[[str], None],
        folder: Path,
        gui: bool = False,
    ) -> None:
        self.top_speed_cm_s = top_speed_ms(settings, road_map) * CM_PER_M
        self.step_s = 0.0
        self._streets = EdgeLookup(road_map)
        launch = Launch(settings, road_map, folder, gui)
        background = launch.background
        attributes = taxi_attributes(settings, road_map)
        self._session = launch.start([f'<vType id="{VEHICLE_TYPE}" {attributes}/>'])
        self.api = self._session.api
        self._meters: list[tuple[Callable[[str], float], dict[str, float]]] = []
        self._signal, self._on_stuck = signal, on_stuck
        self._second_us = -US_PER_S
        self._orders: dict[str, tuple[Course, Place]] = {}
        """Given to SUMO just before its next step, so that only a second's last one counts."""
        self._looping: dict[str, SumoVehicle] = {}
        self._told: dict[str, set[RoadClosed]] = defaultdict(set)
        self._works = works = Roadworks(self.api, road_map, background.closures, background.begin_s)
        self._stuck = StuckWatch(self.api.vehicle, self._under_way)
        pace = pace_us_per_cm(settings.fleet.planning_speed_kmh)
        road = SumoRoads(
            self.api.vehicle, self.api.route, self._session.errors, self._streets, road_map, works, pace
        )
        vehicles = [SumoVehicle(road, taxi_address(taxi.id), Place(taxi.edge, taxi.pos_cm)) for taxi in fleet]
        self.vehicles = {vehicle.address: vehicle for vehicle in vehicles}
        self._by_sumo_id = {vehicle.sumo_id: vehicle for vehicle in vehicles}
        with self._failures_explained():
            for vehicle in vehicles:
                vehicle.enter()

    def next_event_us(self) -> int:
        return self._second_us + US_PER_S

    def advance(self, now_us: int) -> None:
        if now_us < self.next_event_us():
            return
        with self._failures_explained():
            self._give_orders()
            began_s = time.perf_counter()
            self.api.simulationStep()
            self.step_s += time.perf_counter() - began_s
            self._second_us = now_us
            self._read_meters()
            self._pass_on_events()
            self._show_closures()
            for sumo_id in self._stuck.newly_stuck(now_us // US_PER_S):
                self._on_stuck(self._by_sumo_id[sumo_id].address)

    def sense(self, taxi: str) -> Reading:
        try:
            return self.vehicles[taxi].sense(self._second_us)
        except self._session.fatal_errors as error:
            raise self._stopped(error) from None

    def sense_all(self, taxis: Sequence[str]) -> list[Reading]:
        return [*map(self.sense, taxis)]

    def odometer_cm(self, taxi: str) -> int:
        return self.sense(taxi).odometer_cm

    def meter(self, emission_class: str, getter: str) -> dict[str, float]:
        self.api.vehicletype.setEmissionClass(VEHICLE_TYPE, emission_class)
        totals = dict.fromkeys(self.vehicles, 0.0)
        self._meters.append((getattr(self.api.vehicle, getter), totals))
        return totals

    def drive(self, taxi: str, drive: Drive) -> bool:
        if not self._streets.is_route(drive.route):
            return False
        vehicle, goal = self.vehicles[taxi], Place(drive.route[-1], drive.stop_cm)
        if vehicle.standing and goal == vehicle.place and len(drive.route) == 1:
            self._orders.pop(taxi, None)
            self._signal(taxi, Arrived())
        else:
            self._orders[taxi] = vehicle.course_for(drive.route), goal
        return True

    def taxis_present(self) -> list[str]:
        """The taxis that SUMO has: on the road, parked, teleporting or about to enter."""
        with self._failures_explained():
            known = set(self.api.vehicle.getLoadedIDList())
        return [vehicle.address for vehicle in self.vehicles.values() if vehicle.sumo_id in known]

    def close(self) -> None:
        self._session.close()

    def _read_meters(self) -> None:
        """Add the last step to each meter. A taxi that has pulled over has its motor off."""
        for in_last_step, totals in self._meters:
            for vehicle in self.vehicles.values():
                # SUMO gives a huge negative number for a vehicle that is not on the road.
                if not vehicle.standing and (amount := in_last_step(vehicle.sumo_id)) > -1e6:
                    totals[vehicle.address] += amount

    def _give_orders(self) -> None:
        for taxi, (course, goal) in list(self._orders.items()):
            vehicle = self.vehicles[taxi]
            if vehicle.on_road and not (vehicle.standing and self._meets_oncoming(vehicle)):
                del self._orders[taxi]
                if not vehicle.drive(course, goal):
                    self._signal(taxi, Diverted())
                elif not vehicle.goal_is_set:
                    self._looping[taxi] = vehicle

    def _meets_oncoming(self, parked: SumoVehicle) -> bool:
        """Whether it would pull out towards another vehicle, on a lane that both directions share."""
        if not (opposite := self.api.edge.getBidiEdge(parked.sumo_edge)):
            return False
        edges, distance_m = self.api.edge, self.api.vehicle.getDrivingDistance
        approaches = self.api.junction.getIncomingEdges(edges.getFromJunction(opposite))
        coming = (each for edge in approaches for each in edges.getLastStepVehicleIDs(edge))
        return (
            edges.getLastStepVehicleNumber(opposite) > 0
            or any(0 <= distance_m(each, opposite, 0) < ONCOMING_M for each in coming)
            or any(not each.standing and each.sumo_edge == opposite for each in self.vehicles.values())
        )

    def _under_way(self) -> list[str]:
        return [v.sumo_id for v in self.vehicles.values() if not v.standing or v.address in self._orders]

    def _show_closures(self) -> None:
        works, closed_before = self._works, self._works.closed_lanes
        if works.advance(self._second_us // US_PER_S):
            self._move_stops({lane.rpartition("_")[0] for lane in works.closed_lanes - closed_before})
        for taxi, vehicle in self.vehicles.items() if works.in_sight else ():
            if vehicle.lifted or not (notices := works.in_sight.get(vehicle.sumo_edge)):
                continue
            news = [notice for notice in notices if notice not in self._told[taxi]]
            self._told[taxi].update(news)
            if vehicle.needs_another_way(self._second_us) and not news:
                self._signal(taxi, Diverted())
            for notice in news:
                self._signal(taxi, notice)

    def _move_stops(self, edges: set[str]) -> None:
        """Drop the stops on these edges, as a lane of each has closed, and it may be the stop's."""
        for taxi, vehicle in self.vehicles.items():
            if vehicle.goal and vehicle.goal.edge in edges:
                vehicle.drop_goal()
                self._signal(taxi, Diverted())

    def _pass_on_events(self) -> None:
        simulation = self.api.simulation
        for vehicle in self._taxis_among(simulation.getStartingTeleportIDList()):
            vehicle.on_lifted()
            self._signal(vehicle.address, Lifted())
        for vehicle in self._taxis_among(simulation.getEndingTeleportIDList()):
            vehicle.on_landed()
            self._signal(vehicle.address, Diverted())
        for vehicle in self._taxis_among(simulation.getArrivedIDList()):
            vehicle.enter()
            self._signal(vehicle.address, Diverted())
        for vehicle in self._taxis_among(simulation.getStopStartingVehiclesIDList()):
            if vehicle.on_stopped():
                self._signal(vehicle.address, Arrived())
        for taxi, vehicle in list(self._looping.items()):
            if vehicle.goal is None or vehicle.goal_is_set:
                del self._looping[taxi]
            elif not vehicle.set_goal_when_due():
                self._signal(taxi, Diverted())

    def _taxis_among(self, sumo_ids: Sequence[str]) -> list[SumoVehicle]:
        return [self._by_sumo_id[sumo_id] for sumo_id in sumo_ids if sumo_id in self._by_sumo_id]

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except (*self._session.errors, *self._session.fatal_errors) as error:
            raise self._stopped(error) from error

    def _stopped(self, error: Exception) -> RunError:
        return RunError(f"SUMO stopped at second {max(self._second_us, 0) // US_PER_S}: {error}")
