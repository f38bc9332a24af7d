"""Runs one scenario, and judges it by where everybody really is, not by what any agent believes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from agents.computing import steps
from agents.routing.locator import Locator
from agents.taxi.agent import TaxiAgent
from broker.network.link import DELIVERED, DUPLICATE, IN_FLIGHT, LOSSES, Point
from broker.protocol.directory import MOBILE, RADIO
from broker.protocol.values import Place, id_at, passenger_address, taxi_address
from broker.trace import TRACE_FILE, Selection, Trace
from cloud.agent import CloudAgent
from scenarios.errors import PluginError
from scenarios.loading import Scenario
from scenarios.units import CM_PER_M, US_PER_S
from sim.inputs import prepare
from sim.model import TaxiModel
from sim.preparation.operators import Operator
from sim.results.ledger import OPEN_STATUSES, STATUSES, Ride

LOOK_EVERY_S = 20
LONGEST_DOUBLING_S = 60
"""A booking may pass from one taxi to another, and both hold it while the messages are on their way."""
OWN_REASONS_TO_LEAVE = ("cancelled", "out_of_patience")

Kind = Literal["error", "lost", "doubled", "taxi", "accounts"]


class Problem(NamedTuple):
    kind: Kind
    text: str
    request: str | None = None


def judge(scenario: Scenario) -> list[Problem]:
    """Run a scenario and list its problems. Once the timed faults have ended, all must be put right."""
    try:
        with TaxiModel(prepare(scenario)) as model:
            unsettled = _Referee(model).until_settled()
    except PluginError as error:
        return [Problem("error", str(error))]
    trace = Trace(model.folder / TRACE_FILE)
    return [*unsettled, *_turned_away(model), *_doubled(model, trace), *_accounts(model, trace)]


def _is_impatient(model: TaxiModel) -> bool:
    """Whether the time-out is too short for the link, so that no answer need ever be heard in time."""
    link, timeout_s = model.settings.link, model.settings.protocol.timeout_s
    # For bandwidth and computing. A rider who walks brings a longer call, and a search for each place.
    handling_s = 1.0 if model.settings.passengers.walk_m else 0.4
    if model.inputs.link.radio and (steps_per_s := model.settings.compute.taxi_steps_per_s):
        handling_s += steps.ROUND / steps_per_s  # A phone reads its answers only after its round's own work.
    if steps_per_s := model.settings.compute.cloud_steps_per_s:
        # Each other server with a radio may pass on its own copy of every answer.
        relays = max(len(each.system.architecture.places) for each in model.inputs.operators) - 1
        copies = max(relays, 0) * len(model.inputs.fleet)
        handling_s += copies * model.settings.compute.message_steps / steps_per_s
    slowest_s = 2 * (link.latency_ms + link.jitter_ms) / 1000 + handling_s
    return timeout_s is not None and timeout_s < slowest_s


class _Referee:
    """Steps a model, and looks at the world for riders who are left waiting and taxis out of use."""

    def __init__(self, model: TaxiModel) -> None:
        self._model, self._link, self._locator = model, model.inputs.link, Locator(model.inputs.road_map)

    def until_settled(self) -> list[Problem]:
        """Run until nothing is amiss, or else to the end, and return what is."""
        model, faults = self._model, self._model.settings.faults
        periods = *faults.cloud_outages, *faults.taxi_outages, *faults.breakdowns, *faults.splits
        asking_s = [trip.time_us / US_PER_S for trip in model.inputs.demand.trips]
        calm_s = max([*asking_s, *(period.until_s or 0 for period in periods)], default=0)
        problems = [Problem("lost", "the run ended before its last fault or request; raise duration_s")]
        while model.running and problems:
            model.play_second()
            if model.time_s > calm_s and model.time_s % LOOK_EVERY_S == 0 and model.running:
                problems = [*self._riders_left_waiting(), *self._taxis_out_of_use()]
        return problems

    def _riders_left_waiting(self) -> Iterator[Problem]:
        for ride in self._model.ledger.rides.values():
            if ride.status in OPEN_STATUSES and (ride.status != "unmatched" or self._can_be_served(ride)):
                hours = (self._model.time_s - ride.wish.asked_us / US_PER_S) / 3600
                text = f"{ride.request} is still {ride.status} ({ride.reason}) {hours:.1f} hours after asking"
                yield Problem("lost", text, ride.request)

    def _can_be_served(self, ride: Ride) -> bool:
        """Whether any operator could serve this rider. One who has had an operator's taxi stays with it."""
        operators = [each for each in self._model.inputs.operators if ride.operator in ("", each.name)]
        return not _is_impatient(self._model) and any(self._can_serve(each, ride) for each in operators)

    def _can_serve(self, operator: Operator, ride: Ride) -> bool:
        model, radio, directory = self._model, self._link.radio, operator.system.rules(()).directory
        place = model.kerb.places[ride.request]
        direct = directory.link_between(passenger_address(ride.request), taxi_address(""))
        ways = {direct, *(directory.link_between(passenger_address(""), each) for each in directory.servers)}
        by_mobile = MOBILE in ways and not self._is_in_dead_zone(place)
        by_radio = direct == RADIO
        range_m, servers = radio.sure_range_m if radio else 0, operator.system.architecture.places.values()

        def is_by_a_server(at: Place) -> bool:
            return RADIO in ways and any(math.dist(*self._points(at, each)) < range_m for each in servers)

        speed_cm_s = model.settings.fleet.planning_speed_kmh / 3.6 * CM_PER_M
        lasting = (taxi.id for taxi in operator.fleet if taxi.until_s is None)
        for reading in (model.world.sense(taxi_address(taxi)) for taxi in lasting):
            if not reading.standing:
                if by_mobile or by_radio or is_by_a_server(place):
                    return True
            elif (
                by_mobile
                or (by_radio and math.dist(*self._points(reading.at, place)) < range_m)
                or (is_by_a_server(place) and is_by_a_server(reading.at))
            ):
                # The protocol, and in SUMO the margin of `best`, take some of the limit.
                drive_s = model.inputs.router.distance_cm(reading.at, place) / speed_cm_s
                if drive_s < 0.7 * ride.wish.wait_limit_us / US_PER_S:
                    return True
        return False

    def _taxis_out_of_use(self) -> Iterator[Problem]:
        """The taxis that are not free, callable and known to be so, once nobody is left to serve."""
        model = self._model
        all_clouds = [agent for agent in model.agents if isinstance(agent, CloudAgent)]
        for taxi in (agent for agent in model.agents if isinstance(agent, TaxiAgent)):
            name, reading = taxi.taxi_id, model.world.sense(taxi.terminal.address)
            if booked := {*taxi.bookings, *model.ledger.shifts[name].booked}:
                yield Problem("taxi", f"{name} still holds a booking for {min(booked)}", min(booked))
            clouds = {cloud.terminal.address: cloud for cloud in all_clouds if name in cloud.setup.taxis}
            for address in filter(clouds.__contains__, taxi.terminal.servers if taxi.terminal.is_on else ()):
                known = clouds[address].registry.state_of(name)
                if reading.standing and self._is_in_dead_zone(reading.at):
                    yield Problem("taxi", f"{name} stands in a dead zone")
                elif not known or not known.in_service or known.stops:
                    yield Problem("taxi", f"{address} does not know that {name} is free")
                elif reading.standing and known.reading.at != reading.at:
                    yield Problem("taxi", f"{address} does not know where {name} stands")

    def _points(self, *places: Place) -> list[Point]:
        return [(point.real, point.imag) for point in self._locator.points_m(places).tolist()]

    def _is_in_dead_zone(self, place: Place) -> bool:
        return any(self._points(place)[0] in zone for zone in self._link.dead_zones)


def _turned_away(model: TaxiModel) -> Iterator[Problem]:
    """The riders who were sent away, though a taxi could serve them and they had not given up."""
    for ride in model.ledger.rides.values():
        is_possible = not model.limits.rejection(ride.wish)
        if ride.left_us is not None and is_possible and ride.reason not in OWN_REASONS_TO_LEAVE:
            text = f"{ride.request} was {ride.status} ({ride.reason}), though a taxi could serve them"
            yield Problem("lost", text, ride.request)


def _doubled(model: TaxiModel, trace: Trace) -> Iterator[Problem]:
    """The rides that two taxis held for long. No protocol can rule that out where messages are lost."""
    if _is_impatient(model) or any(fault.what == "crash" for fault in model.inputs.faults):
        return
    excused = {row.request for row in trace.rows(Selection(fates=LOSSES))}
    holders: defaultdict[str | None, dict[str, int]] = defaultdict(dict)
    for row in trace.rows(Selection(kinds={"booked", "released", "alighted"}, records=True)):
        if row.kind == "booked":
            holders[row.request][row.sender] = row.sent_us
            continue
        booked_us = holders[row.request].pop(row.sender)
        for other, since_us in holders[row.request].items():
            both_s = (row.sent_us - max(booked_us, since_us)) / US_PER_S
            if both_s > LONGEST_DOUBLING_S and row.request not in excused:
                text = f"{row.sender} and {other} both held {row.request} for {both_s:.0f} s"
                yield Problem("doubled", f"{text}, though no message about that ride was lost", row.request)


def _accounts(model: TaxiModel, trace: Trace) -> Iterator[Problem]:
    """What the world itself should make impossible, and whether the summary agrees with the trace."""
    rides, summary = model.ledger.rides, model.summary()
    aboard: dict[str | None, str] = {}
    delivered: list[str | None] = []
    there_us = {
        row.request: row.fields()["there_us"] for row in trace.rows(Selection(kinds={"walked"}, records=True))
    }
    for row in trace.rows(Selection(kinds={"boarded", "alighted"}, records=True)):
        if row.kind == "alighted":
            del aboard[row.request]
            delivered += [row.request] * row.fields()["delivered"]
            continue
        if row.request in aboard or row.request in delivered:
            yield Problem("doubled", f"{row.request} was collected twice", row.request)
        aboard[row.request] = row.sender
        ride = rides[str(row.request)]
        if ride.operator != model.ledger.shifts[id_at(row.sender)].operator:
            yield Problem("accounts", f"{row.request} boarded another operator's taxi", row.request)
        if row.sent_us < there_us.get(row.request, ride.wish.ready_us):
            yield Problem("accounts", f"{row.request} was collected before coming to the kerb", row.request)
        if list(aboard.values()).count(row.sender) > model.limits.most_seats:
            yield Problem("accounts", f"{row.sender} was overfull", row.request)
    statuses = Counter(ride.status for ride in rides.values())
    fates = Counter(row.fate for row in trace.rows(Selection(records=False)))
    arrived, lost = fates[DELIVERED] + fates[DUPLICATE], sum(fates[fate] for fate in LOSSES)
    expected = {
        **{status: statuses[status] for status in STATUSES},
        "requests": len(model.inputs.demand.trips),
        "delivered": len(delivered),
        "refused_commands": 0,  # The kerb would stop a taxi that tried the impossible.
        "stranded_taxis": summary["stranded_taxis"] and 0,
        "taxis_at_end": len(model.inputs.fleet),
        "messages_delivered": arrived,
        "messages_lost": lost,
        "messages_in_flight": fates[IN_FLIGHT],
        "messages_sent": fates.total() - model.broker.traffic.duplicated,
    }
    for figure, value in expected.items():
        if summary[figure] != value:
            yield Problem("accounts", f"{figure} is {summary[figure]}, and should be {value}")
    for feature in model.inputs.features:
        yield from (Problem("accounts", text) for text in feature.audit(model.ledger, model.agents))
