"""What an estimator is given, and what it returns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..errors import InputError
from ..numerics.arrays import Floats, Sparse
from ..numerics.groups import Absorbed
from ..numerics.least_squares import LeastSquares
from ..numerics.logdet.profile import Traces
from ..numerics.operator import Operator
from ..parallel.progress import reporter
from ..regions.design import DesignMatrices
from ..weighting.weights import Weights
from .dependence import Dependence
from .lagged_regressors import left_out_notes, with_lagged_regressors
from .source import Source

Terms = Mapping[str, tuple[int | Floats, int | None]]
FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)
"""What a fit under one awkward W can raise, which must not stop those under others."""
SYMBOLS = {"rho": "ρ", "lambda": "λ"}
_SPATIAL = re.compile(r"(rho|lambda)(\[(?!T\.).*\])?", re.DOTALL)


class CaseWeights(NamedTuple):
    """The roots of the weights, by which the rows of the design were multiplied."""

    roots: Floats
    w: Operator
    """W on the data as they were."""

    def scaled(self, values: Floats) -> Floats:
        return (self.roots * values.T).T

    def similar(self, w: Operator) -> Operator:
        """Build the W that acts on weighted data as this one does on the plain."""
        matrix = sparse.diags_array(self.roots) @ w.matrix @ sparse.diags_array(1 / self.roots)
        return Operator(Sparse(matrix), w.radius, w.coordinates)


@dataclass(frozen=True, eq=False)
class Problem:
    """Data and W on the same regions, in map order."""

    design: DesignMatrices
    w: Operator
    terms: dict[str, tuple[int, int | None]]
    """For each regressor, its column in the design and that of its spatial lag, if it has one."""
    preview: bool
    report: Callable[[float], None]
    origin: Source | None = None
    """The data behind the design. Simulated outcomes have none."""
    seed: int = 0
    remarks: tuple[str, ...] = ()
    """Sentences that say what was left out, absorbed or weighted."""
    periods: tuple[str, ...] = ()
    """A panel's periods. Its rows run period after period, and ``w`` acts within each."""
    one_period: Operator | None = None
    durbin_w: Operator | None = None
    """The W of WX, if it is not ``w``; and that W on one period."""
    durbin_within: Operator | None = None
    case_weights: CaseWeights | None = None
    """If there are any, ``design`` and ``w`` are those of the weighted data."""
    dependence: Dependence | None = None
    """What the standard errors are to allow for."""

    @property
    def source(self) -> Source:
        assert self.origin is not None
        return self.origin

    @property
    def within(self) -> Operator:
        """W on one period that has all the regions, with no case weights."""
        return self.one_period or self.unweighted_w

    @property
    def has_gaps(self) -> bool:
        return self.w.n < len(self.periods) * self.within.n

    @property
    def unweighted_w(self) -> Operator:
        return self.case_weights.w if self.case_weights else self.w

    def weighted(self, values: Floats) -> Floats:
        return self.case_weights.scaled(values) if self.case_weights else values

    def unweighted(self, values: Floats) -> Floats:
        return values / self.case_weights.roots if self.case_weights else values

    @property
    def regressors(self) -> Floats:
        """X without the constant and without WX."""
        return self.design.x[:, [own for own, _ in self.terms.values()]]

    @property
    def lag_count(self) -> int:
        """The number of columns of WX, which are the design's last."""
        return sum(lagged is not None for _, lagged in self.terms.values())

    @property
    def has_wx(self) -> bool:
        return self.lag_count > 0

    @cached_property
    def wy(self) -> Floats:
        return np.asarray(self.w.matrix @ self.design.y)


class Density(NamedTuple):
    values: Floats
    heights: Floats


class Channel(NamedTuple):
    """How some regressors reach y. The numbers are places among the estimate's values."""

    terms: Terms
    """The positions of β and any θ, by row of impacts. β may be weights on the values."""
    w: Operator
    rho: int | None = None
    traces: Traces | None = None
    """The traces of ``w`` at that ρ, if they are known."""
    durbin_w: Operator | None = None
    """The W through which θ acts, if it is not ``w``."""


class NormalEquations(NamedTuple):
    """What an estimate sets at right angles to its errors, for a sandwich."""

    solver: LeastSquares
    """The regressors, as the estimator transformed them."""
    errors: Floats
    expected_wy: Floats | None = None
    effects: Absorbed | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustCovariance:
    """What goes with a covariance that allows for unequal or correlated errors."""

    dependence: Dependence
    classic: Floats
    """The covariance that it replaced."""
    remark: str = ""

    def student(self, gradient: Floats) -> tuple[float, float]:
        """Give the scale and degrees of freedom of the t of a function with this gradient."""
        return 1.0, self.dependence.count - 1

    def transformed(self, jacobian: Floats) -> "RobustCovariance":
        """Carry this over to some functions of the coefficients."""
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """An estimator's result. The values are the coefficients, then any ``rho`` and ``lambda``.

    A parameter that differs by period or regime is named as ``rho[1981]``.
    One that was held fixed, or has no standard error, has NaN for its variance.
    """

    names: tuple[str, ...]
    values: Floats
    covariance: Floats
    sigma2: float
    residuals: Floats
    """y less ρWy and Xβ."""
    innovations: Floats
    """The residuals with any spatial error filtered out."""
    loglik: float | None = None
    degrees_of_freedom: int | None = None
    """The degrees of freedom of Student's t; None where inference is by the normal distribution."""
    traces: Traces | None = None
    trace_wtg: float | None = None
    """tr W'G, where a lag model's search has found it."""
    first_stage_f: float | None = None
    is_preview: bool = False
    notes: tuple[str, ...] = ()
    """Warnings that cast doubt on the estimates."""
    remarks: tuple[str, ...] = ()
    """Sentences that inform, and cast no doubt on the estimates."""
    parameters: int | None = None
    """How many parameters the AIC counts. By default, the ``values`` and σ²."""
    within_loglik: tuple[float, int] | None = None
    """With fixed effects: the log-likelihood of the data less those effects, and how many they
    are. It compares Ws more fairly than ``loglik``."""
    channels: tuple[Channel, ...] | None = None
    """How the regressors reach y. By default all go through W, with the value named ``rho``."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further results, by their titles."""
    measures: Mapping[str, float] = field(default_factory=dict)
    """Measures of fit that only the estimator can work out, such as ``buse_r2``."""
    by_region: Mapping[str, Floats | pd.Categorical] = field(default_factory=dict)
    """What the model says of each region, such as a local slope."""
    densities: Mapping[str, Density] = field(default_factory=dict)
    """The posterior, or the bootstrap's distribution, of each value."""
    inference: Floats | None = None
    """Each value's p and the ends of its interval, where they do not follow from its variance."""
    draws: Floats | None = None
    """Rows of values from their posterior, for the impacts' intervals."""
    overall: "Callable[[], Estimate] | None" = None
    """Where coefficients differ by period: their means under the plain names, for summaries."""
    equations: NormalEquations | None = None
    error_w: Operator | None = None
    """The W of a spatial error, if it may differ from the problem's."""
    robust: RobustCovariance | None = None

    @property
    def classic_covariance(self) -> Floats:
        """The covariance under independent errors of one variance, which LM tests need."""
        return self.robust.classic if self.robust else self.covariance

    @property
    def spatial(self) -> list[int]:
        """The places of every ρ and λ."""
        return [place for place, name in enumerate(self.names) if _SPATIAL.fullmatch(name)]

    @property
    def rho(self) -> float | None:
        return float(self.values[self.names.index("rho")]) if "rho" in self.names else None


def channels_of(problem: Problem, estimate: Estimate) -> tuple[Channel, ...]:
    if estimate.channels is not None:
        return estimate.channels
    rho = None if estimate.rho is None else estimate.names.index("rho")
    return (Channel(problem.terms, problem.unweighted_w, rho, estimate.traces, problem.durbin_w),)


def problem_of(
    design: DesignMatrices,
    w: Operator,
    lags_regressors: bool,
    source: Source | None = None,
    *,
    regressors: Sequence[str] | None = None,
    durbin: Sequence[str] | None = None,
    durbin_weights: Weights | None = None,
) -> Problem:
    """Pose a problem from a design that has no WX yet, and a W that covers all the periods.

    By default all the slopes are ``regressors``, which have impacts, and ``durbin`` lags them all.
    """
    regressors = [design.names[j] for j in design.slopes] if regressors is None else regressors
    lagged = (regressors if durbin is None else durbin) if lags_regressors else []
    own = source.over_periods(durbin_weights) if source and durbin_weights else None
    places = [design.names.index(name) for name in lagged]
    full = with_lagged_regressors(design, own or w, places) if lagged else design
    lags = {name: j for j, name in enumerate(full.names) if j >= len(design.names)}
    terms = {name: (design.names.index(name), lags.get(f"W_{name}")) for name in regressors}
    periods = source.regions.periods if source else ()
    return Problem(
        full,
        w,
        terms,
        False,
        reporter(None),
        source,
        remarks=left_out_notes([f"W_{name}" for name in lagged if terms[name][1] is None]),
        periods=periods,
        one_period=source.weights.operator if source and periods else None,
        durbin_w=own,
        durbin_within=durbin_weights.operator if durbin_weights else None,
    )


def gaussian_loglik(sum_of_squares: float, n: int) -> float:
    """Compute the log-likelihood of independent normal errors at the best σ²."""
    return float(-n / 2 * (np.log(2 * np.pi * sum_of_squares / n) + 1))
