"""Each cross-section model that spreg has too, beside it. See docs/validation/performance.md.

Name some rows to run only those, as in `models.py lag "regimes_lag, apart"`.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import spreg

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from support import as_pysal, example_arrays, quietly
from timing import in_turns

COUNTIES = ww.example("us_counties")
QUIET_LAG = {"spat_impacts": None, "spat_diag": False}
REGIMES, APART = {"regimes": "side"}, {"regimes": "side", "separate": "everything"}


def cases(y, x, side):
    """By model: our options, and spreg's call on a W. Its ML calls also take a method."""
    whole = np.column_stack([np.ones(len(x)), x])
    dummies = np.hstack([whole * (np.array(side) == each)[:, None] for each in (0, 1)])
    no_diagnostics = {"nonspat_diag": False, "white_test": False}
    by_likelihood = {
        "lag": ({}, partial(spreg.ML_Lag, y, x, **QUIET_LAG)),
        "error": ({}, partial(spreg.ML_Error, y, x)),
        "durbin": ({}, partial(spreg.ML_Lag, y, x, slx_lags=1, **QUIET_LAG)),
        "durbin_error": ({}, partial(spreg.ML_Error, y, x, slx_lags=1)),
        "autoregression": ({}, partial(spreg.ml_lag.BaseML_Lag, y, whole[:, :1])),
        "regimes_error": (REGIMES, partial(spreg.ml_error.BaseML_Error, y, dummies)),
        "regimes_lag": (REGIMES, partial(spreg.ML_Lag_Regimes, y, x, side, **QUIET_LAG)),
        "regimes_error, apart": (
            APART,
            partial(spreg.ML_Error_Regimes, y, x, side, regime_err_sep=True),
        ),
        "regimes_lag, apart": (
            APART,
            partial(spreg.ML_Lag_Regimes, y, x, side, regime_lag_sep=True, **QUIET_LAG),
        ),
    }
    others = {
        "ols": ({}, lambda w: spreg.OLS(y, x, **no_diagnostics)),
        "ols, white": (
            {"covariance": "white"},
            lambda w: spreg.OLS(y, x, robust="white", **no_diagnostics),
        ),
        "slx": ({}, partial(spreg.OLS, y, x, slx_lags=1, **no_diagnostics)),
        "regimes": (
            REGIMES,
            lambda w: spreg.OLS_Regimes(y, x, side, regime_err_sep=False, **no_diagnostics),
        ),
        "lag, iv": ({"method": "iv"}, partial(spreg.GM_Lag, y, x, w_lags=2, **QUIET_LAG)),
        "error, gmm": ({"method": "gmm"}, partial(spreg.GM_Error_Het, y, x)),
        "sac, gmm": ({"method": "gmm"}, partial(spreg.GM_Combo_Het, y, x, w_lags=2)),
    }
    return by_likelihood, others


def time_model(frame, formula, name, options, calls):
    """Every turn starts from a fresh map and W, so that nothing is kept from the last."""
    queen = ww.weights(ww.load(frame), "queen")

    def ours():
        fresh = ww.load(frame)
        w, model = ww.weights(fresh, "queen"), name.partition(",")[0]
        return lambda: ww.fit(fresh, formula, w, model=model, **options).coefficients

    def theirs(call):
        w = as_pysal(queen)
        w.transform = "r"
        return partial(call, w=w)

    with quietly():
        jobs = {"whichw": ours} | {key: partial(theirs, call) for key, call in calls.items()}
        seconds, results = in_turns(jobs, budget=0.5)
    fastest = min(calls, key=seconds.get)
    found = results["whichw"].estimate, results[fastest].betas.ravel()
    np.testing.assert_allclose(*map(np.sort, found), rtol=1e-3, atol=1e-4)
    return seconds["whichw"], seconds[fastest], fastest


def main(wanted):
    counties, formula = COUNTIES.frame, COUNTIES.formula
    middle = counties.geometry.representative_point()
    near = np.hypot(middle.x + 90, middle.y - 35).nsmallest(1000).index
    frame = counties.loc[near].assign(side=1 * (middle.x[near] > -90))
    y, x = example_arrays(ww.load(frame), formula)
    print(f"1,000 counties, queen contiguity, spreg {spreg.__version__}\n")
    print("| Model | whichw | spreg's fastest | Ratio | Target |\n|---|---|---|---|---|")
    met = []
    for target, group in zip((10, 1), cases(y, x, frame.side.tolist()), strict=True):
        for name, (options, call) in group.items():
            if wanted and name not in wanted:
                continue
            methods = {f" ({m})": partial(call, method=m) for m in ("full", "ord", "LU")}
            ours, theirs, method = time_model(
                frame, formula, name, options, methods if target > 1 else {"": call}
            )
            met.append(theirs / ours >= target)
            cells = f"{1000 * ours:,.1f} ms | {1000 * theirs:,.1f} ms{method} | {theirs / ours:.1f}"
            print(f"| {name} | {cells} | {target}{'' if met[-1] else ', missed'} |", flush=True)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
