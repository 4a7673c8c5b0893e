"""The exhibits that a lesson can name. Imports no numerical library."""

from dataclasses import dataclass
from typing import NamedTuple


class LessonSlider(NamedTuple):
    """A slider of the exhibit's own, beside those of the sidebar."""

    name: str
    label: str
    help: str
    ticks: tuple[float, ...]
    default: float


@dataclass(frozen=True, slots=True)
class Exhibit:
    function: str
    """A function of (scene) that returns a `Display`."""
    facts: tuple[str, ...]
    dials: tuple[LessonSlider, ...] = ()
    is_quick: bool = True
    """Whether it can follow a drag."""
    is_random: bool = False


COMMON_FACTS = ("n", "recipe", "outcome")
RHOS = tuple(step / 10 for step in range(10))
_RHO = LessonSlider("rho", "True ρ", "How strongly a region follows its neighbours.", RHOS, 0.5)
_ROUNDS = LessonSlider(
    "rounds", "Rounds", "How often the shock is passed on.", (*range(9), 12, 20, 99), 1
)
_TRIED = LessonSlider("tried", "Ws tried", "Yours is the first.", (1, 2, 3, 5, 8, 12, 20, 30), 1)
_WINDOW = LessonSlider(
    "window", "Window", "How many regions inform each choice.", (30, 50, 100, 200, 300), 100
)
_KEPT = LessonSlider(
    "kept", "Strip kept, %", "Of the regions, through the middle.", (5, 10, 20, 40, 70, 100), 100
)
_MERGED = LessonSlider("merged", "Regions in a zone", "On average.", (1, 2, 4, 8, 16), 1)


def _exhibit(function: str, facts: str, *dials: LessonSlider, **flags: bool) -> Exhibit:
    return Exhibit(
        f"dashboard.pages.learn.exhibits.{function}", tuple(facts.split()), dials, **flags
    )


_SLOW = {"is_quick": False, "is_random": True}
EXHIBITS = {
    "fit": _exhibit("anatomy:fit", "rho loglik term total_impact"),
    "matrix": _exhibit("anatomy:matrix", "region neighbours weight row_sum value lag zeros"),
    "shock": _exhibit(
        "anatomy:shock", "region rho rounds reached so_far total own others", _RHO, _ROUNDS
    ),
    "kernel": _exhibit("anatomy:kernel", "region effective nearest half_distance rho"),
    "bias": _exhibit(
        "sampling:bias", "rho samples ols_mean ml_mean ols_covers ml_covers", _RHO, **_SLOW
    ),
    "game": _exhibit(
        "game:game",
        "loglik best tries truth gap distance impact true_impact lowest_impact highest_impact",
        is_random=True,
    ),
    "search": _exhibit(
        "sampling:search", "tried samples first_rejects rejects critical", _TRIED, **_SLOW
    ),
    "local": _exhibit("patches:patches", "window real_p chance_p chance_share", _WINDOW, **_SLOW),
    "zoning": _exhibit(
        "zoning:zoning",
        "rho samples kept at_edge zones whole_mean cut_mean merged_mean",
        _KEPT,
        _MERGED,
        **_SLOW,
    ),
}
