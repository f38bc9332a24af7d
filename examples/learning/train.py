"""Trains one policy that all taxis share, with PPO from Stable-Baselines3. See docs/how-to/learning.md.

python examples/learning/train.py [SCENARIO] [--days N] [--seed N] [--out FOLDER]

The folder gets the learning curve, the policy as a plug-in that needs only NumPy, and a study that judges it.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sim

try:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.callbacks import BaseCallback
    from stable_baselines3.common.vec_env import VecEnv
except ImportError:
    raise SystemExit("error: this example needs Stable-Baselines3; pip install stable-baselines3") from None

SHOW_EVERY = 10
PLUGIN = '''"""A policy that examples/learning/train.py has trained."""

import numpy as np

LAYERS = [(np.array(weights), np.array(biases)) for weights, biases in {layers}]


def act(observation):
    for weights, biases in LAYERS[:-1]:
        observation = np.tanh(weights @ observation + biases)
    weights, biases = LAYERS[-1]
    return weights @ observation + biases
'''
STUDY = """title = "The learnt policy, on ten days that it never saw"
scenario = {scenario}
seeds = 10
metrics = ["kept", "delivered", "mean_wait_all_s", "total_km"]

[variants]
neutral = {{}}
learnt = {{ learning.policy = "policy.py:act" }}
best = {{ policy = "best", fleet.idle = "none", dispatch.look_ahead = "none" }}
"""


class SharedPolicy(VecEnv):
    """Shows each taxi to the library as an environment of its own, so that all train one network."""

    render_mode = None

    def __init__(self, env):
        self.env, self.taxis = env, env.possible_agents
        self.kept = []
        """For each day so far."""
        super().__init__(
            len(self.taxis), env.observation_space(self.taxis[0]), env.action_space(self.taxis[0])
        )

    def reset(self):
        observations, _ = self.env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return np.array([*observations.values()])

    def step_async(self, actions):
        self.actions = dict(zip(self.taxis, actions, strict=True))

    def step_wait(self):
        observations, rewards, _, ends, infos = self.env.step(self.actions)
        seen, rewards, ends = (np.array([*each.values()]) for each in (observations, rewards, ends))
        if self.env.agents:
            return seen, rewards, ends, [{} for _ in seen]
        self.kept.append(infos[self.taxis[0]]["summary"]["kept"])
        cut_off = [{"terminal_observation": each, "TimeLimit.truncated": True} for each in seen]
        return self.reset(), rewards, ends, cut_off

    def close(self):
        self.env.close()

    def get_attr(self, name, indices=None):
        return [getattr(self, name)] * self.num_envs

    def env_is_wrapped(self, wrapper, indices=None):
        return [False] * self.num_envs

    set_attr = env_method = None  # The library demands these two, and PPO calls neither.


class Progress(BaseCallback):
    """Prints how the last days went, and stops after so many."""

    def __init__(self, kept, days):
        super().__init__()
        self.kept, self.days = kept, days

    def _on_step(self):
        day, recent = len(self.kept), self.kept[-SHOW_EVERY:]
        if self.locals["dones"][0] and (day % SHOW_EVERY == 0 or day in (1, self.days)):
            cpu_min = time.process_time() / 60
            print(
                f"day {day}/{self.days}: {np.mean(recent):.1f} riders kept, {cpu_min:.1f} CPU-min", flush=True
            )
        return day < self.days


def kept_by_the_neutral_action(env, seed):
    env.reset(seed=seed)
    while env.agents:
        *_, infos = env.step(dict.fromkeys(env.agents, np.zeros(5)))
    return infos[env.possible_agents[0]]["summary"]["kept"]


def draw_curve(kept, neutral, path):
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes, days = figure.subplots(), np.arange(1, len(kept) + 1)
    means = [np.mean(kept[max(day - SHOW_EVERY, 0) : day]) for day in days]
    axes.plot(days, kept, ".", color="C0", alpha=0.3, label="one day, while exploring")
    axes.plot(days, means, color="C0", label=f"mean of the last {SHOW_EVERY}")
    axes.axhline(neutral, color="gray", linestyle="--", label="the neutral action")
    axes.set(xlabel="days of training", ylabel="riders kept by the end of the hours")
    axes.legend()
    figure.savefig(path, dpi=100)


def write_plugin(policy, path):
    """The weights go into the file itself, so hosts and studies need no other file, and no PyTorch."""
    linear = [*policy.mlp_extractor.policy_net[::2], policy.action_net]
    layers = [
        [each.detach().double().round(decimals=5).tolist() for each in one.parameters()] for one in linear
    ]
    path.write_text(PLUGIN.format(layers=layers))


def train(scenario, days, seed, out):
    # A day that is cut off with riders under way is what the library expects of a truncation.
    env = sim.envs.parallel_env(scenario, {"drain": False})
    out.mkdir(parents=True, exist_ok=True)
    first_seed = 1_000_000 + 1000 * seed  # Smaller seeds are left for judging.
    neutral = np.mean([kept_by_the_neutral_action(env, first_seed + day) for day in range(min(days, 10))])
    print(f"the neutral action: {neutral:.1f} riders kept", flush=True)

    torch.set_num_threads(1)
    taxis = SharedPolicy(env)
    settings = {"n_steps": 120, "batch_size": 15 * taxis.num_envs, "n_epochs": 5, "learning_rate": 1e-3}
    model = PPO("MlpPolicy", taxis, gamma=0.95, seed=first_seed, device="cpu", **settings)
    try:
        model.learn(10**12, Progress(taxis.kept, days))
    except KeyboardInterrupt:
        print("interrupted")
    write_plugin(model.policy, out / "policy.py")
    draw_curve(taxis.kept, neutral, out / "curve.png")
    named = Path(scenario).absolute() if Path(scenario).is_file() else scenario
    (out / "judge.toml").write_text(
        STUDY.format(scenario=json.dumps(str(named), ensure_ascii=False)), "utf-8"
    )
    print(f"wrote curve.png and policy.py to {out}; judge it with: taxibid sweep {out / 'judge.toml'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train one policy that all taxis share.")
    parser.add_argument("scenario", nargs="?", default=Path(__file__).with_name("morning.toml"))
    parser.add_argument("--days", type=int, default=200, help="how many episodes to train on")
    parser.add_argument("--seed", type=int, default=0, help="fixes the days and the network's start")
    parser.add_argument("--out", type=Path, default=Path("trained"), help="the folder to write to")
    given = parser.parse_args()
    if given.days < 1 or not 0 <= given.seed < 1_000_000:
        parser.error("--days should be at least 1, and --seed from 0 to 999999")
    if (given.out / "policy.py").exists():
        parser.error(f"{given.out} already holds a policy; choose another --out")
    try:
        train(**vars(given))
    except sim.InputError as error:
        raise SystemExit(f"error: {error}") from None
