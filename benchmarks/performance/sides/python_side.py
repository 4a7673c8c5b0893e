"""One side of one job, in a process of its own: python_side.py FOLDER SIZE JOB SIDE METHOD.

A job is a function of a map and a method. It prepares fresh inputs, and returns the work to time
with a function that turns the work's result into an answer.
"""

import ctypes
import gc
import json
import re
import statistics
import sys
import time
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
from scipy import sparse

sys.path.insert(0, str(Path(__file__).parents[3] / "tests" / "helpers"))
from large import FORMULA
from support import as_pysal, quietly

import whichw as ww

WARM_UP = 400
H = 0.8  # km, which gives about 30 links a row
WINDOW = 100
SECONDS = 3  # a quick job is repeated for about this long


def columns(frame):
    return frame[["y"]].to_numpy(), frame[["x1", "x2"]].to_numpy()


def kilometres(frame):
    return frame.centroid.get_coordinates().to_numpy() / 1000


def lag_of_x(frame, w):
    matrix = sparse.csr_array(w.sparse)
    return {"values": matrix @ frame.x1.to_numpy() / matrix.sum(axis=1)}


def whichw_contiguity(frame, _):
    return partial(ww.weights, ww.load(frame, id="id"), "queen"), partial(lag_of_x, frame)


def libpysal_contiguity(frame, method):
    from libpysal import graph, weights

    builders = {
        "Queen": partial(weights.Queen.from_dataframe, use_index=False),
        "Graph": partial(graph.Graph.build_contiguity, rook=False),
        "fuzzy": graph.Graph.build_fuzzy_contiguity,
    }
    return partial(builders[method], frame), partial(lag_of_x, frame)


def whichw_kernel(frame, _):
    regions = ww.load(frame, id="id")
    ww.weights(regions, f"kernel(h={0.95 * H})")  # where the slider was
    return partial(ww.weights, regions, f"kernel(h={H})"), partial(lag_of_x, frame)


def libpysal_kernel(frame, method):
    """It is told how far, or over how many neighbours, our kernel reaches."""
    from libpysal.graph import Graph

    regions, places = ww.load(frame, id="id"), kilometres(frame)
    most = int(ww.weights(regions, f"kernel(h={H})").by_region.neighbours.max())
    options = {"kernel": lambda d, h: np.exp(-((d / h) ** 2)), "bandwidth": H}
    builders = {
        "band": partial(Graph.build_distance_band, places, 4 * H, binary=False, **options),
        "nearest": partial(Graph.build_kernel, places, k=most, **options),
    }
    return lambda: builders[method]().transform("r"), partial(lag_of_x, frame)


def whichw_ml(model, frame, _):
    regions = ww.load(frame, id="id")
    w = ww.weights(regions, "queen")

    def answer(table):
        return {"values": table.estimate, "errors": table.std_error}

    return lambda: ww.fit(regions, FORMULA, w, model=model).coefficients, answer


def spreg_ml(model, frame, method):
    import spreg

    inputs = *columns(frame), as_pysal(ww.weights(ww.load(frame, id="id"), "queen"))
    lag = partial(spreg.ML_Lag, spat_impacts=None, spat_diag=False)

    def answer(fit):
        # The errors of ord are no reference: they come from a symmetrised W.
        return {"values": fit.betas} | ({} if method == "ord" else {"errors": fit.std_err})

    return partial(lag if model == "lag" else spreg.ML_Error, *inputs, method=method), answer


def whichw_gwr(window, frame, _):
    regions = ww.load(frame, id="id")

    def work():
        found = ww.gwr(regions, FORMULA, window)
        return {"values": found.coefficients, "errors": found.std_errors, "aicc": found.aicc}

    return work, dict


def mgwr_gwr(window, frame, _):
    from mgwr.gwr import GWR
    from mgwr.sel_bw import Sel_BW

    inputs = kilometres(frame), *columns(frame)

    def fitted(size):
        found = GWR(*inputs, size, n_jobs=1).fit()
        return {"values": found.params, "errors": found.bse, "aicc": found.aicc}

    if window:
        return partial(fitted, window), dict
    return lambda: Sel_BW(*inputs, n_jobs=1).search(), lambda size: {"aicc": fitted(size)["aicc"]}


def job_of(job, side, size):
    if job in ("lag", "error"):
        return partial(globals()[f"{side}_ml"], job)
    if job in ("gwr", "search", "flat"):
        return partial(globals()[f"{side}_gwr"], min(WINDOW, size) if job == "gwr" else None)
    return globals()[f"{side}_{job}"]


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measured(work):
    """Its seconds, the most memory that it added, and its result."""
    gc.collect()
    before, start = resident("VmRSS"), time.perf_counter()
    result = work()
    return time.perf_counter() - start, resident("VmHWM") - before, result


def main(folder, size, job, side, method):
    prepare = job_of(job, side, int(size))
    small, frame = (gpd.read_parquet(f"{folder}/{n}.parquet") for n in (WARM_UP, size))
    if job == "flat":  # the best window then holds most of the map
        frame["y"] = frame.x1 + np.random.default_rng(1).normal(size=len(frame))
    prepare(small, method)[0]()  # loads and compiles code
    work, answer = prepare(frame, method)
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or the work would reuse what the set-up has freed
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    begun = time.perf_counter()
    seconds, memory, result = measured(work)
    times, found = [seconds], {k: np.ravel(v).tolist() for k, v in answer(result).items()}
    while time.perf_counter() - begun < SECONDS or (len(times) < 3 and seconds < SECONDS):
        times.append(measured(prepare(frame, method)[0])[0])
    return {"seconds": statistics.median(times), "memory": memory, "answer": found}


if __name__ == "__main__":
    with quietly():
        outcome = main(*sys.argv[1:])
    print(json.dumps(outcome))
