"""What an agent senses and does. This is wiring: no link fault touches it, and it is not traffic."""

from broker.protocol.values import Amount, MeetingPoint, Place, RideLimits, Tagged, TripRequest


class Drive(Tagged, frozen=True):
    """Follow these edges from the reading's `start`, and pull over on the last one."""

    route: tuple[str, ...]
    stop_cm: Amount


class Book(Tagged, frozen=True):
    """Start the meter for a rider: the taxi has a task."""

    rider: RideLimits
    promised_pickup_us: Amount


class Release(Tagged, frozen=True):
    """Give up a booking whose rider is not aboard."""

    request: str
    reason: str


class Board(Tagged, frozen=True):
    """Open the door for a booked rider. `Boarding` tells whether they were there."""

    request: str


class Alight(Tagged, frozen=True, omit_defaults=True):
    request: str
    reason: str = ""
    """Why the rider gets out short of their destination, if not for a breakdown."""


class Plug(Tagged, frozen=True):
    """Join the queue of the station where it stands, empty, and charge to this much. `Charged` ends it."""

    station: str
    until_wh: Amount


class Wait(Tagged, frozen=True):
    """A passenger comes to the kerb."""

    wish: TripRequest
    group: str = ""


class Walk(Tagged, frozen=True):
    """A passenger sets off for one of their meeting points, and will walk home from the other."""

    pickup: MeetingPoint
    dropoff: MeetingPoint


class Choose(Tagged, frozen=True):
    """From now on, a passenger boards only the taxis of this operator."""

    operator: str


class Leave(Tagged, frozen=True):
    """A passenger walks away, `abandoned` or `rejected`."""

    status: str
    reason: str


class Scan(Tagged, frozen=True):
    """A phone or a taxi looks for taxis in radio range. `InRange` answers."""


TaxiCommand = Drive | Book | Release | Board | Alight | Plug
PassengerCommand = Wait | Walk | Choose | Leave
Command = TaxiCommand | PassengerCommand | Scan


class Start(Tagged, frozen=True):
    """The run begins."""


class Crash(Tagged, frozen=True):
    """The cloud loses all that it knew."""


class Restart(Tagged, frozen=True):
    """The cloud is back after a crash."""


class Arrived(Tagged, frozen=True):
    """The vehicle has pulled over at the end of its route."""


class Departed(Tagged, frozen=True):
    """The vehicle has set off between two samples of its sensors."""


class Lifted(Tagged, frozen=True):
    """SUMO is teleporting the vehicle. It takes no `Drive` until `Diverted`."""


class Diverted(Tagged, frozen=True):
    """The vehicle has lost its route, and needs a new one."""


class RoadClosed(Tagged, frozen=True):
    """A sign or a barrier has come into sight. The turns are numbered as in the street map."""

    turns: tuple[Amount, ...]
    until_us: Amount


class Boarding(Tagged, frozen=True):
    request: str
    found: bool


class BrokeDown(Tagged, frozen=True):
    """The vehicle can do no more than pull over."""


class Repaired(Tagged, frozen=True):
    pass


class Charged(Tagged, frozen=True):
    """The plug is free for the next taxi."""


class Occupied(Tagged, frozen=True):
    """To a station: the taxis that are there, and when each plug will have served all of them."""

    taxis: tuple[str, ...]
    free_us: tuple[Amount, ...]


class PickedUp(Tagged, frozen=True):
    taxi: str


class SetDown(Tagged, frozen=True):
    place: Place
    ridden_cm: Amount


class InRange(Tagged, frozen=True):
    taxis: tuple[str, ...]
    places: tuple[Place, ...] = ()
    """Where each is."""


TaxiSignal = (
    Start | Arrived | Departed | Lifted | Diverted | RoadClosed | Boarding | BrokeDown | Repaired | Charged
)
Signal = TaxiSignal | Crash | Restart | PickedUp | SetDown | InRange | Occupied
