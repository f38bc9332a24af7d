import csv
import io

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from sim.spreadsheet import read_csv, write_csv


def written(**columns):
    write_csv(pd.DataFrame(columns), file := io.StringIO(newline=""), columns)
    return file.getvalue()


def cells(text):
    return [row[0] for row in csv.reader(io.StringIO(text))][1:]


def test_ordinary_ids_are_written_as_they_are():
    ids = ["r001", "t7", "007", "1e5", "NA", "-1021", "3.7-3.8", "'quoted'"]
    edges = ["-1021#3", "-E5", "--12", "-5#0-AddedOnRampEdge"]
    assert (cells(written(request_id=ids)), cells(written(origin_edge=edges))) == (ids, edges)


def test_formulas_are_defused():
    formulas = ["=1+1", "+A1", "@SUM(A1)", "-2+3", "-cmd|'/c x'!A0", "\t=1", "'=1"]
    for column in ("request_id", "origin_edge"):
        assert cells(written(**{column: formulas})) == [f"'{formula}" for formula in formulas]
    assert cells(written(request_id=["-A1"])) == ["'-A1"]


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(st.none() | st.text("'=-+@ \t\r\n\",;07eNAé", min_size=1), min_size=1, max_size=5))
def test_what_is_written_is_read_back_exactly(ids):
    frame = pd.DataFrame({"id": ids, "edge": ids, "wait_s": 0.1 + 0.2})
    write_csv(frame, file := io.StringIO(newline=""), ["id", "edge"])
    back = read_csv(io.StringIO(file.getvalue(), newline=""), ["id", "edge"])
    for column in ("id", "edge"):
        assert [None if pd.isna(text) else text for text in back[column]] == ids
    assert set(back["wait_s"]) == {0.1 + 0.2}
