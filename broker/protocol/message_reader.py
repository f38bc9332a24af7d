"""Decodes messages, but a taxi's plan only when it differs from that of its last status.

Most of a run's messages are reports in which the taxi has merely moved.
"""

from collections.abc import Sequence
from functools import reduce
from operator import attrgetter, or_
from typing import Any, cast, get_args

import msgspec

from broker.protocol.frames import Letter
from broker.protocol.messages import Message, StandardMessage, Status
from broker.protocol.values import Amount, Booking, Markup, Reading, Route, Stop, Tagged, TaxiState, Value


class StateWithRawPlan(Value, frozen=True, omit_defaults=True):
    sequence: Amount
    seats: Amount
    in_service: bool
    reading: Reading
    dwell_until_us: Amount
    bookings: msgspec.Raw
    stops: msgspec.Raw
    route: Route | None = None
    range_until_cm: int | None = None
    until_us: Amount | None = None
    cost_per_km: float | None = None
    markup_s: Markup = 0


class StatusWithRawPlan(Tagged, frozen=True, tag="status"):
    state: StateWithRawPlan


_Read: Any = reduce(
    or_, (StatusWithRawPlan if kind is Status else kind for kind in get_args(StandardMessage))
)
_decode_bookings = msgspec.msgpack.Decoder(tuple[Booking, ...]).decode
_decode_stops = msgspec.msgpack.Decoder(tuple[Stop, ...]).decode
_ARRAY, _BODY = b"\xdd", attrgetter("body")


def bundle(letters: Sequence[Letter]) -> bytes:
    """Their bodies as one msgpack array."""
    return b"".join([_ARRAY, len(letters).to_bytes(4), *map(_BODY, letters)])


class MessageReader:
    def __init__(self, own_kinds: Sequence[type[Message]] = ()) -> None:
        kinds: Any = reduce(or_, own_kinds, _Read)
        self._decode = msgspec.msgpack.Decoder(list[kinds]).decode
        self._plans: dict[str, tuple[msgspec.Raw, msgspec.Raw, tuple[Booking, ...], tuple[Stop, ...]]] = {}

    def read(self, letters: Sequence[Letter], bodies: bytes) -> list[Message]:
        """The messages of these letters, decoded from their `bundle`."""
        messages = self._decode(bodies)
        if StatusWithRawPlan not in map(type, messages):
            return cast("list[Message]", messages)
        find = self._plans.get
        for number, message in enumerate(messages):
            if type(message) is StatusWithRawPlan:
                raw, sender = message.state, letters[number].sender
                plan = find(sender)
                if plan is None or plan[0] != raw.bookings or plan[1] != raw.stops:
                    # Copies, or they would keep the whole bundle alive.
                    parts = raw.bookings.copy(), raw.stops.copy()
                    plan = self._plans[sender] = *parts, _decode_bookings(parts[0]), _decode_stops(parts[1])
                messages[number] = Status(
                    TaxiState(
                        raw.sequence,
                        raw.seats,
                        raw.in_service,
                        raw.reading,
                        raw.dwell_until_us,
                        plan[2],
                        plan[3],
                        raw.route,
                        raw.range_until_cm,
                        raw.until_us,
                        raw.cost_per_km,
                        raw.markup_s,
                    )
                )
        return cast("list[Message]", messages)
