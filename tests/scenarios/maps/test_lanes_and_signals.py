"""What a network's lanes and signal programs mean for a taxi."""

import pytest

from scenarios.maps.signals import mean_wait_s, programs_of
from scenarios.sumo.includes import SumoXml
from tests.support.ladder import configuration, ladder, run_on
from tests.support.town import ride, rows


def connect(*links):
    return "".join(
        f'<connection from="{a[:2]}" fromLane="{a[2]}" to="{b[:2]}" toLane="{b[2]}"/>'
        for a, b in map(str.split, links)
    )


# From ef only the kerb lane of fg is entered, and only its inner lane turns into gc.
LINKS = connect("ef0 fg0", "ef0 fb0", "bf0 fg1", "bf0 fe0", "fg0 gh0", "fg1 gh0", "fg1 gc0")


@pytest.mark.parametrize(
    ("marking", "options", "from_ef_m"),
    [("changeLeft", (), 1200), ("changeRight", (), 400), ("changeRight", ("--lefthand",), 1200)],
)
def test_a_solid_line_binds_only_those_who_would_cross_it(tmp_path, marking, options, from_ef_m):
    net_file = ladder(tmp_path, {"fg": 'numLanes="2">'}, LINKS, ("--no-internal-links", *options))
    net_file.write_text(net_file.read_text().replace('<lane id="fg_0"', f'<lane {marking}="bus" id="fg_0"'))
    rides = [ride("across", 0, "ef", "gc"), ride("along", 0, "bf", "gc")]
    result, _ = run_on(net_file, tmp_path, {"t": "ef", "u": "bf"}, rides, {"policy": "solo"})
    found = rows(result)
    assert (found["across"].direct_m, found["along"].direct_m) == pytest.approx((from_ef_m, 400), abs=1)
    assert (found["across"].ridden_m, result.summary["teleports"]) == pytest.approx((from_ef_m, 0), abs=2)


def test_a_kerb_beyond_a_closed_strip_is_reached_from_its_own_side(tmp_path):
    lanes = 'numLanes="3"><lane index="1" allow="tram"/>'
    links = connect("ef0 fg2", "bf0 fg0", "bf0 fe0", "fg0 gh0", "fg2 gh0", "fg2 gc0")
    net_file = ladder(tmp_path, {"fg": lanes}, links)
    result, _ = run_on(net_file, tmp_path, {"t": "ef@100"}, [ride("r", 0, "fg", "gh")])
    assert (rows(result)["r"].status, result.summary["teleports"]) == ("delivered", 0)
    assert result.summary["total_km"] == pytest.approx(1.2, abs=0.002)  # ef fg gc cb bf fg gh


def test_taxis_take_turns_on_a_lane_that_both_directions_share(tmp_path):
    shared = dict.fromkeys(["fg", "gf"], 'spreadType="center" bidi="true">')
    net_file = ladder(tmp_path, shared, options=())
    rides = [ride("r", 0, "fg@50", "gh"), ride("s", 0, "gf@50", "fe")]
    result, warned = run_on(net_file, tmp_path, {"t": "fg@10", "u": "gf@10"}, rides, {"policy": "solo"})
    assert (result.requests.dropoff_s.max() < 90, result.summary["teleports"]) == (True, 0)
    assert "2 edges, such as fg, share one lane" in warned


def test_the_rings_of_a_nema_signal_are_green_together(tmp_path):
    phases = "".join(
        f'<phase name="{name}" state="{state}" minDur="{least_s}" maxDur="60" yellow="3" red="2"/>'
        for name, state, least_s in (("1", "Grrr", 4), ("2", "rGrr", 6), ("6", "rrGr", 5), ("4", "rrrG", 15))
    )
    rings = {"ring1": "1,2,0,4", "ring2": "0,6,0,4", "barrierPhases": "4,4", "barrier2Phases": "2,6"}
    rings = "".join(f'<param key="{key}" value="{value}"/>' for key, value in rings.items())
    (path := tmp_path / "x.add.xml").write_text(
        f'<add><tlLogic id="x" type="NEMA">{phases}{rings}</tlLogic></add>'
    )
    # The cycle is 9 + 11 + 20 s. Phase 6 stays green until phase 2 ends, at 15 s.
    waits_s = [mean_wait_s(programs_of(SumoXml(path))["x"], link) for link in "0123"]
    assert waits_s == pytest.approx([red_s / 40 * (red_s / 2 + 2) for red_s in (36, 34, 25, 25)])


def test_a_configuration_replaces_a_signals_program_or_switches_it_off(tmp_path, map_of):
    net_file = ladder(tmp_path, options=("--tls.set", "b"))
    phases = '<phase duration="60" state="rrrrrr"/><phase duration="20" state="gggggg"/>'
    program = f'<tlLogic id="b" programID="slow" type="static">{phases}</tlLogic>'
    assert set(map_of(configuration(tmp_path, net_file, program)).turn_wait_s) == {0, 60 / 80 * (30 + 2)}
    assert not map_of(configuration(tmp_path, net_file, options='<tls.all-off v="1"/>')).turn_wait_s.any()
    assert 0 < map_of(net_file).turn_wait_s.max() < 24
