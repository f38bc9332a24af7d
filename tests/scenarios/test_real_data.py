"""The real maps and trips. Expected counts come from pandas or from reading the files by eye."""

import pandas as pd
import pytest

from scenarios.errors import InputError

MONTH = {"duration_s": 31 * 86_400}


@pytest.fixture
def real(read, shared_data):
    def read_real(name, **demand):
        on = shared_data / "maps" / "manhattan-south.net.xml.gz"
        return read(
            shared_data / "trips" / name, on, zones=shared_data / "zones/taxi_zones/taxi_zones.shp", **demand
        )

    return read_real


def test_two_hours_of_2013(real, shared_data):
    name = "nyc_2013-03-01_08h-12h.csv.gz"
    times = pd.read_csv(shared_data / "trips" / name)["pickup_time"]
    demand = real(name, start="2013-03-01 08:00")
    assert demand.rows_read == len(times) == 23_962
    assert demand.skipped["outside the time window"] == (times >= "2013-03-01 10:00").sum()
    assert len(demand.trips) == pytest.approx(9700, rel=0.02)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("yellow_2015-01-08_22h.csv.gz", 4999),
        ("yellow_2021-01_head_zones.csv.gz", 22_793),
        ("yellow_2025-02_sample.parquet", 5000),
        ("layouts/fhvhv_tripdata_2019-02.csv", 14),
        ("layouts/yellow_tripdata_2009-01.csv", 4),
        ("layouts/yellow_tripdata_2014-01.csv", 4),
        ("layouts/yellow_tripdata_2016-07.csv", 9),
    ],
)
def test_each_tlc_layout_is_read(real, name, rows):
    demand = real(name, settings=MONTH)
    assert demand.rows_read == rows and len(demand.trips) >= rows / 4


@pytest.mark.parametrize(
    ("name", "cause"),
    [("fhv_tripdata_2015-01.csv", "has no destinations"), ("green_tripdata_2015-01.csv", "outside the map")],
)
def test_the_others_are_refused_for_their_true_reason(real, name, cause):
    with pytest.raises(InputError, match=cause):
        real(f"layouts/{name}")


def test_sumos_own_taxi_inputs(read, shared_data):
    folder = shared_data / "sumo"
    assert len(read(folder / "10persons.rou.xml", folder / "grid.net.xml.gz").trips) == 10
    assert [t.seats for t in read(folder / "group_2persons.rou.xml", folder / "grid.net.xml.gz").trips] == [2]


def test_real_extracts(map_of, shared_data):
    for name, side in [("london_strand.osm.gz", "left"), ("manhattan_midtown.osm.pbf", "right")]:
        road_map = map_of(shared_data / "maps" / name)
        assert f"keeps {side}" in road_map.notes[0]
        assert road_map.usable_edges > 0.8 * len(road_map.edge_ids)
        assert road_map.speed_limit_ms[road_map.kerb_edges].max() * 3.6 < 65
