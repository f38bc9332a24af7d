"""How the taxis of one process answer their calls for bundles."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from agents.auction.bundles import Priced, price_bundles
from agents.computing.computer import Work
from agents.planning.bids.terms import BidTerm
from agents.planning.planner import Planner
from agents.routing.roads import Roads
from agents.taxi.agent import TaxiAgent
from broker.node import Batch
from broker.protocol.messages import BundleCall
from broker.protocol.values import TaxiState


class BundleBidding:
    """Answers calls for bundles. Taxis that are called at one instant are priced in one pass."""

    def __init__(self, taxis: Mapping[str, TaxiAgent], planner: Planner) -> None:
        """`taxis` is by address."""
        self._taxis, self._planner = taxis, planner
        self._asked: defaultdict[
            tuple[Roads, tuple[BidTerm, ...]], list[tuple[str, TaxiState, BundleCall]]
        ] = defaultdict(list)
        self._priced: dict[str, Priced] = {}
        self._in_this_pass: set[str] = set()

    def on_calls(self, batch: Batch) -> int:
        """Pricing changes nothing."""
        for sender, taxi, call in zip(
            batch.senders, map(self._taxis.__getitem__, batch.receivers), batch.messages, strict=True
        ):
            if taxi.computer.idle_cores and taxi.taxi_id not in self._in_this_pass:
                self._in_this_pass.add(taxi.taxi_id)
                self._asked[taxi.beliefs.roads, taxi.beliefs.terms].append((taxi.taxi_id, taxi.state(), call))
                # A timer rings only when no message is due, and so when all have heard their calls.
                taxi.terminal.timer(partial(self._answer, taxi, sender)).set(taxi.terminal.now_us)
            else:
                taxi.computer.submit(partial(self._price_alone, taxi, sender, call))
        return len(batch.senders)

    def _answer(self, taxi: TaxiAgent, sender: str) -> None:
        while self._asked:
            (roads, terms), asked = self._asked.popitem()
            self._priced |= price_bundles(self._planner, asked, roads, taxi.terminal.now_us, terms)
        self._in_this_pass.remove(taxi.taxi_id)
        taxi.computer.submit(partial(_sending, taxi, self._priced.pop(taxi.taxi_id), sender))

    def _price_alone(self, taxi: TaxiAgent, sender: str, call: BundleCall) -> Work:
        asked = [(taxi.taxi_id, taxi.state(), call)]
        priced = price_bundles(
            self._planner, asked, taxi.beliefs.roads, taxi.terminal.now_us, taxi.beliefs.terms
        )
        return _sending(taxi, priced[taxi.taxi_id], sender)


def _sending(taxi: TaxiAgent, priced: Priced, receiver: str) -> Work:
    if priced.inserted:
        taxi.terminal.tally("inserted_searches", priced.inserted)
    return priced.work + taxi.computer.message_steps, partial(taxi.terminal.send, priced.message, receiver)
