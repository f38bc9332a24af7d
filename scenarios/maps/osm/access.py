"""What OpenStreetMap's tags allow a taxi: which streets, in which direction, and past which barriers."""

from scenarios.maps.osm.speeds import USUAL_SPEED_KMH

Tags = dict[str, str]
# From the most specific to the least, as OpenStreetMap ranks them.
TAXI_ONLY_MODES = ("taxi", "psv")
TAXI_MODES = (*TAXI_ONLY_MODES, "motorcar", "motor_vehicle", "vehicle")
ACCESS_KEYS = (*TAXI_MODES, "access")
CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "delivery", "permit", "bus"}
EXPRESSLY_OPEN = ("yes", "designated")
FOR_ACCESS_ONLY = ("destination", "customers")
OPENED_BY_A_TAG = {"service": "living_street", "pedestrian": "living_street", "busway": "unclassified"}
"""Ways that count only if they are expressly open to taxis, with the kind that they are then taken for."""
PASSABLE_BARRIERS = {
    *("no", "gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"),
    *("toll_booth", "border_control", "checkpoint", "sally_port", "entrance", "cattle_grid", "kerb"),
    *("height_restrictor", "arch", "coupure", "spikes"),
}
CAR_M = {"maxwidth": 1.8, "maxheight": 1.5}
DIRECTIONS = {
    **dict.fromkeys(["yes", "true", "1"], (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys(["no", "false", "0"], (True, True)),
}
ONEWAY = {(True, False): "yes", (False, True): "-1", (True, True): "no"}


def for_taxis(tags: Tags) -> Tags | None:
    """A way's tags with access settled, so that netconvert need not know it. None if it is closed."""
    kind, sides = tags.get("highway", ""), ("forward", "backward")
    if next((tags[key] for key in TAXI_ONLY_MODES if key in tags), "") in EXPRESSLY_OPEN:
        kind = OPENED_BY_A_TAG.get(kind, kind)
    usual = directions_of(tags)
    exempt = (DIRECTIONS[value] for mode in TAXI_MODES if (value := tags.get(f"oneway:{mode}")) in DIRECTIONS)
    forward, backward = (
        (leads or _has_contraflow(tags, side)) and not _is_closed(access_of(tags, side))
        for leads, side in zip(next(exempt, usual), sides, strict=True)
    )
    if (
        kind not in USUAL_SPEED_KMH
        or tags.get("area") == "yes"
        or _is_too_small(tags)
        or not (forward or backward)
    ):
        return None
    kept = {
        key: value
        for key, value in tags.items()
        if key.partition(":")[0] not in ACCESS_KEYS
        and not key.startswith("oneway:")
        # netconvert makes a bus lane of `busway:right` whatever its value.
        and not (key.startswith("busway:") and value in ("no", "none"))
    }
    if (forward, backward) != usual:
        # The file counts the lanes of the directions that others may take.
        kept = {key: value for key, value in kept.items() if "lanes" not in key.split(":")}
        kept["oneway"] = ONEWAY[forward, backward]
        if forward != backward and (lanes := tags.get(f"lanes:{sides[backward]}")):
            kept["lanes"] = lanes
    return kept | {"highway": kind}


def directions_of(tags: Tags) -> tuple[bool, bool]:
    """Whether traffic in general may drive along a way, and against it."""
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
    return DIRECTIONS.get(tags.get("oneway", ""), (True, not is_implied))


def bars_taxis(node: Tags) -> bool:
    """Whether a node stops taxis. Its access tags outrank its barrier, unless it is a crossing."""
    if "barrier" not in node and not node.keys().isdisjoint(("highway", "railway", "crossing", "entrance")):
        return False
    if _is_too_small(node):
        return True
    if access := access_of(node):
        is_for_anyone = node.keys().isdisjoint(TAXI_MODES) and access in ("yes", "permissive")
        if _is_closed(access) or not (is_for_anyone and node.get("locked") == "yes"):
            return _is_closed(access)
    return node.get("locked") == "yes" or node.get("barrier", "no") not in PASSABLE_BARRIERS


def access_of(tags: Tags, side: str = "") -> str:
    """The value of the most specific access tag, or nothing."""
    return next((tags[key] for mode in ACCESS_KEYS for key in (f"{mode}:{side}", mode) if key in tags), "")


def changes_with_time(tags: Tags) -> bool:
    about_taxis = (*ACCESS_KEYS, "oneway", "maxspeed", "restriction", "locked")
    return tags.get("oneway") == "reversible" or any(
        key.endswith(":conditional") and {*key.split(":")[:-1]} <= {*about_taxis, "forward", "backward"}
        for key in tags
    )


def has_unread_bus_lanes(tags: Tags) -> bool:
    """Whether a lane is reserved by a tag that netconvert does not read."""
    keys = (key.split(":") for key, value in tags.items() if "lanes" in key and value != "0")
    return tags.get("busway") == "lane" or any(not {"bus", *ACCESS_KEYS}.isdisjoint(key) for key in keys)


def has_turn_arrows(tags: Tags) -> bool:
    return any(key.partition(":")[0] == "turn" for key in tags)


def _is_closed(access: str) -> bool:
    return all(value.strip() in CLOSED for value in access.split(";"))


def _has_contraflow(tags: Tags, side: str) -> bool:
    return any(tags.get(f"{mode}:{side}") in EXPRESSLY_OPEN for mode in TAXI_ONLY_MODES)


def _is_too_small(tags: Tags) -> bool:
    sizes = ((tags.get(key, "").removesuffix("m").strip(), least_m) for key, least_m in CAR_M.items())
    return any(text.replace(".", "", 1).isdecimal() and float(text) < least_m for text, least_m in sizes)
