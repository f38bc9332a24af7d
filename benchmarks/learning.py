"""What the environment costs, beside a plain run and beside RideGym. See docs/how-to/learning.md.

python -m benchmarks.learning [overhead] [ridegym] [memory]
"""

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

import sim
from benchmarks.speed.probe import memory_mb
from scenarios.loading import load_scenario
from sim.inputs import prepare

GRAPH = {"world": "graph", "trace.keep": "none"}
STEP_S, SEED, EPISODES = 30, 1, 1000
WARM_UP = {"duration_s": 120, "demand.count": 40}


@contextmanager
def charged(cpu_s: Counter[str], name: str) -> Iterator[None]:
    began_s = time.process_time()
    yield
    cpu_s[name] += time.process_time() - began_s  # type: ignore[assignment]


def overhead() -> None:
    """The two take turns, step by step, so that a busy machine slows both alike."""
    for policy in ("paper", "best"):
        given, cpu_s, steps = GRAPH | {"policy": policy}, Counter[str](), 0
        sim.run("paper", overrides=given | WARM_UP)
        env = sim.envs.parallel_env("paper", given)
        neutral = dict.fromkeys(env.possible_agents, np.zeros(5, np.float32))
        with charged(cpu_s, "plain"):
            model = sim.TaxiModel("paper", SEED, given)
        with charged(cpu_s, "reset"):
            env.reset(seed=SEED)
        while env.agents:
            with charged(cpu_s, "steps"):
                *_, infos = env.step(neutral)
            with charged(cpu_s, "plain"):
                for _ in range(STEP_S):
                    model.step()
            steps += len(neutral)
        with charged(cpu_s, "plain"):
            summary = model.summary()
        assert infos[env.possible_agents[0]]["summary"].items() <= summary.items()
        episode_s = cpu_s["reset"] + cpu_s["steps"]
        print(
            f"{policy}: a plain run takes {cpu_s['plain']:.2f} CPU-s, and an episode {episode_s:.2f}, or "
            f"{episode_s / cpu_s['plain']:.2f} times as long; reset is {cpu_s['reset'] / episode_s:.1%}; "
            f"{steps / episode_s:,.0f} agent-steps for each CPU-second"
        )


def _ridegym_env() -> Any:
    """The same trips, seats, speed and steps, on an open plane with right-angled distances."""
    from ride_gym import RidePoolEnv
    from ride_gym.order_generator import DataFrameOrderGenerator
    from ride_gym.road_network import ManhattanNetwork

    inputs = prepare(load_scenario("paper", GRAPH | {"seed": SEED}))
    road_map, settings = inputs.road_map, inputs.scenario.settings

    def point_m(edge: str, pos_cm: int) -> tuple[float, float]:
        return road_map.point_m(road_map.edge_index[edge], pos_cm)

    rows = [
        (
            *point_m(t.origin_edge, t.origin_pos_cm),
            *point_m(t.destination_edge, t.destination_pos_cm),
            t.time_us / 6e7,
        )
        for t in inputs.demand.trips
    ]
    orders = pd.DataFrame(rows, columns=["origin_x", "origin_y", "dest_x", "dest_y", "request_time"])
    return RidePoolEnv(
        area=(*road_map.points_m.min(axis=0), *road_map.points_m.max(axis=0)),
        num_drivers=len(inputs.fleet),
        driver_capacity=settings.fleet.seats,
        dt=STEP_S / 60,
        horizon=settings.duration_s / 60,
        order_timeout=settings.passengers.wait_limit_s / 60,
        order_generator=DataFrameOrderGenerator(orders),
        road_network=ManhattanNetwork(speed=settings.fleet.planning_speed_kmh * 1000 / 60),
    )


def _nearest_with_room(observations: dict[int, Any]) -> dict[int, Any]:
    """RideGym leaves the matching to its user."""
    drivers, bids = [each["self"] for each in observations.values()], {key: [] for key in observations}
    points = np.array([each["location"] for each in drivers])
    room = np.array([each["capacity"] - each["committed_passengers"] for each in drivers])
    for order in next(iter(observations.values()))["pending_orders"]:
        nearest = np.where(room > 0, np.abs(points - order["origin"]).sum(axis=1), np.inf).argmin()
        if room[nearest]:
            room[nearest] -= 1
            bids[drivers[nearest]["driver_id"]].append(order["order_id"])
    return {key: {"orders": orders} for key, orders in bids.items()}


def ridegym() -> None:
    """Only `reset` and `step` are charged. Our taxis take random markups and steer at random."""
    sim.run("paper", overrides=GRAPH | WARM_UP | {"policy": "best"})
    theirs, cpu_s, rng, steps = _ridegym_env(), Counter[str](), np.random.default_rng(SEED), 0
    ours = {
        policy: sim.envs.parallel_env("paper", GRAPH | {"policy": policy}) for policy in ("paper", "best")
    }
    with charged(cpu_s, "RideGym"):
        observations, _ = theirs.reset(seed=SEED)
    for policy, env in ours.items():
        with charged(cpu_s, policy):
            env.reset(seed=SEED)
    while agents := ours["paper"].agents:
        actions = dict(zip(agents, rng.uniform(-1, 1, (len(agents), 5)) * [0.1, 0, 1, 1, 1], strict=True))
        for policy, env in ours.items():
            with charged(cpu_s, policy):
                env.step(actions)
        bids = _nearest_with_room(observations)
        with charged(cpu_s, "RideGym"):
            observations, _, done, _ = theirs.step(bids)
        steps += len(agents)
    assert done["__all__"]
    print(Counter(order.status.name for order in theirs.orders.values()), "in RideGym")
    for name, seconds in cpu_s.items():
        print(f"{name}: {steps / seconds:,.0f} agent-steps for each CPU-second")


def memory() -> None:
    env = sim.envs.parallel_env("tiny", GRAPH | WARM_UP | {"demand.count": 8, "drain": False})
    rng = np.random.default_rng(SEED)
    for episode in range(1, EPISODES + 1):
        env.reset(seed=episode)
        while env.agents:
            env.step({agent: rng.uniform(-1, 1, 5) for agent in env.agents})
        if episode % (EPISODES // 10) == 0:
            print(f"after {episode:,} episodes: {memory_mb('self')['own']:.1f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (overhead, ridegym, memory)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.learning")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        parts.get(name, lambda name=name: parser.error(f"there is no part {name}"))()
