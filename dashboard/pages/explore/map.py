"""The map and the Moran scatterplot, which share their variable and their selection."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as pmui
from numpy.typing import NDArray

import whichw as ww
from whichw import plotting
from whichw.fitting import changeable_columns
from whichw.formatting import number
from whichw.regions import quoted
from whichw.weighting import moran_scatter, region_row, region_values

from ...components.html import Live, action, tag, title
from ...components.layout import bar, card, plot_pane
from ...components.region_finder import finder
from ...components.view import Export
from ...components.widgets import Bound, Typed, fill, menu, numbers_in, select
from ...plots.choropleth import Choropleth
from ...plots.layers import Layer
from ...plots.moran import MoranPlot
from ...plots.shapes import Places, Shapes
from ...sidebar.formula_form import FormulaForm, label_of
from ...sidebar.recipe_form import RecipeForm
from ...state.settings import DRAWING, LAYERS, OF_MODEL, WHAT_IF
from ...state.store import State
from . import link_editor
from .card import FitCard, on_refit
from .layers import current_layer, in_period, mapped_variable, offered_layers
from .notes import notes_of
from .regime_editor import RegimeEditor, drawn_regimes
from .what_if import change_of

_MAP_HEIGHT = 312
_MOST_LIVE_LINKS = 5_000  # more than these are redrawn on release, to keep each step small
_LINKS_IN_A_NETWORK = 4  # for each region, as a list of flows may link all to all
_OF_BOTH = (
    "state.dataset",
    "state.formula",
    "state.layer",
    "state.variable",
    "state.dragging",
)


class MapCard(FitCard):
    """The map with its menus and its legend. Links are edited on it, and regimes drawn."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._layer = select(
            "Map",
            "What colours the map. The spatial lag is W times the variable. A column sum is the "
            "weight that all others give a region. Centrality is the links' leading eigenvector.",
            lambda layer: state.change(layer=layer, focus=""),
            options=menu(LAYERS),
        )
        self._variable = select(
            "Variable",
            "For the map and the Moran scatterplot.",
            self._set_variable,
        )
        self._find = finder(state, "Find", self._found)
        switch = pmui.Switch(
            label="Links",
            size="small",
            margin=(0, 0, 0, 8),
            styles={"width": "80px"},
            align="center",
        )
        self._switch = Bound(switch, lambda shown: state.change(show_links=shown))
        self._pane, self._legend = plot_pane(), Live(self._act)
        self._amount = Typed(
            "Change", "By how much the variable changes in the one region.", self._set_amount,
            sizing_mode=None, width=80,
        )  # fmt: skip
        self._controls = bar()
        self.layout = card(self._controls, self._pane, self._legend, basis=520)
        self._links: plotting.DrawnLinks | None = None
        self._shown: Layer | None = None
        self._build()
        self._draw()

    @property
    def shapes(self) -> Shapes:
        """The regions of the current data, with their selection."""
        if self._map.shapes.outlines is not self.state.dataset.outlines:
            self._build()
        return self._map.shapes

    def _build(self) -> None:
        self._map = Choropleth(Shapes(self.state.dataset), _MAP_HEIGHT)
        self._map.shapes.watch(self._selected)
        self._map.on_gesture(self._paint)
        self._map.drag_selects(False)
        self._regimes: RegimeEditor | None = None

    def _set_variable(self, code: str) -> None:
        focus = self.state.settings.focus if self._is_what_if else ""
        self.state.change(variable=code, focus=focus, amount=None)

    def _set_amount(self, text: str) -> None:
        amounts = numbers_in(text)
        if len(amounts) > 1 or not all(0 < abs(each) < 1e100 for each in amounts):
            raise ww.InputError("Write one number, not 0.")
        self.state.change(amount=next(iter(amounts), None))

    @property
    def _is_what_if(self) -> bool:
        return self.state.settings.layer == WHAT_IF and WHAT_IF in offered_layers(self.state)

    @property
    def _scheme(self) -> str:
        """How values are classed. A region's weights, and a change's spread, keep their scales."""
        settings = self.state.settings
        return "" if settings.focus or self._is_what_if else settings.classes

    def _act(self, name: str) -> None:
        if self._regimes:
            self._regimes.act(self.state, name)
            self._draw()
        elif name == "draw":
            self.state.change(layer=DRAWING, focus="", is_editing=False)
        elif name == "undo":
            link_editor.undo(self.state)
        elif name == "part":
            link_editor.toggle(self.state, self.state.settings.other_end)
        else:
            if name == "clear":
                self._map.show_whole()
            self.state.change(focus="", other_end="", marked="", is_editing=name == "edit")

    def _found(self, region: str) -> None:
        """Take a region that was typed as one that was clicked."""
        if not self._regimes:
            link_editor.pick(self.state, region)
        elif region:
            self._paint(np.array([self.state.dataset.place_of[region]]), True)

    def _selected(self, places: Places) -> None:
        focus = self.state.dataset.ids[places[0]] if len(places) == 1 else ""
        if not self._regimes and focus != self.state.settings.focus:
            link_editor.pick(self.state, focus)

    def _paint(self, places: Places, is_click: bool) -> None:
        if self._regimes:
            self._regimes.paint(places, is_click)
            self._draw()

    @on_refit(
        *_OF_BOTH,
        "state.fit.error_ids",
        "state.model",
        "state.show_links",
        "state.focus",
        "state.is_editing",
        "state.other_end",
        "state.marked",
        "state.amount",
        "state.period",
        "state.classes",
    )
    def _draw(self) -> None:
        shapes, layers = self.shapes, offered_layers(self.state)
        if (is_drawing := DRAWING in layers) != bool(self._regimes):
            self._regimes = (
                RegimeEditor(self.state.dataset, self.state.settings) if is_drawing else None
            )
            self._map.drag_selects(is_drawing)
        if not self.state.dragging:
            self._show_controls(layers)
        if self._regimes:
            layer = self._regimes.layer
            self._map.colour(layer.values, layer.palette, layer.span, layer.levels)
            shapes.select([])
            keys = self._regimes.bar()
        else:
            keys = self._draw_layer()
        self._legend.draw(tag("div", *keys, class_="legend", data_legend="", data_anchor="map"))
        if self._pane.object is not self._map.figure:
            self._pane.object = self._map.figure

    def _show_controls(self, layers: dict[str, str]) -> None:
        settings = self.state.settings
        dataset = self.state.dataset
        code = mapped_variable(self.state)
        logs = [f"log({column})" for column in FormulaForm.of(settings.formula).logged]
        codes = [*logs, *dataset.numbers, *dataset.categories, code]
        last: Bound = self._switch
        if self.fit and self._is_what_if:
            change, last = change_of(self.state, self.fit), self._amount
            code, codes = quoted(change.column), list(map(quoted, changeable_columns(self.fit)))
            self._amount.show_text(f"{change.amount:g}")
        fill(self._controls, [c.widget for c in (self._layer, self._variable, self._find, last)])
        layer = settings.layer if settings.layer in layers else "variable"
        self._layer.show(layer, options=menu(layers))
        self._variable.show(code, options=menu({each: label_of(each) for each in codes}))
        self._switch.show(settings.show_links)
        self._find.show_text(settings.focus)

    def _draw_layer(self) -> list[Any]:
        """Colour the map, draw all that lies over it, and give the parts of its legend."""
        state, settings, fit = self.state, self.state.settings, self.fit
        layer, focus = current_layer(state), state.dataset.place_of.get(settings.focus)
        held = self._shown if state.dragging else None  # so that colours keep their meaning
        layer = layer.in_classes(self._scheme, held)
        self._shown = layer = replace(layer, span=held.span) if held else layer
        self._map.shapes.coarsen(state.dragging)
        self._map.colour(layer.values, layer.palette, layer.span, layer.levels)
        is_what_if = self._is_what_if
        self._map.shapes.focus(change_of(state, fit).place if fit and is_what_if else focus)
        self._map.close_in(focus)
        islands = np.flatnonzero(region_values(fit.weights, "neighbours") == 0 if fit else [])
        self._map.mark_islands(islands)
        keys = [tag("b", layer.title), layer.legend()]
        if len(islands):
            keys.append(tag("span", tag("i", class_="island"), "island"))
        keys.append(self._draw_marks())
        if fit and (settings.show_links or settings.is_editing):
            keys.append(self._draw_links(fit.weights, focus))
        else:
            self._map.link(None)
        self._draw_edits()
        if settings.is_editing:
            return link_editor.editing_bar(state)
        if is_what_if:
            return [*keys, tag("small", "Click another region to change that one")]
        if focus is not None or settings.marked:
            return [*keys, action("Clear", "clear", "Back to the whole map")]
        if settings.layer == OF_MODEL and settings.model.startswith("regimes"):
            verb = "Adjust" if drawn_regimes(settings) else "Draw"
            return [
                *keys,
                action(f"{verb} regimes", "draw", "Choose the regimes by boxes and clicks"),
            ]
        edit = action("Edit links", "edit", "Add or remove links by clicking two regions")
        hint = "" if len(list(filter(None, keys))) > 2 else "Click for neighbours "
        return [*keys, tag("small", hint, edit)]

    def _draw_marks(self) -> Any:
        """Mark the regions of the error; else of the chosen note; else all with flawed data."""
        state, notes = self.state, notes_of(self.state)
        ids, label = state.fit.error_ids, "named in the error"
        if not ids:
            chosen = [note for note in notes if note == state.settings.marked]
            of_weights = self.fit.weights.notes if self.fit else ()
            chosen = chosen or [note for note in notes if note not in of_weights]
            ids, label = tuple(id for n in chosen for id in getattr(n, "ids", ())), "see notes"
        self._map.mark(sorted({state.dataset.place_of[id] for id in ids}))
        return tag("span", tag("b", "✕", class_="cross"), label) if ids else ""

    def _draw_edits(self) -> None:
        place_of = self.state.dataset.place_of
        form = RecipeForm.of(self.fit.weights.parsed_recipe) if self.fit else None
        edits = (form.add, form.remove) if form else ((), ())
        self._map.show_edits(*([(place_of[a], place_of[b]) for a, b in pairs] for pairs in edits))

    def _draw_links(self, w: ww.Weights, focus: int | None) -> Any:
        if focus is not None:
            self._map.link(focus, np.flatnonzero(region_row(w, focus) > 0))
            return ""
        if self.state.dragging and w.summary.links > _MOST_LIVE_LINKS:
            self._map.link(None)
            return tag("span", "links return on release")
        if self._links is None or self._links.matrix is not w.operator.matrix:
            self._links = plotting.DrawnLinks(w.operator.matrix, w.rows)
        most = {} if w.space.has_map else {"most": _LINKS_IN_A_NETWORK * w.space.n}
        cut = self._map.show_strongest_links(self._links, False, **most)
        return cut and tag("span", cut)

    def exports(self) -> list[Export]:
        regions, fit = self.state.dataset.regions, self.fit
        layer = self._regimes.layer if self._regimes else current_layer(self.state)
        values = layer.by_id(self.state.dataset.ids)
        figure = partial(layer.figure, regions.space, self._scheme)
        exports = [Export(f"Map: {layer.title}", values.to_frame, figure, is_by_region=True)]
        if fit and self.state.settings.show_links:
            exports.append(Export("Links of W", figure=partial(fit.weights.plot, "links")))
        return exports


class MoranCard(FitCard):
    """The Moran scatterplot of the map's variable, or of the residuals if those are mapped."""

    def __init__(self, state: State, map_card: MapCard) -> None:
        super().__init__(state)
        self._map_card, self._plot = map_card, MoranPlot(map_card.shapes)
        self._title, self._pane = Live(), plot_pane()
        self.layout = card(self._title, self._pane, basis=270)
        self._draw()

    def _variable(self) -> tuple[str, NDArray[Any] | None]:
        """Give the variable's name, and its values unless they are categories."""
        state, fit = self.state, self.fit
        if fit and state.settings.layer == "residuals":
            return "residuals", in_period(state, fit, fit.estimate.innovations)
        code = mapped_variable(state)
        values, levels = state.dataset.variable(code)
        return self.labels(label_of(code)), None if levels else values

    @on_refit(*_OF_BOTH)
    def _draw(self) -> None:
        if self._plot.shapes is not (shapes := self._map_card.shapes):
            self._plot = MoranPlot(shapes)
        (name, values), fit = self._variable(), self.fit
        scatter = moran_scatter(fit.weights, values) if fit and values is not None else None
        self._plot.draw(scatter, rescale=not self.state.dragging)
        detail = "It needs a W, and a variable of numbers that vary."
        if scatter:
            detail = f"I = {number(scatter.statistic)}. Drag a box to find regions on the map."
        self._title.draw(title(f"Moran scatterplot: {name}", detail))
        if self._pane.object is not self._plot.figure:
            self._pane.object = self._plot.figure

    def _exports_of(self, fit: ww.Fit) -> list[Export]:
        name, values = self._variable()
        if values is None or (scatter := moran_scatter(fit.weights, values)) is None:
            return []
        ids = pd.Index(self.state.dataset.ids, name="id")
        table = pd.DataFrame({"score": scatter.scores, "spatial_lag": scatter.lags}, ids)
        figure = partial(fit.weights.plot, "moran", column=pd.Series(values, ids, name=name))
        return [Export(f"Moran scatterplot: {name}", table.copy, figure, is_by_region=True)]
