"""Stores how a run's architectures are shown, so that its report needs none of their code."""

from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from broker.trace import Trace
from sim.results.files import VIEW_FILE, written_whole
from sim.view import Shown, View

if TYPE_CHECKING:
    from sim.inputs import Inputs


def write_view(folder: Path, inputs: "Inputs", trace: Trace | None = None) -> None:
    """Write view.json, unless there is nothing to show. A run that is killed keeps the one with no trace."""
    if inputs.scenario.settings.trace.keep == "none":
        return
    shown = Shown()
    for address, place in inputs.sites.items():
        View(shown, trace).site(address, place, kind=address.partition(":")[0])
    for operator in inputs.operators:
        shown.operator_of |= dict.fromkeys(operator.taxis if operator.name else (), operator.name)
        rules = operator.system.rules(operator.taxis)
        for feature in inputs.features:
            rules = feature.amend(rules, operator)
        with operator.system.running_its_code():
            operator.system.architecture.show(View(shown, trace, operator.addresses), inputs.road_map, rules)
            _check(shown, {*inputs.road_map.edge_ids})
    if shown != Shown():
        with written_whole(folder / VIEW_FILE) as file:
            file.write(msgspec.json.encode(shown))


def _check(shown: Shown, edges: set[str]) -> None:
    msgspec.json.decode(msgspec.json.encode(shown), type=Shown)
    named = {site.place.edge for site in shown.sites}.union(*(area.edges for area in shown.areas))
    if unknown := named - edges:
        raise ValueError(f"its view names the edge {min(unknown)!r}; give an id of road_map.edge_ids")
