"""Finding the system among the variables of one file, which may be a whole MATLAB workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from platecheck import limits
from platecheck.arrays import Floats
from platecheck.errors import InputError, located
from platecheck.examine.inputs.arrays import content_of, on_boundary, valid_nodes
from platecheck.fem.space import Space
from platecheck.formats.matrices.read import square_matrices, valid_matrix
from platecheck.formats.matrices.variables import real_arrays
from platecheck.formats.meshes.content import Content
from platecheck.formats.meshes.matlab import mesh_in, mesh_names
from platecheck.formats.meshes.read import MeshFile, plate_in
from platecheck.mesh import TRIANGLE, Mesh

_AS_WIDE = 0.8  # the edge terms make a row half as long again as a mass matrix's
_NEAR = 1e-3  # of the shortest edge
_SOLVES = 1e-8  # the residual, relative to the load
_MOST_VECTORS = 50


def content_in(variables: Mapping[str, Any]) -> Content:
    """A loop's own p and t, or vertices and cells, may stand beside the mesh."""
    pairs = mesh_names(variables)
    if not pairs and {"vertices", "cells"} <= set(variables):
        return content_of(variables["vertices"], variables["cells"])
    meshes = [
        pair
        for pair in pairs
        if len(pairs) > 1 and _is_mesh({name: variables[name] for name in pair})
    ]
    return mesh_in({name: variables[name] for name in meshes[0]} if len(meshes) == 1 else variables)


def _is_mesh(variables: Mapping[str, Any]) -> bool:
    try:
        return len(plate_in(mesh_in(variables), "", "triangle", weld=False).mesh.cells) > 2
    except InputError:
        return False


def arrays_in(
    variables: Mapping[str, Any],
    named: Mapping[str, str],
    read: Mapping[str, Any],
    content: Content,
    plate: MeshFile,
) -> tuple[dict[str, Any], dict[str, str]]:
    """The arrays for `system_of`, and what each is called. The user has `named` some, and some of these were `read`."""
    scalars = {
        name for name, value in variables.items() if np.shape(value) == (1, 1)
    }  # MATLAB's load = 1
    labels = {
        key: key for key in ("load", "solution", "fixed") if key in set(variables) - scalars
    } | dict(named)
    if "fixed" in labels and "fixed_values" in variables:
        labels["fixed_values"] = "fixed_values"
    if "matrix" not in labels:
        labels["matrix"] = _matrix_name(variables, plate.mesh)
    arrays = {key: variables[name] for key, name in labels.items() if name in variables} | dict(
        read
    )
    with located(labels["matrix"]):
        arrays["matrix"] = matrix = valid_matrix(arrays["matrix"])
    if "nodes" not in labels:
        labels["nodes"], arrays["nodes"] = _nodes(variables, content, plate, matrix.shape[0])
    with located(labels["nodes"]):
        arrays["nodes"] = valid_nodes(arrays["nodes"])
    if "solution" not in labels and (
        name := _solution_name(variables, matrix, arrays["nodes"], plate.mesh)
    ):
        labels["solution"], arrays["solution"] = name, variables[name]
    return arrays, labels


def _matrix_name(variables: Mapping[str, Any], mesh: Mesh) -> str:
    """`matrix`, or else the one of a Lagrange space's size that has the long rows of a plate."""
    square = square_matrices(variables)
    spaces = [
        Space.uniform(mesh, k) for k in range(2, limits.DEGREE + 1) if _may_fit(mesh, k, square)
    ]
    sizes = {size for space in spaces for size in (space.size, space.free_count)}
    fitting = {name: value for name, value in square.items() if value.shape[0] in sizes} or square
    if "matrix" in fitting:
        return "matrix"
    widths = {
        name: int(np.max((sparse.csr_array(value) != 0).sum(axis=1)))
        for name, value in fitting.items()
    }
    widest = [
        name for name, width in widths.items() if width >= _AS_WIDE * max(widths.values()) > 1
    ]
    if not widest:
        raise InputError(f"it holds no system matrix, only: {_listed(variables)}")
    if len(widest) > 1:
        raise InputError(
            f"the system matrix may be {_listed(widest)}. Name it, as in --matrix {widest[-1]}"
        )
    return widest[0]


def _may_fit(mesh: Mesh, degree: int, matrices: Mapping[str, Any]) -> bool:
    return len(mesh.cells) * (degree - 1) * (degree - 2) <= 2 * max(
        (m.shape[0] for m in matrices.values()), default=0
    )


def _nodes(
    variables: Mapping[str, Any], content: Content, plate: MeshFile, size: int
) -> tuple[str, Floats]:
    """What the nodes are called, and the nodes. `size` is the matrix's."""
    arrays, mesh = real_arrays(variables), plate.mesh
    tables = {name: a.T if a.shape[1] > 3 else a for name, a in arrays.items() if a.ndim == 2}
    if len(tables.get("nodes", ())) >= size:
        return "nodes", arrays["nodes"]
    found = {
        name: a[:, :2]
        for name, a in tables.items()
        if a.shape[1] in (2, 3) and _are_nodes(a[:, :2], mesh, size)
    }
    if not found and mesh.cell_type is TRIANGLE:
        edge_lists = {
            name: _with_midpoints(content.points[:, :2], table, plate)
            for name, table in tables.items()
        }
        found = {
            f"the vertices, then the midpoints of {name}": nodes
            for name, nodes in edge_lists.items()
            if nodes is not None and _are_nodes(nodes, mesh, size)
        }
    if not found and "nodes" in arrays:  # too few, as a later message will say
        return "nodes", arrays["nodes"]
    if not found:
        raise InputError(
            f"no array has the coordinates for the matrix's {size:,} rows. Save them as `nodes`"
        )
    name = max(found, key=lambda name: len(found[name]))
    if any(
        nodes.shape == found[name].shape and not np.allclose(nodes, found[name], 1e-12, 0)
        for nodes in found.values()
    ):
        raise InputError(
            f"the nodes may be {_listed(found)}. Save the right ones as `nodes`, or name them by --nodes"
        )
    return name, found[name]


def _are_nodes(points: Floats, mesh: Mesh, size: int) -> bool:
    """Whether they include the inner vertices, and are as many as the rows, with or without the boundary's."""
    if len(points) < size or not np.isfinite(points).all():
        return False
    inner = np.delete(mesh.vertices, mesh.edges.vertices[mesh.edges.on_boundary].ravel(), axis=0)
    has_vertices = (KDTree(points).query(inner)[0] < _NEAR * mesh.edge_lengths.min()).all()
    return bool(has_vertices) and size in (len(points), (~on_boundary(mesh, points)).sum())


def _with_midpoints(points: Floats, table: Floats, plate: MeshFile) -> Floats | None:
    """The nodes of P₂ in their usual order, if the table lists the mesh's edges."""
    assert plate.vertex_numbers is not None
    edges = np.sort(plate.vertex_numbers[plate.mesh.edges.vertices], axis=1)
    if table.shape != edges.shape:
        return None
    listed = np.sort(table - table.min() + edges.min(), axis=1)
    if not np.array_equal(np.unique(listed, axis=0), np.unique(edges, axis=0)):
        return None
    return np.vstack([points, points[listed.astype(int)].mean(axis=1)])


def _solution_name(
    variables: Mapping[str, Any], matrix: sparse.csr_array, nodes: Floats, mesh: Mesh
) -> str | None:
    """The vector that solves the system with another for its load.

    Names such as `u` are no guide: they are used for the exact solution too.
    """
    inner = np.flatnonzero(~on_boundary(mesh, nodes))
    columns = {
        name: a.toarray() for name, a in variables.items() if sparse.issparse(a) and 1 in a.shape
    }
    vectors = {
        name: a.ravel()
        for name, a in real_arrays({**variables, **columns}).items()
        if a.size in a.shape
    }
    vectors = dict(
        [(name, a) for name, a in vectors.items() if len(a) in (len(nodes), len(inner))][
            :_MOST_VECTORS
        ]
    )
    loads = [a[inner] if len(a) == len(nodes) else a for a in vectors.values() if a.any()]

    def solves(u: Floats) -> bool:
        """The boundary values may have been moved into the load."""
        if matrix.shape[0] == len(nodes):
            products = [matrix[inner] @ u, matrix[inner][:, inner] @ u[inner]]
        else:
            products = [matrix @ u[inner]] if matrix.shape[0] == len(inner) else []
        return any(
            np.abs(own - load).max() < _SOLVES * np.abs(load).max()
            for own in products
            for load in loads
        )

    found = [
        name for name, u in vectors.items() if len(u) == len(nodes) and len(inner) and solves(u)
    ]
    return (
        found[0]
        if found and all(np.array_equal(vectors[name], vectors[found[0]]) for name in found)
        else None
    )


def fixed_rows(fixed: Any, size: int) -> Any:
    """From MATLAB's mask, or its indices, which count from 1."""
    entries = np.ravel(fixed.toarray() if sparse.issparse(fixed) else fixed)
    return (
        entries != 0
        if len(entries) == size and np.isin(entries, (0, 1)).all()
        else entries.astype(float) - 1
    )


def _listed(names: Any) -> str:
    return ", ".join(list(names)[:20]) or "nothing"
