import io
import json
import re
import shlex
import subprocess
from collections import defaultdict

import pandas as pd
import pytest

import sim
from sim.spreadsheet import read_csv
from tests.support.program import TAXIBID, environment


def entries(cli, folder, *options):
    return [
        json.loads(line) for line in cli("trace", folder, "--format", "jsonl", *options).stdout.splitlines()
    ]


def rebuilt_requests(trace):
    """Unlike the ledger, this looks at each request's whole list of records at once."""
    happenings = defaultdict(lambda: defaultdict(list))
    for entry in trace:
        if entry["fate"] == "record" and entry["request"]:
            happenings[entry["request"]][entry["kind"]].append(entry["body"] | {"at_s": entry["sent_s"]})
    for request, seen in happenings.items():
        arrivals = [record["at_s"] for record in seen["alighted"] if record["delivered"]]
        if arrivals:
            status = "delivered"
        elif seen["left"]:
            status = seen["left"][0]["status"]
        elif len(seen["boarded"]) > len(seen["alighted"]):
            status = "riding"
        else:
            status = (
                "assigned" if len(seen["booked"]) > len(seen["released"] + seen["alighted"]) else "unmatched"
            )
        gone_s = seen["left"][0]["at_s"] if seen["left"] else float("inf")
        first = next((record for record in seen["booked"] if record["at_s"] <= gone_s), None)
        yield {
            "request_id": request,
            "status": status,
            "request_s": seen["asked"][0]["at_s"],
            "assigned_s": first and first["at_s"],
            "promised_pickup_s": first and first["promised_pickup_us"] / 1e6,
            "pickup_deadline_s": first and first["rider"]["pickup_by_us"] / 1e6,
            "dropoff_deadline_s": first and first["rider"]["dropoff_by_us"] / 1e6,
            "pickup_s": seen["boarded"][0]["at_s"] if seen["boarded"] else None,
            "dropoff_s": arrivals[0] if arrivals else None,
        }


def assert_trace_rebuilds_requests(cli, folder):
    rebuilt = pd.DataFrame(rebuilt_requests(entries(cli, folder)))
    written = pd.read_csv(folder / "requests.csv", engine="pyarrow")
    assert written["status"].nunique() >= 3
    pd.testing.assert_frame_equal(rebuilt, written[rebuilt.columns], check_exact=True)


def test_the_trace_alone_rebuilds_requests_csv_under_faults(cli, rough):
    assert_trace_rebuilds_requests(cli, rough.folder)


def test_the_trace_alone_rebuilds_requests_csv_in_sumo(cli, in_sumo):
    assert_trace_rebuilds_requests(cli, in_sumo.folder)


@pytest.mark.parametrize("by", ["kind", "sender"])
def test_totals_agree_with_the_summary(cli, rough, by):
    totals, summary = pd.DataFrame(entries(cli, rough.folder, "--totals", by)), rough.summary
    for column, key in {"messages": "messages_sent", "bytes": "bytes_sent", "lost": "messages_lost"}.items():
        assert totals[column].sum() == summary[key] > 0
    assert totals["duplicates"].sum() == summary["messages_duplicated"]
    if by == "kind":
        assert {row.kind: row.messages for row in totals.itertuples()} == {
            kind: summary[f"messages_{kind}"] for kind in rough.messages["kind"].unique()
        }
    last_line = cli("trace", rough.folder, "--totals", by).stdout.splitlines()[-1]
    assert last_line.split()[:2] == ["all", f"{summary['messages_sent']:,}"]


def test_a_second_copy_that_the_end_overtakes_is_not_counted_as_sent(in_town):
    result = in_town({"link.duplicate": 1, "link.latency_ms": 15_000, "link.jitter_ms": 9000})
    assert result.summary["messages_in_flight"] > 8
    assert result.trace(totals="kind")["messages"].sum() == result.summary["messages_sent"]


def test_filters_combine(cli, town):
    def found(*options):
        return [
            (entry["sent_s"], entry["sender"], entry["kind"]) for entry in entries(cli, town.folder, *options)
        ]

    assert found("--request", "pair", "--taxi", "second") == [
        (20, "cloud", "call"),
        (20, "taxi:second", "bid"),
    ]
    assert found("--kind", "boarded", "--kind", "alighted", "--since", 30, "--until", 70) == [
        (30, "taxi:near", "boarded"),
        (70, "taxi:near", "alighted"),
    ]
    assert found("--kind", "handback") == found("--lost") == []


def test_lost_lists_every_way_of_being_lost(cli, rough_run):
    result = rough_run("auction")
    lost = entries(cli, result.folder, "--lost")
    assert len(lost) == result.summary["messages_lost"]
    assert {entry["fate"] for entry in lost} == {"lost", "outage"}


def test_the_table_says_what_a_bid_holds(cli, town):
    heading, line = cli(
        "trace", town.folder, "--kind", "bid", "--taxi", "second", "--until", 20
    ).stdout.splitlines()
    assert line.split()[:6] == ["20.000", "0.0", "taxi:second", "cloud", "bid", "pair"]
    assert line[heading.index("says") :] == "round 1: detour 0 m, pickup at 40.0 s, schedule +pair -pair"


def test_every_format_holds_the_same_rows(cli, markup_town, tmp_path):
    folder, frame = markup_town.folder, sim.load(markup_town.folder).trace()
    assert {"=1+1", "007", "<b>x</b>"} == {*frame["request"].dropna()}
    cli("trace", folder, "--out", tmp_path / "rows.csv")
    assert ",'=1+1," in (tmp_path / "rows.csv").read_text()
    texts = ["sender", "receiver", "kind", "request", "fate", "body"]
    pd.testing.assert_frame_equal(read_csv(tmp_path / "rows.csv", texts), frame, check_dtype=False)
    parquet = cli("trace", folder, "--format", "parquet").stdout_bytes
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(parquet)), frame)
    assert [entry["body"] for entry in entries(cli, folder)] == [*map(json.loads, frame["body"])]


def test_the_diagram_follows_the_messages(cli, town):
    lines = cli("trace", town.folder, "--request", "pair", "--format", "mermaid").stdout.splitlines()
    names = dict(re.findall(r"participant (\w+) as (.+)", "\n".join(lines)))
    arrows = [found.groups() for line in lines if (found := re.match(r" +(\w+)->>(\w+): \S+ s (\w+)", line))]
    assert lines[0] == "sequenceDiagram"
    assert [(names[one], kind, names[other]) for one, other, kind in arrows[:5]] == [
        ("passenger pair", "request", "cloud"),
        ("cloud", "call", "taxi near"),
        ("cloud", "call", "taxi second"),
        ("taxi near", "bid", "cloud"),
        ("taxi second", "bid", "cloud"),
    ]


def test_the_diagram_accounts_for_each_message_of_a_crowd(cli, in_town):
    taxis = {f"t{number}": f"a0b0@{number + 10}" for number in range(14)}
    result = in_town({"link.loss": 0.3, "link.jitter_ms": 50}, taxis=taxis)
    diagram = cli("trace", result.folder, "--request", "pair", "--format", "mermaid").stdout
    fates = result.trace(request="pair")["fate"].value_counts()
    assert "other taxis" in diagram
    for arrow, fate in (("->>", "delivered"), ("--x", "lost")):
        counts = re.findall(rf"\w{arrow}\w+: \S+ s (?:(\d+) x )?", diagram)
        assert sum(int(count or 1) for count in counts) == fates[fate]


def test_the_diagram_escapes_ids(cli, markup_town):
    diagram = cli("trace", markup_town.folder, "--request", "<b>x</b>", "--format", "mermaid").stdout
    assert "as passenger #60;b#62;x#60;#47;b#62;" in diagram
    assert "<" not in diagram


def test_it_pipes_cleanly_and_leaves_the_simulator_unloaded(rough_run):
    folder = rough_run("auction").folder
    program = shlex.join([TAXIBID[0], "-X", "importtime", *TAXIBID[1:]])
    script = (
        f"set -o pipefail; {program} trace {folder} | head -2 && {program} explain {folder} r01 >/dev/null"
    )
    done = subprocess.run(["bash", "-c", script], env=environment(), capture_output=True, text=True)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 2)
    assert all(line.startswith("import time:") for line in done.stderr.splitlines())
    assert "broker.trace" in done.stderr
    assert not re.search(r"\| +(mesa|numba|pandas)$", done.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--request", "pear"], "no request 'pear'; did you mean 'pair'?"),
        (["--taxi", "neer"], "no taxi 'neer'; did you mean 'near'?"),
        (["--kind", "bids"], "no kind 'bids'; did you mean 'bid'?"),
        (["--since", "9", "--until", "3"], "swap them"),
        (["--since", "nan"], "no time in a run"),
        (["--format", "mermaid"], "give one --request"),
        (["--out", "{run}/requests.csv", "--overwrite"], "one of the run's own files"),
        (["--out", "{run}/../demand.csv"], "add --overwrite"),
        (["--out", "{run}/nowhere/rows.csv"], "there is no folder"),
    ],
)
def test_bad_options_are_named(cli, town, options, message):
    done = cli("trace", town.folder, *(option.format(run=town.folder) for option in options), status=2)
    assert message in done.stderr
    assert not done.stdout
