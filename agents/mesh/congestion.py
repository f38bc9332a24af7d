"""Congestion control, for when more riders wait than the taxis can serve."""

from collections import deque

from agents.mesh.options import CROWD_WINDOW_INTERVALS, Options, next_multiple_us
from broker.node import Terminal

BACKOFF_FACTOR, LONGEST_PAUSE_INTERVALS = 4, 48
MOST_RUMOURS_IN_A_CROWD = 30
"""While it is crowded, a taxi's gossip is of the newest few, about as many as fit one radio frame."""


class CallRate:
    """A taxi's count of the calls that phones have lately had to repeat."""

    def __init__(self, terminal: Terminal, options: Options) -> None:
        self._terminal, self._window_us = terminal, CROWD_WINDOW_INTERVALS * options.call_interval_us
        self._heard_us = deque[int](maxlen=options.most_repeated_calls)

    def count(self) -> None:
        self._heard_us.append(self._terminal.now_us)

    @property
    def is_high(self) -> bool:
        heard_us = self._heard_us
        return len(heard_us) == heard_us.maxlen and self._terminal.now_us - heard_us[0] < self._window_us


class Backoff:
    """When a phone may next call. Its pause grows with each round in a row in which a taxi says `Crowded`."""

    def __init__(self, call_interval_us: int) -> None:
        self._interval_us, self._intervals = call_interval_us, 1

    def next_call_us(self, now_us: int, is_crowded: bool) -> int:
        self._intervals = min(self._intervals * BACKOFF_FACTOR, LONGEST_PAUSE_INTERVALS) if is_crowded else 1
        return next_multiple_us(now_us, self._interval_us) + (self._intervals - 1) * self._interval_us
