"""One line on what a message or a record says."""

from collections.abc import Callable
from typing import Any

import msgspec

from broker.trace import Row
from sim.inspect_run.wording import counted, metres, schedule, seconds

Fields = dict[str, Any]
LONGEST_VALUE = 60


def gist(row: Row) -> str:
    fields = row.fields()
    round_ = f"round {fields['round']}" if "round" in fields else ""
    try:
        said = _GISTS[row.kind](fields)
    except (LookupError, TypeError):
        said = plain_fields(fields)
    return ": ".join(filter(None, (round_, said)))


def plain_fields(fields: Fields) -> str:
    """For the kinds that have no wording of their own."""
    shown = []
    for name, value in fields.items():
        if name not in ("kind", "request", "round", "state") and value is not None:
            text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
            shown.append(f"{name}={text if len(text) <= LONGEST_VALUE else text[:LONGEST_VALUE] + '...'}")
    return " ".join(shown)


def place(at: list[Any]) -> str:
    return f"edge {at[0]} at {metres(at[1])}"


def limits(rider: Fields) -> str:
    return (
        f"pickup by {seconds(rider['pickup_by_us'])}, drop-off by {seconds(rider['dropoff_by_us'])}, "
        f"ride at most {metres(rider['max_ride_cm'])}"
    )


def _wish(fields: Fields) -> str:
    wish = fields["wish"]
    return f"{counted(wish['seats'], 'seat')} from {place(wish['origin'])} to {place(wish['destination'])}"


def _state(fields: Fields) -> str:
    state = fields["state"]
    return f"{place(state['reading']['at'])}, plan {schedule(state['stops']) or 'empty'}"


def _objection(fields: Fields) -> str:
    return str(fields["reason"]) + (f" (rider {fields['rider']})" if fields["rider"] else "")


def _terms(fields: Fields) -> str:
    return f"detour {fields['detour_m']:,} m, pickup at {seconds(fields['pickup_us'])}"


def _ranked(fields: Fields) -> str:
    bids = fields["bids"]
    head = f", headed by {bids[0]['taxi']}" if bids else ""
    answers = f"{counted(len(bids), 'bid')}, {counted(len(fields['declines']), 'decline')}"
    return f"{answers}, {len(fields['silent'])} silent{head}"


_GISTS: dict[str, Callable[[Fields], str]] = {
    "request": _wish,
    "asked": _wish,
    "status": _state,
    "dropoff": _state,
    "pickup": lambda f: ("" if f["found"] else "nobody there, ") + _state(f),
    "call": lambda f: limits(f["rider"]),
    "bid": lambda f: f"{_terms(f)}, schedule {schedule(f['order'])}",
    "decline": _objection,
    "refuse": _objection,
    "offer": lambda f: f"taxi {f['taxi']}, {_terms(f)}",
    "dispatch": lambda f: f"schedule {schedule(f['order'])}",
    "confirm": lambda f: f"pickup at {seconds(f['pickup_us'])}",
    "assigned": lambda f: f"taxi {f['taxi']}, pickup at {seconds(f['pickup_us'])}",
    "filtered": lambda f: f"{f['cause']}, {f['fleet']} taxis, {f['neighbours']} near, {f['called']} called",
    "ranked": _ranked,
    "booked": lambda f: f"pickup promised for {seconds(f['promised_pickup_us'])}",
    "released": lambda f: f["reason"],
    "boarded": lambda f: place(f["place"]),
    "alighted": lambda f: ("" if f["delivered"] else "short of the destination, ") + place(f["place"]),
    "routed": lambda f: f"{counted(len(f['route']), 'edge')} to {place([f['route'][-1], f['stop_cm']])}",
    "sighted": lambda f: place(f["reading"]["at"]),
    "finished": lambda f: f"{metres(f['odometer_cm'])} driven",
}
