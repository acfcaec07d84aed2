"""Reading users' files, however their editors saved them."""

import codecs
import os
import re
from pathlib import Path

from platecheck.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int | None = None, may_be_empty: bool = False) -> bytes:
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


def beside(file: Path, name: object) -> Path:
    """A path relative to a file. As on Windows, its letter case may be off."""
    if not isinstance(name, str) or "\0" in name or len(name) > 4096:
        raise InputError("expected a file's name in quotes")
    written = name.strip().replace("\\", "/")
    if re.match("[A-Za-z]:/", written) and os.name != "nt":
        raise InputError(f"{name} is on a Windows drive. Give the path relative to {file.name}")
    path = file.parent
    for part in Path(written).expanduser().parts:
        alike = [] if os.path.lexists(path / part) or not path.is_dir() else list(path.iterdir())
        alike = [entry for entry in alike if entry.name.lower() == part.lower()]
        path = alike[0] if len(alike) == 1 else path / part
    return path


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("platecheck.cp1252", _as_cp1252)


def has_guessed_letters(data: bytes) -> bool:
    """Whether `decode` has to assume a code page."""
    return b"\0" not in data and "\ufffd" in data.decode(errors="replace")


def decode(data: bytes) -> str:
    """Unicode by its mark or pattern, stray bytes as Windows-1252, every line end as \\n."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    text = data.decode(encoding, "platecheck.cp1252" if encoding == "utf-8-sig" else "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
