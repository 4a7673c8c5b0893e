"""Kelejian's (2008) J test: do the rivals' fitted values add to the model under the null W?"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..models.two_stage import lagged_regressors
from ..numerics.arrays import Floats
from ..numerics.least_squares import column_basis

_ROWS_AT_ONCE = 8192
_REGIONS_AN_INSTRUMENT = 10  # with fewer, a joint test against all rivals loses its size


class JTestModel(NamedTuple):
    """One W's model, as columns. Rivals share the same y, and often the same X."""

    y: Floats
    x: Floats
    wy: Floats
    lags: Floats
    """The instruments for Wy. Both have no columns in a model with no lag of y."""


class JTest(NamedTuple):
    statistic: float
    """Wald's statistic with a lag of y, and F without."""
    freedom: int
    p_value: float


def why_no_j_test(model: str, regressors: int) -> str:
    """Say why a model has no J test. The answer is empty if it has one."""
    entry = MODELS[model]
    if not entry.is_plain:
        return f"There is no J test for the model {model}: it is for lag, durbin and slx."
    if not regressors:
        return "The J test needs a regressor."
    if entry.parameter == "lambda" or not (entry.parameter or entry.lags_regressors):
        return (
            f"There is no J test for the model {model}: it needs W in the mean of y, and errors "
            "with no spatial pattern."
        )
    return ""


def j_test_model(fit: Fit) -> JTestModel:
    problem, model = fit.problem, MODELS[fit.model]
    y, x = problem.design.y, problem.design.x
    if model.parameter is None:
        return JTestModel(y, x, x[:, :0], x[:, :0])
    lags = lagged_regressors(problem, 2 + model.lags_regressors)
    if problem.lag_count == len(problem.terms) and not problem.durbin_w:  # X holds the first
        lags = lags[1:]
    return JTestModel(y, x, problem.wy[:, None], np.hstack(lags))


def _shrunk(blocks: Sequence[Floats]) -> list[Floats]:
    """Scale the columns to unit length, and cut them to few rows with the same inner products."""
    n = len(blocks[0])
    lengths = np.maximum(np.hstack([np.linalg.norm(block, axis=0) for block in blocks]), 1e-300)
    marks = np.hstack([np.arange(1, n + 1) ** 0.5 @ block for block in blocks]) / lengths
    _, first, again = np.unique(marks, return_index=True, return_inverse=True)
    shrunk = np.empty((0, len(first)))
    for start in range(0, n, _ROWS_AT_ONCE):
        rows = np.hstack([block[start : start + _ROWS_AT_ONCE] for block in blocks]) / lengths
        shrunk = np.asarray(np.linalg.qr(np.vstack([shrunk, rows[:, first]]), mode="r"))
    return np.hsplit(shrunk[:, again], np.cumsum([block.shape[1] for block in blocks[:-1]]))


class JTests:
    """Tests among fits of one model. Where the instruments cannot support one, it is NaN."""

    def __init__(self, models: Sequence[JTestModel]) -> None:
        self._n, self._is_endogenous = len(models[0].y), models[0].wy.size > 0
        y, *parts = _shrunk([models[0].y[:, None], *(b for c in models for b in c[1:])])
        self._y, xs = y[:, 0], parts[::3]
        self._regressors = [np.hstack(pair) for pair in zip(xs, parts[1::3], strict=True)]
        self._instruments = [np.hstack(pair) for pair in zip(xs, parts[2::3], strict=True)]
        self._fitted = [self._fitted_values(place) for place in range(len(models))]

    def _fitted_values(self, place: int) -> Floats:
        regressors, basis = self._regressors[place], column_basis(self._instruments[place])
        return regressors @ np.linalg.lstsq(basis.T @ regressors, basis.T @ self._y)[0]

    def _basis(self, places: Sequence[int]) -> Floats:
        return column_basis(np.hstack([self._instruments[place] for place in places]))

    def test(self, null: int, rivals: Sequence[int], basis: Floats | None = None) -> JTest:
        """Test one W. ``basis`` spans the instruments of it and its rivals, if that is known."""
        if basis is None:
            basis = self._basis([null, *rivals])
        own = self._regressors[null]
        wider = np.column_stack([own, *(self._fitted[rival] for rival in rivals)])
        spans = [column_basis(basis.T @ columns) for columns in (own, wider)]
        explained = [np.square(span.T @ (basis.T @ self._y)).sum() for span in spans]
        gain, added = max(explained[1] - explained[0], 0), spans[1].shape[1] - spans[0].shape[1]
        squares = np.square(self._y - self._fitted[null]).sum()
        if basis.shape[1] >= self._n or spans[0].shape[1] < own.shape[1]:
            return JTest(np.nan, 0, np.nan)
        if not added:  # the rivals are the null over again, unless the instruments ran out
            is_same = column_basis(wider).shape[1] == own.shape[1]
            return JTest(0.0, 0, 1.0) if is_same else JTest(np.nan, 0, np.nan)
        if self._is_endogenous:
            wald = float(gain / (squares / self._n))
            return JTest(wald, added, float(special.chdtrc(added, wald)))
        left = self._n - spans[1].shape[1]
        ratio = float(gain / added / (max(squares - gain, 1e-300) / left))
        return JTest(ratio, added, float(special.fdtrc(added, left, ratio)))

    def pairwise(self) -> Floats:
        """Compute p-values by null and then by rival. A W does not reject itself."""
        found = np.eye(len(self._fitted))
        for i, j in combinations(range(len(found)), 2):
            basis = self._basis([i, j])
            found[i, j], found[j, i] = (
                self.test(a, [b], basis).p_value for a, b in ((i, j), (j, i))
            )
        return found

    @cached_property
    def _whole_basis(self) -> Floats:
        return self._basis(range(len(self._fitted)))

    @property
    def can_test_jointly(self) -> bool:
        return self._whole_basis.shape[1] * _REGIONS_AN_INSTRUMENT <= self._n

    def against_all(self, pairwise: Floats) -> Floats:
        """Compute each W's p-value against all its rivals: jointly, or else by Bonferroni's bound.

        That bound may pass 1. It is left so, as it still ranks the Ws.
        """
        places = range(len(self._fitted))
        if self.can_test_jointly:
            rivals = ([j for j in places if j != i] for i in places)
            return np.array(
                [self.test(*each, self._whole_basis).p_value for each in enumerate(rivals)]
            )
        others = np.where(np.eye(len(places), dtype=bool), np.nan, pairwise)
        return np.fmin.reduce(others, axis=1) * (len(places) - 1)
