"""The immutable record that every file format is made of, and its validation messages."""

from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, TypeVar, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from ..errors import Location, Problem, suggest
from ..files.documents import Origin

LARGEST_COUNT = 10**6
_SMALLEST, _LARGEST = 1e-9, 1e15  # beyond these, quotients and squares overflow
Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenDict(dict[Key, Value]):
    """A dict that cannot change and, unlike a mapping proxy, can be pickled."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("scenarios and plans are immutable; make a changed copy instead")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse  # pyright: ignore

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)

    def __hash__(self) -> int:  # pyright: ignore[reportIncompatibleVariableOverride]
        return hash(frozenset(self.items()))


def native(value: Any) -> Any:
    """A NumPy scalar as Python's own number or text."""
    return value.item() if isinstance(value, np.generic) else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _not_tiny(value: float) -> float:
    if value < _SMALLEST:
        raise ValueError(f"should be at least {_SMALLEST:g}")
    return value


Id = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$"), BeforeValidator(native)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
NonNegative = Annotated[float, Field(ge=0, le=_LARGEST), BeforeValidator(_not_boolean)]
Positive = Annotated[
    float, Field(gt=0, le=_LARGEST), BeforeValidator(_not_boolean), AfterValidator(_not_tiny)
]
Count = Annotated[int, Field(ge=0, le=LARGEST_COUNT), BeforeValidator(_not_boolean)]
PositiveCount = Annotated[int, Field(ge=1, le=LARGEST_COUNT), BeforeValidator(_not_boolean)]
ANY_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
ById = Annotated[dict[Annotated[str, BeforeValidator(native)], Value], AfterValidator(FrozenDict)]


class Record(BaseModel):
    """A frozen item of a file: unknown keys, NaN and infinity are refused, and numeric ids are text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        defer_build=True,
    )

    def to_dict(self) -> dict[str, Any]:
        """The record as it stands in a file."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


class SparseRecord(Record):
    """A record in which an empty list may be written as a key with no value."""

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = cls.model_fields
        return {
            key: value
            for key, value in data.items()
            if value is not None or key not in fields or fields[key].default not in ((), {})
        }


AnyRecord = TypeVar("AnyRecord", bound=Record)


def validate(kind: type[AnyRecord], data: Any) -> tuple[AnyRecord | None, list[Problem]]:
    """The record, or everything wrong with the shape and values of `data`."""
    try:
        return kind.model_validate(data), []
    except ValidationError as error:
        return None, [_explain(kind, detail) for detail in error.errors(include_url=False)]


def validated(kind: type[AnyRecord], data: Any, origin: Origin) -> AnyRecord:
    """The record, or else an InputError that lists the problems with their places in `origin`."""
    record, problems = validate(kind, data)
    if record is None:
        raise origin.error(problems)
    return record


def _explain(kind: type[Record], detail: Any) -> Problem:
    location = tuple(part for part in detail["loc"] if not str(part).startswith("<"))  # union tags
    if detail["type"] == "missing":
        return Problem(location, "is missing. Add it.")
    if detail["type"] == "extra_forbidden":
        key = location[-1]
        advice = suggest(key, _keys_at(kind, location[:-1]))
        if str(key).isdigit():
            advice = "If this comes from a decimal comma, write a point instead."
        return Problem(location, f"unknown key {key!r}. {advice}")
    if detail["type"] == "string_pattern_mismatch":
        return Problem(location, f"{detail['input'][:60]!r} holds control characters. Remove them.")
    reason = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    reason = reason.replace("a valid tuple", "a list").split(" or instance of")[0].split(", unable to")[0]
    shown = "nothing" if detail["input"] is None else repr(detail["input"])
    return Problem(location, f"{reason.replace('valid dictionary', 'mapping')}; found {shown[:60]}.")


def _keys_at(kind: type[Record], location: Location) -> list[str]:
    for part in location:
        field = kind.model_fields.get(str(part))
        kind = (field and _record_inside(field.annotation)) or kind
    return [field.serialization_alias or name for name, field in kind.model_fields.items()]


def _record_inside(annotation: Any) -> type[Record] | None:
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return annotation
    return next(filter(None, map(_record_inside, get_args(annotation))), None)
