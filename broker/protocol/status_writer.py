"""Encodes one taxi's reports, but its plan only when that has changed."""

from msgspec import Raw

from broker.protocol.message_reader import StateWithRawPlan, StatusWithRawPlan
from broker.protocol.messages import encode
from broker.protocol.values import Booking, Stop, TaxiState


class StatusWriter:
    """Gives the bytes of `encode(Status(state))`, but keeps those of the plan, which seldom changes."""

    __slots__ = ("_bookings", "_raw_bookings", "_raw_stops", "_stops")

    def __init__(self) -> None:
        self._bookings: tuple[Booking, ...] | None = None
        self._stops: tuple[Stop, ...] | None = None

    def encode(self, state: TaxiState) -> bytes:
        if state.bookings != self._bookings or state.stops != self._stops:
            self._bookings, self._stops = state.bookings, state.stops
            self._raw_bookings, self._raw_stops = Raw(encode(state.bookings)), Raw(encode(state.stops))
        raw = StateWithRawPlan(
            state.sequence,
            state.seats,
            state.in_service,
            state.reading,
            state.dwell_until_us,
            self._raw_bookings,
            self._raw_stops,
            state.route,
            state.range_until_cm,
            state.until_us,
            state.cost_per_km,
            state.markup_s,
        )
        return encode(StatusWithRawPlan(raw))
