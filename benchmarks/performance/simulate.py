"""A Monte Carlo sweep beside a loop over spreg. docs/validation/performance.md has the method.

`simulate.py PART...` runs some of: speed, cores, memory.
"""

import itertools
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import spreg
from threadpoolctl import threadpool_limits

import whichw as ww
from whichw.experiments.replications import Replicator

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from support import as_pysal, quietly
from timing import in_turns

DESIGN = ww.Design(n=400, rho=0.6, reps=500)
FITS = 11 * DESIGN.reps
LONG_RUN = 20_000  # replications
SAMPLED = list(itertools.product((0, 0.5, 1), (0, 1)))


def row(job, found, target, is_met):
    print(f"| {job} | {found} | {target}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def loop_over_spreg():
    """A few of the sweep's own fits. Drawing y and building W are left out of its time."""
    replicator, cell = Replicator(DESIGN, 1, {}), DESIGN.changed(sweep={})
    geography, truth, calls = replicator.geography(cell), replicator.truth(cell), []
    rows = np.argsort(geography.space.order)
    for eta, rep in SAMPLED:
        w = ww.weights(geography.regions, f"mix({DESIGN.weights}, {DESIGN.wrong}, eta={eta})")
        calls.append((truth.outcomes(geography.x, [rep])[rows], geography.x[rows, 1:], as_pysal(w)))
    options = {"method": "full", "spat_impacts": None, "spat_diag": False}  # its fastest here
    return lambda: [spreg.ML_Lag(*call, **options).rho for call in calls]


def speed():
    jobs = {"whichw": lambda: partial(ww.simulate, DESIGN, workers=1), "spreg": loop_over_spreg}
    with quietly():
        seconds, results = in_turns(jobs, budget=20)
    rhos = results["whichw"].estimate.sel(quantity="rho", estimator="ml")
    ours = [float(rhos.sel(eta=eta, rep=rep)) for eta, rep in SAMPLED]
    np.testing.assert_allclose(ours, results["spreg"], atol=1e-5)
    one, loop = seconds["whichw"], seconds["spreg"] * FITS / len(SAMPLED)
    found = f"{one:.2f} s against {loop:,.0f} s: {loop / one:,.0f} times"
    return row("One core, beside the loop", found, "200", loop / one >= 200)


def cores():
    """On a long run, since each process first builds the map and the Ws for itself."""
    jobs = {n: lambda n=n: partial(ww.simulate, DESIGN, LONG_RUN, workers=n) for n in (1, 2)}
    seconds, results = in_turns(jobs, budget=0)
    np.testing.assert_allclose(results[1].estimate, results[2].estimate, rtol=1e-12)
    one, two = seconds.values()
    job = f"Two cores beside one, at {LONG_RUN:,} replications"
    return row(
        job, f"{two:.1f} s against {one:.1f} s: {one / two:.2f} times", "1.6", one / two >= 1.6
    )


def memory():
    def beyond_the_results(reps):
        tracemalloc.start()
        results = ww.simulate(DESIGN, reps, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return (peak - results.nbytes) / 1e6

    few, many = beyond_the_results(2_000), beyond_the_results(8_000)
    job = "Peak memory beyond the results, at 2,000 and 8,000 replications"
    return row(job, f"{few:.0f} and {many:.0f} MB", "within 20%", many <= 1.2 * few)


PARTS = {part.__name__: part for part in (speed, cores, memory)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"The parts are {', '.join(PARTS)}.")
    print("| Job | Measured | Target |\n|---|---|---|")
    with threadpool_limits(1):
        sys.exit(0 if all([PARTS[part]() for part in sys.argv[1:] or PARTS]) else 1)
