"""The process that makes the samples, and the true values that estimates are set against."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..entropy.adjustment import row_distances
from ..errors import InputError
from ..fitting.registry import MODELS
from ..formatting import counted, listing
from ..models.impacts import in_range
from ..numerics.arrays import Floats, Mask, Sparse, with_values
from ..numerics.lu.factors import Factors, factor
from ..numerics.operator import Operator
from ..weighting.links import row_standardised
from ..weighting.recipe import Recipe
from . import quantities
from .design import Design
from .geography import ERRORS, SPILLOVERS, Geography, truths_of

_DEGREES_OF_FREEDOM = 3
_KEPT_NUMBERS = 250_000
_MOST_WITH_SPILLOVERS = 1_000


def truth_key(design: Design, truth_index: int) -> Hashable:
    """Give a key that is equal for the points of a sweep that differ only in the assumed W."""
    d = design
    process = d.model, d.rho, d.beta, d.theta, d.sigma, d.errors, d.spillovers, d.r2, d.shape
    return "truth", truths_of(d)[truth_index], d.weights_east, d.impacts, d.redraw_x, process


def factor_spillovers(spillovers: Sparse, coordinates: Floats | None = None) -> Factors:
    """Factor I − S. With no bound given for its eigenvalues, every pivot is checked."""
    return factor(Operator(spillovers, np.inf, coordinates), 1.0)


def solve_by_period(factors: Factors, periods: int, columns: Floats) -> Floats:
    """Apply (I − S)⁻¹ within each period, to columns that run period after period."""
    by_period = columns.reshape(periods, -1, columns.size // len(columns))
    found = factors.solve_block(np.hstack(list(by_period)))
    return np.vstack(np.hsplit(found, periods)).reshape(columns.shape)


def spectral_radius(matrix: Sparse) -> float:
    return float(np.abs(np.linalg.eigvals(matrix.toarray())).max())


class DataGeneratingProcess:
    """Draws the outcomes under one of a design's true Ws, and knows the true values."""

    def __init__(self, design: Design, geography: Geography, truth_index: int) -> None:
        self._design, self.geography, self.text = design, geography, truths_of(design)[truth_index]
        self.weights = geography.weights(self.text)
        self.w, self._model = self.weights.operator, MODELS[design.model]
        self._beta = np.array(design.beta)
        if len(self._beta) != len(geography.names):
            raise InputError(
                f"beta has {counted(len(self._beta), 'value')}, and needs one for each of "
                f"{listing(geography.names)}."
            )
        self._theta = self._checked_theta()
        self.rho = design.rho if self._model.parameter else 0.0
        self.spillovers = self._spillovers()
        """S in y = Sy + …, or in u = Su + ε."""
        self._factors = factor_spillovers(self.spillovers, self.w.coordinates)
        self._outcomes: dict[int, Floats] = {}
        self._distances: WeakKeyDictionary[Operator, float] = WeakKeyDictionary()

    def distance_from(self, w: Operator) -> float:
        """Measure the share of a row's weight that lies elsewhere in ``w``, on average."""
        if w not in self._distances:
            rows = (row_standardised(each.matrix) for each in (w, self.w))
            self._distances[w] = float(row_distances(*rows).mean())
        return self._distances[w]

    def _checked_theta(self) -> Floats:
        design, count = self._design, len(self.geography.slopes)
        if design.r2:
            explained = design.r2 / (1 - design.r2) - (design.beta[1] / design.sigma) ** 2
            if explained <= 0:
                raise InputError("x alone explains more than r2. Raise r2, or lower beta.")
            return np.array([design.sigma * np.sqrt(explained * self.w.n / self.w.trace_wtw)])
        if self._model.lags_regressors and len(design.theta) != count:
            raise InputError(
                f"The model {design.model} needs {counted(count, 'value')} in theta: one for the "
                "lag of each regressor."
            )
        return np.array(design.theta) if self._model.lags_regressors else np.zeros(count)

    def _spillovers(self) -> Sparse:
        links, geography = self.w.matrix, self.geography
        if self._design.spillovers:
            if self.w.n > _MOST_WITH_SPILLOVERS:
                raise InputError(
                    f"Drawn spillovers take at most {_MOST_WITH_SPILLOVERS:,} regions."
                )
            low, high = self._design.spillovers
            sizes = geography.stream(SPILLOVERS, geography.draw).uniform(low, high, links.nnz)
            return with_values(links, links.data * sizes)
        if not in_range(self.w, self.rho):
            raise InputError(
                f"Under {self.weights.recipe}, the true ρ must lie between {self.w.lower:.4g} and "
                f"{self.w.upper:.4g}, not at {self.rho:g}."
            )
        return with_values(links, self.rho * links.data)

    @cached_property
    def halves(self) -> list[tuple[Mask, Recipe]]:
        """Each true W, with the regions at which it holds."""
        geography, east = self.geography, self._design.weights_east
        if east:
            geography.space.require_map("Another W for the east")
        x = geography.space.centres[geography.rows, 0]
        is_east = (x >= (x.min() + x.max()) / 2) & bool(east)
        texts = (~is_east, self.text), (is_east, east)
        return [(where, geography.recipe(text)) for where, text in texts if text]

    def _lags(self, regressors: Floats) -> Floats:
        geography, lags = self.geography, np.zeros_like(regressors)
        for where, recipe in self.halves:
            w = geography.weights(str(recipe)).operator
            own = geography.over_periods(w).matrix @ regressors
            if self._design.shape == "square":  # with the mean and variance of the linear one
                s = np.sqrt(np.square(w.matrix[np.flatnonzero(where)].data).sum() / where.sum())
                own = s * ((own / s) ** 2 - 1) / np.sqrt(2)
            lags += own * np.tile(where, geography.periods)[:, None]
        return lags

    def mean(self, x: Floats) -> Floats:
        """Compute the mean of y, given X."""
        mean = x @ self._beta
        if self._model.lags_regressors:
            mean += self._lags(x[:, self.geography.slopes]) @ self._theta
        if self._model.parameter != "rho":
            return mean
        return solve_by_period(self._factors, self.geography.periods, mean)

    def _deviations(self, x: Floats) -> Floats:
        """Make the errors' spread rise sevenfold along the first regressor, or else eastwards."""
        slopes = self.geography.slopes
        along = x[:, slopes[0]] if slopes else np.arange(len(x)) % self.w.n
        ranks = np.searchsorted(np.sort(along), along) / len(x)
        return (1 + 6 * ranks) / np.sqrt(np.mean(np.square(1 + 6 * ranks)))

    def _errors(self, rep: int) -> Floats:
        rng, n, freedom = self.geography.stream(ERRORS, rep), self.geography.n, _DEGREES_OF_FREEDOM
        if self._design.errors == "heavy":
            return rng.standard_t(freedom, n) * np.sqrt((freedom - 2) / freedom)
        return rng.normal(size=n)

    def outcomes(self, x: Floats, reps: Sequence[int]) -> Floats:
        """Give y, a column for each replication. The latest are cached for the next point."""
        known = self._outcomes
        if len(known) * len(x) > _KEPT_NUMBERS:
            known = self._outcomes = {}
        if new := [rep for rep in reps if rep not in known]:
            known.update(zip(new, self._drawn(x, new).T, strict=True))
        return np.column_stack([known[rep] for rep in reps])

    def _drawn(self, x: Floats, reps: Sequence[int]) -> Floats:
        """Draw y. A replication has the same errors at every point, so curves are smooth."""
        errors = self._design.sigma * np.column_stack([self._errors(rep) for rep in reps])
        if self._design.errors == "heteroskedastic":
            errors *= self._deviations(x)[:, None]
        y = self.mean(x)[:, None] + solve_by_period(self._factors, self.geography.periods, errors)
        return 1 / y if self._design.shape == "reciprocal" else y

    @cached_property
    def values(self) -> dict[str, float]:
        """The true value of each quantity that has one."""
        design, geography = self._design, self.geography
        if design.shape != "linear" or design.weights_east:
            return {}
        terms = [geography.names[place] for place in geography.slopes]
        found = dict(zip(geography.names, design.beta, strict=True))
        found |= dict(zip((f"W_{term}" for term in terms), self._theta.tolist(), strict=True))
        if design.spillovers:
            return found | {"radius": spectral_radius(self.spillovers)}
        recipe = self.weights.parsed_recipe
        if recipe.family.name == "kernel":
            found |= {f"kernel_{name}": float(str(recipe[name])) for name in "hk"}
        if design.impacts:
            rho = self.rho if self._model.parameter == "rho" else 0.0
            found |= quantities.impacts_at(
                self.w, rho, terms, self._beta[geography.slopes], self._theta
            )
        return found | {"rho": self.rho, "lambda": self.rho}
