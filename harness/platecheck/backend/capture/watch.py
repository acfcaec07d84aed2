"""Choosing, of all that a script assembles and solves, the one plate to examine."""

import functools
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend.capture import by_hand
from platecheck.backend.capture.captured import CHANGED_MATRIX_NOTE, Captured, Unsuited
from platecheck.backend.job import Matrix
from platecheck.backend.program import Program

_MOST_EARLIER_TERMS = 8
"""Of a matrix that is assembled term by term, this many terms are kept besides the latest."""
_MOST_REFUSALS = 3
"""The user is told about this many of the forms that cannot be examined."""


class _Use(IntEnum):
    """What the script did with a form. The higher, the surer it is that this is its plate."""

    ASSEMBLED = 0
    CHANGED_AND_SOLVED = 1
    SOLVED = 2


class _Event(NamedTuple):
    """One assembly or solve of a plate."""

    use: _Use
    size: int
    place: str

    @property
    def is_solve(self) -> bool:
        return self.use > _Use.ASSEMBLED


class _Choice(NamedTuple):
    """The plate that is to be examined unless a better one comes, and how the script used it."""

    event: _Event
    plate: Captured


class Watch:
    """The observer that keeps one plate of all that a user's script assembles and solves.

    Before the script runs, the harness hands one to the function `watch` of the module that a
    `Capture` names. That function calls `wrap` on the library's routines that assemble or solve,
    and the wrappers report each form with second derivatives to `solving`, `solved` or `assembled`.

    A plate that was solved goes before one that was changed and then solved, and that before one
    that was only assembled. Among equals, the largest with at most `preferred_size` dofs is kept,
    or else the smallest, and of one size the last.

    Parameters
    ----------
    folder : str
        The folder of the user's own files, by which their lines are told from a library's.
    preferred_size : int
        The most dofs that the plate should have.

    Attributes
    ----------
    solver_error : Exception or None
        What the script's solver raised in `solving`. If the script ends with this error, its plate
        is examined all the same.
    """

    def __init__(self, folder: str, preferred_size: int, exact: Program | None = None) -> None:
        self.exact = exact
        self._explanations: list[str] = []
        self.solver_error: BaseException | None = None
        self._folder = folder
        self._preferred_size = preferred_size
        self._events: list[_Event] = []
        self._refusals: list[str] = []
        self._choice: _Choice | None = None
        self._last_assembled: list[Captured] = []  # on one space, so perhaps the terms of a sum
        self._last_is_jacobian = False
        self._final_actions: list[Callable[[], None]] = []
        self._is_paused = False

    def wrap(self, owner: Any, name: str, around: Callable[..., Any]) -> None:
        """Replace a function or a method of the library by a wrapper.

        It is also replaced wherever the modules of its package have imported it, under any name.
        Within `unwatched`, `looking` and `solving`, calls go straight to the original.

        Parameters
        ----------
        owner : module or class
            What has the function or the method.
        name : str
            Its name there.
        around : callable
            It is called as `around(original, *arguments, **options)` in place of the original, and
            the caller gets its result.
        """
        original = getattr(owner, name)

        @functools.wraps(original)
        def wrapped(*arguments: Any, **options: Any) -> Any:
            if self._is_paused:
                return original(*arguments, **options)
            return around(original, *arguments, **options)

        package = getattr(owner, "__name__", "").partition(".")[0]
        _replace_in_package(package, original, wrapped)
        setattr(owner, name, wrapped)

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        """Open a context in which wrapped calls go straight to their originals."""
        was_paused = self._is_paused
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = was_paused

    @contextmanager
    def looking(self) -> Iterator[None]:
        """Open a context for the backend's own calls into the library.

        They are not watched, and an error in them does not reach the script. It ends the context,
        and the user is told that the form at this line cannot be examined, and why.
        """
        try:
            with self.unwatched():
                yield
        except Unsuited as error:
            self._refuse(str(error))
        except Exception as error:
            self._refuse(f"it could not be taken ({type(error).__name__}: {error})")

    def solving(
        self,
        size: int,
        take: Callable[[], Captured],
        solve: Callable[[], Any],
        solution: Callable[[], Floats],
        matrix: Matrix | None = None,
        identity: Hashable = None,
        is_linear: bool = True,
    ) -> Any:
        """Make the script's own call that solves a plate, and report the plate with its solution.

        Parameters
        ----------
        size : int
            The plate's number of dofs.
        take : callable
            It returns the plate as a `Captured`, or raises `Unsuited`. It is called before `solve`,
            and only if a plate of this size is wanted.
        solve : callable
            It makes the script's call. What it raises reaches the script.
        solution : callable
            It returns the solution as an array (dof,), after `solve`.
        matrix : Matrix, optional
            The matrix that the script solves with, if it has had a chance to change it.

        Returns
        -------
        object
            What `solve` returns.
        """

        def taken() -> Captured | None:
            with self.looking():
                if self.wants(size, identity):
                    return take() if matrix is None else take().solved_with(matrix)
            return None

        plate = taken() if is_linear else None
        try:
            with self.unwatched():
                outcome = solve()
        except Exception as error:
            plate = plate if is_linear else taken()
            self.solver_error = error if plate else None
            self.solved(size, plate, identity=identity)
            raise
        plate = plate if is_linear else taken()
        if plate:
            plate = replace(plate, solution=np.array(solution()))
        self.solved(size, plate, identity=identity)
        return outcome

    def explain(self, text: str) -> None:
        """Say what the script does at this line, in case it turns out to have no plate."""
        self._explanations.append(f"the form{self.place()}: {text}")

    def solved(
        self, size: int, plate: Captured | None, place: str | None = None, identity: Hashable = None
    ) -> None:
        """Report a plate that the script has solved, where `solving` does not fit the library.

        Parameters
        ----------
        size : int
            The plate's number of dofs.
        plate : Captured or None
            The plate, or None if it was not wanted and is only to be counted.
        place : str, optional
            An earlier result of the method `place`. By default it is the line that is running.
        """
        is_changed = plate is not None and CHANGED_MATRIX_NOTE in plate.notes
        use = _Use.CHANGED_AND_SOLVED if is_changed else _Use.SOLVED
        self._record(_Event(use, size, self.place() if place is None else place), plate)

    def assembled(
        self,
        size: int,
        plate: Captured | None,
        is_jacobian: bool = False,
        identity: Hashable = None,
    ) -> None:
        """Report a plate that the script has assembled, and may go on to solve by hand.

        Parameters
        ----------
        size : int
            The plate's number of dofs.
        plate : Captured or None
            The plate, or None if it was not wanted and is only to be counted.
        is_jacobian : bool
            Whether the matrix is a Jacobian. What the script finds with one is a step of Newton's
            method, and is not taken for the solution.
        """
        self._last_is_jacobian = is_jacobian
        if plate:
            on_same_space = [
                earlier
                for earlier in self._last_assembled[-_MOST_EARLIER_TERMS:]
                if earlier.size == plate.size
                and np.array_equal(earlier.cell_nodes, plate.cell_nodes)
            ]
            self._last_assembled = [*on_same_space, plate]
        else:
            self._last_assembled = []
        self._record(_Event(_Use.ASSEMBLED, size, self.place()), plate)

    def awaits(self, size: int) -> bool:
        """Tell whether the script may be about to solve an assembled plate by hand.

        Parameters
        ----------
        size : int
            The number of dofs in question.

        Returns
        -------
        bool
            Whether the plates that were last reported to `assembled` have this size.
        """
        return any(plate.size == size for plate in self._last_assembled)

    def declare(self, size: int, fixed: Ints, values: Floats) -> None:
        """Report the conditions that the script has made, in case it assembled without them.

        Parameters
        ----------
        size : int
            The number of dofs of their space. The plates that were last assembled get the
            conditions if they have this size.
        fixed : array of int
            The dofs on which u is imposed.
        values : array
            The value that is imposed on each of them.
        """
        for index, plate in enumerate(self._last_assembled):
            if plate.size == size:
                with_conditions = replace(plate, fixed=fixed, fixed_values=values)
                self._last_assembled[index] = with_conditions
                if self._choice and self._choice.plate is plate:
                    self._choice = self._choice._replace(plate=with_conditions)

    def solved_by_hand(
        self, size: int, matrix: Callable[[], Matrix], solution: Floats | None
    ) -> None:
        """Report any linear system that the script has solved.

        It counts as a solve if its matrix is recognised as that of the plates that were last
        assembled. The harness itself reports the solvers of NumPy, SciPy and PETSc.

        Parameters
        ----------
        size : int
            The system's number of unknowns.
        matrix : callable
            It returns the system's `Matrix`, and is called only if that could be the plate's.
        solution : array (size,) or None
            What the solver returned.
        """
        if not self._last_assembled or size > self._last_assembled[-1].size:
            return
        if self._last_is_jacobian:
            solution = None
        with self.looking():
            plate = by_hand.solved_plate(self._last_assembled, matrix(), solution)
            if plate:
                self.solved(plate.size, plate)

    def wants(self, size: int, identity: Hashable = None) -> bool:
        """Tell whether a plate is worth taking from the library.

        Parameters
        ----------
        size : int
            The plate's number of dofs.

        Returns
        -------
        bool
            Whether a solved plate of this size would replace the one that is kept so far.
        """
        return self._would_be_chosen(_Event(_Use.SOLVED, size, place=""))

    def at_end(self, finish: Callable[[], None]) -> None:
        """Have a function called when the script has ended.

        Parameters
        ----------
        finish : callable
            It is called without arguments, within `looking`, and may still report plates.
        """
        self._final_actions.append(finish)

    def place(self) -> str:
        """Say which of the user's own lines is running.

        Returns
        -------
        str
            The innermost such line as " at FILE:LINE", or "" if there is none.
        """
        frame: Any = sys._getframe()
        while frame and not frame.f_code.co_filename.startswith(self._folder):
            frame = frame.f_back
        if not frame:
            return ""
        file_name = frame.f_code.co_filename.rpartition("/")[2]
        return f" at {file_name}:{frame.f_lineno}"

    def outcome(self) -> Captured:
        """Hand over the plate that was kept. The harness calls this when the script has ended.

        Returns
        -------
        Captured
            The plate, with notes on how it was chosen and on forms that could not be examined.

        Raises
        ------
        Unsuited
            If there is no plate.
        """
        for finish in self._final_actions:
            with self.looking():
                finish()
        refusals = list(dict.fromkeys(self._refusals))[:_MOST_REFUSALS]
        if not self._choice:
            raise Unsuited(
                "; ".join(refusals or self._explanations[:1])
                or "it solved and assembled no form with second derivatives"
            )
        event, plate = self._choice
        refusal_notes = [text[0].upper() + text[1:] for text in refusals]
        return replace(plate, notes=(self._note_on_choice(event), *plate.notes, *refusal_notes))

    def _note_on_choice(self, chosen: _Event) -> str:
        verb = "solved" if chosen.is_solve else "assembled"
        sentences = [f"The plate is the one {verb}{chosen.place}, with {chosen.size:,} dofs"]
        count = sum(event.is_solve == chosen.is_solve for event in self._events)
        if count > 1:
            sentences.append(
                f"The script {verb} {count} plates, and only the last of this size is examined"
            )
        if not chosen.is_solve:
            sentences.append(
                "No solve with it was seen, "
                "so whatever the script does to the matrix later is not examined"
            )
        return ". ".join(sentences)

    def _refuse(self, cause: str) -> None:
        self._refusals.append(f"the form{self.place()} cannot be examined: {cause}")

    def _record(self, event: _Event, plate: Captured | None) -> None:
        self._events.append(event)
        if plate and self._would_be_chosen(event):
            self._choice = _Choice(event, plate)

    def _would_be_chosen(self, event: _Event) -> bool:
        return not self._choice or self._rank(event) >= self._rank(self._choice.event)

    def _rank(self, event: _Event) -> tuple[int, int]:
        """Return a key that sorts events in the order of preference, with the best last."""
        size_rank = event.size if event.size <= self._preferred_size else -event.size
        return event.use, size_rank


def _replace_in_package(package: str, original: object, replacement: object) -> None:
    """Rebind each name that stands for `original` in the loaded modules of a package."""
    for module_name, module in list(sys.modules.items()):
        if module_name.partition(".")[0] != package:
            continue
        attributes = getattr(module, "__dict__", {})
        for alias in [name for name, value in attributes.items() if value is original]:
            setattr(module, alias, replacement)
