import random

import numpy as np
import pytest

import sim
from broker.network.cellular import PROFILES, Cellular, Profile, Stalls
from broker.network.link import Circle
from broker.network.profile_fit import figures_of, fit_profile, probe
from broker.network.radio import Disc
from broker.protocol.directory import Directory
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from sim.preparation.link_profile import link_profile
from tests.support.air import leave, still_link

STALLING = Profile(20, 4, 2, 3000, (Stalls(1, 1000, 0),))
SHORT = {"world": "graph", "duration_s": 200, "demand.count": 8, "fleet.size": 5}


def from_file(tmp_path, text):
    (path := tmp_path / "pings.csv").write_text(text)
    return link_profile(load_scenario("tiny", {"link.profile": path}).settings)


def test_a_stall_is_a_row_of_slow_round_trips_and_as_long_as_its_slowest():
    trips_ms = np.array([510, 10, 10, 10, 10, 110, 310, 50, 40, 10, 10.0])
    median_ms, _, slow_share, stalls_ms = figures_of([(np.arange(11.0), trips_ms)])
    assert (median_ms, slow_share, stalls_ms.tolist()) == (10, 4 / 11, [500, 300])


def test_a_stall_holds_messages_until_it_ends_and_only_those_of_its_device():
    network, times_us = Cellular(STALLING, random.Random(1)), range(0, 400_000_000, 100_000)
    delays_ms = np.array([[network.delay_us(device, at_us) for device in "ab"] for at_us in times_us]) / 1000
    just_begun = np.flatnonzero(delays_ms[:-5, 0] > 900)
    assert np.median(delays_ms[just_begun, 0] - delays_ms[just_begun + 5, 0]) == pytest.approx(500, abs=2)
    # A quarter of the time is stalled, and half of that has over 500 ms to go.
    assert (delays_ms[just_begun, 1] > 514).mean() == pytest.approx(1 / 8, abs=0.08)


def test_a_device_that_is_new_may_be_in_a_stall():
    network = Cellular(STALLING, random.Random(1))
    assert np.mean([network.delay_us(str(n), 0) > 514_000 for n in range(3000)]) == pytest.approx(
        1 / 8, abs=0.02
    )


def test_the_profile_delays_each_device_that_is_on_the_mobile_network():
    points = {"taxi:a": (0, 0), "taxi:b": (900, 0), "passenger:p": (0, 5)}
    model = {
        "profile": Profile(20, 1, 1e-9),
        "radio": Disc(10),
        "directory": Directory(links=(("taxi", "taxi", "mobile"),)),
    }
    link = still_link(points, **model)
    ways = [("taxi:a", each) for each in ("cloud", "taxi:b", "passenger:p")] + [("cloud:1", "cloud:2")]
    assert [leave(link, 0, *way) for way in ways] == [10_000, 20_000, 0, 0]
    dark = still_link(points, dead_zones=(Circle((0, 0), 50),), **model)
    assert [leave(dark, 0, *way) for way in ways] == ["dead_zone", "dead_zone", 0, 0]


def test_the_fit_finds_the_profile_that_made_the_measurements():
    fitted = fit_profile([probe(STALLING, 50, 30_000)])
    assert fitted.least_ms + fitted.shape * fitted.scale_ms == pytest.approx(20 + 4 * 2, rel=0.1)
    assert (fitted.calm_ms, fitted.stalls[-1].median_ms) == pytest.approx((3000, 1000), rel=0.15)


@pytest.mark.parametrize(("preset", "median_ms", "p99_ms"), [("5g-urban", 17, 27), ("5g-rural", 28, 9540)])
def test_a_preset_has_the_published_figures(preset, median_ms, p99_ms):
    figures = figures_of([probe(PROFILES[preset], 500, 20_000)])
    assert (figures.median_ms, figures.p99_ms) == pytest.approx((median_ms, p99_ms), rel=0.1)


def test_a_run_takes_a_preset_or_a_file_and_repeats_from_its_folder(tmp_path):
    def median_delay_s(run):
        return (run.messages.delivered_s - run.messages.sent_s).median()

    assert median_delay_s(sim.run("tiny", overrides=SHORT | {"link.profile": "5G-Urban"})) == pytest.approx(
        0.0083, abs=0.001
    )
    (path := tmp_path / "pings.csv").write_text("sent_s,rtt_s\n" + "".join(f"{n},0.3\n" for n in range(100)))
    sim.run("tiny", overrides=SHORT | {"link.profile": path}, out=tmp_path / "run")
    assert median_delay_s(sim.run(tmp_path / "run")) == pytest.approx(0.15, abs=0.001)


def test_a_files_lost_probes_are_lost_on_the_mobile_network(tmp_path):
    """0.8 of the messages get through each way, so 64 of 100 probes come back."""
    rows = "".join(f"{n * 50},{20 if n % 100 < 64 else ''}\n" for n in range(200))
    profile, _ = from_file(tmp_path, "sent_ms,rtt_ms\n" + rows)
    assert profile.loss == pytest.approx(0.2)
    run = sim.run("tiny", overrides=SHORT | {"link.profile": tmp_path / "pings.csv"})
    assert (run.messages.fate == "lost").mean() == pytest.approx(0.2, abs=0.04)


def test_lost_probes_and_a_poor_fit_are_told(tmp_path):
    """Slow round trips that come singly are no stalls, which would hold the probes after them too."""
    rows = [f"{n * 50},{'' if n == 7 else 10 if n % 66 else 5000}\n" for n in range(1, 2001)]
    lost, *misfits = from_file(tmp_path, "sent_ms,rtt_ms\n" + "".join(rows))[1]
    assert "1 of 2000 probes" in lost and "99th percentile of its round trips is 5,000 ms" in misfits[-1]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("time,ping\n1,2\n", "needs the columns sent_ms and rtt_ms"),
        ("sent_ms,rtt_ms,rtt_s\n1,2,3\n", "'rtt_ms' and 'rtt_s', which mean the same"),
        ("sent_ms,rtt_ms\n1,2\n2,-1\n", "line 3: bad rtt_ms"),
        ("sent_ms,rtt_ms\n1,2\nnoon,1\n", "line 3: bad sent_ms"),
        ("sent_ms,rtt_ms\n1,2\n", "has 1 round trips; measure at least 100"),
    ],
)
def test_a_faulty_file_is_refused(text, fault, tmp_path):
    with pytest.raises(InputError, match=fault):
        from_file(tmp_path, text)


def test_a_misspelt_preset_is_told_the_presets():
    with pytest.raises(InputError, match="or name 5g-urban or 5g-rural"):
        load_scenario("tiny", {"link.profile": "5g-urbn"})
