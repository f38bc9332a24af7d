"""What an auction keeps from round to round, and what its states and its parts may ask of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from agents.auction.taxi_queue import RecommendedTaxiQueue
from agents.computing.timeouts import Timeouts
from agents.planning.bids.meeting import met_at, settle
from agents.planning.limits import Limits
from broker.node import Terminal
from broker.protocol import messages
from broker.protocol.messages import Bid, Call, Dispatch, Message, Offer, ToPassenger
from broker.protocol.values import RideLimits, TripRequest

ROUNDS_AFTER_REFUSALS = 2


@dataclass(slots=True)
class Round:
    """One call for bids, and the offers that come of it."""

    cause: str
    in_batch: bool
    earlier: "Round | None" = None
    """The round before, if its answers may still stand."""
    asked: dict[str, int] = field(default_factory=dict)
    """For each taxi whose answer counts in this round, the version of its plan that it answered from."""
    standing_bids: list[Bid] = field(default_factory=list)
    can_widen: bool = False
    """A shortlist left some taxis out."""
    failure: str = ""
    """Why the request is unmatched, if no offer is left."""
    queue: RecommendedTaxiQueue = field(default_factory=RecommendedTaxiQueue)

    def to_ask_again(self, versions: dict[str, int]) -> list[str]:
        """Of these taxis, given with their plans' versions, those whose answer may have changed."""
        earlier, self.earlier, self.asked = self.earlier, None, versions
        if not earlier:
            return list(versions)
        self.standing_bids = [
            bid for bid in earlier.queue.ranking if earlier.asked.get(bid.taxi) == versions.get(bid.taxi, -1)
        ]
        return [taxi for taxi, version in versions.items() if earlier.asked.get(taxi) != version]

    def note_override(self) -> None:
        if self.failure == "no_bid":
            self.failure = "overridden"


class State:
    """The base of an auction's states, and itself that of one which has not been opened."""

    taxi: str | None = None
    """The one that is being dispatched, or is assigned."""
    round: Round | None = None

    def __init__(self, auction: "AuctionBook") -> None:
        self.auction = auction
        self._terminal, self._rules = auction.terminal, auction.limits.rules

    @property
    def is_at_rest(self) -> bool:
        """Whether no round is under way, so that another auctioneer could take the request over."""
        return self.round is None

    def begin(self) -> None: ...
    def leave(self) -> None: ...
    def on_message(self, sender: str, message: Message) -> None: ...
    def on_timeout(self) -> None: ...

    def news(self) -> ToPassenger:
        """What a passenger who asks is told."""
        return messages.Pending(self.auction.request)

    def tell_passenger(self) -> None:
        self.auction.tell(self.news())


class AuctionPart:
    """The seam through which a feature has a say in one request's auction, whoever runs it."""

    def amend(self, offer: Offer, bid: Bid, auction: "AuctionBook") -> Offer:
        """The offer of this bid, as the passenger is to get it."""
        return offer

    def on_accepted(self, offer: Offer) -> None: ...

    def ceiling(self, ranking: Sequence[Bid], auction: "AuctionBook") -> float:
        """The highest cost at which one of a round's bids will do. `ranking` has at least one."""
        return math.inf

    def award(self, dispatch: Dispatch, bid: Bid, round_: Round, auction: "AuctionBook") -> Dispatch:
        """The dispatch of this bid, as its taxi is to get it. The rival bids are in the round's queue."""
        return dispatch

    def on_assigned(self, taxi: str, auction: "AuctionBook") -> None:
        """This taxi has confirmed the booking."""


class AuctionBook(ABC):
    """One request's rider, round and state. `Auction` adds the ways from one state to the next."""

    terminal: Terminal
    limits: Limits
    timeouts: Timeouts
    holder: str | None = None
    """Where a rider may be reassigned, the taxi that has the booking, and is not called."""
    beat_us: int | None = None
    """There, the latest pickup that is of use."""
    holder_cost: float | None = None
    """There, the cost to beat. None if the holder will be late: then any taxi that comes sooner will do."""
    ceiling = math.inf
    """The least that its parts have set for this round."""

    def __init__(
        self, rider: RideLimits, wish: TripRequest | None, round_: int, parts: Sequence[AuctionPart]
    ) -> None:
        self.rider, self.round, self.parts = rider, round_, parts
        self.wish = wish
        """None for a ride that a restarted cloud knows only from a taxi."""
        self.state = State(self)
        self.timer = self.terminal.timer(lambda: self.state.on_timeout())
        self.watchers: list[Callable[[], None]] = []
        """Each is called when the state changes. Batches that overlap may both wait for one auction."""
        self.overridden: set[str] = set()
        self.refusal_rounds_left = ROUNDS_AFTER_REFUSALS
        """These two start anew at each rematch."""
        self.called_off: dict[str, int] = {}
        """For each taxi, the last round whose booking it is not to hold."""
        self.unconfirmed_us: dict[tuple[str, int], int] = {}
        """By taxi and round, when a dispatch was first sent whose answer did not come in time."""
        self.may_be_given_room = False
        """It stays in its batch even with no bid, as moving another rider may free a taxi for it."""
        self.worth_s: int | None = None
        """The reserve: the most of a taxi's time that the ride is worth. Nobody is turned away twice."""
        self._meeting: tuple[int, int] | None = None

    @property
    def request(self) -> str:
        return self.rider.request

    def enter(self, state: State) -> None:
        self.state.leave()
        self.state = state
        self.timer.clear()
        for watcher in self.watchers:
            watcher()
        state.begin()

    def call_for_bids(self) -> Call:
        return Call(self.request, self.round, self.rider, self.beat_us, self.worth_s)

    def will_do(self, bid: Bid) -> bool:
        """Whether this bid may be offered. A passenger who has set off for one place goes to no other."""
        is_elsewhere = bid.meeting and not self.rider.walks and bid.meeting != self._meeting
        return bid.taxi not in self.overridden and not is_elsewhere and (bid.cost or 0) <= self.ceiling

    def meet(self, bid: Bid, there_us: int | None) -> None:
        """Settle the meeting points of the accepted bid. The passenger will be at the first by then."""
        if (walks := self.rider.walks) and there_us is not None:
            points, self._meeting = walks.points(bid.meeting), bid.meeting
            self.rider, self.wish = (
                met_at(self.rider, *points, there_us),
                self.wish and settle(self.wish, *points, there_us),
            )

    def on_handback(self, taxi: str, round_: int) -> None:
        self.called_off[taxi] = round_
        self.begin_round("handback")

    @abstractmethod
    def begin_round(self, cause: str, in_batch: bool = False) -> None: ...
    @abstractmethod
    def give_up(self, reason: str) -> None: ...
    @abstractmethod
    def on_passenger_silent(self) -> None: ...
    @abstractmethod
    def tell(self, message: ToPassenger) -> None: ...
    @abstractmethod
    def dispatch(self, taxi: str, dispatch: Dispatch) -> None: ...
    @abstractmethod
    def notify(self, taxi: str, message: Message) -> None: ...
    @abstractmethod
    def call_off(self, taxi: str, round_: int) -> None: ...
