import json
import subprocess
import sys

import meshio
import numpy as np
import pandas as pd
import pytest

from tests.harness.formats.meshes import samples
from tests.plates import write_case

SMALL = "--backend reference --cells triangle --degree 2 --a 2"
RUNS = (
    "case,backend,cells,degree,a,rule,level,ndof,h,lambda_1,lambda_lower,kappa,cond_1,"
    "compliance,error_l2,error_h1,error_h2,error_h,eta,seconds"
)
CHECKS = "case,check,backend,against,cells,degree,a,rule,level,value,limit,verdict,reason"


def test_a_bare_mesh_is_the_clamped_plate_and_gives_the_fixed_files(cli, tmp_path):
    outcome = cli("verify --backend reference", samples.write(tmp_path, "gmsh41.msh"))
    (run,) = outcome.table("runs").itertuples()
    assert (outcome.status, run.case, run.degree, run.a, run.level, run.ndof) == (0, "gmsh41", 2, 2, 0, 5)
    assert run.lambda_1 == pytest.approx(0.6469943352, abs=1e-9)  # from an independent implementation
    assert (outcome.folder / "runs.csv").read_text().startswith(RUNS)
    assert (outcome.folder / "checks.csv").read_text().startswith(CHECKS)
    manifest = json.loads((outcome.folder / "manifest.json").read_text())
    assert (manifest["format"], len(manifest["inputs"])) == (1, 1)
    assert manifest["versions"]["reference"]["numpy"] == np.__version__
    assert "Only one backend ran" in outcome.stdout


def test_a_failure_comes_first_and_ends_with_status_1(cli):
    outcome = cli("verify lshape-load --levels 1 --backend reference --degree 2 --a 0.1,2")
    assert outcome.status == 1
    assert outcome.stdout.startswith("FAIL stability")
    assert list(outcome.table("runs").query("a < 1").lambda_1 < 0) == [True, True]  # one for each cell type


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify smoth", "Did you mean 'smooth'"),
        ("verify absent.msh", "absent.msh: there is no such file"),
        ("verify . ", "not a file"),
        ("verify --degree 1", "--degree: the degree k must be"),
        ("verify --a 0", "--a: a must be positive"),
        ("verify --backend firedrak", "Did you mean 'firedrake'"),
        ("verify --check rate", "Did you mean 'rates'"),
        ("verify --jobs 100000", "--jobs"),
        ("verify --timeout 0", "--timeout"),
        ("verify cusp --cells quadrilateral", "triangles only"),
        ("verify --baseline nowhere", "not an output folder"),
        ("adapt lshape --theta 0", "θ must lie in (0, 1]"),
        ("adapt lshape --theta 1.01", "θ must lie in (0, 1]"),
        ("adapt lshape --cells quadrilateral", "--cells triangle"),
        ("reproduce bcs-table --a 3", "nothing is published for 3"),
        ("reproduce plates --degree 2", "does not apply"),
        ("sigma smooth", "one value for each of"),
        ("install fenix", "unknown backend"),
        ("report .", "not an output folder"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(cli, tmp_path, arguments, message):
    outcome = cli(arguments)
    assert (outcome.status, outcome.stderr.count("\n")) == (2, 1)
    assert message in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "platecheck", "--help"]
    asked = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "verify" in asked.stdout
    assert "numpy" not in asked.stderr


def test_a_run_does_not_wait_for_sympy(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "platecheck", "verify", "smooth", *SMALL.split()]
    asked = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert "scipy" in asked.stderr
    assert "sympy" not in asked.stderr


def test_two_sources_of_one_name_stay_apart(cli, tmp_path):
    files = [samples.write(tmp_path, name) for name in ("ucd.inp", "ucd.ucd")]
    assert list(cli("verify", SMALL, *files).table("runs").case) == ["ucd", "ucd (2)"]


def test_vtu_files_show_the_degree(cli, tmp_path):
    case = write_case(tmp_path, 'name = "../x"\nmesh.domain = "square"\nproblem.exact = "x^3 - x*y^2"')
    (file,) = (cli("verify --backend reference --degree 3 --vtu", case).folder / "vtu").iterdir()
    solution = meshio.read(file)
    x, y, _ = solution.points.T
    assert len(solution.cells[0]) == 2 * 8**2
    np.testing.assert_allclose(solution.point_data["u_h"], x**3 - x * y**2, atol=1e-12)


def test_a_baseline_names_what_moved_and_what_changed(cli):
    old = cli("verify smooth --levels 1,2 --out old", SMALL).folder
    same = cli("verify smooth --levels 1,2 --baseline old", SMALL)
    assert (same.status, list(same.table("checks").query("check == 'baseline'").verdict)) == (0, ["pass"] * 2)

    runs = pd.read_csv(old / "runs.csv")
    runs.loc[1, ["lambda_1", "error_l2"]] *= 1 + 1e-6
    runs.to_csv(old / "runs.csv", index=False)
    manifest = json.loads((old / "manifest.json").read_text())
    manifest["versions"]["reference"]["scipy"] = "0.9"
    (old / "manifest.json").write_text(json.dumps(manifest))
    moved = cli("verify smooth --levels 1,2 --baseline old --out old", SMALL)
    assert moved.status == 1
    assert set(moved.table("checks").query("verdict == 'fail'").quantity) == {"lambda_1", "error_l2"}
    assert "scipy changed from 0.9" in moved.stdout
    assert "nothing can be compared" in cli("verify graded --baseline old", SMALL).stderr
