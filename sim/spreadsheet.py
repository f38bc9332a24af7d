"""CSV files whose ids are safe to open in a spreadsheet, and read back exactly.

A spreadsheet runs a cell that begins with = + - or @ as a formula, so such an id gets an apostrophe in
front. Every other id is written as it is, `007` too, because scripts join on it.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import pandas as pd

# From 3.1, pandas reads floats exactly by itself and warns about this option.
PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if PANDAS_VERSION < (3, 1) else {}
MARK = "'"
FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")  # Marks are included, so that removing one is never ambiguous.
NEGATIVE_INTEGER = re.compile(r"-[1-9][0-9]*")
# SUMO names the opposite direction with a minus. With no brackets or operators it can call nothing.
REVERSE_EDGE = re.compile(r"-+\w[\w#.]*(-Added\w+)?")


def write_csv(frame: pd.DataFrame, path_or_file: str | Path | IO[str], text_columns: Iterable[str]) -> None:
    """Write without the index. Text columns that the frame lacks are passed over."""
    marked = frame.copy(deep=False)
    lone_return = False
    for column in frame.columns.intersection(list(text_columns)):
        harmless = REVERSE_EDGE if column.endswith("edge") else NEGATIVE_INTEGER
        spelling = {text: _marked(str(text), harmless) for text in frame[column].dropna().unique()}
        marked[column] = frame[column].map(spelling)
        lone_return |= any("\r" in text for text in spelling.values())
    # Python quotes a carriage return only when it is part of the line ending.
    marked.to_csv(path_or_file, index=False, encoding="utf-8", lineterminator="\r\n" if lone_return else "\n")


def read_csv(path: str | Path | IO[str], text_columns: Iterable[str]) -> pd.DataFrame:
    """What `write_csv` was given. Only an empty cell is missing, so `NA` and `007` stay text."""
    names = list(text_columns)
    frame: pd.DataFrame = pd.read_csv(
        path,
        dtype=dict.fromkeys(names, str),
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        encoding="utf-8",
        **EXACT_FLOATS,
    )
    for column in frame.columns.intersection(names):
        frame[column] = frame[column].map(_unmarked, na_action="ignore").astype(frame[column].dtype)
    return frame


def _marked(text: str, harmless: re.Pattern[str]) -> str:
    return MARK + text if FORMULA.match(text) and not harmless.fullmatch(text) else text


def _unmarked(text: str) -> str:
    return text.removeprefix(MARK) if FORMULA.match(text) else text
