"""The result of a geographically weighted regression. Its tables are built when asked for."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError
from ..fitting.reports import Reporting, plain
from ..formatting import Note, counted, fixed, listing
from ..numerics.arrays import Floats, Mask
from ..options import SEED, Option, whole_number
from ..parallel.progress import Progress, reporter, stage
from ..regions.by_id import ById
from . import grams
from .bandwidths import BandwidthCurve
from .problem import GWRProblem
from .regression import LocalFits, aicc
from .windows import Bandwidth

LEVEL = 0.05
ILL_CONDITIONED = 30
_CLEAR_GAIN = 3  # in AICc
_CELLS_AT_ONCE = 4_000_000
_GRID_SIZE = 60
_PERMUTATIONS = Option(
    name="permutations", kind=int, default=199, low=19, high=99_999, label="", help=""
)


class GWR(Reporting):
    """A regression around each region. Make one with `gwr`.

    Attributes
    ----------
    formula, model : str
    n : int
    unit : str
        The bandwidth's unit: "regions", or the map's unit of distance.
    effective_parameters : float
        The trace of the hat matrix.
    sigma2 : float
        The sum of squared residuals, over n less the effective parameters.
    aicc, global_aicc : float or None
        Of the local model, and of the same model with constant coefficients. None with Wy.

    Examples
    --------
    >>> local = ww.gwr(ww.example("columbus"), "CRIME ~ INC", 30)
    >>> local.at("1").columns.tolist()
    ['estimate', 'std_error', 'significant', 'global']
    """

    def __init__(
        self,
        problem: GWRProblem,
        fits: LocalFits,
        scale: Literal["map", "region", "coefficient"],
        curve: BandwidthCurve | None = None,
    ) -> None:
        self._problem, self._fits, self._curve = problem, fits, curve
        self._scale = scale  # what each bandwidth belongs to
        self._names = problem.regression.names
        self.by_id, self.labels = ById(problem.regions.space, problem.rows), problem.regions.labels
        self.unit = "regions" if problem.kernel.adaptive else problem.regions.unit
        self.formula, self.model, self.n = problem.formula, problem.model, len(problem.rows)
        self.effective_parameters = float(fits.effective.sum())
        if (fits.dependent >= 0).all() or self.effective_parameters >= self.n - 2:
            raise InputError(self._why_too_narrow(), self.by_id.index)
        squares = float(fits.residuals @ fits.residuals)
        self.sigma2 = squares / (self.n - self.effective_parameters)
        self.aicc: float | None = None
        self.global_aicc: float | None = None
        if not problem.regression.has_lag:
            self.aicc = float(aicc(squares, self.effective_parameters, self.n))
            overall = float(np.square(problem.overall.residuals).sum())
            self.global_aicc = float(aicc(overall, len(self._names), self.n))

    def _why_too_narrow(self) -> str:
        dependent = [self._names[j] for j in np.unique(self._fits.dependent) if j >= 0]
        cause = "the local fits use up all the data"
        if (self._fits.dependent >= 0).all():
            cause = f"no window can estimate {listing(dependent)}"
        return f"The bandwidth is too small: {cause}. Widen it."

    @property
    def bandwidth(self) -> Any:
        """A number; or a Series, by id if ``"local"`` and by coefficient if ``"multiscale"``."""
        kind = int if self._problem.kernel.adaptive else float
        if self._scale == "region":
            return self.by_id.series(self._fits.bandwidths[0], "bandwidth").astype(kind)
        each = pd.Series(self._fits.bandwidths, self._names, name="bandwidth").astype(kind)
        return each if self._scale == "coefficient" else kind(each.iloc[0])

    @property
    def bandwidth_grid(self) -> list[float]:
        """Up to 60 bandwidths on a log scale, from the narrowest worth trying to the widest."""
        search = self._problem.search
        return list(search.spaced(*search.limits, _GRID_SIZE).tolist())

    @property
    def radii(self) -> pd.DataFrame:
        """The distance h of each region's window for each coefficient, in the map's unit."""
        return self.by_id.frame(self._fits.radii, self._names)

    @property
    def curve(self) -> pd.DataFrame | None:
        """After a search for one bandwidth: the score of each tried, and its singular fits."""
        return self.score_bandwidths()

    def score_bandwidths(
        self, *, preview: bool = False, progress: Progress | None = None
    ) -> pd.DataFrame | None:
        """Return `curve`, after scoring the wide windows that the search left out.

        With ``preview``, which takes no time, they stay out.
        """
        if self._curve is None:
            return None
        if not preview:
            search, regression = self._problem.search, self._problem.regression
            self._curve = search.completed(regression, self._curve, reporter(progress))
        points, columns = self._curve.points, [self._curve.criterion, "singular"]
        table = pd.DataFrame(list(points.values()), pd.Index(points, name="bandwidth"), columns)
        return table[np.isfinite(table.iloc[:, 0])]

    @cached_property
    def _errors(self) -> Floats:
        return np.sqrt(np.maximum(self._fits.variances, 0) * self.sigma2)

    @cached_property
    def _critical(self) -> Floats:
        """The level is divided by the effective number of tests, as in mgwr."""
        return special.stdtrit(self.n - 1, 1 - LEVEL / np.maximum(self._fits.effective, 1) / 2)

    @property
    def _significant(self) -> Mask:
        return np.abs(self._fits.coefficients) >= self._critical[:, None] * self._errors

    @property
    def coefficients(self) -> pd.DataFrame:
        """The local coefficients, by id. NaN where the fit is `singular`."""
        return self.by_id.frame(self._fits.coefficients, self._names)

    @property
    def std_errors(self) -> pd.DataFrame:
        """The standard errors of the local coefficients, by id."""
        return self.by_id.frame(self._errors, self._names)

    @property
    def significant(self) -> pd.DataFrame:
        """Whether each estimate differs from 0, at 5% after allowing for the many tests."""
        return self.by_id.frame(self._significant, self._names)

    @property
    def residuals(self) -> pd.Series:
        """Each region's residual from its own local fit, by id."""
        return self.by_id.series(self._fits.residuals, "residual")

    @property
    def singular(self) -> pd.Series:
        """The regions with no estimate, each with the regressor that its window cannot support."""
        dependent = self.by_id.series(self._fits.dependent, "regressor")
        return dependent[dependent >= 0].map(dict(enumerate(self._names))).astype(object)

    @property
    def _window(self) -> Bandwidth:
        """The fit's window; of one for each coefficient, the middle one."""
        each = self._fits.bandwidths
        return sorted(each, key=np.mean)[len(each) // 2 if self._scale == "coefficient" else 0]

    @cached_property
    def _local_r2(self) -> Floats:
        s = self._problem
        y, errors = s.design.y - s.design.y.mean(), self._fits.residuals
        columns = np.column_stack([np.ones(self.n), y, y * y, errors**2])
        weight, total, squares, unexplained = s.windows.sums(s.kernel, self._window, columns).T
        spread = squares - total**2 / weight
        is_known = (spread > 1e-12 * squares) & ~np.isnan(self._fits.coefficients).any(axis=0)
        return 1 - unexplained / np.where(is_known, spread, np.nan)

    @property
    def local_r2(self) -> pd.Series:
        """The weighted R² of each window, by id. NaN where y is constant, or with no estimate."""
        return self.by_id.series(self._local_r2, "local_r2")

    @cached_property
    def _condition(self) -> Floats:
        s, r = self._problem, self._problem.regression
        columns = (r.columns + r.centres / r.scales)[:, r.regressors]
        squared = s.windows.moments(s.kernel, self._window, grams.products(columns))[1]
        gram = grams.as_grams(squared).T
        lengths = np.sqrt(np.maximum(np.diagonal(gram, axis1=1, axis2=2), 1e-300))
        roots = np.linalg.eigvalsh(gram / lengths[:, None] / lengths[..., None])
        ratios = roots[:, -1] / np.maximum(roots[:, 0], 1e-16)
        return np.where(self._fits.dependent < 0, np.sqrt(ratios), np.nan)

    @property
    def condition(self) -> pd.Series:
        """The condition number of each window's weighted regressors. Above 30 is a warning."""
        return self.by_id.series(self._condition, "condition")

    def window(self, id: object) -> pd.Series:
        """Return the weights that one region's fit gives to the others, the heaviest first."""
        s = self._problem
        weights = s.windows.around(self.by_id.place_of(id), s.kernel, self._window)
        found = self.by_id.series(weights, "weight")
        return found[found > 0].sort_values(ascending=False, kind="stable")

    @property
    def _global(self) -> Floats:
        """The whole map's coefficients; beside a multiscale fit, with the intercept at X's mean."""
        values, centres = self._problem.overall.values.copy(), self._problem.regression.centres
        if self._scale == "coefficient":
            values[0] += centres[:-1] @ values
        return values

    def at(self, id: object) -> pd.DataFrame:
        """Return one region's own regression, beside that of the whole map."""
        place = self.by_id.place_of(id)
        columns = {
            "estimate": self._fits.coefficients[:, place],
            "std_error": self._errors[:, place],
            "significant": self._significant[:, place],
            "global": self._global,
        }
        return pd.DataFrame(columns, self._names)

    @property
    def summary(self) -> pd.DataFrame:
        """Each coefficient: for the whole map, its local range, and where it is significant."""
        low, middle, high = np.nanpercentile(self._fits.coefficients, [0, 50, 100], axis=1)
        columns = {"global": self._global, "lowest": low, "median": middle}
        columns |= {"highest": high, "share_significant": self._significant.mean(axis=1)}
        table = pd.DataFrame(columns, self._names)
        return table.assign(bandwidth=self.bandwidth) if self._scale == "coefficient" else table

    def variation(
        self, permutations: int = 199, *, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Test whether each coefficient varies at all.

        Gives its standard deviation over the map as ``spread``, and a ``p_value``. The global
        model's residuals are shuffled among the regions, with X and the bandwidth kept, to see how
        often chance gives as much. Shuffling whole rows would also break up any smooth regressor,
        whose local collinearity alone makes coefficients seem to vary.
        """
        total = whole_number(_PERMUTATIONS, permutations, "variation") + 1
        report = reporter(progress)
        rng = np.random.default_rng([whole_number(SEED, seed, "variation"), 4])
        errors, fits, spreads = self._problem.overall.residuals, self._fits, []
        step = max(_CELLS_AT_ONCE // (self.n * self._problem.regression.instruments), 1)
        for first in range(0, total, step):
            draws = range(first, min(first + step, total))  # draw 0 is the data's own
            part = stage(report, draws.start / total, draws.stop / total)
            part(0)
            columns = np.column_stack([rng.permutation(errors) if d else errors for d in draws])
            spreads.append(fits.respond(columns, part)[:, fits.dependent < 0].std(axis=1))
        drawn = np.hstack(spreads)
        p_values = (drawn >= drawn[:, :1] * (1 - 1e-9)).mean(axis=1)
        spread = np.nanstd(fits.coefficients, axis=1)
        return pd.DataFrame({"spread": spread, "p_value": p_values}, self._names)

    @property
    def _window_words(self) -> str:
        if self._scale != "map":
            return f"a bandwidth for each {self._scale}"
        return f"a bandwidth of {self.bandwidth:,g} {self.unit}"

    @property
    def sentence(self) -> str:
        """Whether local coefficients fit better than constant ones."""
        if self.aicc is None or self.global_aicc is None:
            ends = np.nanpercentile(self._fits.coefficients[-1], [5, 95])
            low, high = (fixed(end, 2) for end in ends)
            return f"With {self._window_words}, 90% of the local ρ lie from {low} to {high}."
        gain, finding = self.global_aicc - self.aicc, "about as well as"
        if abs(gain) > _CLEAR_GAIN:
            finding = "better than" if gain > 0 else "worse than"
        scores = f"AICc {fixed(self.aicc, 1)} against {fixed(self.global_aicc, 1)}"
        return (
            f"With {self._window_words}, local coefficients fit {finding} constant ones ({scores})."
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that cast doubt on the estimates."""
        notes: list[str] = []
        dependent, ids = self._fits.dependent, self.by_id.index
        for j in np.unique(dependent[dependent >= 0]):
            where = ids[dependent == j]
            text = (
                f"No estimate in {counted(len(where), 'region')}, where {self._names[j]} is "
                f"locally constant or collinear: {listing(sorted(where), most=4)}. "
                "A wider bandwidth may cure that."
            )
            notes.append(Note(text, where))
        if self._problem.regression.has_lag:
            wild = int((np.abs(self._fits.coefficients[-1]) >= 1).sum())
            outside = f" It is outside −1 to 1 in {counted(wild, 'region')}." if wild else ""
            notes.append(
                "Local 2SLS is exploratory: in small windows the instruments are weak, and ρ leans "
                f"to its biased least-squares value.{outside}"
            )
        return (*notes, *self._problem.overall.notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped or could not be estimated, and what makes a figure doubtful."""
        notes, curve = [*self._problem.notes, *self.warnings, *self._fits.notes], self._curve
        if curve and curve.best >= curve.limits[1] * 0.999:
            notes.append(
                "The widest bandwidth that was tried is the best, so the data show no local scale."
            )
        if curve and curve.best <= curve.limits[0] * 1.001:
            notes.append(
                "The narrowest bandwidth that was tried is the best. A narrower may be better."
            )
        if curve and any(p.score < curve.points[curve.best].score for p in curve.points.values()):
            notes.append("A narrower bandwidth scores better, but leaves more with no estimate.")
        if self._scale == "region":
            notes.append(
                "The bandwidths were chosen on these data, which AICc and the tests ignore. "
                "They show the scale of change, but barely improve the estimates."
            )
        poor = 0 if self._scale == "coefficient" else int((self._condition > ILL_CONDITIONED).sum())
        if poor:
            notes.append(
                f"The condition number is above {ILL_CONDITIONED} in {counted(poor, 'window')}. "
                "There the coefficients can trade off against each other, and so seem to vary."
            )
        return tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """All that is mapped, by id: each coefficient, then with ``_se`` and ``_significant``."""
        parts: list[Any] = [
            self.std_errors.add_suffix("_se"),
            self.significant.add_suffix("_significant"),
        ]
        parts += [self.local_r2, self.residuals, self.condition]
        if self._scale == "region":
            parts.append(self.bandwidth)
        return pd.concat([self.coefficients, *parts], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        kernel, bandwidth = self._problem.kernel, self.bandwidth
        names = ["formula", "model", "n", "sentence", "aicc", "global_aicc"]
        names += ["effective_parameters", "sigma2"]
        tables = ["summary", "coefficients", "std_errors"]
        return {
            **{name: getattr(self, name) for name in names},
            "weights": self._problem.recipe,
            "kernel": kernel.shape,
            "adaptive": kernel.adaptive,
            "bandwidth": bandwidth if self._scale == "map" else bandwidth.to_dict(),
            **{name: plain(getattr(self, name)) for name in tables},
            "singular": self.singular.to_dict(),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        kernel, recipe = self._problem.kernel, self._problem.recipe
        kind = f"{'adaptive' if kernel.adaptive else 'fixed'} {kernel.shape} kernel"
        figures = f"n = {self.n:,}, effective parameters = {self.effective_parameters:.1f}"
        lines = [f"GWR, {kind}: {self.formula}", recipe and f"W = {recipe}", figures, self.sentence]
        return "\n".join(filter(None, lines))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": self.summary}


def mapped_columns(local: GWR, kind: str) -> pd.DataFrame:
    """Gather the values of one of the `GWR_MAPS`, each under its title."""
    if kind == "errors":
        return local.std_errors.rename(columns={"rho": "ρ"})
    if kind == "fit":
        columns = [local.local_r2, local.residuals, local.condition]
        table = pd.concat(columns, axis=1, keys=["Local R²", "Residuals", "Condition number"])
    else:
        table = local.coefficients.rename(columns={"rho": "ρ"})
    if isinstance(sizes := local.bandwidth, pd.Series) and sizes.index.name == "id":
        return pd.concat([table, sizes.rename("Bandwidth")], axis=1)
    return table
