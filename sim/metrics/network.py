"""The figures of what the agents sent, computed and disclosed."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from broker.broker import Broker
from broker.network.link import DELIVERED, DUPLICATE, IN_FLIGHT, LOSSES
from broker.network.traffic import Traffic
from broker.protocol.values import (
    PASSENGER_PREFIX,
    TAXI_PREFIX,
    id_at,
    is_cloud,
    passenger_address,
    taxi_address,
)
from sim.results.ledger import Ledger
from sim.results.metric import COUNT, NUMBER, SECONDS, Groups, Metric, given, mean, ratio


@dataclass(frozen=True)
class AgentScope:
    """The agents that a figure is about: all of a run's, or one operator's with the phones of its riders."""

    broker: Broker
    ledger: Ledger
    servers: Sequence[str] = ()
    operator: str = ""
    cloud_cpu_s: float = 0
    taxi_cpu_s: float = 0
    own_tallies: Collection[str] = ()
    """Those that the architecture adds."""

    @property
    def traffic(self) -> Traffic:
        return self.broker.traffic_of(self.operator)

    @property
    def regions(self) -> Mapping[str, str]:
        """The address of each region's cloud, by the region's name."""
        named = (each for each in self.servers if is_cloud(each) and id_at(each) and not self.operator)
        return {id_at(cloud): cloud for cloud in named}

    def tally(self, name: str) -> Counter[str]:
        """One of the agents' counts, by address."""
        tally = self.broker.tallies[name]
        if not self.operator:
            return tally
        own = (
            *self.servers,
            *map(taxi_address, self.ledger.shifts),
            *map(passenger_address, self.ledger.rides),
        )
        return Counter({address: tally[address] for address in own})


def _total(name: str) -> Callable[[AgentScope], int]:
    return lambda run: run.tally(name).total()


def _work(run: AgentScope, prefix: str) -> list[int]:
    return [steps for address, steps in run.tally("work").items() if address.startswith(prefix)]


def _cloud_work(run: AgentScope) -> list[int]:
    return [run.broker.tallies["work"][server] for server in run.servers]


def _seen_by_clouds(run: AgentScope) -> list[set[str]]:
    return [*map(run.broker.disclosure.seen_by, run.servers)]


def _seen_by_taxis(run: AgentScope) -> list[int]:
    return run.broker.disclosure.counts(map(taxi_address, run.ledger.shifts))


NETWORK: Groups[AgentScope] = {
    "Network": [
        Metric(
            "messages_sent",
            "messages sent",
            COUNT,
            lambda run: run.traffic.sent.total(),
            "A message counts once for each recipient. This and the next sum to the three that follow.",
            headline=True,
        ),
        Metric(
            "messages_duplicated",
            "messages duplicated",
            COUNT,
            lambda run: run.traffic.duplicated,
            shown="never",
        ),
        Metric(
            "messages_delivered",
            "messages delivered",
            COUNT,
            lambda run: run.traffic.fates[DELIVERED] + run.traffic.fates[DUPLICATE],
            shown="never",
        ),
        Metric(
            "messages_lost",
            "messages lost",
            COUNT,
            lambda run: sum(run.traffic.fates[fate] for fate in LOSSES),
            shown="unless_0",
            headline=True,
        ),
        Metric(
            "messages_in_flight",
            "messages under way",
            COUNT,
            lambda run: run.traffic.fates[IN_FLIGHT],
            shown="never",
        ),
        Metric(
            "bytes_sent",
            "bytes sent",
            COUNT,
            lambda run: run.traffic.sent_bytes.total(),
            "Their msgpack bodies, with field names but no transport headers.",
        ),
        Metric(
            "messages_per_ride",
            "messages per rider delivered",
            NUMBER,
            lambda run: ratio(run.traffic.sent.total(), run.ledger.statuses["delivered"]),
            shown="never",
        ),
        Metric(
            "bytes_per_ride",
            "bytes per rider delivered",
            NUMBER,
            lambda run: ratio(run.traffic.sent_bytes.total(), run.ledger.statuses["delivered"]),
            shown="never",
        ),
        Metric(
            "messages_KIND",
            "messages of the kind KIND",
            COUNT,
            lambda run: {kind: run.traffic.sent[kind] for kind in run.traffic.kinds},
        ),
        Metric(
            "bytes_KIND",
            "bytes of the kind KIND",
            COUNT,
            lambda run: {kind: run.traffic.sent_bytes[kind] for kind in run.traffic.kinds},
        ),
        Metric("retries", "messages repeated after a time-out", COUNT, _total("retries"), shown="unless_0"),
        Metric(
            "refused_dispatches", "refused dispatches", COUNT, _total("refused_dispatches"), shown="unless_0"
        ),
        Metric(
            "TALLY",
            "TALLY",
            COUNT,
            lambda run: {name: run.tally(name).total() for name in run.own_tallies},
            "A count that the architecture keeps. `regional` counts `handovers` of taxis between clouds, "
            "and `stand_ins` of one cloud for another. "
            "`overlay` counts stewards' `terms`, and their `stand_ins`.",
        ),
    ],
    "Computing": [
        Metric("cloud_work", "steps in the clouds", COUNT, lambda run: sum(_cloud_work(run))),
        Metric(
            "busiest_cloud_work",
            "steps in the busiest cloud",
            COUNT,
            lambda run: max(_cloud_work(run), default=0),
            shown="never",
        ),
        Metric(
            "cloud_work_in_REGION",
            "steps in the cloud of REGION",
            COUNT,
            lambda run: {name: run.broker.tallies["work"][cloud] for name, cloud in run.regions.items()},
        ),
        Metric(
            "taxi_work", "steps in the taxis", COUNT, lambda run: sum(_work(run, TAXI_PREFIX)), shown="never"
        ),
        Metric(
            "busiest_taxi_work",
            "steps in the busiest taxi",
            COUNT,
            lambda run: max(_work(run, TAXI_PREFIX), default=0),
        ),
        Metric(
            "busiest_work",
            "steps in the busiest computer",
            COUNT,
            lambda run: max(run.tally("work").values(), default=0),
            "Of any kind: a cloud, a roadside unit, a taxi or a phone.",
        ),
        Metric("phone_work", "steps in the phones", COUNT, lambda run: sum(_work(run, PASSENGER_PREFIX))),
        Metric(
            "inserted_searches",
            "searches that were not exact",
            COUNT,
            _total("inserted_searches"),
            "They had more than `fleet.exact_stops` stops.",
            shown="unless_0",
        ),
        Metric("cloud_cpu_s", "CPU time of the clouds", SECONDS, lambda run: run.cloud_cpu_s, shown="never"),
        Metric("taxi_cpu_s", "CPU time of the taxis", SECONDS, lambda run: run.taxi_cpu_s, shown="never"),
    ],
    "Privacy": [
        Metric(
            "trips_seen_by_cloud",
            "trips seen by any cloud",
            COUNT,
            lambda run: len(set().union(*_seen_by_clouds(run))),
            "An agent has seen a trip once a delivered message held both its ends. No phone sees another's.",
            shown="never",
        ),
        Metric(
            "most_trips_seen_by_cloud",
            "most trips seen by one cloud",
            COUNT,
            lambda run: max(map(len, _seen_by_clouds(run)), default=0),
            shown="never",
        ),
        Metric(
            "trips_seen_in_REGION",
            "trips seen by the cloud of REGION",
            COUNT,
            lambda run: {
                name: len(run.broker.disclosure.seen_by(cloud)) for name, cloud in run.regions.items()
            },
        ),
        Metric(
            "mean_trips_seen_by_taxi",
            "mean trips seen by a taxi",
            NUMBER,
            lambda run: mean(_seen_by_taxis(run)),
            shown="never",
        ),
        Metric(
            "most_trips_seen_by_taxi",
            "most trips seen by one taxi",
            COUNT,
            lambda run: max(_seen_by_taxis(run), default=0),
            shown="never",
        ),
    ],
}

SHARED: Groups[Mapping[str, int]] = {
    "Network": [
        given(
            "radio_transmissions",
            "transmissions by direct radio",
            COUNT,
            "A message counts once, however many it is for. Beacons are included.",
        ),
        given("radio_bytes", "bytes of those transmissions", COUNT),
        given("beacons_sent", "beacons sent", COUNT, "They are not among the messages."),
        given("beacons_heard", "beacons heard", COUNT, "By devices that were listening within reach."),
        given("beacons_missed", "beacons missed", COUNT, "By the same devices."),
        given(
            "refused_frames",
            "refused frames",
            COUNT,
            "Above 0, distrust the taxis of your hosts.",
            "unless_0",
        ),
        given("refused_commands", "refused vehicle commands", COUNT, "The same holds.", "unless_0"),
    ]
}
"""What the air and the hosts count for all operators together."""
