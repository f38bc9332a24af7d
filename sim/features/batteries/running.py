"""Batteries in a run: the stations, what the taxis are told, and the device that holds the charge."""

from collections.abc import Iterator, Sequence

import mesa
from msgspec.structs import replace

from agents.features.batteries.station import StationAgent
from agents.policy.operator import Battery, Rules
from agents.routing.router import Router
from broker.node import Node
from scenarios.fleet.stations import load_stations
from scenarios.settings.run import Settings
from sim.features.batteries.device import BatteryDevice
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator
from sim.worlds.device import Device, Vehicles


class RunningBatteries(RunningFeature):
    """The stations and batteries of one run."""

    def __init__(self, settings: Settings, router: Router) -> None:
        stations, warnings = load_stations(settings, router.road_map)
        super().__init__(warnings)
        battery = Battery.of(settings, stations)
        assert battery
        self._settings, self._router, self._battery = settings, router, battery
        self.sites = {station.address: station.place for station in self._battery.stations}

    def amend(self, rules: Rules) -> Rules:
        return replace(rules, battery=self._battery)

    def start_agents(self, model: mesa.Model, node: Node) -> None:
        for station in self._battery.stations:
            StationAgent(model, node, station)

    def devices(self, vehicles: Vehicles) -> Iterator[Device]:
        yield BatteryDevice(self._settings, self._battery, self._router, vehicles)


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningBatteries | None:
    return RunningBatteries(settings, router) if settings.battery.capacity_kwh else None
