"""The shared forms as one DUNE-FEM scheme, with a constant that switches each of them on.

Every form would compile on its own for a long time. This way a σ rule compiles once, a problem's
formulas compile once, and neither a, the degree nor the mesh compiles anything.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dune.fem.function import gridFunction
from dune.fem.model import integrands
from dune.fem.operator import linearOperator
from dune.fem.scheme import galerkin
from dune.ufl import Constant, DirichletBC, DuneCellDiameter

from platecheck.backend import Job
from platecheck_backends.dune.spaces import Space, Spaces
from platecheck_backends.shared.ufl_forms import Expr, Form, Forms

ERRORS = ("error_l2", "error_h1", "error_h2")
_SOLVER = ("suitesparse", "umfpack")


class Constants:
    """A constant's name and first value are part of a module's signature, so these must not vary."""

    def __init__(self) -> None:
        self._made: list[tuple[Expr, float]] = []

    def __call__(self, value: float) -> Expr:
        self._made.append((Constant(1.0, name=f"c{len(self._made):03}"), float(value)))
        return self._made[-1][0]

    def take_values(self) -> None:
        for constant, value in self._made:
            constant.value = value


@dataclass(frozen=True)
class DuneForms(Forms):
    grid: Any

    @cached_property
    def compiled_formulas(self) -> Any:
        constant, plain = Constants(), Forms(**{field.name: getattr(self, field.name) for field in fields(Forms)})
        formulas = replace(plain, constant=constant).formulas
        function = gridFunction(ufl.as_vector(formulas), self.grid, name="formulas", order=2)
        constant.take_values()
        return function

    @cached_property
    def formulas(self) -> list[Expr]:
        return [self.compiled_formulas[index] for index in range(self.compiled_formulas.ufl_shape[0])]

    def measure(self, kind: str, order: int) -> Any:
        """DUNE-FEM takes the quadrature orders from the scheme."""
        return ufl.Measure(kind)


class Scheme:
    def __init__(self, job: Job, spaces: Spaces) -> None:
        # The forms are written on the quadratic space, whose degree would else be part of their signature.
        self.spaces, space, constant = spaces, spaces.quadratics.functions, Constants()
        has_trace_constants = not job.rule.variables.isdisjoint({"ct_p", "ct_m"})
        self.forms = DuneForms(
            job,
            mesh=space,
            constant=constant,
            h=ufl.FacetArea(space),
            area=ufl.CellVolume(space),
            diameter=DuneCellDiameter(space),
            trace_constant=spaces.from_cells("ct", job.trace_constants) if has_trace_constants else constant(0),
            supported_mark=spaces.from_sides("supported", job.simply_supported),
            grid=spaces.grid,
        )
        self.factor = constant(1)
        parts = self._parts(ufl.TrialFunction(space), ufl.TestFunction(space))
        self._switches = {name: constant(0) for name in [*parts, "dirichlet"]}
        equation = sum(self._switches[name] * part for name, part in parts.items()) == 0
        condition = DirichletBC(space, self.forms.data["u"], self._switches["dirichlet"] > 0.5)
        self._model = integrands(spaces.grid, equation, condition)
        constant.take_values()

    def matrix(self, part: str, cell_order: int = 1, edge_order: int = 1) -> Any:
        """A SciPy copy."""
        return self._jacobian(self._scheme({part: 1}, cell_order, edge_order)).as_numpy.copy()

    def vector(
        self, part: str, cell_order: int = 1, edge_order: int = 1, u_h: Any = 0, space: Space | None = None
    ) -> np.ndarray:
        space = space or self.spaces.lagrange
        argument, image = space.function("argument"), space.function("image")
        argument.as_numpy[:] = u_h
        self._scheme({part: 1}, cell_order, edge_order, space)(argument, image)
        return image.as_numpy.copy()

    def fixed(self) -> np.ndarray:
        return np.array(self._scheme({"dirichlet": 1}, 1, 1).dirichletIndices(), int)

    def solve(self, load: np.ndarray) -> np.ndarray:
        """(a_pw − J − Jᵀ + c) u_h = F, by UMFPACK, which pivots."""
        job, space = self.forms.job, self.spaces.lagrange
        weights = dict.fromkeys(("cell", "dirichlet"), 1.0)
        weights |= dict.fromkeys(("consistency_interior", "consistency_boundary", "transposed"), -1)
        weights |= dict.fromkeys(("penalty_interior", "penalty_boundary"), self.factor.value)
        scheme = self._scheme(weights, job.cell_order, job.edge_order)
        right_side, solution = space.function("load"), space.function("solution")
        right_side.as_numpy[:] = load
        scheme.setConstraints(right_side)
        scheme.inverseLinearOperator(self._jacobian(scheme))(right_side, solution)
        return solution.as_numpy.copy()

    def _parts(self, u: Expr, v: Expr) -> dict[str, Form]:
        """The basis sums to 1, so an error is the sum of its integrand's integrals against all v."""
        forms = self.forms
        densities, transposed = forms.error_densities(u), forms.terms(v, u)
        jumps = [
            integral.reconstruct(integral.integrand() * (ufl.avg(v) if "interior" in integral.integral_type() else v))
            for integral in forms.jump_error(u).integrals()
        ]
        return {
            **forms.terms(u, v),
            "transposed": transposed["consistency_interior"] + transposed["consistency_boundary"],
            "source": forms.source(v, ufl.dx),
            "boundary_load": forms.boundary_load(v, self.factor),
            **{name: densities[index] * v * ufl.dx for index, name in enumerate(ERRORS)},
            "jump_error": ufl.Form(jumps),
            "sigma": forms.on_edges(*forms.sigma, v),
            "edges": forms.on_edges(1, 1, v),
        }

    def _scheme(
        self, weights: Mapping[str, float], cell_order: int, edge_order: int, space: Space | None = None
    ) -> Any:
        """A new one, because a scheme keeps the constants that it was made with."""
        for name, switch in self._switches.items():
            switch.value = float(weights.get(name, 0))
        scheme = galerkin(self._model, (space or self.spaces.lagrange).functions, solver=_SOLVER)
        scheme.setQuadratureOrders(max(cell_order, 1), edge_order)  # 0 would mean its default
        return scheme

    def _jacobian(self, scheme: Any) -> Any:
        space = self.spaces.lagrange.functions
        scheme.jacobian(space.zero, operator := linearOperator(space, space))
        return operator
