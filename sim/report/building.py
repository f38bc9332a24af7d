"""Puts the page's source and a run's data into one file."""

import base64
import math
import posixpath
import re
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import accumulate
from pathlib import Path, PureWindowsPath
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from broker.protocol.values import is_device, passenger_address
from scenarios.units import to_us
from sim.features.feature import PastRun
from sim.inspection import wording
from sim.inspection.filters import NOT_LOST
from sim.inspection.history import AtHand, History, stops_by_taxi
from sim.inspection.saved_run import SavedRun
from sim.inspection.stored import summary_of
from sim.inspection.story import outcome, riding
from sim.metrics.catalogue import MEASURED
from sim.metrics.showing import cut_off_note, headlines
from sim.report.extract import Arrays, TraceExtract, extract
from sim.report.load import message_load
from sim.report.positions import Positions, positions, readings
from sim.report.stories import story
from sim.report.views import agent_panels, gather
from sim.results.files import STREETS_FILE, written_whole
from sim.results.ledger import Ledger, Ride
from sim.results.streets import read_streets
from sim.results.verdict import was_kept

PAGE = Path(__file__).parent / "page"
LONGEST_WAITS, SAMPLED_STRETCHES = 10, 8
_IMPORT = re.compile(r'^import \{[^}]*\} from "(\.[\w./-]+\.js)";\n', re.MULTILINE)


def write_report(run: SavedRun, path: Path, request: str | None = None, ledger: Ledger | None = None) -> None:
    """Write the page, with `request`'s auction for sure. A `ledger` at hand saves rebuilding it."""
    page = report_page(run, request, ledger)
    with written_whole(path) as file:
        file.write(page.encode())


def report_page(run: SavedRun, request: str | None = None, ledger: Ledger | None = None) -> str:
    trace, streets = run.trace, read_streets(run.folder / STREETS_FILE)
    ledger = ledger or run.ledger()
    rides, summary = list(ledger.rides.values()), summary_of(run, ledger)
    rows = extract(trace, _by_interest(rides, run.end_us, request))
    # zlib lets go of the interpreter, so the rows are packed while the positions are decoded.
    with ThreadPoolExecutor(1) as packer:
        packed_rows = packer.submit(_embedded, rows.arrays)
        interval_us = to_us(run.settings["fleet.report_interval_s"])
        seen = positions(trace, streets.edge_ids, interval_us)
        figures = {key: value for key, value in summary.items() if key not in MEASURED}
        shown = gather(
            run, PastRun(ledger, run.table_context, cache(partial(readings, trace, interval_us))), figures
        )
        panels = _rider_panels(run, ledger, rows) | agent_panels(shown)
        packed_panels = [*map(msgspec.msgpack.encode, panels.values())]
        facts = {
            "summary": figures,
            "headlines": headlines(summary),
            "systems": _systems(run),
            "settings": _without_folders(run.settings),
            "notes": [
                *run.caveats(),
                *filter(None, [cut_off_note(summary)]),
                *_left_out(rows, seen, len(rides)),
            ],
            "endUs": run.end_us,
            **{name: getattr(trace, name) for name in ("addresses", "requests", "kinds", "fates", "keep")},
            "taxis": [(taxi, run.operator_of.get(taxi)) for taxi in run.taxis],
            "names": {
                each: run.name_of(each)
                for each in (*trace.addresses, *panels, *(site.address for site in shown.sites))
                if not is_device(each)
            },
            "notLost": NOT_LOST,
            "riders": [_rider(ride, run.end_us) for ride in rides],
            "auctions": rows.auctions,
            "panels": dict(zip(panels, accumulate(map(len, packed_panels), initial=0), strict=False)),
            **{name: getattr(shown, name) for name in ("sites", "areas", "states", "badges")},
            "tables": [table for table in shown.tables if not table.address],
            "load": message_load(trace, run.end_us),
            "edges": streets.edge_ids,
            "credit": streets.credit,
            "phrases": {"reasons": wording.REASONS, "fates": wording.FATES},
        }
        arrays = seen.arrays | {
            "facts": np.frombuffer(msgspec.json.encode(facts), np.uint8),
            "panels": np.frombuffer(b"".join(packed_panels), np.uint8),
            "edgeCm": streets.length_cm.astype("<i4"),
            "firstPoint": streets.first_point.astype("<i4"),
            "points": streets.points_m.astype("<f4").ravel(),
        }
        data = _embedded(arrays) + packed_rows.result()
    fillings = {"style": _source("report.css"), "data": data, "script": _script("main.js", set())}
    return re.sub(
        r"(?:/\*|<!--) (\w+) goes here (?:\*/|-->)", lambda at: fillings[at[1]], _source("report.html")
    )


def _by_interest(rides: list[Ride], end_us: int, request: str | None) -> Iterator[str]:
    """Requests by interest: the one asked for, then in turn a longest wait and riders of a few stretches.

    Riders who ask together share blocks of the trace, so stretches cost far less to read than a scatter.
    """
    yield from [request] if request is not None else []
    by_wait = sorted(rides, key=lambda ride: ride.wish.ready_us - (ride.pickup_us or ride.left_us or end_us))
    stretch = len(rides) / SAMPLED_STRETCHES
    for turn in range(math.ceil(stretch)):
        yield from [by_wait[turn].request] if turn < LONGEST_WAITS else []
        yield from (rides[int(number * stretch) + turn].request for number in range(SAMPLED_STRETCHES))


def _left_out(rows: TraceExtract, seen: Positions, requests: int) -> Iterator[str]:
    if rows.auctions is not None:
        yield (
            f"this page leaves out the auctions of {requests - len(rows.auctions):,} of the {requests:,} "
            "riders; it has those of the longest waits and of a sample"
        )
    if not rows.has_reports:
        yield "the taxis' lists of messages leave out their status reports and timings"
    if seen.every_us:
        yield f"the replay uses one reported position in every {wording.seconds(seen.every_us)}"


def _systems(run: SavedRun) -> dict[str, str]:
    """By operator, its architecture and policy. The name of the only one is empty."""
    systems = {}
    for name, own in (run.operators or {"": {}}).items():
        architecture, policy = (
            PureWindowsPath(run.settings[key] if own.get(key, "none") == "none" else own[key]).name
            for key in ("architecture", "policy")
        )
        is_sumos = run.summary.get("architecture", "") is None
        systems[name] = f"{architecture}, " * (not is_sumos) + f"policy {policy}"
    return systems


def _rider_panels(run: SavedRun, ledger: Ledger, extracted: TraceExtract) -> dict[str, Any]:
    """By a passenger's address. One whose auction is left out has only the sentences on the ride."""
    stops, panels = stops_by_taxi(run), {}
    for rows in extracted.by_request:
        if rows and (ride := ledger.rides.get(rows[0].request or "")):
            panels[ride.request] = story(History(run, ride.request, AtHand(rows, ride, stops)))
    return {
        passenger_address(request): panels.get(request) or {"sentences": [*riding(run, ride)]}
        for request, ride in ledger.rides.items()
    }


def _rider(ride: Ride, end_us: int) -> dict[str, Any]:
    limits, wait_us = ride.limits, ride.waited_until_us(end_us) - ride.wish.ready_us
    has_waited = ride.status != "rejected" and wait_us >= 0
    return {
        "id": ride.request,
        "status": ride.status,
        "outcome": outcome(ride),
        "kept": was_kept(ride, end_us),
        "taxi": ride.taxi,
        "operator": ride.operator,
        "origin": ride.wish.origin,
        "destination": ride.wish.destination,
        "seats": ride.wish.seats,
        "askedUs": ride.wish.asked_us,
        "readyUs": ride.wish.ready_us,
        "waitUs": wait_us if has_waited else None,
        "waitLimitUs": ride.wish.wait_limit_us,
        "promisedUs": ride.promised_pickup_us,
        "dropoffByUs": limits and limits.dropoff_by_us,
        "pickupUs": ride.pickup_us,
        "dropoffUs": ride.dropoff_us,
        "leftUs": ride.left_us,
        "direct": wording.metres(ride.direct_cm),
        "ridden": wording.metres(None if ride.dropoff_us is None else ride.ridden_cm),
    }


def _without_folders(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings with bare file names, as a report that is passed around should show no folders."""
    return {
        key: PureWindowsPath(value).name if f"{key} (checksum)" in settings else value
        for key, value in settings.items()
    }


def _embedded(arrays: Arrays) -> str:
    """The arrays as script elements. All of the run's text is in them, so no id can be read as HTML."""
    return "".join(
        f'<script type="text/plain" data-array="{name}" data-type="{values.dtype}">'
        f"{_packed(values)}</script>\n"
        for name, values in arrays.items()
    )


def _packed(values: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(np.ascontiguousarray(values).data, 1)).decode()


def _script(module: str, included: set[str]) -> str:
    """A module behind those that it imports. They share one scope, so their top-level names must differ."""
    if module in included:
        return ""
    included.add(module)
    source = _source(module)
    names = (posixpath.normpath(f"{module}/../{name}") for name in _IMPORT.findall(source))
    imported = "".join(_script(name, included) for name in names)
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)


def _source(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")
