"""What to search and by which criterion, over the picture of that criterion."""

import numpy as np
import panel as pn
from markupsafe import Markup

from whichw.formatting import number
from whichw.selection import CRITERIA, SEARCHABLE

from ...components.html import Live, action, key, ramp, tag
from ...components.layout import bar, card, plot_pane
from ...components.widgets import menu, select
from ...plots.surface import HEIGHT, PALETTE, Point, ProfilePlot, SurfacePlot
from ...state.store import State
from ...theme import ORANGE
from .surface_arrays import Surface
from .work import SearchWork, criteria_for, is_inside

_ALONE = " alone"


def criterion_of(state: State) -> str:
    """The chosen one, if it suits the model and the family."""
    settings = state.settings
    offered = criteria_for(settings.model, settings.searched)
    return settings.criterion if settings.criterion in offered else offered[0]


class SurfaceCard:
    def __init__(self, state: State) -> None:
        self._state, self._is_zoomed = state, False
        self._work: SearchWork | None = None
        self._family = select(
            "Estimate",
            "Within your W, all else stays as the sidebar has it. Alone, W is of that family only.",
            lambda name: state.change(
                searched=name.removesuffix(_ALONE), is_searched_alone=name.endswith(_ALONE)
            ),
        )
        helps = " ".join(f"{each.label}: {each.help}" for each in CRITERIA.values())
        help = f"{helps} All but the likelihood need the lag model."
        self._criterion = select("By", help, lambda name: state.change(criterion=name))
        self._plots: dict[tuple[bool, ...], SurfacePlot | ProfilePlot] = {}
        self._pane, self._legend = plot_pane(), Live(self._act)
        frame = pn.Column(self._pane, height=HEIGHT, margin=0, sizing_mode="stretch_width")
        controls = bar(self._family.widget, self._criterion.widget)
        self.card = card(controls, frame, self._legend, basis=560)

    def _act(self, name: str) -> None:
        if name == "zoom":
            self._is_zoomed = not self._is_zoomed
            self.draw(self._work)
        else:
            self._state.change(is_search_wide=name == "widen")

    def _pick(self, point: Point) -> None:
        if self._work and (recipe := self._work.recipe_at(point)):
            self._state.change(recipe=recipe)

    def _show_menus(self) -> None:
        state, settings, labels = self._state, self._state.settings, {}
        is_plain = criterion_of(state) == "gnr"
        for name, family in SEARCHABLE.items():
            if not is_inside(state.parsed_recipe, name):
                labels[name] = family.label
                continue
            if not (is_plain and name == "kernel"):
                labels[name] = f"{family.label}, within your W"
            labels[name + _ALONE] = f"{family.label}, alone"
        labels["any"] = "The family: kernel, band, knn or inverse"
        chosen = settings.searched + _ALONE * (settings.is_searched_alone or is_plain)
        self._family.show(chosen if chosen in labels else settings.searched, options=menu(labels))
        offered = {n: CRITERIA[n].label for n in criteria_for(settings.model, settings.searched)}
        self._criterion.show(criterion_of(state), options=menu(offered), disabled=len(offered) == 1)

    def draw(self, work: SearchWork | None) -> None:
        self._work, land = work, work.land if work else None
        if not self._state.dragging:
            self._show_menus()
        surface = Surface.of(land, work.result) if work and land else None
        self._pane.visible = surface is not None
        if surface is None or land is None:
            self._legend.draw(tag("div", class_="legend"))
            return
        kind = tuple(surface.is_log)
        if kind not in self._plots:
            self._plots[kind] = (
                SurfacePlot(self._pick) if len(kind) == 2 else ProfilePlot(self._pick, *kind)
            )
        plot, here = self._plots[kind], land.plan.point_in(self._state.parsed_recipe)
        plot.draw(surface, self._is_zoomed)
        plot.mark(here)
        if self._pane.object is not plot.figure:
            self._pane.object = plot.figure
        self._legend.draw(*self._keys(surface, here is not None, land.plan.is_smooth))

    def _keys(self, surface: Surface, has_sliders: bool, is_smooth: bool) -> list[Markup]:
        is_flat, has_region = len(surface.grids) == 2, surface.fine_depths is not None
        keys = [tag("span", "☆ best")]
        if is_flat:
            keys.insert(
                0,
                ramp(
                    "Score: best", PALETTE, f"{number(float(np.nanmax(surface.depths)), 2)} lower"
                ),
            )
        if has_region:
            name = "95% region" if is_flat else "95% interval" if is_smooth else "plausible"
            keys.append(key("outline" if is_flat else "blue faint", name))
        keys += [key("dot" if is_flat else "line", "your sliders", ORANGE)] * has_sliders
        keys += [key("line", "Gauss-Newton steps", ORANGE)] * bool(surface.path)
        score = "log-likelihood" if criterion_of(self._state) == "likelihood" else "−(n/2)·ln SSR"
        hint = f"Score: {score}{', previewed' * surface.is_preview}. "
        buttons = [action("Whole range" if self._is_zoomed else "Zoom in", "zoom")] * has_region
        if self._state.settings.searched != "mix":
            is_wide = self._state.settings.is_search_wide
            buttons.append(
                action("Usual range", "narrow") if is_wide else action("Widen the range", "widen")
            )
        return [
            tag("div", *keys, tag("i"), class_="legend"),
            tag("div", tag("small", hint, "Click to move the sliders."), *buttons, class_="saving"),
        ]
