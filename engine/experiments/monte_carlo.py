"""`simulate`, and the run behind it, which can stop and go on."""

import hashlib
import json
import os
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import limits
from ..errors import Cancelled, InputError
from ..formatting import listing
from ..options import Option, whole_number
from ..parallel.cluster import open_client
from ..parallel.executor import run_tasks
from ..parallel.payload import Payload
from ..parallel.progress import Progress, Reporter, reporter
from ..saving import write_atomically
from ..weighting.families.user_supplied import local_file
from . import netcdf, quantities
from .design import Design
from .geography import files_of
from .registry import AS_COLUMNS, OWN_MAP, SEED, split_estimator
from .replications import Chunk, ChunkResult, ChunkScheduler, Replicator

_WORKERS = Option(name="workers", kind=int, default=0, low=1, high=1024, label="", help="")
_SAVE_EVERY, _PUBLISH_EVERY = 0.3, 1.0  # seconds, or twenty times as long as either takes
_VERSION = metadata.version("whichw")
_ENDS = ("estimate", "lower", "upper")
_NUMBERS_A_CHUNK = 200_000


def simulate(
    design: Design | str,
    reps: int | None = None,
    seed: int = 1,
    client: Any = None,
    *,
    workers: int | None = None,
    in_process: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: xr.Dataset | None = None,
    progress: Progress | None = None,
    partial: Callable[[xr.Dataset], object] | None = None,
) -> xr.Dataset:
    """Draw samples from a known truth, and estimate each under the W that the design assumes.

    Parameters
    ----------
    design : Design, or a preset's name
    reps : int, optional
        Replications at each point of the sweep. By default the design's own, which is 200.
    seed : int
        It gives the same numbers to 1e-10, however the work is shared out.
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address. Without one, this machine's cores are used.
    workers : int, optional
        How many of those cores. With 1, no other process is started.
    in_process : bool
        With False, all the work goes to other processes, so that a server stays responsive.
    checkpoint : path, optional
        A NetCDF file that is kept up to date. If it exists, the run goes on from it.
    resume : xarray.Dataset, optional
        A stopped or shorter run of the same design and seed, whose replications are kept.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised, and its
        ``partial`` holds the replications that were finished.
    partial : callable, optional
        Called about once a second with the Dataset so far, whose ``done`` marks what is finished.

    Returns
    -------
    xarray.Dataset
        Every replication, with the design and the seed in ``attrs``. `summarise` sums it up, and
        `plot` draws it.

    Examples
    --------
    >>> design = ww.Design(n=50, sweep={"eta": [0, 1]})
    >>> results = ww.simulate(design, reps=10, workers=1)
    >>> ww.simulate(design, reps=15, workers=1, resume=results).done.shape
    (2, 15)
    """
    design = Design.preset(design) if isinstance(design, str) else design
    if not isinstance(design, Design):
        raise InputError(
            f"simulate takes a Design or a preset's name, not a {type(design).__name__}. "
            "To take a fit as the truth, use whichw.Design.from_fit(fit)."
        )
    if not (partial is None or callable(partial)):
        raise InputError(f"partial must be a function of the results so far, not {partial!r:.40}.")
    design = design if reps is None else design.changed(reps=reps)
    count = whole_number(_WORKERS, workers, "simulate")
    run = SimulationRun(design, whole_number(SEED, seed, "simulate"))
    report, path = reporter(progress), Path(checkpoint).expanduser() if checkpoint else None

    def save(results: xr.Dataset) -> None:
        if path:
            write_atomically(path, netcdf.netcdf_of(results))

    if path and path.exists():
        try:
            run.restore(netcdf.results_in(local_file(str(path))))
        except InputError as error:
            raise InputError(
                f"Cannot go on from {path}. {error} Name another file, or delete it."
            ) from None
    if resume is not None:
        try:
            run.restore(netcdf.checked(resume))
        except InputError as error:
            raise InputError(f"Cannot resume that run. {error}") from None
    if path:
        save(run.dataset())  # at once, to refuse a path that cannot be written before the work
        report = _sharing_results(run, save, _SAVE_EVERY, report)
    if partial:
        report = _sharing_results(run, partial, _PUBLISH_EVERY, report)
    try:
        with open_client(client) as cluster:
            run.run(report, cluster, workers=count, is_apart=not in_process)
    except Cancelled as stop:
        stop.partial = run.dataset()
        raise
    finally:
        save(results := run.dataset())
    return results


class SimulationRun:
    """The replications of one design and seed, as far as they are done."""

    def __init__(self, design: Design, seed: int) -> None:
        self.design, self.seed, contents = design, seed, files_of(design)
        # Workers are sent no data that they do not need.
        is_own = design.map == OWN_MAP
        regions = design.regions.with_files({}) if design.regions and is_own else None
        replicator = Replicator(design.changed(regions=regions), seed, contents)
        self._points, self._payload = replicator.points, Payload(replicator)
        self._check_size(1)
        # A mistake in the truth is raised now. One in the assumed W is a result.
        geographies = [replicator.truth(point).geography for point in self._points]
        given = []
        for point, geography in zip(self._points, geographies, strict=True):
            names = geography.estimated
            if name := next((name for name in names if name in quantities.LABELS), None):
                raise InputError(
                    f"A simulation has a quantity {name}. Write I({name}) for the column."
                )
            given.append([quantities.given_by(point, each, names) for each in design.estimators])
        self.quantities = replicator.quantities = quantities.in_order(
            [name for by_point in given for names in by_point for name in names]
        )
        self._gives = np.array([[np.isin(self.quantities, names) for names in by] for by in given])
        self._sizes = [each.n for each in geographies]
        self._notes = tuple(dict.fromkeys(note for each in geographies for note in each.notes))
        mark = hashlib.sha256(b"".join(contents.values()))
        if is_own:
            mark.update(np.round(geographies[0].space.centres, 9).tobytes())
            mark.update(np.float32(geographies[0].x).tobytes())
        self._data_mark = mark.hexdigest()[:16]
        self._check_size(len(self.quantities))
        shape, reps = self._gives.shape, design.reps
        self._values = np.full((*shape, 3, reps), np.nan)
        self._truths = np.full((shape[0], shape[2], reps), np.nan)
        self._failures = np.zeros((*shape[:2], reps), np.int32)
        self._done = np.zeros((shape[0], reps), bool)
        self._reasons = {"": 0}

    def _check_size(self, count: int) -> None:
        numbers = 3 * len(self._points) * len(self.design.estimators) * count * self.design.reps
        limits.RESULTS.check(numbers, "The results would hold", "Use fewer replications")

    @property
    def share(self) -> float:
        return float(np.count_nonzero(self._done) / self._done.size)

    def _code(self, reason: str) -> int:
        return self._reasons.setdefault(reason, len(self._reasons))

    def _keep(self, chunk: Chunk, done: ChunkResult) -> None:
        point, reps = chunk.point, list(chunk.reps)
        self._values[point][..., reps], self._truths[point][:, reps] = done.values, done.truths
        self._failures[point][:, reps] = [list(map(self._code, each)) for each in done.failures]
        self._done[point, reps] = True

    def run(self, report: Reporter, client: Any = None, **where: Any) -> None:
        """Run the replications that are not yet done. ``where`` goes to `run_tasks`."""
        waiting = [np.flatnonzero(~done).tolist() for done in self._done]
        is_quick = all(split_estimator(e)[0].variant in AS_COLUMNS for e in self.design.estimators)
        most = [max(_NUMBERS_A_CHUNK // n, 1) for n in self._sizes]
        scheduler = ChunkScheduler(waiting, 32 if is_quick else 2, most)

        def pause() -> None:
            report(self.share)

        for chunk, done in run_tasks(self._payload, scheduler.next_chunk, pause, client, **where):
            scheduler.ended(chunk)
            self._keep(chunk, done)

    def dataset(self) -> xr.Dataset:
        """Give the results so far. The large arrays are views, which later replications fill."""
        axes, done, failures = self.design.axes, self._done.copy(), self._failures.copy()
        reasons = list(self._reasons)
        in_order = sorted(reasons)  # the order in which they came depends on the workers
        codes = np.array([in_order.index(reason) for reason in reasons], np.int32)

        def along(array: Any, *dims: str) -> tuple[Any, Any]:
            return (*axes, *dims), array.reshape(*map(len, axes.values()), *array.shape[1:])

        ends = zip(_ENDS, np.moveaxis(self._values, 3, 0), strict=True)
        return xr.Dataset(
            {
                **{name: along(array, "estimator", "quantity", "rep") for name, array in ends},
                "truth": along(self._truths, "quantity", "rep"),
                "failure": along(codes[failures], "estimator", "rep"),
                "done": along(done, "rep"),
                "gives": along(self._gives, "estimator", "quantity"),
            },
            {
                **axes,
                "estimator": list(self.design.estimators),
                "quantity": self.quantities,
                "rep": np.arange(self.design.reps, dtype=np.int32),
            },
            {
                "format": netcdf.FORMAT,
                "whichw": _VERSION,
                "design": self.design.to_text(),
                "seed": self.seed,
                "data": self._data_mark,
                "failures": json.dumps(in_order, ensure_ascii=False),
                "notes": json.dumps(self._notes, ensure_ascii=False),
            },
        )

    def restore(self, earlier: xr.Dataset) -> None:
        """Take over the finished replications of an earlier run of the same design and seed."""
        design = Design.from_text(earlier.attrs["design"])
        if (count := design.reps) > self.design.reps:
            raise InputError(f"It is of {count:,} replications, and would lose some.")
        same = {
            "design": design.changed(reps=self.design.reps) == self.design,
            "seed": earlier.attrs["seed"] == self.seed,
            "data": earlier.attrs["data"] == self._data_mark,
            "set of quantities": earlier["quantity"].values.tolist() == self.quantities,
        }
        if other := [name for name, is_same in same.items() if not is_same]:
            raise InputError(f"It is of another {listing(other[:3])}.")
        sizes = *map(len, design.axes.values()), len(design.estimators), count
        if earlier.failure.shape != sizes:
            raise InputError("It is only a part of a simulation.")

        def flat(name: str) -> Any:
            array = earlier[name].values
            return array.reshape(len(self._points), *array.shape[len(design.sweep) :])

        codes = np.array([self._code(reason) for reason in json.loads(earlier.attrs["failures"])])
        self._values[..., :count] = np.stack([flat(name) for name in _ENDS], axis=3)
        self._truths[..., :count], self._done[:, :count] = flat("truth"), flat("done")
        self._failures[..., :count] = codes[flat("failure")]


def _sharing_results(
    run: SimulationRun, take: Callable[[xr.Dataset], object], seconds: float, report: Reporter
) -> Reporter:
    """Wrap a reporter, so that now and then it hands any new results to ``take``."""
    due, taken = 0.0, 0.0

    def take_and_report(share: float) -> None:
        nonlocal due, taken
        if share > taken and (start := time.monotonic()) >= due:
            take(run.dataset())
            due, taken = start + max(seconds, 20 * (time.monotonic() - start)), share
        report(share)

    return take_and_report
