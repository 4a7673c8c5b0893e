"""Figures of one fitted model."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from ..errors import InputError
from ..fitting.result import Fit
from ..fitting.varying import coefficient_paths, local_slopes
from ..formatting import choices
from ..labels import NO_LABELS, Labels
from ..options import require_one_of
from ..regions.design import INTERCEPT
from ..regions.ids import id_text
from .charts import forest
from .colours import BLUE, ORANGE
from .maps import choropleth
from .style import chart, panels, style, zero_line
from .weights import moran_plot

_MOST_PANELS = 12
_MOST_TICKS = 6

Terms = str | Sequence[str] | None


def _chosen(terms: Terms, available: Sequence[str], what: str) -> list[str]:
    """Check the terms that a user asked for, or else give all that are available."""
    if not len(available):
        raise InputError(f"This fit has no {what} to draw.")
    names = [terms] if isinstance(terms, str) else list(terms or available)
    for name in names:
        if name not in available:
            raise InputError(f"This fit has no {what} for {name}. {choices(name, available)}")
    return names


def _in_period(fit: Fit, values: pd.Series, period: object) -> pd.Series:
    """Take one period of a panel's values, by default the first, and name it in their name."""
    if not fit.periods:
        if period is not None:
            raise InputError("This fit is of one cross-section, so it takes no period.")
        return values
    label = fit.periods[0] if period is None else id_text(period)
    require_one_of("period", label, dict.fromkeys(fit.periods))
    return values.loc[label].rename(f"{values.name}, {label}")


def _named(fit: Fit, term: str, labels: Labels) -> str:
    return fit.symbols.get(term) or labels(term)


def _residuals(fit: Fit, period: object) -> pd.Series:
    is_filtered = any(symbol.startswith("λ") for symbol in fit.symbols.values())
    name = "Filtered residuals" if is_filtered else "Residuals"
    return _in_period(fit, fit.innovations.rename(name), period)


def estimates(fit: Fit, terms: Terms = None, labels: Labels = NO_LABELS) -> Any:
    """Draw the coefficients with their intervals. Intercepts are left out unless named."""
    table = fit.overall.coefficients
    slopes = [name for name in table.index if not name.startswith(INTERCEPT)]
    table = table.loc[_chosen(terms or slopes, list(table.index), "coefficient")]
    title = f"Estimates under {fit.weights.recipe}"
    return forest(
        table.rename(index=lambda name: _named(fit, name, labels)),
        title,
        "Estimate and 95% interval",
    )


def impacts(fit: Fit, terms: Terms = None, labels: Labels = NO_LABELS) -> Any:
    """Draw each regressor's direct, indirect and total impact, with their intervals."""
    known = [name for kind, name in fit.intervals if kind == "direct"]
    names = _chosen(terms or list(fit.changes), known, "impacts")
    keys = [(kind, name) for name in names for kind in ("direct", "indirect", "total")]
    table = pd.DataFrame([fit.intervals[key] for key in keys], [labels(name) for _, name in keys])
    table["group"] = [kind.capitalize() for kind, _ in keys]
    title = f"Impacts under {fit.weights.recipe}"
    return forest(table, title, f"Impact on {labels(fit.outcome)}, and 95% interval")


def residual_map(
    fit: Fit, period: object = None, classes: str | None = None, labels: Labels = NO_LABELS
) -> Any:
    """Map the estimate of ε, which in an error model is the filtered residual."""
    values = _residuals(fit, period)
    title, label = f"{values.name} under {fit.weights.recipe}", labels(fit.outcome)
    return choropleth(fit.weights.space, values, title, label, around_zero=True, classes=classes)


def residual_moran(fit: Fit, period: object = None) -> Any:
    """Draw the Moran scatterplot of the residuals that `residual_map` shows."""
    return moran_plot(fit.weights, _residuals(fit, period))


def by_region(
    fit: Fit,
    column: str | None = None,
    period: object = None,
    classes: str | None = None,
    labels: Labels = NO_LABELS,
) -> Any:
    """Map a column of `Fit.by_region`, by default the first."""
    table = fit.by_region
    name = _chosen(column, list(table.columns), "values by region")[0]
    values = _in_period(fit, table[name], period)
    return choropleth(fit.weights.space, values, labels(values.name), labels(name), classes=classes)


def slopes(
    fit: Fit, terms: Terms = None, classes: str | None = None, labels: Labels = NO_LABELS
) -> Any:
    """Map each slope that varies across the map."""
    found, maps = local_slopes(fit), []
    for name in _chosen(terms, list(found), "local slopes")[:_MOST_PANELS]:
        values, _ = found[name]
        changes_sign = bool(np.nanmin(values) < 0 < np.nanmax(values))
        space = fit.weights.space
        look: dict[str, Any] = {"around_zero": changes_sign, "classes": classes, "height": 300}
        maps.append(choropleth(space, values, labels(name), "Slope", **look))
    return panels(maps, "How each slope changes across the map")


def densities(fit: Fit, terms: Terms = None, labels: Labels = NO_LABELS) -> Any:
    """Draw each coefficient's posterior, or its distribution in the bootstrap."""
    found, table, charts = fit.densities, fit.coefficients, []
    names = sorted(found, key=lambda name: name not in fit.symbols)
    for name in _chosen(terms, names, "distributions")[:_MOST_PANELS]:
        values, heights, row = found[name].index, found[name].to_numpy(), table.loc[name]
        inside = np.linspace(row.lower, row.upper, 100)
        layers = [
            style(
                hv.Area((inside, np.interp(inside, values, heights))),
                color=BLUE,
                alpha=0.3,
                line_width=0,
            ),
            style(hv.Curve((values, heights)), color=BLUE),
            style(hv.VLine(row.estimate), color=ORANGE, line_width=2),
        ]
        charts.append(chart(layers, "", _named(fit, name, labels), "Density", height=200))
    title = "Posteriors" if fit.method == "bayes" else "Bootstrap distributions"
    return panels(charts, f"{title}, with the estimate and its 95% interval")


def paths(fit: Fit, terms: Terms = None, labels: Labels = NO_LABELS) -> Any:
    """Draw each coefficient from equation to equation: over time, or by region."""
    found, charts = coefficient_paths(fit), []
    if found is None:
        raise InputError("This fit has one equation. Paths need a model such as sur_lag.")
    x = np.arange(len(found.labels))
    ticks = list(enumerate(found.labels))[:: -(-len(x) // _MOST_TICKS)]
    for name in _chosen(terms, list(found.by_term), "path")[:_MOST_PANELS]:
        path = found.by_term[name]
        dots = hv.Scatter((x, path.estimates, found.labels), "x", ["y", "equation"])
        layers = [
            style(hv.Segments((x, path.lower, x, path.upper), ["x", "y", "x1", "y1"]), color=BLUE),
            style(
                dots,
                color=BLUE,
                size=6,
                hover_tooltips=[("Equation", "@equation"), ("Estimate", "@y")],
            ),
            zero_line(),
        ]
        axes = found.axis.capitalize(), _named(fit, name, labels)
        charts.append(chart(layers, "", *axes, height=220, xticks=ticks, padding=0.08))
    return panels(charts, f"Coefficients by {found.axis}, with 95% intervals")


def cutoff(fit: Fit, terms: Terms = None, labels: Labels = NO_LABELS) -> Any:
    """Draw each of Conley's standard errors against the cut-off, with a line at the chosen one."""
    table, charts = fit.std_errors_by_cutoff, []
    slopes = [name for name in table if name != INTERCEPT]
    for name in _chosen(terms or slopes, list(table), "coefficient")[:_MOST_PANELS]:
        layers = [
            style(hv.Curve((table.index, table[name])), color=BLUE, line_width=2),
            style(hv.VLine(fit.options["cutoff"]), color=ORANGE, line_width=2),
        ]
        axes = f"Cut-off, {fit.weights.regions.unit}", _named(fit, name, labels)
        charts.append(chart(layers, "", *axes, height=220))
    return panels(charts, "Conley's standard errors by cut-off, and the chosen one")


KINDS: dict[type, dict[str, Callable[..., Any]]] = {
    Fit: {
        "estimates": estimates,
        "impacts": impacts,
        "residuals": residual_map,
        "moran": residual_moran,
        "by_region": by_region,
        "slopes": slopes,
        "densities": densities,
        "paths": paths,
        "cutoff": cutoff,
    }
}
