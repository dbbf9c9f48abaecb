"""Checking that a name refers to something."""

from collections.abc import Iterable, Iterator, Sequence

from ..errors import Problem, suggest

_SUGGESTIONS = 50  # no more, since each one scans every valid name


class References:
    """Checks names against one set of valid ones."""

    def __init__(self, kind: str, valid: Iterable[str]) -> None:
        self._kind, self._valid, self._misses = kind, dict.fromkeys(valid), 0

    def check(self, name: str, *location: str | int) -> Iterator[Problem]:
        """A problem, with the nearest valid name, unless `name` is valid."""
        if name not in self._valid:
            self._misses += 1
            advice = suggest(name, self._valid) if self._misses <= _SUGGESTIONS else ""
            yield Problem(location, f"{name!r} is not a {self._kind}. {advice}")

    def check_each(self, names: Sequence[str], *location: str | int) -> Iterator[Problem]:
        """`check` for every item of the list at that location."""
        if not all(map(self._valid.__contains__, names)):  # far quicker than the loop, for a valid list
            for index, name in enumerate(names):
                yield from self.check(name, *location, index)
