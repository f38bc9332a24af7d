"""Where shortest distances are kept: a table on disk, or recent searches in memory."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from agents.compiled import compiled
from agents.routing.kernels import Arcs, Costs, Ints, Longs, fill_costs_from
from scenarios.cache import cached

TABLE_VERSION = 1
NOT_HELD = -1
LARGEST_TABLE_EDGES = 2**14  # 1 GiB
SEARCHED_ROWS_BYTES = 3 * 2**27  # 384 MiB
FEWEST_SEARCHED_ROWS = 512  # More than any one taxi has stops, so a plan's rows never evict each other.


class DistanceStore(Protocol):
    row_of: Ints
    """For each edge that has been fetched, which of `rows` holds the costs to it."""

    @property
    def rows(self) -> Costs: ...
    def fetch(self, places: Longs) -> Iterable[slice]:
        """Lots of these taxis. For each lot in turn, `rows` leads to all its places but the starts."""

    def cost(self, edge: int, goal: int) -> int: ...
    def row(self, goal: int) -> Costs: ...
    def costs_from(self, edge: int) -> Ints: ...


class StoredTable:
    """Every row, mapped from the cache, so that runs and hosts on one machine share the memory."""

    def __init__(self, arcs: Arcs, digest: str) -> None:
        self.row_of: Ints = np.arange(len(arcs.first) - 1, dtype=np.int32)
        self._arcs = arcs
        self._name = f"distances-{TABLE_VERSION}-{digest[:32]}.npy"

    @cached_property
    def rows(self) -> Costs:
        return cached(self._name, self._write, lambda path: np.asarray(np.load(path, mmap_mode="r")))

    @cached_property
    def _cells(self) -> memoryview:
        return self.rows.data

    def fetch(self, places: Longs) -> Iterable[slice]:
        return (slice(None),)

    def cost(self, edge: int, goal: int) -> int:
        return self._cells[goal, edge]

    def row(self, goal: int) -> Costs:
        return self.rows[goal, :]

    def costs_from(self, edge: int) -> Ints:
        """The costs from this edge. A search is faster than reading a column, whose cells lie far apart."""
        return _searched_from(self._arcs, edge)

    def _write(self, path: Path) -> None:
        backward, edges = self._arcs.reversed(), len(self._arcs.first) - 1
        row = np.empty(edges, np.int32)
        with path.open("wb") as file:
            header = np.lib.format.header_data_from_array_1_0(row) | {"shape": (edges, edges)}
            np.lib.format.write_array_header_1_0(file, header)
            for goal in range(edges):
                fill_costs_from(*backward, goal, row)
                file.write(row.data)


class SearchedRows:
    """Rows searched on demand. The least recently used makes way."""

    def __init__(
        self, arcs: Arcs, capacity: int | None = None, most_bytes: int = SEARCHED_ROWS_BYTES
    ) -> None:
        edges = len(arcs.first) - 1
        capacity = capacity or max(most_bytes // (arcs.cost.itemsize * edges), FEWEST_SEARCHED_ROWS)
        self.rows = np.empty((min(capacity, edges), edges), arcs.cost.dtype)
        self._forward, self._backward = arcs, arcs.reversed()
        self.forget()

    def forget(self) -> None:
        """Give the memory back. A new array takes none until it is written to."""
        self.rows = np.empty_like(self.rows)
        self.row_of: Ints = np.full(self.rows.shape[1], NOT_HELD, np.int32)
        self._goal_of: Ints = np.full(len(self.rows), NOT_HELD, np.int32)
        self._used_at, self._uses = np.zeros(len(self.rows), np.int64), 0

    def fetch(self, places: Longs) -> Iterable[slice]:
        most_taxis = max(len(self.rows) // places.shape[1], 1)
        for first in range(0, len(places), most_taxis):
            lot = slice(first, first + most_taxis)
            self._hold(places[lot, 1:, 0].flatten())
            yield lot

    def cost(self, edge: int, goal: int) -> int:
        return self.row(goal).item(edge)

    def row(self, goal: int) -> Costs:
        if (index := self.row_of.item(goal)) == NOT_HELD:
            self._hold(np.array([goal]))
            index = self.row_of.item(goal)
        self._uses += 1
        self._used_at[index] = self._uses
        return self.rows[index, :]

    def costs_from(self, edge: int) -> Ints:
        return _searched_from(self._forward, edge)

    def _hold(self, goals: Longs) -> None:
        self._uses += 1
        _hold(self._backward, goals, self.rows, self.row_of, self._goal_of, self._used_at, self._uses)


@compiled
def _hold(
    backward: Arcs, goals: Longs, rows: Costs, row_of: Ints, goal_of: Ints, used_at: Longs, now: int
) -> None:
    """Search the rows that are missing, in place of those used longest ago. Negative goals are padding."""
    for goal in goals:
        if goal >= 0 and row_of[goal] != NOT_HELD:
            used_at[row_of[goal]] = now
    for goal in goals:
        if goal >= 0 and row_of[goal] == NOT_HELD:
            index = used_at.argmin()
            if goal_of[index] != NOT_HELD:
                row_of[goal_of[index]] = NOT_HELD
            row_of[goal], goal_of[index], used_at[index] = index, goal, now
            fill_costs_from(backward.first, backward.target, backward.cost, goal, rows[index])


def _searched_from(arcs: Arcs, edge: int) -> Ints:
    found = np.empty(len(arcs.first) - 1, np.int32)
    fill_costs_from(*arcs, edge, found)
    return found


def store_for(arcs: Arcs, digest: str) -> DistanceStore:
    return StoredTable(arcs, digest) if len(arcs.first) - 1 <= LARGEST_TABLE_EDGES else SearchedRows(arcs)
