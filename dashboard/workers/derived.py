"""What pages derive from a result, worked out once for all the users who share that result."""

import secrets
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from whichw.caching import LRUCache

T = TypeVar("T")

_SIZE = 32


class DerivedCache:
    """A cache that travels with a result, so that all copies of the result in a process share it.

    It lasts as long as a copy does. Its values must not be changed, nor refer to a user's state.
    """

    def __init__(self, token: str = "") -> None:
        self._token, self._values = token or secrets.token_hex(16), LRUCache[Any](_SIZE)

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Give the value under this key, which must hold all that it takes beside the result."""
        value: T = self._values.get(key, compute)
        return value

    def __contains__(self, key: Hashable) -> bool:
        return key in self._values

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        return _cache_for, (self._token,)


_caches: WeakValueDictionary[str, DerivedCache] = WeakValueDictionary()
_LOCK = threading.Lock()


def _cache_for(token: str) -> DerivedCache:
    with _LOCK:
        return _caches.setdefault(token, DerivedCache(token))
