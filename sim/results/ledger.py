"""What happened to each request and each taxi, derived from the records alone."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from broker.protocol import records
from broker.protocol.values import TAXI_PREFIX, RideLimits, TripRequest, id_at

STATUSES = ("delivered", "riding", "assigned", "unmatched", "abandoned", "rejected")
OPEN_STATUSES = ("riding", "assigned", "unmatched")
NO_PROMISE = -1
"""As a booking's promised pickup time: SUMO's dispatchers give none."""
_OF_NO_ACCOUNT = {
    records.Filtered,
    records.Ranked,
    records.Matched,
    records.Routed,
    records.Sighted,
    records.Heard,
    records.Noted,
    records.Adopted,
    records.Acted,
}
_OPEN_REASONS = {"riding": "aboard_at_end", "assigned": "taxi_on_its_way"}


R = TypeVar("R")


@dataclass(slots=True, kw_only=True)
class _Subject:
    """A ride or a shift. It keeps the records about it that the ledger does not know, for the features."""

    others: list[tuple[int, records.Record]] = field(default_factory=list)

    def recorded(self, kind: type[R]) -> list[tuple[int, R]]:
        """Its records of this kind, each after its time."""
        return [(at_us, record) for at_us, record in self.others if isinstance(record, kind)]


@dataclass(slots=True)
class Ride(_Subject):
    """One request, from asking to its outcome."""

    request: str
    wish: TripRequest
    direct_cm: int | None
    group: str = ""
    dropoff_by_us: int | None = None
    max_ride_cm: int | None = None
    """These two are of first asking, if that was recorded with its limits."""
    status: str = "unmatched"
    last_reason: str = "no_answer_yet"
    taxi: str | None = None
    holders: tuple[str, ...] = ()
    """The taxis with a booking for it: more than one only after lost messages."""
    limits: RideLimits | None = None
    promised_pickup_us: int | None = None
    assigned_us: int | None = None
    """These three are of the first dispatch."""
    pickup_us: int | None = None
    dropoff_us: int | None = None
    left_us: int | None = None
    ridden_cm: int = 0
    shared: bool = False
    joined: bool = False
    overrides: int = 0
    transfers: int = 0
    shared_cm: int = 0
    walked_cm: int = 0
    walk_home_us: int = 0
    operator: str = ""

    @property
    def reason(self) -> str:
        """Why it is not delivered."""
        return "" if self.status == "delivered" else _OPEN_REASONS.get(self.status, self.last_reason)

    def ended_us(self, end_us: int) -> int:
        """When the ride ended: at the drop-off, on leaving, or else at `end_us`, the end of the run."""
        return next(at_us for at_us in (self.dropoff_us, self.left_us, end_us) if at_us is not None)

    def home_us(self, end_us: int) -> int:
        """When the ride ended, with the walk from the drop-off."""
        return self.ended_us(end_us) + (0 if self.dropoff_us is None else self.walk_home_us)

    def waited_until_us(self, end_us: int) -> int:
        """When the wait ended: at the first pickup, on leaving, or else at `end_us`."""
        return self.ended_us(end_us) if self.pickup_us is None else self.pickup_us


@dataclass(slots=True)
class Shift(_Subject):
    """One taxi's run."""

    taxi: str
    odometer_cm: int = 0
    serving_cm: int = 0
    carrying_cm: int = 0
    shared_cm: int = 0
    delivered: list[Ride] = field(default_factory=list)
    enrolled: records.Enrolled = records.Enrolled()  # noqa: RUF009
    busy_us: int = 0
    """When its bookings last changed."""
    present_at_end: bool = False
    booked: set[str] = field(default_factory=set)
    aboard: dict[str, Ride] = field(default_factory=dict)
    operator: str = ""
    incidents: Counter[str] = field(default_factory=Counter)
    releases: Counter[str] = field(default_factory=Counter)
    """Bookings that it gave up, by reason."""

    @property
    def riders(self) -> int:
        return len(self.delivered)

    def on_duty_us(self, end_us: int) -> int:
        """Its hours within the run, with any time beyond them that its last riders took."""
        from_us, until_us = self.enrolled.hours_us or (0, end_us)
        return max((end_us if self.booked else min(max(until_us, self.busy_us), end_us)) - from_us, 0)

    def drive_to(self, odometer_cm: int) -> None:
        """Book the distance since the last record to the tasks and riders that the taxi had meanwhile."""
        driven_cm, self.odometer_cm = odometer_cm - self.odometer_cm, odometer_cm
        self.serving_cm += driven_cm if self.booked else 0
        self.carrying_cm += driven_cm if self.aboard else 0
        self.shared_cm += driven_cm if len(self.aboard) > 1 else 0
        for ride in self.aboard.values():
            ride.ridden_cm += driven_cm
            ride.shared_cm += driven_cm if len(self.aboard) > 1 else 0


class Ledger:
    """Every ride and shift of a run. All of a run's tables and figures of riders and taxis come from here."""

    def __init__(self, taxis: list[str]) -> None:
        self.rides: dict[str, Ride] = {}
        self.shifts = {taxi: Shift(taxi) for taxi in taxis}
        self.statuses: Counter[str] = Counter()
        self.first_stuck_us: dict[str, int] = {}
        """By taxi."""

    def enrol(self, operator: str, taxis: Iterable[str]) -> None:
        for taxi in taxis:
            self.shifts[taxi].operator = operator

    def of_rides(self, is_wanted: Callable[[Ride], bool]) -> "Ledger":
        """A ledger of some of the rides, and no taxis."""
        some = Ledger([])
        some.rides = {request: ride for request, ride in self.rides.items() if is_wanted(ride)}
        some.statuses = Counter(ride.status for ride in some.rides.values())
        return some

    def by_operator(self, shares: Mapping[str, float]) -> dict[str, "Ledger"]:
        """Each operator's taxis and rides, so that every one counts for exactly one operator.

        A rider who chose none was failed by all. Those are dealt out in turn, in proportion to `shares`.
        """
        owners, dealt = {}, dict.fromkeys(sorted(shares), 0)
        for request, ride in self.rides.items():
            owners[request] = ride.operator or min(dealt, key=lambda name: (dealt[name] + 0.5) / shares[name])
            dealt[owners[request]] += not ride.operator

        def own(name: str) -> "Ledger":
            ledger = self.of_rides(lambda ride: owners[ride.request] == name)
            ledger.shifts = {taxi: shift for taxi, shift in self.shifts.items() if shift.operator == name}
            return ledger

        return {name: own(name) for name in dealt}

    @property
    def open_requests(self) -> int:
        return sum(self.statuses[status] for status in OPEN_STATUSES)

    def witness(self, now_us: int, address: str, record: records.Record) -> None:
        """Take in one record, made by the agent at `address`."""
        if type(record) in _OF_NO_ACCOUNT:
            return
        match record:
            case records.Asked():
                asked = record.wish, record.direct_cm, record.group, record.dropoff_by_us, record.max_ride_cm
                self.rides[record.request] = Ride(record.request, *asked)
                self.statuses["unmatched"] += 1
            case records.Queued() | records.Held() if self.rides[record.request].left_us is None:
                self.rides[record.request].last_reason = record.reason
            case records.Overrode():
                self.rides[record.request].overrides += 1
            case records.Left():
                ride = self.rides[record.request]
                ride.left_us, ride.last_reason = now_us, record.reason
                self._set_status(ride, record.status)
            case records.Booked() | records.Released() | records.Boarded() | records.Alighted():
                self._witness_taxi(now_us, id_at(address), record)
            case records.Finished():
                shift = self.shifts[id_at(address)]
                shift.drive_to(record.odometer_cm)
                shift.present_at_end = True
            case records.Incident() if address.startswith(TAXI_PREFIX):
                self.shifts[id_at(address)].incidents[record.what] += 1
                if record.what == "stuck":
                    self.first_stuck_us.setdefault(id_at(address), now_us)
            case records.Enrolled():
                self.shifts[id_at(address)].enrolled = record
            case records.Walked():
                ride = self.rides[record.request]
                ride.walked_cm = record.pickup.walk_cm + record.dropoff.walk_cm
                ride.walk_home_us = record.dropoff.walk_us
            case records.Chose():
                self.rides[record.request].operator = record.operator
            case _ if (request := getattr(record, "request", None)) in self.rides:
                self.rides[request].others.append((now_us, record))
            case _ if address.startswith(TAXI_PREFIX) and id_at(address) in self.shifts:
                self.shifts[id_at(address)].others.append((now_us, record))

    def _witness_taxi(
        self,
        now_us: int,
        taxi: str,
        record: records.Booked | records.Released | records.Boarded | records.Alighted,
    ) -> None:
        ride, shift = self.rides[record.request], self.shifts[taxi]
        shift.drive_to(record.odometer_cm)
        shift.busy_us = now_us
        waiting = ride.status in ("assigned", "unmatched")
        match record:
            case records.Booked():
                if ride.limits is None and waiting:
                    ride.limits = record.rider
                    if record.promised_pickup_us != NO_PROMISE:
                        ride.promised_pickup_us = record.promised_pickup_us
                    ride.assigned_us, ride.joined = now_us, bool(shift.booked)
                shift.booked.add(ride.request)
                ride.holders += (taxi,)
            case records.Boarded():
                ride.pickup_us = now_us if ride.pickup_us is None else ride.pickup_us
                ride.taxi, waiting = taxi, False
                shift.aboard[ride.request] = ride
                for companion in shift.aboard.values():
                    companion.shared |= len(shift.aboard) > 1
                self._set_status(ride, "riding")
            case records.Released():
                shift.releases[record.reason] += 1
                self._unbook(ride, taxi, record.reason if waiting else ride.last_reason)
            case records.Alighted():
                del shift.aboard[ride.request]
                self._unbook(ride, taxi, record.reason or "breakdown")
                waiting = not record.delivered
                if record.delivered:
                    ride.dropoff_us = now_us
                    shift.delivered.append(ride)
                    self._set_status(ride, "delivered")
                else:
                    ride.transfers += 1
        if waiting:
            ride.taxi = ride.holders[-1] if ride.holders else None
            self._set_status(ride, "assigned" if ride.holders else "unmatched")

    def _unbook(self, ride: Ride, taxi: str, reason: str) -> None:
        self.shifts[taxi].booked.remove(ride.request)
        ride.holders = tuple(holder for holder in ride.holders if holder != taxi)
        ride.last_reason = reason

    def _set_status(self, ride: Ride, status: str) -> None:
        self.statuses[ride.status] -= 1
        self.statuses[status] += 1
        ride.status = status
