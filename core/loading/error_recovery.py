"""Finding bad values and bad references in one pass, so that a file is corrected in one go."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..errors import Location, Problem
from ..model.records import AnyRecord, validate

_PLACEHOLDER = 1  # valid for every number, flag and id
_ROUNDS = 3
_NAMES = {"id", "node", "from", "to", "branch"}
_JUDGED_AGAINST = {  # If a key on the left holds a placeholder, findings about those on the right are false.
    "periods": ("load_profile", "availability", "solar", "wind", "value"),
    "v_min": ("voltage", "v_min"),
    "v_max": ("voltage",),
}


def validate_fully(
    kind: type[AnyRecord], data: Any, cross_check: Callable[[AnyRecord], Iterable[Problem]]
) -> tuple[AnyRecord | None, list[Problem]]:
    """The record if its values are valid, and all problems that can be found.

    Cross-checks need a record. When values are bad they run on a copy with placeholders, and their findings
    about an item that holds a placeholder are dropped.
    """
    record, problems = validate(kind, data)
    if record is not None:
        return record, list(cross_check(record))
    patched, remaining = _mutable_copy(data), problems
    for _ in range(_ROUNDS):
        for location, message in remaining:
            _patch(patched, location, remove=message.startswith("unknown key"))
        record, remaining = validate(kind, patched)
        if record is not None:
            break
    bad_keys = {problem.location[-1] for problem in problems if problem.location}
    if record is None or bad_keys & _NAMES:  # with a name unknown, valid references to it would be blamed
        return None, problems
    bad_items = {problem.location[:-1] for problem in problems} - {(), ("network",)}
    unsure = {name for key in bad_keys for name in _JUDGED_AGAINST.get(str(key), ())}
    return None, problems + [
        problem
        for problem in cross_check(record)
        if not {problem.location, problem.location[:-1]} & bad_items and problem.location[-1] not in unsure
    ]


def _mutable_copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _mutable_copy(item) for key, item in value.items()}
    return [_mutable_copy(item) for item in value] if isinstance(value, list | tuple) else value


def _patch(data: Any, location: Location, remove: bool) -> None:
    try:
        for part in location[:-1]:
            data = data[part]
        if remove:
            del data[location[-1]]
        else:
            data[location[-1]] = _PLACEHOLDER
    except (LookupError, TypeError):
        pass  # its parent was replaced already
