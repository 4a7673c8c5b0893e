"""A slider's step, a comparison and a search, each in spreg fits of the US counties."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import spreg

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import Dashboard, browsing, serving
from support import as_pysal, example_arrays, quietly
from timing import in_turns

COUNTIES = ww.example("us_counties")
STEPS = 40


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


def main():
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
    np.testing.assert_allclose(
        ww.fit(COUNTIES, formula, queen).loglik, results["spreg"].logll, rtol=1e-6
    )
    assert results["search"].fit.loglik > max(
        fit["loglik"] for w, fit in fits.items() if "kernel" in w
    )
    seconds["step"], size, links = time_preview_step()
    print("| Job | whichw | One spreg fit | In spreg fits | Limit |\n|---|---|---|---|---|")
    met = []
    for name, job, limit in (
        ("step", f"A preview step: {links:.0f} links a row, {size / 1000:.0f} kB sent", 0.02),
        ("compare", f"Compare {len(fits)} Ws", 1),
        ("search", "The best h and k", 5),
    ):
        ratio = seconds[name] / seconds["spreg"]
        met.append(ratio < limit)
        cells = f"{seconds[name]:.3g} s | {seconds['spreg']:.1f} s | {ratio:.2g} | {limit}"
        print(f"| {job} | {cells}{'' if met[-1] else ', missed'} |", flush=True)
    return all(met)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
