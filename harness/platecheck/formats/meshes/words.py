"""Stepping through a file by words, lines or bytes, with errors that say where."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

from platecheck.errors import InputError

_LINE = re.compile(rb"\s*([^\n]*)")
_REST_OF_LINE = re.compile(rb"[^\n]*\n?")
_BATCH = 1 << 18  # words that exist as Python objects at one time


def real(word: str | bytes) -> float:
    """Also with Fortran's D for the exponent."""
    return float((word if isinstance(word, str) else word.decode()).upper().replace("D", "E"))


@contextmanager
def on_line(place: object) -> Iterator[None]:
    """For code that takes a line apart. `place` is turned into text only if that fails."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{place} is incomplete, or not numbers") from None


class Words:
    """No count that a file declares is trusted with memory: only what the file holds is ever stored."""

    def __init__(self, data: bytes | str, comment: str = "") -> None:
        if isinstance(data, str):
            data = (re.sub(f"{comment}.*", "", data) if comment else data).encode()
        self.data, self.position = data, 0

    def __str__(self) -> str:
        if b"\0" in self.data[: self.position]:
            return f"byte {self.position}"
        return f"line {self.data.count(10, 0, max(self.position - 1, 0)) + 1}"

    def peek(self) -> str:
        """The next word, or "" at the end."""
        found = re.compile(rb"\s*(\S*)").match(self.data, self.position)
        return found[1].decode(errors="replace") if found else ""

    def line(self) -> str:
        """What is left of this line, or else the next one that is not blank."""
        found = _LINE.match(self.data, self.position)
        if not found or not found[1]:
            raise InputError("the file is cut short")
        self.position = found.end()
        return found[1].decode(errors="replace").strip()

    def end_line(self) -> str:
        """Step just past the next line break, where binary data starts."""
        found = _REST_OF_LINE.match(self.data, self.position)
        assert found is not None
        self.position = found.end()
        return found[0].decode(errors="replace").strip()

    def word(self) -> str:
        return self._take(1)[0].decode(errors="replace")

    def expect(self, marker: str) -> None:
        if (word := self.word()).lower() != marker.lower():
            raise InputError(f"expected {marker}, not {word[:30]!r}")

    def expect_end(self) -> None:
        if self.peek():
            self.word()
            raise InputError("the file goes on after all that its counts declare")

    def count(self) -> int:
        if (count := int(self.word())) < 0:
            raise InputError(f"{count} is not a count")
        return count

    def numbers(self, count: int, kind: type = float) -> np.ndarray:
        self._require(count, 2 * count - 1)
        batches = [
            self._converted(min(_BATCH, count - start), kind) for start in range(0, count, _BATCH)
        ]
        return np.concatenate([np.zeros(0, kind), *batches])

    def numbers_until(self, pattern: bytes, kind: type = float) -> np.ndarray:
        start = self.position
        self.skip_to(pattern)
        count, self.position = len(self.data[start : self.position].split()), start
        return self.numbers(count, kind)

    def table(self, rows: int, columns: int, kind: type = float) -> np.ndarray:
        return self.numbers(rows * columns, kind).reshape(rows, columns)

    def binary(self, count: int, dtype: DTypeLike) -> np.ndarray:
        self._require(count, size := count * np.dtype(dtype).itemsize)
        self.position += size
        return np.frombuffer(self.data, dtype, count, self.position - size)

    def skip_to(self, pattern: bytes) -> None:
        """Stop in front of the next match."""
        found = re.compile(pattern).search(self.data, self.position)
        self.position = found.start() if found else len(self.data)

    def _require(self, count: int, size: int) -> None:
        if count < 0:
            raise InputError(f"{count} is not a count")
        if size > len(self.data) - self.position:
            raise InputError(f"the file is cut short: {count:,} more numbers should follow")

    def _take(self, count: int) -> list[bytes]:
        window = 32 * count
        while True:
            chunk = self.data[self.position : self.position + window]
            words = chunk.split(None, count)
            if len(words) > count:
                chunk = chunk[: -len(words.pop())]
            elif len(chunk) == window:
                window *= 4
                continue
            self.position += len(chunk.rstrip())
            if len(words) < count:
                raise InputError("the file is cut short")
            return words

    def _converted(self, count: int, kind: type) -> np.ndarray:
        start = self.position
        try:
            return np.array(list(map(kind, self._take(count))), kind)
        except InputError:
            raise
        except ValueError:  # go again word by word, and stop on the bad one
            self.position = start
            return np.array(
                [(real if kind is float else kind)(self._take(1)[0]) for _ in range(count)], kind
            )


def all_numbers(text: str, kind: type = float) -> np.ndarray:
    """The numbers in an XML element."""
    try:
        return np.array(list(map(kind, text.split())), kind)
    except (ValueError, OverflowError) as error:
        raise InputError(f"expected numbers: {str(error)[:100]}") from None
