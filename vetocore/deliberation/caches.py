"""Costly values kept in memory between calls. Each can be rebuilt from the database."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar, cast

T = TypeVar("T")


class LruCache(Generic[T]):
    """Keeps the `size` values used last, each with the version of the data that it was built from."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries = OrderedDict[Hashable, tuple[object, T]]()
        self._lock = threading.Lock()

    def take(self, key: Hashable, version: object = None) -> T | None:
        """Remove and return the value, so that no other thread holds it. One of another version is dropped."""
        with self._lock:
            entry = self._entries.pop(key, None)
        return entry[1] if entry and entry[0] == version else None

    def get(self, key: Hashable, version: object = None) -> T | None:
        """Return the value and keep it. One of another version is dropped, which frees memory for its successor."""
        value = self.take(key, version)
        return None if value is None else self.put(key, value, version)

    def put(self, key: Hashable, value: T, version: object = None) -> T:
        """Keep the value, and return it."""
        with self._lock:
            self._entries[key] = (version, value)
            while len(self._entries) > self._size:
                self._entries.popitem(last=False)
        return value


class Caches:
    """One cache for each class of value."""

    def __init__(self) -> None:
        self._by_class: dict[type, object] = {}

    def of(self, kind: type[T], size: int) -> LruCache[T]:
        """The cache for this class. `size` counts when it is first asked for."""
        return cast(LruCache[T], self._by_class.setdefault(kind, LruCache[T](size)))

    def clear(self) -> None:
        self._by_class.clear()
