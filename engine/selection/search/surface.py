"""Which Ws of a grid to score. Among wide ones, those that decide nothing are interpolated.

A wide W is slow to score, and its scores are smooth along the bandwidth. So every fourth is scored
first, and then any that lies near the top, is in doubt, or could sway the bootstrap.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np
from scipy.interpolate import make_interp_spline

from ...models.estimate import FAILURES
from ...numerics.arrays import Floats
from .criteria import Score
from .objective import Objective
from .search_space import Point

FAR_OFF = 6.0
"""A log-likelihood is interpolated only if it lies so far below the top."""
_WIDE, _WIDE_ROW = 300_000, 100  # links, and links a row
_STRIDE = 4
_FEWEST_KNOTS = 6
_OF_DEPTH = 0.01  # the doubt that a value may have, as a share of how far it lies below the top
_OF_A_DRAW = 0.05  # the doubt that a draw's highest log-likelihood may have

_Splines = tuple[Score, Score]
"""A score by a cubic spline, and by a quintic one. Their gap measures its doubt."""


class GridPlan:
    """The points of a grid that are to be scored, round by round.

    The scores of the rest are put into ``interpolated``. With ``drawn``, they hold the draws' too.
    """

    def __init__(
        self,
        objective: Objective,
        grids: list[list[float]],
        interpolated: dict[Point, Score],
        drawn: bool,
    ) -> None:
        self.objective, self._interpolated, self._drawn = objective, interpolated, drawn
        self._values, *others = grids
        self._places = {value: place for place, value in enumerate(self._values)}
        self._lines: list[list[Point]] = []
        self._skipped: set[Point] = set()
        space = objective.space
        is_smooth = space.is_smooth and len(others) <= 1 and space.axes[0].option.unit == "distance"
        wide = max(_WIDE, _WIDE_ROW * len(objective.search_problem.regions))
        for rest in product(*others) if is_smooth and objective.is_preview else ():
            line = [(value, *rest) for value in self._values]
            start = bisect_left(line, True, key=lambda point: objective.links(point) > wide)
            between = (point for point in line[start:-1] if self._places[point[0]] % _STRIDE)
            if skipped := [point for point in between if objective.lacks(point, drawn)]:
                self._lines.append(line)
                self._skipped.update(skipped)
        points = (p for step in (8, 4, 2, 1) for p in product(*(grid[::step] for grid in grids)))
        self.first = [point for point in dict.fromkeys(points) if point not in self._skipped]
        """The first round, from coarse to fine, so that the surface's shape shows early."""

    def find_neighbours(self) -> None:
        """Build the widest W, so that the map's table of distances need not grow step by step."""
        if ends := [line[-1] for line in self._lines]:
            with suppress(*FAILURES):
                self.objective.problem(max(ends, key=self.objective.links), rough=True)

    def later_rounds(self, top: float, depth: float = FAR_OFF) -> Iterator[list[Point]]:
        """Yield points that must be scored before more are asked for, and interpolate the rest.

        Those within ``depth`` of the ``top`` are all among them.
        """
        while self._skipped:
            gaps = {point: both for line in self._lines for point, both in self._along(line)}
            self._interpolated.update({point: both[0] for point, both in gaps.items() if both})
            draws = list(self.objective.scores_of_draws().values())
            highest = np.array(draws).max(axis=0) if draws and self._drawn else None
            wanted = [
                self._midway(point)
                for point, both in gaps.items()
                if both is None or _must_score(both, top, depth, highest)
            ]
            if not wanted:
                return
            yield self.take(list(dict.fromkeys(wanted)))

    def take(self, points: list[Point]) -> list[Point]:
        """Keep those of some points that are still to be scored, and count them as scored."""
        points = [point for point in points if point in self._skipped]
        self._skipped.difference_update(points)
        for point in points:
            self._interpolated.pop(point, None)
        return points

    def _midway(self, point: Point) -> Point:
        """Give the middle of this point's gap if it is unscored, as it may settle the whole gap."""
        place = self._places[point[0]] // _STRIDE * _STRIDE + _STRIDE // 2
        middle = self._values[min(place, len(self._values) - 1)], *point[1:]
        return middle if middle in self._skipped else point

    def _along(self, line: list[Point]) -> Iterator[tuple[Point, _Splines | None]]:
        """Interpolate a line's gaps. None marks a gap that the splines cannot reach."""
        scores, knots = self.objective.scores, list[Point]()
        for point in (point for point in line if point not in self._skipped):
            if point in scores:
                knots.append(point)
            elif knots:
                break  # the rest lie beyond a W that has no fit
        gaps = [point for point in line if point in self._skipped]
        inside = [p for p in gaps if len(knots) >= _FEWEST_KNOTS and knots[0] < p < knots[-1]]
        yield from ((point, None) for point in gaps if point not in inside)
        if inside:
            known, at = ([self._places[p[0]] for p in each] for each in (knots, inside))
            rows, like = [self._as_row(scores[point]) for point in knots], scores[knots[0]]
            both = (make_interp_spline(known, rows, degree)(at) for degree in (3, 5))
            for point, cubic, quintic in zip(inside, *both, strict=True):
                yield point, (_as_score(cubic, like), _as_score(quintic, like))

    def _as_row(self, score: Score) -> Floats:
        curves = score.along_rho, score.of_draws if self._drawn else None
        return np.hstack([score.value, score.rho, *(each for each in curves if each is not None)])


def _as_score(row: Floats, like: Score) -> Score:
    end = 2 if like.along_rho is None else 2 + len(like.along_rho)
    along_rho, of_draws = (each if len(each) else None for each in (row[2:end], row[end:]))
    return Score(float(row[0]), float(row[1]), along_rho, of_draws, error=None)


def _must_score(both: _Splines, top: float, depth: float, highest: Floats | None) -> bool:
    cubic, quintic = both
    below = top - cubic.value
    if below < depth or abs(cubic.value - quintic.value) > _OF_DEPTH * below:
        return True
    if highest is None or cubic.of_draws is None or quintic.of_draws is None:
        return False
    doubts = np.abs(cubic.of_draws - quintic.of_draws)
    return bool(((doubts > _OF_A_DRAW) & (cubic.of_draws + 2 * doubts >= highest)).any())
