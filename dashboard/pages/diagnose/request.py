"""What the Diagnose page asks of the engine."""

from typing import Any

import whichw as ww
from whichw.study import compared_options

from ...components.task_page import PageRequest, PageResults, reporting
from ...jobs import Job
from ...state.settings import Settings


def options_of(settings: Settings) -> dict[str, Any]:
    """Gather the arguments that `diagnose` and `refine` share."""
    options = {"model": settings.model, "columns": settings.tested_columns or None}
    return options | compared_options(settings.model, dict(settings.options))


def preview(request: PageRequest, progress: Any = None) -> PageResults[ww.Diagnosis]:
    """Run the link tests alone."""
    w = request.fit.weights()
    found = request.call(ww.diagnose, weights=w, candidates=[w], preview=True, progress=progress)
    return PageResults(found, is_preview=True)


def diagnose(request: PageRequest, job: Job) -> PageResults[ww.Diagnosis]:
    """Show the link tests, and then try the repairs and the rivals."""
    if job.result is None and not request.fit.dataset.is_large:
        job.publish(preview(request, reporting(job, "Testing", 0, 0.1)))
    w, progress = request.fit.weights(), reporting(job, "Diagnosing", 0.1, 1)
    return PageResults(request.call(ww.diagnose, weights=w, progress=progress, cache=True))


def refine(request: PageRequest, job: Job) -> ww.Refinement:
    """Mend one fault after another."""
    progress = reporting(job, "Refining", 0, 1)
    return request.call(ww.refine, weights=request.fit.weights(), progress=progress, cache=True)
