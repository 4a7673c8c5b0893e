"""What a link may hold, and what stands for whatever it leaves out."""

import json
from urllib.parse import urlencode

import whichw as ww

from . import inside
from .python import METHODS, PANEL_METHODS, PRESETS

_WORDS = {
    "page": "explore compare search gwr neighbourhoods adjusted spillovers simulate learn",
    "layer": "variable lag residuals count column_sum centrality model draw",
    "estimates": "impacts coefficients",
    "searched": "kernel mix band knn inverse any",
    "criterion": "likelihood ssr_iv gnr ssr_structural",
    "kernel": "bisquare gaussian exponential power",
    "bandwidth": 'null 20 0.5 local multiscale "local"',
    "bandwidth_criterion": "aicc cv",
    "local_model": "ols slx lag durbin",
    "local_maps": "coefficients errors fit",
    "choice_criterion": "entropy fit published",
    "supports": "default tight papers",
    "form": "omega pi theta rho",
}
# Every other parameter, as the release writes it, and none at its default.
EVERYTHING = {
    "data": "columbus",
    "formula": "log(CRIME) ~ INC + HOVAL",
    "recipe": "mix(rook, kernel(h=0.5, k=3), eta=0.2)",
    "model": "durbin",
    "method": "iv",
    "options": '[["instruments", 2], ["covariance", "white"]]',
    "variable": "OPEN",
    "show_links": "true",
    "focus": "12",
    "is_editing": "true",
    "marked": "A note.",
    "slider": "1.k",
    "measure": "total:INC",
    "added": '["gabriel"]',
    "removed": '["rook", "knn(k=20)"]',
    "more_models": '["error"]',
    "compared": "direct:HOVAL",
    "sort": "-rho",
    "picked": "queen",
    "pair": '["queen", "gabriel"]',
    "is_searched_alone": "true",
    "is_search_wide": "true",
    "is_adaptive": "false",
    "sharpness": "3.5",
    "first_map": "3",
    "place": "20",
    "choices": '["rook", "knn(k=3)"]',
    "window": "30",
    "show_truth": "true",
    "beta_support": "4.0",
    "rho_support": "[-0.5, 0.0, 1.0]",
    "error_support": "2.5",
    "is_masked": "false",
    "simulation": '["fit", {"reps": 40}, 7]',
    "simulation_view": '{"measure": "rmse"}',
    "lesson": '{"name": "1-what-w-is"}',
    "is_presenting": "true",
}
_SIMULATIONS = (
    ["fit", {"wrong": "knn(k=9)", "reps": 40, "sweep": {"eta": [0, 1], "rho": [0.2]}}, 7],
    ["text", {"map": "grid", "n": 100, "weights": "rook", "estimators": ["ml", "iv"]}, 2],
    *([name, {"reps": 3}, 5] for name in PRESETS.split()),
)
_DIALS = {
    "1-what-w-is": {},
    "2-how-a-shock-spreads": {"rho": 0.8, "rounds": 12},
    "3-why-ols-is-biased": {"rho": 0.2},
    "4-what-h-and-k-do": {},
    "5-what-a-wrong-w-costs": {},
    "6-how-searching-invents-dependence": {"tried": 8},
    "7-local-patterns": {"window": 50},
    "8-edges-and-zones": {"kept": 40, "merged": 4},
}
_SLIDING = (
    "mix(queen, kernel(h=0.4, k=3), eta=0.2)",
    "edit(symmetric(union(knn(k=3), band(d=0.7))))",
    "intersection(inverse(power=2, cutoff=3), cliff_ord(a=2, b=3))",
    'mix(mix(bodson_peeters(h=1), adaptive), economic("INC"))',
)


def _link(**parameters):
    return urlencode({"data": "columbus"} | parameters)


def _settings(query, *names):
    """As JSON, so that null and the order of a list are promises too."""
    found = inside.settings_after(query)
    return {name: json.dumps(found[name]) for name in names or found if name in found}


def parameters(_promised):
    found = {"defaults": _settings(_link()), "everything": _settings(_link(**EVERYTHING))}
    for name in ww.examples():
        found[name] = _settings(_link(data=name), "period", "formula", "recipe", "notice")
    found["period"] = _settings(_link(data="ohio", period="1982"), "period")
    for name, words in _WORDS.items():
        found[name] = {word: _settings(_link(**{name: word}), name)[name] for word in words.split()}
    for model, methods in (METHODS | PANEL_METHODS).items():
        links = (_link(data="ohio", model=model, method=each) for each in methods.split())
        found[f"model={model}"] = [_settings(link, "model", "method") for link in links]
    return found


def json_in_parameters(_promised):
    found = {recipe: inside.sliders(recipe) for recipe in _SLIDING}
    for start, changes, seed in _SIMULATIONS:
        text = json.dumps([start, changes, seed])
        design, seed = inside.simulation_after(_link(simulation=text))
        fields = json.loads(design.to_text())
        found[text] = {"seed": seed} | {
            name: fields.get(name) for name in ("name", "map", *changes)
        }
    for name, dials in _DIALS.items():
        place = {"name": name, "answer": 1, "is_explained": True, "draw": 2}
        text = json.dumps(place | {"dials": list(dials.items())})
        found[text] = inside.lesson_after(_link(lesson=text))
    return found
