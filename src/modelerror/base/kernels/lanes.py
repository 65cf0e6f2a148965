"""Treat eight doubles as one value inside a `@kernel`, with arithmetic acting on all eight.

Numba vectorizes simple loops only. With this type a kernel can carry neighbouring sites of
eight members in registers, and still read like the scalar equation. LLVM maps it to the widest
instructions that the processor has. Like all Numba indexing, it checks no bounds.
A matrix in single precision gives sixteen lanes, for `load`, `store`, `transpose` and arithmetic.
"""

import operator
from typing import Any

import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel

intrinsic: Any = numba.extending.intrinsic  # its own annotations keep the typing context

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    pass


_LANES, _SINGLE_LANES = _LanesType("Lanes"), _LanesType("SingleLanes")
_VECTORS = {_LANES: _VECTOR, _SINGLE_LANES: ir.VectorType(ir.FloatType(), 2 * WIDTH)}
_NUMBERS = {_LANES: types.float64, _SINGLE_LANES: types.float32}
register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS[kind])
)


def _address(context: Any, builder: Any, kind: Any, args: Any) -> Any:
    """Return a pointer to lanes. `args` start with a matrix of that kind, a row and a column."""
    array = context.make_array(kind)(context, builder, args[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, array, list(args[1:3]))
    return builder.bitcast(pointer, _VECTORS[_lanes_of(kind)].as_pointer())


def _lanes_of(matrix: Any) -> Any:
    for lanes, number in _NUMBERS.items():
        if (matrix.ndim, matrix.layout, matrix.dtype) == (2, "C", number):
            return lanes
    return None


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Return matrix[row, column : column + WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, matrix, args), typ=_VECTORS[lanes], align=4)

    lanes = _lanes_of(matrix)
    return (lanes(matrix, types.intp, types.intp), emit) if lanes else None


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Set matrix[row, column : column + WIDTH] = value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, matrix, args), align=4)

    lanes = _lanes_of(matrix)
    return (types.void(matrix, types.intp, types.intp, lanes), emit) if lanes else None


@intrinsic
def convert(_: Any, target: Any, row: Any, to: Any, source: Any, start: Any) -> Any:
    """Set target[row, to : to + WIDTH] = source[row, start : start + WIDTH], in any precisions."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        old, new = (ir.VectorType(context.get_value_type(m.dtype), WIDTH) for m in (source, target))
        here = _address(context, builder, source, (args[3], args[1], args[4]))
        values = builder.load(builder.bitcast(here, old.as_pointer()), typ=old, align=4)
        if old != new:
            values = (builder.fpext if new == _VECTOR else builder.fptrunc)(values, new)
        there = _address(context, builder, target, args)
        builder.store(values, builder.bitcast(there, new.as_pointer()), align=4)

    return types.void(target, types.intp, types.intp, source, types.intp), emit


@intrinsic
def transpose(_: Any, matrix: Any, target: Any, source: Any, column: Any) -> Any:
    """Write the transpose of the square of lanes at [source, column] to [target, column]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(first: Any, row: int) -> Any:
            place = args[0], builder.add(first, first.type(row)), args[3]
            return _address(context, builder, matrix, place)

        vector = _VECTORS[_lanes_of(matrix)]
        rows = [builder.load(address(args[2], i), typ=vector, align=4) for i in range(vector.count)]
        for i, row in enumerate(_transpose_rows(builder, rows)):
            builder.store(row, address(args[1], i), align=4)

    return types.void(matrix, types.intp, types.intp, types.intp), emit


def _transpose_rows(builder: Any, rows: list[Any]) -> list[Any]:
    """Riffle the first half of the rows with the second, log₂ n times."""
    n = len(rows)
    riffle = [lane // 2 + lane % 2 * n for lane in range(n)]
    masks = [ir.VectorType(ir.IntType(32), n)([i + start for i in riffle]) for start in (0, n // 2)]
    for _ in range(n.bit_length() - 1):
        pairs = zip(rows[: n // 2], rows[n // 2 :], strict=True)
        rows = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
    return rows


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Return the sum of the lanes, always in the same order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], ir.IntType(32)(i)) for i in range(WIDTH)]
        while half := len(terms) // 2:
            terms = [builder.fadd(terms[i], terms[i + half]) for i in range(half)]
        return terms[0]

    return types.float64(_LANES), emit


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Any = _LANES) -> Any:
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, _NUMBERS[lanes])
    vector = _VECTORS[lanes](ir.Undefined)
    for lane in range(vector.type.count):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@intrinsic
def zeros(_: Any) -> Any:
    """Return zero in every lane."""
    return _LANES(), lambda *_: _VECTOR([0.0] * WIDTH)


def _define_operator(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pair = [
                _broadcast(context, builder, value, kind, signature.return_type)
                for value, kind in zip(args, signature.args, strict=True)
            ]
            return getattr(builder, instruction)(*pair, flags=["contract"])

        return (left if left in _VECTORS else right)(left, right), emit

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two signatures
        return (lambda left, right: apply(left, right)) if {left, right} & {*_VECTORS} else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _call(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, args)

    return emit


@intrinsic
def root(_: Any, value: Any) -> Any:
    """Return the square root of each lane."""
    return _LANES(_LANES), _call("sqrt")


@intrinsic
def signed(_: Any, size: Any, like: Any) -> Any:
    """Return `size` with the sign of `like`."""
    return _LANES(_LANES, _LANES), _call("copysign")


@intrinsic
def clipped(_: Any, value: Any, low: Any, high: Any) -> Any:
    """Clip each lane to lie between two numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        held, *ends = (
            _broadcast(context, builder, *a) for a in zip(args, signature.args, strict=True)
        )
        for comparison, end in zip("<>", ends, strict=True):
            held = builder.select(builder.fcmp_ordered(comparison, held, end), end, held)
        return held

    return _LANES(_LANES, low, high), emit


@kernel
def aligned(count: int, rows: int, columns: int) -> Array:
    """Return `count` zeroed matrices that start on a cache line, which halves a load's cost."""
    size = count * rows * columns
    memory = np.zeros(size + WIDTH)
    start = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[start : start + size].reshape(count, rows, columns)
