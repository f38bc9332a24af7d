"""Coordinates and zones, put on the generated town."""

import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapefile
import sumolib

from scenarios.errors import InputError

HEADER = "time_s,origin_lon,origin_lat,destination_lon,destination_lat"
FAR_CORNER = "13.4075,52.50598"
BY_ZONE = "time_s,PULocationID,DOLocationID"
# West, south, east and north.
ZONES = {
    1: (13.399, 52.499, 13.4045, 52.507),
    2: (13.4045, 52.499, 13.41, 52.507),
    3: (13.5, 52.5, 13.51, 52.51),
    4: (13.408, 52.505, 13.45, 52.53),
}


def way_of(edge):
    return int(edge.lstrip("-").partition("#")[0])


def lon_lat(road_map, stops):
    """By sumolib, which shares no code with the product."""
    net = sumolib.net.readNet(str(road_map.net_file))
    along = sumolib.geomhelper.positionAtShapeOffset
    points = [along(net.getEdge(edge).getLane(0).getShape(), pos_cm / 100) for edge, pos_cm in stops]
    return np.array([net.convertXY2LonLat(*point) for point in points])


def outline(west, south, east, north):
    return [(west, south), (west, north), (east, north), (east, south), (west, south)]


@pytest.fixture
def geojson(tmp_path):
    features = [
        {"properties": {"LocationID": zone}, "geometry": {"type": "Polygon", "coordinates": [outline(*box)]}}
        for zone, box in ZONES.items()
    ]
    (path := tmp_path / "zones.geojson").write_text(json.dumps({"features": features}))
    return path


def test_a_point_snaps_to_the_near_side_of_the_nearest_street(read, map_of, town):
    south, north = read(f"{HEADER}\n0,13.404,52.5019,{FAR_CORNER}\n1,13.404,52.5021,{FAR_CORNER}").trips
    assert (south.origin_edge, north.origin_edge) == ("11#1", "-11#1")
    found = lon_lat(map_of(town), [(trip.origin_edge, trip.origin_pos_cm) for trip in (south, north)])
    assert np.abs(found - (13.404, 52.502)).max() < 2e-5


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"tunnel": "yes"}, {"name": "Hill Tunnel"}])
def test_no_point_snaps_to_a_motorway_or_a_tunnel(read, osm_text, tmp_path, tags):
    (path := tmp_path / "map.osm").write_text(osm_text(tags={11: tags}))
    (trip,) = read(f"{HEADER}\n0,13.404,52.502,{FAR_CORNER}", on=path).trips
    assert way_of(trip.origin_edge) == 21


def test_points_that_cannot_be_placed(read):
    origins = ["13.401,52.5", "13.4015,52.501", "13.5,52.5", "0,0", "200,52", FAR_CORNER, ",52.5"]
    content = HEADER + "".join(f"\n0,{origin},{FAR_CORNER}" for origin in origins)
    assert read(content, snap_m=50).skipped_lines == {
        "origin over 50 m from a street": [3],
        "origin outside the map": [4],
        "missing origin coordinates": [5],
        "bad origin_lon": [6],
        "origin and destination are one place": [7],
        "missing origin_lon": [8],
    }
    assert len(read(content, snap_m=110).trips) == 2


def test_swapped_coordinates_are_refused_until_the_setting_says_so(read):
    swapped = f"{HEADER}\n0,52.5,13.401,52.50598,13.4075"
    with pytest.raises(InputError, match=r"demand\.swap_lat_lon=true"):
        read(swapped)
    assert read(swapped, swap_lat_lon=True).trips == read(f"{HEADER}\n0,13.401,52.5,{FAR_CORNER}").trips


def test_another_citys_trips(read):
    with pytest.raises(
        InputError, match=r"all points lie outside the map. They are around \(-73.95, 40.75\)"
    ):
        read(f"{HEADER}\n0,-74,40.7,-73.9,40.8")


def test_projected_coordinates_and_wkt_points(read):
    plain = read(f"{HEADER}\n0,13.401,52.5001,{FAR_CORNER}").trips
    assert read("time_s,from_geom,to_geom\n0,POINT (13.401 52.5001),POINT(13.4075 52.50598)").trips == plain
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    numbers = ",".join(map(str, [*mercator(13.401, 52.5001), *mercator(13.4075, 52.50598)]))
    content = f"time_s,from_x,from_y,to_x,to_y\n0,{numbers}"
    assert read(content, crs="EPSG:3857").trips == plain
    with pytest.raises(InputError, match=r"demand\.crs"):
        read(content)


def test_trips_by_zone_are_spread_over_their_zones(read, geojson, map_of, town):
    trips = read(BY_ZONE + "\n0,1,2.0" * 200, zones=geojson).trips
    origins = lon_lat(map_of(town), [(trip.origin_edge, trip.origin_pos_cm) for trip in trips])
    destinations = lon_lat(map_of(town), [(t.destination_edge, t.destination_pos_cm) for t in trips])
    rounding = 1e-6  # 7 cm
    assert origins[:, 0].max() - rounding < 13.4045 < destinations[:, 0].min() + rounding
    assert {way_of(trip.origin_edge) for trip in trips} == {10, 11, 12, 13, 20, 21}


def test_zones_that_cannot_be_used(read, geojson):
    content = f"{BY_ZONE}\n0,1,1\n0,3,1\n0,1,4\n0,264,1\n0,,1"
    assert read(content, zones=geojson).skipped_lines == {
        "origin zone outside the map": [3],
        "destination zone mostly outside the map": [4],
        "origin zone has no shape": [5],
        "missing origin_zone": [6],
    }
    assert len(read(content, zones=geojson, zone_cover=0).trips) == 2
    with pytest.raises(InputError, match=r"demand\.zones=FILE"):
        read(content)
    with pytest.raises(InputError, match=r"demand\.zone_id"):
        read(f"{BY_ZONE}\n0,Soho,Harlem", zones=geojson)
    geojson.write_text("LocationID,Borough\n1,EWR")
    with pytest.raises(InputError, match="is not GeoJSON or a shapefile"):
        read(content, zones=geojson)


def test_a_zipped_shapefile_that_unpacks_too_far(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "zones.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for ending in ("shp", "dbf"):
            archive.writestr(f"zones.{ending}", bytes(9_000_000))
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        read(f"{BY_ZONE}\n0,1,2", zones=tmp_path / "zones.zip")


@pytest.mark.parametrize(
    ("mark", "offset", "byte", "says"),
    [
        (b"PK\x01\x02", 8, 1, "encrypted"),
        (b"PK\x01\x02", 10, 9, "method is not supported"),
        (b"zones.shp", 9, 0xFF, "damaged"),
    ],
    ids=["encrypted", "deflate64", "corrupt"],
)
def test_a_zipped_shapefile_that_cannot_be_unpacked(read, tmp_path, mark, offset, byte, says):
    path = tmp_path / "zones.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for ending in ("shp", "dbf"):
            archive.writestr(f"zones.{ending}", bytes(1000))
    content = bytearray(path.read_bytes())
    content[content.index(mark) + offset] = byte
    path.write_bytes(content)
    with pytest.raises(InputError, match=says):
        read(f"{BY_ZONE}\n0,1,2", zones=path)


def test_a_projected_shapefile_gives_the_same_trips_as_geojson(read, geojson, tmp_path):
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    with shapefile.Writer(str(tmp_path / "shapes")) as writer:
        writer.field("LocationID", "N")
        for zone, box in ZONES.items():
            writer.poly([[mercator(*corner) for corner in outline(*box)]])
            writer.record(zone)
    content = BY_ZONE + "\n0,1,2" * 20
    with pytest.raises(InputError, match=r"\.prj"):
        read(content, zones=tmp_path / "shapes.shp")
    (tmp_path / "shapes.prj").write_text(pyproj.CRS(3857).to_wkt("WKT1_ESRI"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("shapes.*"):
            archive.write(part, f"folder/{part.name}")
    for zones in (tmp_path / "shapes.shp", tmp_path / "all.zip"):
        assert read(content, zones=zones).trips == read(content, zones=geojson).trips
