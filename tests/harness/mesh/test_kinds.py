from dataclasses import replace

import numpy as np
import pytest

from platecheck.mesh import EdgeKind
from platecheck.mesh.bisect import bisect, longest_side_first
from platecheck.mesh.protocol import job_fields, mesh_of
from platecheck.mesh.refine import refine, triangulated
from tests.plates import setup_on, square


def kinds_by_position(mesh):
    """The unit square is clamped on the left, simply supported below, free on the right and guided on top."""
    x, y = mesh.edge_midpoints.T
    kinds = [EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED, EdgeKind.FREE, EdgeKind.GUIDED]
    return np.select([x == 0, y == 0, x == 1, y == 1], kinds, EdgeKind.INTERIOR)


@pytest.mark.parametrize(
    "change",
    [
        refine,
        triangulated,
        lambda mesh: refine(triangulated(mesh)),
        lambda mesh: bisect(longest_side_first(triangulated(mesh)), np.arange(5)),
    ],
)
def test_both_cells_at_an_edge_inherit_its_kind(change):
    coarse = square("quadrilateral", 1)
    fine = change(coarse.with_edge_kinds(kinds_by_position(coarse)))
    np.testing.assert_array_equal(fine.kinds_by_side, kinds_by_position(fine)[fine.edges.of_cell])


def test_without_kinds_the_boundary_is_clamped():
    mesh = square("quadrilateral", 1)
    assert sorted(mesh.edge_kinds) == 4 * [EdgeKind.INTERIOR] + 8 * [EdgeKind.CLAMPED]


def test_a_job_carries_the_kinds_as_masks_and_gives_them_back():
    plain = square("triangle", 1)
    mesh = replace(plain.with_edge_kinds(kinds_by_position(plain)), point_supports=(4,))
    job = replace(setup_on(plain).job, **job_fields(mesh))
    midpoints = mesh.edge_midpoints[mesh.edges.of_cell]
    np.testing.assert_array_equal(job.simply_supported, midpoints[..., 1] == 0)
    np.testing.assert_array_equal(job.free, midpoints[..., 0] == 1)
    np.testing.assert_array_equal(job.guided, midpoints[..., 1] == 1)
    np.testing.assert_array_equal(mesh_of(job).edge_kinds, kinds_by_position(plain))
    assert mesh_of(job).point_supports == (4,)
