"""Batteries in the report: what a taxi does about its charge, and the stations' queues."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from broker.protocol.records import Metered, Plugged
from broker.protocol.values import STATION_PREFIX, id_at, taxi_address
from sim.features.feature import PastRun
from sim.results.ledger import Shift
from sim.results.metric import Unit, seconds
from sim.view import View

KWH = Unit("kWh", 1)
_PALE_GREEN, _YELLOW, _GREEN, _DARK_RED = "#c5ecd9", "#d9b310", "#178a5e", "#6e1423"


class _Visit(NamedTuple):
    came_us: int
    taxi: str
    session: Plugged

    def wait_us(self, end_us: int) -> int:
        return min(self.session.from_us, end_us) - self.came_us


def kwh(energy_wh: float) -> str:
    return KWH.show(energy_wh / 1000)


def show(view: View, run: PastRun) -> None:
    """Add each taxi's charge and errands, and each station's visits."""
    stations = (site.address for site in view.shown.sites if site.address.startswith(STATION_PREFIX))
    visits: defaultdict[str, list[_Visit]] = defaultdict(list, {id_at(each): [] for each in stations})
    shifts = run.ledger.shifts.values()
    if not (visits or any(meter.energy_wh for shift in shifts for _, meter in shift.recorded(Metered))):
        return
    for shift in shifts:
        _show_taxi(view, run, shift)
        for came_us, session in shift.recorded(Plugged):
            visits[session.station].append(_Visit(came_us, shift.taxi, session))
    _show_errands(view)
    rows = [_show_station(view, name, sorted(own), run.context.end_us) for name, own in visits.items()]
    if rows:
        view.table("Stations", [["station", "visits", "mean wait for a plug", "longest queue"], *rows])


def _show_taxi(view: View, run: PastRun, shift: Shift) -> None:
    address = taxi_address(shift.taxi)
    readings = run.readings().get(address, ())
    points = [(each.sensed_us, each.charge_wh / 1000) for each in readings if each.charge_wh is not None]
    for came_us, session in shift.recorded(Plugged):
        view.state(address, "queueing for a plug", came_us, session.from_us, _YELLOW)
        view.state(address, "charging", session.from_us, session.until_us, _GREEN)
    for end_us, meter in shift.recorded(Metered):
        if meter.energy_wh:
            start, used, charged, end, least = meter.energy_wh
            points = [(0, start / 1000), *_with_sessions(points, shift, end_us), (end_us, end / 1000)]
            energy = (
                f"Used {kwh(used)} and charged {kwh(charged)}. Its battery held {kwh(least)} at its lowest."
            )
            view.note(address, energy + " It ended stranded." * meter.is_stranded)
    if points:
        view.curve(address, "Charge", KWH.symbol, points)


def _with_sessions(points: list[tuple[int, float]], shift: Shift, end_us: int) -> list[tuple[int, float]]:
    """A taxi may send nothing while it queues, so its charge is held until it gets its plug."""
    for came_us, session in shift.recorded(Plugged):
        if came_us < session.from_us < end_us:
            queueing = [point for point in points if came_us <= point[0] <= session.from_us]
            points = points + [(session.from_us, level) for _, level in queueing[-1:]]
    return sorted(points, key=lambda point: point[0])


def _show_errands(view: View) -> None:
    """A taxi is on its way from telling a station so until it is there, or has other things to do."""
    since_us: dict[str, int] = {}
    for row in view.rows("coming", "plugged", "booked", "incident"):
        is_flat = row.kind == "incident" and row.fields()["what"] == "flat"
        if row.kind == "coming":
            since_us.setdefault(row.sender, row.sent_us)
        elif row.sender in since_us and (is_flat or row.kind != "incident"):
            view.state(row.sender, "to a station", since_us.pop(row.sender), row.sent_us, _PALE_GREEN)
        if is_flat:
            view.state(row.sender, "flat battery", row.sent_us, colour=_DARK_RED)
    for taxi, from_us in since_us.items():
        view.state(taxi, "to a station", from_us, colour=_PALE_GREEN)


def _show_station(view: View, name: str, visits: list[_Visit], end_us: int) -> list[str]:
    """Add a station's panel, and give its row of the overview."""
    address, loads = STATION_PREFIX + name, [*_loads(visits, end_us)]
    for from_us, until_us, charging, queueing in loads:
        if charging or queueing:
            view.state(address, f"{charging} charging, {queueing} queueing", from_us, until_us)
    for label, column in (("At a plug", 2), ("Queueing", 3)):
        view.curve(address, label, "taxis", [(at_us, load[column]) for load in loads for at_us in load[:2]])
    rows = [[each.taxi, seconds(each.came_us), seconds(each.wait_us(end_us))] for each in visits]
    view.table("Visits", [["taxi", "came", "wait for a plug"], *rows], address)
    mean_us = sum(each.wait_us(end_us) for each in visits) // len(visits) if visits else None
    return [name, str(len(visits)), seconds(mean_us), str(max((load[3] for load in loads), default=0))]


def _loads(visits: list[_Visit], end_us: int) -> Iterator[tuple[int, int, int, int]]:
    """Each stretch of time, with the number of taxis that were at a plug and that queued."""
    plugged, queued = Counter[int](), Counter[int]()
    for came_us, _, session in visits:
        queued[came_us] += 1
        queued[session.from_us] -= 1
        plugged[session.from_us] += 1
        plugged[session.until_us] -= 1
    charging = queueing = 0
    for from_us, until_us in pairwise(
        sorted({0, end_us, *(at for at in (*plugged, *queued) if at < end_us)})
    ):
        charging, queueing = charging + plugged[from_us], queueing + queued[from_us]
        yield from_us, until_us, charging, queueing
