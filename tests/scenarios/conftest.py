"""A generated town with real coordinates, and an Overpass server on loopback."""

import http.server
import threading
import urllib.parse
from pathlib import Path
from types import SimpleNamespace

import pytest

from scenarios.demand.loading import load_demand
from scenarios.loading import load_scenario
from scenarios.maps.loading import load_map


def town_osm(west=13.4, south=52.5, tags=None, extra=""):
    """Four two-way streets each way, 0.003° of longitude and 0.002° of latitude apart.

    Ways 10 to 13 run east, from the southernmost up. Ways 20 to 23 run north. `tags` is by way.
    """
    nodes = [
        f'<node id="{1 + at}" lon="{west + 0.003 * (at % 4):.6f}" lat="{south + 0.002 * (at // 4):.6f}"/>'
        for at in range(16)
    ]
    ways = {10 + row: [1 + 4 * row + column for column in range(4)] for row in range(4)}
    ways |= {20 + column: [1 + 4 * row + column for row in range(4)] for column in range(4)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *nodes]
    for way, refs in ways.items():
        tagged = {"highway": "residential"} | (tags or {}).get(way, {})
        lines += [f'<way id="{way}">', *(f'<nd ref="{ref}"/>' for ref in refs)]
        lines += [*(f'<tag k="{key}" v="{value}"/>' for key, value in tagged.items()), "</way>"]
    return "\n".join([*lines, extra, "</osm>\n"])


@pytest.fixture(scope="session")
def osm_text():
    return town_osm


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm"
    path.write_text(town_osm())
    return path


@pytest.fixture(scope="session")
def map_of():
    def load(source, **overrides):
        return load_map(load_scenario("paper", {"map": source, **overrides}).settings)

    return load


@pytest.fixture
def read(tmp_path, town):
    """Read demand from text, bytes or a path. Keywords are settings under `demand`."""

    def read_demand(content, on=town, settings=None, **demand):
        path = content if isinstance(content, Path) else tmp_path / "trips.csv"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        overrides = {"map": on, "demand": {"file": path, **demand}, **(settings or {})}
        loaded = load_scenario("paper", overrides).settings
        found = load_demand(loaded, load_map(loaded), None)
        assert found.rows_read + found.copies == len(found.trips) + sum(found.skipped.values())
        return found

    return read_demand


@pytest.fixture
def shared_data():
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real maps and trips are not beside this checkout")
    return folder


@pytest.fixture
def overpass(tmp_path, monkeypatch):
    """Answers each request with the next of `replies`: a status, headers and a body."""
    state = SimpleNamespace(replies=[], requests=[])

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            form = urllib.parse.parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
            state.requests.append(SimpleNamespace(headers=self.headers, query=form["data"][0]))
            status, headers, body = state.replies.pop(0)
            self.send_response(status)
            for name, value in ({"Content-Length": len(body)} | headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        state.url = f"http://127.0.0.1:{server.server_port}/api/interpreter"
        monkeypatch.setenv("TAXIBID_OVERPASS_URL", state.url)
        monkeypatch.setenv("TAXIBID_CACHE", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        server.shutdown()
