"""Robust errors and the models' options, beside spreg and R. See docs/validation/performance.md.

The R side needs Rscript, with spatialreg, plm, sandwich and AER. Name some rows to run only
those, as in `inference.py cluster robust`.
"""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import spreg
from libpysal.weights import Kernel
from threadpoolctl import threadpool_limits

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from for_r import write_files
from panel_support import FORMULA, KNN, frame_with_gaps, instrumented_frame, loaded, panel_frame
from support import quietly
from timing import in_turns

HOUSES = "log(CMEDV) ~ RM + CRIM + log(LSTAT)"
KEEP = {"unbalanced": "keep"}
# fmt: off
BESIDE_R = {
    "cluster": ("`vcovCL`", "boston", {"model": "ols", "covariance": "cluster", "cluster": "TOWN"}),
    "ivreg": ("`ivreg`", "boston", {"model": "ols", "method": "iv", "endogenous": "CRIM",
                                    "instrument_columns": "DIS + RAD"}),
    "case_weights": ("`errorsarlm`", "boston", {"model": "error", "case_weights": "POP"}),
    "durbin": ("`lagsarlm`", "boston", {"model": "durbin", "durbin": "RM + CRIM"}),
    "absorbed_lag": ("`lagsarlm`, dummies", "boston", {"model": "lag", "absorb": "TOWN"}),
    "absorbed_error": ("`errorsarlm`, dummies", "boston", {"model": "error", "absorb": "TOWN"}),
    "panel_cluster": ("`vcovHC`", "panel", {"model": "panel", "effects": "both",
                                            "covariance": "cluster"}),
    "driscoll_kraay": ("`vcovSCC`", "panel", {"model": "panel", "effects": "both",
                                              "covariance": "driscoll_kraay"}),
    "unbalanced": ("`plm`", "gaps", {"model": "panel", **KEEP}),
    "unbalanced_lag": ("`lagsarlm`, dummies", "gaps", {"model": "panel_lag", **KEEP}),
    "lag_and_error": ("`sacsarlm`, dummies", "panel", {"model": "panel_lag",
                                                       "spatial_error": True}),
}
# fmt: on
BESIDE_SPREG = "robust", "conley", "iv_conley", "iv_endogenous"
ROWS = *BESIDE_R, "dynamic", *BESIDE_SPREG
MISSED = []


def ours(load, formula, recipe, options):
    """Prepare freshly loaded data and a W, and return the fit with its table to time."""
    regions = load()
    w = ww.weights(regions, recipe)
    return lambda: ww.fit(regions, formula, w, **options).coefficients


def row(options, size, peer, own, other):
    words = ", ".join(str(name if value is True else value) for name, value in options.items())
    MISSED.extend([words] if other < own else [])
    times = (f"{1e3 * seconds:,.1f} ms" for seconds in (own, other))
    print(f"| {words} | {size:,} | {peer} | {' | '.join(times)} | {other / own:.1f} |")


def quiet(work, *arguments):
    with quietly():
        return work(*arguments)


def beside_r(wanted):
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder)
        script = Path(__file__).resolve().parent / "sides" / "inference.R"
        lines = subprocess.check_output(
            ["Rscript", script, *wanted], cwd=folder, text=True
        ).splitlines()
    boston = ww.example("boston").frame
    data = {
        "boston": (partial(ww.load, boston), HOUSES, "queen"),
        "panel": (lambda: loaded(instrumented_frame()), FORMULA, KNN),
        "gaps": (lambda: loaded(frame_with_gaps()), FORMULA, KNN),
    }
    for name, seconds in map(str.split, lines):
        peer, kind, options = BESIDE_R[name]
        own = in_turns({0: partial(ours, *data[kind], options)}, 1)[0][0]
        size = {"boston": boston, "panel": instrumented_frame(), "gaps": frame_with_gaps()}[kind]
        row(options, len(size), peer, own, float(seconds))


def beside_spreg(n, wanted):
    frame = panel_frame(n, 1, KNN, rho=0.4).drop(columns="time")
    frame["q"] = frame.z + np.random.default_rng(0).normal(size=n)
    load = partial(ww.load, frame, id="id")
    cutoff, w = load().space.nearby.typical_distance(30), ww.weights(load(), KNN).to_libpysal()
    y, x, z, q = (frame[[name]].to_numpy() for name in "yxzq")
    points = frame.get_coordinates().to_numpy() * load().space.scale
    both, conley = np.hstack([x, z]), {"covariance": "conley"}

    def hac():
        return {"robust": "hac", "gwk": Kernel(points, bandwidth=cutoff, silence_warnings=True)}

    cases = [
        (
            {"model": "ols", "covariance": "robust"},
            "`OLS`",
            lambda: spreg.OLS(y, both, robust="white", nonspat_diag=False),
        ),
        (
            {"model": "ols", **conley},
            "`OLS`, HAC",
            lambda: spreg.OLS(y, both, nonspat_diag=False, **hac()),
        ),
        (
            {"method": "iv", **conley},
            "`GM_Lag`, HAC",
            lambda: spreg.GM_Lag(y, both, w=w, w_lags=2, **hac()),
        ),
        (
            {"method": "iv", "endogenous": "z", "instrument_columns": "q"},
            "`GM_Lag`",
            lambda: spreg.GM_Lag(y, x, z, q, w=w, w_lags=2),
        ),
    ]
    for name, (options, peer, work) in zip(BESIDE_SPREG, cases, strict=True):
        if name not in wanted:
            continue
        more = {"cutoff": cutoff} if options.get("covariance") == "conley" else {}
        jobs = {
            0: partial(ours, load, FORMULA, KNN, options | more),
            1: lambda work=work: partial(quiet, work),
        }
        row(options, n, peer, *in_turns(jobs, 3)[0].values())
    work = ours(load, FORMULA, KNN, {"model": "lag", **conley, "cutoff": cutoff})
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def dynamic_beside_spreg():
    """spreg has no dynamic model, so it is given the lags as regressors, and corrects nothing."""
    frame = panel_frame(48, 30, KNN, rho=0.4, unit=1.0)
    weights = ww.weights(loaded(frame), KNN)
    w, y = weights.to_libpysal(), frame.y.to_numpy().reshape(30, -1)
    lags = y[:-1].ravel(), (weights.sparse @ y[:-1].T).T.ravel()
    x, options = (
        np.column_stack([*lags, frame[["x", "z"]][48:]]),
        {"model": "panel_lag", "dynamic": True},
    )
    work = partial(quiet, spreg.ML_LagFE, y[1:].reshape(-1, 1), x, w)
    jobs = {0: partial(ours, partial(loaded, frame), FORMULA, KNN, options), 1: lambda: work}
    row(options, len(frame), "`ML_LagFE`, uncorrected", *in_turns(jobs, 3)[0].values())


def main(wanted):
    if unknown := set(wanted) - set(ROWS):
        sys.exit(f"There is no row {min(unknown)}. The rows are {', '.join(ROWS)}.")
    print("| Fit | Rows | Peer | whichw | The peer | Ratio |\n|---|---|---|---|---|---|")
    with threadpool_limits(1):
        if in_r := [name for name in wanted if name in BESIDE_R]:
            beside_r(in_r)
        if "dynamic" in wanted:
            dynamic_beside_spreg()
        peaks = [beside_spreg(n, wanted) for n in (3100, 25_000) if set(wanted) & set(BESIDE_SPREG)]
    if peaks:
        print(f"\nWith Conley's errors on 25,000 points ML peaks at {peaks[-1] / 1e6:.0f} MB.")
    sys.exit(f"Slower than the peer: {'; '.join(MISSED)}" if MISSED else 0)


if __name__ == "__main__":
    main(sys.argv[1:] or ROWS)
