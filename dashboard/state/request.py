"""What the sidebar asks the engine to fit: the data, the model and W."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

import whichw as ww
from whichw.diagnostics.result import Test
from whichw.fitting import LEVEL as LEVEL
from whichw.fitting import MODELS, Suggestion
from whichw.fitting import Interval as Interval
from whichw.fitting.result import Fit
from whichw.models.estimate import Density as Density
from whichw.models.impacts import KINDS
from whichw.models.likelihood import SAMPLED
from whichw.models.regimes import RegimeEstimate
from whichw.options import Value
from whichw.selection.candidates import Candidate
from whichw.selection.search.result import SYMBOLS as SYMBOLS
from whichw.weighting import Tuning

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
        """The record that the sidebar's W was fitted to an outcome, if it was."""
        return dict(self.tunings).get(self.recipe)

    @property
    def candidate(self) -> Candidate:
        return Candidate(self.recipe, self.weights, self.tuning)

    def file(self, name: str) -> bytes:
        files = dict(self.files)
        if name not in files:
            raise ww.InputError(f"No uploaded W is called {name:.60}. Upload it first.")
        return files[name]

    @property
    def regions(self) -> ww.Regions:
        """The period on show or, for a panel model, all of them; with the uploaded Ws."""
        is_panel = MODELS[self.model].data == "panel"
        regions = self.dataset.whole if is_panel else self.dataset.regions
        return regions.with_files(dict(self.files)) if self.files else regions

    def weights(self) -> ww.Weights:
        """Build the sidebar's W."""
        return self.other_weights(self.recipe)

    def other_weights(self, recipe: str) -> ww.Weights:
        """Build any W on these data, with its record if a search found it."""
        return ww.weights(self.regions, recipe).with_tuning(dict(self.tunings).get(recipe))

    def weights_text(self, format: str) -> str:
        """Write W on all the regions, so that the file suits any model of these data."""
        w = self.weights()
        size = len(w.ids) ** 2 / 10 if format == "matrix" else w.summary.links
        if size > _MOST_LINKS_SENT:
            raise ww.InputError(
                "This file is too large for a browser. Use: whichw weights --output"
            )
        return w.to_text(format)

    def fit(
        self,
        preview: bool = False,
        progress: Callable[[float], bool | None] | None = None,
        weights: ww.Weights | None = None,
    ) -> ww.Fit:
        """Call `whichw.fit`. ``weights`` saves building W again, if it is in hand."""
        return ww.fit(
            self.regions,
            self.formula,
            weights or self.weights(),
            model=self.model,
            method=self.method,
            seed=0,
            preview=preview,
            progress=progress,
            **dict(self.options),
        )


class Coefficient(NamedTuple):
    interval: Interval
    std_error: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Figures:
    """A fit's numbers alone: small enough to pin, or to keep for each point of a curve."""

    fit: Fit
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
        fit=fit,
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
