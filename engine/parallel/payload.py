"""Work that is sent to a worker once and kept there, so that what it caches serves later tasks."""

import pickle
import uuid
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle

from ..caching import LRUCache

_unpacked: LRUCache[Callable[[Any], Any]] = LRUCache(3)


class PayloadMissing(Exception):
    """The worker lacks the payload: it is new, or has since made room for others."""


class Payload:
    """A function of one task, and the token under which workers keep it."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work, self.token = work, uuid.uuid4().hex

    @cached_property
    def pickled(self) -> bytes:
        return bytes(cloudpickle.dumps(self.work))


def _work(token: str, pickled: bytes | None) -> Callable[[Any], Any]:
    def load() -> Callable[[Any], Any]:
        if pickled is None:
            raise PayloadMissing
        return pickle.loads(pickled)  # from the process that started the job, never from a file

    return _unpacked.get(token, load)


def unpack(token: str, pickled: bytes) -> None:
    _work(token, pickled)


def call(token: str, pickled: bytes | None, task: Any) -> Any:
    return _work(token, pickled)(task)
