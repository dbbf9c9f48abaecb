"""Writing files so that a failure never leaves half of one."""

import json
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError

StrPath = str | os.PathLike[str]
# YAML that is truncated at the end of a line still parses, so our files carry an end marker.
FIRST_LINE = "# A GridMend file. It is whole if it has its closing comment."
LAST_LINE = "# End of GridMend file."


def require_writable(path: StrPath) -> None:
    """Fail now, rather than after long work, when `path` cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {str(target.parent)!r} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK) and not target.is_char_device():
        raise InputError(f"{path}: its folder is not writable. Choose another.")


def replace_file(path: Path, data: bytes, *, durable: bool = True) -> None:
    """Replace `path` in one step, so that a reader sees the whole old file or the whole new. Raises OSError.

    A `durable` write waits for the disk, and so survives a power cut. A cache whose files carry a checksum
    can save that wait.
    """
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace a user's file with `content` in one step, or raise an InputError that says why it cannot be."""
    require_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or device must not be replaced
            target.write_bytes(data)
        else:
            replace_file(target.resolve(), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.") from error


def try_saving(save: Callable[[Any], object], path: StrPath) -> str | None:
    """Call `save(path)`. Returns None, or the message for its failure."""
    try:
        save(path)
    except InputError as error:
        return str(error)
    except OSError as error:
        return f"{path}: cannot be written ({error.strerror or error}). Choose another path."
    return None


def write_document(path: StrPath, document: dict[str, Any]) -> None:
    """Write JSON if `path` ends in .json, otherwise YAML with one line per item."""
    if Path(path).suffix.lower() == ".json":
        text = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    else:
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        text = yaml.dump(
            document, Dumper=dumper, sort_keys=False, default_flow_style=None, width=200, allow_unicode=True
        )
        text = f"{FIRST_LINE}\n{text}{LAST_LINE}\n"
    write_atomically(path, text)
