"""The Mesa model: a world, a broker, and the agents behind its sockets."""

import gc
import os
import shutil
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import mesa

from broker.alarms import NEVER
from broker.hosts.gateway import HostError
from broker.network.radio import FRAME_BYTES
from broker.protocol.records import Incident, Sighted
from broker.protocol.values import taxi_address
from scenarios.errors import InputError, RunError
from scenarios.loading import load_scenario
from scenarios.settings.baselines import dispatcher_of
from scenarios.units import US_PER_S, to_us
from sim.assembly.agent_builder import AgentBuilder, OperatorAgents
from sim.assembly.infrastructure import NOWHERE, Infrastructure
from sim.batch_seeds import SignatureThatKeepsSeeds, chosen_seed
from sim.inputs import Inputs, prepare
from sim.metrics.network import NETWORK, SHARED, AgentScope
from sim.metrics.summary import ledger_figures
from sim.preparation.faults import FAULT_SIGNALS, Fault
from sim.results.ledger import STATUSES, Ledger
from sim.results.metric import Scope, Summary, figures_of
from sim.startup import COLLECT_AFTER_OBJECTS

REPORTERS = {
    "time_s": lambda model: model.time_s,
    "seed": lambda model: model.settings.seed,
    **{status: lambda model, status=status: model.ledger.statuses[status] for status in STATUSES},
    "messages_sent": lambda model: model.broker.messages_sent,
    "summary": lambda model: model.summary() if model.complete else None,
}


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Collect garbage seldom, as a run makes millions of short-lived objects and few cycles."""
    before = gc.get_threshold()
    if 0 < before[0] < COLLECT_AFTER_OBJECTS:
        gc.set_threshold(COLLECT_AFTER_OBJECTS)
    try:
        yield
    finally:
        if before[0] < COLLECT_AFTER_OBJECTS:
            gc.set_threshold(*before)


@contextmanager
def _host_failures() -> Iterator[None]:
    try:
        yield
    except HostError as error:
        raise RunError(str(error)) from None


class TaxiModel(mesa.Model):
    """One run, as a Mesa model. A step is one simulated second, within which events wake the agents.

    The model closes itself when its run ends. To stop earlier, call `close` or use `with`.
    """

    __signature__ = SignatureThatKeepsSeeds()

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Inputs = "paper",
        seed: int | None = None,
        overrides: Mapping[str, Any] | None = None,
        *,
        rng: int | None = None,
        folder: Path | None = None,
        gui: bool = False,
        stop: threading.Event | None = None,
        **settings: Any,
    ) -> None:
        """`folder` takes the trace and SUMO's files; by default a temporary one that goes with the model.

        `stop` ends the wait for hosts. `settings` are more overrides, in the form that `batch_run` varies.
        """
        if not isinstance(scenario, Inputs):
            if not isinstance(overrides, Mapping | None):
                raise InputError(f"overrides = {overrides!r} is not a dict; for batch_run, put it in a list")
            seed = chosen_seed(seed, rng)
            given = {**(overrides or {}), **settings, **({} if seed is None else {"seed": seed})}
            scenario = prepare(load_scenario(scenario, given))
        self.inputs = scenario
        self.settings = scenario.scenario.settings
        if dispatcher_of(self.settings):
            raise InputError(f"policy = {self.settings.policy} has no agents to step; run it with sim.run")
        super().__init__(rng=self.settings.seed)
        if folder is None and (self.settings.trace.keep, self.settings.world) == ("none", "graph"):
            folder = NOWHERE
        elif folder is None:
            folder = Path(tempfile.mkdtemp(prefix="taxibid-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.folder = folder
        self.complete = False
        """Whether the run reached its end."""
        self.ledger = Ledger([taxi.id for taxi in self.inputs.fleet])
        self.datacollector = mesa.DataCollector(model_reporters=REPORTERS)
        for operator in self.inputs.operators:
            self.ledger.enrol(operator.name, operator.taxis)
        self._faults = deque(self.inputs.faults)
        self._now_us, self._duration_us = 0, to_us(self.settings.duration_s)
        self._end_us = self._duration_us + self.settings.drain * to_us(self.settings.drain_limit_s)
        self._builder = builder = AgentBuilder(self.inputs)
        self.limits = builder.limits
        unreported = (each.operator.taxis for each in builder.operators if not each.limits.rules.reports_to)
        self._unreported = [taxi_address(taxi) for taxis in unreported for taxi in taxis]
        with _host_failures(), ExitStack() as resources:
            # Mesa 3.3 keeps every model that ever had an agent.
            resources.callback(getattr(mesa.Agent, "_ids", {}).pop, self, None)
            self._infrastructure = built = Infrastructure(
                self.inputs, builder, self.ledger, folder, gui, resources
            )
            self.world, self.broker, self.kerb = built.world, built.broker, built.kerb
            self.observer = built.observer
            builder.assemble(
                self,
                self.broker,
                self.observer.turn,
                self.world.top_speed_cm_s,
                self.ledger.rides,
                resources,
                stop or threading.Event(),
            )
            resources.enter_context(rare_garbage_collection())
            self._resources = resources.pop_all()

    @property
    def time_s(self) -> float:
        return self._now_us / US_PER_S

    def start(self) -> None:
        """Play out second 0, which the first step otherwise does."""
        with _host_failures():
            self._advance_to(0)

    def step(self) -> None:
        if self.running:
            self.play_second()
            # Nothing is collected at second 0, because batch_run takes row `steps - 1` for the last.
            self.datacollector.collect(self)

    def play_second(self) -> None:
        """A step without the DataCollector, which takes a fifth of a small run's time."""
        with _host_failures():
            self._advance_to(min(self._now_us + US_PER_S, self._end_us))
        # With no reports in the trace, the replay needs these.
        if self._unreported and self._now_us % self.limits.rules.report_interval_us < US_PER_S:
            for taxi in self._unreported:
                self.broker.record(taxi, Sighted(self.observer.turn.readings[taxi]))
        if self._now_us == self._end_us or (
            self._now_us >= self._duration_us and not self.ledger.open_requests
        ):
            self.complete = True
            self.close()

    def close(self) -> None:
        """End the run here: read the odometers, finish the trace, and let go of SUMO and the sockets."""
        if not self.running:
            return
        self.running = False
        with self._resources:
            self.broker.finish()
            # If SUMO itself has stopped, the distances stay as last recorded.
            with suppress(*([] if self.complete else [RunError])):
                self._infrastructure.read_meters()

    def summary(self) -> Summary:
        """The run's figures, and then each operator's. Distances are final only after `close`."""
        by_operator, operators = self._builder.operators, self.settings.operators
        summary = self._figures(self.ledger, by_operator) | figures_of(SHARED, self._shared_counts())
        summary |= {"world_s": self.world.step_s, "complete": self.complete}
        if operators:
            ledgers = self.ledger.by_operator({name: each.share for name, each in operators.items()})
            for each in by_operator:
                own = self._figures(ledgers[name := each.operator.name], [each], name)
                summary |= {f"{key}_of_{name}": value for key, value in own.items()}
        return summary

    def __enter__(self) -> "TaxiModel":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _figures(self, ledger: Ledger, by_operator: Sequence[OperatorAgents], operator: str = "") -> Summary:
        cpu_s = self.broker.cpu_s
        agents = AgentScope(
            self.broker,
            ledger,
            [server for each in by_operator for server in each.operator.servers],
            operator,
            sum(cpu_s[channel] for each in by_operator for channel in each.server_channels),
            sum(cpu_s[channel] for each in by_operator for channel in each.taxi_channels),
            self.inputs.architecture.tallies,
        )
        return ledger_figures(Scope(ledger, self._now_us, self.settings)) | figures_of(NETWORK, agents)

    def _shared_counts(self) -> dict[str, int]:
        link, discovery, hosts = (
            self._infrastructure.link,
            self._infrastructure.discovery,
            self._builder.hosts,
        )
        beacons = discovery.beacons_sent(self._infrastructure.taxis, self._now_us)
        return {
            "radio_transmissions": link.transmissions + beacons,
            "radio_bytes": link.transmitted_bytes + beacons * FRAME_BYTES,
            "beacons_sent": beacons,
            "beacons_heard": discovery.beacons_heard,
            "beacons_missed": discovery.beacons_missed,
            "refused_frames": hosts.refused_frames if hosts else 0,
            "refused_commands": self.kerb.refused_commands,
        }

    def _advance_to(self, until_us: int) -> None:
        built, broker, faults = self._infrastructure, self.broker, self._faults
        while True:
            calm_us = min(built.next_event_us(), faults[0].at_us if faults else NEVER)
            now_us = min(calm_us, broker.next_event_us(min(calm_us, until_us)))
            if now_us > until_us:
                break
            self._now_us = now_us
            built.advance(now_us)
            while (
                faults and faults[0].at_us == now_us and faults[0].address in self.inputs.architecture.servers
            ):
                self._inflict(faults.popleft())
            broker.settle()
            # A taxi breaks down only once it has dealt with this instant, and never with its doors half open.
            while faults and faults[0].at_us == now_us:
                self._inflict(faults.popleft())
        self._now_us = until_us
        built.advance(until_us)
        broker.on_second()

    def _inflict(self, fault: Fault) -> None:
        if not any(device.has_disabled(fault.address) for device in self._infrastructure.devices):
            self.broker.record(fault.address, Incident(fault.what))
            self.broker.signal(fault.address, FAULT_SIGNALS[fault.what])
