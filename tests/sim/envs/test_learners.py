"""What a learner observes, and what its actions do, in a town where both can be worked out by hand."""

import numpy as np
import pytest

import sim
from tests.support.episodes import SHORT, play
from tests.support.program import command
from tests.support.town import BY_HAND, bodies, inputs, ride, rows

NEUTRAL, PAUSE = [0, 0, 0, 0, 0], [0, 1, 0, 0, 0]
TAXIS, ANN = {"near": "a0b0", "far": "a2b2"}, ride("ann", 40, "c0d0", "i0j0")
IN_TOWN = BY_HAND | {"duration_s": 300, "learning.cell_m": 200, "passengers.patience_s": 100}


def in_town(folder, actions, settings=None, taxis=TAXIS, rides=(ANN,)):
    """`actions(taxi, second)` is asked at each step. Gives the result, and the views by taxi and second."""
    views = {}

    def noting(view, usual):
        views[view.taxi, view.now_s] = view
        return usual

    given = inputs(folder, taxis, rides) | IN_TOWN | (settings or {}) | {"learning.observation": noting}
    env, second = sim.envs.parallel_env("paper", given | {"trace.report": False}), 0
    env.reset(seed=1, options={"out": folder / "run", "overwrite": True})
    while env.agents:
        env.step({taxi: actions(taxi, second) for taxi in env.agents})
        second += 30
    return sim.load(folder / "run"), views


def only_near(action):
    return lambda taxi, second: action if taxi == "near" else NEUTRAL


def test_an_observation_and_the_state_by_hand(tmp_path):
    env = sim.envs.parallel_env("paper", inputs(tmp_path, TAXIS, [ANN | {"seats": 2}]) | IN_TOWN)
    env.reset(seed=1)
    for _ in range(3):
        observations, *_ = env.step(dict.fromkeys(env.agents, NEUTRAL))
    # At second 90, `near` has left ann's kerb at x = 250 m since 20 s, and has 400 m to go to x = 850 m.
    # The lanes lie 1.6 m off the junctions, so the map is 903 by 203 m, and has 5 by 2 cells.
    ahead = 400 / (400 + 2 * 200)
    own = [0.3, 452 / 903, 0, 2 / 4, 0, 1 / 5, 400 / 2400, ahead, 0, ahead, 0, 0, 1, 1]
    demand = np.zeros((5, 5))
    demand[2, 1] = 1 / 5  # One cell to the west.
    assert observations["near"] == pytest.approx([*own, *demand.ravel(), *[0] * 25], abs=0.002)
    recent, unmatched, idle = env.state()[2 * 14 :].reshape(3, 2, 5)
    assert env.state()[:14].tolist() == observations["near"][:14].tolist()
    assert np.argwhere(recent).tolist() == [[0, 1]] and np.argwhere(idle).tolist() == [[1, 0]]
    assert not unmatched.any()


def test_a_request_counts_once_and_for_a_quarter_of_an_hour(tmp_path):
    settings = {"duration_s": 1000, "passengers.patience_s": 400}
    result, views = in_town(tmp_path, lambda *_: PAUSE, settings)
    assert result.summary["messages_call"] > 2
    assert [sum(views["near", second].demand) for second in (30, 60, 300, 930, 960)] == [0, 1, 1, 1, 0]


def test_gossip_tells_of_requests_and_of_the_other_idle_taxis(tmp_path):
    """No call reaches a taxi under `central`."""
    rides = [ride(f"r{n}", 1 + 10 * n, "c0d0", "i0j0") for n in range(30)]
    settings = {"architecture": "central", "dispatch.gossip": True}
    _, views = in_town(tmp_path, only_near(NEUTRAL), settings, rides=[ANN | {"time_s": 250}])
    assert np.argwhere(np.reshape(views["near", 120].idle, (5, 5))).tolist() == [[3, 2]]
    _, views = in_town(tmp_path, lambda *_: PAUSE, settings, rides=rides)
    demand = np.reshape(views["near", 300].demand, (5, 5))
    assert demand.sum() == demand[2, 3] == pytest.approx(30, rel=0.4)


@pytest.mark.parametrize(
    "more",
    [{}, {"dispatch.gossip": True}, {"dispatch.gossip": True, "architecture": "mesh"}],
    ids=["calls", "gossip", "mesh"],
)
def test_a_taxi_whose_radio_is_down_observes_nothing_new_of_others(more, tmp_path):
    """Two days are alike until second 100, and then have other riders, and so other idle taxis."""
    early = [ride("early", 5, "b2c2", "c2d2")]
    days = early, early + [ride(f"r{n}", 110 + 20 * n, "b2c2", "i2j2") for n in range(5)]

    def seen_by_near(rides, outages):
        given = inputs(tmp_path, TAXIS, rides) | IN_TOWN | more | {"faults.taxi_outages": outages}
        seen, _, _ = play(given, lambda observation: [0, 0, 1, 0, 0])
        return np.array([each["near"] for each in seen])

    quiet, busy = (seen_by_near(day, [{"taxi": "near", "from_s": 100, "until_s": 999}]) for day in days)
    assert quiet[3, 14:].any() and quiet.tolist() == busy.tolist()
    quiet, busy = (seen_by_near(day, []) for day in days)
    assert quiet[:, 14:39].tolist() != busy[:, 14:39].tolist()
    assert (quiet[:, 39:].tolist() != busy[:, 39:].tolist()) == bool(more)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"architecture": "central", "fleet.reports": "on_change"},
        {"architecture": "peer", "dispatch.bid_cost": "taxi_time"},
        {"dispatch.matcher": "bundles", "dispatch.bid_cost": "taxi_time"},
        {"market.payment": "second_price"},
    ],
    ids=["auction", "central", "peer", "bundles", "market"],
)
def test_a_markup_or_a_pause_leaves_the_rider_to_another_taxi(more, tmp_path):
    def winner(actions):
        return rows(in_town(tmp_path, actions, more)[0])["ann"].taxi_id

    assert [winner(only_near(each)) for each in (NEUTRAL, [0.3, 0, 0, 0, 0], PAUSE)] == ["near", "far", "far"]
    assert winner(lambda taxi, second: [-0.3 * (taxi == "far"), 0, 0, 0, 0]) == "far"
    assert winner(lambda taxi, second: PAUSE if second < 30 else NEUTRAL) == "near"


def test_the_trace_shows_actions_and_keeps_a_markup_apart_from_the_detour(tmp_path):
    result, _ = in_town(tmp_path, only_near([0.3, 0, 1, 0, 0]))
    bid = next(each for each in bodies(result.messages, "bid") if each["taxi"] == "near")
    assert (bid["detour_m"], bid["markup"]) == (0, 1800)  # 180 s at 10 m/s.
    assert "markup" in (story := command("explain", result.folder, "ann")) and "1800" in story
    actions = command("trace", result.folder, "--kind", "acted")
    assert actions.count("adds 180 s to its bids; when idle, parks") == 1 and "far" not in actions


@pytest.mark.parametrize("architecture", ["auction", "central"])
def test_in_a_market_the_markup_goes_on_the_price(architecture, tmp_path):
    market = {"market.payment": "first_price", "market.strategy": 2, "architecture": architecture}
    result, _ = in_town(tmp_path, lambda *_: [0.3, 0, 0, 0, 0], market, {"near": "a0b0"})
    # Twice 800 m at 0.42 a km, and 180 s at 20 an hour.
    assert (rows(result)["ann"].true_cost, rows(result)["ann"].payment) == (0.336, 1.672)


def test_an_idle_taxi_steers_by_cells_and_else_does_as_its_policy_says(tmp_path):
    def steering(taxi, second):
        east, north = (7, 0) if second < 120 else (0, 0) if second < 210 else (-0.5, 0)
        return NEUTRAL if taxi == "far" else [0, 0, 1, east, north]

    _, views = in_town(tmp_path, steering, {"fleet.idle": "roam"}, rides=[ANN | {"time_s": 299}])
    assert [views["near", second].at_m[0] // 200 for second in (0, 120, 210, 240)] == [0, 4, 4, 3]
    assert views["near", 210].standing and not views["far", 210].standing


@pytest.mark.parametrize("architecture", ["auction", "central", "regional", "roadside", "overlay", "mesh"])
def test_no_action_breaks_a_promise(architecture):
    rng = np.random.default_rng(0)
    given = SHORT | {"architecture": architecture, "policy": "best", "learning.step_s": 10}
    *_, summary = play(given, lambda observation: rng.normal(size=5))
    assert summary["delivered"] > 5 and summary["delivered"] + summary["abandoned"] == summary["requests"]
    assert summary["breach_rate"] == summary["refused_commands"] == 0


def test_a_steered_taxi_still_goes_to_charge_and_keeps_its_hours():
    given = SHORT | {"battery.capacity_kwh": 0.5, "charging.stations": 4, "demand.count": 0}
    given |= {"fleet.groups.late.share": 0.5, "fleet.groups.late.from_s": 5000, "duration_s": 900}
    rng = np.random.default_rng(0)
    seen, km, summary = play(given, lambda _: [0, 0, 1, *rng.uniform(-1, 1, 2)], reward=lambda own, _: own.km)
    assert summary["station_visits"] >= 3 and not summary["stranded_taxis"]
    assert sum(not each for each in km.values()) == 3
    assert min(each[13] for step in seen for each in step.values()) < 0.4
