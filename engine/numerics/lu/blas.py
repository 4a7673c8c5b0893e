"""BLAS's matrix product for compiled code, on parts of arrays and in place."""

from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

# Found by name when the code is loaded, since Numba cannot cache code that holds an address.
_SYMBOL = "whichw_dgemm"
binding.add_symbol(_SYMBOL, get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


def _define_gemm(
    _: Any, transposed: Any, factor: Any, left: Any, right: Any, kept: Any, target: Any
) -> Any:
    """Set ``target = factor·left·right + kept·target``; ``transposed`` applies to ``left``.

    All three are float64 matrices that are not empty, and whose rows are contiguous. Numba's own
    product would copy a part of an array, and cannot add to its target.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, integer = ir.IntType(8), ir.IntType(32)
        a, b, c = (
            context.make_array(signature.args[i])(context, builder, values[i]) for i in (2, 3, 5)
        )

        def size(array: Any, axis: int) -> Any:
            return builder.trunc(builder.extract_value(array.shape, axis), integer)

        def stride(array: Any) -> Any:
            in_bytes = builder.extract_value(array.strides, 0)
            return builder.trunc(builder.sdiv(in_bytes, in_bytes.type(8)), integer)

        # Fortran sees each matrix transposed, so the two operands change places.
        plain = byte(ord("N"))
        arguments = [
            *(plain, builder.select(values[0], byte(ord("T")), plain)),
            *(size(c, 1), size(c, 0), size(b, 0), values[1]),
            *(b.data, stride(b), a.data, stride(a), values[4], c.data, stride(c)),
        ]
        pointers = [
            each
            if isinstance(each.type, ir.PointerType)
            else cgutils.alloca_once_value(builder, each)
            for each in arguments
        ]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in pointers])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _SYMBOL), pointers)

    return numba.void(numba.boolean, numba.float64, left, right, numba.float64, target), generate


def _define_matrix_at(_: Any, flat: Any, start: Any, rows: Any, columns: Any) -> Any:
    """View part of a flat array, which must outlive it, as a matrix. ``reshape`` costs far more."""
    kind = flat.copy(ndim=2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(flat)(context, builder, values[0])
        matrix, size = context.get_constant_null(kind), source.itemsize
        fields = {
            "data": builder.gep(source.data, [values[1]]),
            "itemsize": size,
            "nitems": builder.mul(*values[2:]),
            "shape": cgutils.pack_array(builder, values[2:]),
            "strides": cgutils.pack_array(builder, [builder.mul(values[3], size), size]),
        }
        for name, value in fields.items():
            matrix = context.data_model_manager[kind].set(builder, matrix, value, name)
        return matrix

    return kind(flat, numba.intp, numba.intp, numba.intp), generate


gemm: Any = intrinsic(_define_gemm)
matrix_at: Any = intrinsic(_define_matrix_at)
