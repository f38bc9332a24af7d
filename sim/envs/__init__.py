"""PettingZoo and Gymnasium environments. docs/how-to/learning.md describes this public interface."""

import os
from collections.abc import Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from scenarios.errors import SetupError

if TYPE_CHECKING:
    from sim.envs.fleet import FleetEnv
    from sim.envs.parallel import TaxiEnv
    from sim.envs.rewards import Reward

__all__ = ["gym_env", "parallel_env"]


def parallel_env(
    scenario: str | os.PathLike[str] = "paper",
    overrides: Mapping[str, Any] | None = None,
    *,
    reward: "Reward" = "own",
) -> "TaxiEnv":
    """A PettingZoo `ParallelEnv`, with an agent for each taxi that learns."""
    if missing := [name for name in ("gymnasium", "pettingzoo") if not find_spec(name)]:
        raise SetupError(
            f"the environments need {' and '.join(missing)}; install taxibid with its extra `learn`: "
            "pip install 'taxibid[learn]', or in its own folder pip install '.[learn]'"
        )
    from sim.envs.parallel import TaxiEnv

    return TaxiEnv(scenario, overrides, reward)


def gym_env(
    scenario: str | os.PathLike[str] = "paper",
    overrides: Mapping[str, Any] | None = None,
    *,
    reward: "Reward" = "own",
) -> "FleetEnv":
    """A Gymnasium `Env`, in which one learner sees the whole city and acts for all those taxis."""
    taxis = parallel_env(scenario, overrides, reward=reward)
    from sim.envs.fleet import FleetEnv

    return FleetEnv(taxis, {"scenario": scenario, "overrides": overrides, "reward": reward})
