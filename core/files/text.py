"""The one place where users' files become text."""

import json
import re
from pathlib import Path

from ..errors import InputError
from .limits import FILE_BYTES
from .writing import StrPath

UNDECODED = "\ufffd"
_STRAY_NUL = re.compile(r"(?<!\x00)\x00(?=\s|\Z)")


def read_bytes(path: StrPath) -> bytes:
    """The content of a file that is within the size limit."""
    try:
        with Path(path).open("rb") as stream:
            size = Path(path).stat().st_size or FILE_BYTES  # a pipe has no size
            data = stream.read(size + 1) if size <= FILE_BYTES else None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from error
    if data is None or len(data) > FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {FILE_BYTES >> 20} MB. Is it the right file?")
    return data


def read_text(path: StrPath, encoding: str | None = None, *, stray_nuls: bool = False) -> str:
    """Decode a file by its byte-order mark, else as `encoding`, else as Unicode. Every line ends in \\n.

    The mark wins because one `--encoding` covers all files of a run, and only some may be in that code page.
    A code page is never guessed. Bytes that do not decode become `UNDECODED`: harmless in a comment, and
    for the caller to refuse with `require_decoded` wherever the text matters. `stray_nuls` allows a lone NUL
    after a word, which programs that write OpenDSS files leave. Several in a row mean that data was lost.
    """
    data = read_bytes(path)
    detected = json.detect_encoding(data)
    if detected in ("utf-8-sig", "utf-16", "utf-32"):  # the codecs that it names only for a mark
        encoding = None
    try:
        text = data.decode(encoding or detected, errors="replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{encoding!r} is not an encoding. Try cp1252, cp1250, cp1251 or gbk.") from error
    if stray_nuls:
        text = _STRAY_NUL.sub("", text)
    if "\0" in text:
        mend = f" If it is Unicode, leave out --encoding {encoding}." if encoding else ""
        raise InputError(f"{path}: is not text. It may be damaged, or a file of another kind.{mend}")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def require_decoded(text: str, place: str, mend: str = "Save the file as UTF-8.") -> None:
    """Refuse text that holds bytes of an unknown code page."""
    if UNDECODED in text:
        raise InputError(
            f"{place}: {text[:60]!r} is not in the UTF-8 encoding, and its code page cannot be told. {mend}"
        )
