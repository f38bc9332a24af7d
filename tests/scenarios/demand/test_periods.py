"""Counts of trips, and times and places that were rounded."""

from collections import Counter

import pytest

from scenarios.errors import InputError

THERE, BACK = "0.0-0.1,2.2-2.3", "2.2-2.3,0.0-0.1"


@pytest.fixture
def counts(read):
    def read_counts(header, *rows, **demand):
        return read("\n".join([f"from_edge,to_edge,{header}", *rows]), "builtin:tiny", **demand)

    return read_counts


def by_period(demand, period_s):
    return Counter(trip.time_us // (period_s * 1_000_000) for trip in demand.trips)


@pytest.mark.parametrize("name", ["count", "num_trips", "Flow"])
def test_a_row_is_as_many_requests_as_it_counts_within_its_period(counts, name):
    rows = f"{THERE},0,30", f"{BACK},900,4", f"{THERE},1800,0"
    demand = counts(f"time_s,{name}", *rows)
    assert by_period(demand, 900) == {0: 30, 1: 4} and len(by_period(demand, 300)) > 3
    assert (demand.rows_read, demand.skipped) == (3, {"count of 0": 1})
    assert "at random within the 15 minutes" in demand.warnings[0]
    assert counts(f"time_s,{name}", *rows[::-1]).trips == demand.trips
    assert len(counts(f"time_s,{name}", *rows, columns={"count": "none"}).trips) == 3


def test_where_a_period_comes_from(counts):
    ends = counts("start_time,end_time,trips,id", f"{THERE},08:00,08:05,9,a", f"{BACK},08:30,08:35,1,b")
    assert by_period(ends, 300) == {0: 9, 6: 1} and ends.trips[0].id == "a.1"
    assert by_period(counts("time_s,trips", f"{THERE},0,9", period_s=60), 60) == {0: 9}
    hours = counts("date,hour,trips", f"{THERE},2024-06-03,23,9", f"{THERE},2024-06-04,0,5")
    assert by_period(hours, 3600) == {0: 9, 1: 5}
    assert by_period(counts("trips", f"{THERE},100"), 1800).keys() == {0, 1, 2, 3}


def test_a_window_takes_its_share_of_the_periods_that_it_cuts(counts):
    rows = f"{THERE},0,1000", f"{THERE},3600,1000"
    demand = counts("time_s,count", *rows, start=2700, settings={"duration_s": 1800})
    assert by_period(demand, 900) == pytest.approx({0: 250, 1: 250}, rel=0.2)


def test_fractions_keep_the_total(counts):
    assert len(counts("time_s,flow", *[f"{THERE},0,0.25"] * 1000).trips) == pytest.approx(250, rel=0.2)


def test_counts_that_cannot_be(counts):
    assert counts("time_s,count", f"{THERE},0,2", f"{THERE},0,-1").skipped == {"bad count": 1}
    with pytest.raises(InputError, match="limit of 2,000,000"):
        counts("time_s,count", f"{THERE},0,1e300")


HEADER = "start_time,pickup_centroid_lon,pickup_centroid_lat,dropoff_centroid_lon,dropoff_centroid_lat"
ROWS = "".join(f"\n09:{m}0,13.401,52.50002,13.4075,52.50598" for m in (0, 1, 2) * 10)


def origins(demand):
    return {(trip.origin_edge, trip.origin_pos_cm) for trip in demand.trips}


@pytest.mark.parametrize("header", [HEADER, HEADER.replace("_centroid", "")])
def test_rounded_times_and_centroids_are_spread(read, header):
    spread = read(header + ROWS, spread_m=120)
    assert "'start_time' is rounded to 10 minutes" in spread.warnings[-2]
    assert "are centroids" in spread.warnings[-1]
    assert by_period(spread, 600) == {0: 10, 1: 10, 2: 10}
    assert len({trip.time_us for trip in spread.trips}) == 30 and len(origins(spread)) > 15
    assert {trip.origin_edge for trip in spread.trips}.isdisjoint(t.destination_edge for t in spread.trips)
    assert read(header + ROWS, spread_m=120, spread=True).trips == spread.trips
    kept = read(header + ROWS, spread=False)
    assert len({trip.time_us for trip in kept.trips}) == 3 and len(origins(kept)) == 1


def test_coordinates_with_few_decimals_are_spread_within_their_rounding(read):
    rows = "".join(f"\n{n}.5,13.40{n % 9},52.5,13.405,52.506" for n in range(90))
    header = "time_s,o_lon,o_lat,d_lon,d_lat"
    assert len(origins(read(header + rows, spread=False))) == 9
    assert len(origins(spread := read(header + rows))) > 60
    assert "rounded to 0.001 degrees" in spread.warnings[-1]


def test_stations_and_batches_and_bookings_are_taken_as_meant(read, counts):
    assert len(origins(read(HEADER.replace("centroid", "station") + ROWS))) == 1
    for name, times in [("time_s", (0, 600)), ("scheduled_pickup_time", ("09:00", "09:10"))]:
        demand = counts(name, *(f"{THERE},{time}" for time in times * 5))
        assert {trip.time_us for trip in demand.trips} == {0, 600_000_000}
        assert "taken as meant" in demand.warnings[-1]


def test_counts_by_hours_from_1_to_24_are_in_doubt(read):
    rows = "".join(f"\n{hour},0.0-0.1,2.2-2.3,3" for hour in range(1, 25))
    with pytest.raises(InputError, match="'hour' counts hours from 1 to 24"):
        read(f"hour,origin_edge,destination_edge,trips{rows}", "builtin:tiny")
