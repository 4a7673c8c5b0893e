"""Nested dissection: an order of elimination for I − ρW, from where the regions lie.

The map is cut in two, and the few regions that link the halves, the separator, go last. Each half
is cut in the same way. Every separator, and every piece too small to cut, is one *front*.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, rows_of
from ..jit import compiled_in_place
from ..operator import Operator

Links = tuple[Ints, Ints]
"""The row starts and columns of a sparse matrix."""

_SMALLEST_CUT = 24
_LANDMARKS = 4


class Fronts(NamedTuple):
    """The fronts in the order of elimination: each comes after those that it separates."""

    order: Ints
    ranks: Ints
    """Each region's place in ``order``."""
    starts: Ints
    """Where each front's own regions start in ``order``, and then the end."""
    children: Ints
    """How many fronts each one separates: 0 or 2."""
    border_starts: Ints
    borders: Ints
    """For each front, the sorted ranks of the later regions that its elimination links."""


@compiled_in_place
def _measure_links(links: Links, points: Floats, longest: Floats) -> None:
    """Fill ``longest`` with how far any link to or from each region goes along any axis."""
    starts, others = links
    for i in range(len(points)):
        for j in others[starts[i] : starts[i + 1]]:
            length = 0.0
            for axis in range(points.shape[1]):
                length = max(length, abs(points[i, axis] - points[j, axis]))
            longest[i], longest[j] = max(longest[i], length), max(longest[j], length)


@compiled_in_place
def _widest_axis(members: Ints, points: Floats) -> tuple[int, float]:
    """Return the axis along which the regions vary most, and their mean on it."""
    best, middle, most = 0, 0.0, -1.0
    for axis in range(points.shape[1]):
        origin, total, squares = points[members[0], axis], 0.0, 0.0
        for i in members:
            total += points[i, axis] - origin
            squares += (points[i, axis] - origin) ** 2
        spread = squares - total**2 / len(members)
        if spread > most:
            best, middle, most = axis, origin + total / len(members), spread
    return best, middle


@compiled_in_place
def _find_separator(both: tuple[Links, Links], near: Ints, sides: Ints, counts: Ints) -> None:
    """Mark with 0 few regions that hold an end of every link between opposite ``sides``."""
    for i in near:
        counts[i], across = 0, -sides[i]
        for starts, others in both:
            for j in others[starts[i] : starts[i + 1]]:
                counts[i] += sides[j] == across
    # Those with the fewest links across are spared first, at the price of the regions they lead to.
    fewest, is_done = 1, False
    while not is_done:
        is_done = True
        for i in near:
            if counts[i] > fewest:
                is_done = False
            elif counts[i] and sides[i]:
                counts[i], across = 0, -sides[i]
                for starts, others in both:
                    for j in others[starts[i] : starts[i + 1]]:
                        if sides[j] == across:
                            sides[j] = 0
        fewest += 1 + fewest // 4


@compiled_in_place
def _cut(
    both: tuple[Links, Links], points: Floats, longest: Floats, members: Ints, side: int, work: Ints
) -> tuple[int, int]:
    """Reorder the members as one half, the other and the separator; return the halves' sizes."""
    sides, counts, spare = work[0], work[1], work[2]
    axis, middle = _widest_axis(members, points)
    count = left = right = 0
    for i in members:
        sides[i] = -side if points[i, axis] < middle else side
        spare[count] = i
        count += abs(points[i, axis] - middle) <= longest[i]
    _find_separator(both, spare[:count], sides, counts)
    for place in range(len(members)):
        i = spare[place] = members[place]
        left, right = left + (sides[i] < 0), right + (sides[i] > 0)
    first, second, between = 0, left, left + right
    for i in spare[: len(members)]:
        members[first if sides[i] < 0 else second if sides[i] else between] = i
        first, second = first + (sides[i] < 0), second + (sides[i] > 0)
        between += sides[i] == 0
    return left, right


@compiled_in_place
def _dissect(
    both: tuple[Links, Links], points: Floats, longest: Floats, order: Ints, work: Ints, found: Ints
) -> int:
    """Fill ``found`` with each front's start and children, the last front first, and count them."""
    pieces, count, waiting = work[3], 0, 1
    pieces[0], pieces[1] = 0, len(order)  # the edges of the pieces that wait
    while waiting:
        waiting -= 1
        low, high, left, right = pieces[2 * waiting], pieces[2 * waiting + 1], 0, 0
        if high - low >= _SMALLEST_CUT:
            left, right = _cut(both, points, longest, order[low:high], count + 1, work)
        found[0, count], found[1, count] = low, 0
        if left and right:
            found[0, count], found[1, count] = low + left + right, 2
            pieces[2 * waiting + 1] = pieces[2 * waiting + 2] = low + left
            pieces[2 * waiting + 3] = low + left + right
            waiting += 2
        count += 1
    return count


@compiled_in_place
def _find_borders(both: tuple[Links, Links], fronts: Fronts, seen: Ints, waiting: Ints) -> bool:
    """Fill in the borders of ``fronts``. Return False if its array is too short for them."""
    order, ranks, starts, children, border_starts, borders = fronts
    end = top = 0
    for front in range(len(children)):
        later = starts[front + 1]
        if end + len(order) > len(borders):
            return False
        for _ in range(children[front]):
            top -= 1
            for rank in borders[border_starts[waiting[top]] : border_starts[waiting[top] + 1]]:
                if rank >= later and seen[rank] != front:
                    borders[end], seen[rank], end = rank, front, end + 1
        for i in order[starts[front] : later]:
            for link_starts, others in both:
                for j in others[link_starts[i] : link_starts[i + 1]]:
                    if ranks[j] >= later and seen[ranks[j]] != front:
                        borders[end], seen[ranks[j]], end = ranks[j], front, end + 1
        border_starts[front + 1], waiting[top], top = end, front, top + 1
    return True


def nested_dissection(w: Operator, points: Floats) -> Fronts:
    """Order the regions for elimination, given a row of coordinates for each."""
    n, points = w.n, np.array(points, float, order="C")  # one type, so the loops compile once
    out, back = (rows_of(matrix)[:2] for matrix in (w.matrix, w.transposed))
    longest, order, found = np.zeros(n), np.arange(n), np.empty((2, 2 * n), np.int64)
    _measure_links(out, points, longest)
    count = _dissect((out, back), points, longest, order, np.zeros((4, 2 * n), np.int64), found)
    starts, children = found[:, count - 1 :: -1].copy()
    ranks, border_starts = np.empty_like(order), np.zeros(count + 1, np.int64)
    ranks[order] = np.arange(n)
    fronts = Fronts(order, ranks, np.append(starts, n), children, border_starts, order[:0])
    while not _find_borders((out, back), fronts, np.full(n, -1), np.empty_like(children)):
        fronts = fronts._replace(borders=np.empty(4 * len(fronts.borders) + 16 * n, np.int64))
    # Sorted within each front, for the processor's cache.
    offsets = np.repeat(np.arange(count) * n, np.diff(border_starts))
    return fronts._replace(borders=np.sort(fronts.borders[: len(offsets)] + offsets) - offsets)


def graph_coordinates(w: Operator) -> Floats:
    """Make coordinates for a W that does not follow the map, such as one of trade.

    They are each region's component, and its steps from a few regions that lie far apart.
    """
    labels = csgraph.connected_components(w.matrix, directed=False)[1]
    lasts = np.cumsum(np.bincount(labels)) - 1
    axes, remoteness = [], np.zeros(w.n)
    for _ in range(_LANDMARKS + 1):
        landmarks = np.lexsort((remoteness, labels))[lasts]
        axes.append(csgraph.dijkstra(w.matrix, False, landmarks, unweighted=True, min_only=True))
        remoteness = np.min(axes[-_LANDMARKS:], axis=0)
    steps = np.column_stack(axes[1:])  # the first landmark only leads to an edge
    # The mean over a region's links separates those that are equally many steps away.
    steps += w.matrix @ steps / np.where(w.row_sums > 0, w.row_sums, 1)[:, None]
    return np.column_stack([labels * float(w.n), steps, np.linspace(0, 0.01, w.n)])
