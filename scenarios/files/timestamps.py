"""Dates and times of day in their usual spellings, read a column at a time."""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser as date_parser
from numpy.typing import NDArray

from scenarios.files.table import as_text
from scenarios.units import US_PER_S

EPOCH = datetime.datetime(1970, 1, 1)
S_PER_DAY = 86_400
LATEST_US = 7e15  # The year 2191.
PARTS = (
    r"(?i)^(?:(?P<date>.*?)[T\s,_]+)??(?P<clock>\d{1,3}:\d\d(?::\d\d|:)?)(?P<fraction>[.,]\d+|:\d{3})?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?:h|Uhr|(?P<zone>Z|UTC|(?-i:[A-Z]{2,4}[TZK])))?"
    r"\s*(?P<offset>[+-]\d{4}(?-i: [A-Z]{3,4})|[+-]\d\d?(?::?\d\d)?)?"
    r"(?:,?(?P<rest_of_date> \S*\d{4}\S*))?"
    r"(?:\s*[(\[][\w /+-]+[)\]]| (?-i:[A-Z][a-z]+/[A-Z]\w+))?$"
)
"""A time of day with what stands around it. Dates and clocks repeat, so each is then read only once."""
OTHER_CLOCKS = {
    r"^(\d{8}|\d{4}-\d\d-\d\d)[T _-]?(\d\d)(\d\d)(\d\d)?(\D.*)?$": r"\1 \2:\3:\4\5",  # 20240514T0800
    r"^([^:]{6,}[T\s,_]+\d\d?)(?:[.-](\d\d)[.-](\d\d)|\.(\d\d))(\D.*)?$": r"\1:\2\4:\3\5",  # 14.5.24 08.00
    r"(\d) ?[hH时時] ?(\d\d)(?: ?(?:min|m|分|:) ?(\d\d)?(?: ?[s秒])?)?": r"\1:\2:\3",  # 8h00
    r"(?i)(^|\s)(\d\d?) ?(h|[ap]\.?m\.?)( .*)?$": r"\1\2:00 \3\4",  # 8 am
    r"^([\d/.-]{8,10}|\d\d/\w{3}/\d{4})[-:](\d\d:\d\d)": r"\1 \2",  # 14/May/2024:08:00
}
"""dateutil misreads or refuses most of these, and cannot say whether a date's order is in doubt."""
LATEST_HOUR = 48
"""Timetables count on past 24:00, so that a night belongs to the day on which it began."""
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年년] ?(\d\d?)[-/.月월] ?(\d\d?)[日일.]?|(\d\d)(\d\d))")
YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)")
HOURS_FROM_1 = "counts hours from 1 to 24, which may be their ends; give each by its beginning, 0 to 23"
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Times:
    """A column of times in microseconds, as floats that are exact until 2255. NaN is unreadable."""

    wall_us: Floats
    """As written: since 1970, or since midnight if there is no date."""
    offset_us: Floats
    """Ahead of UTC, or NaN where the cell does not say."""

    @classmethod
    def naive(cls, wall_us: Floats) -> "Times":
        return cls(wall_us, np.full(len(wall_us), np.nan))


def each_distinct(cells: pa.Array, read: Callable[[str], float]) -> Floats:
    coded = cells.dictionary_encode()
    values = np.array([read(text) for text in coded.dictionary.to_pylist()], float)
    return np.asarray(values[np.asarray(coded.indices)])


def date_texts(cells: pa.Array) -> pa.Array:
    """The date in each cell, which is empty for a time of day alone."""
    texts = as_text(cells)
    return _dates(_parts(texts), texts)


def read_dated(cells: pa.Array, date_order: str | None, dates: pa.Array | None = None) -> Times:
    """Read dates with their times. With `dates`, the cells hold only the time of day."""
    if dates is None:
        if pa.types.is_timestamp(cells.type):
            return _typed(cells)
        try:
            return _typed(as_text(cells).cast(pa.timestamp("us")))
        except pa.ArrowInvalid:
            pass  # Some cell is not plain ISO 8601.
    texts = as_text(cells)
    parts = _parts(texts)
    written = _dates(parts, texts) if dates is None else date_texts(dates)
    days = each_distinct(written, lambda text: _days_since_1970(text, date_order))
    of_day = _of_day(parts)
    clock_us = of_day.wall_us
    if dates is None:  # Spreadsheets write midnight as a date alone.
        clock_us = np.where(np.asarray(parts.is_null()), 0, clock_us)
        clock_us[clock_us >= LATEST_HOUR * 3600 * US_PER_S] = np.nan
    return Times(days * S_PER_DAY * US_PER_S + clock_us, of_day.offset_us)


def read_time_of_day(cells: pa.Array) -> Times:
    """Read times with no date. Hours may pass 24, as in timetables."""
    parts = _parts(texts := as_text(cells))
    undated = np.asarray(pc.equal(_dates(parts, texts), ""))
    return Times.naive(np.where(undated, _of_day(parts).wall_us, np.nan))


def possible_orders(date_text: str) -> set[str] | None:
    """Which of `dmy` and `mdy` give a real date, or None if the order makes no difference."""
    if not YEAR_LAST.fullmatch(date_text):
        return None
    days = {order: _days_since_1970(date_text, order) for order in ("dmy", "mdy")}
    orders = {order for order, value in days.items() if not np.isnan(value)}
    return orders if orders and days["dmy"] != days["mdy"] else None


def clock_seconds(texts: list[str]) -> Floats:
    """Times of day such as `08:00`, in seconds. Any other text, or one with a time zone, is NaN."""
    cells = pa.array(texts, pa.string())
    has_zone = np.isfinite(_of_day(_parts(cells)).offset_us)
    return np.where(has_zone, np.nan, read_time_of_day(cells).wall_us / US_PER_S)


def counts_from_1(hours: set[float]) -> bool:
    """Whether these hours end at 24 with no 0, so that each may be named for its end."""
    return max(filter(np.isfinite, hours), default=0) == 24 and 0 not in hours and 1 in hours


def spell_dated(wall_us: float) -> str:
    return str(EPOCH + datetime.timedelta(seconds=wall_us // US_PER_S))


def _parts(texts: pa.Array) -> pa.Array:
    parts = pc.extract_regex(texts, PARTS)
    if not parts.null_count:
        return parts
    coded = texts.filter(parts.is_null()).dictionary_encode()
    others = coded.dictionary
    for spelling, usual in OTHER_CLOCKS.items():
        others = pc.replace_substring_regex(others, spelling, usual)
    return pc.extract_regex(pc.replace_with_mask(texts, parts.is_null(), others.take(coded.indices)), PARTS)


def _dates(parts: pa.Array, texts: pa.Array) -> pa.Array:
    pieces = (pc.struct_field(parts, name) for name in ("date", "rest_of_date"))
    return pc.coalesce(pc.utf8_trim_whitespace(pc.binary_join_element_wise(*pieces, "")), texts)


def _typed(cells: pa.Array) -> Times:
    def microseconds(stamps: pa.Array) -> Floats:
        whole = stamps.cast(pa.timestamp("us", stamps.type.tz), safe=False).cast(pa.int64())
        found = np.asarray(whole.to_numpy(zero_copy_only=False), float)
        return np.where(np.abs(found) < LATEST_US, found, np.nan)

    if cells.type.tz is None:
        return Times.naive(microseconds(cells))
    wall_us = microseconds(pc.local_timestamp(cells))
    return Times(wall_us, wall_us - microseconds(cells))


def _of_day(parts: pa.Array) -> Times:
    def part(name: str) -> pa.Array:
        return as_text(pc.struct_field(parts, name))

    clock_s = each_distinct(pc.binary_join_element_wise(part("clock"), part("half"), " "), _clock_s)
    fraction_s = np.asarray(pc.utf8_replace_slice(part("fraction"), 0, 1, "0.").cast(pa.float64()))
    # 12:34.5 is how spreadsheets show minutes and seconds once they have hidden the hour.
    hides_hour = (np.asarray(pc.count_substring(part("clock"), ":")) < 2) & (
        np.asarray(pc.utf8_length(part("fraction"))) > 0
    )
    wall_us = np.where(hides_hour, np.nan, clock_s * US_PER_S + np.round(fraction_s * US_PER_S))
    zones = pc.if_else(pc.equal(part("offset"), ""), part("zone"), part("offset"))
    return Times(wall_us, each_distinct(zones, _offset_s) * US_PER_S)


@lru_cache(maxsize=2 * S_PER_DAY)
def _clock_s(text: str) -> float:
    clock, _, half = text.partition(" ")
    if not clock:
        return np.nan
    hour, minute, second = [*map(int, clock.rstrip(":").split(":")), 0][:3]
    if minute > 59 or second > 59 or (half and hour > 12):
        return np.nan
    if half:
        hour = hour % 12 + (12 if half[0] in "pP" else 0)
    return hour * 3600 + minute * 60 + second


def _offset_s(text: str) -> float:
    if text.upper() in ("Z", "UTC"):
        return 0
    if not text or text.isalpha():
        return _named_offset_s(text) if text else np.nan
    digits = re.sub(r"\D", "", text)
    digits = digits.zfill(len(digits) + len(digits) % 2)
    return (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60) * (-1 if text[0] == "-" else 1)


@lru_cache
def _named_offset_s(name: str) -> float:
    """Look a name up in the time zone database. The US meaning goes first, and IST has too many others."""
    names = zoneinfo.available_timezones()
    for zones in ([each for each in names if each.startswith("US/")], names):
        moments = (datetime.datetime(2024, m, 1, tzinfo=zoneinfo.ZoneInfo(z)) for z in zones for m in (1, 7))
        if len(offsets := {moment.strftime("%z") for moment in moments if moment.tzname() == name}) == 1:
            return _offset_s(offsets.pop())
    return np.nan


@lru_cache(maxsize=10_000)
def _days_since_1970(text: str, order: str | None) -> float:
    text = unicodedata.normalize("NFKC", text)
    try:
        if found := YEAR_FIRST.fullmatch(text):
            year, month, day = (int(part) for part in found.groups() if part)
        elif found := YEAR_LAST.fullmatch(text):
            first, second, year = map(int, found.groups())
            if order is None and first != second:
                return np.nan
            day, month = (first, second) if order == "dmy" else (second, first)
            year += 0 if len(found[3]) == 4 else 2000 if year < 70 else 1900
        elif re.search("[A-Za-z]{3}", text) and ":" not in text:
            # Two defaults give two answers if the text lacks any part of a date.
            one, other = (
                date_parser.parse(text, default=datetime.datetime(n, n, n), ignoretz=True) for n in (1, 3)
            )
            if one != other or one.time() != datetime.time():
                return np.nan
            year, month, day = one.year, one.month, one.day
        else:
            return np.nan
        return (datetime.datetime(year, month, day) - EPOCH).days
    except (ValueError, OverflowError):
        return np.nan
