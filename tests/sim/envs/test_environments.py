"""The environments keep to PettingZoo's and Gymnasium's interfaces, and to the run that they wrap."""

import gc
import pickle
import sys
import tempfile
import weakref
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import sim
from tests.support.episodes import SHORT, play, wandering
from tests.support.program import command

LOSSY = {"link.loss": 0.1, "link.latency_ms": 20, "link.jitter_ms": 30, "link.bandwidth_kbps": 200}
MARKET = {"market.payment": "first_price", "costs.per_taxi_hour": 3}
RIVALS = {"operators.red.share": 0.5, "operators.blue.share": 0.5}


def with_the_clock(view, usual):
    return [*usual[:3], view.now_s]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{}, {"learning.share": 0.5, "learning.observation": with_the_clock}])
def test_the_libraries_own_checks_pass_without_a_warning(more):
    make = partial(sim.envs.parallel_env, "tiny", SHORT | more)
    parallel_api_test(make())
    parallel_seed_test(make)
    check_env(sim.envs.gym_env("tiny", SHORT | more))


@pytest.mark.parametrize(
    "more",
    [
        LOSSY,
        LOSSY | {"policy": "best", "architecture": "central", "drain": False, "duration_s": 290.5},
        LOSSY | {"policy": "best", "architecture": "mesh"},
        {"architecture": "overlay", "dispatch.gossip": True, "fleet.idle": "park"},
        MARKET | {"battery.capacity_kwh": 0.4, "charging.stations": 1, "compute.taxi_steps_per_s": 1000},
        {"world": "sumo"},
    ],
    ids=["lossy", "central", "mesh", "gossip", "market", "sumo"],
)
def test_the_neutral_action_gives_the_scenarios_own_run_byte_for_byte(more, tmp_path):
    own = sim.run("tiny", 5, SHORT | more)
    *_, summary = play(SHORT | more, seed=5, out=tmp_path)
    assert summary["delivered"] and summary == {key: own.summary[key] for key in summary}
    assert (tmp_path / "trace.blocks").read_bytes() == (own.folder / "trace.blocks").read_bytes()


@pytest.mark.parametrize(
    "more",
    [
        LOSSY | {"fleet.hosts": 2, "dispatch.gossip": True, "learning.share": 0.7},
        {"world": "sumo", "policy": "best"},
        MARKET | {"architecture": "central"},
        {"architecture": "peer", "learning.step_s": 7},
    ],
    ids=["hosts", "sumo", "central", "peer"],
)
def test_a_policy_as_a_plug_in_repeats_its_episode(more, tmp_path):
    named = {"learning.policy": f"{wandering.__code__.co_filename}:wandering"}
    plugged = sim.run("tiny", 5, SHORT | more | named)
    *_, summary = play(SHORT | more | {"fleet.hosts": 0}, wandering, seed=5, out=tmp_path)
    assert summary["delivered"] and summary == {key: plugged.summary[key] for key in summary}
    assert (tmp_path / "trace.blocks").read_bytes() == (plugged.folder / "trace.blocks").read_bytes()
    assert summary["total_km"] != play(SHORT | more | {"fleet.hosts": 0}, seed=5)[2]["total_km"]


def test_a_seed_fixes_the_day_and_those_that_are_drawn_after_it():
    env, days = sim.envs.parallel_env("tiny", SHORT), []
    for seed in (3, None, 4, 3, None):
        _, infos = env.reset(seed=seed)
        days.append((infos["t1"]["seed"], env.state().tobytes()))
    assert days[:2] == days[3:] and len({state for _, state in days}) == 3
    assert days[0][0] == 3 and days[1][0] >= 1_000_000


def test_the_end_of_the_hours_is_a_truncation():
    env, ends = sim.envs.parallel_env("tiny", SHORT | {"duration_s": 100}), []
    env.reset(seed=1)
    while env.agents:
        observations, _, terminations, truncations, _ = env.step(dict.fromkeys(env.agents, np.zeros(5)))
        ends.append((round(100 * observations["t1"][0]), terminations["t1"], truncations["t1"]))
    assert ends == [(30, False, False), (60, False, False), (90, False, False), (100, False, True)]
    assert env.state() in env.state_space
    with pytest.raises(sim.RunError, match="call reset"):
        env.step({})


def test_the_rewards_add_up_to_the_runs_figures(tmp_path):
    _, rewards, summary = play(SHORT, wandering)
    assert sum(rewards.values()) == summary["kept"] < summary["delivered"]
    assert set(play(SHORT, wandering, reward="team")[1].values()) == {summary["kept"]}
    assert sum(play(SHORT, wandering, reward=lambda own, team: own.km)[1].values()) == pytest.approx(
        summary["total_km"]
    )

    _, rewards, summary = play(SHORT | MARKET, wandering, out=tmp_path)
    assert summary["payments"] and [*rewards.values()] == pytest.approx([*sim.load(tmp_path).taxis["profit"]])


def test_a_team_is_one_operators_taxis():
    _, rewards, summary = play(SHORT | RIVALS, reward="team")
    assert sorted(rewards.values()) == sorted([summary["kept_of_red"], summary["kept_of_blue"]] * 3)


@pytest.mark.parametrize("reward", ["own", "team"])
def test_one_learner_for_the_fleet_faces_the_same_day(reward):
    env, total, is_over = sim.envs.gym_env("tiny", SHORT, reward=reward), 0, False
    observation, _ = env.reset(seed=1)
    while not is_over:
        assert observation in env.observation_space
        rows = [wandering(each) for each in observation[-6 * 64 :].reshape(6, 64)]
        observation, gained, _, is_over, info = env.step(np.array(rows))
        total += gained
    assert info["summary"] == play(SHORT, wandering)[2] and total == info["summary"]["kept"]


@pytest.mark.parametrize(
    ("action", "fault"),
    [
        ([0] * 4, r"has the shape \(4,\)"),
        ([[0] * 5], r"has the shape \(1, 5\)"),
        (0, r"has the shape \(\)"),
        ("north", "is 'north'"),
        ([0, 0, np.nan, 0, 0], "give finite numbers"),
        ([np.inf, 0, 0, 0, 0], "give finite numbers"),
    ],
)
def test_a_bad_action_names_its_agent_and_changes_nothing(action, fault):
    env, fleet = sim.envs.parallel_env("tiny", SHORT), sim.envs.gym_env("tiny", SHORT)
    env.reset(seed=1), fleet.reset(seed=1)
    good = dict.fromkeys(env.agents, np.zeros(5))
    with pytest.raises(sim.InputError, match=f"agent t4 .*{fault}"):
        env.step(good | {"t4": action})
    with pytest.raises(sim.InputError, match=f"agent t4 .*{fault}"):
        fleet.step([*(good | {"t4": action}).values()])
    assert env.step(good)[0]["t1"][0] == np.float32(0.1)
    with pytest.raises(sim.PluginError, match=f"gave t1 an action that .*{fault}") as error:
        sim.run("tiny", overrides=SHORT | {"learning.policy": lambda observation: action})
    assert "What was done" not in str(error.value)  # That folder is gone.


def test_other_bad_input_says_what_to_do(monkeypatch):
    env = sim.envs.parallel_env("tiny", SHORT)
    env.reset()
    good = dict.fromkeys(env.agents, np.zeros(5))
    make = partial(sim.envs.parallel_env, "tiny")
    for attempt, words in [
        (lambda: env.step({"t1": np.zeros(5)}), "agent t2 has no action"),
        (lambda: env.step(good | {"t9": np.zeros(5)}), "no agent t9"),
        (lambda: env.step(np.zeros((6, 5))), "give a dict"),
        (lambda: env.reset(seed=-1), "give a whole number"),
        (lambda: make(SHORT, reward="mine"), "'own', 'team' or a function"),
        (lambda: make(SHORT | {"fleet.hosts": 1}), "leave the hosts out"),
        (lambda: make(SHORT | {"learning.share": 0.01}), "is no taxi"),
        (lambda: make({"policy": "sumo:greedy"}), "choose another policy"),
        (lambda: make({"dispatch.gossip": True, "dispatch.shared_by": "cloud"}), "leave dispatch.shared_by"),
    ]:
        with pytest.raises(sim.InputError, match=words):
            attempt()
    with pytest.raises(sim.PluginError, match=r"gave t1 \[nan\]"):
        make(SHORT | {"learning.observation": lambda view, usual: [np.nan]})
    with pytest.raises(sim.PluginError, match=r"the shape \(2,\) after \(1,\)"):
        play(SHORT | {"learning.observation": lambda view, usual: usual[: 1 + bool(view.now_s)]})
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(sim.SetupError, match=r"pip install 'taxibid\[learn\]'"):
        sim.envs.gym_env("tiny")


def test_an_episode_leaves_files_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
        play(SHORT, wandering)
    assert not [*tmp_path.iterdir()]

    play(SHORT, wandering, out="day")
    assert (tmp_path / "day" / "report.html").is_file()
    assert "r01" in command("explain", "day", "r01")
    with pytest.raises(sim.InputError, match=r'already holds a run.*"overwrite": True'):
        play(SHORT, out="day")


def test_an_earlier_episode_is_freed():
    env = sim.envs.parallel_env("tiny", SHORT)
    env.reset()
    model = weakref.ref(env._episode.model)
    env.reset()
    gc.collect()
    assert model() is None


def test_a_copy_runs_in_a_worker_process():
    make = partial(sim.envs.gym_env, "tiny", SHORT)
    workers, here = gymnasium.vector.AsyncVectorEnv([make]), pickle.loads(pickle.dumps(make()))
    try:
        workers.reset(seed=7), here.reset(seed=7)
        for _ in range(10):
            action = here.action_space.sample()
            assert workers.step(action[None])[0].tolist() == [here.step(action)[0].tolist()]
    finally:
        workers.close()
