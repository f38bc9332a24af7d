"""A taxi's side of the market: its own rate, its strategy, and what it is owed."""

from collections import deque
from functools import partial
from typing import Any

from msgspec.structs import replace

from agents.features.market.scores import DECIMALS, asking, cost_at, reserve_for
from agents.features.market.strategies import BUILT_IN, Job, Markup, Result
from agents.policy.operator import Market
from agents.policy.places import position_of
from agents.policy.plugins import Plugin
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from broker.protocol import port
from broker.protocol.messages import Bid, BidLost, Call, Decline, Dispatch, Terms
from broker.protocol.records import Agreed
from broker.protocol.values import TaxiState
from scenarios.streams import array_stream
from scenarios.units import US_PER_S

MOST_MONEY = 1e9
"""A score that held a larger price would lose the riders' time to rounding."""
LOSSES_REMEMBERED = 32


class Trading(TaxiPart):
    """It puts the strategy's price into each bid, and tells the strategy what came of it."""

    hears = (BidLost,)

    def __init__(self, taxi: TaxiAgent, market: Market) -> None:
        self._taxi, self._market, profile = taxi, market, taxi.profile
        self._rate = self._declared = (
            market.cost_per_km if profile.cost_per_km is None else profile.cost_per_km
        )
        self._rng = array_stream(taxi.rules.seed, f"strategy {taxi.taxi_id}")
        self._plugin = taxi.shared.plugins.get(str(profile.strategy))
        self._won: dict[str, Result] = {}
        self._heard: deque[BidLost] = deque(maxlen=LOSSES_REMEMBERED)
        self.strategy: Any = None
        """It is made when the run starts, and may be replaced at any time."""
        self.income = 0.0

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start):
            name = self._taxi.profile.strategy
            make = BUILT_IN[name] if name in BUILT_IN else partial(Markup, name)  # type: ignore[arg-type]
            self.strategy = self._blamed(self._plugin.function if self._plugin else make)()
            self._declare()

    def amend(self, state: TaxiState) -> TaxiState:
        return self.amend_review(state) if self._market.declares else state

    def amend_review(self, state: TaxiState) -> TaxiState:
        return replace(state, cost_per_km=self._declared)

    def amend_bid(self, call: Call, bid: Bid) -> Bid | Decline:
        taxi, market, rider = self._taxi, self._market, call.rider
        job = Job(
            taxi.taxi_id,
            call.request,
            cost_at(self._rate, bid, market),
            reserve_for(rider, taxi.shared.atlas.router, market),
            self._rng,
            taxi.terminal.now_us / US_PER_S,
            position_of(rider.origin),
            position_of(rider.destination),
            rider.seats,
            bid.pickup_us / US_PER_S,
            bid.dropoff_us / US_PER_S,
            bid.added_m,
            len(taxi.bookings),
        )
        ask = self._blamed(self.strategy.ask, call.request)
        if (price := ask(job)) is None:
            return Decline(call.request, call.round, taxi.taxi_id, "no_price")
        return asking(_money(ask.as_number(price)), bid, market)

    def on_message(self, sender: str, lost: BidLost) -> None:
        if lost not in self._heard:  # The link may bring a message twice.
            self._heard.append(lost)
            self._tell("hear", self._result(lost.request, False, lost.terms))

    def on_booked(self, dispatch: Dispatch) -> None:
        self._won = {request: each for request, each in self._won.items() if request in self._taxi.bookings}
        if dispatch.terms:
            won = self._won[dispatch.request] = self._result(dispatch.request, True, dispatch.terms)
            self._taxi.terminal.record(Agreed(won.request, won.taxi, won.true_cost, won.asked, won.payment))
            self._tell("hear", won, will_report=True)

    def on_delivered(self, request: str) -> None:
        if won := self._won.pop(request, None):
            self.income += won.payment
            self._tell("paid", won, will_report=True)

    def _result(self, request: str, won: bool, terms: Terms) -> Result:
        true_cost = cost_at(self._rate, terms, self._market)
        return Result(self._taxi.taxi_id, request, won, true_cost, terms.asked, terms.payment)

    def _tell(self, method: str, result: Result, will_report: bool = False) -> None:
        if hasattr(self.strategy, method):
            self._blamed(getattr(self.strategy, method), result.request)(result)
            if self._declare(result.request) and self._market.declares and not will_report:
                self._taxi.report()

    def _declare(self, request: str = "") -> bool:
        """Have the strategy name its rate anew. It returns whether that has changed."""
        before = self._declared
        if hasattr(self.strategy, "declare"):
            self._declared = _money(self._blamed(self.strategy.declare, request).number(self._rate))
        return self._declared != before

    def _blamed(self, function: Any, request: str = "") -> Plugin:
        """A function of the strategy, whose faults name the file, the taxi and the request."""
        when = f"for request {request}" if request else "at the start"
        label = self._plugin.label if self._plugin else type(self.strategy).__name__
        return Plugin(f"{label}, in taxi {self._taxi.taxi_id} {when},", function)


def _money(amount: float) -> float:
    return round(min(max(amount, -MOST_MONEY), MOST_MONEY), DECIMALS)
