"""Decisions and happenings. They stand in the trace beside the messages, but are not traffic.

A run's tables are derived from these alone. A record's sender is the agent that it is about.
"""

import msgspec

from broker.protocol.messages import Bid, Decline, kinds_of
from broker.protocol.values import MeetingPoint, Place, Reading, RideLimits, Tagged, TripRequest


class Asked(Tagged, frozen=True, omit_defaults=True):
    request: str
    wish: TripRequest
    direct_cm: int | None
    """None if a taxi cannot reach one of the two places."""
    group: str = ""
    dropoff_by_us: int | None = None
    max_ride_cm: int | None = None
    """These two are the limits as counted from this asking, by which the ride is judged."""


class Filtered(Tagged, frozen=True, omit_defaults=True):
    """A round begins: of `fleet` taxis, `neighbours` were near (T_N), and `called` had seats too (T_C).

    A phone's neighbours are the taxis in radio range. `cause` is `request`, `rematch`, `refusals`,
    `handback`, `overdue`, `again` (between rematches), `outbid` (in a batch), `widened` (beyond a
    shortlist), `reauction` or `move`.
    """

    request: str
    round: int
    cause: str
    rider: RideLimits
    fleet: int
    neighbours: int
    called: int
    passed_over: int = 0
    """Further taxis that were not on the shortlist. Those farther off than it count as near, and as here."""
    ruled_out: int = 0
    """Further ones whose reported plans showed that they could not serve."""
    unchanged: int = 0
    """Further ones whose answers in the round before still stand."""
    hops: int = 0
    """If the call is relayed, over how many hops at most. Nobody then knows who is near: `Heard` tells."""
    operator: str = ""
    """For whom a phone runs this round, if there are several. A cloud's address says whose it is."""


class Heard(Tagged, frozen=True):
    """A relayed call came to this taxi along `path`, and this was its answer. It need not be passed back."""

    request: str
    round: int
    path: tuple[str, ...]
    answer: Bid | Decline


class Ranked(Tagged, frozen=True, omit_defaults=True):
    """A round's bid window has closed. `bids` is the Recommended Taxi Queue, and `silent` never answered."""

    request: str
    round: int
    bids: tuple[Bid, ...]
    declines: tuple[Decline, ...]
    silent: tuple[str, ...]
    operator: str = ""


class Held(Tagged, frozen=True):
    """The auction is put off. `reason` is `booked_ahead` or `awaiting_batch`."""

    request: str
    reason: str
    until_us: int


class Matched(Tagged, frozen=True, omit_defaults=True):
    """Of the `batch` requests that were assigned together, this one got `taxi`, or none this round."""

    request: str
    round: int
    batch: int
    taxi: str | None
    bundles: int | None = None
    """Under the matcher `bundles`, how many of those that were priced would take this rider."""
    cost: float | None = None
    together: tuple[str, ...] = ()
    gives_up: tuple[str, ...] = ()
    """These three are of the chosen bundle: its cost, whom else it takes, and whom it passes on."""
    holder: str | None = None
    """The taxi that the rider is to be moved from."""


class Challenged(Tagged, frozen=True):
    """A re-auction begins. `taxi` holds the booking, and keeps it unless another does better than this.

    Better is a pickup by `beat_us`, at no more than `cost`. There is no `cost` if `taxi` would be late.
    """

    request: str
    round: int
    taxi: str
    pickup_us: int
    beat_us: int
    cost: float | None


class Overrode(Tagged, frozen=True, omit_defaults=True):
    request: str
    taxi: str
    reason: str = ""


class Quoted(Tagged, frozen=True, omit_defaults=True):
    """The passenger has accepted an offer at these fares, which are those of the `Offer`."""

    request: str
    taxi: str
    fare: float
    shared_fare: float
    operator: str = ""


class Awarded(Tagged, frozen=True, tag="payment_awarded"):
    """In a market, `taxi` is dispatched, and is to get `payment` if it delivers the rider.

    `basis` is what set that sum: `asked`, `reserve`, `rival`, `holder` or `batch`. `time_cost` is the riders'
    time in money, and `to_beat` the highest score at which the taxi would have won.
    """

    request: str
    taxi: str
    asked: float
    time_cost: float
    payment: float
    basis: str
    to_beat: float
    rival: str | None


class Agreed(Tagged, frozen=True, tag="payment_agreed"):
    """In a market, a taxi's own note of a booking."""

    request: str
    taxi: str
    true_cost: float
    asked: float
    payment: float


class Acted(Tagged, frozen=True):
    """A learner has taken another action than before. One that steers to no `goal` parks."""

    markup_s: int
    pauses: bool
    steers: bool
    goal: Place | None


class Queued(Tagged, frozen=True):
    """The request has joined the Unmatched Passenger Queue."""

    request: str
    reason: str


class Adopted(Tagged, frozen=True):
    """The cloud has learnt of a ride from a taxi's report."""

    request: str
    taxi: str


class Noted(Tagged, frozen=True):
    """A decision of an architecture's own, in its own words. It need not be about a request."""

    request: str | None
    text: str


class Walked(Tagged, frozen=True):
    """The passenger has set off for the meeting point, and will be there at `there_us`."""

    request: str
    pickup: MeetingPoint
    dropoff: MeetingPoint
    there_us: int


class Chose(Tagged, frozen=True):
    request: str
    operator: str


class Plugged(Tagged, frozen=True):
    """A taxi has come to a station. It has this plug between these two times, and gains `charge_wh`."""

    station: str
    plug: int
    from_us: int
    until_us: int
    charge_wh: float


class Metered(Tagged, frozen=True):
    """One for each taxi when the run ends, if it has a battery or SUMO measures its exhaust."""

    energy_wh: tuple[float, float, float, float, float] | None
    """At the start, used, charged, at the end, and the least that it held."""
    is_stranded: bool
    co2_g: float | None


class Enrolled(Tagged, frozen=True, tag="taxi_enrolled"):
    """At second 0, one for each taxi that differs from the usual. None is the usual value."""

    group: str = ""
    hours_us: tuple[int, int] | None = None
    cost_per_km: float | None = None
    strategy: str | None = None


class Booked(Tagged, frozen=True):
    request: str
    rider: RideLimits
    promised_pickup_us: int
    odometer_cm: int


class Released(Tagged, frozen=True):
    request: str
    reason: str
    odometer_cm: int


class Boarded(Tagged, frozen=True):
    request: str
    place: Place
    odometer_cm: int


class Alighted(Tagged, frozen=True, omit_defaults=True):
    request: str
    place: Place
    odometer_cm: int
    delivered: bool
    reason: str = ""
    """Why they were not delivered, if not for a breakdown."""


class Left(Tagged, frozen=True):
    request: str
    status: str
    reason: str


class Routed(Tagged, frozen=True):
    """The vehicle was given this route, which begins at the reading's `start`."""

    route: tuple[str, ...]
    stop_cm: int
    reading: Reading


class Sighted(Tagged, frozen=True):
    """Where a vehicle is. Written every report interval when there is no cloud, and so no reports."""

    reading: Reading


class Incident(Tagged, frozen=True):
    """A taxi's `stuck`, `teleport`, `breakdown`, `repair` or `flat`, or a cloud's `crash` or `restart`."""

    what: str


class Finished(Tagged, frozen=True):
    """One for each taxi in the world when the run ends."""

    odometer_cm: int


Decision = (
    Filtered
    | Heard
    | Ranked
    | Held
    | Matched
    | Challenged
    | Overrode
    | Queued
    | Quoted
    | Adopted
    | Noted
    | Awarded
    | Agreed
    | Acted
)
Record = (
    Decision
    | Asked
    | Booked
    | Released
    | Boarded
    | Alighted
    | Left
    | Routed
    | Sighted
    | Incident
    | Finished
    | Walked
    | Chose
    | Plugged
    | Metered
    | Enrolled
)

RECORD_KINDS = kinds_of(Record)
_decoder: msgspec.msgpack.Decoder[Record] = msgspec.msgpack.Decoder(Record)
decode_record = _decoder.decode
