"""The innermost loop of a bandwidth search, spelt out in vector instructions.

Numba would keep the rows of sums in memory, and wait for each addition to be stored. In registers
they are twice as fast.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

_WIDTH = 4  # numbers in a register


def _generate(
    lanes: int, powers: range, context: Any, builder: Any, types: Any, values: Any
) -> None:
    vector, index = ir.VectorType(ir.DoubleType(), _WIDTH), ir.IntType(32)
    (start, stop, mask), count = values[2:5], lanes // _WIDTH

    def data(position: int, kind: Any) -> Any:
        array = context.make_array(types.args[position])(context, builder, values[position])
        return builder.bitcast(array.data, kind.as_pointer())

    sums, keys, columns = data(0, vector), data(1, ir.DoubleType()), data(5, vector)
    stored = {
        (part, power): builder.gep(sums, [index(power * count + part)])
        for power in powers
        for part in range(count)
    }
    held = {
        place: cgutils.alloca_once_value(builder, builder.load(pointer, align=8))
        for place, pointer in stored.items()
    }
    with cgutils.for_range(builder, stop, start=start) as loop:
        key = builder.load(builder.gep(keys, [loop.index]))
        named = builder.and_(builder.bitcast(key, mask.type), mask)
        row = builder.gep(columns, [builder.mul(named, mask.type(count))])
        one = builder.insert_element(vector(None), key, index(0))
        spread = builder.shuffle_vector(one, one, ir.VectorType(index, _WIDTH)(None))
        raised = [vector([1.0] * _WIDTH), spread]
        for power in range(2, powers.stop):
            raised.append(builder.fmul(raised[power // 2], raised[power - power // 2]))
        for (part, power), total in held.items():
            entries = builder.load(builder.gep(row, [index(part)]), align=8)
            term = builder.fmul(raised[power], entries, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for place, total in held.items():
        builder.store(builder.load(total), stored[place], align=8)


def power_adder(lanes: int, powers: range) -> Any:
    """Make ``add(sums, keys, start, stop, mask, columns)``, for use in compiled code.

    Each key from ``start`` to ``stop`` is a number that names a row of ``columns`` in the bits of
    the ``mask``. For each of the ``powers``, that row times the key to that power is added to that
    row of ``sums``. Rows have ``lanes`` entries, a multiple of 4. The registers hold 48 sums.
    """

    def add(_: Any, sums: Any, keys: Any, start: Any, stop: Any, mask: Any, columns: Any) -> Any:
        if not all(a.layout == "C" and a.dtype == numba.float64 for a in (sums, keys, columns)):
            return None
        signature = numba.void(sums, keys, numba.int64, numba.int64, numba.int64, columns)
        return signature, lambda *arguments: _generate(lanes, powers, *arguments)

    return intrinsic(add)
