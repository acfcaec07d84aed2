"""Finding, reading and decoding users' files, whichever system and editor saved them."""

import codecs
import os
import re
from pathlib import Path

from platecheck.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so UTF-32 must come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_PATH = 4096
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, limit: int | None = None, may_be_empty: bool = False) -> bytes:
    """Return a file's content, or raise an `InputError` that says why it cannot be had.

    `limit` is the largest size in bytes. A file that holds only white space counts as empty.
    """
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file")
        if limit is not None and path.stat().st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit:,} bytes")
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"the file cannot be read: {error}") from None
    if not data.strip() and not may_be_empty:
        raise InputError("the file is empty")
    return data


def resolve_relative_to(file: Path, name: object) -> Path:
    """Resolve a path that is written in `file`, relative to that file's folder.

    As on Windows, it may have backslashes, and its letter case need not match.
    """
    if not isinstance(name, str) or "\0" in name or len(name) > _LONGEST_PATH:
        raise InputError("expected a file's name in quotes")
    written = name.strip().replace("\\", "/")
    if re.match("[A-Za-z]:/", written) and os.name != "nt":
        raise InputError(f"{name} is on a Windows drive. Give the path relative to {file.name}")
    path = file.parent
    for part in Path(written).expanduser().parts:
        path = _entry_in_any_case(path, part)
    return path


def _entry_in_any_case(folder: Path, name: str) -> Path:
    """Return `folder / name`, or if that is missing, the one entry that differs only in case."""
    exact = folder / name
    if os.path.lexists(exact) or not folder.is_dir():
        return exact
    matches = [entry for entry in folder.iterdir() if entry.name.lower() == name.lower()]
    return matches[0] if len(matches) == 1 else exact


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are not valid UTF-8 as Windows-1252, and say where to go on."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("platecheck.cp1252", _as_cp1252)


def has_guessed_letters(data: bytes) -> bool:
    """Tell whether `decode` has to assume Windows-1252 for some of the bytes."""
    return b"\0" not in data and "\ufffd" in data.decode(errors="replace")


def decode(data: bytes) -> str:
    """Return the text of a file in any common encoding, with line feeds as its line ends.

    The text is UTF-8 unless its first bytes show UTF-16 or UTF-32. Bytes that are not valid UTF-8
    are taken as Windows-1252.
    """
    encoding = _wide_encoding(data)
    on_error = "replace" if encoding else "platecheck.cp1252"
    text = data.decode(encoding or "utf-8-sig", on_error)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE)


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte order mark, or by a zero byte in the first letter."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return None
