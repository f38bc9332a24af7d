"""What a traffic signal costs on average."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from scenarios.files.sumo_time import sumo_seconds
from scenarios.files.xml import Element
from scenarios.maps.sumo_config import TRUE, SumoConfig
from scenarios.sumo.includes import SumoXml

STOP_STATES = "ruy"  # SUMO's red, red-yellow and yellow.
STOP_AND_START_S = 2.0
CLEARING = ("yellow", "red")


class Phase(NamedTuple):
    duration_s: float
    state: str
    """A letter for each link."""


Programs = dict[str, list[Phase]]
"""By signal. One that is switched off has no phases."""


def programs_of(logics: Iterable[Element]) -> Programs:
    """The program of each signal, which is its last `<tlLogic>` that has phases or turns it off."""
    programs: Programs = {}
    for logic in logics:
        if logic.get("programID") == "off" or logic.get("type") == "off":
            programs[logic.get("id", "")] = []
        elif phases := logic.children("phase"):
            fixed = [Phase(sumo_seconds(each.get("duration", "")), each.get("state", "")) for each in phases]
            programs[logic.get("id", "")] = _nema_program(logic) if logic.get("type") == "NEMA" else fixed
    return programs


def configured_programs(config: SumoConfig) -> Programs | None:
    """Those that a configuration puts in place of its network's own, or None if it turns all signals off."""
    if config.options.get("tls.all-off", "").lower() in TRUE:
        return None
    return programs_of(
        each for path in config.additional_files for each in SumoXml(path) if each.tag == "tlLogic"
    )


def _nema_program(logic: Element) -> list[Phase]:
    """Two rings of phases run side by side, and wait for each other at two barriers.

    A phase is taken to be as short as it may be, as in light traffic; a coordinated signal's as long.
    """
    parameters, phases = logic.parameters(), {each.get("name"): each for each in logic.children("phase")}
    green = "maxDur" if parameters.get("coordinate-mode", "").lower() in TRUE else "minDur"
    rings = [parameters.get(ring, "").replace(" ", "").split(",") for ring in ("ring1", "ring2")]
    keys = "barrierPhases", "barrier2Phases", "coordinatePhases"
    barriers = {name.strip() for key in keys for name in parameters.get(key, "").split(",")}
    greens: list[tuple[float, float, str]] = []
    cycle_s = 0.0
    while any(rings):
        sides = [[phases[name] for name in _up_to(barriers, ring) if name in phases] for ring in rings]
        end_s = cycle_s + max(sum(_seconds(phase, green, *CLEARING) for phase in side) for side in sides)
        for side in sides:
            at_s = cycle_s
            for phase in side:
                until_s = end_s if phase is side[-1] else at_s + _seconds(phase, green, *CLEARING)
                greens.append((at_s, until_s - _seconds(phase, *CLEARING), phase.get("state", "")))
                at_s = until_s
        cycle_s = end_s
    links = range(max((len(state) for *_, state in greens), default=0))
    program = []
    for from_s, until_s in pairwise(sorted({0, cycle_s, *(at_s for each in greens for at_s in each[:2])})):
        states = [state for first_s, last_s, state in greens if first_s <= from_s < last_s]
        is_green = (any(state[link : link + 1] not in STOP_STATES for state in states) for link in links)
        program.append(Phase(until_s - from_s, "".join("rG"[each] for each in is_green)))
    return program


def _up_to(barriers: set[str], ring: list[str]) -> list[str]:
    """Take a ring's phases off it, up to the next barrier."""
    taken: list[str] = []
    while ring and barriers.isdisjoint(taken):
        taken.append(ring.pop(0))
    return taken


def _seconds(phase: Element, *keys: str) -> float:
    return sum(max(0, sumo_seconds(phase.get(key, "0"))) for key in keys)


def mean_wait_s(program: Sequence[Phase], link_index: str) -> float:
    """The mean wait at a link. A red of r seconds is met with chance r / cycle, and costs r / 2."""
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
