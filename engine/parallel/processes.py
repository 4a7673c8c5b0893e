"""Worker processes on this machine. They start on first use, and end after a minute's rest.

loky starts them, since it does not run the user's script again as multiprocessing does.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import loky

_IDLE_TIMEOUT = 60  # seconds
# The last is for Apple's Accelerate, which threadpoolctl cannot limit once it is loaded.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# glibc's malloc reaches these sizes only once a large array has been freed. Below them, a new
# process hands back each task's arrays and faults them in again, which takes a fifth of its time.
_KEEP_PAGES = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


def core_count() -> int:
    """Count the cores that this process may use, within a container's quota too."""
    return int(loky.cpu_count())


def _end_with_parent(parent: int) -> None:
    """Wait until the process with this id, which started this worker, has ended. Then exit."""
    if sys.platform == "win32":
        # There a dead parent's id stays the answer of getppid, but loky passes a handle to wait on.
        process = multiprocessing.parent_process()
        assert process is not None
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(0)


def _initialise(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent to answer
    if hasattr(os, "nice"):
        os.nice(10)  # a slider's refit comes first
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()


class Core:
    """One process, so that a task can be sent to where its W is already built."""

    def __init__(self, idle_timeout: float | None = _IDLE_TIMEOUT) -> None:
        self._executor: Any = None
        self._idle_timeout = idle_timeout
        self._lock = threading.Lock()
        self._last_used = -float(_IDLE_TIMEOUT)

    @property
    def is_warm(self) -> bool:
        return time.monotonic() - self._last_used < _IDLE_TIMEOUT

    def submit(self, *call: Any) -> Future[Any]:
        with self._lock:
            self._last_used = time.monotonic()
            try:
                if self._executor is not None:
                    return self._executor.submit(*call)
            except BrokenExecutor:
                pass  # it was killed, and another takes its place
            self._executor = loky.ProcessPoolExecutor(
                1,
                timeout=self._idle_timeout,
                initializer=_initialise,
                initargs=(os.getpid(),),
                env=_ONE_THREAD | _KEEP_PAGES,
            )
            return self._executor.submit(*call)

    def close(self) -> None:
        """End the process now, whatever it is doing."""
        with self._lock:
            if self._executor is not None:
                self._executor.shutdown(wait=False, kill_workers=True)


_cores: dict[int, Core] = {}


def cores(count: int) -> list[Core]:
    """Return so many worker processes. All jobs share them, and take turns."""
    return [_cores.setdefault(number, Core()) for number in range(count)]
