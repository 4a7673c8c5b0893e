"""The small experiments behind the dashboard's lessons. Arrays are in map order."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.cluster.vq import kmeans2

from ..entropy.adjustment import row_distances
from ..errors import InputError
from ..fitting.posing import problem_for
from ..formatting import rounded
from ..local.neighbourhoods import Neighbourhoods
from ..local.selection import neighbourhoods
from ..models.estimate import Problem
from ..models.impacts import in_range
from ..models.lag import maximum_likelihood
from ..models.refits import Refits
from ..numerics.arrays import Floats, Ints, Sparse, select
from ..numerics.lu.factors import factor
from ..numerics.operator import Operator
from ..parallel.progress import Progress, reporter
from ..regions.design import INTERCEPT, checked_design
from ..regions.regions import Regions
from ..selection.compare import plain_design
from ..selection.search import criteria
from ..selection.search.likelihood import Likelihood
from ..weighting.builder import weights
from ..weighting.links import row_standardised, without_zeros
from ..weighting.weights import Weights
from .dgp import factor_spillovers
from .estimators.vectorised import ColumnFitter
from .geography import sample_as_regions
from .quantities import impact_name, impacts_at

_FEWEST_REGIONS = 15


def _stream(seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, 9])


def _regression(w: Operator, x: Floats, y: Floats) -> Problem:
    data = checked_design("y", y, (INTERCEPT, "x"), np.c_[np.ones(len(x)), x])
    return Problem(data, w, {"x": (1, None)}, False, reporter(None))


def spread_shock(w: Weights, start: Floats, rho: float, rounds: int) -> tuple[Floats, Floats]:
    """Give the rise in y after each round, Σ(ρW)ᵏ·start, and its limit, (I − ρW)⁻¹·start."""
    if not in_range(operator := w.operator, rho):
        raise InputError(
            f"Under this W, ρ must be below {operator.upper:.3g}, or a shock grows for ever."
        )
    waves = [start]
    for _ in range(rounds):
        waves.append(rho * (operator.matrix @ waves[-1]))
    return np.cumsum(waves, axis=0), factor(operator, rho).solve(start) if rho else start


class HiddenKernel:
    """An outcome ``y`` that is drawn from a lag model, under a kernel of a random bandwidth."""

    RHO, BETA = 0.7, 2.0

    def __init__(self, regions: Regions, seed: int) -> None:
        rng, self._regions, self._spacing = _stream(seed), regions, regions.space.nearby.spacing
        self.truth = self._kernel(self._spacing * np.exp(rng.uniform(*np.log([0.6, 2.5]))))
        self._x, errors = rng.normal(size=(2, len(self.truth.rows)))
        self.y = factor(self.truth.operator, self.RHO).solve(1 + self.BETA * self._x + errors)
        self.true_impact = _indirect_impact(self.truth, self.RHO, self.BETA)

    def _kernel(self, h: float) -> Weights:
        return weights(self._regions, f"kernel(h={rounded(h)}, k=2)")

    def fit(self, w: Weights) -> tuple[float, float]:
        """Fit the lag model by ML, and give the log-likelihood and the indirect impact of x."""
        found = maximum_likelihood(_regression(w.operator, self._x, self.y))
        return float(found.loglik or 0), _indirect_impact(w, found.values[2], found.values[1])

    def distance_from(self, w: Weights) -> float:
        """Measure the share of a row's weight that ``w`` puts elsewhere than the truth."""
        return float(row_distances(w.operator.matrix, self.truth.operator.matrix).mean())

    def impacts_along_h(self) -> tuple[Floats, Floats]:
        """Give some bandwidths, and the indirect impact that is estimated under each."""
        widths, impacts = self._spacing * np.geomspace(0.25, 3.2, 14), []
        for h in widths:
            try:
                impacts.append(self.fit(self._kernel(h))[1])
            except InputError:  # so wide that ρ runs to its bound
                impacts.append(np.nan)
        return widths, np.array(impacts)


def _indirect_impact(w: Weights, rho: float, beta: float) -> float:
    impacts = impacts_at(w.operator, rho, ["x"], np.array([beta]), np.zeros(1))
    return impacts[impact_name("indirect", "x")]


def search_noise(
    regions: Regions, formula: str, recipes: Sequence[str], seed: int, progress: Progress
) -> tuple[Floats, float]:
    """Test ρ = 0 on 400 outcomes of pure noise, under one W after another.

    Gives the largest likelihood ratio so far, by W and sample, and one test's 5% critical value.
    """
    report, zero, ratios = reporter(progress), np.zeros(1), []
    for place, recipe in enumerate(recipes):
        report(place / len(recipes))
        problem = problem_for(regions, formula, recipe, "lag")[1]
        noise = _stream(seed).normal(size=(problem.w.n, 400))
        without = Refits(problem.design.solver.basis, problem.w, None, noise).logliks(zero, zero)[0]
        ratios.append(
            2
            * (criteria.likelihood(Likelihood(problem, "rho", {}), "rho", noise).of_draws - without)
        )
    return np.maximum.accumulate(np.maximum(ratios, 0)), float(special.chdtri(1, 0.05))


def choose_by_chance(
    regions: Regions, formula: str, window: int, seed: int, progress: Progress
) -> tuple[Neighbourhoods, Neighbourhoods, str]:
    """Choose W locally on the data, and on an outcome with one W everywhere, which is named."""
    data = plain_design(regions, formula)
    window = min(max(window, len(data.names) + 6), len(data.y) - 1)
    real = neighbourhoods(regions, formula, None, "fit", window, progress=progress)
    recipe = real.candidates[len(real.candidates) // 2]
    w, problem = problem_for(regions, formula, recipe, "ols")
    x = np.column_stack([data.x, problem.w.matrix @ problem.regressors])
    fitted = x @ np.linalg.lstsq(x, data.y)[0]
    y = fitted + _stream(seed).permutation(data.y - fitted)
    sample = sample_as_regions(regions, w.rows, y, data.x, data.names)
    return real, neighbourhoods(*sample, None, "fit", window, progress=progress), recipe


class Rezoned(NamedTuple):
    """The estimates of ρ on a changed map, and the first sample as it looks on that map."""

    estimates: Floats
    sample: Floats
    n: int
    at_edge: float = 0.0
    """The share of the regions that have lost a neighbour."""


class ZoningExperiment:
    """Samples of one lag process, estimated on the whole map, on a strip, or on merged zones."""

    RHO, SAMPLES = 0.6, 200

    def __init__(self, w: Weights, seed: int) -> None:
        self._links, self._positions, rng = w.operator.matrix, w.space.positions, _stream(seed)
        self._x = rng.normal(size=len(w.rows))
        errors = rng.normal(size=(len(w.rows), self.SAMPLES))
        self.y = factor_spillovers(self.RHO * self._links).solve((1 + self._x)[:, None] + errors)
        self.whole = self._estimates(self._links, sparse.eye_array(len(w.rows), format="csr"))

    def _estimates(self, links: Sparse, means: Sparse) -> Floats:
        """Estimate ρ by ML in each sample, on the units that ``means`` makes of the regions."""
        if means.shape[0] < _FEWEST_REGIONS or not links.nnz:
            raise InputError("Too few linked regions are left to fit. Keep more, or merge fewer.")
        w = Operator(row_standardised(links), coordinates=means @ self._positions)
        y = means @ self.y
        fits = ColumnFitter(_regression(w, means @ self._x, y[:, 0])).lag_by_likelihood(y)
        return fits.values[-1][fits.is_valid]

    def strip(self, percent: float) -> Rezoned:
        """Keep a strip through the middle of the map, whose order runs from west to east."""
        n, sample = len(self._x), np.full(len(self._x), np.nan)
        kept = np.sort(np.argsort(np.abs(np.arange(n) - n / 2))[: round(n * percent / 100)])
        links, picks = select(self._links, kept), sparse.eye_array(n, format="csr")[kept]
        estimates = self.whole if len(kept) == n else self._estimates(links, picks)
        sample[kept] = self.y[kept, 0]
        at_edge = np.mean(np.diff(links.indptr) < np.diff(self._links.indptr)[kept])
        return Rezoned(estimates, sample, len(kept), float(at_edge))

    def merge(self, size: int) -> Rezoned:
        """Merge the regions into compact zones that hold ``size`` of them on average."""
        n, zones = len(self._x), _zones(self._positions, size)
        means = row_standardised(Sparse((np.ones(n), (zones, np.arange(n)))))
        links = Sparse(means @ self._links @ (means > 0).T)
        links = without_zeros(Sparse(links - sparse.diags_array(links.diagonal())))
        estimates = self.whole if means.shape[0] == n else self._estimates(links, means)
        return Rezoned(estimates, (means @ self.y[:, 0])[zones], means.shape[0])


def _zones(positions: Floats, size: int) -> Ints:
    if size == 1:
        return np.arange(len(positions))
    seeds = positions[np.random.default_rng(0).permutation(len(positions))[::size]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a zone that ends up empty does no harm
        return np.unique(kmeans2(positions, seeds, minit="matrix")[1], return_inverse=True)[1]
