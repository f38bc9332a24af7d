"""The part of a taxi that observes and acts, in an environment and under a trained policy alike."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from agents.features.gossip.exchange import Gossip
from agents.features.learning.actions import NEUTRAL, Action, action_from
from agents.features.learning.grid import Grid
from agents.features.learning.news import Calls, by_gossip
from agents.features.learning.view import View, scaled, view_of
from agents.features.market.scores import marked_up
from agents.policy.plugins import Plugin
from agents.taxi.agent import TaxiAgent
from agents.taxi.part import TaxiPart
from broker.protocol import port
from broker.protocol.messages import Bid, Call, Dispatch
from broker.protocol.records import Acted
from broker.protocol.values import Place, TaxiState
from scenarios.units import US_PER_S

POLICY, OBSERVATION = "learnt policy", "observation"
"""The parts that its plug-ins take."""


class Pilot(TaxiPart):
    """It observes at each step's beginning, and acts a microsecond later.

    A model can stop between the two, so an environment sees and does just what a policy would.
    """

    def __init__(self, taxi: TaxiAgent) -> None:
        told, self._taxi, self._terminal = taxi.rules.features["learning"], taxi, taxi.terminal
        self._step_us, self._until_us = told["step_us"], told["until_us"]
        self._reports_markup: bool = told["reports_markup"]
        self.grid, self._plugins = taxi.shared.one(Grid), taxi.shared.plugins
        self._calls = Calls(self.grid)
        self._look_timer, self._act_timer = map(taxi.terminal.timer, (self._look, self._act))
        self._cell, self._action = 0, NEUTRAL
        self._goal: Place | None = None
        self.observation: NDArray[np.float32] = np.empty(0, np.float32)
        self.given: Action | None = None
        """An environment's action, which takes the place of the policy's."""

    def on_signal(self, signal: port.Signal) -> None:
        if isinstance(signal, port.Start):
            self._gossip = self._taxi.part(Gossip)
            self._look_timer.set(0)

    def on_call(self, call: Call) -> None:
        self._calls.fresh.append(call)

    def on_booked(self, dispatch: Dispatch) -> None:
        self._calls.fresh.append(dispatch)

    def amend(self, state: TaxiState) -> TaxiState:
        markup_s, pauses, _ = self._action
        if not (markup_s or pauses):
            return state
        return replace(state, markup_s=markup_s, in_service=state.in_service and not pauses)

    def idle_place(self, usual: Callable[[], Place | None]) -> Place | None:
        if not self._action.steps:
            return usual()
        reading = self._terminal.reading
        return None if reading.standing and reading.at == self._goal else self._goal

    def _look(self) -> None:
        taxi, grid, now_us = self._taxi, self.grid, self._terminal.now_us
        demand, idle = self._calls.counts(now_us)
        if self._gossip:
            demand, idle = by_gossip(self._gossip, grid, taxi.number)
        self._cell = cell = grid.cell_of[self._terminal.reading.at.edge]
        view = view_of(taxi, grid, grid.around(demand, cell), grid.around(idle, cell))
        observation = np.array(scaled(view, grid, self._until_us / US_PER_S), np.float32)
        own = self._plugins.get(OBSERVATION)
        self.observation = self._own_observation(own, view, observation) if own else observation
        self._act_timer.set(now_us + 1)

    def _own_observation(self, plugin: Plugin, view: View, usual: NDArray[np.float32]) -> NDArray[np.float32]:
        returned, before = plugin(view, usual), self.observation
        try:
            array = np.array(returned, np.float32)
        except (TypeError, ValueError):
            array = np.empty(0, np.float32)
        if not (array.ndim and array.size and np.isfinite(array).all()):
            raise plugin.fault(f"gave {view.taxi} {returned!r:.80}; return an array of finite numbers")
        if before.size and array.shape != before.shape:
            raise plugin.fault(f"gave {view.taxi} the shape {array.shape} after {before.shape}; keep to one")
        return array

    def _act(self) -> None:
        """Once the hours are over, the scenario's own policy serves the last riders."""
        if (now_us := self._terminal.now_us) > self._until_us:
            return self._take(NEUTRAL)
        self._look_timer.set(min(now_us - 1 + self._step_us, self._until_us))
        return self._take(self.given or self._ask(self._plugins[POLICY]))

    def _ask(self, policy: Plugin) -> Action:
        returned = policy(self.observation)
        try:
            return action_from(returned)
        except ValueError as error:
            raise policy.fault(f"gave {self._taxi.taxi_id} an action that {error}") from None

    def _take(self, action: Action) -> None:
        taxi, before, old_goal = self._taxi, self._action, self._goal
        self._action, self._goal = action, None
        if action.steps:
            taxi.driver.idling.forget()
            if step := action.steps[0] + action.steps[1] * self.grid.columns:
                self._goal = self.grid.kerb_in(self._cell + step)
        if (action, self._goal) != (before, old_goal):
            self._terminal.record(Acted(action.markup_s, action.pauses, bool(action.steps), self._goal))
        if not taxi.plan.stops and (self._goal != old_goal or bool(action.steps) != bool(before.steps)):
            taxi.driver.carry_on()
        if action.pauses != before.pauses or (self._reports_markup and action.markup_s != before.markup_s):
            taxi.report()


class TradingPilot(Pilot):
    """In a market, the markup goes on top of the price that the taxi's strategy asks."""

    def amend_bid(self, call: Call, bid: Bid) -> Bid:
        assert self._taxi.rules.market
        return marked_up(bid, self._action.markup_s, self._taxi.rules.market)
