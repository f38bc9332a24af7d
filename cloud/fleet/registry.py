"""The cloud's picture of the fleet: each taxi's latest report."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import compress

import numpy as np

from agents.routing.kernels import Longs
from agents.routing.router import Router
from broker.protocol.values import Place, TaxiState

UNHEARD = -1
_UNKNOWN = -1


class News(Enum):
    OVERTAKEN = auto()
    SAME_BOOKINGS = auto()
    OTHER_BOOKINGS = auto()


# Each report needs these, and Python 3.11 is slow to look a member up in its enum.
OVERTAKEN, SAME_BOOKINGS, OTHER_BOOKINGS = News


class FleetRegistry:
    """Taxis are numbered in the order of `taxis`. Where clouds share a fleet, each has some `present`."""

    def __init__(self, taxis: Sequence[str], router: Router) -> None:
        self.taxis = list(taxis)
        self.states: list[TaxiState | None] = [None] * len(taxis)
        self._numbers = {taxi: number for number, taxi in enumerate(taxis)}
        self.present = np.ones(len(taxis), np.bool_)
        self.count = len(taxis)
        """Of those present."""
        self.arrivals = 0
        """It rises whenever a taxi is added."""
        self.versions = [0] * len(taxis)
        """Each rises when that taxi's plan changes. It comes from the report, so clouds agree on it."""
        self._fresh: set[int] = set()
        self._edge_index = router.road_map.edge_index
        self.places: Longs = np.zeros((len(taxis), 2), np.int64)
        self.sensed_us: Longs = np.full(len(taxis), UNHEARD, np.int64)
        self.free_seats: Longs = np.zeros(len(taxis), np.int64)
        self.open_stops: Longs = np.zeros(len(taxis), np.int64)
        self._to_dropoff: Longs = np.zeros(len(taxis), np.int64)
        # Writing single numbers through a memoryview is several times faster than through NumPy.
        self._cells = [array.reshape(-1).data for array in (self.places, self.sensed_us, self._to_dropoff)]

    def update(self, taxi: str, state: TaxiState) -> News:
        number = self._numbers[taxi]
        known, reading = self.states[number], state.reading
        if known and known.sequence >= state.sequence:
            return OVERTAKEN
        self.states[number] = state
        self._fresh.add(number)
        places, sensed_us, to_dropoff = self._cells
        places[2 * number], places[2 * number + 1] = self._edge_index[reading.at.edge], reading.at.pos_cm
        sensed_us[number], to_dropoff[number] = reading.sensed_us, _UNKNOWN
        if not known or known.stops != state.stops or known.in_service != state.in_service:
            self.versions[number] = state.sequence + 1
        if known and (known.bookings is state.bookings or known.bookings == state.bookings):
            return SAME_BOOKINGS
        self.free_seats[number], self.open_stops[number] = state.free_seats, len(state.stops)
        return OTHER_BOOKINGS

    def add(self, taxi: str) -> None:
        """Count an absent taxi as present, before its first report is taken in."""
        self.present[self._numbers[taxi]] = True
        self.count, self.arrivals = self.count + 1, self.arrivals + 1

    def drop(self, taxi: str) -> None:
        """Forget a taxi that is present."""
        number = self._numbers[taxi]
        self.present[number], self.states[number], self.sensed_us[number] = False, None, UNHEARD
        self.count -= 1
        self._fresh.discard(number)

    def has(self, taxi: str) -> bool:
        return bool(self.present[self._numbers[taxi]])

    def present_taxis(self) -> list[str]:
        return [*compress(self.taxis, self.present.tolist())]

    def take_fresh(self) -> set[int]:
        """The taxis that have reported since the last taking."""
        fresh, self._fresh = self._fresh, set()
        return fresh

    def number_of(self, taxi: str) -> int:
        return self._numbers[taxi]

    def state_of(self, taxi: str) -> TaxiState | None:
        return self.states[self._numbers[taxi]]

    def nearest_dropoff(self, numbers: Longs, measure: Callable[[Place, Place], int]) -> Longs:
        """How far each of these taxis had to drive, at the least, to be rid of a rider."""
        for number in numbers[self._to_dropoff[numbers] == _UNKNOWN].tolist():
            if state := self.states[number]:
                to_each = (measure(state.reading.at, booking.rider.destination) for booking in state.bookings)
                self._to_dropoff[number] = min(to_each, default=2**62)
        return self._to_dropoff[numbers]
