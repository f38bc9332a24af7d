"""Gathers what the core, the architectures and the features show beside the rides."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from broker.protocol.values import PASSENGER_PREFIX, is_cloud, taxi_address
from broker.trace import Selection
from sim.features.catalogue import FEATURE_TYPES
from sim.features.feature import PastRun
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import counted, natural_order
from sim.metrics.showing import lines_of, operator_rows, operators_in
from sim.view import Shown, View


def gather(run: SavedRun, past: PastRun, summary: Mapping[str, Any]) -> Shown:
    view = View(deepcopy(run.shown), run.trace)
    stored, view.shown.tables = view.shown.tables, []
    if operators := operators_in(summary):
        view.table("Operators", [["", *operators], *operator_rows(summary)])
    view.shown.tables += stored
    _show_servers(view, run)
    for shift in past.ledger.shifts.values():
        if group := shift.enrolled.group:
            view.note(taxi_address(shift.taxi), f"It is of the group {group}.")
    for feature in FEATURE_TYPES:
        feature.show(view, past)
    for heading, lines in lines_of(summary).items():
        view.table(
            heading,
            [["", ""], *([", ".join(filter(None, (line.label, line.remark))), line.value] for line in lines)],
        )
    return view.shown


def agent_panels(shown: Shown) -> dict[str, dict[str, list[Any]]]:
    """By address, the notes, curves and tables of each taxi and site that has any."""
    panels: defaultdict[str, dict[str, list[Any]]] = defaultdict(
        lambda: {"notes": [], "curves": [], "tables": []}
    )
    for address, notes in shown.notes.items():
        if not address.startswith(PASSENGER_PREFIX):
            panels[address]["notes"] = notes
    for curve in shown.curves:
        panels[curve.address]["curves"].append(curve)
    for table in shown.tables:
        if table.address:
            panels[table.address]["tables"].append(table)
    return panels


def _show_servers(view: View, run: SavedRun) -> None:
    """When each server was down, and how many rounds it ran."""
    down_us: dict[str, int] = {}
    for row in view.rows("incident"):
        if row.fields()["what"] == "crash":
            down_us.setdefault(row.sender, row.sent_us)
        elif is_cloud(row.sender) and row.sender in down_us:
            view.state(row.sender, "down", down_us.pop(row.sender), row.sent_us)
    for server, from_us in down_us.items():
        view.state(server, "down", from_us)
    parts = run.trace.parts(Selection(kinds=["filtered"]))
    rounds = Counter(run.trace.addresses[sender] for part in parts for sender in part["sender"].tolist())
    servers = sorted(filter(is_cloud, rounds), key=natural_order)
    for server in servers:
        view.note(server, f"Ran {counted(rounds[server], 'round')} of bidding.")
    if len(servers) > 1:
        view.table(
            "Who ran the rounds",
            [["server", "rounds"], *([run.name_of(each), f"{rounds[each]:,}"] for each in servers)],
        )
