"""Whether counted steps follow measured CPU time. See docs/reference/network.md.

python -m benchmarks.costs SOUTH_MANHATTAN_MAP

It times every turn of the clouds and the taxis, and fits a time to each kind of step by least squares.
A kind whose time is far from the others' is charged too much or too little.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd
from scipy.optimize import nnls

import sim
from agents.computing import steps
from agents.planning.planner import Planner
from broker.node import Node
from scenarios.settings.network import ComputeSettings

BASE = {"world": "graph", "policy": "best", "link.profile": "5g-urban", "trace.keep": "none"}
SMALL = {"fleet.size": 250, "duration_s": 1800, "demand.count": 550}
LARGE = {"fleet.size": 2500, "duration_s": 400, "demand.count": 1220}
CASES: dict[str, dict[str, Any]] = {
    "central": SMALL | {"architecture": "central"},
    "auction": SMALL,
    "regional": SMALL | {"architecture": "regional"},
    "auction, gossip": SMALL | {"dispatch.shared_by": "taxis"},
    "central, saturated": SMALL | {"architecture": "central", "fleet.size": 80},
    "auction, saturated": SMALL | {"fleet.size": 80},
    "central, 2,500 taxis": LARGE | {"architecture": "central"},
    "auction, 2,500 taxis": LARGE,
}
MINUTE_US = 60_000_000
KINDS = (
    "in_bulk",
    "multiplying",
    "filtering",
    "screening",
    "sorting",
    "ranking",
    "checking",
    "following",
    "covering",
)

counted: Counter[str] = Counter()
minutes: defaultdict[tuple[str, int], Counter[str]] = defaultdict(Counter)
"""By the kind of agent and the minute, as some work is charged a little after it is done."""


def count(owner: object, name: str, steps_of: Callable[[Any], int] = int) -> None:
    """Note the steps that a function charges, under its name."""
    function = getattr(owner, name)

    def counting(*arguments: Any, **named: Any) -> Any:
        counted[name] += steps_of(result := function(*arguments, **named))
        return result

    setattr(owner, name, counting)


def time_turns(name: str) -> None:
    handle, message_steps = getattr(Node, name), ComputeSettings().message_steps

    def timed(node: Node, turn: Any, *arguments: Any) -> Any:
        counted.clear()
        result = handle(node, turn, *arguments)
        reply, who = getattr(result, "reply", result), next(iter(node.listeners), "").partition(":")[0]
        heard = sum(len(each.receivers) for each in turn.letters) if reply is result else result.letters
        total = sum(amount for _, what, amount in reply.tallies if what == "work")
        sums = minutes[who, turn.now_us // MINUTE_US]
        sums.update(counted, messages=heard * message_steps, steps=total, us=round(reply.cpu_s * 1e6))
        return result

    setattr(Node, name, timed)


def main(map_file: str) -> None:
    for kind in KINDS:
        count(steps, kind)
    count(Planner, "answers", lambda answers: sum(answer.work for answer in answers))
    time_turns("handle")
    time_turns("handle_early")
    tables = {}
    for name, settings in CASES.items():
        sim.run("manhattan", 101, BASE | settings | {"map": map_file})
        tables[name] = pd.DataFrame(minutes).T.rename_axis(["who", "minute"]).loc[["cloud", "taxi"]]
        minutes.clear()
    table = pd.concat(tables, names=["case"]).fillna(0)
    totals = table.groupby(["case", "who"], sort=False)[["steps", "us"]].sum()
    print("Microseconds for a step, by run", (totals.us / totals.steps).unstack().round(2), sep="\n")
    kinds = table.drop(columns=["us", "steps"])
    kinds["rounds and the rest"] = table.steps - kinds.sum(axis=1)
    fitted = pd.DataFrame({"us": nnls(kinds, table.us)[0], "share": kinds.sum() / table.steps.sum()})
    print("Microseconds for a step, by kind, and each kind's share of the steps", fitted.round(2), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
