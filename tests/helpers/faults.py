"""Faults planted on real counties, for the tests of the diagnosis and for its validation."""

import re
from functools import cache

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.linalg import splu

import whichw as ww

RHO, PERIODS = 0.6, 4
TILTS = {
    "length": "decay(queen, power=4)",
    "reach": "queen(order=2)",
    "axis": "directional(queen, bearing=90, strength=1.5, both_ways=True)",
    "flow": "directional(queen, bearing=270, strength=1.5)",
    "border": f'barrier(queen, "state", share={np.exp(-4):.4f})',
    "size": 'gravity(queen, "population", power=1)',
}
ALIKE = 'economic("income + homeownership", k=5)'
TRUTHS = {
    "band": ("band(d=110)", "reach"),
    "stretched": ("knn(k=6, stretch=4, bearing=90)", "axis"),
    "west": ("directional(queen, bearing=270, strength=8)", "flow"),
    "states": ('barrier(queen, "state", share=0)', "border"),
    "alike": (ALIKE, "missing_links"),
    "mixed": (f'mix(queen, block("state"), {ALIKE}, shares=[0.6, 0.2, 0.2])', "missing_links"),
}
IN_THE_FAMILY = {
    "queen": {},
    "decay(queen, power=3)": {"power": 3},
    'gravity(queen, "population", power=1)': {"power": 1},
    'mix(queen, block("state"), eta=0.6)': {"eta": 0.6},
    'directional(barrier(queen, "state", share=0.05), bearing=270, strength=1.5)': {
        "share": 0.05,
        "bearing": 270,
        "strength": 1.5,
    },
}


@cache
def counties(n, as_points=False):
    """The n counties nearest to western Kentucky. Their x is real, and their population made up."""
    frame = ww.example("us_counties").frame.reset_index(drop=True).to_crs(5070)
    centres = frame.centroid
    nearest = np.argsort(centres.distance(shapely.Point(700_000, 1_600_000)).to_numpy())[:n]
    frame = frame.set_geometry(centres if as_points else frame.geometry).iloc[nearest]
    x, sizes = np.log(frame.college), np.random.default_rng(0).lognormal(10, 1, n).round()
    frame = frame.assign(x=(x - x.mean()) / x.std(), population=sizes)
    return ww.load(frame.drop(columns=["turnout", "college", "county"]), id="fips")


@cache
def _solver(n, as_points, truth):
    w = ww.weights(counties(n, as_points), truth).sparse
    return splu(sparse.csc_array(sparse.eye_array(n) - RHO * w))


def errors_on(base, noise, rng, periods):
    """All but "normal" have a tenth of the map four times as noisy: "patch", "heavy", "skewed"."""
    n = len(base)
    errors = rng.normal(size=(n, periods))
    if noise == "heavy":
        errors = rng.standard_t(3, (n, periods)) / 3**0.5
    elif noise == "skewed":
        errors = rng.exponential(size=(n, periods)) - 1
    if noise != "normal":
        centres = base.frame.centroid
        errors[np.argsort(centres.distance(centres.iloc[rng.integers(n)]))[: n // 10]] *= 4
    return errors


def sample(n, truth, seed, process="lag", noise="normal", as_points=False, is_panel=False):
    """Draw y = ρWy + 1 + x + ε, or the error process. A panel has unit effects."""
    base, rng = counties(n, as_points), np.random.default_rng([n, seed])
    frame, periods = base.frame.reset_index(drop=True), PERIODS if is_panel else 1
    errors, x = errors_on(base, noise, rng, periods), frame.x.to_numpy()[:, None]
    mean = 1 + x
    if is_panel:
        x = x + rng.normal(size=errors.shape)
        mean = rng.normal(size=(n, 1)) + x
    solve = _solver(n, as_points, truth).solve
    y = mean + solve(errors) if process == "error" else solve(mean + errors)
    frames = [frame.assign(y=y[:, t], x=x[:, t], year=str(t)) for t in range(periods)]
    data = pd.concat(frames).set_axis(list(base.ids) * periods)
    data, time = (data, "year") if is_panel else (data.drop(columns="year"), None)
    # On the same Space, so that contiguity is found once.
    return ww.Regions(data, [], name="planted", id_column="fips", time=time, space=base.space)


def named(n, truth, noise, seed, process="lag"):
    """Which fault is named, when queen is used in a lag model?"""
    found = ww.diagnose(sample(n, truth, seed, process, noise), "y ~ x", candidates=["queen"])
    return {found.fault: True}


def false_alarm(n, model, noise, as_points, rivals, seed):
    """Under the true W, does any test fire, and is any fault named?"""
    process, is_panel = model.removeprefix("panel_"), model.startswith("panel")
    regions = sample(n, "queen", seed, process, noise, as_points, is_panel)
    found = ww.diagnose(regions, "y ~ x", model=model, candidates=rivals, seed=seed)
    return {"fires": found.faults.fires.any(), "named": found.fault is not None}


def refined(n, name, seed):
    """Is the first fault named rightly, and how much of the gap in AIC does refining close?"""
    truth, fault = TRUTHS[name]
    regions = sample(n, truth, seed)
    found, best = ww.refine(regions, "y ~ x"), ww.fit(regions, "y ~ x", truth).aic
    first = found.steps.fault.iloc[0] if len(found.steps) else found.fault
    return {
        "right": first == fault,
        "before": found.start.aic - best,
        "after": found.fit.aic - best,
    }


@cache
def _true_impacts(n, truth):
    multipliers = _solver(n, False, truth).solve(np.eye(n))
    direct, total = np.trace(multipliers) / n, multipliers.sum() / n
    return {"direct": direct, "indirect": total - direct, "total": total}


def covered(n, truth, values, noise, seed, rivals=None):
    """Do the intervals hold the true parameters and impacts? A parameter not found is a miss."""
    found = ww.refine(sample(n, truth, seed, noise=noise), "y ~ x", candidates=rivals)
    impacts, ends, held = found.fit.impacts.loc["x"], found.parameters, {}
    for name, value in values.items():
        own = ends.loc[[label.split(".")[-1] == name for label in ends.index]]
        held[name] = ((own.lower <= value) & (value <= own.upper)).any()
    for kind, value in _true_impacts(n, truth).items():
        held[kind] = impacts[f"{kind}_lower"] <= value <= impacts[f"{kind}_upper"]
    return held | {"changed": len(found.steps) > 0}


@cache
def _at_stated_size(n, fault):
    """Write the W with the fault that a diagnosis of the true queen says it could have missed."""
    found = ww.diagnose(sample(n, "queen", 0), "y ~ x", candidates=["queen"], preview=True)
    size = float(re.search(r"[\d.]+", found.faults.could_miss[fault])[0])
    return {
        "border": f'barrier(queen, "state", share={max(1 - size / 100, 0)})',
        "flow": f"directional(queen, bearing=270, strength={np.log(size) / 2})",
        "reach": f"mix(queen, queen(order=2), eta={size / 100})",
    }[fault]


def found_at_stated_size(n, fault, seed):
    """Is a fault found that is as large as "no sign" says could have been missed?"""
    regions = sample(n, _at_stated_size(n, fault), seed + 1)
    found = ww.diagnose(regions, "y ~ x", candidates=["queen"], preview=True)
    return {"fires": found.faults.fires[fault]}
