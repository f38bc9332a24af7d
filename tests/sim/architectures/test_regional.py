import json
from collections import Counter
from types import SimpleNamespace

import pytest

import sim
from broker.protocol.values import Place
from cloud.regional.kinds import Need
from cloud.regional.lending import Lending
from tests.support.town import bodies, ride, rows, run_town

TWO = {"architecture": "regional", "cloud.regions": 2}
BUSY = {"world": "graph", "fleet.size": 10, "demand.count": 60}


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize("link", [{}, {"link.loss": 0.1, "link.latency_ms": 100}], ids=["perfect", "lossy"])
def test_with_one_region_it_decides_as_auction(policy, link):
    one = sim.run("tiny", 2, BUSY | link | {"policy": policy, "architecture": "regional", "cloud.regions": 1})
    auction = sim.run("tiny", 2, BUSY | link | {"policy": policy})
    assert (
        one.requests.equals(auction.requests) and one.summary["cloud_work"] == auction.summary["cloud_work"]
    )


def test_on_a_perfect_link_four_regions_find_the_taxis_that_one_cloud_finds():
    four, one = (sim.run("tiny", 1, BUSY | {"architecture": each}) for each in ("regional", "auction"))
    assert four.summary["delivered"] == pytest.approx(one.summary["delivered"], abs=2)
    works = [four.summary[f"cloud_work_in_{region}"] for region in "1234"]
    assert (sum(works), max(works)) == (four.summary["cloud_work"], four.summary["busiest_cloud_work"])
    assert four.summary["busiest_cloud_work"] < 0.5 * four.summary["cloud_work"]


def test_a_taxi_is_handed_over_at_the_border(tmp_path):
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "b0c0", "i0j0")], TWO | {"duration_s": 120})
    reports = run.messages.query("kind == 'status'")
    assert list(reports.receiver.drop_duplicates()) == ["cloud:1", "cloud:2"]
    # It leaves b0c0 at 21 s, and is half way across the town 30 s later. It reports every 10 s.
    assert 51 <= reports[reports.receiver == "cloud:2"].sent_s.min() <= 61
    assert run.summary["handovers"] == run.summary["delivered"] == 1


@pytest.mark.parametrize(("border_m", "taxi"), [(None, "east"), (0, "west")])
def test_a_request_near_a_border_is_put_to_the_neighbour(tmp_path, border_m, taxi):
    rides = [ride("ann", 30, "e0d0", "c0b0")]
    run = run_town(tmp_path, {"west": "b2a2", "east": "g0f0"}, rides, TWO | {"cloud.border_m": border_m})
    assert rows(run)["ann"].taxi_id == taxi
    assert ("Cloud 2 named 1 taxi to cloud 1." in run.explain("ann")) == (border_m is None)


def test_a_neighbour_stands_in_for_a_cloud_that_is_down(tmp_path):
    rides = [ride("ann", 100, "b0c0", "c0d0"), ride("bob", 500, "b1c1", "c1d1")]
    down = {"faults.cloud_outages": [{"region": 1, "from_s": 50, "until_s": 400}]}
    run = run_town(tmp_path, {"t1": "a0b0", "t2": "j2i2"}, rides, TWO | down)
    assert [(each["request"], each["sender"]) for each in bodies(run.messages, "dispatch")] == [
        ("ann", "cloud:2"),
        ("bob", "cloud:1"),
    ]
    # Her phone tries the other cloud after 4 s of silence.
    assert (rows(run)["ann"].assigned_s, rows(run)["ann"].taxi_id, run.summary["stand_ins"]) == (104, "t1", 1)


@pytest.mark.parametrize(("asking", "moved"), [("i0j0", {"taxi:t1", "taxi:t2"}), ("a0b0", set())])
def test_idle_taxis_are_lent_to_the_region_where_riders_ask(tmp_path, asking, moved):
    """The east has no taxi, and its riders leave before one from the west could come."""
    rides = [ride(f"r{n}", 1 + n, asking, "e1f1", wait_limit_s=0) for n in range(4)]
    settings = {"fleet.idle": "rebalance", "passengers.patience_s": 1, "dispatch.rebalance_gain_s": 20}
    run = run_town(tmp_path, {"t1": "a1a0", "t2": "b0a0"}, rides, TWO | settings | {"duration_s": 200})
    assert set(run.messages.query("kind == 'relocate'").receiver) == moved
    last_reports = run.messages.query("kind == 'status'").drop_duplicates("sender", keep="last")
    assert set(last_reports.query("receiver == 'cloud:2'").sender) == moved


@pytest.mark.parametrize(
    ("down", "expected"), [((), {"own": 10, "east": 30, "south": 10}), (("east",), {"own": 10, "south": 10})]
)
def test_a_cloud_covers_what_its_spare_taxis_can_of_what_the_others_lack(down, expected):
    """At 10 requests a taxi, its 5 spare 40, and two others lack 60 and 20. At 4 a taxi, they spare 10."""
    lending, places = (
        Lending(SimpleNamespace(down=down)),
        {name: Place(name, 0) for name in ("own", "east", "south")},
    )
    lending.hear("east", Need(1, 70, (places["east"],)))
    lending.hear("south", Need(1, 30, (places["south"],)))
    lending.hear("north", Need(4, 0))
    origins = lending.origins_to_cover(5, [places["own"]] * 10)
    assert Counter(place.edge for place in origins) == expected
    assert {place.edge for place in origins[-5:]} == set(expected)
    assert (lending.give_away_need(), lending.give_away_need()) == (Need(5, 10), None)


def shapes(path, **areas):
    def feature(name, x0, x1):
        ring = [[x0, -50], [x1, -50], [x1, 250], [x0, 250], [x0, -50]]
        return {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature(n, *xs) for n, xs in areas.items()]})
    )
    return path


def test_regions_come_from_shapes_and_what_is_left_over_is_told(tmp_path):
    file = shapes(tmp_path / "parts.geojson", old=(-50, 210), new=(210, 710), sea=(5000, 6000))
    with pytest.warns(UserWarning) as warnings:
        run = run_town(
            tmp_path, {"t": "a0b0"}, [ride("ann", 20, "d0e0", "e0f0")], TWO | {"cloud.regions": file}
        )
    assert bodies(run.messages, "dispatch")[0]["sender"] == "cloud:new"
    told = " ".join(str(each.message) for each in warnings)
    assert "get no cloud: 1 (sea)" in told and "lie in no shape go to the nearest" in told


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"cloud.regions": 0}, "whole number from 1 to 64"),
        ({"cloud.regions": "nowhere.geojson"}, "there is no file"),
        ({"faults.cloud_outages": [{"region": "north", "from_s": 0}]}, "north"),
    ],
)
def test_bad_regions_are_refused(settings, fault):
    with pytest.raises(sim.InputError, match=fault):
        sim.run("tiny", overrides=TWO | settings)
