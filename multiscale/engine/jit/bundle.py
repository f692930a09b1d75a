"""Hand a set of tables to kernels as one pointer.

numba passes a tuple of arrays by value, which for a run's tables is some two hundred words in every call. That doubled
the time to compile, and made a call cost more than most routines do.
"""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, overload_attribute, register_model, unbox


class Bundle:
    """The base of a frozen dataclass whose fields are arrays or other bundles. Kernels read them by name."""

    address: int
    _numba_type_: _BundleType

    def __post_init__(self: Any) -> None:
        words: list[int] = []
        members = []
        for field in fields(self):
            value = getattr(self, field.name)
            if not _RESOLVES_ANY_FIELD:
                _declare_field(field.name)
            if isinstance(value, Bundle):
                members.append((field.name, len(words), value._numba_type_))
                words.append(value.address)
            elif value.flags.c_contiguous:
                members.append((field.name, len(words), _array_type(value.dtype, value.ndim)))
                words += [value.ctypes.data, *value.shape]
            else:
                raise ValueError(f"the table '{field.name}' is not contiguous")
        directory = np.array(words, np.intp)
        kind = _BundleType(type(self).__name__, tuple(members))
        vars(self).update(_directory=directory, address=directory.ctypes.data, _numba_type_=kind)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


class _BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, int, Any], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members

    def __hash__(self) -> int:
        return hash(self.name)  # numba asks at every turn, and the key is long

    def member(self, field: str) -> tuple[int, Any]:
        return next(((offset, kind) for name, offset, kind in self.members if name == field), (0, None))


@register_model(_BundleType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: _BundleType) -> None:
        super().__init__(manager, bundle, cgutils.intp_t.as_pointer())


@unbox(_BundleType)
def _unbox(bundle: _BundleType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), cgutils.intp_t.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _load_field(context: Any, builder: Any, bundle: _BundleType, pointer: Any, field: str) -> Any:
    offset, kind = bundle.member(field)

    def word(number: int) -> Any:
        value = builder.load(builder.gep(pointer, [cgutils.intp_t(offset + number)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _BundleType):
        return builder.inttoptr(word(0), pointer.type)
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _declare_any_field() -> bool:
    """One rule for all fields compiles fastest, but needs a private class of numba's. Returns whether that is there."""
    try:
        from numba.core.typing.templates import AttributeTemplate
        from numba.extending import infer_getattr, lower_getattr_generic

        class FieldTypes(AttributeTemplate):
            key = _BundleType

            def generic_resolve(self, bundle: _BundleType, field: str) -> Any:
                return bundle.member(field)[1]

        if FieldTypes(None).resolve(_BundleType("trial", (("field", 0, types.intp),)), "field") != types.intp:
            return False
    except (ImportError, AttributeError, TypeError):
        return False
    infer_getattr(FieldTypes)
    lower_getattr_generic(_BundleType)(_load_field)
    return True


@cache
def _declare_field(field: str) -> None:
    """The slow way, by numba's public means."""

    @intrinsic
    def load(typing_context: Any, bundle: _BundleType) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _load_field(context, builder, bundle, arguments[0], field)

        return bundle.member(field)[1](bundle), generate

    # numba lets only a function with reference counts return an array. These arrays have none to count.
    overload_attribute(_BundleType, field, jit_options={"_nrt": True})(lambda bundle: lambda bundle: load(bundle))


_RESOLVES_ANY_FIELD = _declare_any_field()
