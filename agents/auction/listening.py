"""The bid window of a call that is broadcast."""

from agents.auction.states import Collecting, Filtering
from agents.computing.computer import Computer
from broker.protocol.messages import Bid, Decline, Message


class Listening(Collecting):
    """Steps 3 to 5. Nobody knows who has heard the call, so the window closes by the clock."""

    def __init__(self, filtering: Filtering, computer: Computer) -> None:
        super().__init__(filtering.auction, filtering.round, taxis=())
        self._filtering, self._computer = filtering, computer
        self._heard: dict[str, Bid | Decline] = {}

    def begin(self) -> None:
        auction = self.auction
        self._filtering.note_broadcast(len(self._rules.directory.taxis), hops=1)
        auction.timer.set(self._terminal.now_us + auction.timeouts.long_wait_us(self._rules.bid_window_us))

    def on_message(self, sender: str, message: Message) -> None:
        if isinstance(message, Bid | Decline) and message.round == self.auction.round:
            self._heard[message.taxi] = message

    def on_timeout(self) -> None:
        """Bids that came in time may still wait for the computer, so this queues behind them."""
        self._computer.charge(0, self._close)

    def _close(self) -> None:
        if self.auction.state is self:
            self.rank(self._heard.values())
