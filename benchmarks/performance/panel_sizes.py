"""How often the space-time tests reject a true null, and how often intervals hold the truth.

`panel_sizes.py [REPLICATIONS]`. docs/validation/simulations.md has the results.
"""

import sys
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from panel_support import FORMULA, panel

RECIPE = "knn(k=4)"
LAG, ERROR = {"rho": 0.4, "unit": 1}, {"lam": 0.4, "unit": 1}
LM = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]
# The regions, periods and process; then each fit, with the tests whose null is true.
DESIGNS = [
    (50, 3, {"unit": 1}, [("panel", {"effects": e}, LM) for e in ("unit", "both", "random")]),
    (50, 3, LAG, [
        ("panel_lag", {"effects": "random"}, ["hausman", "lm_error"]),
        ("panel_lag", {"effects": "both"}, []),
        ("panel_lag", {"effects": "both", "corrected": False}, []),
    ]),
    (50, 3, ERROR, [("panel_error", {"effects": "random"}, ["hausman"])]),
    *((n, 3, {"link": 0.5}, [
        ("sur", {}, ["lm_lag", "lm_error", "equal_slopes"]),
        ("sur_error", {}, ["lr", "wald"]),
    ]) for n in (50, 200)),
    (200, 3, {"rho": 0.4, "link": 0.5}, [
        ("sur_lag", {}, ["equal_rho"]),
        ("sur_lag", {"method": "3sls"}, ["equal_rho", "sargan"]),
    ]),
    (6, 120, {"rho": 0.4}, [("system", {"method": m}, ["wald_weights"]) for m in ("iv", "3sls")]),
]  # fmt: skip


def outcomes(regions, process, model, options, tests):
    fit = ww.fit(regions, FORMULA, RECIPE, model=model, **options)
    table, truth = fit.coefficients, process.get("rho", process.get("lam", 0))
    found = {name: fit.tests.p_value.get(name, 1) < 0.05 for name in tests}
    for name, pattern, value in (("x", r"^x", 1), ("spatial", "^(rho|lambda)", truth)):
        if len(rows := table.filter(regex=pattern, axis=0)):
            found[f"covers {name}"] = ((rows.lower < value) & (value < rows.upper)).mean()
    return found


def main(replications):
    for n, t, process, fits in DESIGNS:
        samples = (panel(n, t, RECIPE, seed=seed, **process) for seed in range(replications))
        results = [[outcomes(each, process, *fit) for fit in fits] for each in samples]
        for (model, options, _), rows in zip(fits, zip(*results, strict=True), strict=True):
            shares = ", ".join(
                f"{name} {share:.1%}" for name, share in pd.DataFrame(rows).mean().items()
            )
            print(f"{n} × {t}, {model} {options}: {shares}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 200)
