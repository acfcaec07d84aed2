"""Matrices that no known form explains."""

import numpy as np
import pytest
from scipy import sparse

from platecheck.mesh import EdgeKind
from tests.harness.examine.codes import Code, causes_of, text_of, verdicts_of
from tests.harness.examine.samples import CODE, MESH, unknown_form
from tests.plates import square


@pytest.mark.parametrize(
    ("entry", "mass", "cause"),
    [(-1e3, 0, "local_fault"), (1e3, 0, "unmodelled_term"), (-1e3, -50, "unmodelled_term")],
)
def test_one_odd_entry_is_a_local_fault_unless_a_spring_or_a_mass_gives_it(entry, mass, cause):
    code = Code(square(level=3), extra={"mass": mass})
    found = code.examine("removed", code.matrix + sparse.diags_array(entry * code.at((0.5, 0.5))))
    assert causes_of(found, "consistency") == {cause}
    assert "at (0.5, 0.5)" in text_of(found)


def test_a_stiffness_that_varies_in_the_cell_term_alone_is_inconsistent():
    cells = 1 + MESH.corners.mean(axis=1)[:, 0] ** 2
    assert causes_of(CODE.but(cell_factor=cells).examine(), "consistency") == {"cell_term_varies"}


@pytest.mark.parametrize("rows", ["listed", "removed"])
def test_a_consistent_form_outside_the_family_passes_by_evidence(rows):
    found = (code := unknown_form(3)).examine(rows).assert_sound()
    assert list(code.by_edge(found).kind) == [EdgeKind(kind).key for kind in code.kinds]
    assert found.method[["stiffness", "poisson"]].isna().all(axis=None)
    assert causes_of(found) == {"consistent_by_evidence"}


def test_the_evidence_on_a_coarse_mesh_is_not_enough():
    found = unknown_form(2).examine()
    assert verdicts_of(found) == ("inconclusive", "pass")
    assert causes_of(found) == {"compliances_differ"}


def test_a_faulty_form_outside_the_family_does_not_pass():
    is_outer = square("quadrilateral", 3).edges.on_boundary
    found = unknown_form(3, mean_factor=np.where(is_outer, 0.5, 1)).examine("removed")
    assert (verdicts_of(found)[0], causes_of(found, "consistency")) == ("fail", {"patch_test_failed"})
    # On rectangles this one passes the patch test.
    assert verdicts_of(unknown_form(3, mixed_factor=0.5).examine())[0] == "inconclusive"
