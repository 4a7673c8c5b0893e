"""One job of the local and entropy methods, in a process of its own: local_jobs.py JOB.

It prints the seconds as JSON. It uses only what the first release has in public, so that an earlier
commit's Python can run it too. A job whose name starts with mgwr_ is the peer's side of that gwr_.
"""

import json
import statistics
import sys
import time
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

import whichw as ww

POINTS, WARM_UP = 3_100, 700
SECONDS = 3  # a quick job is repeated for about this long, each time on a freshly loaded map
PRIOR = "mix(queen, kernel(h=35), eta=0.5)"
KERNELS = {"flat": "bisquare", "gaussian": "gaussian", "exponential": "exponential"}


def multiscale(is_warm_up):
    regions = (
        ww.load(points("drift", WARM_UP), id="id") if is_warm_up else ww.example("us_counties")
    )
    formula = regions.formula or "y ~ x1"
    return lambda: {"aicc": ww.gwr(regions, formula, "multiscale").aicc}


def entropy(is_warm_up):
    """What the Entropy page computes, but for its curves along η, which were not always public."""
    if is_warm_up:
        regions, prior, count = (
            ww.load(points("drift", WARM_UP), id="id"),
            "mix(queen, kernel(h=1))",
            19,
        )
    else:
        regions, prior, count = ww.example("us_counties"), PRIOR, 99
    formula = regions.formula or "y ~ x1 + x2"

    def work():
        found = ww.update_weights(regions, formula, prior)
        return {"notes": len(found.notes), "by_chance": found.tests(count).by_chance.tolist()}

    return work


def points(case, n):
    """Uniform points. The slope of x1 drifts across the map, unless the case is flat."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, np.sqrt(n), (n, 2))
    x1, x2, noise = rng.normal(size=(3, n))
    drift = 0 if case == "flat" else np.sin(places[:, 0] / 8) / 2
    data = {"id": np.arange(n), "y": 1 + (1 + drift) * x1 - x2 / 2 + noise, "x1": x1, "x2": x2}
    return gpd.GeoDataFrame(data, geometry=shapely.points(places))


def our_search(case, is_warm_up):
    """The search, and the fit at the bandwidth that it finds."""
    regions = ww.load(points(case, WARM_UP if is_warm_up else POINTS), id="id")

    def work():
        found = ww.gwr(regions, "y ~ x1 + x2", kernel=KERNELS[case])
        return {"bandwidth": found.bandwidth, "aicc": found.aicc}

    return work


def peer_search(case, is_warm_up):
    """The search alone."""
    from mgwr.sel_bw import Sel_BW

    frame = points(case, WARM_UP if is_warm_up else POINTS)
    inputs = (
        each.to_numpy() for each in (frame.get_coordinates(), frame[["y"]], frame[["x1", "x2"]])
    )
    search = Sel_BW(*inputs, kernel=KERNELS[case], n_jobs=1)
    return lambda: {"bandwidth": float(search.search()), "aicc": np.asarray(search.bw[1]).item()}


JOBS = {
    "multiscale": multiscale,
    "entropy": entropy,
    **{f"gwr_{case}": partial(our_search, case) for case in KERNELS},
    **{f"mgwr_{case}": partial(peer_search, case) for case in KERNELS},
}

if __name__ == "__main__":
    prepare = JOBS[sys.argv[1]]
    prepare(is_warm_up=True)()  # loads and compiles code
    times = []
    while sum(times) < SECONDS:
        work, start = prepare(is_warm_up=False), time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": statistics.median(times), "answer": answer}))
