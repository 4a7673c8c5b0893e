"""GCE beside a general solver and beside spreg. docs/validation/performance.md has the method."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import spreg
from threadpoolctl import threadpool_limits

import whichw as ww
from whichw.entropy.estimators import adjust
from whichw.entropy.problem import Supports

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from designs import spanish_panel
from primal import solve_primal
from support import as_pysal, example_arrays, point_frame, quietly
from timing import in_turns

PATIENCE = 60  # seconds that the general solver may take


def row(job, ours, theirs, target, is_met):
    cells = f"{1000 * ours:,.0f} ms | {1000 * theirs:,.0f} ms | {theirs / ours:,.1f} | {target}"
    print(f"| {job} | {cells}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def beside_the_primal():
    """The panel grows until the next size would be past the solver's patience."""
    for periods in (1, 2, 3, 5, 7, 10, 15):
        regions = spanish_panel(47, periods, 0.6, 0)[0]
        work = partial(ww.update_weights, regions, "y ~ x", "knn(k=6)")
        seconds, results = in_turns({"whichw": lambda work=work: work}, budget=1)
        found, start = results["whichw"], time.perf_counter()
        rho, objective, _ = solve_primal(found._setting.program, found._before)
        theirs = time.perf_counter() - start
        np.testing.assert_allclose([found._best.rho, found.objective], [rho, objective], atol=1e-3)
        if theirs > PATIENCE / 3:
            break
    job = f"47 regions and {periods} periods, with the scan of ρ, beside SciPy's SLSQP"
    return row(job, seconds["whichw"], theirs, 30, theirs / seconds["whichw"] >= 30)


def on_the_counties():
    counties = ww.example("us_counties")
    last = ww.update_weights(counties, counties.formula, "mix(queen, kernel(h=35), eta=0.48)")
    step = counties, counties.formula, "mix(queen, kernel(h=35), eta=0.5)", Supports()
    data, queen = example_arrays(counties), ww.weights(counties, "queen")
    options = {"method": "LU", "spat_impacts": None, "spat_diag": False}
    jobs = {
        "whichw": lambda: partial(adjust, *step, lambda _: None, last),
        "spreg": lambda: partial(spreg.ML_Lag, *data, as_pysal(queen), **options),
    }
    with quietly():
        ours, theirs = in_turns(jobs)[0].values()
    job = "A warm refit on the counties, with its new W, beside spreg's ML"
    return row(job, ours, theirs, 50, theirs / ours >= 50)


def growth():
    jobs = {}
    for n in (2_500, 25_000):
        regions = ww.load(point_frame(n), id="id")
        work = partial(ww.update_weights, regions, "y ~ x", ww.weights(regions, "knn(k=8)"))
        jobs[n] = lambda work=work: work
    few, many = in_turns(jobs, budget=5)[0].values()
    return row("20,000 links, beside 200,000", few, many, "at most 13", many / few <= 13)


if __name__ == "__main__":
    print("| Job | whichw | The other | Ratio | Target |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        sys.exit(0 if all([beside_the_primal(), on_the_counties(), growth()]) else 1)
