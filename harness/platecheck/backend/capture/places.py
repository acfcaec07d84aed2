"""Naming the lines of a user's own files, in scripts and in the cells of notebooks."""

import sys
from types import FrameType
from typing import NamedTuple

CELL_MARK = ".ipynb, cell "
"""A notebook's cell is compiled as a file whose name ends with this and the cell's number."""


class Line(NamedTuple):
    """One line of a user's file."""

    file: str
    number: int

    def __str__(self) -> str:
        name = self.file.rpartition("/")[2]
        return f"{name}, line {self.number}" if CELL_MARK in name else f"{name}:{self.number}"


Stack = tuple[Line, ...]
"""The user's own lines that are running, with the innermost first."""


def running_lines(folder: str) -> Stack:
    """Return the lines that are running in the files below `folder`."""
    lines = []
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_filename.startswith(folder):
            lines.append(Line(frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back
    return tuple(lines)


def place_of(stack: Stack) -> str:
    """Return the innermost line as " at FILE:LINE", or "" if there is none."""
    return f" at {stack[0]}" if stack else ""
