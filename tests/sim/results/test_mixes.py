"""In seeded mixes of features and architectures, a figure is one number however the run is made."""

import random
from functools import cache

import pytest
import tomli_w

import sim
from sim.metrics.catalogue import MEASURED
from sim.metrics.showing import operators_in
from sim.results.ledger import STATUSES

ARCHITECTURES = ("auction", "central", "regional", "peer", "mesh")
SEEDS = range(6)
NO_SUMS = ("mean_", "median_", "p95_", "most_", "busiest_", "trips_seen_", "simulated_s")

pytestmark = pytest.mark.filterwarnings("ignore")


def mix(seed):
    """Each architecture leads in turn, and each feature is in half of the mixes."""
    rng = random.Random(seed)
    rivals = {"operators.red.share": 0.6, "operators.blue.share": 0.4}
    features = [
        {"battery.capacity_kwh": 1.5, "battery.start_least": 0.2, "charging.stations": 2},
        {"fares.base": 2, "fares.per_km": 1.25, "fares.sharing_discount": 0.25, "costs.per_taxi_hour": 9},
        {"passengers.walk_m": 100},
        {"passengers.patience_s": 120, "passengers.cancel_rate": 0.2},
        rivals | {"operators.blue.architecture": rng.choice(ARCHITECTURES)},
        {"link.loss": 0.1, "link.duplicate": 0.1, "link.latency_ms": 400},
        {"faults.breakdowns_per_taxi_hour": 6, "faults.repair_s": 60},
        {"drain": False},
    ]
    settings = {
        "world": "sumo" if seed % 6 == 1 else "graph",
        "architecture": ARCHITECTURES[seed % 5],
        "policy": rng.choice(["paper", "best"]),
        "periods": [{"name": "early", "from_s": 0, "until_s": 100}, {"name": "late", "from_s": 100}],
        **{"duration_s": 300, "drain_limit_s": 600, "demand.count": 16},
    }
    return settings | {key: value for each in features if rng.random() < 0.5 for key, value in each.items()}


@cache
def run_of(seed):
    return sim.run("tiny", overrides=mix(seed))


def figures(summary):
    return {
        key: value for key, value in summary.items() if value is not None and not key.startswith(MEASURED)
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, variants = tmp_path_factory.mktemp("mixes"), {str(seed): mix(seed) for seed in SEEDS}
    (folder / "mixes.toml").write_text(
        tomli_w.dumps({"scenario": "tiny", "metrics": ["kept"], "variants": variants})
    )
    return sim.sweep(folder / "mixes.toml", out=folder / "out", workers=0)


def test_the_mixes_have_every_feature_and_rivals_of_different_architectures():
    mixes = [*map(mix, SEEDS)]
    assert {key for seed in range(50) for key in mix(seed)} == {key for each in mixes for key in each}
    assert any(
        each.get("operators.blue.architecture", each["architecture"]) != each["architecture"]
        for each in mixes
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_a_study_gives_the_figures_of_a_run(seed, study):
    row, expected = study.runs.set_index("variant").loc[str(seed)].dropna(), figures(run_of(seed).summary)
    assert {
        key: row[key] for key in run_of(seed).summary if key in row and not key.startswith(MEASURED)
    } == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_hosts_give_the_figures_and_tables_of_a_run(seed):
    hosted, run = sim.run("tiny", overrides=mix(seed) | {"fleet.hosts": 2}), run_of(seed)
    assert figures(hosted.summary) == figures(run.summary)
    assert hosted.requests.equals(run.requests) and hosted.taxis.equals(run.taxis)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_parts_of_each_total_sum_to_it(seed):
    run = run_of(seed)
    summary, requests, taxis, kinds = run.summary, run.requests, run.taxis, set(run.messages.kind)
    fates = "messages_delivered", "messages_lost", "messages_in_flight"
    parts = [
        ("requests", [summary[status] for status in STATUSES]),
        ("requests", [summary[verdict] for verdict in ("kept", "not_kept", "not_judged")]),
        ("requests", [summary["requests_in_early"], summary["requests_in_late"]]),
        ("messages_sent", [*(summary[fate] for fate in fates), -summary["messages_duplicated"]]),
        *((f"{unit}_sent", [summary[f"{unit}_{kind}"] for kind in kinds]) for unit in ("messages", "bytes")),
        *((key, taxis[key]) for key in ("total_km", "serving_km", "carrying_km", "used_kwh", "charged_kwh")),
        ("delivered", taxis.riders),
        ("revenue", requests.fare.dropna()),
        ("transfers", requests.transfers),
    ]
    if of_regions := [value for key, value in summary.items() if key.startswith("cloud_work_in_")]:
        parts += [] if operators_in(summary) else [("cloud_work", of_regions)]
    for key in summary:
        is_ratio = key.startswith(NO_SUMS) or "_rate" in key or key.endswith("_per_ride")
        if f"{key}_of_red" in summary and not is_ratio:
            parts.append((key, [summary[f"{key}_of_{name}"] for name in operators_in(summary)]))
    wrong = {
        key: (summary[key], [*values])
        for key, values in parts
        if summary[key] is not None and summary[key] != pytest.approx(sum(values))
    }
    assert wrong == {} and summary["serving_km"] > 0
