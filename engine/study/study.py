"""A study: data, and all that is needed to work out its results again."""

import html
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ..errors import InputError
from ..fitting.estimation import run
from ..fitting.registry import estimator_for, why_not_compared
from ..fitting.result import Fit
from ..formatting import counted, listing
from ..options import SEED, whole_number
from ..parallel.progress import Progress, reporter, stage
from ..regions.regions import Regions
from ..regions.space import Space
from ..selection.candidates import Candidate, candidates
from ..selection.compare import ComparisonRun
from ..selection.comparison import Comparison
from ..weighting.builder import build
from ..weighting.recipe import parse_recipe
from ..weighting.tuning import Tuning
from ..weighting.weights import Weights
from .contents import ComparisonSpec, FitSpec
from .drift import drift_note, has_drifted
from .report import Report, report_on

if TYPE_CHECKING:
    import xarray as xr

OWN_FILES: WeakKeyDictionary[Space, dict[str, bytes]] = WeakKeyDictionary()
"""The files of weights that came with each reopened map, so that it can be saved again."""


class Study:
    """Data with their fits, comparisons and simulations. Make one with `open_study`.

    Fits and comparisons are worked out again when first asked for.

    Attributes
    ----------
    regions : Regions
    simulations : tuple of xarray.Dataset

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_study(f"{folder}/crime.whichw", regions, fit)
    ...     study = ww.open_study(f"{folder}/crime.whichw")
    >>> study.weights().recipe
    'queen'
    """

    def __init__(
        self,
        regions: Regions,
        fit: FitSpec,
        pins: Sequence[FitSpec] = (),
        comparisons: Sequence[ComparisonSpec] = (),
        simulations: Sequence["xr.Dataset"] = (),
        files: Mapping[str, bytes] | None = None,
        view: Mapping[str, Any] | None = None,
    ) -> None:
        self.regions, self.simulations = regions, tuple(simulations)
        self.fit_spec, self.pin_specs, self.comparison_specs = fit, tuple(pins), tuple(comparisons)
        self.files, self.view = dict(files or {}), dict(view or {})

    @property
    def tunings(self) -> dict[str, Tuning]:
        """By recipe, the record of each W that was fitted to an outcome."""
        found = {name: t for spec in self.comparison_specs for name, t in spec.tunings.items()}
        return found | {s.weights: s.tuning for s in (*self.pin_specs, self.fit_spec) if s.tuning}

    def read_file(self, name: str) -> bytes:
        """Give one of the study's files of weights. A stranger's study must reach no other."""
        if name not in self.files:
            raise InputError(f"This study holds no file of weights called {name:.60}.")
        return self.files[name]

    def _build(self, regions: Regions, recipe: str, tuning: Tuning | None = None) -> Weights:
        return build(regions, parse_recipe(recipe), self.read_file, tuning)

    def _at(self, period: str) -> Regions:
        return self.regions.at(period) if period else self.regions

    def _columns_of(self, period: str) -> Regions:
        """Give the data whose columns a W may use. The dashboard uses the period on show."""
        shown = self.view.get("period")
        return self._at(period or (shown if shown in self.regions.periods else ""))

    def weights(self, recipe: str | None = None) -> Weights:
        """Build the study's W, or another whose recipe may name its files and matrices."""
        recipe = self.fit_spec.weights if recipe is None else recipe
        return self._build(self._columns_of(self.fit_spec.period), recipe, self.tunings.get(recipe))

    def refit(self, spec: FitSpec, progress: Progress | None = None) -> Fit:
        """Make a saved fit again, on the study's data."""
        make = partial(self._build, self._columns_of(spec.period))
        w, estimator = make(spec.weights, spec.tuning), estimator_for(spec.model, spec.method)
        seed = whole_number(SEED, spec.seed, "the study")
        regions = self._at(spec.period).without(spec.left_out)
        given = regions, spec.formula, w, estimator, spec.options
        return run(*given, seed=seed, progress=progress, build=make)

    def _candidates(
        self, regions: Regions, recipes: Iterable[str], tunings: Mapping[str, Tuning]
    ) -> list[Candidate]:
        pairs = ((recipe, tunings.get(recipe)) for recipe in recipes)
        return [
            Candidate(r, partial(self._build, regions, r, tuning), tuning) for r, tuning in pairs
        ]

    def _compare(self, spec: ComparisonSpec) -> Comparison:
        regions, seed = self._at(spec.period), whole_number(SEED, spec.seed, "the study")
        columns = self._columns_of(spec.period)
        listed = self._candidates(columns, spec.candidates, spec.tunings)
        given = regions.without(spec.left_out), spec.formula, listed, spec.models, seed
        fits = ComparisonRun(*given, options=spec.options, build=partial(self._build, columns))
        fits.run(reporter(None))
        return fits.checked_result(reporter(None))

    @cached_property
    def fit(self) -> Fit:
        """The study's model under its W."""
        return self.refit(self.fit_spec)

    @cached_property
    def pins(self) -> tuple[Fit, ...]:
        """The fits that were kept beside the main one."""
        return tuple(map(self.refit, self.pin_specs))

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        """The comparisons that were saved, fitted again."""
        return tuple(map(self._compare, self.comparison_specs))

    @property
    def fitted_regions(self) -> Regions:
        """The data of its fit: that period, less any regions left out, with its files."""
        spec = self.fit_spec
        return self._at(spec.period).without(spec.left_out).with_files(self.files)

    def report(self, progress: Progress | None = None) -> Report:
        """Write the robustness report on its fit, against the Ws of its first such comparison."""
        spec = self.fit_spec
        regions = self._at(spec.period).without(spec.left_out)
        fit = self.refit(spec, stage(reporter(progress), 0, 0.05))
        same = (
            c for c in self.comparison_specs if (c.formula, c.period) == (spec.formula, spec.period)
        )
        rivals = next(same, None)
        if rivals:
            names = list(rivals.candidates)
        else:
            options = dict[str, Any](spec.options)
            names = candidates(regions, spec.formula, models=[spec.model], **options)
        recipes = dict.fromkeys([spec.weights, *names])
        others = rivals.models if rivals else ()
        models = [spec.model, *(m for m in others if not why_not_compared(m, spec.model))]
        listed = self._candidates(self._columns_of(spec.period), recipes, self.tunings)
        return report_on(self.fitted_regions, fit, listed, models, progress)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The notes on the data, and on any fit that now differs from what was saved."""
        pairs = zip((self.fit_spec, *self.pin_specs), (self.fit, *self.pins), strict=True)
        return (
            *self.regions.notes,
            *(drift_note(s, fit) for s, fit in pairs if has_drifted(s, fit)),
        )

    @property
    def _summary(self) -> str:
        counts = len(self.pin_specs), len(self.comparison_specs), len(self.simulations)
        nouns = "pinned fit", "comparison", "simulation"
        parts = [counted(*pair) for pair in zip(counts, nouns, strict=True) if pair[0]]
        return listing([self.regions.size_in_words, f"the model {self.fit_spec.formula}", *parts])

    def __repr__(self) -> str:
        return f"<Study of {self.regions.name}: {self._summary}; W = {self.fit_spec.weights}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
