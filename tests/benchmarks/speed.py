"""whichw beside spreg, on the same data and W. docs/performance.md has the method."""

import os
import platform
import sys
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import spreg

import whichw as ww

sys.path.insert(0, str(Path(__file__).parent.parent))
from driving import Dashboard, browsing, serving
from support import as_pysal, example_arrays, quietly
from timing import in_turns

COUNTIES = ww.example("us_counties")
METHODS = "full", "ord", "LU"
STEPS = 40


def exact_fits(frame, formula):
    regions = ww.load(frame)
    w, (y, x) = ww.weights(regions, "queen"), example_arrays(regions, formula)

    def ours():
        fresh = ww.load(frame)
        queen = ww.weights(fresh, "queen")
        return lambda: ww.fit(fresh, formula, queen).coefficients

    def theirs(method):
        options = {"method": method, "spat_impacts": None, "spat_diag": False}
        return partial(spreg.ML_Lag, y, x, as_pysal(w), **options)

    with quietly():
        seconds, results = in_turns({"whichw": ours} | {m: partial(theirs, m) for m in METHODS})
    # The result of ord is no reference: its standard errors come from a symmetrised W.
    table, reference = results["whichw"], results["LU"]
    np.testing.assert_allclose(table.estimate, reference.betas.ravel(), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(table.std_error, reference.std_err, rtol=1e-3)
    fastest = min(METHODS, key=seconds.get)
    return seconds["whichw"], seconds[fastest], fastest


def time_preview_step():
    """The server's CPU seconds for one step of a drag in Chromium, and the step's bytes."""
    with serving("us_counties") as server, browsing() as browser:
        app, process = Dashboard(browser, server.url), psutil.Process(server.pid)
        app.wait_for_curve()
        move = app.grab("Bandwidth h")

        def drag(ticks):
            for tick in ticks:
                with app.refitting("preview"):
                    move(tick)

        drag([2, 1, 0, -1, -2])
        cpu, received = sum(process.cpu_times()[:2]), app.received
        recipes = []
        for step in range(STEPS):
            drag([(-1, 0, -1, -2)[step % 4]])
            recipes.append(app.recipe.inner_text())
        cpu, received = sum(process.cpu_times()[:2]) - cpu, app.received - received
    links = np.mean([ww.weights(COUNTIES, recipe).summary.mean_neighbours for recipe in recipes])
    return cpu / STEPS, received / STEPS, links


def choosing_w():
    """Comparing and searching on the counties, as multiples of one spreg fit in the same turns."""
    frame, formula, (y, x) = COUNTIES.frame, COUNTIES.formula, example_arrays(COUNTIES)
    queen = ww.weights(COUNTIES, "queen")

    def on_a_fresh_map(work):
        return lambda: partial(work, ww.load(frame))

    options = {"method": "LU", "spat_impacts": None, "spat_diag": False}
    jobs = {
        "spreg": lambda: partial(spreg.ML_Lag, y, x, as_pysal(queen), **options),
        "compare": on_a_fresh_map(lambda regions: ww.compare(regions, formula).to_dict()),
        "search": on_a_fresh_map(lambda regions: ww.search(regions, formula, surface=False)),
    }
    with quietly():
        seconds, results = in_turns(jobs)
    fits = {fit["weights"]: fit for fit in results["compare"]["table"]}
    np.testing.assert_allclose(fits["queen"]["loglik"], results["spreg"].logll, rtol=1e-6)
    assert results["search"].fit.loglik > max(
        fit["loglik"] for w, fit in fits.items() if "kernel" in w
    )
    print("\n| Job | whichw | One spreg fit | In spreg fits | Limit |\n|---|---|---|---|---|")
    met = []
    for name, job, limit in (
        ("compare", f"Compare {len(fits)} Ws", 3),
        ("search", "The best h and k", 5),
    ):
        ratio = seconds[name] / seconds["spreg"]
        met.append(ratio < limit)
        cells = f"{seconds[name]:.1f} s | {seconds['spreg']:.1f} s | {ratio:.1f} | {limit}"
        print(f"| {job} | {cells}{'' if met[-1] else ', missed'} |", flush=True)
    return all(met)


def row(job, ours, theirs, method, target):
    is_met = theirs / ours >= target
    cells = f"{1000 * ours:,.1f} ms", f"{1000 * theirs:,.1f} ms ({method})", f"{theirs / ours:.1f}"
    print(f"| {job} | {' | '.join(cells)} | {target}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def main():
    counties, columbus = COUNTIES.frame, ww.example("columbus")
    middle = counties.geometry.representative_point()
    from_memphis = np.hypot(middle.x + 90, middle.y - 35)
    cases = {
        "Columbus, 49": (columbus.frame, columbus.formula, 1),
        "1,000 counties": (counties.loc[from_memphis.nsmallest(1000).index], COUNTIES.formula, 20),
        "3,103 counties": (counties, COUNTIES.formula, 50),
    }
    versions = f"Python {platform.python_version()}, spreg {spreg.__version__}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, {versions}\n")
    print("| Job | whichw | spreg's fastest | Ratio | Target |\n|---|---|---|---|---|")
    met = []
    for name, (frame, formula, target) in cases.items():
        ours, theirs, method = exact_fits(frame, formula)
        met.append(row(f"Exact fit: {name}", ours, theirs, method, target))
    seconds, size, links = time_preview_step()
    met.append(row(f"Preview step, {links:.0f} links a row", seconds, theirs, method, 50))
    print(f"\nA preview step sends {size / 1000:.0f} kB.")
    met.append(choosing_w())
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
