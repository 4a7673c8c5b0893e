"""Compiled loops that push a block of probe vectors through a sparse matrix.

A block is a C-ordered array of ``LANES`` columns, so that one of its rows fits in vector registers.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .arrays import Floats, Ints, Sparse, rows_of
from .jit import compiled_in_place

LANES = 32


def _define_add_row(lanes: int, target: Any, factor: Any, source: Any) -> Any:
    """Compile ``target[i] += factor * source[j]`` as one vector operation.

    Numba leaves a loop this short scalar, or guards it with checks that cost more than the sum.
    Spelling out the vector type makes the products three times faster.
    """
    if not (target.layout == source.layout == "C" and target.dtype == source.dtype == factor):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        row_type, index_type = ir.VectorType(values[2].type, lanes), ir.IntType(32)

        def row(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            start = builder.bitcast(array.data, row_type.as_pointer())
            return builder.gep(start, [values[position + 1]])

        first = builder.insert_element(row_type(None), values[2], index_type(0))
        factors = builder.shuffle_vector(first, first, ir.VectorType(index_type, lanes)(None))
        product = builder.fmul(factors, builder.load(row(3), align=4), flags=["fast"])
        total = builder.fadd(builder.load(row(0), align=4), product, flags=["fast"])
        builder.store(total, row(0), align=4)

    return numba.void(target, numba.intp, factor, source, numba.intp), generate


def row_adder(lanes: int) -> Any:
    """Make the function that adds a multiple of a row of ``lanes`` columns, in compiled code."""

    def add_row(_: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
        return _define_add_row(lanes, target, factor, source)

    return intrinsic(add_row)


_add_row = row_adder(LANES)


@compiled_in_place
def _multiply(indptr: Ints, indices: Ints, values: Floats, block: Floats, result: Floats) -> None:
    for row in range(len(indptr) - 1):
        for lane in range(LANES):
            result[row, lane] = 0
        for entry in range(indptr[row], indptr[row + 1]):
            _add_row(result, row, values[entry], block, indices[entry])


def multiply(matrix: Sparse, values: Floats, block: Floats, out: Floats | None = None) -> Floats:
    """Multiply a block by the matrix with these ``values``, which have the type of the block."""
    result = np.empty_like(block) if out is None else out
    _multiply(*rows_of(matrix)[:2], values, block, result)
    return result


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
