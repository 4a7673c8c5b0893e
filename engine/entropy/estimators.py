"""`update_weights` and `spillovers`."""

import numpy as np

from ..errors import InputError
from ..fitting.posing import problem_for
from ..numerics.arrays import Sparse
from ..options import require_one_of
from ..parallel.progress import Progress, reporter
from ..regions.design import design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .adjustment import Adjustment, adjust
from .gme import Gme
from .problem import EntropyProblem, Points, Supports
from .registry import FORMS
from .spillover_result import Spillovers

_MOST_UNMASKED = 4_000_000  # pairs of regions, times periods


def update_weights(
    regions: Regions,
    formula: str,
    prior: WeightsLike = "queen",
    *,
    supports: str = "default",
    beta_support: Points = None,
    rho_support: Points = None,
    error_support: Points = None,
    start: Adjustment | None = None,
    progress: Progress | None = None,
) -> Adjustment:
    """Estimate β, ρ and an adjusted W together, by generalised cross entropy.

    The model is y = Xβ + ρWy + e, with W drawn toward a prior (Fernández-Vázquez 2011).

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
    start : Adjustment, optional
        An earlier result to start from, as under a slightly different prior. Its minimum is
        followed and ρ is not scanned, which is far quicker but may miss a lower minimum.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.

    Returns
    -------
    Adjustment

    Examples
    --------
    >>> ww.update_weights(ww.example("spain"), "y ~ x", "queen").estimates.columns.tolist()
    ['ml', 'frozen', 'gce']
    """
    require_regions(regions)
    if not isinstance(start, Adjustment | None):
        raise InputError(f"start must be a result of update_weights, not {start!r:.40}.")
    given = Supports(supports, beta_support, rho_support, error_support)
    return adjust(regions, formula, prior, given, reporter(progress), start)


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

    The estimator is that of Fernández, Mayor and Rodríguez (2006).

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
        The supports and the progress callback, as `update_weights` takes them.

    Returns
    -------
    Spillovers

    Examples
    --------
    >>> ww.spillovers(ww.example("spain"), "y ~ x", form="pi").matrix.shape
    (47, 47)
    """
    require_regions(regions)
    given, report = Supports(supports, beta_support, rho_support, error_support), reporter(progress)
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
        w, data = problem_for(regions, formula, mask, "ols")
        rows, design, links = w.rows.astype(int), data.design, w.operator.matrix
    # Within this, no row of S can sum to 1, which keeps it stable.
    reach = 1 / float((links @ np.ones(len(rows))).max())
    problem = EntropyProblem(regions, formula, rows, design, given, (0.0, 1.0, 2.0), reach)
    problem.check_size(links)
    gme = Gme(problem.program, links, form)
    if gme.state is None:
        raise problem.infeasible(links @ problem.program.y)
    report(1)
    return Spillovers(problem, w, links, form, gme)
