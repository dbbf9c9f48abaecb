"""Checking that a name refers to something."""

from collections.abc import Iterable, Iterator

from ..errors import Problem, suggest

_SUGGESTIONS = 50  # each one scans every valid name


class References:
    """Checks names against one set of valid ones."""

    def __init__(self, kind: str, valid: Iterable[str]) -> None:
        self._kind, self._valid, self._misses = kind, dict.fromkeys(valid), 0

    def has_all(self, names: Iterable[str]) -> bool:
        """Whether all are valid, which is far quicker to tell than `check` is for each."""
        return all(map(self._valid.__contains__, names))

    def check(self, name: str, *location: str | int) -> Iterator[Problem]:
        """A problem, with the nearest valid name, unless `name` is valid."""
        if name not in self._valid:
            self._misses += 1
            advice = suggest(name, self._valid) if self._misses <= _SUGGESTIONS else ""
            yield Problem(location, f"{name!r} is not a {self._kind}. {advice}")
