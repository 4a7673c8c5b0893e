"""Samples on real maps whose errors are unequal, heavy-tailed, and correlated in a known way."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import whichw as ww
from whichw.fitting import usual_cutoff

RHO, TAU, ETA = 0.4, 0.5, -0.1
_REGRESSORS = {
    "georgia": ("PctRural", "PctFB"),
    "boston": ("RM", "LSTAT"),
    "us_counties": ("college", "homeownership"),
}


class Case(NamedTuple):
    """A map, how the errors are correlated, and the fit whose intervals are checked."""

    map: str
    errors: str
    options: dict
    periods: int = 0
    gaps: float = 0


class Map:
    def __init__(self, name):
        example = ww.example(name)
        self.regions = example.at(example.periods[0]) if example.periods else example
        self.recipe = 'queen(islands="link")'
        self.w = ww.weights(self.regions, self.recipe).sparse
        self.n, self.cutoff = len(self.regions), usual_cutoff(self.regions)
        self.solve = splu((sparse.eye_array(self.n) - RHO * self.w).tocsc()).solve
        # Means over circles, so that errors are correlated up to half the usual cut-off.
        near = ww.weights(self.regions, f'band(d={self.cutoff / 4}, scale="none")').sparse
        near = near + sparse.eye_array(self.n)
        self.smooth = sparse.diags_array(near.sum(axis=1) ** -0.5) @ near

    def with_columns(self, periods, **columns):
        regions = self.regions
        frame = regions.frame.iloc[np.tile(np.arange(self.n), periods or 1)]
        frame = frame.assign(**{name: np.ravel(values) for name, values in columns.items()})
        if periods:
            frame["time"] = np.arange(periods).repeat(self.n).astype(str)
        given = {"name": "", "id_column": None, "time": "time" if periods else None}
        return ww.Regions(frame, [], space=regions.space, **given)


map_of = cache(Map)


def _over_time(shocks, persistence):
    for t in range(1, len(shocks)):
        shocks[t] = persistence * shocks[t - 1] + np.sqrt(1 - persistence**2) * shocks[t]
    return shocks


def _correlated(place, kind, draw, shape):
    own = draw(shape)
    if kind == "towns":
        codes = place.regions.frame.TOWN.factorize()[0]
        return own + draw(codes.max() + 1)[codes]
    if kind == "near":
        return own + (place.smooth @ draw(shape).T).T
    if kind == "over time":
        return _over_time(own, 0.7)
    if kind == "common shocks":
        loadings = np.random.default_rng(0).normal(1, 0.7, place.n)
        return own + _over_time(draw((shape[0], 1)), 0.3) * loadings
    return own


def sample(case, seed):
    """Draw y with slopes of 1. The errors are t(5), and three times wider where x is extreme."""
    place, rng = map_of(case.map), np.random.default_rng([seed, 20])
    shape, model = (case.periods or 1, place.n), case.options["model"]
    if case.periods:
        x, z = (_correlated(place, case.errors, rng.standard_normal, shape) for _ in "xz")
    else:
        table = place.regions.frame[list(_REGRESSORS[case.map])]
        x, z = ((table - table.mean()) / table.std()).to_numpy().T[:, None]
    errors = _correlated(place, case.errors, lambda size: rng.standard_t(5, size), shape)
    errors *= 0.4 * (1 + np.minimum(np.abs(x), 2))
    is_sac = model == "sac" or case.options.get("spatial_error")
    if "error" in model or is_sac:
        errors = place.solve(errors.T).T
    y = x + z + errors + (rng.normal(size=place.n) if case.periods else 1)
    if "lag" in model or "durbin" in model or is_sac:
        present = rng.random(shape) >= case.gaps
        y = _with_lag(place, y, present) if case.gaps else place.solve(y.T).T
    return place.with_columns(case.periods, y=y, x=x, z=z)


def _with_lag(place, means, present):
    """Solve each period under its own W, which is cut to the regions that are present."""
    y, links = np.full(means.shape, np.nan), place.w.toarray() > 0
    for t, kept in enumerate(present):
        w = links[np.ix_(kept, kept)] / np.maximum(links[np.ix_(kept, kept)].sum(1), 1)[:, None]
        y[t, kept] = np.linalg.solve(np.eye(len(w)) - RHO * w, means[t, kept])
    return y


def _covers(fit, place):
    slope = next(name for name in fit.coefficients.index if name.startswith("x"))
    truths = {"slope": (("coefficient", slope), 1)}
    for name in fit.symbols:
        truths.setdefault("spatial", (("coefficient", name), RHO))
    if "rho" in fit.symbols and ("total", "x") in fit.intervals and not fit.problem.has_gaps:
        truths["total"] = ("total", "x"), 1 / (1 - RHO)
    return {
        name: fit.intervals[key].lower <= truth <= fit.intervals[key].upper
        for name, (key, truth) in truths.items()
    }


def _fitted(case, seed):
    place, regions, options = map_of(case.map), sample(case, seed), dict(case.options)
    if options["covariance"] == "conley":
        options["cutoff"] = place.cutoff
    return ww.fit(regions, "y ~ x + z", place.recipe, **options)


def spatial_error(case, first_seed, rep):
    """The error in ρ or λ and its stated variance, and whether the intervals cover."""
    fit = _fitted(case, first_seed + rep)
    estimate, std_error, _, lower, _ = fit.coefficient_array[-1]
    found = {"error": estimate - RHO, "square": (estimate - RHO) ** 2, "variance": std_error**2}
    return found | {"above": lower > RHO} | _covers(fit, map_of(case.map))


def coverage(case, seed):
    """Whether the intervals hold the truth, and whether the slope's classic one does."""
    place, fit = map_of(case.map), _fitted(case, seed)
    error = np.sqrt(np.diag(fit.estimate.classic_covariance))
    place_of_x = [name.startswith("x") for name in fit.estimate.names].index(True)
    classic = abs(fit.estimate.values[place_of_x] - 1) <= 1.96 * error[place_of_x]
    return _covers(fit, place) | {"classic": classic}


def dynamic_sample(name, periods, seed):
    """Draw a dynamic lag panel with unit and period effects, and one more period to start from."""
    place, rng, burnt = map_of(name), np.random.default_rng([seed, 21]), 30
    x = _over_time(rng.normal(size=(burnt + periods + 1, place.n)), 0.5)
    spreads, units, y = np.exp(rng.normal(0, 0.3, place.n)), rng.normal(size=place.n), [0 * x[0]]
    for now in x:
        shocks = units + rng.normal() + spreads * rng.standard_t(5, place.n)
        y.append(place.solve(TAU * y[-1] + ETA * (place.w @ y[-1]) + now + shocks))
    return place.with_columns(periods + 1, y=y[-periods - 1 :], x=x[-periods - 1 :])


def dynamic_errors(name, periods, seed):
    """The errors of a dynamic fit, with and without its correction, and whether it covers."""
    given = dynamic_sample(name, periods, seed), "y ~ x", map_of(name).recipe
    fit = ww.fit(*given, model="panel_lag", effects="both", dynamic=True, covariance="cluster")
    truths, after = {"y_lag": TAU, "W_y_lag": ETA, "rho": RHO}, fit.coefficients.estimate
    table = fit.tables.get("Bias correction")  # an unstable fit is left as it is
    before = after if table is None else table.uncorrected
    found = {f"{term} before": before[term] - truth for term, truth in truths.items()}
    found |= {term: after[term] - truth for term, truth in truths.items()}
    lasting = fit.intervals.get(("total", "x (long run)"))
    own, total = fit.intervals["coefficient", "y_lag"], 1 / (1 - TAU - RHO - ETA)
    return found | {
        "covers": own.lower <= TAU <= own.upper,
        "covers long run": bool(lasting and lasting.lower <= total <= lasting.upper),
    }


def _cases(map, errors, covariance, models, periods=0, gaps=0, **shared):
    shared["covariance"] = covariance
    return [Case(map, errors, shared | {"model": m} | more, periods, gaps) for m, more in models]


_IV = {"method": "iv"}
_COMMON = [("ols", {}), ("lag", _IV), ("lag", {}), ("error", {}), ("sac", {})]
_FIXED = [("panel", {}), ("panel_lag", _IV), ("panel_lag", {}), ("panel_error", {})]
CASES = [
    *_cases("georgia", "independent", "robust", _COMMON),
    *_cases("boston", "independent", "robust", [*_COMMON, ("ols", {"absorb": "TOWN"})]),
    *_cases("boston", "towns", "cluster", _COMMON[:4], cluster="TOWN"),
    *_cases("boston", "near", "conley", _COMMON[:4]),
    *_cases("us_counties", "near", "conley", [*_COMMON[:2], ("ols", {"kernel": "uniform"})]),
    *_cases("us_growth", "over time", "cluster", _FIXED, 10, effects="both"),
    *_cases("us_growth", "over time", "cluster", [("panel_lag", {"spatial_error": True})], 10),
    *_cases("us_growth", "over time", "cluster", [("panel_lag", {"unbalanced": "keep"})], 10, 0.15),
    *_cases("us_growth", "common shocks", "driscoll_kraay", _FIXED[:3], 40),
]
BOOTSTRAPPED = _cases(
    "georgia", "independent", "robust", [("regimes_lag", {"separate": "variances"})]
)
