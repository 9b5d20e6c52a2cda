"""Pass named tuples of arrays to kernels as one pointer.

Numba would spread a tuple over seven arguments for each array in it, and copy them all at every
call and assignment. With the dozens of arrays of a local search, that is most of the code that it
compiles. Kernels may read the fields of such a tuple, but cannot unpack, index or return it.
"""

import hashlib
import operator
from itertools import takewhile
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)
_DATA, _SHAPE = 4, 5  # in Numba's record of an array


def pass_by_reference(annotation: Any) -> bool:
    """Do so if `annotation` is a named tuple that holds arrays. Return whether it holds any."""
    if not (isinstance(annotation, type) and issubclass(annotation, tuple)):
        return annotation is np.ndarray
    holds_arrays = [pass_by_reference(field) for field in annotation.__annotations__.values()]
    if any(holds_arrays):
        extending.typeof_impl.register(annotation)(_type_of)
    return any(holds_arrays)


class _Reference(types.Type):
    """A pointer to the fields, in their order. Those of a tuple inside stand in its place."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        described = repr([(field, kind.name) for field, kind in fields.items()])
        super().__init__(f"{name}_{hashlib.sha256(described.encode()).hexdigest()[:12]}")


class _Vector(types.Array):
    """A field that is a contiguous array of one dimension."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype, 1, "C", name=f"vector({dtype})")


extending.register_model(_Reference)(extending.models.OpaqueModel)
extending.register_model(_Vector)(extending.models.ArrayModel)


def _type_of(value: Any, context: Any) -> _Reference | None:
    fields = {}
    for name, field in value._asdict().items():
        if (kind := extending.typeof_impl(field, context)) is None:
            return None
        is_vector = isinstance(kind, types.Array) and kind == types.Array(kind.dtype, 1, "C")
        fields[name] = _Vector(kind.dtype) if is_vector else kind
    return _Reference(type(value).__name__, fields)


def _words(context: Any, kind: Any) -> int:
    if isinstance(kind, _Reference):
        return sum(_words(context, field) for field in kind.fields.values())
    if isinstance(kind, types.Array):
        return _SHAPE + 2 * kind.ndim
    return -(-context.get_abi_sizeof(context.get_value_type(kind)) // 8)


def _address(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    earlier = (kind.fields[x] for x in takewhile(name.__ne__, kind.fields))
    offset = 8 * sum(_words(context, field) for field in earlier)
    return builder.gep(pointer, [_WORD(offset)], inbounds=True)


@extending.unbox(_Reference)
def _unbox(kind: _Reference, value: Any, boxing: Any) -> Any:
    """The arrays are borrowed for the call. Numba has typed them, so this cannot fail."""
    context, builder, api = boxing.context, boxing.builder, boxing.pyapi
    adapt = ir.FunctionType(ir.IntType(32), [api.pyobj, api.voidptr])
    adapt = cgutils.get_or_insert_function(builder.module, adapt, "numba_adapt_ndarray")

    def fill(kind: Any, value: Any, address: Any) -> None:
        if isinstance(kind, _Reference):
            for index, (name, field) in enumerate(kind.fields.items()):
                inside = _address(context, builder, kind, address, name)
                fill(field, api.tuple_getitem(value, index), inside)
        elif isinstance(kind, types.Array):
            builder.call(adapt, [value, address])
        else:
            native = boxing.unbox(kind, value).value
            builder.store(native, builder.bitcast(address, native.type.as_pointer()))

    fields = cgutils.alloca_once(builder, _WORD, size=_words(context, kind))
    fill(kind, value, pointer := builder.bitcast(fields, api.voidptr))
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def resolve(self, kind: Any, name: str) -> Any:
        return kind.fields.get(name)


@extending.lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    address, field = _address(context, builder, kind, pointer, name), kind.fields[name]
    if isinstance(field, _Reference):
        return address
    value = builder.load(builder.bitcast(address, context.get_value_type(field).as_pointer()))
    # No store to an array can change the tuple, so loops need not read it again. It was filled
    # in by the kernel's wrapper, into which Numba never inlines.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _element(context: Any, builder: Any, signature: Any, vector: Any, index: Any) -> Any:
    """Return its address, by a quarter of the code that Numba takes for any array."""
    size, index_type = builder.extract_value(vector, [_SHAPE, 0]), signature.args[1]
    index = context.cast(builder, index, index_type, types.intp)
    if index_type.signed:
        is_negative = builder.icmp_signed("<", index, index.type(0))
        index = builder.select(is_negative, builder.add(index, size), index)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, size, 0)
    return builder.gep(builder.extract_value(vector, _DATA), [index])


@extending.lower_builtin(operator.getitem, _Vector, types.Integer)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _element(context, builder, signature, *arguments)
    return context.unpack_value(builder, signature.return_type, address)


@extending.lower_builtin(operator.setitem, _Vector, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    vector, _, given = signature.args
    value = context.cast(builder, arguments[2], given, vector.dtype)
    address = _element(context, builder, signature, *arguments[:2])
    context.pack_value(builder, vector.dtype, value, address)
