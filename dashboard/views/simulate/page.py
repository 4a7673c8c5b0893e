"""The Simulate page: what does a wrong W cost, on this map?"""

import asyncio
from dataclasses import replace
from functools import partial

import panel as pn

import whichw as ww
from whichw._live.simulating import SimulateWork
from whichw._live.simulation_choices import Choices

from ... import pacing
from ...controls.widgets import fill
from ...jobs import Job
from ...markup import Live, action, tag
from ...state import State, message_of
from ..layout import bar, card, row
from ..status import notes_link, notes_list, status
from .controls import DesignCard
from .files import Files
from .pictures import CurveCard, DistributionCard, HeatCard
from .shown import Shown
from .tables import at_the_point, beside_the_paper

_REDRAW_EVERY = 0.4  # seconds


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
        self._sentence, self._status = Live(), Live(self._act, sizing_mode=None, width=170)
        self._controls, self._curves = DesignCard(state, self._run), CurveCard(state)
        self._heat, self._distributions = HeatCard(state), DistributionCard(state)
        self._table, self._paper, self._notes, self._failures = Live(), Live(), Live(), Live()
        self._files = Files(state)
        self._rows = {
            "heat": row(self._heat.card),
            "point": row(self._distributions.card, card(self._table, basis=530)),
            "paper": row(card(self._paper, basis=840)),
            "notes": row(card(self._notes, self._files.view, basis=840)),
        }
        self._below = pn.Column(sizing_mode="stretch_width")
        self.view = pn.Column(
            bar(self._sentence, self._status),
            self._failures,
            row(self._curves.card, self._controls.card),
            self._below,
            margin=(0, 10),
            sizing_mode="stretch_width",
        )
        state.watch(self._show, "settings", "dragging", "refusal", "activity")

    @property
    def _last(self) -> tuple[SimulateWork | None, Job]:
        return self._kept.get("last") or (None, Job())

    @property
    def _choices(self) -> Choices:
        return Choices.of(self._state.settings.simulation)

    def _show(self) -> None:
        state, choices = self._state, self._choices
        if (asked := (state.question, choices)) != self._asked and not state.dragging:
            self._asked, self._design, self._problem = asked, None, ""
            work = partial(choices.design, state.question, state.workspace.memory)
            state.in_background(work, partial(self._take, asked))
        self._draw()

    def _take(self, asked: object, found: ww.Design | BaseException) -> None:
        if asked == self._asked:
            if isinstance(found, BaseException):
                self._problem = message_of(found)
            else:
                self._design = found
            with pn.io.hold():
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
                files = replace(self._state.question, files=uploads).file
                work = SimulateWork(design, self._choices.seed, files)
            self._start(work, max(work.reps, design.reps))

    def _start(self, work: SimulateWork, reps: int) -> None:
        try:
            work.check_size(reps)
        except ww.InputError as error:
            self._state.refusal = str(error)
            return
        self._last[1].stop()
        work.reps = reps
        self._kept["last"] = work, self._state.workspace.jobs.start(work.run)
        self._state.refusal = ""
        self._draw()

    def _act(self, name: str) -> None:
        work, job = self._last
        if name == "stop":
            job.stop()
            self._draw()
        elif work:
            self._start(work, work.reps + work.design.reps * (name == "more"))

    async def _follow(self, job: Job) -> None:
        def redraw() -> None:
            if self._state.page == "simulate":
                with pn.io.hold():
                    self._draw()

        has_ended = False
        while not (has_ended or self._state.is_closed):
            await asyncio.sleep(_REDRAW_EVERY + pacing.rest_after(_REDRAW_EVERY))
            has_ended = job.has_ended
            self._state.soon(redraw)

    def _standing(self, work: SimulateWork | None, job: Job, is_stale: bool) -> object:
        if work is None:
            return ""
        if not (job.has_ended or job.is_stopped):
            detail = [_time_left(work.seconds_left), action("Stop", "stop")]
            return status("working", f"Simulating: {job.share:.0%}", detail)
        if job.error:
            return status("problem", "No result", [])
        if is_stale:
            return status("stopped", "Of other settings", ["Run it again"])
        if not work.is_whole:
            return status("stopped", "Stopped", [action("Go on", "resume")])
        more = action(f"Add {work.design.reps:,} more", "more", "More replications at each point")
        notes = notes_link(len(work.overview.notes) if work.overview else 0)
        return status("done", f"{work.reps:,} replications", [*notes, " ", more])

    def _draw(self) -> None:
        state, (work, job) = self._state, self._last
        if work and not job.has_ended and job is not self._followed:
            self._followed = job
            state.spawn(self._follow(job))
        overview = work.overview if work else None
        shown = Shown.of(state, overview) if overview else None
        is_current = self._is_current(work) and not state.dragging
        is_stale = not is_current and bool(self._design or self._problem or state.dragging)
        is_running = work is not None and not (job.has_ended or job.is_stopped)
        is_answered = bool(work and self._design and work.reps >= self._design.reps) and is_current
        self._controls.show_button(
            not self._problem, is_answered and (is_running or bool(work and work.is_whole))
        )
        problem = message_of(job.error, is_logged=True) if job.error and is_current else ""
        if message := state.refusal or self._problem or problem:
            self._sentence.draw(tag("p", message, class_="headline problem", role="alert"))
        else:
            sentence = self._choices.invitation(self._design)
            if overview and shown and not is_stale:
                sentence = overview.sentence(*shown)
                sentence = (
                    f"So far, {sentence[0].lower()}{sentence[1:]}" if is_running else sentence
                )
            elif is_running and not is_stale:
                sentence = "Building the Ws, and drawing the first samples…"
            self._sentence.draw(tag("p", sentence, class_="headline"))
        self._status.draw(self._standing(work, job, is_stale))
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
        self._files.overview = overview


def simulate(state: State) -> pn.Column:
    return _Page(state).view
