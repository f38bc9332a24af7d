import dataclasses

import pytest

from scenarios.errors import InputError
from scenarios.fleet import fleet_file
from scenarios.fleet.loading import load_fleet
from scenarios.fleet.taxis import TaxiSpec
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map

CLEAN = "id,edge,pos,seats\nZoë,0.0-0.1,12.5,6\n007,2.2-2.3,0,2\n"


@pytest.fixture
def taxis(tmp_path):
    def load(content, scenario="tiny"):
        (path := tmp_path / "fleet.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        settings = load_scenario(scenario, {"fleet.file": path}).settings
        return load_fleet(settings, load_map(settings)).taxis

    return load


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Our fleet\n\n" + CLEAN.replace(",", ";").replace("12.5", "12,5").replace("id;edge", "Taxi ID; EDGE"),
    ],
    ids=range(5),
)
def test_a_fleet_however_it_was_saved(taxis, content):
    assert taxis(content) == [TaxiSpec("Zoë", "0.0-0.1", 1250, 6), TaxiSpec("007", "2.2-2.3", 20, 2)]


def test_seats_default_to_the_setting(taxis):
    assert taxis("id,edge\na,0.0-0.1")[0].seats == 4


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,nowhere,1,4", "no edge 'nowhere'"),
        ("a,0.0-0.1,900,4", "'900' is no position on an edge of"),
        ("a,0.0-0.1,1,0", "bad seats"),
        ("a,0.0-0.1,1,four", "'four' is not a number"),
        ("007,0.0-0.1,1,4", "duplicate id"),
        (",0.0-0.1,1,4", "missing id"),
        ("a,0.0-0.1,1,5,4", "more fields"),
    ],
)
def test_a_bad_row_is_an_error_that_names_its_line(taxis, row, cause):
    with pytest.raises(InputError, match=f"line 4: .*{cause}"):
        taxis(CLEAN + row)


def test_files_that_are_no_fleet(taxis, monkeypatch):
    monkeypatch.setattr(fleet_file, "TAXIS", dataclasses.replace(fleet_file.TAXIS, most_rows=1))
    for content, cause in [
        ("id,edge\n", "no taxis"),
        ("id,edge,seat\na,0.0-0.1,7", "did you mean 'seats'"),
        ("id,lon\na,1", "no column 'edge'"),
        (CLEAN, "limit of 1"),
    ]:
        with pytest.raises(InputError, match=cause):
            taxis(content)
