"""The score of a fit along any change of W, for the data and for draws from the fitted model.

If W moves by D, the lag model's likelihood moves with e'Dy/σ², less a trace. The draws absorb that
trace, the estimated coefficients and unequal variances, as each is refitted under the same W.
Regions in a noisy part of the map count for less, or their noise would hide a fault elsewhere.
"""

import numpy as np

from ...errors import InputError
from ...fitting.registry import MODELS
from ...fitting.result import Fit
from ...models.refits import Refits, likely_range
from ...models.space_time.effects import Effects, PanelEstimate
from ...models.within import absorbing
from ...numerics.arrays import Floats, Ints, Sparse, rows_of, strongest_in_rows
from ...numerics.jit import compiled_in_place
from ...numerics.logdet.interpolation import LogDetRange
from ...numerics.lu.factors import can_factor, factor
from ...parallel.progress import Reporter
from ...weighting.families.nearest import nearest_of
from ...weighting.links import row_standardised

DRAWS = 199
NORMAL_DRAWS = 56
"""Further draws with normal errors, which measure how much the data could say."""
_MOST_NUISANCES = 8  # regressors whose scores are partialled out
_AROUND = 16  # the regions over which a local variance is taken
_NOISY = 1.5  # times the median of those variances, past which a region counts for less
_NUMBERS_AT_ONCE = 4_000_000
_LARGE = 50_000  # observations, past which the draws are kept in single precision
_SINGLE_RANGE = 1e4  # unless y is so many times the size of its errors


@compiled_in_place
def _add_terms(
    starts: Ints, columns: Ints, weights: Floats, errors: Floats, values: Floats, out: Floats
) -> None:
    """Add each region's errors times its lag of the values, without forming that lag."""
    for row in range(len(out)):
        total = out[row]
        for period in range(errors.shape[1]):
            own = errors[row, period]
            for entry in range(starts[row], starts[row + 1]):
                weight, other = weights[entry], values[columns[entry], period]
                for draw in range(len(total)):
                    total[draw] += weight * other[draw] * own[draw]


def _precisions(fit: Fit) -> Floats:
    """Weigh each region by 1, or by less where the errors around it are unusually large.

    The weights depend on the errors' sizes alone, which sign flips keep. A region's own error is
    left out, or skewed errors would bias the score.
    """
    w, n = fit.weights, len(fit.weights.rows)

    def nearest() -> Sparse:
        return nearest_of(w.space.nearby_among(w.rows), min(_AROUND, n - 1), w.rows).matrix

    if w.space.has_map:
        around = w.space.cache.get(("around", w.rows.tobytes()), nearest)
    else:
        around = row_standardised(strongest_in_rows(w.operator.matrix, _AROUND).sign())
    squares = np.square(fit.estimate.innovations).reshape(-1, n).mean(axis=0)
    local = around @ squares
    usual = _NOISY * np.median(local) or local.max()
    return usual / np.maximum(local, usual)


class Scores:
    """Scores by column: the data's, then those of `DRAWS` sign flips, then of `NORMAL_DRAWS`.

    Arrays run over regions, periods and columns, so that one product with D serves them all.
    """

    def __init__(self, fit: Fit, report: Reporter) -> None:
        problem, estimate = fit.problem, fit.estimate
        self.fit, self.w, self._parameter = fit, problem.within, MODELS[fit.model].parameter
        if self._parameter and not can_factor(self.w):
            raise InputError(
                "A diagnosis draws new outcomes from the fit, and this W is too wide for that on a "
                "map of this size. Use a W with fewer links, or compare it with others."
            )
        if problem.has_gaps:
            raise InputError(
                "The panel is unbalanced, and a diagnosis needs every region in every period. "
                "Set unbalanced to “drop”, which leaves out the regions with gaps."
            )
        n, t = self.w.n, len(problem.periods) or 1
        self._effects, is_panel = Effects(False, False, False, n, t), False
        if isinstance(estimate, PanelEstimate):
            self._effects, is_panel = estimate.effects, True
        solver = absorbing(problem, self._effects).design.solver
        self._basis, self._removed = solver.basis, solver.swept
        self._value = float(estimate.values[-1]) if self._parameter else 0.0
        self._factors = factor(self.w, self._value) if self._parameter else None
        leverage = np.minimum(
            np.square(self._basis).sum(axis=1) if is_panel else solver.leverages, 0.99
        )
        self._sizes = self._by_region(estimate.innovations / np.sqrt(1 - leverage))
        signs = np.array([-1, 1], np.int8)
        self._signs = np.random.default_rng([fit.seed, 1]).choice(signs, (n, DRAWS))
        self._precisions = _precisions(fit)
        squares = np.square(self._by_region(estimate.innovations))
        self._variance = float((self._precisions[:, None] * squares).mean())
        """That of the errors where the map is not noisy."""
        fits_single = np.abs(problem.design.y).max() < _SINGLE_RANGE * np.sqrt(self._variance)
        self._kind = np.float32 if n * t > _LARGE and fits_single else np.float64
        count = 1 + DRAWS + NORMAL_DRAWS
        self.errors = np.empty((n, t, count), self._kind)
        """The innovations, over their standard deviation."""
        self.senders = np.empty((n, t, count), self._kind)
        """What W carries, on the same scale: y, or an error model's residuals."""
        self._deviations = np.empty(count)
        # A pooled fit has the traces of all its periods together, and a panel model those of one.
        span = likely_range(self.w, estimate, t) if is_panel else likely_range(problem.w, estimate)
        batches = np.array_split(np.arange(count), n * t * count // _NUMBERS_AT_ONCE + 1)
        for place, batch in enumerate(batches):
            report(place / len(batches))
            self._refit(batch, self._outcomes(batch), span)
        # With period or group effects, the data too must be refitted as the draws are.
        if not (self._effects.periods or problem.design.solver.effects):
            self.errors[..., 0] = self._by_region(estimate.innovations) / self._deviations[0]
        thetas = dict(zip(estimate.names, estimate.values, strict=True))
        slopes = np.array([thetas.get(f"W_{term}", 0.0) for term in problem.terms])
        slopes *= problem.durbin_w is None  # or else WX does not move with this W
        self._x_theta = self._by_region(problem.regressors @ slopes) if slopes.any() else None
        # With nothing else to carry, ρ is left out, so that links are found even where it is 0.
        self._weight = self._value if slopes.any() else np.sign(self._value) or 1.0
        self.strength = (1 if slopes.any() else abs(self._value)) * squares.mean() / self._variance
        """Times the variance of a score under normal errors, this gives its slope in γ."""
        self._nuisances = self._nuisance_scores()

    def _nuisance_scores(self) -> Floats:
        """Score the fit's own coefficients. Weighed as the tests are, these scores are not 0."""
        if self._precisions.min() == 1:
            return np.empty((len(self._deviations), 0))
        terms = (self._with_fixed(self._by_region(x)) for x in self._basis.T[:_MOST_NUISANCES])
        found = [each.sum(axis=0, dtype=float) for each in terms]
        if self._parameter:
            found.append(self._with_lag(self.w.matrix, self.senders).sum(axis=0, dtype=float))
        centred = np.array(found).T
        return centred - centred[: 1 + DRAWS].mean(axis=0)

    def _total(self, terms: Floats) -> Floats:
        """Sum the regions' terms, and take out what the errors of the coefficients explain."""
        total, known = terms.sum(axis=0, dtype=float), slice(1 + DRAWS)
        return total - self._nuisances @ np.linalg.lstsq(self._nuisances[known], total[known])[0]

    def _by_region(self, values: Floats) -> Floats:
        return values.reshape(-1, self.w.n, *values.shape[1:]).swapaxes(0, 1)

    def _outcomes(self, batch: Ints) -> Floats:
        """Draw y for some columns. A sign flips a region's whole series."""
        estimate, y, n = self.fit.estimate, self.fit.problem.design.y, self.w.n
        own = self._by_region(estimate.innovations)
        changes = self._sizes[..., None] * self._signs[:, None, np.minimum(batch, DRAWS) - 1]
        for place, column in enumerate(batch):
            if column > DRAWS:
                rng = np.random.default_rng([self.fit.seed, 4, int(column)])
                spreads = np.sqrt(self._variance / self._precisions)[:, None]
                changes[..., place] = rng.normal(0, spreads, own.shape)
            elif column == 0:
                changes[..., place] = own
        changes -= own[..., None]
        if self._factors:
            changes = self._factors.solve_block(changes.reshape(n, -1)).reshape(changes.shape)
        return y[:, None] + changes.swapaxes(0, 1).reshape(len(y), -1)

    def _refit(self, batch: Ints, outcomes: Floats, span: LogDetRange | None) -> None:
        refits = Refits(self._basis, self.fit.problem.w, self._parameter, outcomes, self._removed)
        residuals, errors = refits.residuals_and_innovations(span)
        deviations = self._deviations[batch] = errors.std(axis=0)
        senders = residuals if self._parameter == "lambda" else outcomes
        columns = slice(batch[0], batch[-1] + 1)
        self.errors[..., columns] = self._by_region(errors / deviations)
        self.senders[..., columns] = self._by_region(senders / deviations)

    def _filtered(self, values: Floats) -> Floats:
        if self._parameter != "lambda":
            return values
        lags = self.w.matrix @ values.reshape(self.w.n, -1)
        return values - self._value * lags.reshape(values.shape)

    def _with_lag(self, matrix: Sparse, values: Floats, weight: float = 1) -> Floats:
        """Multiply the errors with the lag of some values, by region and column."""
        starts, columns, data = rows_of(matrix)
        terms = np.zeros(self.errors.shape[::2], self._kind)
        data = (data * weight * np.repeat(self._precisions, np.diff(starts))).astype(self._kind)
        _add_terms(starts, columns, data, self.errors, values, terms)
        return terms

    def _with_fixed(self, values: Floats) -> Floats:
        """Multiply the errors with filtered values that all draws share, by region and column."""
        weighed = self._filtered(values) * self._precisions[:, None]
        return np.einsum("itc,it->ic", self.errors, weighed.astype(self._kind))

    def by_region(self, change: Sparse) -> Floats:
        """Give each region's part of the score along a change of W."""
        terms = self._with_lag(change, self.senders, self._weight)
        if self._x_theta is not None:
            terms += self._with_fixed(change @ self._x_theta) / self._deviations
        return terms

    def along(self, change: Sparse) -> Floats:
        """Give the score along a change of W."""
        return self._total(self.by_region(change))

    def _along_w(self, values: Floats) -> Floats:
        return self._total(self._with_lag(self.w.matrix, values))

    def of_error_lag(self) -> Floats:
        """Give the score of λ, for a model that has none."""
        return self._along_w(self.errors)

    def of_outcome_lag(self) -> Floats:
        """Give the score of ρ, for a model that has none."""
        if self._parameter is None:
            return self._along_w(self.senders)
        # Wy is WXβ + Wu, and the fit of λ has already used up the second.
        fitted = self.fit.problem.design.y - self.fit.estimate.residuals
        return self.of_lagged(fitted)

    def of_lagged(self, regressor: Floats) -> Floats:
        """Give the score of a regressor's spatial lag, or zeros if the model holds that already."""
        lagged = self._removed(self.fit.problem.w.matrix @ regressor)
        left = lagged - self._basis @ (self._basis.T @ lagged)
        if np.linalg.norm(left) <= 1e-8 * np.linalg.norm(lagged):
            return np.zeros(self.errors.shape[-1])
        return self._total(self._with_fixed(self._by_region(left / np.linalg.norm(left))))
