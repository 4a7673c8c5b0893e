"""Simulated data with a known W, and one replication of each experiment on them.

The tests run a few replications. `python run.py experiments` runs them in full.
"""

from functools import lru_cache
from unittest import mock

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve

import whichw as ww
from whichw.experiments.geography import made_map
from whichw.selection.candidates import candidate_of, candidates_of
from whichw.selection.compare import ComparisonRun
from whichw.selection.diagnose import diagnosis_of
from whichw.selection.faults.likelihood import Specification
from whichw.selection.search import surface

REPLICATIONS_A_MAP = 25
PICKS = ("aic", "log_marginal", "cv_score", "entropy", "entropy_reversed", "entropy_published")


@lru_cache(maxsize=2)
def square(n, number):
    """Uniform points in the unit square."""
    points = shapely.points(np.random.default_rng([n, number]).uniform(size=(n, 2)))
    return ww.load(gpd.GeoDataFrame({"id": range(n), "x": 0.0}, geometry=points), id="id")


def begin(n, seed):
    return square(n, seed // REPLICATIONS_A_MAP), np.random.default_rng([seed, n, 7])


def with_data(regions, **columns):
    """The same map, with what it has cached, and other data."""
    frame = regions.frame.assign(**columns)
    return ww.Regions(frame, (), name="simulated", id_column="id", space=regions.space)


def spread(regions, recipe, rho, values):
    w = ww.weights(regions, recipe).sparse
    return spsolve((sparse.eye_array(len(regions)) - rho * w).tocsc(), values)


def geniaux(n, recipe, rho, seed):
    """The lag model of Geniaux (2012), with the strong X that his tables imply."""
    regions, rng = begin(n, seed)
    x = rng.uniform(-5, 5, n)
    x -= x.mean()
    return with_data(regions, x=x, y=spread(regions, recipe, rho, 1 + x / 2 + rng.normal(size=n)))


def j_test(n, model, seed):
    """Five neighbours against ten, with each as the truth."""
    recipes, found = ["knn(k=5)", "knn(k=10)"], []
    for place, truth in enumerate(recipes):
        data = geniaux(n, truth, 0.5, seed)
        p = ww.compare(data, "y ~ x", recipes, models=[model]).j_test().to_numpy()
        found.append((p[place, 1 - place] < 0.05, p[1 - place, place] < 0.05))
    return dict(zip(("size", "power"), np.mean(found, axis=0), strict=True))


def region(n, h, k, rho, seed):
    """Is the true kernel within 5.99/2 of the highest log-likelihood?"""
    truth, scale = f"kernel(h={h}, k={k})", np.sqrt(1000 / n)
    data, ranges = geniaux(n, truth, rho, seed), {"h": (0.004 * scale, 0.1 * scale), "k": (1.5, 16)}
    top = ww.search(data, "y ~ x", ranges=ranges, surface=False).fit.loglik
    return {"covers": 2 * (top - ww.fit(data, "y ~ x", truth).loglik) <= 5.991}


def whole_search(n, rho, seed):
    """The intervals for ρ, and the bootstrap, when h alone is searched."""
    data = geniaux(n, f"kernel(h={0.7 / np.sqrt(n):.3g}, k=2)", rho, seed)
    found = ww.search(data, "y ~ x", ranges={"k": 2}, seed=seed)
    allowing, naive = found.intervals.loc["rho"], found.fit.coefficients.loc["rho"]
    return {
        "identified": found.is_identified,
        "allowing_covers": allowing.lower <= rho <= allowing.upper,
        "naive_covers": naive.lower <= rho <= naive.upper,
    }


def beside_the_full_surface(data, formula, seed=0, **options):
    """How far a search that interpolates its wide Ws is from one that scores them all."""
    found = ww.search(data, formula, seed=seed, **options)
    with mock.patch.object(surface, "_WIDE", np.inf):
        whole = ww.search(data, formula, seed=seed, **options)
    own, full = found.best.confidence_set, whole.best.confidence_set
    inside, in_full = (each.values >= each.top - each.drop for each in (own, full))
    widths = whole.intervals.upper - whole.intervals.lower
    return {
        "interpolated": found.surface.attrs["interpolated"],
        "is_same": (found.parameters, found.p_value) == (whole.parameters, whole.p_value),
        "region": (inside != in_full).sum() / in_full.sum(),
        "intervals": abs(found.intervals - whole.intervals).div(widths, axis=0).max(axis=None),
    }


def verdict(n, truth, used, rho, process, model, seed, rivals=None):
    """The verdict on the W that is used, and the comparison beside it.

    The ``process`` is a lag or an error model, or a lag with a smooth regressor left out.
    """
    regions, rng = begin(n, seed)
    x, errors = rng.normal(size=(2, n))
    if process == "omitted":
        east, north = shapely.get_coordinates(regions.frame.geometry).T
        phases = rng.uniform(0, 2 * np.pi, 2)
        errors += np.sin(2 * np.pi * east + phases[0]) + np.sin(2 * np.pi * north + phases[1])
    if process == "error":
        y = 1 + x + spread(regions, truth, rho, errors)
    else:
        y = spread(regions, truth, rho, 1 + x + errors)
    data, known = with_data(regions, x=x, y=y), {}
    # The diagnosis takes its rivals' fits from the comparison, so that they are not made twice.
    listed, spec = candidates_of(data, rivals), Specification(data, "y ~ x", model, {}, seed)
    work = ComparisonRun(data, "y ~ x", listed, [model], seed, known)
    work.run(float)
    found = diagnosis_of(spec, candidate_of(data, used), listed, float, known=known)
    table = work.result()._quick_table.set_index("weights")
    signs = {"log_marginal": -1, "cv_score": -1}
    return {
        found.verdict: True,
        "plausible": table.plausible[truth],
        "set_size": table.plausible.sum(),
        "clusters": (found.clusters.cluster != "none").any(),
        **{name: (signs.get(name, 1) * table[name]).idxmin() == truth for name in PICKS},
    }


def no_dependence(n, model, seed):
    """With nothing to find, how often does each criterion pick the widest of four Ws?"""
    recipes = [f"knn(k={k})" for k in (2, 5, 10, 20)]
    regions, rng = begin(n, seed)
    x, z, errors = rng.normal(size=(3, n))
    data = with_data(regions, x=x, z=z, y=1 + x - z + errors)
    table = ww.compare(data, "y ~ x + z", recipes, models=[model])._quick_table
    signs = {"log_marginal": -1, "cv_score": -1}
    return {name: (signs.get(name, 1) * table[name]).idxmin() == 3 for name in PICKS}


def two_halves(is_split, theta, varies, seed):
    """Three neighbours in the west and ten in the east, or ten everywhere."""
    regions, rng = begin(1000, seed)
    x, errors = rng.normal(size=(2, 1000))
    east = regions.frame.geometry.x.to_numpy()
    counts = np.where((east < 0.5) & is_split, 3, 10)
    few, many = (ww.weights(regions, f"knn(k={k})").sparse @ x for k in (3, 10))
    lag = np.where(counts == 3, few, many)
    y = x / 2 + theta * (0.5 + east if varies else 1) * lag + errors
    return with_data(regions, x=x, y=y)


def heterogeneity(is_split, theta, varies, seed):
    data = two_halves(is_split, theta, varies, seed)
    found = ww.neighbourhoods(data, "y ~ x", criterion="fit", window=100, seed=seed)
    return {"rejects": found.heterogeneity_p <= 0.05}


def variation(wave, bandwidth, seed):
    """Is a slope found to vary? That of x is a wave of some height, and that of z is constant."""
    regions, rng = begin(400, seed)
    x, z, errors = rng.normal(size=(3, 400))
    z = spread(regions, "knn(k=6)", 0.8, z)  # smooth, as real regressors are
    slope = 1 + wave * np.sin(2 * np.pi * regions.frame.geometry.x.to_numpy())
    data = with_data(regions, x=x, z=z, y=slope * x + z + errors)
    return (ww.gwr(data, "y ~ x + z", bandwidth).variation(seed=seed).p_value <= 0.05).to_dict()


def own_bandwidths(wave, seed):
    """The slope is flat in the west and a wave in the east."""
    regions, rng = begin(1000, seed)
    (x, errors), (east, north) = (
        rng.normal(size=(2, 1000)),
        regions.frame.get_coordinates().T.to_numpy(),
    )
    slope = 1 + wave * (east > 0.5) * np.sin(4 * np.pi * east) * np.sin(4 * np.pi * north)
    data = with_data(regions, x=x, y=slope * x + errors)
    one, own = (ww.gwr(data, "y ~ x", bandwidth, criterion="cv") for bandwidth in (None, "local"))
    return {
        "one": np.sqrt(np.mean((one.coefficients.x - slope) ** 2)),
        "own": np.sqrt(np.mean((own.coefficients.x - slope) ** 2)),
        "west": own.bandwidth[east < 0.3].median(),
        "east": own.bandwidth[east > 0.7].median(),
    }


@lru_cache
def provinces(n):
    """Some of Spain's, as points."""
    shapes = ww.example("spain").at(1).frame.to_crs(25830).centroid
    picks = np.linspace(0, 46, n).round().astype(int)
    return gpd.GeoDataFrame(
        {"id": shapes.index[picks], "x": 0.0}, geometry=shapes.iloc[picks].array
    )


def capitals():
    """Those of the 15 mainland regions."""
    return made_map("capitals", 15, None).frame.rename_axis("id").reset_index().assign(x=0.0)


def spanish_panel(n, periods, rho, seed, truth="kernel(h=1, k=1, tol=0)", frame=None):
    """After Fernández-Vázquez (2011), whose true W is nearly that of the one nearest neighbour."""
    rng, frame = np.random.default_rng([seed, n, periods]), provinces(n) if frame is None else frame
    w = ww.weights(ww.load(frame, id="id"), truth).sparse.toarray()
    x, z = rng.uniform(0, 10, (2, n, periods))
    y = np.linalg.solve(np.eye(n) - rho * w, 0.75 + x / 2 + rng.normal(size=(n, periods)))
    long = frame.loc[frame.index.repeat(periods)].reset_index(drop=True)
    long = long.assign(t=np.tile(np.arange(periods), n), y=y.ravel(), x=x.ravel(), z=z.ravel())
    return ww.load(long, id="id", time="t" if periods > 1 else None), w


def adjusting(is_wrong, rho, periods, seed):
    """The mean distance of a row from the truth, for the prior d⁻² and for the adjusted W."""
    prior = "inverse(power=2)"
    regions, truth = spanish_panel(
        15, periods, rho, seed, *[prior] * (not is_wrong), frame=capitals()
    )
    found = ww.update_weights(regions, "y ~ x", prior, supports="papers")
    matrices = {"before": found.prior.sparse, "after": found.weights.sparse}
    return {name: np.abs(w.toarray() - truth).sum() / 30 for name, w in matrices.items()}


def entropy_tests(rho, seed, names=("rho", "x", "z", "movement"), count=39):
    """With the right prior, and a regressor z that has no effect."""
    prior = "knn(k=3)"
    found = ww.update_weights(spanish_panel(15, 5, rho, seed, prior)[0], "y ~ x + z", prior)
    tests = found._tests(count, seed)
    return {name: tests[name](lambda _: None).p_value <= 0.05 for name in names}


def means(results):
    """The mean of each figure. One that a replication lacks counts as 0 there."""
    names = dict.fromkeys(name for result in results for name in result)
    return {name: np.mean([result.get(name, 0) for result in results]) for name in names}


def replicate(experiment, *design, reps, **options):
    return means([experiment(*design, seed, **options) for seed in range(reps)])
