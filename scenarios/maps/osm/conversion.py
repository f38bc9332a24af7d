"""Convert an OpenStreetMap file into a SUMO network, once."""

import re
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

from scenarios.cache import cached, file_digest, recipe_digest
from scenarios.files.progress import announce
from scenarios.files.unused import listed
from scenarios.maps.net_reader import BAN_MARK, NOTE_MARK, OSM_CREDIT, is_tunnel
from scenarios.maps.osm.barriers import cut_at_barriers
from scenarios.maps.osm.driving_side import driving_side
from scenarios.maps.osm.junctions import bans_in_junctions
from scenarios.maps.osm.restrictions import Connections, Restriction
from scenarios.maps.osm.speeds import fill_speeds, unknown_limits
from scenarios.maps.osm.streets import Streets, read_streets
from scenarios.maps.turn_graph import Edges
from scenarios.settings.area import Area
from scenarios.settings.inputs import OsmSettings
from scenarios.sumo.programs import netconvert

CONVERTER_VERSION = 5  # Part of the cache key: raise it when a file would be converted differently.
OPTIONS = (
    *("--keep-edges.by-vclass", "taxi", "--junctions.join", "--no-turnarounds.except-deadend"),
    *("--tls.guess-signals", "--tls.discard-simple", "--tls.default-type", "static"),
    *("--output.street-names", "--osm.extra-attributes", "tunnel", "--no-warnings"),
    *("--xml-validation", "never", "--geometry.remove", "--output.original-names"),
)


def osm_net_file(path: Path, wanted: OsmSettings, boundary: Area | None) -> Path:
    choices = wanted.driving_side, wanted.untagged_speed_kmh, boundary
    name = (
        f"osm-{recipe_digest(CONVERTER_VERSION, version('eclipse-sumo'), file_digest(path), choices)}.net.xml"
    )
    return cached(name, lambda net_file: _convert(path, wanted, boundary, net_file), lambda found: found)


def _convert(path: Path, wanted: OsmSettings, boundary: Area | None, net_file: Path) -> None:
    announce(f"Converting {path.name} to a SUMO network; later runs reuse it")
    streets = read_streets(path, boundary)
    notes = []
    side = wanted.driving_side or driving_side(*streets.centre)
    if not wanted.driving_side:
        notes.append(f"traffic keeps {side}, going by the map's location (osm.driving_side)")
    if unknown := unknown_limits(way.tags for way in streets.ways.values()):
        # A note is stored as an XML comment, which cannot hold two hyphens in a row or a control character.
        codes = [f"{re.sub('-+', '-', code)[:40]!r} on {count:,}" for code, count in unknown.most_common()]
        notes.append(
            f"some streets have a speed limit that is unknown and not used ({listed(codes)}); "
            "give their maxspeed as a number"
        )
    if untagged := fill_speeds((way.tags for way in streets.ways.values()), wanted.untagged_speed_kmh):
        given = f"{wanted.untagged_speed_kmh:g} km/h" if wanted.untagged_speed_kmh else "that of similar ones"
        notes.append(
            f"{untagged:,} of {len(streets.ways):,} streets have no speed limit in the file, and get {given} "
            "(osm.untagged_speed_kmh)"
        )
    if streets.clipped:
        notes.append(
            f"{streets.clipped:,} streets are in pieces, as the file lacks some of their nodes, and only the "
            "longest piece of each is kept; export the map with complete ways"
        )
    cut_at_barriers(streets)
    via_ways = [restriction for restriction in streets.restrictions if restriction.via_ways]
    restricted = {way for restriction in via_ways for way in restriction.ways}
    distinct_edges = [
        f"{sign}{number}{part}"  # The names that netconvert may give the pieces of a way.
        for number, way in streets.ways.items()
        if number in restricted or is_tunnel(way.tags.get("tunnel", "no"))
        for part in ["", *(f"#{piece}" for piece in range(len(way.nodes)))]
        for sign in ("", "-")
    ]
    with tempfile.TemporaryDirectory() as folder:
        extract, draft, kept = (Path(folder, name) for name in ("streets.osm", "draft.net.xml", "kept.txt"))
        streets.write(extract)
        options: list[str | Path] = ["--osm-files", extract, "--output-file", draft]
        if boundary:
            corners = ",".join(f"{lon},{lat}" for lon, lat in boundary.corners)
            options.append(f"--keep-edges.in-geo-boundary={corners}")
        if distinct_edges:
            # Joined to the street before it, a tunnel would make that street a tunnel, or cease to be one.
            # A restricted way would lose the id by which its ban is placed.
            kept.write_text("\n".join(distinct_edges))
            options += ["--geometry.remove.keep-edges.input-file", kept]
        netconvert(*OPTIONS, *options, *["--lefthand"] * (side == "left"))
        bans = _bans(via_ways, streets, draft) if via_ways else []
        bans += bans_in_junctions(streets, draft) if streets.restrictions else ()
        if unapplied := [f"{count:,} {what}" for what, count in streets.unapplied.items() if count]:
            notes.append(f"these are in the file and are not applied: {'; '.join(unapplied)}")
        with draft.open("a", encoding="utf-8") as file:
            file.writelines(
                [f"<!-- {OSM_CREDIT} -->\n", *(f"<!--{NOTE_MARK} {note} -->\n" for note in notes)]
            )
            file.writelines(f"<!--{BAN_MARK} {' '.join(ban).replace('-', '~')} -->\n" for ban in bans)
        shutil.copyfile(draft, net_file)


def _bans(restrictions: list[Restriction], streets: Streets, net_file: Path) -> list[Edges]:
    connections, bans = Connections(net_file), []
    nodes = {number: way.nodes for number, way in streets.ways.items()}
    for restriction in restrictions:
        ways = restriction.signed_ways(nodes)
        found = connections.bans(restriction.rule, ways) if ways else None
        streets.unapplied["turn restrictions whose ways do not join up"] += found is None
        bans += found or []
    return bans
