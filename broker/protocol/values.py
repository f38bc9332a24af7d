"""The values that messages are made of. Times are microseconds and distances centimetres."""

import math
from functools import cache
from typing import Annotated

from msgspec import Meta, Struct, field

# Bounded so that sums of a few values from the wire still fit the search's 64-bit integers.
Amount = Annotated[int, Meta(ge=0, le=2**56)]
Markup = Annotated[int, Meta(ge=-(2**31), le=2**31)]

CLOUD = "cloud"
TAXI_PREFIX = "taxi:"
PASSENGER_PREFIX = "passenger:"
STATION_PREFIX = "station:"
DEVICE_PREFIXES = TAXI_PREFIX, PASSENGER_PREFIX, "nearby:"
NEARBY = NEARBY_TAXIS, NEARBY_PHONES, NEARBY_SERVERS = "nearby:taxis", "nearby:phones", "nearby:servers"
"""As receivers, these stand for whichever taxis, waiting passengers or servers hear the sender's radio."""
BY_RADIO = "nearby:only:"


@cache  # One string for each taxi is hashed once, and found by identity.
def taxi_address(taxi: str) -> str:
    return TAXI_PREFIX + taxi


def passenger_address(request: str) -> str:
    return PASSENGER_PREFIX + request


def cloud_address(region: str) -> str:
    return f"{CLOUD}:{region}"


def by_radio(address: str) -> str:
    """The address that reaches this agent by direct radio, although the mobile network joins the two too."""
    return BY_RADIO + address


def is_cloud(address: str) -> bool:
    """The one cloud, or that of a region."""
    return address.partition(":")[0] == CLOUD


def is_nearby(address: str) -> bool:
    """One of `NEARBY`, perhaps with an operator's name after it; or an address `by_radio`."""
    return address.startswith("nearby:")


def is_device(address: str) -> bool:
    """Whether it moves about with a radio, as taxis and phones do. Any other agent is a server."""
    return address.startswith(DEVICE_PREFIXES)


def id_at(address: str) -> str:
    """The taxi's or the request's id in an address."""
    return address.partition(":")[2]


class Value(Struct, frozen=True, gc=False):
    """Immutable, and never part of a reference cycle."""


def _snake_case(name: str) -> str:
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name).lstrip("_")


class Tagged(Value, frozen=True, tag_field="kind", tag=_snake_case):
    """Encoded as a map whose `kind` is the class's name in snake case."""


class Place(Value, frozen=True, array_like=True):
    edge: str
    pos_cm: Amount


class Stop(Value, frozen=True, array_like=True):
    request: str
    is_pickup: bool


class Station(Value, frozen=True):
    """A charging station. Every taxi is told of all in advance."""

    id: str
    place: Place
    plugs: int
    power_w: int

    def charging_us(self, energy_wh: float) -> int:
        return math.ceil(energy_wh * 3.6e9 / self.power_w)

    @property
    def address(self) -> str:
        return STATION_PREFIX + self.id


class TaxiProfile(Value, frozen=True, omit_defaults=True):
    """Who a taxi is."""

    taxi: str
    seats: int
    number: int
    """Its place in the fleet, which spreads the fleet's reports over the interval."""
    steps_per_s: float | None = None
    battery_wh: float | None = None
    cost_per_km: float | None = None
    strategy: float | str | None = None
    """These four are its own, where it has any. A strategy is a factor, a keyword, or a plug-in's `part`."""


def _always_sent() -> int:
    """A default of 0 that `omit_defaults` does not leave out."""
    return field(default_factory=int)


class MeetingPoint(Value, frozen=True, array_like=True):
    """A place where a rider would get on or off, and their walk between it and their door."""

    place: Place
    walk_cm: Amount
    walk_us: Amount


class Walks(Value, frozen=True, omit_defaults=True):
    """Where a rider would meet a taxi, and where they would leave it. The nearest come first."""

    pickups: tuple[MeetingPoint, ...]
    dropoffs: tuple[MeetingPoint, ...]
    there_us: Amount | None = None
    """Once they have accepted an offer, only its two points are left. This is when they reach the first."""

    def points(self, meeting: tuple[int, int] | None) -> tuple[MeetingPoint, MeetingPoint]:
        """The two points with these indexes. A taxi that names none, or wrong ones, gets the nearest."""
        on, off = meeting or (0, 0)
        is_known = on < len(self.pickups) and off < len(self.dropoffs)
        return self.pickups[on * is_known], self.dropoffs[off * is_known]


class TripRequest(Value, frozen=True, omit_defaults=True):
    """What a passenger asks for."""

    origin: Place
    destination: Place
    seats: Amount
    asked_us: Amount
    wait_limit_us: Amount
    travel_limit_us: Amount | None
    max_detour: float
    leg: Amount = _always_sent()
    """Rises each time a breakdown sets the passenger down short of the destination."""
    earliest_us: Amount = 0
    """For a ride that is booked ahead, when the passenger comes to the kerb."""
    walks: Walks | None = None

    @property
    def ride(self) -> tuple[Place, Place]:
        """The nearest place where they would get on, and the nearest where they would get off."""
        walks = self.walks
        return (walks.pickups[0].place, walks.dropoffs[0].place) if walks else (self.origin, self.destination)

    @property
    def ready_us(self) -> int:
        """When the wait begins."""
        return max(self.asked_us, self.earliest_us)

    @property
    def is_booked(self) -> bool:
        return self.earliest_us > self.asked_us


class RideLimits(Value, frozen=True, omit_defaults=True):
    """A request with the limits that are in force for it."""

    request: str
    origin: Place
    destination: Place
    seats: Amount
    pickup_by_us: Amount
    dropoff_by_us: Amount
    max_ride_cm: Amount
    leg: Amount = _always_sent()
    earliest_us: Amount = 0
    walks: Walks | None = None
    """While the places are not settled, those that a bid may pick from."""


class Booking(Value, frozen=True):
    """A rider whom a taxi has promised to carry."""

    rider: RideLimits
    round: Amount
    promised_pickup_us: Amount
    boarded_at_cm: Amount | None = None
    """The odometer at pickup, once aboard."""


class Reading(Value, frozen=True, omit_defaults=True):
    """What a vehicle's sensors say. They are sampled each second, and when it stops or sets off."""

    sensed_us: Amount
    at: Place
    """Inside a junction, this is the start of the next edge."""
    speed_cm_s: Amount
    odometer_cm: Amount
    start: Place
    """The first point that the vehicle can still brake and turn for. Plans start here."""
    start_in_cm: Amount
    start_us: Amount
    standing: bool
    """Pulled over at `at`, as opposed to driving or waiting in traffic."""
    no_signal: bool = False
    """Its modem finds no mobile network here."""
    closed_turns: tuple[Amount, ...] = ()
    """In a taxi's state, the turns that it has seen to be closed."""
    charge_wh: Amount | None = None
    """What the battery holds, if it has one."""


MOST_ROUTE_TURNS = 64


class Route(Value, frozen=True, array_like=True):
    """The way that a taxi will drive from its reading's `start`. With no turns and no stop, it stands."""

    turns: Annotated[tuple[Amount, ...], Meta(max_length=MOST_ROUTE_TURNS)]
    stop_cm: Amount | None
    """On the last edge; None if the way goes on beyond these turns."""
    estimates_us: Amount = 0
    """When the road estimates that it drives by were issued; 0 for the map's own times."""


class TaxiState(Value, frozen=True, omit_defaults=True):
    """All that planning needs to know about one taxi."""

    sequence: Amount
    """Rises with each report, so that an overtaken one is recognised."""
    seats: Amount
    in_service: bool
    reading: Reading
    dwell_until_us: Amount
    bookings: tuple[Booking, ...]
    stops: tuple[Stop, ...]
    route: Route | None = None
    """From a taxi that reports on change."""
    range_until_cm: int | None = None
    """For an electric taxi, the odometer reading at which it expects to be down to its reserve."""
    until_us: Amount | None = None
    """When its shift ends."""
    cost_per_km: float | None = None
    """The rate that it declares, to a cloud that works out its bids in a market."""
    markup_s: Markup = 0
    """What it adds to each bid."""

    @property
    def free_seats(self) -> int:
        return self.seats - sum(b.rider.seats for b in self.bookings if b.boarded_at_cm is not None)
