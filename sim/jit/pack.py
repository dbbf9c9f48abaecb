"""Packs: named arrays and numbers in one buffer, which a kernel receives as a single pointer.

Tuples of arrays cost microseconds to pass from Python and are copied at every call between kernels.
A pack costs nothing to pass, and one `memcpy` to copy. Declare one like a dataclass:

    class Tank(Pack):
        elapsed: int
        level_kwh: Annotated[Floats, "periods sources"]

    tank = Tank({"periods": 12, "sources": 2})  # zeroed

Python and kernels then read `tank.level_kwh[t, s]` and write `tank.elapsed += 1` alike.
"""

import ctypes
import hashlib
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any, ClassVar, NamedTuple, Self, get_args

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, models, register_model, unbox
from numpy.typing import NDArray

from .indexing import FieldArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]
_WORD = ir.IntType(64)


class _Field(NamedTuple):
    """A field of a pack. Header word `slot` holds a number, or an array's offset in words and its shape."""

    name: str
    dtype: str
    axes: tuple[str, ...]
    slot: int

    def __get__(self, pack: "Pack | None", owner: type) -> Any:
        if pack is None:
            return self
        if not self.axes:
            return (pack.buffer if self.dtype == "int64" else pack.buffer.view(self.dtype)).item(self.slot)
        array = pack.__dict__.get(self.name)
        if array is None:
            offset, *shape = pack.buffer[self.slot : self.slot + 1 + len(self.axes)].tolist()
            array = pack.__dict__[self.name] = np.ndarray(shape, self.dtype, pack.buffer, 8 * offset)
        return array

    def __set__(self, pack: "Pack", value: Any) -> None:
        if self.axes:
            self.__get__(pack, Pack)[...] = value
        else:
            pack.buffer.view(self.dtype)[self.slot] = value


class _PackType(numba.types.Type):
    def __init__(self, name: str, fields: tuple[_Field, ...]) -> None:
        self.fields = {field.name: field for field in fields}
        # Cached kernels are filed under this name, and one may be given a subclass that it does not import.
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:8]}")

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.values())


def _dtype_of(annotation: Any) -> str:
    """The dtype in an array annotation: the innermost argument, however NumPy spells `NDArray[x]`."""
    while arguments := get_args(annotation):
        annotation = arguments[-1]
    return np.dtype(annotation).name


class Pack:
    """Base class. An `int` field named after a size starts as that size; assigning to an array fills it."""

    _numba_type_: ClassVar[_PackType]
    _header_words: ClassVar[int] = 0
    buffer: NDArray[np.int64]

    def __init_subclass__(cls) -> None:
        inherited = getattr(cls, "_numba_type_", None)
        fields = list(inherited.fields.values()) if inherited else []
        for name, annotation in cls.__annotations__.items():
            if annotation in (int, float):
                dtype, axes = f"{annotation.__name__}64", ()
            else:
                array, names = get_args(annotation)
                dtype, axes = _dtype_of(array), tuple(names.split())
            fields.append(_Field(name, dtype, axes, cls._header_words))
            setattr(cls, name, fields[-1])
            cls._header_words += 1 + len(axes)
        cls._numba_type_ = _PackType(f"{cls.__module__}.{cls.__name__}", tuple(fields))

    def __init__(self, sizes: Mapping[str, int]) -> None:
        header, words = _lay_out(type(self), tuple(sizes.items()))
        self.move_to(np.zeros(words, np.int64))
        self.buffer[: len(header)] = header

    @cached_property
    def address(self) -> int:
        """Where the buffer lies in memory. It is valid only while this object lives."""
        return self.buffer.ctypes.data

    @classmethod
    def over(cls, buffer: NDArray[np.int64]) -> Self:
        """The pack that lies in that buffer."""
        pack = object.__new__(cls)
        pack.buffer = buffer
        return pack

    @classmethod
    def at_address(cls, address: int) -> Self:
        """The pack that lies at another's `address`, for as long as that one lives."""

        def first_words(count: int) -> NDArray[np.int64]:
            return np.asarray((ctypes.c_int64 * count).from_address(address), np.int64)

        header = first_words(cls._header_words).tolist()
        ends = [
            header[slot] + _words_for(dtype, header[slot + 1 : slot + 1 + len(axes)])
            for _, dtype, axes, slot in cls._numba_type_.fields.values()
            if axes
        ]
        return cls.over(first_words(max(ends, default=len(header))))

    @property
    def header(self) -> NDArray[np.int64]:
        """The start of the buffer, which holds the numbers, and each array's offset and shape."""
        return self.buffer[: self._header_words]

    def copy(self) -> Self:
        """An independent pack with the same contents."""
        return self.over(self.buffer.copy())

    def load(self, other: Self) -> None:
        """Take the contents of a pack of the same sizes."""
        self.buffer[:] = other.buffer

    def move_to(self, buffer: NDArray[np.int64]) -> None:
        """Use `buffer` as storage from now on. It must hold a pack of this class."""
        self.__dict__ = {"buffer": buffer}

    def span(self, name: str) -> slice:
        """Where an array lies in the buffer, when that is viewed with the same dtype."""
        _, dtype, _, slot = self._numba_type_.fields[name]
        first = self.buffer.item(slot) * 8 // np.dtype(dtype).itemsize
        return slice(first, first + getattr(self, name).size)

    def record_type(self) -> np.dtype:
        """A dtype for viewing buffers of these sizes, so that `view[name]` is a field of them all."""
        fields = self._numba_type_.fields
        formats = [(field.dtype, np.shape(getattr(self, name))) for name, field in fields.items()]
        offsets = [8 * (self.buffer.item(slot) if axes else slot) for _, _, axes, slot in fields.values()]
        return np.dtype(
            {"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": self.buffer.nbytes}
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"buffer": self.buffer}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.move_to(state["buffer"].copy())  # what was unpickled may be read-only


def _words_for(dtype: str, shape: Sequence[int]) -> int:
    return (math.prod(shape) * np.dtype(dtype).itemsize + 7) // 8


@lru_cache(maxsize=64)
def _lay_out(kind: type[Pack], named_sizes: tuple[tuple[str, int], ...]) -> tuple[NDArray[np.int64], int]:
    """The header, and the length of the whole buffer."""
    fields, sizes = kind._numba_type_.fields.values(), dict(named_sizes)
    header, end = [], kind._header_words
    for name, dtype, axes, _ in fields:
        if axes:
            shape = [sizes[axis] for axis in axes]
            header += [end, *shape]
            end += _words_for(dtype, shape)
        else:
            header.append(sizes.get(name, 0) if dtype == "int64" else 0)
    return np.array(header, np.int64), end


@intrinsic
def _at_address(typing_context: Any, like: Any, address: Any) -> Any:
    return like(like, numba.int64), lambda _, builder, __, args: builder.inttoptr(args[1], _WORD.as_pointer())


pack_at: Any = _at_address
"""In a kernel, `pack_at(like, address)` is the pack of the same class as `like` at that address."""


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _PackType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_PackType)
def _unbox(kind: _PackType, pack: Any, unboxing: Any) -> NativeValue:
    number = unboxing.pyapi.object_getattr_string(pack, "address")
    pointer = unboxing.pyapi.long_as_voidptr(number)
    unboxing.pyapi.decref(number)
    return NativeValue(unboxing.builder.bitcast(pointer, _WORD.as_pointer()))


def _type_of(field: _Field) -> Any:
    element = numba.from_dtype(np.dtype(field.dtype))
    return FieldArray(element, len(field.axes)) if field.axes else element


@infer_getattr
class _PackAttributes(AttributeTemplate):
    key = _PackType

    def generic_resolve(self, kind: _PackType, name: str) -> Any:
        return _type_of(kind.fields[name]) if name in kind.fields else None


def _pointer(context: Any, builder: Any, pack: Any, word: Any, element: Any) -> Any:
    return builder.bitcast(builder.gep(pack, [word]), context.get_data_type(element).as_pointer())


@lower_getattr_generic(_PackType)
def _read(context: Any, builder: Any, kind: _PackType, pack: Any, name: str) -> Any:
    field = kind.fields[name]
    value_type = _type_of(field)
    if not field.axes:
        return builder.load(_pointer(context, builder, pack, _WORD(field.slot), value_type))
    offset, *shape = [
        builder.load(builder.gep(pack, [_WORD(field.slot + k)])) for k in range(1 + len(field.axes))
    ]
    for word in (offset, *shape):  # layouts never change, so loops need not read them again
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
    strides = [_WORD(np.dtype(field.dtype).itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    parts = {
        "nitems": reduce(builder.mul, shape),
        "itemsize": strides[-1],
        "data": _pointer(context, builder, pack, offset, value_type.dtype),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    model = context.data_model_manager[value_type]
    array = model.get_value_type()(None)  # it has no owner, so no references are counted
    for part, value in parts.items():
        array = model.set(builder, array, value, part)
    return array


@lower_setattr_generic(_PackType)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    field = signature.args[0].fields[name]
    if field.axes:
        raise TypeError(f"assign to the elements of {name}, not to the array")
    value = context.cast(builder, args[1], signature.args[1], _type_of(field))
    builder.store(value, _pointer(context, builder, args[0], _WORD(field.slot), _type_of(field)))
