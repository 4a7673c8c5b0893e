"""The Simulate page: what does a wrong W cost, on this map?"""

import json
from dataclasses import replace
from typing import Any

import panel as pn
import param

import whichw as ww
from whichw.caching import LRUCache
from whichw.experiments import OWN_MAP, SimulationReport
from whichw.study import Call, Code

from ...components.headline import GO_ON, STOP, Headline, Status, notes_link, part_offer
from ...components.html import Live, action, tag
from ...components.layout import card, row
from ...components.view import View, on_change
from ...jobs import IN_THE_QUEUE
from ...state.request import FitRequest
from ...state.store import State
from ...tasks import Task
from . import cards, runs
from .choices import MY_FIT, DesignChoices
from .controls import DesignCard
from .runs import SimulationRequest

_FIRST_LOOK, _MOST_IN_A_FIRST_LOOK = 40, 600  # replications; rows
_STEPS = (
    "The truth is known: by default your fit, with your map and X.",
    "Many new outcomes are drawn from it.",
    "Each is estimated again under a W that is partly or wholly wrong.",
    "The curves show how far the estimates then fall from the truth.",
)


class SimulatePage(View):
    """Sets up a design, runs it when asked, and shows the latest run."""

    design: Task[tuple[DesignChoices, FitRequest], ww.Design] = param.Parameter()  # type: ignore[assignment]
    """Makes the design of the controls, which may need a fit."""
    run: Task[SimulationRequest, SimulationReport] = param.Parameter()  # type: ignore[assignment]
    """The simulation. It goes on while other pages are on show."""

    def __init__(self, state: State) -> None:
        files, fits = state.workspace.files, LRUCache[ww.Design](1)
        design: Task[Any, Any] = Task(
            state,
            lambda request, _: request[0].design(request[1], files, fits),
            name="simulation design",
            page="simulate",
            waits_for_release=True,
            is_urgent=True,
        )
        super().__init__(state, design=design, run=runs.SimulationTask(state))
        self._request: SimulationRequest | None = None
        """What Run would ask for, once the design is known."""
        self._starts_when_ready = False
        self._drawn: object = None
        self._groups: object = None
        self._headline, self._failures = Headline(state, self._act), Live()
        self._controls, self._curves = DesignCard(state, self._run), cards.ErrorCurveCard(state)
        self._heat, self._paper = cards.HeatMapCard(state), cards.PaperCard(state)
        groups: list[tuple[cards.ResultCard, ...]] = [
            (self._heat,),
            (cards.DistributionCard(state), cards.PointTableCard(state)),
            (self._paper,),
            (cards.SimulationNotesCard(state),),
        ]
        self._rows = {group: row(*(each.layout for each in group)) for group in groups}
        steps = tag("ol", *(tag("li", step) for step in _STEPS))
        how = Live().draw(tag("div", tag("h2", "How it works"), steps, class_="how"))
        self._how, self._below = card(how, basis=600), pn.Column(sizing_mode="stretch_width")
        self._top = row(self._how, self._curves.layout, self._controls.layout)
        self._submit()
        parts = self._headline.view, self._failures, self._top, self._below
        self.layout = pn.Column(*parts, margin=(0, 10), sizing_mode="stretch_width")

    def calls(self) -> list[Call]:
        request = self.run.request
        if request is None or runs.last_simulation(self.state.tab, self.state.dataset) is None:
            raise ww.InputError("Run a simulation first. Its script repeats that run.")
        if self.run.status != "done":
            raise ww.InputError(
                f"This run has not finished its {request.reps:,} replications, so no script gives "
                "these figures. Let it end, or run fewer."
            )
        fields = json.loads(request.design.changed(reps=request.reps).to_text())
        regions = Code("regions") if request.design.map == OWN_MAP else None
        shown = "ww.summarise({}).to_string()"
        return [
            Call("design", "Design", [], fields | {"format": None, "regions": regions}, ""),
            Call("results", "simulate", [Code("design")], {"seed": request.seed}, shown),
        ]

    @property
    def _choices(self) -> DesignChoices:
        return DesignChoices.of(self.state.settings.simulation)

    @property
    def _report(self) -> SimulationReport | None:
        return self.run.result if self.run.is_current else None

    @property
    def _is_run_current(self) -> bool:
        return bool(self._request and self.run.request and self._request.is_like(self.run.request))

    @on_change("state.request", "state.simulation")
    def _submit(self) -> None:
        self.run.restore()  # a study or another tab may have replaced it
        self.design.submit((self._choices, self.state.request))
        self._take_design()

    @param.depends("design.result", "design.status", watch=True)
    def _take_design(self) -> None:
        design, seed = self.design.result if self.design.is_current else None, self._choices.seed
        self._request = SimulationRequest.of(design, seed, self.state.dataset) if design else None
        if design or self.design.error:
            self._controls.draw(design)
            if self._starts_when_ready:
                self._run()
            else:  # later, as a card that is drawn and removed in one message breaks the page
                self.state.scheduler.schedule(self._take_first_look)
        self._draw()

    def _take_first_look(self) -> None:
        if self._request and self._wants_first_look:
            self._start(replace(self._request, reps=_FIRST_LOOK, is_first_look=True), None)

    @property
    def _wants_first_look(self) -> bool:
        """Whether a short run would be quick, and would replace none of the user's."""
        last, regions = self.run.request, self.state.request.regions
        is_free = last is None or (last.is_first_look and not self._is_run_current)
        is_quick = len(regions.data) <= _MOST_IN_A_FIRST_LOOK and self.is_on_show
        return is_free and is_quick and self._choices == DesignChoices()

    def _run(self) -> None:
        request, last = self._request, self.run.request
        self._starts_when_ready = request is None and not self.design.error
        if request and last and self._is_run_current and not self.run.error:
            if request.reps == last.design.reps and not last.is_first_look:
                request = last  # with any that were added
            self._start(request, self._report if request.reps >= last.reps else None)
        elif request:
            self._start(request, None)

    def _act(self, name: str) -> None:
        if name == "stop":
            self.run.stop()
        elif name != "more" and self._is_run_current:  # the count may have changed since the stop
            self._run()
        elif last := self.run.request:
            more = last.design.reps if name == "more" else 0
            self._start(replace(last, reps=last.reps + more), self._report)

    def _start(self, request: SimulationRequest, earlier: SimulationReport | None) -> None:
        try:
            request.check_size()
        except ww.InputError as error:
            self.state.rejected = str(error)
            return
        is_from_study = bool(earlier and self.run.request and self.run.request.is_from_study)
        runs.keep_only(self.state.tab, replace(request, is_from_study=is_from_study), earlier)
        with param.parameterized.batch_call_watchers(self.run):
            self.run.restore()
            self.run.resume()
        self.state.rejected = ""

    def _status(self, is_stale: bool) -> Status | None:
        run, report = self.run, self._report
        if run.request is None:
            return None
        if run.status == "running" and run.activity.endswith(IN_THE_QUEUE):
            return Status(
                "working", run.activity, [f"{run.progress:.0%} done " if run.progress else "", STOP]
            )
        if run.status == "running":
            return Status("working", f"Simulating: {run.progress:.0%}", [run.activity, STOP])
        if run.error:
            return Status("problem", "No result")
        if is_stale:
            return Status("stopped", "Of other settings", ["Run it again"])
        if run.status != "done" or report is None:
            return Status("stopped", "Stopped", [GO_ON])
        if run.request.is_first_look:
            return Status("done", "A first look", [f"{run.request.reps} replications"])
        step = run.request.design.reps
        more = action(f"Add {step:,} more", "more", "More replications at each point")
        detail = [*notes_link(len(report.notes)), " ", more]
        return Status("done", f"{run.request.reps:,} replications", detail)

    @on_change(
        "state.simulation_view",
        "state.dragging",
        "state.rejected",
        "state.is_loading",
        "run.result",
        "run.status",
        "run.progress",
        "run.activity",
    )
    def _draw(self) -> None:
        state, run, report, problem = self.state, self.run, self._report, self.design.error
        part = cards.chosen_slice(state, report) if report else None
        is_current = self._is_run_current and not state.dragging
        is_stale = not is_current and bool(self._request or problem or state.dragging)
        is_running = run.status == "running"
        is_first_look = bool(run.request and run.request.is_first_look)
        counts = (run.request.reps, run.request.design.reps) if run.request else ()
        has_enough = bool(self._request and self._request.reps in counts and not is_first_look)
        is_answered = is_current and has_enough and run.status in ("running", "done")
        self._controls.show_button(is_enabled=not (problem or is_answered))
        design, offers = self._request.design if self._request else None, []
        sentence = self._choices.invitation(design)
        if is_first_look:
            sentence += " The curves are a first look." if report and not is_stale else ""
        elif report and part and not is_stale:
            sentence = ("So far: " if is_running else "") + report.sentence(part)
        elif is_running and not is_stale:
            sentence = "Building the Ws, and drawing the first samples…"
            if run.activity.endswith(IN_THE_QUEUE):
                sentence = "Other users' simulations are running. Yours starts in its turn."
        elif part_offer(state) and self._choices.start == MY_FIT and not problem:
            sentence += f" On {len(state.dataset.ids):,} regions a run is slow."
            offers = [part_offer(state)]
        problem = problem or (run.error if is_current else "")
        self._headline.show(sentence, self._status(is_stale), problem, offers)
        for each in (self._curves.layout, self._below):
            each.styles = each.styles | {"opacity": "0.45" if is_stale else "1"}
        if report and report.failures and not is_stale:
            told = report.failure_summary, " ", *notes_link(len(report.failures))
            self._failures.draw(tag("p", *told, class_="warning", data_failures=""))
        else:
            self._failures.draw()
        if (report, part) != self._drawn:
            self._drawn = report, part
            self._draw_cards(report)

    @param.depends("run.result", watch=True)
    def _have_it_saved(self) -> None:
        self.state.work_changed = True

    def _draw_cards(self, report: SimulationReport | None) -> None:
        self._how.visible, self._curves.layout.visible = report is None, report is not None
        self.cards, groups = [], []
        if report:
            is_wanted = {self._heat: len(report.axes) == 2, self._paper: report.is_preset}
            groups = [group for group in self._rows if is_wanted.get(group[0], True)]
            self.cards = shown = [self._curves, *(each for group in groups for each in group)]
            if groups != self._groups:  # the browser may not have the old rows' models yet
                self._below.objects = []
            part = cards.chosen_slice(self.state, report)
            for each in shown:
                each.update(report, part)
        if groups != self._groups:
            self._groups, rows = groups, [self._rows[group] for group in groups]
            # As one child: given several, Bokeh may measure a plot while it still builds the rest.
            self._below.objects = [pn.Column(*rows, sizing_mode="stretch_width")]
