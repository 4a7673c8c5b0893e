"""What runs in a worker process: one job, which reports to the server through a pipe."""

import pickle
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import whichw as ww
from whichw.caching import LRUCache

from ..jobs import Job
from ..pages.navigation import import_all_pages
from ..server.memory import return_freed_memory
from ..state.dataset import Dataset, example_dataset, own_copy
from .transfer import packed, store_matrices, unpacked

_REPORT_EVERY, _PUBLISH_EVERY = 0.2, 0.5  # seconds
_uploads: LRUCache[Dataset] = LRUCache(2)


class Order(NamedTuple):
    """A job, as it is sent."""

    example: str
    token: str
    """Names the data, if they are no example."""
    matrices: dict[str, tuple[Any, Any]]
    """The user's stored Ws that the request names, each with its tuning."""
    call: bytes
    """The function, its request and any earlier result."""
    upload: bytes | None = None
    """The pickled regions, once the worker has said that it lacks them."""
    so_far: bytes | None = None
    """The `News.result` to go on from, if the job has had to let others go first."""


class UploadMissing(Exception):
    """The worker does not hold the data of an order, and must be sent them."""


class News(NamedTuple):
    """What a worker says of its job."""

    share: float
    activity: str
    result: bytes | None = None
    """With the Ws that the job has stored."""
    ending: str = ""
    """Once it is over: "finished", "stopped" or "failed"."""
    error: Exception | None = None


def warm_up() -> None:
    """Import what the pages' jobs need, so that the first user does not wait for it."""
    import_all_pages()
    regions = example_dataset("columbus").regions
    ww.compare(regions, regions.formula, ["queen", "kernel(h=0.5)"])


def _dataset_of(order: Order) -> Dataset:
    def read_upload() -> Dataset:
        if order.upload is None:
            raise UploadMissing
        return Dataset(pickle.loads(order.upload))

    if order.example:
        dataset = own_copy(example_dataset(order.example))
    else:
        dataset = own_copy(_uploads.get(order.token, read_upload))
    store_matrices(dataset, order.matrices)
    return dataset


def run_order(order: Order, pipe: Connection) -> News:
    """Do a job. Its progress goes down the pipe, and anything that comes up it is a stop."""
    dataset = _dataset_of(order)
    compute, request, earlier = unpacked(order.call, dataset)
    space, known = dataset.space, set(dataset.space.stored)
    if order.so_far:
        earlier, matrices = unpacked(order.so_far, dataset)
        store_matrices(dataset, matrices)
    job = Job(earlier)
    sent, last_report, last_result = earlier, time.monotonic(), 0.0

    def result() -> bytes:
        made = {k: (v, space.tunings.get(k)) for k, v in space.stored.items() if k not in known}
        return packed((job.result, made), dataset)

    def tell(_: bool) -> None:
        nonlocal sent, last_report, last_result
        now = time.monotonic()
        if job.has_ended or now - last_report < _REPORT_EVERY:
            return
        last_report, is_due = now, job.result is not sent and now - last_result > _PUBLISH_EVERY
        pipe.send(News(job.share, job.activity, result() if is_due else None))
        if is_due:
            sent, last_result = job.result, now
        if pipe.poll():
            job.stop()

    job.listeners.add(tell)
    with pipe:
        job.run(lambda own: compute(request, own))
    ending = "finished" if job.has_finished else "failed" if job.error else "stopped"
    news = News(
        job.share, job.activity, None if job.result is None else result(), ending, job.error
    )
    return_freed_memory()
    return news
