"""Which cells belong to each of `[[plate.regions]]`, by their tag or by a condition."""

from dataclasses import replace

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.backend import Program
from platecheck.errors import InputError
from platecheck.formats.meshes.read import MeshFile
from platecheck.inputs import values
from platecheck.inputs.materials import in_region, region_tables
from platecheck.inputs.problems import position_condition
from platecheck.inputs.supports import condition_values, find_tag
from platecheck.inputs.toml_tables import Table
from platecheck.mesh import Mesh
from platecheck.model.case import Case
from platecheck.model.plate import Point

_NEAR_A_CORNER = 0.98
"""A cell is tried at this share of the way from its centre to each corner."""


def with_tagged_regions(mesh: Mesh, plate: Table, file: MeshFile) -> Mesh:
    """Return the file's mesh, with each cell in the last region whose tag it has."""

    def tag(written: object) -> str:
        return find_tag(file.cell_tags, written, "cell", "where")

    tables = region_tables(plate)
    if not tables:
        return mesh
    regions = np.zeros(len(mesh.cells), int)
    for number, table in enumerate(tables, 1):
        with in_region(number):
            for name in table.get("tag", lambda value: values.several(value, tag)) or ():
                regions[file.cell_tags[name]] = number
    return replace(mesh, regions=regions)


def region_conditions(plate: Table) -> dict[int, Program]:
    """Return the conditions `where`, by the number of their region."""
    conditions = {}
    for number, table in enumerate(region_tables(plate), 1):
        with in_region(number):
            condition = table.get("where", position_condition)
        if condition:
            conditions[number] = condition
    return conditions


def with_regions(case: Case, mesh: Mesh, origin: Point = (0.0, 0.0)) -> Mesh:
    """Put each cell into the last region whose condition holds at its centre, or whose tag it has.

    `origin` is where the mesh's (0, 0) lies in the user's coordinates.
    """
    if not case.regions_where:
        return mesh
    return replace(mesh, regions=_regions_at(case, mesh, mesh.corners.mean(axis=1) + origin))


def _regions_at(case: Case, mesh: Mesh, points: Floats) -> Ints:
    """Return the region (cell,) at one point in each cell, given in the user's coordinates."""
    assert mesh.regions is not None
    regions = mesh.regions
    for number, condition in case.regions_where.items():
        holds = condition_values(condition, points, mesh.diameters)
        if not np.isin(holds, (0, 1)).all():
            with in_region(number):
                raise InputError("where: expected a condition, such as x > 1")
        regions = np.where(holds == 1, np.maximum(regions, number), regions)
    return regions


def cut_cell(case: Case, mesh: Mesh) -> Floats | None:
    """Return the centre of a cell through which the border of a region's condition runs, if any."""
    centres = mesh.corners.mean(axis=1)
    own = _regions_at(case, mesh, centres)
    for corners in mesh.corners.swapaxes(0, 1):
        differs = _regions_at(case, mesh, centres + _NEAR_A_CORNER * (corners - centres)) != own
        if differs.any():
            return centres[differs.argmax()]
    return None
