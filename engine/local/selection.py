"""`neighbourhoods`: choose a W for each region, after Mur and Páez (2011)."""

from collections.abc import Iterable, Sequence

from ..errors import InputError
from ..fitting.posing import problem_for
from ..options import SEED, Option, require_one_of, whole_number
from ..parallel.progress import Progress, Reporter, reporter
from ..regions.regions import Regions, require_regions
from ..selection.candidates import Candidate, candidates_of
from ..selection.compare import plain_design
from ..weighting.builder import WeightsLike
from .bandwidths import default_window
from .candidates import ChoiceProblem
from .neighbourhoods import Neighbourhoods
from .registry import CHOICE_CRITERIA

_TESTED_IN_A_PREVIEW = 2000  # regions


def neighbourhoods(
    regions: Regions,
    formula: str,
    candidates: Iterable[WeightsLike] | None = None,
    criterion: str = "entropy",
    window: int | None = None,
    *,
    seed: int = 0,
    preview: bool = False,
    progress: Progress | None = None,
) -> Neighbourhoods:
    """Choose among some Ws for each region, from the data in a window around it.

    The idea is that of Mur and Páez (2011).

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
    preview : bool
        On over 2,000 regions, leave out that test, which takes most of the time.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised.

    Returns
    -------
    Neighbourhoods

    Examples
    --------
    >>> chosen = ww.neighbourhoods(ww.example("split"), "y ~ x", ["knn(k=3)", "knn(k=10)"])
    >>> chosen.heterogeneity_p
    0.01
    """
    require_regions(regions)
    regions.space.require_map("Choosing a W for each region")
    seed, report = whole_number(SEED, seed, "neighbourhoods"), reporter(progress)
    given = default_candidates(regions) if candidates is None else candidates
    problem = choice_problem(regions, formula, candidates_of(regions, given), report)
    require_one_of("criterion", criterion, CHOICE_CRITERIA)
    (low, high), n = window_range(regions, formula), len(problem.rows)
    default = max(default_window(n), low)
    option = Option(name="window", kind=int, default=default, low=low, high=high, label="", help="")
    size = whole_number(option, window, "neighbourhoods")
    is_tested = not preview or n <= _TESTED_IN_A_PREVIEW
    found = Neighbourhoods(problem, criterion, size, seed, report, is_tested)
    report(1)
    return found


def default_candidates(regions: Regions) -> list[str]:
    """List the recipes that `neighbourhoods` chooses among by default."""
    counts = [k for k in (3, 6, 10, 20) if 2 * k < len(regions)]
    return [f"knn(k={k})" for k in (counts if len(counts) > 1 else (1, 2))]


def window_range(regions: Regions, formula: str) -> tuple[int, int]:
    """Give the narrowest window that leaves the J test some degrees of freedom, and the widest."""
    n, columns = plain_design(regions, formula).x.shape
    return min(columns + 6, n - 1), n - 1


def choice_problem(
    regions: Regions, formula: str, candidates: Sequence[Candidate], report: Reporter
) -> ChoiceProblem:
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
    return ChoiceProblem(regions, formula, design, w.rows, tuple(built), tuple(lags))
