"""A pool of the routes or loads that the methods of a solve have seen, for set partitioning."""

import threading
from collections.abc import Iterable


class PartPool:
    """The latest distinct parts, each in its cheapest form. Any thread may use it."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._entries: dict[object, tuple[int, bytes]] = {}  # oldest first

    def __len__(self) -> int:
        return len(self._entries)

    def keep(self, parts: Iterable[tuple[object, int, bytes]]) -> None:
        """Each is a key, which is the same for parts that serve the same, a cost, and its content."""
        entries = self._entries
        with self._lock:
            for key, cost, content in parts:
                entries[key] = min((cost, content), entries.pop(key, (cost, content)))
            while len(entries) > self._most:
                del entries[next(iter(entries))]

    def entries(self) -> list[tuple[int, bytes]]:
        with self._lock:
            return list(self._entries.values())

    def latest(self, count: int) -> list[bytes]:
        return [content for _, content in self.entries()[-count:]]
