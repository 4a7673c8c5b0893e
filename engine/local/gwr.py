"""`gwr`: geographically weighted regression."""

from collections.abc import Mapping

from .. import limits
from ..errors import InputError
from ..formatting import listing
from ..options import Option
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from .bandwidths import BandwidthCurve, local_bandwidths
from .gwr_result import GWR
from .local_fits import one_scale
from .multiscale import many_scales, searched_bandwidths
from .setup import Setup, checked_kernel, set_up

Choice = float | str | Mapping[str, float] | None


def gwr(
    regions: Regions,
    formula: str,
    bandwidth: Choice = None,
    kernel: str = "bisquare",
    adaptive: bool = True,
    *,
    k: float | None = None,
    criterion: str | None = None,
    model: str = "ols",
    weights: WeightsLike = "queen",
    progress: Progress | None = None,
) -> GWR:
    """Fit a regression in a window around each region.

    Parameters
    ----------
    regions : Regions
    formula : str
    bandwidth : number, None, "local", "multiscale" or dict
        A count of regions, the centre included, or a distance if not ``adaptive``. None searches
        for the best. ``"local"`` finds one for each region, and ``"multiscale"`` one for each
        coefficient; a dict gives one for each coefficient.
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
    """
    require_regions(regions)
    setup = set_up(regions, formula, weights, model, checked_kernel(kernel, adaptive, k), criterion)
    return fit_gwr(setup, bandwidth, reporter(progress))


def _checked(setup: Setup, bandwidth: object) -> float:
    if setup.kernel.adaptive:
        option = Option(
            name="an adaptive bandwidth",
            kind=int,
            low=2,
            high=len(setup.rows),
            label="",
            help="",
            required=True,
        )
    else:
        option = Option(
            name="a fixed bandwidth",
            kind=float,
            low_included=False,
            high=1e100,
            label="",
            help="",
            required=True,
        )
    try:
        return float(str(option.checked(bandwidth, "gwr")))
    except InputError as error:
        hint = " For a distance, turn adaptive off." * setup.kernel.adaptive
        hint = ' Or use "local" or "multiscale".' if isinstance(bandwidth, str) else hint
        raise InputError(f"{error}{hint}") from None


def _by_coefficient(setup: Setup, bandwidth: Choice, report: Reporter) -> GWR:
    names = setup.regression.names
    if setup.regression.has_lag:
        raise InputError("Backfitting cannot instrument Wy. Use one bandwidth, or leave out Wy.")
    limits.MULTISCALE.check(
        len(setup.rows),
        "A bandwidth for each coefficient takes hundreds of passes over the map, which has",
        'Use one bandwidth, or one for each region ("local")',
    )
    if not isinstance(bandwidth, Mapping):
        bandwidths = searched_bandwidths(setup.regression, setup.searcher, stage(report, 0, 0.6))
    elif set(bandwidth) == set(names):
        bandwidths = [_checked(setup, bandwidth[name]) for name in names]
    else:
        raise InputError(f"Give a bandwidth for each of {listing(names, most=30)}, and no others.")
    fits = many_scales(
        setup.regression, setup.windows, setup.kernel, bandwidths, stage(report, 0.6, 1)
    )
    return GWR(setup, fits, "coefficient")


def fit_gwr(
    setup: Setup, bandwidth: Choice, report: Reporter, curve: BandwidthCurve | None = None
) -> GWR:
    """``curve`` is that of an earlier search with this ``setup``."""
    report(0)
    parts = setup.regression, setup.windows, setup.kernel
    if isinstance(bandwidth, Mapping) or (isinstance(bandwidth, str) and bandwidth == "multiscale"):
        found = _by_coefficient(setup, bandwidth, report)
    elif isinstance(bandwidth, str) and bandwidth == "local":
        if not setup.kernel.adaptive:
            raise InputError(
                "A bandwidth for each region is a count of regions, so it must be adaptive."
            )
        sizes = local_bandwidths(*parts, stage(report, 0, 0.9))
        found = GWR(setup, one_scale(*parts, sizes, stage(report, 0.9, 1)), "region")
    elif bandwidth is None:
        curve = curve or setup.searcher.curve(setup.regression, stage(report, 0, 0.95))
        found = GWR(setup, one_scale(*parts, curve.best, stage(report, 0.95, 1)), "map", curve)
    else:
        found = GWR(setup, one_scale(*parts, _checked(setup, bandwidth), report), "map")
    report(1)
    return found
