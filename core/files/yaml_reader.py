"""YAML as plain lists, mappings and text.

PyYAML's own loaders would turn the ids `010` and `no` into 8 and False, let a repeated key replace the first,
and expand a whole file before any limit could apply. So the document is built here, from the parser's events.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from ..errors import InputError
from .limits import ALIASED_VALUES, LIST_ITEMS, NESTING, too_many
from .text import UNDECODED, require_decoded

Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ID_KEYS = frozenset({"id", "node", "from", "to", "branch", "depot", "start", "name"})
_PROFILES = frozenset({"load_profile", "availability", "solar", "wind", "value"})
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "null", "seq", "map")
}


@dataclass(slots=True)
class _OpenCollection:
    """A list or mapping whose end has not been read."""

    items: Any
    name: str = ""  # the key whose value it is
    anchor: str | None = None
    values_before: int = 0
    key: str | None = None  # in a mapping, the key that waits for its value
    height: int = 0  # the levels of nesting inside it
    last_end: Any = None  # in a profile, where the last number ended
    gaps: list[int] = field(default_factory=list)  # in a profile, the characters before each number


@dataclass
class _Builder:
    file: str
    stack: list[_OpenCollection] = field(default_factory=lambda: [_OpenCollection([])])
    anchors: dict[str, tuple[Any, int, int]] = field(default_factory=dict)  # value, size, height
    values: int = 0
    aliased: int = 0
    line: int = 0

    def refuse(self, message: str) -> InputError:
        return InputError(f"{self.file}:{self.line}: {message}")

    def read(self, event: Any) -> None:
        self.line = event.start_mark.line + 1
        top = self.stack[-1]
        if getattr(event, "tag", None) not in _PLAIN_TAGS:
            raise self.refuse(f"the tag {event.tag!r} is not read. Write a plain value.")
        if isinstance(event, yaml.ScalarEvent):
            self.scalar(event, top)
        elif isinstance(event, yaml.CollectionStartEvent):
            self.require_depth(1)
            items = {} if isinstance(event, yaml.MappingStartEvent) else []
            self.stack.append(_OpenCollection(items, top.key or "", event.anchor, self.values))
        elif isinstance(event, yaml.CollectionEndEvent):
            self.stack.pop()
            self.require_decimal_points(top)
            value = self.merged(top.items) if isinstance(top.items, dict) else top.items
            if top.anchor:
                self.anchors[top.anchor] = value, self.values - top.values_before, top.height + 1
            self.add(value, top.height + 1)
        elif isinstance(event, yaml.AliasEvent):
            self.alias(str(event.anchor))

    def scalar(self, event: Any, top: _OpenCollection) -> None:
        value = event.value
        if UNDECODED in value:
            require_decoded(value, f"{self.file}:{self.line}")
        if top.name in _PROFILES and isinstance(top.items, list):
            start, end = event.start_mark, top.last_end
            top.gaps.append(start.column - end.column if end and end.line == start.line else 0)
            top.last_end = event.end_mark
        may_be_null = top.key not in _ID_KEYS if top.key is not None else len(self.stack) == 1
        if may_be_null and not event.style and value in _NULLS:
            value = None
        if event.anchor:
            self.anchors[event.anchor] = value, 1, 0
        self.add(value, 0)

    def require_decimal_points(self, top: _OpenCollection) -> None:
        """Refuse a profile such as [0,8, 0,9], whose decimal commas YAML takes for separators."""
        is_spaced = any(gap > 1 for gap in top.gaps)
        for (before, after), gap in zip(pairwise(map(str, top.items)), top.gaps[1:], strict=False):
            is_split = gap == 1 and before.isdecimal() and after.isdecimal()
            if is_split and (is_spaced or (before == "0" and after not in ("0", "1"))):
                raise self.refuse(
                    f"{top.name}: {before},{after} may be one number with a decimal comma, or two. "
                    f"Write {before}.{after}, or put a space after each comma."
                )

    def alias(self, anchor: str) -> None:
        if anchor not in self.anchors:
            raise self.refuse(
                f"the alias *{anchor} has no finished anchor before it. Define &{anchor} first."
            )
        value, size, height = self.anchors[anchor]
        self.values += size
        self.aliased += size
        if self.aliased > ALIASED_VALUES:
            raise self.refuse(f"aliases repeat more than the limit of {ALIASED_VALUES:,} values. Use fewer.")
        self.require_depth(height)
        self.add(value, height)

    def require_depth(self, height: int) -> None:
        if len(self.stack) - 1 + height > NESTING:
            raise self.refuse(f"is nested deeper than the limit of {NESTING} levels. Check the brackets.")

    def add(self, value: Any, height: int) -> None:
        top = self.stack[-1]
        self.values += 1
        if height > top.height:
            top.height = height
        if isinstance(top.items, list):
            top.items.append(value)
            if top.name in LIST_ITEMS and len(top.items) > LIST_ITEMS[top.name]:
                raise self.refuse(f"{top.name}: {too_many(top.name)}")
        elif top.key is not None:
            top.items[top.key], top.key = value, None
        elif not isinstance(value, str):
            raise self.refuse("a key should be a name, not a list or mapping. Check the brackets.")
        elif value in top.items:
            raise self.refuse(f"the key {value!r} appears twice. Remove one.")
        else:
            top.key = value

    def merged(self, mapping: dict[str, Any]) -> dict[str, Any]:
        """Apply YAML's merge key: the mapping's own keys win, then earlier bases."""
        bases = mapping.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self.refuse("`<<` takes a mapping, or a list of mappings. Give it an alias of one.")
            for key, value in base.items():
                mapping.setdefault(key, value)
        return mapping


def parse_yaml(text: str, file: str) -> Any:
    """The one document in `text`, with every scalar but null left as typed."""
    builder = _Builder(file)
    try:
        for event in yaml.parse(text, Loader=Loader):
            builder.read(event)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        builder.line = mark.line + 1 if mark else builder.line
        if "nesting depth" in str(error.problem):  # the scanner reads ahead of the events
            builder.require_depth(NESTING + 1)
        lines = text.rstrip().split("\n")
        mend = "The file may be cut short." if builder.line >= len(lines) else "Check indents and brackets."
        if builder.line <= len(lines) and lines[builder.line - 1].lstrip(" ").startswith("\t"):
            mend = "Indent with spaces, not tabs."
        raise builder.refuse(f"is not valid YAML ({error.problem}). {mend}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{file}: is not valid YAML ({str(error).splitlines()[0]}). Remove it.") from error
    documents = [document for document in builder.stack[0].items if document is not None]
    if len(documents) > 1:
        raise InputError(f"{file}: holds {len(documents)} YAML documents. Keep one per file.")
    return documents[0] if documents else None
