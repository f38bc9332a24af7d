"""Which agents a run has, and who may talk to whom over which link."""

from typing import Final, Literal

from broker.protocol.values import (
    BY_RADIO,
    NEARBY_PHONES,
    NEARBY_SERVERS,
    NEARBY_TAXIS,
    PASSENGER_PREFIX,
    TAXI_PREFIX,
    Value,
    is_nearby,
)

Role = Literal["taxi", "passenger", "server"]
TAXI: Final = "taxi"
PASSENGER: Final = "passenger"
SERVER: Final = "server"

LinkKind = Literal["mobile", "radio"]
MOBILE: Final = "mobile"
"""The mobile network: any distance, but not in a dead zone."""
RADIO: Final = "radio"
"""Direct radio: in range only, but in dead zones too."""


def role_of(address: str) -> Role:
    if address.startswith((TAXI_PREFIX, NEARBY_TAXIS)):
        return TAXI
    return PASSENGER if address.startswith((PASSENGER_PREFIX, NEARBY_PHONES)) else SERVER


class Directory(Value, frozen=True):
    """Every agent is given it in advance. Passengers are not listed, as nobody knows of them yet."""

    taxis: tuple[str, ...] = ()
    """Their ids, in the fleet's order."""
    servers: tuple[str, ...] = ()
    links: tuple[tuple[Role, Role, LinkKind], ...] = ()
    """In both directions. Those of the role `server` hold for the servers in `placed`."""
    checked: bool = False
    """Each message is checked as it is sent, because the architecture is a user's."""
    placed: tuple[str, ...] = ()
    """The servers that stand in the street."""

    @property
    def has_mobile_link(self) -> bool:
        return any(kind == MOBILE for _, _, kind in self.links)

    def link_between(self, sender: str, receiver: str) -> LinkKind | None:
        """The link that a message takes, or None. Where there are two, a plain address means `MOBILE`."""
        ends = sender, receiver.removeprefix(BY_RADIO)
        roles = role_of(ends[0]), role_of(ends[1])
        kinds = {kind for one, other, kind in self.links if roles in ((one, other), (other, one))}
        servers = [end for end in ends if role_of(end) == SERVER and not end.startswith(NEARBY_SERVERS)]
        if servers and not (kinds and all(map(self.placed.__contains__, servers))):
            kinds = {MOBILE}
        if MOBILE in kinds and not is_nearby(receiver):
            return MOBILE
        return RADIO if RADIO in kinds else None
