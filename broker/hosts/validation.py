"""Checks on what a host in another process sends. What fails is dropped, and the rest of its reply stands."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from functools import reduce
from operator import attrgetter, or_
from typing import Any

import msgspec

from broker.protocol.directory import Directory
from broker.protocol.frames import TALLIES, Letter, Reply
from broker.protocol.messages import (
    Bid,
    BookingEta,
    BundleBids,
    Decline,
    FromTaxi,
    Message,
    RoadNews,
    StandardMessage,
    Timings,
)
from broker.protocol.port import Book, Command, Scan, TaxiCommand
from broker.protocol.records import Acted, Agreed, Decision
from broker.protocol.values import (
    BY_RADIO,
    NEARBY,
    NEARBY_PHONES,
    PASSENGER_PREFIX,
    TAXI_PREFIX,
    Place,
    RideLimits,
    Stop,
    TaxiState,
    id_at,
    taxi_address,
)

LARGEST_MESSAGE_BYTES = 64 * 1024
ACTS_PER_SECOND = 10_000
ACTS_PER_REQUEST = 10
_EXTRAS = attrgetter("ahead", "price", "markup")


class ReplyValidator:
    """It catches what is malformed or out of bounds. It cannot tell whether a taxi's bid is truthful."""

    def __init__(
        self,
        lengths_cm: Mapping[str, int],
        requests: Collection[str],
        servers: Collection[str],
        turns: int = 0,
        by_radio: Collection[str] = (),
    ) -> None:
        """`by_radio` is the taxis' addresses and `NEARBY`, if taxis talk to each other or have a radio."""
        self._by_radio = by_radio
        self._turns = turns
        self._lengths_cm = lengths_cm
        self._requests = requests
        self._servers = servers
        self._second = -1
        self._acts: Counter[str] = Counter()
        self._decode: Callable[[bytes], Message] = msgspec.msgpack.Decoder(FromTaxi).decode
        self._tallies: Collection[str] = TALLIES
        self._has_protocol = False
        self.sites: Container[str] = ()

    def allow_protocol(
        self, directory: Directory, own_kinds: Sequence[type[Message]], own_tallies: Sequence[str]
    ) -> None:
        """Taxis with an architecture's own protocol may send any kind, relay bids, and record decisions."""
        kinds: Any = reduce(or_, own_kinds, StandardMessage)
        self._decode, self._tallies = msgspec.msgpack.Decoder(kinds).decode, (*TALLIES, *own_tallies)
        self._has_protocol, self._servers = True, directory.servers
        agents = *directory.servers, *map(taxi_address, directory.taxis)
        devices = *NEARBY, *agents, *(BY_RADIO + each for each in agents)
        self._by_radio = {each for each in devices if directory.link_between(TAXI_PREFIX, each)}

    def clean(self, reply: Reply, own: Container[str], now_us: int, refuse: Callable[[str], None]) -> Reply:
        """The reply without its faulty entries, each told to `refuse`. `own` is the host's taxis."""
        if now_us // 1_000_000 != self._second:
            self._second, self._acts = now_us // 1_000_000, Counter()
        # Without a ceiling, a taxi that answers its own alarm with another would stop the clock.
        most_acts = ACTS_PER_SECOND + ACTS_PER_REQUEST * len(self._requests)

        def passes(address: str, fault: str | None) -> bool:
            if address not in own:
                fault = f"{address!r:.60} is not one of this host's taxis"
            else:
                self._acts[address] += 1
                if self._acts[address] > most_acts:
                    fault = f"{address} acted over {most_acts} times in one simulated second"
            if fault:
                refuse(fault)
            return not fault

        return Reply(
            letters=[
                letter
                for letter in reply.letters
                if passes(letter.sender, self._letter_fault(letter, now_us))
            ],
            commands=[entry for entry in reply.commands if passes(entry[0], self._command_fault(entry[1]))],
            alarms=[entry for entry in reply.alarms if passes(entry[0], None)],
            beats=[entry for entry in reply.beats if passes(entry[0], None)],
            decisions=[
                entry for entry in reply.decisions if passes(entry[0], self._decision_fault(entry[1]))
            ],
            tallies=[entry for entry in reply.tallies if passes(entry[0], self._tally_fault(entry[1]))],
            cpu_s=reply.cpu_s,
        )

    def _letter_fault(self, letter: Letter, now_us: int) -> str | None:
        if len(letter.body) > LARGEST_MESSAGE_BYTES:
            return f"a message of {len(letter.body)} bytes; the most is {LARGEST_MESSAGE_BYTES}"
        receivers = letter.receivers
        if not receivers or len(set(filter(self._can_be_written_to, receivers))) < len(receivers):
            return "a taxi's message goes to a cloud, a passenger or, by direct radio, taxis; once to each"
        try:
            message = self._decode(letter.body)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            return f"a malformed message: {error}"
        if (
            not self._has_protocol
            and isinstance(message, Bid | Decline)
            and message.taxi != id_at(letter.sender)
        ):
            return f"{letter.sender} answered in the name of {message.taxi!r:.60}"
        if (request := getattr(message, "request", None)) is not None and request not in self._requests:
            return f"there is no request {request!r:.60}"
        if isinstance(message, Bid | BookingEta) and not math.isfinite(message.cost or 0):
            return "a cost that is not a finite number"
        if isinstance(message, BundleBids) and not all(math.isfinite(each.cost) for each in message.bundles):
            return "a cost that is not a finite number"
        if isinstance(message, Timings | RoadNews) and not self._could_be_timed(message, now_us):
            return "timings of the future, or of a turn that the map does not have"
        if isinstance(message, Bid) and not math.isfinite(sum(filter(None, _EXTRAS(message)))):
            return "a cost that is not a finite number"
        state = getattr(message, "state", False)
        if state is None and not self._has_protocol and any(map(self._servers.__contains__, receivers)):
            return "a message to the cloud lacks the taxi's state"
        return self._state_fault(state, now_us) if isinstance(state, TaxiState) else None

    def _could_be_timed(self, news: Timings | RoadNews, now_us: int) -> bool:
        if isinstance(news, Timings):
            return news.until_us <= now_us and all(turn < self._turns for turn, _ in news.turns)
        if (edition := news.edition) and not (
            edition.until_us == news.until_us
            and len(edition.steps) == len(edition.tenths) == len(edition.means_ds)
            and sum(edition.steps) < self._turns
        ):
            return False
        return news.until_us <= now_us and all(self._could_be_timed(each, now_us) for _, each in news.timings)

    def _tally_fault(self, name: str) -> str | None:
        return None if name in self._tallies else "an unknown tally"

    def _decision_fault(self, decision: Decision) -> str | None:
        if isinstance(decision, Acted):
            return None if not decision.goal or self._are_on_map(decision.goal) else "a goal off the map"
        if not (self._has_protocol or isinstance(decision, Agreed)):
            return "a taxi records no decisions"
        if decision.request is not None and decision.request not in self._requests:
            return f"there is no request {decision.request!r:.60}"
        return None

    def _state_fault(self, state: TaxiState, now_us: int) -> str | None:
        if state.reading.sensed_us > now_us or not self._are_on_map(state.reading.at, state.reading.start):
            return "a reading that no vehicle gave"
        if not math.isfinite(state.cost_per_km or 0):
            return "a cost that is not a finite number"
        if state.route and any(turn >= self._turns for turn in state.route.turns):
            return "a route over a turn that the map does not have"
        if not all(self._is_known(booking.rider) for booking in state.bookings):
            return "a booking for an unknown request or place"
        expected = [Stop(booking.rider.request, False) for booking in state.bookings]
        expected += [Stop(b.rider.request, True) for b in state.bookings if b.boarded_at_cm is None]
        turn = {stop: number for number, stop in enumerate(state.stops)}
        if not len(expected) == len(turn) == len(state.stops) or turn.keys() != set(expected):
            return "stops that do not match the bookings"
        if any(turn[stop] > turn[Stop(stop.request, False)] for stop in turn):
            return "a drop-off before its pickup"
        return None

    def _command_fault(self, command: Command) -> str | None:
        if not (isinstance(command, TaxiCommand) or (isinstance(command, Scan) and self._by_radio)):
            return "a command that no taxi can give"
        if isinstance(command, Book) and not self._is_known(command.rider):
            return "a booking for an unknown request or place"
        return None

    def _can_be_written_to(self, address: str) -> bool:
        named = address.removeprefix(BY_RADIO) if NEARBY_PHONES in self._by_radio else address
        is_passenger = named.startswith(PASSENGER_PREFIX) and id_at(named) in self._requests
        return is_passenger or address in self.sites or address in self._servers or address in self._by_radio

    def _is_known(self, rider: RideLimits) -> bool:
        return rider.request in self._requests and self._are_on_map(rider.origin, rider.destination)

    def _are_on_map(self, *places: Place) -> bool:
        return all(place.pos_cm <= self._lengths_cm.get(place.edge, -1) for place in places)
