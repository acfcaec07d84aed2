"""Stepping through a file by words, lines or bytes, with errors that say where they arose."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import DTypeLike

from platecheck.errors import InputError

_NEXT_WORD = re.compile(rb"\s*(\S*)")
_NEXT_LINE = re.compile(rb"\s*([^\n]*)")
_REST_OF_LINE = re.compile(rb"[^\n]*\n?")
_BATCH_SIZE = 1 << 18  # the most words that exist as Python objects at one time
_BYTES_PER_WORD = 32  # a first guess, which is raised if the words are longer


def real(word: str | bytes) -> float:
    """Convert a word to a float, also if it has Fortran's D for the exponent."""
    text = word if isinstance(word, str) else word.decode()
    return float(text.upper().replace("D", "E"))


@contextmanager
def parsing_at(place: object) -> Iterator[None]:
    """Report any failure to parse a line as an `InputError` that starts with `place`.

    The code inside can thus convert and unpack fields without checking them. `place` is turned into
    text only on failure, so a `Words` gives the line that it has reached by then.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{place} is incomplete, or not numbers") from None


class Words:
    """A cursor in a file of words between white space, which may also hold binary arrays.

    Memory is taken only for what the file holds, never for a count that it merely declares.

    Parameters
    ----------
    data
        The file's content.
    comment
        A regular expression for the start of a comment, which runs to the end of its line. It
        applies only if `data` is text.
    """

    def __init__(self, data: bytes | str, comment: str = "") -> None:
        if isinstance(data, str):
            text = re.sub(f"{comment}.*", "", data) if comment else data
            data = text.encode()
        self.data = data
        self.position = 0

    def __str__(self) -> str:
        """Name the place of what was read last: its line, or its byte once binary data is met."""
        if b"\0" in self.data[: self.position]:
            return f"byte {self.position}"
        line_breaks = self.data.count(b"\n", 0, max(self.position - 1, 0))
        return f"line {line_breaks + 1}"

    def peek(self) -> str:
        """Return the next word without moving on, or "" at the end of the file."""
        found = _NEXT_WORD.match(self.data, self.position)
        return found[1].decode(errors="replace") if found else ""

    def line(self) -> str:
        """Read the rest of this line, or if that is blank, the next line that is not."""
        found = _NEXT_LINE.match(self.data, self.position)
        if not found or not found[1]:
            raise InputError("the file is cut short")
        self.position = found.end()
        return found[1].decode(errors="replace").strip()

    def end_line(self) -> str:
        """Read the rest of this line, blank or not, and stop just after its line break."""
        found = _REST_OF_LINE.match(self.data, self.position)
        assert found is not None
        self.position = found.end()
        return found[0].decode(errors="replace").strip()

    def word(self) -> str:
        """Read the next word."""
        return self._take(1)[0].decode(errors="replace")

    def expect(self, marker: str) -> None:
        """Read the next word, which must be `marker` in any letter case."""
        word = self.word()
        if word.lower() != marker.lower():
            raise InputError(f"expected {marker}, not {word[:30]!r}")

    def expect_end(self) -> None:
        """Refuse the file if any word is left."""
        if self.peek():
            self.word()  # so that the error names the line of that word
            raise InputError("the file goes on after all that its counts declare")

    def count(self) -> int:
        """Read a whole number that is not negative."""
        count = int(self.word())
        self._require(count, size=0)
        return count

    def numbers(self, count: int, kind: type = float) -> np.ndarray:
        """Read `count` words as an array of `kind`, which is `float` or `int`."""
        self._require(count, size=2 * count - 1)  # a digit each, and blanks between them
        batches = [
            self._batch(min(_BATCH_SIZE, count - start), kind)
            for start in range(0, count, _BATCH_SIZE)
        ]
        return np.concatenate([np.zeros(0, kind), *batches])

    def numbers_until(self, pattern: bytes, kind: type = float) -> np.ndarray:
        """Read all numbers up to the next match of a regular expression."""
        start = self.position
        self.skip_to(pattern)
        count = len(self.data[start : self.position].split())
        self.position = start
        return self.numbers(count, kind)

    def table(self, rows: int, columns: int, kind: type = float) -> np.ndarray:
        """Read numbers into an array (row, column), wherever their lines break."""
        return self.numbers(rows * columns, kind).reshape(rows, columns)

    def binary(self, count: int, dtype: DTypeLike) -> np.ndarray:
        """Read `count` binary values, as a read-only view of the file's bytes."""
        start = self.position
        size = count * np.dtype(dtype).itemsize
        self._require(count, size)
        self.position += size
        return np.frombuffer(self.data, dtype, count, start)

    def skip_to(self, pattern: bytes) -> None:
        """Move to the start of the next match of a regular expression, or else to the end."""
        found = re.compile(pattern).search(self.data, self.position)
        self.position = found.start() if found else len(self.data)

    def _require(self, count: int, size: int) -> None:
        """Refuse a count that is negative, or whose `size` in bytes the rest of the file lacks."""
        if count < 0:
            raise InputError(f"{count} is not a count")
        if size > len(self.data) - self.position:
            raise InputError(f"the file is cut short: {count:,} more numbers should follow")

    def _take(self, count: int) -> list[bytes]:
        """Read `count` words, splitting only a window of the file that is large enough for them."""
        window = _BYTES_PER_WORD * count
        while True:
            chunk = self.data[self.position : self.position + window]
            words = chunk.split(None, count)
            # Unless something follows it, the window may have cut the last word.
            if len(words) > count or len(chunk) < window:
                break
            window *= 4
        if len(words) > count:
            rest = words.pop()
            chunk = chunk[: -len(rest)]
        self.position += len(chunk.rstrip())
        if len(words) < count:
            raise InputError("the file is cut short")
        return words

    def _batch(self, count: int, kind: type) -> np.ndarray:
        start = self.position
        words = self._take(count)
        try:
            return np.array(list(map(kind, words)), kind)
        except ValueError:
            # Go again word by word, to accept Fortran's exponents and to stop on a bad word.
            self.position = start
            convert = real if kind is float else kind
            return np.array([convert(self._take(1)[0]) for _ in range(count)], kind)


def all_numbers(text: str, kind: type = float) -> np.ndarray:
    """Convert every word of a text, such as that of an XML element, to `float` or `int`."""
    try:
        return np.array(list(map(kind, text.split())), kind)
    except (ValueError, OverflowError) as error:
        raise InputError(f"expected numbers: {str(error)[:100]}") from None
