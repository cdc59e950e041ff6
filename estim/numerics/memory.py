"""Arrays that start on a cache line. A vector load that straddles two lines costs two."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, njit, types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import DTypeLike

_LINE = 64


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _LINE, np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(dtype).reshape(shape)


@intrinsic(prefer_literal=True)
def _reserve(_: Any, size: Any, dtype: Any) -> Any:
    if not isinstance(size, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, _: Any, __: Any) -> Any:
        pointer = cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), size=size.literal_value)
        pointer.align = _LINE
        return pointer

    return types.CPointer(dtype.dtype)(size, dtype), generate


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Ask for the cache line at this position of the flattened array, without waiting for it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        element = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(element, cgutils.voidptr_t), word(0), word(2), word(1)])

    return types.none(array, types.intp), generate


@njit(inline="always")
def on_stack(size: int, dtype: Any) -> np.ndarray:
    """An uninitialized array of constant size, without an allocation. It lives until the calling kernel returns."""
    return carray(_reserve(size, dtype), size)


@intrinsic(prefer_literal=True)
def _reserve_matrix(_: Any, rows: Any, columns: Any) -> Any:
    if not (isinstance(rows, types.IntegerLiteral) and isinstance(columns, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, _: Any, __: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=rows.literal_value * columns.literal_value)

    return types.CPointer(types.float64)(rows, columns), generate


@njit(inline="always")
def matrix_on_stack(rows: int, columns: int) -> np.ndarray:
    return carray(_reserve_matrix(rows, columns), (rows, columns))


def borrowed(value: Any) -> Any:
    """The value, with no owner for any array in it. Threads then do not queue to count references to those arrays.

    It must not outlive the original. Outside compiled code it is the value itself.
    """
    return value


@overload(borrowed, inline="always")
def _borrowed_compiled(value):  # type: ignore[no-untyped-def]  # numba compares the signatures
    return lambda value: _without_owner(value)


@intrinsic
def _without_owner(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def strip(kind: Any, part: Any) -> Any:
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, part)
                array.meminfo = cgutils.get_null_value(array.meminfo.type)
                return array._getvalue()
            if isinstance(kind, types.BaseTuple):
                for k, member in enumerate(kind):
                    part = builder.insert_value(part, strip(member, builder.extract_value(part, k)), k)
            else:
                context.nrt.incref(builder, kind, part)
            return part

        return strip(value, values[0])

    return value(value), generate
