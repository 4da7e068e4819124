"""Two CPU instructions for kernels, through numba's documented extension API."""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic


def _plain_prefetch(array: Any, position: int) -> None:
    pass


def _plain_trailing_zeros(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


@intrinsic
def _prefetch(typing: Any, array: Any, position: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        offset = context.cast(builder, values[1], signature.args[1], types.intp)
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(builder.gep(data, [offset]), pointer)
        for_reading, keep_close, is_data = flag(0), flag(3), flag(1)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return types.none(array, position), generate


@intrinsic
def _trailing_zeros(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return word(word), generate


prefetch = _plain_prefetch if config.DISABLE_JIT else _prefetch
"""``prefetch(array, position)``: ask memory for ``array.flat[position]``, if any."""

trailing_zeros = _plain_trailing_zeros if config.DISABLE_JIT else _trailing_zeros
"""``trailing_zeros(word)``: the position of the lowest bit that is set."""
