"""Checking that a mesh, a matrix, its nodes and its vectors belong together."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from platecheck.arrays import Floats, Ints, Mask
from platecheck.errors import InputError, located
from platecheck.examine.system import ForeignSystem
from platecheck.formats.matrices.read import valid_matrix
from platecheck.formats.matrices.tables import coordinates
from platecheck.formats.meshes.content import Content
from platecheck.mesh import Mesh

_NEAR = (
    2e-3  # of an edge's length: coordinates may have few digits, and no inner node is this close
)
_CELL_TYPES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}


def content_of(vertices: Any, cells: Any) -> Content:
    """Plain arrays, by rows or by columns. Indices count from 1 if none is 0, and one is the number of vertices."""
    with located("vertices"):
        points = _numbers(vertices)
        if points.ndim == 2 and points.shape[1] > 3:
            points = points.T
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise InputError(f"expected the shape (n, 2), not {points.shape}")
    with located("cells"):
        corners = _whole_numbers(cells)
        if corners.ndim == 2 and corners.shape[1] not in (3, 4) and len(corners) in (3, 4):
            corners = corners.T
        if corners.ndim != 2 or corners.shape[1] not in _CELL_TYPES or not len(corners):
            raise InputError(f"expected the shape (n, 3) or (n, 4), not {corners.shape}")
    first = int(corners.min() > 0 and corners.max() == len(points))
    return Content(points, [(_CELL_TYPES[corners.shape[1]], corners - first)])


def system_of(
    name: str, mesh: Mesh, arrays: Mapping[str, Any], labels: Mapping[str, object] = {}
) -> ForeignSystem:
    """`arrays` has ForeignSystem's names. Messages call each by its label, if it has one."""

    def at(key: str) -> Any:
        return located(labels.get(key, key))

    with at("matrix"):
        matrix = valid_matrix(arrays["matrix"])
    with at("nodes"):
        nodes = valid_nodes(arrays["nodes"])
    with at("fixed"):
        fixed = None if arrays.get("fixed") is None else _rows(arrays["fixed"], len(nodes))
    with at("fixed_values"):
        values = _fixed_values(arrays.get("fixed_values"), fixed, len(nodes))

    kept, notes = np.arange(len(nodes)), list[str]()
    if matrix.shape[0] != len(nodes):
        absent = np.flatnonzero(on_boundary(mesh, nodes)) if fixed is None else fixed
        kept = np.setdiff1d(kept, absent)
        if matrix.shape[0] != len(kept):
            which = "off the boundary" if fixed is None else "not fixed"
            raise InputError(
                f"{labels.get('matrix', 'matrix')}: it has {matrix.shape[0]:,} rows, but "
                f"{labels.get('nodes', 'nodes')} has {len(nodes):,} nodes, {len(kept):,} of them {which}"
            )
        notes.append(
            f"The matrix lacks {len(nodes) - len(kept):,} nodes on the boundary, which count as fixed"
        )
        matrix, fixed = _with_unit_rows(matrix, kept, len(nodes)), absent

    with at("load"):
        load = _vector(arrays.get("load"), kept, len(nodes))
    with at("solution"):
        solution = _vector(arrays.get("solution"), kept, len(nodes), fixed, values)
    if fixed is not None:
        fixed, last = np.unique(
            fixed[::-1], return_index=True
        )  # of two conditions on a node, the later holds
        values = None if values is None else values[::-1][last]
    return ForeignSystem(
        name, mesh, nodes, matrix, load, solution, fixed, values, notes=tuple(notes)
    )


def valid_nodes(given: Any) -> Floats:
    """(node, 2)"""
    if (table := _numbers(given, finite=True)).ndim != 2 or not table.size:
        raise InputError(f"expected the shape (n, 2), not {table.shape}")
    return coordinates(table)


def on_boundary(mesh: Mesh, nodes: Floats) -> Mask:
    """(node,)"""
    outer = mesh.edges.on_boundary
    ends, lengths = mesh.vertices[mesh.edges.vertices[outer]] @ [1, 1j], mesh.edge_lengths[outer]
    nearby = KDTree(nodes).query_ball_point(mesh.edge_midpoints[outer], (0.5 + _NEAR) * lengths)
    edge, node = (
        np.repeat(np.arange(len(ends)), list(map(len, nearby))),
        np.concatenate(nearby).astype(int),
    )
    across = ((nodes[node] @ [1, 1j] - ends[edge, 0]) * (ends[edge, 1] - ends[edge, 0]).conj()).imag
    # `across` is the distance times the edge's length, and so compares with the area of the edge's cell.
    return np.isin(
        np.arange(len(nodes)),
        node[np.abs(across) < _NEAR * mesh.areas[mesh.edges.cells[outer, 0]][edge]],
    )


def _with_unit_rows(block: sparse.csr_array, kept: Ints, size: int) -> sparse.csr_array:
    entries, absent = block.tocoo(), np.setdiff1d(np.arange(size), kept)
    positions = np.r_[kept[entries.row], absent], np.r_[kept[entries.col], absent]
    return sparse.csr_array((np.r_[entries.data, np.ones(len(absent))], positions), (size, size))


def _vector(
    given: Any, kept: Ints, size: int, fixed: Ints | None = None, values: Floats | None = None
) -> Floats | None:
    """(node,). One that has only the matrix's rows gets the fixed values, or zeros, in the others."""
    if given is None:
        return None
    vector = _numbers(given, finite=True)
    if vector.size != max(vector.shape, default=0) or vector.size not in (size, len(kept)):
        raise InputError(
            f"it has {' × '.join(f'{n:,}' for n in vector.shape) or 1} values for {size:,} nodes"
        )
    if vector.size == size:
        return vector.ravel()
    whole = np.zeros(size)
    whole[kept] = vector.ravel()
    if values is not None:
        whole[fixed] = values
    return whole


def _rows(given: Any, size: int) -> Ints:
    """From a mask, or from indices that count from 0."""
    if (mask := np.asarray(given)).dtype == bool:
        if mask.size != size:
            raise InputError(f"the mask has {mask.size:,} entries for {size:,} nodes")
        return np.flatnonzero(mask)
    rows = _whole_numbers(given).ravel()
    if (outside := (rows < 0) | (rows >= size)).any():
        raise InputError(f"there is no row {rows[outside][0]}: they count from 0 to {size - 1}")
    return rows


def _fixed_values(given: Any, fixed: Ints | None, size: int) -> Floats | None:
    if given is None:
        return None
    if fixed is None:
        raise InputError("they need `fixed`, which says in which rows they hold")
    values = _numbers(given, finite=True).ravel()
    if len(values) in (1, len(fixed)):
        return np.broadcast_to(values, fixed.shape)
    if len(values) != size:
        raise InputError(f"there are {len(values):,} values for {len(fixed):,} fixed rows")
    return values[fixed]


def _numbers(given: Any, finite: bool = False) -> Floats:
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if np.iscomplexobj(array) and array.imag.any():
            raise InputError("it holds complex numbers")
        array = array.real.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"expected a rectangular array of numbers, not this {type(given).__name__}"
        ) from None
    if finite and not np.isfinite(array).all():
        raise InputError(
            f"entry {np.argwhere(~np.isfinite(np.atleast_1d(array)))[0, 0] + 1} is NaN or infinite"
        )
    return array


def _whole_numbers(given: Any) -> Ints:
    array = _numbers(given, finite=True)
    if (array % 1 != 0).any() or (np.abs(array) >= 2**53).any():
        raise InputError("expected whole numbers")
    return array.astype(np.int64)
