"""The buttons that mend W or the model, and what that changes."""

from functools import partial
from textwrap import shorten
from typing import Any

import pandas as pd
import param
from markupsafe import Markup

import whichw as ww
from whichw import plotting
from whichw.fitting import MODELS, given
from whichw.formatting import fixed, number
from whichw.labels import Labels
from whichw.selection import SYMBOLS

from ...components.figure import FigurePane
from ...components.html import Live, action, join, table, tag, title
from ...components.layout import card, row
from ...components.task_page import PageRequest, TaskCard
from ...components.view import Export, on_change
from ...state.mendings import Mending
from ...state.store import State
from ...tasks import Task
from .request import refine

_CHANGE, _MOVED = "Before and after", "Where W changed"
_MOST_TERMS = 4


def _main_button(label: str, name: str, hint: str) -> Markup:
    return tag("button", label, data_action=name, title=hint, class_="first")


class MendingBar(TaskCard):
    """Gives the grounds of the verdict, beside "Mend this", "Refine" and "Undo"."""

    refining: Task[PageRequest, ww.Refinement] = param.Parameter()  # type: ignore[assignment]

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self.layout = Live(self._act)
        self.refining = Task(state, refine, name="refine", page="diagnose", is_long=True)
        self.refining.param.watch(self._follow_refining, ["status", "activity"])

    @property
    def _whole(self) -> ww.Diagnosis | None:
        """The diagnosis of the sidebar's settings, once its repairs have been tried."""
        is_ready = self.task.is_current and not self.state.dragging
        return self.result if is_ready and not self.result.is_preview else None

    def _act(self, name: str) -> None:
        state, found = self.state, self._whole
        if name == "mend" and found and found.mended:
            self._adopt(Mending(state.settings, found.fit, found.mended))
        elif name == "refine" and self.task.request:
            self.refining.cancel()
            self.refining.submit(self.task.request)
        elif name == "stop":
            self.refining.cancel()
        elif name == "undo" and (mending := state.tab.mendings.to(state.settings)):
            names = ("recipe", "model", "method", "options")
            state.change(**{each: getattr(mending.settings, each) for each in names}, fault="")

    def _adopt(self, mending: Mending) -> None:
        state, after, changes = self.state, mending.after, dict[str, Any](fault="")
        if after.model != state.settings.model:
            options = tuple(given(after.model, "ml", after.options).items())
            changes |= {"model": after.model, "method": "ml", "options": options}
        state.tab.mendings.add(mending, is_large=state.dataset.is_large)
        state.adopt(after.weights.recipe, after.weights.tuning, **changes)

    def _follow_refining(self, *_: object) -> None:
        refining = self.refining
        if refining.status == "done" and (found := refining.result) and len(found.steps):
            # Not within the task's own batch of changes.
            self.state.scheduler.schedule(self._adopt_refined)
        self._draw()

    def _adopt_refined(self) -> None:
        found = self.refining.result
        if found and self.refining.result_request == self.task.request:
            self.refining.cancel()
            self._adopt(Mending(self.state.settings, found.start, found.fit, found))

    def _buttons(self, found: ww.Diagnosis) -> list[Markup]:
        mended = found.mended
        if mended is None:
            return []
        if mended.model != found.fit.model:
            label = MODELS[mended.model].label
            return [_main_button(f"Change the model to {label}", "mend", "Keep W, and fit that")]
        hint = f"Make {mended.weights.recipe} the current W"
        if found.fault == "model":
            return [
                action(
                    f"Use {shorten(mended.weights.recipe, 44, placeholder='…')} anyway",
                    "mend",
                    hint,
                )
            ]
        all_steps = "Mend one fault after another, and estimate all of W's parameters together"
        return [_main_button("Mend this", "mend", hint), action("Refine", "refine", all_steps)]

    @on_change("task.result", "task.is_current", "task.status", "state.dragging", "state.request")
    def _draw(self) -> None:
        state, refining, found = self.state, self.refining, self.result
        if refining.request and refining.request != self.task.request:
            refining.cancel()
        if found is None or self.task.error:
            text, buttons, kind, code = "", [], "", ""
        else:
            text, code = found.grounds, "" if self._whole is None else found.verdict
            kind = "warning" if found.fault else "calm"
            buttons = self._buttons(found) if self._whole else []
            if found.fault and not self._whole and self.task.status == "running":
                text += " Repairs follow on release." if state.dragging else " Trying repairs…"
        if refining.status == "running":
            buttons = [tag("b", refining.activity or "Refining…"), action("Stop", "stop")]
        elif refining.error or (refining.result and not len(refining.result.steps)):
            text = refining.error or (refining.result.sentence if refining.result else "")
        if not state.dragging and state.tab.mendings.to(state.settings):
            buttons.append(action("Undo", "undo", "Go back to the W and the model of before"))
        bar = tag("div", tag("p", text), *buttons, class_=f"mending {kind}", data_verdict=code)
        self.layout.draw(bar if text or buttons else "")


def _estimates(before: ww.Fit, after: ww.Fit, labels: Labels) -> pd.DataFrame:
    """Set the spatial parameters and the impacts of two fits side by side."""
    sides = {
        side: pd.DataFrame.from_dict(
            {
                SYMBOLS[term] if kind == "coefficient" else f"{labels(term)}, {kind}": interval
                for (kind, term), interval in fit.intervals.items()
                if term in (("rho", "lambda") if kind == "coefficient" else fit.changes)
            },
            "index",
            columns=["estimate", "lower", "upper"],
        ).add_prefix(f"{side}_")
        for side, fit in (("before", before), ("after", after))
    }
    both = pd.concat(sides.values(), axis=1)
    return both.iloc[(~both.index.isin(["ρ", "λ"])).argsort(kind="stable")]


def _with_interval(estimate: float, lower: float, upper: float) -> Markup:
    if pd.isna(estimate):
        return Markup()
    ends = "" if lower == upper else f"{number(lower)} to {number(upper)}"
    return join([number(estimate), tag("small", ends)])


def _comparison(before: ww.Fit, after: ww.Fit, labels: Labels) -> list[Markup]:
    fits, estimates = (before, after), _estimates(before, after, labels)
    rows: list[list[object]] = [
        ["W", *(tag("code", fit.weights.recipe) for fit in fits)],
        ["Model", *(MODELS[fit.model].label for fit in fits)],
        ["AIC", *("" if fit.aic is None else fixed(fit.aic, 1) for fit in fits)],
    ]
    shown = estimates.head(3 * _MOST_TERMS + estimates.index.isin(["ρ", "λ"]).sum())
    rows += [
        [name, _with_interval(*v[:3]), _with_interval(*v[3:])] for name, *v in shown.itertuples()
    ]
    more = "The export has the other regressors." if len(shown) < len(estimates) else ""
    return [table("change", ["", "Before", "After"], rows), tag("small", more)]


def _steps(found: ww.Refinement) -> list[Markup]:
    steps = tag("ol", *(tag("li", f"{each}.") for each in found.steps.finding), class_="steps")
    rows = [
        [SYMBOLS.get(name, name), _with_interval(*values)]
        for name, *values in found.parameters.itertuples()
    ]
    parameters = table("parameters", ["Parameter of W", "Estimate, and 95% interval"], rows)
    return [tag("p", found.sentence, data_refined=""), steps, parameters if rows else Markup()]


class ChangeCard(TaskCard):
    """Sets W and the impacts before the last mending beside those after it, or else the next."""

    def __init__(self, state: State, task: Task[PageRequest, Any]) -> None:
        super().__init__(state, task)
        self._text, self._title = Live(), Live()
        self._figure = FigurePane(height=340, has_toolbar=True, name="change")
        self._shown: Mending | None = None
        self._is_made = False
        """Whether the change on show is in force, and not just on offer."""
        self._map = card(self._title, self._figure, basis=420)
        self.layout = row(card(self._text, basis=540), self._map)
        self.layout.param.update(margin=0, visible=False)

    @on_change("task.result", "task.is_current", "state.request", "state.dragging")
    def _draw(self) -> None:
        state, found = self.state, self.result
        if state.dragging:
            return
        made = shown = state.tab.mendings.to(state.settings)
        if made is None and found and found.mended and self.task.is_current:
            shown = Mending(state.settings, found.fit, found.mended)
        if (shown, bool(made)) == (self._shown, self._is_made):
            return
        self._shown, self._is_made, self.layout.visible = shown, bool(made), bool(shown)
        if shown is None:
            return
        before, after, refined = shown.before, shown.after, shown.refinement
        about = "The intervals after it allow for estimating W's parameters."
        if refined is None:
            about = "The 95% intervals take each W as known. Those of Refine do not."
        heading = title(_CHANGE if made else "What mending would change", about)
        self._text.draw(
            heading, *(_steps(refined) if refined else []), *_comparison(before, after, self.labels)
        )
        self._map.visible = made is not None and before.weights.recipe != after.weights.recipe
        self._title.draw(title(_MOVED, "A line runs from a region towards its neighbour."))
        ends = before.weights, after.weights
        self._figure.draw(plotting.weights_change(*ends) if self._map.visible else None)

    def exports(self) -> list[Export]:
        """Offer both fits' estimates, the map, and a refinement's steps and parameters."""
        if (shown := self._shown) is None:
            return []
        exports = [Export(_CHANGE, partial(_estimates, shown.before, shown.after, self.labels))]
        if figure := self._figure.figure:
            exports.append(Export(_MOVED, figure=lambda: figure))
        if refined := shown.refinement:
            exports.append(
                Export(
                    "Steps of refining",
                    lambda: refined.steps,
                    partial(refined.plot, labels=self.labels),
                )
            )
            if len(refined.parameters):
                exports.append(Export("Parameters of W", refined.parameters.copy))
        return exports
