"""Running `whichw.simulate` for the page, and keeping the latest run in the tab."""

import math
import time
from collections import deque
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import whichw as ww
from whichw import experiments, limits

from ...jobs import Job
from ...server import cluster
from ...state.dataset import Dataset
from ...state.request import FitRequest
from ...state.store import State
from ...state.tab import Tab
from ...state.workspace import Workspace
from ...tasks import Task
from .choices import regions_for

if TYPE_CHECKING:
    import xarray as xr

TASK_NAME = "simulate"


@dataclass(frozen=True, slots=True)
class SimulationRequest:
    """The arguments of `whichw.simulate`. ``reps`` passes the design's when more are added."""

    design: ww.Design
    reps: int
    seed: int
    dataset: Dataset | None
    """The data that the design is run on, or None if it has a map of its own."""
    is_first_look: bool = False
    """Whether it is the short run that the page starts by itself."""
    is_from_study: bool = field(default=False, compare=False)
    """Whether it goes on from replications that came in a file, which no other user may get."""

    @classmethod
    def of(cls, design: ww.Design, seed: int, dataset: Dataset) -> "SimulationRequest":
        """Ask for the design's own number of replications."""
        return cls(
            design, design.reps, seed, dataset if design.map == experiments.OWN_MAP else None
        )

    def is_like(self, other: "SimulationRequest") -> bool:
        """Tell whether two requests differ only in their numbers of replications."""
        is_same_design = self.design.changed(reps=other.design.reps) == other.design
        return is_same_design and (self.seed, self.dataset) == (other.seed, other.dataset)

    def check_size(self) -> None:
        """Refuse a run that would take too much of a server."""
        points = math.prod(map(len, self.design.axes.values()))
        fits = points * len(self.design.estimators) * self.reps
        limits.FITS.check(fits, "This run has", "Use fewer replications")


def simulate(
    request: SimulationRequest, job: Job, is_in_worker: bool = False
) -> "experiments.SimulationReport":
    """Run a simulation outside the server's process, going on from the job's earlier result."""
    history: deque[tuple[float, float]] = deque(maxlen=30)

    def publish(results: "xr.Dataset") -> None:
        history.append((time.monotonic(), float(results.done.mean())))
        (began, then), (now, share) = history[0], history[-1]
        if share > then:
            left = max((1 - share) * (now - began) / (share - then), 1)
            job.activity = f"{left / 60:.0f} min left " if left > 90 else f"{left:.0f} s left "
        job.publish(experiments.SimulationReport(results))

    try:
        results = ww.simulate(
            request.design,
            request.reps,
            request.seed,
            None if request.is_first_look else cluster.client(),
            workers=1 if request.is_first_look else None,
            in_process=request.is_first_look or is_in_worker,
            resume=job.result.results if job.result else None,
            progress=job.report,
            partial=publish,
        )
    except ww.Cancelled as stop:
        if stop.partial.done.any():
            job.publish(experiments.SimulationReport(stop.partial))
        raise
    return experiments.SimulationReport(results)


class SimulationTask(Task[SimulationRequest, "experiments.SimulationReport"]):
    """Runs a simulation. On a shared server it waits its turn, or joins an equal run."""

    def __init__(self, state: State) -> None:
        super().__init__(state, simulate, name=TASK_NAME, is_long=True)

    def _launch(self, request: SimulationRequest, job: Job) -> None:
        jobs, dataset = self._state.workspace.jobs, request.dataset or self._state.dataset
        if (queue := jobs.queue_for(dataset)) is None:
            jobs.start(partial(simulate, request), job)
            return
        simulations = queue.for_simulations()  # a first look thus has it ready for Run
        jobs.enqueue(
            queue if request.is_first_look else simulations,
            partial(simulate, is_in_worker=True),
            _for_worker(request, dataset),
            job,
            dataset,
            request.is_from_study,
        )


def _for_worker(request: SimulationRequest, dataset: Dataset) -> SimulationRequest:
    """Put the dataset's own regions in the design, as a copy would be pickled and never shared."""
    given = request.design.regions
    regions = dataset.whole if given and given.periods else dataset.regions
    if given and given.files:
        regions = regions.with_files(dict(given.files))
    return replace(request, design=request.design.changed(regions=regions, reps=request.reps))


def keep_only(
    tab: Tab, request: SimulationRequest, report: "experiments.SimulationReport | None"
) -> None:
    """Replace the tab's run, which may be large, by one at rest for `Task.restore`."""
    kept = tab.kept_jobs.setdefault(TASK_NAME, {})
    while kept:
        kept.popitem()[1].stop()
    job = kept[request] = Job(report)
    if report is not None and report.design.reps == request.reps:
        job.has_finished = bool(report.results.done.all())
    job.has_ended, job.is_stopped = True, not job.has_finished


def keep_simulation(
    workspace: Workspace, tab: Tab, report: "experiments.SimulationReport", request: FitRequest
) -> None:
    """Make a saved simulation, which was run on these data, the one that the page shows."""
    design = report.design.changed(regions=regions_for(request).with_files(workspace.files))
    seed = int(report.results.attrs["seed"])
    saved = replace(SimulationRequest.of(design, seed, request.dataset), is_from_study=True)
    keep_only(tab, saved, report)


def last_simulation(tab: Tab, dataset: Dataset) -> "xr.Dataset | None":
    """Return the results so far of the user's latest run, unless it was run on other data."""
    for request, job in list(tab.kept_jobs.get(TASK_NAME, {}).items()):
        assert isinstance(request, SimulationRequest)
        is_own = (request.dataset or dataset).space is dataset.space and not request.is_first_look
        if job.result and is_own:
            return job.result.results
    return None
