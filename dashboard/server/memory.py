"""Keeping a long-lived server's memory, and its pauses for collecting garbage, small."""

import ctypes
import gc
from contextlib import suppress

_M_ARENA_MAX = -8  # glibc's number for this option of mallopt


def share_one_heap() -> None:
    """Have all threads allocate from one heap, or each of Bokeh's keeps memory of its own."""
    with suppress(AttributeError, OSError, TypeError):  # glibc alone has it, and alone needs it
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def freeze_loaded_objects() -> None:
    """Exempt all that is loaded by now from garbage collection, as it stays for good."""
    gc.freeze()
    gc.set_threshold(20_000)  # a page makes some 100,000 objects, nearly all of which stay


def release_memory() -> None:
    """Collect garbage, and give its memory back to the system."""
    gc.collect()
    return_freed_memory()


def return_freed_memory() -> None:
    """Give freed memory back to the system, or each thread keeps what its largest job took."""
    with suppress(AttributeError, OSError, TypeError):  # glibc alone has it, and alone needs it
        ctypes.CDLL(None).malloc_trim(0)
