"""Who has been told which trips. It is worked out from what each delivered message holds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, repeat
from operator import attrgetter, ne
from typing import Any, get_args

import msgspec
import numpy as np
from msgspec.msgpack import Decoder, decode
from numpy.typing import NDArray

from broker.protocol.frames import Letter
from broker.protocol.message_reader import bundle
from broker.protocol.messages import Bid, Decline, Message, StandardMessage, encode, kind_of
from broker.protocol.values import TripRequest
from broker.trace.writes import Names, Numbering, Numbers, Writes

_REQUEST_BITS = 32
_MOST_UNMERGED_LOTS = 100
_WITH_STATE = {kind_of(kind) for kind in get_args(StandardMessage) if "state" in kind.__struct_fields__}
_WITHOUT_PLACES = {kind_of(Bid), kind_of(Decline)}
_ENDS, _BOOKINGS = attrgetter("sender", "receivers"), attrgetter("state.bookings")


class _Bookings(msgspec.Struct, gc=False):
    bookings: msgspec.Raw


class _WithState(msgspec.Struct, gc=False):
    state: _Bookings | None = None


_decode_states = Decoder(list[_WithState]).decode


class Disclosure:
    """A message tells each trip that it names, and that of its `request` if it holds both its places."""

    def __init__(self, names: Numbering) -> None:
        self._names, self._own = names, Names()
        self._declared: set[str] = set()
        self._places: dict[str | None, tuple[bytes, bytes]] = {}
        self._last_bookings: dict[object, msgspec.Raw] = {}
        self._told: list[Numbers] = [np.empty(0, np.int64)]
        """Each number is a receiver and a request whose trip it was told. The first array has no repeats."""
        self._receivers: list[str] = []
        self._trips: list[str] = []
        """These two are the pairs in the letters in hand."""

    def expect(self, kind: type[Message]) -> None:
        if kind.tells_trip:
            self._declared.add(kind_of(kind))

    def note_request(self, request: str, wish: TripRequest) -> None:
        self._places[request] = encode(wish.origin), encode(wish.destination)

    def deliver(self, letters: Sequence[Letter], writes: Writes, has_arrived: NDArray[np.bool_]) -> None:
        """Note the trips in those letters that have arrived. `writes` is the same letters as columns."""
        kinds = self._names.kinds.in_order
        has_state, may_tell = (
            has_arrived & np.array([(kind in some) is wanted for kind in kinds])[writes.kind]
            for some, wanted in ((_WITH_STATE, True), (_WITH_STATE | _WITHOUT_PLACES, False))
        )
        self._deliver_states([*compress(letters, has_state.tolist())])
        requests, told = self._names.requests.in_order, dict[bytes, set[str]]()
        columns = writes.kind[may_tell].tolist(), writes.request[may_tell].tolist()
        for letter, kind, number in zip(compress(letters, may_tell.tolist()), *columns, strict=True):
            if (trips := told.get(letter.body)) is None:
                request = requests[number] if number >= 0 else None
                trips = told[letter.body] = self._trips_in(letter.body, kinds[kind], request)
            for trip in trips:
                self._tell(letter.receivers, trip)
        receivers, numbers = self._names.addresses.numbers(self._receivers), self._own.numbers(self._trips)
        self._told.append((receivers << _REQUEST_BITS) + numbers)
        self._receivers, self._trips = [], []
        if len(self._told) > _MOST_UNMERGED_LOTS:
            self._merge()

    def _deliver_states(self, letters: list[Letter]) -> None:
        """Note the trips in taxis' states. Most repeat the bookings of the last, and are passed over."""
        states, last = _decode_states(bundle(letters)), self._last_bookings
        letters = [*compress(letters, map(attrgetter("state"), states))]
        ends, bookings = [*map(_ENDS, letters)], [*map(_BOOKINGS, filter(attrgetter("state"), states))]
        # Each comparison is made only when the loop has dealt with the reports before it.
        for pair, raw in compress(zip(ends, bookings, strict=True), map(ne, bookings, map(last.get, ends))):
            last[pair] = raw.copy()
            for booking in decode(raw):
                self._tell(pair[1], booking["rider"]["request"])

    def _trips_in(self, body: bytes, kind: str, request: str | None) -> set[str]:
        places, destinations = self._places.get(request), body.count(b"destination")
        if request and (kind in self._declared or (places and places[0] in body and places[1] in body)):
            return {request, *(_named_trips(decode(body), request) if destinations > 1 else ())}
        return set(_named_trips(decode(body), request)) if destinations else set()

    def _tell(self, receivers: Sequence[str], trip: str) -> None:
        self._receivers += receivers
        self._trips += repeat(trip, len(receivers))

    def seen_by(self, address: str) -> set[str]:
        """The requests whose trips it was told."""
        receivers, requests = np.divmod(self._merge(), 2**_REQUEST_BITS)
        own = requests[receivers == self._names.addresses.get(address, -1)]
        return set(map(self._own.in_order.__getitem__, own.tolist()))

    def counts(self, addresses: Iterable[str]) -> list[int]:
        """How many trips each of these agents was told."""
        counts = dict(enumerate(np.bincount(self._merge() >> _REQUEST_BITS).tolist()))
        return [counts.get(self._names.addresses.get(address, -1), 0) for address in addresses]

    def _merge(self) -> Numbers:
        if len(self._told) > 1:
            told = np.sort(np.concatenate(self._told), kind="stable")
            self._told = [told[np.diff(told, prepend=-1) > 0]]
        return self._told[0]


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
