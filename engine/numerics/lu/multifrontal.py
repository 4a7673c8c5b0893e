"""Factors of A = I − ρW, front by front (Duff and Reid's multifrontal method).

A front is a dense matrix over its own regions and its border. Its own are eliminated a few at a
time, by matrix products, and the update to the border is added into its parent. With P a step's
diagonal block, the step stores P⁻¹, P⁻¹ times the rest of its rows, and the rest of its columns.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Rows, rows_of
from ..jit import compiled_in_place
from ..operator import Operator
from .blas import gemm, matrix_at
from .dissection import Fronts

_LONGEST_STEP = 64


@compiled_in_place
def _step_of(width: int) -> int:
    """Choose the regions to eliminate at once: more is faster to multiply, slower to invert."""
    return 8 if width < 64 else 16 if width < 200 else 32 if width < 600 else _LONGEST_STEP


@compiled_in_place
def _invert(block: Floats, pivots: Floats) -> None:
    """Invert in place, by Gauss-Jordan elimination without exchanging rows."""
    size = len(block)
    for k in range(size):
        pivots[k], block[k, k] = block[k, k], 1.0
        scale = 1 / pivots[k] if pivots[k] else 0.0
        for j in range(size):
            block[k, j] *= scale
        for i in range(size):
            if i != k:
                share, block[i, k] = block[i, k], 0.0
                for j in range(size):
                    block[i, j] -= share * block[k, j]


@compiled_in_place
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        row, into = source[i], target[i]
        for j in range(len(row)):
            into[j] = row[j]


@compiled_in_place
def _eliminate(front: Floats, pivots: Floats, stored: Floats, at: int, keep: bool) -> int:
    """Eliminate one region for each of ``pivots``, and return where to store the next step."""
    step = _step_of(len(front))
    for low in range(0, len(pivots), step):
        high = min(low + step, len(pivots))
        size, rest = high - low, len(front) - high
        inverse = matrix_at(stored, at, size, size)
        rows = matrix_at(stored, at + size * size, size, rest)
        columns = matrix_at(stored, at + size * (size + rest), rest, size)
        _copy(front[low:high, low:high], inverse)
        _invert(inverse, pivots[low:high])
        if rest:
            gemm(False, 1.0, inverse, front[low:high, high:], 0.0, rows)
            _copy(front[high:, low:high], columns)
            gemm(False, -1.0, columns, rows, 1.0, front[high:, high:])
        if keep:
            at += size * (size + 2 * rest)
    return at


class _Workspace(NamedTuple):
    stored: Floats
    pivots: Floats
    front: Floats
    stack: Floats
    """The update matrices of the fronts that are ``waiting`` for their parent."""
    waiting: Ints
    slots: Ints
    """Where each rank lies in the current front."""
    targets: Ints


@compiled_in_place
def _factor(fronts: Fronts, w: Rows, wt: Rows, rho: float, work: _Workspace, keep: bool) -> None:
    order, ranks, starts, children, border_starts, borders = fronts
    stored, pivots, space, stack, waiting, slots, targets = work
    count = top = 0
    at: int = border_starts[0]  # a plain 0 would have `_eliminate` compiled twice
    for index in range(len(children)):
        low, high = starts[index], starts[index + 1]
        border, own = borders[border_starts[index] : border_starts[index + 1]], high - low
        width = own + len(border)
        for entry in range(width * width):
            space[entry] = 0
        front = matrix_at(space, 0, width, width)
        for slot in range(width):
            slots[low + slot if slot < own else border[slot - own]] = slot
        for slot in range(own):
            i, front[slot, slot] = order[low + slot], 1.0
            for entry in range(w[0][i], w[0][i + 1]):
                rank = ranks[w[1][entry]]
                if rank >= low:
                    front[slot, slots[rank]] -= rho * w[2][entry]
            for entry in range(wt[0][i], wt[0][i + 1]):
                rank = ranks[wt[1][entry]]
                if rank >= high:
                    front[slots[rank], slot] -= rho * wt[2][entry]
        for _ in range(children[index]):
            count -= 1
            child = waiting[count]
            size = border_starts[child + 1] - border_starts[child]
            top -= size * size
            for j in range(size):
                targets[j] = slots[borders[border_starts[child] + j]]
            for i in range(size):
                into, row = front[targets[i]], stack[top + i * size : top + (i + 1) * size]
                for j in range(size):
                    into[targets[j]] += row[j]
        at = _eliminate(front, pivots[low:high], stored, at, keep)
        size = len(border)
        _copy(front[own:, own:], matrix_at(stack, top, size, size))
        waiting[count], count, top = index, count + 1, top + size * size


@compiled_in_place
def _sweep(
    fronts: Fronts, stored: Floats, block: Floats, buffers: Floats, backward: bool, transposed: bool
) -> None:
    """Run the forward or the backward half of a solve, in place."""
    order, _, starts, children, border_starts, borders = fronts
    lanes, count = block.shape[1], len(children)
    work, spare = buffers[0], buffers[1]
    at = len(stored) if backward else 0
    for turn in range(count):
        index = count - 1 - turn if backward else turn
        first, own = starts[index], starts[index + 1] - starts[index]
        border = borders[border_starts[index] : border_starts[index + 1]]
        width, step = own + len(border), _step_of(own + len(border))
        for slot in range(width):
            row = block[order[first + slot if slot < own else border[slot - own]]]
            for lane in range(lanes):
                work[slot, lane] = row[lane]
        steps = (own + step - 1) // step
        for k in range(steps):
            low = (steps - 1 - k if backward else k) * step
            high = min(low + step, own)
            size, rest = high - low, width - high
            at -= size * (size + 2 * rest) if backward else 0
            inverse = matrix_at(stored, at, size, size)
            rows = matrix_at(stored, at + size * size, size, rest)
            columns = matrix_at(stored, at + size * (size + rest), rest, size)
            at += 0 if backward else size * (size + 2 * rest)
            here, beyond = work[low:high], work[high:width]
            if rest and backward:
                gemm(transposed, -1.0, columns if transposed else rows, beyond, 1.0, here)
            if transposed == backward:
                _copy(here, spare)
                gemm(transposed, 1.0, inverse, spare[:size], 0.0, here)
            if rest and not backward:
                gemm(transposed, -1.0, rows if transposed else columns, here, 1.0, beyond)
        for slot in range(own if backward else width):
            row = block[order[first + slot if slot < own else border[slot - own]]]
            for lane in range(lanes):
                row[lane] = work[slot, lane]


@compiled_in_place
def _tallest_stack(children: Ints, sizes: Ints, waiting: Ints) -> int:
    count = top = tallest = 0
    for index in range(len(children)):
        for _ in range(children[index]):
            count -= 1
            top -= waiting[count]
        waiting[count], count, top = sizes[index], count + 1, top + sizes[index]
        tallest = max(tallest, top)
    return tallest


class EliminationPlan:
    """An order of elimination, with the ``numbers`` of memory that factoring by it will take."""

    def __init__(self, fronts: Fronts) -> None:
        self.fronts = fronts
        own, border = np.diff(fronts.starts), np.diff(fronts.border_starts)
        self.stored = int((own * (own + 2 * border)).sum())
        self.widest = int((own + border).max())
        self.stacked = int(_tallest_stack(fronts.children, border**2, np.empty_like(border)))
        self.numbers = self.stored + self.widest**2 + self.stacked

    def factor(self, w: Operator, rho: float, keep: bool) -> "FrontalFactors":
        return FrontalFactors(w, self, rho, keep)


class FrontalFactors:
    """The factors of I − ρW. Without ``keep`` they are dropped as made, leaving ``log_det``."""

    def __init__(self, w: Operator, plan: EliminationPlan, rho: float, keep: bool) -> None:
        self.rho, self._fronts, self._widest = rho, plan.fronts, plan.widest
        self._stored = np.empty(plan.stored if keep else 2 * _LONGEST_STEP * plan.widest)
        pivots, matrices = np.empty(w.n), (np.empty(plan.widest**2), np.empty(plan.stacked))
        work = _Workspace(self._stored, pivots, *matrices, *np.empty((3, w.n), np.uint32))
        _factor(plan.fronts, rows_of(w.matrix), rows_of(w.transposed), float(rho), work, keep)
        self.least_pivot = float(pivots.min())
        self.log_det = float(np.log(np.maximum(np.abs(pivots), 1e-300)).sum())

    def solve(self, vector: Floats) -> Floats:
        return self.solve_block(vector.reshape(len(vector), -1)).reshape(vector.shape)

    def solve_block(self, block: Floats, transposed: bool = False) -> Floats:
        work = np.array(block, np.float64, order="C")
        buffers = np.empty((2, self._widest, work.shape[1]))
        for backward in (False, True):
            _sweep(self._fronts, self._stored, work, buffers, backward, transposed)
        return work
