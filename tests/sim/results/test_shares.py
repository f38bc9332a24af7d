import numpy as np
import pandas as pd
import pytest

import sim
from sim.results.shares import served_by_area, served_by_length
from sim.results.streets import MapDrawing
from tests.support.town import ride, run_town


def test_who_is_served_by_length_and_by_area(tmp_path):
    """The taxi is too far off for the two longest trips, which begin in the east."""
    rides = [ride(f"w{n}", 1 + 200 * n, "a0b0", end) for n, end in enumerate(["b0c0", "c0d0", "d0e0"])]
    rides += [ride(f"e{n}", 900, "j0i0", end, wait_limit_s=5) for n, end in enumerate(["d0c0", "c0b0"])]
    run = run_town(tmp_path, {"t": "a0b0"}, [*rides, ride("crowd", 950, "a0b0", "b0c0", seats=9)])
    by_length, by_area = run.served_by("length"), run.served_by("area")
    assert list(by_length.served_rate) == [1, 1, 1, 0, 0]
    assert list(by_length.longest_m) == [100, 200, 300, 600, 700]
    assert by_area.to_dict("index") == {
        1: {"requests": 3, "delivered": 3, "served_rate": 1},
        5: {"requests": 2, "delivered": 0, "served_rate": 0},
    }
    with pytest.raises(sim.InputError, match="use 'length' or 'area'"):
        run.served_by("colour")


def test_groups_by_length_are_equal_and_keep_ties_in_their_order():
    """Of 40 trips of one length, the first 20 are served."""
    requests = pd.DataFrame(
        {"direct_m": [9] * 40 + [1] * 10, "status": ["delivered"] * 20 + ["abandoned"] * 30}
    )
    table = served_by_length(requests)
    assert (table.index.name, list(table.requests)) == ("group", [10] * 5)
    assert list(table.served_rate) == [0, 1, 1, 0, 0]


def test_a_street_belongs_to_the_strip_that_holds_the_middle_of_its_length():
    """They lie from south to north in the order of their names, and their shapes have 2 to 5 points.

    Of 1,000 m in all, their middles are at 80, 190, 340, 610 and 880 m.
    """
    lengths_m = {"c": 240, "a": 160, "e": 240, "b": 60, "d": 300}
    shapes = {"c": [290, 310], "a": [80, 90, 100, 110, 120], "e": [490, 510], "b": [190, 200, 205, 205]}
    shapes["d"] = [390, 400, 410]
    streets = MapDrawing(
        list(lengths_m),
        np.array([100 * each for each in lengths_m.values()]),
        np.cumsum([0, *map(len, shapes.values())]),
        np.array([(5, y) for shape in shapes.values() for y in shape], np.float32),
        "",
    )

    def strip(edge):
        return served_by_area(
            pd.DataFrame({"origin_edge": [edge], "status": "delivered"}), streets
        ).index.item()

    assert [strip(edge) for edge in "abcde"] == [1, 1, 2, 4, 5]
    streets = streets._replace(length_cm=np.array([100, 220, 100, 380, 200]))
    assert [strip(edge) for edge in "abcde"] == [1, 3, 4, 5, 5]


def test_streets_in_one_place_go_to_the_strips_in_the_maps_order():
    """Every other one of 100 lies further east, and the last has no length."""
    names = [str(number) for number in range(101)]
    points_m = np.array([(number % 2 + number // 100 * 2, 0) for number in range(101)], np.float32)
    streets = MapDrawing(names, np.array([10] * 100 + [0]), np.arange(102), points_m, "")
    statuses = ["delivered" if number < 40 else "abandoned" for number in range(101)]
    table = served_by_area(pd.DataFrame({"origin_edge": names, "status": statuses}), streets)
    assert table.delivered.to_json() == '{"1":20,"2":0,"3":10,"4":10,"5":0}'
