"""Downloads, from a server of the test's own."""

import gzip
import re
import socket
from types import SimpleNamespace

import pytest

from scenarios.errors import InputError
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map
from scenarios.maps.osm import overpass as client
from scenarios.settings.area import Area
from scenarios.starter import write_starter

BOX = "13.39,52.49,13.42,52.51"


def test_a_map_is_downloaded_once(overpass, osm_text, map_of):
    overpass.replies.append((200, {"Content-Encoding": "gzip"}, gzip.compress(osm_text().encode())))
    assert map_of(f"overpass:{BOX}").edge_ids == map_of(f"overpass:{BOX}").edge_ids
    (request,) = overpass.requests
    assert request.headers["User-Agent"].startswith("taxibid")
    assert 'poly:"52.4900000 13.3900000 52.4900000 13.4200000 ' in request.query


def test_manhattan_downloads_its_own_map(overpass, osm_text):
    overpass.replies.append((200, {}, osm_text(west=-73.99, south=40.74).encode()))
    assert "11#1" in load_map(load_scenario("manhattan").settings).edge_ids


def test_the_setting_wins_over_the_environment(overpass, osm_text, map_of, monkeypatch):
    monkeypatch.setenv("TAXIBID_OVERPASS_URL", overpass.url.replace("http", "nothing"))
    overpass.replies.append((200, {}, osm_text().encode()))
    assert map_of(f"overpass:{BOX}", osm={"overpass_url": overpass.url}).usable_edges


@pytest.fixture
def pauses_s(monkeypatch):
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=(pauses := []).append))
    return pauses


def test_a_busy_server_is_left_alone_for_30_s_or_as_long_as_it_asks(overpass, osm_text, map_of, pauses_s):
    overpass.replies += [(429, {}, b""), (504, {}, b""), (429, {"Retry-After": 45}, b"")]
    overpass.replies.append((200, {}, osm_text().encode()))
    assert map_of(f"overpass:{BOX}").usable_edges
    assert pauses_s == [30, 30, 45]


@pytest.mark.parametrize(
    ("kind", "tags", "is_asked_for"),
    [
        ("way", {"highway": "residential"}, True),
        ("way", {"highway": "busway", "taxi": "yes"}, True),
        ("way", {"highway": "pedestrian", "psv": "designated"}, True),
        ("way", {"highway": "service"}, False),
        ("relation", {"type": "restriction"}, True),
        ("relation", {"type": "restriction:motorcar"}, True),
        ("relation", {"type": "route"}, False),
    ],
)
def test_the_query_asks_for_what_is_used_of_a_file(overpass, osm_text, kind, tags, is_asked_for):
    overpass.replies.append((200, {}, osm_text().encode()))
    client.download(Area.parse(BOX), overpass.url)
    statements = re.findall(rf"\b{kind}[\[(][^;]*", overpass.requests[0].query)
    filters = [re.findall(r'\["(\w+)"[~=]"([^"]*)"\]', statement) for statement in statements]
    matches = (all(re.fullmatch(value, tags.get(key, "")) for key, value in each) for each in filters)
    assert any(matches) == is_asked_for


def test_a_failed_download_is_explained_and_not_kept(overpass, osm_text, map_of, pauses_s):
    whole = osm_text().encode()
    remark = osm_text(
        extra="<remark> runtime error: Query timed out in &quot;recurse&quot; </remark>"
    ).encode()
    for replies, cause in [
        ([(429, {"Retry-After": 0}, b"")] * 5, "too busy.*--map"),
        ([(429, {"Retry-After": 86400}, b"")], "too busy"),
        ([(400, {}, b"")], "HTTP 400.*--map"),
        ([(200, {}, remark)], 'Query timed out in "recurse".*--map'),
        ([(200, {}, whole[:-100])], "not send a whole map"),
        ([(200, {"Content-Length": len(whole)}, whole[:-100])], "cannot download"),
        ([(200, {}, b"<html>Log in to use this network</html>")], "not send a whole map"),
        ([(200, {}, b"<osm></osm>")], "no streets in that area"),
    ]:
        overpass.replies += replies
        with pytest.raises(InputError, match=cause):
            map_of(f"overpass:{BOX}")
        assert not overpass.replies
    overpass.replies.append((200, {}, whole))
    assert map_of(f"overpass:{BOX}").usable_edges


def test_offline_it_says_to_use_a_map_file():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}/"
        with pytest.raises(InputError, match=r"Without a connection.*--map FILE"):
            load_map(load_scenario("manhattan", {"osm.overpass_url": url}).settings)


@pytest.mark.parametrize(
    ("box", "cause"),
    [("0,40,10,50", "download limit"), ("13.4,52.5,13.3,52.6", "west less than east"), ("berlin", "W,S,E,N")],
)
def test_a_wrong_box_is_refused_without_asking(overpass, tmp_path, box, cause):
    with pytest.raises(InputError, match=cause):
        write_starter(tmp_path / "city", box, {})
    assert not overpass.requests and not (tmp_path / "city").exists()


def test_a_new_scenario_holds_its_download_and_can_be_moved(overpass, osm_text, tmp_path):
    overpass.replies.append((200, {}, osm_text().encode()))
    _, road_map = write_starter(tmp_path / "city", BOX, {})
    moved = (tmp_path / "city").rename(tmp_path / "moved")
    assert load_map(load_scenario(moved).settings).edge_ids == road_map.edge_ids
