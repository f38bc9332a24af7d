"""A round's bids in words, and as the Recommended Taxi Queue."""

from collections.abc import Callable, Mapping, Sequence

from sim.inspection.one_line import Fields
from sim.inspection.saved_run import SavedRun
from sim.inspection.wording import figure, metres, schedule, seconds

NUMBER_COLUMNS = (0, 2, 3, 4, 5)
_ALWAYS_SHOWN = {
    "kind",
    "request",
    "round",
    "taxi",
    "detour_m",
    "approach_m",
    "pickup_us",
    "dropoff_us",
    "order",
}


def queue_table(
    run: SavedRun, bids: Sequence[Fields], rider: Fields, outcomes: Sequence[str]
) -> list[list[str]]:
    """The headings, and then the cells of each bid. A field that only some runs have gets its own column."""
    names = dict.fromkeys(name for bid in bids for name in bid if name not in _ALWAYS_SHOWN)
    extras = {name: _column(name, rider, run.cost_meaning.unit) for name in sorted(names, key="cost".__ne__)}
    bidders = [run.about_bidder(bid["taxi"]) for bid in bids]
    traits = [*dict.fromkeys(name for bidder in bidders for name in bidder)]
    headings = [heading for heading, _ in extras.values()] + traits
    table = [["#", "taxi", "detour", "approach", "pickup", "drop-off", *headings, "outcome", "schedule"]]
    for place, (bid, bidder, outcome) in enumerate(zip(bids, bidders, outcomes, strict=True), 1):
        cells = [str(place), bid["taxi"], f"{bid['detour_m']:,} m", f"{bid['approach_m']:,} m"]
        cells += seconds(bid["pickup_us"]), seconds(bid["dropoff_us"])
        cells += [show(bid[name]) if name in bid else "-" for name, (_, show) in extras.items()]
        cells += [bidder.get(name, "-") for name in traits]
        table.append([*cells, outcome or "-", schedule(bid["order"])])
    return table


def bid_text(run: SavedRun, bid: Fields) -> str:
    """What a bid offered, to follow the word "bid"."""
    ahead = f" ({figure(bid['ahead'])} for riders to come)" if "ahead" in bid else ""
    cost = f"a cost of {figure(bid['cost'], run.cost_meaning.unit)}{ahead}, with " if "cost" in bid else ""
    traits = "".join(f", {name} {value}" for name, value in run.about_bidder(bid["taxi"]).items())
    markup = f", marked up by {figure(bid['markup'], run.cost_meaning.unit)}" if "markup" in bid else ""
    return f"{cost}{bid['detour_m']:,} m of detour from {bid['approach_m']:,} m away{markup}{traits}"


def _column(name: str, rider: Fields, cost_unit: str) -> tuple[str, Callable[..., str]]:
    """The heading for a field of a bid, and the function that writes its cells."""
    if name == "meeting" and "walks" in rider:
        return "walks", lambda meeting: _walks(rider["walks"], meeting)
    if name == "ask":
        return "price", lambda ask: f"{figure(ask[0])} for {ask[1]:,} m"
    if name.endswith("_m"):
        return name.removesuffix("_m").replace("_", " "), "{:,} m".format
    unit = cost_unit if name in ("cost", "ahead", "markup") else ""
    return name, lambda value: figure(value, unit) if isinstance(value, float) else str(value)


def _walks(walks: Mapping[str, list[list[int]]], meeting: Sequence[int]) -> str:
    """How far the rider would walk to the pickup, and from the drop-off."""
    on, off = meeting
    is_known = on < len(walks["pickups"]) and off < len(walks["dropoffs"])
    return f"{metres(walks['pickups'][on * is_known][1])} + {metres(walks['dropoffs'][off * is_known][1])}"
