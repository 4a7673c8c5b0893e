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
from ..selection.compare import Comparing
from ..selection.comparison import Comparison
from ..weighting.builder import build
from ..weighting.recipe import parse_recipe, part_at, paths_to
from ..weighting.tuning import Tuning
from ..weighting.weights import Weights
from .contents import ComparisonSpec, FitSpec
from .drift import drift_note, has_drifted
from .report import Report, report_on

if TYPE_CHECKING:
    import xarray as xr

OWN_FILES: WeakKeyDictionary[Space, dict[str, bytes]] = WeakKeyDictionary()
"""The files of weights that came with each reopened map, so that it can be saved again."""


def named_in(recipes: Iterable[str], family: str) -> list[str]:
    """The names of the files, or of the stored matrices, that some recipes need."""
    names = []
    for text in recipes:
        try:
            recipe = parse_recipe(text)
        except InputError:  # a comparison keeps a row for a mistyped W
            continue
        option = "path" if family == "file" else "name"
        names += [str(part_at(recipe, path)[option]) for path in paths_to(recipe, family)]
    return list(dict.fromkeys(names))


def recipes_of(fits: Iterable[FitSpec], comparisons: Iterable[ComparisonSpec]) -> list[str]:
    groups = [*(spec.recipes for spec in fits), *(spec.recipes for spec in comparisons)]
    return [recipe for group in groups for recipe in group]


class Study:
    """Data with their fits, comparisons and simulations. Make one with `open_study`.

    Fits and comparisons are worked out again when first asked for.

    Attributes
    ----------
    regions : Regions
    simulations : tuple of xarray.Dataset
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
        self._fit, self._pins, self._comparisons = fit, tuple(pins), tuple(comparisons)
        self._files, self._view = dict(files or {}), dict(view or {})

    @property
    def _tunings(self) -> dict[str, Tuning]:
        found = {name: t for spec in self._comparisons for name, t in spec.tunings.items()}
        return found | {s.weights: s.tuning for s in (*self._pins, self._fit) if s.tuning}

    def _file(self, name: str) -> bytes:
        """A study may come from a stranger, so it reaches no file but its own."""
        if name not in self._files:
            raise InputError(f"This study holds no file of weights called {name:.60}.")
        return self._files[name]

    def _build(self, regions: Regions, recipe: str, tuning: Tuning | None = None) -> Weights:
        return build(regions, parse_recipe(recipe), self._file, tuning)

    def _at(self, period: str) -> Regions:
        return self.regions.at(period) if period else self.regions

    def _columns_of(self, period: str) -> Regions:
        """Whence a W takes its columns. The dashboard takes them from the period on show."""
        shown = self._view.get("period")
        return self._at(period or (shown if shown in self.regions.periods else ""))

    def weights(self, recipe: str | None = None) -> Weights:
        """The study's W, or another whose recipe may name the study's files and matrices."""
        recipe = self._fit.weights if recipe is None else recipe
        return self._build(self._columns_of(self._fit.period), recipe, self._tunings.get(recipe))

    def _fitted(self, spec: FitSpec, progress: Progress | None = None) -> Fit:
        make = partial(self._build, self._columns_of(spec.period))
        w, estimator = make(spec.weights, spec.tuning), estimator_for(spec.model, spec.method)
        seed = whole_number(SEED, spec.seed, "the study")
        given = self._at(spec.period), spec.formula, w, estimator, spec.options
        return run(*given, seed=seed, progress=progress, build=make)

    def _candidates(
        self, regions: Regions, recipes: Iterable[str], tunings: Mapping[str, Tuning]
    ) -> list[Candidate]:
        pairs = ((recipe, tunings.get(recipe)) for recipe in recipes)
        return [
            Candidate(r, partial(self._build, regions, r, tuning), tuning) for r, tuning in pairs
        ]

    def _comparing(self, spec: ComparisonSpec) -> Comparing:
        regions, seed = self._at(spec.period), whole_number(SEED, spec.seed, "the study")
        columns = self._columns_of(spec.period)
        listed = self._candidates(columns, spec.candidates, spec.tunings)
        given = regions, spec.formula, listed, spec.models, seed
        return Comparing(*given, options=spec.options, build=partial(self._build, columns))

    @cached_property
    def fit(self) -> Fit:
        """The study's model under its W."""
        return self._fitted(self._fit)

    @cached_property
    def pins(self) -> tuple[Fit, ...]:
        """The fits that were kept beside it."""
        return tuple(map(self._fitted, self._pins))

    @cached_property
    def comparisons(self) -> tuple[Comparison, ...]:
        works = [self._comparing(spec) for spec in self._comparisons]
        for work in works:
            work.run(reporter(None))
        return tuple(work.result() for work in works)

    def report(self, progress: Progress | None = None) -> Report:
        """The robustness report on its fit, against the Ws of its first comparison of that."""
        spec, regions = self._fit, self._at(self._fit.period)
        fit = self._fitted(spec, stage(reporter(progress), 0, 0.05))
        same = (
            c for c in self._comparisons if (c.formula, c.period) == (spec.formula, spec.period)
        )
        rivals = next(same, None)
        recipes = dict.fromkeys(
            [spec.weights, *(rivals.candidates if rivals else candidates(regions))]
        )
        others = rivals.models if rivals else ()
        models = [spec.model, *(m for m in others if not why_not_compared(m, spec.model))]
        listed = self._candidates(self._columns_of(spec.period), recipes, self._tunings)
        return report_on(regions, fit, listed, models, progress)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Those of the data, and whether any fit now differs from what was saved."""
        pairs = zip((self._fit, *self._pins), (self.fit, *self.pins), strict=True)
        return (
            *self.regions.notes,
            *(drift_note(s, fit) for s, fit in pairs if has_drifted(s, fit)),
        )

    @property
    def _summary(self) -> str:
        counts = len(self._pins), len(self._comparisons), len(self.simulations)
        nouns = "pinned fit", "comparison", "simulation"
        parts = [counted(*pair) for pair in zip(counts, nouns, strict=True) if pair[0]]
        return listing([self.regions.size_in_words, f"the model {self._fit.formula}", *parts])

    def __repr__(self) -> str:
        return f"<Study of {self.regions.name}: {self._summary}; W = {self._fit.weights}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
