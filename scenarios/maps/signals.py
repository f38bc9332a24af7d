"""What a traffic signal costs on average."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

STOP_STATES = "ruy"  # SUMO's red, red-yellow and yellow.
STOP_AND_START_S = 2.0


class Phase(NamedTuple):
    duration_s: float
    state: str
    """A letter for each link."""


def mean_wait_s(program: Sequence[Phase], link_index: str) -> float:
    """A vehicle meets a red of r seconds with chance r / cycle, and then waits r / 2 on average."""
    cycle_s = sum(phase.duration_s for phase in program)
    if not (link_index.isdecimal() and cycle_s > 0):  # An unreadable duration is NaN.
        return 0.0
    link = int(link_index)
    spells = [
        sum(phase.duration_s for phase in phases) * is_red
        for is_red, phases in groupby(
            program, lambda phase: phase.state[link : link + 1] in list(STOP_STATES)
        )
    ]
    if len(spells) > 1 and spells[0] and spells[-1]:
        spells[0] += spells.pop()  # One red, across the end of the cycle.
    return sum(red_s / cycle_s * (red_s / 2 + STOP_AND_START_S) for red_s in spells)
