"""What a researcher sees of the agents between two steps of the model. Looking changes no result."""

from collections.abc import Callable, Mapping, Sequence

from broker.network.link import Point
from broker.protocol.frames import Turn
from broker.protocol.values import TAXI_PREFIX, Place, Reading, id_at
from sim.worlds.environment import Environment
from sim.worlds.kerb import Kerb


class _Readings(dict[str, Reading]):
    """The taxis' readings, each taken only when it is asked for."""

    def __init__(self, sense: Callable[[str], Reading]) -> None:
        self._sense = sense

    def __missing__(self, taxi: str) -> Reading:
        return self._sense(taxi)


class Observer:
    """Gives the agents' places, and the clock and readings that their terminals show between turns."""

    def __init__(self, environment: Environment, kerb: Kerb, sites: Mapping[str, Place]) -> None:
        """`sites` are the places of the agents that never move, by address."""
        self._environment, self._kerb, self._sites = environment, kerb, sites
        self.turn = Turn(0, _Readings(environment.sense))

    def point_of(self, address: str) -> Point:
        """Where an agent is on the plane. A rider who is aboard is where the taxi is."""
        if address in self._sites:
            return self._environment.point_m(self._sites[address])
        taxi = address if address.startswith(TAXI_PREFIX) else self._kerb.carrier_of(id_at(address))
        place = self.turn.readings[taxi].at if taxi else self._kerb.places[id_at(address)]
        return self._environment.point_m(place)

    def keep_last_readings(self, taxis: Sequence[str]) -> None:
        """Keep each taxi's reading, as the world is about to close."""
        self.turn.readings.update(zip(taxis, self._environment.sense_all(taxis), strict=True))
