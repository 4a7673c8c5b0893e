"""What to search and by which criterion, over the picture of that criterion."""

from functools import partial

import numpy as np
import panel as pn
import param

import whichw as ww
from whichw.formatting import listing
from whichw.plotting import ORANGE
from whichw.selection import CRITERIA, FREE, SEARCHABLE, SYMBOLS
from whichw.weighting import TERMS, named_parameters

from ...components.figure import FigurePane
from ...components.html import Live, action, key, tag
from ...components.layout import bar, card
from ...components.view import Export, on_change
from ...components.widgets import fill, menu, multi_select, select
from ...state.store import State
from ...tasks import Task
from .card import SearchCard, SliderMark
from .request import (
    SearchRequest,
    criteria_for,
    criterion_of,
    freed_keys,
    is_inside,
    offered_families,
)

_ALONE = " alone"
_HEIGHT = 420


class SurfaceCard(SearchCard):
    """The search's menus and its surface. A click on the surface moves the sliders there."""

    is_zoomed: bool = param.Boolean()  # type: ignore[assignment]

    def __init__(self, state: State, task: Task[SearchRequest, ww.Search]) -> None:
        super().__init__(state, task)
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
        self._freed = multi_select(
            "Sliders to estimate (none: all)",
            "They are estimated together, and all else stays as the sidebar has it.",
            lambda keys: state.change(freed=tuple(keys)),
        )
        self._choices = pn.Column(margin=0, sizing_mode="stretch_width")
        self._figure = FigurePane(self._pick, height=_HEIGHT, name="surface")
        self._mark, self._footer = SliderMark("surface sliders"), Live(self._act)
        self._show_menus()
        frame = pn.Column(self._figure, height=_HEIGHT, margin=0, sizing_mode="stretch_width")
        controls = bar(self._family.widget, self._criterion.widget)
        self.layout = card(controls, self._choices, frame, self._footer, basis=560)

    def _act(self, name: str) -> None:
        if name == "zoom":
            self.is_zoomed = not self.is_zoomed
        else:
            self.state.change(is_search_wide=name == "widen")

    def _pick(self, x: float, y: float) -> None:
        if found := self.task.result:
            self.state.change(recipe=str(found.space.recipe_near((x, y, *found.best.point[2:]))))

    @on_change(
        "state.recipe",
        "state.dragging",
        "state.model",
        "state.searched",
        "state.freed",
        "state.criterion",
        "state.is_searched_alone",
    )
    def _show_menus(self) -> None:
        state, settings, labels = self.state, self.state.settings, {}
        if state.dragging:
            return
        is_plain = criterion_of(settings) == "gnr"
        for name in offered_families(settings, state.parsed_recipe):
            family = SEARCHABLE[name]
            if not is_inside(state.parsed_recipe, name):
                labels[name] = family.label
                continue
            if not (is_plain and name == "kernel"):
                labels[name] = f"{family.label}, within your W"
            labels[name + _ALONE] = f"{family.label}, alone"
        labels[FREE] = "Any of your sliders, together"
        if settings.searched == FREE:
            named = named_parameters(state.parsed_recipe).items()
            sliders = menu({each.key: SYMBOLS.get(name, name) for name, each in named})
            self._freed.show(freed_keys(settings, state.parsed_recipe), options=sliders)
        fill(self._choices, [self._freed.widget] if settings.searched == FREE else [])
        labels["any"] = "The family: kernel, band, knn or inverse"
        chosen = settings.searched + (_ALONE if settings.is_searched_alone or is_plain else "")
        self._family.show(chosen if chosen in labels else settings.searched, options=menu(labels))
        offered = menu({name: CRITERIA[name].label for name in criteria_for(settings)})
        self._criterion.show(criterion_of(settings), options=offered, disabled=len(offered) == 1)

    @param.depends("task.result", "is_zoomed", watch=True)
    def _draw(self) -> None:
        found = self.task.result
        self._figure.draw(found.plot("surface", zoom=self.is_zoomed) if found else None)
        self._draw_sliders()

    @on_change("state.recipe", "state.is_search_wide")
    def _draw_sliders(self) -> None:
        found, plot, settings = self.task.result, self._figure.model, self.state.settings
        if found is None:
            self._footer.draw()
            return
        point = found.space.point_in(self.state.parsed_recipe) or ()
        # A point off the plot is drawn at its edge.
        spans = zip(point, (plot.x_range, plot.y_range), strict=False)
        place = [np.clip(value, span.start, span.end) for value, span in spans]
        move = partial(self._mark.move, plot, x=place[:1], y=place[-1:])
        if is_flat := len(found.space.axes) > 1:
            move("scatter", size=14, color=ORANGE, line_color="white", line_width=2)
        else:
            move("vspan", line_color=ORANGE, line_width=2.5)
        parts = [key("dot" if is_flat else "line", "your sliders", ORANGE)] if point else []
        score = "log-likelihood" if found.criterion == "likelihood" else "−(n/2)·ln SSR"
        previewed = ", previewed" if found.best.objective.is_preview else ""
        parts.append(tag("small", f"Score: {score}{previewed}. Click to move the sliders."))
        if others := listing(SYMBOLS.get(axis.name, axis.name) for axis in found.space.axes[2:]):
            parts.append(tag("small", f"Each cell is at its best {others}."))
        elif found.best.confidence_set:
            parts.append(action("Whole range" if self.is_zoomed else "Zoom in", "zoom"))
        if settings.searched not in ("mix", FREE, *TERMS):
            is_wide = settings.is_search_wide
            parts.append(
                action("Usual range", "narrow") if is_wide else action("Widen the range", "widen")
            )
        self._footer.draw(tag("div", *parts, class_="saving"))

    def exports(self) -> list[Export]:
        """Offer the criterion on its grid, and the picture."""
        found, figure = self.task.result, self._figure.figure
        if found is None or (surface := found.surface) is None:
            return []
        return [Export("Search surface", surface.to_dataframe, lambda: figure)]
