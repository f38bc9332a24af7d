"""What the batteries really hold, and who has which plug. Queues are served in the order of arrival."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec.structs import replace

from agents.features.batteries.range_check import RangeCheck
from agents.policy.operator import Battery
from agents.routing.router import Router
from broker.alarms import NEVER
from broker.protocol import port
from broker.protocol.records import Incident, Metered, Plugged
from broker.protocol.values import Reading, Station, id_at
from scenarios.fleet.taxis import TaxiSpec
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.units import US_PER_S
from sim.worlds.device import Device, Vehicles

ELECTRIC_CLASS = "Energy/unknown"
PULLING_OVER_S = 5
"""A battery is flat once it holds only what this long at top speed takes."""
LOOK_AT_LEAST_US = 60 * US_PER_S


@dataclass(slots=True)
class _Cell:
    battery: Battery
    start_wh: float
    least_wh: float
    charged_wh: float = 0.0
    """In the sessions that have ended."""
    session: Plugged | None = None
    is_flat: bool = False


@dataclass(slots=True)
class _Plugs:
    station: Station
    free_us: list[int]
    taxis: list[str] = field(default_factory=list)


class BatteryDevice(Device):
    """All the taxis' batteries, and all the stations' plugs."""

    def __init__(
        self,
        settings: Settings,
        battery: Battery,
        fleet: Mapping[str, TaxiSpec],
        router: Router,
        vehicles: Vehicles,
    ) -> None:
        taxis, world, self._signal, self._record = vehicles
        self._battery, self._world, self._reach = battery, world, RangeCheck(router, battery)
        self._metered_wh = world.meter(ELECTRIC_CLASS, "getElectricityConsumption")
        wanted, self._now_us, self._cells = settings.battery, 0, dict[str, _Cell]()
        least = wanted.start if wanted.start_least is None else wanted.start_least
        for address in taxis:
            taxi = fleet[id_at(address)]
            own = battery.of_size(taxi.battery_kwh and 1000 * taxi.battery_kwh)
            drawn = stream(settings.seed, "battery", taxi.id).uniform(least, wanted.start)
            start_wh = own.capacity_wh * (drawn if taxi.start_charge is None else taxi.start_charge)
            self._cells[address] = _Cell(own, start_wh, start_wh)
        self._stations = {each.id: _Plugs(each, [0] * each.plugs) for each in battery.stations}
        self._wh_per_s = battery.wh_per_cm * world.top_speed_cm_s
        self._events = sorted((0, taxi) for taxi in taxis)
        """When to look at each taxi next: at the end of its session, or when it could be flat."""

    def next_event_us(self) -> int:
        return self._events[0][0] if self._events else NEVER

    def advance(self, now_us: int) -> None:
        self._now_us = now_us
        while self.next_event_us() <= now_us:
            _, taxi = heapq.heappop(self._events)
            cell = self._cells[taxi]
            if cell.session and cell.session.until_us <= now_us:
                self._unplug(taxi, cell, cell.session)
            if not cell.session and not cell.is_flat:
                self._watch(taxi, cell)

    def add_to(self, taxi: str, reading: Reading) -> Reading:
        return replace(reading, charge_wh=max(int(self._level_wh(taxi, reading.odometer_cm) + 1e-6), 0))

    def holds(self, taxi: str) -> bool:
        """Whether it is at a station, where it cannot drive off."""
        return self._cells[taxi].session is not None

    def has_disabled(self, taxi: str) -> bool:
        return taxi in self._cells and self._cells[taxi].is_flat

    def obey(self, taxi: str, command: port.TaxiCommand, is_free: bool) -> bool:
        return isinstance(command, port.Plug) and is_free and self._plug(taxi, command)

    def finish(self, taxi: str) -> None:
        cell, odometer_cm = self._cells[taxi], self._world.odometer_cm(taxi)
        level_wh, used_wh = self._level_wh(taxi, odometer_cm), self._used_wh(taxi, odometer_cm)
        energy_wh = cell.start_wh, used_wh, self._charged_wh(cell), level_wh, min(cell.least_wh, level_wh)
        self._record(taxi, Metered(energy_wh, cell.is_flat or self._is_stranded(taxi), None))

    def _plug(self, taxi: str, order: port.Plug) -> bool:
        """Queue a taxi that stands at the station. Nobody leaves a queue, so its turn is known at once."""
        reading, cell, plugs = self._world.sense(taxi), self._cells[taxi], self._stations.get(order.station)
        if not plugs or cell.session or not reading.standing or reading.at != plugs.station.place:
            return False
        level_wh = self._level_wh(taxi, reading.odometer_cm)
        cell.least_wh, charge_wh = (
            min(cell.least_wh, level_wh),
            max(min(order.until_wh, cell.battery.capacity_wh) - level_wh, 0),
        )
        plug = plugs.free_us.index(min(plugs.free_us))
        from_us = max(plugs.free_us[plug], self._now_us)
        until_us = plugs.free_us[plug] = from_us + max(plugs.station.charging_us(charge_wh), 1)
        cell.session = Plugged(order.station, plug, from_us, until_us, charge_wh)
        plugs.taxis.append(taxi)
        self._events = [event for event in self._events if event[1] != taxi] + [(until_us, taxi)]
        heapq.heapify(self._events)
        self._record(taxi, cell.session)
        self._show_queue(plugs)
        return True

    def _is_stranded(self, taxi: str) -> bool:
        """Whether no station is within its reach; or, where there are none, whether it is due to charge."""
        reading, battery = self._world.sense(taxi), self._cells[taxi].battery
        level_wh = self._level_wh(taxi, reading.odometer_cm)
        if not battery.stations:
            return level_wh < battery.charge_below_wh
        return (
            not self.holds(taxi) and self._reach.to_station_cm(reading.start) * battery.wh_per_cm > level_wh
        )

    def _used_wh(self, taxi: str, odometer_cm: int) -> float:
        return odometer_cm * self._battery.wh_per_cm if self._metered_wh is None else self._metered_wh[taxi]

    def _level_wh(self, taxi: str, odometer_cm: int) -> float:
        cell = self._cells[taxi]
        return cell.start_wh + self._charged_wh(cell) - self._used_wh(taxi, odometer_cm)

    def _charged_wh(self, cell: _Cell) -> float:
        if not (session := cell.session):
            return cell.charged_wh
        share = (self._now_us - session.from_us) / (session.until_us - session.from_us)
        return cell.charged_wh + session.charge_wh * min(max(share, 0), 1)

    def _unplug(self, taxi: str, cell: _Cell, session: Plugged) -> None:
        cell.charged_wh, cell.session = cell.charged_wh + session.charge_wh, None
        (plugs := self._stations[session.station]).taxis.remove(taxi)
        self._signal(taxi, port.Charged())
        self._show_queue(plugs)

    def _show_queue(self, plugs: _Plugs) -> None:
        self._signal(plugs.station.address, port.Occupied(tuple(plugs.taxis), tuple(plugs.free_us)))

    def _watch(self, taxi: str, cell: _Cell) -> None:
        reading = self._world.sense(taxi)
        level_wh = self._level_wh(taxi, reading.odometer_cm)
        cell.least_wh, left_s = min(cell.least_wh, level_wh), level_wh / self._wh_per_s - PULLING_OVER_S
        if left_s <= 0 and not reading.standing:
            cell.is_flat = True
            self._record(taxi, Incident("flat"))
            self._signal(taxi, port.BrokeDown())
            return
        # SUMO's model may use far more than plans assume, so it looks again after a quarter of that time.
        wait_us = min(max(int(left_s / 4), 1) * US_PER_S, LOOK_AT_LEAST_US)
        heapq.heappush(self._events, ((self._now_us + wait_us) // US_PER_S * US_PER_S, taxi))
