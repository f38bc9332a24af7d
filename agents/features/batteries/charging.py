"""An electric taxi with no task: when it goes to charge, and where. It never does so with a rider booked."""

from collections.abc import Callable
from enum import Enum, auto

from msgspec.structs import replace

from agents.computing import steps
from agents.features.batteries.range_check import RangeCheck
from agents.policy.operator import Battery
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from broker.protocol import port
from broker.protocol.messages import Coming, PlugForecast, PlugQuery
from broker.protocol.values import Place, Reading, Station, TaxiState
from scenarios.units import to_us

STATIONS_ASKED = 6
SILENT_STATION_US = to_us(600)
"""The wait that it assumes where no answer comes."""


class Errand(Enum):
    NONE = auto()
    ASKING = auto()
    DRIVING = auto()
    AT_STATION = auto()


class Charging(TaxiPart):
    hears = (PlugForecast,)

    def __init__(self, taxi: TaxiAgent, battery: Battery) -> None:
        self._taxi, self._terminal, self._battery = taxi, taxi.terminal, battery
        self._range = next(term for term in taxi.planner.terms if isinstance(term, RangeCheck))
        self._errand = Errand.NONE
        self._station: Station | None = None
        self._plugged_us: dict[Station, int] = {}
        self._awaited: dict[str, tuple[Station, int]] = {}
        """By address, the stations that were asked, and when it would be there."""
        self._deadline = taxi.terminal.timer(self._choose)
        self._cut_off: set[Station] = set()

    @property
    def is_away(self) -> bool:
        return self._errand is not Errand.NONE

    def amend(self, state: TaxiState) -> TaxiState:
        in_service = state.in_service and not self.is_away
        return replace(state, in_service=in_service, range_until_cm=self._range_until_cm(state.reading))

    def idle_place(self, usual: Callable[[], Place | None]) -> Place | None:
        reading = self._terminal.reading
        if self._errand is Errand.NONE:
            is_low = (reading.charge_wh or 0) < self._battery.charge_below_wh
            place = None if is_low else usual()
            if not is_low and self._can_afford(place or reading.start):
                return place
            self._taxi.driver.idling.forget()
            self._ask_stations()
        if self._errand is not Errand.DRIVING or not (station := self._station):
            return None
        if reading.standing and reading.at == station.place:
            self._errand, self._cut_off = Errand.AT_STATION, set()
            self._terminal.command(port.Plug(station.id, self._battery.charge_to_wh))
            return None
        return station.place

    def on_cut_off(self) -> None:
        if self._errand is Errand.DRIVING and self._station:
            self._errand = Errand.NONE
            self._cut_off.add(self._station)

    def on_message(self, sender: str, forecast: PlugForecast) -> None:
        station, arrives_us = self._awaited.get(sender, (None, None))
        if station and arrives_us == forecast.arrives_us:
            del self._awaited[sender]
            self._plugged_us[station] = forecast.plugged_us
            if not self._awaited:
                self._choose()

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Charged):
            self._errand = Errand.NONE
            self._taxi.driver.idling.forget()

    def _range_until_cm(self, reading: Reading) -> int:
        battery = self._battery
        return reading.odometer_cm + int(((reading.charge_wh or 0) - battery.reserve_wh) / battery.wh_per_cm)

    def _can_afford(self, place: Place) -> bool:
        reading = self._terminal.reading
        way_cm = reading.start_in_cm + self._taxi.beliefs.roads.distance_cm(reading.start, place)
        return reading.odometer_cm + way_cm + self._range.to_station_cm(place) <= self._range_until_cm(
            reading
        )

    def _ask_stations(self) -> None:
        """The nearest that leave it its reserve, or else the nearest that it can reach at all."""
        reading, battery, roads = self._terminal.reading, self._battery, self._taxi.beliefs.roads
        if (reading.charge_wh or 0) >= battery.charge_to_wh - 1 or not battery.stations:
            return  # It stays where it is.
        if not (usable := [each for each in battery.stations if each not in self._cut_off]):
            usable, self._cut_off = [*battery.stations], set()
        ways = sorted(
            (roads.distance_cm(reading.start, each.place) + reading.start_in_cm, n)
            for n, each in enumerate(usable)
        )
        self._taxi.computer.charge(steps.ranking(len(ways)))
        spare_cm = self._range_until_cm(reading) - reading.odometer_cm
        near = [usable[n] for way_cm, n in ways[:STATIONS_ASKED] if way_cm <= spare_cm]
        if not near and ways[0][0] * battery.wh_per_cm >= (reading.charge_wh or 0):
            return
        self._errand, self._plugged_us, now_us = Errand.ASKING, {}, self._terminal.now_us
        for station in near or [usable[ways[0][1]]]:
            arrives_us = now_us + roads.least_us(reading.start, station.place)
            self._awaited[station.address] = station, arrives_us
            self._plugged_us[station] = arrives_us + SILENT_STATION_US
            self._terminal.send(PlugQuery(arrives_us), station.address)
        self._deadline.set(now_us + self._taxi.rules.timeout_us)

    def _choose(self) -> None:
        """The station that it would leave soonest."""
        reading, battery, roads = self._terminal.reading, self._battery, self._taxi.beliefs.roads

        def needs_wh(station: Station) -> int:
            used_wh = roads.distance_cm(reading.start, station.place) * battery.wh_per_cm
            return max(round(battery.charge_to_wh - (reading.charge_wh or 0) + used_wh), 0)

        station = min(
            self._plugged_us, key=lambda each: self._plugged_us[each] + each.charging_us(needs_wh(each))
        )
        self._deadline.clear()
        self._errand, self._station, self._awaited = Errand.DRIVING, station, {}
        arrives_us = self._terminal.now_us + roads.least_us(reading.start, station.place)
        self._terminal.send(Coming(arrives_us, needs_wh(station)), station.address)
        self._taxi.driver.carry_on()
