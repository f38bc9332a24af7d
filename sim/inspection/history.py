"""All that the trace holds on one request."""

from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from broker.protocol.records import RECORD_KINDS, decode_record
from broker.protocol.values import CLOUD, TAXI_PREFIX, id_at, is_cloud, taxi_address
from broker.trace import RECORD, Row, Selection
from sim.inspection.rounds import rounds_in
from sim.inspection.saved_run import SavedRun
from sim.results.ledger import Ledger, Ride

_TAXI_EVENTS = ("booked", "released", "boarded", "alighted", "incident")


class Hold(NamedTuple):
    """A stretch in which a taxi had a booking for the request."""

    address: str
    from_us: int
    until_us: int


class History:
    """A request's `rows` in the order of sending, and the `rounds` of bidding among them."""

    def __init__(self, run: SavedRun, request: str) -> None:
        run.require("request", request, run.trace.requests)
        self.run, self.request = run, request
        self.rows = sorted(run.trace.rows(Selection(requests=[request])), key=attrgetter("sent_us"))
        self.rounds = rounds_in(run, self.rows)

    @cached_property
    def ride(self) -> Ride:
        """The ride as in requests.csv, but for the columns that depend on other riders."""
        records = [row for row in self.rows if row.fate == RECORD and row.kind in RECORD_KINDS]
        ledger = Ledger([id_at(row.sender) for row in records if row.sender.startswith(TAXI_PREFIX)])
        holders = [*map(taxi_address, ledger.shifts)]
        for row in (*records, *self.run.trace.rows(Selection(addresses=holders, kinds=["finished"]))):
            ledger.witness(row.sent_us, row.sender, decode_record(row.body))
        return ledger.rides[self.request]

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

    @property
    def shared(self) -> bool:
        """Whether the rider ever had company, which the other riders' records tell."""
        taxis = [hold.address for hold in self.holds]
        aboard: dict[str, set[str | None]] = {taxi: set() for taxi in taxis}
        for row in self.run.trace.rows(Selection(addresses=taxis, kinds=["boarded", "alighted"])):
            aboard[row.sender] ^= {row.request}
            if self.request in aboard[row.sender] and len(aboard[row.sender]) > 1:
                return True
        return False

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
        rankings = [round_.closing.fields()["bids"] for round_ in self.rounds if round_.closing]
        bids = (bid for ranking in rankings for bid in ranking if bid["taxi"] == taxi)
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
