"""The exceptions that whichw raises on purpose."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A mistake in the data, the formula or the recipe. The message says how to mend it.

    Attributes
    ----------
    ids : tuple of str
        All the regions concerned, if the mistake is about some. The message lists only a few.

    Examples
    --------
    >>> try:
    ...     ww.weights(ww.example("columbus"), "knn(k=0)")
    ... except ww.InputError as error:
    ...     print(error)
    In knn, k must be a whole number of at least 1, not 0.
    """

    def __init__(self, message: str = "", ids: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.ids = tuple(ids)


class Cancelled(Exception):
    """Raised when a ``progress`` callback returns ``False``.

    Attributes
    ----------
    partial : object or None
        A result made of the work that was finished, if the call can give one.

    Examples
    --------
    >>> try:
    ...     ww.compare(ww.example("columbus"), "CRIME ~ INC", progress=lambda share: False)
    ... except ww.Cancelled:
    ...     print("Stopped")
    Stopped
    """

    partial: Any = None
