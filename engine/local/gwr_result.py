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
from ..parallel.progress import Progress, reporter
from ..regions.by_id import ById
from . import grams
from .bandwidths import BandwidthCurve
from .local_fits import LocalFits
from .regression import aicc
from .setup import Setup
from .variation import variation_p_values
from .windows import Bandwidth

LEVEL = 0.05
ILL_CONDITIONED = 30
_CLEAR_GAIN = 3  # in AICc
_PERMUTATIONS = Option(
    name="permutations", kind=int, default=199, low=19, high=99_999, label="", help=""
)


class GWR(Reporting):
    """A regression around each region. Make one with `gwr`.

    Attributes
    ----------
    formula, model : str
    n : int
    effective_parameters : float
        The trace of the hat matrix.
    sigma2 : float
        The sum of squared residuals, over n less the effective parameters.
    aicc, global_aicc : float or None
        Of the local model, and of the same model with constant coefficients. None with Wy.
    """

    def __init__(
        self,
        setup: Setup,
        fits: LocalFits,
        scale: Literal["map", "region", "coefficient"],
        curve: BandwidthCurve | None = None,
    ) -> None:
        """``scale`` is what each bandwidth belongs to."""
        self._setup, self._fits, self._scale, self._curve = setup, fits, scale, curve
        self._names, self.by_id = setup.regression.names, ById(setup.regions.space, setup.rows)
        self.formula, self.model, self.n = setup.formula, setup.model, len(setup.rows)
        self.effective_parameters = float(fits.effective.sum())
        if (fits.culprits >= 0).all() or self.effective_parameters >= self.n - 2:
            raise InputError(self._why_too_narrow(), self.by_id.index)
        squares = float(fits.residuals @ fits.residuals)
        self.sigma2 = squares / (self.n - self.effective_parameters)
        self.aicc: float | None = None
        self.global_aicc: float | None = None
        if not setup.regression.has_lag:
            self.aicc = float(aicc(squares, self.effective_parameters, self.n))
            overall = float(np.square(setup.overall.residuals).sum())
            self.global_aicc = float(aicc(overall, len(self._names), self.n))

    def _why_too_narrow(self) -> str:
        culprits = [self._names[j] for j in np.unique(self._fits.culprits) if j >= 0]
        cause = "the local fits use up all the data"
        if (self._fits.culprits >= 0).all():
            cause = f"no window can estimate {listing(culprits)}"
        return f"The bandwidth is too small: {cause}. Widen it."

    @property
    def bandwidth(self) -> Any:
        """A number; or a Series, by id if ``"local"`` and by coefficient if ``"multiscale"``."""
        kind = int if self._setup.kernel.adaptive else float
        if self._scale == "region":
            return self.by_id.series(self._fits.bandwidths[0], "bandwidth").astype(kind)
        each = pd.Series(self._fits.bandwidths, self._names, name="bandwidth").astype(kind)
        return each if self._scale == "coefficient" else kind(each.iloc[0])

    @property
    def curve(self) -> pd.DataFrame | None:
        """After a search for one bandwidth: the score of each tried, and its singular fits."""
        if self._curve is None:
            return None
        s = self._setup
        self._curve = s.searcher.completed(s.regression, self._curve, reporter(None))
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
        """By id. NaN where the fit is `singular`."""
        return self.by_id.frame(self._fits.coefficients, self._names)

    @property
    def std_errors(self) -> pd.DataFrame:
        return self.by_id.frame(self._errors, self._names)

    @property
    def significant(self) -> pd.DataFrame:
        """Whether each estimate differs from 0, at 5% after allowing for the many tests."""
        return self.by_id.frame(self._significant, self._names)

    @property
    def residuals(self) -> pd.Series:
        return self.by_id.series(self._fits.residuals, "residual")

    @property
    def singular(self) -> pd.Series:
        """The regions with no estimate, each with the regressor that its window cannot support."""
        culprits = self.by_id.series(self._fits.culprits, "regressor")
        return culprits[culprits >= 0].map(dict(enumerate(self._names))).astype(object)

    @property
    def _window(self) -> Bandwidth:
        """With a bandwidth for each coefficient, the middle one stands for all."""
        each = self._fits.bandwidths
        return (
            sorted(each, key=np.mean)[len(each) // 2] if self._scale == "coefficient" else each[0]
        )

    @cached_property
    def _local_r2(self) -> Floats:
        s = self._setup
        y, errors = s.design.y - s.design.y.mean(), self._fits.residuals
        columns = np.column_stack([np.ones(self.n), y, y * y, errors**2])
        weight, total, squares, unexplained = s.windows.sums(s.kernel, self._window, columns).T
        spread = squares - total**2 / weight
        return 1 - unexplained / np.where(spread > 1e-12 * squares, spread, np.nan)

    @property
    def local_r2(self) -> pd.Series:
        """By id. NaN where y is constant in the window."""
        return self.by_id.series(self._local_r2, "local_r2")

    @cached_property
    def _condition(self) -> Floats:
        s, r = self._setup, self._setup.regression
        columns = (r.columns + r.centres / r.scales)[:, r.regressors]
        gram = grams.as_grams(
            s.windows.moments(s.kernel, self._window, grams.products(columns))[1]
        ).T
        lengths = np.sqrt(np.maximum(np.diagonal(gram, axis1=1, axis2=2), 1e-300))
        roots = np.linalg.eigvalsh(gram / lengths[:, None] / lengths[..., None])
        ratios = roots[:, -1] / np.maximum(roots[:, 0], 1e-16)
        return np.where(self._fits.culprits < 0, np.sqrt(ratios), np.nan)

    @property
    def condition(self) -> pd.Series:
        """The condition number of each window's weighted regressors. Above 30 is a warning."""
        return self.by_id.series(self._condition, "condition")

    def window(self, id: object) -> pd.Series:
        """The weights that one region's fit gives to the others, the heaviest first."""
        s = self._setup
        weights = s.windows.around(self.by_id.place_of(id), s.kernel, self._window)
        found = self.by_id.series(weights, "weight")
        return found[found > 0].sort_values(ascending=False, kind="stable")

    def at(self, id: object) -> pd.DataFrame:
        """One region's own regression, beside that of the whole map."""
        place = self.by_id.place_of(id)
        columns = {
            "estimate": self._fits.coefficients[:, place],
            "std_error": self._errors[:, place],
            "significant": self._significant[:, place],
            "global": self._setup.overall.values,
        }
        return pd.DataFrame(columns, self._names)

    @property
    def summary(self) -> pd.DataFrame:
        """Each coefficient: for the whole map, its local range, and where it is significant."""
        low, middle, high = np.nanpercentile(self._fits.coefficients, [0, 50, 100], axis=1)
        columns = {"global": self._setup.overall.values, "lowest": low, "median": middle}
        columns |= {"highest": high, "share_significant": self._significant.mean(axis=1)}
        table = pd.DataFrame(columns, self._names)
        return table.assign(bandwidth=self.bandwidth) if self._scale == "coefficient" else table

    def variation(
        self, permutations: int = 199, *, seed: int = 0, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Test whether each coefficient varies at all.

        Its `spread` is its standard deviation over the map. The global model's residuals are
        shuffled among the regions, with X and the bandwidth kept, to see how often chance gives
        as much.
        """
        count = whole_number(_PERMUTATIONS, permutations, "variation")
        seed = whole_number(SEED, seed, "variation")
        p_values = variation_p_values(self._setup, self._fits, count, seed, reporter(progress))
        spread = np.nanstd(self._fits.coefficients, axis=1)
        return pd.DataFrame({"spread": spread, "p_value": p_values}, self._names)

    @property
    def _window_words(self) -> str:
        if self._scale != "map":
            return f"a bandwidth for each {self._scale}"
        unit = "regions" if self._setup.kernel.adaptive else self._setup.regions.unit
        return f"a bandwidth of {self.bandwidth:,g} {unit}"

    @property
    def sentence(self) -> str:
        """Whether local coefficients fit better than constant ones."""
        if self.aicc is None or self.global_aicc is None:
            low, high = (
                fixed(end, 2) for end in np.nanpercentile(self._fits.coefficients[-1], [5, 95])
            )
            return f"With {self._window_words}, 90% of the local ρ lie from {low} to {high}."
        gain = self.global_aicc - self.aicc
        finding = (
            "better than"
            if gain > _CLEAR_GAIN
            else "worse than"
            if gain < -_CLEAR_GAIN
            else "about as well as"
        )
        scores = f"AICc {fixed(self.aicc, 1)} against {fixed(self.global_aicc, 1)}"
        return (
            f"With {self._window_words}, local coefficients fit {finding} constant ones ({scores})."
        )

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        notes: list[str] = []
        culprits, ids = self._fits.culprits, self.by_id.index
        for j in np.unique(culprits[culprits >= 0]):
            where = ids[culprits == j]
            text = (
                f"No estimate in {counted(len(where), 'region')}, where {self._names[j]} is "
                f"locally constant or collinear: {listing(sorted(where), most=4)}. "
                "A wider bandwidth may cure that."
            )
            notes.append(Note(text, where))
        if self._setup.regression.has_lag:
            wild = int((np.abs(self._fits.coefficients[-1]) >= 1).sum())
            notes.append(
                "Local 2SLS is exploratory: in small windows the instruments are weak, and ρ leans "
                "to its biased least-squares value."
                + f" It is outside −1 to 1 in {counted(wild, 'region')}."
                * bool(wild)
            )
        return (*notes, *self._setup.overall.notes)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped or could not be estimated, and what makes a figure doubtful."""
        notes, curve = [*self._setup.notes, *self._warnings, *self._fits.notes], self._curve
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
        if self._scale != "coefficient" and (
            poor := int((self._condition > ILL_CONDITIONED).sum())
        ):
            notes.append(
                f"The condition number is above {ILL_CONDITIONED} in {counted(poor, 'window')}. "
                "There the coefficients can trade off against each other, and so seem to vary."
            )
        return tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """All that is mapped, by id: each coefficient, then with ``_se`` and ``_significant``."""
        parts = [self.std_errors.add_suffix("_se"), self.significant.add_suffix("_significant")]
        parts += [self.local_r2, self.residuals, self.condition]
        return pd.concat(
            [self.coefficients, *parts, *[self.bandwidth] * (self._scale == "region")], axis=1
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        kernel, bandwidth = self._setup.kernel, self.bandwidth
        names = (
            "formula",
            "model",
            "n",
            "sentence",
            "aicc",
            "global_aicc",
            "effective_parameters",
            "sigma2",
        )
        return {
            **{name: getattr(self, name) for name in names},
            "weights": self._setup.recipe,
            "kernel": kernel.shape,
            "adaptive": kernel.adaptive,
            "bandwidth": bandwidth if self._scale == "map" else bandwidth.to_dict(),
            **{
                name: plain(getattr(self, name))
                for name in ("summary", "coefficients", "std_errors")
            },
            "singular": self.singular.to_dict(),
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        kernel, recipe = self._setup.kernel, self._setup.recipe
        kind = f"{'adaptive' if kernel.adaptive else 'fixed'} {kernel.shape} kernel"
        figures = f"n = {self.n:,}, effective parameters = {self.effective_parameters:.1f}"
        lines = [f"GWR, {kind}: {self.formula}", recipe and f"W = {recipe}", figures, self.sentence]
        return "\n".join(filter(None, lines))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": self.summary}
