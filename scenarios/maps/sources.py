"""The values of the `map` setting that name no file."""

from scenarios.maps.builtin import BUILTIN_PREFIX

OVERPASS_PREFIX = "overpass:"


def names_a_map_file(source: str) -> bool:
    return not source.startswith((BUILTIN_PREFIX, OVERPASS_PREFIX))
