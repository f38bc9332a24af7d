"""Rarer spellings of times, midnight, and summer time. The town is in Berlin."""

import pytest

from scenarios.errors import InputError


@pytest.fixture
def at(read):
    def read_at(*times, name="time", **demand):
        rows = "".join(f"\n{time},13.401,52.50002,13.4075,52.50598" for time in times)
        return read(f"{name},o_lon,o_lat,d_lon,d_lat{rows}", **demand)

    return read_at


def seconds(demand):
    return [trip.time_us / 1e6 for trip in demand.trips]


@pytest.mark.parametrize(
    "written",
    [
        *("20240617T090700", "20240617T090700Z", "20240617_0907", "20240617090700", "202406170907"),
        *("17.06.2024 09.07", "17.06.2024 9.07.00", "2024-06-17_09-07-00", "17.06.2024 09:07 Uhr"),
        *("17/06/2024 9h07", "17/06/2024 09 h 07", "17/06/2024 9h07m00s", "2024年6月17日 9时07分"),
        *("2024-06-17 09:07:00 CEST", "2024-06-17 09:07 EDT", "2024-06-17 09:07 UTC+2"),
        *("2024-06-17T09:07+02:00[Europe/Berlin]", "Mon Jun 17 2024 09:07:00 GMT+0200 (Summer Time)"),
        *("Mon Jun 17 09:07:00 2024", "Mon Jun 17 09:07:00 CEST 2024", "17/Jun/2024:09:07:00 +0200"),
        *("2024-06-17 09:07 AWST", "09:07 17/06/2024", "2024/06/17-09:07:00", "2024-06-17 09:07:00:000"),
        *("2024-06-17T0907", "1718615220000000", "1718615220000000000"),
    ],
)
def test_spellings_of_one_time(at, written):
    assert seconds(at(written, start="2024-06-17 09:00")) == [420]


def test_named_zones_are_offsets(at):
    assert seconds(at("2024-10-27 02:50 CEST", "2024-10-27 02:05 CET")) == [0, 900]


def test_periods_that_read_as_offsets_are_pointed_out(at):
    assert "3 time zones" in at(*(f"2024-06-17 0{h}:00-0{h + 1}:00" for h in (6, 7, 8))).warnings[0]


@pytest.mark.parametrize(("unit", "written"), [("hhmm", "907"), ("hh.mm", "9.07")])
def test_hours_and_minutes_as_a_number_need_their_unit(at, unit, written):
    with pytest.raises(InputError, match=r"demand\.time_unit"):
        at(written)
    assert seconds(at(written, time_unit=unit, start="09:00")) == [420]


def test_hours_past_24_are_on_the_next_day(at):
    assert seconds(at("2024-06-17 23:30", "2024-06-17 24:10:00", "2024-06-17 25:05")) == [0, 2400, 5700]


def test_times_of_day_that_pass_midnight(at):
    night = "00:15", "23:20", "23:59", "00:00"
    assert seconds(demand := at(*night)) == [0, 2340, 2400, 3300]
    assert "pass midnight" in demand.warnings[0]
    assert seconds(at(*night, start="23:00")) == [1200, 3540, 3600, 4500]
    assert seconds(at(*night, start="00:00")) == [0, 900]


@pytest.mark.parametrize("hours", [(0, 5, 12, 18, 23), (6, 20)])
def test_the_times_of_one_day_do_not_wrap(at, hours):
    demand = at(*(f"{hour}:30" for hour in hours), settings={"duration_s": 86_400})
    assert seconds(demand) == [3600 * (hour - hours[0]) for hour in hours]


def test_the_hour_that_summer_time_skips_takes_no_time(at):
    spring = "2023-03-26 01:45", "2023-03-26 03:05", "2023-03-26 04:40"
    assert seconds(demand := at(*spring)) == [0, 1200, 6900]
    assert "Europe/Berlin change within the window" in demand.warnings[1]
    assert seconds(at(*spring, time_zone="UTC")) == [0, 4800]
    assert len(at("2023-03-26 03:05").warnings) == len(at("2023-03-25 23:05").warnings) == 1


def test_trips_in_the_skipped_hour_show_that_the_file_is_not_in_local_time(at):
    demand = at("2023-03-26 01:45", "2023-03-26 02:30", "2023-03-26 03:05")
    assert seconds(demand) == [0, 2700, 4800] and "taken as written" in demand.warnings[1]


def test_the_hour_that_autumn_repeats_takes_two(at):
    demand = at("2023-10-29 02:40", "2023-10-29 03:10")
    assert seconds(demand) == [0, 5400] and "repeated hour" in demand.warnings[1]


def test_hives_requests_count_seconds(read):
    header = "request_id,o_lat,o_lon,d_lat,d_lon,departure_time,passengers"
    assert seconds(read(f"{header}\na,52.50002,13.401,52.50598,13.4075,600,1")) == [600]


def test_a_time_that_cannot_be_read_is_not_taken_for_midnight(at):
    assert at("17 Jun 2024 09:07", "17 Jun 2024 0908", "17 Jun 2024 09:00-10:00 CEST").skipped == {
        "bad time": 2
    }
