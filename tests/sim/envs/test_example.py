"""The training example starts. How well it learns is measured by hand, as docs/how-to/learning.md says."""

import runpy
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

import sim
from tests.support.program import PATIENCE_S, ROOT, environment

EXAMPLE = ROOT / "examples" / "learning"


@pytest.mark.filterwarnings("error")
def test_its_scenario_draws_another_day_for_each_seed():
    env = sim.envs.parallel_env(EXAMPLE / "morning.toml")
    demands = []
    for seed in (1, 2):
        env.reset(seed=seed)
        for _ in range(4):
            env.step(dict.fromkeys(env.agents, np.zeros(5)))
        demands.append(env.state()[20 * 14 :].reshape(3, -1)[0].tolist())
    assert any(demands[0]) and demands[0] != demands[1]


@pytest.mark.skipif(not find_spec("stable_baselines3"), reason="Stable-Baselines3 needs gigabytes of PyTorch")
def test_it_trains_and_writes_a_plug_in(tmp_path):
    (tmp_path / "small.toml").write_text(
        'map = "builtin:tiny"\nworld = "graph"\nduration_s = 1000\nlearning.step_s = 10\n'
        "fleet.size = 3\ndemand.count = 5\n"
    )
    command = [sys.executable, EXAMPLE / "train.py", "small.toml", "--days", "2"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=PATIENCE_S
    )
    assert done.returncode == 0 and "day 2/2" in done.stdout, done.stderr
    assert (tmp_path / "trained" / "curve.png").stat().st_size
    assert runpy.run_path(tmp_path / "trained" / "policy.py")["act"](np.ones(64)).shape == (5,)
