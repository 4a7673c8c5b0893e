"""`gwr`: geographically weighted regression."""

from collections.abc import Mapping
from dataclasses import replace

from .. import limits
from ..errors import InputError
from ..formatting import listing
from ..options import Option
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .bandwidths import local_bandwidths
from .gwr_result import GWR
from .multiscale import fit_multiscale, searched_bandwidths
from .problem import GWRProblem, checked_kernel, gwr_problem
from .regression import fit_single_scale

_COUNT = Option(name="an adaptive bandwidth", kind=int, low=2, label="", help="", required=True)
_DISTANCE = replace(_COUNT, name="a fixed bandwidth", kind=float, low=0, low_included=False)


def gwr(
    regions: Regions,
    formula: str,
    bandwidth: float | str | Mapping[str, float] | None = None,
    kernel: str = "bisquare",
    adaptive: bool = True,
    *,
    k: float | None = None,
    criterion: str | None = None,
    model: str = "ols",
    weights: WeightsLike = "queen",
    progress: Progress | None = None,
) -> GWR:
    """Fit a regression in a window around each region (Fotheringham et al. 2002).

    Parameters
    ----------
    regions : Regions
    formula : str
    bandwidth : number, None, "local", "multiscale" or dict
        A count of regions, the centre included, or if not ``adaptive`` a distance in
        ``regions.unit``. None searches for the best. ``"local"`` finds one for each region, and
        ``"multiscale"`` one for each coefficient; a dict gives one for each coefficient.
    kernel : {"bisquare", "gaussian", "exponential", "power"}
    adaptive : bool
    k : float, optional
        The sharpness of the kernel ``"power"``, exp(−(d/h)^k). By default 2.
    criterion : {"aicc", "cv"}, optional
        For the search. By default AICc, or cross-validation in a model with Wy.
    model : {"ols", "slx", "lag", "durbin"}
        The spatial terms: none, WX, Wy, or both. With Wy, each window is fitted by 2SLS.
    weights : Weights, recipe text, or (matrix, ids)
        The W of those terms.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.

    Returns
    -------
    GWR

    Examples
    --------
    >>> ww.gwr(ww.example("columbus"), "CRIME ~ INC", 30).coefficients.shape
    (49, 2)
    """
    require_regions(regions)
    regions.space.require_map("A local regression")
    shape, report = checked_kernel(kernel, adaptive, k), reporter(progress)
    problem = gwr_problem(regions, formula, weights, model, shape, criterion)
    report(0)
    parts = problem.regression, problem.windows, problem.kernel
    if isinstance(bandwidth, Mapping) or (isinstance(bandwidth, str) and bandwidth == "multiscale"):
        found = _multiscale(problem, bandwidth, report)
    elif isinstance(bandwidth, str) and bandwidth == "local":
        if not shape.adaptive:
            raise InputError(
                "A bandwidth for each region is a count of regions, so it must be adaptive."
            )
        sizes = local_bandwidths(*parts, stage(report, 0, 0.9))
        found = GWR(problem, fit_single_scale(*parts, sizes, stage(report, 0.9, 1)), "region")
    elif bandwidth is None:
        curve = problem.search.curve(problem.regression, stage(report, 0, 0.95))
        fits = fit_single_scale(*parts, curve.best, stage(report, 0.95, 1))
        found = GWR(problem, fits, "map", curve)
    else:
        found = GWR(problem, fit_single_scale(*parts, _checked(problem, bandwidth), report), "map")
    report(1)
    found.labels = regions.labels
    return found


def _checked(problem: GWRProblem, bandwidth: object) -> float:
    option, hint = replace(_DISTANCE, high=1e100), ""
    if problem.kernel.adaptive:
        option = replace(_COUNT, high=len(problem.rows))
        hint = " For a distance, turn adaptive off."
    try:
        return float(str(option.checked(bandwidth, "gwr")))
    except InputError as error:
        hint = ' Or use "local" or "multiscale".' if isinstance(bandwidth, str) else hint
        raise InputError(f"{error}{hint}") from None


def _multiscale(problem: GWRProblem, given: str | Mapping[str, float], report: Reporter) -> GWR:
    regression, names = problem.regression, problem.regression.names
    if regression.has_lag:
        raise InputError("Backfitting cannot instrument Wy. Use one bandwidth, or leave out Wy.")
    limits.MULTISCALE.check(
        len(problem.rows),
        "A bandwidth for each coefficient takes hundreds of passes over the map, which has",
        'Use one bandwidth, or one for each region ("local")',
    )
    notes: tuple[str, ...] = ()
    if not isinstance(given, Mapping):
        sizes, notes = searched_bandwidths(regression, problem.search, stage(report, 0, 0.6))
    elif set(given) == set(names):
        sizes = [_checked(problem, given[name]) for name in names]
    else:
        raise InputError(f"Give a bandwidth for each of {listing(names, most=30)}, and no others.")
    windows, kernel = problem.windows, problem.kernel
    fits = fit_multiscale(regression, windows, kernel, sizes, stage(report, 0.6, 1), notes)
    return GWR(problem, fits, "coefficient")
