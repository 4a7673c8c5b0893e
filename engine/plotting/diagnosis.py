"""The figures of a diagnosis and of a refinement."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from ..diagnostics.local_moran import CLUSTERS
from ..errors import InputError
from ..formatting import choices, p_statement
from ..labels import NO_LABELS, Labels
from ..numerics.arrays import Floats, Sparse, row_of_entries
from ..regions.space import Space
from ..selection.diagnosis import Diagnosis
from ..selection.faults.registry import FAULTS
from ..selection.refinement import Refinement
from ..weighting.links import row_standardised
from ..weighting.weights import Weights
from .charts import forest
from .colours import BLUE, CLUSTER_COLOURS, GREY, ORANGE
from .influence import influence_map
from .maps import choropleth
from .palettes import evidence_scale
from .style import chart, keep_aspect, legend_entry, panels, style, zero_line

_RINGS = {"distance": "Ring out to, {}", "order": "Contiguity order"}
_ENVELOPE = "#a9cce7"
_EVIDENCE = "More weight wanted, in standard errors"
_BAND = "A right W stays in the band with probability 99%."
_ROSE = "By bearing, links outside the dashed circle need more weight."
_MOST_LINKS = 1250  # of each colour
_LEAST_CHANGE = 0.35  # of that of the strongest links; smaller changes would clutter the map
_LONGEST_LABEL = 28


def _of_length(space: Space, label: str) -> str:
    return f"{label}, {space.unit}" if space.has_map else "Times weaker than the strongest link"


def _rose(bins: pd.DataFrame, title: str, colour: str) -> Any:
    """Draw the evidence by bearing. The dashed circle is where W has it right."""
    values = np.resize(bins.evidence.to_numpy(), 12)  # an axis's bins come round twice
    bound = float(bins.bound.iloc[0])
    base = 1.15 * max(np.abs(values).max(), bound)

    def around(radii: Floats | float, count: int) -> Floats:
        angles = np.linspace(0, 2 * np.pi, count + 1)
        return (np.array([np.sin(angles), np.cos(angles)]) * radii).T

    band = {"x": around(base + bound, 72)[:, 0], "y": around(base + bound, 72)[:, 1]}
    ring = hv.Polygons([band | {"holes": [[around(base - bound, 72)[::-1]]]}])
    outline = around(base + np.append(values, values[0]), 12)
    names = hv.Labels((*around(2.2 * base, 4)[:4].T, list("NESW")), vdims="text")
    layers = [
        style(ring, color=BLUE, alpha=0.2, line_width=0),
        style(hv.Path([around(base, 72)]), color=GREY, line_dash="dashed", line_width=1),
        style(hv.Path([outline]), color=colour, line_width=2),
        style(hv.Points(outline[:-1]), color=colour, size=5),
        style(hv.Points(around(2.4 * base, 4)), alpha=0),  # leaves room for the labels
        style(names, text_color=GREY),
    ]
    bare: dict[str, Any] = {
        "xaxis": None,
        "yaxis": None,
        "show_grid": False,
        "hooks": [keep_aspect],
    }
    return chart(layers, title, key=f"{_BAND} {_ROSE}", height=260, **bare)


def profile(found: Diagnosis, fault: str | None = None, labels: Labels = NO_LABELS) -> Any:
    """Draw one fault's evidence by bins of links, against its 99% envelope."""
    fault = found.tested_fault(fault)
    bins, test = found.profiles.query("fault == @fault"), found.faults.loc[fault]
    is_named = test.along and fault not in ("missing_links", "model")  # whose bars have the names
    along = f": {labels(test.along):.{_LONGEST_LABEL}}" if is_named else ""
    title = f"{FAULTS[fault].label}{along} ({p_statement(test.p_adjusted)})"
    colour = ORANGE if test.fires else BLUE
    if fault in ("axis", "flow"):
        return _rose(bins, title, colour)
    x, y, bound = np.arange(len(bins)), bins.evidence.to_numpy(), float(bins.bound.iloc[0])
    envelope = hv.Rectangles([(-0.6, -bound, len(x) - 0.4, bound)])
    layers = [style(envelope, color=BLUE, alpha=0.2, line_width=0), zero_line()]
    if fault in ("border", "missing_links", "model"):
        bars = hv.Rectangles((x - 0.3, np.minimum(y, 0), x + 0.3, np.maximum(y, 0)))
        layers.append(style(bars, color=colour, line_width=0))
    else:
        layers.append(style(hv.Curve((x, y)), color=colour, line_width=2))
        layers.append(style(hv.Scatter((x, y)), color=colour, size=6))
    ticks = [f"{label:.{_LONGEST_LABEL}}" for label in bins.bin]
    xlabel, top = FAULTS[fault].axis, 1.1 * max(np.abs(y).max(), bound)
    return chart(
        layers,
        title,
        _of_length(found.fit.weights.space, xlabel) if fault == "length" else xlabel,
        "Standard errors",
        _BAND,
        height=260,
        xlim=(-0.6, len(x) - 0.4),
        ylim=(-top, top),
        xticks=list(enumerate(ticks)),
        xrotation=30 if len("".join(ticks)) > 30 else 0,
    )


def profiles(found: Diagnosis, labels: Labels = NO_LABELS) -> Any:
    """Draw every fault's evidence against its envelope, the strongest first."""
    found.tested_fault(None)
    return panels(
        [profile(found, fault, labels) for fault in found.faults.index], _EVIDENCE, columns=3
    )


def _changed_links(
    w: Weights, change: Sparse | None, up: str, down: str, is_sampled: bool = False
) -> list[Any]:
    """Draw the links of W that change most, from the receiver towards the sender.

    Where each of a great many links changes a little, ``is_sampled`` draws a fair sample instead.
    """
    centres, layers, rng = w.space.drawn_centres()[w.rows], [], np.random.default_rng(0)
    change = Sparse(w.operator.matrix.shape) if change is None else change
    # Ties are broken by chance, or equal changes would all be drawn in the west.
    chances = rng.exponential(size=change.nnz)
    values = change.data / (chances if is_sampled else 1 + 1e-6 * chances)
    is_thin = is_sampled or w.space.n >= 1000
    look = {"line_width": 1 if is_thin else 2, "alpha": 0.55 if is_sampled else 0.9}
    for label, colour, sizes in ((up, BLUE, values), (down, ORANGE, -values)):
        picks = np.argsort(-sizes)[: min(_MOST_LINKS, len(centres) * 3 // 4)]
        least = 0 if is_sampled or not len(picks) else sizes[picks[len(picks) // 8]]
        picks = picks[sizes[picks] > max(_LEAST_CHANGE * least, 1e-9)]
        starts, ends = centres[row_of_entries(change)[picks]], centres[change.indices[picks]]
        # Half of each, so that a link's two directions can differ.
        segments = hv.Segments(np.hstack([starts, (starts + ends) / 2]), ["x", "y", "x1", "y1"])
        layers += [style(segments, color=colour, **look), legend_entry(label, colour)]
    return layers


def fault_map(found: Diagnosis, fault: str | None = None, colour_bar: bool = True) -> Any:
    """Map where a fault's evidence lies and, if its test fires, the links that are most wrong."""
    fault, w = found.tested_fault(fault), found.fit.weights
    title, label, links = "Residuals", "Residuals nearby, in standard errors", []
    if fault != "model":
        title, label = f"{FAULTS[fault].label}: where W is wrong", "Evidence, in standard errors"
        change = found.link_changes(fault) if found.faults.fires[fault] else None
        links = _changed_links(
            w, change, "Too weak in W", "Too strong in W", fault in ("reach", "missing_links")
        )
    limits, palette = evidence_scale(fault)
    look: dict[str, Any] = {"limits": limits, "palette": palette, "colour_bar": colour_bar}
    return choropleth(w.space, found.local_evidence[fault], title, label, over=links, **look)


def weights_change(before: Weights, after: Weights) -> Any:
    """Map the links that gain and lose most weight from one W to another on the same regions."""
    first, second = (row_standardised(w.operator.matrix) for w in (before, after))
    has_new_links = second.nnz > 1.5 * first.nnz
    links = _changed_links(
        after, Sparse(second - first), "Gained weight", "Lost weight", has_new_links
    )
    return choropleth(after.space, None, f"From {before.recipe} to {after.recipe}", over=links)


def correlogram(found: Diagnosis, by: str = "distance") -> Any:
    """Draw Moran's I of the residuals inside its envelope, by "distance" or contiguity "order"."""
    if not isinstance(by, str) or by not in _RINGS:
        raise InputError(f"There is no correlogram by {by}. {choices(by, _RINGS)}")
    rings = found.correlogram
    rings = rings[rings.kind == by].reset_index(drop=True).reset_index(names="x")
    envelope = hv.Rectangles((rings.x - 0.5, rings.lower, rings.x + 0.5, rings.upper))
    dots = hv.Scatter(rings, "x", ["moran", "lower", "upper"])
    outside = hv.Scatter(rings[rings.outside], "x", "moran")
    tooltips = [("Moran's I", "@moran{0.000}"), ("Envelope", "@lower{0.000} to @upper{0.000}")]
    layers = [
        style(envelope, color=BLUE, alpha=0.2, line_width=0),
        legend_entry("99% envelope", _ENVELOPE),
        zero_line(),
        style(hv.Curve(rings, "x", "moran"), color=BLUE, line_width=2),
        style(dots, color=BLUE, size=6, hover_tooltips=tooltips),
        style(outside, color=ORANGE, size=11, marker="diamond"),
    ]
    space = found.fit.weights.space
    ends = [0, *rings.moran, *rings.lower, *rings.upper]
    spare, labels = 0.08 * np.ptp(ends) or 1, [f"{end:,g}" for end in rings.end]
    return chart(
        layers,
        f"Residual correlogram under {found.fit.weights.recipe}",
        _RINGS[by].format(space.unit) if space.has_map else "Steps along W's strongest links",
        "Moran's I",
        "A diamond lies outside the envelope." if rings.outside.any() else "",
        xlim=(-0.6, max(len(rings), 1) - 0.4),
        ylim=(min(ends) - spare, max(ends) + spare),
        xticks=list(enumerate(labels)) or [(-1, "")],
        xrotation=45 if len("".join(labels)) > 20 else 0,
    )


def clusters(found: Diagnosis) -> Any:
    """Map the clusters that local Moran's I finds in the residuals."""
    names, space = found.clusters.cluster, found.fit.weights.space
    classes = names[names != "none"].astype(pd.CategoricalDtype(CLUSTERS[1:]))
    title, key = (
        "Clusters in the residuals",
        "A region's own residual, then its neighbours'. Blank: no cluster.",
    )
    return choropleth(
        space, classes, title, "Cluster", palette=CLUSTER_COLOURS, key=key, legend_cols=2
    )


def impacts_before_and_after(found: Refinement, labels: Labels = NO_LABELS) -> Any:
    """Draw the impacts under the first W and under the refined one, with their intervals."""
    rows = [
        {"name": f"{labels(term)}, {kind}", "group": group, **interval._asdict()}
        for group, fit in (("First W", found.start), ("Refined W", found.fit))
        for (kind, term), interval in fit.intervals.items()
        if term in (("rho", "lambda") if kind == "coefficient" else fit.changes)
    ]
    if not rows:
        raise InputError("This model has no impacts, and no spatial parameter.")
    table = pd.DataFrame(rows).set_index("name")
    symbols = {"rho, coefficient": "ρ", "lambda, coefficient": "λ"}
    return forest(
        table.rename(index=symbols), "Before and after refining", "Estimate and 95% interval"
    )


def weights_before_and_after(found: Refinement) -> Any:
    """Map the links that refining has strengthened and weakened most."""
    return weights_change(found.start.weights, found.weights)


KINDS = {
    Diagnosis: {
        "faults": profiles,
        "fault": profile,
        "links": fault_map,
        "correlogram": correlogram,
        "clusters": clusters,
        "influence": influence_map,
    },
    Refinement: {"impacts": impacts_before_and_after, "links": weights_before_and_after},
}
