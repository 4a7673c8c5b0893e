"""Work that is sent to a worker once and kept there, so that what it caches serves later tasks."""

import pickle
import uuid
from collections.abc import Callable
from functools import cached_property
from typing import Any

import cloudpickle

from ..caching import LRUCache

_opened: LRUCache[Callable[[Any], Any]] = LRUCache(3)


class Unsent(Exception):
    """The worker lacks the parcel: it is new, or has since made room for others."""


class Payload:
    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work, self.token = work, uuid.uuid4().hex

    @cached_property
    def payload(self) -> bytes:
        return bytes(cloudpickle.dumps(self.work))


def _work(token: str, payload: bytes | None) -> Callable[[Any], Any]:
    def load() -> Callable[[Any], Any]:
        if payload is None:
            raise Unsent
        return pickle.loads(payload)  # from the process that started the job, never from a file

    return _opened.get(token, load)


def unpack(token: str, payload: bytes) -> None:
    _work(token, payload)


def open_and_call(token: str, payload: bytes | None, task: Any) -> Any:
    return _work(token, payload)(task)
