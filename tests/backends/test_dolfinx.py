import json
import shutil
from pathlib import Path

import pytest

import platecheck
from platecheck import plugins
from tests.plates import write_case
from tests.test_examples import run as run_python

pytestmark = pytest.mark.dolfinx

HEAD = """
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from dolfinx.nls.petsc import NewtonSolver
from user_plates import dolfinx_problem, in_dolfinx

p = in_dolfinx()

def solve(residual):
    if hasattr(petsc.NonlinearProblem, "solve"):  # through SNES, since 0.10
        dolfinx_problem(petsc.NonlinearProblem, residual, p.w, bcs=[p.bc]).solve()
    else:
        NewtonSolver(p.V.mesh.comm, petsc.NonlinearProblem(residual, p.w, bcs=[p.bc])).solve(p.w)

"""


@pytest.fixture
def forms(tmp_path, monkeypatch):
    monkeypatch.setenv("PLATECHECK_DOLFINX_PYTHON", str(plugins.probe("dolfinx").installation.python))
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path))
    return tmp_path / "dolfinx-forms" / "fenics"


def run(folder, **options):
    case = write_case(folder, 'mesh.domain = "square"\nproblem.load = "1"')
    assert platecheck.verify(case, backend="dolfinx", **options).status == 0


def test_a_compilation_that_was_killed_is_repeated(tmp_path, forms):
    run(tmp_path)
    for finished in [*forms.glob("*.so"), *forms.glob("*.cached")]:
        finished.unlink()
    (forms / "unfinished").touch()
    run(tmp_path, timeout=60)


def test_a_python_without_it_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PLATECHECK_DOLFINX_PYTHON", str(tmp_path / "python"))
    assert str(tmp_path) in plugins.probe("dolfinx").reason


def in_its_python(code):
    installation = plugins.probe("dolfinx").installation
    return run_python(installation.python, "-c", code, cwd=None, **installation.environment).strip()


def test_the_manifest_records_the_release_that_ran(tmp_path):
    run(tmp_path, out=tmp_path / "out")
    versions = json.loads((tmp_path / "out/manifest.json").read_text("utf-8"))["versions"]
    assert versions["dolfinx"]["fenics-dolfinx"] == in_its_python("import dolfinx; print(dolfinx.__version__)")


@pytest.fixture
def examine(cli, tmp_path):
    def examine(body, flags="--exact 1+x+x*y+x**2"):
        shutil.copy(Path(__file__).with_name("user_plates.py"), tmp_path)
        (tmp_path / "plate.py").write_text(HEAD + body)
        return cli("examine plate.py", flags)

    return examine


def test_a_nonlinear_problem_gives_its_load_and_its_solution(examine):
    outcome = examine("solve(ufl.action(p.a, p.w) - p.L)")
    assert outcome.status == 0, outcome.stdout + outcome.stderr
    assert set(outcome.table("checks").query("check == 'data'").verdict) == {"pass"}


def test_a_wrong_load_in_a_nonlinear_problem_fails(examine):
    outcome = examine("solve(ufl.action(p.a, p.w) - 2 * p.L)")
    assert outcome.status == 1, outcome.stdout + outcome.stderr
    assert "fail" in set(outcome.table("checks").query("check == 'data'").verdict)


@pytest.mark.parametrize(("source", "verdict"), [("(1 + x + x * y + x**2) ** 3", "pass"), ("x", "fail")])
def test_a_nonlinear_term_counts_in_the_data(examine, source, verdict):
    residual = f"ufl.action(p.a, p.w) - p.L + 300 * (p.w**3 - {source}) * p.v * ufl.dx"
    outcome = examine(f"x, y = ufl.SpatialCoordinate(p.w.function_space.mesh)\nsolve({residual})")
    assert set(outcome.table("checks").query("check == 'data'").verdict) == {verdict}, outcome.stdout


def test_one_assembly_is_counted_once(examine):
    outcome = examine("petsc.assemble_matrix(fem.form(p.a), bcs=[p.bc])", flags="")
    said = " ".join(outcome.stdout.split())
    assert len(outcome.table("method")) == 1
    assert "assembled at plate.py" in said


def test_the_librarys_python_judges_the_syntax(examine):
    outcome = examine("type Residual = ufl.Form\nsolve(ufl.action(p.a, p.w) - p.L)")
    knows_type_statements = in_its_python("import sys; print(sys.version_info >= (3, 12))") == "True"
    assert (outcome.status, "SyntaxError" in outcome.stderr) == ((0, False) if knows_type_statements else (2, True))
