"""Machine operations that numba does not offer."""

from __future__ import annotations

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def call_address(typing_context: Any, address: Any, arguments: Any) -> Any:
    """In a kernel: call a shared kernel. The tuple of arguments must have the types that `address_of` was given."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        values = cgutils.unpack_tuple(builder, given[1])
        kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in values])
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.void(types.intp, arguments), generate


@intrinsic
def copy_bytes(typing_context: Any, target: Any, source: Any, size: Any) -> Any:
    """In a kernel: copy `size` bytes from one address to another."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in arguments[:2])
        cgutils.raw_memcpy(builder, to, start, arguments[2], 1)

    return types.void(types.intp, types.intp, types.intp), generate


@intrinsic(prefer_literal=True)
def prefetch(typing_context: Any, table: Any, row: Any, size: Any) -> Any:
    """In a kernel: start to fetch `size` bytes from a row on into the processor's cache. They need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, flag = context.make_array(table)(context, builder, arguments[0]), ir.IntType(32)
        start = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, size.literal_value, 64):
            distance = builder.add(start, start.type(offset))
            address = cgutils.pointer_add(builder, array.data, distance, cgutils.voidptr_t)
            builder.call(fetch, [address, flag(1), flag(3), flag(1)])

    return types.void(table, types.intp, size), generate


@intrinsic
def read_counter(typing_context: Any, counters: Any, index: Any) -> Any:
    """In a kernel: a counter that other threads raise. All that they wrote before they did can be seen too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(context.make_array(counters)(context, builder, arguments[0]).data, [arguments[1]])
        return builder.load_atomic(address, "seq_cst", 8)

    return types.int64(counters, types.intp), generate


@intrinsic
def raise_counter(typing_context: Any, counters: Any, index: Any, old: Any, new: Any) -> Any:
    """In a kernel: set a counter to `new` if it is still `old`. Returns whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(context.make_array(counters)(context, builder, arguments[0]).data, [arguments[1]])
        return builder.extract_value(builder.cmpxchg(address, arguments[2], arguments[3], "seq_cst"), 1)

    return types.boolean(counters, types.intp, types.int64, types.int64), generate


@intrinsic
def yield_core(typing_context: Any) -> Any:
    """In a kernel: let another thread have this core, if one wants it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), [])

    return types.void(), generate
