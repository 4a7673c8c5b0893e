"""The work of one chunk: some replications at one point of a sweep."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..caching import LRUCache
from ..errors import InputError
from ..numerics.arrays import Floats
from ..options import resolve
from ..selection.compare import FAILURES
from .batch import Batch, BatchEstimates, reason_of
from .design import Design
from .dgp import DataGeneratingProcess, truth_key
from .geography import Geography, geography_key, truths_of
from .quantities import given_by
from .registry import split_estimator

_CACHED_GEOGRAPHIES = 16
_WithTruths = tuple[Geography, LRUCache[DataGeneratingProcess]]
_NOT_A_NUMBER = "An estimate came out as no number"


class Chunk(NamedTuple):
    """Some replications at one point of the sweep: what a worker takes at a time."""

    point: int
    reps: tuple[int, ...]


class ChunkResult(NamedTuple):
    """The estimates, true values and failures of a chunk."""

    values: Floats
    """By estimator, quantity, then estimate, lower and upper end, then replication."""
    truths: Floats
    """By quantity and replication."""
    failures: list[list[str]]
    """By estimator and replication: the reason, or nothing."""


class Replicator:
    """Runs chunks. Each worker gets a copy, which caches the maps, the Ws and their factors."""

    def __init__(self, design: Design, seed: int, files: Mapping[str, bytes]) -> None:
        self.points, self._seed, self._files = design.points(), seed, dict(files)
        self._geographies: LRUCache[_WithTruths] = LRUCache(_CACHED_GEOGRAPHIES)
        self.quantities: list[str] = []

    def _with_truths(self, design: Design, draw: int) -> _WithTruths:
        """Cache a geography beside its truths. Inside it, they would form a reference cycle."""

        def make() -> _WithTruths:
            geography = Geography(design, self._seed, draw, self._files)
            return geography, LRUCache(geography.cache_size)

        return self._geographies.get(geography_key(design, draw), make)

    def geography(self, design: Design, draw: int = 0) -> Geography:
        return self._with_truths(design, draw)[0]

    def truth(self, design: Design, draw: int = 0, truth_index: int = 0) -> DataGeneratingProcess:
        geography, truths = self._with_truths(design, draw)
        return truths.get(
            truth_key(design, truth_index),
            lambda: DataGeneratingProcess(design, geography, truth_index),
        )

    def __call__(self, chunk: Chunk) -> ChunkResult:
        design, count = self.points[chunk.point], len(chunk.reps)
        done = ChunkResult(
            np.full((len(design.estimators), len(self.quantities), 3, count), np.nan),
            np.full((len(self.quantities), count), np.nan),
            [[""] * count for _ in design.estimators],
        )
        alike = defaultdict(list)  # replications that share a map, a true W and X
        for column, rep in enumerate(chunk.reps):
            draw = rep // design.redraw_every if design.redraw_every else 0
            alike[draw, rep % len(truths_of(design)), rep if design.redraw_x else 0].append(column)
        for (draw, truth_index, _), columns in alike.items():
            geography, truth = self.geography(design, draw), self.truth(design, draw, truth_index)
            reps = [chunk.reps[column] for column in columns]
            x = geography.x_of(reps[0]) if design.redraw_x else geography.x
            self._fill(done, columns, Batch(design, geography, truth, x, truth.outcomes(x, reps)))
        return done

    def _fill(self, done: ChunkResult, columns: list[int], batch: Batch) -> None:
        for place, quantity in enumerate(self.quantities):
            done.truths[place, columns] = batch.truth.values.get(quantity, np.nan)
        for number, estimator in enumerate(batch.design.estimators):
            estimates, is_whole = _estimates_of(estimator, batch), np.ones(batch.count, bool)
            for name in given_by(batch.design, estimator, batch.geography.names):
                values = estimates.values.get(name, np.full((3, batch.count), np.nan))
                values[:, ~np.isfinite(values[0])] = np.nan
                done.values[number, self.quantities.index(name)][:, columns] = values
                is_whole &= ~np.isnan(values[0])
            for column, reason, is_fine in zip(columns, estimates.failures, is_whole, strict=True):
                done.failures[number][column] = reason or ("" if is_fine else _NOT_A_NUMBER)


def _estimates_of(estimator: str, batch: Batch) -> BatchEstimates:
    entry, recipe = split_estimator(estimator)
    try:
        estimates: BatchEstimates = resolve(entry.function)(batch, recipe, entry.variant)
    except FAILURES as error:  # about W or the options, and so about every replication
        estimates = BatchEstimates(batch.count)
        estimates.failures = [str(error) if isinstance(error, InputError) else reason_of(error)]
        estimates.failures *= batch.count
    return estimates
