"""The seam through which a feature takes part in a taxi's life."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from broker.protocol import port
from broker.protocol.messages import Bid, Call, Decline, Dispatch, Message
from broker.protocol.values import Place, TaxiState


class TaxiPart:
    """Something that a taxi does besides carrying riders. By default it does nothing."""

    hears: ClassVar[tuple[type[Message], ...]] = ()
    """The kinds of message that go to `on_message`."""

    @property
    def is_away(self) -> bool:
        """Whether it has the taxi on an errand. It then calls `carry_on` itself when it wants to move."""
        return False

    def on_message(self, sender: str, message: Any) -> None: ...

    def on_signal(self, signal: port.Signal) -> None:
        """The vehicle has given a signal, on which the taxi is about to act."""

    def on_call(self, call: Call) -> None:
        """The taxi is about to bid. It may have heard the call early, so a part only takes note."""

    def on_route(self, edges: Sequence[str], turns: Sequence[int]) -> None:
        """The taxi sets off on this route."""

    def on_tick(self) -> None:
        """It comes at least every ten seconds while the taxi drives and reports."""

    def on_plan(self) -> None:
        """The taxi may have other stops than before."""

    def amend(self, state: TaxiState) -> TaxiState:
        """The state that the taxi reports and bids from. A part may take it out of service here."""
        return state

    def amend_bid(self, call: Call, bid: Bid) -> Bid | Decline:
        """The answer that the taxi gives to a call. A central cloud and bundles heed only bid terms."""
        return bid

    def amend_review(self, state: TaxiState) -> TaxiState:
        """The state from which it works out what a booking costs it. That state is sent to nobody."""
        return state

    def on_booked(self, dispatch: Dispatch) -> None:
        """The taxi has committed to this dispatch."""

    def on_delivered(self, request: str) -> None:
        """This rider has got out at their destination."""

    def idle_place(self, usual: Callable[[], Place | None]) -> Place | None:
        """Where the taxi goes when it has no task, or None to stay. `usual` says where it would go."""
        return usual()

    def on_cut_off(self) -> None:
        """That place lies behind a closure."""


def hooks(parts: Iterable[TaxiPart], name: str) -> list[Callable[..., Any]]:
    """This method of the parts that override it, so that the others cost no time."""
    return [getattr(part, name) for part in parts if getattr(type(part), name) is not getattr(TaxiPart, name)]
