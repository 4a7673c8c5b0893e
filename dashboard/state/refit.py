"""The task that refits the sidebar's model: a preview during a drag, the exact fit on release."""

from functools import partial
from typing import TYPE_CHECKING

import whichw as ww

from ..jobs import Job
from ..tasks import Task
from .request import FitRequest
from .workspace import Workspace

if TYPE_CHECKING:
    from .store import State


def refit_task(state: "State") -> Task[FitRequest, ww.Fit]:
    """Make the task, which follows ``state.request`` while Explore is on show."""
    workspace = state.workspace
    task: Task[FitRequest, ww.Fit] = Task(
        state,
        partial(_fit, workspace, False),
        preview=partial(_fit, workspace, True),
        page="explore",
        is_urgent=True,
    )

    def remember(*_: object) -> None:
        if task.result and task.result_request:
            workspace.last_fit = task.result_request, task.result

    if workspace.last_fit and workspace.last_fit[0].dataset is state.dataset:
        task.result_request, task.result = workspace.last_fit  # so a reload shows it at once
    task.param.watch(remember, "result")
    state.param.watch(lambda _: task.submit(state.request), "request")
    task.submit(state.request)
    return task


def _fit(workspace: Workspace, preview: bool, request: FitRequest, job: Job) -> ww.Fit:
    last = workspace.last_fit
    known: ww.Fit | None = last[1] if last and last[0] == request else job.result
    if known and (preview or not known.is_preview):
        return known
    fit = request.fit(preview, job.report, known.weights if known else None)
    _ = fit.intervals, fit.notes, fit.measure_values, fit.weights.summary  # slow, so not in a draw
    return fit
