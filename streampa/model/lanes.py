"""Sums over arrays that are vectorised, and yet add in the same order in every build.

Letting the compiler reorder sums is as fast, but then the last digits depend on the processor, and even on
whether the code came from numba's cache. Rows could not be compared across a restart.
"""

from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from streampa_connectors.base.machine import repeated

from ..base.types import Floats

_LANES = 8
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_BLOCK = ir.VectorType(_DOUBLE, _LANES)

Formula = Callable[..., tuple[float, ...]]
Sums = Callable[[int, tuple[Floats, ...], tuple[float, ...]], tuple[float, ...]]


def _operator(instruction: str, is_reflected: bool = False) -> Callable[["_Value", Any], "_Value"]:
    def apply(own: "_Value", other: Any) -> "_Value":
        operands = [own.value, other.value if isinstance(other, _Value) else own.value.type(float(other))]
        return _Value(own.builder, getattr(own.builder, instruction)(*operands[:: -1 if is_reflected else 1]))

    return apply


class _Value:
    """Stands for a float, or for a block of them, while a formula is turned into machine code."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __radd__ = _operator("fadd"), _operator("fadd", is_reflected=True)
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", is_reflected=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", is_reflected=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", is_reflected=True)


def summed(formula: Formula) -> Sums:
    """For compiled code: a function of `length`, contiguous `columns` and `constants` that sums each term.

    `formula` gives the terms of one place, from its value in each column and then the constants. It may only
    add, subtract, multiply and divide.
    """

    def typed(context: Any, length: Any, columns: Any, constants: Any) -> Any:
        count = len(formula(*[0.5] * (len(columns) + len(constants))))

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            arrays, numbers = (cgutils.unpack_tuple(builder, each) for each in arguments[1:])
            starts = [context.make_array(columns.dtype)(context, builder, array).data for array in arrays]
            totals = _sum(builder, formula, count, arguments[0], starts, numbers)
            return context.make_tuple(builder, signature.return_type, totals)

        if not (columns.dtype.is_c_contig and columns.dtype.dtype == types.float64):
            return None
        return types.UniTuple(types.float64, count)(types.int64, columns, constants), generate

    return cast(Sums, intrinsic(typed))


def _sum(
    builder: Any, formula: Formula, count: int, length: Any, starts: Sequence[Any], constants: Sequence[Any]
) -> list[Any]:
    """Each lane sums its own place in every block. The lanes are added in turn, and then what is left."""

    def add_terms(
        first: Any, stop: Any, pointers: Sequence[Any], fixed: Sequence[Any], sums: list[Any]
    ) -> list[Any]:
        places = [cgutils.alloca_once_value(builder, each) for each in sums]
        with cgutils.for_range(builder, stop, start=first) as loop:
            loaded = [builder.load(builder.gep(pointer, [loop.index]), align=8) for pointer in pointers]
            terms: Any = formula(*(_Value(builder, value) for value in (*loaded, *fixed)))
            for place, term in zip(places, terms, strict=True):
                builder.store(builder.fadd(builder.load(place), term.value), place)
        return [builder.load(place) for place in places]

    blocks, totals = builder.udiv(length, length.type(_LANES)), [_DOUBLE(0)] * count
    of_blocks = [builder.bitcast(start, _BLOCK.as_pointer()) for start in starts]
    in_lanes = [repeated(builder, constant, _LANES) for constant in constants]
    lanes = add_terms(length.type(0), blocks, of_blocks, in_lanes, [_BLOCK(None)] * count)
    for lane in range(_LANES):
        parts = (builder.extract_element(each, _INDEX(lane)) for each in lanes)
        totals = [*map(builder.fadd, totals, parts)]
    return add_terms(builder.mul(blocks, length.type(_LANES)), length, starts, constants, totals)
