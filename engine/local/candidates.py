"""The Ws that each region chooses among, and their scores in its window.

The model is y = Xβ + θ·lag + ε, where a candidate's lag is its WX, as one index.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from ..numerics.arrays import Floats, Ints, Mask
from ..parallel.progress import Reporter, stage
from ..regions.design import DesignMatrices
from ..regions.regions import Regions
from ..selection import symbolic_entropy as symbolic
from ..weighting.weights import Weights
from . import grams
from .bandwidths import choice_kernel
from .windows import SILENT, Windows

_CLASSES = 4
_LEVEL = 0.05
_CELLS_AT_ONCE = 4_000_000
_FEWEST_AT_ONCE = 10  # outcomes; each pass must find the windows again


@dataclass(frozen=True, eq=False)
class ChoiceProblem:
    """The data and the candidates, in map order."""

    regions: Regions
    formula: str
    design: DesignMatrices
    rows: Ints
    candidates: tuple[Weights, ...]
    lags: tuple[Floats, ...]
    """WX under each candidate."""

    @cached_property
    def indices(self) -> list[Floats]:
        return [symbolic.lag_index(self.design, lag) for lag in self.lags]


@dataclass(frozen=True, eq=False)
class LocalCriteria:
    """The local fit, the local J test and the local entropies of each candidate."""

    windows: Windows
    window: int
    columns: Floats
    """Standardised: the constant and X, then each candidate's lag, then y."""
    regressors: int

    @property
    def candidates(self) -> range:
        return range(self.columns.shape[1] - self.regressors - 1)

    def sums(self, columns: Floats, report: Reporter = SILENT) -> Floats:
        return self.windows.sums(*choice_kernel(self.window), columns, report)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Floats]:
        once, twice, radii = self.windows.moments(
            *choice_kernel(self.window), grams.products(self.columns)
        )
        return grams.as_grams(once), grams.as_grams(twice), radii

    @property
    def radii(self) -> Floats:
        return self._moments[2]

    def _model(self, *candidates: int) -> list[int]:
        return [*range(self.regressors), *(self.regressors + each for each in candidates)]

    def _whitener(self, *candidates: int) -> Floats:
        picks = self._model(*candidates)
        return grams.whiten(self._moments[0][np.ix_(picks, picks)])[0]

    @cached_property
    def _whiteners(self) -> list[Floats]:
        return [self._whitener(each) for each in self.candidates]

    def variances(self, outcomes: Floats, report: Reporter = SILENT) -> Floats:
        """The weighted variance of the local residuals, by candidate, region and outcome."""
        crosses = np.concatenate(
            [self.columns[:, :-1, None] * outcomes[:, None], outcomes[:, None] ** 2], axis=1
        )
        sums = self.sums(crosses.reshape(self.windows.n, -1), report).reshape(crosses.shape)
        explained = [
            np.square(whitener.transpose(2, 0, 1) @ sums[:, self._model(each)]).sum(axis=1)
            for each, whitener in enumerate(self._whiteners)
        ]
        unexplained = np.maximum(sums[:, -1] - explained, 1e-12 * (sums[:, -1] + 1))
        return unexplained / self._moments[0][0, 0][:, None]

    def fitted(self, candidate: int) -> tuple[Floats, Floats]:
        """Each region's y by its own local fit, and its residual with the size of a true error."""
        picks, whitener = self._model(candidate), self._whiteners[candidate]
        own, crosses = self.columns.T[picks], self._moments[0][picks, -1]
        here = grams.times(whitener, own)
        fitted = (here * grams.times(whitener, crosses)).sum(axis=0)
        # A fit follows its own region's error, so the residual's variance is 1 − 2h + Σs² of that.
        hat_row = np.einsum("abn,an->bn", whitener, here)[None]
        echo = grams.sandwich(hat_row, self._moments[1][np.ix_(picks, picks)])[0]
        shares = np.maximum(1 - 2 * np.square(here).sum(axis=0) + echo, 1e-6)
        return fitted, (self.columns[:, -1] - fitted) / np.sqrt(shares)

    def winners(self, outcomes: Floats) -> Ints:
        """For each outcome, the candidate that fits the whole map best."""
        explained = []
        for each in self.candidates:
            x = self.columns[:, self._model(each)]
            explained.append(np.square(x @ np.linalg.lstsq(x, outcomes, 1e-10)[0]).sum(axis=0))
        return np.argmax(explained, axis=0)

    def heterogeneity(self, outcomes: Floats, report: Reporter = SILENT) -> Floats:
        """How much each outcome's local best Ws beat its best single W: a mean log ratio."""
        step = max(_CELLS_AT_ONCE // self.columns.size, _FEWEST_AT_ONCE)
        parts, found = np.hsplit(outcomes, range(step, outcomes.shape[1], step)), []
        for done, part in enumerate(parts):
            variances = self.variances(
                part, stage(report, done / len(parts), (done + 1) / len(parts))
            )
            single = np.take_along_axis(variances, self.winners(part)[None, None], axis=0)[0]
            found.append(np.log(single / variances.min(axis=0)).mean(axis=0))
        return np.concatenate(found)

    @cached_property
    def t_values(self) -> Floats:
        """By null and rival: the t of the rival's lag, added to the null's local regression."""
        (once, twice, _), count = self._moments, len(self.candidates)
        found = np.zeros((count, count, self.windows.n))
        for one, other in combinations(self.candidates, 2):
            picks, whitener = self._model(one, other), self._whitener(one, other)
            inverse, squared = grams.crossed(whitener, whitener), twice[np.ix_(picks, picks)]
            beta = grams.times(inverse, once[picks, -1])
            freedom = once[0, 0] - (inverse * squared).sum(axis=(0, 1))
            unexplained = np.maximum(once[-1, -1] - (beta * once[picks, -1]).sum(axis=0), 1e-12)
            errors = (
                grams.sandwich(inverse[-2:], squared) * unexplained / np.maximum(freedom, 1e-12)
            )
            # Where the two lags cannot be told apart, neither rejects the other.
            is_testable = (whitener[-1, -1] > 0) & (whitener[-2, -2] > 0) & (freedom > 1e-6)
            ratios = beta[-2:] / np.sqrt(np.where(is_testable, errors, np.inf))
            found[other, one], found[one, other] = ratios
        return found

    @property
    def kept(self) -> Mask:
        """The J set: the candidates that no rival rejects, at 5% divided among the rivals."""
        critical = -special.ndtri(_LEVEL / 2 / (len(self.candidates) - 1))
        return np.abs(self.t_values).max(axis=1) <= critical

    def entropies(self, one: Ints, other: Ints) -> tuple[Floats, Floats, Floats]:
        """Compute the entropies of two symbols and of the pair, within each window."""
        shape = one.max() + 1, other.max() + 1
        counts = self.sums(np.eye(shape[0] * shape[1])[one * shape[1] + other]).reshape(-1, *shape)
        shares = counts / counts.sum(axis=(1, 2), keepdims=True)
        first, second = (special.entr(shares.sum(axis=axis)).sum(axis=1) for axis in (2, 1))
        return first, second, special.entr(shares).sum(axis=(1, 2))


class LocalScoring:
    """Scores each candidate in the window around each region."""

    def __init__(self, problem: ChoiceProblem, window: int) -> None:
        self._problem, design = problem, problem.design
        own = [np.ones(len(design.y)), design.x[:, design.slopes]]
        columns, _, scales = grams.standardised(
            np.column_stack([*own, *problem.indices, design.y]), True
        )
        windows = Windows.of(problem.regions.space, problem.rows)
        self.local = LocalCriteria(windows, window, columns, len(design.slopes) + 1)
        self.y_scale = scales[-1]

    def scores(self, criterion: str, classes: int = _CLASSES) -> Floats:
        """Score by one criterion, with a row for each candidate and a column for each region."""
        problem, local = self._problem, self.local
        if criterion == "fit":
            return local.variances(local.columns[:, -1:])[..., 0] * self.y_scale**2
        if criterion == "entropy":
            of_y = symbolic.level_symbols(symbolic.outcome_scores(problem.design), classes)
            of_lags = [symbolic.level_symbols(index, classes) for index in problem.indices]
        else:
            neighbours = symbolic.symbol_neighbours(problem.regions.space, problem.rows)
            of_y = symbolic.agreement_symbols(problem.design.y, neighbours)
            of_lags = [symbolic.agreement_symbols(index, neighbours) for index in problem.indices]
        own, lags, joint = np.stack([local.entropies(of_y, each) for each in of_lags], axis=1)
        # Mutual information ranks as h(y | lag) does. h(lag | y) would favour a uniform lag.
        return own + lags - joint if criterion == "entropy" else joint - own

    def choice(self, criterion: str, scores: Floats) -> Ints:
        """Pick each region's best candidate. A tie goes to the first."""
        unit = {"entropy": -1, "fit": self.y_scale**2}.get(criterion, 1)
        return (scores / unit).round(10).argmin(axis=0)
