"""Where an experiment takes place: a map, its regressors, and the Ws built on it."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from importlib import resources
from itertools import compress
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .. import limits
from ..caching import LRUCache
from ..errors import InputError
from ..fitting.registry import MODELS
from ..models.estimate import Problem, problem_of
from ..models.space_time.effects import Effects
from ..numerics.arrays import Floats, Ints
from ..numerics.operator import Operator
from ..regions.design import INTERCEPT, checked_design, design_for, evaluate
from ..regions.examples import example
from ..regions.formulas import parse_formula
from ..regions.regions import Regions
from ..weighting.builder import build
from ..weighting.families.user_supplied import file_content, local_file
from ..weighting.recipe import Recipe, part_at, paths_to
from ..weighting.weights import Weights, empty_error
from .design import Design
from .registry import MAPS, OWN_MAP, UNMASKED, split_estimator
from .validation import recipe_in

T = TypeVar("T")

MAP, REGRESSORS, SPILLOVERS, ERRORS = range(4)
"""What a stream of random numbers is for. With the seed and a count, that names the stream."""
_CACHED_CELLS = 400_000  # regions times periods, over all that one geography keeps


def _grid(n: int) -> gpd.GeoSeries:
    """Lay out unit squares. If no rectangle near a square has n cells, the last row is short."""
    side = math.isqrt(n - 1) + 1
    width = next((w for w in range(side, int(1.5 * side) + 1) if n % w == 0), side)
    north, east = np.divmod(np.arange(n), width)
    return gpd.GeoSeries(shapely.box(east, north, east + 1, north + 1))


def _capitals(n: int) -> gpd.GeoSeries:
    with (resources.files("whichw.assets") / "data" / "spain_capitals.csv").open("rb") as file:
        table = pd.read_csv(file)
    table = table if n == len(table) else table[table.is_regional_capital == 1]
    return gpd.GeoSeries(gpd.points_from_xy(table.lon, table.lat), crs=4326)


def made_map(kind: str, n: int, rng: np.random.Generator) -> Regions:
    """Make one of the ``MAPS``, with n regions and no columns."""
    if kind == "points":
        shapes = gpd.GeoSeries(shapely.points(rng.uniform(size=(n, 2))))
    else:
        shapes = _grid(n) if kind == "grid" else _capitals(n)
    frame = gpd.GeoDataFrame(geometry=shapes).set_axis([str(row + 1) for row in range(n)])
    return Regions(frame, (), name=kind, id_column=None)


def geography_key(design: Design, draw: int) -> Hashable:
    """Give a key that is equal for the points of a sweep that share a map and X."""
    is_fixed_by_w = design.weights if design.map not in MAPS else None  # it may drop islands
    d = design
    return d.map, d.n, d.periods, d.effects, d.formula, len(d.beta), d.x_range, is_fixed_by_w, draw


def truths_of(design: Design) -> tuple[str, ...]:
    """List the recipes of the true Ws, which the replications take in turn."""
    return (design.weights,) if isinstance(design.weights, str) else design.weights


def regions_of(design: Design) -> Regions | None:
    """Return the regions of a design on a real map, or None for a made map."""
    if design.map != OWN_MAP:
        return None if design.map in MAPS else example(design.map)
    if design.regions is None:
        raise InputError(
            "This design is for a map of your own. Give the data too: in Python as regions=, and "
            "on the command line as `whichw simulate DATA --design FILE`."
        )
    return design.regions


def files_of(design: Design) -> dict[str, bytes]:
    """Read the files that a design's recipes name, as a worker on another machine could not."""
    texts = {split_estimator(text)[1] for text in design.estimators} - {UNMASKED}
    for point in design.points():
        texts |= {*truths_of(point), *point.candidates}
        texts |= {point.weights_east, point.assumed, point.wrong}
    recipes = [recipe_in(text) for text in sorted(texts) if text]
    paths = (str(part_at(r, path)["path"]) for r in recipes for path in paths_to(r, "file"))
    read = local_file if design.regions is None else partial(file_content, design.regions)
    return {path: read(path) for path in paths}


class Geography:
    """A design's map, its X, and the Ws built on it. Arrays are in map order, period by period."""

    def __init__(self, design: Design, seed: int, draw: int, files: Mapping[str, bytes]) -> None:
        self._design, self.seed, self.draw, self.periods = design, seed, draw, design.periods
        regions = regions_of(design) or made_map(design.map, design.n, self.stream(MAP, draw))
        self.regions = regions.with_files(files)
        cure = "Use compare on the whole map, simulate on a part of the map"
        limits.SIMULATED.check(len(self.regions), "The simulated map has", cure)
        self.space = self.regions.space
        self.rows: Ints = np.arange(len(self.regions))
        self.cache_size = int(np.clip(_CACHED_CELLS / (len(self.rows) * self.periods), 12, 400))
        """How many things of its size are worth keeping."""
        self._cache: LRUCache[Any] = LRUCache(self.cache_size)
        self._repeated: WeakKeyDictionary[Operator, Operator] = WeakKeyDictionary()
        self.notes: tuple[str, ...] = ()
        if design.map not in MAPS:
            self.rows = self._usable_rows()
        self.n = len(self.rows) * self.periods
        self.names, self.x = self._real_x() if design.formula else self._drawn_x(draw)

    def stream(self, purpose: int, *counts: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose, *counts])

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        found: T = self._cache.get(key, compute)
        return found

    def _usable_rows(self) -> Ints:
        design, keep = self._design, np.ones(len(self.regions), bool)
        if design.formula:
            variables = evaluate(self.regions, parse_formula(design.formula).factors)
            keep, self.notes = variables.complete, variables.notes
        w = build(self.regions, self.recipe(truths_of(design)[0])).restricted_to(keep)
        self.notes += w.notes
        return w.rows

    def _real_x(self) -> tuple[tuple[str, ...], Floats]:
        """Take X from the data, repeating their periods if they have too few."""
        real = design_for(self.regions, parse_formula(self._design.formula), self.rows)
        return real.names, real.x[np.arange(self.n) % len(real.x)]

    def _drawn_x(self, *counts: int) -> tuple[tuple[str, ...], Floats]:
        count, ends = len(self._design.beta) - 1, self._design.x_range
        rng, shape = self.stream(REGRESSORS, len(counts), *counts), (count, self.n)
        columns = rng.uniform(ends[0], ends[1], shape) if ends else rng.normal(size=shape)
        if ends and ends[0] == -ends[1]:
            columns -= columns.mean(axis=1, keepdims=True)
        names = ["x"] if count == 1 else [f"x{place + 1}" for place in range(count)]
        return (INTERCEPT, *names), np.column_stack([np.ones(self.n), *columns])

    def x_of(self, rep: int) -> Floats:
        """Draw one replication's X, for a design that draws it afresh in each."""
        return self._drawn_x(self.draw, rep)[1]

    @property
    def slopes(self) -> list[int]:
        return [place for place, name in enumerate(self.names) if name != INTERCEPT]

    @cached_property
    def estimated(self) -> tuple[str, ...]:
        """The names of the coefficients that any fixed effects leave."""
        kind, x = self._design.effects, self.x
        kinds = kind in ("unit", "both"), kind in ("period", "both")
        left = Effects(*kinds, True, len(self.rows), self.periods).swept(x)
        varies = np.linalg.norm(left, axis=0) > 1e-11 * np.linalg.norm(x, axis=0)
        return tuple(compress(self.names, varies))

    def recipe(self, text: str) -> Recipe:
        if not self.space.has_map:
            return recipe_in(text)
        return recipe_in(text, 1.000001 * float(self.space.nearby.nearest.max()))

    def build(self, recipe: Recipe) -> Weights:
        """Build a W on the rows in use, for one period."""
        keep = np.isin(np.arange(self.space.n), self.rows)
        w = build(self.regions, recipe).restricted_to(keep)
        if len(w.rows) < len(self.rows):
            raise InputError(f"{recipe} drops regions that the true W keeps. Keep its islands.")
        if not w.operator.matrix.nnz:
            raise empty_error(w.recipe, w.notes)
        return w

    def weights(self, text: str) -> Weights:
        return self.cached(("weights", text), lambda: self.build(self.recipe(text)))

    def over_periods(self, w: Operator) -> Operator:
        if self.periods > 1 and w not in self._repeated:
            self._repeated[w] = w.repeated(self.periods)
        return self._repeated.get(w, w)

    def problem(self, x: Floats, y: Floats, w: Operator, model: str) -> Problem:
        """Set up the regression of one sample. ``w`` covers one period."""
        design = checked_design("y", y, self.names, x)
        problem = problem_of(design, self.over_periods(w), MODELS[model].lags_regressors)
        if self._design.effects == "pooled":
            return problem
        return replace(problem, periods=tuple(map(str, range(self.periods))), one_period=w)


def sample_as_regions(
    regions: Regions, rows: Ints, y: Floats, x: Floats, names: tuple[str, ...]
) -> tuple[Regions, str]:
    """Put a sample on these rows of a map, as data with a formula that public functions take."""
    space, slopes = regions.space, [name != INTERCEPT for name in names]
    values = np.full((space.n, 1 + sum(slopes)), np.nan)
    values[space.order[rows]] = np.column_stack([y, x[:, slopes]])
    columns = {f"simulated_{place}": column for place, column in enumerate(values.T)}
    frame = regions.data.iloc[: space.n].assign(**columns)
    outcome, *terms = columns
    formula = f"{outcome} ~ {' + '.join(['0' if all(slopes) else '1', *terms])}"
    return Regions(frame, (), name="", id_column=None, space=space), formula
