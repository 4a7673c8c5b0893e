"""The Simulate page's work. It runs in other processes, so that the server stays quick."""

import math
import threading
import time
from collections import deque
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from whichw import limits
from whichw.errors import InputError
from whichw.experiments import netcdf
from whichw.experiments.design import Design
from whichw.experiments.overview import Overview, in_words, is_share, measure_label, value_text
from whichw.experiments.quantities import label_of as quantity_label
from whichw.experiments.registry import label_of as estimator_label
from whichw.experiments.runner import Simulation
from whichw.numerics.arrays import Floats
from whichw.parallel.progress import Progress, reporter
from whichw.saving import write_atomically
from whichw.study.tables import table_bytes
from whichw.weighting.families.user_supplied import Files

from ...server import cluster

__all__ = [
    "FILES",
    "Histogram",
    "Overview",
    "SimulateWork",
    "estimator_label",
    "file_of",
    "histogram",
    "in_words",
    "is_share",
    "measure_label",
    "netcdf",
    "quantity_label",
    "value_text",
    "write_atomically",
]

_PUBLISH_EVERY = 0.5  # seconds, or twenty times as long as that takes
_BINS = 30
_MOST_ROWS = 1_000_000
FILES = {
    "simulation.nc": "Every replication, as NetCDF",
    "simulation.csv": "Every replication, as CSV",
    "summary.csv": "The summary, as CSV",
    "design.json": "The design",
}


class SimulateWork:
    def __init__(self, design: Design, seed: int, files: Files) -> None:
        self.design, self.seed, self._files = design, seed, files
        self.reps = design.reps
        """It grows past the design's when more are added."""
        self.overview: Overview | None = None
        self._lock = threading.Lock()
        self._shares: deque[tuple[float, float]] = deque(maxlen=60)
        self._earlier: xr.Dataset | None = None

    @classmethod
    def holding(cls, results: xr.Dataset, regions: object, files: Files) -> "SimulateWork":
        """For results that were saved. ``regions`` are the data that they were run on."""
        overview = Overview(results)
        work = cls(overview.design.changed(regions=regions), int(results.attrs["seed"]), files)
        work.overview, work._earlier = overview, results
        return work

    def is_of(self, design: Design, seed: int) -> bool:
        """Whether it answers this design, in however many replications."""
        is_same_map = not design._is_on_own_map or design.regions is self.design.regions
        return is_same_map and (design.changed(reps=self.design.reps), seed) == (
            self.design,
            self.seed,
        )

    @property
    def is_whole(self) -> bool:
        results = self.overview and self.overview.results
        return bool(results and results.sizes["rep"] == self.reps and results.done.all())

    @cached_property
    def _simulation(self) -> Simulation:
        simulation = Simulation(self.design, self.seed, self._files)
        if self._earlier is not None:
            simulation.restore(self._earlier)
        return simulation

    def check_size(self, reps: int) -> None:
        points = math.prod(map(len, self.design._axes.values()))
        fits = points * len(self.design.estimators) * reps
        limits.FITS.check(fits, "This run has", "Use fewer replications")

    @property
    def seconds_left(self) -> float | None:
        shares = list(self._shares) or [(0.0, 0.0)]
        (began, then), (now, share) = shares[0], shares[-1]
        return (1 - share) * (now - began) / (share - then) if share > then else None

    def run(self, progress: Progress) -> None:
        report, due, shown = reporter(progress), 0.0, 0.0

        def publish(share: float) -> None:
            nonlocal due, shown
            if share > shown and (start := time.monotonic()) >= due:
                spent = time.thread_time()
                self.overview, shown = Overview(self._simulation.dataset()), share
                due = start + max(_PUBLISH_EVERY, 20 * (time.thread_time() - spent))
                self._shares.append((start, share))
            report(share)

        self.check_size(self.reps)
        with self._lock:  # a run that was just stopped may still be ending
            simulation = self._simulation
            simulation.grow(self.reps)
            self._shares.clear()
            try:
                simulation.run(publish, cluster.client(), is_apart=True)
            finally:
                if simulation.share:
                    self.overview = Overview(simulation.dataset())


def file_of(overview: Overview, name: str) -> bytes:
    """One of the ``FILES``."""
    if name == "design.json":
        return overview.design.to_text().encode()
    if name == "simulation.nc":
        return netcdf.netcdf_of(overview.results)
    if name == "summary.csv":
        return table_bytes(overview.summary, "csv")
    if overview.results.estimate.size > _MOST_ROWS:
        raise InputError("That is too many rows for a spreadsheet. Save them as NetCDF.")
    return table_bytes(netcdf.replications(overview.results), "csv")


class Histogram(NamedTuple):
    edges: Floats
    shares: list[Floats]
    outside: int
    """How many values lie past the ends, which leave out the far tails."""


def histogram(samples: list[Floats], truth: float, are_equal: bool = True) -> Histogram:
    """On shared bins that hold the truth and most of each sample; or of the first, and no less
    than the middle half of the others."""
    ends = [
        np.quantile(each, [0.02, 0.98] if are_equal or not place else [0.25, 0.75])
        for place, each in enumerate(samples)
        if len(each)
    ]
    marks = np.nan_to_num(np.concatenate([*ends, [truth]]), nan=ends[0][0] if ends else 0)
    spare = 0.1 * np.ptp(marks) or 0.05 * abs(marks[0]) or 0.5
    edges = np.linspace(marks.min() - spare, marks.max() + spare, _BINS + 1)
    counts = [np.histogram(each, edges)[0] for each in samples]
    shares: list[Floats] = [
        count / max(len(each), 1) for count, each in zip(counts, samples, strict=True)
    ]
    return Histogram(edges, shares, int(sum(map(len, samples)) - np.sum(counts)))
