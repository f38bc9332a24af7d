"""What each operator gives its agents in advance, and the agents themselves behind their sockets."""

import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import mesa
import zmq
from msgspec.structs import replace

from agents.auction.setup import Setup
from agents.features.gossip.counts import Layout
from agents.passenger.agent import PassengerAgent
from agents.passenger.app import App
from agents.passenger.arrivals import ARRIVALS, Arrivals, wish_of
from agents.passenger.multi_operator_app import MultiOperatorApp, OperatorContact
from agents.planning.limits import Limits
from agents.policy.operator import PluginMark
from agents.policy.own_protocol import node_for
from agents.routing.atlas import Atlas, map_times
from agents.routing.footpaths import Footpaths
from agents.routing.usual import UsualRoads
from agents.taxi.group import TaxiGroup
from agents.taxi.shared_parts import SharedParts
from broker.broker import OTHERS, Broker
from broker.channels import Channel, InprocChannel
from broker.node import Node
from broker.protocol import port
from broker.protocol.frames import Turn
from broker.protocol.records import Enrolled
from broker.protocol.values import TaxiProfile, TripRequest, taxi_address
from scenarios.fleet.taxis import TaxiSpec
from scenarios.settings.parts import label_of
from scenarios.units import to_us
from sim.assembly.hosts import Hosts
from sim.inputs import Inputs
from sim.preparation.operators import Operator


@dataclass
class OperatorAgents:
    """One operator in a run."""

    operator: Operator
    limits: Limits
    parts: SharedParts
    history: Sequence[Sequence[TripRequest]]
    fleet_share: float
    server_channels: list[Channel] = field(default_factory=list)
    taxi_channels: list[Channel] = field(default_factory=list)


class AgentBuilder:
    """All of a run's agents."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        usual = UsualRoads(inputs.router, inputs.edge_times.usual) if inputs.edge_times else None
        self._shopping_us = _shopping_us(inputs)
        self.operators = [self._agents_of(operator, usual) for operator in inputs.operators]
        most_seats = max(agents.limits.most_seats for agents in self.operators)
        self.limits = Limits(inputs.router, self.operators[0].limits.rules, most_seats, usual)
        """Of the whole fleet."""
        self.hosts: Hosts | None = None

    def assemble(
        self,
        model: mesa.Model,
        broker: Broker,
        between_turns: Turn,
        top_speed_cm_s: float,
        requests: Collection[str],
        resources: ExitStack,
        stop: threading.Event,
    ) -> None:
        """`requests` grows as they are made. `stop` ends the wait for hosts."""
        inputs, context = self._inputs, resources.enter_context(zmq.Context())

        def connect(node: Node) -> Channel:
            node.show_between_turns(between_turns)
            channel = InprocChannel(context, node)
            resources.callback(channel.close)
            return channel

        contacts = [self._open(agents, model, broker, top_speed_cm_s, connect) for agents in self.operators]
        broker.attach(connect(self._passengers(model, contacts)), [OTHERS])
        broker.signal(ARRIVALS, port.Start())
        for feature in inputs.features:
            if feature.sites:
                feature.start_agents(model, node := Node())
                broker.attach(connect(node), [*feature.sites])

        fleets = [[*map(self._profile_of, agents.operator.fleet, count())] for agents in self.operators]
        fleet, in_hosts = inputs.scenario.settings.fleet, []
        if fleet.hosts or fleet.remote_hosts:
            self.hosts = resources.enter_context(
                Hosts(inputs, [agents.parts for agents in self.operators], requests)
            )
            in_hosts = self.hosts.gather(fleets, stop)
        for number, (agents, profiles) in enumerate(zip(self.operators, fleets, strict=True)):
            shares: list[tuple[Channel, list[str]]] = [
                (h, [*h.addresses]) for n, h in in_hosts if n == number
            ]
            elsewhere = {address for _, addresses in shares for address in addresses}
            here = [profile for profile in profiles if taxi_address(profile.taxi) not in elsewhere]
            shares.append(
                (
                    connect(TaxiGroup(model, here, agents.parts).node),
                    [taxi_address(each.taxi) for each in here],
                )
            )
            for channel, addresses in shares:
                agents.taxi_channels.append(agents.operator.addresses.around(channel))
                broker.attach(agents.taxi_channels[-1], addresses)
        for taxi in inputs.fleet:
            strategy = None if taxi.strategy is None else label_of(taxi.strategy)
            if (own := Enrolled(taxi.group, taxi.hours_us, taxi.cost_per_km, strategy)) != Enrolled():
                broker.record(taxi_address(taxi.id), own)
            broker.signal(taxi_address(taxi.id), port.Start())

    def _profile_of(self, taxi: TaxiSpec, number: int) -> TaxiProfile:
        profile = TaxiProfile(taxi.id, taxi.seats, number, taxi.steps_per_s)
        for feature in self._inputs.features:
            profile = feature.amend_profile(profile, taxi)
        return profile

    def _agents_of(self, operator: Operator, usual: UsualRoads | None) -> OperatorAgents:
        inputs, system = self._inputs, operator.system
        rules, plugins = system.rules(operator.taxis), system.taxi_plugins
        for feature in inputs.features:
            rules, plugins = feature.amend(rules, operator), plugins | feature.taxi_plugins
        marks = tuple(PluginMark(part, each.label, each.digest) for part, each in plugins.items())
        rules = replace(rules, answer_us=rules.answer_us + self._shopping_us, plugins=marks)
        if any(taxi.steps_per_s for taxi in operator.fleet):
            rules = replace(rules, adaptive_timeouts=operator.settings.protocol.adapts(delays_vary=True))
        most_seats = max((taxi.seats for taxi in operator.fleet), default=0)
        limits, wanted = Limits(inputs.router, rules, most_seats, usual), operator.settings.passengers
        days = ([wish_of(trip, wanted) for trip in day.trips] for day in inputs.history)
        history = tuple(tuple(wish for wish in day if not limits.rejection(wish)) for day in days)
        share, seats = len(operator.fleet) / (len(inputs.fleet) or 1), most_seats if rules.sharing else 1
        is_timed = system.policy.dispatch.travel_times != "fixed"
        times = map_times(inputs.road_map, operator.settings, usual) if is_timed else None
        atlas = Atlas(inputs.router, rules.pace_us_per_cm, times, usual)
        if gossip := rules.gossip:
            gossip = replace(gossip, seats=seats, fleet_share=share, history=history)
            rules = replace(rules, gossip=replace(gossip, zones_m=Layout(atlas, rules).zones_m()))
        parts = SharedParts(rules, atlas, plugins)
        parts.warm_up()
        return OperatorAgents(
            operator, Limits(inputs.router, rules, most_seats, usual), parts, history, share
        )

    def _open(
        self,
        agents: OperatorAgents,
        model: mesa.Model,
        broker: Broker,
        top_speed_cm_s: float,
        connect: Callable[[Node], Channel],
    ) -> OperatorContact:
        """Start the operator's servers."""
        operator, system = agents.operator, agents.operator.system
        architecture = system.architecture
        setup = Setup(
            operator.settings,
            system.policy,
            agents.limits,
            agents.parts.atlas,
            operator.taxis,
            top_speed_cm_s,
            agents.history,
            architecture.layout,
            agents.fleet_share,
            operator.auction_parts,
        )
        node = node_for(architecture, system.plugin, agents.limits.rules.directory)
        with system.running_its_code():
            for address, server_type in architecture.servers.items():
                server_type(model, node, setup, address)
        agents.server_channels.append(operator.addresses.around(connect(node)))
        broker.attach(agents.server_channels[0], operator.servers)
        for server in operator.servers:
            broker.signal(server, port.Start())
        return OperatorContact(operator.addresses, architecture.app, setup)

    def _passengers(self, model: mesa.Model, contacts: Sequence[OperatorContact]) -> Node:
        inputs, settings, whole = self._inputs, self._inputs.scenario.settings, self._inputs.architecture
        install_app: Callable[[PassengerAgent], App] = partial(contacts[0].app, setup=contacts[0].setup)
        if settings.operators:
            tied = {trip.id: trip.operator for trip in inputs.demand.trips if trip.operator}
            install_app = partial(MultiOperatorApp, contacts=contacts, window_us=self._shopping_us, tied=tied)
        # If any architecture is a user's, that one is checked, and takes the blame.
        system = max((each.system for each in inputs.operators), key=lambda each: each.is_users)
        node = node_for(whole, system.plugin, whole.directory([t.id for t in inputs.fleet], system.is_users))
        footpaths = (
            Footpaths(inputs.router, settings.passengers, inputs.stops)
            if settings.passengers.walk_m
            else None
        )
        Arrivals(model, node, inputs.demand.trips, inputs.population, self.limits, install_app, footpaths)
        return node


def _shopping_us(inputs: Inputs) -> int:
    """How long a passenger waits for all offers: the longest batch, and a call with its answers."""
    settings = inputs.scenario.settings
    if len(inputs.operators) < 2 or settings.passengers.tied_share == 1:
        return 0
    parts = [each.system.policy.dispatch for each in inputs.operators]
    window_s = max((each.batch_window_s or 0) * (each.matcher != "sequential") for each in parts)
    rules = inputs.operators[0].system.rules(())
    return to_us(window_s + settings.peer.listening_s) + rules.bid_window_us + 2 * rules.timeout_us
