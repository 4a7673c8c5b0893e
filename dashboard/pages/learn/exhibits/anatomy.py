"""Exhibits of W itself: its matrix, the shocks that it carries, and the shape of a row."""

import numpy as np
import pandas as pd

from whichw.errors import InputError
from whichw.formatting import listing, number
from whichw.models.impacts import in_range
from whichw.numerics.arrays import Floats
from whichw.numerics.lu.factors import factor

from ....sidebar.formula_form import FormulaForm, label_of
from ....state.request import figures_of
from .display import Curves, Display, Map, Matrix, Picture, Scene

_LARGEST_MATRIX = 250
_ROUNDS_DRAWN = 12


def outcome_code(scene: Scene) -> str:
    terms = FormulaForm.of(scene.question.formula)
    return terms.written(terms.outcome)


def _fitted(scene: Scene) -> tuple[dict[str, str], Floats]:
    found = scene.question.fit(False, scene.report, scene.weights)
    figures = figures_of(found)
    term = next(iter(figures.impacts), None)
    facts = {
        "rho": number(figures.spatial[1].estimate) if figures.spatial else "not in this model",
        "loglik": "not defined" if figures.loglik is None else number(figures.loglik, 5),
        "term": term or "no regressor",
        "total_impact": number(figures.impacts[term]["total"].estimate) if term else "not defined",
    }
    residuals = np.full(len(scene.dataset.ids), np.nan)
    residuals[found.weights.rows] = found.estimate.innovations[-len(found.weights.rows) :]
    return facts, residuals


def fit(scene: Scene) -> Display:
    (facts, residuals), code = _fitted(scene), outcome_code(scene)
    outcome = Map(label_of(code), scene.dataset.variable(code)[0])
    return Display(facts, [outcome, Map("Residuals", residuals, "diverging")])


def matrix(scene: Scene) -> Display:
    w, dataset, focus, code = scene.weights, scene.dataset, scene.focus, outcome_code(scene)
    if scene.w.n > _LARGEST_MATRIX:
        raise InputError(
            f"A matrix is drawn for up to {_LARGEST_MATRIX} regions. Pick a smaller map."
        )
    values, row = dataset.variable(code)[0], scene.row_of(w)
    lags, others = scene.on_map(scene.w.matrix @ values[w.rows]), np.flatnonzero(row > 0)
    names = [dataset.names[place] for place in w.rows]
    table = pd.DataFrame(np.where(scene.w.dense > 0, scene.w.dense, np.nan), names, names)
    table = table.sort_index().sort_index(axis=1)
    ends = dict.fromkeys(number(end(row[others]), 2) for end in (min, max) if len(others))
    facts = {
        "region": dataset.names[focus],
        "neighbours": listing(sorted(dataset.names[place] for place in others)) or "none",
        "weight": " to ".join(ends) or "nothing",
        "row_sum": f"{row[others].sum():.3g}",
        "value": f"{values[focus]:.4g}",
        "lag": f"{lags[focus]:.4g}",
        "zeros": f"{1 - scene.w.matrix.nnz / scene.w.n**2:.0%}",
    }
    span = float(np.nanmin([values, lags])), float(np.nanmax([values, lags]))
    pictures: list[Picture] = [
        Map(f"The map: {label_of(code)}", values, span=span, focus=focus, links=others),
        Matrix("The matrix W", table, list(table.index).index(dataset.names[focus])),
        Map(f"The lag: W times {label_of(code)}", lags, span=span, focus=focus),
    ]
    return Display(facts, pictures)


def shock(scene: Scene) -> Display:
    w, rho, rounds = scene.w, scene.dials["rho"], int(scene.dials["rounds"])
    if not in_range(w, rho):
        raise InputError(f"Under this W, ρ must be below {w.upper:.3g}, or a shock grows for ever.")
    start = (scene.weights.rows == scene.focus).astype(float)
    waves = [start]
    for _ in range(max(rounds, _ROUNDS_DRAWN)):
        waves.append(rho * (w.matrix @ waves[-1]))
    sums, final = np.cumsum(waves, axis=0), factor(w, rho).solve(start) if rho else start
    own, total = float(final @ start), float(final.sum())
    facts = {
        "region": scene.dataset.names[scene.focus],
        "rho": f"{rho:g}",
        "rounds": str(rounds),
        "reached": f"{np.count_nonzero(sums[rounds]) - 1:,}",
        "so_far": number(sums[rounds].sum()),
        "total": number(total),
        "own": number(own),
        "others": number(total - own),
    }
    # The first neighbours set the scale, or the source alone would show.
    span = 0.0, float(np.max(final * (1 - start))) or 1.0
    so_far = scene.on_map(np.where(sums[rounds] > 0, sums[rounds], np.nan))
    steps, totals = np.arange(_ROUNDS_DRAWN + 1.0), sums[: _ROUNDS_DRAWN + 1].sum(axis=1)
    here = min(rounds, _ROUNDS_DRAWN)
    return Display(
        facts,
        [
            Map("The rise in y so far", so_far, "weights", span=span, focus=scene.focus),
            Curves(
                "Summed over the map",
                "Rounds",
                steps,
                {"So far": totals},
                here,
                ("In the end", total),
            ),
        ],
    )


def kernel(scene: Scene) -> Display:
    row, dataset, focus = scene.row_of(scene.weights), scene.dataset, scene.focus
    if not (row > 0).any():
        raise InputError(f"{dataset.names[focus]} has no neighbour. Click another region.")
    others = np.delete(np.arange(len(row)), focus)
    distances = dataset.space.nearby.between(np.full(len(others), focus), others)
    order = np.argsort(distances)
    distances, shares = distances[order], np.nan_to_num(row[others][order]) / np.nansum(row)
    half = distances[np.argmax(shares.cumsum() >= 0.5)]
    facts = {
        "region": dataset.names[focus],
        "effective": number(1 / np.square(shares).sum(), 2),
        "nearest": f"{shares[0]:.0%}",
        "half_distance": f"{number(half, 2)} {dataset.regions.unit}",
        "rho": _fitted(scene)[0]["rho"],
    }
    count = 60  # fixed, so that the axis keeps its scale during a drag
    curve = {"Share of the row's weight": shares[:count]}
    return Display(
        facts,
        [
            Map(
                "The weight of each neighbour",
                row,
                "weights",
                span=(0, float(np.nanmax(row))),
                focus=focus,
            ),
            Curves(
                "The nearest regions",
                f"Distance, {dataset.regions.unit}",
                distances[:count],
                curve,
                is_share=True,
            ),
        ],
    )
