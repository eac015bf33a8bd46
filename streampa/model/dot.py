"""A dot product that is vectorised, and yet adds in the same order in every build.

Letting the compiler reorder sums is as fast, but then the last digits depend on the processor, and even on
whether the code came from numba's cache. Rows could not be compared across a restart.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..base.compiling import helper
from ..base.types import Floats

_LANES = 8


@intrinsic  # type: ignore[untyped-decorator]
def _dot_of_blocks(context: Any, left: Any, right: Any, blocks: Any) -> Any:
    """Each lane sums its own place in every block, and then the lanes are added in turn."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = ir.VectorType(ir.DoubleType(), _LANES)
        starts = [builder.inttoptr(address, block.as_pointer()) for address in arguments[:2]]
        lanes = cgutils.alloca_once_value(builder, block(None))
        with cgutils.for_range(builder, arguments[2]) as loop:
            factors = [builder.load(builder.gep(start, [loop.index]), align=8) for start in starts]
            builder.store(builder.fadd(builder.load(lanes), builder.fmul(*factors)), lanes)
        total = ir.DoubleType()(0)
        for lane in range(_LANES):
            total = builder.fadd(total, builder.extract_element(builder.load(lanes), ir.IntType(32)(lane)))
        return total

    return types.float64(types.uint64, types.uint64, types.int64), generate


@helper
def dot(left: Floats, right: Floats, length: int) -> float:
    """Of the first `length` values of two contiguous arrays."""
    total: float = _dot_of_blocks(left.ctypes.data, right.ctypes.data, length // _LANES)
    for index in range(length - length % _LANES, length):
        total += left[index] * right[index]
    return total
