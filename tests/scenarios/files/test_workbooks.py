"""Excel workbooks as trip tables."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from scenarios.errors import InputError

HEADER = ["id", "time", "riders", "o_lon", "o_lat", "d_lon", "d_lat"]
PLACES = [13.401, 52.50002, 13.4075, 52.50598]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def with_sheet_changed(old, new):
    source = zipfile.ZipFile(io.BytesIO(workbook(trips=[HEADER, [1, "09:00", 1, *PLACES]])))
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in source.namelist():
            archive.writestr(
                name, source.read(name).replace(old, new) if name == SHEET else source.read(name)
            )
    return saved.getvalue()


@pytest.mark.parametrize(
    "times",
    [
        (datetime.datetime(2024, 6, 3, 23, 58), datetime.datetime(2024, 6, 4)),
        (datetime.time(9, 1), datetime.time(9, 3)),
        (datetime.timedelta(hours=23, minutes=59), datetime.timedelta(hours=24, minutes=1)),
        ("3 June 2024 9:00", datetime.datetime(2024, 6, 3, 9, 2)),
    ],
)
def test_a_sheet_gives_what_its_text_would(read, times):
    rows = [["June"], [], HEADER, [1, times[0], 2, *PLACES], [], ["007", times[1], 3.0, *PLACES]]
    demand = read(workbook(about=[["Made up"]], trips=[*rows, [3, "#N/A", 1, *PLACES]]))
    places = ",".join(map(str, PLACES))
    assert demand.trips == read(f"{','.join(HEADER)}\n1,9:00,2,{places}\n007,9:02,3,{places}").trips
    assert demand.skipped_lines == {"bad time": [7]}
    assert demand.facts["unused"] == "the sheet 'about', 1 row above the header"


def test_of_two_like_sheets_the_first_is_read_and_that_is_said(read):
    days = workbook(Mon=[HEADER, ["m", "9:00", 1, *PLACES]], Tue=[HEADER, ["t", "9:00", 1, *PLACES]])
    assert "only the sheet 'Mon'" in read(days).warnings[0]
    assert read(days, sheet="tue").trips[0].id == "t"
    with pytest.raises(InputError, match=r"no sheet 'Wed'.*Mon, Tue"):
        read(days, sheet="Wed")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "XML entities"),
        (
            b"<worksheet",
            b"<!--" + b" " * 70_000 + b'--><!DOCTYPE w [<!ENTITY a "b">]><worksheet',
            "DOCTYPE",
        ),
        (b"<sheetData>", b"<sheetData>" + b" " * 30_000_000, "unpacks to 30 MB"),
        (b'<row r="2"', b'<row r="2000000000"', "over the limit of 1,048,576 rows"),
        (b"</sheetData>", b'<row><c r="XFD3"/></row>' * 400 + b"</sheetData>", "5,000,000 cells"),
        (b"</sheetData>", b"", "is damaged"),
    ],
    ids=["entity", "hidden entity", "padding", "far row", "far columns", "cut"],
)
def test_bombs_and_damage_are_refused(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(with_sheet_changed(old, new), "builtin:tiny")
