"""Asking taxis to price their bundles, over a link that may lose the question or the answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from agents.computing.timeouts import Timeouts
from agents.policy.operator import Rules
from broker.node import Terminal, Timer
from broker.protocol.messages import BundleBids, BundleCall
from broker.protocol.values import taxi_address

OnBundles = Callable[[Mapping[str, BundleBids]], None]
"""Takes the answers, by taxi."""


@dataclass
class _Batch:
    awaited: set[str]
    end: Timer
    answers: dict[str, BundleBids] = field(default_factory=dict)


class BundleCalls:
    """No call is repeated: a taxi that stays silent takes part with its ordinary bids."""

    def __init__(self, terminal: Terminal, rules: Rules, timeouts: Timeouts) -> None:
        self._terminal, self._rules, self._timeouts = terminal, rules, timeouts
        self._open: dict[int, _Batch] = {}
        self._silent: set[str] = set()
        """Called, but not waited for until they answer. A taxi of another make may never do so."""

    def send(self, calls: Mapping[str, BundleCall], then: OnBundles) -> None:
        """Send each taxi its call for one batch, and pass on the answers when the window closes."""
        terminal, number = self._terminal, next(iter(calls.values())).batch

        def end() -> None:
            del self._open[number]
            self._silent |= batch.awaited
            if batch.awaited:
                self._timeouts.on_silence(window_us)
            then(batch.answers)

        batch = self._open[number] = _Batch(calls.keys() - self._silent, terminal.timer(end))
        window_us = self._timeouts.long_wait_us(self._rules.bid_window_us)
        batch.end.set(terminal.now_us + (window_us if batch.awaited else 0))
        for taxi, call in calls.items():
            terminal.send(call, taxi_address(taxi))

    def on_answer(self, taxi: str, answer: BundleBids) -> None:
        self._silent.discard(taxi)
        if batch := self._open.get(answer.batch):
            batch.answers.setdefault(taxi, answer)
            batch.awaited.discard(taxi)
            if not batch.awaited:
                batch.end.set(self._terminal.now_us)
