"""GWR beside mgwr, on one thread each. docs/performance.md has the method."""

import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import mgwr
import numpy as np
from mgwr.gwr import GWR
from mgwr.sel_bw import Sel_BW
from threadpoolctl import threadpool_limits

import whichw as ww

sys.path.insert(0, str(Path(__file__).parent.parent))
from support import example_arrays, point_frame
from timing import in_turns

TARGET = 50
WINDOW = 100
COUNTIES = ww.example("us_counties")
FORMULA = COUNTIES.formula


def beside_mgwr(job, frame, bandwidth, target):
    """A fit at the bandwidth, or if that is None a search. Ours then includes the final fit."""
    regions = ww.load(frame)
    data = frame.get_coordinates().to_numpy() / 1000, *example_arrays(regions, FORMULA)

    def ours(fresh):
        found = ww.gwr(fresh, FORMULA, bandwidth)
        return found.coefficients, found.std_errors, found.aicc

    def fitted(size):
        found = GWR(*data, size, n_jobs=1).fit()
        return found.params, found.bse, found.aicc

    def theirs():
        return fitted(bandwidth) if bandwidth else Sel_BW(*data, n_jobs=1).search()

    jobs = {"whichw": lambda: partial(ours, ww.load(frame)), "mgwr": lambda: theirs}
    seconds, results = in_turns(jobs)
    if bandwidth:
        for own, other in zip(*results.values(), strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-6, atol=1e-9)
    else:
        assert results["whichw"][2] <= fitted(results["mgwr"])[2] + 1e-6
    own, other = seconds.values()
    is_met = other / own >= target
    cells = f"{1000 * own:,.0f} ms | {1000 * other:,.0f} ms | {other / own:.0f} | {target or ''}"
    print(f"| {job} | {cells}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def on_the_counties():
    frame = COUNTIES.frame.set_geometry(COUNTIES.frame.to_crs(5070).centroid)
    noise = np.random.default_rng(0).normal(size=len(frame)) + np.sin(frame.geometry.x / 1e6) / 5
    print("| Job, on 3,103 points | whichw | mgwr | Ratio | Target |\n|---|---|---|---|---|")
    jobs = [
        ("A fit with standard errors", frame, WINDOW, TARGET),
        ("A bandwidth search", frame, None, TARGET),
        (
            "A search whose best window holds most of the map",
            frame.assign(turnout=np.exp(noise)),
            None,
            0,
        ),
    ]
    return all([beside_mgwr(*job) for job in jobs])


def at_scale():
    """Four times the points may take at most five times the memory; n² would take sixteen."""
    print("\n| Points | Fit | Its memory | Search | Its memory |\n|---|---|---|---|---|")
    peaks = []
    for n in (6_250, 25_000):
        frame, cells = point_frame(n), []
        frame["y"] += np.sin(frame.geometry.x / 8) * frame.x
        for bandwidth in (WINDOW, None):
            regions, start = ww.load(frame, id="id"), time.perf_counter()
            ww.gwr(regions, "y ~ x + z", bandwidth)
            seconds, regions = time.perf_counter() - start, ww.load(frame, id="id")
            tracemalloc.start()
            ww.gwr(regions, "y ~ x + z", bandwidth)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
            cells += [f"{seconds:.2f} s", f"{peaks[-1] / 1e6:.0f} MB"]
        print(f"| {n:,} | {' | '.join(cells)} |", flush=True)
    return all(large <= 5 * small for small, large in zip(peaks[:2], peaks[2:], strict=True))


if __name__ == "__main__":
    print(f"mgwr {mgwr.__version__}\n")
    with threadpool_limits(1):
        sys.exit(0 if all([on_the_counties(), at_scale()]) else 1)
