"""`sigma` and `audit`."""

import meshio
import numpy as np
import pytest

from tests.harness.formats.meshes import samples


def test_sigma_writes_every_edge_and_the_guarantee(cli, tmp_path):
    outcome = cli("sigma --a 4 --rule sharp", samples.write(tmp_path, "gmsh2.msh"))
    table, (check,) = outcome.table("sigma"), outcome.table("checks").itertuples()
    constant = 1 + 0.5**0.5  # C_T of a right isosceles triangle
    np.testing.assert_allclose(table.sigma, np.where(table.boundary, 16 * constant, 4 * constant))
    np.testing.assert_array_equal(samples.POINTS[table.vertex_1, 0], table.x_1)
    np.testing.assert_allclose(meshio.read(outcome.folder / "sigma.vtu").cell_data["sigma"][0], table.sigma)
    assert (outcome.status, check.verdict, check.value) == (0, "pass", pytest.approx(0.5))
    assert "The weakest cells" in (outcome.folder / "index.html").read_text("utf-8")


def test_a_low_bound_is_no_pass(cli, tmp_path):
    outcome = cli("sigma --rule 1", samples.write(tmp_path, "gmsh2.msh"))
    assert list(outcome.table("checks").verdict) == ["inconclusive"]


def test_the_errata_have_the_known_eigenvalues(cli):
    rules = "--rule bcs-example --rule bcs-ufl-listing"
    outcome = cli("audit lshape-load --cells triangle --levels 5 --degree 2 --a 2", rules)
    assert list(outcome.table("audit").lambda_1) == pytest.approx([-0.0628, 0.2580], abs=5e-5)
    assert outcome.status == 1
    assert "not a verdict on the programs" in outcome.stdout


def test_the_families_show_where_rules_break(cli):
    outcome = cli("audit --degree 2")
    table, rules = outcome.table("audit"), outcome.table("rules").set_index(["rule", "cells"])
    assert set(table.lambda_1 > 0) == {False, True}
    assert (table.local_bound <= table.lambda_1).all()
    assert ((table.stable_factor < 1) == (table.lambda_1 > 0)).all()
    assert (rules.loc["sharp", ["below_kappa", "indefinite"]] == "nowhere").all(axis=None)
    assert rules.below_kappa["bcs", "triangle"] == "nowhere"
    assert "shear 1" in rules.below_kappa["bcs", "quadrilateral"]
    assert "stretch 64" in rules.indefinite["fenics-demo", "triangle"]


def test_the_stable_factor_makes_a_users_rule_just_stable(cli, tmp_path):
    mesh = samples.write(tmp_path, "gmsh2.msh")
    factor = cli("audit --degree 3 --rule h;2*h", mesh).table("audit").stable_factor.item()
    scaled = cli("audit --degree 3 --rule", f"{factor}*h;{factor}*2*h", mesh).table("audit")
    assert 0 < scaled.lambda_1.item() < 1e-4


def test_an_audit_says_where_a_rules_program_has_another_form(cli):
    outcome = cli("audit lshape-load --levels 1 --cells triangle --degree 4 --rule fenics-demo,bcs")
    checks, remarks = outcome.table("checks"), outcome.table("rules").set_index("rule").remark.dropna()
    assert "Laplacian form" in checks[checks.verdict == "fail"].reason.item()
    assert list(remarks.index) == ["fenics-demo"]
