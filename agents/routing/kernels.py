"""Compiled loops over the graph whose nodes are edges and whose arcs are turns.

A `row` holds the cost from the start of every edge to the start of one target edge. The hot loops fill
an array that they are given, since returning one costs more than their work.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]

LARGEST_COST = 2**31 - 1


class Arcs(NamedTuple):
    """Node n's arcs are `first[n]` to `first[n + 1]`, in order of target. Costs are positive."""

    first: Ints
    target: Ints
    cost: Ints

    def reversed(self) -> "Arcs":
        nodes = len(self.first) - 1
        source = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(self.first))
        order = np.argsort(self.target, kind="stable")
        first = np.searchsorted(self.target[order], np.arange(nodes + 1)).astype(np.int32)
        return Arcs(first, source[order], self.cost[order])


@njit(cache=True)
def dijkstra(first: Ints, target: Ints, cost: Ints, source: int, found: Ints) -> None:
    found[:] = LARGEST_COST
    found[source] = 0
    # Cost and node share one integer, which makes the heap several times faster than pairs.
    heap = [np.int64(source)]
    while heap:
        key = heapq.heappop(heap)
        so_far, node = key >> 32, key & 0xFFFFFFFF
        if so_far > found[node]:
            continue
        for arc in range(first[node], first[node + 1]):
            further = so_far + cost[arc]
            if further < found[target[arc]]:
                found[target[arc]] = further
                heapq.heappush(heap, further << 32 | target[arc])


@njit(cache=True)
def best_turn(first: Ints, target: Ints, cost: Ints, row: Ints, edge: int) -> int:
    """The canonical choice among equal routes: at each junction, the lowest-numbered best edge."""
    best = int(first[edge])
    for arc in range(best + 1, first[edge + 1]):
        if np.int64(cost[arc]) + row[target[arc]] < np.int64(cost[best]) + row[target[best]]:
            best = arc
    return best


@njit(cache=True)
def turns_to(first: Ints, target: Ints, cost: Ints, row: Ints, edge: int, goal: int) -> list[int]:
    """The turns of the route that leaves `edge` and enters `goal`: a loop, if they are the same."""
    turns = [best_turn(first, target, cost, row, edge)]
    while target[turns[-1]] != goal:
        turns.append(best_turn(first, target, cost, row, target[turns[-1]]))
    return turns


@njit(cache=True)
def distance(
    first: Ints, target: Ints, cost: Ints, row: Ints, edge: int, pos: int, goal: int, goal_pos: int
) -> int:
    if edge != goal:
        return int(row[edge] - pos + goal_pos)
    if goal_pos >= pos:
        return goal_pos - pos
    turn = best_turn(first, target, cost, row, edge)
    return int(np.int64(cost[turn]) + row[target[turn]] - pos + goal_pos)


@njit(cache=True)
def fill_distances_to(
    first: Ints, target: Ints, cost: Ints, row: Ints, places: Longs, goal: int, goal_pos: int, found: Longs
) -> None:
    for i in range(len(places)):
        found[i] = distance(first, target, cost, row, places[i, 0], places[i, 1], goal, goal_pos)


@njit(cache=True)
def fill_legs(
    first: Ints, target: Ints, cost: Ints, rows: Ints, row_of: Ints, spots: Longs, pace: float, legs: Longs
) -> None:
    """`spots` is edge, position, edge, position... Fills distances, then times. None lead to spot 0."""
    for j in range(1, len(spots) // 2):
        goal, goal_pos, row = spots[2 * j], spots[2 * j + 1], rows[row_of[spots[2 * j]]]
        for i in range(len(spots) // 2):
            legs[0, i, j] = distance(first, target, cost, row, spots[2 * i], spots[2 * i + 1], goal, goal_pos)
            legs[1, i, j] = np.rint(legs[0, i, j] * pace)
