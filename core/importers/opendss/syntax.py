"""The lines of an OpenDSS script as parameters, and the files that it names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, suggest
from ...files.text import require_decoded
from ..tables.sheets import ENCODING_MEND

_TOKEN = re.compile(
    r"""[\s,]+|(?P<comment>!|//)|(?P<equals>=)
    |(?P<value>\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|"[^"]*"|'[^']*'|(?![(\[{"'])(?:[^\s,=!/]|/(?!/))++)
    |(?P<unclosed>.)""",
    re.VERBOSE,
)
_CLOSING = dict(zip("([{\"'", ")]}\"'", strict=True))
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+(?=\s|$)")


class Parameter(NamedTuple):
    """`name=value`, with the name in lower case and empty where the value is given by position."""

    name: str
    value: str

    @property
    def bare(self) -> str:
        """The value without its quotes or brackets."""
        return self.value[1:-1] if self.value[0] in "([{\"'" else self.value

    def __str__(self) -> str:
        return f"{self.name}={self.value}" if self.name else self.value


def command_lines(text: str, file: str) -> Iterator[tuple[str, list[Parameter]]]:
    """The place and parameters of each line that is not a comment."""
    in_comment, lines = False, text.rstrip().split("\n")
    for number, line in enumerate(lines, 1):
        place = f"{file}:{number}"
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        elif parameters := _parameters(re.sub(r"^\s*~", "~ ", line), place, is_last=number == len(lines)):
            yield place, parameters


def _parameters(line: str, place: str, is_last: bool) -> list[Parameter]:
    """As in OpenDSS, the end of a line ends a value. Only at the end of the file is that a sign of damage."""
    parameters: list[Parameter] = []
    name = ""
    for match in _TOKEN.finditer(line):
        if match.lastgroup == "comment":
            break
        if match.lastgroup == "unclosed":
            if is_last:
                raise InputError(f"{place}: a {match.group()} is never closed. The file may be cut short.")
            return _parameters(line.rstrip() + _CLOSING[match.group()], place, is_last=True)
        if match.lastgroup == "equals":
            if name or not parameters or parameters[-1].name:
                raise InputError(f"{place}: an = has no name before it. Write name=value.")
            name = parameters.pop().bare.lower()
        elif match.lastgroup == "value":
            require_decoded(match.group(), place, ENCODING_MEND)
            if name and (split := _DECIMAL_COMMA.match(line, match.start())):
                raise InputError(f"{place}: {name}={split[0]} seems to have a decimal comma. Write a point.")
            parameters.append(Parameter(name, match.group()))
            name = ""
    if name and is_last:
        raise InputError(f"{place}: {name}= has no value. The file may be cut short.")
    return parameters


def spelled_out(word: str, names: Sequence[str]) -> str | None:
    """The name that OpenDSS takes `word` for: itself, or else the first that begins with it."""
    word = word.lower()
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def named(parameters: Iterable[Parameter], names: Sequence[str]) -> Iterator[Parameter]:
    """Those that are among a class's `names`, spelled out. A value without a name is the next property's."""
    index = -1
    for parameter in parameters:
        name = spelled_out(parameter.name, names)
        index = names.index(name) if name else len(names) if parameter.name else index + 1
        if index < len(names):
            yield Parameter(names[index], parameter.value)


def find_file(folder: Path, name: str, place: str) -> Path:
    """The file or folder that Windows would open: either slash, any case, and .dss implied."""
    path = folder
    try:
        for part in Path(name.replace("\\", "/")).parts:
            if not (path / part).exists():
                present = {entry.name.lower(): entry.name for entry in sorted(path.iterdir())}
                found = present.get(part.lower()) or present.get(f"{part.lower()}.dss")
                if found is None:
                    raise InputError(f"{place}: there is no {name!r}. {suggest(part, present.values())}")
                part = found
            path /= part
    except OSError as error:
        raise InputError(f"{place}: {name!r} cannot be read ({error.strerror}). Check the path.") from error
    return path
