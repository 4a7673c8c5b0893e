"""Running tasks side by side, on workers: a thread, local processes or a Dask cluster."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from ..errors import InputError
from .payload import Payload, PayloadMissing, call, unpack
from .processes import Core, core_count, cores

T = TypeVar("T")

_WORTH_A_PROCESS = 0.7  # seconds of work; a process takes longer than that to start
_POLL_INTERVAL = 0.1  # seconds between chances to stop
_SHORT_TASK = 0.2  # seconds; after such a task, a worker gets the next early, so it never idles
_MAX_DEATHS = 3


class Worker(Protocol):
    def is_ready(self) -> bool:
        return True

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]: ...


class _ThreadWorker(Worker):
    def __init__(self, payload: Payload, stack: ExitStack) -> None:
        self._payload, self._pool = payload, futures.ThreadPoolExecutor(1, "whichw-worker")
        stack.callback(self._pool.shutdown, wait=False)
        stack.enter_context(threadpool_limits(1, user_api="blas"))

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        return self._pool.submit(self._payload.work, task)


class _ProcessWorker(Worker):
    """A local process. It takes no task until it has started, so a short job never waits."""

    def __init__(self, payload: Payload, core: Core, delay: float) -> None:
        self._payload, self._core = payload, core
        self._wanted_from = time.monotonic() + (0 if core.is_warm else delay)
        self._unpacking: Future[Any] | None = None

    def is_ready(self) -> bool:
        if self._unpacking is None and time.monotonic() >= self._wanted_from:
            self._unpacking = self._core.submit(unpack, self._payload.token, self._payload.pickled)
            futures.wait([self._unpacking], _POLL_INTERVAL / 4)
        return self._unpacking is not None and self._unpacking.done()

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        pickled = self._payload.pickled if is_repeat else None
        return self._core.submit(call, self._payload.token, pickled, task)


class _ClusterWorker(Worker):
    def __init__(self, payload: Payload, client: Any) -> None:
        self._token, self._executor = payload.token, client.get_executor(pure=False)
        # As a task and not scattered, so that the scheduler can restore it if its worker dies.
        self._pickled = client.submit(bytes, payload.pickled, key=f"whichw-{payload.token}")

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        return self._executor.submit(call, self._token, self._pickled, task)


def _start_workers(
    payload: Payload, client: Any, workers: int | None, is_apart: bool, stack: ExitStack
) -> Sequence[Worker]:
    if client is not None:
        # Twice its threads, so that none idles while a result travels.
        return [_ClusterWorker(payload, client)] * max(2 * sum(client.nthreads().values()), 2)
    count = workers or core_count()
    if is_apart:
        return [_ProcessWorker(payload, core, 0) for core in cores(count)]
    delay = 0 if workers else _WORTH_A_PROCESS
    processes = (_ProcessWorker(payload, core, delay) for core in cores(count - 1))
    return [_ThreadWorker(payload, stack), *processes]


def run_tasks(
    payload: Payload,
    next_task: Callable[[int], T | None],
    pause: Callable[[], None],
    client: Any = None,
    workers: int | None = None,
    is_apart: bool = False,
) -> Iterator[tuple[T, Any]]:
    """Yield each task with its result, in the order in which they end.

    ``next_task`` is given the number of a free worker, and returns None if that worker has no task.
    ``pause`` is called often, and may raise to stop. With ``is_apart``, no task runs in this
    process, which then stays free to serve pages.
    """
    running: dict[Future[Any], tuple[int, T]] = {}
    deaths = 0
    with ExitStack() as stack:
        stack.callback(lambda: [future.cancel() for future in running])
        pool = _start_workers(payload, client, workers, is_apart, stack)
        capacity, began = [1] * len(pool), [0.0] * len(pool)
        while True:
            pause()
            held, is_any_ready = Counter(number for number, _ in running.values()), False
            for number in (number for number, worker in enumerate(pool) if worker.is_ready()):
                is_any_ready = True
                if not held[number]:
                    began[number] = time.monotonic()
                for _ in range(capacity[number] - held[number]):
                    if (task := next_task(number)) is not None:
                        running[pool[number].submit(task, False)] = number, task
            if not running:
                if is_any_ready:
                    return
                time.sleep(_POLL_INTERVAL)
            for future in futures.wait(running, _POLL_INTERVAL, futures.FIRST_COMPLETED).done:
                (number, task), now = running.pop(future), time.monotonic()
                capacity[number] = 2 if now - began[number] < _SHORT_TASK else 1
                began[number] = now
                try:
                    result = future.result()
                except (PayloadMissing, futures.BrokenExecutor) as error:
                    deaths += isinstance(error, futures.BrokenExecutor)
                    if deaths > _MAX_DEATHS:
                        raise _lost("Worker processes keep dying") from error
                    running[pool[number].submit(task, True)] = number, task
                except Exception as error:
                    if client is not None and _is_cluster_error(error):
                        raise _lost(f"The cluster dropped the work ({error!r:.120})") from error
                    raise
                else:
                    yield task, result


def _is_cluster_error(error: Exception) -> bool:
    is_of_dask = type(error).__module__.startswith("distributed")
    return is_of_dask or isinstance(error, futures.CancelledError | ImportError)


def _lost(what: str) -> InputError:
    return InputError(f"{what}. Check that the workers run this whichw, and have enough memory.")


def on_cluster(
    work: Callable[[T], Any], tasks: Iterable[T], pause: Callable[[], None], client: Any
) -> Iterator[tuple[T, Any]]:
    """Run ``work`` on each task on a Dask cluster, and yield the task with its result."""
    waiting = iter(tasks)
    return run_tasks(Payload(work), lambda _: next(waiting, None), pause, client)
