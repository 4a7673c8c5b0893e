"""Random slopes, with a spatial error in the intercept, by ML (Anselin 1988, 9.4.1).

The errors' covariance is σ²(B'B)⁻¹ + V, with V = diag(Σ sₖxᵢₖ²). Filtered by B = I − λW it is
C = σ²I + BVB', which is sparse. A point holds λ, σ² and the slopes' variances s.
"""

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.logdet.jacobian import Jacobian, until_accurate
from ..numerics.lu.factors import factor
from ..numerics.newton import NotConverged, definite_inverse, newton_ascent
from . import error
from .estimate import Estimate, Problem
from .general import convergence_error
from .inference import parameter_table
from .likelihood import near_bound
from .positive_definite import Factored, SandwichFactoriser
from .variances import random_terms

_DIFFERENCE_STEP = 1e-5
_CURE = "Use a W with fewer links, or the model random_coefficients"
_AT_BOUND = (
    "A variance of 0 lies on its bound, and has no standard error: that slope is not random."
)

_Regression = tuple[Factored, Floats, Floats, Floats]
"""C's factors, the GLS coefficients' precision, the residuals u, and C⁻¹Bu."""


class _RandomSlopesLikelihood:
    def __init__(self, problem: Problem, squares: Floats) -> None:
        self._problem, self._squares, w = problem, squares, problem.w
        solver = problem.design.solver
        self._data = np.column_stack([solver.basis, solver.residuals(problem.design.y)])
        self._lagged = w.matrix @ self._data
        self._factoriser = SandwichFactoriser(w, _CURE)
        self.jacobian = Jacobian(w, False)
        self._sizes = np.append(w.upper, self._data[:, -1].var() / np.append(1, squares.mean(0)))
        self._factored = 0
        self._last: tuple[bytes, _Regression] | None = None

    def _factor(self, point: Floats, solves: bool = False) -> Factored:
        self._problem.report(1 - 0.98**self._factored)
        self._factored += 1
        variances = np.maximum(self._squares @ point[2:], 0)
        return self._factoriser.factored(point[1], point[0], variances, solves)

    def regression(self, point: Floats) -> _Regression:
        if self._last and self._last[0] == point.tobytes():
            return self._last[1]
        self._last = None  # its factors make room for the next
        solved, filtered = self._factor(point, True), self._data - point[0] * self._lagged
        weighted = solved.solve(filtered)
        gram = filtered.T @ weighted
        combination = np.append(-np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), 1)
        found = solved, gram[:-1, :-1], self._data @ combination, weighted @ combination
        self._last = point.tobytes(), found
        return found

    def value(self, point: Floats) -> float:
        solved, _, u, scaled = self.regression(point)
        squares = scaled @ (u - point[0] * (self._problem.w.matrix @ u))
        log_det = float(self.jacobian.curve.value(np.asarray(point[0])))
        return log_det - float(solved.log_det + squares + len(u) * np.log(2 * np.pi)) / 2

    def _slope_of_log_det(self, point: Floats, place: int, here: float, is_rough: bool) -> float:
        step = _DIFFERENCE_STEP * self._sizes[place] * np.eye(len(point))[place]
        if is_rough:  # one factorisation, not two
            return float((self._factor(point + step).log_det - here) / step[place])
        if place and point[place] < 2 * step[place]:  # a variance cannot be moved below 0
            once, twice = (self._factor(point + times * step).log_det for times in (1, 2))
            return float((4 * once - twice - 3 * here) / (2 * step[place]))
        above, below = (self._factor(point + sign * step).log_det for sign in (1, -1))
        return float((above - below) / (2 * step[place]))

    def derivatives(self, point: Floats, is_rough: bool = False) -> tuple[Floats, Floats]:
        """Return the gradient, and the mean of the observed and the expected information."""
        w, lam, (solved, _, _, scaled) = self._problem.w, point[0], self.regression(point)
        back, b = scaled - lam * (w.transposed @ scaled), factor(w, lam)
        # Each column is B·∂Ω·Ω⁻¹u, for one parameter.
        of_lam = (
            w.matrix @ b.solve(scaled) + b.solve_block(w.transposed @ scaled[:, None], True)[:, 0]
        )
        slopes = self._squares * back[:, None]
        moves = np.column_stack([point[1] * of_lam, scaled, slopes - lam * (w.matrix @ slopes)])
        log_dets = np.zeros(len(point))
        for place in (0, *range(2, len(point))):
            log_dets[place] = self._slope_of_log_det(point, place, solved.log_det, is_rough)
        # Scaling all the variances scales C, which gives the slope in σ² for nothing.
        log_dets[1] = (w.n - point[2:] @ log_dets[2:]) / point[1]
        gradient = (scaled @ moves - log_dets) / 2
        gradient[0] += self.jacobian.curve.slope(lam)
        return gradient, moves.T @ solved.solve(moves) / 2

    def bounds(self) -> tuple[Floats, Floats]:
        rest = len(self._sizes) - 2
        low = np.array([self.jacobian.low, 1e-6 * self._sizes[1], *[0] * rest])
        return low, np.array([self.jacobian.high, *[np.inf] * (1 + rest)])

    def maximise(self, start: Floats, is_rough: bool = False) -> Floats:
        last: list[Floats] = []

        def derivatives(point: Floats) -> tuple[Floats, list[Floats]]:
            gradient, information = self.derivatives(point, is_rough)
            curvatures = [information]
            if last:  # a secant update, without which the last digits come slowly
                move, change = point - last[0], last[1] - gradient
                if move @ change > 0:
                    image = information @ move
                    update = np.outer(change, change) / (move @ change)
                    secant = information + update - np.outer(image, image) / (move @ image)
                    curvatures.insert(0, secant)
            last[:] = point, gradient
            return gradient, curvatures

        return newton_ascent(
            self.value, derivatives, start, self.bounds(), 1.0 if is_rough else 1e-8
        )


def maximum_likelihood(problem: Problem, *, varying: str | None) -> Estimate:
    names, z = random_terms(problem, varying)
    likelihood = _RandomSlopesLikelihood(problem, z[:, 1:])  # first, to refuse too wide a W
    design, plain = problem.design, error.maximum_likelihood(problem)
    start = np.array([plain.values[-1], plain.sigma2, *np.zeros(len(names) - 1)])
    try:
        start = likelihood.maximise(start, is_rough=True)  # while ln|B| is only the series
        likelihood.jacobian.holds_at(start[0])
        point = until_accurate([likelihood.jacobian], likelihood.maximise, start, lambda at: at[:1])
    except NotConverged:
        raise convergence_error(problem, np.ones(1)) from None
    free = point > likelihood.bounds()[0]
    inverse = definite_inverse(likelihood.derivatives(point)[1][np.ix_(free, free)])
    if inverse is None or not free[:2].all():
        raise InputError(
            "The random slopes account for all the error, which leaves no spatial error to "
            "estimate. Use the model random_coefficients."
        )
    errors = np.full(len(point), np.nan)
    errors[free] = np.sqrt(np.diag(inverse))
    _, precision, residuals, _ = likelihood.regression(point)
    to_beta = design.solver.coefficients(design.solver.basis)
    table = parameter_table(names, point[1:], errors[1:])
    of_beta = to_beta @ np.linalg.solve(precision, to_beta.T)
    return Estimate(
        names=plain.names,
        values=np.append(design.solver.coefficients(design.y - residuals), point[0]),
        covariance=linalg.block_diag(of_beta, inverse[0, 0]),
        sigma2=float(point[1]),
        residuals=residuals,
        innovations=residuals - point[0] * (problem.w.matrix @ residuals),
        loglik=likelihood.value(point),
        notes=near_bound("λ", point[0], problem.w),
        remarks=() if free.all() else (_AT_BOUND,),
        parameters=len(design.names) + len(point),
        tables={"Variances of the coefficients": table},
    )
