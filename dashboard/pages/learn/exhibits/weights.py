"""Exhibits of W itself: a fit under it, its faults, its matrix, its shocks, and one row."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw import experiments, plotting
from whichw.formatting import fixed, listing, number
from whichw.selection import FAULTS
from whichw.weighting import region_row

from ....components.view import Export
from ....plots.layers import SEQUENTIAL, WEIGHTS, Layer, scale
from ....sidebar.formula_form import label_of
from .scene import CurvePicture, Display, MapPicture, Picture, Scene, curve

_LARGEST_MATRIX, _ROUNDS_DRAWN = 250, 12
_NEAREST_DRAWN = 60  # fixed, so that the axis keeps its scale during a drag


def _rho_of(fit: ww.Fit) -> str:
    return number(fit.spatial[1].estimate) if fit.spatial else "not in this model"


def _impact_of(fit: ww.Fit) -> dict[str, str]:
    totals = {term: fit.intervals["total", term].estimate for term in fit.changes}
    return {
        "term": next(iter(totals), "no regressor"),
        "total_impact": number(next(iter(totals.values()))) if totals else "not defined",
    }


def fit(scene: Scene) -> Display:
    """Show the outcome, and the residuals of the sidebar's fit."""
    found = scene.fit.fit(False, scene.progress, scene.weights)
    loglik = "not defined" if found.loglik is None else number(found.loglik, 5)
    facts = {"rho": _rho_of(found), "loglik": loglik} | _impact_of(found)
    rows = found.weights.by_id
    residuals = rows.on_map(found.estimate.innovations[-len(rows.rows) :])  # of the last period
    outcome = scale(label_of(scene.outcome), scene.dataset.variable(scene.outcome)[0])
    return Display(facts, [MapPicture(outcome), MapPicture(scale("Residuals", residuals, True))])


def faults(scene: Scene) -> Display:
    """Show the link tests of the sidebar's W, and how its fit stands beside queen's."""
    request, w = scene.fit, scene.weights
    given: dict[str, Any] = {"model": request.model, "preview": True}
    found = ww.diagnose(request.regions, request.formula, w, candidates=[w], **given)
    fit, queen = found.fit, ww.fit(request.regions, request.formula, "queen", **given)
    fired = [FAULTS[name].label.lower() for name in found.faults.index[found.faults.fires]]
    is_comparable = fit.aic is not None and fit.sample_hash == queen.sample_hash
    gain = fixed((queen.aic or 0) - (fit.aic or 0), 1) if is_comparable else "an unknown amount"
    return Display({"firing": listing(fired) or "none", "gain": gain} | _impact_of(fit), [found])


def matrix(scene: Scene) -> Display:
    """Show a variable, the matrix W, and their product."""
    w, dataset, focus, name = scene.weights, scene.dataset, scene.focus, label_of(scene.outcome)
    if len(w.rows) > _LARGEST_MATRIX:
        raise ww.InputError(
            f"A matrix is drawn for up to {_LARGEST_MATRIX} regions. Pick a smaller map."
        )
    values, row = dataset.variable(scene.outcome)[0], region_row(w, focus)
    links, others = w.operator.matrix, np.flatnonzero(row > 0)
    lags, names = w.by_id.on_map(links @ values[w.rows]), [dataset.names[j] for j in w.rows]
    table = pd.DataFrame(links.toarray(), names, names).sort_index().sort_index(axis=1)
    ends = dict.fromkeys(number(end(row[others]), 2) for end in (min, max) if len(others))
    facts = {
        "region": dataset.names[focus],
        "neighbours": listing(sorted(dataset.names[place] for place in others)) or "none",
        "weight": " to ".join(ends) or "nothing",
        "row_sum": f"{row[others].sum():.3g}",
        "value": f"{values[focus]:.4g}",
        "lag": f"{lags[focus]:.4g}",
        "zeros": f"{1 - links.nnz / len(w.rows) ** 2:.0%}",
    }
    span = float(np.nanmin([values, lags])), float(np.nanmax([values, lags]))
    plot = partial(plotting.marked_matrix, table, dataset.names[focus])
    pictures: list[Picture] = [
        MapPicture(Layer(f"The map: {name}", values, SEQUENTIAL, span), focus, others),
        Export("The matrix W, with 0 left blank", table.copy, plot),
        MapPicture(Layer(f"The lag: W times {name}", lags, SEQUENTIAL, span), focus),
    ]
    return Display(facts, pictures)


def shock(scene: Scene) -> Display:
    """Show how a shock of 1 in one region spreads, round by round."""
    w, rho, rounds = scene.weights, scene.sliders["rho"], int(scene.sliders["rounds"])
    start = (w.rows == scene.focus).astype(float)
    sums, final = experiments.spread_shock(w, start, rho, max(rounds, _ROUNDS_DRAWN))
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
    so_far = w.by_id.on_map(np.where(sums[rounds] > 0, sums[rounds], np.nan))
    totals = sums[: _ROUNDS_DRAWN + 1].sum(axis=1)
    line, here = curve("Rounds", range(len(totals)), "So far", totals), min(rounds, _ROUNDS_DRAWN)
    rise = MapPicture(Layer("The rise in y so far", so_far, WEIGHTS, span), scene.focus)
    summed = CurvePicture("Summed over the map", line, here, ("In the end", total))
    return Display(facts, [rise, summed])


def kernel(scene: Scene) -> Display:
    """Show one region's weights on the map, and along the distance."""
    picture = scene.neighbours_map("The weight of each neighbour", scene.weights)
    row, dataset, focus = picture.layer.values, scene.dataset, scene.focus
    if not (row > 0).any():
        raise ww.InputError(f"{dataset.names[focus]} has no neighbour. Click another region.")
    others = np.delete(np.arange(len(row)), focus)
    distances = dataset.space.nearby.between(np.full(len(others), focus), others)
    order = np.argsort(distances)
    distances, shares = distances[order], np.nan_to_num(row[others][order]) / np.nansum(row)
    half, unit = distances[np.argmax(shares.cumsum() >= 0.5)], dataset.regions.unit
    facts = {
        "region": dataset.names[focus],
        "effective": number(1 / np.square(shares).sum(), 2),
        "nearest": f"{shares[0]:.0%}",
        "half_distance": f"{number(half, 2)} {unit}",
        "rho": _rho_of(scene.fit.fit(False, scene.progress, scene.weights)),
    }
    line = curve(f"Distance, {unit}", distances, "Share of the row's weight, %", 100 * shares)
    nearest = CurvePicture("The nearest regions", line.head(_NEAREST_DRAWN))
    return Display(facts, [picture, nearest])
