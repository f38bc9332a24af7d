"""One line on what a message or a record says."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import msgspec

from broker.protocol.messages import MESSAGE_KINDS
from broker.trace import Row
from sim.features.catalogue import TRACE_LINES
from sim.inspection.wording import counted, figure, metres, schedule, seconds
from sim.results.ledger import NO_PROMISE

Fields = dict[str, Any]
LONGEST_VALUE = 60
STANDARD_KINDS = frozenset(MESSAGE_KINDS)


def one_line(row: Row) -> str:
    """What a row says, as in "round 2: pickup at 61.0 s". An unknown kind gives its plain fields."""
    return _said(row.fields())


def _said(fields: Fields) -> str:
    round_ = f"round {fields['round']}" if "round" in fields else ""
    try:
        said = _LINES[fields["kind"]](fields)
    except (LookupError, TypeError):
        said = _plain_fields(fields)
    return ": ".join(filter(None, (round_, said)))


def cargo_of(row: Row) -> Fields | None:
    """The standard message that one of an architecture's own carries as a field, if there is one."""
    return _cargo_in(row.body) if row.receiver and row.kind not in STANDARD_KINDS else None


@lru_cache(maxsize=4096)  # The copies of a broadcast have the same body.
def _cargo_in(body: bytes) -> Fields | None:
    return next(filter(_is_message, msgspec.msgpack.decode(body).values()), None)


def _is_message(value: object) -> bool:
    return isinstance(value, dict) and value.get("kind") in MESSAGE_KINDS


def _plain_fields(fields: Fields) -> str:
    """Each field as name=value, for the kinds that have no wording of their own."""
    shown = []
    for name, value in fields.items():
        if name in ("kind", "request", "round", "state") or value is None:
            continue
        if _is_message(value):
            shown.append(f"carries {value['kind']} ({_said(value)})".removesuffix(" ()"))
        elif isinstance(value, list) and value and all(map(_is_message, value)):
            shown.append(f"carries {counted(len(value), value[0]['kind'])}")
        elif name == "path" and isinstance(value, list):
            shown.append(f"by way of {' '.join(map(str, value))}")
        else:
            text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
            shown.append(f"{name}={text if len(text) <= LONGEST_VALUE else text[:LONGEST_VALUE] + '...'}")
    return ", ".join(shown)


def place(at: list[Any]) -> str:
    """A place as it is on the wire, [edge, centimetres], in words."""
    return f"edge {at[0]} at {metres(at[1])}"


def limits(rider: Fields) -> str:
    """A rider's deadlines and longest ride, in words."""
    return (
        f"pickup{_optional(' from {} and', rider, 'earliest_us')} by {seconds(rider['pickup_by_us'])}, "
        f"drop-off by {seconds(rider['dropoff_by_us'])}, ride at most {metres(rider['max_ride_cm'])}"
    )


def _wish(fields: Fields) -> str:
    wish = fields["wish"]
    ends = f"from {place(wish['origin'])} to {place(wish['destination'])}"
    return f"{counted(wish['seats'], 'seat')} {ends}" + _optional(", booked for {}", wish, "earliest_us")


def _optional(wording: str, fields: Fields, name: str) -> str:
    if (value := fields.get(name)) is None:
        return ""
    return wording.format(seconds(value) if name.endswith("_us") else figure(value))


def _state(fields: Fields) -> str:
    state = fields["state"]
    return f"{place(state['reading']['at'])}, plan {schedule(state['stops']) or 'empty'}"


def _reason(fields: Fields) -> str:
    return str(fields["reason"]) + (f" (rider {fields['rider']})" if fields["rider"] else "")


def _bid_text(fields: Fields) -> str:
    cost = _optional("cost {}, ", fields, "cost") + _optional(
        "of which {} for riders to come, ", fields, "ahead"
    )
    cost += _optional("markup {}, ", fields, "markup")
    return f"{cost}detour {fields['detour_m']:,} m, pickup at {seconds(fields['pickup_us'])}"


def _offer(fields: Fields) -> str:
    held = (
        f", against {fields['holder']} at {seconds(fields['holder_pickup_us'])}" if "holder" in fields else ""
    )
    return f"taxi {fields['taxi']}, {_bid_text(fields)}{held}"


def _filtered(fields: Fields) -> str:
    if fields.get("hops"):
        return f"{fields['cause']}, {fields['fleet']} taxis, relayed for up to {fields['hops']} hops"
    near = "" if fields.get("passed_over") else f"{fields['neighbours']} near, "
    counts = f"{fields['fleet']} taxis, {near}{fields['called']} called"
    counts += _optional(", {} ruled out", fields, "ruled_out") + _optional(
        ", {} unchanged", fields, "unchanged"
    )
    return f"{fields['cause']}, {counts}" + _optional(", {} not on the shortlist", fields, "passed_over")


def challenge_terms(challenge: Fields) -> str:
    """What a rival must offer to win a re-auction, in words."""
    most = challenge["cost"]
    cost = ", at any cost, as it would be late" if most is None else f" at a cost of at most {figure(most)}"
    return (
        f"taxi {challenge['taxi']} expects the pickup at {seconds(challenge['pickup_us'])}, and keeps the "
        f"rider unless another comes by {seconds(challenge['beat_us'])}{cost}"
    )


def _promise(fields: Fields) -> str:
    promised_us = fields["promised_pickup_us"]
    return "no promise" if promised_us == NO_PROMISE else f"pickup promised for {seconds(promised_us)}"


def _ranked(fields: Fields) -> str:
    bids = fields["bids"]
    head = f", headed by {bids[0]['taxi']}" if bids else ""
    answers = f"{counted(len(bids), 'bid')}, {counted(len(fields['declines']), 'decline')}"
    return f"{answers}, {len(fields['silent'])} silent{head}"


_LINES: dict[str, Callable[[Fields], str]] = {
    "request": _wish,
    "asked": _wish,
    "status": _state,
    "dropoff": _state,
    "pickup": lambda f: ("" if f["found"] else "nobody there, ") + _state(f),
    "call": lambda f: limits(f["rider"]) + _optional("; of use only by {}", f, "beat_us"),
    "bid": lambda f: f"{_bid_text(f)}, schedule {schedule(f['order'])}",
    "decline": _reason,
    "refuse": _reason,
    "offer": _offer,
    "dispatch": lambda f: f"schedule {schedule(f['order'])}",
    "confirm": lambda f: f"pickup at {seconds(f['pickup_us'])}",
    "assigned": lambda f: f"taxi {f['taxi']}, pickup at {seconds(f['pickup_us'])}",
    "filtered": _filtered,
    "pending": lambda f: _optional("held until {}", f, "until_us"),
    "held": lambda f: f"{f['reason']}, until {seconds(f['until_us'])}",
    "matched": lambda f: f"{f['taxi'] or 'no taxi'}, in a batch of {f['batch']}",
    "challenged": challenge_terms,
    "standing": lambda f: f"pickup now at {seconds(f['pickup_us'])}, cost {figure(f['cost'])}",
    "timings": lambda f: f"{counted(len(f['turns']), 'turn')} timed",
    "estimates": lambda f: f"the times of {counted(len(f['turn_ds']), 'turn')}",
    **TRACE_LINES,
    "noted": lambda f: f["text"],
    "heard": lambda f: f"after {counted(len(f['path']) - 1, 'hop')}, {f['answer']['kind']}",
    "relocate": lambda f: f"wait on {place(f['place'])}",
    "ranked": _ranked,
    "booked": _promise,
    "released": lambda f: f["reason"],
    "boarded": lambda f: place(f["place"]),
    "alighted": lambda f: ("" if f["delivered"] else "short of the destination, ") + place(f["place"]),
    "routed": lambda f: f"{counted(len(f['route']), 'edge')} to {place([f['route'][-1], f['stop_cm']])}",
    "sighted": lambda f: place(f["reading"]["at"]),
    "finished": lambda f: f"{metres(f['odometer_cm'])} driven",
}
