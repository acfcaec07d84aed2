"""From raw arrays to a mesh that the method applies to, or to a message that names the cell."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from platecheck.arrays import EPSILON, Floats, Ints, Mask
from platecheck.errors import InputError
from platecheck.mesh.groups import connected_groups
from platecheck.mesh.kinds import CellType
from platecheck.mesh.overlaps import NEAR, BoundaryPairs
from platecheck.mesh.topology import Mesh

_LEAST_SINE = 1e-10
"""An angle with a smaller sine counts as straight."""
_SMALLEST = 1e-30
LARGEST = 1e30
"""Between these lengths, h⁻⁸ and its square stay within the range of doubles."""
_PLANE_CELL_TYPES = {each.corner_count: each for each in CellType if each.reference.dimension == 2}


def valid_mesh(vertices: ArrayLike, cells: ArrayLike, numbers: Ints | None = None) -> Mesh:
    """Drop unused vertices, orient every cell anticlockwise, and refuse what is not conforming.

    Messages call the cells by their `numbers`, which count from 1 unless given.
    """
    points, corners = _as_arrays(vertices, cells)
    used = is_used(corners, len(points))
    new_index = np.cumsum(used) - 1
    mesh = Mesh(points[used], new_index[corners], plane_cell_type(corners.shape[1]))
    errors = _CellErrors(mesh, np.arange(1, len(mesh.cells) + 1) if numbers is None else numbers)
    errors.refuse_any(~np.isfinite(mesh.reaches), "has a coordinate that is NaN or infinite")
    errors.refuse_any(mesh.reaches > LARGEST, f"lies beyond {LARGEST:g}")

    is_clockwise = mesh.areas < 0
    if is_clockwise.any():
        mirrored = mesh.cells[:, mesh.reference.mirrored]
        mesh = replace(mesh, cells=np.where(is_clockwise[:, None], mirrored, mesh.cells))
    _require_convex_cells(mesh, errors)
    _require_distinct_cells(mesh, errors)
    _require_sound_edges(mesh, errors)
    _require_sound_boundary(mesh, errors)
    return mesh


def is_used(cells: Ints, points: int) -> Mask:
    """Return which of so many points are a corner of some cell."""
    used = np.zeros(points, bool)
    used[cells] = True
    return used


def plane_cell_type(corner_count: int) -> CellType:
    """Return the type of cells that are known to lie in the plane, where the corners tell it."""
    return _PLANE_CELL_TYPES[corner_count]


def coincident_vertices(points: Floats, sides: Ints) -> Ints:
    """Return, for each point, the first one at the same place that `sides` (side, 2) use."""
    start, end = sides.T
    lengths = np.sqrt(sum((axis[end] - axis[start]) ** 2 for axis in points.T))
    shortest = lengths.min(initial=LARGEST, where=lengths > 0)
    used = np.flatnonzero(is_used(sides, len(points)))
    tolerance = NEAR * shortest + 4 * EPSILON * np.abs(points[used]).max()

    tree = KDTree(points[used], balanced_tree=False, compact_nodes=False)
    pairs = used[tree.query_pairs(tolerance, output_type="ndarray")]
    if not len(pairs):
        return np.arange(len(points))
    group = connected_groups(pairs, len(points))
    _, first_of_group = np.unique(group, return_index=True)
    return first_of_group[group]


def _as_arrays(vertices: ArrayLike, cells: ArrayLike) -> tuple[Floats, Ints]:
    """Convert the user's vertices and cells, and check their shapes and indices."""
    try:
        points = np.asarray(vertices, float)
        corners = np.asarray(cells)
    except (TypeError, ValueError):
        raise InputError("vertices and cells must be rectangular arrays of numbers") from None
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"vertices must have the shape (n, 2), not {points.shape}")
    if corners.ndim != 2 or corners.shape[1] not in _PLANE_CELL_TYPES or not len(corners):
        raise InputError(f"cells must have the shape (n, 3) or (n, 4), not {corners.shape}")
    if corners.dtype.kind not in "iu":
        raise InputError("cells must hold integers")
    is_dangling = ((corners < 0) | (corners >= len(points))).any(axis=1)
    if is_dangling.any():
        raise InputError(f"cell {is_dangling.argmax() + 1} refers to a vertex that does not exist")
    return points, corners


@dataclass(frozen=True, eq=False)
class _CellErrors:
    """This words errors about cells with the user's own numbers and order of corners."""

    mesh: Mesh
    numbers: Ints

    def about(self, cell: int | np.integer, fault: str) -> InputError:
        corners = " ".join(f"({x:.6g}, {y:.6g})" for x, y in self.mesh.corners[cell])
        return InputError(f"cell {self.numbers[cell]}, with corners {corners}, {fault}")

    def refuse_any(self, is_faulty: Mask | np.bool_, fault: str) -> None:
        if is_faulty.any():
            raise self.about(int(is_faulty.argmax()), fault)


def _require_convex_cells(mesh: Mesh, errors: _CellErrors) -> None:
    """Refuse a cell whose boundary does not turn strictly left at every corner."""
    x, y = np.ascontiguousarray(mesh.side_vectors.T)  # (side, cell)
    lengths = np.sqrt(x**2 + y**2)
    errors.refuse_any((lengths < _SMALLEST).any(axis=0), "is flat: two of its corners coincide")
    x, y = x / lengths, y / lengths
    arriving = mesh.reference.arriving_facets
    sines = x[arriving] * y - y[arriving] * x
    tolerance = _LEAST_SINE + 4 * EPSILON * mesh.reaches / lengths.min(axis=0)
    reflex_count = (sines < -tolerance).sum(axis=0)
    errors.refuse_any(
        reflex_count > 1, "is folded: its sides cross. Are its corners in order round the cell?"
    )
    errors.refuse_any(reflex_count == 1, "is not convex")
    errors.refuse_any((sines <= tolerance).any(axis=0), "is flat: three corners are in line")


def _require_distinct_cells(mesh: Mesh, errors: _CellErrors) -> None:
    """Refuse two cells with the same centre, whatever their vertices' numbers."""
    # Adding the coordinates in rising order gives equal cells the same bits.
    sums = np.array([reduce(np.add, np.sort(axis[mesh.cells]).T) for axis in mesh.vertices.T])
    order = np.lexsort(sums[::-1])
    repeats = np.flatnonzero((np.diff(sums[:, order]) == 0).all(axis=0))
    if len(repeats):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise errors.about(second, f"repeats cell {errors.numbers[first]}")


def _require_sound_edges(mesh: Mesh, errors: _CellErrors) -> None:
    """Refuse an edge with more than two cells, or with both of its cells on one side."""
    edges = mesh.edges
    is_crowded = np.bincount(edges.of_cell.ravel()) > 2
    if is_crowded.any():
        first, *others = np.flatnonzero((edges.of_cell == is_crowded.argmax()).any(axis=1))
        listed = " and ".join(map(str, errors.numbers[others][:3]))
        fault = f"shares one edge with cells {listed}: an edge has two cells at most"
        raise errors.about(first, fault)
    # Anticlockwise neighbours run through their edge in opposite directions, unless they overlap.
    starts = mesh.cells[edges.cells, mesh.reference.facets[edges.sides, 0]]
    is_folded = (starts[:, 0] == starts[:, 1]) & ~edges.on_boundary
    if is_folded.any():
        plus, minus = edges.cells[is_folded.argmax()]
        raise errors.about(minus, f"is folded over cell {errors.numbers[plus]}")


def _require_sound_boundary(mesh: Mesh, errors: _CellErrors) -> None:
    """Refuse hanging nodes and overlapping cells."""
    pairs = BoundaryPairs(mesh)
    hanging = pairs.hanging_node()
    if hanging is not None:
        x, y = hanging.position
        fault = f"has a hanging node at ({x:.6g}, {y:.6g}) on one of its edges"
        raise errors.about(hanging.cell, fault)
    overlapping = pairs.overlapping_cells()
    if overlapping is not None:
        first, second = overlapping
        raise errors.about(first, f"overlaps cell {errors.numbers[second]}")
