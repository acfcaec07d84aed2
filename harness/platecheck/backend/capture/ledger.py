"""Sorting all that a script assembles and solves into distinct forms, each with one plate.

Two uses are of one form if they have the same identity and impose u in the same dofs. So are two
uses by the same lines with the same element on meshes of different sizes, which make a study of
convergence. Uses of one size are compared by their matrices, if they have no identity or are
made by different lines.
"""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from platecheck.backend.capture.captured import Captured
from platecheck.backend.capture.compressed_rows import free_blocks_agree
from platecheck.backend.capture.places import Stack, place_of

MOST_FORMS = 8
"""How many forms are examined, unless the user asks for one with a higher number."""
_MOST_REPEATS = 3
"""A loop over one form on one mesh has its plate taken this many times. The last one is kept."""
_MOST_TAKEN_BY_LINES = 48
"""The same lines have at most this many plates taken: enough for each form on six meshes."""
_MOST_REFUSALS = 3
"""A script without a plate is refused with at most this many causes."""


class Use(NamedTuple):
    """One assembly or solve of a form."""

    size: int
    identity: Hashable
    stack: Stack
    """The lines that made the form."""
    place: str = ""
    """Where it was used, as " at FILE:LINE"."""
    is_solve: bool = True


class Entry(NamedTuple):
    """One of the script's forms. It has a plate, or an obstacle, or both."""

    place: str
    plate: Captured | None
    obstacle: str = ""
    """Why the form is not examined. If it has a plate, the user may still ask for it."""


@dataclass(eq=False)
class _Form:
    """The uses of one form, and the one whose plate is to be examined unless a better comes."""

    order: int
    kept: Use
    plate: Captured
    count: int = 0
    stacks: set[Stack] = field(default_factory=set)
    sizes: dict[Hashable, set[int]] = field(default_factory=dict)
    """The sizes with which each identity was seen."""

    def add(self, use: Use) -> None:
        self.count += 1
        self.stacks.add(use.stack)
        self.sizes.setdefault(use.identity, set()).add(use.size)

    def has_identity(self, use: Use) -> bool:
        return use.identity is not None and use.identity in self.sizes

    def is_continued_by(self, use: Use) -> bool:
        """Tell whether a use with another identity, or with none, may be this form's next mesh.

        It cannot if this form has kept its identity from one mesh to another.
        """
        is_new_size = not any(use.size in sizes for sizes in self.sizes.values())
        keeps_identity = any(
            identity is not None and len(sizes) > 1 for identity, sizes in self.sizes.items()
        )
        return use.stack in self.stacks and is_new_size and not keeps_identity

    def is_repeated_by(self, use: Use, plate: Captured) -> bool:
        """Tell whether a use is of this very form, on whatever mesh."""
        if use.size != self.kept.size:
            return self.has_identity(use)
        if use.is_solve and not np.array_equal(_fixed(plate), _fixed(self.plate)):
            return False
        have_identities = use.identity is not None and self.kept.identity is not None
        if have_identities and not self.has_identity(use):
            return False
        # A loop in time may change a coefficient, but other lines that do so make another form.
        if have_identities and use.stack in self.stacks:
            return True
        return free_blocks_agree(self.plate.matrix, plate.matrix, _fixed(plate))


class Ledger:
    """The distinct forms of a script so far, and what could not be taken.

    Of each form, the largest plate with at most `preferred_size` dofs is kept, or else the
    smallest. `on_change` is called whenever a plate, a refusal or an explanation has come in.
    """

    def __init__(
        self,
        preferred_size: int,
        most_forms: int = MOST_FORMS,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self._preferred_size = preferred_size
        self._most_forms = most_forms
        self._on_change = on_change
        self._forms: list[_Form] = []
        self._refusals: dict[str, tuple[int, str]] = {}  # the order and the place, by the cause
        self._refused_stacks: set[Stack] = set()
        self._explanations: Counter[str] = Counter()
        self._left_out: list[Use] = []
        self._requests: Counter[Use] = Counter()
        self._taken: Counter[Stack] = Counter()

    @property
    def has_solve(self) -> bool:
        """Whether the script has solved a plate."""
        return any(form.kept.is_solve for form in self._forms)

    @property
    def has_only_obstacles(self) -> bool:
        """Whether there is no plate, but a refusal or an explanation that a loop has repeated."""
        is_in_loop = any(count > 1 for count in self._explanations.values())
        return not self._forms and (bool(self._refusals) or is_in_loop)

    def wants(self, use: Use) -> bool:
        """Tell whether the plate of a use is worth taking, and count the request."""
        self._requests[use] += 1
        is_wanted = self._is_due(use) and self._may_be_kept(use)
        self._taken[use.stack] += is_wanted
        return is_wanted

    def compares(self, count: int) -> bool:
        """Tell whether to look at the matrix of a loop in its pass with this number.

        Without an identity, only the matrix tells a loop over forms from a loop in time. So it is
        looked at until the limit on forms would show, and then whenever the count has doubled.
        """
        return count <= self._most_forms + 1 or count.bit_count() == 1

    def record(self, use: Use, plate: Captured | None) -> None:
        """Add a use to its form, or start a new form with it."""
        peers = [form for form in self._forms if form.kept.is_solve == use.is_solve]
        form = _form_of_plate(peers, use, plate) if plate else _form_of_use(peers, use)
        if form is None and plate and len(peers) < self._most_forms:
            form = _Form(self._next_order(), use, plate)
            self._forms.append(form)
        if form is None:
            is_told_of = use.stack in self._refused_stacks or self._only_assembles(use)
            if plate or not is_told_of:
                self._leave_out(use)
            return
        form.add(use)
        if plate and self._rank(use.size) >= self._rank(form.kept.size):
            form.kept, form.plate = use, plate
            self._on_change()

    def exchange(self, old: Captured, new: Captured) -> None:
        """Put a plate in the place of another, wherever that is kept."""
        for form in self._forms:
            if form.plate is old:
                form.plate = new

    def refuse(self, stack: Stack, cause: str) -> None:
        """Note that the form at these lines cannot be examined."""
        self._refused_stacks.add(stack)
        if cause not in self._refusals:
            self._refusals[cause] = self._next_order(), place_of(stack)
            self._on_change()

    def explain(self, stack: Stack, text: str) -> None:
        """Note a sentence for the case that the script has no plate."""
        self._explanations[f"{place_of(stack).strip()}, {text}" if stack else text] += 1
        if not self._forms:
            self._on_change()

    def refusal(self) -> str:
        """Say why a script has no plate."""
        causes = [
            f"the form{place} cannot be examined: {cause}"
            for cause, (_, place) in self._refusals.items()
        ]
        if causes:
            return "; ".join(causes[:_MOST_REFUSALS])
        explanations = list(self._explanations)[-1:]
        absence = "it solved and assembled no form with second derivatives"
        return ". ".join([absence, *(text[0].upper() + text[1:] for text in explanations)])

    def entries(self) -> list[Entry]:
        """List the forms in the order of their first use, and last what is over the limit.

        Beside a form that is solved, one that is only assembled is no form of its own.
        """
        forms = [form for form in self._forms if form.kept.is_solve == self.has_solve]
        by_order = {form.order: self._entry(form, forms[-1]) for form in forms}
        for cause, (order, place) in self._refusals.items():
            by_order[order] = Entry(place, None, cause)
        entries = [by_order[order] for order in sorted(by_order)]
        left_out = [use for use in self._left_out if use.is_solve == self.has_solve]
        if left_out:
            obstacle = (
                f"only {len(forms)} forms are taken, and this one and any later ones are left out. "
                "--form N takes any of them"
            )
            entries.append(Entry(left_out[0].place, None, obstacle))
        return entries

    def _entry(self, form: _Form, last: _Form) -> Entry:
        notes = (self._note_on_choice(form), *form.plate.notes, *self._notes_on_unsolved())
        obstacle = ""
        if not form.kept.is_solve and form.stacks.isdisjoint(last.stacks):
            obstacle = (
                "it is only assembled, and may be a term or a norm that goes with a later form. "
                "With its number, --form examines it all the same"
            )
        return Entry(form.kept.place, replace(form.plate, notes=notes), obstacle)

    def _note_on_choice(self, form: _Form) -> str:
        kept = form.kept
        verb = "solved" if kept.is_solve else "assembled"
        sentences = [f"The form is the one {verb}{kept.place}, with {kept.size:,} dofs"]
        if form.count > 1:
            sentences.append(
                f"The script {verb} {form.count} plates that are taken for one form, "
                "and only this one is examined"
            )
        if not kept.is_solve:
            sentences.append(
                "No solve with it was seen, "
                "so whatever the script does to the matrix later is not examined"
            )
        return ". ".join(sentences)

    def _notes_on_unsolved(self) -> list[str]:
        """Name the forms that were assembled beside solved ones, and never solved themselves."""
        solved = [form for form in self._forms if form.kept.is_solve]
        places = dict.fromkeys(
            form.kept.place
            for form in self._forms
            if not any(own.has_identity(form.kept) or own.stacks & form.stacks for own in solved)
        )
        if not (solved and places):
            return []
        return [
            f"What is only assembled{' and'.join(places)} is taken for a term, a norm or a "
            "preconditioner, and is not examined on its own"
        ]

    def _is_due(self, use: Use) -> bool:
        """Tell whether a plate is to be taken once more from these lines."""
        count = self._requests[use]
        if self._taken[use.stack] >= max(_MOST_TAKEN_BY_LINES, 2 * self._most_forms):
            return False
        return self.compares(count) if use.identity is None else count <= _MOST_REPEATS

    def _may_be_kept(self, use: Use) -> bool:
        """Tell whether a plate may start a new form, or replace the plate of a known one."""
        solved = [form for form in self._forms if form.kept.is_solve]
        related = [form for form in solved if form.has_identity(use)]
        if not related and use.size > self._preferred_size:  # too large to take only to compare
            related = [
                form
                for form in self._forms
                if form.is_continued_by(use) or (use.identity is None and use.stack in form.stacks)
            ]
        if related:
            return any(self._rank(use.size) >= self._rank(form.kept.size) for form in related)
        may_be_known = use.identity is None or any(form.is_continued_by(use) for form in solved)
        return may_be_known or len(solved) < self._most_forms

    def _only_assembles(self, use: Use) -> bool:
        """Tell whether the lines of a solve have so far been seen to assemble, and not to solve."""
        stacks = {True: set[Stack](), False: set[Stack]()}
        for form in self._forms:
            stacks[form.kept.is_solve] |= form.stacks
        return use.is_solve and use.stack in stacks[False] - stacks[True]

    def _leave_out(self, use: Use) -> None:
        if not any(known.is_solve == use.is_solve for known in self._left_out):
            self._left_out.append(use)
            self._on_change()

    def _next_order(self) -> int:
        return len(self._forms) + len(self._refusals)

    def _rank(self, size: int) -> int:
        """Return a key that sorts sizes in the order of preference, with the best last."""
        return size if size <= self._preferred_size else -size


def _form_of_plate(forms: list[_Form], use: Use, plate: Captured) -> _Form | None:
    """Find the form of a use whose plate was taken."""
    repeated = [form for form in forms if form.is_repeated_by(use, plate)]
    # Forms with one identity differ in their conditions, and take their turns on each mesh.
    repeated.sort(key=lambda form: (form.kept.size != use.size, form.kept.stack != use.stack))
    continued = [
        form
        for form in forms
        if form.is_continued_by(use) and _dofs_per_cell(form.plate) == _dofs_per_cell(plate)
    ]
    return next(iter(repeated + continued), None)


def _form_of_use(forms: list[_Form], use: Use) -> _Form | None:
    """Find the form of a use that is only to be counted."""
    candidates = [form for form in forms if form.has_identity(use)]
    candidates += [form for form in forms if form.is_continued_by(use)]
    if use.identity is None:
        candidates += [form for form in reversed(forms) if use.stack in form.stacks]
    return next(iter(candidates), None)


def _fixed(plate: Captured) -> np.ndarray:
    return np.zeros(0, int) if plate.fixed is None else plate.fixed


def _dofs_per_cell(plate: Captured) -> int | None:
    return None if plate.cell_dofs is None else plate.cell_dofs.shape[1]
