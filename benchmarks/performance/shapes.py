"""Awkward shapes below the limits: the seconds and peak memory of each, in a process of its own.

Name cases to run only those. The run fails if one is refused when it should work, or the reverse.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from awkward import around_one_polygon, on_sites, with_a_crowd
from support import point_frame


def building(frame_of, size, recipe, is_warm_up):
    regions = ww.load(frame_of(*(each // 50 if is_warm_up else each for each in size)), id="id")
    return lambda: f"{ww.weights(regions, recipe).sparse.nnz:,} links"


def fitting(frame_of, size, recipe, is_warm_up):
    regions = ww.load(frame_of(*(each // 50 if is_warm_up else each for each in size)), id="id")
    return lambda: f"{len(ww.fit(regions, 'y ~ x', recipe).coefficients)} coefficients"


def comparing(frame_of, size, is_warm_up):
    regions = ww.load(frame_of(*(each // 50 if is_warm_up else each for each in size)), id="id")
    return lambda: f"{len(ww.compare(regions, 'y ~ x').table)} Ws"


def reading(delimiter, is_warm_up):
    frame = point_frame(150 if is_warm_up else 3_000)
    regions, folder = ww.load(frame, id="id"), tempfile.TemporaryDirectory()
    places, path = frame.get_coordinates().to_numpy(), Path(folder.name) / "w.txt"
    with path.open("w") as file:
        if delimiter == ",":
            print("id", *frame.id, sep=",", file=file)
        for id, place in zip(frame.id, places, strict=True):
            distances = np.linalg.norm(places - place, axis=1)
            weights = np.divide(1, distances, out=np.zeros(len(frame)), where=distances > 0)
            cells = [id] if delimiter == "," else []
            print(delimiter.join([*cells, *map("{:.8g}".format, weights.tolist())]), file=file)

    def work():
        with folder:
            return f"{ww.weights(regions, path).sparse.nnz:,} links"

    return work


def many_levels(is_absorbed, is_warm_up):
    n, levels = (400, 20) if is_warm_up else (25_000, 2_000)
    frame = point_frame(n).assign(town=pd.Series(np.arange(n) % levels).map("t{}".format))
    regions = ww.load(frame, id="id")

    def work():
        formula, options = ("y ~ x", {"absorb": "town"}) if is_absorbed else ("y ~ x + town", {})
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*absorb=")
            try:
                return f"{len(ww.fit(regions, formula, **options).coefficients)} coefficients"
            except UserWarning:
                return "advised to absorb"

    return work


CROWD, SITES = (with_a_crowd, (25_000, 5_000)), (on_sites, (25_000, 250))
CASES = {
    "crowd-knn": ("5,000 of 25,000 points coincide: knn", partial(building, *CROWD, "knn(k=6)")),
    "crowd-queen": ("The same: queen", partial(building, *CROWD, "queen")),
    "crowd-order": ("The same: queen(order=2)", partial(building, *CROWD, "queen(order=2)")),
    "crowd-kernel": ("The same: kernel", partial(building, *CROWD, "kernel(h=0.8)")),
    "crowd-compare": ("The same: Compare", partial(comparing, *CROWD)),
    "throng-refused": (
        "10,000 of them coincide: kernel",
        partial(building, with_a_crowd, (25_000, 10_000), "kernel(h=0.8)"),
    ),
    "sites-knn": ("25,000 points on 250 sites: knn", partial(building, *SITES, "knn(k=6)")),
    "sites-queen": ("The same: queen", partial(building, *SITES, "queen")),
    "sites-compare": ("The same: Compare", partial(comparing, *SITES)),
    "dense-csv": ("A dense W of 3,000 regions, from CSV", partial(reading, ",")),
    "dense-text": ("The same, as numbers between spaces", partial(reading, " ")),
    "levels": ("A factor of 2,000 levels in 25,000 rows", partial(many_levels, False)),
    "levels-absorbed": ("The same, absorbed", partial(many_levels, True)),
    "order-refused": (
        "queen(order=60) on 31,000 points",
        partial(building, point_frame, (31_000,), "queen(order=60)"),
    ),
    "hub": (
        "Order 2 around one polygon with 3,000 neighbours",
        partial(building, around_one_polygon, (3_000,), "queen(order=2)"),
    ),
    "hub-fit-refused": (
        "The same: a fit",
        partial(fitting, around_one_polygon, (3_000,), "queen(order=2)"),
    ),
    "hub-refused": (
        "The same with 8,000 neighbours",
        partial(building, around_one_polygon, (8_000,), "queen(order=2)"),
    ),
}


def measure(name):
    prepare = CASES[name][1]
    with suppress(ww.InputError):
        prepare(is_warm_up=True)()  # loads and compiles code
    work, start = prepare(is_warm_up=False), time.perf_counter()
    try:
        outcome = work()
    except ww.InputError:
        outcome = "refused"
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak * (1 if sys.platform == "darwin" else 1024), outcome]))


def row(name):
    command = [sys.executable, __file__, "--measure", name]
    seconds, peak, outcome = json.loads(subprocess.check_output(command))
    print(f"| {CASES[name][0]} | {seconds:.2f} s | {peak / 1e9:.2f} GB | {outcome} |", flush=True)
    return (outcome == "refused") == name.endswith("refused")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    else:
        print("| Case | Time | Peak of the process | Outcome |\n|---|---|---|---|")
        sys.exit(0 if all([row(name) for name in sys.argv[1:] or CASES]) else 1)
