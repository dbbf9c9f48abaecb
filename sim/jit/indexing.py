"""The arrays of a pack as kernels see them.

numba tests every index for being negative, which takes a sixth of the operator's time. Inner kernels
and routines, which never count from the end, go without that test. Elsewhere nothing changes.
"""

import operator
from typing import Any

from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model


class FieldArray(types.Array):
    """A contiguous array inside a pack."""

    def __init__(self, element: Any, axes: int) -> None:
        super().__init__(element, axes, "C", name=f"field({element}, {axes}d)")

    def __repr__(self) -> str:
        return self.name  # the cache goes by this, and must not take a plain array's kernel for a field's


register_model(FieldArray)(models.ArrayModel)


def _element_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of one element, or None if the access needs numba's usual indexing."""
    kind, index_kind = signature.args[:2]
    several = isinstance(index_kind, types.BaseTuple)
    kinds = list(signature.args[1]) if several else [index_kind]
    is_element = len(kinds) == kind.ndim and all(isinstance(each, types.Integer) for each in kinds)
    if not is_element or context.enable_nrt or context.enable_boundscheck:
        return None
    model, flat = context.data_model_manager[kind], context.get_constant(types.int64, 0)
    for axis, index in enumerate(cgutils.unpack_tuple(builder, args[1]) if several else [args[1]]):
        length = builder.extract_value(model.get(builder, args[0], "shape"), axis)
        flat = builder.add(builder.mul(flat, length), context.cast(builder, index, kinds[axis], types.int64))
    return builder.gep(model.get(builder, args[0], "data"), [flat], inbounds=True)


def _as_usual(operation: Any, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    plain = signature.replace(args=(types.Array(kind.dtype, kind.ndim, "C"), *signature.args[1:]))
    return context.get_function(operation, plain)(builder, args)


@lower_builtin(operator.getitem, FieldArray, types.Integer)
@lower_builtin(operator.getitem, FieldArray, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _element_pointer(context, builder, signature, args)
    if pointer is None:
        return _as_usual(operator.getitem, context, builder, signature, args)
    return context.unpack_value(builder, signature.return_type, pointer)


@lower_builtin(operator.setitem, FieldArray, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _element_pointer(context, builder, signature, args)
    if pointer is None:
        return _as_usual(operator.setitem, context, builder, signature, args)
    element = signature.args[0].dtype
    context.pack_value(builder, element, context.cast(builder, args[2], signature.args[2], element), pointer)
    return context.get_dummy_value()
