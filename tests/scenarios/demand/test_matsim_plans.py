"""MATSim populations, in the town whose edges are 100 m long."""

import pytest

import sim
from scenarios.errors import InputError
from tests.support.town import town_map

WORK = '<activity type="work" link="c1d1"/>'


def person(name, *stages):
    return f'<person id="{name}"><plan>{"".join(stages)}</plan></person>'


def trip(name, time, mode="drt"):
    return person(name, f'<activity link="a0b0" end_time="{time}"/><leg mode="{mode}"/>', WORK)


@pytest.fixture
def plans(read):
    def read_plans(*persons, on=None, **demand):
        doctype = '<!DOCTYPE population SYSTEM "population_v6.dtd">'
        return read(
            "\n".join([f"{doctype}<population>", *persons, "</population>"]), on or town_map(), **demand
        )

    return read_plans


def times(demand):
    return {trip.id: trip.time_us / 1e6 for trip in demand.trips}


def test_taxi_legs_are_requests_between_the_ends_of_their_links(plans):
    demand = plans(trip("a", "00:02:30"), trip("b", "00:03", "taxi"), trip("c", 5, "car"), trip("d", "soon"))
    assert times(demand) == {"a": 150, "b": 180}
    first = demand.trips[0]
    assert (first.origin_edge, first.origin_pos_cm, first.destination_edge) == ("a0b0", 9980, "c1d1")
    assert demand.skipped_lines == {"no taxi ride": [4], "bad time": [5]}
    assert demand.facts["unused"] == "legs by car"


def test_other_modes_are_served_when_named(plans):
    with pytest.raises(InputError, match=r"legs are by car, drt_walk.*demand\.modes=car"):
        plans(trip("a", 5, "car"), trip("b", 5, "drt_walk"))
    assert times(plans(trip("a", 5, "car"), trip("b", 6), modes="car")) == {"a": 5}


def test_only_the_selected_plan_counts(plans):
    plan = '<plan selected="{}"><act link="a0b0" end_time="{}"/><leg mode="drt"/><act link="c1d1"/></plan>'
    assert times(plans(f'<person id="a">{plan.format("no", 1)}{plan.format("yes", 2)}</person>')) == {"a": 2}


def test_a_routed_day(plans):
    day = person(
        "a",
        '<activity link="j2j1" end_time="00:10:00"/><leg mode="walk" trav_time="00:01:00"/>',
        '<activity type="drt interaction" link="j1j0" max_dur="00:00:00"/>',
        '<leg mode="drt"><route start_link="a0b0" end_link="c1d1" trav_time="00:04:00"/></leg>',
        '<activity link="c1d1" max_dur="00:30:00"/><leg mode="drt"/>',
        '<activity link="a0b0" max_dur="00:30:00"/><leg mode="drt"/>',
        WORK,
    )
    demand = plans(day)
    assert times(demand) == {"a": 660, "a#2": 660 + 240 + 1800} and demand.trips[0].origin_edge == "a0b0"
    assert demand.skipped == {"missing time": 1}


def test_a_day_that_does_not_fit_from_midnight_starts_in_the_hour_of_its_first_trip(plans):
    day = trip("a", "07:10:00"), trip("b", "11:30:00")
    assert times(short := plans(*day)) == {"a": 600} and "set duration_s=18000" in short.warnings[1]
    assert times(plans(*day, settings={"duration_s": 18_000})) == {"a": 600, "b": 16_200}
    assert times(plans(*day, settings={"duration_s": 86_400})) == {"a": 25_800, "b": 41_400}
    assert times(plans(*day, start="11:00")) == {"b": 1800}


def test_an_activity_with_no_link_is_at_its_point(plans, read, town):
    (found,) = plans(person("a", '<activity x="30" y="-5" end_time="0"/><leg mode="drt"/>', WORK)).trips
    assert (found.origin_edge, found.destination_edge) == ("a0b0", "c1d1")
    crs = '<attributes><attribute name="coordinateReferenceSystem">EPSG:4326</attribute></attributes>'
    ends = '<act x="13.401" y="52.50002" end_time="0"/><leg mode="drt"/><act x="13.4075" y="52.50598"/>'
    table = read("id,time_s,o_lon,o_lat,d_lon,d_lat\na,0,13.401,52.50002,13.4075,52.50598")
    assert plans(crs, person("a", ends), on=town).trips == table.trips


def test_what_is_not_used_is_named(plans):
    extra = '<attributes><attribute name="age"/><attribute name="companions">2</attribute></attributes>'
    demand = plans(trip("a", 0).replace("<plan>", f'{extra}<plan score="1">'))
    assert demand.facts["unused"] == "attribute age, attribute companions, plan score"
    assert "'attribute companions' is not used" in demand.warnings[0]


def test_someone_who_arrives_after_an_activitys_end_leaves_at_once(plans):
    walk = '<activity link="j2j1" end_time="00:04:00"/><leg mode="walk" trav_time="00:15:00"/>'
    shop = '<activity link="a0b0" end_time="00:08:00"/><leg mode="drt"/>'
    assert times(plans(person("a", walk, shop, WORK))) == {"a": 1140}
    untimed_walk = '<activity link="j2j1" end_time="00:12:00"/><leg mode="walk"/>'
    assert times(plans(person("a", untimed_walk, shop, WORK))) == {"a": 720}


def test_a_trips_load_and_booking_are_on_the_activity_before_it(plans):
    values = {"dvrp:load": 3, "prebooking:submissionTime:drt": 60.0}
    values = "".join(f'<attribute name="{name}">{value}</attribute>' for name, value in values.items())
    home = f'<activity link="a0b0" end_time="900"><attributes>{values}</attributes></activity>'
    (found,) = plans(person("a", home, '<leg mode="drt"/>', WORK)).trips
    assert (found.seats, found.time_us, found.earliest_us) == (3, 60e6, 900e6)


def test_an_activity_far_from_a_usable_street_is_moved_to_the_nearest(plans):
    farm = person("farm", '<activity x="30" y="-701.6" end_time="0"/><leg mode="drt"/>', WORK)
    demand = plans(farm, trip("trap", 5).replace("a0b0", "stub"))
    assert demand.trips[0].origin_edge == "a0b0" and demand.trips[1].origin_edge != "stub"
    assert "2 of its places are not on a usable street" in demand.warnings[0]
    assert "700 m at most" in demand.warnings[0]


def test_a_mode_or_a_column_that_names_an_operator_ties_the_rider_to_it(plans, tmp_path):
    names = ["red", "blue", "red", "red"]
    legs = [trip(f"p{n}", 30 * n, f"drt_{name}") for n, name in enumerate(names)]
    assert "no operator has the name of drt_blue, drt_red" in plans(*legs).warnings[0]
    rows = "".join(f"\n{30 * n},a0b0,c1d1,{name.title()}" for n, name in enumerate(names))
    (table := tmp_path / "table.csv").write_text(f"time_s,origin_edge,destination_edge,operator{rows}")
    given = {"map": town_map(), "world": "graph", "operators": {"red.share": 0.5, "blue.share": 0.5}}
    for file in (tmp_path / "trips.csv", table):
        assert list(sim.run("tiny", overrides=given | {"demand.file": file}).requests.operator) == names
