"""Times as SUMO's and MATSim's files write them."""

import math


def sumo_seconds(text: str) -> float:
    """Read seconds, `H:M:S` or `D:H:M:S`. Anything else is NaN."""
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        return math.nan
    seconds = sum(part * unit for part, unit in zip(reversed(parts), (1, 60, 3600, 86_400), strict=False))
    return seconds if len(parts) in (1, 3, 4) and math.isfinite(seconds) else math.nan


def matsim_seconds(text: str) -> float:
    """Read seconds, `H:M:S` or `H:M`. Anything else is NaN."""
    seconds = sumo_seconds(f"{text}:0" if text.count(":") == 1 else text)
    return seconds if text.count(":") < 3 and 0 <= seconds < 1e9 else math.nan
