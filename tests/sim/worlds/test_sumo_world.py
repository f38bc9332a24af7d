"""The awkward cases of driving in SUMO, against SUMO itself."""

import csv
import random
import re
from xml.etree import ElementTree

import pytest

import sim
from scenarios.maps.builtin import builtin_net_file
from scenarios.maps.net_reader import read_net
from tests.support.town import bodies, build_net, inputs, ride, rows

IN_SUMO = {"world": "sumo", "fleet.idle": "park", "fleet.speed_factor": 1, "fleet.planning_speed_kmh": 25}
IN_SUMO |= {"sumo.outputs": True, "drain": True, "drain_limit_s": 3000, "duration_s": 200}


def run_in_sumo(folder, taxis, rides, **settings):
    """By default on the tiny grid, which has junctions of real size, signals and two-lane avenues."""
    result = sim.run(
        "tiny", overrides=inputs(folder, taxis, rides) | IN_SUMO | {"map": "builtin:tiny"} | settings
    )
    assert result.summary["taxis_at_end"] == len(taxis)
    return result


def sumo_stops(result):
    return [stop.attrib for stop in ElementTree.parse(result.folder / "sumo-stops.xml").getroot()]


def assert_sumo_stopped_for_everyone(result):
    """SUMO's own output has the taxi standing at the right place at each pickup and drop-off."""
    stops = sumo_stops(result)
    assert set(result.requests.status) == {"delivered"}
    for row in result.requests.itertuples():
        ends = (
            (row.origin_edge, row.origin_pos, row.pickup_s),
            (row.destination_edge, row.destination_pos, row.dropoff_s),
        )
        for edge, pos_m, time_s in ends:
            assert any(
                (stop["id"], stop["lane"].rpartition("_")[0]) == (f"taxi:{row.taxi_id}", edge)
                and abs(float(stop["pos"]) - pos_m) < 0.13
                and float(stop["started"]) <= time_s <= float(stop["ended"]) % 1e9
                for stop in stops
            ), row


def test_times_and_distances_agree_with_sumos_own_outputs_and_breaches_are_counted():
    # Plans at 45 km/h are too hopeful for these streets, so that limits do get broken.
    settings = IN_SUMO | {
        "fleet.idle": "roam",
        "fleet.planning_speed_kmh": 45,
        "passengers.wait_limit_s": 100,
    }
    result = sim.run(
        "berlin", 1, settings | {"duration_s": 900, "demand.count": 60, "passengers.max_detour": 0.01}
    )
    requests, summary = result.requests, result.summary
    assert_sumo_stopped_for_everyone(result)
    began = {(stop["id"], float(stop["started"])) for stop in sumo_stops(result)}
    assert all((f"taxi:{row.taxi_id}", row.pickup_s) in began for row in requests.itertuples())

    trips = ElementTree.parse(result.folder / "sumo-tripinfo.xml").getroot()
    driven_km = {
        trip.get("id").removeprefix("taxi:"): float(trip.get("routeLength")) / 1000 for trip in trips
    }
    assert dict(zip(result.taxis.taxi_id, result.taxis.total_km, strict=True)) == pytest.approx(
        driven_km, abs=1e-4
    )

    assert summary["late_pickups"] == (requests.pickup_s > requests.pickup_deadline_s).sum() > 0
    assert summary["late_dropoffs"] == (requests.dropoff_s > requests.dropoff_deadline_s).sum() > 0
    assert summary["detour_breaches"] == (requests.ridden_m > requests.max_ride_m).sum()
    # A taxi drives the route that it bid: alone, that is the direct one, give or take junctions.
    assert (requests.ridden_m / requests.direct_m).between(0.97, 1.03).all()


def test_a_ride_measures_what_sumo_measures(tmp_path):
    result = run_in_sumo(tmp_path, {"t": "0.0-1.0"}, [ride("r", 0, "0.0-1.0@50", "4.4-4.5@33.3")])
    (trip,) = ElementTree.parse(result.folder / "sumo-tripinfo.xml").getroot()
    assert rows(result)["r"].ridden_m == pytest.approx(float(trip.get("routeLength")), abs=0.02)


def test_a_request_at_second_0_is_served_even_from_a_crowded_depot(tmp_path):
    rides = [ride(f"r{n}", 0, "0.0-1.0@50" if n < 2 else "1.0-2.0", "4.0-5.0") for n in range(8)]
    result = run_in_sumo(tmp_path, {f"t{n}": "0.0-1.0@50" for n in range(8)}, rides, policy="solo")
    assert (result.requests.assigned_s == 0).all()
    assert (set(result.requests.status), result.summary["teleports"]) == ({"delivered"}, 0)


def test_a_dispatch_at_any_moment_of_a_journey(tmp_path):
    """One for each second, so some come inside a junction, some just before a stop, and some during one."""
    moments = set()
    for time_s in range(8, 50):
        rides = [
            ride("a", 0, "1.0-2.0@60", "5.4-5.5"),
            ride("b", time_s + 0.5, "2.0-2.1@3", "2.4-2.5", max_detour=3),
        ]
        result = run_in_sumo(
            tmp_path, {"t": "0.0-1.0@20"}, rides, **{"passengers.max_detour": 3, "duration_s": 51}
        )
        assert_sumo_stopped_for_everyone(result)
        assert (result.summary["teleports"], rows(result)["b"].assigned_s) == (0, time_s + 0.5)
        reading = bodies(result.messages, "confirm", "b")[0]["state"]["reading"]
        moments.add("in a junction" if reading["at"][1] == 0 else "")
        moments.add("braking" if reading["start"] == ["1.0-2.0", 6000] and not reading["standing"] else "")
        moments.add("dwelling" if reading["standing"] else "")
    assert moments == {"", "in a junction", "braking", "dwelling"}


def test_a_pickup_and_a_destination_behind_the_taxi_on_its_own_edge(tmp_path):
    result = run_in_sumo(tmp_path, {"t": "1.2-2.2@120"}, [ride("r", 0, "1.2-2.2@80", "1.2-2.2@30")])
    assert_sumo_stopped_for_everyone(result)
    row = rows(result)["r"]
    assert row.direct_m > 600
    assert row.ridden_m == pytest.approx(row.direct_m, rel=0.02)
    assert result.summary["total_km"] == pytest.approx((2 * row.direct_m + 10) / 1000, rel=0.02)


def test_a_pickup_ahead_but_too_near_to_brake_for_is_reached_by_a_loop(tmp_path):
    rides = [ride("a", 1, "0.0-1.0@5", "3.0-4.0", max_detour=9), ride("near", 10, "0.0-1.0@95", "3.0-4.0")]
    result = run_in_sumo(tmp_path, {"t": "0.0-1.0@5"}, rides, **{"fleet.dwell_s": 0})
    reading = bodies(result.messages, "confirm", "near")[0]["state"]["reading"]
    assert reading["at"][1] < 9500 < reading["start"][1]
    assert_sumo_stopped_for_everyone(result)


def ring(folder, edge_extras="", *options):
    corners = {"a": (0, 0), "b": (200, 0), "c": (230, 0), "d": (260, 0), "e": (260, 200), "f": (0, 200)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in corners.items())
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" {edge_extras}/>'
        for a, b in ("ab", "bc", "cd", "de", "ef", "fa")
    )
    return build_net(folder, nodes, edges, *options)


def test_lane_0_may_be_a_pavement(tmp_path):
    net_file = ring(tmp_path, 'sidewalkWidth="2"')
    result = run_in_sumo(tmp_path, {"t": "ab"}, [ride("r", 0, "de", "fa")], map=net_file)
    assert_sumo_stopped_for_everyone(result)
    assert {stop["lane"] for stop in sumo_stops(result)} == {"ab_1", "de_1", "fa_1"}


def ring_with_a_long_red(folder):
    """The light at b is red for the first 200 s."""
    phases = '<phase duration="200" state="r"/><phase duration="9000" state="G"/>'
    net_file = ring(folder, "", "--tls.set", "b")
    net_file.write_text(re.sub(r"(<phase [^>]*>\s*)+", phases, net_file.read_text()))
    return net_file


@pytest.mark.parametrize("destination", ["bc@1", "cd@10", "ef"])
def test_a_teleport_may_carry_a_taxi_past_its_stop(tmp_path, destination):
    net_file = ring_with_a_long_red(tmp_path)
    rides = [ride("r", 0, "ab", destination)]
    result = run_in_sumo(tmp_path, {"t": "ab"}, rides, map=net_file, **{"sumo.teleport_after_s": 20})
    assert_sumo_stopped_for_everyone(result)
    assert result.summary["teleports"] >= 1
    row = rows(result)["r"]
    assert (row.ridden_m > row.direct_m + 500) == (destination != "ef")


def test_a_taxi_that_sumo_removes_after_a_teleport_comes_back_with_its_rider(tmp_path):
    """A lorry fills each road ahead, so the teleport cannot land and runs off the end of the route."""
    settings = inputs(tmp_path, {"t": "ab"}, [ride("r", 0, "ab", "bc")]) | IN_SUMO
    with sim.TaxiModel(
        "tiny", overrides=settings | {"map": ring_with_a_long_red(tmp_path), "sumo.teleport_after_s": 20}
    ) as model:
        sumo, removed = model.world.api, False
        for edge in ("bc", "cd", "de", "ef", "fa"):
            length_m = sumo.lane.getLength(f"{edge}_0") - 1
            sumo.route.add(edge, [edge])
            sumo.vehicle.add(edge, edge, departPos="stop")
            sumo.vehicle.setLength(edge, length_m - 3)
            sumo.vehicle.setStop(edge, edge, length_m, duration=600)
        while model.running:
            removed |= "taxi:t" in sumo.simulation.getArrivedIDList()
            model.step()
    summary = model.summary()
    assert (removed, summary["delivered"], summary["taxis_at_end"]) == (True, 1, 1)


def test_stops_at_the_very_ends_of_any_edge_of_a_real_network(tmp_path):
    road_map, rng = read_net(builtin_net_file("berlin")), random.Random(4)
    by_length = sorted(range(road_map.usable_edges), key=road_map.length_cm.__getitem__)
    with (tmp_path / "ends.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["id", "time_s", "origin_edge", "origin_pos", "destination_edge", "destination_pos"])
        for number, short in enumerate(by_length[:60]):
            edges = rng.sample([short, rng.choice(by_length[60:])], 2)
            ends = [
                (road_map.edge_ids[edge], rng.choice([0, road_map.length_cm[edge] / 100])) for edge in edges
            ]
            table.writerow([number, number * 10, *ends[0], *ends[1]])
    settings = {"demand.file": tmp_path / "ends.csv", "duration_s": 600, "fleet.idle": "roam"}
    result = sim.run("berlin", overrides=IN_SUMO | settings)
    assert (len(result.requests), result.summary["taxis_at_end"]) == (60, 20)
    assert_sumo_stopped_for_everyone(result)


def test_the_log_has_the_teleports_whether_sumo_is_a_library_or_a_program(tmp_path):
    def log():
        settings = {"map": ring_with_a_long_red(tmp_path), "sumo.teleport_after_s": 20}
        result = run_in_sumo(tmp_path, {"t": "ab"}, [ride("r", 0, "ab", "ef")], **settings)
        return (result.folder / "sumo.log").read_text()

    from_library = log()
    with sim.TaxiModel("tiny"):  # It holds the library.
        assert "Teleporting vehicle" in log() == from_library
