"""Compiled loops over the graph whose nodes are edges and whose arcs are turns.

A `row` holds the cost from the start of every edge to the start of one target edge. The hot loops fill
an array that they are given, since returning one costs more than their work.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.compiled import compiled

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]

Costs = NDArray[np.signedinteger[Any]]
"""Of 32 bits where that will do, as tables of them are large."""


class Arcs(NamedTuple):
    """Node n's arcs are `first[n]` to `first[n + 1]`, in order of target. Every loop has a cost above 0."""

    first: Ints
    target: Ints
    cost: Costs

    def reversed(self) -> "Arcs":
        nodes = len(self.first) - 1
        source = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(self.first))
        order = np.argsort(self.target, kind="stable")
        first = np.searchsorted(self.target[order], np.arange(nodes + 1)).astype(np.int32)
        return Arcs(first, source[order], self.cost[order])


@compiled
def fill_costs_from(first: Ints, target: Ints, cost: Costs, source: int, found: Costs) -> None:
    """The least cost to every node. As in Dijkstra's search, but a whole ring of nodes is taken at a time.

    A node that is later reached more cheaply waits again. With no heap, and sums in place of branches
    that the processor could not predict, this is five times as fast on a street map.
    """
    found[:] = np.iinfo(found.dtype).max
    found[source] = 0
    # Unsigned, so that indexing need not check for a count from the end.
    waiting, ring = np.empty(len(found) + 1, np.uint32), np.empty(len(found) + 1, np.uint32)
    is_waiting = np.zeros(len(found), np.bool_)
    some = cost[:: len(cost) // 256 + 1]  # The width changes only the speed of the search.
    waiting[0], count, horizon, ring_width = source, 1, 0, some.astype(np.int64).sum() // (2 * len(some)) + 1
    while count:
        kept = taken = 0
        for node in waiting[:count]:
            ring[taken] = waiting[kept] = node
            taken += found[node] <= horizon
            kept += found[node] > horizon
        for node in ring[:taken]:
            is_waiting[node], so_far = False, np.int64(found[node])
            for arc in range(np.uint32(first[node]), np.uint32(first[node + 1])):
                after, further = np.uint32(target[arc]), so_far + cost[arc]
                is_better = further < found[after]
                found[after], waiting[kept] = min(further, found[after]), after
                kept += is_better & ~is_waiting[after]
                is_waiting[after] |= is_better
        count, horizon = kept, horizon + ring_width


@compiled
def best_turn(first: Ints, target: Ints, cost: Costs, row: Costs, edge: int) -> int:
    """The canonical choice among equal routes: at each junction, the lowest-numbered best edge."""
    best = int(first[edge])
    for arc in range(best + 1, first[edge + 1]):
        if np.int64(cost[arc]) + row[target[arc]] < np.int64(cost[best]) + row[target[best]]:
            best = arc
    return best


@compiled
def turns_to(first: Ints, target: Ints, cost: Costs, row: Costs, edge: int, goal: int) -> list[int]:
    """The turns of the route that leaves `edge` and enters `goal`: a loop, if they are the same."""
    turns = [best_turn(first, target, cost, row, edge)]
    while target[turns[-1]] != goal:
        turns.append(best_turn(first, target, cost, row, target[turns[-1]]))
    return turns


@compiled
def distance(
    first: Ints, target: Ints, cost: Costs, row: Costs, edge: int, pos: int, goal: int, goal_pos: int
) -> int:
    if edge != goal:
        return int(row[edge] - pos + goal_pos)
    if goal_pos >= pos:
        return goal_pos - pos
    turn = best_turn(first, target, cost, row, edge)
    return int(np.int64(cost[turn]) + row[target[turn]] - pos + goal_pos)


@compiled
def fill_distances_to(
    first: Ints, target: Ints, cost: Costs, row: Costs, places: Longs, goal: int, goal_pos: int, found: Longs
) -> None:
    for i in range(len(places)):
        found[i] = distance(first, target, cost, row, places[i, 0], places[i, 1], goal, goal_pos)


@compiled
def fill_distance_table(
    arcs: Arcs, rows: Costs, row_of: Ints, starts: Longs, goals: Longs, found: Longs
) -> None:
    for i, (goal, goal_pos) in enumerate(goals):
        fill_distances_to(
            arcs.first, arcs.target, arcs.cost, rows[row_of[goal]], starts, goal, goal_pos, found[i]
        )


@compiled
def count_places(places: Longs) -> int:
    """Rows of padding, whose edge is negative, come last."""
    count = len(places)
    while places[count - 1, 0] < 0:
        count -= 1
    return count


@compiled
def fill_legs(
    first: Ints, target: Ints, cost: Costs, rows: Costs, row_of: Ints, places: Longs, pace: float, legs: Longs
) -> None:
    """For each taxi, distances and then times between its places. None lead to the first, or to padding."""
    for taxi, own in enumerate(places):
        count = count_places(own)
        for j in range(1, count):
            goal, goal_pos, row = own[j, 0], own[j, 1], rows[row_of[own[j, 0]]]
            for i in range(count):
                distance_cm = distance(first, target, cost, row, own[i, 0], own[i, 1], goal, goal_pos)
                legs[taxi, 0, 0, i, j], legs[taxi, 0, 1, i, j] = distance_cm, np.rint(distance_cm * pace)
