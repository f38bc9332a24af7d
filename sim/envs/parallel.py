"""The PettingZoo environment, with an agent for each taxi that learns."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.utils import EzPickle
from pettingzoo import ParallelEnv

from agents.features.learning.actions import ACTION, Action, action_from
from scenarios.errors import InputError, RunError
from scenarios.loading import load_scenario
from scenarios.settings.keys import flatten
from scenarios.settings.trace import TraceSettings
from sim.envs.episode import Array, Episode
from sim.envs.rewards import Reward, Rewards
from sim.features.learning.settings import LearningSettings
from sim.inputs import Inputs, prepare
from sim.metrics.catalogue import MEASURED
from sim.results.folder import RunFolder

SEEDS, FIRST_DRAWN_SEED = 2**31, 1_000_000
"""Smaller seeds are never drawn, so a policy can be judged on days that it has not seen."""
Infos = dict[str, dict[str, Any]]


def environment(observation: Array) -> NoReturn:
    """Stands for the policy in an episode's settings, and so in its scenario.toml."""
    raise RunError("an environment's model moves only by the environment's step")


class TaxiEnv(ParallelEnv[str, Array, Array], EzPickle):
    """A copy made by `pickle` is a new environment of the same scenario, which needs a `reset`."""

    metadata = {"name": "taxibid_v0", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(
        self, scenario: str | os.PathLike[str], overrides: Mapping[str, Any] | None, reward: Reward
    ) -> None:
        EzPickle.__init__(self, scenario, overrides, reward)
        if not (callable(reward) or reward in ("own", "team")):
            raise InputError(f"reward = {reward!r} is not known; give 'own', 'team' or a function")
        given = flatten(overrides or {})
        self._scenario = load_scenario(scenario, given | {"learning.policy": environment})
        settings = self._scenario.settings
        if settings.fleet.hosts or settings.fleet.remote_hosts:
            raise InputError("an environment's taxis live in its own process; leave the hosts out of [fleet]")
        self.reward, self._next_seed = reward, settings.seed if "seed" in given else None
        self._rng = np.random.default_rng()
        self._inputs: Inputs | None = None
        self._episode: Episode | None = None
        self.agents: list[str] = []

        episode = self._begin(settings.seed, None)  # Only a day shows the agents and the shapes.
        observations, state = episode.observations(), episode.state()
        episode.close()
        for warning in episode.model.inputs.warnings:
            warnings.warn(warning, stacklevel=3)
        most = float(np.finfo(np.float32).max) if settings.section(LearningSettings).observation else 1.0
        self.possible_agents = [*observations]
        self.observation_spaces = {
            agent: Box(-most, most, each.shape) for agent, each in observations.items()
        }
        self.action_spaces = {agent: Box(-1.0, 1.0, (len(ACTION),)) for agent in observations}
        self.state_space = Box(-1.0, 1.0, state.shape)

    def observation_space(self, agent: str) -> Space[Array]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Array]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Array], Infos]:
        """Begin the day of this seed, or else the next one drawn. The option `out` names a run's folder."""
        self.close()
        seed, self._next_seed = self._next_seed if seed is None else seed, None
        if seed is None:
            seed = int(self._rng.integers(FIRST_DRAWN_SEED, SEEDS))
        elif isinstance(seed, int | np.integer) and seed >= 0:
            self._rng, seed = np.random.default_rng(seed), int(seed) % SEEDS
        else:
            raise InputError(f"seed = {seed!r} is not a seed; give a whole number from 0")
        out, overwrite = map((options or {}).get, ("out", "overwrite"))
        self._episode = episode = self._begin(seed, RunFolder(Path(out), bool(overwrite)) if out else None)
        self._rewards, self.agents = Rewards(episode.model, self.reward), [*self.possible_agents]
        return episode.observations(), {agent: {"seed": seed} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Array], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """After the last step, each agent's info has the run's `summary`."""
        if not (self._episode and self.agents):
            raise RunError("no episode is under way; call reset first")
        episode, agents, checked = self._episode, self.agents, self._checked(actions)
        try:
            episode.advance(checked)
        except BaseException:
            self.close()  # A model that stopped within an instant cannot go on.
            raise
        is_over, info = not episode.model.running, {}
        if is_over:
            summary = episode.model.summary()
            self.agents, info = [], {"summary": {k: v for k, v in summary.items() if k not in MEASURED}}
        ends = dict.fromkeys(agents, False), dict.fromkeys(agents, is_over)
        return (
            episode.observations(),
            self._rewards.take(agents),
            *ends,
            {agent: {**info} for agent in agents},
        )

    def state(self) -> Array:
        """The true view of the whole city."""
        if not self._episode:
            raise RunError("no episode is under way; call reset first")
        return self._episode.state()

    def render(self) -> None:
        """Draw nothing. An episode's folder has a replay."""

    def close(self) -> None:
        episode, self._episode, self.agents = self._episode, None, []
        if episode:
            episode.close()

    def _begin(self, seed: int, folder: RunFolder | None) -> Episode:
        changes: dict[str, Any] = {"seed": seed} | ({} if folder else {"trace": TraceSettings(keep="none")})
        scenario = replace(self._scenario, settings=self._scenario.settings.model_copy(update=changes))
        self._inputs = prepare(scenario, self._inputs.router if self._inputs else None)
        return Episode(self._inputs, folder)

    def _checked(self, actions: Mapping[str, Any]) -> dict[str, Action]:
        """All are checked before any is taken, so the episode can go on after an error."""
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions are a {type(actions).__name__}; give a dict from agent to action")
        checked = {}
        for agent in self.agents:
            if agent not in actions:
                raise InputError(f"agent {agent} has no action; give it zeros for the neutral one")
            try:
                checked[agent] = action_from(actions[agent])
            except ValueError as error:
                raise InputError(f"the action of agent {agent} {error}") from None
        for stranger in actions.keys() - checked.keys() if len(actions) > len(checked) else ():
            raise InputError(f"there is no agent {stranger}; give actions only to those in env.agents")
        return checked
