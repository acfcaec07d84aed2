"""The linear system of somebody else's code, however it reached us."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scipy import sparse

from platecheck.arrays import Floats, Ints
from platecheck.mesh import Mesh
from platecheck.model.case import Case


@dataclass(frozen=True, eq=False)
class ForeignSystem:
    """A matrix in a nodal basis, in its code's numbering and coordinates: one row for each node.

    Nothing here is evidence yet. The sizes fit and all numbers are finite, but the nodes need not
    be those of a Lagrange space on the mesh. The nodes on which u is imposed may be absent, and if
    they are there, their rows and columns may be whole, or replaced by a diagonal entry.
    """

    name: str
    mesh: Mesh
    """Its kinds of edge mean nothing, unless they come from `case`."""
    nodes: Floats
    """(row, 2)"""
    matrix: sparse.csr_array
    """(row, row): a row is a test function, and a column a trial function."""
    load: Floats | None = None
    """(row,): the right-hand side that belongs to `matrix` as it stands here.

    In each row that is not fixed, the code means (matrix @ u)[row] = load[row], where u includes
    its fixed values. So the load is the one from before the boundary values were imposed if the
    fixed columns are whole, as they are for scripts and forms, and the one from after if these
    were eliminated. Its entries in fixed rows mean nothing.
    """
    solution: Floats | None = None
    """(row,): what the code computed. It need not solve the system: the code may impose its values wrongly."""
    fixed: Ints | None = None
    """The rows that the code says it constrains, ascending. Empty says that there are none; None says nothing."""
    fixed_values: Floats | None = None
    """One for each of `fixed`."""
    case: Case | None = None
    """If the mesh came from a case. Its `levels` has the one level that `mesh` is."""
    hashes: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file behind it."""
    notes: tuple[str, ...] = ()
    """What was chosen or converted on the way, for the user to read."""
    versions: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The library that assembled it, with its versions."""
