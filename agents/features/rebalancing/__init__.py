"""Rebalancing by the taxis themselves: each works out where all idle ones should wait, and moves itself."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from agents.computing import steps
from agents.computing.computer import Work, nothing
from agents.features.gossip.counts import BUSY, Layout
from agents.features.gossip.exchange import Gossip, Learner
from agents.features.rebalancing.coverage import moves_to_origins, pause_us
from agents.policy.operator import Moves
from agents.taxi.agent import TaxiAgent
from broker.protocol.directory import RADIO
from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, Place
from scenarios.units import US_PER_S

PATROL_US = 300 * US_PER_S
"""A taxi patrols for this long: once it has stood as long, or at once if it knows of no request."""


class OwnMove(Learner):
    """Taxis with the same counts deal the demand out in the same way, so no two go for one share of it."""

    def __init__(self, gossip: Gossip, taxi: TaxiAgent, moves: Moves) -> None:
        self._taxi, self._terminal, self._moves = taxi, taxi.terminal, moves
        self._counts, self._layout, self._draw = gossip.counts, gossip.layout, gossip.draw
        self._goal: Place | None = None
        self._due_us = self._stands_from_us = 0
        directory = taxi.rules.directory
        by_radio = directory.link_between(PASSENGER_PREFIX, TAXI_PREFIX) == RADIO
        self._patrols = by_radio and not directory.servers

    def note_own_news(self) -> bool:
        return self._counts.note_taxi(self._taxi.number, self._zone(), self._terminal.now_us)

    def after_round(self) -> Work | None:
        now_us, is_free = self._terminal.now_us, self._is_free()
        if not (is_free and self._terminal.reading.standing):
            self._stands_from_us = now_us
        if now_us < self._due_us or not is_free:
            return None
        if self._patrols:
            patience_us = PATROL_US if len(self._counts.sample()) else 1
            if now_us - self._stands_from_us >= patience_us and (patrol := self._patrol()):
                return patrol
        return self._choose()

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

    def _patrol(self) -> Work | None:
        """Head for a random zone in which no idle taxi would hear a phone, as its demand is never counted."""
        heard = self._layout.one(_within_earshot)[[self._zone(), *self._counts.idle_taxis()[1].tolist()]]
        if not len(unheard := np.flatnonzero(~heard.any(axis=0))):
            return None
        self._due_us = self._terminal.now_us + PATROL_US
        return steps.in_bulk(heard.size), partial(self._go, unheard[int(self._draw("patrol") * len(unheard))])

    def _choose(self) -> Work:
        taxi, layout, moves, now_us = self._taxi, self._layout, self._moves, self._terminal.now_us
        (numbers, zones), sample = self._counts.idle_taxis(), self._counts.sample()
        if not len(sample):
            return 0, nothing
        load = self._counts.load(now_us)
        wait_us = pause_us(moves.interval_us, len(numbers), load.requests / (load.over_s or 1))
        self._due_us = now_us + wait_us - US_PER_S
        others, own = zones[numbers != taxi.number], int(numbers.searchsorted(taxi.number))
        starts = layout.middles[np.concatenate([others[:own], [self._zone()], others[own:]])]
        gain_cm = moves.gain_us / taxi.rules.pace_us_per_cm
        found, work = moves_to_origins(
            layout.atlas.router, starts, layout.middles[sample], gain_cm, moves.cost, own
        )
        move = partial(self._go, sample[found[own]]) if found else nothing
        return work + steps.sorting(len(starts) + len(sample)), move

    def _go(self, zone: int) -> None:
        if self._is_free():
            self._goal = self._layout.middle_of(zone)
            self._taxi.relocate(self._goal)


def _within_earshot(layout: Layout) -> NDArray[np.bool_]:
    """For each pair of zones, whether their middles are well within the radio's range of each other."""
    points_m = np.array([complex(*point) for point in layout.gossip_rules.zones_m])
    return np.asarray(np.abs(points_m[:, None] - points_m) <= layout.rules.radio_range_m / 2)


def learner(gossip: Gossip) -> OwnMove | None:
    moves = gossip.layout.gossip_rules.moves
    return OwnMove(gossip, gossip.taxi, moves) if moves and gossip.taxi else None
