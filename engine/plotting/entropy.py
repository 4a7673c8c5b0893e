"""Figures of the entropy estimators. ``names`` maps an id to what a figure should call it."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from ..entropy.adjustment import Adjustment
from ..entropy.spillover_result import Spillovers
from ..errors import InputError
from .charts import heat_map
from .colours import BLUE, GREEN, GREY, ORANGE, PINK
from .maps import choropleth, region_marks
from .palettes import DIVERGING
from .style import chart, legend_entry, panels, style

Names = Mapping[str, str] | None
_MOST_IN_MATRIX = 2000  # regions
_ESTIMATORS = {"ml": ("ML", GREY), "frozen": ("Frozen W", GREEN), "gce": ("GCE", BLUE)}


def _map(
    result: Any, values: pd.Series, title: str, label: str, marked: object = None, **options: Any
) -> Any:
    """Draw one of a set of maps, with a star on the ``marked`` region."""
    by_id = result.by_id
    places = by_id.rows[[] if marked is None else [by_id.place_of(marked)]]
    cross = region_marks(by_id.space, places, PINK, marker="star", size=11)
    key = "" if marked is None else "The star marks the region that is named."
    return choropleth(
        by_id.space, values, title, label, over=[cross], key=key, height=300, **options
    )


def adjustment_maps(result: Adjustment, region: object = None, names: Names = None) -> Any:
    """Map one region's weights before and after, and how far each region's row moved.

    ``region`` is an id; by default, that of the row that moved most.
    """
    moved = result.by_region.movement
    region = moved.idxmax() if region is None else region
    row, name = result.at(region), (names or {}).get(str(region), region)
    limits = 0.0, float(row.to_numpy().max(initial=0)) or 1.0
    maps = [
        _map(result, row.prior, f"Prior: {name}", "Weight", region, limits=limits),
        _map(result, row.adjusted, f"Adjusted: {name}", "Weight", region, limits=limits),
        _map(result, moved, "Share of each row that moved", "Share"),
    ]
    return panels(maps, "The prior and the adjusted W", columns=3)


def spillover_maps(result: Spillovers, region: object = None, names: Names = None) -> Any:
    """Map what each region sends and receives in all, and what each sends to one region.

    ``region`` is an id; by default, that of the region that receives most.
    """
    totals = result.by_region
    region = totals.receives.abs().idxmax() if region is None else region
    name = (names or {}).get(str(region), region)
    maps = [
        _map(result, totals.sends, "Sends, in all", "Spillover", around_zero=True),
        _map(result, totals.receives, "Receives, in all", "Spillover", around_zero=True),
        _map(result, result.at(region), f"Sends to {name}", "Spillover", region, around_zero=True),
    ]
    return panels(maps, "Spillovers", columns=3)


def matrix(result: Adjustment | Spillovers, names: Names = None, **options: Any) -> Any:
    """Draw the change in each weight, or S, with the regions from west to east."""
    ids = result.by_id.index
    if len(ids) > _MOST_IN_MATRIX:
        raise InputError(f"A matrix can show {_MOST_IN_MATRIX:,} regions at most. Use the maps.")
    if isinstance(result, Adjustment):
        title, label, links = "Change in each weight", "Change", result.links(len(ids) ** 2)
        table = links.pivot(index="region", columns="neighbour", values="change")
    else:
        title, label, spillovers = "The spillovers S", "Spillover", result.matrix.toarray()
        table = pd.DataFrame(spillovers, result.ids, result.ids).where(spillovers != 0)
    table = table.reindex(index=ids, columns=ids).rename(index=names or {}, columns=names or {})
    reach = float(table.abs().max(axis=None)) or 1.0
    options = {"xlabel": "Sender", "ylabel": "Receiver"} | options
    return heat_map(table, title, label, palette=DIVERGING, limits=(-reach, reach), **options)


def eta(result: Adjustment) -> Any:
    """Draw ρ by ML, with W frozen and by GCE, along the η of a prior that is a mix."""
    table, layers = result.along_eta(), []
    for column, (label, colour) in _ESTIMATORS.items():
        points = table.index, table[column].to_numpy(float)
        line, dots = hv.Curve(points, "eta", "rho", label=label), hv.Scatter(points, "eta", "rho")
        layers += [style(line, color=colour), style(dots, color=colour, size=5, tools=["hover"])]
    layers.append(style(hv.VLine(result.eta), color=ORANGE, line_width=2, line_dash="dotted"))
    return chart(
        layers, "ρ along η", "Mix η", "ρ", "The upright line is the prior's η.", xlim=(-0.03, 1.03)
    )


def movement_test(result: Adjustment, permutations: int = 99, seed: int = 0) -> Any:
    """Set how far W moved against how far it moves on permuted data, where the prior is right."""
    draws = result.draws("movement", permutations, seed=seed).to_numpy()
    counts, edges = np.histogram(draws[np.isfinite(draws)], 16)
    top = 1.1 * counts.max(initial=1)
    bars = hv.Histogram((edges, counts), kdims="moved", vdims="draws")
    own = hv.Curve(([result.movement] * 2, [0, top]), "moved", "draws", label="Your data")
    return chart(
        [
            style(bars, color=GREY, line_color=None),
            legend_entry("Permuted, with the prior right", GREY),
            style(own, color=BLUE, line_width=3),
        ],
        "Would noise have moved W as far?",
        "Mean share moved",
        "Draws",
        xlim=(0, 1.04 * max(edges[-1], result.movement)),
        ylim=(0, top),
    )


KINDS = {
    Adjustment: {"maps": adjustment_maps, "matrix": matrix, "eta": eta, "test": movement_test},
    Spillovers: {"maps": spillover_maps, "matrix": matrix},
}
