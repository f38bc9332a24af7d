import random

import pytest

from broker.trace import RECORD, Row, Selection, Trace, TraceError, TraceWriter, writer
from broker.trace.layout import SIGNATURE, Head, prefixed
from tests.support.traces import write

TAXIS = [f"taxi:{name}" for name in ("1", "007", "ü", "<b>")]


def random_writes(count):
    rng, writes = random.Random(count), []
    for number in range(count):
        sent_us, request, body = number * 1000, rng.choice([f"r{number // 90}", "cloud"]), rng.randbytes(9)
        writes.append(
            rng.choice(
                [
                    (
                        sent_us,
                        sent_us + 7,
                        "cloud",
                        tuple(rng.sample(TAXIS, 3)),
                        "call",
                        request,
                        "delivered",
                        body,
                    ),
                    (sent_us, None, rng.choice(TAXIS), ("cloud",), "bid", request, "lost", body),
                    (sent_us, sent_us, rng.choice(TAXIS), ("cloud",), "status", None, "delivered", body),
                    (sent_us, None, rng.choice(TAXIS), (None,), "booked", request, RECORD, body),
                    (sent_us, None, rng.choice(TAXIS), (None,), "sighted", None, RECORD, body),
                ]
            )
        )
    return writes


def rows_of(writes):
    return [
        Row(sent, delivered, sender, receiver, kind, request, 0 if fate == RECORD else len(body), fate, body)
        for sent, delivered, sender, receivers, kind, request, fate, body in writes
        for receiver in receivers
    ]


def written(path, writes, keep="all"):
    trace = TraceWriter(path, keep)
    for each in writes:
        write(trace, *each)
    trace.close()
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace"


@pytest.mark.parametrize("count", [0, 1, 7000])
def test_every_row_comes_back_in_order(path, count):
    writes = random_writes(count)
    assert [*Trace(written(path, writes)).rows()] == rows_of(writes)
    assert Trace(path).is_whole


@pytest.mark.parametrize(
    ("selection", "is_wanted"),
    [
        (Selection(requests=["r33", "cloud"]), lambda row: row.request in ("r33", "cloud")),
        (Selection(addresses=["taxi:007"]), lambda row: "taxi:007" in (row.sender, row.receiver)),
        (Selection(kinds=["bid", "booked"], records=False), lambda row: row.kind == "bid"),
        (Selection(fates=["lost"]), lambda row: row.fate == "lost"),
        (
            Selection(since_us=2_999_000, until_us=3_001_000),
            lambda row: 2_999_000 <= row.sent_us <= 3_001_000,
        ),
        (
            Selection(requests=["cloud"], addresses=["taxi:ü"], since_us=500),
            lambda row: row.request == "cloud" and "taxi:ü" in (row.sender, row.receiver) and row.sent_us,
        ),
    ],
)
def test_a_selection_is_what_a_plain_filter_finds(path, monkeypatch, selection, is_wanted):
    monkeypatch.setattr(writer, "BLOCK_WRITES", 3000)
    writes = random_writes(7000)
    expected = [row for row in rows_of(writes) if is_wanted(row)]
    assert expected
    assert list(Trace(written(path, writes)).rows(selection)) == expected


@pytest.mark.parametrize(
    ("keep", "kinds"),
    [("rides", {"call", "bid", "booked"}), ("records", {"booked"}), ("none", set())],
)
def test_keep_chooses_the_rows(path, keep, kinds):
    writes = random_writes(200)
    trace = Trace(written(path, writes, keep))
    assert trace.keep == keep
    assert list(trace.rows()) == [row for row in rows_of(writes) if row.kind in kinds]


def test_a_file_cut_anywhere_gives_its_whole_blocks(path, monkeypatch):
    monkeypatch.setattr(writer, "BLOCK_WRITES", 10)
    writes = random_writes(40)
    whole = written(path, writes).read_bytes()
    blocks_seen = set()
    for size in range(len(SIGNATURE + prefixed(Head(1))), len(whole), 53):
        path.write_bytes(whole[:size])
        trace = Trace(path)
        blocks = len(list(trace.blocks()))
        assert list(trace.rows()) == rows_of(writes[: 10 * blocks])
        assert not trace.is_whole
        blocks_seen.add(blocks)
    assert blocks_seen >= {0, 1, 2, 3}


def test_a_quiet_run_reaches_the_disk_before_it_ends(path):
    early, late = ((at_us, None, "cloud", (None,), "incident", None, RECORD, b"x") for at_us in (5, 10**9))
    trace = TraceWriter(path)
    write(trace, *early)
    write(trace, *late)
    assert list(Trace(path).rows()) == rows_of([early])
    trace.close()


def test_the_same_writes_give_the_same_bytes(tmp_path):
    one, other = (written(tmp_path / name, random_writes(900)).read_bytes() for name in "ab")
    assert one == other


def test_a_flipped_bit_is_an_error_and_not_a_wrong_row(path):
    data = bytearray(written(path, random_writes(900)).read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(TraceError, match="damaged"):
        list(Trace(path).rows())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a taxibid trace"),
        (b"a,b\n" * 9, "not a taxibid trace"),
        (SIGNATURE + prefixed(Head(9)), "version 9"),
    ],
)
def test_other_files_are_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(TraceError, match=message):
        Trace(path)
