"""`taxibid calibrate`, on trips whose true speed is known."""

import datetime
import json
import random
import tomllib

import networkx as nx
import pytest

import sim
from scenarios.errors import InputError
from scenarios.loading import load_scenario
from sim.calibration.fit import TargetSpeed, calibrate
from tests.support.graphs import street_graph, write_tables
from tests.support.program import command, sets

MORNING = datetime.datetime(2024, 3, 1, 8)
COLUMNS = {
    "dropoff_time": lambda began, seconds: began + datetime.timedelta(seconds=round(seconds)),
    "trip_seconds": lambda began, seconds: round(seconds),
    "duration_min": lambda began, seconds: round(seconds / 60, 4),
}


def city(folder, column="dropoff_time", weight="length", per_unit=0.2, header=None):
    """By default, 30 trips that were driven at 5 m/s, which is 18 km/h."""
    graph, rng = street_graph(5), random.Random(1)
    rows = [f"pickup_time,origin_node,destination_node,{header or column}"]
    for number in range(30):
        (a, b), began = rng.sample(sorted(graph), 2), MORNING + datetime.timedelta(seconds=2 * number)
        seconds = per_unit * nx.shortest_path_length(graph, a, b, weight)
        rows.append(f"{began},{a},{b},{COLUMNS[column](began, seconds)}")
    (folder / "trips.csv").write_text("\n".join(rows))
    files = {"map": write_tables(graph, folder / "map"), "demand.file": folder / "trips.csv"}
    return files | {"world": "graph", "graph.speeds": "planning", "fleet.dwell_s": 0, "duration_s": 100}


def fit(settings, **aim):
    return calibrate(load_scenario("tiny", settings), TargetSpeed(**aim), 20, lambda line: None)


@pytest.mark.parametrize("column", COLUMNS)
def test_the_planning_speed_is_fitted_to_drop_off_times_or_durations(tmp_path, column):
    found = fit(city(tmp_path, column))
    assert found.settings == {"fleet.planning_speed_kmh": 18}
    assert (found.fitted_trips, found.left_out_trips, found.tested_trips) == (20, 10, 10)
    assert abs(found.mean_error) < 0.01


def test_trips_that_are_left_out_do_not_move_the_fit_but_show_in_the_error(tmp_path):
    settings = city(tmp_path, "trip_seconds")
    header, *rows = settings["demand.file"].read_text().split("\n")
    moved = []
    for slow in (0, 4, 8, 12, 16):
        start, _, seconds = rows[slow].rpartition(",")
        changed = [*rows[:slow], f"{start},{4 * int(seconds)}", *rows[slow + 1 :]]
        settings["demand.file"].write_text("\n".join([header, *changed]))
        found = fit(settings)
        moved.append(found.mean_speed_kmh < 17.9)
        assert found.mean_error > 0.01 if moved[-1] else found.mean_error < -0.05
    assert set(moved) == {True, False}


def test_with_edge_times_it_is_their_factor_that_is_fitted(tmp_path):
    found = fit(city(tmp_path, weight="travel_time", per_unit=2.5) | {"graph.speeds": "map"})
    assert found.settings["graph.time_factor"] == pytest.approx(2.5, rel=0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_is_printed_for_sumo_gives_the_stated_speed_in_an_ordinary_run():
    settings = {"world": "sumo", "duration_s": 200, "demand.count": 24}
    printed = tomllib.loads(command("calibrate", "tiny", "--mean-speed-kmh", 12, *sets(settings)))
    assert printed["fleet"]["planning_speed_kmh"] == 12
    solo = {"policy": "solo", "fleet.size": 24, "fleet.idle": "park", "drain": True}
    summary = sim.run("tiny", overrides=printed | settings | solo).summary
    assert 3.6 * summary["mean_ride_m"] / summary["mean_ride_s"] == pytest.approx(12, rel=0.1)


def test_a_column_of_another_name_must_be_named(tmp_path):
    settings = city(tmp_path, header="Ankunft")
    with pytest.raises(InputError, match=r"no drop-off times or durations .* --dropoff-column"):
        fit(settings)
    printed = command("calibrate", "tiny", "--dropoff-column", "Ankunft", "--json", *sets(settings))
    assert json.loads(printed)["settings"] == {"fleet.planning_speed_kmh": 18}


def test_minutes_that_would_pass_for_seconds_are_refused(tmp_path):
    with pytest.raises(InputError, match="over 150 km/h"):
        fit(city(tmp_path, "duration_min", header="duration"))
