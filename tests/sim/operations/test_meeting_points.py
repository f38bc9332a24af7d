import pytest

import sim
from tests.support.town import bodies, build_net, ride, rows, run_town

# A metre takes a second on foot.
WALKING = {"passengers.walk_speed_kmh": 3.6, "passengers.walk_m": 300}


def with_stops(folder, *places):
    (folder / "stops.csv").write_text(
        "edge,pos\n" + "".join(f"{each.replace('@', ',')}\n" for each in places)
    )
    return WALKING | {"passengers.stops": folder / "stops.csv"}


@pytest.mark.parametrize(("door", "walked_m", "pickup_s"), [("a0b0@60", 290, 291), ("a0b0@40", 0, 18)])
def test_a_rider_290_m_from_the_only_stop_is_sent_there_and_one_at_310_m_is_not(
    tmp_path, door, walked_m, pickup_s
):
    run = run_town(
        tmp_path, {"t": "c0b0@70"}, [ride("ann", 1, door, "i0j0")], with_stops(tmp_path, "d0e0@50")
    )
    ann = rows(run)["ann"]
    assert (ann.status, ann.walked_m) == ("delivered", walked_m)
    assert ann.pickup_s == pickup_s
    assert bodies(run.records, "boarded")[0]["place"] == (["d0e0", 5000] if walked_m else ["a0b0", 4000])


def test_both_walks_count_in_the_offer_and_in_the_travel_time(tmp_path):
    offers = []
    settings = with_stops(tmp_path, "b0c0@50", "h0i0@50") | {
        "passengers.choice": lambda offer, _: not offers.append(offer)
    }
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "b0c0@10", "i0i1@30")], settings)
    ann = rows(run)["ann"]
    assert (ann.walked_m, ann.walk_home_s, ann.pickup_s, ann.dropoff_s, ann.ridden_m) == (
        120,
        80,
        41,
        111,
        600,
    )
    assert (run.summary["mean_travel_s"], run.summary["mean_walked_m"], ann.direct_m) == (
        40 + 10 + 60 + 80,
        120,
        720,
    )
    assert (offers[0].wait_s, offers[0].ride_s, offers[0].walk_m) == (40, 70 + 80, 120)
    assert "set off on a walk of 40 m to edge b0c0 at 50 m" in run.explain("ann")


def test_the_walk_home_must_fit_the_travel_limit(tmp_path):
    stops = with_stops(tmp_path, "b0c0@50", "h0i0@50")
    for limit_s, status in ((190, "delivered"), (189, "rejected")):
        run = run_town(
            tmp_path, {"t": "a0b0"}, [ride("ann", 1, "b0c0@10", "i0i1@30", travel_limit_s=limit_s)], stops
        )
        assert rows(run)["ann"].status == status


@pytest.mark.parametrize("cost", ["detour", "mix"])
def test_each_taxi_picks_its_own_kerb(tmp_path, cost):
    """ann stands on the westbound side, and wants to go east. She crosses two lanes of 3.2 m at each end."""
    settings = WALKING | {"passengers.walk_m": 10, "dispatch.bid_cost": cost}
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "d0c0", "h0g0")], settings)
    ann = rows(run)["ann"]
    assert (ann.ridden_m, ann.pickup_s, ann.walked_m, ann.walk_home_s) == (400, 21, 12.8, 6.4)
    assert rows(run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, "d0c0", "h0g0")]))["ann"].ridden_m == 600


@pytest.mark.parametrize("door", ["d0c0@50", "d0c0@1", "d0c0@99"])
def test_a_walk_that_is_shorter_than_the_street_is_wide_does_not_cross_it(tmp_path, door):
    settings = WALKING | {"passengers.walk_m": 6}
    run = run_town(tmp_path, {"t": "a0b0"}, [ride("ann", 1, door, "h0g0")], settings)
    assert bodies(run.records, "boarded")[0]["place"][0] not in ("b0c0", "c0d0", "d0e0")


def test_a_wide_street_is_a_longer_crossing(tmp_path):
    nodes = '<node id="a" x="0" y="0"/><node id="b" x="500" y="0"/>'
    edges = '<edge id="ab" from="a" to="b" numLanes="3"/><edge id="ba" from="b" to="a" numLanes="2"/>'
    settings = with_stops(tmp_path, "ab@100") | {"map": build_net(tmp_path, nodes, edges)}
    run = run_town(tmp_path, {"t": "ab@10"}, [ride("ann", 1, "ba@400", "ab@490")], settings)
    assert rows(run)["ann"].walked_m == 5 * 3.2


@pytest.mark.parametrize(("bridge", "walked_m"), [("residential", 160), ("motorway", 0)])
def test_a_walk_goes_against_one_way_streets_but_not_over_a_river_or_along_a_motorway(
    tmp_path, bridge, walked_m
):
    """A one-way ring. The river runs between a and d, 60 m apart, and between b and c."""
    spots = {"a": (0, 0), "b": (1000, 0), "c": (1000, 60), "d": (0, 60)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in spots.items())
    kinds = {"ab": "residential", "bc": "residential", "cd": "residential", "da": bridge}
    edges = "".join(
        f'<edge id="{e}" from="{e[0]}" to="{e[1]}" type="highway.{kind}" '
        f'length="{1000 if e in ("ab", "cd") else 60}"/>'
        for e, kind in kinds.items()
    )
    (tmp_path / "types.xml").write_text(
        '<types><type id="highway.residential"/><type id="highway.motorway"/></types>'
    )
    net = build_net(tmp_path, nodes, edges, "--no-internal-links", "-t", tmp_path / "types.xml")
    run = run_town(
        tmp_path,
        {"t": "cd@500"},
        [ride("ann", 1, "ab@50", "bc")],
        with_stops(tmp_path, "cd@950") | {"map": net},
    )
    assert (rows(run)["ann"].status, rows(run)["ann"].walked_m) == ("delivered", walked_m)


def test_after_a_breakdown_the_next_taxi_comes_to_the_same_place_and_ends_at_the_same_stop(tmp_path):
    settings = with_stops(tmp_path, "b0c0@50", "h0i0@50")
    for from_s, transfers in ((20, 0), (70, 1)):
        broken = {"faults.breakdowns": [{"taxi": "t1", "from_s": from_s}]}
        run = run_town(
            tmp_path, {"t1": "a0b0", "t2": "a2a1"}, [ride("ann", 1, "b0c0@10", "i0i1@30")], settings | broken
        )
        ann = rows(run)["ann"]
        assert (ann.status, ann.taxi_id, ann.walked_m, ann.transfers) == ("delivered", "t2", 120, transfers)
        assert bodies(run.records, "alighted")[-1]["place"] == ["h0i0", 5000]


@pytest.mark.parametrize("more", [{}, {"dispatch.matcher": "bundles"}, {"world": "sumo"}], ids=str)
def test_nobody_walks_too_far_or_boards_too_soon(more):
    day = {
        "world": "graph",
        "policy": "best",
        "fleet.size": 10,
        "drain": True,
        "passengers.walk_m": 150,
    } | more
    run = sim.run("tiny", overrides=day)
    walks = {each["request"]: each for each in bodies(run.records, "walked")}
    assert 0 < max(each[end][1] for each in walks.values() for end in ("pickup", "dropoff")) <= 15_000
    for boarded in bodies(run.records, "boarded"):
        walk = walks[boarded["request"]]
        assert boarded["place"] == walk["pickup"][0]
        assert boarded["sent_s"] >= walk["sent_s"] + walk["pickup"][1] / 100 / (4.8 / 3.6) - 1e-5
    assert run.summary["delivered"] == 40 and not run.summary["wasted_pickups"]
    if not more:
        fresh = day | {"fleet.reports": "periodic", "fleet.report_interval_s": 1}
        assert sim.run("tiny", overrides=fresh).requests.equals(
            sim.run("tiny", overrides=fresh | {"architecture": "central"}).requests
        )
