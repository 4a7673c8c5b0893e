"""The link tests and a refinement in spreg fits, and how their cost grows with the links."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import spreg
from scipy import sparse
from scipy.sparse.linalg import spsolve

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from large import FORMULA, points
from support import as_pysal, example_arrays, quietly
from timing import in_turns

TRUTH = 'directional(barrier(queen, "state", share=0.2), bearing=270, strength=0.8)'
SIZES, MOST_GROWTH = (6_250, 25_000, 100_000), 2


def link_tests(regions, formula):
    return ww.diagnose(regions, formula, "queen", candidates=["queen"], preview=True)


def with_two_faults(counties):
    """The counties' own regressors, with an outcome drawn under a barrier and a direction."""
    n, (_, x) = len(counties), example_arrays(counties)
    mean = (x - x.mean(axis=0)) @ (0.5 / x.std(axis=0))
    a = sparse.csc_array(sparse.eye_array(n) - 0.6 * ww.weights(counties, TRUTH).sparse)
    outcome = spsolve(a, mean + np.random.default_rng(0).normal(size=n))
    return counties.frame.assign(turnout=np.exp(outcome))


def beside_spreg():
    counties = ww.example("us_counties")
    formula, (y, x), planted = counties.formula, example_arrays(counties), with_two_faults(counties)
    queen, options = ww.weights(counties, "queen"), {"spat_impacts": None, "spat_diag": False}
    jobs = {
        "spreg": lambda: partial(spreg.ML_Lag, y, x, as_pysal(queen), method="LU", **options),
        "tests": lambda: partial(link_tests, ww.load(counties.frame), formula),
        "refine": lambda: partial(ww.refine, ww.load(planted), formula),
    }
    with quietly():
        seconds, results = in_turns(jobs)
    assert sorted(results["refine"].steps.fault) == ["border", "flow"]
    print("| Job | whichw | One spreg fit | In spreg fits | Limit |\n|---|---|---|---|---|")
    met = []
    for name, job, limit in (
        ("tests", f"{len(results['tests'].link_tests)} link tests, with their pictures", 0.2),
        ("refine", "A refinement of two steps, with its intervals", 3),
    ):
        ratio = seconds[name] / seconds["spreg"]
        met.append(ratio < limit)
        cells = f"{seconds[name]:.3g} s | {seconds['spreg']:.1f} s | {ratio:.2g} | {limit}"
        print(f"| {job} | {cells}{'' if met[-1] else ', missed'} |", flush=True)
    return all(met)


def cost_at(n):
    """The links, and the link tests' seconds and added megabytes, in a process of its own."""
    link_tests(ww.load(points(400), id="id"), FORMULA)  # loads and compiles code
    regions = ww.load(points(n), id="id")
    links = ww.fit(regions, FORMULA, "queen", model="ols").weights.summary.links
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    link_tests(regions, FORMULA)
    added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return links, time.perf_counter() - start, added / 1000


def growth():
    print("\n| Regions | Links | Seconds | MB added | µs a link | kB a link |\n" + "|---" * 6 + "|")
    by_link, context = [], multiprocessing.get_context("spawn")
    for n in SIZES:
        with ProcessPoolExecutor(1, context) as pool:
            links, seconds, megabytes = pool.submit(cost_at, n).result()
        by_link.append(np.array([1e6 * seconds, 1e3 * megabytes]) / links)
        cells = f"{seconds:.1f} | {megabytes:,.0f} | {by_link[-1][0]:.0f} | {by_link[-1][1]:.1f}"
        print(f"| {n:,} | {links:,} | {cells} |", flush=True)
    return bool((by_link[-1] < MOST_GROWTH * by_link[0]).all())


if __name__ == "__main__":
    sys.exit(0 if all([growth(), beside_spreg()]) else 1)
