"""Finding what a person meant by the name of a node or branch."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import timedelta

from ..errors import InputError, suggest
from ..files.moments import SERIAL_DAY_ZERO

_MONTHS = (  # as spreadsheets abbreviate them in several languages
    "jan|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zä]{{0,6}}\.?"
_DATE = re.compile(
    rf"(?:\d{{4}}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)\d\d|\d\d?/\d\d?/\d\d)(?:[ T][\d:]+)?"
    rf"|\d\d?(?:[-/ ]|\. ?){_MONTH}(?:[-/ ]\d\d(?:\d\d)?)?|{_MONTH}[-/ ] ?\d\d?|\d\d?月\d\d?日",
    re.IGNORECASE,
)
_DASHES = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
Aliases = Mapping[str, str]
DATE_MEND = "Format the column as text and type the id again."


def numbers_in_date(text: str) -> set[str]:
    """If `text` is a date, the numbers that a spreadsheet may have made it from; else nothing."""
    if not _DATE.fullmatch(text):
        return set()
    numbers = {str(int(digits[-2:])) for digits in re.findall(r"\d+", text.split(":")[0])[:3]}
    months = (i for i, month in enumerate(_MONTHS, 1) if re.search(month, text, re.IGNORECASE))
    return numbers | set(map(str, months))


def numbers_in_serial(text: str) -> set[str]:
    """The month and day of a date of this century that a spreadsheet shows as its serial number."""
    if not re.fullmatch(r"[3-6]\d{4}", text):
        return set()
    day = SERIAL_DAY_ZERO + timedelta(days=int(text))
    return {str(day.month), str(day.day)}


class Names:
    """The valid ids of one kind. Case is ignored where only one id then matches."""

    def __init__(self, kind: str, ids: Iterable[str]) -> None:
        self._kind, self._ids = kind, dict.fromkeys(ids)
        self._spellings: dict[str, set[str]] = {}
        for name in self._ids:
            self._allow(name, name)

    def __contains__(self, name: str) -> bool:
        return name in self._ids

    def _allow(self, spelling: str, name: str) -> None:
        self._spellings.setdefault(_folded(spelling), set()).add(name)

    def matches(self, text: str) -> list[str]:
        """Every id that `text` may mean."""
        return [text] if text in self._ids else sorted(self._spellings.get(_folded(text), ()))

    def resolve(self, text: str, place: str) -> str:
        """The id that `text` means. `place` is where it was written."""
        found = self.matches(text)
        if len(found) > 1:
            raise InputError(f"{place}: {text!r} could be {' or '.join(map(repr, found))}. Write its id.")
        if not found:
            raise InputError(f"{place}: {text!r} is not a {self._kind}. {self.advice(text)}")
        return found[0]

    def advice(self, text: str) -> str:
        """How to correct a name that matches nothing."""
        if numbers_in_date(text):
            return f"A spreadsheet seems to have turned it into a date. {DATE_MEND}"
        return suggest(text, self._ids)


class BranchNames(Names):
    """Depots, and branches, each known by its id, by its two ends in either order, and as `Line.ID`.

    `lines` are further names, each with the id that it stands for.
    """

    def __init__(
        self,
        branches: Iterable[tuple[str, str, str]],
        depots: Iterable[str] = (),
        lines: Aliases | None = None,
    ) -> None:
        self._ends, lines = {name: (start, end) for name, start, end in branches}, lines or {}
        super().__init__("branch", (*depots, *self._ends, *lines.values()))
        for name, (start, end) in self._ends.items():
            for spelling in (f"{start}-{end}", f"{end}-{start}", f"line.{name}"):
                self._allow(spelling, name)
        for line, name in lines.items():
            for spelling in (line, f"line.{line}"):
                self._allow(spelling, name)

    def advice(self, text: str) -> str:
        """Name the branch whose id a spreadsheet turned into this date, if there is one."""
        numbers = numbers_in_date(text) or numbers_in_serial(text)
        likely = [repr(name) for name, ends in self._ends.items() if numbers.issuperset(ends)]
        if not likely:
            return super().advice(text)
        return f"A spreadsheet seems to have turned {' or '.join(likely)} into a date. {DATE_MEND}"


def _folded(text: str) -> str:
    text = re.sub(r"^(\d+)\.0$", r"\1", " ".join(text.split()))  # a column of ids that was saved as floats
    return _DASHES.sub("-", unicodedata.normalize("NFKC", text)).casefold()
