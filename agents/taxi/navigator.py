"""The route that a taxi drives, and how far along it the taxi is."""

from collections.abc import Callable
from dataclasses import dataclass

from agents.planning.beliefs import Beliefs
from agents.routing.atlas import Atlas
from agents.routing.roads import Roads
from broker.node import Terminal
from broker.protocol import port
from broker.protocol.values import MOST_ROUTE_TURNS, Place, Route


@dataclass(slots=True)
class _Route:
    edges: tuple[str, ...]
    turns: list[int]
    from_cm: int
    stop_cm: int
    passed: int = 0
    """How many of its edges lie behind the last reading's `start`."""


class Navigator:
    def __init__(self, terminal: Terminal, atlas: Atlas, beliefs: Beliefs) -> None:
        self._terminal, self._atlas, self.beliefs = terminal, atlas, beliefs
        self.routes_taken = 0
        """It rises whenever the way ahead changes."""
        self._route: _Route | None = None

    def watch_the_clock(self, on_change: Callable[[], None]) -> None:
        """Have this called whenever the usual times change."""

        def ring() -> None:
            on_change()
            wait()

        def wait() -> None:
            if change_us := self._atlas.next_change_us(self._terminal.now_us):
                timer.set(change_us)

        timer = self._terminal.timer(ring)
        wait()

    def drive_to(self, goal: Place, roads: Roads, routing: int) -> tuple[tuple[str, ...], list[int]]:
        """Send the vehicle to this goal, and return the route's edges and turns."""
        reading = self._terminal.reading
        turns = roads.turns(routing, reading.start, goal)
        route = self._atlas.router.edges_of(reading.start, turns)
        self._terminal.command(port.Drive(route, goal.pos_cm))
        old = self._route
        if not (old and old.stop_cm == goal.pos_cm and old.edges[-len(route) :] == route):
            self._take_route(_Route(route, turns, reading.start.pos_cm, goal.pos_cm))
        return route, turns

    def edges_passed(self) -> int | None:
        """How far along its route it is; None while it has none."""
        if not (route := self._route):
            return None
        start, edges = self._terminal.reading.start, route.edges
        # A route that loops ends on the edge that it began on, further back.
        has_looped = not route.passed and start.edge == edges[0] == edges[-1] and start.pos_cm < route.from_cm
        if start.edge in edges[route.passed :]:
            route.passed = len(edges) - 1 if has_looped else edges.index(start.edge, route.passed)
        return route.passed

    def route_ahead(self) -> Route:
        passed = self.edges_passed()
        if passed is None or not self._route:
            return Route((), None, self.beliefs.edition_us)
        turns = self._route.turns[passed:]
        stop_cm = self._route.stop_cm if len(turns) <= MOST_ROUTE_TURNS else None
        return Route(tuple(turns[:MOST_ROUTE_TURNS]), stop_cm, self.beliefs.edition_us)

    def _take_route(self, route: _Route | None) -> None:
        self._route = route
        self.routes_taken += 1

    def end_route(self) -> None:
        """The taxi has arrived, or has lost its route."""
        self._take_route(None)
