"""What the clouds say to each other and to taxis. docs/reference/protocol.md is the contract."""

from agents.features.look_ahead.demand import Tally
from agents.regional import Handover
from broker.protocol.messages import Message
from broker.protocol.values import Booking, Place, Value
from cloud.fleet.candidates import Consult, ConsultReply


class Need(Value, frozen=True, omit_defaults=True):
    """A cloud's idle taxis and recent requests, as it last rebalanced."""

    idle: int
    requests: int
    origins: tuple[Place, ...] = ()
    """The newest few, if it has fewer idle taxis than its share."""


class Heartbeat(Message, frozen=True, omit_defaults=True, tag="pulse"):
    """Each cloud to every other, at each `cloud.pulse_s`: it is up, and this is its news."""

    since_us: int
    """When it last lost all that it knew."""
    gained: tuple[tuple[str, int], ...] = ()
    """The taxis that have lately begun to report to it, each with the `sequence` of its first report."""
    tally: Tally | None = None
    """Its requests since the last heartbeat, for the cloud that works out the values."""
    need: Need | None = None
    """In the first heartbeat after each rebalancing."""


class Holding(Message, frozen=True):
    """A taxi's cloud to the cloud of a rider's origin: the taxi reports this booking."""

    request: str
    taxi: str
    booking: Booking


class Dropped(Message, frozen=True, omit_defaults=True):
    """To the origin's cloud: the taxi has that booking no more, and was not seen to collect the rider."""

    request: str
    round: int
    taxi: str
    nobody_there: bool = False


KINDS = (Handover, Heartbeat, Consult, ConsultReply, Holding, Dropped)
