"""Names as numbers."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from broker.trace.layout import NOTHING


class Names(dict[str | None, int]):
    """Numbers each name when it is first seen."""

    def __init__(self) -> None:
        super().__init__({None: NOTHING})
        self._fresh: list[str] = []

    def __missing__(self, name: str) -> int:
        number = self[name] = len(self) - 1
        self._fresh.append(name)
        return number

    def numbers(self, names: Iterable[str | None]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, names), np.int32)

    def take_fresh(self) -> list[str]:
        fresh, self._fresh = self._fresh, []
        return fresh
