"""Sending idle taxis toward recent and unmet demand. It knows only what its cloud has heard."""

from bisect import bisect_left, insort
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from agents.auction.auction import Auction
from agents.computing.computer import Work
from agents.features.gossip.counts import LOAD_FADES_S
from agents.features.rebalancing.coverage import better_places, pause_us
from agents.policy.places import Position, distance_meter, place_from, position_of
from agents.policy.plugins import Plugin
from broker.protocol.messages import Relocate
from broker.protocol.values import Place, taxi_address
from cloud.agent import CloudAgent
from cloud.service import CloudService
from scenarios.units import US_PER_S, to_us

MOST_ORIGINS = 1000


class Demand(NamedTuple):
    time_s: float
    origin: Position
    unmet: bool
    """A request counts once more each time it finds no taxi."""


@dataclass(frozen=True)
class Situation:
    """What a rebalancer plug-in is given."""

    now_s: float
    idle: dict[str, Position]
    """Where each stands, or is on its way to."""
    demand: tuple[Demand, ...]
    distance_m: Callable[[object, object], float]


class Covering(CloudService):
    """Spreads the idle taxis over the recent requests, or has the user's plug-in do so."""

    def __init__(self, cloud: CloudAgent) -> None:
        terminal, limits, parts = cloud.terminal, cloud.limits, cloud.setup.policy.dispatch
        self._computer = cloud.computer
        self._terminal, self._registry, self._router = terminal, cloud.registry, limits.router
        self._plugin = cloud.setup.policy.plugins.get("rebalancer")
        self.origins_to_cover: Callable[[int, list[Place]], list[Place]] = lambda idle, recent: recent
        """Those among which so many idle taxis are spread, the newest last. Regions replace it."""
        self._memory_us = to_us(parts.rebalance_memory_s or 0)
        self._least_gain_cm = to_us(parts.rebalance_gain_s) / limits.rules.pace_us_per_cm
        self._cost = parts.rebalance_cost or 0.0
        self._demand: list[tuple[int, str, int, bool, Place]] = []
        """Time, edge, position and whether it was unmet, by which they are sorted; and the place."""
        self._sent_to: dict[str, Place] = {}
        self._last_seen: object = None
        """With the same taxis and the same demand, it would choose as it did then."""
        self._interval_us, self._due_us = to_us(parts.rebalance_interval_s), 0
        terminal.every(self._interval_us, self._on_interval)

    def on_admitted(self, auction: Auction) -> None:
        self._note_demand(auction.rider.origin, unmet=False)

    def on_unmatched(self, auction: Auction) -> None:
        self._note_demand(auction.rider.origin, unmet=True)

    def _note_demand(self, origin: Place, unmet: bool) -> None:
        """Remember a request's origin. Those of one instant are sorted, so that their order cannot matter."""
        insort(self._demand, (self._terminal.now_us, origin.edge, origin.pos_cm, unmet, origin))

    def _on_interval(self) -> None:
        if self._terminal.now_us >= self._due_us:
            self._computer.submit(self._choose_moves)

    def _put_off_next(self, idle_taxis: int) -> None:
        now_us, interval_us = self._terminal.now_us, self._interval_us
        since_us = max(now_us - to_us(LOAD_FADES_S), 0)
        requests = len(self._demand) - bisect_left(self._demand, (since_us,))
        requests_per_s = requests * US_PER_S / (now_us - since_us)
        self._due_us = now_us - now_us % interval_us + pause_us(interval_us, idle_taxis, requests_per_s)

    def _choose_moves(self) -> Work:
        del self._demand[: bisect_left(self._demand, (self._terminal.now_us - self._memory_us,))]
        idle, work = self._idle_taxis(), self._registry.count
        moves: dict[str, Place] = {}
        if self._plugin:
            moves = self._ask(self._plugin, idle) if idle else {}
        else:
            self._put_off_next(len(idle))
            origins = self.origins_to_cover(len(idle), [each[-1] for each in self._demand])[-MOST_ORIGINS:]
            if idle and origins and (idle, origins) != self._last_seen:
                self._last_seen, taxis = (idle, origins), list(idle)
                found, sharing_out = better_places(
                    self._router, list(idle.values()), origins, self._least_gain_cm, self._cost
                )
                moves = {taxis[number]: place for number, place in found.items()}
                work += sharing_out

        def send() -> None:
            for taxi, place in moves.items():
                if place != idle[taxi]:
                    self._sent_to[taxi] = place
                    self._terminal.send(Relocate(place), taxi_address(taxi))

        return work, send

    def _idle_taxis(self) -> dict[str, Place]:
        """Where each idle taxi stands or is going. One that stands has arrived, or never heard."""
        idle = {}
        for taxi, state in zip(self._registry.taxis, self._registry.states, strict=True):
            if not state or state.stops or state.reading.standing:
                self._sent_to.pop(taxi, None)
            if state and state.in_service and not state.stops:
                idle[taxi] = self._sent_to.get(taxi, state.reading.at)
        return idle

    def _ask(self, plugin: Plugin, idle: dict[str, Place]) -> dict[str, Place]:
        moves = plugin(
            Situation(
                self._terminal.now_us / US_PER_S,
                {taxi: position_of(place) for taxi, place in idle.items()},
                tuple(
                    Demand(at_us / US_PER_S, position_of(origin), unmet)
                    for at_us, _, _, unmet, origin in self._demand
                ),
                distance_meter(self._router, plugin),
            )
        )
        if not isinstance(moves, Mapping) or not moves.keys() <= idle.keys():
            raise plugin.fault(f"returned {moves!r:.80}, and should return a dict from idle taxis to places")
        return {taxi: place_from(given, self._router, plugin) for taxi, given in moves.items()}
