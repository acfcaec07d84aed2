import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from platecheck.mesh import EdgeKind
from platecheck.mesh.bisect import bisect, longest_side_first, mark, renumbered
from platecheck.mesh.domains import domain
from platecheck.mesh.refine import refine
from platecheck.mesh.validate import valid_mesh
from tests import strategies

BENCHMARKS = {  # cells, area, and the boundary's length with both sides of each slit
    "lshape": (6, 3, 8),
    "cusp": (7, 3.5, 8 + 2**0.5),
    "dumbbell": (48, 8.5, 21.5),
    "four-slit": (32, 4, 12),
}
benchmarks = st.sampled_from(list(BENCHMARKS)).map(lambda name: domain(name, "triangle"))


def measures(mesh):
    """A hanging node would lengthen the boundary, and a closed slit would shorten it."""
    lengths = mesh.edge_lengths
    marked = lengths[mesh.edges.of_cell][mesh.kinds_by_side == EdgeKind.SIMPLY_SUPPORTED].sum()
    return mesh.areas.sum(), lengths[mesh.edges.on_boundary].sum(), marked


def with_marks(mesh, random):
    chosen = mesh.edges.on_boundary & (random.random(len(mesh.edges)) < 0.5)
    return mesh.with_kind(EdgeKind.SIMPLY_SUPPORTED, chosen[mesh.edges.of_cell])


@pytest.mark.parametrize("name", BENCHMARKS)
def test_the_benchmarks_consist_of_right_isosceles_triangles(name):
    mesh = domain(name, "triangle")
    assert (len(mesh.cells), *measures(mesh)[:2]) == pytest.approx(BENCHMARKS[name])
    assert np.sort(mesh.angles) / np.pi == pytest.approx(np.tile([0.25, 0.25, 0.5], (len(mesh.cells), 1)))
    np.testing.assert_array_equal(valid_mesh(mesh.vertices, mesh.cells).cells, mesh.cells)


@given(strategies.meshes() | benchmarks, strategies.generators)
def test_uniform_refinement_keeps_area_slits_and_marks(mesh, random):
    mesh = with_marks(mesh, random)
    fine = refine(mesh, 2)
    assert len(valid_mesh(fine.vertices, fine.cells).cells) == 16 * len(mesh.cells)
    assert measures(fine) == pytest.approx(measures(mesh))
    assert fine.edges.on_boundary[fine.edges.of_cell[fine.kinds == EdgeKind.SIMPLY_SUPPORTED]].all()


@given(strategies.meshes("triangles") | benchmarks, strategies.generators)
def test_bisection_conforms_refines_the_marked_and_keeps_few_shapes(first, random):
    first = with_marks(first, random)
    mesh, shapes = longest_side_first(first), set()
    for _ in range(8):
        marked = random.choice(len(mesh.cells), len(mesh.cells) // 5 + 1, replace=False)
        fine = bisect(mesh, marked)
        assert not set(map(frozenset, mesh.cells[marked])) & set(map(frozenset, fine.cells))
        mesh = fine
        shapes |= set(map(tuple, np.sort(mesh.angles).round(6)))
    assert (mesh.areas > 0).all()
    assert len(valid_mesh(mesh.vertices, mesh.cells).vertices) == len(mesh.vertices)
    assert measures(mesh) == pytest.approx(measures(first))
    assert mesh.edges.on_boundary[mesh.edges.of_cell[mesh.kinds == EdgeKind.SIMPLY_SUPPORTED]].all()
    assert len(shapes) <= 4 * len(first.cells)


@given(st.lists(st.integers(0, 20), min_size=1, max_size=60).filter(any), st.floats(0.001, 1))
def test_the_marked_set_is_sufficient_and_minimal(weights, theta):
    indicators = np.array(weights, float)
    marked, goal = mark(indicators, theta), theta * indicators.sum()
    assert len(set(marked)) == len(marked)
    assert indicators[marked].sum() >= goal
    assert np.sort(indicators)[::-1][: len(marked) - 1].sum() < goal


def test_renumbering_keeps_each_cell_and_its_edges():
    mesh = longest_side_first(domain("lshape", "triangle"))
    mesh = bisect(
        mesh.with_kind(EdgeKind.FREE, mesh.edges.on_boundary[mesh.edges.of_cell] & [True, True, False]), [0, 3]
    )
    tidy = renumbered(mesh)
    np.testing.assert_array_equal(tidy.corners, mesh.corners)
    np.testing.assert_array_equal(tidy.edge_kinds[tidy.edges.of_cell], mesh.edge_kinds[mesh.edges.of_cell])
    assert list(dict.fromkeys(tidy.cells.ravel())) == list(range(len(mesh.vertices)))
