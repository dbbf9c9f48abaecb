"""Validating records that were made in Python, and caching the result on each record.

`model_copy` and `model_construct` validate nothing, so such a record can hold a user's own list or array,
which may change later. The cache therefore keeps a copy of each, and holds only while they are unchanged.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..model.network import Network
from ..model.records import FrozenDict, Record, SparseRecord, native, validate
from ..model.scenario import Scenario

Loadable = TypeVar("Loadable", bound=Scenario | Network)
_SCALARS = (str, int, float, bool, type(None))
_DEEPEST = 6  # scenario, network, nodes, node, load_profile; what lies deeper is refused anyway


class Unpacked:
    """A record, or a mapping with records in it, converted to the plain `document` that a file would hold."""

    def __init__(self, source: Record | Mapping[str, Any]) -> None:
        self._mutable_parts: list[tuple[Any, Any]] = []
        fields = _fields_of(source) if isinstance(source, Record) else source
        self.document = {key: self._plain(value, 1) for key, value in fields.items()}

    def remember(self, source: Loadable, loaded: Loadable) -> None:
        """Cache `loaded` on `source`, until a list, dict or array inside `source` changes."""
        object.__setattr__(source, "_loaded", _CachedLoad(loaded, self._mutable_parts))

    def _plain(self, value: Any, depth: int) -> Any:
        if type(value) in _SCALARS or depth > _DEEPEST:
            return value
        if isinstance(value, Record):
            return self._record(value, depth)
        value = native(value)
        if isinstance(value, str | bytes | bytearray) or not isinstance(value, Iterable):
            return value
        contents = _contents(value)
        if not isinstance(value, tuple | FrozenDict) and iter(value) is not value:
            self._mutable_parts.append((value, contents))
        if isinstance(contents, dict):
            return {native(key): self._plain(item, depth + 1) for key, item in contents.items()}
        return [self._plain(item, depth + 1) for item in contents] if isinstance(contents, list) else contents

    def _record(self, record: Record, depth: int) -> Any:
        if isinstance(record, Network) and (loaded := recall(record)):  # many storms share one
            self._mutable_parts += getattr(getattr(record, "_loaded", None), "mutable_parts", [])
            return loaded
        fields = {key: self._plain(value, depth + 1) for key, value in _fields_of(record).items()}
        if type(record).__base__ not in (Record, SparseRecord):  # a user's subclass keeps its own fields
            return validate(type(record), fields)[0] or fields
        return fields


class _CachedLoad(NamedTuple):
    loaded: Any
    mutable_parts: list[tuple[Any, Any]]  # each with the contents that it had


def as_loaded(record: Loadable) -> Loadable:
    """Mark a record as already validated and normalised, so that loaders do not check it again."""
    object.__setattr__(record, "_loaded", True)
    return record


def recall(record: Loadable) -> Loadable | None:
    """The cached result of loading this object, or None if there is none or the object has changed."""
    cached = getattr(record, "_loaded", None)
    if cached is True:
        return record
    try:
        if cached and all(_contents(part) == before for part, before in cached.mutable_parts):
            return cached.loaded
    except ValueError:  # a part now holds another array, whose comparison has no truth value
        pass
    return None


def _contents(container: Any) -> Any:
    if isinstance(container, np.ndarray):
        return container.tolist()
    return dict(container) if isinstance(container, Mapping) else list(container)


def _fields_of(record: Record) -> dict[str, Any]:
    """Values under their names in a file. A key that `model_copy` took by mistake stays, to be reported."""
    declared, given, fields = type(record).model_fields, record.model_fields_set, {}
    for key, value in vars(record).items():
        field = declared.get(key)
        if key in given or (field and value is not field.default):
            fields[(field and field.serialization_alias) or key] = value
    return fields
