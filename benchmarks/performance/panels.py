"""Space-time models beside spreg, on one thread each. See docs/validation/performance.md.

`panels.py PART...` runs some of: small, large, counties. Names of spreg's classes pick single rows,
as in `panels.py small SUR SURlagIV`.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import spreg
from threadpoolctl import threadpool_limits

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from panel_support import FORMULA, arrays, loaded, panel_frame
from support import as_pysal, quietly
from timing import in_turns

PERIODS, RECIPE, ML_TARGET = 5, "queen", 10


def stacked(peer, y, x, w, **options):
    return np.ravel(peer(y[:, None], x[:, 1:], w, **options).betas)


def by_period(peer, result, y, x, w, **options):
    y, x = (dict(enumerate(np.split(each, PERIODS))) for each in (y[:, None], x))
    return np.ravel(getattr(peer(y, x, w=w, **options), result)[0])


def system(y, x, w):
    links = w.full()[0] > 0
    y, x = (each.reshape(-1, w.n, each[0].size) for each in (y, x))
    own, outcomes = ({i: each[:, i] for i in range(w.n)} for each in (x, y))
    linked = {i: y[:, links[i], 0] for i in range(w.n)}
    others = {i: np.delete(x[..., 1:], i, axis=1).reshape(len(y), -1) for i in range(w.n)}
    return np.ravel(spreg.ThreeSLS(outcomes, own, linked, others, nonspat_diag=False).b3SLS[0])


# spreg's name and call, our model and options, and whether it is ML with a spatial term.
# fmt: off
QUIET = {"nonspat_diag": False}
CASES = [
    ("PooledOLS", partial(stacked, spreg.PooledOLS, spat_diag=False), "panel",
     {"effects": "pooled"}, False),
    ("PanelFE", partial(stacked, spreg.PanelFE), "panel", {}, False),
    ("PanelRE", partial(stacked, spreg.PanelRE, spat_diag=False), "error_components", {}, False),
    ("ML_ErrorPooled", partial(stacked, spreg.ML_ErrorPooled), "panel_error",
     {"effects": "pooled"}, True),
    ("ML_LagFE", partial(stacked, spreg.ML_LagFE), "panel_lag", {}, True),
    ("ML_ErrorFE", partial(stacked, spreg.ML_ErrorFE), "panel_error", {}, True),
    ("ML_LagRE", partial(stacked, spreg.ML_LagRE), "panel_lag", {"effects": "random"}, True),
    ("ML_ErrorRE", partial(stacked, spreg.ML_ErrorRE), "error_components_spatial", {}, True),
    ("SUR", partial(by_period, spreg.SUR, "bSUR", **QUIET), "sur", {"method": "two_step"}, False),
    ("SUR, iterated", partial(by_period, spreg.SUR, "bSUR", iter=True, maxiter=500, **QUIET),
     "sur", {}, False),
    ("SURerrorML", partial(by_period, spreg.SURerrorML, "bSUR", vm=True, **QUIET), "sur_error",
     {}, True),
    ("SURlagIV", partial(by_period, spreg.SURlagIV, "b3SLS", **QUIET), "sur_lag",
     {"method": "3sls", "sharing": "own_gls"}, False),
]
# fmt: on
# PanelRE is by moments, and ML_ErrorRE is exact for a symmetric W only.
LOOSE = {"PanelRE": 0.02, "ML_ErrorRE": 0.02}


def beside_spreg(frame, name, peer, model, options, target):
    """Each turn has a fresh W. Only a refit keeps the arrays that the formula gave."""
    template = loaded(frame)
    built, data = ww.weights(template, RECIPE), arrays(template)

    def prepare(is_fresh):
        regions = template
        if is_fresh:
            parts = {"name": "", "id_column": "id", "time": "time", "space": template.space}
            regions = ww.Regions(template.data, (), **parts)
            regions.long_table  # noqa: B018 (spreg is handed its arrays too)
        w = ww.weights(regions, built.sparse, ids=built.ids)
        return lambda: ww.fit(regions, FORMULA, w, model=model, **options).coefficients

    jobs = {"first": partial(prepare, True), "refit": partial(prepare, False)}
    with quietly():
        jobs["spreg"] = lambda: partial(peer, *data, as_pysal(built))
        seconds, results = in_turns(jobs, budget=1.5)
    ours, theirs = results["first"].estimate, results["spreg"]
    np.testing.assert_allclose(ours.iloc[:2], theirs[:2], atol=LOOSE.get(name, 1e-3))
    own, _, other = seconds.values()
    is_met = other / own >= target
    times = " | ".join(f"{1000 * each:,.1f} ms" for each in seconds.values())
    cells = f"{times} | {other / own:.1f} | {target}"
    print(f"| `{name}` | {cells}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def against_spreg(n, rows):
    print(f"\n| {n:,} regions, {PERIODS} periods | whichw | A refit | spreg | Ratio | Target |")
    print("|---|---|---|---|---|---|")
    frame = panel_frame(n, PERIODS, RECIPE, rho=0.3, lam=0.2, unit=1)
    met = [
        beside_spreg(frame, *case, ML_TARGET if is_ml and n >= 1000 else 1)
        for *case, is_ml in CASES
        if case[0] in rows
    ]
    if n < 1000 and "ThreeSLS" in rows:
        long = panel_frame(12, 100, RECIPE, rho=0.3)
        met.append(beside_spreg(long, "ThreeSLS", system, "system", {"method": "3sls"}, 1))
    return all(met)


def on_the_counties(rows):
    """What a slider waits for: the fit, its impacts and its tests, on a new W."""
    frame, rng = ww.example("us_counties").frame, np.random.default_rng(0)
    frame = frame.assign(y=np.log(frame.turnout), x=np.log(frame.college), z=np.log(frame.income))
    parts = [
        frame.assign(time=period, **{c: frame[c] + rng.normal(0, 0.1, len(frame)) for c in "yxz"})
        for period in range(PERIODS)
    ]
    regions = ww.load(pd.concat(parts, ignore_index=True), id="fips", time="time")
    print(f"\n| 3,103 counties, {PERIODS} periods | Preview | Exact |\n|---|---|---|")
    for name, _, model, options, is_ml in [*CASES, ("SURlagIV", None, "sur_lag", {}, True)]:
        if not is_ml or name not in rows:
            continue

        def prepare(preview, model=model, options=options):
            fit = partial(ww.fit, regions, FORMULA, ww.weights(regions, RECIPE), model=model)
            return lambda: fit(preview=preview, **options).to_dict()

        seconds, _ = in_turns({each: partial(prepare, each) for each in (True, False)}, budget=1)
        label = ", ".join([f"`{model}`", *options.values()])
        print(
            f"| {label} | {' | '.join(f'{1000 * s:,.0f} ms' for s in seconds.values())} |",
            flush=True,
        )
    return True


PARTS = {
    "small": partial(against_spreg, 49),
    "large": partial(against_spreg, 1000),
    "counties": on_the_counties,
}
ROWS = [*(name for name, *_ in CASES), "ThreeSLS"]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - {*PARTS, *ROWS}:
        sys.exit(f"There is no {min(unknown)}. The choices are {'; '.join([*PARTS, *ROWS])}.")
    parts, rows = ([n for n in names if n in sys.argv[1:]] or names for names in (PARTS, ROWS))
    print(f"spreg {spreg.__version__}")
    with threadpool_limits(1):
        sys.exit(0 if all([PARTS[part](rows) for part in parts]) else 1)
