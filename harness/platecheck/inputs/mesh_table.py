"""The table `[mesh]` of a case file: a file, a domain, corners or a generator."""

from pathlib import Path

import numpy as np

from platecheck import limits
from platecheck.arrays import Floats
from platecheck.errors import InputError
from platecheck.formats.meshes.content import admit_cells
from platecheck.formats.meshes.libraries import LibraryMesh, generate
from platecheck.formats.meshes.read import MeshFile, plate_in, read_mesh
from platecheck.inputs import plates, values
from platecheck.inputs.toml_tables import Table
from platecheck.mesh import CellType
from platecheck.mesh.domains import dimension_of, domain, patch
from platecheck.model.case import Overrides

_SOURCES = ("file", "domain", "corners", "generator")
MESH_KEYS = (
    *_SOURCES,
    "divisions",
    "arguments",
    "cells",
    "levels",
    "weld",
    "curves",
    "curved",
)


def require_one_source(table: Table) -> None:
    """Refuse a table that names no mesh, or more than one."""
    if sum(key in table for key in _SOURCES) != 1:
        raise InputError(
            'mesh: give either `file = "plate.msh"` or `domain = "square"`, '
            "or `corners`, or a `generator`"
        )


def generated_mesh(table: Table) -> LibraryMesh | None:
    """Run the generator that the table `[mesh]` names, if it names one."""
    arguments = table.raw("arguments") if "arguments" in table else []
    if "arguments" in table and "generator" not in table:
        with table.at("arguments"):
            raise InputError("only a `generator` takes arguments")
    return table.get("generator", lambda name: generate(values.word(name), arguments))


def read_meshes(
    table: Table, path: Path | None, made: LibraryMesh | None, overrides: Overrides
) -> list[MeshFile]:
    """Return the mesh of the table `[mesh]`, once for each cell type."""
    own_cell_types = table.get("cells", values.cell_types)
    cell_types = overrides.cells or own_cell_types
    weld = table.get("weld", values.yes_or_no) or overrides.weld
    if "divisions" in table and "corners" not in table:
        with table.at("divisions"):
            raise InputError("they divide the sides between `corners`. Other meshes take `levels`")
    corners = table.get("corners", _corners)
    if corners is not None:
        divisions = table.get("divisions", _divisions) or (1, 1)
        with table.at("corners"):
            meshes = [patch(corners, divisions, cells) for cells in cell_types or ["triangle"]]
        return [MeshFile(mesh, {}, ()) for mesh in meshes]
    if path:
        with table.at("file"):
            return [read_mesh(path, cells, weld) for cells in cell_types or [None]]
    if made:
        with table.at("generator"):
            return [
                plate_in(made.content, made.name, cells, weld) for cells in cell_types or [None]
            ]
    name = table.get("domain", values.word) or ""
    with table.at("domain"):
        simplex, _ = CellType.in_dimension(dimension_of(name))
        return [MeshFile(domain(name, cells), {}, ()) for cells in cell_types or [simplex]]


def _corners(value: object) -> Floats:
    points = plates.points(value)  # a first corner that closes the outline again is dropped
    if len(points) not in (3, 4):
        raise InputError(f"expected 3 or 4 points, not {len(points)}. Other shapes need a `file`")
    if np.abs(points).max() > limits.MAGNITUDE:
        raise InputError(f"a coordinate is beyond ±{limits.MAGNITUDE:g}")
    return np.array(points)


def _divisions(value: object) -> tuple[int, int]:
    items = value if isinstance(value, list) else [value]
    if len(items) not in (1, 2):
        raise InputError("expected one number, or those of the first two sides, as in [6, 4]")
    counts = [values.whole(item, 1, limits.IMPLIED_CELLS) for item in items]
    admit_cells(counts[0] * counts[-1])
    return counts[0], counts[-1]
