"""Time one job, and print its seconds as JSON: python selection_jobs.py JOB.

It also runs under an earlier commit, so it uses only the first release's public functions.
"""

import contextlib
import io
import json
import sys
import time
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import Delaunay

import whichw as ww

TURNOUT = "log(turnout) ~ log(college) + log(homeownership) + log(income)"
WIDEST = "mix(queen, kernel(h=408, k=2), eta=0.5)"  # the last tick of the slider on the counties
MADE_UP = "y ~ x1 + x2"
LARGE, WARM_UP = 100_000, 600


def cells(n):
    """Voronoi cells of uniform points, with an outcome that follows a lag model under queen."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, np.sqrt(n) * 1000, (n, 2)) + np.array([400_000, 4_400_000])
    shapes = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(places), ordered=True))
    shapes = shapely.clip_by_rect(shapes, *(places.min(axis=0) - 100), *(places.max(axis=0) + 100))
    shapes = shapely.transform(shapely.segmentize(shapes, 175), np.round)
    starts, others = Delaunay(places - places.mean(axis=0)).vertex_neighbor_vertices
    w = sparse.csr_array((np.repeat(1 / np.diff(starts), np.diff(starts)), others, starts))
    x1, x2, noise = rng.normal(size=(3, n))
    y = direct = 1 + (1 + np.sin(places[:, 0] / 8000) / 2) * x1 - x2 / 2 + noise
    for _ in range(40):
        y = direct + 0.5 * (w @ y)
    data = {"id": [f"r{i}" for i in range(n)], "y": y, "x1": x1, "x2": x2}
    return ww.load(gpd.GeoDataFrame(data, geometry=shapes, crs=32631), id="id")


def search():
    """The surface, the confidence region and the bootstrap, from a freshly loaded map."""

    def whole(regions, formula, **options):
        found = ww.search(regions, formula, **options)
        return found.surface, found.intervals, found.p_value

    whole(cells(WARM_UP), MADE_UP, ranges={"k": 1})
    return partial(whole, ww.example("us_counties"), TURNOUT)


def spreg_fit():
    import spreg

    def prepared(regions, y, x):
        w, options = ww.weights(regions, "queen"), {"spat_impacts": None, "spat_diag": False}
        frame = regions.frame.loc[list(w.ids)]
        inputs = y(frame).to_numpy(), x(frame).to_numpy(), w.to_libpysal()
        return partial(spreg.ML_Lag, *inputs, method="LU", **options)

    prepared(cells(WARM_UP), lambda frame: frame[["y"]], lambda frame: frame[["x1", "x2"]])()
    return prepared(
        ww.example("us_counties"),
        lambda frame: np.log(frame[["turnout"]]),
        lambda frame: np.log(frame[["college", "homeownership", "income"]]),
    )


def widest_fit():
    """A jump from where the slider starts to its end: the W, and the exact fit with its tables."""

    def shown(regions, formula, recipe):
        fit = ww.fit(regions, formula, recipe)
        return fit.coefficients, fit.impacts, fit.tests

    shown(cells(WARM_UP), MADE_UP, "mix(queen, kernel(h=6, k=2), eta=0.5)")
    counties = ww.example("us_counties")
    shown(counties, TURNOUT, "mix(queen, kernel(h=35, k=2), eta=0.5)")
    return partial(shown, counties, TURNOUT, WIDEST)


def compare_large():
    """The default candidates, on a map whose contiguity is known."""
    ww.compare(cells(WARM_UP), MADE_UP).to_dict()
    regions = cells(LARGE)
    ww.weights(regions, "queen")
    return lambda: ww.compare(regions, MADE_UP).table


JOBS = {job.__name__: job for job in (search, spreg_fit, widest_fit, compare_large)}

if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in JOBS:
        sys.exit(f"Name one job: {', '.join(JOBS)}.")
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        work = JOBS[sys.argv[1]]()
        start = time.perf_counter()
        work()
        seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds}))
