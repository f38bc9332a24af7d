"""Settings by their dotted keys, and what to say when one is wrong."""

import difflib
import re
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from scenarios.errors import InputError
from scenarios.settings.market import TaxiGroupSettings
from scenarios.settings.passengers import GroupSettings
from scenarios.settings.run import Settings
from scenarios.settings.section import Section


def _walk(section: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from _walk(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


FIELDS = dict(_walk(Settings))
SECTIONS = {key.partition(".")[0] for key in FIELDS if "." in key}
# Their entries are dotted keys too, so that --set changes one and keeps the rest.
TABLE_KEYS = {key for key, field in FIELDS.items() if get_origin(field.annotation) is dict}
GROUPS: dict[str, type[Section]] = {"passengers.groups": GroupSettings, "fleet.groups": TaxiGroupSettings}
_IN_A_GROUP = tuple(f"{key}." for key in GROUPS)


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn tables into dotted keys, and refuse a key that is no setting."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        key = f"{prefix}{name}".strip().lower()
        if key in FIELDS and not (key in TABLE_KEYS and isinstance(value, Mapping)):
            found = {key: _as_keyword(key, value)}
        elif key.startswith("operators."):
            found = _operator_settings(key, value)
        elif key.startswith(_IN_A_GROUP):
            found = _group_settings(key, value)
        elif any(key.startswith(f"{table}.") for table in TABLE_KEYS):
            found = {key: value if key.startswith("protocol.options.") else str(value)}
        elif isinstance(value, Mapping) and (value or key in SECTIONS | TABLE_KEYS):
            found = flatten(value, f"{key}.")
        else:
            raise InputError(_unknown_key(key))
        if key != f"{prefix}{name}" and not flat.keys().isdisjoint(found):
            raise InputError(f"'{key}' is set twice, in different letter case; remove one")
        flat |= found
    return flat


def validate(flat: Mapping[str, Any]) -> Settings:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        if key in (*GROUPS, "operators"):
            each = "group" if key in GROUPS else "operator"
            raise InputError(f"{key} should be a table for each {each}, headed like [{key}.NAME]")
        if key in TABLE_KEYS:
            raise InputError(f'{key} = {value!r}: it should be a table, such as {{time = "Booked at"}}')
        *sections, name = key.split(".", 3 if key.startswith((*GROUPS, "operators.")) else 2)
        reduce(lambda table, section: table.setdefault(section, {}), sections, nested)[name] = value
    try:
        return Settings.model_validate(nested)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        path = [str(part) for part in error["loc"]]
        key = ".".join(path[:2] if path and path[0] in SECTIONS else path[:1])
        problem = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if key in GROUPS:
            key = ".".join(path[:4])
            if key not in flat:
                is_missing = error["type"] == "missing"
                problem = key + (
                    " is missing; give the group's share, from 0 to 1" if is_missing else f" {problem}"
                )
        elif key == "operators":
            key = next((each for n in (4, 3) if (each := ".".join(path[:n])) in flat), ".".join(path[:3]))
            problem = problem if key in flat else f"{key} is missing; give the operator's share, from 0 to 1"
        elif key in TABLE_KEYS:
            problem = f"{'.'.join(path)} {problem}"
        raise InputError(f"{key} = {flat[key]!r}: it {problem}" if key in flat else problem) from None


def _group_settings(key: str, value: Any) -> dict[str, Any]:
    section, _, group, name = (*key.split(".", 3), "")[:4]
    groups = f"{section}.groups"
    if not re.fullmatch(r"\w[\w -]*", group):
        raise InputError(f"'{key}': name the group with letters and digits, such as {groups}.hurried")
    if not name and isinstance(value, Mapping) and value:
        return flatten(value, f"{key}.")
    if name not in (known := GROUPS[groups].model_fields):
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.4) or ["share"]
        shared = f"{section}.{name} is the same for all groups" if f"{section}.{name}" in FIELDS else ""
        hint = shared or f"did you mean '{groups}.{group}.{nearest[0]}'?"
        raise InputError(f"unknown setting '{key}'; {hint}")
    return {key: value}


def _operator_settings(key: str, value: Any) -> dict[str, Any]:
    operator, _, name = key.removeprefix("operators.").partition(".")
    if not re.fullmatch(r"\w[\w-]*", operator):
        raise InputError(f"'{key}': name the operator with letters and digits, such as operators.red")
    if name in ("", "fares") and isinstance(value, Mapping) and (value or name):
        return flatten(value, f"{key}.")
    known = ["share", "policy", "architecture", *(each for each in FIELDS if each.startswith("fares."))]
    if name not in known:
        nearest = (difflib.get_close_matches(name, known, n=1, cutoff=0.4) or known)[0]
        hint = (
            f"{name} is the same for all"
            if name in FIELDS
            else f"did you mean 'operators.{operator}.{nearest}'?"
        )
        raise InputError(f"unknown setting '{key}'; {hint}")
    return {key: value}


def _as_keyword(key: str, value: Any) -> Any:
    """`Graph` means `graph`. Free text keeps its case."""
    if not isinstance(value, str) or key not in FIELDS:
        return value
    kinds = (FIELDS[key].annotation, *get_args(FIELDS[key].annotation))
    keywords = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    return value.strip().lower() if value.strip().lower() in keywords else value


def _unknown_key(key: str) -> str:
    if key in SECTIONS:
        example = next(known for known in FIELDS if known.startswith(f"{key}."))
        return f"'{key}' is a group of settings; name one of them, such as '{example}'"
    same_name = [known for known in FIELDS if known.rpartition(".")[2] == key.rpartition(".")[2].lower()]
    nearest = difflib.get_close_matches(key.lower(), same_name or list(FIELDS), n=1, cutoff=0)[0]
    return f"unknown setting '{key}'; did you mean '{nearest}'?"
