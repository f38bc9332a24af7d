"""Idle taxis spread out by what they have heard. It is the cloud's rebalancing, on one taxi's knowledge."""

from agents.computing.computer import Work, nothing
from agents.features.rebalancing import better_places
from agents.mesh.options import Options
from agents.mesh.recent import Recent
from agents.taxi.protocol import TaxiProtocol
from broker.protocol.values import Place

NEIGHBOUR_LASTS_INTERVALS = 3


class Spreading:
    """The requests and idle neighbours that a taxi has heard of, and its choice of where to wait."""

    def __init__(self, taxi: TaxiProtocol, options: Options, interval_us: int) -> None:
        self._taxi, self._terminal = taxi, taxi.terminal
        self._least_gain_cm = options.spread_gain_us / taxi.rules.pace_us_per_cm
        self._cost = options.spread_cost
        self._origins: Recent[str, Place] = Recent(taxi.terminal, options.spread_memory_us)
        self._idle: Recent[str, Place] = Recent(taxi.terminal, NEIGHBOUR_LASTS_INTERVALS * interval_us)
        self._goal: Place | None = None

    @property
    def place(self) -> Place:
        """Where this idle taxi stands, or is on its way to."""
        reading = self._terminal.reading
        return self._goal if self._goal and not reading.standing else reading.at

    def note_demand(self, request: str, origin: Place) -> None:
        self._origins.put(request, origin)

    def note_idle(self, taxi: str, place: Place) -> None:
        self._idle.put(taxi, place)

    def forget_goal(self) -> None:
        self._goal = None

    def choose_place(self) -> Work:
        """Share the recent origins with its idle neighbours, and go to the middle of its own."""
        origins = self._origins.values()
        if not origins:
            return 0, nothing
        taxis = [self.place, *self._idle.values()]
        moves, work = better_places(self._taxi.roads.router, taxis, origins, self._least_gain_cm, self._cost)

        def go() -> None:
            if 0 in moves:
                self._goal = moves[0]
                self._taxi.relocate(moves[0])

        return work, go
