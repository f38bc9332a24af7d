import pytest

from scenarios.errors import InputError
from scenarios.loading import load_scenario, parse_assignments, to_toml

CLEAN = 'description = "Zoë"\nworld = "graph"\n[fleet]\nsize = 7\n[demand]\nstart = 2024-03-15 13:00:00\n'


@pytest.fixture
def load(tmp_path):
    def load_text(content, *assignments):
        (path := tmp_path / "city.toml").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return load_scenario(path, parse_assignments(assignments))

    return load_text


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("[fleet]\nsize", "[Fleet]\nSize").replace("graph", "Graph"),
        CLEAN.replace(" = ", "\xa0= ").replace('"graph"', "“graph”"),
        f"```toml\n{CLEAN}```\n",
    ],
    ids=range(8),
)
def test_a_scenario_however_it_was_saved(load, content):
    scenario = load(content)
    settings = scenario.settings
    assert (scenario.description, settings.world, settings.fleet.size) == ("Zoë", "graph", 7)
    assert settings.demand.start == "2024-03-15 13:00:00"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("[fleet]\nspeed_factor = 0,5", "line 2.*decimal point"),
        ('map = "C:\\Users\\me\\city.osm"', "Windows path"),
        ("[fleet]\nsise = 3", "did you mean 'fleet.size'"),
        ("[fleet]\nsize = 3\nSize = 4", "set twice"),
        ("[fleet]\nsize = 100001", "100000"),
        ("duration_s = 1e9", "2678400"),
        ('[demand]\ncolumns = {"Booked at" = "time"}', "role first"),
        ('[demand]\ncolumns = "time"', "should be a table"),
        ('[traffic]\nlevel = "jam"', "light, moderate, heavy"),
        ('[csv]\nencoding = "klingon"', "not an encoding"),
        ('[osm]\nboundary = "1,2,3"', "W,S,E,N"),
        ('[demand]\nfile = "gone.csv"', "there is no file"),
    ],
)
def test_a_wrong_scenario_is_explained(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_a_map_given_as_the_scenario(town):
    with pytest.raises(InputError, match="give a map with --map"):
        load_scenario(town)


def test_setting_one_column_keeps_the_others_and_all_survive_saving(load):
    scenario = load(
        '[demand.columns]\ntime = "When"\nid = "No"', "demand.columns.id=none", "demand.columns.seats=7"
    )
    assert scenario.settings.demand.columns == {"time": "When", "id": "none", "seats": "7"}
    assert load(to_toml(scenario)).settings == scenario.settings


def test_a_setting_with_no_effect_is_pointed_out(load, town):
    assert "demand.scale has no effect" in load("[demand]\nscale = 2").warnings[0]
    assert "demand.count has no effect" in load(CLEAN, f"demand.file={town}", "demand.count=5").warnings[0]
    assert load_scenario("tiny", {"demand.file": town}).warnings == ()
