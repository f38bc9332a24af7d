"""What the agents of a mesh say to each other. docs/reference/protocol.md is the contract.

A `path` is a list of addresses, in the order in which a message passes them.
"""

from broker.protocol import messages
from broker.protocol.messages import Message
from broker.protocol.values import Place, RideLimits, Value

Path = tuple[str, ...]


class RelayedCall(Message, frozen=True, omit_defaults=True):
    """A call for bids, to all in range. Its path leads from the phone to the sender."""

    request: str
    round: int
    rider: RideLimits
    path: Path
    overridden: tuple[str, ...] = ()
    """The taxis that the passenger will not have. Their bids would crowd out others."""
    worth_s: int | None = None


class Crowded(Message, frozen=True):
    """To a phone that has called again: too many are doing so, and it should call less often."""

    request: str
    round: int


class RoutedBid(Value, frozen=True):
    """A bid, and the path from the phone to its taxi."""

    bid: messages.Bid
    path: Path


class BestBids(Message, frozen=True):
    """To the one from whom the call came: the best bids of the sender and of those beyond it."""

    request: str
    round: int
    bids: tuple[RoutedBid, ...]
    number: int = 0


class Tender(Message, frozen=True, omit_defaults=True):
    """To all in range: the sender holds this booking, and would save `saving` without it."""

    request: str
    round: int
    rider: RideLimits
    saving: float
    beat_us: int | None = None
    """If the sender will be late, any taxi that comes by this time will do."""
    overridden: tuple[str, ...] = ()


class Proposal(Message, frozen=True):
    """Holder to phone: this bid's taxi should take the booking over. Its `cost` is what that adds."""

    request: str
    standing: messages.BookingEta
    bid: messages.Bid


Cargo = (
    messages.Bid
    | messages.Cancel
    | messages.Confirm
    | messages.Dispatch
    | messages.Handback
    | messages.BidLost
    | messages.Override
    | messages.Refuse
    | Proposal
)


class Relayed(Message, frozen=True):
    """One hop of a message on a known path."""

    request: str
    message: Cargo
    path: Path
    number: int = 0


class RelayedDispatch(Relayed, frozen=True):
    """One hop of a dispatch, which tells each taxi on its path the trip."""


class Flooded(Message, frozen=True):
    """To all in range: a message for `to`, to whom no path is known."""

    request: str
    message: Cargo
    path: Path
    to: str
    source: str
    """Who began the flood, and gave it its number. It is a relay if a path broke there."""
    number: int


class Receipt(Message, frozen=True):
    """The message of this number has made its hop."""

    request: str
    number: int


class Rumour(Value, frozen=True, array_like=True):
    """What is known of a passenger whose call found no taxi. It does not name their destination."""

    request: str
    origin: Place
    heard_us: int
    """When a taxi last heard from their phone, or found that it had stopped calling."""
    is_waiting: bool
    helper: str | None = None
    """The idle taxi that is on its way there, and when it will arrive."""
    helper_us: int = 0


class Gossip(Message, frozen=True, omit_defaults=True):
    """To all in range: what the sender has heard of waiting passengers."""

    rumours: tuple[Rumour, ...] = ()


KINDS = RelayedCall, Crowded, BestBids, Relayed, RelayedDispatch, Flooded, Receipt, Tender, Gossip
