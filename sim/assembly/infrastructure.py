"""All of a run that is not an agent: the vehicles and their devices, the kerb, the link and the broker."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from broker.broker import Broker
from broker.network.discovery import Discovery
from broker.network.link import Link
from broker.protocol import port
from broker.protocol.records import Finished, Incident
from broker.protocol.values import NEARBY_SERVERS, NEARBY_TAXIS, taxi_address
from broker.trace import TRACE_FILE, TraceWriter
from scenarios.errors import PluginError, RunError
from scenarios.streams import stream
from sim.assembly.agent_builder import AgentBuilder
from sim.inputs import Inputs
from sim.results.ledger import Ledger
from sim.worlds.device import Vehicles
from sim.worlds.environment import Environment
from sim.worlds.graph.world import GraphWorld
from sim.worlds.kerb import Kerb
from sim.worlds.observer import Observer
from sim.worlds.sumo.display import SumoDisplay
from sim.worlds.sumo.world import SumoWorld
from sim.worlds.world import World

NOWHERE = Path(os.devnull)
"""The folder of a run that has nothing to write."""


class Infrastructure:
    def __init__(
        self,
        inputs: Inputs,
        builder: AgentBuilder,
        ledger: Ledger,
        folder: Path,
        gui: bool,
        resources: ExitStack,
    ) -> None:
        settings = inputs.scenario.settings
        self.taxis = [taxi_address(taxi.id) for taxi in inputs.fleet]
        trace = TraceWriter(folder if folder is NOWHERE else folder / TRACE_FILE, settings.trace.keep)
        resources.callback(trace.close)
        self.world = world = self._world(inputs, builder.limits.rules.pace_us_per_cm, folder, gui)
        resources.callback(world.close)
        self.broker = broker = Broker(trace, _blame(inputs))
        resources.callback(broker.flush)
        broker.count_traffic(
            inputs.architecture.kinds,
            {
                each.name: {*each.addresses.agents, *each.addresses.groups}
                for each in inputs.operators
                if each.name
            },
        )

        vehicles = Vehicles(self.taxis, world, broker.signal, broker.record)
        self.devices = [device for feature in inputs.features for device in feature.devices(vehicles)]
        seats = {taxi_address(taxi.id): taxi.seats for taxi in inputs.fleet}
        self.kerb = Kerb(world, builder.limits, seats, broker.signal, broker.record, lambda: broker.now_us)
        self.kerb.devices = self.devices
        environment = Environment(world, self.kerb, inputs.road_map, self.taxis)
        for operator in inputs.operators if settings.operators else ():
            own = [*map(taxi_address, operator.taxis)]
            self.kerb.operators |= dict.fromkeys(own, operator.name)
            environment.name_group(operator.addresses.outward(NEARBY_TAXIS), own)
        for operator in inputs.operators:
            outward, places = operator.addresses.outward, operator.system.architecture.places
            environment.place_servers(
                outward(NEARBY_SERVERS), {outward(each): places[each] for each in places}
            )
        environment.witnesses.append(ledger.witness)
        if gui and isinstance(world, SumoWorld):
            environment.witnesses.append(SumoDisplay(world, inputs.road_map).witness)

        self.link = link = Link(inputs.link, stream(settings.seed, "link"), environment)
        link.switched_on_us = {taxi_address(t.id): range(*t.hours_us) for t in inputs.fleet if t.hours_us}
        sends_beacons = {
            taxi_address(taxi): architecture.uses_radio and architecture.sends_beacons
            for operator in inputs.operators
            for architecture in [operator.system.architecture]
            for taxi in operator.taxis
        }
        self.discovery = discovery = Discovery(link, sends_beacons, world.sense, broker.signal, broker.after)
        environment.scan = (lambda who: discovery.scan(who, broker.now_us)) if link.model.radio else _no_radio
        if inputs.link.dead_zones:
            environment.fit_modems(link.has_signal)
        for device in self.devices:
            environment.fit_sensor(device.add_to)
        self.observer = Observer(environment, self.kerb, inputs.sites)
        broker.connect(environment, None if inputs.link.is_perfect else link)

    def next_event_us(self) -> int:
        event_us = self.world.next_event_us()
        for device in self.devices:
            event_us = min(event_us, device.next_event_us())
        return event_us

    def advance(self, now_us: int) -> None:
        self.broker.now_us = self.observer.turn.now_us = now_us
        self.world.advance(now_us)
        for device in self.devices:
            device.advance(now_us)

    def read_meters(self) -> None:
        """At the run's end."""
        self.observer.keep_last_readings(self.taxis)
        for taxi in self.world.taxis_present():
            self.broker.record(taxi, Finished(self.world.odometer_cm(taxi)))
            for device in self.devices:
                device.finish(taxi)

    def _world(self, inputs: Inputs, pace_us_per_cm: float, folder: Path, gui: bool) -> World:
        settings, road_map, times = inputs.scenario.settings, inputs.road_map, inputs.edge_times
        if settings.world == "graph":
            return GraphWorld(
                road_map, inputs.fleet, times.true if times else pace_us_per_cm, self._on_vehicle_signal
            )
        return SumoWorld(
            settings, road_map, inputs.fleet, self._on_vehicle_signal, self._on_stuck, folder, gui
        )

    def _on_vehicle_signal(self, taxi: str, signal: port.Signal) -> None:
        if isinstance(signal, port.Lifted):
            self.broker.record(taxi, Incident("teleport"))
        self.broker.signal(taxi, signal)

    def _on_stuck(self, taxi: str) -> None:
        self.broker.record(taxi, Incident("stuck"))


def _blame(inputs: Inputs) -> Callable[[str], Exception]:
    """A user's architecture is the first suspect when a protocol goes wrong."""
    users = [each.system.plugin for each in inputs.operators if each.system.is_users]
    return users[0].fault if users else lambda what: RunError(f"the protocol {what}")


def _no_radio(address: str) -> NoReturn:
    raise PluginError(
        f"{address} uses direct radio, which the architecture lacks; add a RADIO link to `links`"
    )
