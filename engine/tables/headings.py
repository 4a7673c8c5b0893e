"""The words for the names that results give their columns and rows."""

import re
from collections.abc import Sequence

from ..fitting.registry import MODELS
from ..labels import Labels
from ..selection.faults.registry import FAULTS

_WORDS = {
    "rho": "ρ",
    "lambda": "λ",
    "eta": "η",
    "std_error": "Std. error",
    "p_value": "p",
    "p_adjusted": "p, adjusted",
    "lower": "95% from",
    "upper": "95% to",
    "freedom": "d.f.",
    "iv": "2SLS",
    "ols": "OLS",
    "rep": "Replication",
    "log_marginal": "Log marginal likelihood",
    "wald_p": "Wald, p",
    "breusch_pagan_p": "Breusch-Pagan, p",
    "frozen": "Frozen W",
    "n": "n",
    "weights": "W",
    "loglik": "Log-lik.",
    "within_loglik": "Within log-lik.",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hannan_quinn": "Hannan-Quinn",
    "aic_gap": "ΔAIC",
    "aic_lead": "Lead in AIC",
    "cv": "Cross-validation",
    "cv_rmse": "CV error",
    "cv_score": "CV score",
    "j_p": "J test, p",
    "r2": "R²",
    "adjusted_r2": "Adjusted R²",
    "buse_r2": "Buse's R²",
    "local_r2": "Local R²",
    "mse": "Mean squared error",
    "mape": "MAPE, %",
    "MAPE_%": "MAPE, %",
    "rmse": "RMSE",
    "mae": "MAE",
    "ml": "ML",
    "gce": "GCE",
    "moran": "Moran's I",
    "finding": "Across the plausible fits",
    "could_miss": "The test could have missed",
}
_SPELLED_OUT = """
    estimate average term kind direct indirect total coefficient model family name label measure
    value statistic null residuals residual fault along column criterion remark reason warnings
    plausible posterior akaike_weight calibrated_gap calibrated_weight neighbours reach entropy
    entropy_reversed entropy_published squared_correlation plausible_low plausible_high low high
    reasonable_low reasonable_high holds id period region neighbour score spatial_lag
    test basis adjusted axis
    bandwidth bias bin border bound by_chance change choice chosen clearly cluster count coverage
    density draw end estimator evidence failed flow gain global highest lowest kept length mean
    median median_error missing_links movement outside parameter permutation prior prior_entropy
    receiver receives rejection sends share similarity singular size spread start status truth
    uncorrected before after sender links mean_neighbours effective_neighbours islands components
    mutual_share is_symmetric neighbours_min neighbours_max row_sums_min row_sums_max
    column_sums_min column_sums_max mean_steps most_steps steps_are_sampled
"""
_WORDS |= {name: name.replace("_", " ").capitalize() for name in _SPELLED_OUT.split()}
_TESTS = {"lm": "LM", "robust": "robust", "wald": "Wald", "lr": "LR", "wx": "WX", "sarma": "SARMA"}
_ENDINGS = {
    "estimate": "estimate",
    "direct": "direct",
    "indirect": "indirect",
    "total": "total",
    "lower": "95% from",
    "upper": "95% to",
    "std_error": "std. error",
    "se": "std. error",
    "p_value": "p",
    "significant": "significant",
}
_WITH_ENDING = re.compile(f"(.+)_({'|'.join(_ENDINGS)})")
# The columns whose values are names too. The others may hold ids, which stay as they are.
_OF_TERMS, _OF_NAMES = ("", "term", "along", "column"), ("", "measure", "kind", "estimator")


def heading_of(name: str, labels: Labels) -> str:
    """Put a column's name in words. One that no result uses is a user's, and stays as it is."""
    if name in labels or name in _WORDS:
        return labels.get(name) or _WORDS[name]
    if match := _WITH_ENDING.fullmatch(name):
        return f"{heading_of(match[1], labels)}, {_ENDINGS[match[2]]}"
    if name.endswith("_p") and name.split("_")[0] in (*_TESTS, "moran"):
        words = " ".join(_TESTS.get(word, word) for word in name.split("_")[:-1])
        return f"{words[0].upper()}{words[1:]}, p"
    return labels(name)


def in_words(cells: Sequence[str], column: str, labels: Labels) -> list[str]:
    """Put the names that a column holds in words: those of terms, measures, models or faults."""
    if column in ("model", "fault"):
        known = MODELS if column == "model" else FAULTS
        return [known[cell].label if cell in known else cell for cell in cells]
    if column in _OF_NAMES and (column or all(cell in _WORDS for cell in cells)):
        return [labels.get(cell) or _WORDS.get(cell, cell) for cell in cells]
    return (
        [term_in_words(cell, cells, labels) for cell in cells] if column in _OF_TERMS else [*cells]
    )


def term_in_words(term: str, terms: Sequence[str], labels: Labels) -> str:
    """Label one of a model's terms, and write ρ, λ and the lag of another term with symbols."""
    if term in labels:
        return labels[term]
    if match := re.fullmatch(r"(rho|lambda)(\[.*\])?", term):
        return _WORDS[match[1]] + (match[2] or "")
    if term in ("y_lag", "W_y_lag"):
        return term.replace("W_", "W × ").replace("y_lag", "y, a period before")
    if term.startswith("W_") and term[2:] in terms:
        return f"W × {labels(term[2:])}"
    return labels(term) if labels else term
