"""Download an area's streets from an Overpass server, once."""

import gzip
import html
import os
import re
import time
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import requests
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry

from scenarios.cache import cached, recipe_digest
from scenarios.errors import InputError
from scenarios.files.progress import announce
from scenarios.limits import MOST_DOWNLOAD_KM2
from scenarios.maps.osm.access import EXPRESSLY_OPEN, OPENED_BY_A_TAG, TAXI_ONLY_MODES
from scenarios.maps.osm.restrictions import RELATION_TYPES
from scenarios.maps.osm.speeds import USUAL_SPEED_KMH
from scenarios.settings.area import Area

PUBLIC_URL = "https://overpass-api.de/api/interpreter"
QUERY_TIMEOUT_S = 180
BUSY = (429, 504)  # This client has used its share; the server has no room for the query.
PAUSE_S = 30  # As the public server's rules ask.
MOST_RETRIES = 4
LONGEST_PAUSE_S = 300
INSTEAD = "give an OpenStreetMap extract (.osm or .osm.pbf) or a SUMO network with --map FILE"


def download(area: Area, url: str | None) -> Path:
    """The streets as gzipped OSM XML in the cache. A failed download leaves nothing there."""
    if area.size_km2 > MOST_DOWNLOAD_KM2:
        raise InputError(
            f"the area is {area.size_km2:,.0f} km², over the download limit of {MOST_DOWNLOAD_KM2:,} km²; "
            f"choose a smaller one, or {INSTEAD}"
        )
    url, query = url or os.environ.get("TAXIBID_OVERPASS_URL") or PUBLIC_URL, _query(area)

    def fetch(path: Path) -> None:
        announce(f"Downloading {area.size_km2:,.1f} km² of streets from {url}")
        reply = _post(url, query)
        _require_whole_map(url, reply)
        path.write_bytes(gzip.compress(reply, mtime=0))

    return cached(f"overpass-{recipe_digest(url, query)}.osm.gz", fetch, lambda path: path)


def _query(area: Area) -> str:
    """Asks for every way and restriction that `read_streets` would take from a file."""

    def tag(key: str, values: Iterable[str]) -> str:
        return f'["{key}"~"^({"|".join(values)})$"]'

    outline = " ".join(f"{lat:.7f} {lon:.7f}" for lon, lat in area.corners)
    opened = [tag("highway", OPENED_BY_A_TAG) + tag(mode, EXPRESSLY_OPEN) for mode in TAXI_ONLY_MODES]
    ways = "".join(f'way{tags}(poly:"{outline}");' for tags in [tag("highway", USUAL_SPEED_KMH), *opened])
    return (
        f"[out:xml][timeout:{QUERY_TIMEOUT_S}];({ways})->.streets;"
        f"(.streets; node(w.streets); relation(bw.streets){tag('type', RELATION_TYPES)};);"
        "out body;"
    )


class _AnnouncedRetry(Retry):
    """Pauses before the first retry too, which urllib3 does not, and tells the user why."""

    def sleep(self, response: BaseHTTPResponse | None = None) -> None:
        pause_s = (response and self.get_retry_after(response)) or PAUSE_S
        if pause_s > LONGEST_PAUSE_S:
            raise InputError(f"the server is too busy for {pause_s:,.0f} s; try again later, or {INSTEAD}")
        announce(f"The server is busy; trying again in {pause_s:g} s")
        time.sleep(pause_s)


def _post(url: str, query: str) -> bytes:
    retry = _AnnouncedRetry(
        MOST_RETRIES, connect=0, read=0, other=0, allowed_methods=None, status_forcelist=BUSY
    )
    try:
        with requests.Session() as session:
            session.adapters.update(dict.fromkeys(session.adapters, HTTPAdapter(max_retries=retry)))
            session.headers["User-Agent"] = _user_agent()
            reply = session.post(url, {"data": query}, timeout=QUERY_TIMEOUT_S + 60)
    except requests.exceptions.RetryError:
        raise InputError(f"{url} is too busy; try again later, or {INSTEAD}") from None
    except requests.RequestException as error:
        raise InputError(
            f"cannot download the map from {url} ({type(error).__name__}). Without a connection, {INSTEAD}"
        ) from None
    if not reply.ok:
        answer = f"HTTP {reply.status_code} {reply.reason}"
        raise InputError(f"{url} answered {answer}; check osm.overpass_url, or {INSTEAD}")
    return reply.content


def _user_agent() -> str:
    try:
        return f"taxibid/{version('taxibid')} (shared taxi simulator)"
    except PackageNotFoundError:
        return "taxibid (shared taxi simulator)"


def error_remark(reply: bytes) -> str | None:
    """What the server said if it gave up. Such a reply still has status 200, and part of the map."""
    for remark in re.findall(rb"<remark>(.*?)</remark>", reply, re.DOTALL):
        if b"error" in remark.lower():
            return " ".join(html.unescape(remark.decode(errors="replace")).split())[:200]
    return None


def _require_whole_map(url: str, reply: bytes) -> None:
    if remark := error_remark(reply):
        raise InputError(f"{url} gave up ({remark}); try a smaller area or later, or {INSTEAD}")
    if not reply.rstrip().endswith(b"</osm>"):
        raise InputError(f"{url} did not send a whole map; try again, check osm.overpass_url, or {INSTEAD}")
    if b"<way" not in reply:
        raise InputError(f"{url} has no streets in that area; the order is W,S,E,N, longitude first")
