"""What is recorded of each replication, and under which names."""

from collections.abc import Sequence

import numpy as np

from ..fitting.registry import MODELS
from ..models.impacts import KINDS
from ..numerics.arrays import Floats
from ..numerics.multipliers import mean_diagonal, mean_row_sum, traces_at
from ..numerics.operator import SMALL, Operator
from ..regions.design import INTERCEPT
from .design import Design
from .geography import truths_of
from .registry import split_estimator

LABELS = {
    "rho": "ρ",
    "lambda": "λ",
    "forecast_error": "Forecast error",
    "w_distance": "Distance from the true W",
    "kernel_h": "Bandwidth h",
    "kernel_k": "Sharpness k",
    "picks_truth": "Picks the true W",
    "keeps_truth": "Keeps the true W",
    "keeps_one": "Keeps just one W",
    "region_holds_truth": "95% region holds the true h and k",
    "s_error": "Squared error of S",
    "s_correlation": "Correlation with the true S",
    "residual_squares": "In-sample squared error",
    "radius": "Spectral radius of S",
}
"""The label of each quantity but the coefficients and the impacts."""
SHARES = ("picks_truth", "keeps_truth", "keeps_one", "region_holds_truth")
_PHRASES = {
    "rmse": "the RMSE of {}",
    "mae": "the mean absolute error of {}",
    "median_error": "the median error in {}",
    "bias": "the bias of {}",
    "coverage": "the coverage of 95% intervals for {}",
    "rejection": "the share of samples that find {} significant",
    "mean": "the mean of {}",
    "median": "the median of {}",
}
_OF_SPILLOVERS = ("s_error", "s_correlation", "residual_squares", "radius")
_UNDEFINED = "s_correlation", "aspatial"


def impact_name(kind: str, term: str) -> str:
    return f"{kind}({term})"


def is_impact(quantity: str) -> bool:
    return quantity.startswith(tuple(f"{kind}(" for kind in KINDS))


def quantity_label(quantity: str) -> str:
    """Name a quantity for an axis or a menu, as in "Total impact of x"."""
    if is_impact(quantity):
        kind, _, term = quantity.partition("(")
        return f"{kind.capitalize()} impact of {term[:-1]}"
    if quantity == INTERCEPT:
        return INTERCEPT
    return LABELS.get(quantity) or f"Coefficient of {quantity}"


def phrase_of(quantity: str, measure: str) -> str:
    """Word a measure for a sentence, as in "the RMSE of the total impact of x"."""
    label = quantity_label(quantity)
    label = label[0].lower() + label[1:]
    if quantity in SHARES:
        return f"the share that {label}" if quantity != SHARES[-1] else f"the share whose {label}"
    thing = label if quantity in ("rho", "lambda") else f"the {label}"
    return _PHRASES[measure].format(thing)


def given_by(design: Design, estimator: str, names: Sequence[str]) -> list[str]:
    """List the quantities that an estimator gives at one point of a sweep. ``names`` are X's."""
    model, terms = MODELS[design.model], [name for name in names if name != INTERCEPT]
    gives = split_estimator(estimator)[0].gives
    is_plain = not (design.spillovers or design.weights_east)
    has_impacts = design.impacts and is_plain and design.shape == "linear"
    is_kernel = design.families == ("kernel",)
    held = {key.rpartition(".")[2] for key, ends in design.ranges if not isinstance(ends, tuple)}
    of_kernel = [f"kernel_{name}" for name in "hk" if is_kernel and name not in held]
    impacts = [impact_name(kind, term) for term in terms for kind in KINDS[::-1]]
    groups: dict[str, list[str]] = {
        "impacts": impacts if has_impacts else [],
        "spatial": [model.parameter] if model.parameter else [],
        "rho": ["rho"] if model.parameter == "rho" else [],
        "betas": list(names),
        "coefficients": [*names, *(f"W_{term}" for term in terms if model.lags_regressors)],
        "search": ["picks_truth"] if len(design.families) > 1 else of_kernel,
        "region": ["region_holds_truth"] if is_kernel and _is_of_kernels(design) else [],
        "w_distance": ["w_distance"] if is_plain else [],
        "spillovers": ["s_error", "residual_squares"],
    }
    found = [name for group in gives for name in groups.get(group, [group])]
    if "betas" in gives or "coefficients" in gives:
        found += ["forecast_error"] if has_impacts and design.effects == "pooled" else []
        found += _OF_SPILLOVERS if design.spillovers else ()
    return [name for name in dict.fromkeys(found) if (name, estimator) != _UNDEFINED]


def _is_of_kernels(design: Design) -> bool:
    return all(text.startswith("kernel(") for text in truths_of(design)) and not design.spillovers


def in_order(quantities: Sequence[str]) -> list[str]:
    """Sort quantities: impacts, then ρ, then the coefficients, then the rest."""

    def rank(name: str) -> float:
        if name in LABELS:
            return 1 if name in ("rho", "lambda") else 3 + list(LABELS).index(name)
        return 0 if is_impact(name) else 2

    return sorted(dict.fromkeys(quantities), key=rank)


def from_multipliers(
    rho: Floats | float, beta: Floats, theta: Floats, own: Floats, row_sum: Floats
) -> list[Floats]:
    """Compute the three impacts from the mean diagonal and mean row sum of W(I − ρW)⁻¹."""
    spread = rho * beta + theta
    return [beta + spread * own, spread * (row_sum - own), beta + spread * row_sum]


def impacts_at(
    w: Operator, rho: float, terms: Sequence[str], beta: Floats, theta: Floats
) -> dict[str, float]:
    """Compute each term's impacts at these parameters, by the quantities' names."""
    at = np.array([rho])
    traces = traces_at(w, rho, False) if rho and w.n > SMALL else None
    own = mean_diagonal(w, at, rho, traces) if rho else np.zeros(1)
    by_kind = zip(KINDS, from_multipliers(rho, beta, theta, own, mean_row_sum(w, at)), strict=True)
    return {
        impact_name(kind, term): float(value)
        for kind, values in by_kind
        for term, value in zip(terms, values, strict=True)
    }
