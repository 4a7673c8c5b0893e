"""What a regression table needs of a fit, without its data and its W, which may be large."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..labels import Labels
from ..models.impacts import KINDS, Impacts
from .registry import MODELS, title_of
from .result import Fit

_OF_EFFECTS = {"unit": "Region", "period": "Period", "both": "Region and period", "pooled": "None"}


class Tested(NamedTuple):
    """An estimate, its standard error and its two-sided p-value. The last two may be NaN."""

    estimate: float
    std_error: float
    p_value: float


@dataclass(frozen=True, eq=False)
class FitSummary:
    """A fit's estimates, and the facts that go under them."""

    outcome: str
    estimates: dict[tuple[str, str], Tested]
    """By kind and term, as `Fit.intervals`."""
    symbols: dict[str, str]
    facts: dict[str, str | int | float]
    """By the heading of their row."""
    sample_hash: int
    notes: tuple[str, ...]
    labels: Labels


def _kind_of_errors(fit: Fit) -> str:
    if not fit.estimator.has_std_errors:
        return "None"
    if fit.method == "bayes":
        return "Posterior"
    words = fit.covariance_in_words.removeprefix("The standard errors are ").removesuffix(".")
    words = words or ("bootstrap" if fit.estimate.densities else "classic")
    return words[0].upper() + words[1:]


def _facts(fit: Fit) -> dict[str, str | int | float]:
    effects, absorbed = fit.options.get("effects"), fit.options.get("absorb")
    groups = [_OF_EFFECTS.get(str(effects), str(effects).capitalize())] if effects else []
    facts: dict[str, Any] = {
        "Model": MODELS[fit.model].label,
        "Method": title_of(fit.estimator).label,
        "W": fit.weights.recipe,
        "Effects": ", ".join([*groups, str(absorbed)] if absorbed else groups) or None,
        "Weighted by": fit.options.get("case_weights"),
        "Observations": int(fit.n),
        "Regions": len(fit.weights.rows) if fit.periods else None,
        "Periods": len(fit.periods) or None,
        "Log-likelihood": fit.loglik,
        "AIC": fit.aic,
        "Pseudo-R²": fit.measure_values.get("squared_correlation"),
        "Standard errors": _kind_of_errors(fit),
    }
    return {name: value for name, value in facts.items() if value is not None}


def summary_of(fit: Fit, impacts: Impacts | None = None) -> FitSummary:
    """Sum a fit up. ``impacts`` saves working them out again, if they are in hand."""
    overall = fit.overall
    rows = zip(overall.estimate.names, overall.coefficient_array[:, :3].tolist(), strict=True)
    estimates = {("coefficient", name): Tested(*row) for name, row in rows}
    found = overall.all_impacts if impacts is None else impacts
    for term in () if fit.is_explosive else fit.readings_among(found.names).words:
        place = found.names.index(term)
        parts = found.values[place, :, 0], found.std_errors[place], found.p_values[place]
        for kind, *cells in zip(KINDS, *(part.tolist() for part in parts), strict=True):
            estimates[kind, term] = Tested(*cells)
    notes = list(fit.warnings)
    if overall is not fit:
        notes.append("The coefficients are means over the equations.")
    if fit.is_preview:
        notes.append("This is a preview, so its numbers are approximate.")
    given = fit.symbols, _facts(fit), fit.sample_hash, tuple(notes), fit.labels
    return FitSummary(fit.outcome, estimates, *given)
