"""The regression that is fitted in each window: by least squares, or with Wy by 2SLS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fitting.registry import MODELS
from ..models.estimate import Problem
from ..models.two_stage import lagged_regressors
from ..numerics.arrays import Floats, Ints, Mask
from ..parallel.progress import Reporter
from ..regions.design import INTERCEPT, DesignMatrices
from . import grams
from .windows import Bandwidth, Kernel, Windows

_EXACT_FIT = 1 - 1e-8  # a leverage at which a region is fitted by itself alone


@dataclass(frozen=True, eq=False)
class LocalRegression:
    """A model's columns, standardised to keep their sums of products well conditioned."""

    names: tuple[str, ...]
    columns: Floats
    """The instruments, with X first; then Wy, if the model has it; then y."""
    regressors: list[int]
    instruments: int
    centres: Floats
    scales: Floats

    @classmethod
    def plain(cls, design: DesignMatrices) -> "LocalRegression":
        k, both = len(design.names), np.column_stack([design.x, design.y])
        columns, *units = grams.standardised(both, INTERCEPT in design.names)
        return cls(design.names, columns, list(range(k)), k, *units)

    @classmethod
    def with_lag(cls, problem: Problem, model: str) -> "LocalRegression":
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

    def solved(self, gram: Floats, least: float = grams.DEPENDENT) -> tuple[Floats, Mask]:
        """H, where β = H·Z'Ay; and which regressors cannot be estimated."""
        count = self.instruments
        inverse, is_dependent = grams.whiten(gram[:count, :count], least)
        if not self.has_lag:
            return grams.crossed(inverse, inverse), is_dependent
        first_stage = grams.chained(inverse, gram[:count, self.regressors])
        second, is_dependent = grams.whiten(grams.crossed(first_stage, first_stage), least)
        bread = grams.crossed(second, second)
        return grams.chained(bread, grams.crossed(first_stage, inverse)), is_dependent

    def errors(
        self, sums: Floats, places: Ints, least: float = grams.DEPENDENT
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """For the region at the centre of each window, in standardised units: its residual, its
        leverage, its error when it is left out, and whether its fit is singular: whether less
        than a share ``least`` of a column is new."""
        own, count = np.ascontiguousarray(self.columns[places].T), self.instruments
        if self.has_lag:  # it has no likelihood, so only the last two are of use
            gram = grams.as_grams(sums - self.products[places])
            operator, is_dependent = self.solved(gram, least)
            if least > grams.DEPENDENT:  # an instrument that is left out must show too
                is_dependent |= grams.whiten(gram[:count, :count], least)[1].any(axis=0)
            beta = grams.times(operator, gram[:count, -1])
            left_out = own[-1] - (beta * own[self.regressors]).sum(axis=0)
            return left_out, np.zeros_like(left_out), left_out, np.logical_or.reduce(is_dependent)
        gram = grams.as_grams(sums)
        inverse, is_dependent = grams.whiten(gram[:count, :count], least)
        here = grams.times(inverse, own[:count])
        residuals = own[-1] - (here * grams.times(inverse, gram[:count, -1])).sum(axis=0)
        leverages = np.square(here).sum(axis=0)
        left_out = np.full_like(residuals, np.inf)
        np.divide(residuals, 1 - leverages, out=left_out, where=leverages < _EXACT_FIT)
        return residuals, leverages, left_out, np.logical_or.reduce(is_dependent)


@dataclass(frozen=True, eq=False)
class LocalFits:
    """Every region's fit, in the data's units and in map order, with a row for each coefficient."""

    coefficients: Floats
    variances: Floats
    """The variances of the coefficients, divided by σ²."""
    residuals: Floats
    effective: Floats
    """Each coefficient's share of the effective number of parameters."""
    dependent: Ints
    """The first regressor that cannot be estimated in each region; −1 where all can."""
    bandwidths: list[Bandwidth]
    radii: Floats
    respond: Callable[[Floats, Reporter], Floats]
    """The local coefficients that columns of errors would give, up to a scale for each."""
    notes: tuple[str, ...] = ()


def fit_single_scale(
    regression: LocalRegression,
    windows: Windows,
    kernel: Kernel,
    bandwidth: Bandwidth,
    report: Reporter,
) -> LocalFits:
    once, twice, radii = windows.moments(kernel, bandwidth, regression.products, report)
    gram, count, size = grams.as_grams(once), regression.instruments, len(regression.names)
    operator, is_dependent = regression.solved(gram)
    own, scale = regression.columns.T, regression.scales[-1]
    beta, regressors = grams.times(operator, gram[:count, -1]), own[regression.regressors]
    # Where a fit is singular, the fitted value and the leverage of its centre are still unique.
    residuals = (own[-1] - (beta * regressors).sum(axis=0)) * scale
    effective = (regressors * grams.times(operator, own[:count])).sum()
    in_units = np.tensordot(regression.to_units / scale, operator, 1)
    coefficients = regression.to_units @ beta
    coefficients[0] += regression.centres[-1]
    variances = grams.sandwich(in_units, grams.as_grams(twice)[:count, :count])
    dependent = np.where(is_dependent.any(axis=0), is_dependent.argmax(axis=0), -1)
    coefficients[:, dependent >= 0] = variances[:, dependent >= 0] = np.nan

    def respond(errors: Floats, report: Reporter) -> Floats:
        crosses = (regression.columns[:, :count, None] * errors[:, None]).reshape(windows.n, -1)
        sums = windows.sums(kernel, bandwidth, crosses, report).reshape(windows.n, count, -1)
        return (in_units.transpose(2, 0, 1) @ sums).transpose(1, 0, 2)

    return LocalFits(
        coefficients,
        variances,
        residuals,
        np.full(size, effective / size),
        dependent,
        [bandwidth] * size,
        np.broadcast_to(radii, coefficients.shape),
        respond,
    )


def aicc(squares: Floats | float, effective: Floats | float, n: int) -> Floats:
    """Compute AICc (Fotheringham et al. 2002, 2.33). It is infinite with too many parameters."""
    room = np.asarray(n - effective - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = n * (np.log(2 * np.pi * np.asarray(squares) / n) + (n + effective) / room)
    return np.where((room > 0) & np.isfinite(value), value, np.inf)
