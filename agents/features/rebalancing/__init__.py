"""Rebalancing by the taxis themselves: each works out where all idle ones should wait, and moves itself."""

from agents.computing import steps
from agents.computing.computer import Work, nothing
from agents.features.gossip.counts import BUSY
from agents.features.gossip.exchange import Gossip, Learner
from agents.features.rebalancing.coverage import better_places
from agents.policy.operator import Moves
from agents.taxi.agent import TaxiAgent
from broker.protocol.values import Place


class OwnMove(Learner):
    """Taxis with the same counts deal the demand out in the same way, so no two go for one share of it."""

    def __init__(self, gossip: Gossip, taxi: TaxiAgent, moves: Moves) -> None:
        self._taxi, self._terminal, self._moves = taxi, taxi.terminal, moves
        self._counts, self._layout = gossip.counts, gossip.layout
        self._goal: Place | None = None
        self._due_us = 0

    def note_own_news(self) -> bool:
        return self._counts.note_taxi(self._taxi.number, self._zone(), self._terminal.now_us)

    def after_round(self) -> None:
        if self._terminal.now_us >= self._due_us and self._is_free():
            self._due_us = self._terminal.now_us + self._moves.interval_us
            self._taxi.computer.submit(self._choose)

    def _zone(self) -> int:
        """Where it stands or is on its way to, unless it has a task."""
        taxi, reading = self._taxi, self._terminal.reading
        if taxi.plan.stops or not taxi.state().in_service:
            return BUSY
        return self._layout.zone_of(
            reading.at if reading.standing else taxi.driver.idling.sent_to or reading.at
        )

    def _is_free(self) -> bool:
        """An errand that its architecture has given it comes first."""
        return self._zone() != BUSY and self._taxi.driver.idling.sent_to in (None, self._goal)

    def _choose(self) -> Work:
        taxi, middles = self._taxi, self._layout.middles
        (numbers, zones), sample = self._counts.idle_taxis(), self._counts.sample()
        if not (len(sample) and self._is_free()):
            return 0, nothing
        idle = dict(zip(numbers.tolist(), zones.tolist(), strict=True)) | {taxi.number: self._zone()}
        own = sorted(idle).index(taxi.number)
        places, origins = (
            [middles[idle[n]] for n in sorted(idle)],
            [middles[zone] for zone in sample.tolist()],
        )
        least_gain_cm = self._moves.gain_us / taxi.rules.pace_us_per_cm
        moves, work = better_places(
            self._layout.atlas.router, places, origins, least_gain_cm, self._moves.cost, own
        )

        def go() -> None:
            if own in moves and self._is_free():
                self._goal = moves[own]
                taxi.relocate(moves[own])

        return work + steps.sorting(len(places) + len(origins)), go


def learner(gossip: Gossip) -> OwnMove | None:
    moves = gossip.layout.learning.moves
    return OwnMove(gossip, gossip.taxi, moves) if moves and gossip.taxi else None
