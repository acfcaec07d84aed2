"""The data of forms with more terms than a plate's. The loads here come from the strong form, by SymPy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest
import sympy
from scipy import sparse
from scipy.sparse.linalg import spsolve

from platecheck.fem.samples import X, Y, cell_samples, trace
from platecheck.mesh import EdgeKind
from tests.harness.examine.codes import Code, causes_of
from tests.plates import square

x, y = sympy.symbols("x y")
EXACT = "x + sin(2*x)*cos(3*y) + x*y**2"
PLATE = Code(square(), 3, poisson=0.3, sigma=40.0)


def at(formula, samples):
    return sympy.lambdify((x, y), formula)(*samples.position) + 0 * samples.position[0]


@dataclass(frozen=True)
class Equation:
    """sign · (D Δ²u − div(N ∇u) + b·∇u + k u) = sign · f"""

    plate: Code = PLATE
    k: float = 0.0
    b: tuple = (0.0, 0.0)
    n: tuple = ((0.0, 0.0), (0.0, 0.0))
    sign: float = 1.0
    exact: str = EXACT

    @cached_property
    def matrix(self):
        space, total = self.plate.space, self.plate.matrix
        for cells, basis, dx in cell_samples(space.mesh, space.degree, 2 * space.degree + 1):
            v, slopes = basis.derivative() + 0 * dx, np.array([basis.derivative(axis) + 0 * dx for axis in (X, Y)])
            local = np.einsum("api,bpi,pi->iab", v, self.k * v + np.tensordot(self.b, slopes, 1), dx)
            local += np.einsum("rapi,rs,sbpi,pi->iab", slopes, self.n, slopes, dx)
            rows, columns = np.broadcast_arrays(space.cell_dofs[cells, :, None], space.cell_dofs[cells, None])
            total = total + sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), total.shape)
        return self.sign * total

    def source(self, formula):
        space = self.plate.space
        load = np.zeros(space.size)
        for cells, basis, dx in cell_samples(space.mesh, space.degree, 2 * space.degree + 6):
            np.add.at(load, space.cell_dofs[cells].T, (basis.derivative() * at(formula, basis) * dx).sum(axis=1))
        return load

    @cached_property
    def terms_of_f(self):
        u = sympy.sympify(self.exact)
        force_x, force_y = sympy.Matrix(self.n) * sympy.Matrix([u.diff(x), u.diff(y)])
        bending = u.diff(x, 4) + 2 * u.diff(x, 2, y, 2) + u.diff(y, 4)
        return {
            "k u": self.k * u,
            "advection": self.b[0] * u.diff(x) + self.b[1] * u.diff(y),
            "second-order": -force_x.diff(x) - force_y.diff(y),
            "fourth-order": self.plate.stiffness * bending,
        }

    @cached_property
    def load(self):
        """The membrane force N ∇u · n acts on the edges where u is free."""
        space, u = self.plate.space, sympy.sympify(self.exact)
        *lower_order, _ = self.terms_of_f.values()
        load = self.plate.load(self.exact) + self.source(sum(lower_order))
        edges = np.flatnonzero(space.mesh.edges.on_boundary)
        side = trace(space.mesh, space.degree, 15, edges, 0)
        force = np.tensordot(self.n, [at(u.diff(axis), side.samples) for axis in (x, y)], 1)
        local = (side.samples.derivative() * (force * side.normal).sum(axis=0) * side.ds).sum(axis=1)
        np.add.at(load, space.cell_dofs[space.mesh.edges.cells[edges, 0]].T, local)
        return load

    def examine(self, change=0.0, rows="listed"):
        load, free = self.sign * (self.load + change), ~self.plate.fixed
        solution = self.plate.values(self.exact) * ~free
        solution[free] = spsolve(self.matrix[free][:, free].tocsc(), (load - self.matrix @ solution)[free])
        return self.plate.examine(rows, self.matrix, load=load, solution=solution, exact=self.exact)


def reasons_on_data(found):
    return " ".join(found.checks.reason[found.checks.check == "data"])


WHOLE = Equation(k=800.0, b=(150.0, -60.0), n=((30.0, 8.0), (8.0, 12.0)))
MIXED_EDGES = np.arange(len(PLATE.mesh.edges)) % 4


@pytest.mark.parametrize(
    "equation",
    [
        Equation(k=1000.0),
        Equation(PLATE.but(stiffness=1e-4), n=((1.0, 0.0), (0.0, 1.0))),
        Equation(k=-3000.0),  # between the first two eigenvalues, so that the matrix is indefinite
        Equation(sign=-1.0),
        WHOLE,
        replace(WHOLE, sign=-1.0),
        replace(WHOLE, plate=PLATE.but(boundary=MIXED_EDGES)),
        replace(WHOLE, plate=PLATE.but(boundary=EdgeKind.GUIDED)),
        replace(WHOLE, plate=Code(square("quadrilateral"), 2, transpose=-1.0, sigma=10.0)),
    ],
)
def test_right_data_pass_and_wrong_ones_fail(equation):
    found = equation.examine()
    assert causes_of(found, "solve") == causes_of(found, "data") == causes_of(found, "accuracy") == set()
    change = equation.source(x * sum(equation.terms_of_f.values()))
    assert causes_of(equation.examine(4 * change), "data") == {"wrong_load"}
    # On this coarse mesh, a piecewise constant f is as far off as this.
    assert causes_of(equation.examine(change / 10), "data") == {"within_sampling_error"}


@pytest.mark.parametrize("term", ["k u", "advection", "second-order", "fourth-order"])
@pytest.mark.parametrize(("factor", "slip"), [(0, "missing"), (-1, "wrong sign")])
def test_a_term_that_is_wrong_in_the_load_is_named(term, factor, slip):
    found = WHOLE.examine((factor - 1) * WHOLE.source(WHOLE.terms_of_f[term]))
    assert causes_of(found, "data") == {"wrong_distributed_load"}
    assert term in reasons_on_data(found)
    assert slip in reasons_on_data(found)


def test_the_missing_term_is_named_though_all_terms_are_parallel():
    mode = Equation(PLATE.but(boundary=EdgeKind.SIMPLY_SUPPORTED), k=100.0, exact="sin(pi*x)*sin(pi*y)")
    assert "k u is missing" in reasons_on_data(mode.examine(-mode.source(mode.terms_of_f["k u"])))


def test_an_interpolated_load_with_all_its_terms_passes():
    f = sum(WHOLE.terms_of_f.values())
    mass = Equation(k=1.0).matrix - PLATE.matrix
    change = mass @ sympy.lambdify((x, y), f)(*PLATE.space.nodes.T) - WHOLE.source(f)
    assert causes_of(WHOLE.examine(change), "data") == set()


def test_a_singular_form_does_not_have_its_data_failed():
    """Without k u, nothing fixes the constant of a guided plate."""
    equation = Equation(PLATE.but(boundary=EdgeKind.GUIDED), n=((5.0, 0.0), (0.0, 5.0)))
    solution = np.linalg.lstsq(equation.matrix.toarray(), equation.load, rcond=1e-13)[0]
    found = equation.plate.examine(matrix=equation.matrix, load=equation.load, solution=solution, exact=EXACT)
    assert causes_of(found, "solve") == set()
    assert set(found.checks.verdict[found.checks.check == "data"]) == {"inconclusive"}
