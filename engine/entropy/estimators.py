"""`update_weights` and `spillovers`."""

import numpy as np

from .. import limits
from ..errors import InputError
from ..fitting.estimation import problem_for
from ..numerics.arrays import Sparse
from ..options import require_one_of
from ..parallel.progress import Progress, Reporter, reporter
from ..regions.design import design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting import builder
from ..weighting.builder import WeightsLike
from .adjustment import Adjustment
from .gce import Gce
from .gme import Gme
from .problem import EntropyProblem, Points, Supports
from .registry import FORMS
from .spillover_result import Spillovers

_MOST_UNMASKED = 4_000_000  # pairs of regions, times periods


def _check_size(links: Sparse, setting: EntropyProblem) -> None:
    cure = "Use a W with fewer links, fewer periods, or the lag model by maximum likelihood"
    limits.ENTROPY_LINKS.check(links.nnz * setting.periods, "The entropy program has", cure)


def update_weights(
    regions: Regions,
    formula: str,
    prior: WeightsLike = "queen",
    *,
    supports: str = "default",
    beta_support: Points = None,
    rho_support: Points = None,
    error_support: Points = None,
    progress: Progress | None = None,
) -> Adjustment:
    """Estimate β, ρ and an adjusted W together, by generalised cross entropy.

    Parameters
    ----------
    regions : Regions
        A cross-section or, to learn anything about W, a long panel.
    formula : str
    prior : Weights, recipe text, or (matrix, ids)
        It is row-standardised. Its zeros stay zero.
    supports : {"default", "tight", "papers"}
        The first two are in standard deviations, and the last in the data's own units.
    beta_support, rho_support, error_support : number or list of numbers, optional
        A half-width, or the points, in place of the preset's and in its units. For β, also a
        list for each coefficient.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    """
    require_regions(regions)
    given = Supports(supports, beta_support, rho_support, error_support)
    return adjust(regions, formula, prior, given, reporter(progress))


def adjust(
    regions: Regions,
    formula: str,
    prior: WeightsLike,
    supports: Supports,
    report: Reporter,
    warm: Adjustment | None = None,
) -> Adjustment:
    """Given a ``warm`` result on the same data, this follows its minimum and does not scan ρ."""
    w = builder.weights(regions, prior)
    w = w if w.parsed_recipe["scale"] == "row" else builder.weights(regions, w, scale="row")
    w, problem = problem_for(regions, formula, w, "ols")
    setting = EntropyProblem(regions, formula, w.rows, problem.design, supports, (-1.0, 0.0, 1.0))
    cells = len(w.rows) * setting.periods**2
    limits.CELLS.check(cells, "The covariances of the periods need", "Use fewer periods")
    _check_size(w.operator.matrix, setting)
    gce = Gce(setting.program, w.operator.matrix, report)
    if warm is None:
        minima = gce.minima()
    else:
        near = warm._best if warm._best.drift.shape == setting.program.y.shape else None
        minima = list(filter(None, [gce.nearest_minimum(near)]))
    if not minima:
        raise setting.infeasible(w.operator.matrix @ setting.program.y)
    report(1)
    return Adjustment(setting, w, minima)


def spillovers(
    regions: Regions,
    formula: str,
    mask: WeightsLike | None = "queen",
    form: str = "omega",
    *,
    supports: str = "default",
    beta_support: Points = None,
    rho_support: Points = None,
    error_support: Points = None,
    progress: Progress | None = None,
) -> Spillovers:
    """Estimate β and the spillovers S in y = Xβ + Sy + e, by generalised maximum entropy.

    Parameters
    ----------
    regions : Regions
        A cross-section or a panel.
    formula : str
    mask : Weights, recipe text, (matrix, ids) or None
        S is this, as it is scaled, times the parameters. None links every pair, with ones.
    form : {"omega", "pi", "theta", "rho"}
        A parameter for each link, each sender or each receiver, or one for all.
    supports, beta_support, rho_support, error_support, progress
        As for `update_weights`.
    """
    require_regions(regions)
    given = Supports(supports, beta_support, rho_support, error_support)
    return spill(regions, formula, mask, form, given, reporter(progress))


def spill(
    regions: Regions,
    formula: str,
    mask: WeightsLike | None,
    form: str,
    supports: Supports,
    report: Reporter,
) -> Spillovers:
    require_one_of("form", form, FORMS)
    report(0)
    if mask is None:
        parsed, w = parse_formula(formula), None
        rows = np.flatnonzero(evaluate(regions, parsed.factors).complete).astype(int)
        design = design_for(regions, parsed, rows)
        if (size := len(rows) * len(design.y)) > _MOST_UNMASKED:
            raise InputError(
                f"Unmasked, this has {size:,} pairs of regions over all periods, and the most is "
                f'{_MOST_UNMASKED:,}. Mask it with a sparse W, such as "queen".'
            )
        links = Sparse(1 - np.eye(len(rows)))
    else:
        w, problem = problem_for(regions, formula, mask, "ols")
        rows, design, links = w.rows.astype(int), problem.design, w.operator.matrix
    # Within this, no row of S can sum to 1, which keeps it stable.
    reach = 1 / float((links @ np.ones(len(rows))).max())
    setting = EntropyProblem(regions, formula, rows, design, supports, (0.0, 1.0, 2.0), reach)
    _check_size(links, setting)
    gme = Gme(setting.program, links, form)
    if gme.state is None:
        raise setting.infeasible(links @ setting.program.y)
    report(1)
    return Spillovers(setting, w, links, form, gme)
