"""Machine instructions that numba does not offer, for compiled code only."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The bytes that are compared or copied at once
LANES = 64
_WORD, _BYTE = ir.IntType(64), ir.IntType(8)
_VECTOR = ir.VectorType(_BYTE, LANES)


def _instruction(count: int, build: Callable[..., Any]) -> Any:
    """`build` takes a builder and `count` 64-bit integers, and gives another or else None."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = build(builder, *arguments)
        return _WORD(0) if result is None else result

    typed = types.int64(*[types.int64] * count), generate

    # numba reads the number of arguments from the function's own.
    def unary(context: Any, first: Any) -> Any:
        return typed

    def binary(context: Any, first: Any, second: Any) -> Any:
        return typed

    def ternary(context: Any, first: Any, second: Any, third: Any) -> Any:
        return typed

    return intrinsic((unary, binary, ternary)[count - 1])


def _load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def _store(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def _reader(bits: int) -> Any:
    return _instruction(1, lambda builder, at: builder.zext(_load(builder, at, ir.IntType(bits)), _WORD))


def _writer(bits: int) -> Any:
    return _instruction(
        2, lambda builder, at, value: _store(builder, at, builder.trunc(value, ir.IntType(bits)))
    )


def repeated(builder: Any, value: Any, lanes: int) -> Any:
    """For code that builds instructions: a vector with `value` in each lane."""
    first = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes)(None))


def _in_each_lane(builder: Any, byte: Any) -> Any:
    return repeated(builder, builder.trunc(byte, _BYTE), LANES)


def _comparer(relation: str) -> Any:
    def compare(builder: Any, at: Any, byte: Any) -> Any:
        holds = builder.icmp_signed(relation, _load(builder, at, _VECTOR), _in_each_lane(builder, byte))
        return builder.bitcast(holds, _WORD)

    return _instruction(2, compare)


def _copy_lanes(builder: Any, target: Any, source: Any, bits: Any) -> None:
    _store(builder, target, builder.or_(_load(builder, source, _VECTOR), _in_each_lane(builder, bits)))


def _prefetch(builder: Any, address: Any) -> None:
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.inttoptr(address, cgutils.voidptr_t), flag(1), flag(3), flag(1)])


def _rotate_left(builder: Any, value: Any, bits: Any) -> Any:
    return builder.or_(builder.shl(value, bits), builder.lshr(value, builder.sub(bits.type(64), bits)))


def _address_of(context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, arguments[0]).data, _WORD)

    return types.int64(array), generate


_Unary = Callable[[int], int]
_Binary = Callable[[int, int], int]

read8 = cast(_Unary, _reader(8))
read32 = cast(_Unary, _reader(32))
read64 = cast(_Unary, _reader(64))
write8 = cast(Callable[[int, int], None], _writer(8))
write64 = cast(Callable[[int, int], None], _writer(64))
address_of = cast(Callable[[Any], int], intrinsic(_address_of))
prefetch = cast(Callable[[int], None], _instruction(1, _prefetch))
leading_zeros = cast(_Unary, _instruction(1, lambda builder, value: builder.ctlz(value, ir.IntType(1)(0))))
trailing_zeros = cast(_Unary, _instruction(1, lambda builder, value: builder.cttz(value, ir.IntType(1)(0))))
ones_in = cast(_Unary, _instruction(1, lambda builder, value: builder.ctpop(value)))
# A bit for each of the LANES bytes at an address, the first lowest. All but ASCII count as below 0.
bytes_equal = cast(_Binary, _comparer("=="))
bytes_below = cast(_Binary, _comparer("<"))
# To the first address from the second, with the bits of the third argument set in each byte
copy_lanes = cast(Callable[[int, int, int], None], _instruction(3, _copy_lanes))
# numba turns a mix of signed and unsigned integers into floats, and assumes that signed ones never
# overflow. With these, hashes stay int64 throughout and wrap as they should.
shift_right = cast(_Binary, _instruction(2, lambda builder, left, right: builder.lshr(left, right)))
plus = cast(_Binary, _instruction(2, lambda builder, left, right: builder.add(left, right)))
times = cast(_Binary, _instruction(2, lambda builder, left, right: builder.mul(left, right)))
rotate_left = cast(_Binary, _instruction(2, _rotate_left))
