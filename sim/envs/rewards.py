"""What each taxi has gained in a step. It comes from the ledger, as the run's own figures do."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from agents.policy.plugins import PluginLoader
from broker.protocol.values import taxi_address
from scenarios.settings.market import MarketSettings
from scenarios.units import CM_PER_KM, to_us
from sim.features.accounts.feature import cost_of
from sim.features.accounts.settings import CostSettings
from sim.features.market.feature import payment
from sim.model import TaxiModel
from sim.results.ledger import Shift
from sim.results.verdict import was_kept


class Gains(NamedTuple):
    """What one taxi, or a team, has done in a step. A rider counts on delivery."""

    kept: int = 0
    delivered: int = 0
    km: float = 0.0
    income: float = 0.0
    cost: float = 0.0


Reward = Literal["own", "team"] | Callable[[Gains, Gains], float]
_NOTHING = Gains()


class Rewards:
    """The rewards of one episode. A team is all the taxis of one operator."""

    def __init__(self, model: TaxiModel, reward: Reward) -> None:
        self._model, self._reward, self._costs = model, reward, model.settings.section(CostSettings)
        self._own = PluginLoader().load(reward) if callable(reward) else None
        self._in_market = bool(model.settings.section(MarketSettings).payment)
        self._counted = dict.fromkeys(model.ledger.shifts, 0)
        self._meters = dict.fromkeys(model.ledger.shifts, (0, 0.0))
        """Each taxi's odometer and its costs, at the last step."""

    def take(self, agents: Sequence[str]) -> dict[str, float]:
        """The rewards since the last taking."""
        shifts, now_us = self._model.ledger.shifts, to_us(self._model.time_s)
        if self._reward == "own":
            return {agent: self._worth(self._gains(shifts[agent], now_us)) for agent in agents}
        gains, members = {}, dict[str, list[Gains]]()
        for taxi, shift in shifts.items():
            gains[taxi] = self._gains(shift, now_us)
            members.setdefault(shift.operator, []).append(gains[taxi])
        teams = {name: Gains._make(map(sum, zip(*each, strict=True))) for name, each in members.items()}
        if self._own:
            return {agent: self._own.number(gains[agent], teams[shifts[agent].operator]) for agent in agents}
        return {agent: self._worth(teams[shifts[agent].operator]) for agent in agents}

    def _worth(self, gains: Gains) -> float:
        return gains.income - gains.cost if self._in_market else float(gains.kept)

    def _gains(self, shift: Shift, now_us: int) -> Gains:
        taxi, model, is_metered = shift.taxi, self._model, self._in_market or self._own
        if not (rides := shift.delivered[self._counted[taxi] :]) and not is_metered:
            return _NOTHING
        self._counted[taxi] += len(rides)
        kept = sum(bool(was_kept(ride, now_us)) for ride in rides)
        if not is_metered:
            return Gains(kept, len(rides))
        if model.running:  # The ledger reads an odometer only at a booking or a stop, and at the end.
            sensed_cm = model.observer.turn.readings[taxi_address(taxi)].odometer_cm
            shift = replace(shift, odometer_cm=max(sensed_cm, shift.odometer_cm))
        (from_cm, spent), cost = self._meters[taxi], cost_of(shift, now_us, self._costs)
        self._meters[taxi] = shift.odometer_cm, cost
        income = sum(payment(ride) or 0.0 for ride in rides)
        return Gains(kept, len(rides), (shift.odometer_cm - from_cm) / CM_PER_KM, income, cost - spent)
