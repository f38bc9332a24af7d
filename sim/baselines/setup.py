"""What SUMO is started with: the world's own options, the taxi device's, and a file of the riders."""

from collections.abc import Iterator, Mapping
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from broker.protocol.values import TripRequest, passenger_address
from scenarios.errors import InputError
from scenarios.maps.road_map import RoadMap
from scenarios.settings.baselines import dispatcher_of
from scenarios.units import CM_PER_M, US_PER_S
from sim.inputs import Inputs
from sim.worlds.sumo.launch import Launch, taxi_attributes
from sim.worlds.sumo.session import SumoSession
from sim.worlds.sumo.vehicle import VEHICLE_TYPE

# The dispatchers route every pair of free taxi and waiting rider. A hierarchy makes that bearable, but
# only on weights that stand still.
FIXED_ROUTING = {"routing-algorithm": "CHWrapper", "device.rerouting.adaptation-interval": "0"}
RIDER_TYPE = f"{VEHICLE_TYPE}:rider"


def taxi_type(seats: int) -> str:
    return f"{VEHICLE_TYPE}:{seats}"


def persons_of(request: str, wish: TripRequest) -> list[str]:
    """SUMO's ids. A party is a group of one person for each seat."""
    return [f"{quote(passenger_address(request), safe=':')}#{seat}" for seat in range(1, wish.seats + 1)]


def start_sumo(launch: Launch, inputs: Inputs, wishes: Mapping[str, TripRequest]) -> SumoSession:
    settings, background = inputs.scenario.settings, launch.background
    if not (scale := float(launch.options.get("scale", 1))) > 0:
        raise InputError(f"{settings.map} sets scale to 0, by which SUMO would drop the riders too; raise it")
    if not settings.sumo.live_routing:
        launch.options |= FIXED_ROUTING
        if background.survey.closures:
            launch.options["routing-algorithm"] = "astar"  # A hierarchy cannot route round a closure.
    launch.options |= {
        "device.taxi.dispatch-algorithm": str(dispatcher_of(settings)),
        "device.taxi.dispatch-period": str(settings.sumo.dispatch_period_s),
    }
    # An additional file is read whole at the start, which SUMO needs for rides that are booked ahead.
    persons = (
        line
        for request, wish in wishes.items()
        for line in _persons(request, wish, inputs.road_map, background.begin_s)
    )
    return launch.start([*_types(inputs, scale), *persons])


def _types(inputs: Inputs, scale: float) -> Iterator[str]:
    """The vehicle of the other policies, with SUMO's taxi device; and a rider whom `scale` leaves single."""
    settings, fleet = inputs.scenario.settings, inputs.scenario.settings.fleet
    yield f'<vType id="{RIDER_TYPE}" vClass="pedestrian" scale="{1 / scale}"/>\n'
    for seats in sorted({taxi.seats for taxi in inputs.fleet}):
        yield (
            f'<vType id="{taxi_type(seats)}" {taxi_attributes(settings, inputs.road_map)} '
            f'personCapacity="{seats}" boardingDuration="0">'
            + _param("has.taxi.device", "true")
            + _param("device.taxi.pickUpDuration", fleet.dwell_s)
            + _param("device.taxi.dropOffDuration", fleet.dwell_s)
            + "</vType>\n"
        )


def _persons(request: str, wish: TripRequest, road_map: RoadMap, begin_s: int) -> Iterator[str]:
    (origin,) = road_map.in_file([wish.origin.edge])
    asked_s, ready_s = (begin_s - (-at_us // US_PER_S) for at_us in (wish.asked_us, wish.ready_us))
    booking = _param("reservationTime", asked_s) + _param("earliestPickupTime", ready_s)
    persons = persons_of(request, wish)
    for person in persons:
        yield (
            f'<person id="{person}" type="{RIDER_TYPE}" depart="{ready_s}" '
            f'departPos="{wish.origin.pos_cm / CM_PER_M}">'
            f"<ride from={quoteattr(origin)} to={quoteattr(wish.destination.edge)} "
            f'arrivalPos="{wish.destination.pos_cm / CM_PER_M}" lines="taxi" group="{persons[0]}">'
            f"{booking if ready_s > asked_s else ''}</ride></person>\n"
        )


def _param(key: str, value: object) -> str:
    return f'<param key="{key}" value="{value}"/>'
