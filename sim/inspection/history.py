"""All that the trace holds on one request."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from broker.protocol.records import RECORD_KINDS, decode_record
from broker.protocol.values import CLOUD, TAXI_PREFIX, id_at, is_cloud, taxi_address
from broker.trace import RECORD, Row, Selection
from sim.inspection.rounds.filing import rounds_in
from sim.inspection.saved_run import SavedRun
from sim.results.ledger import Ledger, Ride

_TAXI_EVENTS = ("booked", "released", "boarded", "alighted", "incident")


class Hold(NamedTuple):
    """A stretch in which a taxi had a booking for the request."""

    address: str
    from_us: int
    until_us: int


class AtHand(NamedTuple):
    """What a reader of the whole trace has already, and a `History` would otherwise have to look up."""

    rows: list[Row]
    ride: Ride
    stops: Mapping[str, list[Row]]
    """By a taxi's address, its `boarded` and `alighted` records."""


class History:
    """A request's `rows` in the order of sending, and the `rounds` of bidding among them."""

    def __init__(self, run: SavedRun, request: str, at_hand: AtHand | None = None) -> None:
        self.run, self.request, self._at_hand = run, request, at_hand
        if at_hand:
            self.rows = at_hand.rows
        else:
            run.require("request", request, run.trace.requests)
            self.rows = sorted(run.trace.rows(Selection(requests=[request])), key=attrgetter("sent_us"))
        self.rounds = rounds_in(run, self.rows)

    @cached_property
    def ride(self) -> Ride:
        """The ride as in requests.csv, but for the distance that it shared."""
        if self._at_hand:
            return self._at_hand.ride
        records = [row for row in self.rows if row.fate == RECORD and row.kind in RECORD_KINDS]
        ledger = Ledger([id_at(row.sender) for row in records if row.sender.startswith(TAXI_PREFIX)])
        holders = [*map(taxi_address, ledger.shifts)]
        for row in (*records, *self.run.trace.rows(Selection(addresses=holders, kinds=["finished"]))):
            ledger.witness(row.sent_us, row.sender, decode_record(row.body))
        return replace(ledger.rides[self.request], shared=self._had_company())

    @cached_property
    def holds(self) -> list[Hold]:
        holds: list[Hold] = []
        since_us: dict[str, int] = {}
        for row in self.rows:
            if row.kind == "booked":
                since_us[row.sender] = row.sent_us
            elif row.kind in ("released", "alighted"):
                holds.append(Hold(row.sender, since_us.pop(row.sender), row.sent_us))
        holds += [Hold(address, from_us, self.run.end_us) for address, from_us in since_us.items()]
        return sorted(holds, key=attrgetter("from_us"))

    @cached_property
    def _stops(self) -> Mapping[str, list[Row]]:
        if self._at_hand:
            return self._at_hand.stops
        return stops_by_taxi(self.run, [hold.address for hold in self.holds])

    def _had_company(self) -> bool:
        for taxi in {hold.address for hold in self.holds}:
            aboard: set[str | None] = set()
            for row in self._stops[taxi]:
                aboard ^= {row.request}
                if self.request in aboard and len(aboard) > 1:
                    return True
        return False

    @property
    def stops_for_others(self) -> int:
        """How often its taxi stopped for others during the wait."""
        ready_us, ends_us = self.ride.wish.ready_us, self.wait_ends_us
        stops = {
            (address, row.sent_us)
            for address, from_us, until_us in self.holds
            for row in self._stops[address]
            if max(from_us, ready_us) <= row.sent_us < min(until_us + 1, ends_us)
            and row.request != self.request
        }
        return len(stops)

    @property
    def wait_ends_us(self) -> int:
        """When the wait ended: at the pickup, when the passenger left, or else at the run's end."""
        return next(at for at in (self.ride.pickup_us, self.ride.left_us, self.run.end_us) if at is not None)

    @property
    def held_wait_us(self) -> int:
        """The part of the wait in which some taxi had the booking."""
        total_us, reached_us = 0, self.ride.wish.ready_us
        for hold in self.holds:
            until_us = min(hold.until_us, self.wait_ends_us)
            total_us += max(until_us - max(hold.from_us, reached_us), 0)
            reached_us = max(reached_us, until_us)
        return total_us

    @cached_property
    def context(self) -> list[Row]:
        """What its taxis did for others meanwhile, and what befell them and the cloud."""
        return list(dict.fromkeys(self._context()))

    def first_winning_bid(self) -> dict[str, int] | None:
        """The bid behind the first promise, if the trace has it."""
        taxi = id_at(self.holds[0].address) if self.holds else None
        bids = (bid for round_ in self.rounds for bid in round_.bids if bid["taxi"] == taxi)
        return next((bid for bid in bids if bid["pickup_us"] == self.ride.promised_pickup_us), None)

    def _context(self) -> Iterator[Row]:
        trace, ride = self.run.trace, self.ride
        for address, from_us, until_us in self.holds:
            meanwhile = Selection(
                addresses=[address], kinds=_TAXI_EVENTS, since_us=from_us, until_us=until_us
            )
            yield from (row for row in trace.rows(meanwhile) if row.request != self.request)
        # A rider whom a breakdown set down needs the cloud again.
        until_us = (ride.dropoff_us or self.run.end_us) if ride.transfers else self.wait_ends_us
        clouds = {end for row in self.rows for end in (row.sender, row.receiver) if end and is_cloud(end)}
        for cloud in sorted({CLOUD, *clouds}):
            incidents = list(trace.rows(Selection(addresses=[cloud], kinds=["incident"], until_us=until_us)))
            before = [row for row in incidents if row.sent_us < ride.wish.asked_us]
            still_down = bool(before) and before[-1].fields()["what"] == "crash"
            yield from incidents[len(before) - still_down :]


def stops_by_taxi(run: SavedRun, taxis: Collection[str] | None = None) -> Mapping[str, list[Row]]:
    """The `boarded` and `alighted` records of the taxis at these addresses, or of all."""
    stops = defaultdict(list)
    for row in run.trace.rows(Selection(addresses=taxis, kinds=["boarded", "alighted"])):
        stops[row.sender].append(row)
    return stops
