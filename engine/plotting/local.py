"""Figures of geographically weighted regression, and of the W chosen for each region."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import p_statement
from ..labels import NO_LABELS, Labels
from ..local.gwr_result import GWR, mapped_columns
from ..local.neighbourhoods import Neighbourhoods
from ..local.registry import BANDWIDTH_CRITERIA, CHOICE_COLOURS, GWR_MAPS
from .colours import BLUE, GREY, ORANGE, colour_range
from .maps import choropleth
from .style import chart, panels, style

_UNITS = {"coefficients": "Coefficient", "errors": "Standard error"}


def _maps(
    kind: str,
    local: GWR,
    significant_only: bool = True,
    classes: str | None = None,
    labels: Labels = NO_LABELS,
) -> Any:
    """Draw one set of maps. By default a coefficient is blank where it is not significant."""
    table, maps, title = mapped_columns(local, kind), [], GWR_MAPS[kind]
    shown = table.copy()
    if kind == "coefficients" and significant_only:
        terms, title = slice(local.significant.shape[1]), f"{title} (blank: not significant)"
        shown.iloc[:, terms] = local.coefficients.where(local.significant).to_numpy()
    for (name, values), (_, kept) in zip(table.items(), shown.items(), strict=True):
        low, high = colour_range(values.to_numpy(float))
        is_signed = low < 0 < high and name != "Local R²"
        limits = colour_range(values.to_numpy(float), is_signed)
        options: Any = {"around_zero": is_signed, "limits": limits, "height": 300}
        label = "" if kind == "fit" or name == "Bandwidth" else _UNITS[kind]
        maps.append(
            choropleth(local.by_id.space, kept, labels(name), label, classes=classes, **options)
        )
    return panels(maps, title, columns=2 if len(maps) in (2, 4) else min(len(maps), 3))


def bandwidth(local: GWR) -> Any:
    """Draw the criterion of the search along the bandwidth, and mark the best."""
    if (curve := local.curve) is None:
        raise InputError("Only a search for one bandwidth has a curve. Call gwr with no bandwidth.")
    criterion, scores = BANDWIDTH_CRITERIA[curve.columns[0]], curve.iloc[:, 0].sort_index()
    line = hv.Curve((scores.index, scores.to_numpy()), "bandwidth", "score", label=criterion)
    label = f"Best: {local.bandwidth:,g} {local.unit}"
    best = hv.Scatter(([local.bandwidth], [scores[local.bandwidth]]), label=label)
    # The steep wall at the narrow end is cut off, or it would flatten the rest.
    low = scores.min()
    span = max(1.5 * (scores.iloc[-1] - low), scores.quantile(0.85) - low) or 1.0
    return chart(
        [style(line, color=BLUE, tools=["hover"]), style(best, color=ORANGE, size=10)],
        f"{criterion} by bandwidth",
        f"Bandwidth ({local.unit})",
        criterion,
        logx=True,
        ylim=(low - 0.08 * span, low + 1.08 * span),
    )


def choice(chosen: Neighbourhoods) -> Any:
    """Map each region's chosen W where the local J test keeps it alone, or else its status."""
    title, unclear = "The one W that fits", {"several": "several fit", "none": "none fits"}
    if not np.isnan(chosen.heterogeneity_p):
        title += f" (against one W everywhere, {p_statement(chosen.heterogeneity_p)})"
    values = chosen.choice.where(chosen.status == "clear", chosen.status.map(unclear))
    levels = pd.CategoricalDtype([*chosen.candidates, *unclear.values()])
    palette = [*np.resize(CHOICE_COLOURS, len(chosen.candidates)), f"{GREY}66", "#5b626a"]
    return choropleth(chosen.by_id.space, values.astype(levels), title, "W", palette=palette)


KINDS = {
    GWR: {**{kind: partial(_maps, kind) for kind in GWR_MAPS}, "bandwidth": bandwidth},
    Neighbourhoods: {"choice": choice},
}
