"""Mending a fault in the form compiler of Firedrake 2026.10, which shows on the faces of hexahedra.

The compiler's language GEM takes two literals for the same if their values are equal, whatever their types. On a face,
the compiler orders the quadrature points by dividing an orientation by the integers 2 and 4. If the form has the real
number 2 or 4 too, as any square does, one takes the other's place, and Loopy stops with "Non-integral array indices".
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ufl
from gem import Literal


@contextmanager
def telling_integers_from_reals(mesh: Any) -> Iterator[None]:
    """Make literals of different types unequal while forms are compiled on this mesh, if it has hexahedra.

    Afterwards Firedrake is as it was, so a user's own forms compile or fail as they do without platecheck.
    """
    has_equal_values = Literal.is_equal

    def is_equal(self: Any, other: Any) -> bool:
        return bool(has_equal_values(self, other) and self.dtype == other.dtype)

    if mesh.ufl_cell() == ufl.hexahedron:
        Literal.is_equal = is_equal
    try:
        yield
    finally:
        Literal.is_equal = has_equal_values
