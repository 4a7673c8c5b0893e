"""Keeping a long-lived server's memory, and its pauses for collecting garbage, small."""

import ctypes
import gc
from contextlib import suppress


def freeze_loaded_objects() -> None:
    """Exempt all that is loaded by now from garbage collection, as it stays for good."""
    gc.collect()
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
