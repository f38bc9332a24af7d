"""A memory that forgets."""

from collections import OrderedDict
from typing import Generic, TypeVar

from broker.node import Terminal

Key = TypeVar("Key")
Item = TypeVar("Item")


class Recent(Generic[Key, Item]):
    """A dictionary whose items last for `lifetime_us` after they are put in."""

    def __init__(self, terminal: Terminal, lifetime_us: int) -> None:
        self._terminal, self._lifetime_us = terminal, lifetime_us
        self._items: OrderedDict[Key, tuple[int, Item]] = OrderedDict()

    def put(self, key: Key, item: Item) -> None:
        self._forget_old()
        self._items[key] = self._terminal.now_us + self._lifetime_us, item
        self._items.move_to_end(key)

    def get(self, key: Key) -> Item | None:
        found = self._items.get(key)
        return found[1] if found and found[0] > self._terminal.now_us else None

    def values(self) -> list[Item]:
        """The items, with the newest last."""
        self._forget_old()
        return [item for _, item in self._items.values()]

    def clear(self) -> None:
        self._items.clear()

    def _forget_old(self) -> None:
        items, now_us = self._items, self._terminal.now_us
        while items and next(iter(items.values()))[0] <= now_us:
            items.popitem(last=False)
