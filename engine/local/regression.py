"""The regression that is fitted in each window: by least squares, or with Wy by 2SLS."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fitting.registry import MODELS
from ..models.estimate import Problem
from ..models.two_stage import lagged_regressors
from ..numerics.arrays import Floats, Ints, Mask
from ..regions.design import INTERCEPT, DesignMatrices
from . import grams

_EXACT_FIT = 1 - 1e-8  # a leverage at which a region is fitted by itself alone


@dataclass(frozen=True, eq=False)
class Regression:
    """On standardised columns, which keeps the sums of products well conditioned."""

    names: tuple[str, ...]
    columns: Floats
    """The instruments, with X first; then Wy, if the model has it; then y."""
    regressors: list[int]
    instruments: int
    centres: Floats
    scales: Floats

    @classmethod
    def plain(cls, design: DesignMatrices) -> "Regression":
        k, both = len(design.names), np.column_stack([design.x, design.y])
        columns, *units = grams.standardised(both, INTERCEPT in design.names)
        return cls(design.names, columns, list(range(k)), k, *units)

    @classmethod
    def with_lag(cls, problem: Problem, model: str) -> "Regression":
        design, has_wx = problem.design, MODELS[model].lags_regressors
        lags = lagged_regressors(problem, 2 + has_wx)[has_wx:]
        every = np.column_stack([design.x, *lags, problem.wy, design.y])
        columns, *units = grams.standardised(every, INTERCEPT in design.names)
        count = every.shape[1] - 2
        return cls(
            (*design.names, "rho"), columns, [*range(len(design.names)), count], count, *units
        )

    @property
    def has_lag(self) -> bool:
        return self.regressors[-1] == self.instruments

    @cached_property
    def products(self) -> Floats:
        return grams.products(self.columns)

    @cached_property
    def to_units(self) -> Floats:
        """Takes standardised coefficients to the data's own units, but for y's centre."""
        scales, centres = self.scales[self.regressors], self.centres[self.regressors]
        matrix = np.diag(self.scales[-1] / scales)
        matrix[0] -= self.scales[-1] * centres / scales
        return matrix

    def solved(self, gram: Floats) -> tuple[Floats, Mask]:
        """H, where β = H·Z'Ay; and which regressors cannot be estimated."""
        count = self.instruments
        inverse, is_dependent = grams.whiten(gram[:count, :count])
        if not self.has_lag:
            return grams.crossed(inverse, inverse), is_dependent
        first_stage = grams.chained(inverse, gram[:count, self.regressors])
        second, is_dependent = grams.whiten(grams.crossed(first_stage, first_stage))
        bread = grams.crossed(second, second)
        return grams.chained(bread, grams.crossed(first_stage, inverse)), is_dependent

    def errors(self, sums: Floats, places: Ints) -> tuple[Floats, Floats, Floats, Mask]:
        """For the region at the centre of each window, in standardised units: its residual, its
        leverage, its error when it is left out, and whether its fit is singular."""
        own, count = np.ascontiguousarray(self.columns[places].T), self.instruments
        if self.has_lag:  # it has no likelihood, so only the last two are of use
            gram = grams.as_grams(sums - self.products[places])
            operator, is_dependent = self.solved(gram)
            beta = grams.times(operator, gram[:count, -1])
            misses = own[-1] - (beta * own[self.regressors]).sum(axis=0)
            return misses, np.zeros_like(misses), misses, np.logical_or.reduce(is_dependent)
        gram = grams.as_grams(sums)
        inverse, is_dependent = grams.whiten(gram[:count, :count])
        here = grams.times(inverse, own[:count])
        residuals = own[-1] - (here * grams.times(inverse, gram[:count, -1])).sum(axis=0)
        leverages = np.square(here).sum(axis=0)
        misses = np.full_like(residuals, np.inf)
        np.divide(residuals, 1 - leverages, out=misses, where=leverages < _EXACT_FIT)
        return residuals, leverages, misses, np.logical_or.reduce(is_dependent)


def aicc(squares: Floats | float, effective: Floats | float, n: int) -> Floats:
    """Fotheringham, Brunsdon and Charlton (2002), 2.33. Infinite with too many parameters."""
    room = np.asarray(n - effective - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = n * (np.log(2 * np.pi * np.asarray(squares) / n) + (n + effective) / room)
    return np.where((room > 0) & np.isfinite(value), value, np.inf)
