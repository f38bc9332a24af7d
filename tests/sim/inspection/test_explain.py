import re
from pathlib import Path

import pytest

from tests.support.town import ride


def squeezed(text):
    return " ".join(text.split())


def story(cli, result, *arguments):
    return squeezed(cli("explain", getattr(result, "folder", result), *arguments).stdout)


def test_a_plain_ride(cli, town):
    told = story(cli, town, "pair")
    for passage in (
        "Request pair: delivered, taxi near",
        "Of 4 taxis, the neighbour filter removed 1 and the capacity filter 1; 2 called.",
        "1 near 0 m 100 m 30.0 s 70.0 s booked +pair -pair 2 second 0 m 200 m 40.0 s 80.0 s - +pair -pair",
        "20.0 s The cloud offered taxi near: pickup at 30.0 s, drop-off at 70.0 s.",
        "pickup 30.0 s 80.0 s 30.0 s as promised drop-off 70.0 s 125.0 s 70.0 s as promised",
        "ride - 450 m 300 m",
    ):
        assert passage in told


def test_a_decline_names_the_limit_and_the_rider_and_a_rematch_follows(cli, town):
    told = story(cli, town, "aside")
    assert "1 declined, would exceed a rider's distance limit (another rider): near (pair)" in told
    assert "35.0 s The cloud put the request in the Unmatched Passenger Queue: no bid came in." in told
    assert "120.0 s Round 2, a rematch: pickup by 150.0 s" in told


def test_the_wait_is_split_into_its_causes(cli, in_town):
    # The only seat is taken until second 100. The rematch at 120 finds the taxi 100 m away.
    rides = [ride("first", 0, "b0c0", "i0j0"), ride("late", 30, "j0j1", "j1j2", wait_limit_s=20)]
    told = story(cli, in_town(taxis={"t": ("a0b0", 1)}, rides=rides), "late")
    assert (
        "Waited 1 min 40 s (limit 20.0 s): 1 min 30 s without a taxi (2 rounds of bidding), and 10.0 s with"
        in told
    )


def test_a_rejection_has_its_reason(cli, town):
    assert "Request crowd: rejected (no taxi has that many seats)" in story(cli, town, "crowd")


@pytest.mark.parametrize(
    ("taxi", "verdict"),
    [
        (
            "second",
            "bid 0 m of detour from 200 m away: place 2 of 2, behind near (0 m of detour from 100 m away)",
        ),
        ("near", "place 1 of 2; booked."),
        ("far", "removed by the neighbour or the capacity filter"),
    ],
)
def test_why_a_taxi_lost(cli, town, taxi, verdict):
    assert verdict in story(cli, town, "pair", "--taxi", taxi)


def test_overrides(cli, in_town):
    told = story(cli, in_town({"passengers.override_rate": 1}), "pair")
    assert "overridden +pair -pair 2 second 0 m 200 m 40.0 s 80.0 s overridden" in told
    assert "overrode the offer of taxi near" in told


def test_a_silent_taxi_is_traced_to_its_lost_call(cli, in_town):
    told = story(
        cli, in_town({"faults.taxi_outages": [{"taxi": "near", "from_s": 15, "until_s": 99}]}), "pair"
    )
    assert told.count("! The call to near was lost in an outage.") == 2
    assert "1 silent, the call was lost in an outage: near" in told
    assert "Request pair: delivered, taxi second" in told


def test_a_breakdown_and_the_transfer(cli, in_town):
    told = story(
        cli, in_town({"faults.breakdowns": [{"taxi": "near", "from_s": 45, "until_s": 999}]}), "pair"
    )
    assert re.search(
        "45.0 s Taxi near broke down.*set the rider down early.*Taxi second delivered the rider", told
    )
    assert "with 1 transfer" in told


@pytest.mark.parametrize(
    ("settings", "passage"),
    [
        ({"architecture": "central"}, "the capacity filter 1; 2 planned from their reports."),
        ({"architecture": "peer", "peer.range_m": 300}, "1 was out of reach; 3 called."),
        ({"cloud.audience": "all"}, "the cloud filtered none out (cloud.audience = all); 4 called."),
    ],
)
def test_it_credits_no_filter_that_did_not_run(cli, in_town, settings, passage):
    assert passage in story(cli, in_town(settings), "pair")


@pytest.mark.filterwarnings("ignore:trace.keep")
@pytest.mark.parametrize(
    ("keep", "verdict"),
    [("all", "was sent the token message, but no answer of its was ranked"), ("records", "no answer of its")],
)
def test_a_taxi_that_a_users_protocol_asked_is_not_said_to_be_out_of_reach(in_town, keep, verdict):
    ring = Path(__file__).parents[3] / "examples/token_ring.py"
    run = in_town({"architecture": f"{ring}:TokenRing", "trace.keep": keep})
    assert f"Round 1: {verdict}" in run.explain("pair", "small")


@pytest.mark.parametrize(("blue", "red"), [("auction", "central"), ("mesh", "peer"), ("mesh", "mesh")])
def test_each_round_is_told_as_its_own_operators(in_town, blue, red):
    """The taxis are dealt out in turn, so blue has `near` and `far`, and red `second` and `small`."""
    operators = {"blue": {"share": 0.5, "architecture": blue}, "red": {"share": 0.5, "architecture": red}}
    told = in_town({"operators": operators}).explain("pair", "second")
    assert "Round 1 of blue: belongs to the operator red." in told
    assert "Round 1 of red: bid 0 m of detour from 200 m away: place 1 of 1" in told


def test_every_story_agrees_with_the_tables_under_faults(rough):
    lost = rough.trace(lost=True)
    for row in rough.requests.itertuples():
        told = squeezed(rough.explain(row.request_id))
        assert told.startswith(f"Request {row.request_id}: {row.status}")
        if row.status == "delivered":
            times = (row.promised_pickup_s, row.pickup_deadline_s, row.pickup_s)
            assert "pickup {:,.1f} s {:,.1f} s {:,.1f} s".format(*times) in told
            assert f"{row.max_ride_m:,.0f} m {row.ridden_m:,.0f} m direct" in told
        kinds = lost["kind"][lost["request"] == row.request_id]
        assert len(re.findall(r"! The \w+ message from [^!]*? was lost", told)) == (kinds != "call").sum()
        lost_calls = re.findall(r"! The call to ([^!]*?) was (?:lost|still)", told)
        assert sum(len(taxis.split(",")) for taxis in lost_calls) >= (kinds == "call").sum()


def test_what_this_version_does_not_know_is_shown_plainly(cli, from_the_future):
    told = story(cli, from_the_future, "pair") + story(cli, from_the_future, "aside")
    for passage in ("Round 1, batch window", "drop-off fare outcome", "4242", "declined, flat battery"):
        assert passage in told
    assert "The haggle message from depot 1 to the cloud was jammed" in told
    assert "The cloud: mused mood=calm" in told
    assert "price=-1.5" in cli("trace", from_the_future, "--kind", "haggle", "--lost").stdout
    assert "--x" in cli("trace", from_the_future, "--request", "pair", "--format", "mermaid").stdout


def test_a_number_finds_its_padded_id(cli, rough_run):
    assert "did you mean 'r07'?" in cli("explain", rough_run("auction").folder, "7", status=2).stderr


def test_a_markets_bids_name_their_strategy_and_group_and_the_unit_of_their_cost(cli, in_town):
    """`near` adds 400 m and asks 1.5 times 0.40. At 36 an hour that is 60 s, beside the rider's 50 s."""
    settings = {"market.payment": "first_price", "costs.per_km": 1, "passengers.value_per_hour": 36}
    run = in_town(settings | {"fleet.groups.keen": {"share": 1, "strategy": 1.5}}, {"near": "b0c0"})
    told = story(cli, run, "pair")
    assert "`cost` is the score in seconds of a rider's time" in told
    assert "cost price strategy group outcome schedule" in told
    assert "110 s 0.6 for 400 m 1.5 keen booked" in told
    verdict = "a cost of 110 s, with 0 m of detour from 100 m away, strategy 1.5, group keen"
    assert verdict in story(cli, run, "pair", "--taxi", "near")
