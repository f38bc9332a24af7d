"""The cloud's picture of the fleet: each taxi's latest report."""

from collections.abc import Sequence

import numpy as np

from agents.routing.kernels import Longs
from agents.routing.router import Router
from broker.values import TaxiState

UNHEARD = -1
_UNKNOWN = -1


class FleetRegistry:
    """Taxis are numbered in the order of `taxis`. The arrays are current after `refresh`."""

    def __init__(self, taxis: Sequence[str], router: Router) -> None:
        self.taxis = list(taxis)
        self.states: list[TaxiState | None] = [None] * len(taxis)
        self._router = router
        self._numbers = {taxi: number for number, taxi in enumerate(taxis)}
        self._changed: set[int] = set()
        self._table = np.zeros((len(taxis), 6), np.int64)
        self.places: Longs = self._table[:, :2]
        self.sensed_us: Longs = self._table[:, 2]
        self.free_seats: Longs = self._table[:, 3]
        self.open_stops: Longs = self._table[:, 4]
        self._dropoff_cm: Longs = self._table[:, 5]
        self.sensed_us[:] = UNHEARD

    def update(self, taxi: str, state: TaxiState) -> bool:
        """False if a later report has already arrived."""
        number = self._numbers[taxi]
        known = self.states[number]
        if known and known.sequence >= state.sequence:
            return False
        self.states[number] = state
        self._changed.add(number)
        return True

    def state_of(self, taxi: str) -> TaxiState | None:
        return self.states[self._numbers[taxi]]

    def refresh(self) -> None:
        """Done for each auction and not for each report, since reports are far more frequent."""
        edge_index = self._router.road_map.edge_index
        numbers = list(self._changed)
        rows = [
            (
                edge_index[s.reading.at.edge],
                s.reading.at.pos_cm,
                s.reading.sensed_us,
                s.free_seats,
                len(s.stops),
                _UNKNOWN,
            )
            for number in numbers
            if (s := self.states[number])
        ]
        if rows:
            self._table[numbers] = rows
            self._changed.clear()

    def nearest_dropoff_cm(self, numbers: Longs) -> Longs:
        """How far each of these taxis had to drive, at the least, to be rid of a rider."""
        for number in numbers[self._dropoff_cm[numbers] == _UNKNOWN].tolist():
            if state := self.states[number]:
                here, distance_cm = state.reading.at, self._router.distance_cm
                to_each_cm = (distance_cm(here, booking.rider.destination) for booking in state.bookings)
                self._dropoff_cm[number] = min(to_each_cm, default=2**62)
        return self._dropoff_cm[numbers]
