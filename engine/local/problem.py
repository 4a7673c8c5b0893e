"""Everything that a GWR depends on but its bandwidth, checked once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..fitting.cautions import outcome_notes
from ..fitting.posing import problem_for
from ..fitting.registry import MODELS
from ..models.estimate import Estimate, Problem
from ..models.linear import regress
from ..models.two_stage import two_stage_least_squares
from ..numerics.arrays import Ints
from ..options import Option, require_one_of
from ..regions.design import DesignMatrices, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions
from ..selection.compare import plain_design
from ..weighting.builder import WeightsLike
from .bandwidths import BandwidthSearch
from .registry import BANDWIDTH_CRITERIA, KERNELS, LOCAL_MODELS
from .regression import LocalRegression
from .windows import Kernel, Windows

_ADAPTIVE = Option(name="adaptive", kind=bool, default=True, label="", help="")
_SHARPNESS = Option(name="k", kind=float, default=2.0, low=0.25, high=50, label="", help="")


def checked_kernel(shape: str, adaptive: bool, k: float | None) -> Kernel:
    require_one_of("kernel", shape, KERNELS)
    if k is not None and shape != "power":
        raise InputError('The sharpness k is that of kernel="power", which is exp(−(d/h)^k).')
    is_adaptive = bool(_ADAPTIVE.checked(adaptive, "gwr"))
    return Kernel(shape, is_adaptive, float(str(_SHARPNESS.checked(k, "gwr"))))


@dataclass(frozen=True, eq=False)
class GWRProblem:
    """The data, the kernel and the criterion of a GWR. ``rows`` are the places that it covers."""

    regions: Regions
    formula: str
    model: str
    kernel: Kernel
    criterion: str
    rows: Ints
    design: DesignMatrices
    regression: LocalRegression
    overall: Estimate
    """The same model, fitted once to the whole map."""
    recipe: str | None
    notes: tuple[str, ...]

    @cached_property
    def windows(self) -> Windows:
        return Windows.of(self.regions.space, self.rows)

    @cached_property
    def search(self) -> BandwidthSearch:
        nearby, size = self.regions.space.nearby, self.regression.instruments
        return BandwidthSearch.on(self.windows, nearby, self.kernel, self.criterion, size)


def _two_stage(problem: Problem, model: str) -> Estimate:
    try:
        return two_stage_least_squares(problem, instruments=2 + MODELS[model].lags_regressors)
    except InputError:
        raise InputError(
            "A local ρ needs instruments for Wy, and these regressors and regions give none or "
            "too many. Change the regressors, or leave out Wy."
        ) from None


def gwr_problem(
    regions: Regions,
    formula: str,
    weights: WeightsLike,
    model: str,
    kernel: Kernel,
    criterion: str | None,
) -> GWRProblem:
    require_one_of("model", model, LOCAL_MODELS)
    has_lag = MODELS[model].parameter is not None
    criterion = criterion or ("cv" if has_lag else "aicc")
    require_one_of("criterion", criterion, BANDWIDTH_CRITERIA)
    if has_lag and criterion == "aicc":
        raise InputError('2SLS has no likelihood, and so no AICc. Use the criterion "cv".')
    design = plain_design(regions, formula)
    variables = evaluate(regions, parse_formula(formula).factors)
    rows: Ints = np.flatnonzero(variables.complete)
    recipe, notes = None, variables.notes + outcome_notes(design)
    if model != "ols":
        w, problem = problem_for(regions, formula, weights, model)
        design, rows, recipe = problem.design, w.rows, w.recipe
        notes += w.notes + problem.remarks
    if has_lag:
        overall, regression = _two_stage(problem, model), LocalRegression.with_lag(problem, model)
    else:
        overall = regress(design.names, design.solver, design.y)
        regression = LocalRegression.plain(design)
    return GWRProblem(
        regions, formula, model, kernel, criterion, rows, design, regression, overall, recipe, notes
    )
