"""The task that refits the sidebar's model: a preview during a drag, the exact fit on release."""

from functools import partial
from typing import TYPE_CHECKING

import whichw as ww

from ..jobs import Job
from ..tasks import Task
from .request import FitRequest

if TYPE_CHECKING:
    from .store import State


def refit_task(state: "State") -> Task[FitRequest, ww.Fit]:
    """Make the task, which follows ``state.request`` while Explore is on show."""
    tab, scheduler = state.tab, state.scheduler

    def fit(preview: bool, request: FitRequest, job: Job) -> ww.Fit:
        last = tab.last_fit
        known: ww.Fit | None = last[1] if last and last[0] == request else job.result
        if known and (preview or not known.is_preview):
            return known
        found = request.fit(
            preview,
            progress=lambda share: job.report(share) and not scheduler.is_closed,
            weights=known.weights if known else None,
        )
        # These are worked out on first use, which would otherwise be in a draw.
        _ = found.changes, found.notes, found.measure_values, found.weights.summary
        return found

    task: Task[FitRequest, ww.Fit] = Task(
        state,
        partial(fit, False),
        preview=partial(fit, True),
        page="explore",
        is_urgent=True,
    )

    def remember(*_: object) -> None:
        if task.result and task.result_request:
            tab.last_fit = task.result_request, task.result

    if tab.last_fit and tab.last_fit[0].dataset is state.dataset:
        task.result_request, task.result = tab.last_fit  # so a reload shows it at once
    task.param.watch(remember, "result")
    state.param.watch(lambda _: task.submit(state.request), "request")
    task.submit(state.request)
    return task
