"""The seam through which a feature takes part in a cloud's work."""

from typing import Any, ClassVar

from agents.auction.auction import Auction
from broker.protocol.messages import Message


class CloudService:
    """Something that a cloud does besides its auctions. It sets its own timers, and a crash ends it."""

    hears: ClassVar[tuple[type[Message], ...]] = ()
    """The kinds of message that go to `on_message`."""

    def on_message(self, sender: str, message: Any) -> None: ...

    def on_admitted(self, auction: Auction) -> None:
        """A request is about to have its first round."""

    def on_unmatched(self, auction: Auction) -> None:
        """A round has found no taxi for it."""
