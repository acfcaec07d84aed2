"""The two properties: a sound code's numbers all come back, and a faulty code never passes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from platecheck.mesh import EdgeKind, Mesh
from platecheck.mesh.random import KINDS, random_mesh
from platecheck.mesh.refine import refine
from tests.harness.examine.codes import WITH_SLOPE, Code, text_of, verdicts_of

ROWS = st.sampled_from(["listed", "unit", "eliminated", "zeroed", "huge", "removed"])
COUNTS = pytest.mark.parametrize("count", [12, pytest.param(60, marks=pytest.mark.slow)])
FACTORS = st.sampled_from([0, -1, 0.5, 0.99, 1.01, 2])


@st.composite
def sound_codes(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    mesh = random_mesh(random, draw(st.sampled_from(KINDS)), 4, 4)
    mesh = refine(mesh, int(len(mesh.cells) < 12))
    mesh = Mesh(mesh.vertices * 10.0 ** draw(st.integers(-4, 4)), mesh.cells, mesh.cell_type)
    poisson = draw(st.sampled_from([0.0, 1.0]) | st.floats(-0.9, 0.9).map(lambda value: round(value, 3)))
    # The Laplacian form is not coercive unless u is imposed all round.
    boundary = random.choice(2 if poisson == 1 else 4, len(mesh.edges))
    boundary[mesh.edges.on_boundary.argmax()] = EdgeKind.CLAMPED
    transpose = draw(st.sampled_from([1.0, 0.0, -1.0]))
    code = Code(mesh, draw(st.integers(2, 5)), 10 ** random.uniform(-6, 9), poisson, transpose, boundary=boundary)
    return code.but(sigma=code.sigmas * random.uniform(1, 4, len(mesh.edges)))


def is_recovered(code, rows):
    found = code.examine(rows).assert_sound()
    method, edges = found.method.iloc[0], code.by_edge(found)
    assert method.degree == code.degree
    assert method.stiffness == pytest.approx(code.stiffness, rel=1e-6)
    assert method.poisson == pytest.approx(code.poisson, abs=1e-6)
    assert method.transpose_factor == code.transpose

    # Without its held rows, a P₂ triangle with two held edges has one entry for both. The summary says so.
    is_held = np.isin(code.kinds, (EdgeKind.CLAMPED, EdgeKind.SIMPLY_SUPPORTED))
    is_in_corner = is_held & (is_held[code.mesh.edges.of_cell].sum(axis=1) == 2)[code.mesh.edges.cells[:, 0]]
    shows = ~(is_in_corner & (code.space.cell_dofs.shape[1] == 6) & (rows != "listed"))
    kinds = np.array([EdgeKind(kind).key for kind in code.kinds])
    assert list(edges.kind[shows]) == list(kinds[shows])
    assert list(edges.sigma[shows]) == pytest.approx(code.sigmas[shows], rel=1e-6)
    assert list(edges.sigma_over_h[shows]) == pytest.approx((code.sigmas / code.mesh.edge_lengths)[shows], rel=1e-6)
    assert list(edges.kind) == list(kinds) or "only in pairs" in text_of(found)


def is_caught(code, rows, factor, data):
    mesh, is_outer = code.mesh, code.mesh.edges.on_boundary
    # In a corner, a fault can be the same matrix as another penalty.
    is_plain = is_outer[mesh.edges.of_cell].sum(axis=1) < 2
    cell = data.draw(st.sampled_from(np.flatnonzero(is_plain).tolist()))
    has_mean = np.isin(code.kinds, WITH_SLOPE) & is_plain[mesh.edges.cells[:, 0]]
    edge = data.draw(st.sampled_from(np.flatnonzero(has_mean).tolist()))
    faults = [
        {"cell_factor": factor},
        {"cell_factor": np.where(np.arange(len(mesh.cells)) == cell, factor, 1)},
        {"mixed_factor": factor, "poisson": min(code.poisson, 0.9)},
        {"mean_factor": factor},
        {"mean_factor": np.where(is_outer, 1, factor)},
        {"mean_factor": np.where(np.arange(len(is_outer)) == edge, factor, 1)},
        {"mean_factor": np.where(is_outer, factor, 1), "boundary": EdgeKind.CLAMPED},
        {"mean_factor": 1 / mesh.edge_lengths},
        {"mean_poisson": code.poisson + factor - 1},
        {},
    ]
    fault, matrix = data.draw(st.sampled_from(faults)), None
    if not fault:
        dofs = np.setdiff1d(np.flatnonzero(~code.fixed), code.space.cell_dofs[~is_plain])
        dof, matrix = data.draw(st.sampled_from(dofs.tolist())), code.matrix.copy()
        matrix[dof, dof] *= min(factor, 1 / max(factor, 1))  # a larger entry may be a spring
    found = code.but(**fault).examine(rows, matrix)
    assert verdicts_of(found)[0] == "fail"
    assert found.status == 1


@COUNTS
def test_degree_stiffness_poisson_penalty_and_edges_are_recovered(count):
    settings(max_examples=count)(given(sound_codes(), ROWS)(is_recovered))()


@COUNTS
def test_a_random_fault_never_passes(count):
    settings(max_examples=count)(given(sound_codes(), ROWS, FACTORS, st.data())(is_caught))()
