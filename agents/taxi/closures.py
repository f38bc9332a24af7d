"""The closures that one taxi has seen."""

from collections.abc import Callable

from broker.node import Terminal
from broker.protocol.port import RoadClosed


class KnownClosures:
    """The turns that a taxi knows to be closed, each until the time that its sign gave."""

    def __init__(self, terminal: Terminal, on_change: Callable[[], None]) -> None:
        self.turns: tuple[int, ...] = ()
        self._terminal, self._on_change = terminal, on_change
        self._notices: list[RoadClosed] = []
        self._next_review = terminal.timer(self._review)

    def learn(self, notice: RoadClosed) -> None:
        """Take in a sign. The taxi acts an instant later, once this second's reports are in the cloud."""
        self._notices.append(notice)
        self._next_review.set(self._terminal.now_us + 1)

    def _review(self) -> None:
        self._notices = [notice for notice in self._notices if notice.until_us > self._terminal.now_us]
        self.turns = tuple(sorted({turn for notice in self._notices for turn in notice.turns}))
        if self._notices:
            self._next_review.set(min(notice.until_us for notice in self._notices))
        self._on_change()
