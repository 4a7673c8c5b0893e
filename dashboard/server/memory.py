"""Keeping a long-lived server's memory, and its pauses for collecting garbage, small."""

import ctypes
import gc
from contextlib import suppress


def settle_memory() -> None:
    """What is loaded by now stays for good, so no collection need look through it again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)  # a page makes some 100,000 objects, nearly all of which stay


def release_memory() -> None:
    gc.collect()
    return_freed_memory()


def return_freed_memory() -> None:
    """Each thread's allocator would keep what its largest job took, hundreds of megabytes."""
    with suppress(AttributeError, OSError, TypeError):  # glibc alone has it, and alone needs it
        ctypes.CDLL(None).malloc_trim(0)
