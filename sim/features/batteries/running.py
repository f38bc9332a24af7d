"""Batteries in a run: the stations, what the taxis are told, and the device that holds the charge."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import mesa
from msgspec.structs import replace

from agents.features.batteries.station import StationAgent
from agents.policy.operator import Battery, Rules
from agents.routing.router import Router
from broker.node import Node
from broker.protocol.values import Place, Station, TaxiProfile
from scenarios.errors import InputError
from scenarios.files.unused import listed, not_used
from scenarios.fleet.taxis import TaxiSpec
from scenarios.settings.operations import BatterySettings
from scenarios.settings.run import Settings
from scenarios.units import CM_PER_KM
from sim.features.batteries.device import BatteryDevice
from sim.features.batteries.stations import StationSpec, load_stations
from sim.features.running import RunningFeature
from sim.preparation.operators import Operator
from sim.worlds.device import Device, Vehicles


class RunningBatteries(RunningFeature):
    """The stations and batteries of one run."""

    def __init__(self, settings: Settings, router: Router, fleet: Mapping[str, TaxiSpec]) -> None:
        stations, findings = load_stations(settings, router.road_map)
        file = settings.charging.stations if isinstance(settings.charging.stations, Path) else None
        super().__init__(findings.warnings + not_used(file, findings.facts))
        self._stations, self._facts = stations, findings.facts
        battery = _usual_battery(settings.battery, stations)
        self._settings, self._router, self._battery = settings, router, battery
        self._fleet = fleet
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

    def amend(self, rules: Rules, operator: Operator) -> Rules:
        return replace(rules, battery=self._battery)

    def amend_profile(self, profile: TaxiProfile, taxi: TaxiSpec) -> TaxiProfile:
        return replace(profile, battery_wh=taxi.battery_kwh and 1000 * taxi.battery_kwh)

    def start_agents(self, model: mesa.Model, node: Node) -> None:
        for station in self._battery.stations:
            StationAgent(model, node, station)

    def devices(self, vehicles: Vehicles) -> Iterator[Device]:
        yield BatteryDevice(self._settings, self._battery, self._fleet, self._router, vehicles)


def _usual_battery(wanted: BatterySettings, stations: Sequence[StationSpec]) -> Battery:
    """What the taxis are told of their batteries and the stations."""
    capacity_kwh, shares = wanted.capacity_kwh or 0, (wanted.reserve, wanted.charge_below, wanted.charge_to)
    reserve_wh, below_wh, to_wh = (round(share * capacity_kwh * 1000) for share in shares)
    known = (Station(s.id, Place(s.edge, s.pos_cm), s.plugs, round(s.power_kw * 1000)) for s in stations)
    wh_per_cm = wanted.kwh_per_km * 1000 / CM_PER_KM
    return Battery(wh_per_cm, reserve_wh, below_wh, to_wh, tuple(known), capacity_kwh * 1000)


def for_fleet(settings: Settings, taxis: Sequence[TaxiSpec]) -> Settings:
    """A fleet whose taxis have batteries of their own is electric, with or without the setting."""
    sizes_kwh = [taxi.battery_kwh for taxi in taxis if taxi.battery_kwh]
    if settings.battery.capacity_kwh or not sizes_kwh:
        return settings
    if len(sizes_kwh) < len(taxis):
        raise InputError("only some taxis have a battery_kwh; set battery.capacity_kwh for the others")
    battery = settings.battery.model_copy(update={"capacity_kwh": max(sizes_kwh)})
    return settings.model_copy(update={"battery": battery})


def prepare(settings: Settings, router: Router, operators: Sequence[Operator]) -> RunningFeature | None:
    fleet = {taxi.id: taxi for each in operators for taxi in each.fleet}
    if settings.battery.capacity_kwh:
        return RunningBatteries(settings, router, fleet)
    is_set = settings.battery != BatterySettings() or settings.charging.stations
    if (settings.fleet.file and is_set) or any(taxi.start_charge is not None for taxi in fleet.values()):
        return RunningFeature(["charges, stations and [battery] have no effect without battery.capacity_kwh"])
    return None
