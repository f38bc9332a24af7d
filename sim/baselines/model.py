"""A run in which SUMO dispatches. It steps and ends like `TaxiModel`, but has no agents and no messages."""

import heapq
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from agents.passenger.arrivals import wish_of
from agents.planning.limits import Limits
from agents.policy.operator import Rules
from broker.broker import Broker
from broker.network.delivery_log import DeliveryLog
from broker.protocol import records
from broker.protocol.values import passenger_address
from broker.trace import TRACE_FILE, TraceWriter
from scenarios.errors import RunError
from scenarios.units import US_PER_S, to_us
from sim.baselines.setup import persons_of, start_sumo
from sim.baselines.vehicle import WatchedTaxi
from sim.baselines.watch import FleetWatch
from sim.inputs import Inputs
from sim.metrics.network import NETWORK, SHARED, AgentScope
from sim.metrics.summary import ledger_figures
from sim.results.ledger import Ledger
from sim.results.metric import Scope, Summary, figures_of
from sim.worlds.sumo.launch import Launch
from sim.worlds.sumo.roadworks import Roadworks

_ASKS, _TIRES = range(2)


class BaselineModel:
    def __init__(self, inputs: Inputs, *, folder: Path, gui: bool = False) -> None:
        self.inputs = inputs
        self.settings = settings = inputs.scenario.settings
        self.ledger = Ledger([taxi.id for taxi in inputs.fleet])
        self.running, self.complete = True, False
        self._now_us, self._second_us, self._world_s = 0, -US_PER_S, 0.0
        most_seats = max((taxi.seats for taxi in inputs.fleet), default=0)
        self._limits = limits = Limits(inputs.router, Rules.of(settings), most_seats)
        self._wishes = {trip.id: wish_of(trip, settings.passengers) for trip in inputs.demand.trips}
        self._rejections = {request: limits.rejection(wish) for request, wish in self._wishes.items()}
        self._agenda = [
            (wish.asked_us, _ASKS, number, request)
            for number, (request, wish) in enumerate(self._wishes.items())
        ]
        """A heap of what passengers are yet to do."""
        servable = {request: wish for request, wish in self._wishes.items() if not self._rejections[request]}
        with ExitStack() as resources:
            self._trace = TraceWriter(folder / TRACE_FILE, settings.trace.keep)
            resources.callback(self._trace.close)
            self._log = DeliveryLog(self._trace)
            resources.callback(self._log.catch_up)
            launch = Launch(settings, inputs.road_map, folder, gui)
            self._session = start_sumo(launch, inputs, servable)
            resources.callback(self._session.close)
            self.api = api = self._session.api
            with self._failures_explained():
                background = launch.background
                works = Roadworks(api, inputs.road_map, background.closures, background.begin_s)
                taxis = [WatchedTaxi(api, inputs.road_map, taxi) for taxi in inputs.fleet]
                self._watch = FleetWatch(api, works, taxis, servable, limits, self.ledger, self._record)
            self._resources = resources.pop_all()

    @property
    def time_s(self) -> float:
        return self._now_us / US_PER_S

    def play_second(self) -> None:
        settings = self.settings
        duration_us = to_us(settings.duration_s)
        end_us = duration_us + settings.drain * to_us(settings.drain_limit_s)
        until_us = min(self._now_us + US_PER_S, end_us)
        with self._failures_explained():
            while (second_us := self._second_us + US_PER_S) <= until_us:
                self._let_passengers_act(second_us)
                self._step_sumo(second_us)
            self._let_passengers_act(until_us)
        if until_us == end_us or (until_us >= duration_us and not self.ledger.open_requests):
            self.complete = True
            self.close()

    def close(self) -> None:
        if self.running:
            self.running = False
            # If SUMO itself has stopped, the distances stay as last recorded.
            with (
                self._resources,
                suppress(*([] if self.complete else [RunError])),
                self._failures_explained(),
            ):
                self._watch.finish(self._now_us)

    def summary(self) -> Summary:
        """The keys of any other run. What only agents and their messages have is None."""
        of_agents = figures_of(NETWORK, AgentScope(Broker(self._trace), self.ledger))
        return {
            **ledger_figures(Scope(self.ledger, self._now_us, self.settings)),
            **dict.fromkeys([*of_agents, *(metric.key for each in SHARED.values() for metric in each)]),
            "world_s": self._world_s,
            "complete": self.complete,
        }

    def __enter__(self) -> "BaselineModel":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _step_sumo(self, second_us: int) -> None:
        began_s = time.perf_counter()
        self.api.simulationStep()
        self._world_s += time.perf_counter() - began_s
        self._second_us = second_us
        self._watch.look(second_us)
        if second_us % self._limits.rules.report_interval_us < US_PER_S:
            self._watch.sight(second_us)

    def _let_passengers_act(self, until_us: int) -> None:
        """One whose patience ends at a whole second stays for that second's dispatch."""
        last_deed = _TIRES if until_us == self._second_us else _ASKS
        while self._agenda and self._agenda[0][:2] <= (until_us, last_deed):
            self._now_us, deed, number, request = heapq.heappop(self._agenda)
            if deed == _ASKS:
                self._ask(number, request)
            elif self.ledger.rides[request].status == "unmatched":
                for person in persons_of(request, self._wishes[request]):
                    self.api.person.remove(person)
                self._record(
                    passenger_address(request), records.Left(request, "abandoned", "out_of_patience")
                )
        self._now_us = until_us

    def _ask(self, number: int, request: str) -> None:
        wish, address, router = self._wishes[request], passenger_address(request), self.inputs.router
        reachable = router.road_map.is_usable(wish.origin.edge) and router.road_map.is_usable(
            wish.destination.edge
        )
        direct_cm = router.distance_cm(wish.origin, wish.destination) if reachable else None
        self._record(address, records.Asked(request, wish, direct_cm))
        if reason := self._rejections[request]:
            self._record(address, records.Left(request, "rejected", reason))
            return
        self._record(address, records.Queued(request, "awaiting_sumo"))
        if (patience_s := self.settings.passengers.patience_s) is not None:
            # SUMO learns of a rider at a whole second, and cannot remove one before that.
            known_us = -(-wish.ready_us // US_PER_S) * US_PER_S
            heapq.heappush(
                self._agenda, (max(wish.ready_us + to_us(patience_s), known_us), _TIRES, number, request)
            )

    def _record(self, address: str, record: records.Record) -> None:
        self._log.on_second(self._now_us)
        self._log.record(self._now_us, address, record)
        self.ledger.witness(self._now_us, address, record)

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except (*self._session.errors, *self._session.fatal_errors) as error:
            raise RunError(f"SUMO stopped at second {self.time_s:.0f}: {error}") from error
