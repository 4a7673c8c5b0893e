"""A search's pictures, as arrays."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from whichw.numerics.arrays import Floats
from whichw.selection.search.criteria import EXACT_UP_TO
from whichw.selection.search.objective import Objective
from whichw.selection.search.result import Search
from whichw.selection.search.search_space import Point
from whichw.weighting.recipe import Recipe, part_at

from ..explore.snapshot import decay_curves

__all__ = ["Decays", "Surface", "decays_of", "null_ratios"]

_MOST_CURVES = 60


@dataclass(frozen=True, eq=False)
class Surface:
    """Heights are how far the score lies below its top, on the scale of a log-likelihood."""

    labels: list[str]
    is_log: list[bool]
    grids: list[Floats]
    depths: Floats
    """A node that is still to come takes the depth of the nearest known one. NaN has no fit."""
    best: Point | None
    path: tuple[Point, ...]
    fine_grids: list[Floats]
    fine_depths: Floats | None
    """Around the top, for the region."""
    edge: float
    """The depth at which the region ends."""
    is_preview: bool

    @classmethod
    def of(cls, land: Objective, result: Search | None) -> "Surface | None":
        grids, axes = land.grids, land.plan.axes
        if result and not land.plan.is_smooth:  # with the finer steps around the top
            grids = [sorted({*grids[0], *(point[0] for point in list(land.scores))})]
        values = land.known(grids)
        if np.isnan(values).all():
            return None
        nearest = ndimage.distance_transform_edt(np.isnan(values), None, False, True)
        failed = np.reshape([point in land.failures for point in product(*grids)], values.shape)
        values = np.where(failed, np.nan, values[tuple(nearest)])
        peak = result._peak if result else None
        top = max(float(np.nanmax(values)), land.value(peak.best) if peak else -np.inf)
        region, unit = peak and peak.region, land.setting.regions.unit
        return cls(
            [a.option.label + f", {unit}" * (a.option.unit == "distance") for a in axes],
            [axis.is_log for axis in axes],
            [np.array(grid) for grid in grids],
            top - values,
            peak.best if peak else None,
            peak.path if peak else (),
            region.grids if region else [],
            region.top - region.values if region else None,
            region.drop if region else np.nan,
            land.setting.measure == "likelihood" and len(land.setting.regions) > EXACT_UP_TO,
        )


class Decays(NamedTuple):
    distances: Floats
    allowed: list[Floats]
    best: Floats | None
    current: Floats | None


def decays_of(land: Objective, result: Search | None, current: Recipe) -> Decays | None:
    """None for a family that does not go by distance."""
    plan, nearby = land.plan, land.setting.regions.space.nearby
    if part_at(plan.template, plan.path).family.decay is None:
        return None
    distances = np.geomspace(nearby.spacing / 10, 20 * nearby.spacing, 120)

    def curve(recipe: Recipe) -> Floats | None:
        return next(
            (weights for _, weights in decay_curves(recipe, distances, nearby.spacing)), None
        )

    def curve_at(point: Point) -> Floats:
        weights = curve(part_at(plan.recipe(point), plan.path))
        assert weights is not None
        return weights

    region = result._peak.region if result else None
    points = region.points(region.drop) if region else np.empty((0, 1))
    picks = np.linspace(0, len(points) - 1, min(len(points), _MOST_CURVES)).astype(int)
    best = curve_at(result._peak.best) if result else None
    return Decays(distances, [curve_at(tuple(p)) for p in points[picks]], best, curve(current))


def null_ratios(result: Search | None) -> tuple[float, Floats] | None:
    """What the search gains on the data, and on each draw with no dependence."""
    ratios = result._ratios if result else None
    return None if ratios is None else (float(ratios[0]), ratios[1:])
