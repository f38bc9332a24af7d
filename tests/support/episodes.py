"""Short episodes, and a policy to play them with."""

import zlib
from collections import Counter

import numpy as np

SHORT = {"world": "graph", "duration_s": 300, "demand.count": 24, "passengers.patience_s": 300}


def wandering(observation):
    """Uses every action, and does something else if one bit of the observation differs."""
    return np.random.default_rng(zlib.crc32(observation.tobytes())).uniform([-1, -1, 0, -1, -1], 1)


def play(overrides, policy=lambda observation: np.zeros(5), seed=1, reward="own", out=None):
    """Each step's observations, each agent's total reward, and the summary."""
    import sim

    env, totals = sim.envs.parallel_env("tiny", overrides, reward=reward), Counter()
    seen = [env.reset(seed=seed, options={"out": out})[0]]
    while env.agents:
        assert all(each in env.observation_space(agent) for agent, each in seen[-1].items())
        observations, rewards, *_, infos = env.step({agent: policy(each) for agent, each in seen[-1].items()})
        seen.append(observations)
        totals.update(rewards)
    return seen, totals, infos[env.possible_agents[0]]["summary"]
