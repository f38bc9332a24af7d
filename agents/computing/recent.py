"""A memory that forgets."""

from typing import Generic, TypeVar

from broker.node import Terminal

Key = TypeVar("Key")
Item = TypeVar("Item")


class Recent(Generic[Key, Item]):
    """A dictionary whose items last for `lifetime_us` after they are put in."""

    def __init__(self, terminal: Terminal, lifetime_us: int) -> None:
        self._terminal, self._lifetime_us = terminal, lifetime_us
        self._items: dict[Key, tuple[int, Item]] = {}
        self._next_sweep_us = 0

    def put(self, key: Key, item: Item) -> None:
        if (now_us := self._terminal.now_us) >= self._next_sweep_us:
            self._forget_old()
        self._items.pop(key, None)
        self._items[key] = now_us + self._lifetime_us, item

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
        now_us = self._terminal.now_us
        self._items = {key: kept for key, kept in self._items.items() if kept[0] > now_us}
        self._next_sweep_us = now_us + self._lifetime_us
