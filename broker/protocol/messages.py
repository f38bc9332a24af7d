"""Everything that agents say to each other by radio. docs/reference/protocol.md is the contract.

A `round` counts the calls for bids that one request has had. It tells a late answer from a current one.
"""

from typing import Annotated, ClassVar, get_args

import msgspec

from broker.protocol.values import Amount, Place, RideLimits, Stop, Tagged, TaxiState, TripRequest, Value


class Message(Tagged, frozen=True):
    """The base of every kind of message, an architecture's own too."""

    tells_trip: ClassVar[bool] = False
    """For a kind that gives away the trip of its `request` in another form than places of the map."""


class Request(Message, frozen=True):
    """Passenger to cloud. Repeated when the cloud is silent, with the limits last heard."""

    request: str
    wish: TripRequest
    rider: RideLimits | None = None
    round: Amount = 0


class Pending(Message, frozen=True, omit_defaults=True):
    """Cloud to passenger: the request is being worked on, or is held until `until_us`."""

    request: str
    until_us: Amount | None = None


class Status(Message, frozen=True):
    """Taxi to cloud."""

    state: TaxiState


class Poll(Message, frozen=True):
    """After a restart, cloud to taxis: report now. Or to a passenger: send your request again."""


class Call(Message, frozen=True, omit_defaults=True):
    """The call for bids."""

    request: str
    round: Amount
    rider: RideLimits
    beat_us: Amount | None = None
    """In a re-auction, the latest pickup that is of use. It stands in for the rider's pickup limit."""
    worth_s: Amount | None = None
    """A taxi that looks ahead declines if the ride would cost it more of its time than this.

    With 0, the taxi works the limit out from its own prices.
    """


class Bid(Message, frozen=True, omit_defaults=True):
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
    cost: float | None = None
    """Under a bid cost other than the detour."""
    own_detour_m: int | None = None
    """How much longer the new rider's ride is than the direct route. Only where passengers weigh offers."""
    ahead: float | None = None
    """The share of `cost` that stands for riders to come."""
    meeting: tuple[Amount, Amount] | None = None
    """Which of the rider's `walks` it picks: the index of the pickup, and that of the drop-off."""
    ask: tuple[float, int] | None = None
    """In a market, its price, and how many metres longer its plan becomes. `cost` is then its score."""
    markup: float | None = None
    """What a learner has added. It is part of any `cost`, and else counts on top of the detour."""
    # A sixteenth key would make every bid two bytes longer, as msgpack then needs a longer header.

    @property
    def price(self) -> float | None:
        return self.ask[0] if self.ask else None

    @property
    def added_m(self) -> int:
        return self.ask[1] if self.ask else 0


class Decline(Message, frozen=True):
    request: str
    round: Amount
    taxi: str
    reason: str
    rider: str | None = None
    """The request whose limit stood in the way."""


class Offer(Message, frozen=True, omit_defaults=True):
    """Cloud to passenger: the head of the Recommended Taxi Queue."""

    request: str
    round: Amount
    taxi: str
    pickup_us: Amount
    dropoff_us: Amount
    detour_m: int
    other_riders: Amount
    rider: RideLimits
    own_detour_m: int | None = None
    company: Amount | None = None
    """The other riders who would be aboard with this one. These two go to passengers who weigh offers."""
    holder: str | None = None
    holder_pickup_us: Amount | None = None
    """In a re-auction, the taxi that the passenger has, and when it now expects to come."""
    meeting: tuple[Amount, Amount] | None = None
    fares: tuple[float, float] | None = None
    """What the ride costs at most, and what it costs if it has company after all."""
    # One more field would need a longer map header, and change the size of every offer.

    @property
    def fare(self) -> float | None:
        return self.fares[0] if self.fares else None


class Accept(Message, frozen=True, omit_defaults=True):
    request: str
    round: Amount
    taxi: str
    there_us: Amount | None = None
    """When the passenger, who sets off now, will be at the meeting point."""


class Override(Message, frozen=True):
    request: str
    round: Amount
    taxi: str


class Terms(Value, frozen=True, array_like=True):
    """The money in one bid. A taxi works its true cost out from the last two, and so remembers no bid."""

    asked: float
    payment: float
    added_m: int
    ahead: float

    @classmethod
    def of(cls, bid: Bid, payment: float) -> "Terms":
        return cls(payment if bid.price is None else bid.price, payment, bid.added_m, bid.ahead or 0.0)


class BidLost(Message, frozen=True):
    """In a market, to each other bidder once a taxi has confirmed."""

    request: str
    round: Amount
    terms: Terms


class Dispatch(Message, frozen=True, omit_defaults=True):
    """To the winner: serve this rider, making the stops in this order."""

    request: str
    round: Amount
    rider: RideLimits
    order: tuple[Stop, ...]
    promised_pickup_us: Amount
    beat_us: Amount | None = None
    terms: Terms | None = None

    @classmethod
    def of(cls, call: Call, bid: Bid) -> "Dispatch":
        """That awards the call to this bid. In a market, it pays what was asked."""
        terms = None if bid.price is None else Terms.of(bid, bid.price)
        return cls(call.request, call.round, call.rider, bid.order, bid.pickup_us, call.beat_us, terms)


class Confirm(Message, frozen=True):
    """The taxi holds the booking. A phone is not sent the state, which names other riders' places."""

    request: str
    round: Amount
    pickup_us: Amount
    state: TaxiState | None = None


class Refuse(Message, frozen=True):
    request: str
    round: Amount
    reason: str
    rider: str | None = None
    state: TaxiState | None = None


class Assigned(Message, frozen=True):
    """Cloud to passenger."""

    request: str
    round: Amount
    taxi: str
    pickup_us: Amount
    rider: RideLimits


class Unmatched(Message, frozen=True):
    """Cloud to passenger: the request is in the Unmatched Passenger Queue."""

    request: str
    round: Amount
    reason: str


class Rejected(Message, frozen=True):
    """Cloud to passenger: the request can never be served, or its cancellation was heard."""

    request: str
    reason: str


class Cancel(Message, frozen=True, omit_defaults=True):
    """From a passenger who leaves; or to a taxi, to drop a booking of this round or an earlier one."""

    request: str
    round: Amount
    reason: str = "cancelled"
    """Or `reassigned`, when another taxi has won a re-auction."""


class Handback(Message, frozen=True):
    """From a taxi that has broken down: it will not collect this rider."""

    request: str
    round: Amount
    state: TaxiState | None = None


class Pickup(Message, frozen=True):
    """Taxi to cloud. `found` is false when nobody was there."""

    request: str
    found: bool
    state: TaxiState


class Dropoff(Message, frozen=True):
    """Taxi to cloud."""

    request: str
    state: TaxiState


class Review(Message, frozen=True):
    """Cloud to the taxi that holds a booking, before a re-auction: how does it stand?"""

    request: str
    round: Amount


class BookingEta(Message, frozen=True, tag="standing"):
    """The answer: when the taxi now expects to collect this rider, and what they add to its cost."""

    request: str
    round: Amount
    pickup_us: Amount
    cost: float


class BundleCall(Message, frozen=True):
    """Cloud to one taxi, in a batch: price the groups of these riders that you could serve together."""

    batch: Amount
    riders: tuple[RideLimits, ...]
    """Those who have no taxi."""
    held: tuple[RideLimits, ...]
    """Those whom another taxi might give up."""
    movable: tuple[str, ...]
    """Those of its own riders whom another taxi might take over."""
    size: Amount
    """The most riders that one bundle takes and gives up, in all."""
    searches: Amount
    """The most bundles to try."""


class BundleRide(Value, frozen=True, array_like=True):
    """One rider's part in a bundle. The fields are those of a `Bid`."""

    request: str
    approach_m: Amount
    pickup_us: Amount
    dropoff_us: Amount
    own_detour_m: int | None
    meeting: tuple[Amount, Amount] | None = None


class Bundle(Value, frozen=True):
    """A change to one taxi's plan, and what it adds to the cost."""

    takes: tuple[BundleRide, ...]
    gives_up: tuple[str, ...]
    cost: float
    detour_m: int
    order: tuple[Stop, ...]
    """These two are of the whole new plan. They are 0 and empty if it takes nobody."""


class BundleBids(Message, frozen=True):
    """The answer to a `BundleCall`."""

    batch: Amount
    bundles: tuple[Bundle, ...]
    pickups_us: dict[str, Amount]
    """When it now expects to collect each rider whom it could give up."""


class Timings(Message, frozen=True):
    """Taxi to cloud: the turns that it has driven, each with its time in tenths of a second."""

    until_us: Amount
    turns: tuple[tuple[Amount, Amount], ...]


class Estimates(Message, frozen=True, omit_defaults=True):
    """Cloud to taxis: the time of every turn of the map, in tenths of a second."""

    issued_us: Amount
    turn_ds: tuple[int, ...]
    base_us: Amount | None = None
    turns: tuple[Amount, ...] = ()
    """With a `base_us`, the times are of these turns alone. The others stay as they were issued then."""


class LookAheadPrices(Message, frozen=True, tag="values"):
    """Cloud to taxis: what their time and each zone of the map are worth for riders to come."""

    issued_us: Amount
    until_us: Amount
    price: float
    """The seconds of bid cost that one second of a taxi's time stands for."""
    richness: tuple[Amount, ...]
    """Each zone's demand, in percent of that around the usual request."""


class Digest(Message, frozen=True, omit_defaults=True):
    """Gossip: the cells of the sender's counts that may be news. With no `base`, it is a broadcast."""

    at_s: Amount
    cells: tuple[Annotated[int, msgspec.Meta(ge=-(2**31), lt=2**31)], ...]
    base: Amount | None = None
    """The mark of the answer to which these are changes, or 0."""
    mark: Amount | None = None
    """An answer has one. With none, the sender asks for an answer."""


class Edition(Value, frozen=True):
    """The timings until some time: the step to each turn that has any, their faded count, and their mean."""

    until_us: Amount
    issued_us: Amount
    steps: tuple[Amount, ...]
    tenths: tuple[Amount, ...]
    means_ds: tuple[Amount, ...]


class RoadNews(Message, frozen=True, omit_defaults=True):
    """Gossip: how far the sender's edition goes, and later timings, each with its taxi's number."""

    until_us: Amount
    timings: tuple[tuple[Amount, Timings], ...] = ()
    asks: bool = False
    """For the receiver's edition."""
    edition: Edition | None = None


class Relocate(Message, frozen=True):
    """Cloud to an idle taxi: wait there."""

    place: Place


class PlugQuery(Message, frozen=True):
    """Taxi to a charging station: if I come at this time, when would I get a plug?"""

    arrives_us: Amount


class PlugForecast(Message, frozen=True):
    """The answer, by the station's queue and by those who have said that they are coming."""

    arrives_us: Amount
    plugged_us: Amount


class Coming(Message, frozen=True):
    """Taxi to the station that it has chosen. It books nothing: plugs go in the order of arrival."""

    arrives_us: Amount
    needs_wh: Amount


ToStation = PlugQuery | Coming
FromTaxi = (
    Status
    | Bid
    | Decline
    | Confirm
    | Refuse
    | Handback
    | Pickup
    | Dropoff
    | BookingEta
    | Timings
    | BundleBids
    | ToStation
    | Digest
    | RoadNews
)
ToTaxi = (
    Digest
    | RoadNews
    | Poll
    | Call
    | Dispatch
    | Review
    | Estimates
    | LookAheadPrices
    | Relocate
    | BundleCall
    | PlugForecast
    | BidLost
)
ToPassenger = Pending | Offer | Assigned | Unmatched | Rejected
StandardMessage = FromTaxi | ToPassenger | Request | Accept | Override | Cancel | ToTaxi


class Header(Value, frozen=True):
    """The part of a message or a record that the broker reads."""

    kind: str
    request: str | None = None


def kind_of(message_type: type[Tagged]) -> str:
    return str(message_type.__struct_config__.tag)


def kinds_of(union: object) -> tuple[str, ...]:
    return tuple(map(kind_of, get_args(union)))


MESSAGE_KINDS = kinds_of(StandardMessage)

encode = msgspec.msgpack.Encoder().encode
decode_header = msgspec.msgpack.Decoder(Header).decode
_decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(StandardMessage)
decode_message = _decoder.decode
