"""The exceptions that whichw raises on purpose."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A mistake in the data, the formula or the recipe. The message names cause and cure.

    ``ids`` holds all the regions at fault, if it is about some; the message lists only a few.
    """

    def __init__(self, message: str = "", ids: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.ids = tuple(ids)


class Cancelled(Exception):
    """Raised when a progress callback returns ``False``.

    ``partial`` holds a result made of the work that was finished, if the call can give one.
    """

    partial: Any = None
