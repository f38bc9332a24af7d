"""Which column of a trip table plays which role: by the user's choice, by its name, or by what it holds."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from scenarios.demand.tables.content import holds_clock_times, kind_of_places, roles_by_content
from scenarios.errors import InputError
from scenarios.files.names import PLACE_PARTS, PlaceKind, misspelt, plain_name
from scenarios.files.table import Table, are_mostly_numbers, first_cells
from scenarios.files.unused import doubts, listed
from scenarios.maps.road_map import RoadMap
from scenarios.settings.inputs import DemandSettings
from scenarios.settings.trip_columns import (
    ASKING_EVENTS,
    BARE_ENDS,
    CONCERNS,
    EARLIEST,
    EARLIEST_DATE,
    ENDS,
    KNOWN_NAMES,
    LOADS,
    METER_SEATS,
    OPTIONAL,
    PERIOD_END,
    UNIT_TIMES,
    USUAL_NAMES,
)

PLACE_ROLES: dict[PlaceKind, list[str]] = {
    **{kind: [f"{end}_{part}" for end in ENDS for part in parts] for kind, parts in PLACE_PARTS.items()},
    "path": ["path"],
}
Candidates = dict[str, list[int]]
"""For each role, the positions of the columns that could play it, from the likeliest down."""


@dataclass
class ColumnRoles:
    """The columns of a trip table that are used, and for what."""

    table: Table
    place_kind: PlaceKind
    chosen: Mapping[str, str]
    columns: dict[str, int] = field(default_factory=dict)
    """The position of each role that is used."""
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> dict[str, str]:
        """The file's name for each role that is used."""
        return {role: self.table.header[at] for role, at in self.columns.items()}

    @property
    def unused(self) -> list[str]:
        names = [
            name for at, name in enumerate(self.table.header) if name and at not in self.columns.values()
        ]
        return names if self.table.has_header else [f"column {name}" for name in names]

    def doubts(self, has_dates: bool) -> Iterator[str]:
        """A warning for each unused column that looks as if it matters."""
        path, settled = self.table.path, {*self.columns, *self.chosen, *["date"] * has_dates}
        absent = [r for r in OPTIONAL if r not in settled and (self.place_kind == "edge" or "_pos" not in r)]
        slips = dict(misspelt((name for name in self.unused if plain_name(name) not in KNOWN_NAMES), absent))
        for name, role in slips.items():
            yield f"{path.name}: the column '{name}' is not used; if it is {role}, rename it so"
        concerns = dict(concern for role, concern in CONCERNS.items() if role not in settled)
        if EARLIEST in self.columns:
            concerns["schedul* earliest desired planned"] = (
                f"see demand.columns.{EARLIEST} and {EARLIEST_DATE}"
            )
        yield from doubts(
            path, (n for n in self.unused if n not in slips and not n.lower().endswith("id")), concerns
        )


def find_layout(table: Table, wanted: DemandSettings, road_map: RoadMap) -> ColumnRoles:
    path, header, chosen = table.path, table.header, wanted.columns
    plain = [plain_name(name) for name in header]
    given = {
        role: position_of(table, f"demand.columns.{role}", name)
        for role, name in chosen.items()
        if name != "none"
    }
    candidates = {role: [at] for role, at in given.items()}
    guessed = {} if table.has_header else roles_by_content(table, given, chosen, road_map)
    candidates |= {role: [at] for role, at in guessed.items()}
    for role, names in USUAL_NAMES.items():
        found = [at for at, name in enumerate(plain) if name in names and at not in given.values()]
        if role not in chosen and (found := [at for at in found if _could_be(role, table, at)]):
            candidates[role] = sorted(found, key=lambda at: names.index(plain[at]))
    if "id" in candidates and "count" in candidates.keys() - given and plain[candidates["count"][0]] in LOADS:
        del candidates["count"]
    if "time" not in given:
        _settle_time(table, candidates)
    if not any(all(role in candidates for role in roles) for roles in _kinds_open(wanted).values()):
        candidates |= _bare_ends(table, candidates, wanted, road_map)
    layout = ColumnRoles(table, _place_kind(table, set(candidates), set(given), wanted), chosen)
    places = PLACE_ROLES[layout.place_kind] + [f"{end}_pos" for end in ENDS if layout.place_kind == "edge"]
    taken = {candidates[role][0] for role in places if role in candidates}
    if (
        "count" not in candidates
        or "time" not in candidates
        or taken.intersection(candidates.get(PERIOD_END, []))
    ):
        candidates.pop(PERIOD_END, None)
    if EARLIEST not in candidates:
        candidates.pop(EARLIEST_DATE, None)
    if "date" in candidates and "time" in candidates:
        candidates["date"].sort(key=lambda at: event_gap(header[at], header[candidates["time"][0]]))
    for role, (best, *others) in candidates.items():
        if role.startswith((*ENDS, "path")) and role not in places:
            continue
        if any(plain[other] == plain[best] for other in others):
            raise InputError(f"{path} has two columns named '{header[best]}'; rename or remove one")
        if others and plain[best] != plain_name(role) and plain[best] != "times":
            layout.warnings.append(
                f"{path.name}: {role} is read from '{header[best]}', not '{header[others[0]]}'; "
                f"to change that, set demand.columns.{role}"
            )
        layout.columns[role] = best
    if guessed:
        read_as = ", ".join(f"{role} = {at + 1}" for role, at in guessed.items())
        read_as += f", with {listed(layout.unused)} not used" * bool(layout.unused)
        layout.warnings.append(
            f"{path.name} has no header, so its columns are told by what they hold: {read_as}; to change "
            "that, name them by number, as in demand.columns.time=2"
        )
    return layout


def event_gap(date_name: str, time_name: str) -> int:
    """0 if a date and a time are named for one event, 1 if they may be, and 2 for a booking and its ride."""
    date, time = (re.sub("^trip|date|time", "", plain_name(name)) for name in (date_name, time_name))
    if date == time or (date and time.startswith(date)):
        return 0
    return 1 + bool(date and date.startswith(ASKING_EVENTS) != time.startswith(ASKING_EVENTS))


def _settle_time(table: Table, candidates: Candidates) -> None:
    """A column named as a date may hold the whole time. A booking's time serves where there is no other."""
    names = [table.header[at] for at in candidates.get("time", [])]
    in_parts = all(plain_name(name) in UNIT_TIMES for name in names)
    if in_parts and "date" in candidates and holds_clock_times(table, candidates["date"][0]):
        candidates["time"] = candidates.pop("date")
    elif in_parts and len(names) > 1:
        raise InputError(
            f"{table.path} has '{names[0]}' and '{names[1]}', which may be parts of one time; join them, or "
            "name the one that is the whole time with --set demand.columns.time=NAME"
        )
    if "time" not in candidates and {EARLIEST, EARLIEST_DATE} <= candidates.keys():
        candidates["date"] = candidates.pop(EARLIEST_DATE)
    for stand_in in (EARLIEST, "date"):
        if "time" not in candidates and stand_in in candidates:
            candidates["time"] = candidates.pop(stand_in)


def _could_be(role: str, table: Table, at: int) -> bool:
    name = plain_name(table.header[at])
    if role == "id":
        return bool(first_cells(table, [at])[at])
    if role == "count" or (role == "seats" and name not in METER_SEATS):
        return are_mostly_numbers(first_cells(table, [at])[at])
    if role == EARLIEST and not name.startswith("earliest"):  # It may be a flag.
        cells = set(first_cells(table, [at])[at])
        return not cells or any(any(map(str.isdecimal, cell)) for cell in cells - {"0", "1"})
    return True


def position_of(table: Table, setting: str, name: str) -> int:
    """Where the column is that this setting names, by its header or its number."""
    path, header = table.path, table.header
    exact = [at for at, column in enumerate(header) if column == name]
    found = exact or [at for at, column in enumerate(header) if plain_name(column) == plain_name(name)]
    if len(found) > 1:
        raise InputError(f"{path} has two columns named '{name}'; rename or remove one")
    if not found and name.isdecimal():
        if not 1 <= int(name) <= len(header):
            raise InputError(f"{setting}: the columns of {path} are numbered 1 to {len(header)}")
        return int(name) - 1
    if not found:
        nearest = difflib.get_close_matches(name, header, n=1, cutoff=0)[0]
        raise InputError(f"{setting}: {path} has no column '{name}'; did you mean '{nearest}'?")
    return found[0]


def _kinds_open(wanted: DemandSettings) -> dict[PlaceKind, list[str]]:
    """Zones come last unless their shapes are given."""
    return {kind: roles for kind, roles in PLACE_ROLES.items() if kind != "zone" or wanted.zones}


def _bare_ends(table: Table, candidates: Candidates, wanted: DemandSettings, road_map: RoadMap) -> Candidates:
    """Columns such as `start` and `end`, under the roles of the kind of place that they hold."""
    plain = [plain_name(name) for name in table.header]
    ends = {end: next((plain.index(n) for n in names if n in plain), -1) for end, names in BARE_ENDS.items()}
    if -1 in ends.values() or not (kind := kind_of_places(table, list(ends.values()), wanted, road_map)):
        return {}
    return {f"{end}_{kind}": [at] for end, at in ends.items() if f"{end}_{kind}" not in candidates}


def _place_kind(table: Table, roles: set[str], given: set[str], wanted: DemandSettings) -> PlaceKind:
    needs = _kinds_open(wanted) | PLACE_ROLES
    named = [kind for kind in needs if given.intersection(needs[kind])]
    nearest = max(named or needs, key=lambda kind: len(roles.intersection(needs[kind])) / len(needs[kind]))
    missing = [role for role in [*["time"] * ("count" not in roles), *needs[nearest]] if role not in roles]
    if not missing:
        return nearest
    has_end = {end: "path" in roles or any(role.startswith(f"{end}_") for role in roles) for end in ENDS}
    # The TLC's early for-hire files have one `locationID`, which is the pickup's.
    has_end["origin"] |= bool({"locationid", "zone", "lat", "latitude"} & set(map(plain_name, table.header)))
    absent = [f"{end}s" for end, present in has_end.items() if not present]
    if absent:
        lack = f"has no {' or '.join(absent)}"
        likely = needs[nearest if roles.intersection(needs[nearest]) else "lon_lat"]
        missing = [role for role in likely if not has_end[role.partition("_")[0]]]
    else:
        lack = f"has no column for {', '.join(missing)}"
    if not table.has_header:
        raise InputError(
            f"{table.path} has no header, and what its {len(table.header)} columns hold does not show which "
            f"is {missing[0]}; name them by number, from 1: --set demand.columns.{missing[0]}=NUMBER"
        )
    names = ", ".join(name[:40] for name in table.header[:30] if name)
    raise InputError(
        f"{table.path} {lack}; a trip needs a time and two places, and its columns are: {names}. "
        f"If one of them holds that, name it: --set demand.columns.{missing[0]}=NAME"
    )
