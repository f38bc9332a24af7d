"""Which side of the road traffic keeps to at a place. OpenStreetMap extracts do not say."""

from importlib import resources
from typing import Literal

import tzfpy

COUNTRIES_KEEPING_LEFT = """
    AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC
    LK LS MO MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG
    VC VG VI WS ZA ZM ZW
"""


def driving_side(lon: float, lat: float) -> Literal["left", "right"]:
    """The side of a place's country, found by its time zone, as those come in a small package."""
    zone = tzfpy.get_tz(lon, lat)
    if zone == "Asia/Bangkok" and (lon > 105.7 or (lon > 102 and lat > 18.5)):
        return "right"  # Northern Vietnam shares Thailand's zone.
    table = resources.files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    country = next((row[0] for row in rows if row[2] == zone), None)
    return "left" if country in COUNTRIES_KEEPING_LEFT.split() else "right"
