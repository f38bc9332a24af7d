"""Names compared as a person would compare them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product
from typing import Literal

PlaceKind = Literal["edge", "lon_lat", "point", "x_y", "zone", "node", "path"]
PLACE_PARTS: dict[PlaceKind, tuple[str, ...]] = {
    "edge": ("edge",),
    "lon_lat": ("lon", "lat"),
    "point": ("point",),
    "x_y": ("x", "y"),
    "zone": ("zone",),
    "node": ("node",),
}
"""The columns that make one place of each kind. A table is read by the first kind that it offers."""
PLACE_WORDS = {
    "edge": "edge edgeid link linkid",
    "pos": "pos posm position positionm",
    "lon": "lon longitude lng long",
    "lat": "lat latitude",
    "x": "x",
    "y": "y",
    "point": "point geometry geom wkt centroidlocation",
    "zone": "zone zoneid locationid taz communityarea censustract area areaid",
    "node": "node nodeid nodeindex junction junctionid vertex osmid",
}


@lru_cache(maxsize=10_000)
def plain_name(name: str) -> str:
    """A name without case, spaces or punctuation: `Pickup Time ` is `pickuptime`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def words_of(name: str) -> list[str]:
    """Split a name into words: `maxSeats_2` is `max`, `seats` and `2`."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def joined(*parts: str) -> list[str]:
    """Every way to take one word from each part, where `_` is no word."""
    return ["".join(words).replace("_", "") for words in product(*(part.split() for part in parts))]


def misspelt(unused: Iterable[str], absent: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each unused column that is nearly the name of an absent one, with that name."""
    by_plain_name = {plain_name(name): name for name in absent}
    for column in unused:
        for nearest in difflib.get_close_matches(plain_name(column), by_plain_name, n=1, cutoff=0.8):
            yield column, by_plain_name[nearest]
