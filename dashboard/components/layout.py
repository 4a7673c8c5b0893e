"""The frames that cards sit in."""

from typing import Any

import panel as pn

_CARD = {
    "border": "1px solid var(--mui-palette-divider)",
    "border-radius": "8px",
    "padding": "6px 10px",
    "min-width": "0",
}
_AS_TALL_AS_THE_ROW = ":host { align-self: stretch !important; height: auto !important; }"


def card(*objects: Any, basis: int) -> pn.Column:
    """Frame some objects. The cards of a row share its width in proportion to ``basis``."""
    share = f":host {{ flex: {basis} 1 {basis}px !important; }}"
    return pn.Column(*objects, styles=_CARD, margin=0, stylesheets=[_AS_TALL_AS_THE_ROW, share])


def row(*cards: Any) -> pn.Row:
    """Put cards side by side. They wrap when the page is too narrow."""
    styles = {"flex-wrap": "wrap", "gap": "8px"}  # a FlexBox is several times as slow to build
    return pn.Row(*cards, styles=styles, margin=(0, 0, 8, 0), sizing_mode="stretch_width")


def bar(*objects: Any) -> pn.Row:
    """Put controls in one line."""
    return pn.Row(*objects, margin=0, sizing_mode="stretch_width", styles={"align-items": "center"})


def plot_pane(figure: Any = None) -> pn.pane.Bokeh:
    """Make a pane for a Bokeh figure, as wide as its card."""
    return pn.pane.Bokeh(figure, margin=0, sizing_mode="stretch_width")


class Results:
    """The rows of a page, which fade while they do not match the controls."""

    def __init__(self, *rows: Any) -> None:
        self._column = pn.Column(*rows, css_classes=["results"], sizing_mode="stretch_width")

    def add(self, *rows: Any) -> None:
        """Put more rows at the end."""
        self._column.extend(rows)

    def under(self, *headline: Any) -> pn.Column:
        """Lay out the page, with these rows under its headline."""
        return pn.Column(*headline, self._column, margin=(0, 10), sizing_mode="stretch_width")

    def hide(self, is_hidden: bool) -> None:
        """Hide the rows, or show them again."""
        self._column.visible = not is_hidden

    def fade(self, is_stale: bool) -> None:
        """Fade the rows after a delay, so that a quick refit does not flash, or restore them."""
        styles = {"opacity": "0.45", "transition": "opacity 0.2s 0.4s"}
        if not is_stale:  # spelt out, because Bokeh keeps a style that is merely left out
            styles = {"opacity": "1", "transition": "none"}
        if self._column.styles != styles:
            self._column.styles = styles
