"""The Gymnasium environment, in which one learner acts for the fleet."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.spaces import Box, Tuple, flatten_space

from agents.features.learning.actions import ACTION
from scenarios.errors import InputError
from sim.envs.episode import Array
from sim.envs.parallel import TaxiEnv


class FleetEnv(gymnasium.Env[Array, Array]):
    """It observes the true state and then each agent's observation. An action has a row for each agent."""

    def __init__(self, taxis: TaxiEnv, arguments: dict[str, Any]) -> None:
        """With the `arguments` of `gym_env`, Gymnasium can make more like it."""
        self.spec = EnvSpec("taxibid-v0", "sim.envs:gym_env", kwargs=arguments)
        self._taxis, self.agents = taxis, taxis.possible_agents
        parts = Tuple([taxis.state_space, *map(taxis.observation_space, self.agents)])
        self.observation_space = flatten_space(parts)  # type: ignore[assignment]
        self.action_space = Box(-1.0, 1.0, (len(self.agents), len(ACTION)))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        observations, infos = self._taxis.reset(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return self._whole(observations), infos[self.agents[0]]

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        agents = self.agents
        if not np.iterable(action) or len(action) != len(agents):
            raise InputError(
                f"the fleet's action should have the shape {self.action_space.shape}; "
                f"give a row for each agent, from {agents[0]} to {agents[-1]}"
            )
        observations, rewards, _, truncations, infos = self._taxis.step(
            dict(zip(agents, action, strict=True))
        )
        reward = sum(rewards.values()) / (len(agents) if self._taxis.reward == "team" else 1)
        return self._whole(observations), reward, False, truncations[agents[0]], infos[agents[0]]

    def close(self) -> None:
        self._taxis.close()

    def _whole(self, observations: dict[str, Array]) -> Array:
        return np.concatenate([self._taxis.state(), *observations.values()], axis=None)
