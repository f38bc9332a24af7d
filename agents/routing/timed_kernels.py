"""Compiled loops for roads on which each turn has its own time.

A turn's time runs from the start of its edge to the start of the next. Waiting is taken to happen at an
edge's end, so a part of an edge takes its length times the edge's `pace`, in microseconds per centimetre.
"""

import numpy as np
from numpy.typing import NDArray

from agents.compiled import compiled
from agents.routing.kernels import Arcs, Costs, Ints, Longs, best_turn, count_places

US_PER_DS = 100_000

Floats = NDArray[np.float64]


@compiled
def fill_legs(
    weights: Arcs,
    rows: Costs,
    row_of: Ints,
    turn_cm: Costs,
    turn_ds: Costs,
    pace: Floats,
    places: Longs,
    routing: int,
    recent: Longs,
    legs: Longs,
) -> None:
    """For each taxi, distances and then times along the routes of least weight between its places.

    `recent` keeps the sums along routes that were walked lately, since each bid asks for a plan's legs.
    """
    first, target, cost = weights
    for taxi, own in enumerate(places):
        count = count_places(own)
        for j in range(1, count):
            goal, goal_pos, row = own[j, 0], own[j, 1], rows[row_of[own[j, 0]]]
            for i in range(count):
                edge, pos = own[i, 0], own[i, 1]
                distance_cm, time_us = goal_pos - pos, goal_pos * pace[goal] - pos * pace[edge]
                if edge != goal or goal_pos < pos:
                    key = goal * len(row) + edge + 1
                    sums = recent[key % len(recent)]
                    if sums[0] != key:
                        sums[0], sums[1], sums[2] = key, 0, 0
                        while edge != goal or not sums[2]:
                            turn = best_turn(first, target, cost, row, edge)
                            sums[1] += turn_cm[turn]
                            sums[2] += turn_ds[turn]
                            edge = target[turn]
                    distance_cm, time_us = distance_cm + sums[1], time_us + sums[2] * float(US_PER_DS)
                legs[taxi, routing, 0, i, j], legs[taxi, routing, 1, i, j] = distance_cm, np.rint(time_us)


@compiled
def fill_times_to(
    times: Arcs, pace: Floats, row: Costs, places: Longs, goal: int, goal_pos: int, found_us: Longs
) -> None:
    """The least time from each place to one goal."""
    first, target, turn_ds = times
    for i in range(len(places)):
        edge, pos = places[i, 0], places[i, 1]
        turns_ds = np.int64(row[edge])
        if edge == goal and goal_pos < pos:
            turn = best_turn(first, target, turn_ds, row, edge)
            turns_ds = np.int64(turn_ds[turn]) + row[target[turn]]
        found_us[i] = np.rint(turns_ds * US_PER_DS + (goal_pos * pace[goal] - pos * pace[edge]))


@compiled
def fill_in_reach(
    first: Ints,
    target: Ints,
    turn_cm: Costs,
    length_cm: Ints,
    pace: Floats,
    row: Costs,
    places: Longs,
    ahead_cm: Longs,
    goal: int,
    within_us: float,
    found: NDArray[np.bool_],
) -> None:
    """Whether some point up to `ahead_cm` beyond each place is within that time of the goal edge's start."""
    searched_for, most_left_cm = np.full(len(row), -1, np.int32), np.empty(len(row), np.int64)
    stack = [(0, 0)]
    for i in range(len(places)):
        found[i] = False
        stack.clear()
        stack.append((places[i, 0], places[i, 1] + ahead_cm[i]))
        while stack:
            edge, left_cm = stack.pop()
            if (
                edge == goal
                or row[edge] * float(US_PER_DS) - min(left_cm, length_cm[edge]) * pace[edge] <= within_us
            ):
                found[i] = True
                break
            if left_cm < length_cm[edge]:
                continue
            for turn in range(first[edge], first[edge + 1]):
                after, beyond_cm = int(target[turn]), max(left_cm - turn_cm[turn], 0)
                if searched_for[after] != i or beyond_cm > most_left_cm[after]:
                    searched_for[after], most_left_cm[after] = i, beyond_cm
                    stack.append((after, beyond_cm))
