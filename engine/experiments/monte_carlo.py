"""`simulate`: run a design's replications."""

import os
import time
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
from .runner import Simulation

SEED = Option(name="seed", kind=int, default=1, high=2**31 - 1, label="Seed", help="For the draws.")
_WORKERS = Option(name="workers", kind=int, default=0, low=1, high=1024, label="", help="")
_SAVE_EVERY = 0.3  # seconds, or twenty times as long as saving takes


def simulate(
    design: Design | str,
    reps: int | None = None,
    seed: int = 1,
    client: Any = None,
    *,
    workers: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Draw samples from a known truth, and estimate each as the design's analysts would.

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
    checkpoint : path, optional
        A NetCDF file that is kept up to date. If it exists, the run goes on from it.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised, and its
        ``partial`` holds the replications that were finished.

    Returns
    -------
    xarray.Dataset
        Every replication, with the design and the seed in ``attrs``. `summarise` sums it up.
    """
    design = Design.preset(design) if isinstance(design, str) else design
    if not isinstance(design, Design):
        raise InputError(
            f"simulate takes a Design or a preset's name, not a {type(design).__name__}. "
            "To take a fit as the truth, use whichw.Design.from_fit(fit)."
        )
    design = design if reps is None else design.changed(reps=reps)
    count = whole_number(_WORKERS, workers, "simulate")
    simulation = Simulation(design, whole_number(SEED, seed, "simulate"), local_file)
    report, path = reporter(progress), Path(checkpoint).expanduser() if checkpoint else None
    if path:
        report = _checkpointed(simulation, path, report)
    try:
        with open_client(client) as cluster:
            simulation.run(report, cluster, workers=count)
    except Cancelled as stop:
        stop.partial = simulation.dataset()
        raise
    finally:
        if path:
            write_atomically(path, netcdf.netcdf_of(simulation.dataset()))
    return simulation.dataset()


def _checkpointed(simulation: Simulation, path: Path, report: Reporter) -> Reporter:
    """Take up what the file holds, and return a reporter that saves to it now and then."""
    if path.exists():
        try:
            earlier = netcdf.results_in(local_file(str(path)))
            if (count := earlier.sizes["rep"]) > simulation.design.reps:
                raise InputError(f"It is of {count:,} replications, and would lose some.")
            simulation.restore(earlier)
        except InputError as error:
            raise InputError(
                f"Cannot go on from {path}. {error} Name another file, or delete it."
            ) from None
    # At once, so that a path that cannot be written is refused before the work. This one also
    # loads the writer, so its time says nothing of later ones'.
    write_atomically(path, netcdf.netcdf_of(simulation.dataset()))
    due = time.monotonic() + _SAVE_EVERY

    def save_and_report(share: float) -> None:
        nonlocal due
        if (start := time.monotonic()) >= due:
            write_atomically(path, netcdf.netcdf_of(simulation.dataset()))
            due = time.monotonic() + max(_SAVE_EVERY, 20 * (time.monotonic() - start))
        report(share)

    return save_and_report
