"""Each distinct form of a script is examined, however the script goes on or ends.

None of this depends on the library, so most tests use NGSolve, which compiles nothing.
"""

import json
import shutil
import textwrap
from pathlib import Path

import pytest

import platecheck
from platecheck import InputError

HEAD = """\
import ngsolve as ng
from user_plates import in_ngsolve
def solve(cell_factor=1, divisions=3):
    p = in_ngsolve(divisions, degree=2)
    a, f = ng.BilinearForm(cell_factor * p.cells + p.edges).Assemble(), ng.LinearForm(p.L).Assemble()
    p.w.vec.data += a.mat.Inverse(p.V.FreeDofs()) * (f.vec - a.mat * p.w.vec)
"""
"""With a `cell_factor` other than 1, the means do not suit the cell term."""


@pytest.fixture
def script(tmp_path):
    shutil.copy(Path(__file__).with_name("user_plates.py"), tmp_path)

    def script(body, head=HEAD):
        (tmp_path / "plate.py").write_text(head + textwrap.dedent(body) + "\n")
        return tmp_path / "plate.py"

    return script


def failed_cases(checks):
    return set(checks.case[checks.verdict == "fail"])


@pytest.mark.ngsolve
class TestSeveralForms:
    def test_a_wrong_form_fails_although_a_sound_one_follows(self, script, cli):
        outcome = cli("examine", script("solve(2)\nsolve()"))
        assert outcome.status == 1
        assert failed_cases(outcome.table("checks")) == {"plate form 1"}
        assert list(outcome.table("method").form) == [1, 2]
        assert list(outcome.table("edges").form) == [1] * 33 + [2] * 33
        assert "Form 2" in (outcome.folder / "index.html").read_text("utf-8")

    def test_form_picks_one(self, script, cli):
        path = script("solve(2)\nsolve()")
        assert [cli("examine", path, f"--strict --form {number}").status for number in (1, 2)] == [1, 0]
        with pytest.raises(InputError, match=r"no form 3.*form 1 at plate.py:\d+; form 2"):
            platecheck.examine(path, form=3)

    def test_meshes_and_repetitions_make_no_further_form(self, script):
        result = platecheck.examine(script("for divisions in 2, 4, 3, 4, 4:\n    solve(1, divisions)"))
        result.assert_sound()
        assert list(result.method.degree) == [2]
        assert len(result.edges) == 56

    def test_forms_over_the_limit_are_no_pass_and_can_be_picked(self, script):
        path = script("for factor in range(9, 0, -1):\n    solve(factor)")
        checks = platecheck.examine(path).checks
        assert failed_cases(checks) == {f"plate form {number}" for number in range(1, 9)}
        assert list(checks.code[checks.case == "plate form 9"]) == ["form_not_examined"]
        platecheck.examine(path, form=9).assert_sound()

    def test_a_form_that_cannot_be_examined_is_inconclusive_beside_one_that_can(self, script):
        body = """
            p = in_ngsolve(degree=2)
            ng.solvers.Newton(ng.BilinearForm(p.a + p.u**3 * p.v * ng.dx), p.w)
            solve()"""
        checks = platecheck.examine(script(body)).checks
        assert list(checks.code[checks.verdict != "pass"]) == ["form_not_examined"]


@pytest.mark.parametrize("number", ["0", "first", "1.5"])
def test_form_takes_a_number_from_1(script, cli, number):
    outcome = cli("examine", script("solve()"), "--form", number)
    assert outcome.status == 2
    assert "--form" in outcome.stderr


@pytest.mark.ngsolve
class TestEndings:
    @pytest.mark.parametrize(
        ("ending", "note"),
        [
            ("open('results/w.txt', 'w')", "FileNotFoundError"),
            ("import signal; signal.setitimer(signal.ITIMER_REAL, 0.01)\nwhile True: pass", "timed out"),
        ],
        ids=["an exception", "the end of its time"],
    )
    def test_a_solved_plate_is_examined_with_a_note(self, script, ending, note):
        result = platecheck.examine(script(f"solve()\n{ending}"), exact="1 + x + x*y + x**2")
        result.assert_sound()
        assert note in " ".join(result.notes)

    def test_an_error_before_the_solve_is_shown_with_its_line(self, script):
        with pytest.raises(InputError, match=r"ZeroDivisionError.*plate.py:7 in `1 / 0`"):
            platecheck.examine(script("1 / 0\nsolve()"))

    def test_a_plot_that_is_optional_is_left_out(self, script):
        body = """
            try:
                import vedo
                vedo.show(a_name_that_only_runs_with_plots_have)
            except ImportError:
                pass
            solve()"""
        platecheck.examine(script(body)).assert_sound()


def notebook(path, *sources):
    cells = [{"cell_type": "code", "source": source} for source in sources]
    path.write_text(json.dumps({"nbformat": 4, "cells": [{"cell_type": "markdown", "source": "# A plate"}, *cells]}))
    return path


@pytest.mark.ngsolve
def test_a_notebook_runs_its_cells_in_order_and_is_located_by_them(script, tmp_path):
    sources = ["%matplotlib inline\n!touch made", HEAD, "%%time\nsolve()", "display(solve(2))", "\nforgotten"]
    result = platecheck.examine(notebook(tmp_path / "plate.ipynb", *sources))
    assert failed_cases(result.checks) == {"plate form 2"}
    assert "plate.ipynb, cell 5, line 2" in " ".join(result.notes)


def test_a_broken_notebook_is_refused_with_its_name(tmp_path, cli):
    (tmp_path / "plate.ipynb").write_text('{"nbformat": 4, "cells": [')
    outcome = cli("examine plate.ipynb")
    assert outcome.status == 2
    assert "plate.ipynb" in outcome.stderr
    assert "JSON" in outcome.stderr


@pytest.mark.firedrake
@pytest.mark.parametrize(
    ("body", "name"),
    [
        (
            """
            V = FunctionSpace(mesh, "CG", 1)
            u, v, w = TrialFunction(V), TestFunction(V), Function(V)
            while True:
                solve(inner(grad(u), grad(v)) * dx == v * dx, w, DirichletBC(V, 0, "on_boundary"))""",
            "mixed method",
        ),
        (
            """
            V = FunctionSpace(mesh, "Morley", 2)
            u, v, w = TrialFunction(V), TestFunction(V), Function(V)
            solve((inner(grad(grad(u)), grad(grad(v))) + u * v) * dx == v * dx, w)
            while True:
                pass""",
            "Morley",
        ),
    ],
    ids=["mixed", "Morley"],
)
def test_another_method_is_named_without_waiting_for_the_end(script, body, name):
    path = script(body, head="from firedrake import *\nmesh = UnitSquareMesh(2, 2)\n")
    with pytest.raises(InputError, match=f"{name}.*verify --solver.*stopped there"):
        platecheck.examine(path, timeout=300)
