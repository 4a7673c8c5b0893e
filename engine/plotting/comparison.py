"""The figures of a comparison, and of the non-nested tests."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from ..fitting.registry import MODELS
from ..labels import NO_LABELS, Labels
from ..selection.comparison import Comparison
from ..selection.link_difference import LinkDifference
from ..selection.nonnested import NonNested
from ..selection.search.registry import SYMBOLS
from .charts import forest, heat_map
from .colours import BLUE, GREY, ORANGE
from .influence import influence_map
from .links import DrawnLinks
from .maps import choropleth, link_lines
from .style import chart, legend_entry, style, zero_line

_LONGEST_LABEL = 26
_MOST_LINKS = 4000
_AVERAGE = "The band is the 95% interval of the average. "
_ROWS_BELOW = (
    "The widest intervals run off the plot. The rows below give each W's family, with a larger dot "
    "for more neighbours."
)
_BY_P_VALUE = ["#b85600", *["#e8a15c"] * 4, "#bcd9ee"]  # in steps of 0.01
_FIT_TOOLTIPS = [
    ("W", "@weights @model"),
    ("Estimate", "@estimate (@lower to @upper)"),
    ("Effective neighbours", "@neighbours{0,0.0}"),
]


def specification_curve(
    found: Comparison,
    term: str | None = None,
    measure: str | None = None,
    current: str = "",
    marked: str = "",
    labels: Labels = NO_LABELS,
) -> Any:
    """Draw one estimate under every W, in order of size, above rows that say what each W is.

    The fit at x = i is row i of ``found.specification_curve(term, measure)``. The recipe
    ``current`` is marked as the chosen one, and the recipe ``marked`` stands on a stripe.
    """
    fits = found.specification_curve(term, measure)
    term, measure, right = fits.term[0], fits.kind[0], len(fits) - 0.2
    averages = found.averages[["estimate", "lower", "upper"]]
    average = averages[averages.index.isin([(term, measure)])].to_numpy()
    is_current = fits.weights == current
    # The widest fifth of the intervals may run off the plot, which keeps the rest legible.
    framed = [0, fits.lower.quantile(0.2), fits.upper.quantile(0.8), *fits.estimate]
    framed += [*fits.lower[is_current], *fits.upper[is_current], *average.ravel()]
    spare = 0.05 * (np.nanmax(framed) - np.nanmin(framed)) or 1
    low, high = np.nanmin(framed) - spare, np.nanmax(framed) + spare

    # The rows share the estimates' axes, so that the two line up at any size.
    models = fits.model.map(lambda name: MODELS[name].label if len(found.models) > 1 else "")
    names = [*sorted(set(fits.family)), *sorted(set(models) - {""})]
    step = (high - low) / max(22 - len(names), 0.8 * len(names))
    rows = {name: low - (place + 1) * step for place, name in enumerate(names)}
    bottom = low - (len(names) + 0.7) * step
    values = MaxNLocator(6, steps=[1, 2, 5]).tick_values(low, high)
    ticks = [(t, f"{t:z,g}".replace("-", "−")) for t in values if low <= t <= high]
    fits = fits.assign(
        x=fits.index,
        model=models,
        row=fits.family.map(rows),
        model_row=models.map(rows).astype(float),
        size=np.clip(3 + 2.2 * np.log(fits.neighbours.clip(lower=1)), 4, 13),
    )

    stripes = [(x - 0.45, bottom, x + 0.45, high) for x in fits.x[fits.weights == marked]]
    bands = [(-0.8, lower, right, upper) for _, lower, upper in average]
    means = hv.Curve([(x, mean) for mean in average[:, 0] for x in (-0.8, right)])
    layers = [
        style(hv.Rectangles(stripes), color=ORANGE, alpha=0.25, line_width=0),
        style(hv.Rectangles(bands), color=BLUE, alpha=0.12, line_width=0),
        style(means.relabel("average" if bands else ""), color=BLUE, line_dash="dashed"),
        style(zero_line(), line_dash="solid"),
        style(zero_line(low), line_dash="dotted"),
    ]
    details = ["weights", "model", "lower", "upper", "neighbours", "size"]
    for label, colour, marker, own in (
        ("not plausible", GREY, "circle", fits[~fits.plausible & ~is_current]),
        ("plausible", BLUE, "circle", fits[fits.plausible & ~is_current]),
        ("chosen" if current else "", ORANGE, "square", fits[is_current]),
    ):
        bars = hv.Segments((own.x, own.lower.clip(low), own.x, own.upper))
        dots = hv.Scatter(own, "x", ["estimate", *details], label=label if len(own) else "")
        families = hv.Scatter(own, "x", ["row", "estimate", *details])
        layers += [
            style(bars, color=colour, line_width=1.5),
            style(dots, color=colour, marker=marker, size=7, hover_tooltips=_FIT_TOOLTIPS),
            style(families, color=colour, size="size", hover_tooltips=_FIT_TOOLTIPS),
        ]
        if len(found.models) > 1:
            squares = hv.Scatter(own, "x", "model_row")
            layers.append(style(squares, color=colour, size=5, marker="square"))
    name = SYMBOLS.get(term) or f"{measure.capitalize()} impact of {labels(term)}"
    if measure == "coefficient" and term not in SYMBOLS:
        name = f"Coefficient of {labels(term)}"
    return chart(
        layers,
        f"{name} under every W, with 95% intervals",
        "Ws, in order of the estimate",
        name,
        f"{_AVERAGE if bands else ''}{_ROWS_BELOW}",
        height=430,
        xlim=(-0.8, right),
        ylim=(bottom, high),
        xticks=[(-1, "")],
        yticks=ticks + [(y, name) for name, y in rows.items()],
    )


def _short(recipe: str) -> str:
    recipe = recipe.replace(', shape="bisquare"', "")
    return recipe if len(recipe) <= _LONGEST_LABEL else f"{recipe[: _LONGEST_LABEL - 1]}…"


def _pair_matrix(table: pd.DataFrame, title: str, label: str, **options: Any) -> Any:
    """Draw one number for each pair of Ws, with their names down the side only."""
    return heat_map(
        table,
        title,
        label,
        xlabel="The same Ws, in the same order →",
        height=int(np.clip(13 * len(table) + 50, 220, 800)),
        xticks=[(-1, "")],
        yticks=list(enumerate(map(_short, table.index))),
        fontsize={"yticks": "10px"},
        **options,
    )


def similarity(found: Comparison) -> Any:
    """Draw the correlations between the spatial lags of y, in the order of ``found.by_reach``."""
    if not (order := found.by_reach):
        raise InputError("There are no spatial lags to compare, because no W could be ranked.")
    table = found.similarity.loc[order, order]
    low = float(np.floor(10 * min(table.min().min(), 0.9)) / 10)
    title = "Correlation of the spatial lags of y, by reach"
    return _pair_matrix(table, title, "Correlation", limits=(low, 1))


def j_test(found: Comparison, model: str | None = None) -> Any:
    """Draw the J test's p-value for each null W and each rival, from the best AIC."""
    table = found.j_test(model)
    order = [recipe for recipe in found.ranked if recipe in table]
    title = "J test: is the row's W rejected by the column's?"
    colours = {"palette": _BY_P_VALUE, "limits": (0, 0.06)}
    return _pair_matrix(table.loc[order, order], title, "p-value", **colours)


def nonnested_statistics(found: NonNested) -> Any:
    """Draw each test's statistic under each null W. Each is nominally standard normal."""
    tests = found.table.reset_index()
    nulls = {null: f"Null: {w}" for null, w in zip(("first", "second"), found.weights, strict=True)}
    table = tests.assign(estimate=tests.statistic, group=tests.null.map(nulls))
    table = table.assign(lower=table.estimate.clip(upper=0), upper=table.estimate.clip(lower=0))
    table = table.set_index(tests.test.map(found.labels))
    return forest(table, "Non-nested tests", "Statistic, standard normal under its null")


def link_difference(found: LinkDifference) -> Any:
    """Map the strongest links that only one of two Ws has."""
    space, lines = found.space, []
    for only, colour, side in zip(found.only, (ORANGE, BLUE), ("first", "second"), strict=True):
        starts, stops, are_all = DrawnLinks(only, np.arange(space.n)).strongest(_MOST_LINKS)
        label = f"Only in the {side}" if are_all else f"Only in the {side}: the strongest"
        lines += [link_lines(space, starts, stops, colour), legend_entry(label, colour)]
    title = " against ".join(found.recipes)
    palette = [f"{GREY}{alpha:02x}" for alpha in range(10, 170, 4)]
    label = "Share of weight that differs"
    return choropleth(
        space, found.unshared, title, label, limits=(0, 1), palette=palette, over=lines
    )


KINDS = {
    Comparison: {
        "specification": specification_curve,
        "similarity": similarity,
        "j_test": j_test,
        "influence": influence_map,
    },
    NonNested: {"statistics": nonnested_statistics},
}
