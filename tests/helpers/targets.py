"""Each preset against its targets. `python run.py experiments presets` runs them in full.

The targets are those of separate prototypes, except where they are called printed. Each function
takes a summary, and yields a row for each figure: its name, ours, the target, and if that is met.
"""

import numpy as np

import whichw as ww


def near(name, found, target, margin, digits=2):
    return name, f"{found:.{digits}f}", f"{target:g} ± {margin:g}", abs(found - target) <= margin


def within(name, found, low, high, digits=2):
    target = f"at least {low:g}" if high == np.inf else f"{low:g} to {high:g}"
    return name, f"{found:.{digits}f}", target if low else f"at most {high:g}", low <= found <= high


def rows_in(summary, table):
    """Those of the table's rows that a reduced run has."""
    points = set(summary.index.droplevel(["estimator", "quantity"]))
    return [(point, targets) for point, targets in table.items() if point in points]


def gme_2006(summary):
    """Medians over the draws of S. Those of the prototype are over 30, so they are rough too."""
    omega = "gme_omega @ all"
    table = {
        "R1": (1.6, 13.7, 15.1, 0.18),
        "R2": (0.5, 3.5, 3.8, 0.44),
        "F1": (7.0, 65.8, 69.5, 0.13),
        "F2": (1.1, 16.6, 17.4, 0.24),
    }
    for case, (radius, error, of_zero, correlation) in rows_in(summary, table):
        at, median = summary.loc[case], summary.loc[case, "median"]
        for name, found, target in (
            ("spectral radius of S", at.truth[omega, "radius"], radius),
            ("Σ(Ŝ − S)², by link", median[omega, "s_error"], error),
            ("Σ(Ŝ − S)², guessing 0", median["aspatial", "s_error"], of_zero),
        ):
            yield near(f"{case}: {name}", found, target, round(0.1 * target + 0.05, 2))
        yield near(f"{case}: correlation", median[omega, "s_correlation"], correlation, 0.08)


def gce_2011(summary):
    """Means of ρ, and their mean absolute errors.

    ML's margin is three Monte Carlo errors, and 0.005 for the rounding of its target. Its targets
    at N = 47, T = 1 and η = 1 are those of a dense likelihood.
    """
    table = {
        (0, "N = 47, T = 10"): (0.25, 0.02, 0.33, 0.08, 0.33, 0.08),
        (1, "N = 47, T = 10"): (0.48, 0.23, 0.53, 0.28, 0.47, 0.22),
        (0, "N = 15, T = 10"): (0.25, 0.03, 0.34, 0.09, 0.34, 0.09),
        (1, "N = 15, T = 10"): (0.37, 0.13, 0.44, 0.19, 0.42, 0.17),
        (0, "N = 47, T = 1"): (0.25, 0.05, 0.36, 0.11, 0.36, 0.11),
        (1, "N = 47, T = 1"): (0.455, 0.233, 0.43, 0.18, 0.41, 0.16),
        (0, "N = 15, T = 1"): (0.22, 0.13, 0.36, 0.12, 0.36, 0.12),
        (1, "N = 15, T = 1"): (0.28, 0.26, 0.40, 0.15, 0.39, 0.15),
    }
    cells = [(e, m) for e in ("ml", "gce", "gce_frozen") for m in ("mean", "mae")]
    for (eta, case), targets in rows_in(summary, table):
        for (estimator, measure), target in zip(cells, targets, strict=True):
            row = summary.loc[eta, case, estimator, "rho"]
            name = f"{case}, η = {eta}: {estimator} {measure}"
            if estimator == "ml":
                margin = min(round(0.005 + 3 * row[f"{measure}_se"], 3), 0.06)
                yield near(name, row[measure], target, margin, 3)
            else:
                yield near(name, row[measure], target, 0.02)


def kernel_known_k(summary):
    """The RMSE of h may be 1.3 times the printed one."""
    table = {(0.2, "h = 0.008"): 0.0035, (0.4, "h = 0.015"): 0.002, (0.6, "h = 0.03"): 0.004}
    for (rho, case), printed in rows_in(summary, table):
        at, name, h = summary.loc[rho, case, "search_ssr_iv"], f"{case}, ρ = {rho}", float(case[4:])
        yield near(f"{name}: mean h", at["mean"]["kernel_h"], h, h / 10, 4)
        yield within(f"{name}: RMSE of h", at.rmse["kernel_h"], 0, 1.3 * printed, 4)
        yield near(f"{name}: mean ρ", at["mean"]["rho"], rho, 0.02, 3)
        yield within(f"{name}: RMSE of β₁", at.rmse["x"], 0.009, 0.013, 4)


def kernel_free_k(summary):
    """Means within 10% for h and 20% for k, and errors of at most 1.3 times the prototype's.

    The RMSE of k by likelihood at h = 0.015 and k = 3 is that of benchmarks/validation/free_k.py.
    """
    table = {
        (0.4, "h = 0.015, k = 2"): (0.0157, 0.0040, 2.4, 1.4, 0.0153, 0.0029, 2.1, 0.5),
        (0.4, "h = 0.015, k = 3"): (0.0151, 0.0034, 3.6, 2.4, 0.0151, 0.0022, 3.2, 1.1),
        (0.4, "h = 0.03, k = 3"): (0.0300, 0.0050, 4.0, 2.8, 0.0298, 0.0033, 3.3, 1.1),
    }
    cells = [(e, q) for e in ("search_ssr_iv", "search_likelihood") for q in "hk"]
    for (rho, case), targets in rows_in(summary, table):
        for (estimator, q), (mean, rmse) in zip(cells, np.reshape(targets, (4, 2)), strict=True):
            at, name = summary.loc[rho, case, estimator, f"kernel_{q}"], f"{case}: {estimator[7:]}"
            share, digits = (0.1, 4) if q == "h" else (0.2, 1)
            yield near(f"{name} mean {q}", at["mean"], mean, round(share * mean, 5), digits)
            yield within(f"{name} RMSE of {q}", at.rmse, 0, round(1.3 * rmse, 5), digits)
        covers = summary.loc[(rho, case, "search_likelihood", "region_holds_truth"), "mean"]
        yield within(f"{case}: region covers", 100 * covers, 92, 98, 1)


def kernel_family(summary):
    table = {(0.4, "band, h = 0.03"): 85, (0.4, "kernel, h = 0.03"): 85, (0.4, "10 nearest"): 75}
    for (rho, case), least in rows_in(summary, table):
        found = summary.loc[(rho, case, "search_ssr_iv", "picks_truth"), "mean"]
        yield within(f"{case}: identified", 100 * found, least, np.inf, 0)


def _percentages(summary, table, cells, margin):
    for case, targets in rows_in(summary, table):
        for (estimator, quantity), target in zip(cells, targets, strict=True):
            found = 100 * summary.loc[(case, estimator, quantity), "mean"]
            name = estimator.partition("_")[2] + f" {quantity}".removesuffix(" picks_truth")
            yield near(f"{case}: {name}", found, target, margin, 0)


def selection_global(summary):
    table = {
        "n = 100, R² = 0.3": (20, 24, 41, 73, 16),
        "n = 100, R² = 0.5": (26, 32, 72, 94, 72),
        "n = 300, R² = 0.5": (39, 48, 96, 99, 95),
        "n = 600, R² = 0.5": (46, 58, 100, 100, 94),
        "n = 1000, R² = 0.3": (24, 30, 94, 100, 96),
        "n = 1000, R² = 0.5": (54, 71, 100, 100, 95),
        "n = 1000, R² = 0.9": (100, 100, 100, 100, 94),
        "n = 1000, R² = 0.7, reciprocal": (85, 96, 100, 15, 0),
        "n = 100, R² = 0.7, square": (16, 21, 81, 45, 10),
        "n = 1000, R² = 0.7, square": (17, 17, 100, 40, 7),
    }
    criteria = "published", "reversed", "entropy", "aic", "j"
    return _percentages(summary, table, [(f"pick_{c}", "picks_truth") for c in criteria], 10)


def selection_local(summary):
    table = {
        "split, θ = 2, b = 50": (82, 63, 23, 93, 55),
        "split, θ = 2, b = 100": (89, 76, 26, 90, 75),
        "split, θ = 2, b = 200": (93, 87, 22, 86, 86),
        "split, θ = 1, b = 200": (82, 66, 11, 92, 58),
        "split, θ = 2, b = 200, square": (52, 76, 8, 92, 17),
        "all 10, θ = 2, b = 100": (89, 63, 25, 94, 60),
        "all 10, θ = 1, b = 100": (59, 36, 20, 94, 12),
        "all 10, θ = 1, b = 200": (76, 49, 14, 96, 28),
    }
    cells = [(f"local_{c}", "picks_truth") for c in ("fit", "entropy", "published")]
    return _percentages(
        summary, table, [*cells, *(("local_j", q) for q in ("keeps_truth", "keeps_one"))], 5
    )


CHECKS = {
    check.__name__.replace("_", "-"): check
    for check in (
        *(gme_2006, gce_2011, kernel_known_k, kernel_free_k, kernel_family),
        *(selection_global, selection_local),
    )
}


def only(name, **kept):
    """A preset at some of its values on each axis."""
    design = ww.Design.preset(name)
    sweep = {
        axis: {c: changes for c, changes in values if c in kept[axis]}
        if axis == "case"
        else kept[axis]
        for axis, values in design.sweep
    }
    return design.changed(sweep=sweep)


def with_targets(name):
    """The two slowest presets are run only at the points that have targets."""
    if name == "gce-2011":
        return only(name, eta=[0, 1], case=ww.Design.preset(name).axes["case"])
    if name == "kernel-free-k":
        return only(
            name, rho=[0.4], case=["h = 0.015, k = 2", "h = 0.015, k = 3", "h = 0.03, k = 3"]
        )
    return ww.Design.preset(name)


def as_table(rows):
    """A line for each point, with each target in brackets."""
    lines, titles = {}, {}
    for name, found, target, is_met in rows:
        point, _, title = name.partition(": ")
        titles[title] = None
        lines.setdefault(point, []).append(f"{found} ({target})" + ", missed" * (not is_met))
    cells = [["", *titles], ["---"] * (len(titles) + 1), *([p, *c] for p, c in lines.items())]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
