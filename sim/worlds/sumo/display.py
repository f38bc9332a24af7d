"""What sumo-gui shows: taxis coloured by load, and a dot for each waiting rider."""

from collections import Counter
from urllib.parse import quote

from broker.protocol.records import Alighted, Asked, Boarded, Left, Record
from broker.protocol.values import Place
from scenarios.maps.road_map import RoadMap
from sim.worlds.sumo.world import SumoWorld

# By people aboard: none, 1, 2, 3, more. From Okabe and Ito's colour-blind-safe palette.
LOAD_COLOURS = [(153, 153, 153), (86, 180, 233), (0, 158, 115), (230, 159, 0), (213, 94, 0)]
WAITING_COLOUR = (204, 121, 167)


class SumoDisplay:
    """Draws riders and taxis in sumo-gui, from the run's records."""

    def __init__(self, world: SumoWorld, road_map: RoadMap) -> None:
        self._world = world
        self._road_map = road_map
        self._seats: dict[str, int] = {}
        self._loads: Counter[str] = Counter()
        for taxi in world.vehicles:
            self._paint(taxi)

    def witness(self, now_us: int, address: str, record: Record) -> None:
        match record:
            case Asked():
                self._seats[record.request] = record.wish.seats
                self._show(record.request, record.wish.origin)
            case Boarded():
                self._world.api.poi.remove(_dot(record.request))
                self._loads[address] += self._seats[record.request]
                self._paint(address)
            case Alighted():
                self._loads[address] -= self._seats[record.request]
                self._paint(address)
                if not record.delivered:
                    self._show(record.request, record.place)
            case Left():
                self._world.api.poi.remove(_dot(record.request))

    def _show(self, request: str, place: Place) -> None:
        x_m, y_m = self._road_map.point_m(self._road_map.edge_index[place.edge], place.pos_cm)
        self._world.api.poi.add(_dot(request), x_m, y_m, WAITING_COLOUR, layer=100)

    def _paint(self, taxi: str) -> None:
        colour = LOAD_COLOURS[min(self._loads[taxi], len(LOAD_COLOURS) - 1)]
        self._world.api.vehicle.setColor(self._world.vehicles[taxi].sumo_id, colour)


def _dot(request: str) -> str:
    return "rider:" + quote(request, safe="")
