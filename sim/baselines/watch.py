"""Turns what SUMO's taxis do into the records that every other policy leaves."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from agents.planning.limits import Limits
from broker.protocol import records
from broker.protocol.values import TripRequest, id_at, passenger_address
from scenarios.units import US_PER_S
from sim.baselines.detours import Detours
from sim.baselines.setup import persons_of
from sim.baselines.vehicle import WatchedTaxi
from sim.results.ledger import NO_PROMISE, Ledger
from sim.worlds.sumo.roadworks import Roadworks
from sim.worlds.sumo.stuck import StuckWatch

LOST = "lost_by_sumo"
"""A teleport carried the taxi past the rider's stop, and SUMO's dispatcher does not try again."""


class FleetWatch:
    def __init__(
        self,
        api: Any,
        works: Roadworks,
        taxis: Iterable[WatchedTaxi],
        wishes: Mapping[str, TripRequest],
        limits: Limits,
        ledger: Ledger,
        record: Callable[[str, records.Record], None],
    ) -> None:
        self._api, self._limits, self._ledger, self._record = api, limits, ledger, record
        self._taxis = {taxi.sumo_id: taxi for taxi in taxis}
        self._requests = {
            person: request for request, wish in wishes.items() for person in persons_of(request, wish)
        }
        self._seen: dict[str, tuple[list[str], tuple[str, ...]]] = dict.fromkeys(self._taxis, ([], ()))
        self._detours, self._stuck = Detours(api, works), StuckWatch(api.vehicle, self._under_way)
        for taxi in self._taxis.values():
            taxi.enter()

    def look(self, now_us: int) -> None:
        """After each of SUMO's steps."""
        simulation = self._api.simulation
        for taxi in self._among(simulation.getStartingTeleportIDList()):
            self._record(taxi.address, records.Incident("teleport"))
        for taxi in self._among(simulation.getArrivedIDList()):
            self._on_removed(taxi)
        for taxi in self._among(self._stuck.newly_stuck(now_us // US_PER_S)):
            self._record(taxi.address, records.Incident("stuck"))
        self._detours.works.advance(now_us // US_PER_S)
        for sumo_id, taxi in self._taxis.items():
            if self._detours.heed_closures(sumo_id):
                self._record(taxi.address, taxi.routed(now_us))
            seen = taxi.customers(), taxi.persons_aboard()
            if seen != self._seen[sumo_id]:
                self._seen[sumo_id] = seen
                self._on_change(taxi, now_us, *map(self._requests_of, seen))

    def sight(self, now_us: int) -> None:
        for taxi in self._taxis.values():
            self._record(taxi.address, records.Sighted(taxi.sense(now_us)))

    def finish(self, now_us: int) -> None:
        for taxi in self._among(self._api.vehicle.getLoadedIDList()):
            self._record(taxi.address, records.Finished(taxi.sense(now_us).odometer_cm))

    def _on_change(self, taxi: WatchedTaxi, now_us: int, customers: list[str], aboard: list[str]) -> None:
        shift, reading = self._ledger.shifts[id_at(taxi.address)], taxi.sense(now_us)
        for request in [request for request in shift.aboard if request not in aboard]:
            self._set_down(taxi, request)
        for request in sorted(shift.booked.difference(customers)):
            self._lose(taxi, request)
        if new := [request for request in customers if request not in shift.booked]:
            # Under a shared dispatch, the oldest request is the one that the others join.
            for request in sorted(new, key=lambda request: self._ledger.rides[request].wish.ready_us):
                wish = self._ledger.rides[request].wish
                rider = self._limits.rider(request, wish, wish.asked_us)
                self._record(taxi.address, records.Booked(request, rider, NO_PROMISE, reading.odometer_cm))
            self._record(taxi.address, taxi.routed(now_us))
        for request in [request for request in aboard if request not in shift.aboard]:
            self._record(taxi.address, records.Boarded(request, reading.at, reading.odometer_cm))

    def _on_removed(self, taxi: WatchedTaxi) -> None:
        """It missed its last stop and ran off its route. As under any other policy, it is put back."""
        shift = self._ledger.shifts[id_at(taxi.address)]
        taxi.enter()
        for request in list(shift.aboard):
            self._set_down(taxi, request)
        for request in sorted(shift.booked):
            self._lose(taxi, request)

    def _set_down(self, taxi: WatchedTaxi, request: str) -> None:
        delivered = taxi.place.edge == self._ledger.rides[request].wish.destination.edge
        self._record(taxi.address, records.Alighted(request, taxi.place, taxi.odometer_cm, delivered))
        if not delivered:
            self._record(passenger_address(request), records.Left(request, "abandoned", LOST))

    def _lose(self, taxi: WatchedTaxi, request: str) -> None:
        self._record(taxi.address, records.Released(request, LOST, taxi.odometer_cm))

    def _under_way(self) -> list[str]:
        is_stopped = self._api.vehicle.isStopped
        return [
            sumo_id for sumo_id, (customers, _) in self._seen.items() if customers and not is_stopped(sumo_id)
        ]

    def _among(self, sumo_ids: Iterable[str]) -> list[WatchedTaxi]:
        return [self._taxis[sumo_id] for sumo_id in sumo_ids if sumo_id in self._taxis]

    def _requests_of(self, persons: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(self._requests[person] for person in persons))
