"""A mesh as a `Job` carries it to a worker, where each kind of edge has a mask of its own."""

from typing import TypedDict

import numpy as np

from platecheck.arrays import Floats, Ints, Mask
from platecheck.backend import Job
from platecheck.mesh.kinds import CellType, EdgeKind
from platecheck.mesh.topology import Mesh


class JobFields(TypedDict):
    """These fields of a `Job` describe its mesh."""

    vertices: Floats
    cells: Ints
    cell_type: str
    simply_supported: Mask
    free: Mask
    guided: Mask
    point_supports: Ints


def job_fields(mesh: Mesh) -> JobFields:
    """Return the arguments of `Job` that describe this mesh."""
    kinds = mesh.kinds_by_side
    return JobFields(
        vertices=mesh.vertices,
        cells=mesh.cells,
        cell_type=mesh.cell_type.value,
        simply_supported=kinds == EdgeKind.SIMPLY_SUPPORTED,
        free=kinds == EdgeKind.FREE,
        guided=kinds == EdgeKind.GUIDED,
        point_supports=np.array(mesh.point_supports, int),
    )


def mesh_of(job: Job) -> Mesh:
    """Build the mesh that a job describes."""
    supports = tuple(job.point_supports.tolist())
    clamped = Mesh(job.vertices, job.cells, CellType(job.cell_type), point_supports=supports)
    edges = clamped.edges
    masks = {
        EdgeKind.INTERIOR: ~edges.on_boundary,
        EdgeKind.SIMPLY_SUPPORTED: edges.from_sides(job.simply_supported),
        EdgeKind.FREE: edges.from_sides(job.free),
        EdgeKind.GUIDED: edges.from_sides(job.guided),
    }
    return clamped.with_edge_kinds(np.select(list(masks.values()), list(masks), EdgeKind.CLAMPED))
