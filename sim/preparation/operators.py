"""Who runs which taxis. A run with no `operators` has one, whose name is empty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from agents.auction.book import AuctionPart
from agents.policy.plugins import PluginLoader
from broker.operators import Addresses
from broker.protocol.messages import kind_of
from scenarios.errors import InputError
from scenarios.features import fitted
from scenarios.fleet.taxis import TaxiSpec
from scenarios.loading import Scenario
from scenarios.settings.baselines import dispatcher_of
from scenarios.settings.run import Settings
from sim.architectures.base import Architecture
from sim.architectures.catalogue import OperatorSystem


@dataclass(frozen=True)
class Operator:
    """A company with its own policy, architecture and taxis."""

    name: str
    system: OperatorSystem
    auction_parts: Sequence[Callable[[], AuctionPart]]
    fleet: list[TaxiSpec]

    @property
    def settings(self) -> Settings:
        """As if it were alone."""
        return self.system.architecture.settings

    @cached_property
    def taxis(self) -> list[str]:
        return [taxi.id for taxi in self.fleet]

    @cached_property
    def addresses(self) -> Addresses:
        """Only once its architecture is laid out."""
        return Addresses(self.name, self.system.architecture.servers, self.taxis)

    @property
    def servers(self) -> list[str]:
        """As the network knows them."""
        return [*map(self.addresses.outward, self.system.architecture.servers)]


def operators_of(settings: Settings, loader: PluginLoader) -> list[Operator]:
    """The operators in the order of their names, as yet with no taxis."""
    operators = []
    for name in sorted(settings.operators) or [""]:
        own = settings.of_operator(name)
        if name and dispatcher_of(own):
            raise InputError(
                f"operators.{name}.policy = {own.policy} dispatches only a whole fleet; choose another"
            )
        auction_parts = fitted("agents", "auction_part", own, loader)
        operators.append(Operator(name, OperatorSystem.of(own, loader), auction_parts, []))
    return operators


def with_policies(scenario: Scenario, operators: Sequence[Operator] = ()) -> Scenario:
    """The scenario as a run stores it, with the parts that each operator's policy has today."""
    settings = scenario.settings
    if dispatcher_of(settings):
        return scenario
    policies = [each.system.policy.as_named for each in operators or operators_of(settings, PluginLoader())]
    stored = {(each.policy, each.architecture): each for each in policies}
    return replace(scenario, settings=settings.model_copy(update={"stored_policies": (*stored.values(),)}))


def deal_out(fleet: Sequence[TaxiSpec], operators: Sequence[Operator], settings: Settings) -> None:
    """Give each taxi to the operator that it names, or else to the one furthest below its share."""
    shares = {name: each.share for name, each in settings.operators.items()} or {"": 1.0}
    for operator in operators:
        operator.fleet.extend(taxi for taxi in fleet if taxi.operator and taxi.operator == operator.name)
    for taxi in (taxi for taxi in fleet if not taxi.operator):
        min(operators, key=lambda each: (len(each.fleet) + 0.5) / shares[each.name]).fleet.append(taxi)


def whole_network(operators: Sequence[Operator], settings: Settings) -> Architecture:
    """All the operators' servers, links and kinds, as the link and the passengers see them."""
    architectures = [each.system.architecture for each in operators]
    if not settings.operators:
        return architectures[0]
    links = {pair: kind for each in architectures for pair, kind in each.links.items()}
    kinds = {kind_of(kind): kind for each in architectures for kind in each.kinds}
    for each in architectures:
        has_other_links = any(
            kind != links.get(pair[::-1], kind) or kind != links[pair] for pair, kind in each.links.items()
        )
        if has_other_links or any(kinds[kind_of(kind)] is not kind for kind in each.kinds):
            raise InputError(
                "two operators' architectures join the same devices by different links, or have kinds of one "
                "name; run them apart, or rename one kind"
            )
    parts = {
        "links": links,
        "kinds": [*kinds.values()],
        "tallies": [*dict.fromkeys(name for each in architectures for name in each.tallies)],
        "warnings": [*dict.fromkeys(warning for each in architectures for warning in each.warnings)],
        "places": {
            operator.addresses.outward(address): place
            for operator in operators
            for address, place in operator.system.architecture.places.items()
        },
        "wires": [
            [*map(operator.addresses.outward, wire)]
            for operator in operators
            for wire in operator.system.architecture.wires
        ],
        "servers": {
            operator.addresses.outward(address): server
            for operator in operators
            for address, server in operator.system.architecture.servers.items()
        },
    }
    whole: Architecture = type("Operators", (Architecture,), parts)(settings)
    return whole
