"""Where shortest distances are kept: a table on disk, or recent searches in memory."""

from collections import OrderedDict
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from agents.routing.kernels import Arcs, Ints, dijkstra
from scenarios.cache import cached

TABLE_VERSION = 1
LARGEST_TABLE_EDGES = 12_000  # 576 MB
SEARCHED_ROWS_BYTES = 2**30
FEWEST_SEARCHED_ROWS = 1024  # More than any one taxi has stops, so a plan's rows never evict each other.


class DistanceStore(Protocol):
    @property
    def rows(self) -> Ints: ...

    def row_index(self, goal: int) -> int:
        """Which of `rows` holds the costs to this edge."""


class StoredTable:
    """Every row, mapped from the cache, so that runs and hosts on one machine share the memory."""

    def __init__(self, arcs: Arcs, digest: str) -> None:
        self._arcs = arcs
        self._name = f"distances-{TABLE_VERSION}-{digest[:32]}.npy"

    @cached_property
    def rows(self) -> Ints:
        return cached(self._name, self._write, lambda path: np.asarray(np.load(path, mmap_mode="r")))

    def row_index(self, goal: int) -> int:
        return goal

    def _write(self, path: Path) -> None:
        backward, edges = self._arcs.reversed(), len(self._arcs.first) - 1
        table = np.empty((edges, edges), np.int32)
        for goal in range(edges):
            dijkstra(*backward, goal, table[goal])
        with path.open("wb") as file:
            np.save(file, table)


class SearchedRows:
    """Rows searched on demand. The least recently used makes way."""

    def __init__(self, arcs: Arcs, capacity: int | None = None) -> None:
        edges = len(arcs.first) - 1
        capacity = capacity or max(SEARCHED_ROWS_BYTES // (4 * edges), FEWEST_SEARCHED_ROWS)
        self.rows = np.empty((min(capacity, edges), edges), np.int32)
        self._backward = arcs.reversed()
        self._indexes: OrderedDict[int, int] = OrderedDict()

    def row_index(self, goal: int) -> int:
        indexes = self._indexes
        if goal in indexes:
            indexes.move_to_end(goal)
        else:
            indexes[goal] = len(indexes) if len(indexes) < len(self.rows) else indexes.popitem(last=False)[1]
            dijkstra(*self._backward, goal, self.rows[indexes[goal]])
        return indexes[goal]


def store_for(arcs: Arcs, digest: str) -> DistanceStore:
    return StoredTable(arcs, digest) if len(arcs.first) - 1 <= LARGEST_TABLE_EDGES else SearchedRows(arcs)
