"""How long to wait for an answer."""

from scenarios.units import to_us

SHORTEST_US, LONGEST_US = to_us(0.2), to_us(15)
FADING = 0.99


class Timeouts:
    """Fixed, or set by the round trips that this agent has seen, as TCP's are (RFC 6298)."""

    def __init__(self, adapts: bool) -> None:
        self._adapts = adapts
        self._mean_us: float | None = None
        self._spread_us = 0.0
        self._at_least_us = self._slowest_us = 0

    def wait_us(self, usual_us: int, repeats: int = 0) -> int:
        """How long to wait: `usual_us` until a round trip has been seen, and twice as long at each repeat."""
        if not self._adapts:
            return usual_us
        seen_us = usual_us if self._mean_us is None else round(self._mean_us + 4 * self._spread_us)
        return min(max(seen_us, self._at_least_us, SHORTEST_US) << min(repeats, 8), max(LONGEST_US, usual_us))

    def last_wait_us(self, usual_us: int, repeats: int) -> int:
        """The wait before giving up on someone who is needed: at least twice the slowest answer of late."""
        return max(usual_us, self.wait_us(usual_us, repeats), min(2 * self._slowest_us, LONGEST_US))

    def long_wait_us(self, usual_us: int) -> int:
        """For a question that is asked once, and takes longer to answer than those that were timed."""
        return self.last_wait_us(usual_us, repeats=1)

    def on_late_answer(self, since_first_us: int) -> None:
        """Note the answer to a message that was repeated, or given up."""
        if self._adapts:
            self._slowest_us = max(since_first_us, round(self._slowest_us * FADING))

    def on_answer(self, round_trip_us: int) -> None:
        """Note a round trip. Only a message that was sent once counts, as copies cannot be told apart."""
        if self._mean_us is None:
            self._mean_us, self._spread_us = round_trip_us, round_trip_us / 2
        else:
            self._spread_us += (abs(round_trip_us - self._mean_us) - self._spread_us) / 4
            self._mean_us += (round_trip_us - self._mean_us) / 8
        self._at_least_us = 0

    def on_silence(self, waited_us: int) -> None:
        """Wait longer next time. If every answer came too late, it would never learn how late."""
        self._at_least_us = min(2 * waited_us, LONGEST_US)
