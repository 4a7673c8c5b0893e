"""What the lag and error likelihoods share."""

from typing import NamedTuple

from ..numerics.asymmetry import TOLERANCE
from ..numerics.logdet.profile import Optimum
from ..numerics.operator import Operator

SAMPLED = (
    "This W is too wide to factor exactly on a map of this size, so its log-determinant is "
    "estimated."
)
_NEAR_BOUND = 0.98
_ROUGH_PREVIEW = 0.9


class Precision(NamedTuple):
    variance: float
    trace_wtg: float
    notes: tuple[str, ...]


def near_bound(symbol: str, value: float, w: Operator) -> tuple[str, ...]:
    if value <= _NEAR_BOUND * w.upper:
        return ()
    return (
        f"{symbol} is close to its upper bound of {w.upper:.4g}, where intervals are "
        "unreliable. W may be too wide, or the model may lack a trend.",
    )


def precision(optimum: Optimum, symbol: str, from_regressors: float = 0.0) -> Precision:
    """Compute the variance of ρ or λ, with β and σ² partialled out of the information.

    Its inverse is tr GG + tr G'G − 2(tr G)²/n, plus what the regressors add in a lag model
    (Anselin 1988, 6.25–34; equation 8.7 as printed lacks the 2).
    """
    traces, w = optimum.traces, optimum.w
    information = 2 * traces.gg - 2 * traces.g**2 / w.n + from_regressors
    asymmetry = optimum.asymmetry(information)
    notes: list[str] = []
    if asymmetry.relative_error > TOLERANCE:
        notes.append(
            "The standard errors rest on an estimated trace, and may be off by about "
            f"{asymmetry.relative_error:.2%}."
        )
    variance = 1 / (information + asymmetry.of_g)
    if errors := optimum.uncertainty:
        notes.append(
            f"{SAMPLED} That may move {symbol} by about {errors.slope * variance:.1g}, which is "
            f"{errors.slope * variance**0.5:.1%} of its standard error, and the log-likelihood by "
            f"about {errors.value:.1g}. A W with fewer links is fitted exactly."
        )
    notes += near_bound(symbol, optimum.rho, w)
    if optimum.is_preview and optimum.rho > _ROUGH_PREVIEW * w.upper:
        notes.append(f"With {symbol} this large the preview is rough, above all its intervals.")
    return Precision(variance, traces.wg + asymmetry.with_w, tuple(notes))
