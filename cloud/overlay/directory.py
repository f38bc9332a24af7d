"""The zones, and the table of their stewards, which devices pass to each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from agents.policy.operator import Rules
from broker.protocol.messages import Message
from broker.protocol.values import Amount, taxi_address
from cloud.division import Division
from cloud.fleet.candidates import Consult, ConsultReply
from scenarios.maps.road_map import RoadMap
from scenarios.streams import stream

CONTACTS = 5


class Office(NamedTuple):
    """A zone's steward. Each successor takes the next term, and of two claims the greater holds."""

    term: Amount
    taxi: str

    @property
    def address(self) -> str:
        return taxi_address(self.taxi)


Table = tuple[Office, ...]
"""One office for each zone."""


class Lookup(Message, frozen=True, omit_defaults=True):
    """To any taxi: who are the stewards?"""

    request: str | None = None
    zone: Amount | None = None
    """Where the taxi that asks now is. The steward of another zone takes it off its list."""


class Stewards(Message, frozen=True):
    """The sender's table. It answers a lookup, announces a new steward, or offers the receiver an office."""

    table: Table


KINDS = (Lookup, Stewards, Consult, ConsultReply)


def first_table(rules: Rules) -> Table:
    """The table that every device starts with, in which the first taxi on duty holds every zone."""
    return tuple(Office(0, founder) for founder in _on_duty(rules, 0)[:1]) * _zone_count(rules)


def newest(one: Table, other: Table) -> Table:
    """Merge two tables. The result is the same in whatever order they come, and however often."""
    return tuple(map(max, one, other))


def contacts_of(address: str, rules: Rules, now_us: int) -> Sequence[str]:
    """The few taxis whose addresses a device is given. They change only as taxis come on or go off duty."""
    taxis = _on_duty(rules, now_us)
    drawn = stream(rules.seed, "contacts", address).sample(taxis, min(CONTACTS, len(taxis)))
    return [contact for contact in map(taxi_address, drawn) if contact != address]


def divide(road_map: RoadMap, rules: Rules) -> Division:
    """Cut the map into zones, as every device does alike."""
    return Division.even(road_map, _zone_count(rules))


def _on_duty(rules: Rules, now_us: int) -> Sequence[str]:
    """Or all taxis, if none is."""
    taxis = rules.directory.taxis
    return (rules.shifts and [taxi for taxi in taxis if rules.is_on_duty(taxi, now_us)]) or taxis


def _zone_count(rules: Rules) -> int:
    return rules.options["zones"] or math.ceil(math.sqrt(len(rules.directory.taxis)) / 2) or 1
