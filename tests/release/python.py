"""What Python offers: names, arguments, results, the words that arguments take, and recipes."""

import inspect
import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from support import grid_frame

import whichw as ww

from .shapes import RECORDS, arguments_of, attributes_of, shape_of

FORMULA, THREE = "CRIME ~ INC + HOVAL", ["queen", "knn(k=4)", "kernel(h=0.5)"]
_FURTHER = "bayes bootstrap pretest"
METHODS = {
    **dict.fromkeys(("ols", "slx", "general", "expansion"), "ml"),
    **dict.fromkeys(("lag", "durbin"), f"ml iv ols {_FURTHER}"),
    **dict.fromkeys(("error", "durbin_error"), f"ml gmm egls {_FURTHER}"),
    **dict.fromkeys(("random_coefficients", "random_coefficients_error"), "ml"),
    **dict.fromkeys(("regimes", "regimes_error", "regimes_lag"), "ml"),
    "sac": "ml gmm iv nonlinear_iv",
    "autoregression": "ml bayes",
    "heteroskedastic_error": "ml egls",
    "adaptive_filter": "filter",
}
PANEL_METHODS = {
    **dict.fromkeys(("panel", "panel_slx", "panel_lag", "panel_error", "panel_durbin"), "ml"),
    **dict.fromkeys(("panel_durbin_error", "error_components", "error_components_spatial"), "ml"),
    "sur": "ml two_step",
    "sur_lag": "ml 3sls iv",
    "sur_error": "ml",
    "system": "iv 3sls",
}
ANALYSTS = """ml iv ols aspatial gce gce_frozen gme_rho gme_pi gme_theta gme_omega search_likelihood
search_ssr_iv search_gnr pick_aic pick_marginal pick_cv pick_entropy pick_reversed pick_published
pick_j local_fit local_entropy local_published local_j"""
PRESETS = """gme-2006 gce-2011 kernel-known-k kernel-free-k kernel-family selection-global
selection-local"""
# Each family bare, with its values by place, and with all of them by name.
RECIPES = """
queen | rook | bishop | queen(2, true) | rook(order=2, exact=True, snap=0.01) | bishop(order=2)
knn | knn(3, manhattan) | knn(k=4, metric='straight') | band(0.5) | band(d=0.7, metric="manhattan")
inverse | inverse(2, 1.5) | inverse(power=2, cutoff=1, tol=0.05, metric="manhattan")
kernel(0.4) | kernel(0.4, 1, 0) | kernel(h=4e-1, k=3.0, tol=0.01, metric="manhattan")
bisquare(1) | bisquare(h=1, metric="manhattan") | triangular(1) | triangular(h=1, metric=manhattan)
gaussian(0.3) | gaussian(h=0.3, tol=0.01, metric="manhattan")
adaptive | adaptive(6, triangular) | adaptive(k=6, shape="gaussian", metric="manhattan")
bodson_peeters(0.3) | bodson_peeters(0.3, 0.5, 2, scale="none")
bodson_peeters(h=0.3, b=0.2, a=2, tol=0.01, metric="manhattan")
delaunay | gabriel | border | border(snap=0.01) | dacey | dacey(snap=0.01, scale="none")
cliff_ord | cliff_ord(2, 0.5) | cliff_ord(a=0, b=2, snap=0.01) | block("CP") | block(group="EW")
economic("INC") | economic(variables="log(INC) + HOVAL", k=4, power=1, metric="manhattan")
mix(queen, knn) | mix(rook, kernel(h=0.4), 0.2) | mix(queen, mix(rook, knn, eta=0.9), eta=0.3)
union(rook, knn) | intersection(rook, inverse)
symmetric(knn) | symmetric(knn, both) | symmetric(knn, rule="mean")
edit(rook) | edit(rook, [(1, 49)]) | edit(rook, add=[("1", "49")], remove=[("1", "2")])
queen(scale="row") | queen(scale="spectral") | inverse(scale="none")
band(0.3, islands="keep") | band(0.3, islands="drop") | band(0.3, islands="link")
file("w.gwt") | file(path="w.gwt", binary=True, by_row=True)
"""


def names(promised):
    found = {"examples()": list(ww.examples())}
    for name in ww.__all__ if promised is None else set(promised) & set(ww.__all__):
        value = getattr(ww, name)
        if inspect.isclass(value):
            bases = [each.__name__ for each in value.__mro__ if each.__module__ == "builtins"]
            # The other classes are made by functions, and their constructors are our own.
            is_made = name in ("Design", "InputError")
            found[name] = {"is": bases} | (arguments_of(value) if is_made else {})
        else:
            found[name] = arguments_of(value)
    return found


def _raised(work):
    try:
        work()
    except (ww.InputError, ww.Cancelled) as error:
        return error


def results(promised):
    regions = ww.example("columbus")
    given = regions, FORMULA
    fit, comparison = ww.fit(*given), ww.compare(*given, THREE, models=["lag", "error"])
    design = ww.Design.from_fit(fit, reps=3, sweep={"eta": [0, 1]})
    simulation = ww.simulate(design, workers=1)
    ww.save_study("s.whichw", regions, fit, pins=[fit], comparisons=[comparison])
    notebook = ww.dashboard(regions)
    notebook.stop()
    made = {
        "regions": regions,
        "panel": ww.example("ohio"),
        "weights": (w := ww.weights(regions, "queen")),
        "fit": fit,
        "fit by least squares": ww.fit(*given, model="ols"),
        "fit of regimes": ww.fit(*given, model="regimes"),
        "fit by Bayes": ww.fit(*given, method="bayes"),
        "comparison": comparison,
        "diagnosis": ww.diagnose(*given, "knn(k=20)", candidates=THREE),
        "nonnested": ww.nonnested(*given, "queen", "knn(k=4)", draws=19),
        "search": ww.search(*given, "inverse", bootstrap=19),
        "search among families": ww.search(*given, ["knn", "inverse"], surface=False),
        "search by steps": ww.search(*given, "kernel", "gnr", surface=False),
        "gwr": (local := ww.gwr(*given)),
        "neighbourhoods": (choice := ww.neighbourhoods(*given)),
        "adjustment": (adjustment := ww.update_weights(*given)),
        "spillovers": (spillovers := ww.spillovers(*given, form="rho")),
        "design": design,
        "study": ww.open_study("s.whichw"),
        "report": ww.report(*given, candidates=THREE),
        "notebook": notebook,
        "InputError": _raised(lambda: ww.fit(regions, "CRIME ~ absent")),
        "Cancelled": _raised(lambda: ww.fit(*given, progress=lambda share: False)),
    }
    answers = {
        "len": len(regions),
        "candidates": ww.candidates(regions),
        "simulate": simulation,
        "summarise": ww.summarise(simulation),
        "weights.neighbours": w.neighbours("1"),
        "weights.steps": w.steps("1"),
        "weights.to_libpysal": w.to_libpysal(),
        "weights.to_graph": w.to_graph(),
        "comparison.j_test": comparison.j_test(),
        "gwr.at": local.at("1"),
        "gwr.window": local.window("1").sort_index(),
        "gwr.variation": local.variation(19),
        "neighbourhoods.window_of": choice.window_of("1"),
        "neighbourhoods.simulated": choice.simulated(),
        "adjustment.links": adjustment.links(),
        "adjustment.tests": adjustment.tests(19),
        "spillovers.tests": spillovers.tests(19),
    }
    found = {name: attributes_of(each, (promised or {}).get(name)) for name, each in made.items()}
    return found | {f"{name}()": shape_of(each) for name, each in answers.items()}


def _estimated(regions, formula, **options):
    fit = ww.fit(regions, formula, **options)
    rows = [row for row in fit.coefficients.index if isinstance(row, str)]
    return {
        "method": fit.method,
        "options": {name: repr(value) for name, value in fit.options.items()},
        "coefficients": rows[:6] + rows[-3:],
        "tests": list(fit.tests.index),
        "tables": {title: list(map(str, table.columns))[:8] for title, table in fit.tables.items()},
    }


def _small_panel(side, periods):
    shapes = grid_frame(side)[["id", "geometry"]]
    table = shapes[["id"]].merge(pd.DataFrame({"t": range(periods)}), how="cross")
    table[["y", "x"]] = np.random.default_rng(0).normal(size=(len(table), 2))
    return ww.load(shapes, table=table, id="id", time="t")


def estimators(_promised):
    """Each model with each of its methods, and with none named."""
    found, columbus = {}, ww.example("columbus")
    wide, long = _small_panel(6, 3), _small_panel(2, 40)
    for model, methods in (METHODS | PANEL_METHODS).items():
        data = columbus, "CRIME ~ 1" if model == "autoregression" else FORMULA
        if model in PANEL_METHODS:
            data = long if model == "system" else wide, "y ~ x"
        for method in [None, *methods.split()[1:]]:
            found[f"{model} by {method or 'default'}"] = _estimated(
                *data, model=model, method=method
            )
    return found


def words(_promised):
    """The words that arguments take. A call with one that is lost raises an `InputError`."""
    given, panel = (ww.example("columbus"), FORMULA), (_small_panel(6, 3), "y ~ x")
    search = partial(ww.search, *given, surface=False)
    gwr, entropy = partial(ww.gwr, *given, bandwidth=40), partial(ww.spillovers, *given)
    calls = [
        (partial(ww.fit, *given, model="ols"), "covariance", "classic white adjusted jackknife"),
        (partial(ww.fit, *given, method="iv"), "covariance", "classic white"),
        (partial(ww.fit, *given, method="bootstrap", draws=20), "refit", "ml iv"),
        (partial(ww.fit, *given, model="regimes_lag"), "separate", "variances everything"),
        (partial(ww.fit, *panel, model="panel_lag"), "effects", "unit period both random pooled"),
        (partial(ww.fit, *panel, model="panel"), "unbalanced", "refuse drop"),
        (partial(ww.fit, *panel, model="sur"), "errors", "correlated independent"),
        (partial(ww.fit, _small_panel(2, 40), "y ~ x", model="sur"), "equations", "region"),
        (partial(ww.fit, *panel, model="sur_lag", method="3sls"), "sharing", "own own_gls book"),
        (search, "family", "kernel band knn inverse any"),
        (partial(search, start="mix(queen, knn)"), "family", "mix"),
        (search, "criterion", "likelihood ssr_iv gnr ssr_structural"),
        (gwr, "kernel", "bisquare gaussian exponential power"),
        (gwr, "model", "ols slx lag durbin"),
        (gwr, "bandwidth", "local multiscale"),
        (partial(gwr, bandwidth=None), "criterion", "aicc cv"),
        (partial(ww.neighbourhoods, *given), "criterion", "entropy fit published"),
        (entropy, "form", "omega pi theta rho"),
        (partial(entropy, error_support=50), "supports", "default tight papers"),
    ]
    found = {}
    for call, name, allowed in calls:
        for word in allowed.split():
            call(**{name: word})
            found.setdefault(f"{call.func.__name__}({name}=)", []).append(word)
    return found


def recipes(_promised):
    """Each recipe's own text, which links and studies hold, and a fingerprint of its W."""
    regions, found = ww.example("columbus"), {}
    ww.weights(regions, "inverse(cutoff=1)").save("w.gwt")
    for text in RECIPES.strip().replace("\n", " | ").split(" | "):
        w = ww.weights(regions, text)
        ids = np.array(w.ids, float)
        fingerprint = float(np.sqrt(ids) @ w.sparse @ np.log1p(ids))
        found[text] = {"text": w.recipe, "links": w.summary.links, "fingerprint": fingerprint}
    return found


def formulas(_promised):
    """The names of the terms, which links and studies hold."""
    regions = ww.example("columbus")
    texts = "log(CRIME) ~ sqrt(INC) + I(HOVAL**2) + C(CP)", "CRIME ~ 0 + INC * `HOVAL` + exp(X/100)"
    fits = {text: ww.fit(regions, text, model="durbin") for text in texts}
    return {text: fit.coefficients.estimate.to_dict() for text, fit in fits.items()}


def designs(_promised):
    """The presets, and the words that a design's file may hold."""
    found = {name: list(json.loads(ww.Design.preset(name).to_text())) for name in PRESETS.split()}
    texts = [
        {"estimators": [*ANALYSTS.split(), "ml @ rook"], "candidates": THREE, "sweep": {}},
        {"model": "error", "estimators": ["gmm"], "errors": "heavy", "map": "grid"},
        {"model": "durbin", "theta": [0.5], "errors": "heteroskedastic"},
        {"map": "capitals", "n": 47, "sweep": {"rho": [0.1], "periods": [2]}},
        {"sweep": {"h": [1], "k": [2]}, "assumed": "kernel(h=1)"},
        {"sweep": {"n": [50], "neighbours": [3]}},
    ]
    for fields in texts:
        text = json.dumps({"format": 1} | fields)
        found[text] = json.loads(ww.Design.from_text(text).to_text())
    return found


def files_of_weights(_promised):
    """The first lines of each format, which other programs read."""
    w, found = ww.weights(ww.example("columbus"), "rook"), {}
    for format in ("gal", "gwt", "kwt", "mtx", "csv", "matrix"):
        w.save("w.txt", format)
        found[format] = "\n".join(line[:40] for line in Path("w.txt").read_text().splitlines()[:3])
    return found


def study_in_python(_promised):
    """The numbers of the study that the release's dashboard saved."""
    study = ww.open_study(RECORDS / "dashboard.whichw")
    (comparison,), (simulation,) = study.comparisons, study.simulations
    frame = study.regions.frame
    found = {
        "periods": " ".join(study.regions.periods),
        "ids": " ".join(study.regions.ids),
        "sums": frame.select_dtypes("float").sum().to_dict(),
        "area": float(frame.area.sum()),
        "notes": len(study.notes) - len(study.regions.notes),
        "comparison": {
            f"{row.model} {row.weights}": "none" if pd.isna(row.aic) else row.aic
            for row in comparison.table.itertuples()
        },
        "simulation": simulation.estimate.sum(["eta", "estimator", "rep"]).to_pandas().to_dict(),
    }
    for name, fit in zip(["fit", *"ABCD"], [study.fit, *study.pins], strict=True):
        found[name] = {
            "model": f"{fit.formula}, {fit.model} by {fit.method}, W = {fit.weights.recipe}",
            "n": fit.n,
            "aic": "none" if fit.aic is None else fit.aic,
            **fit.coefficients[["estimate", "std_error"]].to_dict(),
        }
    return found
