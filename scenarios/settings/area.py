"""A part of the world, as a user names it."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Area:
    """A box or polygon on the Earth."""

    corners: tuple[tuple[float, float], ...]
    """Longitude and latitude, round the outline."""

    @classmethod
    def parse(cls, text: str) -> "Area":
        """Read `W,S,E,N`, or a polygon's `lon,lat` pairs. An error's text continues "it ..."."""
        try:
            numbers = [float(part) for part in re.split(r"[,\s]+", text.strip())]
        except ValueError:
            numbers = []
        if len(numbers) < 4 or len(numbers) % 2:
            raise ValueError("should be W,S,E,N in degrees, such as 13.37,52.50,13.42,52.53")
        corners = list(zip(numbers[::2], numbers[1::2], strict=True))
        if not all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in corners):
            raise ValueError("is not on Earth; the order is longitude, then latitude: W,S,E,N")
        if len(corners) == 2:
            west, south, east, north = numbers
            if west >= east or south >= north:
                raise ValueError("should be W,S,E,N, with west less than east and south less than north")
            corners = [(west, south), (east, south), (east, north), (west, north)]
        return cls(tuple(corners))

    @property
    def size_km2(self) -> float:
        import pyproj  # It takes a while to import.

        lons, lats = zip(*self.corners, strict=True)
        return abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(lons, lats)[0]) / 1e6
