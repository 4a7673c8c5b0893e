"""A question put to the engine, and the numbers that answer it."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from whichw.diagnostics.result import Test
from whichw.errors import InputError
from whichw.fitting.advice import LEVEL as LEVEL
from whichw.fitting.advice import Suggestion as Suggestion
from whichw.fitting.estimation import run
from whichw.fitting.registry import MODELS, estimator_for
from whichw.fitting.result import Fit
from whichw.models.estimate import Density as Density
from whichw.models.impacts import KINDS
from whichw.models.likelihood import SAMPLED
from whichw.models.regimes import RegimeEstimate
from whichw.options import Value
from whichw.parallel.progress import Progress
from whichw.regions.regions import Regions
from whichw.selection.candidates import Candidate
from whichw.selection.search.result import SYMBOLS as SYMBOLS
from whichw.weighting.builder import build
from whichw.weighting.recipe import parse_recipe
from whichw.weighting.tuning import Tuning
from whichw.weighting.weights import Weights

from .dataset import Dataset

_MOST_LINKS_SENT = 2_000_000


@dataclass(frozen=True, slots=True)
class FitRequest:
    """Everything that a fit depends on."""

    dataset: Dataset
    formula: str
    recipe: str
    model: str
    method: str
    options: tuple[tuple[str, Value], ...]
    files: tuple[tuple[str, bytes], ...] = ()
    """The user's uploads by name: all that ``file`` can reach."""
    tunings: tuple[tuple[str, Tuning], ...] = ()
    """The recipes that a search has found, each with what it was fitted to."""

    @property
    def tuning(self) -> Tuning | None:
        return dict(self.tunings).get(self.recipe)

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.recipe, self.weights, self.tuning)

    def file(self, name: str) -> bytes:
        files = dict(self.files)
        if name not in files:
            raise InputError(f"No uploaded W is called {name:.60}. Upload it first.")
        return files[name]

    @property
    def regions(self) -> Regions:
        """What the model is fitted to: the period on show, or the whole of a panel."""
        return self.dataset.whole if MODELS[self.model].data == "panel" else self.dataset.regions

    def weights(self) -> Weights:
        return self.other_weights(self.recipe)

    def other_weights(self, recipe: str) -> Weights:
        tuning = dict(self.tunings).get(recipe)
        return build(self.regions, parse_recipe(recipe), self.file, tuning)

    def weights_text(self, format: str) -> str:
        """W on all the regions, so that the file suits any model of these data."""
        w = self.weights()
        size = len(w.ids) ** 2 / 10 if format == "matrix" else w.summary.links
        if size > _MOST_LINKS_SENT:
            raise InputError("This file is too large for a browser. Use: whichw weights --output")
        return w.to_text(format)

    def fit(self, preview: bool, progress: Progress | None, weights: Weights | None = None) -> Fit:
        return run(
            self.regions,
            self.formula,
            weights or self.weights(),
            estimator_for(self.model, self.method),
            dict(self.options),
            preview=preview,
            progress=progress,
            build=self.other_weights,
        )


class Interval(NamedTuple):
    estimate: float
    lower: float
    upper: float


class Coefficient(NamedTuple):
    interval: Interval
    std_error: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Figures:
    """A fit's numbers alone: small enough to pin, or to keep for each point of a curve."""

    outcome: str
    n: int
    sample: int
    """Equal for two fits with the same rows and the same y, whose AICs can then be compared."""
    coefficients: dict[str, Coefficient]
    impacts: dict[str, dict[str, Interval]]
    tests: list[Test]
    loglik: float | None
    aic: float | None
    is_preview: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    """Those of the notes that cast doubt on the estimates."""
    symbols: dict[str, str]
    """The names of the spatial parameters, each with its symbol, such as ρ or λ[1981]."""
    tables: dict[str, pd.DataFrame]
    periods: tuple[str, ...]
    regimes: tuple[str, ...]
    are_means: bool
    """Whether the coefficients and impacts are means over several equations."""
    measures: dict[str, float]
    suggestions: list[Suggestion]

    @property
    def is_sampled(self) -> bool:
        return any(SAMPLED in warning for warning in self.warnings)

    @property
    def spatial(self) -> tuple[str, Interval] | None:
        """The symbol and the estimate of the first ρ or λ."""
        for name, symbol in self.symbols.items():
            return symbol, self.coefficients[name].interval
        return None


def symbol_of(name: str) -> str:
    return "ρ" + name[3:] if name.startswith("rho") else "λ" + name[6:]


def figures_of(fit: Fit) -> Figures:
    overall = fit.overall
    design, estimate = fit.problem.design, overall.estimate
    rows = zip(estimate.names, overall._coefficients.tolist(), strict=True)
    return Figures(
        outcome=design.outcome,
        n=fit.n,
        sample=hash(design.y.tobytes()),
        coefficients={
            name: Coefficient(Interval(value, lower, upper), error, p_value)
            for name, (value, error, p_value, lower, upper) in rows
        },
        impacts={
            term: dict(zip(KINDS, map(Interval._make, row.reshape(3, 3).tolist()), strict=True))
            for term, row in ({} if fit.is_explosive else overall._impacts).items()
        },
        tests=fit._tests,
        loglik=fit.loglik,
        aic=fit.aic,
        is_preview=fit.is_preview,
        notes=fit.notes,
        warnings=fit._warnings,
        symbols={estimate.names[j]: symbol_of(estimate.names[j]) for j in estimate.spatial},
        tables=dict(fit.estimate.tables),
        periods=fit._periods,
        regimes=tuple(estimate.regimes.labels) if isinstance(estimate, RegimeEstimate) else (),
        are_means=overall is not fit,
        measures=fit._measures,
        suggestions=fit._suggestions,
    )
