import math
import random

import numpy as np
import pytest
from msgspec.structs import replace

import sim
from agents.features.gossip.counts import BUSY, LOAD_FADES_S, Counts, Layout
from agents.policy.operator import Rules
from agents.routing.atlas import Atlas
from agents.routing.router import Router
from broker.protocol.directory import Directory
from broker.protocol.values import Place
from scenarios.maps.net_reader import read_net
from scenarios.settings.keys import validate
from tests.support.town import bodies, ride, run_town, town_map

S = 1_000_000
WEST, EAST = Place("a0b0", 0), Place("i1j1", 0)
BY_TAXIS = {"policy": "best", "dispatch.shared_by": "taxis"}


def layout_of(seed=1):
    rules = Rules.of(validate(BY_TAXIS | {"seed": seed}))
    rules = replace(rules, directory=Directory(tuple("abcd")))
    return Layout(Atlas(Router(read_net(town_map())), rules.pace_us_per_cm), rules)


def counted(layout, numbers):
    """One request a second, each with a ride of 500 s. Every fourth is in the east."""
    counts = Counts(layout)
    for number in numbers:
        counts.count(f"r{number}", WEST if number % 4 else EAST, 500, number * S)
    return counts


def test_counts_merge_to_the_same_table_however_often_and_late_they_come():
    layout, rng = layout_of(), random.Random(1)
    parts = [counted(layout, [n for n in range(300) if n % 5 == k or rng.random() < 0.3]) for k in range(5)]
    merged = Counts(layout)
    for part in rng.sample(parts * 3, 15):
        at_s = rng.randrange(300, 900)
        merged.merge(layout.unpack(layout.pack(part.table, layout.empty, at_s), at_s))
    assert (merged.table == counted(layout, range(300)).table).all()


def test_counts_give_the_load_and_its_places_without_bias():
    loads, east = [], []
    for seed in range(12):
        counts = counted(layout := layout_of(seed), range(600))
        loads.append(counts.load(600 * S))
        east.append(np.mean(counts.sample() == layout.zone_of(EAST)))
    faded = LOAD_FADES_S * (1 - math.exp(-2))
    assert np.mean(loads, axis=0) == pytest.approx([faded, 500 * faded, faded], rel=0.1)
    assert np.mean(east) == pytest.approx(0.25, abs=0.02)


def test_slow_gossip_is_not_taken_for_less_demand():
    counts = counted(layout_of(), range(600))
    counts.note_clock(0, 600 * S)
    assert counts.load(800 * S) == counts.load(600 * S)


def test_a_taxis_newest_word_holds_and_a_silent_one_is_forgotten():
    layout = layout_of()
    taxi, other = Counts(layout), Counts(layout)
    taxi.note_taxi(2, 7, 30 * S)
    idle = taxi.table.copy()
    taxi.note_taxi(2, BUSY, 90 * S)
    other.merge(idle)
    assert [each.tolist() for each in other.idle_taxis()] == [[2], [7]]
    taxi.merge(idle)
    other.forget_silent_taxis(700 * S)
    assert len(taxi.idle_taxis()[0]) == len(other.idle_taxis()[0]) == 0


@pytest.mark.parametrize("cells", [(1,), (-1, 0), (10**6, 0)])
def test_numbers_that_fit_no_table_change_nothing(cells):
    layout = layout_of()
    assert (layout.unpack(cells, 5) == layout.empty).all()


@pytest.mark.parametrize("architecture", ["auction", "central", "regional", "peer", "mesh"])
def test_idle_taxis_share_two_centres_of_demand_out(tmp_path, architecture):
    """Riders go from both ends of the town to its middle, where all the taxis begin."""
    rides = [ride(f"r{n}", 1 + 60 * n, ("a0a1", "j1j2")[n % 2], "e1f1") for n in range(8)]
    settings = BY_TAXIS | {"architecture": architecture, "fleet.idle": "rebalance", "drain": False}
    settings |= {"dispatch.rebalance_gain_s": 10, "dispatch.rebalance_cost": 0, "link.duplicate": 0.3}
    rides += [ride("west", 900, "a0a1", "e1f1"), ride("east", 900, "j1j2", "e1f1")]
    run = run_town(tmp_path, dict.fromkeys("tu", "e1f1"), rides, settings)
    waits_s = (run.requests.pickup_s - run.requests.request_s).tolist()
    assert waits_s[0] > 40 and max(waits_s[-2:]) < 10
    assert not run.summary.get("messages_relocate")


def test_taxis_that_price_for_themselves_bid_as_under_a_cloud():
    busy = {"world": "graph", "policy": "best", "demand.count": 150, "passengers.patience_s": 15}
    cloud, taxis = (sim.run("tiny", 1, busy | {"dispatch.shared_by": by}) for by in ("cloud", "taxis"))
    prices = [
        np.mean([b["ahead"] for b in bodies(r.messages, "bid") if b.get("ahead")]) for r in (cloud, taxis)
    ]
    assert prices[1] == pytest.approx(prices[0], rel=0.3) and not taxis.summary.get("messages_values")


@pytest.mark.parametrize("architecture", ["central", "peer"])
def test_editions_of_road_times_build_on_each_other_on_hosts_too(architecture):
    slow = BY_TAXIS | {"architecture": architecture, "demand.count": 20, "dispatch.estimate_interval_s": 120}
    slow |= {"duration_s": 600, "drain": False}
    here, there = (sim.run("tiny", 1, slow | {"fleet.hosts": hosts}) for hosts in (0, 2))
    editions = {
        n["edition"]["issued_us"]: n["edition"] for n in bodies(here.messages, "road_news") if "edition" in n
    }
    timed = [sum(each["tenths"]) for _, each in sorted(editions.items())]
    assert len(timed) > 2 and timed[-1] > 2 * timed[0] > 0
    assert here.requests.equals(there.requests) and there.summary["refused_frames"] == 0
    assert not here.summary.get("messages_estimates")


def test_a_rebalancer_that_needs_a_cloud_is_not_left_to_the_taxis():
    with pytest.raises(sim.InputError, match="idle runs only in a cloud"):
        sim.run("tiny", overrides=BY_TAXIS | {"dispatch.rebalancer": "unmet"})
