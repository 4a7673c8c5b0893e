"""Compiled loops that push a block of probe vectors through a sparse matrix.

A block is a C-ordered array of ``LANES`` columns, so that one of its rows fits in vector registers.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .arrays import Floats, Ints

LANES = 32

_compiled = numba.njit(cache=True, nogil=True, fastmath=True)


def _define_add_row(lanes: int, target: Any, factor: Any, source: Any) -> Any:
    """``target[i] += factor * source[j]``, as one vector operation.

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
    """For arrays of this many columns, in compiled code."""

    def add_row(_: Any, target: Any, i: Any, factor: Any, source: Any, j: Any) -> Any:
        return _define_add_row(lanes, target, factor, source)

    return intrinsic(add_row)


_add_row = row_adder(LANES)


@_compiled
def multiply(indptr: Ints, indices: Ints, values: Floats, block: Floats) -> Floats:
    """A CSR matrix times ``block``."""
    result = np.zeros_like(block)
    for row in range(len(indptr) - 1):
        for entry in range(indptr[row], indptr[row + 1]):
            _add_row(result, row, values[entry], block, indices[entry])
    return result


@_compiled
def substitute(
    indptr: Ints, indices: Ints, values: Floats, block: Floats, backward: bool, transposed: bool
) -> None:
    """Solve in place with a triangular CSC matrix, or its transpose, taking its diagonal as 1."""
    n = len(indptr) - 1
    for step in range(n):
        column = n - 1 - step if backward else step
        for entry in range(indptr[column], indptr[column + 1]):
            row = indices[entry]
            if row == column:
                continue
            if transposed:
                _add_row(block, column, -values[entry], block, row)
            else:
                _add_row(block, row, -values[entry], block, column)
