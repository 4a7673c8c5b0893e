"""`neighbourhoods`: choose a W for each region, after Mur and Páez (2011)."""

from collections.abc import Iterable, Sequence

from ..errors import InputError
from ..fitting.estimation import problem_for
from ..options import SEED, Option, require_one_of, whole_number
from ..parallel.progress import Progress, Reporter, reporter
from ..regions.regions import Regions, require_regions
from ..selection.candidates import Candidate, candidates_of
from ..selection.compare import plain_design
from ..weighting.builder import WeightsLike
from .bandwidths import default_window
from .candidates import Contest
from .neighbourhoods import Neighbourhoods
from .registry import CHOICE_CRITERIA


def neighbourhoods(
    regions: Regions,
    formula: str,
    candidates: Iterable[WeightsLike] | None = None,
    criterion: str = "entropy",
    window: int | None = None,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> Neighbourhoods:
    """Choose among some Ws for each region, from the data in a window around it.

    Parameters
    ----------
    regions : Regions
    formula : str
        The choice is made in the model with WX, y = Xβ + WXθ + ε.
    candidates : list of recipes, Weights or (matrix, ids), optional
        By default the 3, 6, 10 and 20 nearest neighbours.
    criterion : {"entropy", "fit", "published"}
        ``"published"`` is biased, and is there for comparison.
    window : int, optional
        How many regions inform each choice. By default 200, or a third of them if that is fewer.
    seed : int
        For the test of whether one W suffices.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.
    """
    require_regions(regions)
    seed, report = whole_number(SEED, seed, "neighbourhoods"), reporter(progress)
    found = candidates_of(
        regions, default_candidates(regions) if candidates is None else candidates
    )
    return choose(contest_of(regions, formula, found, report), criterion, window, seed, report)


def default_candidates(regions: Regions) -> list[str]:
    counts = [k for k in (3, 6, 10, 20) if 2 * k < len(regions)]
    return [f"knn(k={k})" for k in (counts if len(counts) > 1 else (1, 2))]


def contest_of(
    regions: Regions, formula: str, candidates: Sequence[Candidate], report: Reporter
) -> Contest:
    design, built, lags = plain_design(regions, formula), [], []
    if not design.slopes:
        raise InputError("The choice goes by the neighbours' regressors, so the model needs one.")
    if len(candidates) < 2:
        raise InputError("There is nothing to choose among. Give at least two different Ws.")
    for candidate in candidates:
        report(0)
        try:
            built.append(candidate.build())
            w, problem = problem_for(regions, formula, built[-1], "ols")
        except InputError as error:
            raise InputError(f"{candidate.name:.80}: {error}", error.ids) from None
        if problem.w.n != len(design.y):
            raise InputError(
                f"{w.recipe} drops regions, and all must cover the same. Keep or link its islands."
            )
        lags.append(problem.w.matrix @ problem.regressors)
    return Contest(regions, formula, design, w.rows, tuple(built), tuple(lags))


def window_limits(contest: Contest) -> tuple[int, int]:
    """The narrowest leaves the J test a few degrees of freedom."""
    n = len(contest.rows)
    return min(len(contest.design.names) + 6, n - 1), n - 1


def choose(
    contest: Contest,
    criterion: str,
    window: int | None,
    seed: int,
    report: Reporter,
    is_tested: bool = True,
) -> Neighbourhoods:
    require_one_of("criterion", criterion, CHOICE_CRITERIA)
    low, high = window_limits(contest)
    default = max(default_window(len(contest.rows)), low)
    option = Option(name="window", kind=int, default=default, low=low, high=high, label="", help="")
    size = whole_number(option, window, "neighbourhoods")
    found = Neighbourhoods(contest, criterion, size, seed, report, is_tested)
    report(1)
    return found
