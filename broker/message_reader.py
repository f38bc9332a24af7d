"""Decodes messages, but a taxi's plan only when it differs from that of its last status.

Most of a run's messages are reports in which the taxi has merely moved.
"""

from typing import Union, get_args

import msgspec

from broker.messages import Message, Status
from broker.values import Amount, Booking, Reading, Stop, Tagged, TaxiState, Value


class _StateWithRawPlan(Value, frozen=True):
    sequence: Amount
    seats: Amount
    in_service: bool
    reading: Reading
    dwell_until_us: Amount
    bookings: msgspec.Raw
    stops: msgspec.Raw


class _StatusWithRawPlan(Tagged, frozen=True, tag="status"):
    state: _StateWithRawPlan


_others = [kind for kind in get_args(Message) if kind is not Status]
_decoder: msgspec.msgpack.Decoder[Message | _StatusWithRawPlan]
_decoder = msgspec.msgpack.Decoder(Union[_StatusWithRawPlan, *_others])
_decode_bookings = msgspec.msgpack.Decoder(tuple[Booking, ...]).decode
_decode_stops = msgspec.msgpack.Decoder(tuple[Stop, ...]).decode


class MessageReader:
    def __init__(self) -> None:
        self._plans: dict[str, tuple[msgspec.Raw, msgspec.Raw, tuple[Booking, ...], tuple[Stop, ...]]] = {}

    def decode(self, sender: str, body: bytes) -> Message:
        message = _decoder.decode(body)
        if not isinstance(message, _StatusWithRawPlan):
            return message
        raw, plan = message.state, self._plans.get(sender)
        if plan is None or plan[0] != raw.bookings or plan[1] != raw.stops:
            plan = raw.bookings, raw.stops, _decode_bookings(raw.bookings), _decode_stops(raw.stops)
            self._plans[sender] = plan
        return Status(
            TaxiState(raw.sequence, raw.seats, raw.in_service, raw.reading, raw.dwell_until_us, *plan[2:])
        )
