"""The figures of summary.json. docs/reference/results.md defines each. A mean of nothing is None, never 0."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from broker.broker import Broker
from broker.network.discovery import BEACON_BYTES, Discovery
from broker.network.link import DELIVERED, DUPLICATE, IN_FLIGHT, LOSSES, Link
from broker.protocol.values import PASSENGER_PREFIX, TAXI_PREFIX, Rider, id_at, is_cloud, taxi_address
from scenarios.settings.network import NamedPeriod
from scenarios.units import CM_PER_KM, CM_PER_M, US_PER_S, to_us
from sim.results.ledger import OPEN_STATUSES, STATUSES, Ledger, Ride
from sim.results.verdict import was_kept

Summary = dict[str, float | int | bool | str | None]
OF_PERIODS = "requests", "kept_rate", "mean_wait_all_s"


class _Breaches(NamedTuple):
    """Which of one rider's limits were broken, under the names of the keys that count them."""

    late_pickups: bool
    late_dropoffs: bool
    detour_breaches: bool
    overdue_at_end: bool


def operators_in(summary: Summary) -> list[str]:
    """The names of a run's operators, if it has several."""
    return [key.removeprefix("simulated_s_of_") for key in summary if key.startswith("simulated_s_of_")]


def rider_metrics(ledger: Ledger, end_us: int) -> Summary:
    """What became of the requests, in a run that ended at `end_us`."""
    rides = list(ledger.rides.values())
    delivered = [ride for ride in rides if ride.status == "delivered"]
    servable = [ride for ride in rides if ride.status != "rejected"]
    # A wait that has not begun is not a wait of 0.
    counted = [ride for ride in servable if ride.wish.ready_us <= end_us]
    times_us = [
        (ride.wish.ready_us, ride.waited_until_us(end_us), ride.ended_us(end_us)) for ride in delivered
    ]
    directs_cm = [ride.direct_cm for ride in delivered if ride.direct_cm is not None]
    waits_us = [pickup - ready for ready, pickup, _ in times_us]
    all_waits_us = [ride.waited_until_us(end_us) - ride.wish.ready_us for ride in counted]
    decisions_us = [
        ride.assigned_us - ride.wish.asked_us
        for ride in rides
        if ride.assigned_us is not None and not ride.wish.is_booked
    ]
    verdicts = [kept for ride in rides if (kept := was_kept(ride, end_us)) is not None]
    return {
        "kept_rate": _mean(verdicts),
        "kept": verdicts.count(True),
        "not_kept": verdicts.count(False),
        "requests": len(rides),
        **{status: ledger.statuses[status] for status in STATUSES},
        "booked_ahead": sum(ride.wish.is_booked for ride in rides),
        "not_yet_due": len(servable) - len(counted),
        "not_delivered": len(rides) - len(delivered),
        "never_collected": sum(ride.pickup_us is None for ride in rides),
        "never_assigned": sum(ride.assigned_us is None for ride in rides),
        "served_direct_km": sum(directs_cm) / CM_PER_KM,
        "mean_wait_s": _mean(waits_us, US_PER_S),
        "p95_wait_s": _percentile_s(waits_us, 95),
        "mean_wait_all_s": _mean(all_waits_us, US_PER_S),
        "mean_ride_s": _mean([dropoff - pickup for _, pickup, dropoff in times_us], US_PER_S),
        "mean_travel_s": _mean([ride.home_us(end_us) - ride.wish.ready_us for ride in delivered], US_PER_S),
        "mean_ride_m": _mean([ride.ridden_cm for ride in delivered], CM_PER_M),
        "mean_direct_m": _mean(directs_cm, CM_PER_M),
        "mean_decision_s": _mean(decisions_us, US_PER_S),
        # The mean is ruled by the few who queue for a rematch, and hides what the network and computers add.
        "median_decision_s": _percentile_s(decisions_us, 50),
        "p95_decision_s": _percentile_s(decisions_us, 95),
        "carpool_rate": _mean([ride.shared for ride in delivered]),
        "join_rate": _mean([ride.joined for ride in delivered]),
        **_promise_metrics(rides, end_us),
        "late_from_request": sum(
            wait_us > ride.wish.wait_limit_us for ride, wait_us in zip(counted, all_waits_us, strict=True)
        ),
        "transfers": sum(ride.transfers for ride in rides),
    }


def period_metrics(ledger: Ledger, periods: Sequence[NamedPeriod], end_us: int) -> Summary:
    """A rider belongs to each period in which their wait begins."""

    def of(period: NamedPeriod) -> Summary:
        span_us = range(to_us(period.from_s), to_us(period.end_s))
        figures = rider_metrics(ledger.of_rides(lambda ride: ride.wish.ready_us in span_us), end_us)
        return {f"{key}_in_{period.name}": figures[key] for key in OF_PERIODS}

    return {key: value for period in periods for key, value in of(period).items()}


def fleet_metrics(ledger: Ledger, end_us: int) -> Summary:
    """What the taxis drove, and what befell them."""
    shifts = ledger.shifts.values()
    total_cm = sum(shift.odometer_cm for shift in shifts)
    serving_cm = sum(shift.serving_cm for shift in shifts)
    carrying_cm = sum(shift.carrying_cm for shift in shifts)
    return {
        "taxis": len(shifts),
        "taxis_at_end": sum(shift.present_at_end for shift in shifts),
        "total_km": total_cm / CM_PER_KM,
        "serving_km": serving_cm / CM_PER_KM,
        "carrying_km": carrying_cm / CM_PER_KM,
        "empty_rate": _ratio(total_cm - carrying_cm, total_cm),
        "idle_rate": _ratio(total_cm - serving_cm, total_cm),
        "service_rate": _ratio(ledger.statuses["delivered"] * 3600 * US_PER_S, len(shifts) * end_us),
        "teleports": ledger.incidents["teleport"],
        "stuck_taxis": len(ledger.first_stuck_us),
        "breakdowns": ledger.incidents["breakdown"],
        "wasted_pickups": ledger.releases["nobody_there"],
        "called_off_pickups": ledger.releases["cancelled"],
        "reassignments": ledger.releases["reassigned"],
    }


def network_metrics(
    broker: Broker, ledger: Ledger, servers: Sequence[str] = (), operator: str = ""
) -> Summary:
    """What was sent, computed and disclosed. For one operator, that leaves out what phones computed."""
    traffic, tallies, delivered = broker.traffic_of(operator), broker.tallies, ledger.statuses["delivered"]
    if operator:
        own = *servers, *map(taxi_address, ledger.shifts)
        tallies = defaultdict(
            Counter, {name: Counter({a: each[a] for a in own}) for name, each in tallies.items()}
        )
    sent, sent_bytes = traffic.sent.total(), traffic.sent_bytes.total()
    trips_seen = broker.disclosure.counts(map(taxi_address, ledger.shifts))
    taxi_work = [work for address, work in tallies["work"].items() if address.startswith(TAXI_PREFIX)]
    return {
        "messages_sent": sent,
        "messages_duplicated": traffic.duplicated,
        "messages_delivered": traffic.fates[DELIVERED] + traffic.fates[DUPLICATE],
        "messages_lost": sum(traffic.fates[fate] for fate in LOSSES),
        "messages_in_flight": traffic.fates[IN_FLIGHT],
        "bytes_sent": sent_bytes,
        "messages_per_ride": _ratio(sent, delivered),
        "bytes_per_ride": _ratio(sent_bytes, delivered),
        **{f"messages_{kind}": traffic.sent[kind] for kind in traffic.kinds},
        **{f"bytes_{kind}": traffic.sent_bytes[kind] for kind in traffic.kinds},
        **{name: tallies[name].total() for name in ("refused_dispatches", "retries", "inserted_searches")},
        "taxi_work": sum(taxi_work),
        "busiest_taxi_work": max(taxi_work, default=0),
        "phone_work": sum(work for who, work in tallies["work"].items() if who.startswith(PASSENGER_PREFIX)),
        **_cloud_metrics(broker, servers, operator),
        "mean_trips_seen_by_taxi": _ratio(sum(trips_seen), len(trips_seen)),
        "most_trips_seen_by_taxi": max(trips_seen, default=0),
    }


def _cloud_metrics(broker: Broker, servers: Sequence[str], operator: str) -> Summary:
    work = {server: broker.tallies["work"][server] for server in servers}
    seen = {server: broker.disclosure.seen_by(server) for server in servers}
    regions = {
        server: id_at(server) for server in servers if is_cloud(server) and id_at(server) and not operator
    }
    return {
        "cloud_work": sum(work.values()),
        "busiest_cloud_work": max(work.values(), default=0),
        **{f"cloud_work_in_{region}": work[cloud] for cloud, region in regions.items()},
        "trips_seen_by_cloud": len(set().union(*seen.values())),
        "most_trips_seen_by_cloud": max(map(len, seen.values()), default=0),
        **{f"trips_seen_in_{region}": len(seen[cloud]) for cloud, region in regions.items()},
    }


class Airtime(NamedTuple):
    """What went on the air between devices. Here a message counts once, however many it is for."""

    radio_transmissions: int
    radio_bytes: int
    beacons_sent: int
    beacons_heard: int
    beacons_missed: int


def radio_metrics(link: Link, discovery: Discovery, taxis: Sequence[str], end_us: int) -> Summary:
    beacons = discovery.beacons_sent(taxis, end_us)
    on_air = link.transmissions + beacons, link.transmitted_bytes + beacons * BEACON_BYTES
    return Airtime(*on_air, beacons, discovery.beacons_heard, discovery.beacons_missed)._asdict()


def _promise_metrics(rides: Sequence[Ride], end_us: int) -> Summary:
    breaches = [_breaches(ride, ride.limits, end_us) for ride in rides if ride.limits]
    errors_us = [
        abs(ride.pickup_us - ride.promised_pickup_us)
        for ride in rides
        if ride.pickup_us is not None and ride.promised_pickup_us is not None
    ]
    return {
        **{kind: sum(getattr(broken, kind) for broken in breaches) for kind in _Breaches._fields},
        "breach_rate": _mean([any(broken) for broken in breaches]),
        "median_promise_error_s": _percentile_s(errors_us, 50),
    }


def _breaches(ride: Ride, limits: Rider, end_us: int) -> _Breaches:
    next_deadline_us = min(limits.dropoff_by_us, limits.pickup_by_us if ride.pickup_us is None else end_us)
    return _Breaches(
        late_pickups=(ride.pickup_us or 0) > limits.pickup_by_us,
        late_dropoffs=(ride.dropoff_us or 0) > limits.dropoff_by_us,
        detour_breaches=ride.ridden_cm > limits.max_ride_cm,
        overdue_at_end=ride.status in OPEN_STATUSES and end_us > next_deadline_us,
    )


def _mean(values: Sequence[int], unit: int = 1) -> float | None:
    return _ratio(sum(values), len(values) * unit)


def _percentile_s(values_us: Sequence[int], percent: int) -> float | None:
    return float(np.percentile(values_us, percent)) / US_PER_S if values_us else None


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
