"""The estimators, axes and presets of a simulation. Imports no numerical library."""

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..formatting import choices
from ..options import Option

LAGGED = ("lag", "durbin")
SPATIAL = ("lag", "error", "durbin", "durbin_error", "slx")
SIMULATED_MODELS = (*SPATIAL, "ols")
UNMASKED = "all"
SEED = Option(name="seed", kind=int, default=1, high=2**31 - 1, label="Seed", help="For the draws.")
AS_COLUMNS = ("ml", "iv", "ols")
"""The methods that can fit many replications at once."""
_FITTED = ("coefficients", "spatial", "impacts", "w_distance")


@dataclass(frozen=True, slots=True)
class SimulationEstimator:
    """An estimator that a simulation can apply to its samples."""

    label: str
    function: str
    """A function of (batch, recipe, variant) that returns `BatchEstimates`."""
    variant: str = ""
    models: tuple[str, ...] = SIMULATED_MODELS
    gives: tuple[str, ...] = _FITTED
    """Groups of quantities, as `quantities.py` spells them out."""
    takes_weights: bool = True
    takes_panels: bool = True
    takes_effects: bool = False


_IN = "experiments.estimators."
_PLAIN, _LAG = _IN + "classical:estimate", ("lag",)


def _gme(label: str, form: str) -> SimulationEstimator:
    gives = ("coefficients", "spillovers", *(["spatial"] if form == "rho" else []))
    return SimulationEstimator(f"GME, {label}", _IN + "entropy:gme", form, _LAG, gives)


def _chooser(
    label: str, function: str, variant: str, gives: tuple[str, ...], models: tuple[str, ...]
) -> SimulationEstimator:
    return SimulationEstimator(label, _IN + function, variant, models, gives, False, False)


def _search(label: str, function: str, measure: str) -> SimulationEstimator:
    gives, models = (["region"], SPATIAL) if measure == "likelihood" else ([], _LAG)
    return _chooser(f"Search by {label}", function, measure, (*_FITTED, "search", *gives), models)


def _pick(label: str, criterion: str) -> SimulationEstimator:
    gives = (*_FITTED, "picks_truth")
    return _chooser(f"Pick by {label}", "criteria:pick", criterion, gives, SPATIAL)


def _local(label: str, criterion: str, *more: str) -> SimulationEstimator:
    gives = ("picks_truth", *more)
    return _chooser(f"Local {label}", "criteria:pick_locally", criterion, gives, SPATIAL)


# fmt: off
SIMULATION_ESTIMATORS = {
    "ml": SimulationEstimator("ML", _PLAIN, "ml", takes_effects=True),
    "iv": SimulationEstimator("2SLS", _PLAIN, "iv", LAGGED, takes_effects=True),
    "ols": SimulationEstimator("OLS", _PLAIN, "ols",
                               gives=("coefficients", "rho", "impacts", "w_distance")),
    "gmm": SimulationEstimator("GMM", _PLAIN, "gmm", ("error", "durbin_error")),
    "cochrane_orcutt": SimulationEstimator("Cochrane-Orcutt (inconsistent)", _PLAIN,
                                           "cochrane_orcutt", ("error", "durbin_error")),
    "aspatial": SimulationEstimator("OLS without W", _IN + "classical:aspatial", "ols",
                        gives=("betas", "impacts"), takes_weights=False, takes_effects=True),
    "gce": SimulationEstimator("GCE", _IN + "entropy:gce", "", _LAG),
    "gce_frozen": SimulationEstimator("GCE, W frozen", _IN + "entropy:gce", "frozen", _LAG),
    "gme_rho": _gme("one ρ", "rho"),
    "gme_pi": _gme("by sender", "pi"),
    "gme_theta": _gme("by receiver", "theta"),
    "gme_omega": _gme("by link", "omega"),
    "search_likelihood": _search("likelihood", "search:on_grid", "likelihood"),
    "search_ssr_iv": _search("SSR_iv", "search:on_grid", "second_stage"),
    "search_gnr": _search("Gauss-Newton", "search:by_steps", "second_stage"),
    "pick_aic": _pick("AIC", "aic"),
    "pick_marginal": _pick("marginal likelihood", "marginal"),
    "pick_cv": _pick("cross-validation", "cv"),
    "pick_entropy": _pick("level entropy", "level"),
    "pick_reversed": _pick("reversed entropy", "reversed"),
    "pick_published": _pick("entropy as published", "published"),
    "pick_j": _chooser("J test", "criteria:j_test", "", ("picks_truth", "keeps_truth"),
                       (*LAGGED, "slx")),
    "local_fit": _local("choice by fit", "fit"),
    "local_entropy": _local("choice by entropy", "entropy"),
    "local_published": _local("choice as published", "published"),
    "local_j": _local("J set", "j", "keeps_truth", "keeps_one"),
}
# fmt: on


class SweepAxis(NamedTuple):
    """A field that a design can sweep, with its usual values where no map decides them."""

    label: str
    symbol: str
    values: tuple[float, ...] = ()


AXES = {
    "eta": SweepAxis("Share of the wrong W, η", "η", tuple(step / 10 for step in range(11))),
    "h": SweepAxis("Assumed bandwidth h", "h"),
    "k": SweepAxis("Assumed sharpness k", "k", (0.5, 1, 2, 3, 4, 6)),
    "neighbours": SweepAxis("Assumed number of neighbours", "neighbours"),
    "rho": SweepAxis("True ρ", "ρ", (0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9)),
    "n": SweepAxis("Regions n", "n", (50, 100, 200, 400, 800)),
    "periods": SweepAxis("Periods T", "T", (1, 2, 5, 10, 20)),
    "case": SweepAxis("Case", ""),
}
MEASURES = {
    "rmse": "RMSE",
    "mae": "Mean absolute error",
    "median_error": "Median absolute error",
    "bias": "Bias",
    "coverage": "Coverage of 95% intervals",
    "rejection": "Rejects zero at 5%",
    "mean": "Mean",
    "median": "Median",
}
ERRORS = {"normal": "Normal", "heavy": "Heavy-tailed", "heteroskedastic": "Heteroskedastic"}
EFFECTS = {"pooled": "None", "unit": "Unit", "period": "Period", "both": "Unit and period"}
MAPS = {"grid": "A square grid", "points": "Random points", "capitals": "Spain's capitals"}
OWN_MAP = "data"
PRESETS = {
    "gme-2006": "GME on a grid (2006)",
    "gce-2011": "GCE in Spain (2011)",
    "kernel-known-k": "Kernel, known k (2012)",
    "kernel-free-k": "Kernel, free k (2012)",
    "kernel-family": "Family of W (2012)",
    "selection-global": "Choosing one W (2011)",
    "selection-local": "Choosing W locally (2011)",
}


def split_estimator(text: str) -> tuple[SimulationEstimator, str]:
    """Split ``name`` or ``name @ recipe`` into the estimator and the W that is its own."""
    name, _, recipe = (part.strip() for part in text.partition("@"))
    if name not in SIMULATION_ESTIMATORS:
        raise InputError(
            f"There is no estimator {name:.40}. {choices(name, SIMULATION_ESTIMATORS)}"
        )
    if recipe and not SIMULATION_ESTIMATORS[name].takes_weights:
        raise InputError(f"{name} is given no W, so remove the part from @ on.")
    return SIMULATION_ESTIMATORS[name], recipe


def estimator_label(text: str) -> str:
    """Name an estimator for a legend or a table, as in "ML, queen"."""
    entry, recipe = split_estimator(text)
    short = "unmasked" if recipe == UNMASKED else recipe.replace('(scale="none")', "")
    return f"{entry.label}, {short}" if recipe else entry.label
