"""Calling the C library from Numba's nopython code."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic, register_jitable

# As in base.h.
MESSAGE_BYTES = 512
NO_MEMORY, NO_THREAD = -2, -3


class KernelError(ValueError):
    """Takes C's message as an array of bytes, or a template and its values.

    Numba takes seconds to compile any work on strings, so Python puts the message together.
    """

    def __str__(self) -> str:
        message, *values = self.args
        if isinstance(message, str):
            return message.format(*values)
        return message.tobytes().partition(b"\0")[0].decode(errors="replace")


def c_function(name: str) -> Callable[..., None]:
    """A function of `fastmcmc.capi`, less its last argument: a failure raises an exception.

    Numbers must have the C function's exact types. An array passes as a pointer to its data, None
    as NULL, and a tuple as a pointer to a struct of `struct_size` and then the tuple's fields.
    """
    # Code that names a symbol can be cached on disk, unlike code that holds an address.
    symbol = f"fastmcmc_capi_{name}"
    binding.add_symbol(symbol, get_cython_function_address("fastmcmc.capi", name))

    @intrinsic
    def invoke(_: Any, kinds: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            values = _c_values(context, builder, kinds, arguments[0])
            signature = ir.FunctionType(ir.IntType(32), [value.type for value in values])
            function = cgutils.get_or_insert_function(builder.module, signature, symbol)
            return builder.call(function, values)

        return types.int32(kinds), generate

    @register_jitable
    def call(*arguments: Any) -> None:
        error = np.zeros(MESSAGE_BYTES, np.uint8)
        status = invoke(arguments + (error,))  # noqa: RUF005
        if status == NO_MEMORY:
            raise MemoryError("could not allocate the work space; try a smaller problem")
        if status == NO_THREAD:
            raise RuntimeError("could not start a thread; use fewer threads")
        if status:
            raise KernelError(error)

    return call


def _c_values(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    pairs = zip(kinds, cgutils.unpack_tuple(builder, values), strict=True)
    return [_c_value(context, builder, kind, value) for kind, value in pairs]


def _c_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == types.none:
        return cgutils.get_null_value(cgutils.voidptr_t)
    if isinstance(kind, types.Array):
        pointer = context.make_array(kind)(context, builder, value).data
    elif isinstance(kind, types.BaseTuple):
        fields = _c_values(context, builder, kind, value)
        layout = ir.LiteralStructType([cgutils.intp_t, *(field.type for field in fields)])
        size = cgutils.intp_t(context.get_abi_sizeof(layout))
        struct = cgutils.make_anonymous_struct(builder, [size, *fields])
        pointer = cgutils.alloca_once_value(builder, struct)
    else:
        return value
    return builder.bitcast(pointer, cgutils.voidptr_t)
