import random
from collections import Counter
from types import SimpleNamespace

import pytest

from broker.network.link import Circle, Link, LinkModel, Outage
from broker.network.radio import Disc
from tests.support.air import leave

PLACES = {"taxi:in": (0, 0), "taxi:out": (300, 400), "passenger:p": (0, 10)}


class WholeLink(Link):
    def carry(self, now_us, sender, receiver, size):
        left_us = leave(self, now_us, sender, receiver, size)
        return left_us if isinstance(left_us, str) else self.arrive(left_us, receiver, size)


def link(**model):
    return WholeLink(LinkModel(**model), random.Random(1), SimpleNamespace(locate=PLACES.__getitem__))


def test_loss_duplication_and_jitter_have_their_rates():
    lossy = link(loss=0.2, duplicate=0.25, latency_us=1000, jitter_us=500)
    outcomes = [lossy.carry(0, "cloud", "taxi:in", 100) for _ in range(20_000)]
    shares = Counter(0 if outcome == "lost" else len(outcome) for outcome in outcomes)
    assert [shares[copies] / 20_000 for copies in range(3)] == pytest.approx([0.2, 0.6, 0.2], abs=0.01)
    delays = [at_us for outcome in outcomes if outcome != "lost" for at_us in outcome]
    assert (min(delays), max(delays), sum(delays) / len(delays)) == (1000, 1500, pytest.approx(1250, abs=5))


def test_messages_queue_for_each_devices_bandwidth_and_a_long_queue_drops_them():
    narrow = link(device_bits_per_s=8000, longest_queue_us=150_000)  # 100 bytes take 0.1 s.
    assert [narrow.carry(0, "taxi:in", "cloud", 100) for _ in range(3)] == [[100_000], [200_000], "congested"]
    assert narrow.carry(0, "taxi:out", "cloud", 100) == narrow.carry(0, "cloud", "taxi:in", 100) == [100_000]
    assert narrow.carry(10**6, "taxi:in", "cloud", 100) == [1_100_000]


def test_the_clouds_bandwidth_is_shared_by_all():
    narrow = link(cloud_bits_per_s=8000, longest_queue_us=10**6)
    assert [narrow.carry(0, taxi, "cloud", 100) for taxi in ("taxi:in", "taxi:out")] == [[100_000], [200_000]]


def test_an_outage_stops_what_is_sent_and_what_would_arrive_during_it():
    cut = link(latency_us=10, outages=(Outage("cloud", 100, 200),))
    assert [cut.carry(at, "taxi:in", "cloud", 1) for at in (89, 90, 189, 190)] == [
        [99],
        "outage",
        "outage",
        [200],
    ]
    assert [cut.carry(at, "cloud", "taxi:in", 1) for at in (99, 100, 200)] == [[109], "outage", [210]]


def test_dead_zones_block_the_cloud_and_range_limits_the_direct_radio():
    patchy = link(dead_zones=(Circle((0, 0), 50),), radio=Disc(400))
    assert [patchy.carry(0, "cloud", taxi, 1) for taxi in ("taxi:in", "taxi:out")] == ["dead_zone", [0]]
    assert [patchy.carry(0, "passenger:p", taxi, 1) for taxi in ("taxi:in", "taxi:out")] == [
        [0],
        "out_of_range",
    ]
