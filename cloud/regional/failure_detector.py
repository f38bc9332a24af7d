"""How a cloud learns that another is down, and that it is back."""

from collections.abc import Iterable

FIRST_PATIENCE, MOST_PATIENCE = 3, 12
"""In heartbeats that are missed in a row."""


class FailureDetector:
    """Takes a cloud that falls silent to be down, and to be up again at any message from it.

    Each false alarm makes it more patient, as in the detector of Chandra and Toueg (1996).
    """

    def __init__(self, others: Iterable[str]) -> None:
        self.down = frozenset[str]()
        self.has_heard = False
        """From anybody, since the last heartbeat."""
        self._missed = dict.fromkeys(others, 0)
        self._heard: set[str] = set()
        self._since_us = dict.fromkeys(self._missed, 0)
        self._suspected: set[str] = set()
        self._patience = FIRST_PATIENCE

    def hear(self, cloud: str) -> None:
        self._heard.add(cloud)
        if cloud in self.down:
            self.down -= {cloud}

    def has_restarted(self, cloud: str, since_us: int) -> bool:
        """Whether its heartbeat shows that it has forgotten what it was told."""
        is_new = since_us > self._since_us[cloud]
        if is_new:
            self._since_us[cloud] = since_us
        elif cloud in self._suspected:
            self._patience = min(self._patience + 1, MOST_PATIENCE)
        self._suspected.discard(cloud)
        return is_new

    def count_silence(self) -> None:
        """Count the missed heartbeats. A cloud that hears nobody blames nobody: its own line may be dead."""
        for cloud, missed in self._missed.items():
            if cloud in self._heard:
                self._missed[cloud] = 0
            elif missed or self.has_heard:
                self._missed[cloud] += 1
        self.down |= {cloud for cloud, missed in self._missed.items() if missed >= self._patience}
        self._suspected |= self.down
        self._heard, self.has_heard = set(), False
