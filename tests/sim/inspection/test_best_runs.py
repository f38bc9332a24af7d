"""What `explain`, `trace` and `diff` say of batches, shortlists, re-auctions and bookings."""

import re

import pytest

from tests.support.town import bodies, ride


def said(cli, command, result, *arguments):
    return " ".join(cli(command, result.folder, *arguments).stdout.split())


def test_a_batch_passes_over_the_head_of_a_queue(cli, batch_town):
    told = said(cli, "explain", batch_town, "p")
    for passage in (
        "1.0 s The cloud held the request until 10.0 s, for the next batch. 10.0 s Round 1",
        "Recommended Taxi Queue, by cost",
        "1 mid 0 m 100 m 20.0 s 50.0 s 40 not the batch's choice +p -p "
        "2 west 0 m 300 m 40.0 s 70.0 s 60 booked",
        "The cloud matched a batch of 3 requests, and gave this one taxi west.",
    ):
        assert passage in told
    verdict = said(cli, "explain", batch_town, "p", "--taxi", "west")
    assert (
        "bid a cost of 60, with 0 m of detour from 300 m away: place 2 of 2, behind mid (a cost of 40"
        in verdict
    )


def test_an_outbid_request_is_called_again(cli, batch_town):
    told = said(cli, "explain", batch_town, "s")
    assert "gave this one no taxi. 10.0 s Round 2, as the batch gave it no taxi" in told


def test_a_matcher_that_chooses_nobody(cli, in_town):
    told = said(cli, "explain", in_town({"dispatch.matcher": lambda *_: []}), "pair")
    assert told.startswith("Request pair: unmatched (the matcher gave it none of the taxis that bid)")


def test_the_wait_of_a_booking_begins_at_its_earliest_pickup(cli, batch_town):
    told = said(cli, "explain", batch_town, "later")
    assert "Booked for 300.0 s, when the wait begins. Waited 0.0 s" in told
    assert "held the request until 100.0 s, as it is booked ahead." in told
    assert "pickup from 300.0 s and by 900.0 s" in told
    told = said(cli, "explain", batch_town, "tomorrow")
    assert "Booked for 90,000.0 s, which is after the end." in told
    assert "Waited" not in told


def test_the_shortlist_is_no_capacity_filter_and_widens(cli, in_town):
    # The nearest taxi cannot take the rider without carrying `first` too far.
    rides = [ride("first", 0, "a0b0", "c0c1", max_detour=0), ride("other", 0, "b2a2", "a2a1")]
    rides.append(ride("r", 5, "b0a0", "h0i0", wait_limit_s=45))
    result = in_town({"dispatch.shortlist": 1}, {"one": "a0b0", "two": "b2a2"}, rides)
    told = said(cli, "explain", result, "r")
    assert "the neighbour filter removed 0, the capacity filter 0 and the shortlist 1; 1 called." in told
    assert re.search("Round 2, beyond the shortlist.* and the capacity filter 0; 2 called", told)
    assert "Round 1: removed by the shortlist." in said(cli, "explain", result, "r", "--taxi", "two")
    assert "1 called, 1 not on the shortlist" in said(cli, "trace", result, "--kind", "filtered")


def test_a_reauction(cli, reauction_town):
    told = said(cli, "explain", reauction_town, "r")
    for passage in (
        "2.0 s without a taxi (1 round of bidding), and 20.0 s with a taxi on its way.",
        "1 re-auction led to 1 change of taxi.",
        "30.0 s Round 2, a re-auction: taxi far expects the pickup at 90.0 s, and keeps the rider unless "
        "another comes by 60.0 s at a cost of at most 100.",
        "Of 2 other taxis, the neighbour filter removed 1 and the capacity filter 0; 1 called.",
        "offered taxi near in place of far: pickup at 40.0 s",
        "Taxi far gave up the booking: another taxi won the re-auction.",
        # The promise is that of the bid at second 18, from 70 s away.
        "pickup 88.0 s 618.0 s 40.0 s 48.0 s earlier than promised",
    ):
        assert passage in told
    verdict = said(cli, "explain", reauction_town, "r", "--taxi", "far")
    assert "Round 2: held the booking, so was not called; lost it." in verdict


def test_a_sooner_taxi_that_costs_more(cli, in_town):
    settings = {
        "dispatch": {"reauction": True, "bid_cost": lambda before, after: -after.distance_m},
        "faults.taxi_outages": [{"taxi": "near", "from_s": 5, "until_s": 20}],
    }
    result = in_town(settings, {"near": "a0b0", "far": "i0h0"}, [ride("r", 18, "b0c0", "e0f0")])
    assert "place 1 of 1; costs more than the holder." in said(cli, "explain", result, "r", "--taxi", "near")


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("standing", "round 1: pickup now at 90.0 s, cost 100"),
        (
            "challenged",
            "pickup at 90.0 s, and keeps the rider unless another comes by 60.0 s",
        ),
        ("call", "of use only by 60.0 s"),
        ("offer", "against far at 90.0 s"),
        ("bid", "round 2: cost 50, detour 0 m"),
    ],
)
def test_the_trace_of_a_reauction(cli, reauction_town, kind, line):
    assert line in said(cli, "trace", reauction_town, "--kind", kind)


def test_no_kind_of_a_best_run_is_shown_raw(cli, best_run):
    kinds = "held", "matched", "challenged", "review", "standing", "timings", "estimates", "relocate"
    assert {*kinds} <= {*best_run.messages.kind, *best_run.records.kind}
    assert not re.search(r"\w=", said(cli, "trace", best_run, *(f"--kind={kind}" for kind in kinds)))
    totals = best_run.trace(totals="kind").set_index("kind").messages
    assert all(totals[kind] == best_run.summary[f"messages_{kind}"] for kind in kinds[3:])


def test_every_story_of_a_best_run_agrees_with_the_tables(best_run):
    records, changes = best_run.records, 0
    for row in best_run.requests.dropna(subset="wait_s").itertuples():
        told = " ".join(best_run.explain(row.request_id).split())
        minutes, rest_s = re.search(r"Waited (?:(\d+) min )?([\d.]+) s", told).groups()
        assert 60 * int(minutes or 0) + float(rest_s) == pytest.approx(row.wait_s, abs=0.5)
        assert told.count("a re-auction: taxi") == len(bodies(records, "challenged", row.request_id))
        assert not re.search(r"\w=|removed -|filter -", told)
        changes += sum(map(int, re.findall(r"led to (\d+) change", told)))
    assert changes > 0


def test_diff_shows_the_round_that_booked_and_not_a_reauction_of_that_instant(cli, in_town):
    # The match and the re-auctions both fall on second 120.
    settings = {"dispatch.reauction": True, "cloud.match_at_once": False}
    runs = [in_town(settings, {name: "i0h0"}, [ride("r", 18, "b0c0", "e0f0")]) for name in ("one", "two")]
    assert bodies(runs[0].records, "challenged")[0]["sent_s"] == 120
    assert "A, at 120.0 s: Taxi one booked the ride" in said(cli, "diff", runs[0], runs[1].folder)


def test_diff_names_the_batch(cli, in_town):
    parts = {"matcher": "batch", "batch_window_s": 30}
    rides = [ride("r", 18, "b0c0", "e0f0")]
    runs = [in_town({"dispatch": parts}, {name: "i0h0"}, rides) for name in ("one", "two")]
    told = said(cli, "diff", runs[0], runs[1].folder)
    assert re.search(r"A, at 30.0 s: Taxi one booked the ride, [^R]* Round 1, on the request", told)
    assert "A batch of 1 request gave it one." in told


def test_diff_knows_plug_ins_by_content_and_name(cli, in_town, tmp_path):
    def run(text, name="yes"):
        (tmp_path / "mine.py").write_text(f"def yes(offer, passenger):\n    return True\nalso = yes\n{text}")
        return in_town({"passengers.choice": f"{tmp_path}/mine.py:{name}"})

    first = run("")
    assert "passengers.choice (checksum)" in said(cli, "diff", first, run("# edited").folder)
    assert "mine.py:also" in said(cli, "diff", first, run("", "also").folder)
