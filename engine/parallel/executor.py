"""Running tasks side by side. A *lane* takes one task at a time: a thread, a core, or Dask's."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from ..errors import InputError
from .payload import Payload, Unsent, open_and_call, unpack
from .processes import Core, core_count, cores

T = TypeVar("T")

_WORTH_A_PROCESS = 0.7  # seconds of work; a process takes longer than that to start
_GLANCE = 0.1  # seconds between chances to stop
_BRIEF = 0.2  # seconds; after so brief a task, a lane has the next one waiting and never idles
_MOST_DEATHS = 3


class Worker(Protocol):
    def is_ready(self) -> bool: ...

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]: ...


class _Thread:
    def __init__(self, parcel: Payload, stack: ExitStack) -> None:
        self._parcel, self._pool = parcel, futures.ThreadPoolExecutor(1, "whichw-lane")
        stack.callback(self._pool.shutdown, wait=False)
        stack.enter_context(threadpool_limits(1, user_api="blas"))

    def is_ready(self) -> bool:
        return True

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        return self._pool.submit(self._parcel.work, task)


class _Process:
    """It takes no task until it has started and unpacked the parcel, so a short job never waits."""

    def __init__(self, parcel: Payload, core: Core, delay: float) -> None:
        self._parcel, self._core = parcel, core
        self._wanted_from = time.monotonic() + delay * (not core.is_warm)
        self._unpacking: Future[Any] | None = None

    def is_ready(self) -> bool:
        if self._unpacking is None and time.monotonic() >= self._wanted_from:
            self._unpacking = self._core.submit(unpack, self._parcel.token, self._parcel.payload)
            futures.wait([self._unpacking], _GLANCE / 4)
        return self._unpacking is not None and self._unpacking.done()

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        payload = self._parcel.payload if is_repeat else None
        return self._core.submit(open_and_call, self._parcel.token, payload, task)


class _Cluster:
    def __init__(self, parcel: Payload, client: Any) -> None:
        self._token, self._executor = parcel.token, client.get_executor(pure=False)
        # As a task and not scattered, so that the scheduler can restore it if its worker dies.
        self._payload = client.submit(bytes, parcel.payload, key=f"whichw-{parcel.token}")

    def is_ready(self) -> bool:
        return True

    def submit(self, task: Any, is_repeat: bool) -> Future[Any]:
        return self._executor.submit(open_and_call, self._token, self._payload, task)


def _lanes(
    parcel: Payload, client: Any, workers: int | None, is_apart: bool, stack: ExitStack
) -> Sequence[Worker]:
    if client is not None:
        # Twice its threads, so that none idles while a result travels.
        return [_Cluster(parcel, client)] * max(2 * sum(client.nthreads().values()), 2)
    count = workers or core_count()
    if is_apart:
        return [_Process(parcel, core, 0) for core in cores(count)]
    delay = 0 if workers else _WORTH_A_PROCESS
    return [_Thread(parcel, stack), *(_Process(parcel, core, delay) for core in cores(count - 1))]


def run_tasks(
    parcel: Payload,
    next_task: Callable[[int], T | None],
    pause: Callable[[], None],
    client: Any = None,
    workers: int | None = None,
    is_apart: bool = False,
) -> Iterator[tuple[T, Any]]:
    """Yield each task with its result, in the order in which they end.

    ``next_task`` is given the number of a free lane, and returns None if that lane has no task.
    ``pause`` is called often, and may raise to stop. With ``is_apart``, no task runs in this
    process, which then stays free to serve pages.
    """
    running: dict[Future[Any], tuple[int, T]] = {}
    deaths = 0
    with ExitStack() as stack:
        stack.callback(lambda: [future.cancel() for future in running])
        lanes = _lanes(parcel, client, workers, is_apart, stack)
        room, began = [1] * len(lanes), [0.0] * len(lanes)
        while True:
            pause()
            held, is_any_ready = Counter(number for number, _ in running.values()), False
            for number in (number for number, lane in enumerate(lanes) if lane.is_ready()):
                is_any_ready = True
                if not held[number]:
                    began[number] = time.monotonic()
                for _ in range(room[number] - held[number]):
                    if (task := next_task(number)) is not None:
                        running[lanes[number].submit(task, False)] = number, task
            if not running:
                if is_any_ready:
                    return
                time.sleep(_GLANCE)
            for future in futures.wait(running, _GLANCE, futures.FIRST_COMPLETED).done:
                (number, task), now = running.pop(future), time.monotonic()
                room[number], began[number] = 1 + (now - began[number] < _BRIEF), now
                try:
                    result = future.result()
                except (Unsent, futures.BrokenExecutor) as error:
                    if (deaths := deaths + (not isinstance(error, Unsent))) > _MOST_DEATHS:
                        raise _lost("Worker processes keep dying") from error
                    running[lanes[number].submit(task, True)] = number, task
                except Exception as error:
                    if client is not None and _is_the_clusters(error):
                        raise _lost(f"The cluster dropped the work ({error!r:.120})") from error
                    raise
                else:
                    yield task, result


def _is_the_clusters(error: Exception) -> bool:
    is_of_dask = type(error).__module__.startswith("distributed")
    return is_of_dask or isinstance(error, futures.CancelledError | ImportError)


def _lost(what: str) -> InputError:
    return InputError(f"{what}. Check that the workers run this whichw, and have enough memory.")


def on_cluster(
    work: Callable[[T], Any], tasks: Iterable[T], pause: Callable[[], None], client: Any
) -> Iterator[tuple[T, Any]]:
    """As `run_tasks`, for a fixed list of tasks."""
    waiting = iter(tasks)
    return run_tasks(Payload(work), lambda _: next(waiting, None), pause, client)
