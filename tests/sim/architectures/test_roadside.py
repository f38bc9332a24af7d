"""`roadside`, and what it is built from: servers in the street, wires, and two links between one pair."""

import re

import pytest

import sim
from tests.support.town import bodies, ride, rows, run_town

UNITS = "id,edge,pos\nwest,a1b1,50\nmid,e1f1,50\neast,i1j1,50\n"
ANN = ride("ann", 10, "a0b0", "c0d0")
KIOSK = """
from sim import architectures as kit

class Ping(kit.Message, frozen=True):
    way: str

class Kiosk(kit.Server):
    def on_start(self):
        if self.terminal.address == "cloud:a":
            self.terminal.send(Ping("all"), kit.NEARBY_TAXIS)
            self.terminal.send(Ping("plain"), "taxi:near", "taxi:far", "cloud:b", "cloud:c")
            self.terminal.send(Ping("radio"), kit.by_radio("taxi:near"), kit.by_radio("taxi:far"))

class Echo(kit.TaxiProtocol):
    def on_message(self, sender, message):
        if message.way == "all":
            self.terminal.send(Ping("echo"), kit.NEARBY_SERVERS)
        elif message.way == "radio":
            self.terminal.send(Ping("back"), kit.by_radio(sender))

class Kiosks(kit.Architecture):
    app, taxi_protocol, kinds, reports_to = kit.PhoneApp, Echo, (Ping,), ()
    servers = dict.fromkeys(["cloud:a", "cloud:b", "cloud:c"], Kiosk)
    places = {"cloud:a": kit.Place("a1b1", 0), "cloud:b": kit.Place("i1j1", 0)}
    wires = [("cloud:a", "cloud:b")]
    links = {(kit.SERVER, kit.TAXI): (kit.MOBILE, kit.RADIO)}
    links[kit.PASSENGER, kit.TAXI] = kit.RADIO
"""


def roadside(folder, taxis, rides, settings=None, units=UNITS):
    (folder / "units.csv").write_text(units)
    usual = {"architecture": "roadside", "roadside.units": folder / "units.csv", "peer.range_m": 300}
    usual["passengers.wait_limit_s"] = 150
    return run_town(folder, taxis, rides, usual | (settings or {}))


def kiosks(folder, source=KIOSK, **settings):
    (folder / "kiosk.py").write_text(source)
    settings |= {
        "architecture": f"{folder / 'kiosk.py'}:Kiosks",
        "peer.range_m": 300,
        "duration_s": 11,
        "drain": False,
    }
    return run_town(folder, {"near": "a0b0", "far": "i0j0"}, [ANN], settings)


def test_a_taxi_that_only_another_unit_hears_wins_through_the_wire(tmp_path):
    run = roadside(tmp_path, {"t": "j0i0"}, [ANN], {"link.wire_ms": 50})
    assert (rows(run)["ann"].status, rows(run)["ann"].taxi_id) == ("delivered", "t")
    assert [each["cause"] for each in bodies(run.records, "filtered")] == ["request", "widened"]
    dispatch = run.messages.query("kind == 'dispatch'")
    assert [*dispatch.sender] == ["cloud:east"] and run.summary["messages_status"] == 0
    assert {*run.messages.query("kind == 'transmit'").eval("delivered_s - sent_s").round(6)} == {0.05}


def test_a_near_taxi_spares_the_far_ones_the_call(tmp_path):
    run = roadside(tmp_path, {"near": "a1a0", "far": "j0i0"}, [ANN])
    assert rows(run)["ann"].taxi_id == "near" and run.summary["mean_trips_seen_by_taxi"] == 0.5


def test_it_needs_no_mobile_network(tmp_path):
    dead = {"link.dead_zones": [{"x": 450, "y": 100, "radius_m": 2000}], "link.profile": "5g-rural"}
    plain, without = (roadside(tmp_path, {"t": "j0i0"}, [ANN], each).requests for each in ({}, dead))
    assert plain.taxi_id.equals(without.taxi_id) and without.status[0] == "delivered"


def test_a_phone_whose_unit_is_down_turns_to_the_next(tmp_path):
    down = {"faults.cloud_outages": [{"region": "west", "from_s": 0}], "peer.range_m": 500}
    run = roadside(tmp_path, {"t": "j0i0"}, [ANN], down)
    assert rows(run)["ann"].status == "delivered" and 26 <= rows(run)["ann"].assigned_s < 30
    assert {*run.messages.query("kind == 'offer'").sender} == {"cloud:mid"}


def test_a_handback_reaches_the_auction_from_wherever_the_taxi_is(tmp_path):
    broken = {"faults.breakdowns": [{"taxi": "t", "from_s": 45}]}
    run = roadside(tmp_path, {"t": "i0h0", "u": "i2j2"}, [ANN], broken)
    assert [each["sent_s"] for each in bodies(run.records, "filtered") if each["cause"] == "handback"] == [45]
    assert rows(run)["ann"].taxi_id == "u"


def test_by_default_the_units_cover_the_map_and_too_few_are_warned_of():
    day = {"architecture": "roadside", "world": "graph", "peer.range_m": 250, "demand.count": 8}
    assert sim.run("tiny", 1, day).summary["delivered"] == 8
    with pytest.warns(UserWarning, match="over 250 m from every unit"):
        assert sim.run("tiny", 1, day | {"roadside.units": 1, "drain_limit_s": 900}).summary["delivered"] < 8


@pytest.mark.parametrize(
    ("units", "fault"),
    [
        ("id,edge\nu,a1b1\nu,e1f1\n", "line 3.*an earlier unit is 'u' too"),
        ("edge\nnowhere\n", "no usable units"),
    ],
)
def test_a_faulty_file_of_units_is_named(tmp_path, units, fault):
    with pytest.raises(sim.InputError, match=fault):
        roadside(tmp_path, {"t": "j0i0"}, [ANN], units=units)


@pytest.mark.filterwarnings("ignore:.*from every unit")
def test_two_units_may_share_a_place(tmp_path):
    run = roadside(tmp_path, {"t": "a1a0"}, [ANN], units="edge\na1b1\na1b1\n")
    assert rows(run)["ann"].status == "delivered"


@pytest.mark.parametrize("hosts", [0, 1])
def test_each_message_of_a_users_server_takes_the_link_that_its_address_names(tmp_path, hosts):
    link = {"link.latency_ms": 100, "link.wire_ms": 1, "fleet.hosts": hosts}
    run = kiosks(tmp_path, **link, **{"link.dead_zones": [{"x": 0, "y": 0, "radius_m": 99}]})
    pings = run.messages.query("kind == 'ping'")
    fates = {(re.findall(r'"way":"(\w+)', row.body)[0], row.receiver): row.fate for row in pings.itertuples()}
    assert fates == {
        ("all", "taxi:near"): "delivered",
        ("plain", "taxi:near"): "dead_zone",
        ("plain", "taxi:far"): "delivered",
        ("plain", "cloud:b"): "delivered",
        ("plain", "cloud:c"): "delivered",
        ("radio", "taxi:near"): "delivered",
        ("radio", "taxi:far"): "out_of_range",
        ("echo", "cloud:a"): "delivered",
        ("back", "cloud:a"): "delivered",
    }
    assert pings.groupby("receiver").delivered_s.min()[["cloud:b", "cloud:c"]].tolist() == [0.001, 0.1]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"cloud:a": kit.Place("a1b1", 0), ', "", "and give the server a place in `places`"),
        ('"a1b1", 0', '"a1b1", 99_999', "which is not on the map"),
        ('kit.Place("a1b1", 0)', "(0, 100)", "should have `places` as a dict"),
        ("places =", "spots =", "give them `places`"),
        ('[("cloud:a", "cloud:b")]', '("cloud:a", "cloud:b")', "should have `wires` as a list of pairs"),
    ],
)
def test_a_faulty_place_or_wire_is_named(tmp_path, old, new, fault):
    with pytest.raises((sim.InputError, sim.PluginError), match=re.escape(fault)):
        kiosks(tmp_path, KIOSK.replace(old, new))


def test_the_clouds_of_regional_are_wired():
    lossy = {
        "world": "graph",
        "architecture": "regional",
        "link.loss": 0.3,
        "duration_s": 100,
        "drain": False,
    }
    fates = sim.run("tiny", 1, lossy).messages.groupby("kind").fate.agg(set)
    assert fates["pulse"] == {"delivered"} and "lost" in fates["status"]
