"""What can be searched, and by which criteria. Imports no numerical library."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class SearchParameter:
    """An option of a family of W, with the range that is searched unless another is given."""

    name: str
    low: float
    high: float
    """For a distance, both ends are in medians of the distance to the nearest region."""
    count: int
    scale: Literal["log", "linear", "whole"] = "log"
    is_smooth: bool = True
    """False if the criterion is a step function of it, so that values are tried one by one."""


@dataclass(frozen=True, slots=True)
class Searchable:
    label: str
    parameters: tuple[SearchParameter, ...]


@dataclass(frozen=True, slots=True)
class Criterion:
    label: str
    help: str
    measure: Literal["likelihood", "second_stage", "structural"]


SYMBOLS = {"eta": "η", "rho": "ρ", "lambda": "λ"}
SEARCHABLE = {
    "kernel": Searchable(
        "h and k", (SearchParameter("h", 0.25, 6, 33), SearchParameter("k", 1, 16, 13))
    ),
    "mix": Searchable("Mix η", (SearchParameter("eta", 0, 1, 21, "linear"),)),
    "band": Searchable("Band radius", (SearchParameter("d", 0.75, 8, 65, is_smooth=False),)),
    "knn": Searchable("Number of neighbours", (SearchParameter("k", 1, 30, 30, "whole", False),)),
    "inverse": Searchable("Inverse power", (SearchParameter("power", 0.5, 8, 17),)),
    "barrier": Searchable("Barrier's share", (SearchParameter("share", 0, 1, 21, "linear"),)),
    "directional": Searchable(
        "Bearing and strength",
        (
            SearchParameter("bearing", 0, 360, 25, "linear"),
            SearchParameter("strength", 0, 6, 13, "linear"),
        ),
    ),
    "gravity": Searchable("Gravity's power", (SearchParameter("power", -4, 4, 33, "linear"),)),
    "similar": Searchable("Likeness's rate", (SearchParameter("rate", -3, 8, 23, "linear"),)),
    "decay": Searchable("Decay's power", (SearchParameter("power", -6, 10, 33, "linear"),)),
}
FREE = "free"
"""Stands for the family of a search that frees any of a recipe's parameters."""
ANY = ("kernel", "band", "knn", "inverse")
"""The families among which ``family="any"`` chooses."""

CRITERIA = {
    "likelihood": Criterion(
        "Profile likelihood", "The only one with a confidence region.", "likelihood"
    ),
    "ssr_iv": Criterion(
        "SSR_iv", "Geniaux's: the squared residuals of the second stage of 2SLS.", "second_stage"
    ),
    "gnr": Criterion(
        "Gauss-Newton regression", "Geniaux's steps down SSR_iv, for a kernel.", "second_stage"
    ),
    "ssr_structural": Criterion(
        "Structural SSR", "That of 2SLS with the observed Wy: tighter, but biased.", "structural"
    ),
}
