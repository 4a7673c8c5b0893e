"""Some replications at one point of a sweep, and the estimates that come of them."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..models.estimate import Problem
from ..numerics.arrays import Floats, Sparse
from ..numerics.operator import Operator
from ..selection.compare import FAILURES
from ..weighting.links import row_standardised, without_zeros
from ..weighting.recipe import make_recipe, paths_to, with_option
from .design import Design
from .dgp import DataGeneratingProcess
from .geography import Geography

T = TypeVar("T")
Record = Mapping[str, Any]
"""By quantity: an estimate, or an estimate with the two ends of its interval."""
OUT_OF_RANGE = "ρ is estimated outside its range, so there are no impacts and no forecast"


def reason_of(error: Exception) -> str:
    """Take an error's first clause, which seldom holds figures, to count like failures as one."""
    return re.split(r"[.:] ", str(error), maxsplit=1)[0].rstrip(".") or type(error).__name__


class BatchEstimates:
    """One estimator's results. Each array is by estimate, lower and upper end, then replication."""

    def __init__(self, count: int) -> None:
        self.values: dict[str, Floats] = {}
        self.failures = [""] * count

    def put(self, columns: Any, record: Record) -> None:
        for name, value in record.items():
            if name not in self.values:
                self.values[name] = np.full((3, len(self.failures)), np.nan)
            self.values[name][slice(3) if isinstance(value, tuple) else 0, columns] = value

    def each(
        self, one: Callable[[int], Record], columns: Iterable[int] | None = None
    ) -> "BatchEstimates":
        """Estimate replications one by one. One that fails does not stop the others."""
        for column in range(len(self.failures)) if columns is None else columns:
            try:
                record = dict(one(column))
            except FAILURES as error:
                record = {"failure": reason_of(error)}
            self.failures[column] = record.pop("failure", "")
            self.put(column, record)
        return self


def _mixed(own: Operator, wrong: Operator, eta: float) -> Operator:
    """Mix two row-standardised Ws, and give the rows the sums that they have in ``own``."""
    sums = np.where(own.row_sums > 0, own.row_sums, own.row_sums.max())
    shares = (1 - eta) * row_standardised(own.matrix) + eta * row_standardised(wrong.matrix)
    mixed = without_zeros(Sparse(sparse.diags_array(sums) @ shares)).sorted_indices()
    return Operator(mixed, coordinates=own.coordinates)


@dataclass(frozen=True, eq=False)
class Batch:
    """The samples of some replications that share a map, a true W and X."""

    design: Design
    geography: Geography
    truth: DataGeneratingProcess
    x: Floats
    y: Floats
    """A column for each replication."""
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.y.shape[1]

    @cached_property
    def true_mean(self) -> Floats:
        return self.truth.mean(self.x)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute once what several estimators need of the same replications."""
        if key not in self._shared:
            self._shared[key] = compute()
        found: T = self._shared[key]
        return found

    def assumed_text(self, own: str = "") -> str:
        """Spell the assumed recipe, before the wrong W is mixed in. ``own`` is an estimator's."""
        design = self.design
        recipe = self.geography.recipe(own or design.assumed or self.truth.text)
        family = "knn" if design.neighbours else "kernel"
        options = {"h": design.h, "k": design.neighbours or design.k}
        if not (given := {name: value for name, value in options.items() if value}):
            return str(recipe)
        if not paths_to(recipe, family):
            start = {} if design.neighbours else {"h": self.geography.space.nearby.spacing}
            recipe = make_recipe(family, (), start)
        for name, value in given.items():
            recipe = with_option(recipe, paths_to(recipe, family)[0], name, value)
        return str(recipe)

    def assumed(self, own: str = "") -> Operator:
        """Build the assumed W, with the wrong one mixed in, for one period."""
        geography, eta, wrong = self.geography, self.design.eta, self.design.wrong
        w = geography.weights(text := self.assumed_text(own)).operator
        if not eta:
            return w
        key = "mixed", text, wrong, eta
        return geography.cached(key, lambda: _mixed(w, geography.weights(wrong).operator, eta))

    def problem(self, column: int, w: Operator, model: str = "") -> Problem:
        return self.geography.problem(
            self.x, self.y[:, column].copy(), w, model or self.design.model
        )
