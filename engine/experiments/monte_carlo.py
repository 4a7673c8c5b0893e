"""`simulate`: run a design's replications."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import Cancelled, InputError
from ..options import Option, whole_number
from ..parallel.cluster import open_client
from ..parallel.progress import Progress, Reporter, reporter
from ..saving import write_atomically
from ..weighting.families.user_supplied import local_file
from . import netcdf
from .design import Design
from .registry import SEED
from .runner import SimulationRun

_WORKERS = Option(name="workers", kind=int, default=0, low=1, high=1024, label="", help="")
_SAVE_EVERY, _PUBLISH_EVERY = 0.3, 1.0  # seconds, or twenty times as long as either takes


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
