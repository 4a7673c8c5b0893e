"""The map and the Moran scatterplot, which share their variable and their selection."""

from dataclasses import replace
from typing import Any

import numpy as np
import panel_material_ui as pmui

from whichw.formatting import number
from whichw.weighting import parse_recipe

from ...components.html import Live, action, tag, title
from ...components.layout import bar, card, plot_pane
from ...components.region_finder import finder
from ...components.widgets import Bound, menu, select
from ...plots.choropleth import Choropleth
from ...plots.moran import MoranPlot
from ...plots.shapes import Places, Shapes
from ...sidebar.formula_form import FormulaForm, label_of
from ...sidebar.recipe_form import RecipeForm
from ...state.dataset import Dataset
from ...state.store import State
from . import link_editor
from .layers import DRAWING, LAYERS, OF_MODEL, current_layer, mapped_variable, offered
from .notes import notes_of
from .regime_editor import Draft
from .snapshot import Snapshot

_MAP_HEIGHT = 312
_MOST_LIVE_LINKS = 5_000  # more than these are redrawn on release, to keep each step small


class MapCards:
    def __init__(self, state: State) -> None:
        self._state = state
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
            lambda code: state.change(variable=code, focus=""),
        )
        self._find = finder(state, "Find", lambda region: link_editor.pick(state, region))
        switch = pmui.Switch(
            label="Links",
            size="small",
            margin=(0, 0, 0, 8),
            styles={"width": "80px"},
            align="center",
        )
        self._links = Bound(switch, lambda shown: state.change(show_links=shown))
        self._legend = Live(self._act)
        self._moran_title = Live()
        self._map_pane, self._moran_pane = plot_pane(), plot_pane()
        controls = bar(*(c.widget for c in (self._layer, self._variable, self._find, self._links)))
        self.map_card = card(controls, self._map_pane, self._legend, basis=520)
        self.moran_card = card(self._moran_title, self._moran_pane, basis=270)
        self._dataset: Dataset | None = None
        self._drawn: object = None
        self._draft: Draft | None = None
        self._span = (0.0, 1.0)
        state.watch(self._show, "settings", "snapshot", "dragging", "error_ids")

    def _act(self, name: str) -> None:
        if self._draft:
            self._draft.act(self._state, name)
            self._draw_map()
        elif name == "draw":
            self._state.change(layer=DRAWING, focus="", is_editing=False)
        elif name == "undo":
            link_editor.undo(self._state)
        else:
            if name == "clear":
                self._map.show_whole()
            self._state.change(focus="", marked="", is_editing=name == "edit")

    def _selected(self, places: Places) -> None:
        focus = self._state.dataset.ids[places[0]] if len(places) == 1 else ""
        if not self._draft and focus != self._state.settings.focus:
            link_editor.pick(self._state, focus)

    def _paint(self, places: Any, is_click: bool) -> None:
        if self._draft:
            self._draft.paint(places, is_click)
            self._draw_map()

    def _build(self, dataset: Dataset) -> None:
        self._dataset = dataset
        shapes = Shapes(dataset)
        self._map, self._moran = Choropleth(shapes, _MAP_HEIGHT), MoranPlot(shapes)
        shapes.watch(self._selected)
        self._map.on_gesture(self._paint)

    def _show(self) -> None:
        state, settings, dataset = self._state, self._state.settings, self._state.dataset
        code = mapped_variable(state)
        # The pictures follow the snapshot, so a slider's move alone changes nothing in them.
        drawn = state.snapshot, state.dragging, state.error_ids, replace(settings, recipe="")
        if drawn == self._drawn:
            return
        self._drawn = drawn
        is_new = self._dataset is None or dataset.outlines is not self._dataset.outlines
        if is_new:
            self._build(dataset)
        layers = offered(state)
        is_drawing = DRAWING in layers
        if is_new or is_drawing != bool(self._draft):
            self._draft = Draft(dataset) if is_drawing else None
            self._map.drag_selects(is_drawing)
        if not state.dragging:
            logs = [f"log({column})" for column in FormulaForm.of(settings.formula).logged]
            codes = [*logs, *dataset.numbers, *dataset.categories, code]
            self._layer.show(
                settings.layer if settings.layer in layers else "variable", options=menu(layers)
            )
            self._variable.show(code, options=menu({each: label_of(each) for each in codes}))
            self._links.show(settings.show_links)
            self._find.show_text(settings.focus)
        self._draw_map()
        self._draw_moran(code)
        if is_new:
            self._map_pane.object, self._moran_pane.object = self._map.figure, self._moran.figure

    def _draw_map(self) -> None:
        state, snapshot = self._state, self._state.snapshot
        if self._draft:
            draft = self._draft.layer
            self._map.colour(draft.values, draft.palette, draft.span, draft.levels)
            self._map.shapes.select([])
            self._draw_legend(self._draft.bar())
            return
        layer, focus = current_layer(state), state.dataset.place_of.get(state.settings.focus)
        if state.dragging:  # colours keep their meaning, so that change can be seen
            layer = replace(layer, span=self._span)
        self._span = layer.span
        self._map.shapes.coarsen(state.dragging)
        self._map.colour(layer.values, layer.palette, layer.span, layer.levels)
        self._map.shapes.focus(focus)
        self._map.close_in(focus)
        islands = np.flatnonzero(snapshot.neighbour_counts == 0) if snapshot else np.empty(0)
        self._map.mark_islands(islands)
        keys = [tag("b", layer.title), layer.legend()]
        if len(islands):
            keys.append(tag("span", tag("i", class_="island"), "island"))
        keys.append(self._draw_marks())
        is_editing = state.settings.is_editing
        if snapshot and (state.settings.show_links or is_editing):
            keys.append(self._draw_links(snapshot, focus))
        else:
            self._map.link(None)
        self._draw_edits()
        if is_editing:
            keys = link_editor.editing_bar(state)
        elif focus is not None or state.settings.marked:
            keys.append(action("Clear", "clear", "Back to the whole map"))
        elif state.settings.layer == OF_MODEL and state.settings.model.startswith("regimes"):
            keys.append(action("Draw regimes", "draw", "Choose the regimes by boxes and clicks"))
        else:
            edit = action("Edit links", "edit", "Add or remove links by clicking two regions")
            hint = "" if len(list(filter(None, keys))) > 2 else "Click for neighbours "
            keys.append(tag("small", hint, edit))
        self._draw_legend(keys)

    def _draw_legend(self, keys: list[Any]) -> None:
        self._legend.draw(tag("div", *keys, class_="legend", data_legend="", data_anchor="map"))

    def _draw_marks(self) -> Any:
        """The regions at fault; else those of the chosen note; else all with flawed data."""
        state, notes = self._state, notes_of(self._state)
        ids, label = state.error_ids, "at fault"
        if not ids:
            chosen = [note for note in notes if note == state.settings.marked]
            of_weights = state.snapshot.weights.notes if state.snapshot else ()
            chosen = chosen or [note for note in notes if note not in of_weights]
            ids, label = tuple(id for n in chosen for id in getattr(n, "ids", ())), "see notes"
        self._map.mark(sorted({state.dataset.place_of[id] for id in ids}))
        return tag("span", tag("b", "✕", class_="cross"), label) if ids else ""

    def _draw_edits(self) -> None:
        snapshot, place_of = self._state.snapshot, self._state.dataset.place_of
        layout = snapshot and RecipeForm.of(parse_recipe(snapshot.question.recipe))
        edits = (layout.add, layout.remove) if layout else ((), ())
        self._map.show_edits(*([(place_of[a], place_of[b]) for a, b in pairs] for pairs in edits))

    def _draw_links(self, snapshot: Snapshot, focus: int | None) -> Any:
        if focus is not None:
            self._map.link(focus, np.flatnonzero(snapshot.row(focus) > 0))
            return ""
        if self._state.dragging and snapshot.summary.links > _MOST_LIVE_LINKS:
            self._map.link(None)
            return tag("span", "links return on release")
        cut = self._map.weave(snapshot.links)
        return cut and tag("span", cut)

    def _draw_moran(self, code: str) -> None:
        state, snapshot = self._state, self._state.snapshot
        subject, (values, levels) = label_of(code), state.dataset.variable(code)
        if snapshot and state.settings.layer == "residuals":
            subject, values, levels = "residuals", snapshot.residuals, ()
        moran = snapshot.moran(values) if snapshot and not levels else None
        self._moran.draw(moran, rescale=not state.dragging)
        if moran:
            detail = f"I = {number(moran.statistic)}. Drag a box to find regions on the map."
        else:
            detail = "It needs a W, and a variable of numbers that vary."
        self._moran_title.draw(title(f"Moran scatterplot: {subject}", detail))
