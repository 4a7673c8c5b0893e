"""The work of one task: some replications at one point of a sweep."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..caching import LRUCache
from ..errors import InputError
from ..numerics.arrays import Floats
from ..options import resolve
from ..selection.compare import FAILURES
from .batch import Batch, Findings, reason_of
from .design import Design
from .dgp import DataGeneratingProcess, truth_key
from .geography import Geography, site_key, truths_of
from .quantities import given_by
from .registry import split_estimator

_SITES = 16
_NOT_A_NUMBER = "An estimate came out as no number"


class Assignment(NamedTuple):
    cell: int
    reps: tuple[int, ...]


class Done(NamedTuple):
    values: Floats
    """By estimator, quantity, then estimate, lower and upper end, then replication."""
    truths: Floats
    """By quantity and replication."""
    failures: list[list[str]]
    """By estimator and replication: the reason, or nothing."""


class Replicator:
    """It is sent to each worker, where it keeps the maps, the Ws and their factors."""

    def __init__(self, design: Design, seed: int, files: Mapping[str, bytes]) -> None:
        self.cells, self._seed, self._files = list(design._cells()), seed, dict(files)
        self._sites: LRUCache[tuple[Geography, LRUCache[DataGeneratingProcess]]] = LRUCache(_SITES)
        self.quantities: list[str] = []

    def _site_with_truths(
        self, design: Design, draw: int
    ) -> tuple[Geography, LRUCache[DataGeneratingProcess]]:
        """A truth refers to its site. Kept inside that, neither would be freed when it goes."""

        def make() -> tuple[Geography, LRUCache[DataGeneratingProcess]]:
            site = Geography(design, self._seed, draw, self._files.__getitem__)
            return site, LRUCache(site.room)

        return self._sites.get(site_key(design, draw), make)

    def site(self, design: Design, draw: int = 0) -> Geography:
        return self._site_with_truths(design, draw)[0]

    def truth(self, design: Design, draw: int = 0, turn: int = 0) -> DataGeneratingProcess:
        site, truths = self._site_with_truths(design, draw)
        return truths.get(
            truth_key(design, turn), lambda: DataGeneratingProcess(design, site, turn)
        )

    def __call__(self, task: Assignment) -> Done:
        design, count = self.cells[task.cell], len(task.reps)
        done = Done(
            np.full((len(design.estimators), len(self.quantities), 3, count), np.nan),
            np.full((len(self.quantities), count), np.nan),
            [[""] * count for _ in design.estimators],
        )
        alike = defaultdict(list)  # replications that share a map, a true W and X
        for column, rep in enumerate(task.reps):
            draw = rep // design.redraw_every if design.redraw_every else 0
            alike[draw, rep % len(truths_of(design)), rep * design.redraw_x].append(column)
        for (draw, turn, _), columns in alike.items():
            site, truth = self.site(design, draw), self.truth(design, draw, turn)
            reps = [task.reps[column] for column in columns]
            x = site.x_of(reps[0]) if design.redraw_x else site.x
            self._fill(done, columns, Batch(design, site, truth, x, truth.outcomes(x, reps)))
        return done

    def _fill(self, done: Done, columns: list[int], batch: Batch) -> None:
        for place, quantity in enumerate(self.quantities):
            done.truths[place, columns] = batch.truth.values.get(quantity, np.nan)
        for number, estimator in enumerate(batch.design.estimators):
            findings, is_whole = _found_by(estimator, batch), np.ones(batch.count, bool)
            for name in given_by(batch.design, estimator, batch.site.names):
                values = findings.values.get(name, np.full((3, batch.count), np.nan))
                values[:, ~np.isfinite(values[0])] = np.nan
                done.values[number, self.quantities.index(name)][:, columns] = values
                is_whole &= ~np.isnan(values[0])
            for column, reason, is_fine in zip(columns, findings.failures, is_whole, strict=True):
                done.failures[number][column] = reason or _NOT_A_NUMBER * (not is_fine)


def _found_by(estimator: str, batch: Batch) -> Findings:
    analyst, recipe = split_estimator(estimator)
    try:
        findings: Findings = resolve(analyst.function)(batch, recipe, analyst.variant)
    except FAILURES as error:  # about W or the options, and so about every replication
        findings = Findings(batch.count)
        findings.failures = [str(error) if isinstance(error, InputError) else reason_of(error)]
        findings.failures *= batch.count
    return findings
