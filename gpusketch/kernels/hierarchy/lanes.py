"""A row of distances, one source to a lane, as a value that Numba keeps in vector registers.

A row is 128 bytes: 16 floats, or 32, 64 or 128 unsigned integers. Integer sums saturate at the
type's maximum, which stands for infinity, so every distance below it is exact. LLVM maps the
operations onto whatever vector width the processor has.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from gpusketch.runtime.numba.intrinsics import array_data, call, intrinsic

ROW_BYTES = 128


def lane_type(lengths: np.ndarray, longest: float) -> np.dtype:
    """Return the narrowest type that holds sums of `lengths` up to `longest` exactly."""
    for kind in (np.uint8, np.uint16, np.uint32):
        if longest < np.iinfo(kind).max:
            return np.dtype(kind if np.array_equal(lengths, np.floor(lengths)) else np.float64)
    return np.dtype(np.float64)


def infinity(kind: np.dtype) -> Any:
    return kind.type(np.inf if kind.kind == "f" else np.iinfo(kind).max)


def new_rows(count: int, kind: np.dtype) -> np.ndarray:
    """Return `count` rows that start on cache lines."""
    raw = np.empty((count + 1) * ROW_BYTES, dtype=np.uint8)
    start = -raw.ctypes.data % ROW_BYTES
    return raw[start : start + count * ROW_BYTES].view(kind).reshape(count, -1)


class Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        vector = ir.VectorType(element, 8 * ROW_BYTES // lanes.element.bitwidth)
        super().__init__(manager, lanes, vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, index = signature.args[:2]
    data = array_data(context, builder, rows, arguments[0])
    first = builder.bitcast(data, context.get_value_type(Lanes(rows.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], index, types.intp)])


def _any(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(flags.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _less(builder: Any, left: Any, right: Any) -> Any:
    whole = isinstance(left.type.element, ir.IntType)
    return (builder.icmp_unsigned if whole else builder.fcmp_ordered)("<", left, right)


@intrinsic
def load(typing: Any, rows: Any, index: Any) -> Any:
    """``load(rows, index)`` returns that row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return Lanes(rows.dtype)(rows, index), emit


@intrinsic
def store(typing: Any, rows: Any, index: Any, lanes: Any) -> Any:
    """``store(rows, index, lanes)`` overwrites that row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.void(rows, index, lanes), emit


def _saturating(builder: Any, operation: str, left: Any, right: Any) -> Any:
    """Emit "add" or "sub". Whole numbers stop at the ends of their range."""
    vector = left.type
    if not isinstance(vector.element, ir.IntType):
        return getattr(builder, f"f{operation}")(left, right)
    name = f"llvm.u{operation}.sat.v{vector.count}i{vector.element.width}"
    return call(builder, name, vector, [left, right])


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(_less(builder, other, one), other, one)


def _greater(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(_less(builder, one, other), other, one)


def _reduced(builder: Any, choose: Callable[[Any, Any, Any], Any], vector: Any) -> Any:
    """Choose between the halves of `vector` until one lane is left."""

    def part(start: int, size: int) -> Any:
        lanes = ir.VectorType(ir.IntType(32), size)(list(range(start, start + size)))
        return builder.shuffle_vector(vector, vector, lanes)

    while (half := vector.type.count // 2) >= 1:
        vector = choose(builder, part(0, half), part(half, half))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def relaxed(typing: Any, best: Any, neighbour: Any, length: Any) -> Any:
    """``relaxed(best, neighbour, length)`` is ``min(best, neighbour + length)`` in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old, start, scalar = arguments
        vector, index = old.type, ir.IntType(32)
        one = builder.insert_element(vector(ir.Undefined), scalar, index(0))
        step = builder.shuffle_vector(one, one, ir.VectorType(index, vector.count)(None))
        return _lesser(builder, old, _saturating(builder, "add", start, step))

    return best(best, neighbour, best.element), emit


@intrinsic
def improves(typing: Any, new: Any, old: Any) -> Any:
    """``improves(new, old)`` is whether `new` is less in any lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _any(builder, _less(builder, *arguments))

    return types.boolean(new, old), emit


@intrinsic
def least_sum(typing: Any, left: Any, right: Any) -> Any:
    """``least_sum(left, right)`` is the least ``left + right`` over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _reduced(builder, _lesser, _saturating(builder, "add", *arguments))

    return left.element(left, right), emit


@intrinsic
def widest_gap(typing: Any, left: Any, right: Any, signed: Any) -> Any:
    """``widest_gap(left, right, signed)`` is the greatest ``left - right`` over the lanes, or 0.

    Unless `signed`, it is the greatest absolute difference.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one, other, is_signed = arguments
        forth, back = (
            _saturating(builder, "sub", one, other),
            _saturating(builder, "sub", other, one),
        )
        gaps = _greater(builder, forth, builder.select(is_signed, one.type(None), back))
        return _reduced(builder, _greater, gaps)

    return left.element(left, right, types.boolean), emit
