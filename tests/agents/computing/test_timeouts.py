import pytest

import sim
from agents.computing.timeouts import Timeouts
from tests.support.town import ride, run_town


def test_a_time_out_is_the_mean_round_trip_and_four_times_its_spread():
    timeouts = Timeouts(adapts=True)
    assert timeouts.wait_us(1_000_000) == 1_000_000
    timeouts.on_answer(800_000)
    assert timeouts.wait_us(1_000_000) == 800_000 + 4 * 400_000
    timeouts.on_answer(1_600_000)
    assert timeouts.wait_us(1_000_000) == 900_000 + 4 * 500_000
    assert [timeouts.wait_us(1_000_000, repeats) for repeats in (1, 2, 3)] == [
        5_800_000,
        11_600_000,
        15_000_000,
    ]


def test_a_silence_doubles_it_until_the_next_answer_and_the_last_try_outlasts_stalls():
    timeouts = Timeouts(adapts=True)
    timeouts.on_answer(10_000)
    assert timeouts.wait_us(1_000_000) == 200_000
    timeouts.on_silence(200_000)
    assert timeouts.wait_us(1_000_000) == 400_000
    timeouts.on_answer(10_000)
    timeouts.on_late_answer(5_000_000)
    assert (timeouts.wait_us(1_000_000, 3), timeouts.last_wait_us(1_000_000, 3)) == (1_600_000, 10_000_000)


def test_a_fixed_one_learns_nothing():
    timeouts = Timeouts(adapts=False)
    timeouts.on_answer(5)
    timeouts.on_silence(9_000_000)
    timeouts.on_late_answer(9_000_000)
    assert timeouts.wait_us(1000, 2) == timeouts.last_wait_us(1000, 3) == 1000


@pytest.mark.parametrize(("adaptive", "delivered"), [(False, 0), (True, 2)])
def test_a_cloud_learns_to_wait_for_slow_taxis(tmp_path, adaptive, delivered):
    """A bid takes 8 s, and a call is given up after 2 s."""
    rides = [ride("ann", 1, "b0c0", "c0d0"), ride("bob", 600, "e0f0", "f0g0")]
    settings = {"compute.taxi_steps_per_s": 6, "protocol.adaptive": adaptive, "duration_s": 1500}
    assert run_town(tmp_path, {"t1": "a0b0"}, rides, settings).summary["delivered"] == delivered


def adapts(settings):
    with sim.TaxiModel("tiny", overrides={"world": "graph", **settings}) as model:
        return model.limits.rules.adaptive_timeouts


@pytest.mark.parametrize(
    "varying",
    [
        {"link.profile": "5g-rural"},
        {"link.latency_ms": 50, "link.jitter_ms": 20},
        {"link.bandwidth_kbps": 2},
        {"link.cloud_bandwidth_kbps": 20},
        {"compute.taxi_steps_per_s": 100},
        {"compute.cloud_steps_per_s": 1000},
    ],
    ids=str,
)
def test_time_outs_adapt_wherever_delays_vary_unless_one_is_set(varying):
    assert adapts(varying) and not adapts(varying | {"protocol.timeout_s": 3})


def test_they_are_fixed_where_every_delay_is_the_same():
    assert not adapts({"link.latency_ms": 50, "link.loss": 0.1})


def test_a_narrow_link_does_not_double_the_wait():
    wide, narrow = (
        sim.run("tiny", overrides={"world": "graph", **link}).summary["mean_wait_s"]
        for link in ({}, {"link.bandwidth_kbps": 2})
    )
    assert narrow < 1.25 * wide
