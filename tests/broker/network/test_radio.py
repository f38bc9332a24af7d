from itertools import groupby
from statistics import mean

import pytest

import sim
from broker.alarms import NEVER
from broker.network.delivery_log import DeliveryLog
from broker.network.link import Circle, Outage, Split
from broker.network.radio import FADING_RADIOS, Disc
from broker.network.transit import Transit
from broker.protocol.frames import Letter
from broker.protocol.messages import Poll, encode
from broker.protocol.values import NEARBY_PHONES, NEARBY_TAXIS
from broker.trace import TraceWriter
from tests.support.air import leave, still_link

POINTS = {
    "taxi:a": (0, 0),
    "taxi:b": (0, 100),
    "taxi:c": (300, 0),
    "taxi:d": (0, 2000),
    "passenger:p": (9, 0),
}
BODY = encode(Poll())
PEER = {"world": "graph", "architecture": "peer", "duration_s": 300, "demand.count": 10, "fleet.size": 8}
PEER |= {"drain": False}


@pytest.fixture
def on_air(tmp_path):
    """Sends from a taxi. Gives the link, the fates, and who heard it when."""

    def send(*receivers, sender="taxi:a", times=1, apart_us=0, **model):
        link, log = still_link(POINTS, **model), DeliveryLog(trace := TraceWriter(tmp_path / "trace"))
        transit, heard = Transit(link, log), []
        transit.send([Letter(sender, receivers, BODY)] * times, [n * apart_us for n in range(times)])
        while (at_us := transit.next_us) != NEVER:
            heard += [
                (at_us, receiver) for letter in transit.unload(at_us)[0] for receiver in letter.receivers
            ]
        log.catch_up()
        trace.close()
        assert transit.copies_sent == log.traffic.sent.total()
        return link, log.traffic.fates, heard

    return send


def test_a_broadcast_counts_once_for_airtime_and_once_for_each_who_hears(on_air):
    link, fates, heard = on_air(NEARBY_TAXIS, NEARBY_PHONES, "taxi:b", radio=Disc(500), latency_us=7)
    assert sorted(heard) == [(7, "passenger:p"), (7, "taxi:b"), (7, "taxi:c")] and fates == {"delivered": 3}
    assert (link.transmissions, link.transmitted_bytes) == (1, len(BODY))


def test_a_broadcast_that_nobody_hears_is_one_lost_message(on_air):
    link, fates, heard = on_air(NEARBY_TAXIS, sender="taxi:d", radio=Disc(500))
    assert (link.transmissions, fates, heard) == (1, {"out_of_range": 1}, [])


def test_a_transmission_passes_its_senders_line_once(on_air):
    line = {"device_bits_per_s": 8000 * len(BODY), "longest_queue_us": 10**6}  # A millisecond at each end.
    assert on_air(NEARBY_TAXIS, radio=Disc(500), **line)[2] == [(2000, "taxi:b"), (2000, "taxi:c")]


def test_a_message_fades_with_distance_and_the_cloud_is_reached_by_other_means(on_air):
    sparse = {"times": 2000, "apart_us": 10**6, "radio": FADING_RADIOS["802.11p"]}
    link, fates, heard = on_air("taxi:c", "taxi:d", "cloud", **sparse)
    heard = [(0, receiver) for _, receiver in heard]
    assert heard.count((0, "taxi:c")) / 2000 == pytest.approx(0.30, abs=0.03)
    assert heard.count((0, "cloud")) == fates["out_of_range"] == link.transmissions == 2000
    assert fates["faded"] == 2000 - heard.count((0, "taxi:c"))


@pytest.mark.parametrize(("radio", "per_s"), [("802.11p", 2400 * 0.9), ("c-v2x", 2000 * 2.02)])
def test_the_busy_sources_traffic_turns_the_quiet_preset_into_the_busy_one_only_nearby(radio, per_s):
    """The sources differ by so many messages a second on the road within reach, in both directions."""
    points = {"taxi:a": (0, 0), "taxi:b": (200, 0), "taxi:y": (5000, 0), "taxi:z": (5200, 0)}
    link, near, far = still_link(points, radio=FADING_RADIOS[radio]), [], []
    for number in range(round(3 * per_s)):
        at_us = round(number * 1e6 / per_s)
        near.append("" in link.transmit(at_us, "taxi:a", ["taxi:b"], 100)[1])
        if not number % 30:
            far.append("" in link.transmit(at_us, "taxi:y", ["taxi:z"], 100)[1])
    busy, quiet = (FADING_RADIOS[name].delivery(200) for name in (f"{radio}-busy", radio))
    assert mean(near[round(per_s) :]) == pytest.approx(busy, abs=0.02)
    assert mean(far) == pytest.approx(quiet, abs=0.05)


def test_a_dead_radio_neither_sends_nor_hears(on_air):
    link, fates, _ = on_air(NEARBY_TAXIS, radio=Disc(500), outages=(Outage("taxi:a", 0, 9),))
    assert (link.transmissions, fates) == (0, {"outage": 1})
    assert on_air(NEARBY_TAXIS, radio=Disc(500), outages=(Outage("taxi:b", 0, 9),))[2] == [(0, "taxi:c")]


def test_in_a_split_those_inside_reach_only_each_other():
    link = still_link(POINTS, radio=Disc(5000), splits=(Split(Circle((0, 0), 150), 10, 20),))
    others = "taxi:b", "taxi:c", "cloud"
    assert [leave(link, 10, "taxi:a", other) for other in others] == [10, "split", "split"]
    assert [leave(link, 19, other, "taxi:d") for other in others] == ["split", 19, 19]
    assert [leave(link, at_us, "taxi:a", "cloud") for at_us in (9, 20)] == [9, 20]


@pytest.mark.parametrize("receiver", ["cloud", "taxi:b"])
def test_spells_have_their_length_and_leave_the_share_of_losses_as_it_is(receiver):
    link = still_link(POINTS, loss=0.2, burst_us=1000)
    lost = [leave(link, at_us, "taxi:a", receiver) == "lost" for at_us in range(0, 4_000_000, 50)]
    spells = [len([*alike]) * 50 for is_lost, alike in groupby(lost) if is_lost]
    assert sum(lost) / len(lost) == pytest.approx(0.2, abs=0.025)
    assert sum(spells) / len(spells) == pytest.approx(1000, rel=0.12)


def test_each_device_has_its_own_spells_in_both_directions():
    link, times_us = still_link(POINTS, loss=0.5, burst_us=100), range(0, 200_000, 100)
    ways = ("taxi:a", "cloud"), ("cloud", "taxi:a"), ("taxi:b", "cloud")
    lost = [[leave(link, at_us, *way) == "lost" for way in ways] for at_us in times_us]
    assert all(up == down for up, down, _ in lost)
    assert sum(a == b for a, _, b in lost) / len(lost) == pytest.approx(0.5, abs=0.05)


def test_on_a_disc_beacons_are_counted_but_not_waited_for_and_a_call_goes_on_air_once():
    run = sim.run("tiny", overrides=PEER)
    sendings = run.messages.groupby(["sent_s", "sender", "kind", "request"]).ngroups
    assert run.summary["messages_sent"] > run.summary["radio_transmissions"] - 8 * 300 == sendings
    assert run.summary["beacons_sent"] == 8 * 300 and run.summary["median_decision_s"] == 0


@pytest.mark.parametrize(
    ("settings", "senders"),
    [
        ({"demand.count": 0}, 8),
        ({"architecture": "auction"}, 0),
        ({"architecture": "auction", "peer.fallback": True}, 8),
        ({"architecture": "mesh"}, 0),
        ({"operators.a": {"share": 0.75}, "operators.b": {"share": 0.25, "architecture": "mesh"}}, 6),
        ({"operators.a": {"share": 0.25}, "operators.b": {"share": 0.75, "architecture": "central"}}, 2),
    ],
)
def test_beacons_come_from_just_the_taxis_that_phones_find_by_them(settings, senders):
    assert sim.run("tiny", overrides=PEER | settings).summary["beacons_sent"] == senders * 300


def test_beacons_are_counted_take_an_interval_to_hear_and_can_be_lost():
    dead = {"faults.taxi_outages": [{"taxi": "t1", "from_s": 0, "until_s": 101}], "peer.range_m": 5000}
    summary = sim.run("tiny", overrides=PEER | dead | {"peer.beacon_interval_s": 2}).summary
    assert (summary["beacons_sent"], summary["beacons_missed"]) == (8 * 150 - 50, 0)
    assert summary["median_decision_s"] == 2 and summary["radio_bytes"] > 190 * summary["beacons_sent"]
    faded = sim.run("tiny", overrides=PEER | {"peer.radio": "802.11p"}).summary
    assert faded["beacons_sent"] == 8 * 300 and faded["beacons_missed"] and faded["beacons_heard"]
