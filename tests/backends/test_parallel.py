"""Two real MPI ranks against one."""

import os

import numpy as np
import pytest
from hypothesis import example, given, settings

from platecheck.checks.parallel import parallel
from platecheck.mesh.domains import domain
from tests import strategies
from tests.plates import WAVE, backends, declared, setup_on, square, verdicts
from tests.plugins import register

distributed = pytest.mark.parametrize("backend", backends(lambda name: declared(name).parallel))


@distributed
def test_the_command_compares_two_ranks_with_one(cli, backend):
    flags = "--ranks 2 --degree 2 --a 2,4 --levels 2,3 --check stability,terms,parallel"
    outcome = cli(f"verify boundary-data simply-supported --backend {backend},reference", flags)
    runs, checks = outcome.table("runs"), outcome.table("checks")
    assert outcome.status == 0
    is_distributed = (runs.backend == backend) & runs.cells.isin(declared(backend).parallel)
    assert list(runs.ranks) == list(np.where(is_distributed, 2, 1))

    compared = checks.query("check == 'parallel' and against == 'serial'")
    assert set(compared.verdict) == {"pass"}
    assert (compared.quantity == "u_h").sum() == is_distributed.sum() > 0
    assert {"consistency_interior", "penalty_interior", "lambda_1", "errors"} <= set(compared.quantity)
    assert set(checks.query("check == 'parallel' and backend == 'reference'").verdict) == {"unsupported"}


@distributed
@settings(max_examples=8)
@given(strategies.meshes(most=5))
@example(mesh=square("quadrilateral"))
def test_any_mesh_gives_the_serial_result(solve, backend, mesh):
    if mesh.cell_type not in declared(backend).parallel:
        mesh = square("quadrilateral")
    setup = setup_on(mesh, 2, [2, 3], exact=WAVE)
    checks = parallel(setup, backend, solve(setup, backend, ranks=2), solve(setup, backend))
    assert verdicts(checks) == {"pass"} or (len(mesh.cells) <= 4 and verdicts(checks) == {"inconclusive"})


@distributed
def test_a_mesh_that_is_not_split_proves_nothing(solve, backend):
    setup = setup_on(domain("square", "quadrilateral"))
    (check,) = parallel(setup, backend, solve(setup, backend, ranks=2), solve(setup, backend))
    assert (check.verdict, check.quantity) == ("inconclusive", "partition")


@distributed
def test_a_singular_corner_keeps_its_rule(cli, backend):
    outcome = cli(f"verify lshape --cells quad --levels 1 --degree 2 --backend {backend} --ranks 2 --check parallel")
    assert set(outcome.table("checks").verdict) == {"pass"}


@distributed
def test_a_launcher_that_starts_serial_copies_is_an_error(cli, backend, monkeypatch, tmp_path):
    (launcher := tmp_path / "launcher").write_text('#!/bin/sh\nshift 2\nexec "$@"\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PLATECHECK_MPIEXEC", os.fspath(launcher))
    outcome = cli(f"verify lshape-load --cells quad --degree 2 --levels 1 --backend {backend} --ranks 2")
    assert outcome.status == 3
    assert "ran on 1 of 2 ranks" in outcome.stdout


@pytest.mark.dolfinx
def test_edges_that_are_lost_between_ranks_fail(cli, tmp_path, monkeypatch):
    register(tmp_path, monkeypatch, ghostless="Ghostless")
    words = "verify lshape-load --cells triangle --degree 2 --levels 2 --a 2 --backend ghostless"
    assert cli(words).status == 0
    outcome = cli(words, "--ranks 2 --check parallel")
    by_quantity = outcome.table("checks").set_index("quantity").verdict
    assert outcome.status == 1
    assert (by_quantity.cell, by_quantity.penalty_interior, by_quantity.u_h) == ("pass", "fail", "fail")


@pytest.mark.firedrake
def test_adapt_runs_on_two_ranks(cli):
    checks = cli(
        "adapt lshape-load --cells triangle --degree 2 --a 2 --max-ndof 150 --backend firedrake --ranks 2"
    ).table("checks")
    assert set(checks[checks.check.isin(["parallel", "estimator"])].verdict) == {"pass"}
    assert checks[checks.check == "parallel"].level.nunique() > 3


def test_without_mpi_the_check_is_not_a_pass(cli):
    outcome = cli("verify lshape-load --backend reference --degree 2 --levels 1 --ranks 2 --check parallel")
    assert set(outcome.table("checks").verdict) == {"unsupported", "inconclusive"}
    assert set(outcome.table("runs").ranks) == {1}


@pytest.mark.parametrize(("flags", "message"), [("--check parallel", "needs --ranks"), ("--ranks 0", "--ranks")])
def test_bad_flags_are_refused(cli, flags, message):
    outcome = cli("verify lshape-load", flags)
    assert (outcome.status, message in outcome.stderr) == (2, True)
