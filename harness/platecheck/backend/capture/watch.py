"""Keeping, of all that a script assembles and solves, the one plate to examine."""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.capture import by_hand
from platecheck.backend.capture.captured import CHANGED, Captured, Unsuited
from platecheck.backend.job import Matrix

_MOST_PARTS = 8  # of a matrix that is assembled term by term


class _Use(IntEnum):
    """What the script did with a form. The higher, the surer it is that this is its plate."""

    ASSEMBLED = 0
    CHANGED_AND_SOLVED = 1
    SOLVED = 2


@dataclass(frozen=True)
class _Seen:
    use: _Use
    size: int
    place: str


class Watch:
    """A library's `watch` function wraps the calls that assemble or solve, and reports plates to this.

    The plate that is kept is the largest with at most `preferred_size` dofs, or else the smallest.
    """

    def __init__(self, folder: str, preferred_size: int) -> None:
        self._folder, self._preferred_size = folder, preferred_size
        self._seen, self._refusals = list[_Seen](), list[str]()
        self._best: tuple[_Seen, Captured] | None = None
        self._unsolved, self._at_end = list[Captured](), list[Callable[[], None]]()
        self._is_busy = self._gives_steps = False
        self.solver_error: BaseException | None = None
        """What a solver raised when it was given a plate."""

    def wrap(self, owner: Any, name: str, around: Callable[..., Any]) -> None:
        """Send calls of a function or method to `around(original, *arguments)`, unless they come from within one."""
        original = getattr(owner, name)

        @functools.wraps(original)
        def wrapped(*arguments: Any, **options: Any) -> Any:
            if self._is_busy:
                return original(*arguments, **options)
            return around(original, *arguments, **options)

        package = getattr(owner, "__name__", "").partition(".")[0]
        homes = [
            module for key, module in list(sys.modules.items()) if key.partition(".")[0] == package
        ]
        for home in homes:  # which may have imported the function under any name
            for alias in [
                alias for alias, value in getattr(home, "__dict__", {}).items() if value is original
            ]:
                setattr(home, alias, wrapped)
        setattr(owner, name, wrapped)

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        was_busy, self._is_busy = self._is_busy, True
        try:
            yield
        finally:
            self._is_busy = was_busy

    @contextmanager
    def looking(self) -> Iterator[None]:
        """For our own calls into the library. They are not watched, and their errors do not reach the script."""
        try:
            with self.unwatched():
                yield
        except Exception as error:
            cause = (
                error
                if isinstance(error, Unsuited)
                else f"it could not be taken ({type(error).__name__}: {error})"
            )
            self._refusals.append(f"the form{self.place()} cannot be examined: {cause}")

    def solving(
        self,
        size: int,
        take: Callable[[], Captured],
        solve: Callable[[], Any],
        solution: Callable[[], Floats],
        matrix: Matrix | None = None,
    ) -> Any:
        """Call `solve`, which is the script's own call for a plate, and return its result.

        `matrix` is the one that it solves with, if the script has had a chance to change it.
        """
        plate = None
        with self.looking():
            if self.wants(size):
                plate = take()
                plate = plate if matrix is None else plate.solved_with(matrix)
        try:
            with self.unwatched():
                outcome = solve()
            plate = plate and replace(plate, solution=np.array(solution()))
        except Exception as error:
            self.solver_error = error if plate else None
            raise
        finally:
            self.solved(size, plate)
        return outcome

    def solved(self, size: int, plate: Captured | None, place: str | None = None) -> None:
        """`plate` is None if it was not wanted."""
        use = _Use.CHANGED_AND_SOLVED if plate and CHANGED in plate.notes else _Use.SOLVED
        self._keep(_Seen(use, size, self.place() if place is None else place), plate)

    def assembled(self, size: int, plate: Captured | None, is_jacobian: bool = False) -> None:
        """A plate that the script has assembled, and may go on to solve with a solver of its choice.

        What it finds with a Jacobian is a step of Newton's method, and not the solution.
        """
        self._gives_steps = is_jacobian
        parts = [
            part
            for part in self._unsolved[-_MOST_PARTS:]
            if plate and np.array_equal(part.cell_nodes, plate.cell_nodes)
        ]
        self._unsolved = [*parts, plate] if plate else []
        self._keep(_Seen(_Use.ASSEMBLED, size, self.place()), plate)

    def awaits(self, size: int) -> bool:
        """Whether the script may be about to solve an assembled plate of this size."""
        return any(plate.size == size for plate in self._unsolved)

    def declare(self, size: int, fixed: Ints, values: Floats) -> None:
        """The conditions that the script has made for a space, in case it assembled without them."""
        for index, plate in enumerate(self._unsolved):
            if plate.size == size:
                self._unsolved[index] = replace(plate, fixed=fixed, fixed_values=values)
                if self._best and self._best[1] is plate:
                    self._best = self._best[0], self._unsolved[index]

    def solved_by_hand(
        self, size: int, matrix: Callable[[], Matrix], solution: Floats | None
    ) -> None:
        """Any linear system that the script has solved."""
        if self._unsolved and size <= self._unsolved[-1].size:
            with self.looking():
                if plate := by_hand.recognised(
                    self._unsolved, matrix(), None if self._gives_steps else solution
                ):
                    self.solved(plate.size, plate)

    def wants(self, size: int) -> bool:
        """Whether a plate of this size could be the one to keep."""
        return not self._best or self._rank(_Seen(_Use.SOLVED, size, "")) >= self._rank(
            self._best[0]
        )

    def at_end(self, finish: Callable[[], None]) -> None:
        self._at_end.append(finish)

    def place(self) -> str:
        """The script's line that is running, as " at FILE:LINE"."""
        frame: Any = sys._getframe()
        while frame and not frame.f_code.co_filename.startswith(self._folder):
            frame = frame.f_back
        return (
            f" at {frame.f_code.co_filename.rpartition('/')[2]}:{frame.f_lineno}" if frame else ""
        )

    def outcome(self) -> Captured:
        """The plate, with notes on how it was chosen, or `Unsuited`."""
        for finish in self._at_end:
            with self.looking():
                finish()
        refusals = list(dict.fromkeys(self._refusals))[:3]
        if not self._best:
            raise Unsuited(
                "; ".join(refusals) or "it solved and assembled no form with second derivatives"
            )
        chosen, plate = self._best
        is_solved = chosen.use > _Use.ASSEMBLED
        verb = "solved" if is_solved else "assembled"
        which = f"The plate is the one {verb}{chosen.place}, with {chosen.size:,} dofs"
        if (count := sum((seen.use > _Use.ASSEMBLED) == is_solved for seen in self._seen)) > 1:
            which += (
                f". The script {verb} {count} plates, and only the last of this size is examined"
            )
        if not is_solved:
            which += ". No solve with it was seen, so whatever the script does to the matrix later is not examined"
        return replace(
            plate, notes=(which, *plate.notes, *(text[0].upper() + text[1:] for text in refusals))
        )

    def _keep(self, seen: _Seen, plate: Captured | None) -> None:
        self._seen.append(seen)
        if plate and (not self._best or self._rank(seen) >= self._rank(self._best[0])):
            self._best = seen, plate

    def _rank(self, seen: _Seen) -> tuple[int, int]:
        return seen.use, seen.size if seen.size <= self._preferred_size else -seen.size
