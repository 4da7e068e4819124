"""Portable vector arithmetic for the kernels. All vector code generation is here.

A *vector* is 64 bytes of floats: 16 lanes of float32 or 8 of float64. A *pack* is a few
vectors that a kernel treats as one value, which is how it unrolls a loop into
registers. Operations act lane by lane; scalars, single vectors and single lanes
are broadcast.

Only target-independent LLVM instructions are emitted, so LLVM splits each vector into
whatever registers the CPU has. Loads and stores honour ``NUMBA_BOUNDSCHECK``.

**This file rests on numba's internals**, and works from 0.61 to 0.68. It needs:

- ``AbstractTemplate`` and ``infer_global`` of ``numba.core.typing.templates``;
- ``pack_array``, ``unpack_tuple``, ``get_item_pointer`` and ``get_or_insert_function`` of
  ``numba.core.cgutils``;
- ``tuple_setitem`` of ``numba.cpython.unsafe.tuple``, in the kernels that use it;
- llvmlite's vector types, and casts between pointers.

To check a new numba, run ``pytest tests/kernels``. It compares each vector
kernel with its plain version, and fails if `vectors.Vectorized` had to fall back on that.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .vectors import HAS_WIDE_VECTORS, LANES, STRIP_BYTES, VECTOR_BYTES

UNROLL = (0, 1, 2, 3) if HAS_WIDE_VECTORS else (0, 1)
"""The positions in a pack of vectors, such that three packs fit the CPU's registers."""

_INT32 = ir.IntType(32)
_BITS = ir.VectorType(_INT32, LANES)
_ONE_BITS = float(127 << 23)  # the bit pattern of float32 1.0
_OCTAVE_BITS = float(1 << 23)  # what doubling a float32 adds to its bit pattern
_OCTAVES_KEPT = 40  # as in `soft.TRACE`


class Pack(types.Type):
    """The numba type of ``count`` vectors of ``lanes`` numbers."""

    def __init__(self, dtype: Any, count: int, lanes: int) -> None:
        self.dtype, self.count, self.lanes = dtype, count, lanes
        super().__init__(name=f"Pack({dtype}, {count}, {lanes})")

    @property
    def vector(self) -> ir.VectorType:
        """The LLVM type of one vector."""
        element = ir.FloatType() if self.dtype.bitwidth == 32 else ir.DoubleType()
        return ir.VectorType(element, self.lanes)


@register_model(Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, ir.ArrayType(pack.vector, pack.count))


def _operation(name: Any, result: Callable[..., Any], *arguments: Any) -> Any:
    """Register a code generator as a numba builtin, and return what kernels call.

    ``result`` maps argument types to the result type. Unlike ``intrinsic`` and
    ``overload``, a builtin compiles no wrapper function per signature.
    """

    def register(generate: Callable[..., Any]) -> Any:
        handle = name or generate

        class Template(AbstractTemplate):
            key = handle

            def generic(self, args: Any, kws: Any) -> Any:
                returned = result(*args)
                return None if returned is None else returned(*args)

        infer_global(handle, types.Function(Template))
        lower_builtin(handle, *(arguments or [types.VarArg(types.Any)]))(generate)
        return handle

    return register


def _splat(builder: Any, scalar: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INT32, lanes)(None))


def _vectors(context: Any, builder: Any, kind: Any, value: Any, pack: Pack) -> Any:
    """List the vectors of an operand, broadcast to the shape of ``pack``."""
    if not isinstance(kind, Pack):
        scalar = context.cast(builder, value, kind, pack.dtype)
        return [_splat(builder, scalar, pack.lanes)] * pack.count
    vectors = cgutils.unpack_tuple(builder, value, kind.count)
    if kind.lanes < pack.lanes:
        scalars = [builder.extract_element(vector, _INT32(0)) for vector in vectors]
        vectors = [_splat(builder, scalar, pack.lanes) for scalar in scalars]
    return vectors * (pack.count // kind.count)


def _widest(*kinds: Any) -> Pack | None:
    packs = [kind for kind in kinds if isinstance(kind, Pack)]
    if not packs:
        return None
    count, lanes = max(p.count for p in packs), max(p.lanes for p in packs)
    return Pack(packs[0].dtype, count, lanes)


def _lanewise(emit: Callable[..., Any], name: Any = None, *arguments: Any) -> Any:
    """Lift ``emit(builder, *vectors)`` to an operation on packs and scalars."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _vectors(context, builder, kind, value, signature.return_type)
            for kind, value in zip(signature.args, values, strict=True)
        ]
        results = [emit(builder, *each) for each in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, results)

    return _operation(name, _widest, *arguments)(generate)


def _register_operator(name: Any, instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    _lanewise(emit, name, Pack, types.Any)


_register_operator(operator.add, "fadd")
_register_operator(operator.sub, "fsub")
_register_operator(operator.mul, "fmul")
_register_operator(operator.truediv, "fdiv")


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _if_odd(builder: Any, a: Any, then: Any, otherwise: Any) -> Any:
    last_bit = builder.and_(builder.bitcast(a, _BITS), _BITS([1] * LANES))
    odd = builder.icmp_unsigned("!=", last_bit, _BITS(None))
    return builder.select(odd, then, otherwise)


def _plus(builder: Any, a: Any, b: Any, one: Any) -> Any:
    if not HAS_WIDE_VECTORS:
        return builder.fadd(a, b)
    name = f"llvm.fmuladd.v{a.type.count}{a.type.element.intrinsic_name}"
    kind = ir.FunctionType(a.type, [a.type] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, [a, one, b])


def _exp2(builder: Any, a: Any, rate: Any) -> Any:
    rate = builder.fmul(rate, a.type([_OCTAVE_BITS] * LANES))
    bits = builder.fmul(a, rate, flags=["contract"])
    bits = builder.fadd(bits, a.type([_ONE_BITS] * LANES), flags=["contract"])
    floor = a.type([_ONE_BITS - _OCTAVES_KEPT * _OCTAVE_BITS] * LANES)
    bits = _if_less(builder, floor, bits, bits, floor)
    return builder.bitcast(builder.fptosi(bits, _BITS), a.type)


def _log2(builder: Any, a: Any) -> Any:
    bits = builder.sitofp(builder.bitcast(a, _BITS), a.type)
    bits = builder.fsub(bits, a.type([_ONE_BITS] * LANES))
    return builder.fmul(bits, a.type([1 / _OCTAVE_BITS] * LANES))


minimum = _lanewise(lambda builder, a, b: _if_less(builder, a, b, a, b))

plus = _lanewise(_plus)
"""``plus(a, b, one)``: a + b, on the units that `minimum` leaves free. With AVX-512 those
are the multipliers, and a factor of 1 that the compiler cannot see sends it there."""

if_less = _lanewise(_if_less)
"""``if_less(a, b, then, otherwise)``."""

if_odd = _lanewise(_if_odd)
"""``if_odd(a, then, otherwise)``: choose by the last mantissa bit of float32 ``a``."""

rough_exp2 = _lanewise(_exp2)
"""``rough_exp2(a, rate)``: 2 ** (a * rate) for float32 a <= 0, linear between powers of
two. It never falls below 2 ** -40, which keeps slow denormal numbers out."""

rough_log2 = _lanewise(_log2)
"""The inverse of ``rough_exp2``."""


def _count(index: Any) -> int:
    return max(len(axis) if isinstance(axis, types.BaseTuple) else 1 for axis in index)


def _pointers(context: Any, builder: Any, signature: Any, values: Any, run: int) -> Any:
    """Locate ``run`` adjacent items at ``array[index]``, for each vector of a pack.

    One axis of the index may be a tuple, which holds a position per vector.
    """
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    axes = []
    for kind, value in zip(
        index_type, cgutils.unpack_tuple(builder, values[1]), strict=True
    ):
        if isinstance(kind, types.BaseTuple):
            pairs = list(zip(kind, cgutils.unpack_tuple(builder, value), strict=True))
        else:
            pairs = [(kind, value)] * _count(index_type)
        axes.append([context.cast(builder, v, k, types.intp) for k, v in pairs])

    checked = context.enable_boundscheck

    def locate(*index: Any) -> Any:
        return cgutils.get_item_pointer(
            context, builder, array_type, array, index, boundscheck=checked
        )

    pointers = []
    for *outer, inner in zip(*axes, strict=True):
        if checked:
            locate(*outer, builder.add(inner, inner.type(run - 1)))
        pointers.append(locate(*outer, inner))
    return pointers


def _shape(array: Any, index: Any, size: int) -> Pack:
    return Pack(array.dtype, _count(index), max(1, 8 * size // array.dtype.bitwidth))


def _loader(size: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack = signature.return_type
        vectors = [
            builder.load(builder.bitcast(pointer, pack.vector.as_pointer()), align=1)
            for pointer in _pointers(context, builder, signature, values, pack.lanes)
        ]
        return cgutils.pack_array(builder, vectors)

    return _operation(None, lambda array, index: _shape(array, index, size))(generate)


load = _loader(VECTOR_BYTES)
"""``load(array, index)``: the vectors that start at ``array[index]``."""

load_strip = _loader(STRIP_BYTES)
"""Like `load`, for vectors of `STRIP_BYTES`."""

broadcast = _loader(0)
"""``broadcast(array, index)``: the numbers at ``array[index]``, each to fill a vector."""


@_operation(None, lambda array, index, value: types.none)
def store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``store(array, index, value)``: the reverse of ``load``."""
    pack = signature.args[2]
    if not isinstance(pack, Pack):
        pack = _shape(signature.args[0], signature.args[1], VECTOR_BYTES)
    vectors = _vectors(context, builder, signature.args[2], values[2], pack)
    pointers = _pointers(context, builder, signature, values, pack.lanes)
    for vector, pointer in zip(vectors, pointers, strict=True):
        builder.store(vector, builder.bitcast(pointer, vector.type.as_pointer()), 1)
    return context.get_dummy_value()


@_operation(None, lambda pack, value: pack)
def full_like(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``full_like(pack, scalar)``: a pack of the same shape, with one value."""
    pack, kind = signature.args
    return cgutils.pack_array(builder, _vectors(context, builder, kind, values[1], pack))


@_operation(None, lambda total, pack: total)
def accumulate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``accumulate(total, pack)``: the vector ``total`` plus each vector of a pack."""
    total = builder.extract_value(values[0], 0)
    for vector in cgutils.unpack_tuple(builder, values[1], signature.args[1].count):
        total = builder.fadd(total, vector, flags=["contract"])
    return cgutils.pack_array(builder, [total])


@_operation(None, lambda least, pack: least)
def least_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``least_of(least, pack)``: like `accumulate`, for the minimum."""
    least = builder.extract_value(values[0], 0)
    for vector in cgutils.unpack_tuple(builder, values[1], signature.args[1].count):
        least = _if_less(builder, vector, least, vector, least)
    return cgutils.pack_array(builder, [least])


@_operation(None, lambda vector: vector.dtype)
def lane_sum(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``lane_sum(vector)``: the sum of its lanes, as a scalar."""
    vector = builder.extract_value(values[0], 0)
    while (half := vector.type.count // 2) > 0:
        masks = (ir.VectorType(_INT32, half)([*range(at, at + half)]) for at in (0, half))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, m) for m in masks))
    return builder.extract_element(vector, _INT32(0))


@_operation(None, lambda a, b: types.boolean)
def any_less(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """``any_less(a, b)``: whether a is below b in any lane of two like packs."""
    pack = signature.args[0]
    first, second = (cgutils.unpack_tuple(builder, value, pack.count) for value in values)
    masks = [builder.fcmp_ordered("<", a, b) for a, b in zip(first, second, strict=True)]
    bits = builder.bitcast(functools.reduce(builder.or_, masks), ir.IntType(pack.lanes))
    return builder.icmp_unsigned("!=", bits, bits.type(0))
