"""Scripts for legacy DOLFIN are judged, however they solve.

Most share one clamped plate with the solution 1 + x + xy + x², which the method reproduces. Its
variants differ in constants only, so that they share their compiled forms.
"""

import json
import textwrap

import pytest

import platecheck
from platecheck import InputError
from tests.test_examples import EXAMPLES, assert_found, exact_of, run_beside

pytestmark = pytest.mark.dolfin

EXACT = "1 + x + x*y + x**2"
PLATE = """\
from {package} import *
mesh = UnitSquareMesh(4, 4)
V = FunctionSpace(mesh, "CG", 2)
u, v, w = TrialFunction(V), TestFunction(V), Function(V)
x, n = SpatialCoordinate(mesh), FacetNormal(mesh)
means, penalty, given = Constant({means}), Constant({penalty}), 1 + x[0] + x[0] * x[1] + x[0] ** 2
u_nn, v_nn = dot(grad(grad(u)) * n, n), dot(grad(grad(v)) * n, n)
u_n, v_n, kink_u, kink_v = dot(grad(u), n), dot(grad(v), n), jump(grad(u), n), jump(grad(v), n)
a = inner(grad(grad(u)), grad(grad(v))) * dx
a += (penalty * kink_u * kink_v - means * (avg(u_nn) * kink_v + kink_u * avg(v_nn))) * dS
a += (penalty * u_n * v_n - u_nn * v_n - u_n * v_nn) * ds
L = dot(grad(given), n) * (penalty * v_n - v_nn) * ds
bc = DirichletBC(V, project(given, V), "on_boundary")
"""
SOLVE = "solve(a == L, w, bc)"
WAYS = {
    "an equation, among plots": f"""
        import matplotlib.pyplot as plt
        plot(mesh)
        {SOLVE}
        plt.colorbar(plot(w))
        interactive()""",
    "a linear solver class": "LinearVariationalSolver(LinearVariationalProblem(a, L, w, [bc])).solve()",
    "a residual": "solve(action(a, w) - L == 0, w, bc)",
    "a nonlinear solver class": """
        F = action(a, w) - L
        NonlinearVariationalSolver(NonlinearVariationalProblem(F, w, bc, J=derivative(F, w))).solve()""",
    "assembled, with the conditions applied": """
        A, b = assemble(a), assemble(L)
        bc.apply(A, b)
        solve(A, w.vector(), b)""",
    "a symmetric system, and a factorisation": """
        A, b = assemble_system(a, L, bc)
        LUSolver(A).solve(w.vector(), b)""",
    "a Krylov solver": """
        A, b = assemble_system(a, L, bc)
        solver = KrylovSolver("cg", "jacobi")
        solver.parameters["relative_tolerance"] = 1e-14
        solver.set_operator(A)
        solver.solve(w.vector(), b)""",
    "a problem of its own for Newton's method": """
        F = action(a, w) - L
        class Plate(NonlinearProblem):
            def F(self, b, x):
                assemble(F, tensor=b)
                bc.apply(b, x)
            def J(self, A, x):
                assemble(derivative(F, w), tensor=A)
                bc.apply(A)
        NewtonSolver().solve(Plate(), w.vector())""",
}
BEAM = """\
from dolfin import *
mesh = UnitIntervalMesh(12)
V = FunctionSpace(mesh, "CG", 3)
v, w, x, n = TestFunction(V), Function(V), SpatialCoordinate(mesh)[0], FacetNormal(mesh)
stiffness, exact = 1 + x, sin(pi * x)
moment = lambda u: stiffness * u.dx(0, 0)
kink = lambda u: jump(grad(u), n)
F = (moment(w) * v.dx(0, 0) + 50 * w**3 * v - (moment(exact).dx(0, 0) + 50 * exact**3) * v) * dx
F += 40 / avg(CellDiameter(mesh)) * kink(w) * kink(v) * dS
F -= Constant({means}) * (avg(moment(w)) * kink(v) + kink(w) * avg(moment(v))) * dS
solve(F == 0, w, DirichletBC(V, 0, "on_boundary"))
"""


def plate(body=SOLVE, package="dolfin", means=1, penalty=100):
    return PLATE.format(package=package, means=means, penalty=penalty) + textwrap.dedent(body) + "\n"


@pytest.fixture
def examine(tmp_path):
    def examine(text, name="plate.py", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return platecheck.examine(tmp_path / name, **options)

    return examine


def failures(result):
    return set(result.checks.code[result.checks.verdict == "fail"])


def assert_is_the_sound_plate(result):
    assert set(result.checks.verdict) == {"pass"}
    assert_found(result, 2, "clamped")
    assert list(result.edges.sigma_over_h) == pytest.approx([100] * 56)
    assert result.method.relative_error_l2[0] < 1e-8


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_solving_gives_the_plate_with_its_data(examine, way):
    result = examine(plate(WAYS[way]), exact=EXACT)
    assert_is_the_sound_plate(result)
    assert "The script failed" not in " ".join(result.notes)


def test_a_notebook_that_imports_fenics(examine):
    sources = ["%matplotlib inline", plate("", package="fenics"), f"%time {SOLVE}\ndisplay(w)"]
    cells = [{"cell_type": "code", "source": source} for source in sources]
    assert_is_the_sound_plate(examine(json.dumps({"nbformat": 4, "cells": cells}), "plate.ipynb", exact=EXACT))


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"means": -1}, "means_wrong_sign"),
        ({"means": 2}, "means_wrong_factor"),
        ({"penalty": 1}, "indefinite"),
    ],
)
def test_a_fault_in_the_form_is_named(examine, fault, code):
    assert code in failures(examine(plate(**fault)))


def test_a_solver_that_stops_early_is_named(examine):
    body = """
        A, b = assemble_system(a, L, bc)
        solver = KrylovSolver("cg", "none")
        solver.parameters["maximum_iterations"] = 3
        solver.parameters["error_on_nonconvergence"] = False
        solver.solve(A, w.vector(), b)"""
    assert "system_not_solved" in failures(examine(plate(body)))


@pytest.mark.parametrize(
    "solve", [SOLVE, "A, b = assemble_system(a, L, bc); solve(A, w.vector(), b)"], ids=["equation", "by hand"]
)
def test_a_loop_over_a_constant_of_the_facet_terms_makes_a_form_of_each_value(examine, solve):
    result = examine(plate(f"for sign in -1, 1, 1, 1, 1:\n    means.assign(sign)\n    {solve}"))
    failed = result.checks[result.checks.verdict == "fail"]
    assert list(result.method.form) == [1, 2]
    assert set(failed.case) == {"plate form 1"}


def test_a_plate_outlasts_a_crash_that_follows_its_solve(examine):
    result = examine(plate(f"{SOLVE}\nimport os\nos.abort()"), exact=EXACT)
    assert_is_the_sound_plate(result)
    assert "signal 6" in " ".join(result.notes)


def test_a_nonlinear_tapered_beam_is_judged_against_itself(examine):
    result = examine(BEAM.format(means=1), exact="sin(pi*x)")
    assert set(result.checks.verdict) == {"pass"}
    assert list(result.method.loc[0, ["dimension", "element"]]) == [1, "P3"]
    assert "means_wrong_sign" in failures(examine(BEAM.format(means=-1)))


def test_a_mixed_method_is_named_at_once_in_its_loop(examine):
    text = """\
from dolfin import *
V = FunctionSpace(UnitSquareMesh(2, 2), MixedElement([FiniteElement("CG", triangle, 1)] * 2))
(u, m), (v, t), w = TrialFunctions(V), TestFunctions(V), Function(V)
while True:
    a = (inner(grad(m), grad(v)) + inner(grad(u), grad(t)) - m * t + u * v) * dx
    solve(a == v * dx, w)
"""
    with pytest.raises(InputError, match=r"plate.py:6.*mixed method.*verify --solver.*stopped there"):
        examine(text, timeout=120)


def test_forms_in_the_users_own_process(tmp_path):
    body = f"""
        import platecheck
        for sign in 1, -1:
            means.assign(sign)
            {SOLVE}
            print(platecheck.examine(a, L, bc, solution=w, exact={EXACT!r}).status)"""
    (tmp_path / "mine.py").write_text(plate(body))
    assert [line for line in run_beside("dolfin", "mine.py", tmp_path).splitlines() if line.isdigit()] == ["0", "1"]


@pytest.mark.slow
def test_the_example():
    example = "dolfin/biharmonic.py"
    assert_found(platecheck.examine(EXAMPLES / example, exact=exact_of(example)), 2, "simply_supported", poisson=1)
    assert not (EXAMPLES / "dolfin/deflection.pvd").exists()
