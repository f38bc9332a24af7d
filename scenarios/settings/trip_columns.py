"""The roles that a trip table's columns can play, and their usual names."""

from collections.abc import Mapping
from itertools import product

from scenarios.files.names import PLACE_WORDS, joined, plain_name

ENDS = {
    "origin": "origin pickup pu start from source src orig o departure depart begin request",
    "destination": "destination dropoff do end to target dest dst d arrival drop",
}
BARE_ENDS = {
    "origin": ["origin", "start", "from", "source", "pickup", "orig", "o", "originid", "fromid"],
    "destination": ["destination", "end", "to", "target", "dropoff", "dest", "d", "destinationid", "toid"],
}
"""Names that do not say what kind of place they hold."""
EARLIEST = "earliest_pickup"
EARLIEST_DATE = "earliest_date"
PERIOD_END = "period_end"
OPTIONAL = (
    *("origin_pos", "destination_pos", "seats"),
    *("wait_limit_s", "travel_limit_s", "max_detour", EARLIEST),
)
TIME_EVENTS = "request requested pickup pu start started departure depart origin begin booking order created"
ASKING_EVENTS = ("request", "booking", "booked", "order", "created", "reservation", "rq", "call")
TRAVEL_EVENTS = "travel service ride journey"
HOW_MANY = "_ num number n nb no numberof noof total"
PERSONS = "passenger passengers rider riders person persons people pax seats travellers travelers customers"
METER_SEATS = joined("seats passengercount passengers numpassengers partysize groupsize persons pax")
"""These are taken for the size of a party whatever they hold. Other names are, if they hold numbers."""
UNIT_TIMES = [
    *joined("_ time request pickup start departure", "seconds sec minute minutes hour hours"),
    "hourofday",
]
"""Such a column may be only a part of the time."""
LOADS = joined("flow demand volume")
"""These count trips in a table of counts, but where trips have ids they may be seats."""


def _usual_names() -> dict[str, list[str]]:
    """For each role, plain column names from the likeliest down."""
    clock = "times datetime timestamp time at ts timeutc datetimeutc timestamputc timelocal"
    wished = "scheduled desired planned preferred booked reserved requested"
    names = {
        "id": [*joined("_ request trip ride order booking", "id"), "uniquekey"],
        "time": [
            "times",
            *(n for event in TIME_EVENTS.split() for n in joined("_ tpep lpep trip", event, clock)),
            *joined("datetime timestamp time depart departure", "_ utc"),
            *joined("rq req call", clock),
            *UNIT_TIMES,
            *joined("periodstart intervalstart timebin timeslot fromtime timefrom begin"),
        ],
        "date": [
            *joined("_ trip", f"{TIME_EVENTS} _ {TRAVEL_EVENTS}", "date"),
            *joined("dateof", f"trip {TIME_EVENTS} {TRAVEL_EVENTS}"),
        ],
        "seats": [
            *METER_SEATS,
            # A lone `passenger` or `customer` is more often an id.
            *(n for n in joined(HOW_MANY, PERSONS) if n not in ("passenger", "rider", "person")),
            *joined(PERSONS, "count"),
            *joined("party occupancy occupants seatcount seatsrequested seatsneeded"),
        ],
        "wait_limit_s": ["waitlimits", "waitlimit", "maxwaits", "maxwaittimes", "maxwaitingtimes"],
        "travel_limit_s": ["travellimits", "travellimit"],
        "max_detour": ["maxdetour"],
        EARLIEST: [
            *joined("earliest", "pickup departure _", f"s _ {clock}"),
            *joined(wished, "pickup departure start", f"s _ {clock}"),
            *joined("scheduled desired planned preferred", f"for {clock}"),
            *joined("booked reserved requested", "for"),
        ],
        EARLIEST_DATE: joined("earliest scheduled desired planned preferred", "_ pickup departure", "date"),
        "count": [
            *joined("count counts"),
            *joined(HOW_MANY, "trips requests rides"),
            *joined("trip trips request ride od", "count"),
            *LOADS,
        ],
        PERIOD_END: joined("periodend intervalend endtime endtimes ends totime timeto until end endhour"),
        "operator": joined("operator fleet provider company", "_ name id"),
        "path": joined("polyline linestring trajectory path geometry geom wkt"),
    }
    for (end, ends), (part, words) in product(ENDS.items(), PLACE_WORDS.items()):
        middle = "_ centroid location station point" if part in ("lon", "lat") else "_"
        names[f"{end}_{part}"] = joined(ends, middle, words) + joined(words, ends)
    return names


USUAL_NAMES = _usual_names()
ROLES = list(USUAL_NAMES)
KNOWN_NAMES = {name for names in (*USUAL_NAMES.values(), *BARE_ENDS.values()) for name in names if name[1:]}

CONCERNS = {
    "seats": (
        "seat* passenger* passag* pasajer* rider* party person* people pax group* guest* occup* adult* "
        "child* fahrg* heads headcount size",
        "every party takes one seat. For the size of a party, set demand.columns.seats",
    ),
    "count": (
        "count counts trips weight* flow* demand volume quantity qty freq* anzahl n expansion",
        "each row is one request. For a number of trips, set demand.columns.count",
    ),
    EARLIEST: (
        "schedul* prebook* booked reserv* earliest desired planned prefer* advance appointment after before",
        f"every ride is wanted at once. For the time that it is booked for, set demand.columns.{EARLIEST}",
    ),
    "wait_limit_s": (
        "latest deadline patience window wait*",
        "riders have the limits under `passengers`. For their own, set demand.columns.wait_limit_s",
    ),
    "": (
        "cancel* status missing wheelchair* via waypoint* timezone tz",
        "every row is taken as a plain trip that is wanted",
    ),
    "operator": (
        "operator* fleet",
        "any taxi may serve any rider. For rival fleets, set operators.NAME.share",
    ),
    "date": ("date day datum", "a row's day comes from its time alone. For a day, set demand.columns.date"),
}
"""By the role that would settle it: the words that make an unused column look as if it matters, and why."""


def header_score(row: list[str], chosen: Mapping[str, str]) -> int:
    names = set(map(plain_name, row))
    named = {plain_name(name) for name in chosen.values() if not name.isdecimal()}
    return len(names & KNOWN_NAMES) + len(names & named)
