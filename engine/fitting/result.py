"""The result of a fit. Its tables are built when first asked for."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..diagnostics.result import Invalid, Test, for_small_samples
from ..models import impacts, marginal, measures
from ..models.estimate import Estimate, Problem, channels_of
from ..models.impacts import Impacts
from ..models.inference import TAILS, critical_value, standard_quantiles, two_sided_p
from ..models.likelihood import SAMPLED
from ..models.regimes import RegimeEstimate
from ..models.space_time import dynamic
from ..numerics.arrays import Floats
from ..options import Value, resolve
from ..parallel.progress import reporter
from ..regions.design import INTERCEPT
from ..weighting.tuning import Tuning
from ..weighting.weights import Weights
from . import cautions, prediction
from .cutoffs import std_errors_by_cutoff
from .registry import MODELS, Estimator, specification, title_of
from .reports import Reporting, as_text, plain
from .suggestions import Suggestion, suggestions

_FILTERED = ("error", "durbin_error", "regimes_error")
_COEFFICIENT_COLUMNS = pd.Index(["estimate", "std_error", "p_value", "lower", "upper"])
_SHAPING = {"durbin", "durbin_weights", "absorb", "case_weights"}
_PREVIEW = "This is a preview, so its numbers are approximate."
_ENTERS_TWICE = (
    "A variable enters more than one term, so none of those terms can change alone. Read its "
    "marginal impact, which takes them together, where the model has one."
)


@lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    """Keep the index of some coefficients, as making one takes longer than the rest of a frame."""
    return pd.Index(list(names))


class Interval(NamedTuple):
    """An estimate and the ends of its 95% interval, which are NaN if it has none."""

    estimate: float
    lower: float
    upper: float


def _long(found: Impacts) -> pd.DataFrame:
    """Lay impacts out with a row for each term and kind."""
    estimate, lower, upper = found.values.reshape(-1, 3).T
    cells = np.column_stack(
        [estimate, found.std_errors.ravel(), found.p_values.ravel(), lower, upper]
    )
    index = pd.MultiIndex.from_product([found.names, impacts.KINDS])
    return pd.DataFrame(cells, index, _COEFFICIENT_COLUMNS.copy())


class Fit(Reporting):
    """A fitted model. Make one with `fit`.

    Attributes
    ----------
    model, method, formula : str
    options : dict
        The estimator's, with their defaults.
    weights : Weights
        The W that was used: without the regions that were dropped, and scaled again.
    n : int
        Regions, times periods in a panel.
    sigma2 : float
        The error variance: over n − K for least squares, and over n otherwise.
    loglik, aic : float or None
        None for a method with no likelihood. AIC counts every estimated parameter, σ² included,
        and those of a W that was fitted to this outcome.

    Examples
    --------
    >>> fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL", "queen")
    >>> fit.coefficients.index.tolist()
    ['Intercept', 'INC', 'HOVAL', 'rho']
    >>> round(float(fit.impacts.loc["INC", "total"]), 2)
    -1.82
    """

    def __init__(
        self,
        estimator: Estimator,
        formula: str,
        weights: Weights,
        problem: Problem,
        estimate: Estimate,
        data_notes: tuple[str, ...],
        seed: int,
        tuning: Tuning | None = None,
        options: Mapping[str, Value] | None = None,
    ) -> None:
        self.periods, self.options = problem.periods, dict(options or {})
        self.estimator, self.estimate = estimator, estimate
        self.problem = replace(problem, report=reporter(None))  # lets go of the callback
        self.data_notes, self.seed = data_notes, seed
        self.model, self.method, self.formula = estimator.model, estimator.method, formula
        self.weights, self.n, self.sigma2 = weights, problem.w.n, estimate.sigma2
        self.loglik, self.outcome = estimate.loglik, problem.design.outcome
        if self.loglik is not None and problem.case_weights:  # the estimate's is of weighted data
            self.loglik += float(np.log(problem.case_weights.roots).sum())
        self.tuning, self.labels = tuning, weights.labels
        self.weight_parameters = tuning.parameters if tuning else 0
        """How many parameters of W were estimated, if they can be counted."""
        self.aic = self.information_criterion(2)

    def information_criterion(self, penalty: float) -> float | None:
        """Return −2·loglik plus ``penalty`` for each estimated parameter; 2 gives the AIC."""
        if self.loglik is None or self.weight_parameters is None:
            return None
        count = self.estimate.parameters or len(self.estimate.values) + 1
        count += self.problem.design.solver.absorbed
        return penalty * (count + self.weight_parameters) - 2 * self.loglik

    @property
    def overall(self) -> "Fit":
        """This fit; or, if its coefficients differ by equation, one that holds their means."""
        return self._means or self

    @cached_property
    def _means(self) -> "Fit | None":
        if self.estimate.overall is None:
            return None
        parts = self.formula, self.weights, self.problem, self.estimate.overall()
        return Fit(self.estimator, *parts, self.data_notes, self.seed, self.tuning)

    @cached_property
    def coefficient_array(self) -> Floats:
        """The values of `coefficients`, without the cost of a frame."""
        values, freedom = self.estimate.values, self.estimate.degrees_of_freedom
        errors = np.sqrt(np.diag(self.estimate.covariance))
        if self.estimate.inference is not None:
            return np.column_stack([values, errors, self.estimate.inference])
        margins, p_values = critical_value(freedom) * errors, two_sided_p(values / errors, freedom)
        if robust := self.estimate.robust:
            scales, own = np.reshape([robust.student(g) for g in np.eye(len(values))], (-1, 2)).T
            margins = standard_quantiles(TAILS[1:], own) * scales * errors
            p_values = two_sided_p(values / (scales * errors), own)
        return np.column_stack([values, errors, p_values, values - margins, values + margins])

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates with standard errors, two-sided p-values and 95% intervals."""
        names = _index_of(tuple(self.estimate.names)).copy()
        return pd.DataFrame(self.coefficient_array, names, _COEFFICIENT_COLUMNS.copy(), copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients."""
        names = list(self.estimate.names)
        return pd.DataFrame(self.estimate.covariance, names, names, copy=True)

    @cached_property
    def is_explosive(self) -> bool:
        """Whether ρ lies outside the range in which the model is stable."""
        return bool(impacts.explosive(self.problem, self.estimate))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's further results, such as its variances, by title."""
        return {title: table.copy() for title, table in self.estimate.tables.items()}

    @cached_property
    def all_impacts(self) -> Impacts:
        """The impacts of terms, of variables and of the long run, as arrays."""
        if self.is_explosive or not self.estimator.has_impacts:
            return impacts.joined([], self.estimate, TAILS)
        return dynamic.all_impacts(self.problem, self.estimate, self.seed)

    @cached_property
    def _of_terms(self) -> Impacts:
        terms = {term for each in channels_of(self.problem, self.estimate) for term in each.terms}
        return self.all_impacts.rows(
            [p for p, name in enumerate(self.all_impacts.names) if name in terms]
        )

    @cached_property
    def impact_arrays(self) -> dict[str, Floats]:
        """Each term's impacts, each followed by its interval, without the cost of a frame."""
        found = self._of_terms
        return {term: row.ravel() for term, row in zip(found.names, found.values, strict=True)}

    @property
    def impacts(self) -> pd.DataFrame:
        """Direct, indirect and total impacts, with 95% intervals, standard errors and p-values.

        There is a row for each term, and none if ρ is out of range. For a variable that enters
        more than one term, read `marginal_impacts`.
        """
        return self._of_terms.frame()

    @cached_property
    def _in_the_long_run(self) -> Impacts:
        names = self.all_impacts.names
        terms = [term for term in self._of_terms.names if marginal.LONG_RUN.format(term) in names]
        found = self.all_impacts.rows(
            [names.index(marginal.LONG_RUN.format(term)) for term in terms]
        )
        return found._replace(names=terms)

    @property
    def long_run_impacts(self) -> pd.DataFrame:
        """A dynamic panel's impacts of a lasting change, laid out as `impacts`.

        There are no rows for another model, or if the fit is unstable.

        Examples
        --------
        >>> growth = ww.example("us_growth")
        >>> fit = ww.fit(growth, growth.formula, model="panel_lag", dynamic=True)
        >>> fit.long_run_impacts.index.tolist() == fit.impacts.index.tolist()
        True
        """
        return self._in_the_long_run.frame()

    @cached_property
    def _marginal_impacts(self) -> Impacts:
        fit, changes = self.overall, marginal.changes_of(self.problem)
        listed = changes.all if changes and fit.impact_arrays and not self.is_explosive else []
        return marginal.marginal_impacts(self.problem, fit.estimate, listed, self.seed)

    @property
    def marginal_impacts(self) -> pd.DataFrame:
        """The average impacts of one unit of each variable, through powers, logs and interactions.

        It is laid out as `impacts`. A category has a row for each level, against its first. A
        variable has none if its terms differ by regime, or are absorbed by fixed effects, or if
        its slope is infinite somewhere.

        Examples
        --------
        >>> fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + I(INC**2) + log(HOVAL)")
        >>> fit.marginal_impacts.index.tolist()
        ['INC', 'HOVAL']
        """
        return self._marginal_impacts.frame()

    @cached_property
    def _readings(self) -> marginal.Readings:
        names = [name for kind, name in self.intervals if kind == "direct"]
        return self.readings_among(names)

    def readings_among(self, names: list[str]) -> marginal.Readings:
        """Say which of these rows of impacts can be read alone."""
        return marginal.readings_of(self.problem, self.overall.estimate, names)

    @property
    def changes(self) -> dict[str, str]:
        """The impacts in `intervals` that can be read alone, each with its change in words."""
        return dict(self._readings.words)

    def row_for(self, term: str) -> str:
        """Name the one of `changes` to read for a term: its own, or its variable's marginal one."""
        return self._readings.instead.get(term, term)

    @property
    def impact_rows(self) -> pd.DataFrame:
        """The impacts of `changes`, with a row for each kind, laid out as `coefficients`."""
        if self.overall is not self and not self.is_explosive:
            return self.overall.impact_rows
        found = self.all_impacts
        return _long(found.rows([found.names.index(name) for name in self.changes]))

    @cached_property
    def intervals(self) -> dict[tuple[str, str], Interval]:
        """Each estimate of `overall`, by kind and term.

        The kinds are ``"coefficient"``, ``"direct"``, ``"indirect"`` and ``"total"``. A variable
        x that enters more than once also has the impacts of ``"x (marginal)"``.
        """
        if self.overall is not self:
            means = self.overall.intervals.items()
            return {k: v for k, v in means if k[0] == "coefficient" or not self.is_explosive}
        rows = zip(self.estimate.names, self.coefficient_array[:, [0, 3, 4]].tolist(), strict=True)
        found = {("coefficient", name): Interval(*row) for name, row in rows}
        for term, row in zip(self.all_impacts.names, self.all_impacts.values.tolist(), strict=True):
            for kind, cells in zip(impacts.KINDS, row, strict=True):
                found[kind, term] = Interval(*cells)
        return found

    @property
    def symbols(self) -> dict[str, str]:
        """The spatial parameters of `overall` by name, each with a symbol such as ρ or λ[west]."""
        estimate = self.overall.estimate
        names = (estimate.names[place] for place in estimate.spatial)
        return {name: "ρ" + name[3:] if name[0] == "r" else "λ" + name[6:] for name in names}

    @property
    def spatial(self) -> tuple[str, Interval] | None:
        """The symbol and the estimate of the first ρ or λ, if the model has one."""
        for name, symbol in self.symbols.items():
            return symbol, self.intervals["coefficient", name]
        return None

    @property
    def regimes(self) -> tuple[str, ...]:
        """The names of the regimes, if the model has any."""
        estimate = self.overall.estimate
        return tuple(estimate.regimes.labels) if isinstance(estimate, RegimeEstimate) else ()

    @property
    def sample_hash(self) -> int:
        """A number that two fits share if they have the same rows and y, so their AICs compare."""
        digest = hashlib.blake2b(self.problem.design.y.tobytes(), digest_size=8)
        return int.from_bytes(digest.digest())  # unlike hash(), it is the same in every process

    @cached_property
    def test_outcomes(self) -> list[Test | Invalid]:
        """Each test that follows this estimator, or the reason why it is not valid here."""
        if self.estimator.tests is None:
            return []
        options = {o.name: self.options.get(o.name) for o in self.estimator.options if o.for_tests}
        is_small = options.pop("small_sample", False)
        found = resolve(self.estimator.tests)(self.problem, self.estimate, **options)
        left = self.n - len(self.problem.design.names)
        return [
            for_small_samples(t, left) if is_small and isinstance(t, Test) else t for t in found
        ]

    @property
    def valid_tests(self) -> list[Test]:
        """The rows of `tests`, as records."""
        return [outcome for outcome in self.test_outcomes if isinstance(outcome, Test)]

    @property
    def tests(self) -> pd.DataFrame:
        """The tests that are valid after this fit, each with its null and its residuals."""
        table = pd.DataFrame(self.valid_tests, columns=list(Test._fields))
        return table.set_index("name").rename_axis(None)

    @property
    def suggested_models(self) -> list[Suggestion]:
        """The rows of `suggestions`, as records."""
        p_values = {test.name: test.p_value for test in self.valid_tests}
        given = self.model, self.method, self.options, p_values
        return suggestions(*given, origin.regions if (origin := self.problem.origin) else None)

    @property
    def suggestions(self) -> pd.DataFrame:
        """What the tests, each at the 5% level, suggest fitting next, and why."""
        return pd.DataFrame(self.suggested_models, columns=list(Suggestion._fields))

    @cached_property
    def measure_values(self) -> dict[str, float]:
        """The values of `measures`, by name."""
        estimate, y, w = self.estimate, self.problem.design.y, self.problem.w
        found = measures.of_fitted_values(*map(self.problem.unweighted, (y, estimate.residuals)))
        design, is_unweighted = self.problem.design, self.problem.case_weights is None
        has_level = INTERCEPT in design.names or design.solver.absorbed
        if estimate.degrees_of_freedom and has_level and is_unweighted:
            found["adjusted_r2"] = 1 - estimate.sigma2 / float(y.var(ddof=1))
        if self.model in _FILTERED and estimate.names[-1] == "lambda" and is_unweighted:
            lam = estimate.values[-1]
            found["buse_r2"] = measures.buse_r2(
                y, estimate.residuals, lambda v: v - lam * (w.matrix @ v)
            )
        penalties = {"aic": 2, "bic": np.log(self.n), "hannan_quinn": 2 * np.log(np.log(self.n))}
        criteria = {"loglik": self.loglik} | {
            k: self.information_criterion(p) for k, p in penalties.items()
        }
        return {**found, **estimate.measures} | {
            k: float(v) for k, v in criteria.items() if v is not None
        }

    @property
    def measures(self) -> pd.Series:
        """The measures of fit that apply. ``r2`` is var(fitted)/var(y), as Anselin has it."""
        return pd.Series(self.measure_values, name="value")

    @property
    def by_region(self) -> pd.DataFrame:
        """What the model says of each region: its regime, its slopes or its error variance."""
        columns = {k: self.by_id(np.asarray(v), k) for k, v in self.estimate.by_region.items()}
        return pd.DataFrame(columns)

    @property
    def densities(self) -> dict[str, pd.Series]:
        """Each coefficient's posterior, or its distribution in the bootstrap: height by value."""
        found = self.estimate.densities.items()
        return {
            name: pd.Series(heights, values, name=name, copy=True)
            for name, (values, heights) in found
        }

    def by_id(self, values: Floats, name: str) -> pd.Series:
        """Label an array in map order with the regions' ids, and in a panel with the periods."""
        return self.problem.source.labelled(values, name)

    @property
    def residuals(self) -> pd.Series:
        """y − ρWy − Xβ, by id. In an error model these still hold the spatial pattern."""
        return self.by_id(self.problem.unweighted(self.estimate.residuals), "residual")

    @property
    def fitted(self) -> pd.Series:
        """y less the residuals, by id: ρWy + Xβ with the observed Wy, and any fixed effects."""
        values = self.problem.unweighted(self.problem.design.y - self.estimate.residuals)
        return self.by_id(values, "fitted")

    def predict(self, changes: Any = None, *, conditional: bool = True) -> pd.Series:
        """Predict y from X, as (I − ρW)⁻¹Xβ, also in the regions that lack only y.

        Parameters
        ----------
        changes : DataFrame, Regions or dict, optional
            New values of any columns, by id, such as ``{"x": {"a": 1.5}}``. The rest stay.
        conditional : bool
            Whether a missing y's prediction also uses the observed y of the other regions.

        Returns
        -------
        Series
            By id, and in a panel by period too.

        Examples
        --------
        >>> regions = ww.example("columbus")
        >>> fit = ww.fit(regions.without([7]), "CRIME ~ INC + HOVAL")
        >>> len(fit.fitted), len(fit.predict())
        (48, 49)
        >>> moves = fit.predict({"INC": {"7": 20}}) - fit.predict()
        >>> moves.idxmin()
        '7'
        """
        source, values = prediction.predictions(self, changes, conditional)
        return source.labelled(values, "prediction")

    @property
    def std_errors_by_cutoff(self) -> pd.DataFrame:
        """Conley's standard errors, with a row for each cut-off and a column for each coefficient.

        A cell is empty where its variance is not above 0. Another kind of fit raises `InputError`.
        """
        given = self.options.get("cutoff") or 0, self.options.get("kernel")
        return std_errors_by_cutoff(
            self.problem, self.estimate, float(str(given[0])), str(given[1])
        )

    @property
    def covariance_in_words(self) -> str:
        """What the standard errors are, if they are not the classic ones."""
        if self.estimate.robust:
            return f"The standard errors are {self.estimate.robust.dependence.words}."
        kind = self.options.get("covariance", "classic")
        return "" if kind == "classic" else f"The standard errors are robust ({kind})."

    @property
    def innovations(self) -> pd.Series:
        """The estimate of ε, by id: in an error model (I − λW) times the residuals."""
        return self.by_id(self.estimate.innovations, "innovation")

    @property
    def is_preview(self) -> bool:
        """Whether ``preview=True`` made the numbers approximate. A small map's are exact."""
        # Without a likelihood, a preview differs from the exact fit only in its impacts.
        return self.problem.preview if self.loglik is None else self.estimate.is_preview

    @property
    def is_sampled(self) -> bool:
        """Whether W was too wide to factor, so that its log-determinant is estimated."""
        return any(SAMPLED in warning for warning in self.estimate.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates, or on a W that was fitted to y."""
        return (*self.estimate_warnings, *([self.tuning.note] if self.tuning else []))

    @cached_property
    def estimate_warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates, however W was chosen."""
        notes, given = self.estimate.notes, (self.weights, self.problem, self.estimate)
        if cautions.has_islands_that_matter(self.weights, self.estimate):
            shaping = specification(self.options, self.model, self.method).keys() & _SHAPING
            is_plain_ml = MODELS[self.model].is_plain and self.method == "ml" and not shaping
            notes += (cautions.island_warning(*given, is_plain_ml),)
        if not self.is_explosive:
            return notes
        _, w, place, *_ = impacts.explosive(self.problem, self.estimate)[0]
        symbol = self.estimate.names[place or 0].replace("rho", "ρ", 1)
        return (
            f"{symbol} = {self.estimate.values[place]:.4g} is outside its range, {w.lower:.4g} "
            f"to {w.upper:.4g}. The model is explosive there, so impacts are withheld.",
            *notes,
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, and what makes any figure doubtful."""
        invalid = [outcome.reason for outcome in self.test_outcomes if isinstance(outcome, Invalid)]
        remarks = *self.problem.remarks, *self.estimate.remarks, *invalid
        remarks += cautions.row_sum_notes(self.problem, self.estimate)
        remarks += cautions.covariance_notes(self.estimate, bool(self.valid_tests))
        if (changes := marginal.changes_of(self.problem)) and changes.shared:
            remarks += (_ENTERS_TWICE,)
        if self.is_preview:
            remarks += (_PREVIEW,)
        return tuple(
            dict.fromkeys([*self.data_notes, *self.weights.notes, *self.warnings, *remarks])
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON. Each table maps row, then column.

        Examples
        --------
        >>> fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL")
        >>> round(fit.to_dict()["coefficients"]["INC"]["estimate"], 2)
        -1.05
        """
        names = "coefficients", "impacts", "marginal_impacts", "long_run_impacts", "tests"
        tables = {name: getattr(self, name) for name in names}
        return {
            "model": self.model,
            "method": self.method,
            "formula": self.formula,
            "weights": self.weights.recipe,
            "n": self.n,
            "loglik": self.loglik,
            "aic": self.aic,
            "sigma2": self.sigma2,
            **{name: plain(table) for name, table in tables.items()},
            "options": dict(self.options),
            "measures": dict(self.measure_values),
            "suggestions": [each._asdict() for each in self.suggested_models],
            "tables": {title: plain(table) for title, table in self.tables.items()},
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        model, method = MODELS[self.model], title_of(self.estimator).words
        figures = f"n = {self.n:,}"
        if self.loglik is not None:
            figures += f", log-likelihood = {self.loglik:.3f}"
        if self.aic is not None:
            figures += f", AIC = {self.aic:.3f}"
        lines = f"{model.label}, by {method}: {self.formula}", f"W = {self.weights.recipe}", figures
        return "\n".join(filter(None, [*lines, self.covariance_in_words]))

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Coefficients": self.coefficients}
        if self.impact_arrays:
            tables["Impacts"] = _long(self._of_terms)
        if self._in_the_long_run.names:
            tables["Long-run impacts"] = _long(self._in_the_long_run)
        if self._readings.instead:
            tables["Average marginal impacts"] = _long(self._marginal_impacts)
        tables |= self.tables
        if self.valid_tests:
            tables["Tests"] = self.tests.set_index("label").rename_axis(None)
        tables["Measures of fit"] = self.measures.to_frame()
        advice = {
            each.reason: (
                each.model,
                each.method,
                ", ".join(f"{k}={v}" for k, v in each.options.items()),
            )
            for each in self.suggested_models
        }
        if advice:
            tables["The tests suggest"] = pd.DataFrame(advice, Suggestion._fields[1:]).T
        return tables

    def __repr__(self) -> str:
        return "\n".join([self._heading(), as_text(self.coefficients), *self.notes])
