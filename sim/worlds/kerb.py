"""Where taxis and passengers meet. It knows who is really where, whatever the radio lost."""

from collections.abc import Callable
from dataclasses import dataclass, field

from msgspec.structs import replace

from agents.planning.limits import Limits
from broker.protocol import port
from broker.protocol.records import (
    Alighted,
    Asked,
    Boarded,
    Booked,
    Chose,
    Left,
    Record,
    Released,
    Routed,
    Walked,
)
from broker.protocol.values import Place, TripRequest, id_at, passenger_address
from sim.worlds.device import Device
from sim.worlds.world import SendSignal, World


@dataclass
class _Cabin:
    free_seats: int
    booked: set[str] = field(default_factory=set)
    boarded_at_cm: dict[str, int] = field(default_factory=dict)


class Kerb:
    """Carries out the commands of taxis and passengers, refuses impossible ones, and records the rest."""

    def __init__(
        self,
        world: World,
        limits: Limits,
        seats: dict[str, int],
        signal: SendSignal,
        record: Callable[[str, Record], None],
        now_us: Callable[[], int],
    ) -> None:
        self._now_us = now_us
        self.refused_commands = 0
        """Commands that the world does not allow. The product's own taxis give none."""
        self._world, self._limits, self._signal, self._record = world, limits, signal, record
        self._cabins = {taxi: _Cabin(count) for taxi, count in seats.items()}
        self._wishes: dict[str, TripRequest] = {}
        self.places: dict[str, Place] = {}
        """Where each passenger is, or last stood."""
        self.waiting: set[str] = set()
        self.devices: list[Device] = []
        self.operators: dict[str, str] = {}
        """Of each taxi, where there are several."""
        self._tickets: dict[str, str] = {}

    def carrier_of(self, request: str) -> str | None:
        """The taxi that has this rider aboard."""
        return next((taxi for taxi, cabin in self._cabins.items() if request in cabin.boarded_at_cm), None)

    def obey_passenger(self, address: str, command: port.PassengerCommand) -> None:
        request = id_at(address)
        match command:
            case port.Wait():
                self._wait(address, request, command)
            case port.Walk(pickup, dropoff):
                wish = self._wishes[request]
                there_us = max(self._now_us(), wish.earliest_us) + pickup.walk_us
                self._wishes[request] = replace(wish, destination=dropoff.place, earliest_us=there_us)
                self.places[request] = pickup.place
                self._record(address, Walked(request, pickup, dropoff, there_us))
            case port.Choose(operator):
                self._tickets[request] = operator
                self._record(address, Chose(request, operator))
            case port.Leave():
                self.waiting.remove(request)
                self._record(address, Left(request, command.status, command.reason))

    def _wait(self, address: str, request: str, command: port.Wait) -> None:
        wish = self._wishes[request] = command.wish
        self.waiting.add(request)
        self.places[request] = wish.origin
        reachable = all(
            self._limits.router.road_map.is_usable(place.edge) for place in (wish.origin, wish.destination)
        )
        asked = Asked(request, wish, None, command.group)
        if reachable:
            rider = self._limits.rider(request, wish, wish.asked_us)
            direct_cm = self._limits.direct_cm(wish)
            asked = Asked(request, wish, direct_cm, command.group, rider.dropoff_by_us, rider.max_ride_cm)
        self._record(address, asked)

    def obey_taxi(self, taxi: str, command: port.TaxiCommand) -> None:
        cabin = self._cabins[taxi]
        match command:
            case port.Drive() if self._drive(taxi, command):
                pass
            case port.Book(rider=rider) if (
                rider.request in self._wishes and rider.request not in cabin.booked
            ):
                cabin.booked.add(rider.request)
                odometer_cm = self._world.odometer_cm(taxi)
                self._record(taxi, Booked(rider.request, rider, command.promised_pickup_us, odometer_cm))
            case port.Release(request) if request in cabin.booked and request not in cabin.boarded_at_cm:
                cabin.booked.remove(request)
                self._record(taxi, Released(request, command.reason, self._world.odometer_cm(taxi)))
            case port.Board(request) if request in cabin.booked and self._world.sense(taxi).standing:
                self._board(taxi, cabin, request)
            case port.Alight(request) if request in cabin.boarded_at_cm and self._world.sense(taxi).standing:
                self._alight(taxi, cabin, request, command.reason)
            case _ if any(device.obey(taxi, command, not cabin.booked) for device in self.devices):
                pass
            case _:
                self.refused_commands += 1

    def _drive(self, taxi: str, drive: port.Drive) -> bool:
        reading, road_map, route = self._world.sense(taxi), self._limits.router.road_map, drive.route
        start, goal = reading.start, road_map.edge_index.get(route[-1]) if route else None
        if any(device.holds(taxi) for device in self.devices):
            return False
        if goal is None or route[0] != start.edge or (len(route) == 1 and drive.stop_cm < start.pos_cm):
            return False
        if road_map.stopping_position(goal, drive.stop_cm) != drive.stop_cm or not self._world.drive(
            taxi, drive
        ):
            return False
        self._record(taxi, Routed(route, drive.stop_cm, reading))
        return True

    def _board(self, taxi: str, cabin: _Cabin, request: str) -> None:
        reading, seats = self._world.sense(taxi), self._wishes[request].seats
        found = request in self.waiting and self.places[request] == reading.at
        found &= self._now_us() >= self._wishes[request].earliest_us
        found &= request not in self._tickets or self._tickets[request] == self.operators[taxi]
        if found and seats > cabin.free_seats:
            self.refused_commands += 1
            found = False
        if found:
            self.waiting.remove(request)
            cabin.free_seats -= seats
            cabin.boarded_at_cm[request] = reading.odometer_cm
            self._record(taxi, Boarded(request, reading.at, reading.odometer_cm))
            self._signal(passenger_address(request), port.PickedUp(id_at(taxi)))
        self._signal(taxi, port.Boarding(request, found))

    def _alight(self, taxi: str, cabin: _Cabin, request: str, reason: str) -> None:
        reading, wish = self._world.sense(taxi), self._wishes[request]
        ridden_cm = reading.odometer_cm - cabin.boarded_at_cm.pop(request)
        cabin.booked.remove(request)
        cabin.free_seats += wish.seats
        delivered = reading.at == wish.destination
        self.places[request] = reading.at
        if not delivered:
            self.waiting.add(request)
        self._record(taxi, Alighted(request, reading.at, reading.odometer_cm, delivered, reason))
        self._signal(passenger_address(request), port.SetDown(reading.at, ridden_cm))
