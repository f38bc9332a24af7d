"""Who has been told which trips. It is worked out from what each delivered message holds."""

from collections.abc import Iterable, Iterator
from typing import Any, get_args

import msgspec
import numpy as np
from msgspec.msgpack import Decoder, decode

from broker.protocol.frames import Letter
from broker.protocol.messages import Message, StandardMessage, encode, kind_of
from broker.protocol.values import TripRequest
from broker.trace.writes import Numbering, Numbers

_REQUEST_BITS = 32
_LOTS_UNMERGED = 20_000
_WITH_STATE = {kind_of(kind) for kind in get_args(StandardMessage) if "state" in kind.__struct_fields__}


class _Bookings(msgspec.Struct):
    bookings: msgspec.Raw


class _WithState(msgspec.Struct):
    state: _Bookings | None = None


_decode_state = Decoder(_WithState).decode


class Disclosure:
    """A message tells each trip that it names, and that of its `request` if it holds both its places."""

    def __init__(self, names: Numbering) -> None:
        self._names = names
        self._declared: set[str] = set()
        self._places: dict[str | None, tuple[bytes, bytes]] = {}
        self._last_bookings: dict[object, msgspec.Raw] = {}
        self._merged: Numbers = np.empty(0, np.int64)
        self._fresh: list[Numbers] = []
        """In these two, each number is a receiver and a request whose trip it was told."""

    def expect(self, kind: type[Message]) -> None:
        if kind.tells_trip:
            self._declared.add(kind_of(kind))

    def note_request(self, request: str, wish: TripRequest) -> None:
        self._places[request] = encode(wish.origin), encode(wish.destination)

    def deliver(self, letter: Letter, kind: str, request: str | None) -> None:
        body, receivers = letter.body, letter.receivers
        if kind in _WITH_STATE:
            # Most of a run's messages are reports that repeat the bookings of the last.
            state, ends = _decode_state(body).state, (letter.sender, receivers)
            if not state or self._last_bookings.get(ends) == state.bookings:
                return
            self._last_bookings[ends] = state.bookings.copy()
            body, request = bytes(state.bookings), None
        trips = set(_named_trips(decode(body), request)) if b"destination" in body else set()
        places = self._places.get(request)
        if request and (kind in self._declared or (places and places[0] in body and places[1] in body)):
            trips.add(request)
        for trip in sorted(trips):
            numbers = self._names.addresses.numbers(receivers)
            self._fresh.append((numbers << _REQUEST_BITS) + self._names.requests[trip])
        if len(self._fresh) > _LOTS_UNMERGED:
            self._merge()

    def seen_by(self, address: str) -> set[str]:
        """The requests whose trips it was told."""
        receivers, requests = np.divmod(self._merge(), 2**_REQUEST_BITS)
        own = requests[receivers == self._names.addresses.get(address, -1)]
        return set(map(self._names.requests.in_order.__getitem__, own.tolist()))

    def counts(self, addresses: Iterable[str]) -> list[int]:
        """How many trips each of these agents was told."""
        counts = dict(enumerate(np.bincount(self._merge() >> _REQUEST_BITS).tolist()))
        return [counts.get(self._names.addresses.get(address, -1), 0) for address in addresses]

    def _merge(self) -> Numbers:
        if self._fresh:
            told = np.sort(np.concatenate([self._merged, *self._fresh]), kind="stable")
            self._merged, self._fresh = told[np.diff(told, prepend=-1) > 0], []
        return self._merged


def _named_trips(value: Any, request: object) -> Iterator[str]:
    """The request of each map with an `origin` and a `destination`: its own, or that of a map around it."""
    if type(value) is dict:
        request = value.get("request", request)
        if type(request) is str and value.get("origin") and value.get("destination"):
            yield request
        value = [*value.values()]
    for each in value:
        if type(each) is dict or type(each) is list:
            yield from _named_trips(each, request)
