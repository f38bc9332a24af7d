"""Batteries in a run: the stations, what the taxis are told, and the device that holds the charge."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import mesa
from msgspec.structs import replace

from agents.features.batteries.station import StationAgent
from agents.policy.operator import Battery, Rules
from agents.routing.router import Router
from broker.node import Node
from scenarios.files.unused import listed, not_used
from scenarios.fleet.stations import load_stations
from scenarios.settings.run import Settings
from sim.features.batteries.device import BatteryDevice
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator
from sim.worlds.device import Device, Vehicles


class RunningBatteries(RunningFeature):
    """The stations and batteries of one run."""

    def __init__(self, settings: Settings, router: Router) -> None:
        stations, findings = load_stations(settings, router.road_map)
        file = settings.charging.stations if isinstance(settings.charging.stations, Path) else None
        super().__init__(findings.warnings + not_used(file, findings.facts))
        self._stations, self._facts = stations, findings.facts
        battery = Battery.of(settings, stations)
        assert battery
        self._settings, self._router, self._battery = settings, router, battery
        self.sites = {station.address: station.place for station in self._battery.stations}

    def review(self) -> tuple[dict[str, Any], dict[str, list[str]]]:
        stations, plugs = self._stations, Counter[float]()
        for station in stations:
            plugs[station.power_kw] += station.plugs
        found = {
            "stations": len(stations),
            "plugs": plugs.total(),
            "plugs_by_kw": {f"{kw:g}": count for kw, count in plugs.most_common()},
            "station_list": [station._asdict() for station in stations],
            "stations_read_as": self._facts,
        }
        powers = listed([f"{count:,} of {kw:g} kW" for kw, count in plugs.most_common()])
        lines = [f"{len(stations):,} with {plugs.total():,} plugs: {powers}"] * bool(stations)
        return found, {"Stations": lines + [f"{name}: {fact}" for name, fact in self._facts.items()]}

    def amend(self, rules: Rules) -> Rules:
        return replace(rules, battery=self._battery)

    def start_agents(self, model: mesa.Model, node: Node) -> None:
        for station in self._battery.stations:
            StationAgent(model, node, station)

    def devices(self, vehicles: Vehicles) -> Iterator[Device]:
        yield BatteryDevice(self._settings, self._battery, self._router, vehicles)


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningBatteries | None:
    return RunningBatteries(settings, router) if settings.battery.capacity_kwh else None
