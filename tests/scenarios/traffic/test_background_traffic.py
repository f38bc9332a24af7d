"""Background traffic in real SUMO, on the tiny grid."""

import shutil
import subprocess
from collections import Counter
from contextlib import closing
from xml.etree import ElementTree

import pytest

import sim
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from scenarios.sumo.paths import SumoPaths
from scenarios.sumo.programs import environment, program
from scenarios.traffic.options import BackgroundTraffic


def routes(*departures_s, to="2.2-2.3"):
    trips = (f'<trip id="car{at_s}" depart="{at_s}" from="0.0-0.1" to="{to}"/>' for at_s in departures_s)
    return "\n".join(["<routes>", *trips, "</routes>"])


def background_options(settings, road_map, folder):
    with closing(SumoPaths()) as paths:
        options = BackgroundTraffic(settings).sumo_options(road_map, folder, paths)
    return [word for name, value in options.items() for word in (f"--{name}", value)]


@pytest.fixture
def steps(tmp_path):
    """SUMO's own summary of each second, with no taxis."""

    def simulate(overrides, end_s=900):
        settings = load_scenario("tiny", overrides).settings
        road_map, summary = load_map(settings), tmp_path / "summary.xml"
        options = background_options(settings, road_map, tmp_path)
        command = [program("sumo"), "-n", road_map.net_file, *options, "--summary", summary, "-e", str(end_s)]
        subprocess.run(command, env=environment(), check=True, capture_output=True)
        found = ElementTree.parse(summary).iter("step")
        return [{name: float(value) for name, value in step.items()} for step in found]

    return simulate


@pytest.fixture
def config(tmp_path):
    (folder := tmp_path / "my town").mkdir()
    shutil.copy(load_map(load_scenario("tiny").settings).net_file, folder / "town.net.xml")
    (folder / "morning cars.rou.xml").write_text(routes(100, 28_810, 28_820))
    (path := folder / "town.sumocfg").write_text(
        """<configuration>
        <input><net-file value="town.net.xml"/><route-files value="morning%20cars.rou.xml"/></input>
        <time><begin value="8:00:00"/><end value="28805"/><step-length value="0.1"/></time>
        <processing><scale value="2"/><max-num-vehicles value="1"/></processing>
        <output><tripinfo-output value="theirs.xml"/></output>
        </configuration>"""
    )
    return path


def test_no_traffic_needs_no_options(tmp_path):
    settings = load_scenario("tiny").settings
    assert background_options(settings, load_map(settings), tmp_path) == []


def test_a_level_holds_for_the_whole_run_and_more_cars_are_slower(steps):
    street_km = load_map(load_scenario("tiny").settings).street_km
    mean_speeds = []
    for level, cars_per_km in (("light", 2), ("heavy", 10)):
        settled = steps({"traffic.level": level})[120:]
        for step in settled:
            assert step["running"] == pytest.approx(cars_per_km * street_km, abs=1)
        mean_speeds.append(sum(step["meanSpeed"] for step in settled) / len(settled))
    assert mean_speeds[1] < 0.9 * mean_speeds[0]


def test_taxis_are_slower_in_traffic():
    runs = (
        sim.run("tiny", overrides={"traffic.level": level, "duration_s": 600, "drain": False})
        for level in ("off", "heavy")
    )
    free_km, jammed_km = (run.summary["total_km"] for run in runs)
    assert jammed_km < 0.9 * free_km


@pytest.mark.filterwarnings("ignore:these options")
def test_a_configurations_scale_doubles_its_cars_and_not_the_taxis(config, tmp_path):
    sim.run("tiny", overrides={"map": config, "duration_s": 60, "sumo.outputs": True}, out=tmp_path / "run")
    ids = [trip.get("id") for trip in ElementTree.parse(tmp_path / "run/sumo-tripinfo.xml").iter("tripinfo")]
    assert Counter(name[:3] for name in ids) == {"tax": 6, "car": 4}


def test_the_seed_decides_the_cars(tmp_path):
    written = []
    for seed in (1, 1, 2):
        settings = load_scenario("tiny", {"traffic.level": 1.5, "seed": seed}).settings
        background_options(settings, load_map(settings), tmp_path)
        written.append((tmp_path / "background.rou.xml").read_text())
    assert written[0] == written[1] != written[2]


def test_every_vehicle_of_an_unsorted_route_file_drives(steps, tmp_path):
    (path := tmp_path / "cars.rou.xml").write_text(routes(500, 5, 600, 10))
    assert steps({"traffic.file": path})[-1]["inserted"] == 4


def test_a_configuration_brings_its_traffic_and_its_clock_but_not_its_outputs(steps, config):
    found = steps({"map": config}, end_s=28_900)
    assert (found[0]["time"], len(found), found[-1]["inserted"]) == (28_800, 100, 4)
    assert not (config.parent / "theirs.xml").exists()
    (warning,) = load_scenario("tiny", {"map": config}).warnings
    assert warning.endswith("not applied: step-length, max-num-vehicles")


def test_traffic_that_misses_the_run_is_pointed_out(steps, tmp_path):
    (path := tmp_path / "cars.rou.xml").write_text(routes(28_810))
    assert "traffic.begin_s" in load_scenario("tiny", {"traffic.file": path}).warnings[0]
    moved = {"traffic.file": path, "traffic.begin_s": 28_800}
    assert not load_scenario("tiny", moved).warnings
    assert steps(moved, end_s=28_900)[-1]["inserted"] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (routes(0, to="elsewhere"), "line 2: the map has no edge 'elsewhere'"),
        ("a,b", "not a SUMO route file"),
    ],
)
def test_a_wrong_route_file_is_refused_before_sumo_starts(tmp_path, content, cause):
    (path := tmp_path / "cars.rou.xml").write_text(content)
    with pytest.raises(InputError, match=cause):
        sim.run("tiny", overrides={"traffic.file": path})


def test_the_graph_world_never_drops_traffic_silently(config):
    with pytest.raises(InputError, match="world=graph has no other vehicles"):
        load_scenario("tiny", {"world": "graph", "traffic.level": "light"})
    assert "without its traffic" in load_scenario("tiny", {"world": "graph", "map": config}).warnings[0]
