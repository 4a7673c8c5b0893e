"""Compiled loops that push a block of probe vectors through a sparse matrix.

A block is a C-ordered array of ``LANES`` columns, so that one of its rows fits in vector registers.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from .arrays import Floats, Ints, Rows, Sparse, rows_of
from .jit import compiled_in_place

LANES = 32
_STRIP = 2  # rows whose sums fit in the vector registers together, in single precision
_WORTH_STRIPS = 60  # links a row, past which rows that lie together share most of their columns


def _row_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any, lanes: int) -> Any:
    row_type = ir.VectorType(context.get_value_type(kind.dtype), lanes)
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, row_type.as_pointer()), [row])


def _add_multiple(builder: Any, target: Any, factor: Any, row: Any) -> None:
    index_type = ir.IntType(32)
    first = builder.insert_element(row.type(None), factor, index_type(0))
    factors = builder.shuffle_vector(first, first, ir.VectorType(index_type, row.type.count)(None))
    product = builder.fmul(factors, row, flags=["fast"])
    total = builder.fadd(builder.load(target, align=4), product, flags=["fast"])
    builder.store(total, target, align=4)


def _define_add_row(lanes: int, target: Any, factor: Any, source: Any) -> Any:
    """Compile ``target[i] += factor * source[j]`` as one vector operation.

    Numba leaves a loop this short scalar, or guards it with checks that cost more than the sum.
    Spelling out the vector type makes the products three times faster.
    """
    if not (target.layout == source.layout == "C" and target.dtype == source.dtype == factor):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into = _row_pointer(context, builder, target, values[0], values[1], lanes)
        row = _row_pointer(context, builder, source, values[3], values[4], lanes)
        _add_multiple(builder, into, values[2], builder.load(row, align=4))

    return numba.void(target, numba.intp, factor, source, numba.intp), generate


def row_adder(lanes: int) -> Any:
    """Make the function that adds a multiple of a row of ``lanes`` columns, in compiled code."""

    def add_row(_: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
        return _define_add_row(lanes, target, factor, source)

    return intrinsic(add_row)


def _row_summer(height: int) -> Any:
    """Make the function that sets ``height`` rows of a product, with the sums kept in registers.

    ``weights`` holds ``height`` numbers for each of ``columns``, which are rows of the block.
    """

    def sum_rows(_: Any, result: Any, first: Any, weights: Any, columns: Any, block: Any) -> Any:
        if not (result.layout == weights.layout == columns.layout == block.layout == "C"):
            return None
        if not result.dtype == weights.dtype == block.dtype:
            return None

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            factors = context.make_array(weights)(context, builder, values[2])
            places, index = context.make_array(columns)(context, builder, values[3]), values[1].type
            zeros = ir.VectorType(context.get_value_type(block.dtype), LANES)(None)
            sums = [cgutils.alloca_once_value(builder, zeros) for _ in range(height)]
            with cgutils.for_range(builder, places.nitems) as loop:
                column = builder.sext(builder.load(builder.gep(places.data, [loop.index])), index)
                source = _row_pointer(context, builder, block, values[4], column, LANES)
                row = builder.load(source, align=4)
                own = builder.gep(factors.data, [builder.mul(loop.index, index(height))])
                for step, total in enumerate(sums):
                    _add_multiple(
                        builder, total, builder.load(builder.gep(own, [index(step)])), row
                    )
            for step, total in enumerate(sums):
                place = builder.add(values[1], index(step))
                target = _row_pointer(context, builder, result, values[0], place, LANES)
                builder.store(builder.load(total), target, align=4)

        return numba.void(result, numba.intp, weights, columns, block), generate

    return intrinsic(sum_rows)


_sum_row, _sum_strip = _row_summer(1), _row_summer(_STRIP)


@compiled_in_place
def _multiply(indptr: Ints, indices: Ints, values: Floats, block: Floats, result: Floats) -> None:
    for row in range(len(indptr) - 1):
        low, high = indptr[row], indptr[row + 1]
        _sum_row(result, row, values[low:high], indices[low:high], block)


def multiply(matrix: Sparse, block: Floats) -> Floats:
    """Multiply a block in double precision."""
    result = np.empty_like(block)
    _multiply(*rows_of(matrix), block, result)
    return result


class _Strips(NamedTuple):
    """A matrix in strips of a few rows, each with all the columns that any of its rows links."""

    order: Ints
    """The rows, strip by strip."""
    starts: Ints
    columns: Ints
    weights: Floats


@compiled_in_place
def _pack(rows: Rows, scale: float, strips: _Strips, slots: Ints) -> None:
    (indptr, indices, values), (order, starts, columns, weights) = rows, strips
    end = 0
    for strip in range(len(starts) - 1):
        first = end
        for step, row in enumerate(order[strip * _STRIP : (strip + 1) * _STRIP]):
            for entry in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
                column = np.uint32(indices[entry])
                slot = slots[column]
                if slot < first:
                    slot = slots[column] = end
                    columns[end], end = column, end + 1
                    for other in range(_STRIP):
                        weights[np.uint64(slot * _STRIP + other)] = 0
                weights[np.uint64(slot * _STRIP + step)] += values[entry] * scale
        starts[strip + 1] = end


@compiled_in_place
def _multiply_strips(strips: _Strips, block: Floats, sums: Floats, result: Floats) -> None:
    order, starts, columns, weights = strips
    for strip in range(len(starts) - 1):
        low, high = starts[strip], starts[strip + 1]
        _sum_strip(sums, 0, weights[low * _STRIP : high * _STRIP], columns[low:high], block)
        for step, row in enumerate(order[strip * _STRIP : (strip + 1) * _STRIP]):
            for lane in range(LANES):
                result[row, lane] = sums[step, lane]


def _near_together(n: int, coordinates: Floats | None) -> Ints:
    """Order the regions, which run from west to east, along thin slices of the map."""
    if coordinates is None:
        return np.arange(n)
    return np.lexsort((coordinates[:, 1], np.arange(n) // math.isqrt(n)))


class SingleMatrix:
    """A square matrix times ``scale``, in single precision, laid out to multiply many blocks."""

    def __init__(self, matrix: Sparse, scale: float, coordinates: Floats | None = None) -> None:
        self._n, self._rows = matrix.shape[0], rows_of(matrix)
        self._strips: _Strips | None = None
        if matrix.nnz < _WORTH_STRIPS * self._n:
            self._values = np.multiply(matrix.data, scale, out=np.empty(matrix.nnz, np.float32))
            return
        starts = np.zeros(math.ceil(self._n / _STRIP) + 1, np.int64)
        # There is room for rows that share nothing. Pages that are not reached take no memory.
        arrays = np.empty(matrix.nnz, np.int32), np.empty(matrix.nnz * _STRIP, np.float32)
        self._strips = _Strips(_near_together(self._n, coordinates), starts, *arrays)
        _pack(self._rows, float(scale), self._strips, np.full(self._n, -1))

    def times(self, block: Floats) -> Floats:
        """Multiply a block in single precision."""
        result = aligned_block(self._n)
        if self._strips:
            _multiply_strips(self._strips, block, aligned_block(_STRIP), result)
        else:
            _multiply(*self._rows[:2], self._values, block, result)
        return result

    def times_columns(self, columns: Floats) -> Floats:
        """Multiply any number of columns, with errors near 1e-7 of the largest number in them."""
        result, block = np.empty(columns.shape), aligned_block(self._n)
        size = max(float(columns.max()), -float(columns.min())) or 1.0
        block[:] = 0
        for first in range(0, columns.shape[1], LANES):
            own = columns[:, first : first + LANES]
            np.multiply(own, 1 / size, out=block[:, : own.shape[1]])
            result[:, first : first + LANES] = self.times(block)[:, : own.shape[1]]
        result *= size
        return result


def aligned_block(n: int) -> Floats:
    """Allocate a block in single precision whose rows start on cache lines, and so load faster."""
    flat = np.empty((n + 1) * LANES, np.float32)
    first = -flat.ctypes.data % 64 // flat.itemsize
    return flat[first : first + n * LANES].reshape(n, LANES)


@compiled_in_place
def _add_products(left: Floats, right: Floats, sums: Floats) -> None:
    for row in range(len(left)):
        own, other = left[row], right[row]
        for lane in range(len(sums)):
            sums[lane] += own[lane] * other[lane]


def column_products(left: Floats, right: Floats) -> Floats:
    """Return the inner products of the columns of two blocks, in double precision."""
    sums = np.zeros(LANES)
    _add_products(left, right, sums)
    return sums
