"""A vehicle with SUMO's taxi device. It is only watched: SUMO alone routes and stops it."""

from typing import Any
from urllib.parse import quote

from broker.protocol.records import Routed
from broker.protocol.values import Place, Reading, taxi_address
from scenarios.fleet.taxis import TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.units import CM_PER_M, to_cm
from sim.baselines.setup import taxi_type
from sim.worlds.sumo.vehicle import ENDLESS_S, PARKING, STOP_EXTENT_M


class WatchedTaxi:
    def __init__(self, api: Any, road_map: RoadMap, spec: TaxiSpec) -> None:
        self.address = taxi_address(spec.id)
        self.sumo_id = quote(self.address, safe=":")
        self.place = Place(spec.edge, spec.pos_cm)
        """Where it was last seen."""
        self.goal = self.place
        """The end of its latest route."""
        self.odometer_cm = self._odometer_before_cm = 0
        self._api, self._road_map, self._seats = api, road_map, spec.seats
        self._vehicles = api.vehicle
        self._lives = 0

    def enter(self) -> None:
        """Park it at its goal: at the start, or after SUMO has removed it at its route's end."""
        self.place, self._odometer_before_cm = self.goal, self.odometer_cm
        self._lives += 1
        edge, end_m, route = self.place.edge, self.place.pos_cm / CM_PER_M, f"{self.sumo_id}#{self._lives}"
        lane = int(self._road_map.stop_lane[self._road_map.edge_index[edge]])
        self._api.route.add(route, [edge])
        self._vehicles.add(
            self.sumo_id, route, taxi_type(self._seats), departLane=str(lane), departPos="stop", line="taxi"
        )
        self._vehicles.setStop(
            self.sumo_id, edge, end_m, lane, ENDLESS_S, PARKING, max(end_m - STOP_EXTENT_M, 0)
        )

    def customers(self) -> list[str]:
        """The persons whom it is to collect, or has aboard."""
        return str(self._vehicles.getParameter(self.sumo_id, "device.taxi.currentCustomers")).split()

    def persons_aboard(self) -> tuple[str, ...]:
        return tuple(self._vehicles.getPersonIDList(self.sumo_id))

    def sense(self, now_us: int) -> Reading:
        vehicles, sumo_id, speed_cm_s = self._vehicles, self.sumo_id, 0
        if edge := vehicles.getRoadID(sumo_id):  # With none, it is teleporting or has yet to enter.
            if edge.startswith(":"):
                self.place = Place(self._edges_ahead()[0], 0)
            else:
                self.place = Place(edge, to_cm(vehicles.getLanePosition(sumo_id)))
            driven_cm = to_cm(vehicles.getDistance(sumo_id))
            self.odometer_cm = max(self.odometer_cm, self._odometer_before_cm + driven_cm)
            speed_cm_s = to_cm(vehicles.getSpeed(sumo_id))
        standing = bool(edge and vehicles.isStopped(sumo_id))
        return Reading(now_us, self.place, speed_cm_s, self.odometer_cm, self.place, 0, now_us, standing)

    def routed(self, now_us: int) -> Routed:
        """Its way through all its stops."""
        reading, edges = self.sense(now_us), self._edges_ahead()
        self.goal = Place(edges[-1], to_cm(self._vehicles.getStops(self.sumo_id)[-1].endPos))
        return Routed(edges, self.goal.pos_cm, reading)

    def _edges_ahead(self) -> tuple[str, ...]:
        vehicles, sumo_id = self._vehicles, self.sumo_id
        in_junction = vehicles.getRoadID(sumo_id).startswith(":")
        return tuple(vehicles.getRoute(sumo_id)[vehicles.getRouteIndex(sumo_id) + in_junction :])
