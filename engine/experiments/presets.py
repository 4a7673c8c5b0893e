"""The published experiments, and how our reading of each differs from its paper."""

from functools import cache
from importlib import resources
from typing import Any

import pandas as pd

from ..options import require_one_of
from .design import Design
from .registry import PRESETS, UNMASKED

_ROOK, _QUEEN, _ALL_PAIRS = 'rook(scale="none")', 'queen(scale="none")', 'band(d=99, scale="none")'
_RHOS = (0.2, 0.4, 0.6)


def _with_middle(low: float, high: float) -> tuple[float, ...]:
    return low, round((low + high) / 2, 4), high


def _gme() -> dict[str, Any]:
    """Set up Fernández, Mayor and Rodríguez (2006), with the wide supports of Tables 5 to 8."""
    wide = {
        "1": ((-11.326, 0.439), (0.297, 1.605), (-0.178, 0.511)),
        "2": ((-10.664, 25.535), (-13.215, 6.467), (-0.26, 0.452)),
    }
    cases: dict[str, Any] = {
        links + sizes: {"weights": weights, "spillovers": ends}
        for links, weights in (("R", _ROOK), ("F", _ALL_PAIRS))
        for sizes, ends in (("1", (0, 1)), ("2", (-0.5, 0.5)))
    }
    for name, case in list(cases.items()):
        *beta, rho = (_with_middle(*ends) for ends in wide[name[1]])
        cases[f"{name}, other supports"] = case | {"beta_support": beta, "rho_support": rho}
    masked = ("ml", "gme_rho", "gme_pi", "gme_theta", "gme_omega")
    return {
        "reps": 150, "map": "grid", "n": 15, "x_range": (0, 10), "redraw_every": 5,
        "weights": _ROOK, "beta": (1.5, 0.5), "spillovers": (0, 1), "supports": "papers",
        "sweep": {"case": cases},
        "estimators": [
            *(f"{name} @ {mask}" for name in masked for mask in (_ROOK, _QUEEN)),
            *(f"{name} @ {UNMASKED}" for name in masked[2:]),
            "aspatial",
        ],
    }  # fmt: skip


def _gce() -> dict[str, Any]:
    """Set up the experiment of Fernández-Vázquez (2011)."""
    cases = {f"N = {n}, T = {t}": {"n": n, "periods": t} for t in (10, 1) for n in (47, 15)}
    return {
        "reps": 500, "map": "capitals", "n": 47, "x_range": (0, 10), "redraw_x": True,
        "weights": "kernel(h=1, k=1, tol=0)", "rho": 0.25, "beta": (0.75, 0.5),
        "wrong": "inverse(power=2, tol=0)", "supports": "papers", "impacts": False, "scan": False,
        "sweep": {"eta": (0, 0.2, 0.4, 0.6, 0.8, 1), "case": cases},
        "estimators": ("ml", "gce", "gce_frozen", "ols"),
    }  # fmt: skip


def _kernel(truths: dict[str, Any], rhos: tuple[float, ...] = _RHOS, **more: Any) -> dict[str, Any]:
    """Set up one of the experiments of Geniaux (2012)."""
    cases = {name: {"weights": weights} for name, weights in truths.items()}
    common = {"n": 1000, "x_range": (-5, 5), "beta": (1, 0.5), "impacts": False}
    return common | {"sweep": {"rho": rhos, "case": cases}} | more


def _known_k() -> dict[str, Any]:
    return _kernel(
        {f"h = {h}": f"kernel(h={h}, k=2)" for h in (0.008, 0.015, 0.03)},
        assumed="kernel(h=0.015, k=2)",
        ranges={"h": (0.002, 0.1), "k": 2},
        estimators=("search_ssr_iv", "search_gnr", "aspatial"),
    )


def _free_k() -> dict[str, Any]:
    return _kernel(
        {f"h = {h}, k = {k}": f"kernel(h={h}, k={k})" for h in (0.015, 0.03) for k in (2, 3, 12)},
        ranges={"h": (0.004, 0.1), "k": (1.5, 16)},
        estimators=("search_ssr_iv", "search_likelihood"),
    )


def _family() -> dict[str, Any]:
    truths: dict[str, Any] = {}
    for h in (0.03, 0.015):
        truths[f"band, h = {h}"] = f"band(d={h})"
        truths[f"kernel, h = {h}"] = [f"kernel(h={h}, k={k})" for k in (2, 3, 12)]
    return _kernel(
        truths | {"10 nearest": "knn(k=10)"},
        families=("kernel", "band", "knn"),
        ranges={"kernel.h": (0.006, 0.06), "kernel.k": (1.5, 16), "band.d": (0.005, 0.06)},
        estimators=("search_ssr_iv",),
    )


# Mur and Páez (2011) report no figures, so the cases of these two are our own.
_WITH_WX = {
    "model": "slx", "beta": (0, 0.5), "theta": (2,), "redraw_x": True, "redraw_every": 25,
    "impacts": False,
}  # fmt: skip


def _global() -> dict[str, Any]:
    candidates = [*(f"knn(k={k})" for k in range(3, 8)), "inverse(power=2, cutoff=$gap)"]
    sizes = (100, 0.3), (100, 0.5), (300, 0.5), (600, 0.5), (1000, 0.3), (1000, 0.5), (1000, 0.9)
    shapes = (1000, 0.7, "reciprocal"), (100, 0.7, "square"), (1000, 0.7, "square")
    cases = {
        f"n = {n}, R² = {r2}, {shape}".removesuffix(", linear"): {"n": n, "r2": r2, "shape": shape}
        for n, r2, shape in (*((*size, "linear") for size in sizes), *shapes)
    }
    criteria = "published", "reversed", "entropy", "aic", "j"
    return _WITH_WX | {
        "reps": 300, "weights": candidates, "candidates": candidates, "sweep": {"case": cases},
        "estimators": [f"pick_{name}" for name in criteria],
    }  # fmt: skip


def _local() -> dict[str, Any]:
    truths = {
        "split": {"weights": "knn(k=3)", "weights_east": "knn(k=10)"},
        "all 10": {"weights": "knn(k=10)"},
    }
    rows = [("split", 2, 50), ("split", 2, 100), ("split", 2, 200), ("split", 1, 200)]
    rows += [("all 10", 2, 100), ("all 10", 1, 100), ("all 10", 1, 200)]
    cases: dict[str, Any] = {
        f"{truth}, θ = {theta}, b = {window}": truths[truth] | {"theta": [theta], "window": window}
        for truth, theta, window in rows
    }
    cases["split, θ = 2, b = 200, square"] = cases["split, θ = 2, b = 200"] | {"shape": "square"}
    return _WITH_WX | {
        "reps": 100, "n": 1000, "candidates": [f"knn(k={k})" for k in (3, 6, 10, 20)],
        "sweep": {"case": cases},
        "estimators": [f"local_{name}" for name in ("fit", "entropy", "published", "j")],
    }  # fmt: skip


_FIELDS = dict(zip(PRESETS, (_gme, _gce, _known_k, _free_k, _family, _global, _local), strict=True))
_STRONG_X = (
    "x is uniform from −5 to 5. The paper says standard normal, but its errors in β₁ are a third "
    "of what that gives."
)
_NO_FIGURES = "The paper proposes the entropy criterion, but prints no results to compare with."
DIFFERENCES = {
    "gme-2006": (
        "The paper uses one draw of S and of x, which it does not print. We draw them afresh every "
        "5 replications and give medians, so only orders of magnitude can agree.",
        "The paper does not define its forecast error. Ours is the in-sample sum of squares, which "
        "swings by orders of magnitude between draws of an explosive S.",
        "The printed rows for unmasked senders and receivers look swapped. We follow the "
        "paper's equations.",
        "GME's small errors in β come from its supports, and by link it beats guessing S = 0 (OLS "
        "without W) by under a tenth.",
    ),
    "gce-2011": (
        "The printed ML is biased even under the true W, as OLS is. Ours is not, so GCE does not "
        "beat it at T = 10. GCE does beat it at T = 1 when the prior is badly wrong.",
        "GCE's gain is shrinkage: with W frozen it does as well.",
        "In 20 of the 48 printed rows a mean absolute error is below the absolute bias, which "
        "cannot be.",
        "We use great-circle distances for road distances, and draw x afresh in each replication.",
    ),
    "kernel-known-k": (
        _STRONG_X,
        "The printed errors in ρ are smaller than ours, and near what we get when W is known.",
    ),
    "kernel-free-k": (
        _STRONG_X,
        "The paper searches by SSR_iv alone. The likelihood is tighter, and has a valid region.",
        "The printed rows for h = 0.015 and k = 12 bear the mark of weights that underflowed to 0.",
    ),
    "kernel-family": (
        _STRONG_X,
        "The paper gives no rule for choosing a family; we take the lowest SSR_iv. Its perfect "
        "score for nearest neighbours, and its low one for a narrow band, do not reproduce.",
    ),
    "selection-global": (
        _NO_FIGURES,
        "As published, it favours the smoothest W whatever the truth. Chance is 17%.",
    ),
    "selection-local": (
        _NO_FIGURES,
        "The local method is ours too. Figures are shares of the regions, and chance is 25%.",
    ),
}
"""Where and why our figures differ from the printed ones."""


@cache
def _design(name: str) -> Design:
    return Design(name=name, **_FIELDS[name]())


def preset(name: str) -> Design:
    require_one_of("preset", name, PRESETS)
    return _design(name)


def is_preset(design: Design) -> bool:
    """Tell whether a design is a preset, but for the number of replications."""
    return design.name in PRESETS and design == _design(design.name).changed(reps=design.reps)


def printed_figures(design: Design, summary: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each printed figure of a preset beside ours, with our Monte Carlo error."""
    with (resources.files("whichw.assets") / "data" / "printed.csv").open("rb") as file:
        printed = pd.read_csv(file).query("preset == @design.name")
    table = printed.set_index(list(summary.index.names))[["measure", "printed"]]
    ours = summary.reindex(table.index)
    for column, suffix in (("ours", ""), ("ours_se", "_se")):
        table[column] = [
            row[m + suffix] for m, row in zip(table.measure, ours.to_dict("records"), strict=True)
        ]
    return table.set_index("measure", append=True)
