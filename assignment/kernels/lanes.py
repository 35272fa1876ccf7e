"""The vector instructions that the kernels need, which Numba does not generate from a loop."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ...problem.support.arrays import Floats
from .compiling.jit import instruction, reordering

LANES = 16  # origins in a block: two cache lines a vertex, so that a city's labels stay in the processor's cache
MINIMUM = f"llvm.minnum.v{LANES}f64"
ROWS = 4  # of a product, side by side: they take hardly longer than one, and eight take twice that


def _pointer(context: Any, builder: Any, kind: Any, array: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, ir.VectorType(ir.DoubleType(), width).as_pointer())


def _repeated(builder: Any, number: Any, width: int) -> Any:
    row = ir.Constant(ir.VectorType(ir.DoubleType(), width), ir.Undefined)
    for lane in range(width):
        row = builder.insert_element(row, number, ir.IntType(32)(lane))
    return row


@instruction
def relax_lanes(_typing: Any, known: Any, start: Any, cost: Any) -> Any:
    """`known[:] = minimum(known, start + cost)`, for two contiguous rows of LANES doubles."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        row = ir.VectorType(ir.DoubleType(), LANES)
        known_row = _pointer(context, builder, known, arguments[0], LANES)
        start_row = _pointer(context, builder, start, arguments[1], LANES)
        through = builder.fadd(builder.load(start_row, align=8), _repeated(builder, arguments[2], LANES))
        # A comparison would become a masked store, which is ten times slower on some processors.
        minimum = cgutils.get_or_insert_function(builder.module, ir.FunctionType(row, [row, row]), MINIMUM)
        least = builder.call(minimum, [through, builder.load(known_row, align=8)], fastmath=("nnan", "nsz"))
        builder.store(least, known_row, align=8)

    return types.void(known, start, types.float64), generate


@instruction
def multiply_add(_typing: Any, result: Any, first: Any, second: Any, added: Any) -> Any:
    """`result[:] = first * second + added`, for contiguous rows of ROWS doubles. An operand may be a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def operand(at: int) -> Any:
            if isinstance(signature.args[at], types.Array):
                return builder.load(_pointer(context, builder, signature.args[at], arguments[at], ROWS), align=8)
            return _repeated(builder, arguments[at], ROWS)

        total = builder.fadd(builder.fmul(operand(1), operand(2)), operand(3))
        builder.store(total, _pointer(context, builder, result, arguments[0], ROWS), align=8)

    return types.void(result, first, second, added), generate


@reordering
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total
