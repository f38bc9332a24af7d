"""Driving a plan: from stop to stop, round the closures that the taxi has seen, and on when it is idle."""

from collections.abc import Sequence
from functools import partial
from itertools import takewhile

from msgspec.structs import replace

from agents.computing import steps
from agents.computing.computer import Computer
from agents.planning.closures import ROAD_CLOSED, Diversion
from agents.taxi.closures import KnownClosures
from agents.taxi.idling import Idling
from agents.taxi.navigator import Navigator
from agents.taxi.part import TaxiPart, hooks
from agents.taxi.plan import TaxiPlan
from agents.taxi.reports import Reports
from agents.taxi.shared_parts import SharedParts
from broker.protocol import port
from broker.protocol.messages import Dropoff, Handback, Pickup
from broker.protocol.values import Place, Stop, id_at
from scenarios.units import US_PER_S

CHOOSE_AGAIN_US = 5 * US_PER_S
"""How long an idle taxi waits when the place that it chose lies behind a closure."""


class Driver:
    """Drives a taxi's plan: it takes the vehicle's signals, and gives it its commands."""

    def __init__(
        self, plan: TaxiPlan, navigator: Navigator, reports: Reports, computer: Computer, shared: SharedParts
    ) -> None:
        self._plan, self._navigator, self._reports, self._computer = plan, navigator, reports, computer
        self._terminal = terminal = computer.terminal
        self._planner, self._dwell_us = shared.planner, shared.rules.dwell_us
        self.closures = KnownClosures(terminal, self.on_event)
        self.idling = Idling(terminal, id_at(terminal.address), shared)
        self._departure = terminal.timer(self.carry_on)
        self._boarding = 0
        self._driving = self.is_lifted = self.is_broken = False
        self.fit(())

    def fit(self, parts: Sequence[TaxiPart]) -> None:
        self._parts, self._idle_place = parts, self.idling.next_place
        self._on_route, self._on_plan = hooks(parts, "on_route"), hooks(parts, "on_plan")
        for idle_place in hooks(parts, "idle_place"):
            self._idle_place = partial(idle_place, self._idle_place)

    def on_signal(self, signal: port.Signal) -> None:
        match signal:
            case port.Boarding():
                return self._on_boarding(signal)
            case port.Arrived():
                self._driving = False
                self._navigator.end_route()
                if self._serve_stops_here():
                    return None
            case port.Departed():
                return self._reports.on_event()
            case port.Lifted() | port.Diverted():
                self._driving, self.is_lifted = True, isinstance(signal, port.Lifted)
                self._navigator.end_route()
            case port.RoadClosed():
                return self.closures.learn(signal)
            case port.BrokeDown():
                # Those aboard get out where the taxi pulls over.
                self.is_broken = True
                for booking in self._plan.not_aboard():
                    self._hand_back(booking.rider.request, "breakdown")
            case port.Repaired():
                self.is_broken = False
        return self.on_event()

    def on_event(self) -> None:
        """Move on after something that the servers could not have foreseen."""
        self.move_on()
        self._reports.on_event()

    def carry_on(self) -> None:
        """Move on, and report it only if the plan or the route is news."""
        self.move_on()
        if not self._boarding:
            self._reports.on_plan()

    def reroute(self) -> None:
        """The taxi expects other travel times than before."""
        if self._plan.stops and self._driving:
            self.carry_on()

    def move_on(self) -> None:
        """Drive to the next stop once the dwell is over; with none, go where an idle taxi goes."""
        if not (self.is_lifted or self._boarding):
            self._choose_way()
        for on_plan in self._on_plan:
            on_plan()

    def drop_booking(self, request: str, reason: str) -> None:
        self._terminal.command(port.Release(request, reason))
        self._plan.forget(request)

    def _choose_way(self) -> None:
        plan, reading, now_us = self._plan, self._terminal.reading, self._terminal.now_us
        if diversion := self._diversion():
            self._give_up_cut_off_rides(diversion)
        goal = plan.place_of(plan.stops[0]) if plan.stops else None
        if self.is_broken:
            self._pull_over()
        elif now_us < plan.dwell_until_us and goal != reading.at:
            self._departure.set(plan.dwell_until_us)
        elif goal == reading.at and not self._driving and plan.earliest_us(plan.stops[0]) > now_us:
            self._departure.set(plan.earliest_us(plan.stops[0]))
        elif goal:
            self._drive_to(diversion.router.nearest_to(reading.start, goal) if diversion else goal)
        elif (
            (place := self._idle_place())
            and diversion
            and not diversion.router.can_reach(reading.start, place)
        ):
            for part in self._parts:
                part.on_cut_off()
            self._pull_over()
            self._departure.set(now_us + CHOOSE_AGAIN_US)
        else:
            self._drive_to(place) if place else self._pull_over()
            again_us = self.idling.think_again_us(self._driving)
            if again_us and not any(part.is_away for part in self._parts):
                self._departure.set(again_us)

    def _drive_to(self, goal: Place) -> None:
        self._driving = True
        self._departure.clear()
        roads, routing = self._navigator.beliefs.roads, 0
        if self._plan.stops and roads.routings > 1:
            routing = self._planner.routing_for(self._reports.state(), roads, self._terminal.now_us)
        edges, turns = self._navigator.drive_to(
            goal, diversion.roads if (diversion := self._diversion()) else roads, routing
        )
        for on_route in self._on_route:
            on_route(edges, turns)
        self._computer.charge(steps.following(len(turns)))

    def _pull_over(self) -> None:
        if self._driving:
            self._drive_to(self._terminal.reading.start)
        else:
            for request in list(self._plan.bookings):
                self._set_down(request)

    def _serve_stops_here(self) -> bool:
        """Let riders off, then on. False if this place is none of the plan's next stops."""
        plan, here, now_us = self._plan, self._terminal.reading.at, self._terminal.now_us
        due = [*takewhile(lambda s: plan.place_of(s) == here and plan.earliest_us(s) <= now_us, plan.stops)]
        if not due:
            return False
        if now_us >= plan.dwell_until_us:
            plan.dwell_until_us = now_us + self._dwell_us
        for stop in sorted(due, key=lambda stop: stop.is_pickup):
            if stop.is_pickup:
                self._boarding += 1
                self._terminal.command(port.Board(stop.request))
            else:
                self._set_down(stop.request)
        self.carry_on()
        return True

    def _on_boarding(self, boarding: port.Boarding) -> None:
        plan, request = self._plan, boarding.request
        self._boarding -= 1
        if request in plan.bookings:
            if boarding.found:
                odometer_cm = self._terminal.reading.odometer_cm
                plan.bookings[request] = replace(plan.bookings[request], boarded_at_cm=odometer_cm)
                plan.stops = tuple(stop for stop in plan.stops if stop != Stop(request, True))
            else:
                self.drop_booking(request, "nobody_there")
            self._reports.tell(partial(Pickup, request, boarding.found))
        self.carry_on()

    def _set_down(self, request: str, reason: str = "") -> None:
        self._terminal.command(port.Alight(request, reason))
        if self._plan.bookings[request].rider.destination == self._terminal.reading.at:
            for part in self._parts:
                part.on_delivered(request)
        self._plan.forget(request)
        self._reports.tell(partial(Dropoff, request))

    def _hand_back(self, request: str, reason: str) -> None:
        dispatcher, round_ = self._plan.dispatchers[request], self._plan.bookings[request].round
        self.drop_booking(request, reason)
        dispatcher(Handback(request, round_))

    def _diversion(self) -> Diversion | None:
        closed = self.closures.turns
        return self._planner.diversion(self._navigator.beliefs.roads, closed) if closed else None

    def _give_up_cut_off_rides(self, diversion: Diversion) -> None:
        """Hand back those whom it cannot fetch or deliver. One aboard rides on as far as the barrier."""
        plan, start = self._plan, self._terminal.reading.start
        for booking in plan.not_aboard():
            if not diversion.can_carry(start, booking.rider):
                self._hand_back(booking.rider.request, ROAD_CLOSED)
        while plan.stops and not self._driving:
            goal = plan.place_of(plan.stops[0])
            if start == goal or diversion.router.nearest_to(start, goal) != start:
                return
            self._set_down(plan.stops[0].request, ROAD_CLOSED)
