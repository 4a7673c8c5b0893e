"""The options of the cross-section estimators, and of the tests that follow them."""

import math
from dataclasses import replace

from ..options import Option

# fmt: off
INSTRUMENTS = Option(
    name="instruments", kind=int, default=2, low=1, high=6, label="Instrument order", advanced=True,
    help="For 2SLS and GMM: Wy is instrumented by WX, W²X and so on, up to this power.",
)
_SANDWICHES = ("robust", "cluster", "conley", "driscoll_kraay")
_COVARIANCE = Option(
    name="covariance", kind=str, default="classic", label="Standard errors", advanced=True,
    choices=("classic", *_SANDWICHES, "white", "adjusted", "jackknife"),
    help="classic takes the errors as independent, with one variance. robust allows unequal "
    "variances, as do white (HC0), adjusted (HC2) and jackknife. cluster also allows correlation "
    "within groups, conley between near regions, and driscoll_kraay between all of a panel's.",
)
_DEPENDENCE = (
    Option(name="cluster", kind=str, column=True, advanced=True, for_problem=True,
           needs=("covariance", "cluster"), label="Cluster by", blank="region, in a panel",
           help="For clustered errors: the column of the groups. In a panel, the region if none."),
    Option(name="cutoff", kind=float, low_included=False, unit="distance", advanced=True,
           for_problem=True, needs=("covariance", "conley"), label="Conley's cut-off",
           help="For Conley's errors: the distance past which errors are independent."),
    Option(name="kernel", kind=str, default="bartlett", choices=("bartlett", "uniform"),
           advanced=True, for_problem=True, needs=("covariance", "conley"), label="Conley's kernel",
           help="For Conley's errors: a pair counts less with distance, or else in full."),
    Option(name="lags", kind=int, advanced=True, for_problem=True,
           needs=("covariance", "driscoll_kraay"), label="Lags in time", blank="⁴√T",
           help="For Driscoll-Kraay errors: over how many periods they may be correlated."),
)
OF_COVARIANCE = tuple(option.name for option in _DEPENDENCE)
COVARIANCE = (_COVARIANCE, *_DEPENDENCE)
IV_COVARIANCE = (replace(_COVARIANCE, choices=("classic", *_SANDWICHES, "white")), *_DEPENDENCE)
ML_COVARIANCE = (
    replace(_COVARIANCE, choices=("classic", *_SANDWICHES), for_problem=True), *_DEPENDENCE
)
DURBIN = (
    Option(name="durbin", kind=str, column=True, advanced=True, for_problem=True,
           label="Lagged regressors", blank="all",
           help='The regressors that have a spatial lag, as in "x1 + x2". By default all.'),
    Option(name="durbin_weights", kind=str, recipe=True, advanced=True, for_problem=True,
           label="W of the regressors", blank="the same W",
           help="A second W, for the lags of the regressors. By default the same W."),
)
ABSORB = Option(
    name="absorb", kind=str, column=True, advanced=True, for_problem=True,
    label="Absorb the effects of", blank="none",
    help="A column of groups. Each has an effect, as with C(), which is swept out and not shown.",
)
CASE_WEIGHTS = Option(
    name="case_weights", kind=str, column=True, advanced=True, for_problem=True,
    label="Case weights", blank="none",
    help="A column, such as population, by which the variance of each error is divided.",
)
ENDOGENOUS = (
    Option(name="endogenous", kind=str, column=True, label="Endogenous regressors", blank="none",
           help='For 2SLS: the regressors that may be correlated with the errors, as in "price".'),
    Option(name="instrument_columns", kind=str, column=True, label="Outside instruments",
           blank="none", help="For 2SLS and 3SLS: terms that are instruments as they stand."),
)
OF_SPECIFICATION = (
    "covariance", *OF_COVARIANCE, "durbin", "durbin_weights", "absorb", "case_weights",
    "endogenous", "instrument_columns", "dynamic", "spatial_error", "unbalanced",
)
"""The options that say what is estimated. They go along to another model, or to a comparison."""
ERROR_WEIGHTS = Option(
    name="error_weights", kind=str, recipe=True, label="W of the error", blank="the same W",
    help='A second W, for the spatial error: a recipe such as "knn(k=8)". By default the same W.',
)
VARIANCE = Option(
    name="variance", kind=str, column=True, label="Variance depends on", blank="squared regressors",
    help='The terms of the variance, as in "x + I(z**2)". By default the squared regressors.',
)
VARYING = Option(
    name="varying", kind=str, column=True, label="Random slopes of", blank="all regressors",
    help='The regressors whose coefficients are random, as in "x + z". By default all.',
)
FIXED_LAMBDA = Option(
    name="fixed_lambda", kind=float, low=-math.inf, label="λ, held fixed", blank="estimated",
    help="The value at which to hold λ.",
)
LEVEL = Option(
    name="level", kind=float, default=0.05, low_included=False, high=1, label="Level of the test",
    help="For pretest: the spatial model is fitted if the LM test's p is below this.",
)
BOOTSTRAP = (
    Option(name="draws", kind=int, default=999, low=20, high=100_000, label="Draws",
           help="How many outcomes the bootstrap draws and refits."),
    Option(name="inflate", kind=bool, default=False, label="Inflate the residuals", advanced=True,
           help="For the bootstrap: multiply the residuals by the root of n/(n − K)."),
)
REFIT = Option(
    name="refit", kind=str, default="ml", choices=("ml", "iv"), label="Fit each draw by",
    help="For the bootstrap of a lag model: ml, or iv for two-stage least squares.",
)
REGIMES = Option(
    name="regimes", kind=str, column=True, label="Regimes", as_text="models.regimes:as_text",
    help='A column, a condition such as "x > 3", or ids as JSON. By default west and east.',
)
SEPARATE = Option(
    name="separate", kind=str, default="coefficients", label="Each regime has its own",
    choices=("coefficients", "variances", "everything"),
    help="What differs by regime: coefficients; variances too; or everything, with W cut at the "
    "borders and ρ or λ of its own.",
)
EXPANSION = (
    Option(name="expand", kind=str, column=True, label="Slopes vary with", blank="the coordinates",
           help='What the slopes vary with, as in "X + Y". By default the map\'s coordinates.'),
    Option(name="degree", kind=int, default=1, low=1, high=4, label="Degree of the polynomial",
           help="Of the expansion: 1 is a plane, 2 a bowl or saddle."),
    Option(name="components", kind=float, low_included=False, high=1, advanced=True,
           label="Principal components", blank="none",
           help="Expand in the principal components that hold this share of the terms' variation."),
)
DAMPING = Option(
    name="damping", kind=float, default=0.1, low_included=False, high=1, label="Damping",
    help="For the adaptive filter: the share of a neighbour's miss that each round corrects.",
)

SMALL_SAMPLE = Option(
    name="small_sample", kind=bool, default=False, advanced=True, for_tests=True,
    label="Small-sample p-values", help="Refer each χ² test, over its q, to F(q, n − K).",
)
TESTED_VARIANCE = replace(VARIANCE, label="Test the variance on", advanced=True, for_tests=True)
TESTING = (
    TESTED_VARIANCE,
    Option(name="all_tests", kind=bool, default=False, advanced=True, for_tests=True,
           label="Slower tests too",
           help="Add Moran's I by permutation and randomisation, or the common factor's LR test."),
    SMALL_SAMPLE,
)
TESTED_WEIGHTS = replace(ERROR_WEIGHTS, label="Test the error under", advanced=True, for_tests=True)
# fmt: on
