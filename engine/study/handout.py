"""`save_handout`: one page with sliders for W, from exact fits on a grid. It needs no server."""

import base64
import math
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib import colormaps, colors, ticker

from ..errors import InputError
from ..fitting.estimation import fit as fit_model
from ..fitting.registry import MODELS, equation_of, title_of
from ..fitting.result import Fit
from ..formatting import fixed, number, rounded
from ..models.estimate import FAILURES
from ..numerics.arrays import Floats
from ..parallel.progress import Progress, reporter
from ..plotting.colours import SEQUENTIAL, colour_range
from ..plotting.maps import drawn_rings
from ..plotting.palettes import DIVERGING
from ..regions.regions import Regions, require_regions
from ..regions.space import Space
from ..regions.surroundings import names_for_codes
from ..saving import FilePath, asset, write_atomically
from ..weighting.builder import WeightsLike
from ..weighting.builder import weights as build_weights
from ..weighting.on_map import spatial_lag
from .handout_grid import Grid, grid_of
from .templates import rendered

_ACROSS = 4000  # steps along the longer side of the map
_SHADES = 32


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _outlines(space: Space) -> dict[str, Any]:
    """Draw each region as an SVG path, on a grid of whole numbers."""
    if space.has_points:
        rings = [[centre[None]] for centre in space.drawn_centres()]
    else:
        rings = [[ring for part in region for ring in part] for region in drawn_rings(space)]
    corners = np.concatenate([ring for region in rings for ring in region])
    corner, size = corners.min(axis=0), np.ptp(corners, axis=0)
    scale = _ACROSS / (size.max() or 1)
    radius = int(np.clip(0.3 * _ACROSS / math.sqrt(space.n), 12, 60))

    def path(ring: Floats) -> str:
        points = np.rint((ring - corner - (0, size[1])) * (scale, -scale)).astype(int)
        if space.has_points:
            return "M{} {}m-{r} 0a{r} {r} 0 1 0 0-.1z".format(*points[0], r=radius)
        steps = np.diff(points, axis=0)
        line = " ".join(map(str, steps[steps.any(axis=1)].ravel())) or "0 0"
        return "M{} {}l{}z".format(*points[0], line.replace(" -", "-"))

    box = [-80, -80, *np.ceil(size * scale + 160).tolist()]
    return {"paths": ["".join(map(path, region)) for region in rings], "box": box}


def _on_map(fit: Fit, values: Floats) -> Floats:
    return fit.problem.source.on_map(values, "".join(fit.periods[-1:]))


def _outcome(fit: Fit) -> Floats:
    return _on_map(fit, fit.problem.unweighted(fit.problem.design.y))


def _estimates(fit: Fit) -> dict[str, list[float]]:
    """Give ρ or λ and the impacts, or else the coefficients, each with its interval, by label."""
    found = {symbol: fit.intervals["coefficient", name] for name, symbol in fit.symbols.items()}
    for (kind, term), interval in fit.intervals.items():
        if kind in ("direct", "indirect") and term in fit.changes and any(interval):
            found[f"{fit.labels(term)}, {kind} impact"] = interval
        elif kind == "coefficient" and not fit.changes and term not in fit.symbols:
            found[fit.labels(term)] = interval
    return {label: list(interval) for label, interval in found.items()}


def _point(fit: Fit) -> dict[str, Any]:
    """Keep what the page shows of one fit. Each number comes as it is printed, and in full."""
    numbers = _estimates(fit) | ({} if fit.loglik is None else {"Log-likelihood": [fit.loglik]})
    measures = {}
    for label, values in numbers.items():
        known = values if all(map(math.isfinite, values)) else values[:1]
        if math.isfinite(known[0]):
            texts = [fixed(v, 2) if label == "Log-likelihood" else number(v, 4) for v in known]
            measures[label] = {"values": known, "texts": texts}
    layers = spatial_lag(fit.weights, _outcome(fit)), _on_map(fit, fit.estimate.innovations)
    notes = [*fit.weights.notes, *fit.estimate_warnings]
    return {"recipe": fit.weights.recipe, "measures": measures, "notes": notes, "layers": layers}


def _scale(title: str, values: Floats, around_zero: bool = False) -> dict[str, Any]:
    """Fix a layer's colours over the whole grid, so that change shows."""
    span = colour_range(values, around_zero)
    ramp = colors.ListedColormap(DIVERGING) if around_zero else colormaps[SEQUENTIAL]
    palette = [colors.to_hex(ramp(share)) for share in np.linspace(0, 1, _SHADES)]
    return {"title": title, "span": span, "ends": list(map(number, span)), "palette": palette}


def _axes(points: Iterable[dict[str, Any]]) -> dict[str, list[tuple[float, str]]]:
    """Choose ticks for each measure that span all its values on the grid."""
    values: dict[str, list[list[float]]] = {}
    for point in points:
        for label, measure in point["measures"].items():
            values.setdefault(label, []).append(measure["values"])
    axes = {}
    for label, rows in values.items():
        # A few wild intervals may run off the plot, which keeps the rest legible.
        lows, highs = ([row[min(end, len(row) - 1)] for row in rows] for end in (1, 2))
        ends = [np.quantile(lows, 0.05), np.quantile(highs, 0.95), *(row[0] for row in rows)]
        locator = ticker.MaxNLocator(5, steps=[1, 2, 5])
        ticks = locator.tick_values(*locator.nonsingular(min(ends), max(ends)))
        axes[label] = [(float(t), f"{rounded(t, 10):z,.10g}".replace("-", "−")) for t in ticks]
    return axes


def _page(
    regions: Regions, first: Fit, grid: Grid, cells: list[int], points: list[dict[str, Any]]
) -> str:
    space, name, outcome = regions.space, first.labels(first.outcome), _outcome(first)
    when = f", {first.periods[-1]}" if first.periods else ""
    residuals = np.concatenate([point["layers"][1] for point in points if point["layers"]])
    lags = np.concatenate([point["layers"][0] for point in points if point["layers"]])
    names = names_for_codes(space)
    data = {
        "sliders": grid.sliders(regions),
        "cells": cells,
        "points": [point | {"layers": list(map(_packed, point["layers"]))} for point in points],
        "axes": list(_axes(points).items()),
        "outcome": _packed(outcome),
        "layers": [
            _scale(f"Spatial lag of {name}{when}", lags),
            _scale(f"Residuals{when}", residuals, around_zero=True),
            _scale(f"{name}{when}", outcome),
        ],
        "names": space.ids.tolist()
        if names is None
        else names.fillna(names.index.to_series()).tolist(),
        **_outlines(space),
    }
    values = {
        "data": data,
        "fit": first,
        "regions": regions,
        "model": MODELS[first.model],
        "equation": equation_of(first.model, first.options),
        "method": title_of(first.estimator).words,
        "script": Markup(asset("js/handout.js")),
        "version": version("whichw"),
    }
    return rendered("handout.html", values)


def _usual_recipe(regions: Regions) -> str:
    regions.space.require_map("A handout with no W of your own")
    return f"mix({regions.recipe or 'queen'}, kernel(h={rounded(regions.space.nearby.spacing, 2)}))"


def handout_html(
    regions: Regions,
    formula: str,
    weights: WeightsLike | None = None,
    grid: Mapping[str, Iterable[float]] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> str:
    """Fit the model at each point of the grid, and write the page. ``options`` go to `fit`."""
    require_regions(regions)
    report = reporter(progress)
    w = build_weights(regions, _usual_recipe(regions) if weights is None else weights)
    found = grid_of(regions, w.parsed_recipe, grid or {})
    first = fit_model(regions, formula, w, preview=False, **options)
    recipes = [found.recipe_at(values) for values in product(*found.values)]
    places = {recipe: place for place, recipe in enumerate(dict.fromkeys(recipes))}
    points = []
    for recipe, place in places.items():
        report(share := place / len(places))
        try:
            still: dict[str, Any] = {
                "preview": False,
                "progress": lambda _, share=share: report(share),
            }
            points.append(_point(fit_model(regions, formula, recipe, **still, **options)))
        except FAILURES as error:
            points.append({"recipe": recipe, "measures": {}, "notes": [str(error)], "layers": ()})
    if not any(point["layers"] for point in points):
        raise InputError(f"No W of the grid could be fitted. {points[0]['notes'][0]}")
    return _page(regions, first, found, [places[recipe] for recipe in recipes], points)


def save_handout(
    path: FilePath,
    regions: Regions,
    formula: str,
    weights: WeightsLike | None = None,
    *,
    grid: Mapping[str, Iterable[float]] | None = None,
    model: str = "lag",
    method: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **options: object,
) -> None:
    """Save a page on which a reader drags W's sliders, and sees the map and the estimates follow.

    It is one HTML file, which needs no server and no network. It holds the regions' shapes and
    names, the outcome, and the outcome's lag and residuals under each W.

    Parameters
    ----------
    path : path
        It must end in ``.html``.
    regions, formula, model, method, seed, progress, **options
        As for `fit`.
    weights : recipe, optional
        Where the sliders start. By default, contiguity mixed with a kernel, which gives h, k and η.
    grid : dict, optional
        The values of up to three sliders, as in ``{"h": [20, 40, 80], "eta": [0, 0.5, 1]}``. By
        default, some around those of ``weights``.

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_handout(f"{folder}/w.html", regions, "CRIME ~ INC", "knn(k=4)")
    """
    if not isinstance(path, str | Path) or Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError("A handout is a web page. Give its path first, and end that in .html.")
    given: dict[str, Any] = {"model": model, "method": method, "seed": seed, **options}
    write_atomically(
        path, handout_html(regions, formula, weights, grid, progress, **given).encode()
    )
