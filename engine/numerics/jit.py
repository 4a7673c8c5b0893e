"""Compiling loops with Numba, whether or not it has a folder to keep the machine code in."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Loop = TypeVar("Loop", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Loop], Loop]:
    """Return a decorator that compiles a loop, with these options of ``numba.njit``.

    The loop releases the GIL. Its machine code is cached on disk where a folder can be written,
    and is otherwise compiled again in each process.
    """

    def decorate(loop: Loop) -> Loop:
        try:
            return numba.njit(cache=True, nogil=True, **options)(loop)
        except RuntimeError:  # Numba can write neither beside the source nor in the user's home
            return numba.njit(nogil=True, **options)(loop)

    return decorate


def compiled_in_place(loop: Loop) -> Loop:
    """Compile a loop that allocates nothing. Counting references would double its time."""
    return compiled(fastmath={"contract"}, _nrt=False)(loop)
