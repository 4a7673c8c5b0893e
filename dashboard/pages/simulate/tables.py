"""A simulation's tables: the figures at one point, and a paper's beside ours."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from whichw.experiments import AXES
from whichw.formatting import FormattedNumber, number

from ...components.html import join, table, tag, title
from . import work as words
from .shown import Shown
from .work import Overview

_MOST_COLUMNS = 6
_SHORT = {
    "mae": "MAE",
    "median_error": "Median error",
    "coverage": "Covers",
    "rejection": "Rejects 0",
}


def _with_error(value: float, error: float, quantity: str, measure: str) -> object:
    shown = FormattedNumber(words.in_words(value, quantity, measure, "–"), value)
    if np.isnan(error):
        return shown
    margin = f"{error:.1%}" if words.is_share(quantity, measure) else number(error, 2)
    return join([shown, tag("small", f"± {margin}", class_="under")])


def at_the_point(overview: Overview, shown: Shown) -> list[Markup]:
    quantity, place = shown.quantity, shown.place
    measures = overview.measures_of(quantity)
    if len(measures) > _MOST_COLUMNS:  # the bias says what these would
        measures = [
            name for name in measures if name not in ("mean", "median") or name == shown.measure
        ]
    columns = {
        name: overview.grid(quantity, name)[place]
        for name in ("count", "failed", "truth", *measures, *(f"{m}_se" for m in measures))
    }

    def rows() -> Iterator[list[object]]:
        for at, estimator in enumerate(overview.estimators_of(quantity)):
            figures = ((columns[m][at], columns[f"{m}_se"][at], quantity, m) for m in measures)
            counts = (f"{np.nan_to_num(columns[name][at]):,.0f}" for name in ("count", "failed"))
            yield [words.estimator_label(estimator), *(_with_error(*f) for f in figures), *counts]

    header = [_SHORT.get(name) or words.measure_label(quantity, name) for name in measures]
    truth = columns["truth"][0]
    known = "" if np.isnan(truth) else f"The truth is {number(truth)}. "
    heading = " at ".join(filter(None, [words.quantity_label(quantity), overview.where(place)]))
    body = table("simulated", ["", *header, "Samples", "Failed"], rows())
    return [
        title(heading, f"{known}± is the Monte Carlo standard error."),
        tag("div", body, class_="scroll compact wide"),
    ]


def beside_the_paper(overview: Overview, shown: Shown) -> list[Markup]:
    """For the quantity on show; with two axes along the first, and else at the point on show."""
    reasons = tag("ul", *(tag("li", text) for text in overview.differences))
    if overview.printed is None:
        return [tag("h2", "About this experiment"), reasons]
    printed, quantity, last = (
        overview.printed.reset_index(),
        shown.quantity,
        list(overview.axes)[-1],
    )
    if quantity not in set(printed.quantity):
        quantity = printed.quantity.iloc[0]
    case = overview.axes[last][shown.place[-1]]
    printed = printed[(printed.quantity == quantity) & (printed[last] == case)]
    measures, first = list(printed.measure.unique()), list(overview.axes)[:-1]
    rows = []
    for (estimator, *at), group in printed.groupby(["estimator", *first], sort=True):
        cells = group.set_index("measure").reindex(measures)
        figures = [
            FormattedNumber(words.in_words(value, quantity, measure, "–"), value)
            for measure in measures
            for value in cells.loc[measure, ["printed", "ours"]]
        ]
        rows.append([words.estimator_label(estimator), *map(words.value_text, at), *figures])
    labels = (_SHORT.get(m) or words.measure_label(quantity, m) for m in measures)
    header = [f"{label}, {whose}" for label in labels for whose in ("printed", "ours")]
    symbols = [AXES[axis].symbol for axis in first]
    left = tag("div", table("printed", ["", *symbols, *header], rows), class_="scroll compact wide")
    return [
        title("Beside the paper", f"{words.quantity_label(quantity)}, for {case}"),
        tag(
            "div", left, tag("div", tag("b", "Where and why they differ"), reasons), class_="pairs"
        ),
    ]
