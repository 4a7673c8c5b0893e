"""A whole analysis of 100,000 polygons and of 250,000 points, and the approximations' errors.

Name one of polygons, points and errors to run only that. See docs/validation/performance.md.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import large
from large import FORMULA

MOST_BYTES = 4e9
WIDE = "kernel(h=0.8)"


def write_map(kind, folder):
    if kind == "polygons":
        large.cells(100_000).to_file(path := folder / "cells.gpkg")
        return path
    frame = large.points(250_000).to_crs(4326)
    table = frame.assign(lon=frame.geometry.x, lat=frame.geometry.y).drop(columns="geometry")
    table.to_csv(path := folder / "points.csv", index=False)
    return path


def analyse(path):
    """Returns the peak memory. Each step finds what those before it have cached."""
    resource.setrlimit(resource.RLIMIT_DATA, (int(2 * MOST_BYTES),) * 2)
    small = ww.load(large.points(400), id="id")  # compiles the loops
    ww.fit(small, FORMULA, WIDE), ww.gwr(small, FORMULA)
    peaks = []

    def step(name, work):
        start, result = time.perf_counter(), work()
        peaks.append(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        print(f"| {name} | {time.perf_counter() - start:.1f} s | {peaks[-1] / 1e9:.1f} GB |")
        return result

    regions = step("Load", lambda: ww.load(path, id="id"))
    step("Queen contiguity", lambda: ww.weights(regions, "queen"))
    for method, name in (("ml", "ML"), ("iv", "2SLS")):
        found = step(
            f"{name} with impacts and tests",
            lambda method=method: ww.fit(regions, FORMULA, method=method).to_dict(),
        )
        assert abs(found["coefficients"]["rho"]["estimate"] - large.RHO) < 0.02
    step("GWR, 100 neighbours", lambda: ww.gwr(regions, FORMULA, 100))
    step("GWR search", lambda: ww.gwr(regions, FORMULA))
    step("ML under a kernel of 30 links a row", lambda: ww.fit(regions, FORMULA, WIDE).to_dict())
    name = f"Compare {len(ww.candidates(regions))} Ws"
    table = step(name, lambda: ww.compare(regions, FORMULA).table)
    assert table.aic.notna().all()
    assert table.weights[table.aic.idxmin()] in ("queen", "rook")  # on these cells, nearly one W
    return peaks[-1]


def errors():
    """Each in standard errors of ρ, as the largest over several samples."""
    print("| Regions | W | Preview | Sampled | Its stated error |\n|---|---|---|---|---|")
    for size, samples in ((3_100, 8), (25_000, 4), (100_000, 2)):
        maps = [ww.load(large.points(size + i, seed=i), id="id") for i in range(samples)]
        for recipe in ("queen", WIDE):
            found = np.max([errors_on(regions, recipe) for regions in maps], axis=0)
            print(f"| {size:,} | {recipe} | {' | '.join(f'{each:.3f}' for each in found)} |")


def errors_on(regions, recipe):
    exact = ww.fit(regions, FORMULA, recipe).coefficients.loc["rho"]
    preview = ww.fit(regions, FORMULA, recipe, preview=True)
    os.environ["WHICHW_MAX_FACTORS"] = "0"
    sampled = ww.fit(regions, FORMULA, recipe)
    del os.environ["WHICHW_MAX_FACTORS"]
    stated = float(" ".join(sampled.notes).split("which is ")[1].split("%")[0]) / 100
    misses = [fit.coefficients.estimate["rho"] - exact.estimate for fit in (preview, sampled)]
    return *np.abs(misses) / exact.std_error, stated


def in_a_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main(names):
    is_met = True
    for name in names:
        print(f"\n{name}\n", flush=True)
        if name == "errors":
            errors()
            continue
        print("| Step | Time | Peak memory so far |\n|---|---|---|", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            path = in_a_new_process(write_map, name, Path(folder))
            is_met &= in_a_new_process(analyse, path) < MOST_BYTES
    return is_met


if __name__ == "__main__":
    parts = "polygons", "points", "errors"
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(f"The parts are {', '.join(parts)}.")
    sys.exit(0 if main(sys.argv[1:] or parts) else 1)
