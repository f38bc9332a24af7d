"""Brings each passenger to life at the time of their request."""

from collections.abc import Callable, Iterable

import mesa
from msgspec.structs import replace

from agents.passenger.agent import PassengerAgent
from agents.passenger.app import App
from agents.passenger.choice import Choice
from agents.passenger.choice_models import Population
from agents.planning.limits import Limits
from agents.routing.footpaths import Footpaths
from broker.node import Node
from broker.protocol.messages import Message
from broker.protocol.port import Signal
from broker.protocol.values import Place, TripRequest
from scenarios.demand.trips import Trip
from scenarios.settings.passengers import PassengerSettings
from scenarios.units import to_us

ARRIVALS = "arrivals"


def wish_of(trip: Trip, defaults: PassengerSettings) -> TripRequest:
    """What the passenger of this trip asks for."""
    return TripRequest(
        origin=Place(trip.origin_edge, trip.origin_pos_cm),
        destination=Place(trip.destination_edge, trip.destination_pos_cm),
        seats=trip.seats,
        asked_us=trip.time_us,
        wait_limit_us=to_us(defaults.wait_limit_s if trip.wait_limit_s is None else trip.wait_limit_s),
        travel_limit_us=None if trip.travel_limit_s is None else to_us(trip.travel_limit_s),
        max_detour=defaults.max_detour if trip.max_detour is None else trip.max_detour,
        earliest_us=trip.earliest_us if trip.is_booked else 0,
    )


class Arrivals:
    """The source of passengers. It alone knows the demand, so no agent foresees a request."""

    def __init__(
        self,
        model: mesa.Model,
        node: Node,
        trips: Iterable[Trip],
        population: Population,
        limits: Limits,
        install_app: Callable[[PassengerAgent], App],
        footpaths: Footpaths | None,
    ) -> None:
        self._footpaths = footpaths
        self._model, self._node, self._limits, self._install_app = model, node, limits, install_app
        self._population, self._trips = population, iter(trips)
        self._timer = node.join(ARRIVALS, self).timer(self._on_arrival)
        self._next: Trip | None = None

    def on_signal(self, signal: Signal) -> None:
        self._await(next(self._trips, None))

    def on_message(self, sender: str, message: Message) -> None:
        """Nobody writes to it."""

    def _on_arrival(self) -> None:
        """Bring the next passenger. Those of one instant come together only if they wait for a batch."""
        assert self._next
        now_us = self._next.time_us
        self._bring(self._next)
        while (trip := next(self._trips, None)) and self._limits.rules.in_batches and trip.time_us == now_us:
            self._bring(trip)
        self._await(trip)

    def _bring(self, trip: Trip) -> None:
        population = self._population
        group, settings = population.group_of(trip.id), population.settings
        choice = Choice(trip.id, group, population.choices[group], self._limits)
        wish = wish_of(trip, settings)
        if self._footpaths:
            wish = replace(
                wish, walks=self._footpaths.walks(wish.origin, wish.destination, wish.wait_limit_us)
            )
        passenger = PassengerAgent(
            self._model, self._node, trip.id, wish, settings, choice, self._install_app, self._limits.rules
        )
        passenger.arrive(self._limits.rules.seed)

    def _await(self, trip: Trip | None) -> None:
        self._next = trip
        if trip:
            self._timer.set(trip.time_us)
