"""The one vector instruction that the kernels need, which Numba does not generate from a loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .compiling.jit import instruction

LANES = 16  # origins in a block: two cache lines a vertex, so that a city's labels stay in the processor's cache
MINIMUM = f"llvm.minnum.v{LANES}f64"


@instruction
def relax_lanes(_typing: Any, known: Any, start: Any, cost: Any) -> Any:
    """`known[:] = minimum(known, start + cost)`, for two contiguous rows of LANES doubles."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        row = ir.VectorType(ir.DoubleType(), LANES)

        def pointer(kind: Any, array: Any) -> Any:
            return builder.bitcast(context.make_array(kind)(context, builder, array).data, row.as_pointer())

        known_row, start_row = pointer(known, arguments[0]), pointer(start, arguments[1])
        costs = ir.Constant(row, ir.Undefined)
        for lane in range(LANES):
            costs = builder.insert_element(costs, arguments[2], ir.IntType(32)(lane))
        through = builder.fadd(builder.load(start_row, align=8), costs)
        # A comparison would become a masked store, which is ten times slower on some processors.
        minimum = cgutils.get_or_insert_function(builder.module, ir.FunctionType(row, [row, row]), MINIMUM)
        least = builder.call(minimum, [through, builder.load(known_row, align=8)], fastmath=("nnan", "nsz"))
        builder.store(least, known_row, align=8)

    return types.void(known, start, types.float64), generate
