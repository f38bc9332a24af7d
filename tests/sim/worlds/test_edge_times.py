"""The graph world with each edge's own time, hour by hour."""

import random
import subprocess

import networkx as nx
import pytest

import sim
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.sumo.programs import environment, program
from sim.inputs import prepare
from tests.support.graphs import street_graph, write_hourly_times, write_tables
from tests.support.town import town_map

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BUSY = {"demand.count": 60, "fleet.size": 8, "duration_s": 300, "passengers.wait_limit_s": 90}
ALONE = {"policy": "solo", "fleet.idle": "park", "fleet.dwell_s": 0, "duration_s": 10, "drain": True}
BROKEN = ("late_pickups", "late_dropoffs", "detour_breaches")


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder, graph = tmp_path_factory.mktemp("city"), street_graph(6)
    times = write_hourly_times(graph, folder / "times.csv")
    return graph, {"map": write_tables(graph, folder / "map"), "world": "graph", "graph.speeds": "map"}, times


def lone_rides(folder, settings, pairs, time_s=0):
    """A taxi stands at each origin."""
    trips = (f"r{n},{time_s},{a},{b}\n" for n, (a, b) in enumerate(pairs))
    (folder / "trips.csv").write_text("id,time_s,origin_node,destination_node\n" + "".join(trips))
    (folder / "fleet.csv").write_text("id,node\n" + "".join(f"t{n},{a}\n" for n, (a, _) in enumerate(pairs)))
    files = {"demand.file": folder / "trips.csv", "fleet.file": folder / "fleet.csv"}
    rides = sim.run("tiny", overrides=ALONE | files | settings).requests
    return rides.assign(ride_s=rides.dropoff_s - rides.pickup_s)


def two_ways(folder, times):
    """From a to d by b in 200 s, or by c in 210 s. Each edge is 1 km. Roads lead from s to a, and d to s."""
    (folder / "map").mkdir()
    (folder / "map/nodes.csv").write_text("id,x,y\ns,-1000,0\na,0,0\nb,800,600\nc,800,-600\nd,1600,0\n")
    edges = "s,a,1000,100\na,b,1000,100\nb,d,1000,100\na,c,1000,105\nc,d,1000,105\nd,s,3000,50\n"
    (folder / "map/edges.csv").write_text("from,to,length,travel_time\n" + edges)
    (folder / "times.csv").write_text(times)
    return {
        "map": folder / "map",
        "world": "graph",
        "graph.speeds": "map",
        "graph.times": folder / "times.csv",
    }


def tables(result):
    return [(result.folder / name).read_bytes() for name in ("requests.csv", "taxis.csv")]


@pytest.mark.parametrize(
    ("start", "weight"), [(None, "travel_time"), ("03:00", "hour3"), ("18:00", "hour18")]
)
def test_a_lone_ride_takes_the_graphs_least_time(tmp_path, city, start, weight):
    graph, settings, times = city
    pairs = [random.Random(seed).sample(sorted(graph), 2) for seed in range(20)]
    rides = lone_rides(
        tmp_path, settings | ({"graph.times": times, "graph.start": start} if start else {}), pairs
    )
    least_s = [nx.shortest_path_length(graph, a, b, weight) for a, b in pairs]
    assert list(rides.ride_s) == pytest.approx(least_s, abs=1e-6)
    assert list(rides.ridden_m) == list(rides.direct_m)


def test_the_demands_own_clock_chooses_the_hour(tmp_path, city):
    graph, settings, times = city
    evening = settings | {"graph.times": times, "demand.start": "18:00"}
    (ride_s,) = lone_rides(tmp_path, evening, [("0", "35")], time_s=18 * 3600).ride_s
    assert ride_s == pytest.approx(nx.shortest_path_length(graph, "0", "35", "hour18"))


def test_a_ride_goes_on_at_the_new_speed_from_the_moment_of_a_change(tmp_path):
    """Half of s-a in 50 s, the other half in 200 s, and then 200 s."""
    settings = two_ways(tmp_path, "edge,time_s,travel_time\ns-a,50,400\n")
    assert list(lone_rides(tmp_path, settings, ["sd"]).ride_s) == [450]


@pytest.mark.parametrize(
    ("jam_s", "usual", "ride_s"),
    [(50, "times", 310), (150, "times", 1100), (50, "map", 1100)],
    ids=["turns off in time", "cannot foresee it", "is not told"],
)
def test_a_taxi_avoids_a_jam_only_once_it_can_know_of_it(tmp_path, jam_s, usual, ride_s):
    settings = two_ways(tmp_path, f"from,to,time_s,travel_time\nb,d,{jam_s},900\n") | {"graph.usual": usual}
    assert list(lone_rides(tmp_path, settings, ["sd"]).ride_s) == [ride_s]


def test_a_fleet_learns_of_a_jam_from_the_taxis_that_drove_through_it(tmp_path):
    settings = two_ways(tmp_path, "edge,hour,travel_time\nb-d,0,900\n") | {"graph.usual": "map"}
    trips = "".join(f"{time_s},s,d\n" for time_s in (0, 0, 0, 1900))
    (tmp_path / "two.csv").write_text("time_s,origin_node,destination_node\n" + trips)
    (tmp_path / "four.csv").write_text("id,node\n" + "".join(f"t{n},s\n" for n in range(4)))
    settings |= {"demand.file": tmp_path / "two.csv", "fleet.file": tmp_path / "four.csv", "duration_s": 2000}
    for belief, last_s in (("map", 1100), ("live", 310)):
        rides = lone_rides(tmp_path, settings | {"dispatch.travel_times": belief}, [])
        assert list(rides.ride_s) == [1100, 1100, 1100, last_s]


def test_a_rider_who_is_still_waiting_when_the_roads_slow_down_is_served(tmp_path):
    """By the first match, the ride takes far longer than the limits of first asking allow."""
    settings = two_ways(tmp_path, "edge,time_s,travel_time\ns-a,20,2000\n")
    (fleet := tmp_path / "far.csv").write_text("id,node\nt,d\n")
    settings |= {"fleet.file": fleet, "cloud.match_at_once": False, "drain_limit_s": 3000}
    assert list(lone_rides(tmp_path, settings, ["sd"]).ride_s) == [2200]


def test_limits_follow_the_fastest_route(tmp_path):
    settings = two_ways(tmp_path, "edge,0\na-b,100\n")
    limits = {"passengers.wait_limit_s": 60, "passengers.max_detour": 0.5}
    (ride,) = lone_rides(tmp_path, settings | limits, ["sd"]).itertuples()
    assert (ride.dropoff_deadline_s, ride.max_ride_m) == (60 + 1.5 * 300, 4500)
    (tight := tmp_path / "tight.csv").write_text(
        "time_s,origin_node,destination_node,travel_limit_s\n0,s,d,300\n0,s,d,299\n"
    )
    rides = lone_rides(tmp_path, settings | {"demand.file": tight}, ["sd"])
    assert sorted(rides.status) == ["delivered", "rejected"]


@pytest.mark.parametrize("policy", ["paper", "best"])
@pytest.mark.parametrize("own_map", [True, False], ids=["tables", "sumo network"])
def test_with_exact_times_no_limit_is_broken_and_promises_come_true(city, own_map, policy):
    settings = BUSY | (city[1] if own_map else {"world": "graph", "graph.speeds": "map"}) | {"policy": policy}
    result = sim.run("tiny", 1, settings | {"drain": True})
    assert [result.summary[name] for name in BROKEN] == [0, 0, 0]
    assert result.requests.shared.sum() > 10
    assert (result.requests.pickup_s == result.requests.promised_pickup_s).sum() > 20


@pytest.mark.parametrize("policy", ["paper", "best"])
def test_auction_and_central_decide_alike_across_a_change_of_hour(city, policy):
    settings = BUSY | city[1] | {"graph.times": city[2], "graph.start": "08:58", "graph.time_factor": 0.4}
    settings |= {"fleet.reports": "periodic", "fleet.report_interval_s": 1}
    auction, central = (
        sim.run("tiny", 1, settings | {"policy": policy, "architecture": name})
        for name in ("auction", "central")
    )
    assert tables(auction) == tables(central)
    assert auction.summary["delivered"] > 10


def test_hosts_give_the_same_tables_across_a_change_of_hour(city):
    settings = BUSY | city[1] | {"graph.times": city[2], "graph.start": "23:58", "policy": "best"}
    assert tables(sim.run("tiny", 1, settings)) == tables(sim.run("tiny", 1, settings | {"fleet.hosts": 1}))


def test_the_cloud_filters_by_time_and_drops_no_taxi_that_would_have_bid(city):
    settings = BUSY | city[1] | {"fleet.report_interval_s": 25, "passengers.wait_limit_s": 45}
    filtered, everyone = (
        sim.run("tiny", 2, settings | {"cloud.audience": name}) for name in ("filtered", "all")
    )
    assert filtered.requests.drop(columns="reason").equals(everyone.requests.drop(columns="reason"))
    assert filtered.summary["messages_bid"] == everyone.summary["messages_bid"] > 0
    assert filtered.summary["messages_call"] < 0.8 * everyone.summary["messages_call"]


def edge_seconds(folder, times, at_s):
    inputs = prepare(load_scenario("tiny", two_ways(folder, times) | {"demand.count": 0}))
    table, edge = inputs.edge_times.true, inputs.road_map.edge_index["a-b"]
    return [table.edge_ms[table.period_at(second * 10**6), edge] / 1000 for second in at_s], inputs.warnings


@pytest.mark.parametrize(
    "times",
    [
        "edge,7,8\na-b,70,80.5\n",
        "Link ID;08:00;07:00\na-b;80,5;70\n",
        "from_node,to_node,25200,28800\na,b,70,80.5\n",
        ",h7,h8,h9\na-b,70,80.5,\n",
        "edge,time,travel_time\na-b,8:00,80.5\na-b,7:00,70\n",
        "u,v,hour,travel_time\na,b,7,70\na,b,8,80.5\n",
        "edge,minute,travel_time_min\na-b,420,1.1666667\na-b,480,1.3416667\n",
        "edge,hour_ending,travel_time\na-b,8,70\na-b,9,80.5\n",
        "edge,hour,minute,speed_kph\na-b,7,0,51.42857\na-b,8,0,44.7205\n",
        "simulation_time,travel_time_factor\n25200,0.7\n28800,0.805\n",
        '<networkChangeEvents><networkChangeEvent startTime="07:00:00"><link refId="a-b"/>'
        '<freespeed type="absolute" value="14.285714"/></networkChangeEvent>'
        '<networkChangeEvent startTime="08:00:00"><link refId="a-b"/>'
        '<freespeed type="scaleFactor" value="0.869565"/></networkChangeEvent></networkChangeEvents>',
    ],
)
def test_a_time_holds_from_its_beginning_until_the_next_or_midnight(tmp_path, times):
    found, _ = edge_seconds(tmp_path, times, [25_199, 25_200, 28_799, 28_800, 86_399, 86_400])
    assert found == [100, 70, 70, 80.5, 80.5, 100]


@pytest.mark.parametrize(
    "times",
    [
        "edge,begin,end,travel_time\na-b,07:00,09:00,400\n",
        "edge,start_hour,end,travel_time\na-b,7,9,400\n",
        "edge,from_time,to_time,travel_time\na-b,7:00 AM,8:59 AM,400\n",
        "edge,07:00-09:00\na-b,400\n",
        '<meandata><interval begin="25200" end="32400"><edge id="a-b" traveltime="400"/><edge id=":a_0"/>'
        '</interval><interval begin="32400" end="36000"><edge id="a-b" sampledSeconds="0"/>'
        "</interval></meandata>",
        '<meandata><interval begin="7:00:00" end="9:00:00"><edge id="a-b">'
        '<lane speed="1" sampledSeconds="30"/><lane speed="7" sampledSeconds="10"/>'
        "</edge></interval></meandata>",
    ],
)
def test_after_a_periods_end_an_edge_has_its_own_time_again(tmp_path, times):
    found, _ = edge_seconds(tmp_path, times, [25_199, 25_200, 32_399, 32_400, 86_400 + 25_200])
    assert found == [100, 400, 400, 100, 400]


def test_periods_that_reach_or_pass_midnight(tmp_path):
    (one := tmp_path / "one").mkdir()
    night = "edge,begin,end,travel_time\na-b,22:00,06:00,50\n"
    assert edge_seconds(one, night, [0, 21_600, 79_200, 86_400])[0] == [50, 100, 50, 50]
    day = "edge,begin,end,travel_time\na-b,00:00,12:00,50\na-b,12:00,24:00,60\n"
    assert edge_seconds(tmp_path, day, [0, 43_200, 86_400])[0] == [50, 60, 50]


def test_a_table_with_no_periods_holds_all_day(tmp_path):
    assert edge_seconds(tmp_path, "from_node,to_node,edge_tt\na,b,77\n", [0, 50_000])[0] == [77, 77]


@pytest.mark.parametrize(
    ("column", "time"),
    [
        *(("time", each) for each in ("2024-05-14T06:10:00Z", "2024-05-14T08:10:00+02:00", "1715667000")),
        ("time", "2024-05-14 08:10"),
        ("time_utc", "2024-05-14 06:10"),
    ],
)
def test_a_tables_times_of_day_are_the_maps_own_whatever_the_demands_clock(tmp_path, column, time):
    (tmp_path / "nodes.csv").write_text("id,lon,lat\na,13.4,52.5\nb,13.41,52.5\n")
    (tmp_path / "edges.csv").write_text("from,to,travel_time\na,b,100\nb,a,100\n")
    (times := tmp_path / "rush.csv").write_text("edge,08:00\na-b,400\n")
    (trips := tmp_path / "trips.csv").write_text(f"{column},from_node,to_node\n{time},a,b\n")
    given = {"map": tmp_path, "world": "graph", "graph.times": times, "demand.file": trips}
    assert prepare(load_scenario("tiny", given)).edge_times.true.start_s == 8 * 3600 + 600


def test_the_edge_data_that_sumo_writes(tmp_path):
    (cars := tmp_path / "cars.rou.xml").write_text(
        '<routes><vType id="slow" maxSpeed="2" speedDev="0" sigma="0"/>'
        '<trip id="v" type="slow" depart="0" from="a0b0" to="c0d0"/></routes>'
    )
    data = tmp_path / "edges.xml"
    words = [program("sumo"), "-n", town_map(), "-r", cars, "--edgedata-output", data]
    subprocess.run(words, env=environment(), check=True, capture_output=True)
    inputs = prepare(load_scenario("tiny", {"map": town_map(), "world": "graph", "graph.times": data}))
    times_ms, edge = inputs.edge_times.true.edge_ms, inputs.road_map.edge_index["b0c0"]
    assert times_ms[:, edge] / 1000 == pytest.approx([100 / 2, 100 / (20 / 3.6)], rel=0.02)


def test_what_the_table_lacks_or_cannot_use_is_named(tmp_path):
    found, warnings = edge_seconds(tmp_path, "edge,0,1,source_name\na-b,0,,gps\nx-y,5,5,gps\n", [0])
    assert found == [1]
    for said in (
        "not used in times.csv: source_name",
        "raised to 1 s",
        "1 travel times are empty",
        "'x-y' on line 3",
        "5 edges are not in it",
    ):
        assert any(said in warning for warning in warnings)


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ("edge,0\na-b,-4\n", "line 2: bad 0 .-4 is not between"),
        ("edge,0\na-b,4\na-b,5\n", "line 3: an earlier row is for the same edge"),
        ("edge,0\na-b,\n", "has only empty travel times"),
        ("edge,0\nx,4\n", "names no edge of the map"),
        ("a-b,4,5\n", "no header, and 2 times"),
        ("edge,0,15,30,45\na-b,1,2,3,4\n", "may count seconds, minutes, hours or periods"),
        ("edge,0,15,30\na-b,1,2,3\n", "may count seconds, minutes, hours or periods"),
        ("edge,00:00,15:00,30:00\na-b,1,2,3\n", "may count seconds, minutes, hours or periods"),
        ("edge,hour,travel_time\na-b,0,4\na-b,15,4\na-b,45,4\n", "hours in 'hour' that may be minutes"),
        ("edge,hour,travel_time\n" + "".join(f"a-b,{n},9\n" for n in range(1, 25)), "from 1 to 24"),
        ("edge,begin,end,travel_time\na-b,07:00,09:00,4\na-b,08:00,10:00,4\n", "line 3: an earlier row"),
        ("edge,time,travel_time\na-b,06:00Z,4\n", "line 2: bad time"),
        ("edge,hour,speed\na-b,7,30\n", "'speed' that does not say its unit"),
        ("edge,weekday,travel_time\na-b,1,30\n", "'weekday' that may give the period"),
        ("<routes/>", "holds <routes> with no edge times"),
        ("edge,time,travel_time\na-b,8,4\n", "does not say its unit; name it time_s"),
        (f"edge,{','.join(map(str, range(1, 25)))}\na-b{',9' * 24}\n", "from 1 to 24"),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused(tmp_path, times, said):
    with pytest.raises(InputError, match=said):
        edge_seconds(tmp_path, times, [])
