"""Where a taxi goes when it has no task."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.policy.places import Position, distance_meter, place_from, position_of
from agents.policy.plugins import Plugin
from agents.taxi.shared_parts import SharedParts
from broker.node import Terminal
from broker.protocol.values import Place
from scenarios.streams import array_stream
from scenarios.units import US_PER_S, to_us

ASK_AGAIN_US = to_us(60)
LOOK_FOR_SIGNAL_US = to_us(5)


@dataclass(frozen=True)
class IdleTaxi:
    """What an idle plug-in is given."""

    taxi: str
    now_s: float
    place: Position
    rng: np.random.Generator
    random_place: Callable[[], Position]
    distance_m: Callable[[object, object], float]


class Idling:
    def __init__(self, terminal: Terminal, taxi: str, parts: SharedParts) -> None:
        self.sent_to: Place | None = None
        """By a `Relocate`. It comes before roaming."""
        self._terminal, self._taxi, self._router = terminal, taxi, parts.atlas.router
        self._roams, self._plugin = parts.rules.roaming, parts.plugins.get("idle")
        self._needs_signal = bool(parts.rules.reports_to) or parts.rules.directory.has_mobile_link
        self._way_out: Place | None = None
        """Where it is heading, for as long as it finds no mobile network."""
        self._rng = array_stream(parts.rules.seed, f"roaming {taxi}")

    def forget(self) -> None:
        """Drop the place that it was heading for."""
        self.sent_to = self._way_out = None

    def next_place(self) -> Place | None:
        """Where the idle taxi goes next, or None to pull over or stay."""
        if self._roams and not self.sent_to:
            return self._random_place()
        place, reading = self._ask(self._plugin) if self._plugin else self.sent_to, self._terminal.reading
        if reading.standing and place == reading.at:
            self.sent_to = None
            place = self._random_place() if self._roams else None
        # Nobody could call it out of a dead zone, so it does not wait in one.
        if place or not (reading.no_signal and self._needs_signal):
            self._way_out = None
        elif reading.standing or not self._way_out:
            self._way_out = self._random_place()
        return place or self._way_out

    def think_again_us(self, is_driving: bool) -> int | None:
        """When to ask for the `next_place` again, short of arriving."""
        if self._way_out:
            return self._terminal.now_us + LOOK_FOR_SIGNAL_US
        return self._terminal.now_us + ASK_AGAIN_US if self._plugin and not is_driving else None

    def _random_place(self) -> Place:
        road_map = self._router.road_map
        edge, pos_cm = road_map.random_places(1, self._rng)[0]
        return Place(road_map.edge_ids[edge], pos_cm)

    def _ask(self, plugin: Plugin) -> Place | None:
        chosen = plugin(
            IdleTaxi(
                self._taxi,
                self._terminal.now_us / US_PER_S,
                position_of(self._terminal.reading.at),
                self._rng,
                lambda: position_of(self._random_place()),
                distance_meter(self._router, plugin),
            )
        )
        return None if chosen is None else place_from(chosen, self._router, plugin)
