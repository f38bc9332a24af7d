"""From a run's settings to its link model and its timetable of crashes and breakdowns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from broker.network import link
from broker.network.cellular import Profile
from broker.network.radio import radio_named
from broker.protocol import port
from broker.protocol.directory import Directory
from broker.protocol.values import id_at, taxi_address
from scenarios.cells import id_key
from scenarios.errors import InputError
from scenarios.fleet.taxis import TaxiSpec
from scenarios.maps.road_map import RoadMap
from scenarios.settings.network import Circle, CloudOutage, Period
from scenarios.settings.run import Settings
from scenarios.streams import stream
from scenarios.units import to_us
from sim.architectures.base import Architecture


class Fault(NamedTuple):
    """A crash, restart, breakdown or repair of one agent."""

    at_us: int
    address: str
    what: str


FAULT_SIGNALS: dict[str, port.Signal] = {
    "crash": port.Crash(),
    "restart": port.Restart(),
    "breakdown": port.BrokeDown(),
    "repair": port.Repaired(),
}


def link_model(architecture: Architecture, road_map: RoadMap, profile: Profile | None) -> link.LinkModel:
    settings = architecture.settings
    wanted, peer, faults = settings.link, settings.peer, settings.faults
    radio = radio_named(peer.radio, peer.range_m) if architecture.uses_radio else None
    wired = {server: frozenset[int]() for wire in architecture.wires for server in wire}
    for number, wire in enumerate(architecture.wires):
        wired |= {server: wired[server] | {number} for server in wire}
    outages = [
        link.Outage(server, *_span_us(outage))
        for server in architecture.servers
        for outage in _outages_of(server, architecture)
    ]
    outages += [link.Outage(taxi_address(outage.taxi), *_span_us(outage)) for outage in faults.taxi_outages]
    return link.LinkModel(
        latency_us=round(wanted.latency_ms * 1000),
        jitter_us=round(wanted.jitter_ms * 1000),
        profile=profile,
        loss=wanted.loss,
        burst_us=to_us(wanted.burst_s) if wanted.burst_s and wanted.loss else None,
        duplicate=wanted.duplicate,
        device_bits_per_s=wanted.bandwidth_kbps and wanted.bandwidth_kbps * 1000,
        cloud_bits_per_s=wanted.cloud_bandwidth_kbps and wanted.cloud_bandwidth_kbps * 1000,
        longest_queue_us=to_us(wanted.queue_s),
        radio=radio,
        directory=architecture.directory() if radio else Directory(),
        wires=wired,
        wire_us=round(wanted.wire_ms * 1000) if wired else 0,
        beacon_interval_us=to_us(peer.listening_s) if radio and peer.listening_s else None,
        dead_zones=tuple(_on_the_map("link.dead_zones", zone, road_map) for zone in wanted.dead_zones),
        outages=tuple(outages),
        splits=tuple(
            link.Split(_on_the_map("faults.splits", split, road_map), *_span_us(split))
            for split in faults.splits
        ),
    )


def fault_timetable(architecture: Architecture, fleet: Sequence[TaxiSpec]) -> list[Fault]:
    """Every crash, restart, breakdown and repair of the run, in order."""
    settings = architecture.settings
    faults, known = settings.faults, {taxi.id for taxi in fleet}
    for key, periods in (("taxi_outages", faults.taxi_outages), ("breakdowns", faults.breakdowns)):
        for period in periods:
            if period.taxi not in known:
                example = f", such as '{fleet[0].id}'" if fleet else ""
                raise InputError(
                    f"faults.{key}: there is no taxi '{period.taxi}'; name one of the fleet{example}"
                )
    spans_us: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for server in architecture.servers:
        spans_us[server] += [
            _span_us(outage) for outage in _outages_of(server, architecture) if outage.restart
        ]
    for breakdown in faults.breakdowns:
        spans_us[taxi_address(breakdown.taxi)].append(_span_us(breakdown))
    if faults.breakdowns_per_taxi_hour:
        for taxi in fleet:
            spans_us[taxi_address(taxi.id)] += _random_breakdowns_us(settings, taxi)
    timetable: list[Fault] = []
    for address, spans in spans_us.items():
        begin, end = ("crash", "restart") if address in architecture.servers else ("breakdown", "repair")
        for from_us, until_us in _merged(spans):
            timetable += Fault(from_us, address, begin), Fault(until_us, address, end)
    return sorted(timetable)


def _outages_of(server: str, architecture: Architecture) -> Iterator[CloudOutage]:
    """One that names no region hits every server."""
    regions = {id_key(id_at(each)): each for each in architecture.servers if id_at(each)}
    for outage in architecture.settings.faults.cloud_outages:
        if outage.region is not None and not any(_is_in(each, outage.region) for each in regions):
            fix = (
                f"name one of {', '.join(regions)}"
                if regions
                else "leave it out, or set architecture = regional"
            )
            raise InputError(f"faults.cloud_outages: there is no region '{outage.region}'; {fix}")
        if outage.region is None or _is_in(id_key(id_at(server)), outage.region):
            yield outage


def _is_in(cloud: str, region: str) -> bool:
    """An operator's name covers all its regions."""
    return id_key(region) in (cloud, cloud.partition(".")[0])


def _span_us(period: Period) -> tuple[int, int]:
    return to_us(period.from_s), to_us(period.end_s)


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for begin, end in sorted(spans):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif begin < end:
            merged.append((begin, end))
    return merged


def _random_breakdowns_us(settings: Settings, taxi: TaxiSpec) -> Iterator[tuple[int, int]]:
    """A Poisson process over the time that the taxi is on duty and in working order."""
    faults, rng = settings.faults, stream(settings.seed, "breakdowns", taxi.id)
    end_s = settings.duration_s + settings.drain * settings.drain_limit_s
    at_s, last_s = taxi.from_s, end_s if taxi.until_s is None else min(taxi.until_s, end_s)
    while (at_s := at_s + rng.expovariate(faults.breakdowns_per_taxi_hour / 3600)) <= last_s:
        until_s = at_s + (faults.repair_s or end_s + 1)
        yield to_us(at_s), to_us(until_s)
        at_s = until_s


def _on_the_map(key: str, zone: Circle, road_map: RoadMap) -> link.Circle:
    if zone.x is not None and zone.y is not None:
        x_m, y_m = zone.x, zone.y
    elif not road_map.projection:
        raise InputError(f"{key}: this map has no geographic coordinates; give x and y, not lon and lat")
    else:
        from scenarios.maps.projection import Projection  # PROJ takes a while to import.

        x_m, y_m = Projection(road_map).to_map(np.array([[zone.lon, zone.lat]]))[0].tolist()
    (west, south), (east, north) = road_map.points_m.min(axis=0), road_map.points_m.max(axis=0)
    if not (
        west - zone.radius_m <= x_m <= east + zone.radius_m
        and south - zone.radius_m <= y_m <= north + zone.radius_m
    ):
        raise InputError(
            f"{key}: the zone at x={x_m:.0f}, y={y_m:.0f} is off the map, which spans "
            f"x={west:.0f} to {east:.0f} and y={south:.0f} to {north:.0f}; move it"
        )
    return link.Circle((x_m, y_m), zone.radius_m)
