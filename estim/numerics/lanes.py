"""Explicit vectors of float32 for numba.

numba vectorizes simple loops by itself, but not a loop that looks up tables and chooses between regimes. A
`Lanes` value is an LLVM vector of any width. LLVM splits it into whatever registers the processor has, and
interleaves the pieces, which hides the latency of a long formula. Arithmetic and comparisons work lane by
lane, and a plain number beside a vector is repeated in every lane.

No operation is reordered, so a lane's result does not depend on its neighbours or on its position. Loads and
stores take a position in the flattened array and do not check it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_FLOAT, _INT = ir.FloatType(), ir.IntType(32)


class Lanes(types.Type):
    """The numba type of a vector of numbers, or of the mask that comparing two of them gives."""

    def __init__(self, width: int, mask: bool = False) -> None:
        self.width, self.mask = width, mask
        super().__init__(name=f"{'Mask' if mask else 'Lanes'}{width}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.IntType(1) if lanes.mask else _FLOAT, lanes.width))


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _repeat(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, Lanes):
        return value
    single = ir.Constant(ir.VectorType(_FLOAT, 1), ir.Undefined)
    single = builder.insert_element(single, context.cast(builder, value, kind, types.float32), _INT(0))
    return _shuffle(builder, single, single, [0] * width)


def _lanewise(operands: tuple[Any, ...], emit: Callable[..., Any], mask: bool = False) -> Any:
    """Type and generate an operation on vectors of one width, some of which may be given as numbers."""
    (width,) = {kind.width for kind in operands if isinstance(kind, Lanes)}

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_repeat(context, builder, value, kind, width) for value, kind in pairs))

    return Lanes(width, mask)(*operands), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector, [vector] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{vector.count}f32")
        return builder.call(function, values)

    return emit


def _operator(symbol: Callable[..., Any], emit: Callable[..., Any], mask: bool = False) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise((a, b), emit, mask)

    @overload(symbol)
    def choose(a, b):  # type: ignore[no-untyped-def]  # numba wants the same signature as the lambda's
        return (lambda a, b: apply(a, b)) if isinstance(a, Lanes) or isinstance(b, Lanes) else None


_operator(operator.add, lambda builder, a, b: builder.fadd(a, b))
_operator(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_operator(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_operator(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_operator(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), mask=True)


@overload(operator.neg)
def _negative(a):  # type: ignore[no-untyped-def]
    return (lambda a: 0 - a) if isinstance(a, Lanes) else None


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has one."""
    return _lanewise((a, b, c), _llvm("fmuladd"))


@intrinsic
def polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients with the highest power first."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        numbers = cgutils.unpack_tuple(builder, values[0])
        total, *rest = (_repeat(context, builder, number, coefficients.dtype, x.width) for number in numbers)
        for coefficient in rest:
            total = _llvm("fmuladd")(builder, total, values[1], coefficient)
        return total

    return x(coefficients, x), generate


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _lanewise((a,), _llvm("fabs"))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise((a,), _llvm("sqrt"))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanewise((mask, a, b), lambda builder, mask, a, b: builder.select(mask, a, b))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger of the two, and `b` if either is NaN."""
    return _lanewise((a, b), lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def split_exponent(_: Any, x: Any) -> Any:
    """Positive x as (m, e), with x = m * 2**e and m between 1/√2 and √2."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = ir.VectorType(_INT, x.width)
        bits = builder.bitcast(values[0], words)
        exponent = builder.ashr(builder.sub(bits, words(0x3F3504F3)), words(23))  # the bits of 1/√2
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, words(23))), values[0].type)
        parts = [mantissa, builder.sitofp(exponent, values[0].type)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(x, 2)(x), generate


@intrinsic
def add_exponent(_: Any, x: Any, power: Any) -> Any:
    """x * 2**k, where the integer k stands in the low bits of `power`."""

    def emit(builder: Any, x: Any, power: Any) -> Any:
        words = ir.VectorType(_INT, x.type.count)
        shifted = builder.shl(builder.bitcast(power, words), words(23))
        return builder.bitcast(builder.add(builder.bitcast(x, words), shifted), x.type)

    return _lanewise((x, power), emit)


def _address(context: Any, builder: Any, kind: Any, array: Any, position: Any, width: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), width).as_pointer())


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, position: Any, width: Any) -> Any:
    """`width` neighbouring numbers of a contiguous array. The width is a constant."""
    if not isinstance(width, types.IntegerLiteral) or array.layout != "C":
        return None
    count = width.literal_value

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, array, values[0], values[1], count), align=4)
        return vector if array.dtype == types.float32 else builder.fptrunc(vector, ir.VectorType(_FLOAT, count))

    return Lanes(count)(array, types.intp, width), generate


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _lanewise((a,), _llvm("floor"))


@intrinsic
def gather_pairs(_: Any, array: Any, position: Any, places: Any) -> Any:
    """The numbers that stand so many `places` after a position, and those that follow them."""
    if array.layout != "C" or array.dtype != types.float32:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offsets = builder.fptosi(values[2], ir.VectorType(_INT, places.width))
        both = ir.Constant(ir.VectorType(ir.DoubleType(), places.width), ir.Undefined)
        for k in range(places.width):  # a pair is loaded as one word
            place = builder.add(values[1], builder.zext(builder.extract_element(offsets, _INT(k)), values[1].type))
            address = builder.bitcast(
                _address(context, builder, array, values[0], place, 2), ir.DoubleType().as_pointer()
            )
            both = builder.insert_element(both, builder.load(address, align=4), _INT(k))
        both = builder.bitcast(both, ir.VectorType(_FLOAT, 2 * places.width))
        parts = [_shuffle(builder, both, both, list(range(k, 2 * places.width, 2))) for k in range(2)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(places, 2)(array, types.intp, places), generate


@intrinsic
def store(_: Any, array: Any, position: Any, x: Any) -> Any:
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address, vector = _address(context, builder, array, values[0], values[1], x.width), values[2]
        if array.dtype == types.float64:
            vector = builder.fpext(vector, ir.VectorType(ir.DoubleType(), x.width))
        builder.store(vector, address, align=4)

    return types.none(array, types.intp, x), generate


@intrinsic
def join(_: Any, a: Any, b: Any) -> Any:
    """Two vectors of one width, end to end."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(2 * a.width)))

    return Lanes(2 * a.width)(a, a), generate


@intrinsic(prefer_literal=True)
def group_sums(_: Any, x: Any, groups: Any) -> Any:
    """Cut x into a constant number of equal groups, and sum each. Both sizes are powers of two."""
    if not isinstance(groups, types.IntegerLiteral):
        return None
    count = groups.literal_value

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        vector, size = values[0], x.width // count
        while size > 1:
            size //= 2
            first = [2 * size * group + k for group in range(count) for k in range(size)]
            low, high = (_shuffle(builder, vector, vector, [k + by for k in first]) for by in (0, size))
            vector = builder.fadd(low, high)
        return vector

    return Lanes(count)(x, groups), generate
