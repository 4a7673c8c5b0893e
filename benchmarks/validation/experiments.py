"""The simulations behind docs/validation/simulations.md, in full. It fails on a missed target."""

import itertools
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import dependent_errors
import designs
import faults
import real_errors
from targets import CHECKS, as_table, with_targets

import whichw as ww

MISSED = []
# A few estimates of k land far out on a flat likelihood, and they carry most of its RMSE.
MORE_REPS = {"kernel-free-k": 2000}


def run(experiment, *design, reps):
    """Replicate an experiment on all cores, and return the mean of each figure."""
    with ProcessPoolExecutor() as pool:
        job, chunk = partial(experiment, *design), designs.REPLICATIONS_A_MAP
        return defaultdict(float, designs.means(list(pool.map(job, range(reps), chunksize=chunk))))


def header(*titles):
    print(f"\n| {' | '.join(titles)} |\n{'|---' * len(titles)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def checked(text, is_met):
    """Record a missed target, and mark it in the text of its cell."""
    if is_met:
        return text
    MISSED.append(text)
    return f"{text}, missed"


def percent(share, low=0, high=100):
    """Format a share as a percentage, whose target is from ``low`` to ``high``."""
    return checked(f"{100 * share:.1f}".removesuffix(".0"), low <= round(100 * share, 6) <= high)


def presets(names=tuple(CHECKS)):
    for name in names:
        start, results = time.perf_counter(), ww.simulate(with_targets(name), MORE_REPS.get(name))
        rows = list(CHECKS[name](ww.summarise(results)))
        MISSED.extend(row for row in rows if not row[-1])
        failed, seconds = int((results.failure > 0).sum()), time.perf_counter() - start
        print(f"\n{name}: {seconds:.0f} s, {failed} failed fits\n\n{as_table(rows)}", flush=True)
        if name == "kernel-free-k":
            errors_in_k(results)


def errors_in_k(results):
    """Show how closely the replications settle the RMSE of k, and how much its tail adds."""
    header("Case", "Estimator", "RMSE of k", "Its 95% interval", "Without the worst 1%")
    found = results.sel(quantity="kernel_k").squeeze("rho")
    for case, estimator in itertools.product(found.case.values, found.estimator.values):
        own = found.sel(case=case, estimator=estimator)
        squares = np.sort(np.square(own.estimate - own.truth).dropna("rep"))
        margin = 1.96 * squares.std(ddof=1) / np.sqrt(len(squares))
        rmse, low, high = np.sqrt(squares.mean() + np.array([0, -margin, margin]))
        trimmed = np.sqrt(squares[: round(0.99 * len(squares))].mean())
        row(case, estimator, f"{rmse:.2f}", f"{low:.2f} to {high:.2f}", f"{trimmed:.2f}")


def j_test():
    header("Model, n", "Size", "Power")
    for model, n in (("lag", 100), ("lag", 400), ("durbin", 400)):
        found = run(designs.j_test, n, model, reps=500)
        row(f"{model}, {n}", percent(found["size"], 2, 8), percent(found["power"]))


def no_dependence():
    header("Model", *designs.PICKS)
    for model in ("lag", "error"):
        row(model, *map(percent, run(designs.no_dependence, 400, model, reps=200).values()))


def confidence_region():
    header("h, k, ρ", "Coverage")
    for design in ((0.015, 2, 0.4), (0.03, 3, 0.4), (0.03, 2, 0.2)):
        found = run(designs.region, 1000, *design, reps=200)
        row(", ".join(map(str, design)), percent(found["covers"], 92, 98))


def bootstrap():
    header("ρ", "Called identified", "Interval allowing for the search", "W taken as known")
    for rho in (0, 0.4):
        found = run(designs.whole_search, 400, rho, reps=800)
        shares = percent(found["allowing_covers"]), percent(found["naive_covers"])
        row(rho, percent(found["identified"], 0, 100 if rho else 9), *shares)


def interpolation():
    """The share of the region that differs, and the ends' largest move as a share of the width."""
    header("Data", "Ws interpolated", "Same best W and p-value", "Region", "Intervals")
    counties = ww.example("us_counties")
    cases = {"`us_counties`": (counties, counties.formula)}
    for seed, (truth, rho) in enumerate(
        [("h=0.015, k=2", 0.4), ("h=0.03, k=3", 0.4), ("h=0.03, k=2", 0.2), ("h=0.04, k=1", 0.6)]
    ):
        data = designs.geniaux(1000, f"kernel({truth})", rho, seed)
        cases[f"{truth}, ρ = {rho}"] = data, "y ~ x", seed
    for name, case in cases.items():
        found = designs.beside_the_full_surface(*case)
        same = checked("yes" if found["is_same"] else "no", found["is_same"])
        gaps = (checked(f"{found[n]:.2%}", found[n] <= 0.01) for n in ("region", "intervals"))
        row(name, found["interpolated"], same, *gaps)


def verdict():
    codes = "no_sign", "too_far", "not_far_enough", "wrong_shape", "suspect_model"
    codes += ("too_little_dependence",)
    header("Case", *codes, "Truth plausible", "Set size", "Any cluster", *designs.PICKS)
    four, twenty = "knn(k=4)", "knn(k=20)"
    for name, design in {
        "True W: 4 nearest": (four, four, 0.6, "lag", "lag"),
        "True W: 20 nearest": (twenty, twenty, 0.6, "lag", "lag"),
        "True W: queen, ρ = 0.3": ("queen", "queen", 0.3, "lag", "lag"),
        "True W: 4 nearest, error model": (four, four, 0.6, "error", "error"),
        "20 used for a true 4": (four, twenty, 0.6, "lag", "lag"),
        "4 used for a true 20": (twenty, four, 0.6, "lag", "lag"),
        "True W; an error process fitted as a lag": (four, four, 0.6, "error", "lag"),
        "True W; a smooth regressor omitted": (four, four, 0.6, "omitted", "lag"),
        "No dependence": (four, four, 0, "lag", "lag"),
    }.items():
        found = run(designs.verdict, 400, *design, reps=200)
        truth, used, _, process, model = design
        cells = {code: percent(found[code]) for code in codes}
        if truth != used:
            code = "too_far" if used == twenty else "not_far_enough"
            cells[code] = percent(found[code], 80)
        elif process == model:
            quiet = found["no_sign"] + found["too_little_dependence"]
            cells["no_sign"] = checked(cells["no_sign"], round(quiet, 6) >= 0.9)
        plausible = percent(found["plausible"], 90 if process == model else 0)
        rest = (percent(found[name]) for name in ("clusters", *designs.PICKS))
        row(name, *cells.values(), plausible, f"{found['set_size']:.1f}", *rest)


def heterogeneity():
    header("Truth", "Rejects")
    for name, (*design, low, high) in {
        "One W, θ = 1": (False, 1, False, 0, 8),
        "One W, θ = 2": (False, 2, False, 0, 8),
        "One W, with θ rising from 1 in the west to 3 in the east": (False, 2, True, 0, 8),
        "Split, θ = 1": (True, 1, False, 90, 100),
        "Split, θ = 2": (True, 2, False, 95, 100),
    }.items():
        row(name, percent(run(designs.heterogeneity, *design, reps=500)["rejects"], low, high))


def gwr_variation():
    header("Slope of x", "Bandwidth", "Intercept", "x", "z")
    for wave, bandwidth in ((0, 100), (0, None), (0.3, None)):
        found = run(designs.variation, wave, bandwidth, reps=400).values()
        cells = [percent(share, 0, 8 if bandwidth else 100) for share in found]
        row(f"1 ± {wave}" if wave else "Constant", bandwidth or "Searched", *cells)


def local_bandwidths():
    header("Slope", "RMSE, one bandwidth", "RMSE, one for each region", "West", "East")
    for name, wave in (("Wavy in the east", 1.5), ("Constant", 0)):
        found = run(designs.own_bandwidths, wave, reps=50)
        row(
            name,
            *(f"{found[each]:.2f}" for each in ("one", "own")),
            round(found["west"]),
            round(found["east"]),
        )


def adjusted_weights():
    """Each distance after the adjustment must be within 0.07 of a prototype's, in brackets."""
    header("Prior, ρ", "Before", "1 period", "10", "50", "200")
    for (is_wrong, rho), targets in {
        (True, 0.25): (0.62, 0.60, 0.55, 0.46),
        (True, 0.6): (0.61, 0.55, 0.42, 0.30),
        (False, 0.25): (0.01, 0.04, 0.08, 0.10),
    }.items():
        found = [run(designs.adjusting, is_wrong, rho, t, reps=25) for t in (1, 10, 50, 200)]
        pairs = zip((each["after"] for each in found), targets, strict=True)
        cells = [checked(f"{f:.2f} ({t:.2f})", abs(f - t) <= 0.07) for f, t in pairs]
        row(f"{'Wrong' if is_wrong else 'Right'}, {rho}", f"{found[0]['before']:.2f}", *cells)


def entropy_tests():
    header("ρ", "ρ = 0", "x has no effect", "z has no effect", "The prior is right")
    for rho in (0, 0.5):
        found = run(designs.entropy_tests, rho, reps=200)
        nulls = {"z", "movement"} if rho else {"z", "movement", "rho"}
        row(rho, *(percent(share, 0, 9 if name in nulls else 100) for name, share in found.items()))


# A separate prototype's percentages, with normal errors and with a noisy patch.
PROTOTYPE = {
    "length": (100, 74),
    "reach": (70, 56),
    "axis": (100, 86),
    "flow": (60, 55),
    "border": (97, 87),
    "size": (98, 68),
    "model": (92, 83),
}


def named_faults():
    header("Truth", "Normal errors", "A noisy patch")
    for fault, targets in PROTOTYPE.items():
        truth, cells = faults.TILTS.get(fault, "queen"), []
        experiment = partial(faults.named, process="error" if fault == "model" else "lag")
        for noise, target in zip(("normal", "patch"), targets, strict=True):
            found = run(experiment, 400, truth, noise, reps=100)
            cells.append(f"{percent(found[fault], target - 10)} ({target})")
        row("An error process, fitted as a lag" if fault == "model" else f"`{truth}`", *cells)


def false_alarms():
    header("Model, map", "Normal errors", "A noisy patch", "With heavy tails", "With skew")
    limits = {"normal": 7, "patch": 10, "heavy": 10, "skewed": 10}

    def cell(model, noise, as_points):
        design = 400, model, noise, as_points, ["queen"]
        found = run(faults.false_alarm, *design, reps=400 if noise == "normal" else 200)
        return percent(found["named"], 0, limits[noise])

    for model in ("lag", "error", "panel_lag"):
        row(f"{model}, polygons", *(cell(model, noise, False) for noise in limits))
        row(
            f"{model}, points", *(cell(model, noise, True) for noise in ("normal", "patch")), "", ""
        )


def refining():
    header("Truth", "First fault named rightly", "AIC above the truth: queen", "Refined")
    for name, (truth, fault) in faults.TRUTHS.items():
        found = run(faults.refined, 858, name, reps=50)
        after = checked(f"{found['after']:.0f}", found["after"] <= found["before"] / 2)
        right = percent(found["right"], 0 if name == "mixed" else 80)
        row(f"`{truth}`", f"{right} ({fault})", f"{found['before']:.0f}", after)


def refined_intervals():
    header("Truth", "Each parameter", "Direct", "Indirect", "Total", "W was changed")
    for truth, values in faults.IN_THE_FAMILY.items():
        found = run(faults.covered, 858, truth, values, "normal", reps=100)
        held = ", ".join(f"{name} {percent(found[name], 90)}" for name in values)
        impacts = (percent(found[kind], 90) for kind in ("direct", "indirect", "total"))
        row(f"`{truth}`", held, *impacts, percent(found["changed"], 0, 100 if values else 10))


def missed_sizes():
    header("Fault of the size that could be missed", "Its test fires")
    for fault in ("border", "flow", "reach"):
        row(fault, percent(run(faults.found_at_stated_size, 858, fault, reps=100)["fires"], 60))


def real_data():
    titles = "True W plausible", "False alarms", "Direct", "Indirect", "Search's region"
    header("Example, errors", *titles, "20 nearest rejected", "Without the truth: direct, indirect")
    for name, noise in itertools.product(real_errors.MAPS, real_errors.NOISES):
        found = run(real_errors.conclusions, name, noise, reps=200)
        held = run(real_errors.region, name, noise, reps=200)
        region = f"{percent(held['covers'], 88)} ({percent(held['covers_by_chi2'])})"
        least = 100 * found["rejects_by_aic"] - 9.9 if noise == "normal" else 0
        row(
            f"`{name}`, {noise}",
            f"{percent(found['plausible'], 90)} ({percent(found['plausible_by_aic'])})",
            percent(found["alarm"], 0, 10),
            *(percent(found[kind], 88) for kind in ("direct", "indirect")),
            region,
            f"{percent(found['rejects'], least)} ({percent(found['rejects_by_aic'])})",
            f"{percent(found['absent_direct'])}, {percent(found['absent_indirect'])}",
        )


def standard_errors():
    header("Map", "Errors", "Fit", "Classic slope", "Slope", "ρ or λ", "Total impact")
    for case in (*dependent_errors.CASES, *dependent_errors.BOOTSTRAPPED):
        reps = 300 if case in dependent_errors.BOOTSTRAPPED else 1000
        found = dict(run(dependent_errors.coverage, case, reps=reps))
        # Errors that are correlated between neighbours bias the likelihood's ρ and λ themselves.
        is_spatial = case.errors in ("towns", "near", "common shocks")
        is_biased = is_spatial and "spatial" in found and "method" not in case.options
        ends = () if is_biased else (92, 97)
        options = ", ".join(str(k if v is True else v) for k, v in case.options.items())
        cells = (
            percent(found[n], *ends) if n in found else "" for n in ("slope", "spatial", "total")
        )
        row(case.map, case.errors, options, percent(found["classic"]), *cells)


def low_coverage():
    """Repeat on fresh seeds the four cases that `standard_errors` misses, and show the causes."""
    titles = "Covers ρ or λ", "Lies above it", "Bias", "Standard error", "Covers the total"
    header("Map", "Errors", "Replications", *titles)
    cases = {
        (case.map, case.errors, case.options["model"], case.options.get("method")): case
        for case in dependent_errors.CASES
    }
    for key, reps in {
        ("georgia", "independent", "error", None): 3000,
        ("boston", "towns", "lag", "iv"): 3000,
        ("us_growth", "common shocks", "panel_lag", "iv"): 3000,
        ("us_counties", "near", "lag", "iv"): 1000,
    }.items():
        found = run(dependent_errors.spatial_error, cases[key], 1000, reps=reps)
        spread = np.sqrt(found["square"] - found["error"] ** 2)  # the unit of the next two
        sizes = (f"{each / spread:.2f}" for each in (found["error"], found["variance"] ** 0.5))
        total = percent(found["total"]) if "total" in found else ""
        row(*key[:2], reps, percent(found["spatial"]), percent(found["above"]), *sizes, total)


def dynamic_bias():
    terms = ("y_lag", "W_y_lag", "rho")
    header("Map", "T", *(f"Bias of {term}" for term in terms), "Covers y_lag", "Covers long run")
    for name, periods in itertools.product(("us_growth", "georgia"), (5, 10, 30)):
        found = run(dependent_errors.dynamic_errors, name, periods, reps=500)
        cells = [f"{found[f'{term} before']:.3f} → {found[term]:.3f}" for term in terms]
        cells[0] = checked(cells[0], abs(found["y_lag"]) < abs(found["y_lag before"]) / 2)
        row(name, periods, *cells, percent(found["covers"]), percent(found["covers long run"]))


EXPERIMENTS = (
    real_data,
    presets,
    j_test,
    no_dependence,
    confidence_region,
    bootstrap,
    interpolation,
    verdict,
    heterogeneity,
)
EXPERIMENTS += gwr_variation, local_bandwidths, adjusted_weights, entropy_tests
EXPERIMENTS += named_faults, false_alarms
EXPERIMENTS += refining, refined_intervals, missed_sizes
EXPERIMENTS += standard_errors, low_coverage, dynamic_bias


def main(names):
    by_name = {experiment.__name__: experiment for experiment in EXPERIMENTS}
    everything = list(by_name)
    by_name |= {name: partial(presets, [name]) for name in CHECKS}
    if unknown := set(names) - set(by_name):
        sys.exit(f"There is no experiment {min(unknown)}. The choices are {', '.join(by_name)}.")
    for name in names or everything:
        print(f"\n## {name}")
        by_name[name]()
    return 1 if MISSED else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
