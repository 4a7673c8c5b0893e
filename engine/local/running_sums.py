"""The innermost loop of a bisquare search, spelt out in vector instructions.

Numba would keep its three rows of sums in memory, and wait for each addition to be stored. In
registers they are three times as fast.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def add_entries(
    _: Any, sums: Any, keys: Any, start: Any, stop: Any, mask: Any, columns: Any
) -> Any:
    """Add each key's row of ``columns`` to the three rows of ``sums``: times 1, d² and d⁴.

    A key is d², with its row in the bits of the ``mask``. A row has ``LANES`` entries.
    """
    if not all(
        each.layout == "C" and each.dtype == numba.float64 for each in (sums, keys, columns)
    ):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        row_type, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)

        def data(position: int, kind: Any) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            return builder.bitcast(array.data, kind.as_pointer())

        stored = [builder.gep(data(0, row_type), [index(power)]) for power in range(3)]
        held = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in stored]
        entries, rows, (first, last, bits) = (
            data(1, ir.DoubleType()),
            data(5, row_type),
            values[2:5],
        )
        with cgutils.for_range(builder, last, start=first) as loop:
            key = builder.load(builder.gep(entries, [loop.index]))
            place = builder.and_(builder.bitcast(key, bits.type), bits)
            row = builder.load(builder.gep(rows, [place]), align=8)
            terms = [row]
            for factor in (key, builder.fmul(key, key)):
                one = builder.insert_element(row_type(None), factor, index(0))
                factors = builder.shuffle_vector(one, one, ir.VectorType(index, LANES)(None))
                terms.append(builder.fmul(factors, row, flags=["fast"]))
            for total, term in zip(held, terms, strict=True):
                builder.store(builder.fadd(builder.load(total), term, flags=["fast"]), total)
        for total, row in zip(held, stored, strict=True):
            builder.store(builder.load(total), row, align=8)

    return numba.void(sums, keys, numba.int64, numba.int64, numba.int64, columns), generate
