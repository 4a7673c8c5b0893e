"""The Simulate page: what does a wrong W cost, on this map?"""

from dataclasses import replace
from functools import partial

import panel as pn

import whichw as ww

from ...components.headline import GO_ON, STOP, Headline, Status, notes_link, notes_list, part_offer
from ...components.html import Live, action, tag
from ...components.layout import card, row
from ...components.widgets import fill
from ...errors import message_of, problem_of
from ...export.buttons import File, Saving
from ...jobs import Job
from ...state.store import State
from .choices import MY_FIT, Choices
from .controls import DesignCard
from .pictures import CurveCard, DistributionCard, HeatCard
from .shown import Shown
from .tables import at_the_point, beside_the_paper
from .work import FILES, SimulateWork, file_of


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds / 60:.0f} min left " if seconds > 90 else f"{max(seconds, 1):.0f} s left "


class _Page:
    """Its job belongs to the workspace, and goes on while other pages are on show."""

    def __init__(self, state: State) -> None:
        self._state, self._kept = state, state.workspace.works.setdefault("simulate", {})
        self._asked: object = None
        self._design: ww.Design | None = None
        """That of the controls, once it is known."""
        self._problem = ""
        self._is_wanted = False
        """Whether Run was pressed before that."""
        self._followed: Job | None = None
        self._drawn: object = None
        self._headline = Headline(state, self._act)
        self._controls, self._curves = DesignCard(state, self._run), CurveCard(state)
        self._heat, self._distributions = HeatCard(state), DistributionCard(state)
        self._table, self._paper, self._notes, self._failures = Live(), Live(), Live(), Live()
        self._files = Saving(
            state, "Save", {n: (label, "") for n, label in FILES.items()}, self._file
        )
        self._rows = {
            "heat": row(self._heat.card),
            "point": row(self._distributions.card, card(self._table, basis=530)),
            "paper": row(card(self._paper, basis=840)),
            "notes": row(card(self._notes, self._files.view, basis=840)),
        }
        self._below = pn.Column(sizing_mode="stretch_width")
        self.view = pn.Column(
            self._headline.view,
            self._failures,
            row(self._curves.card, self._controls.card),
            self._below,
            margin=(0, 10),
            sizing_mode="stretch_width",
        )
        state.watch(self._show, "settings", "dragging", "rejected", "activity", "is_loading")

    @property
    def _last(self) -> tuple[SimulateWork | None, Job]:
        return self._kept.get("last") or (None, Job())

    @property
    def _choices(self) -> Choices:
        return Choices.of(self._state.settings.simulation)

    def _show(self) -> None:
        state, choices = self._state, self._choices
        if (asked := (state.request, choices)) != self._asked and not state.dragging:
            self._asked, self._design, self._problem = asked, None, ""
            work = partial(choices.design, state.request, state.workspace.memory)
            state.in_background(work, partial(self._take, asked))
        self._draw()

    def _take(self, asked: object, found: ww.Design | BaseException) -> None:
        if asked == self._asked:
            if isinstance(found, BaseException):
                self._problem = message_of(found)
            else:
                self._design = found
            self._controls.draw(self._design)
            self._draw()
            if self._is_wanted:
                self._run()

    def _is_current(self, work: SimulateWork | None) -> bool:
        return bool(work and self._design and work.is_of(self._design, self._choices.seed))

    def _run(self) -> None:
        (work, job), design = self._last, self._design
        self._is_wanted = design is None and not self._problem
        if design is not None:
            if work is None or not self._is_current(work) or job.error:
                uploads = tuple(self._state.workspace.files.items())
                files = replace(self._state.request, files=uploads).file
                work = SimulateWork(design, self._choices.seed, files)
            self._start(work, max(work.reps, design.reps))

    def _start(self, work: SimulateWork, reps: int) -> None:
        try:
            work.check_size(reps)
        except ww.InputError as error:
            self._state.rejected = str(error)
            return
        self._last[1].stop()
        work.reps = reps
        self._kept["last"] = (
            work,
            self._state.workspace.jobs.start(lambda job: work.run(job.report)),
        )
        self._state.rejected = ""
        self._draw()

    def _act(self, name: str) -> None:
        work, job = self._last
        if name == "stop":
            job.stop()
            self._draw()
        elif work:
            self._start(work, work.reps + work.design.reps * (name == "more"))

    def _file(self, name: str) -> File | None:
        work = self._last[0]
        return (name, partial(file_of, work.overview, name)) if work and work.overview else None

    def _draw_if_on_show(self) -> None:
        if self._state.page == "simulate":
            self._draw()

    def _standing(self, work: SimulateWork | None, job: Job, is_stale: bool) -> Status | None:
        if work is None:
            return None
        if job.is_running:
            detail = [_time_left(work.seconds_left), STOP]
            return Status("working", f"Simulating: {job.share:.0%}", detail)
        if job.error:
            return Status("problem", "No result")
        if is_stale:
            return Status("stopped", "Of other settings", ["Run it again"])
        if not work.is_whole:
            return Status("stopped", "Stopped", [GO_ON])
        more = action(f"Add {work.design.reps:,} more", "more", "More replications at each point")
        notes = notes_link(len(work.overview.notes) if work.overview else 0)
        return Status("done", f"{work.reps:,} replications", [*notes, " ", more])

    def _draw(self) -> None:
        state, (work, job) = self._state, self._last
        if work and not job.has_ended and job is not self._followed:
            self._followed = job
            state.follow(job, self._draw_if_on_show, lambda: job is self._followed)
        overview = work.overview if work else None
        shown = Shown.of(state, overview) if overview else None
        is_current = self._is_current(work) and not state.dragging
        is_stale = not is_current and bool(self._design or self._problem or state.dragging)
        is_running = work is not None and job.is_running
        is_answered = bool(work and self._design and work.reps >= self._design.reps) and is_current
        self._controls.show_button(
            not self._problem, is_answered and (is_running or bool(work and work.is_whole))
        )
        sentence, offers = self._choices.invitation(self._design), []
        if overview and shown and not is_stale:
            sentence = "So far: " * is_running + overview.sentence(*shown)
        elif is_running and not is_stale:
            sentence = "Building the Ws, and drawing the first samples…"
        elif part_offer(state) and self._choices.start == MY_FIT and not self._problem:
            sentence += f" On {len(state.dataset.ids):,} regions a run is slow."
            offers = [part_offer(state)]
        self._headline.show(
            sentence,
            self._standing(work, job, is_stale),
            self._problem or problem_of(job) * is_current,
            offers,
        )
        if (drawn := (overview, shown, is_stale)) != self._drawn:
            self._drawn = drawn
            self._draw_results(work, shown, is_stale)

    def _draw_results(self, work: SimulateWork | None, shown: Shown | None, is_stale: bool) -> None:
        overview = work.overview if work else None
        self._curves.draw(overview, shown)
        opacity = {"opacity": "0.45" if is_stale and overview else "1"}
        for part in (self._curves.card, self._below):
            part.styles = part.styles | opacity
        failures = overview.failure_summary if overview and not is_stale else ""
        self._failures.draw(
            tag(
                "p",
                failures,
                " ",
                *notes_link(len(overview.failures)),
                class_="warning",
                data_failures="",
            )
            if overview and failures
            else ""
        )
        if overview is None or shown is None:
            fill(self._below, [])
            return
        wanted = {"heat": len(overview.axes) == 2, "paper": overview.is_preset}
        fill(self._below, [each for name, each in self._rows.items() if wanted.get(name, True)])
        if wanted["heat"]:
            self._heat.draw(overview, shown)
        if wanted["paper"]:
            self._paper.draw(*beside_the_paper(overview, shown))
        self._distributions.draw(overview, shown)
        self._table.draw(*at_the_point(overview, shown))
        self._notes.draw(*notes_list([n for n in overview.notes if n not in overview.differences]))


def simulate(state: State) -> pn.Column:
    return _Page(state).view


SimulatePage = simulate
