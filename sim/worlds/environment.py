"""All that the agents can sense and act on: the vehicles, the kerb and the plane."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from agents.routing.locator import Locator
from broker.network.link import Point
from broker.protocol import port
from broker.protocol.records import Record
from broker.protocol.values import NEARBY_PHONES, TAXI_PREFIX, Place, Reading, id_at, passenger_address
from scenarios.maps.road_map import RoadMap
from sim.worlds.kerb import Kerb
from sim.worlds.world import World

Witness = Callable[[int, str, Record], None]


class Environment:
    """The world as the broker meets it: it takes commands, and gives readings and positions."""

    def __init__(self, world: World, kerb: Kerb, road_map: RoadMap, taxis: list[str]) -> None:
        self.witnesses: list[Witness] = []
        self.sense: Callable[[str], Reading] = world.sense
        self.sense_all: Callable[[Sequence[str]], list[Reading]] = world.sense_all
        self.scan: Callable[[str], None]
        self._kerb, self._road_map, self._taxis, self._world = kerb, road_map, taxis, world
        self._groups: dict[str, tuple[list[str], list[int]]] = {}
        self._servers: dict[str, tuple[list[str], NDArray[np.complex128]]] = {}
        self._server_points_m: dict[str, Point] = {}
        self.point_m = lru_cache(maxsize=4 * len(taxis) + 1024)(self._convert)
        self._fleet_us, self._fleet_readings, self._fleet_m = -1, list[Reading](), np.empty(0, np.complex128)

    def obey(self, address: str, command: port.Command) -> None:
        if isinstance(command, port.TaxiCommand):
            self._kerb.obey_taxi(address, command)
        elif isinstance(command, port.Scan):
            self.scan(address)
        else:
            self._kerb.obey_passenger(address, command)

    def fit_modems(self, has_signal: Callable[[Point], bool]) -> None:
        """Let each reading also say whether the mobile network is there."""

        def with_modem(taxi: str, reading: Reading) -> Reading:
            return reading if has_signal(self.point_m(reading.at)) else replace(reading, no_signal=True)

        self.fit_sensor(with_modem)

    def fit_sensor(self, add_to: Callable[[str, Reading], Reading]) -> None:
        """Pass each taxi's readings through this function from now on."""
        sense, sense_all = self.sense, self.sense_all
        self.sense = lambda taxi: add_to(taxi, sense(taxi))
        self.sense_all = lambda taxis: [*map(add_to, taxis, sense_all(taxis))]

    def name_group(self, group: str, taxis: list[str]) -> None:
        """Make an address that stands for these taxis alone in a broadcast."""
        numbers = {taxi: number for number, taxi in enumerate(self._taxis)}
        self._groups[group] = taxis, [numbers[taxi] for taxi in taxis]

    def place_servers(self, group: str, places: Mapping[str, Place]) -> None:
        """Stand these servers in the street, and make an address that stands for them in a broadcast."""
        points_m = {server: self.point_m(place) for server, place in places.items()}
        self._server_points_m |= points_m
        self._servers[group] = (
            [*points_m],
            np.array([complex(*at) for at in points_m.values()], np.complex128),
        )

    def witness(self, now_us: int, address: str, record: Record) -> None:
        for witness in self.witnesses:
            witness(now_us, address, record)

    def locate(self, address: str) -> Point:
        if address in self._server_points_m:
            return self._server_points_m[address]
        is_taxi = address.startswith(TAXI_PREFIX)
        return self.point_m(self.sense(address).at if is_taxi else self._kerb.places[id_at(address)])

    def devices(self, group: str, now_us: int) -> tuple[list[str], NDArray[np.complex128]]:
        if group in self._servers:
            return self._servers[group]
        if group == NEARBY_PHONES:
            phones = sorted(map(passenger_address, self._kerb.waiting))
            return phones, np.array([complex(*self.locate(phone)) for phone in phones], np.complex128)
        # Most readings hold for a second, and comparing them costs far less than placing them anew.
        if (
            now_us != self._fleet_us
            and (readings := self._world.sense_all(self._taxis)) != self._fleet_readings
        ):
            self._fleet_readings = readings
            self._fleet_m = self._locator.points_m([reading.at for reading in readings])
        self._fleet_us = now_us
        if group in self._groups:
            taxis, numbers = self._groups[group]
            return taxis, self._fleet_m[numbers]
        return self._taxis, self._fleet_m

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._road_map)

    def _convert(self, place: Place) -> Point:
        point = self._locator.points_m([place]).item()
        return point.real, point.imag
