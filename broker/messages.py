"""Everything that agents say to each other by radio. docs/protocol.md is the contract.

A `round` counts the calls for bids that one request has had. It tells a late answer from a current one.
"""

from typing import get_args

import msgspec

from broker.values import Amount, Rider, Stop, Tagged, TaxiState, Value, Wish


class Request(Tagged, frozen=True):
    """Passenger to cloud. Repeated when the cloud is silent, with the limits last heard."""

    request: str
    wish: Wish
    rider: Rider | None = None
    round: Amount = 0


class Pending(Tagged, frozen=True):
    """Cloud to passenger, in answer to a repeated request: it is being worked on."""

    request: str


class Status(Tagged, frozen=True):
    """Taxi to cloud."""

    state: TaxiState


class Poll(Tagged, frozen=True):
    """Cloud to taxis, after a restart: report now."""


class Call(Tagged, frozen=True):
    """The call for bids."""

    request: str
    round: Amount
    rider: Rider


class Bid(Tagged, frozen=True):
    """A taxi's cheapest legal schedule."""

    request: str
    round: Amount
    taxi: str
    detour_m: int
    """D_T of Eq. 4."""
    approach_m: Amount
    """The shortest distance from the taxi to the passenger."""
    pickup_us: Amount
    dropoff_us: Amount
    order: tuple[Stop, ...]


class Decline(Tagged, frozen=True):
    request: str
    round: Amount
    taxi: str
    reason: str
    rider: str | None = None
    """The request whose limit stood in the way."""


class Offer(Tagged, frozen=True):
    """Cloud to passenger: the head of the Recommended Taxi Queue."""

    request: str
    round: Amount
    taxi: str
    pickup_us: Amount
    dropoff_us: Amount
    detour_m: int
    other_riders: Amount
    rider: Rider


class Accept(Tagged, frozen=True):
    request: str
    round: Amount
    taxi: str


class Override(Tagged, frozen=True):
    request: str
    round: Amount
    taxi: str


class Dispatch(Tagged, frozen=True):
    """To the winner: serve this rider, making the stops in this order."""

    request: str
    round: Amount
    rider: Rider
    order: tuple[Stop, ...]
    promised_pickup_us: Amount


class Confirm(Tagged, frozen=True):
    """The taxi holds the booking. A phone is not sent the state, which names other riders' places."""

    request: str
    round: Amount
    pickup_us: Amount
    state: TaxiState | None = None


class Refuse(Tagged, frozen=True):
    request: str
    round: Amount
    reason: str
    rider: str | None = None
    state: TaxiState | None = None


class Assigned(Tagged, frozen=True):
    """Cloud to passenger."""

    request: str
    round: Amount
    taxi: str
    pickup_us: Amount
    rider: Rider


class Unmatched(Tagged, frozen=True):
    """Cloud to passenger: the request is in the Unmatched Passenger Queue."""

    request: str
    round: Amount
    reason: str


class Rejected(Tagged, frozen=True):
    """Cloud to passenger: the request can never be served, or its cancellation was heard."""

    request: str
    reason: str


class Cancel(Tagged, frozen=True):
    """From a passenger who leaves; or to a taxi, to drop a booking of this round or an earlier one."""

    request: str
    round: Amount


class Handback(Tagged, frozen=True):
    """From a taxi that has broken down: it will not collect this rider."""

    request: str
    round: Amount
    state: TaxiState | None = None


class Pickup(Tagged, frozen=True):
    """Taxi to cloud. `found` is false when nobody was there."""

    request: str
    found: bool
    state: TaxiState


class Dropoff(Tagged, frozen=True):
    """Taxi to cloud."""

    request: str
    state: TaxiState


FromTaxi = Status | Bid | Decline | Confirm | Refuse | Handback | Pickup | Dropoff
ToPassenger = Pending | Offer | Assigned | Unmatched | Rejected
Message = FromTaxi | ToPassenger | Request | Accept | Override | Cancel | Poll | Call | Dispatch


class Header(Value, frozen=True):
    """The part of a message or a record that the broker reads."""

    kind: str
    request: str | None = None


def kinds_of(union: object) -> tuple[str, ...]:
    return tuple(member.__struct_config__.tag for member in get_args(union))


MESSAGE_KINDS = kinds_of(Message)

encode = msgspec.msgpack.Encoder().encode
decode_header = msgspec.msgpack.Decoder(Header).decode
_decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(Message)
decode_message = _decoder.decode
