"""Settings that name a part of a policy: a keyword, a plug-in as `file.py:name`, or a Python object."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

PLUGIN_NAME = re.compile(r"(?P<file>.+\.py):(?P<name>\w+(\.\w+)*)")
FROM_PYTHON = "python:"
"""What a saved scenario says in place of an object, which a file cannot hold."""


def label_of(part: object) -> str:
    """How a part is shown: a plug-in without its folder."""
    if isinstance(part, float):
        return f"{part:g}"
    if not isinstance(part, str):
        return FROM_PYTHON + getattr(part, "__name__", type(part).__name__)
    found = PLUGIN_NAME.fullmatch(part)
    return f"{Path(found['file']).name}:{found['name']}" if found else part


def is_plugin(part: object) -> bool:
    return callable(part) or (isinstance(part, str) and bool(PLUGIN_NAME.fullmatch(part)))


Part = Annotated[
    str | Callable[..., Any],
    PlainSerializer(lambda part: part if isinstance(part, str) else label_of(part), when_used="json"),
]


def one_of(*keywords: str) -> BeforeValidator:
    """The check of a `Part`: one of these keywords in any letter case, or a plug-in."""
    by_lower_case = {keyword.lower(): keyword for keyword in keywords}

    def check(part: object) -> object:
        text = part.strip() if isinstance(part, str) else ""
        if part is None or is_plugin(text or part):
            return text or part
        if text.lower() in by_lower_case:
            return by_lower_case[text.lower()]
        if text.startswith(FROM_PYTHON):
            raise ValueError("was passed from Python; pass it again, or name it as file.py:name")
        if text.endswith(".py"):
            raise ValueError(f"should also name what to take from the file, as in {text}:my_function")
        nearest = difflib.get_close_matches(text.lower(), keywords, n=1)
        hint = f"; did you mean '{nearest[0]}'?" if nearest else ""
        choices = f"{', '.join(keywords)} or " if keywords else ""
        raise ValueError(f"should be {choices}a plug-in named as file.py:name{hint}")

    return BeforeValidator(check)


def plugin_files(value: object) -> Iterator[Path]:
    """The files of the plug-ins that a setting's value names, at any depth."""
    if isinstance(value, str) and (found := PLUGIN_NAME.fullmatch(value)):
        yield Path(found["file"])
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from plugin_files(item)


def with_plugin_files(value: Any, place: Callable[[Path], Path]) -> Any:
    """The same value, with each plug-in's file where `place` says."""
    if isinstance(value, str) and (found := PLUGIN_NAME.fullmatch(value.strip())):
        return f"{place(Path(found['file']))}:{found['name']}"
    if isinstance(value, Mapping):
        return {key: with_plugin_files(item, place) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(with_plugin_files(item, place) for item in value)
    return value
