"""The exhibits that a lesson can name, and the functions that work one out."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ....jobs import Job
from ....sidebar.formula_form import label_of
from . import sampling, weights
from .sampling import RHOS
from .scene import Display, ExhibitRequest, Scene


class LessonSlider(NamedTuple):
    """A slider of the exhibit's own, beside those of the sidebar."""

    name: str
    label: str
    help: str
    ticks: tuple[float, ...]
    default: float
    telling: float | None = None
    """A value that shows the lesson's point, if the default does not."""


class Exhibit(NamedTuple):
    """Some pictures with their sliders, and the figures that a lesson's text may quote."""

    function: Callable[[Scene], Display]
    facts: str
    """The names of those figures, with spaces between them."""
    sliders: tuple[LessonSlider, ...] = ()
    is_quick: bool = True
    """Whether it can follow a drag."""
    is_random: bool = False


COMMON_FACTS = ("n", "recipe", "outcome")
_RHO = LessonSlider("rho", "True ρ", "How strongly a region follows its neighbours.", RHOS, 0.5)
_ROUNDS = LessonSlider(
    "rounds", "Rounds", "How often the shock is passed on.", (*range(9), 12, 20, 99), 1
)
_TRIED = LessonSlider(
    "tried", "Ws tried", "Yours is the first.", (1, 2, 3, 5, 8, 12, 20, 30), 1, 30
)
_WINDOW = LessonSlider(
    "window", "Window", "How many regions inform each choice.", (30, 50, 100, 200, 300), 100
)
_KEPT = LessonSlider(
    "kept", "Strip kept, %", "Of the regions, through the middle.", (5, 10, 20, 40, 70, 100), 100, 5
)
_MERGED = LessonSlider("merged", "Regions in a zone", "On average.", (1, 2, 4, 8, 16), 1, 16)
_slow = partial(Exhibit, is_quick=False, is_random=True)
EXHIBITS = {
    "fit": Exhibit(weights.fit, "rho loglik term total_impact"),
    "matrix": Exhibit(weights.matrix, "region neighbours weight row_sum value lag zeros"),
    "shock": Exhibit(
        weights.shock, "region rho rounds reached so_far total own others", (_RHO, _ROUNDS)
    ),
    "kernel": Exhibit(weights.kernel, "region effective nearest half_distance rho"),
    "faults": Exhibit(weights.faults, "firing gain term total_impact"),
    "bias": _slow(sampling.bias, "rho samples ols_mean ml_mean ols_covers ml_covers", (_RHO,)),
    "game": Exhibit(
        sampling.game,
        "loglik best tries truth gap distance impact true_impact lowest_impact highest_impact "
        "narrow_impact can_tell",
        is_random=True,
    ),
    "search": _slow(sampling.search, "tried samples first_rejects rejects critical", (_TRIED,)),
    "local": _slow(sampling.local, "window real_p chance_p chance_share", (_WINDOW,)),
    "zoning": _slow(
        sampling.zoning,
        "rho samples kept at_edge zones whole_mean cut_mean merged_mean",
        (_KEPT, _MERGED),
    ),
}


def show_exhibit(request: ExhibitRequest, job: Job) -> Display:
    """Work out an exhibit, unless the job already holds it from the preview."""
    if isinstance(job.result, Display):
        return job.result
    scene = Scene(request, job.report)
    facts, pictures = EXHIBITS[request.exhibit].function(scene)
    common = f"{len(scene.dataset.ids):,}", request.fit.recipe, label_of(scene.outcome)
    return Display(facts | dict(zip(COMMON_FACTS, common, strict=True)), pictures)


def preview_exhibit(request: ExhibitRequest, job: Job) -> Display | None:
    """Work out an exhibit during a drag, if it is quick enough."""
    return show_exhibit(request, job) if EXHIBITS[request.exhibit].is_quick else None
