"""However a script solves its plate, the same system is taken from it."""

import contextlib
import shutil
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from platecheck import InputError, examine
from platecheck.examine.inputs.sources import system_from_arguments
from platecheck.formats.matrices import read_matrix
from tests.backends.user_plates import exact

HEADS = {
    "firedrake": "import numpy as np\nimport firedrake as fd\nfrom ufl import dx\n",
    "dolfinx": "import numpy as np, ufl\nfrom dolfinx import fem\nfrom dolfinx.fem import petsc\n"
    "from petsc4py import PETSc\nfrom user_plates import dolfinx_problem\n",
    "ngsolve": "import numpy as np\nimport ngsolve as ng\n",
}
WAYS = {
    "firedrake": {
        "a solver class, among projections and plots": """
            import matplotlib.pyplot as plt
            from firedrake.pyplot import tripcolor
            fd.LinearVariationalSolver(fd.LinearVariationalProblem(p.a, p.L, p.w, p.bc)).solve()
            p.w.assign(2 * fd.project(p.given, p.V))
            tripcolor(p.w, axes=plt.subplots()[1])
            plt.show()""",
        "a residual, restricted": "fd.solve(fd.action(p.a, p.w) - p.L == 0, p.w, p.bc, restrict=True)",
        "an assembled matrix": """
            A = fd.assemble(p.a, bcs=p.bc)
            fd.solve(A, p.w, fd.assemble(p.L))""",
        "a sum of matrices": """
            A = fd.assemble(p.edges, bcs=p.bc)
            A.petscmat.axpy(1, fd.assemble(p.cells, bcs=p.bc, weight=0.0).petscmat)
            p.bc.apply(p.w)
            fd.solve(A, p.w, fd.assemble(p.L - fd.action(p.cells, p.w)))""",
        "a block in SciPy, and then a mode": """
            from scipy import sparse
            from scipy.sparse.linalg import eigsh, splu
            A = sum(sparse.csr_array(fd.assemble(a).petscmat.getValuesCSR()[::-1]) for a in (p.cells, p.edges))
            p.bc.apply(p.w)
            b, free = fd.assemble(p.L).dat.data - A @ p.w.dat.data, np.setdiff1d(range(p.V.dim()), p.bc.nodes)
            p.w.dat.data[free] = splu(A[free][:, free].tocsc()).solve(b[free])
            eigsh(A[free][:, free], 1, sigma=0)""",
    },
    "dolfinx": {
        "a linear problem, among projections and plots": """
            import pyvista
            dolfinx_problem(petsc.LinearProblem, p.a, p.L, bcs=[p.bc]).solve()
            dolfinx_problem(petsc.LinearProblem, p.u * p.v * ufl.dx, 2 * p.given * p.v * ufl.dx).solve()
            pyvista.Plotter().show()""",
        "Newton's method": """
            from dolfinx.nls.petsc import NewtonSolver
            kind = getattr(petsc, "NewtonSolverNonlinearProblem", petsc.NonlinearProblem)  # renamed in 0.10
            problem = kind(ufl.action(p.a, p.w) - p.L, p.w, [p.bc])
            NewtonSolver(p.V.mesh.comm, problem).solve(p.w)""",
        "PETSc by hand": """
            def solve(a, L, bcs):
                A, b = petsc.assemble_matrix(a, bcs=bcs), petsc.assemble_vector(L)
                A.assemble()
                petsc.apply_lifting(b, [a], [bcs])
                petsc.set_bc(b, bcs)
                solver = PETSc.KSP().create()
                solver.setOperators(A)
                solver.setType("preonly")
                solver.getPC().setType("lu")
                solver.solve(b, b.duplicate())
            solve(*fem.form([p.a, p.L]), [p.bc])
            solve(fem.form(p.u * p.v * ufl.dx), fem.form(2 * p.given * p.v * ufl.dx), [])""",
        "a dense block": """
            A, b = fem.assemble_matrix(fem.form(p.a)).to_dense(), fem.assemble_vector(fem.form(p.L)).array
            b, free = b - A[:, p.fixed] @ p.given.x.array[p.fixed], np.setdiff1d(range(len(b)), p.fixed)
            np.linalg.solve(A[np.ix_(free, free)], b[free])""",
    },
    "ngsolve": {
        "an inverse, among projections and plots": """
            import netgen.gui
            from ngsolve.webgui import Draw
            a, f = ng.BilinearForm(p.a).Assemble(), ng.LinearForm(p.L).Assemble()
            p.w.vec.data += a.mat.Inverse(p.V.FreeDofs()) * (f.vec - a.mat * p.w.vec)
            m, g = ng.BilinearForm(p.u * p.v * ng.dx).Assemble(), ng.LinearForm(2 * p.given * p.v * ng.dx).Assemble()
            ng.GridFunction(p.V).vec.data = m.mat.Inverse() * g.vec
            Draw(p.w)
            input("Press Enter")""",
        "term by term": """
            a = ng.BilinearForm(p.V, symmetric=True)
            a += p.cells
            a += p.edges
            ng.solvers.BVP(bf=a.Assemble(), lf=ng.LinearForm(p.L).Assemble(), gf=p.w)""",
        "conjugate gradients": """
            a, f = ng.BilinearForm(p.a).Assemble(), ng.LinearForm(p.L).Assemble()
            solver = ng.solvers.CGSolver(a.mat, a.mat.CreateSmoother(p.V.FreeDofs()), tol=1e-14, maxiter=2000)
            p.w.vec.data += solver * (f.vec - a.mat * p.w.vec)""",
        "Newton's method": "ng.solvers.Newton(ng.BilinearForm(p.a - p.L), p.w, printing=False)",
        "a sum of matrices, and free dofs of its own": """
            p = in_ngsolve(dirichlet="")
            a, b = ng.BilinearForm(p.cells).Assemble(), ng.BilinearForm(p.edges).Assemble()
            f = ng.LinearForm(p.L).Assemble()
            A = a.mat.CreateMatrix()
            A.AsVector().data = a.mat.AsVector() + b.mat.AsVector()
            p.w.vec.data += A.Inverse(~p.V.GetDofs(p.V.mesh.Boundaries(".*"))) * (f.vec - A * p.w.vec)""",
    },
}


def each(cases):
    return [pytest.param(*case, marks=getattr(pytest.mark, case[0])) for case in cases]


@pytest.fixture
def script(tmp_path):
    def script(library, body, options=""):
        shutil.copy(Path(__file__).with_name("user_plates.py"), tmp_path)
        head = f"{HEADS[library]}from user_plates import in_{library}\np = in_{library}({options})\n"
        (tmp_path / "plate.py").write_text(head + body.replace("\n" + 12 * " ", "\n") + "\n")
        return tmp_path / "plate.py"

    return script


def assert_is_the_plate(system):
    x, y = system.nodes.T
    on_boundary = np.minimum(np.minimum(x, y), np.minimum(1 - x, 1 - y)) < 1e-9
    assert list(system.fixed) == list(np.flatnonzero(on_boundary))
    assert system.fixed_values == pytest.approx(exact(x, y)[on_boundary])
    assert system.solution == pytest.approx(exact(x, y), abs=1e-8)
    if system.load is not None:
        assert (system.matrix @ exact(x, y))[~on_boundary] == pytest.approx(system.load[~on_boundary], abs=1e-7)
    # The kink of |x − ⅓| is 2 along a line of length 1, and its slope is 1 on two sides: 100 (4 + 2).
    kinked = np.abs(x - 1 / 3)
    if "changed its matrix" not in str(system.notes):
        assert kinked @ system.matrix @ kinked == pytest.approx(600)


@pytest.mark.parametrize(("library", "way"), each((library, way) for library in WAYS for way in WAYS[library]))
def test_every_way_of_solving_gives_the_plate(script, library, way):
    assert_is_the_plate(system_from_arguments(script(library, WAYS[library][way])))


SOLVE = "ng.solvers.BVP(bf=ng.BilinearForm(p.a).Assemble(), lf=ng.LinearForm(p.L).Assemble(), gf=p.w)"


@pytest.mark.parametrize(
    ("library", "body"), each([("dolfinx", WAYS["dolfinx"]["Newton's method"]), ("ngsolve", SOLVE)])
)
def test_quadrilaterals(script, library, body):
    assert_is_the_plate(system_from_arguments(script(library, body, "quadrilateral=True")))


@pytest.mark.firedrake
def test_petscs_symmetric_format_is_whole_in_a_solver_as_an_object_and_in_a_file(script, tmp_path):
    body = f"""
            import platecheck
            from petsc4py import PETSc
            A = fd.assemble(p.a, bcs=p.bc).petscmat
            A.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            S = A.copy().convert("sbaij")
            viewer = PETSc.Viewer().createBinary({str(tmp_path / "S.bin")!r}, "w")
            S.view(viewer)
            viewer.destroy()
            np.save({str(tmp_path / "A.npy")!r}, A[:, :])

            solver = PETSc.KSP().create()
            solver.setOperators(S)
            solver.setType("preonly")
            solver.getPC().setType("cholesky")
            u, b = S.createVecs()
            b.set(1)
            solver.solve(b, u)

            X = p.V.mesh().coordinates
            nodes = fd.Function(fd.VectorFunctionSpace(p.V.mesh(), "CG", 2)).interpolate(X).dat.data_ro
            mesh = dict(vertices=X.dat.data_ro, cells=X.cell_node_map().values)
            platecheck.examine(matrix=S, nodes=nodes, **mesh).assert_sound()"""
    system = system_from_arguments(script("firedrake", body))
    whole = np.load(tmp_path / "A.npy")
    free = np.setdiff1d(range(len(whole)), system.fixed)
    assert whole[free] @ system.solution == pytest.approx(1)
    assert read_matrix(tmp_path / "S.bin").matrix.toarray() == pytest.approx(whole, abs=1e-9)


@pytest.mark.ngsolve
def test_static_condensation_is_undone(script):
    body = """
            m = ng.H1(p.V.mesh, order=3, dirichlet=".*") * ng.NormalFacetFESpace(p.V.mesh, order=2, dirichlet=".*")
            (u, u_edge), (v, v_edge), n = *m.TnT(), ng.specialcf.normal(2)
            U, V = u.Operator("hesse"), v.Operator("hesse")
            gap_u, gap_v = n * (ng.grad(u) - u_edge), n * (ng.grad(v) - v_edge)
            sides = (200 * gap_u * gap_v - n * (U * n) * gap_v - n * (V * n) * gap_u) * ng.dx(element_boundary=True)
            a, w = ng.BilinearForm(ng.InnerProduct(U, V) * ng.dx + sides, condense=True).Assemble(), ng.GridFunction(m)
            w.components[0].Set(p.given, ng.BND)
            w.components[1].Set(ng.CF((p.given.Diff(ng.x), p.given.Diff(ng.y))), ng.BND)
            ng.solvers.BVP(bf=a, lf=ng.LinearForm(m).Assemble(), gf=w)"""
    system = system_from_arguments(script("ngsolve", body))
    free, given = np.setdiff1d(range(len(system.nodes)), system.fixed), exact(*system.nodes.T)
    assert system.solution == pytest.approx(given, abs=1e-8)
    assert (system.matrix @ given)[free] == pytest.approx(system.load[free], abs=1e-7)


@pytest.mark.ngsolve
def test_boundary_values_that_miss_the_load_show_in_the_solution(script):
    body = """
            a, f = ng.BilinearForm(p.a).Assemble(), ng.LinearForm(p.L).Assemble()
            p.w.vec.data += a.mat.Inverse(p.V.FreeDofs()) * f.vec
            ng.GridFunction(p.V).Set(p.given)"""
    system = system_from_arguments(script("ngsolve", body))
    assert np.abs(system.solution - exact(*system.nodes.T)).max() > 0.1


@pytest.mark.dolfinx
def test_a_step_of_newtons_method_is_not_the_solution(script):
    body = """
            A = fem.assemble_matrix(fem.form(ufl.derivative(ufl.action(p.a, p.w), p.w)), [p.bc]).to_dense()
            np.linalg.solve(A, np.ones(len(A)))"""
    assert system_from_arguments(script("dolfinx", body)).solution is None


@pytest.mark.ngsolve
def test_files_arguments_loops_and_exits_do_not_get_in_the_way(script, tmp_path):
    body = f"""
            import argparse, pathlib, sys
            def main():
                parser = argparse.ArgumentParser()
                parser.add_argument("--first", type=int, required=True)
                for divisions in [parser.parse_args().first, *map(int, open("meshes.txt").read().split())]:
                    p = in_ngsolve(divisions)
                    {SOLVE}
                ng.VTKOutput(p.V.mesh, coefs=[p.w], names=["w"], filename="result").Do()
                pathlib.Path(__file__).with_name("meshes.txt").unlink()
                return 4
            if __name__ == "__main__":
                sys.exit(main())"""
    path = script("ngsolve", body)
    (tmp_path / "meshes.txt").write_text("3 5 1")
    (tmp_path / "result.vtu").write_text("last week's")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"sys.exit\(2\).*required: --first.*--args"):
        system_from_arguments(path)
    system = system_from_arguments(path, args="--first 2", max_ndof=200)
    assert_is_the_plate(system)
    assert "solved 4 plates" in system.notes[0]
    assert "The script ended with sys.exit(4)" in system.notes
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.ngsolve
def test_a_mesh_that_is_refined_in_place(script):
    body = """
            a, f = ng.BilinearForm(p.a), ng.LinearForm(p.L)
            for level in range(2):
                p.w.Set(p.given, ng.BND)
                ng.solvers.BVP(bf=a.Assemble(), lf=f.Assemble(), gf=p.w)
                p.V.mesh.Refine()"""
    system = system_from_arguments(script("ngsolve", body))
    assert len(system.mesh.cells) == 72
    assert_is_the_plate(system)


@pytest.mark.parametrize(
    ("library", "body", "message"),
    each(
        [
            ("ngsolve", f"1 / 0\n{SOLVE}", r"plate.py: ZeroDivisionError: division by zero, at plate.py:5 in `1 / 0`"),
            ("ngsolve", "if True", r"SyntaxError: .*plate.py, line 5.*It ran in .*PLATECHECK_NGSOLVE_PYTHON"),
            ("ngsolve", "import os; print('bye', flush=True); os.abort()", "crashed with signal 6.*bye"),
            ("ngsolve", "ng.BilinearForm(p.u * p.v * ng.dx).Assemble()", "no form with second derivatives"),
            ("ngsolve", "ng.solvers.Newton(ng.BilinearForm(p.a + p.u**3 * p.v * ng.dx), p.w)", "not linear"),
        ]
    ),
)
def test_what_cannot_be_examined_says_why(script, library, body, message):
    with pytest.raises(InputError, match=message):
        system_from_arguments(script(library, body))


@pytest.mark.firedrake
def test_a_nonlinear_residual_is_judged_at_its_solution(script):
    body = "fd.solve(fd.action(p.a, p.w) + (p.w**3 - p.given**3) * p.v * dx - p.L == 0, p.w, p.bc)"
    result = examine(script("firedrake", body), exact="1 + x + x*y + x**2").assert_sound()
    assert {"solve", "data"} <= set(result.checks.check)


@pytest.mark.ngsolve
def test_a_timeout_ends_the_script_and_what_it_has_started(script, tmp_path):
    body = f"""
            import subprocess, sys
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"])
            open({str(tmp_path / "child")!r}, "w").write(str(child.pid))
            child.wait()"""
    with pytest.raises(InputError, match="timed out after 5 s"):
        system_from_arguments(script("ngsolve", body), timeout=5)
    if (tmp_path / "child").exists():  # on a slow machine it has not got that far
        with contextlib.suppress(psutil.NoSuchProcess):
            child, deadline = psutil.Process(int((tmp_path / "child").read_text())), time.monotonic() + 30
            while child.status() != psutil.STATUS_ZOMBIE:  # a killed process still needs a turn on a core
                assert time.monotonic() < deadline
                time.sleep(0.01)


@pytest.mark.firedrake
def test_a_plate_that_its_solver_fails_on_is_examined(script):
    body = 'fd.solve(p.a == p.L, p.w, p.bc, solver_parameters={"ksp_type": "cg", "pc_type": "none", "ksp_max_it": 1})'
    system = system_from_arguments(script("firedrake", body))
    assert system.solution is None
    assert "failed in its solver" in " ".join(system.notes)
