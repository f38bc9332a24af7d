"""Two runs side by side."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from scenarios.errors import InputError
from scenarios.settings.parts import PLUGIN_NAME
from sim.inspection.divergence import divergence_lines
from sim.inspection.saved_run import STORED_PARTS, SavedRun
from sim.inspection.stored import summary_of
from sim.inspection.wording import aligned, counted, printable
from sim.metrics.catalogue import metric_named
from sim.metrics.showing import cut_off_note

_NOT_METRICS = ("format_version", "scenario", "map", "world", "architecture", "policy", "seed")
_LEADING = ("kept_rate", "kept", "not_kept")
Runs = tuple[SavedRun, SavedRun]


def compare(runs: Runs) -> str:
    """The settings that differ, the figures, and the first decision that differs."""
    names = [f"{label}: {run.folder}" for label, run in zip("AB", runs, strict=True)]
    sections = names, _settings(runs), _metrics(runs), _decisions(runs)
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections)


def _settings(runs: Runs) -> Iterator[str]:
    a, b = (run.settings for run in runs)
    # One file in two places is the same input, and two files under one name are not.
    moved = {
        key
        for key in a
        if (checksum := a.get(f"{key} (checksum)"))
        and checksum == b.get(f"{key} (checksum)")
        and _part_taken(a[key]) == _part_taken(b[key])
    }
    # The parts of two policies differ as a matter of course. Those of one differ only between releases.
    moved |= {key for key in a.keys() ^ b.keys() if key.startswith(STORED_PARTS)}
    keys = [key for key in a | b if a.get(key, "none") != b.get(key, "none") and key not in moved]
    if not keys:
        yield "The settings are the same."
        return
    table = [[key, *(_setting(key, settings.get(key)) for settings in (a, b))] for key in keys]
    yield from aligned([["Settings that differ", "A", "B"], *table])


def _part_taken(file: str) -> str | None:
    """The name of the plug-in that is taken from a file, which may hold several."""
    found = PLUGIN_NAME.fullmatch(file)
    return found["name"] if found else None


def _setting(key: str, value: Any) -> str:
    if value is None:
        return "-"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).removesuffix(".0")
    return text[:16] if key.endswith("(checksum)") else text


def _metrics(runs: Runs) -> Iterator[str]:
    a, b = map(summary_of, runs)
    table, zeros = [["Metrics", "A", "B", "B - A", "change", "leaves out"]], 0
    for key in sorted(a | b, key=lambda key: key not in _LEADING):
        ours, theirs = a.get(key), b.get(key)
        if key in _NOT_METRICS or (isinstance(ours, str) and ours == theirs):
            continue
        if _is_number(ours) and _is_number(theirs) and ours == theirs == 0 and key not in _LEADING:
            zeros += 1
        else:
            figures = _figure(key, ours), _figure(key, theirs), *_change(key, ours, theirs)
            counts = [each.get(metric_named(key).leaves_out) for each in (a, b)]
            left_out = " and ".join(_figure(key, count) for count in counts) if any(counts) else ""
            table.append([key, *figures, left_out])
    yield from aligned(table, right=(1, 2, 3, 4))
    if zeros:
        yield f"Left out: {counted(zeros, 'metric')} at 0 in both."
    for label, summary in zip("AB", (a, b), strict=True):
        if note := cut_off_note(summary):
            yield from textwrap.wrap(f"Note on {label}: {note}.", 100)


def _change(key: str, ours: Any, theirs: Any) -> tuple[str, str]:
    if ours == theirs or not (_is_number(ours) and _is_number(theirs)):
        return "", ""
    difference = theirs - ours
    return "+" * (difference > 0) + _figure(key, difference), f"{difference / abs(ours):+.1%}" if ours else ""


def _figure(key: str, value: Any) -> str:
    if not _is_number(value):
        return "-" if value is None else json.dumps(value).strip('"')
    if isinstance(value, int):
        return f"{value:,}"
    digits = 4 if key.endswith("_rate") else 2
    return f"{value:,.{digits}f}" if value == 0 or abs(value) >= 10**-digits else f"{value:.1e}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _decisions(runs: Runs) -> Iterator[str]:
    try:
        caveats = [run.caveats() for run in runs]
    except InputError as error:
        yield f"The decisions cannot be compared: {error}."
        return
    for label, notes in zip("AB", caveats, strict=True):
        yield from (f"Note on {label}: {note}." for note in notes)
    yield from divergence_lines(runs)
