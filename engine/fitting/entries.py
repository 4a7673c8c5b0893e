"""What the registry says about a model, and about each way to estimate it."""

from dataclasses import dataclass
from typing import Literal

from ..options import Option

COMMON = "Common"
"""The group of the models that every page and command supports."""


@dataclass(frozen=True, slots=True)
class Model:
    """A model's entry: its names, its equation, and what data it takes."""

    label: str
    equation: str
    lags_regressors: bool = False
    parameter: Literal["rho", "lambda"] | None = None
    """The spatial parameter; the first, if there are several."""
    group: str = COMMON
    """The heading under which the menu lists the model."""
    data: Literal["cross-section", "panel"] = "cross-section"
    help: str = ""
    has_regressors: bool = True
    """If not, the model keeps only the outcome of the formula, and a constant."""

    @property
    def is_plain(self) -> bool:
        """Whether it is one of the common models."""
        return self.group == COMMON

    def why_not(self, periods: int) -> str:
        """Say why data with so many periods, 0 for a cross-section, cannot have this model."""
        if self.data == "panel" and periods < 2:
            return (
                f"The model “{self.label}” needs a panel of at least two periods. "
                "Load a long table with the option time."
            )
        return ""


@dataclass(frozen=True, slots=True)
class Method:
    """The names of a way to estimate."""

    label: str
    """The short name, for menus."""
    words: str
    """The long name, to follow "by" in a sentence."""


@dataclass(frozen=True, slots=True)
class Estimator:
    """One model by one method: where its code is, its options, and what it gives."""

    model: str
    method: str
    function: str
    """A function of (problem, **options) that returns an `Estimate`."""
    tests: str | None
    """A function of (problem, estimate) that returns the tests that are valid after it."""
    options: tuple[Option, ...] = ()
    has_likelihood: bool = True
    has_std_errors: bool = True
    has_impacts: bool = True
    has_preview: bool = False
    title: Method | None = None
    """Other names for the method, where its usual ones would mislead."""
