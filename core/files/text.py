"""The one place where users' files become text."""

import codecs
import re
from pathlib import Path

from ..errors import InputError
from .limits import FILE_BYTES
from .writing import StrPath

UNDECODED = "\ufffd"
_STRAY_NUL = re.compile(r"(?<!\x00)\x00(?=\s|\Z)")
_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: StrPath) -> bytes:
    """The content of a file that is within the size limit."""
    try:
        with Path(path).open("rb") as stream:
            size = Path(path).stat().st_size or FILE_BYTES  # a pipe states none
            data = stream.read(size + 1) if size <= FILE_BYTES else None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from error
    if data is None or len(data) > FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {FILE_BYTES >> 20} MB. Is it the right file?")
    return data


def read_text(path: StrPath, encoding: str | None = None, *, stray_nuls: bool = False) -> str:
    """Decode a file by its byte-order mark, else as `encoding` or UTF-8, with every line ending in \\n.

    A code page is never guessed. Bytes that do not decode become `UNDECODED`: harmless in a comment, and
    for the caller to refuse with `require_decoded` wherever the text matters. `stray_nuls` allows a lone NUL
    after a word, which programs that write OpenDSS files leave. A run of them is lost data.
    """
    data = read_bytes(path)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        text = data.decode(marked or encoding or _unmarked_encoding(data), errors="replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{encoding!r} is not an encoding. Try cp1252, cp1250, cp1251 or gbk.") from error
    if stray_nuls:
        text = _STRAY_NUL.sub("", text)
    if "\0" in text:
        raise InputError(f"{path}: is not text. It may be damaged, or a file of another kind.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 shows itself without a mark: every other byte of ASCII text is zero."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) <= len(data[:400]) // 4:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def require_decoded(text: str, place: str, mend: str = "Save the file as UTF-8.") -> None:
    """Refuse text that holds bytes of an unknown code page."""
    if UNDECODED in text:
        raise InputError(
            f"{place}: {text[:60]!r} is not in the UTF-8 encoding, and its code page cannot be told. {mend}"
        )
